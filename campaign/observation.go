package campaign

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// batchLength is how many postcards are summed up together. In a large network each has to wait for memory, and a
// loop that only reads their points has them wait at the same time.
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
	table     *postcard.Timetable
	points    []observedPoint
	disturbed []postcard.PointID  // those that have left the timetable
	batch     []postcard.Postcard // off the plan, and not summed up yet
	fetched   time.Duration       // of no use, but to keep the compiler from leaving out the reads that fetch a batch
}

// An observedPoint has a point's summary, and its planned times beside it, so that a postcard needs one cache line.
type observedPoint struct {
	pointSummary
	rx, tx, period                    time.Duration // those of the timetable's point
	isListener, isSkewed, isDisturbed bool
	_                                 [8]byte // fills the line
}

func newObservation(table *postcard.Timetable) *observation {
	return &observation{table: table, points: make([]observedPoint, len(table.Points))}
}

func (o *observation) reset() {
	for _, id := range o.disturbed {
		o.points[id].pointSummary = pointSummary{}
		o.points[id].isDisturbed = false
	}
	o.disturbed = o.disturbed[:0]
}

// disturb notes that a point has left the timetable, and returns it.
func (o *observation) disturb(id postcard.PointID) *observedPoint {
	point := &o.points[id]
	if point.isDisturbed {
		return point
	}
	if point.period == 0 { // it is the first time
		planned := &o.table.Points[id]
		point.rx, point.tx = planned.Rx, planned.Tx
		point.period = planned.Period
		point.isListener = planned.IsListener()
		point.isSkewed = o.table.Plan.PatternLength(planned.Flow) > 1
	}
	point.isDisturbed = true
	o.disturbed = append(o.disturbed, id)
	return point
}

// deviation is [postcard.Point.Deviation] for a point that has been disturbed.
func (o *observation) deviation(card postcard.Postcard) (rx, tx time.Duration) {
	point := &o.points[card.Point]
	if point.isSkewed {
		return o.table.Points[card.Point].Deviation(card)
	}
	elapsed := time.Duration(card.Seq) * point.period
	if !point.isListener {
		tx = card.Tx - point.tx - elapsed
	}
	return card.Rx - point.rx - elapsed, tx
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
	var fetched time.Duration
	for i := range o.batch {
		fetched ^= o.points[o.batch[i].Point].period
	}
	o.fetched = fetched

	for _, card := range o.batch {
		o.sumUp(card, 1)
	}
	o.batch = o.batch[:0]
}

// sumUp adds a postcard that is off the plan so many times.
func (o *observation) sumUp(card postcard.Postcard, times int64) {
	summary := o.disturb(card.Point)
	rx, tx := o.deviation(card)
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

func (o *observation) summaryOf(id postcard.PointID) pointSummary {
	if len(o.disturbed) == 0 {
		return pointSummary{} // as in most healthy networks, whose points then need not be fetched
	}
	return o.points[id].pointSummary
}

// include has the points that have left the timetable in another observation count as disturbed in this one.
func (o *observation) include(other *observation) {
	for _, id := range other.disturbed {
		o.disturb(id)
	}
}

// disturbedInOrder returns the disturbed points, sorted.
func (o *observation) disturbedInOrder() []postcard.PointID {
	const sortCostPerPoint = 16 // in looks at a point; it changes no result
	if len(o.disturbed)*sortCostPerPoint < len(o.points) {
		slices.Sort(o.disturbed)
		return o.disturbed
	}
	o.disturbed = o.disturbed[:0]
	for id := range o.points {
		if o.points[id].isDisturbed {
			o.disturbed = append(o.disturbed, postcard.PointID(id))
		}
	}
	return o.disturbed
}
