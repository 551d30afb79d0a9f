package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A hop's Start is that of the flow's largest frame. A smaller one is received sooner at each switch, and so has a lead.

// setLeads sets the lead of each passage of a flow with a MinSize. The plan's routes must be valid.
func (p *Plan) setLeads(passages [][]passage) {
	byFlow := func(each passage, id topo.FlowID) int { return cmp.Compare(each.id, id) }
	for id := range topo.FlowID(len(p.Hops)) {
		flow := &p.Network.Flows[id]
		if flow.MinSize == 0 {
			continue
		}
		feeders, _ := p.Network.Feeders(*flow, p.Route(id))
		for i := range feeders {
			onLink := passages[p.Hops[id][i].Link]
			at, _ := slices.BinarySearchFunc(onLink, id, byFlow)
			onLink[at].lead = p.lead(id, feeders, i)
		}
	}
}

// lead returns how long before the largest frame the smallest starts on one of a flow's hops. It is what that frame has
// gained since the talker, or since a port at which the frames wait for their gate.
func (p *Plan) lead(id topo.FlowID, feeders []int, at int) (lead time.Duration) {
	net, hops := p.Network, p.Hops[id]
	flow := &net.Flows[id]
	for ; feeders[at] != topo.FromTalker; at = feeders[at] {
		hop, feeder := &hops[at], &hops[feeders[at]]
		forwarding := net.Forwarding(feeder.Link, hop.Link, flow.Size)
		if hop.Start > feeder.Start+forwarding {
			break
		}
		lead += forwarding - net.Forwarding(feeder.Link, hop.Link, flow.MinSize)
	}
	return lead
}

// window returns when the gate opens and shuts for frame 0, at any of its sizes.
func (p *passage) window(net *topo.Network) (opens, shuts time.Duration) {
	opens, shuts = net.Window(p.Link, p.flow.Size, p.Start)
	if p.spread() > 0 && !p.waitsHere() {
		_, shuts = net.Window(p.Link, p.flow.Size, p.Start+p.spread())
	}
	if p.waitsInQueue() { // the frame would start as soon as its gate opens
		return p.Start, shuts
	}
	if p.lead > 0 {
		opens, _ = net.Window(p.Link, p.flow.Size, p.Start-p.lead)
	}
	return opens, shuts
}
