package diagnose

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// traceChains gives each fault the shortest chain of errors that leads to the earliest alarm that it can reach. A live
// diagnosis has asked for few postcards, so with replay the others are taken from a simulation of the fault.
func (d *Diagnoser) traceChains(faults []Fault, r *audit.Record, alarms []postcard.Alarm, replay bool) {
	for i := range faults {
		fault, harms := &faults[i], make([]Step, len(d.table.Points))
		fault.Chain = []Step{fault.Step}
		if len(alarms) == 0 {
			continue
		}
		if replay && len(fault.Explanations) > 0 {
			if simulator, err := d.model.Start(sim.Options{Faults: []sim.Fault{fault.Explanations[0].Fault}}); err == nil {
				simulator.Run(d.table.Due(alarms[0].Point, 0)+2*d.table.Aftermath(), func(card postcard.Postcard) { d.noteHarm(harms, card) })
			}
		}
		for id := range harms {
			for _, card := range r.At(postcard.PointID(id)) {
				d.noteHarm(harms, card)
				if harms[id].Misbehaviour != postcard.OnTime {
					break
				}
			}
		}
		fault.Chain = append(fault.Chain, d.chainFrom(fault.Step, harms, alarms)...)
	}
}

// noteHarm keeps, for each point, the first time that it has sent off the plan.
func (d *Diagnoser) noteHarm(harms []Step, card postcard.Postcard) {
	point := &d.table.Points[card.Point]
	if _, out := point.Classify(card, d.auditor.OnTime()); out != postcard.OnTime && harms[card.Point].Misbehaviour == postcard.OnTime {
		_, tx := point.Deviation(card)
		harms[card.Point] = Step{point.Flow, point.Node, point.Out, out, tx}
	}
}

// chainFrom searches by breadth. A flow that has gone wrong stays so to its listeners, and harms others at each port.
func (d *Diagnoser) chainFrom(cause Step, harms []Step, alarms []postcard.Alarm) (chain []Step) {
	const unreached, first = -2, postcard.NoPoint
	before := slices.Repeat([]postcard.PointID{unreached}, len(harms)) // the point at which the flow was harmed by another
	var queue []postcard.PointID
	var spread func(id, from postcard.PointID)
	spread = func(id, from postcard.PointID) {
		if before[id] == unreached {
			before[id], queue = from, append(queue, id)
			for _, next := range d.auditor.Next(id) {
				spread(next, id)
			}
		}
	}
	for id, point := range d.table.Points {
		if point.Flow == cause.Flow && (point.Node == cause.Node || point.In == cause.Port) {
			spread(postcard.PointID(id), first)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		if point := &d.table.Points[queue[0]]; !point.IsListener() {
			for _, other := range d.table.AtPort(point.Out) {
				if harms[other].Misbehaviour != postcard.OnTime {
					spread(other, queue[0])
				}
			}
		}
	}
	at := slices.IndexFunc(alarms, func(alarm postcard.Alarm) bool { return before[alarm.Point] != unreached })
	if at < 0 {
		return nil
	}
	for id := alarms[at].Point; before[id] != first; id = before[id] {
		if d.table.Points[before[id]].Flow != d.table.Points[id].Flow {
			chain = append(chain, harms[id])
		}
	}
	slices.Reverse(chain)
	return chain
}
