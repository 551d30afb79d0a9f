package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Family is one of the three groups of faults in the TSNCard paper.
type Family string

// The families.
const (
	PacketFamily Family = "packet"
	GateFamily   Family = "gate"
	QueueFamily  Family = "queue"
)

// Families returns every family.
func Families() []Family { return []Family{PacketFamily, GateFamily, QueueFamily} }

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
	// Overtake holds each frame of Flow until the next frame of its queue has passed it.
	Overtake Kind = "overtake"
	// Behind makes Flow's queue release a frame only when the next one comes.
	Behind Kind = "behind"
	// Misclass puts all frames that are meant for Flow's queue into Queue.
	Misclass Kind = "misclass"
)

// Kinds returns every kind, family by family.
func Kinds() []Kind {
	return []Kind{Delay, Drop, Shift, Short, Long, Swap, Missing, Rearrange, Overtake, Behind, Misclass}
}

// Family returns the group that the kind belongs to, or "" for an unknown kind.
func (k Kind) Family() Family {
	switch k {
	case Delay, Drop:
		return PacketFamily
	case Shift, Short, Long, Swap, Missing, Rearrange:
		return GateFamily
	case Overtake, Behind, Misclass:
		return QueueFamily
	}
	return ""
}

func (k Kind) hasSize() bool  { return k == Delay || k == Shift || k == Short || k == Long }
func (k Kind) hasEntry() bool { return k.Family() == GateFamily && k != Shift }

// Length is how long a rearranged entry lasts, compared with the plan.
type Length string

// The lengths, as in the STADA paper.
const (
	Half   Length = "half"
	Normal Length = "normal"
	Double Length = "double"
)

// Lengths returns every length.
func Lengths() []Length { return []Length{Half, Normal, Double} }

// Fault is something wrong with one port. No fault changes a gate list's cycle.
type Fault struct {
	Kind Kind
	Port topo.LinkID
	Flow topo.FlowID
	// Entry counts from 0 in the port's planned list. After the last entry comes the first.
	Entry int
	Size  time.Duration
	Queue topo.Queue
	// Order says which of the entries, counted from Entry, goes in each place. Lengths is by entry, not by place.
	Order   []int
	Lengths []Length
}

// checkPort returns an error unless a fault can act on the port.
func (m *Model) checkPort(port topo.LinkID) error {
	if port < 0 || int(port) >= len(m.atPort) {
		return fmt.Errorf("there is no port %d", port)
	}
	if len(m.atPort[port]) == 0 {
		return fmt.Errorf("no flow leaves by port %s", m.net.PortName(port))
	}
	return nil
}

func (m *Model) check(f Fault) error {
	if f.Kind.Family() == "" {
		return fmt.Errorf("unknown kind %q", f.Kind)
	}
	if err := m.checkPort(f.Port); err != nil {
		return err
	}
	if f.Kind.hasSize() && (f.Size == 0 || f.Size.Abs() > topo.MaxTime || f.Size < 0 && f.Kind != Shift) {
		return fmt.Errorf("the size must be above 0 and at most %v; only a shift may be negative", topo.MaxTime)
	}
	if f.Kind.Family() == GateFamily {
		return m.checkGateFault(f)
	}
	hop, ok := m.hopOf(f.Flow, f.Port)
	if !ok {
		return fmt.Errorf("the flow does not leave by port %s", m.net.PortName(f.Port))
	}
	if planned := m.hops[hop].queue; f.Kind == Misclass && (f.Queue >= topo.Queues || f.Queue == planned) {
		return fmt.Errorf("the queue must be below %d, and not the planned %d", topo.Queues, planned)
	}
	return nil
}

func (m *Model) checkGateFault(f Fault) error {
	list := m.table.Plan.Gates[f.Port]
	switch {
	case len(list) == 0:
		return fmt.Errorf("port %s has no gate list", m.net.PortName(f.Port))
	case f.Kind == Shift:
		return nil
	case f.Entry < 0 || f.Entry >= len(list):
		return fmt.Errorf("port %s has only the entries 0 to %d", m.net.PortName(f.Port), len(list)-1)
	case f.Kind == Swap && len(list) < 2:
		return errors.New("a list of one entry has nothing to swap")
	case f.Kind == Rearrange:
		return checkRearrangement(f, len(list))
	case f.Kind != Swap && !slices.Contains(m.Windows(f.Port), f.Entry):
		return fmt.Errorf("entry %d of port %s is no window of its flows", f.Entry, m.net.PortName(f.Port))
	case f.Kind == Short && f.Size > list[f.Entry].Duration:
		return fmt.Errorf("the window lasts only %v", list[f.Entry].Duration)
	}
	return nil
}

func checkRearrangement(f Fault, entries int) error {
	if len(f.Order) == 0 || len(f.Order) > entries || len(f.Lengths) != len(f.Order) {
		return fmt.Errorf("order and lengths must name the same number of entries, from 1 to %d", entries)
	}
	for i, length := range f.Lengths {
		if !slices.Contains(f.Order, i) {
			return fmt.Errorf("the order must hold each of 0 to %d once", len(f.Order)-1)
		}
		if !slices.Contains(Lengths(), length) {
			return fmt.Errorf("a length must be half, normal or double, not %q", length)
		}
	}
	return nil
}

func (s *Simulator) inject(faults []Fault) error {
	m := s.model
	for _, f := range faults {
		if err := m.check(f); err != nil {
			return fmt.Errorf("fault %s: %w", f.Kind, err)
		}
	}
	for _, f := range faults {
		if f.Kind.Family() == GateFamily {
			list := m.faultyList(f.Port, faults)
			s.ports[f.Port].setGates(new(allOpenings(list)), s.now)
			s.setHold(&s.ports[f.Port], list)
			continue
		}
		victim, _ := m.hopOf(f.Flow, f.Port)
		for _, id := range m.atPort[f.Port] {
			switch handling, sameQueue := &s.handling[id], m.hops[id].queue == m.hops[victim].queue; {
			case f.Kind == Delay && id == victim:
				handling.delay += f.Size
			case f.Kind == Drop && id == victim:
				handling.drop = true
			case f.Kind == Overtake && id == victim:
				handling.hold = holdUntilPast
			case f.Kind == Behind && sameQueue:
				handling.hold = holdUntilNudge
			case f.Kind == Misclass && sameQueue:
				handling.queue = f.Queue
			}
		}
	}
	return nil
}
