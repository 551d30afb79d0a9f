package campaign

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// batchLength is how many postcards are summed up together. In a large network each has to wait for memory, and in a
// short loop they wait at the same time.
const batchLength = 256

// A pointSummary sums up how the postcards of one point differ from the timetable, so it is zero if they do not.
// A deviation is how far a timestamp lies from its planned time.
type pointSummary struct {
	surplus      int64         // how many more postcards there are than planned; negative if there are fewer
	maxDeviation time.Duration // the greatest in either direction
	deviationSum time.Duration // with their signs; it shows a change that leaves the greatest as it is
}

// misbehaves reports whether a timestamp strayed beyond the tolerance, or enough postcards are missing to tell a loss.
func (s pointSummary) misbehaves(healthy pointSummary, tolerance time.Duration) bool {
	missing := healthy.surplus - s.surplus
	return s.maxDeviation > tolerance || missing >= postcard.LossCycles
}

// An observation sums up one run. Filling, reading and resetting it take time only for the points that leave the
// timetable.
type observation struct {
	table       *postcard.Timetable
	summaries   []pointSummary      // by point
	isDisturbed []bool              // by point: whether it has left the timetable
	disturbed   []postcard.PointID  // those that have
	batch       []postcard.Postcard // off the plan, and not summed up yet
}

func newObservation(table *postcard.Timetable) *observation {
	points := len(table.Points)
	return &observation{table: table, summaries: make([]pointSummary, points), isDisturbed: make([]bool, points)}
}

func (o *observation) reset() {
	for _, id := range o.disturbed {
		o.summaries[id] = pointSummary{}
		o.isDisturbed[id] = false
	}
	o.disturbed = o.disturbed[:0]
}

// disturb notes that a point has left the timetable, and returns its summary.
func (o *observation) disturb(id postcard.PointID) *pointSummary {
	if !o.isDisturbed[id] {
		o.isDisturbed[id] = true
		o.disturbed = append(o.disturbed, id)
	}
	return &o.summaries[id]
}

// observe runs a simulator up to a time, and sums up its differences from the timetable.
func (o *observation) observe(simulator *sim.Simulator, until time.Duration) {
	simulator.RunDifferences(until, sim.Differences{OffPlan: o.addOffPlan, Missed: o.addMissed, Repeated: o.addRepeated})
	o.sumUpBatch()
}

func (o *observation) addOffPlan(card postcard.Postcard) {
	o.batch = append(o.batch, card)
	if len(o.batch) == batchLength {
		o.sumUpBatch()
	}
}

func (o *observation) sumUpBatch() {
	for _, card := range o.batch {
		o.sumUp(card, 1)
	}
	o.batch = o.batch[:0]
}

// sumUp adds a postcard that is off the plan so many times.
func (o *observation) sumUp(card postcard.Postcard, times int64) {
	rx, tx := o.table.Points[card.Point].Deviation(card)
	summary := o.disturb(card.Point)
	summary.surplus += times
	summary.maxDeviation = max(summary.maxDeviation, rx, -rx, tx, -tx)
	summary.deviationSum += (rx + tx) * time.Duration(times)
}

func (o *observation) addMissed(card postcard.Postcard) { o.disturb(card.Point).surplus-- }

func (o *observation) addRepeated(offPlan, missed []postcard.Postcard, times int64) {
	for _, card := range offPlan {
		o.sumUp(card, times)
	}
	for _, card := range missed {
		o.disturb(card.Point).surplus -= times
	}
}

// pointsWith returns, in order, the points that have left the timetable in this observation or in another.
func (o *observation) pointsWith(other *observation) []postcard.PointID {
	for _, id := range other.disturbed {
		o.disturb(id)
	}
	slices.Sort(o.disturbed)
	return o.disturbed
}
