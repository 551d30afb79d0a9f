package sim

import "slices"

// Family is a group of faults. The first three are those of the TSNCard paper.
type Family string

// The families.
const (
	PacketFamily Family = "packet"
	GateFamily   Family = "gate"
	QueueFamily  Family = "queue"
	TalkerFamily Family = "talker"
	ClockFamily  Family = "clock"
	LinkFamily   Family = "link"
	// MergeFamily is the faults of frame preemption.
	MergeFamily Family = "merge"
)

// Families returns every family.
func Families() []Family {
	return []Family{PacketFamily, GateFamily, QueueFamily, TalkerFamily, ClockFamily, LinkFamily, MergeFamily}
}

// Kind is what a fault does to its port.
type Kind string

// The kinds. The capitalised words are the fields of [Fault] that each one reads.
const (
	// Delay holds Flow's frames for Size before they are queued.
	Delay Kind = "delay"
	// Drop discards Flow's frames.
	Drop Kind = "drop"
	// Shift runs the whole gate list Size late, or early if Size is negative.
	Shift Kind = "shift"
	// Short shuts the window Entry Size too soon.
	Short Kind = "short"
	// Long keeps the window Entry open Size too long.
	Long Kind = "long"
	// Swap exchanges Entry with the entry after it.
	Swap Kind = "swap"
	// Missing never opens the window Entry.
	Missing Kind = "missing"
	// Rearrange lays the entries from Entry on in another Order and with other Lengths.
	Rearrange Kind = "rearrange"
	// Unguarded starts best-effort frames that do not end before their gate shuts. A port without background traffic is
	// given as much of it as it can send.
	Unguarded Kind = "unguarded"
	// Overtake holds each frame of Flow until the next frame of its queue has passed it.
	Overtake Kind = "overtake"
	// Behind makes Flow's queue release a frame only when the next one comes.
	Behind Kind = "behind"
	// Misclass puts all frames that are meant for Flow's queue into Queue.
	Misclass Kind = "misclass"
	// Early and Late have a talker send Flow's frames Size off their time, and Babble one in every Size. Its gates
	// do not stop it.
	Early  Kind = "early"
	Late   Kind = "late"
	Babble Kind = "babble"
	// Offset puts the clock of the port's node Size ahead, and Drift has it run faster by Drift. Either may be negative.
	Offset Kind = "offset"
	Drift  Kind = "drift"
	// Lossy has the link lose each frame with a chance of Loss.
	Lossy Kind = "lossy"
)

// Kinds returns every kind but the [MergeKinds], family by family.
func Kinds() []Kind {
	return []Kind{Delay, Drop, Shift, Short, Long, Swap, Missing, Rearrange, Unguarded, Overtake, Behind, Misclass, Early, Late, Babble, Offset, Drift, Lossy}
}

// Family returns the group that the kind belongs to, or "" for an unknown kind.
func (k Kind) Family() Family {
	switch k {
	case Delay, Drop:
		return PacketFamily
	case Shift, Short, Long, Swap, Missing, Rearrange, Unguarded:
		return GateFamily
	case Overtake, Behind, Misclass:
		return QueueFamily
	case Early, Late, Babble:
		return TalkerFamily
	case Offset, Drift:
		return ClockFamily
	case Lossy:
		return LinkFamily
	case NoLLDP, NoTLV, Unanswered, FragSize, Unfinished, BadSMD, FragCount, BadMCRC, NoPreempt:
		return MergeFamily
	}
	return ""
}

func (k Kind) changesList() bool { return k.Family() == GateFamily && k != Unguarded }
func (k Kind) hasEntry() bool    { return k.changesList() && k != Shift }
func (k Kind) hasSize() bool {
	return k.Family() == TalkerFamily || slices.Contains([]Kind{Delay, Shift, Short, Long, Offset}, k)
}
func (k Kind) hasFlow() bool {
	return slices.Contains([]Family{PacketFamily, QueueFamily, TalkerFamily}, k.Family())
}
func (k Kind) canPause() bool { return k.Family() != ClockFamily && k != Babble && !k.actsAtLinkUp() }
func (k Kind) needsFlows() bool {
	return k.Family() != ClockFamily && k.Family() != MergeFamily && k != Rearrange
}
