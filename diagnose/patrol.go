package diagnose

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
)

// Patrol spends the budget on a sweep of the ports from start on, to find a fault that shifts timestamps but has raised no
// alarm yet. It follows up whatever strays, and any alarm, as [Replay] does. It ends with the first fault, or is healthy
// once it has asked about every frame of a cycle at every port as often as sweeps says.
func (d *Diagnoser) Patrol(source postcard.Source, start time.Duration, sweeps int) (Verdict, error) {
	c := &collector{Diagnoser: d, source: source, now: start}
	h := d.newHunt(c, audit.Lasting())
	verdict, beat := Verdict{Status: Healthy}, d.beat()
	for left := slices.Repeat(beat, max(sweeps, 1)); len(left) > 0 && verdict.Status == Healthy && c.err == nil; {
		count := 1
		for period := d.table.Points[left[0]].Period; count < min(len(left), len(beat), c.perRound(period)) && d.table.Points[left[count]].Period == period; {
			count++
		}
		cards := h.watch(left[:count], true)
		switch left = left[count:]; {
		case len(h.alarms) > 0 && d.table.Raised(h.alarms[0]) <= c.now:
			h.standard = audit.AfterAlarm()
			verdict = h.conclude()
		case h.confirms(cards):
			verdict = h.conclude()
		default:
			verdict.Strays = append(verdict.Strays, slices.DeleteFunc(cards, d.onTime)...)
			h = d.newHunt(c, audit.Lasting())
		}
	}
	if verdict.Status != Faulty {
		verdict.Cost = c.cost
	}
	if verdict.Status == Healthy && c.err != nil {
		verdict.Status = Inconclusive
	}
	return c.finish(verdict)
}

// beat returns the points of a sweep, port by port. One whose times differ within a cycle comes several times.
func (d *Diagnoser) beat() (points []postcard.PointID) {
	const mostTurns = 16
	for id, point := range d.table.Points {
		turns := 1
		if !point.IsListener() {
			turns = int(min(max(d.table.Plan.Gates[point.Out].Cycle()/point.Period, 1), mostTurns))
		}
		points = append(points, slices.Repeat([]postcard.PointID{postcard.PointID(id)}, turns)...)
	}
	// A fault at a switch shows there, so listeners come last.
	slices.SortStableFunc(points, func(a, b postcard.PointID) int { return cmp.Compare(d.table.Points[b].Out, d.table.Points[a].Out) })
	return points
}

func (d *Diagnoser) onTime(card postcard.Postcard) bool {
	rx, tx := d.table.Points[card.Point].Deviation(card)
	return max(rx.Abs(), tx.Abs()) <= d.auditor.OnTime() || d.delayable[card.Point]
}

// confirms asks again where a frame has strayed, and reports whether that happens in enough cycles to be a fault.
func (h *hunt) confirms(cards []postcard.Postcard) bool {
	const tries = 16
	at := slices.IndexFunc(cards, func(card postcard.Postcard) bool { return !h.onTime(card) })
	strayed := 1
	for i := 0; at >= 0 && i < tries && strayed < postcard.LossCycles && h.err == nil; i++ {
		if slices.ContainsFunc(h.watch([]postcard.PointID{cards[at].Point}, true), func(card postcard.Postcard) bool { return !h.onTime(card) }) {
			strayed++
		}
	}
	return strayed >= postcard.LossCycles
}
