// Package healthy says how far from the plan the postcards of a healthy network may be.
//
// A plan is a timetable, and a real network keeps to it only within a range. A switch that is faster than declared
// sends a frame as soon as its gate lets it. A cable is a little longer or shorter than declared, and a timestamp that
// is taken behind the PHY is steadily off the wire.
//
// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out.
package healthy

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// maxFrames is for how many of a flow's frames the gates are looked up. It is arbitrary, and bounds the work.
const maxFrames = 64

// How far a steady offset may go in a healthy network.
const (
	// MaxPHY is how far a timestamp may steadily be from the wire, for frames that come in and go out apart.
	MaxPHY = 500 * time.Nanosecond
	// MaxCable is by how much a cable may be longer or shorter than declared: about 100 m.
	MaxCable = 500 * time.Nanosecond
)

// Bounds say how untidy a healthy network may be.
type Bounds struct {
	// Stamp is how far a timestamp may be from the wire, by noise and the PHY together.
	Stamp time.Duration
	// Clocks is how far the clocks of two nodes may differ.
	Clocks time.Duration
	// Cable is by how much a link may be longer or shorter than declared.
	Cable time.Duration
}

// A leeway is how much sooner and how much later than planned a frame may pass one place.
type leeway struct{ early, late time.Duration }

func (l leeway) widened(by time.Duration) leeway {
	return leeway{early: l.early + by, late: l.late + by}
}

func (l leeway) within(limit leeway) leeway {
	return leeway{early: min(l.early, limit.early), late: min(l.late, limit.late)}
}

// excess returns by how much a deviation lies beyond the leeway: below zero if it is too early, and zero if it is not
// beyond.
func (l leeway) excess(deviation time.Duration) time.Duration {
	return deviation - min(max(deviation, -l.early), l.late)
}

// Range has the leeway of each point. It is safe for concurrent use.
type Range struct {
	table *postcard.Timetable
	// rx and tx are by point, for its timestamps.
	rx, tx []leeway
}

// NewRange follows each flow from its talker. Every cable and switch adds to the leeway, and every gate limits it.
func NewRange(table *postcard.Timetable, bounds Bounds) *Range {
	points := len(table.Points)
	r := &Range{table: table, rx: make([]leeway, points), tx: make([]leeway, points)}
	gates := gateCache{plan: table.Plan, gates: map[queueOfPort]timeline.Gate{}}

	// As a frame leaves each point: by the talker's clock, and by the point's own.
	byTalker := make([]leeway, points)
	byOwnClock := make([]leeway, points)
	for id := range table.Points { // a point comes after its upstream point
		point := &table.Points[id]
		var sinceTalker, sinceSender leeway
		if point.Upstream != postcard.NoPoint {
			sinceTalker = byTalker[point.Upstream]
			sinceSender = byOwnClock[point.Upstream]
		}
		sinceTalker = sinceTalker.widened(bounds.Cable)
		comes := sinceSender.widened(bounds.Cable).within(sinceTalker).widened(bounds.Clocks)
		r.rx[id] = comes.widened(bounds.Stamp)
		if point.IsListener() {
			continue
		}

		// A switch may save all of its processing, and the time for which the plan has the frame wait.
		saved := table.Plan.Network.Links[point.In].Processing + longestWait(table.Plan, point)
		sinceTalker.early += saved
		// A frame whose timestamp is just within the range may in truth have come sooner still.
		queued := leeway{early: r.rx[id].early + bounds.Stamp + saved, late: comes.late}
		byTalker[id] = sinceTalker
		byOwnClock[id] = gates.limit(point, queued)
		r.tx[id] = byOwnClock[id].widened(bounds.Stamp)
	}
	return r
}

// framesToTry returns how many of a point's frames it takes to meet all of its windows, or at least many.
func framesToTry(plan *schedule.Plan, point *postcard.Point) postcard.Seq {
	frames := plan.PatternLength(point.Flow)
	if cycle := plan.Gates[point.Out].Cycle(); cycle > 0 {
		frames *= min(int64(cycle/cyclic.GCD(cycle, point.Period)), maxFrames)
	}
	return postcard.Seq(min(frames, maxFrames))
}

