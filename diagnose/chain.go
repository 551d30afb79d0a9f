package diagnose

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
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

	tracer := &chainTracer{Diagnoser: d, firstErrors: make([]Step, len(d.table.Points))}
	if source == alsoFromSimulation && len(fault.Explanations) > 0 {
		tracer.noteSimulation(fault.Explanations[0].Fault, alarms[0])
	}
	tracer.noteRecord(record)

	tracer.spreadFrom(fault.Step)
	for _, alarm := range alarms {
		if tracer.reachedFrom[alarm.Point] != unreached {
			return append(chain, tracer.stepsTo(alarm.Point)...)
		}
	}
	return chain
}

// Two values of chainTracer.reachedFrom that are not points.
const (
	unreached postcard.PointID = -2
	fromCause                  = postcard.NoPoint
)

// A chainTracer follows errors forwards from their cause, by a breadth-first search over the points. A flow that has
// gone wrong stays so up to its listeners. At each port it can pass its error to other flows that leave off the plan.
type chainTracer struct {
	*Diagnoser
	// firstErrors has, by point, the first frame that has left off the plan. It is zero where none has.
	firstErrors []Step
	// reachedFrom has, by point, the point from which the error came to it.
	reachedFrom []postcard.PointID
	// queue has the reached points whose ports have yet to be looked at.
	queue []postcard.PointID
}

func (t *chainTracer) hasError(id postcard.PointID) bool {
	return t.firstErrors[id].Misbehaviour != postcard.OnTime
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

// noteSimulation notes the errors that a fault causes, until four cycles after the alarmed flow's first deadline.
func (t *chainTracer) noteSimulation(fault sim.Fault, firstAlarm postcard.Alarm) {
	simulator, err := t.model.Start(sim.Options{Faults: []sim.Fault{fault}})
	if err != nil {
		return // the recorded postcards must do
	}
	firstDeadline := t.table.Due(firstAlarm.Point, 0)
	twoCycles := t.table.Aftermath()
	simulator.Run(firstDeadline+2*twoCycles, t.note)
}

// noteRecord notes the first recorded error of each point that has none yet.
func (t *chainTracer) noteRecord(record *audit.Record) {
	for id := range postcard.PointID(len(t.table.Points)) {
		for _, card := range record.At(id) {
			if t.hasError(id) {
				break
			}
			t.note(card)
		}
	}
}

// spreadFrom finds all points to which an error can have come from its cause.
func (t *chainTracer) spreadFrom(cause Step) {
	t.reachedFrom = slices.Repeat([]postcard.PointID{unreached}, len(t.table.Points))
	for id, point := range t.table.Points {
		isAtCause := point.Node == cause.Node || point.In == cause.Port
		if point.Flow == cause.Flow && isAtCause {
			t.reach(postcard.PointID(id), fromCause)
		}
	}

	for len(t.queue) > 0 {
		id := t.queue[0]
		t.queue = t.queue[1:]
		point := &t.table.Points[id]
		if point.IsListener() {
			continue
		}
		for _, other := range t.table.AtPort(point.Out) {
			if t.hasError(other) {
				t.reach(other, id)
			}
		}
	}
}

// reach marks a point as reached, and with it all that follow on its flow.
func (t *chainTracer) reach(id, from postcard.PointID) {
	if t.reachedFrom[id] != unreached {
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
