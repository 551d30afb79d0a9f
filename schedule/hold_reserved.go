package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A held flow's times may take hours to repeat, but its slots repeat with a short cycle. To the ports it is therefore a
// set of strictly periodic flows that never wait: one in each slot, whether or not a frame takes that.

// A reservedPlan is a plan in which such reservations stand in for the held flows.
type reservedPlan struct {
	*Plan
	originals []topo.FlowID // by flow: its id in the given plan, or that of the first part of the flow that it stands for
}

// reserved returns the plan as its ports see it. The routes of its held flows must be valid.
func (p *Plan) reserved() reservedPlan {
	net := *p.Network
	net.Flows = nil
	plan := *p
	plan.Network = &net
	plan.Hops = nil

	r := reservedPlan{Plan: &plan}
	for _, stated := range p.Network.StatedFlows() {
		parts := p.Hops[stated.First:stated.End]
		if isHeld(parts[0]) {
			r.reserveUplinks(stated, parts)
			r.reserveSlots(stated, parts[0])
			continue
		}
		for id := stated.First; id < stated.End; id++ {
			r.add(p.Network.Flows[id], p.Hops[id], id)
		}
	}
	return r
}

func (r *reservedPlan) add(flow topo.Flow, hops []Hop, original topo.FlowID) {
	r.Network.Flows = append(r.Network.Flows, flow)
	r.Hops = append(r.Hops, hops)
	r.originals = append(r.originals, original)
}

// withoutBounds returns a flow that asks for nothing of its route and its arrivals. Those are the held flow's matter.
func withoutBounds(flow topo.Flow) topo.Flow {
	flow.Deadline = topo.MaxTime
	flow.Jitter = nil
	flow.Route = nil
	flow.Untimed = false
	return flow
}

// reserveUplinks adds the way of a flow up to the switch at which it waits, as a flow that ends there. An untimed flow
// has no time of its own on that way.
func (r *reservedPlan) reserveUplinks(stated topo.StatedFlow, parts [][]Hop) {
	uplinks := uplinksOf(parts[0])
	if len(uplinks) == 0 || stated.Untimed {
		return
	}
	flow := withoutBounds(*stated.Flow)
	flow.Listeners = nil
	for _, hop := range uplinks {
		flow.Listeners = append(flow.Listeners, r.Network.Links[hop.Link].To)
	}
	for i, part := range flow.Parts() {
		r.add(part, uplinksOf(parts[i]), stated.First)
	}
}

// uplinksOf returns the hops by which a held flow comes to the switch at which it waits.
func uplinksOf(hops []Hop) []Hop {
	return slices.DeleteFunc(slices.Clone(hops), func(hop Hop) bool { return hop.Hold != nil })
}

// reserveSlots adds a flow for each slot, from the node at which the frames wait, with room for any of them. hops is
// those of frame 0, which is the largest.
func (r *reservedPlan) reserveSlots(stated topo.StatedFlow, hops []Hop) {
	hold := holdOf(hops)
	inSlot := slices.DeleteFunc(slices.Clone(hops), func(hop Hop) bool { return hop.Hold == nil })
	waiting := slices.IndexFunc(inSlot, func(hop Hop) bool { return hop.waitsHere() })

	flow := slotFlow(stated.Flow)
	flow.Talker = r.Network.Links[inSlot[waiting].Link].From
	flow.Period = hold.Cycle
	for i, slot := range hold.Slots {
		own := *hold
		own.Ready = slot
		own.Slots = hold.Slots[i : i+1 : i+1]
		moved := movedHops(inSlot, slot-hold.firstDeparture())
		for j := range moved {
			moved[j].Hold = &own
		}
		r.add(flow, moved, stated.First)
	}
}

// slotFlow returns a flow of one frame, which may have the size of any frame of a stated flow.
func slotFlow(stated *topo.Flow) topo.Flow {
	flow := withoutBounds(*stated)
	flow.Size = stated.FrameSize(0)
	flow.MinSize = 0
	if least := leastSize(stated); least < flow.Size {
		flow.MinSize = least
	}
	flow.Frames = 0
	flow.Message = 0
	flow.Frequency = topo.Frequency{}
	flow.Release = nil
	return flow
}

// leastSize returns the size of a stated flow's smallest frame.
func leastSize(flow *topo.Flow) topo.Bytes {
	return smallest(flow, flow.FrameSize(flow.FramesPerPeriod()-1))
}

func movedHops(hops []Hop, by time.Duration) []Hop {
	moved := slices.Clone(hops)
	for i := range moved {
		moved[i].Start += by
	}
	return moved
}

// periodic returns the plan, or its reservations if it has held flows.
func (p *Plan) periodic() *Plan {
	if slices.ContainsFunc(p.Hops, isHeld) {
		return p.reserved().Plan
	}
	return p
}
