package topo

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Transmission is the time from a frame's first bit out to its last. Its gate must stay open for that long
// (802.1Q 8.6.8.4).
func (n *Network) Transmission(link LinkID, size Bytes) time.Duration {
	return n.Links[link].Rate.Time(size + n.Preamble)
}

// Occupancy is the time from a frame's first bit out until the next frame may start.
func (n *Network) Occupancy(link LinkID, size Bytes) time.Duration {
	return n.Links[link].Rate.Time(size + n.Preamble + n.Gap)
}

// FrameWindow returns the time for which a frame that starts on a link needs that link to itself. It opens one gap
// early, so that the gap after a best-effort frame has passed, has the margin on both sides, and rounds outward to the
// grid. Frames whose windows do not overlap keep apart, whatever the clocks do within the margin.
func (n *Network) FrameWindow(link LinkID, size Bytes, start time.Duration) (opens, shuts time.Duration) {
	return n.windowAround(link, start, n.Transmission(link, size))
}

// Window returns when the gate opens and shuts for a frame. That is its [Network.FrameWindow], and then whatever guard
// time the sender's profile asks for. Other frames may be sent during that guard time.
func (n *Network) Window(link LinkID, size Bytes, start time.Duration) (opens, shuts time.Duration) {
	return n.windowAround(link, start, n.gateNeeded(link, size))
}

func (n *Network) windowAround(link LinkID, start, length time.Duration) (opens, shuts time.Duration) {
	gap := n.Links[link].Rate.Time(n.Gap)
	opens = start - gap - n.Margin
	shuts = start + length + n.Margin
	return cyclic.Floor(opens, n.tick()), cyclic.Ceil(shuts, n.tick())
}

// tick returns the grid, which is one nanosecond if the network has none.
func (n *Network) tick() time.Duration { return max(n.Grid, time.Nanosecond) }

// Offsets returns the least and the greatest offset that a flow's release and the grid allow.
func (n *Network) Offsets(flow Flow) Release {
	release := Release{Earliest: 0, Latest: flow.Period - 1}
	if flow.Release != nil {
		release = *flow.Release
	}
	return Release{Earliest: cyclic.Ceil(release.Earliest, n.tick()), Latest: cyclic.Floor(release.Latest, n.tick())}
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

// forwardingOnto is [Network.Forwarding] onto any link of a rate.
func (n *Network) forwardingOnto(in LinkID, next Rate, size Bytes) time.Duration {
	link := &n.Links[in]
	awaited := size + n.Preamble
	if link.CutThrough > 0 && next <= link.Rate {
		awaited = min(awaited, link.CutThrough)
	}
	return link.Rate.Time(awaited) + link.Propagation + link.Processing
}
