package sim

import "slices"

// Family is a group of faults. The first three are those of the TSNCard paper.
type Family string

// The families.
const (
	// PacketFamily delays or drops frames.
	PacketFamily Family = "packet"
	// GateFamily runs a gate control list otherwise than planned.
	GateFamily Family = "gate"
	// QueueFamily reorders frames, or puts them into the wrong queue.
	QueueFamily Family = "queue"
	// TalkerFamily sends a flow's frames at the wrong times.
	TalkerFamily Family = "talker"
	// ClockFamily makes a node's clock wrong.
	ClockFamily Family = "clock"
	// LinkFamily loses frames on a link, or slows it.
	LinkFamily Family = "link"
	// MergeFamily is the faults of frame preemption.
	MergeFamily Family = "merge"
	// ForwardingFamily sends a flow by the wrong ports, or too often.
	ForwardingFamily Family = "forwarding"
	// SwitchFamily stops or slows a whole switch.
	SwitchFamily Family = "switch"
)

// Families returns every family.
func Families() []Family {
	return []Family{
		PacketFamily, GateFamily, QueueFamily, TalkerFamily, ClockFamily, LinkFamily, MergeFamily,
		ForwardingFamily, SwitchFamily,
	}
}

// Kind is what a fault does to its port.
type Kind string

// The kinds. The capitalised words in their descriptions are the fields of [Fault] that each one reads. A window is
// an entry of the gate list that opens a gate for the port's flows.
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
	// Unguarded has no guard band: it starts best-effort frames that do not end before their gate shuts. A port without
	// background traffic is given as much of it as it can send.
	Unguarded Kind = "unguarded"

	// Overtake holds each frame of Flow until the next frame of its queue has passed it.
	Overtake Kind = "overtake"
	// Behind makes Flow's queue release a frame only when the next one comes.
	Behind Kind = "behind"
	// Misclass puts all frames that are meant for Flow's queue into Queue.
	Misclass Kind = "misclass"

	// Early has a talker send Flow's frames Size too early. Under a talker's fault, its port has all gates open.
	Early Kind = "early"
	// Late has a talker send Flow's frames Size too late.
	Late Kind = "late"
	// Babble has a talker send a frame of Flow in every Size.
	Babble Kind = "babble"

	// Offset puts the clock of the port's node Size ahead, or behind if Size is negative.
	Offset Kind = "offset"
	// Drift has the clock of the port's node run faster by Drift, or slower if Drift is negative.
	Drift Kind = "drift"

	// Lossy has the link lose each frame with a chance of Loss.
	Lossy Kind = "lossy"
)

// The faults of frame preemption. The first four act as the link comes up, and last for good.
const (
	// NoLLDP keeps the port from announcing itself. Its partner then does not verify it.
	NoLLDP Kind = "no-lldp"
	// NoTLV leaves the capability out of the port's announcement. Its partner then does not verify it.
	NoTLV Kind = "no-tlv"
	// Unanswered leaves the port's verify packets without a response.
	Unanswered Kind = "unanswered"
	// FragSize has the port cut fragments of 64 bytes, though its partner asks for longer ones. A partner that does not
	// is made to ask for 256 bytes.
	FragSize Kind = "frag-size"

	// Unfinished gives up a frame that has been cut, with a chance of Loss.
	Unfinished Kind = "unfinished"
	// BadSMD begins a preemptable frame with a delimiter that has no meaning, with a chance of Loss.
	BadSMD Kind = "bad-smd"
	// FragCount skips a number in frag_count, with a chance of Loss.
	FragCount Kind = "frag-count"
	// BadMCRC ends a fragment with a wrong mCRC, with a chance of Loss.
	BadMCRC Kind = "bad-mcrc"
	// NoPreempt never cuts a frame, though preemption is active.
	NoPreempt Kind = "no-preempt"
)

// The faults of plants: what goes wrong as networks are built, configured and kept running.
const (
	// Down cuts the port's cable, in both directions. Both ends discard what they have queued for it.
	Down Kind = "down"
	// Speed runs the port's cable at Rate, in both directions. The gates know the rate, and hold back a frame that no
	// longer fits its window, unless they are Unaware.
	Speed Kind = "speed"

	// WrongCycle makes the gate list's cycle Size longer, or shorter if Size is negative. Its windows then wander.
	WrongCycle Kind = "cycle"
	// Stale runs a list that is left from another plan. It has the same cycle, and its windows are at other times,
	// which Seed decides.
	Stale Kind = "stale"

	// Misroute has a switch send Flow by WrongPort in place of the port. The node there discards it.
	Misroute Kind = "misroute"
	// Flood has the port's switch send Flow by every port but the one by which it came. The next nodes discard the copies
	// that are off its route.
	Flood Kind = "flood"
	// Duplicate has a switch queue each frame of Flow twice.
	Duplicate Kind = "duplicate"

	// MaxSDU discards all frames that are larger than Limit.
	MaxSDU Kind = "maxsdu"
	// Policer discards the frames of Flow that exceed Rate. Its bucket holds two frames.
	Policer Kind = "policer"

	// Reboot has the port's switch neither forward nor report. It comes back with empty queues.
	Reboot Kind = "reboot"
	// Slow has the port's switch take Size longer than its declared processing time, for all frames.
	Slow Kind = "slow"

	// Step makes the port's node a grandmaster whose time jumps by Size at From, forward or back. Every other node
	// follows, Lag later for each cable between the two.
	Step Kind = "step"
	// Stamps has the port's node report times that are Size late, or early if Size is negative. That is both of its
	// timestamps, or Only one. Its gates and its forwarding are right.
	Stamps Kind = "stamps"
)

