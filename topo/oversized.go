package topo

import "fmt"

const (
	// maxTaggedFrame is the largest frame with a VLAN tag that every Ethernet device takes (IEEE 802.3, 3.2.7).
	maxTaggedFrame Bytes = 1522
	// maxJumboFrame is no standard's, but the limit of most switches that take jumbo frames.
	maxJumboFrame Bytes = 9216
)

// findOversized returns a doubt about the flow with the largest frames, and one about the traffic with the largest,
// if they are more than Ethernet takes.
func (n *Network) findOversized() []*flaw {
	var flows, traffic oversized
	for i, flow := range n.Flows {
		flows.add(i, flow.Name, flow.FrameSize(0))
	}
	for i, source := range n.Traffic {
		traffic.add(i, source.Name, source.Size)
	}

	var found []*flaw
	if flows.count > 0 {
		const advice = "to have the data cut into frames, give it as message, with a size of at most 1522"
		found = append(found, flows.doubt(advice).in(flowPart, flows.index, fmt.Sprintf("flow %q", flows.name)))
	}
	if traffic.count > 0 {
		const advice = "to send the data as several frames, give a burst"
		item := fmt.Sprintf("traffic %q", traffic.name)
		found = append(found, traffic.doubt(advice).in(trafficPart, traffic.index, item))
	}
	return found
}

// oversized counts the senders of oversized frames, and keeps the first with the largest.
type oversized struct {
	count int
	index int
	name  string
	size  Bytes
}

func (o *oversized) add(index int, name string, size Bytes) {
	if size <= maxTaggedFrame {
		return
	}
	o.count++
	if size > o.size {
		o.index = index
		o.name = name
		o.size = size
	}
}

func (o *oversized) doubt(advice string) *flaw {
	problem := "needs jumbo frames at every device on its way"
	if o.size > maxJumboFrame {
		problem = "is too large even for common jumbo frames"
	}
	if o.count > 1 {
		problem += fmt.Sprintf(" (%d in all send frames above %d bytes)", o.count, maxTaggedFrame)
	}
	return flawf("size", "a frame of %d bytes %s; %s", o.size, problem, advice)
}
