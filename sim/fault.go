package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Fault is something wrong with one port, its cable or its node. Its [Kind] says which of the other fields it reads.
type Fault struct {
	Kind Kind
	Port topo.LinkID
	// Flow may be any part of a flow that the plan has split. The fault strikes all of them.
	Flow topo.FlowID
	// Entry counts from 0 in the port's planned gate control list. After the last entry comes the first.
	Entry int
	// Size is the delay, shift, offset or interval that the kind speaks of.
	Size time.Duration
	// Queue is the wrong queue of a Misclass fault.
	Queue topo.Queue
	// Order says which of the entries, counted from Entry, goes in each place.
	Order []int
	// Lengths says how long each of those entries lasts. It is indexed by entry, not by place.
	Lengths []Length
	Drift   topo.Drift
	Loss    Percent
	// Rate is that of a cable at the wrong Speed, or what a Policer lets pass, counted in bytes of frames.
	Rate topo.Rate
	// Unaware says that the gates of a cable at the wrong Speed still reckon with its planned rate.
	Unaware bool
	// WrongPort is where a Misroute sends its flow: a port of the same switch, off the flow's route.
	WrongPort topo.LinkID
	// Limit is the largest frame that a MaxSDU fault lets pass, counted as a flow's size is.
	Limit topo.Bytes
	// Seed decides where the windows of a Stale list are.
	Seed int64
	// Lag is how long a Step takes to spread over one cable.
	Lag time.Duration
	// Only is the one timestamp that a Stamps fault makes wrong. If it is empty, both are.
	Only Stamp
	// The fault begins at From. Unless For is zero it lasts so long, and unless Every is zero it comes back so often.
	// An Offset, a Drift, a babbling talker and a fault of the preemption handshake last from the start and for good.
	// A Step has only a From.
	From, For, Every time.Duration
}

// Stamp is one of a postcard's two timestamps.
type Stamp string

// The timestamps.
const (
	RxStamp Stamp = "rx"
	TxStamp Stamp = "tx"
)

// Percent is a chance, from 0 to 100.
type Percent float64

// Length is how long a rearranged entry lasts, compared with the plan.
type Length string

// The lengths, as in section 5.3 of the STADA paper.
const (
	Half   Length = "half"
	Normal Length = "normal"
	Double Length = "double"
)

// Lengths returns every length.
func Lengths() []Length { return []Length{Half, Normal, Double} }

// Of returns how long an entry of a planned length lasts. A half is rounded down to a multiple of the grid, but to no
// less than one step of it. A grid of 0 stands for 1 ns.
func (l Length) Of(planned, grid time.Duration) time.Duration {
	switch l {
	case Half:
		step := max(grid, 1)
		half := max(cyclic.Floor(planned/2, step), step)
		return min(half, planned)
	case Double:
		return planned * 2
	}
	return planned
}

// Culprit returns the node that a diagnosis should name: that of the fault's port, or the one to which a lossy link
// leads.
func (f Fault) Culprit(net *topo.Network) topo.NodeID {
	if f.Kind == Lossy {
		return net.Links[f.Port].To
	}
	return net.Links[f.Port].From
}

// Culprits returns every node that a diagnosis may fairly name, the [Fault.Culprit] first. For a cable that is cut or
// at the wrong speed, that is both of its ends.
func (f Fault) Culprits(net *topo.Network) []topo.NodeID {
	if f.Kind.strikesCable() {
		return []topo.NodeID{net.Links[f.Port].From, net.Links[f.Port].To}
	}
	return []topo.NodeID{f.Culprit(net)}
}

// LeavesRoute reports whether the fault has a switch send frames by ports that their flow should not take.
// [Options.OffRoute] gets the postcards of those.
func (f Fault) LeavesRoute() bool { return f.Kind == Misroute || f.Kind == Flood }

// activeAt reports whether a fault acts at a simulated time, and returns when that next changes, or never. A fault
// whose From is 0 also acts before the base time, when a run starts early because a clock is ahead.
func (f Fault) activeAt(t time.Duration) (active bool, until time.Duration) {
	if f.From > 0 && t < f.From {
		return false, f.From
	}
	if f.For == 0 {
		return true, never
	}

	lastBegan := f.From
	if f.Every > 0 {
		returns := max(t-f.From, 0) / f.Every
		lastBegan += returns * f.Every
	}
	switch {
	case t < lastBegan+f.For:
		return true, lastBegan + f.For
	case f.Every > 0:
		return false, lastBegan + f.Every
	}
	return false, never
}

// isAperiodic reports whether a fault keeps the network from repeating itself with the common cycle of its talkers and
// gates. A babbling talker, a wrong cycle and a policer's bucket each have a period of their own.
func (f Fault) isAperiodic() bool {
	return f.impairsTransmissions() || f.Kind == Babble || f.Kind == WrongCycle || f.Kind == Policer
}

// impairsTransmissions reports whether a fault acts on single transmissions, mostly at random: a lossy link, a missing
// guard band, or a fault of frame preemption.
func (f Fault) impairsTransmissions() bool {
	return f.Kind == Lossy || f.Kind == Unguarded || f.Kind.Family() == MergeFamily
}
