package schedule

import (
	"fmt"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A passage is one flow's hop over a port's link. The rules here find the flows that a port loses whatever its gates do.

// oversizeFlows returns a violation for each flow whose payload is more than the max SDU of its queue at a port
// (IEEE 802.1Q 8.6.8.4).
func oversizeFlows(net *topo.Network, link topo.LinkID, passages []passage) (found []Violation) {
	port := net.PortOf(link)
	for _, each := range passages {
		if isFirstFrame(each.flow) && port.ExceedsMaxSDU(each.Queue, each.flow.Size) { // no later frame is larger
			message := fmt.Sprintf("port %s: it drops every frame of flow %s, "+
				"since a frame of %d bytes holds more than the max SDU of queue %d, which is %d bytes",
				net.PortName(link), each.flow.Stated().Name, each.flow.Size, each.Queue, port.MaxSDU[each.Queue])
			found = append(found, Violation{Rule: MaxSDURule, Flows: []topo.FlowID{each.id}, Port: link, Message: message})
		}
	}
	return found
}

// isFirstFrame reports whether a flow of a plan is whole, or the first of its parts.
func isFirstFrame(flow *topo.Flow) bool { return flow.Part == nil || flow.Part.Index == 0 }

// starvedQueues returns a violation for each queue of a port whose credit-based shaper lets less through than its flows
// send (IEEE 802.1Q 8.6.8.2).
func starvedQueues(net *topo.Network, link topo.LinkID, passages []passage) (found []Violation) {
	for queue, idleSlope := range net.PortOf(link).IdleSlopes {
		if idleSlope == 0 {
			continue
		}
		flows, needed := queueLoad(net, topo.Queue(queue), passages)
		if needed <= idleSlope {
			continue
		}

		names := "flow " + net.Flows[flows[0]].Stated().Name
		if len(flows) > 1 {
			names += fmt.Sprintf(" and %d more", len(flows)-1)
		}
		message := fmt.Sprintf("port %s: its credit-based shaper of %s starves %s, with a need of %s",
			net.PortName(link), inMbps(idleSlope), names, inMbps(needed))
		found = append(found, Violation{Rule: IdleSlopeRule, Flows: flows, Port: link, Message: message})
	}
	return found
}

// queueLoad returns the flows that join a queue, and their rate on the wire to the nearest bit per second. Frames that
// the max SDU drops take no credit.
func queueLoad(net *topo.Network, queue topo.Queue, passages []passage) (flows []topo.FlowID, rate topo.Rate) {
	var bitsPerSecond float64
	for _, each := range passages {
		port := net.PortOf(each.Link)
		if each.Queue == queue && !port.ExceedsMaxSDU(queue, each.flow.Size) {
			if len(flows) == 0 || net.Flows[flows[len(flows)-1]].Stated() != each.flow.Stated() {
				flows = append(flows, each.id)
			}
			bitsPerSecond += 8 * float64(each.flow.Size+net.Preamble+net.Gap) / each.flow.Period.Seconds()
		}
	}
	return flows, topo.Rate(math.Round(bitsPerSecond))
}

func inMbps(rate topo.Rate) string { return fmt.Sprintf("%.9g Mb/s", float64(rate)/float64(topo.Mbps)) }

// losses returns the violations by which the ports of a plan drop or starve flows.
func (p *Plan) losses() (found []Violation) {
	canLose := func(link topo.Link) bool {
		return link.Port != nil && len(link.Port.MaxSDU)+len(link.Port.IdleSlopes) > 0
	}
	if !slices.ContainsFunc(p.Network.Links, canLose) {
		return nil
	}
	for id, passages := range p.passages() {
		found = append(found, oversizeFlows(p.Network, topo.LinkID(id), passages)...)
		found = append(found, starvedQueues(p.Network, topo.LinkID(id), passages)...)
	}
	return found
}
