package postcard

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// PointID is an index into [Timetable.Points].
type PointID int32

// NoPoint stands for a talker, which sends no postcards.
const NoPoint PointID = -1

// Point is a place that reports a flow's frames: a switch's port, or a listener. Its times are those of frame 0.
type Point struct {
	Flow topo.FlowID
	Node topo.NodeID
	// In brings the frame, and Out takes it on. At a listener Out is [topo.NoLink].
	In, Out topo.LinkID
	// Upstream is the point that sends on In, or [NoPoint] if the talker does.
	Upstream PointID
	// Period is the flow's.
	Period time.Duration
	// Release is when the talker sends the frame. Rx and Tx are as on a postcard.
	Release, Rx, Tx time.Duration

	// skewed is nil if all frames of the flow are whole periods after frame 0.
	skewed *skewedHops
}

// skewedHops gives a point its times if the frames of its flow start at different offsets in their periods.
type skewedHops struct {
	// first leaves the talker, in leads to the point, and out leaves it.
	first, in, out schedule.Hop
	// parts, unless empty, has in their place the same point of each part of a joined flow, and burst is how many frames
	// make up its messages.
	parts []Point
	burst Seq
}

// Planned returns a frame's times. They are whole periods after those of frame 0, unless the plan gives the flow's
// frames different offsets (skews).
func (p *Point) Planned(seq Seq) (release, rx, tx time.Duration) {
	if p.skewed == nil {
		elapsed := time.Duration(seq) * p.Period
		return p.Release + elapsed, p.Rx + elapsed, p.Tx + elapsed
	}

	if len(p.skewed.parts) > 0 {
		return p.plannedByParts(seq)
	}

	elapsedOn := func(hop *schedule.Hop) time.Duration { return hop.StartOf(int64(seq), p.Period) - hop.Start }
	release = p.Release + elapsedOn(&p.skewed.first)
	rx = p.Rx + elapsedOn(&p.skewed.in)
	tx = p.Tx + elapsedOn(&p.skewed.out)
	return release, rx, tx
}

// heldFor returns for how long the talker holds a frame until its slot, which counts against the deadline.
func (p *Point) heldFor(seq Seq) time.Duration {
	switch {
	case p.skewed == nil:
		return 0
	case len(p.skewed.parts) > 0:
		count := Seq(len(p.skewed.parts))
		first := cyclic.Floor(seq, p.skewed.burst) // of its message
		return p.skewed.parts[cyclic.Mod(first, count)].heldFor(cyclic.Floor(first, count) / count)
	case p.skewed.first.Hold == nil:
		return 0
	}
	return p.skewed.first.Hold.Of(int64(seq), p.Period)
}

// nominalRelease returns when a frame would leave its talker if the flow had no skews.
func (p *Point) nominalRelease(seq Seq) time.Duration { return p.Release + time.Duration(seq)*p.Period }

// IsListener reports whether the frame ends here.
func (p *Point) IsListener() bool { return p.Out == topo.NoLink }

// Reports returns when a frame should cause a postcard here: as it leaves, or as it comes to a listener.
func (p *Point) Reports(seq Seq) time.Duration {
	_, rx, tx := p.Planned(seq)
	if p.IsListener() {
		return rx
	}
	return tx
}

// followsTalker reports whether frames come here straight from their talker.
func (p *Point) followsTalker() bool { return p.Upstream == NoPoint }