// Kinds returns every kind but the [MergeKinds] and the [PlantKinds], family by family. Priors share their smoothing
// among just these, so the list does not grow.
func Kinds() []Kind {
	return []Kind{
		Delay, Drop,
		Shift, Short, Long, Swap, Missing, Rearrange, Unguarded,
		Overtake, Behind, Misclass,
		Early, Late, Babble,
		Offset, Drift,
		Lossy,
	}
}

// MergeKinds returns the kinds of the [MergeFamily]. They show in captures and counters, so the campaigns that
// test diagnosis on random faults leave them out.
func MergeKinds() []Kind {
	return []Kind{NoLLDP, NoTLV, Unanswered, FragSize, Unfinished, BadSMD, FragCount, BadMCRC, NoPreempt}
}

// PlantKinds returns the faults of plants, family by family.
func PlantKinds() []Kind {
	return []Kind{
		Down, Speed,
		WrongCycle, Stale,
		Misroute, Flood, Duplicate,
		MaxSDU, Policer,
		Reboot, Slow,
		Step, Stamps,
	}
}

// Family returns the group that the kind belongs to, or "" for an unknown kind.
func (k Kind) Family() Family {
	switch k {
	case Delay, Drop, MaxSDU, Policer:
		return PacketFamily
	case Shift, Short, Long, Swap, Missing, Rearrange, Unguarded, WrongCycle, Stale:
		return GateFamily
	case Overtake, Behind, Misclass:
		return QueueFamily
	case Early, Late, Babble:
		return TalkerFamily
	case Offset, Drift, Step, Stamps:
		return ClockFamily
	case Lossy, Down, Speed:
		return LinkFamily
	case Misroute, Flood, Duplicate:
		return ForwardingFamily
	case Reboot, Slow:
		return SwitchFamily
	case NoLLDP, NoTLV, Unanswered, FragSize, Unfinished, BadSMD, FragCount, BadMCRC, NoPreempt:
		return MergeFamily
	}
	return ""
}

func (k Kind) isKnown() bool { return k.Family() != "" }

// isOfPlants reports whether the kind is one of the [PlantKinds].
func (k Kind) isOfPlants() bool { return slices.Contains(PlantKinds(), k) }

// altersModel reports whether the kind needs a run to have its own links and hops. Gate lists and clocks it always has.
func (k Kind) altersModel() bool { return k.isOfPlants() && !k.changesList() && k != Step }

// strikesNode reports whether the kind acts on the port's whole node, so that any of its ports may stand for it.
func (k Kind) strikesNode() bool { return k.Family() == ClockFamily || k.Family() == SwitchFamily }

// strikesCable reports whether the kind acts on both directions of the port's cable.
func (k Kind) strikesCable() bool { return k == Down || k == Speed }

// changesList reports whether the kind has a port run another gate list.
func (k Kind) changesList() bool { return k.Family() == GateFamily && k != Unguarded }

// hasEntry reports whether the kind reads [Fault.Entry].
func (k Kind) hasEntry() bool { return k.changesList() && k != Shift && k != WrongCycle && k != Stale }

// hasSize reports whether the kind reads [Fault.Size].
func (k Kind) hasSize() bool {
	switch k {
	case Delay, Shift, Short, Long, Early, Late, Babble, Offset, WrongCycle, Slow, Step, Stamps:
		return true
	}
	return false
}

// hasSignedSize reports whether the kind's [Fault.Size] may be negative.
func (k Kind) hasSignedSize() bool {
	return k == Shift || k == Offset || k == WrongCycle || k == Step || k == Stamps
}

// hasRate reports whether the kind reads [Fault.Rate].
func (k Kind) hasRate() bool { return k == Speed || k == Policer }

// hasFlow reports whether the kind reads [Fault.Flow].
func (k Kind) hasFlow() bool {
	switch k.Family() {
	case PacketFamily, QueueFamily, TalkerFamily, ForwardingFamily:
		return k != MaxSDU
	}
	return false
}

// hasLoss reports whether the kind reads [Fault.Loss].
func (k Kind) hasLoss() bool {
	switch k {
	case Lossy, Unfinished, BadSMD, FragCount, BadMCRC:
		return true
	}
	return false
}

// actsAtLinkUp reports whether the kind disturbs the handshake that turns preemption on.
func (k Kind) actsAtLinkUp() bool {
	return k == NoLLDP || k == NoTLV || k == Unanswered || k == FragSize
}

// canComeAndGo reports whether the kind may begin late and, but for a Step, pass and come back.
func (k Kind) canComeAndGo() bool {
	return k != Offset && k != Drift && k != Babble && !k.actsAtLinkUp()
}

// needsFlows reports whether the kind makes sense only at a port by which a flow leaves.
func (k Kind) needsFlows() bool {
	return !k.strikesNode() && !k.strikesCable() && k.Family() != MergeFamily && k != Rearrange
}
