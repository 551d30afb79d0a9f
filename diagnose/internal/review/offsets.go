package review

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Offsets are the steady ways in which a network differs from its plan within the healthy range.
type Offsets struct {
	// Noise is about the greatest error of one timestamp.
	Noise time.Duration
	// Links has those whose frames were timed at both ends, and Switches those that timed frames in and out.
	Links    []LinkOffset
	Switches []Processing
}

// LinkOffset is how much later than declared a link's receiver stamps a frame that the sender has stamped. It is the
// sum of what the cable, the two PHYs and the two clocks add, which timestamps cannot tell apart.
type LinkOffset struct {
	Link   topo.LinkID
	Offset time.Duration
}

// Processing is the least time that a switch was seen to take from having a frame to sending it. The switch may be
// faster still, since frames also wait for their gates.
type Processing struct {
	Node            topo.NodeID
	Least, Declared time.Duration
}

func (v *review) learnOffsets() {
	v.offsets.Noise = min(v.measuredNoise, v.noise)
	for link := range topo.LinkID(len(v.net.Links)) {
		if offset, known := v.steadyLag(link); known {
			v.offsets.Links = append(v.offsets.Links, LinkOffset{Link: link, Offset: offset})
		}
	}
	for node := range topo.NodeID(len(v.net.Nodes)) {
		if processing, known := v.leastProcessing(node); known {
			v.offsets.Switches = append(v.offsets.Switches, processing)
		}
	}
}

// steadyLag returns the median of a link's lags that are in the healthy range, or false if none is.
func (v *review) steadyLag(link topo.LinkID) (time.Duration, bool) {
	var lags []time.Duration
	for _, r := range v.lags[link] {
		if r.lag.Abs() <= v.lagTolerance(link) {
			lags = append(lags, r.lag)
		}
	}
	return median(lags), len(lags) > 0
}

// leastProcessing returns what a switch has taken for its quickest frames, or false if it has timed none in and out.
func (v *review) leastProcessing(node topo.NodeID) (Processing, bool) {
	const quickest = 0.02 // not the very quickest, which may be a wrong stamp

	processing := Processing{Node: node}
	var taken []time.Duration
	for _, port := range v.outOf[node] {
		for _, h := range v.onLink[port] {
			if h.shortest < h.transmission {
				continue // the stay depends on the frame's size, which a postcard lacks
			}
			for _, left := range v.track(h, postcard.Egress).stamps {
				if stay, known := v.stayOf(h, left); known {
					taken = append(taken, stay-h.reception)
					processing.Declared = max(processing.Declared, h.forwarding-h.reception)
				}
			}
		}
	}
	processing.Least = max(quantile(taken, quickest), 0)
	return processing, len(taken) > 0
}

// stayOf returns the time from a frame's start on the link before a switch until it left, by that switch's own stamps.
func (v *review) stayOf(h *hop, left stamp) (time.Duration, bool) {
	if h.parent == nil {
		return 0, false
	}
	came := v.track(h.parent, postcard.Ingress).of(left.seq)
	if len(came) == 0 {
		return 0, false
	}
	return left.at - came[0].at, true
}
