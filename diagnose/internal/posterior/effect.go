package posterior

import (
	"math"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out.

// An effect is what a fault does at its own port. No postcard can tell two faults with the same effect apart, until the
// end of the aftermath of their first alarm.
type effect struct {
	// firstDisturbedPoint is the point of the first frame that leaves off the plan, or does not leave.
	firstDisturbedPoint postcard.PointID
	port                topo.LinkID
	// digest is a hash of all that the port sends otherwise than planned before the time until.
	digest uint64
	until  time.Duration
	// kind is set where the aftermath is short. A frame that is lost then looks like one that is held for long.
	kind sim.Kind
	// trainingCase, unless 0, keeps a case of training apart from all other faults.
	trainingCase int
}

// A frameAt is one frame at one point.
type frameAt struct {
	point postcard.PointID
	seq   postcard.Seq
}

// An effectRecorder works out the effect of a fault from how its simulation departs from the timetable.
type effectRecorder struct {
	*Catalogue
	fault sim.Fault
	// port is the one that is watched. A talker sends no postcards, so for its faults this is the port by which the
	// flow leaves its first switch.
	port topo.LinkID
	// afterTalker is the flow's point at that switch, or NoPoint if the fault is not a talker's.
	afterTalker postcard.PointID
	// digest adds up the hashes of the frames that have left off the plan, less those of the planned ones that have not.
	digest uint64

	// missed has the planned postcards that have not come, and nearlyOnTime the frames that have left within the
	// tolerance all the same.
	missed       []postcard.Postcard
	nearlyOnTime map[frameAt]bool
	// firstDisturbed is the earliest frame known to be off the plan.
	firstDisturbed departure
}

// newEffectRecorder returns a recorder for the port at which a fault first shows in postcards.
func (c *Catalogue) newEffectRecorder(fault sim.Fault) *effectRecorder {
	r := &effectRecorder{
		Catalogue:    c,
		fault:        fault,
		port:         fault.Port,
		afterTalker:  postcard.NoPoint,
		nearlyOnTime: map[frameAt]bool{},
	}
	if fault.Kind.Family() == sim.TalkerFamily {
		r.afterTalker = c.pointFedBy(fault.Port, fault.Flow)
		r.port = c.table.Points[r.afterTalker].Out
	}
	const never = time.Duration(math.MaxInt64)
	r.firstDisturbed = departure{point: c.table.AtPort(r.port)[0], at: never}
	return r
}

// pointFedBy returns the first point to which a link brings a flow. The flow must cross that link.
func (c *Catalogue) pointFedBy(link topo.LinkID, flow topo.FlowID) postcard.PointID {
	points := c.table.Points
	id := sort.Search(len(points), func(i int) bool { return points[i].Flow >= flow }) // they go by flow
	for points[id].In != link {
		id++
	}
	return postcard.PointID(id)
}

// differences returns the functions by which a simulation feeds the recorder.
func (r *effectRecorder) differences() sim.Differences {
	return sim.Differences{OffPlan: r.noteOffPlan, Missed: r.noteMissed, Points: r.table.AtPort(r.port)}
}

func (r *effectRecorder) noteOffPlan(card postcard.Postcard) {
	point := &r.table.Points[card.Point]
	if point.Out != r.port {
		return
	}
	r.digest += hashOfDeparture(card)
	if _, txLate := point.Deviation(card); txLate.Abs() <= r.tolerance {
		r.nearlyOnTime[frameAt{point: card.Point, seq: card.Seq}] = true
		return
	}
	r.noteDisturbed(card)
}

func (r *effectRecorder) noteMissed(planned postcard.Postcard) {
	if r.table.Points[planned.Point].Out == r.port {
		r.digest -= hashOfDeparture(planned)
		r.missed = append(r.missed, planned)
	}
}

// noteDisturbed keeps the earliest of the frames that are off the plan, and of two at one time that of the lower point.
func (r *effectRecorder) noteDisturbed(card postcard.Postcard) {
	first := r.firstDisturbed
	if card.Tx < first.at || card.Tx == first.at && card.Point < first.point {
		r.firstDisturbed = departure{point: card.Point, at: card.Tx}
	}
}

// hashOfDeparture mixes a frame's point, its number and the time at which it leaves, so that sums of hashes differ.
func hashOfDeparture(card postcard.Postcard) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ divided by the golden ratio, as in Fibonacci hashing
	var hash uint64
	for _, word := range [...]int64{int64(card.Point), int64(card.Seq), int64(card.Tx)} {
		hash = (hash + uint64(word) + 1) * golden
		hash ^= hash >> 32
	}
	return hash
}

// effect returns the effect once the simulation has ended at a time.
func (r *effectRecorder) effect(until time.Duration) effect {
	// A frame that leaves late or never is disturbed from the moment at which it should have left.
	for _, planned := range r.missed {
		if !r.nearlyOnTime[frameAt{point: planned.Point, seq: planned.Seq}] {
			r.noteDisturbed(planned)
		}
	}

	recorded := effect{firstDisturbedPoint: r.firstDisturbed.point, port: r.fault.Port, digest: r.digest, until: until}
	if r.afterTalker != postcard.NoPoint {
		recorded.firstDisturbedPoint = r.afterTalker
	}
	if !r.smallPlan {
		recorded.kind = r.fault.Kind
	}
	return recorded
}
