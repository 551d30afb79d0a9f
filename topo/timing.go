package topo

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Transmission is the time from a frame's first bit out to its last. Its gate must stay open for that long.
func (n *Network) Transmission(link LinkID, size Bytes) time.Duration {
	return n.Links[link].Rate.Time(size + n.Preamble)
}

// Occupancy is the time from a frame's first bit out until the next frame may start.
func (n *Network) Occupancy(link LinkID, size Bytes) time.Duration {
	return n.Links[link].Rate.Time(size + n.Preamble + n.Gap)
}

// Window returns when the gate opens and shuts for a frame that starts on a link at a time. It opens one gap early,
// so that the gap after a best-effort frame has passed, has the margin on both sides, and rounds outward to the grid.
// A sender's profile may keep it open for longer. Windows that do not overlap keep their frames apart, whatever the clocks do within the margin.
func (n *Network) Window(link LinkID, size Bytes, start time.Duration) (opens, shuts time.Duration) {
	grid := max(n.Grid, 1)
	return cyclic.Floor(start-n.Links[link].Rate.Time(n.Gap)-n.Margin, grid), cyclic.Ceil(start+n.held(link, size)+n.Margin, grid)
}

// Offsets returns the least and the greatest offset that a flow's release and the grid allow.
func (n *Network) Offsets(flow Flow) Release {
	release, grid := Release{0, flow.Period - 1}, max(n.Grid, 1)
	if flow.Release != nil {
		release = *flow.Release
	}
	return Release{cyclic.Ceil(release.Earliest, grid), cyclic.Floor(release.Latest, grid)}
}

// Delivery is the time from a frame's first bit out to its last bit in.
func (n *Network) Delivery(link LinkID, size Bytes) time.Duration {
	return n.Transmission(link, size) + n.Links[link].Propagation
}

// Forwarding is the time from a frame's first bit out on one link until the switch can send it on the next.
// A switch cannot cut through onto a faster link, where it would run out of bits.
func (n *Network) Forwarding(in, out LinkID, size Bytes) time.Duration {
	return n.forwardingOnto(in, n.Links[out].Rate, size)
}

func (n *Network) forwardingOnto(in LinkID, next Rate, size Bytes) time.Duration {
	link, awaited := &n.Links[in], size+n.Preamble
	if link.CutThrough > 0 && next <= link.Rate {
		awaited = min(awaited, link.CutThrough)
	}
	return link.Rate.Time(awaited) + link.Propagation + link.Processing
}
