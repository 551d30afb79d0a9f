package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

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

// Percent is a chance, from 0 to 100.
type Percent float64

// Fault is something wrong with one port, its link or its node's clock. No fault changes a gate list's cycle.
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
	Drift   topo.Drift
	Loss    Percent
	// The fault begins at From. Unless For is zero it lasts so long, and unless Every is zero it comes back so often.
	// Faults of clocks, Babble and those of a link's start last from the start and for good.
	From, For, Every time.Duration
}

// Culprit returns the node that a fault is laid to: that of its port, or the one to which a lossy link leads.
func (f Fault) Culprit(net *topo.Network) topo.NodeID {
	if f.Kind == Lossy {
		return net.Links[f.Port].To
	}
	return net.Links[f.Port].From
}

// checkPort returns an error unless a fault can act on the port.
func (m *Model) checkPort(kind Kind, port topo.LinkID) error {
	if port < 0 || int(port) >= len(m.atPort) {
		return fmt.Errorf("there is no port %d", port)
	}
	if len(m.atPort[port]) == 0 && kind.needsFlows() {
		return fmt.Errorf("no flow leaves by port %s", m.net.PortName(port))
	}
	return nil
}

func (m *Model) check(f Fault) error {
	if f.Kind.Family() == "" {
		return fmt.Errorf("unknown kind %q", f.Kind)
	}
	if err := cmp.Or(m.checkPort(f.Kind, f.Port), f.checkRanges()); err != nil {
		return err
	}
	switch {
	case f.Kind.Family() == GateFamily:
		return m.checkGateFault(f)
	case f.Kind.Family() == MergeFamily:
		return m.checkMergeFault(f)
	case !f.Kind.hasFlow():
		return nil
	}
	hop, ok := m.hopOf(f.Flow, f.Port)
	if !ok {
		return fmt.Errorf("the flow does not leave by port %s", m.net.PortName(f.Port))
	}
	if planned := m.hops[hop].queue; f.Kind == Misclass && (f.Queue >= topo.Queues || f.Queue == planned) {
		return fmt.Errorf("the queue must be below %d, and not the planned %d", topo.Queues, planned)
	}
	if f.Kind.Family() == TalkerFamily && !m.hops[hop].first {
		return fmt.Errorf("%s is not the talker of flow %q", m.net.Nodes[m.net.Links[f.Port].From].Name, m.net.Flows[f.Flow].Name)
	}
	if h := m.hops[hop]; f.Kind == Babble && (f.Size < h.occupancy || f.Size >= h.period) {
		return fmt.Errorf("the size must be below the period, and at least the %v that a frame takes", h.occupancy)
	}
	return nil
}

func (f Fault) checkRanges() error {
	const shortestSpell = time.Microsecond
	switch {
	case f.Kind.hasSize() && (f.Size == 0 || f.Size.Abs() > topo.MaxTime || f.Size < 0 && f.Kind != Shift && f.Kind != Offset):
		return fmt.Errorf("the size must be above 0 and at most %v; only a shift or an offset may be negative", topo.MaxTime)
	case f.Kind.hasLoss() && (f.Loss <= 0 || f.Loss > 100 || math.IsNaN(float64(f.Loss))):
		return errors.New("the loss must be above 0% and at most 100%")
	case f.Kind == Drift && f.Drift == 0:
		return errors.New("the drift must not be 0")
	case !f.Kind.canPause() && (f.From != 0 || f.For != 0 || f.Every != 0):
		return errors.New("it lasts from the start and for good")
	case min(f.From, f.For, f.Every) < 0 || max(f.From, f.For, f.Every) > topo.MaxTime:
		return fmt.Errorf("from, for and every must be from 0 to %v", topo.MaxTime)
	case f.Every > 0 && (f.For < shortestSpell || f.For >= f.Every):
		return fmt.Errorf("every needs a shorter for, of at least %v", shortestSpell)
	}
	return topo.Clock{Drift: f.Drift}.Validate()
}

func (m *Model) checkGateFault(f Fault) error {
	list := m.table.Plan.Gates[f.Port]
	switch {
	case len(list) == 0:
		return fmt.Errorf("port %s has no gate list", m.net.PortName(f.Port))
	case !f.Kind.hasEntry():
		return nil
	case f.Entry < 0 || f.Entry >= len(list):
		return fmt.Errorf("port %s has only the entries 0 to %d", m.net.PortName(f.Port), len(list)-1)
	case f.Kind == Swap && len(list) < 2:
		return errors.New("a list of one entry has nothing to swap")
	case f.Kind == Rearrange:
		return checkRearrangement(f, len(list))
	case f.Kind != Swap && !slices.Contains(m.WindowEntries(f.Port), f.Entry):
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
