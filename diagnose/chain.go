package diagnose

import (
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// chain of errors leads from a fault to an alarm. Each of its steps is a port at which one more flow is put off the
// plan. The record has the postcards that a diagnosis has seen.

// A chainSource says where the steps of a chain of errors may come from.
type chainSource int

const (
	// fromRecordAlone is for a log, which has the postcards of every point.
	fromRecordAlone chainSource = iota
	// alsoFromSimulation is for a diagnosis in rounds. It has asked for few postcards, so the others are taken from a
	// simulation of the likeliest explanation.
	alsoFromSimulation
)

// chainOf returns the shortest chain of errors from a fault to the earliest alarm that it can reach. If it reaches
// none, the chain is the fault's own step.
func (d *Diagnoser) chainOf(fault Fault, record *audit.Record, alarms []postcard.Alarm, source chainSource) []Step {
	chain := []Step{fault.Step}
	if len(alarms) == 0 {
		return chain
	}

	tracer := &chainTracer{Diagnoser: d, cause: fault.Step, firstErrors: map[postcard.PointID]Step{}}
	if source == alsoFromSimulation && len(fault.Explanations) > 0 {
		tracer.noteSimulation(fault.Explanations[0].Fault, alarms[0])
	}
	tracer.noteRecord(record)

	tracer.spread()
	for _, alarm := range alarms {
		if tracer.hasReached(alarm.Point) {
			return append(chain, tracer.stepsTo(alarm.Point)...)
		}
	}
	return chain
}

// fromCause marks, in chainTracer.reachedFrom, a point at which the error begins.
const fromCause = postcard.NoPoint

// A chainTracer follows errors forwards from their cause, by a breadth-first search over the points. A flow that has
// gone wrong stays so up to its listeners. At each port it can pass its error to other flows that leave off the plan.
type chainTracer struct {
	*Diagnoser
	cause Step
	// firstErrors has the first frame that has left off the plan, for each point at which one has.
	firstErrors map[postcard.PointID]Step
	// reachedFrom has, for each point that the error has reached, the point from which it came.
	reachedFrom map[postcard.PointID]postcard.PointID
	// queue has the reached points whose ports have yet to be looked at.
	queue []postcard.PointID
}

func (t *chainTracer) hasError(id postcard.PointID) bool {
	_, found := t.firstErrors[id]
	return found
}

func (t *chainTracer) hasReached(id postcard.PointID) bool {
	_, found := t.reachedFrom[id]
	return found
}

// note keeps a postcard if it is the first of its point to have left off the plan.
func (t *chainTracer) note(card postcard.Postcard) {
	point := &t.table.Points[card.Point]
	_, egress := point.Classify(card, t.auditor.PlanTolerance())
	isOnlyFast := egress == postcard.EarlyEgress && t.within.LeftOnTime(card) // as a healthy switch may be
	if egress == postcard.OnTime || isOnlyFast || t.hasError(card.Point) {
		return
	}
	_, txLate := point.Deviation(card)
	t.firstErrors[card.Point] = Step{
		Flow:         point.Flow,
		Node:         point.Node,
		Port:         point.Out,
		Misbehaviour: egress,
		Deviation:    txLate,
	}
}

// noteSimulation notes the errors that a fault causes until they lead to the first alarm, and at most until four cycles
// after the alarmed flow's first deadline. Errors spread, so each further cycle would cost more than all before it.
func (t *chainTracer) noteSimulation(fault sim.Fault, firstAlarm postcard.Alarm) {
	const firstStepsPerCycle = 8 // arbitrary; the steps double

	t.spread()
	if t.hasReached(firstAlarm.Point) { // the fault has struck the alarmed flow itself
		return
	}
	simulator, err := t.model.Start(sim.Options{Faults: []sim.Fault{fault}})
	if err != nil {
		return // the recorded postcards must do
	}

	now := t.table.Due(firstAlarm.Point, 0)
	twoCycles := t.table.Aftermath()
	end := now + 2*twoCycles
	step := max(twoCycles/(2*firstStepsPerCycle), time.Nanosecond)
	for ; now < end && !t.hasReached(firstAlarm.Point); step *= 2 {
		now = min(now+step, end)
		simulator.RunDifferences(now, sim.Differences{OffPlan: t.note})
		t.spread()
	}
}

// noteRecord notes the first recorded error of each point that has none yet.
func (t *chainTracer) noteRecord(record *audit.Record) {
	for _, id := range record.Points() {
		for _, card := range record.At(id) {
			if t.hasError(id) {
				break
			}
			t.note(card)
		}
	}
}

// spread finds all points to which the errors noted so far can have come from the cause.
func (t *chainTracer) spread() {
	t.reachedFrom = map[postcard.PointID]postcard.PointID{}
	points := t.table.Points
	first := sort.Search(len(points), func(i int) bool { return points[i].Flow >= t.cause.Flow }) // they go by flow
	for id := first; id < len(points) && points[id].Flow == t.cause.Flow; id++ {
		if points[id].Node == t.cause.Node || points[id].In == t.cause.Port {
			t.reach(postcard.PointID(id), fromCause)
		}
	}

	portsDone := map[topo.LinkID]bool{}
	for len(t.queue) > 0 {
		id := t.queue[0]
		t.queue = t.queue[1:]
		point := &t.table.Points[id]
		if point.IsListener() || portsDone[point.Out] {
			continue
		}
		portsDone[point.Out] = true
		for _, other := range t.table.AtPort(point.Out) {
			if t.hasError(other) {
				t.reach(other, id)
			}
		}
	}
}

// reach marks a point as reached, and with it all that follow on its flow.
func (t *chainTracer) reach(id, from postcard.PointID) {
	if t.hasReached(id) {
		return
	}
	t.reachedFrom[id] = from
	t.queue = append(t.queue, id)
	for _, next := range t.auditor.Next(id) {
		t.reach(next, id)
	}
}

// stepsTo returns the places on the way to a reached point at which the error has passed to another flow, in order.
func (t *chainTracer) stepsTo(end postcard.PointID) []Step {
	var steps []Step
	for id := end; t.reachedFrom[id] != fromCause; id = t.reachedFrom[id] {
		from := t.reachedFrom[id]
		if t.table.Points[from].Flow != t.table.Points[id].Flow {
			steps = append(steps, t.firstErrors[id])
		}
	}
	slices.Reverse(steps)
	return steps
}
