package postcard

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A counter is the column seq of one flow, which need not count the flow's frames from the base time.
type counter struct {
	flow topo.FlowID
	// series begin with the one that is nearest to the talker, and so has least to do with faults.
	series []*series
	// timeless has the entries without any time.
	timeless []*entry
	// lowest and highest are the values that were written. modulus is 0 unless the counter is taken to wrap.
	lowest, highest, modulus Seq
}

// first returns the run by which the counter is judged: the first one, nearest to the talker.
func (c *counter) first() run { return c.series[0].runs[0] }

// byteLap is the modulus of a counter of one byte.
const byteLap = 256

func (c *counter) fitsByte() bool { return c.highest < byteLap }

// written returns a number as the log had it, before the counter was unwrapped.
func (c *counter) written(seq Seq) Seq {
	if c.modulus == 0 {
		return seq
	}
	return c.lowest + cyclic.Mod(seq-c.lowest, c.modulus)
}

// readCounters returns the counters of the flows that have a timed entry, unwrapped and parted into runs.
func (d *draft) readCounters() []*counter {
	counters := d.gatherSeries()
	calm := d.spansOfCalm(counters)
	findModuli(counters)
	for _, c := range counters {
		c.unwrap()
		for _, s := range c.series {
			s.findRuns(calm[s.node])
		}
	}
	return counters
}

// spansOfCalm returns, by node, the longest time for which one of its counters has kept pace with its clock.
func (d *draft) spansOfCalm(counters []*counter) []span {
	spans := make([]span, len(d.table.Plan.Network.Nodes))
	for _, c := range counters {
		for _, s := range c.series {
			own := s.span()
			if own.length() > spans[s.node].length() && s.isCalm() {
				spans[s.node] = own
			}
		}
	}
	return spans
}

// span returns the times of the first and the last entry, in the order that they are in.
func (s *series) span() span {
	return span{first: s.at(s.entries[0]), last: s.at(s.entries[len(s.entries)-1])}
}

// gatherSeries returns the counters with their series, each in order of time.
func (d *draft) gatherSeries() []*counter {
	counters := make([]*counter, len(d.table.Plan.Network.Flows))
	for i := range d.sources {
		from := &d.sources[i]
		if counters[from.flow] == nil {
			counters[from.flow] = &counter{flow: from.flow}
		}
		counters[from.flow].add(from)
	}
	counters = slices.DeleteFunc(counters, func(c *counter) bool { return c == nil || len(c.series) == 0 })

	for _, c := range counters {
		slices.SortFunc(c.series, compareAsWitnesses)
		d.table.linkUpstream(c.series)
		c.lowest = c.series[0].entries[0].seq
		for _, s := range c.series {
			for _, e := range s.entries {
				c.lowest = min(c.lowest, e.seq)
				c.highest = max(c.highest, e.seq)
			}
		}
	}
	return counters
}

// linkUpstream gives the series of one flow their upstream ones.
func (t *Timetable) linkUpstream(all []*series) {
	arrivals := map[PointID]*series{}
	for _, s := range all {
		if s.point != NoPoint && s.side == Ingress {
			arrivals[s.point] = s
		}
	}
	for _, s := range all {
		if s.beside == NoPoint {
			continue
		}
		id := s.planned.Upstream
		for id != NoPoint && arrivals[id] == nil {
			id = t.Points[id].Upstream
		}
		s.upstream = arrivals[id]
	}
}

// downstreamOrder returns the series so that each comes after its upstream one.
func (c *counter) downstreamOrder() []*series {
	return slices.SortedStableFunc(slices.Values(c.series), func(a, b *series) int { return a.depth() - b.depth() })
}

// add sorts a source's entries into those with an rx, those with only a tx, and those with neither.
func (c *counter) add(from *source) {
	const withRx, withTxOnly, withNeither = 0, 1, 2
	class := func(e entry) int {
		switch {
		case e.rx != NoTime:
			return withRx
		case e.tx != NoTime:
			return withTxOnly
		}
		return withNeither
	}
	slices.SortFunc(from.entries, func(a, b entry) int { return cmp.Or(class(a)-class(b), compareByTime(a, b)) })

	rest := from.entries
	for _, side := range [...]Side{Ingress, Egress} {
		count := slices.IndexFunc(rest, func(e entry) bool { return *e.on(side) == NoTime })
		if count < 0 {
			count = len(rest)
		}
		if count > 0 {
			c.series = append(c.series, &series{source: from, counter: c, side: side, entries: rest[:count]})
		}
		rest = rest[count:]
	}
	for i := range rest {
		c.timeless = append(c.timeless, &rest[i])
	}
}

// compareAsWitnesses puts first the series that tells most of when a talker has sent its frames.
func compareAsWitnesses(a, b *series) int {
	rank := func(s *series) int {
		switch {
		case !s.isOnRoute():
			return 2
		case len(s.entries) < shortestRun:
			return 1
		}
		return 0
	}
	return cmp.Or(rank(a)-rank(b), a.depth()-b.depth(), len(b.entries)-len(a.entries),
		cmp.Compare(a.node, b.node), cmp.Compare(a.out, b.out), cmp.Compare(a.side, b.side))
}