// longestWait returns for how long the plan keeps a point's frames in their queue. A no-wait plan does not, but its times
// are those of the largest frame, and a smaller one is ready sooner.
func longestWait(plan *schedule.Plan, point *postcard.Point) time.Duration {
	net := plan.Network
	smallest := net.Flows[point.Flow].SmallestSize()
	forwarding := net.Forwarding(point.In, point.Out, smallest) - net.Links[point.In].Propagation

	var longest time.Duration
	for seq := range framesToTry(plan, point) {
		_, rx, tx := point.Planned(seq)
		longest = max(longest, tx-rx-forwarding)
	}
	return longest
}

// Excess returns by how much a postcard's times lie outside the range. Each is zero for a time within it.
func (r *Range) Excess(card postcard.Postcard) (rx, tx time.Duration) {
	rxLate, txLate := r.table.Points[card.Point].Deviation(card)
	return r.rx[card.Point].excess(rxLate), r.tx[card.Point].excess(txLate)
}

// Holds reports whether a healthy network could have sent a postcard.
func (r *Range) Holds(card postcard.Postcard) bool {
	rx, tx := r.Excess(card)
	return rx == 0 && tx == 0
}

// LeftOnTime reports whether a postcard's frame has left within the range.
func (r *Range) LeftOnTime(card postcard.Postcard) bool {
	_, tx := r.Excess(card)
	return tx == 0
}

// Classify is [postcard.Point.Classify] with the range in place of a tolerance.
func (r *Range) Classify(card postcard.Postcard) (ingress, egress postcard.Misbehaviour) {
	ingress, egress = r.table.Points[card.Point].Classify(card, 0)
	rx, tx := r.Excess(card)
	if rx == 0 {
		ingress = postcard.OnTime
	}
	if tx == 0 {
		egress = postcard.OnTime
	}
	return ingress, egress
}

// Matches reports whether a real network could have sent a postcard where a simulated one, which is tidy, sends
// another.
func (r *Range) Matches(observed, simulated postcard.Postcard) bool {
	leavesAlike := r.tx[observed.Point].excess(observed.Tx-simulated.Tx) == 0
	return observed.Seq == simulated.Seq && leavesAlike && r.MatchesArrival(observed.Point, observed.Rx-simulated.Rx)
}

// MatchesArrival is [Range.Matches] for a frame that comes to a point so much later than a simulated one.
func (r *Range) MatchesArrival(point postcard.PointID, later time.Duration) bool {
	return r.rx[point].excess(later) == 0
}

// A queueOfPort names one transmission gate.
type queueOfPort struct {
	port  topo.LinkID
	queue topo.Queue
}

// A gateCache works out each gate of a plan once.
type gateCache struct {
	plan  *schedule.Plan
	gates map[queueOfPort]timeline.Gate
}

// gateOf returns the gate through which a point's frames leave.
func (c gateCache) gateOf(point *postcard.Point) timeline.Gate {
	key := queueOfPort{port: point.Out}
	for _, hop := range c.plan.Hops[point.Flow] {
		if hop.Link == point.Out {
			key.queue = hop.Queue
		}
	}
	gate, known := c.gates[key]
	if !known {
		gate = timeline.GateOf(c.plan.Gates[key.port], key.queue)
		c.gates[key] = gate
	}
	return gate
}

// limit returns the leeway with which a point's frames leave, given that with which they join their queue. A frame
// that is too late for its window is not healthy, so the window's end limits how late it may be.
func (c gateCache) limit(point *postcard.Point, queued leeway) leeway {
	net := c.plan.Network
	transmission := net.Transmission(point.Out, net.Flows[point.Flow].Size)
	shortest := net.Transmission(point.Out, net.Flows[point.Flow].SmallestSize())
	gate := c.gateOf(point)
	if gate.Cycle() == 0 {
		return queued
	}

	var leaves leeway
	for seq := range framesToTry(c.plan, point) {
		_, _, tx := point.Planned(seq)
		soonest, opens := gate.Earliest(tx-queued.early, shortest)
		if !opens {
			return queued
		}
		ends := tx + transmission
		staysOpen := gate.OpenUntil(ends+queued.late) - gate.OpenUntil(ends)
		leaves.early = max(leaves.early, tx-soonest)
		leaves.late = max(leaves.late, staysOpen)
	}
	return leaves
}
