package postcard

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
)

// steadyOffsets is how far cables and PHYs may move the timestamps of a healthy network, beyond the tolerance.
const steadyOffsets = time.Microsecond

// slack returns how far the lags of two healthy frames may differ.
func (t *Timetable) slack() time.Duration { return 2*t.Tolerance() + steadyOffsets }

// A stampID names one timestamp of a frame.
type stampID struct {
	source sourceID
	side   Side
	seq    Seq
}

// clearPlaceholders takes 0, -1 and the like for missing timestamps, unless a clock may truly have shown them: the
// plan, or the frame before or after, puts the frame at that very time. baseTime is 0 if it is not known.
func (d *draft) clearPlaceholders(baseTime time.Duration) {
	var doubtful []*entry
	others := emptySpan()
	d.each(func(e *entry) {
		if logrow.MayBePlaceholder(e.rx) || logrow.MayBePlaceholder(e.tx) {
			doubtful = append(doubtful, e)
		}
		for _, at := range [...]time.Duration{e.rx, e.tx} {
			if at != NoTime && !logrow.MayBePlaceholder(at) {
				others.include(at)
			}
		}
	})

	// Only a value that lies about within the log can be a time.
	isWithinLog := func(at time.Duration) bool {
		return others.isEmpty() || (at >= others.first-d.table.cycle && at <= others.last+d.table.cycle)
	}
	neighbours := d.lagsOfNeighbours(doubtful)
	for _, e := range doubtful {
		for _, side := range [...]Side{Ingress, Egress} {
			at := e.on(side)
			if !logrow.MayBePlaceholder(*at) {
				continue
			}
			if !isWithinLog(*at) || !d.isBorneOut(stamp{entry: e, side: side}, baseTime, neighbours) {
				*at = NoTime
			}
		}
	}
}

// isBorneOut reports whether the plan, or the lag of a neighbouring frame, puts a frame at its timestamp.
func (d *draft) isBorneOut(s stamp, baseTime time.Duration, neighbours map[stampID][]time.Duration) bool {
	slack := d.table.slack()
	lag := d.lagOn(s.entry, s.side)
	if (lag - baseTime).Abs() <= slack {
		return true
	}

	// Under a wrong number a frame has the wrong skew, so the plan's first frame has to stand in.
	if planned := &d.sources[s.source].planned; planned.skewed != nil {
		first := *s.entry
		first.seq = 0
		if (d.lagOn(&first, s.side) - baseTime).Abs() <= slack {
			slack += planned.Period * time.Duration(planned.burst())
		}
	}
	fits := func(other time.Duration) bool { return (lag - other).Abs() <= slack }
	return slices.ContainsFunc(neighbours[stampID{source: s.source, side: s.side, seq: s.seq}], fits)
}

// lagOn returns how much later than planned one of an entry's times is.
func (d *draft) lagOn(e *entry, side Side) time.Duration {
	_, rx, tx := d.sources[e.source].planned.Planned(e.seq)
	if side == Ingress {
		return e.rx - rx
	}
	return e.tx - tx
}

// lagsOfNeighbours returns, for the timestamps of some entries, the lags of the frames just before and after.
func (d *draft) lagsOfNeighbours(entries []*entry) map[stampID][]time.Duration {
	lags := map[stampID][]time.Duration{}
	isAsked := make([]bool, len(d.sources))
	for _, e := range entries {
		isAsked[e.source] = true
		for _, side := range [...]Side{Ingress, Egress} {
			lags[stampID{source: e.source, side: side, seq: e.seq}] = nil
		}
	}

	const maxNeighbours = 8 // a counter that wraps has many, and the earliest matter
	d.eachStamp(func(s stamp) {
		if !isAsked[s.source] || logrow.MayBePlaceholder(s.at()) {
			return
		}
		for _, seq := range [...]Seq{s.seq - 1, s.seq + 1} {
			id := stampID{source: s.source, side: s.side, seq: seq}
			if known, asked := lags[id]; asked && len(known) < maxNeighbours {
				lags[id] = append(known, d.lagOn(s.entry, s.side))
			}
		}
	})
	return lags
}

// warnOfGaps counts the rows that lack a time or a port.
func (d *draft) warnOfGaps() {
	var timeless, portless tally
	d.each(func(e *entry) {
		from := &d.sources[e.source]
		if (from.came && e.rx == NoTime) || (from.left && e.tx == NoTime) {
			d.count(&timeless, e)
		}
		if from.isAnyBranch {
			d.count(&portless, e)
		}
	})
	d.warnOf(d.wild, "timestamps far from all others", "they are taken to be missing")
	d.warnOf(timeless, "rows with a timestamp missing (empty, 0 or the like)", "the rest of each row is used")
	d.warnOf(portless, "rows without towards where their flow branches", "only their rx_ns is used")
}
