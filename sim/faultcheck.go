package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A fault's kind says which of its fields count: hasSize, hasLoss, hasFlow and hasEntry each ask about one. It begins
// at From, lasts For, and comes back Every so often. An entry is one of the port's gate control list, and a window is
// an entry that opens a gate for the port's flows. The MergeFamily is the faults of frame preemption.

// minRecurringFault is the least time that a fault must last if it comes back. It is arbitrary, and bounds how often a
// run must switch faults on and off.
const minRecurringFault = time.Microsecond

// checkFaults returns an error for the first fault that cannot act in this model.
func (m *Model) checkFaults(faults []Fault) error {
	steps := 0
	for _, f := range faults {
		if err := m.checkFault(f); err != nil {
			return fmt.Errorf("fault %s: %w", f.Kind, err)
		}
		if f.Kind == Step {
			steps++
		}
	}
	if steps > 1 {
		return errors.New("a run can have only one fault of the kind step")
	}
	return nil
}

// checkFault returns an error unless a fault's fields are in range and fit its port.
func (m *Model) checkFault(f Fault) error {
	if !f.Kind.isKnown() {
		return fmt.Errorf("unknown kind %q", f.Kind)
	}
	if err := m.checkPort(f.Kind, f.Port); err != nil {
		return err
	}
	if err := f.checkRanges(); err != nil {
		return err
	}
	if err := m.checkVictim(f); err != nil {
		return err
	}
	if f.Kind.isOfPlants() {
		return m.checkPlantFault(f)
	}
	return nil
}

// checkVictim checks that the port has what the fault strikes: a gate list, frame preemption or a flow.
func (m *Model) checkVictim(f Fault) error {
	switch {
	case f.Kind.Family() == GateFamily:
		return m.checkGateFault(f)
	case f.Kind.Family() == MergeFamily:
		return m.checkMergeFault(f)
	case f.Kind.hasFlow():
		return m.checkFlowFault(f)
	}
	return nil
}

// checkPort returns an error unless the port exists, and has flows if the kind needs any.
func (m *Model) checkPort(kind Kind, port topo.LinkID) error {
	if !m.hasLink(port) {
		return fmt.Errorf("there is no port %d", port)
	}
	if kind.needsFlows() && len(m.flowHopsAt[port]) == 0 {
		return fmt.Errorf("no flow leaves by port %s", m.net.PortName(port))
	}
	return nil
}

// checkRanges checks what does not depend on the network.
func (f Fault) checkRanges() error {
	isTimed := f.From != 0 || f.For != 0 || f.Every != 0
	switch {
	case f.Kind.isOfPlants() && f.Kind.hasSignedSize() && !f.hasValidSize():
		return fmt.Errorf("the size must not be 0, and at most %v either way", topo.MaxTime)
	case f.Kind == Slow && !f.hasValidSize():
		return fmt.Errorf("the size must be above 0 and at most %v", topo.MaxTime)
	case f.Kind.hasSize() && !f.hasValidSize():
		return fmt.Errorf("the size must be above 0 and at most %v; only a shift or an offset may be negative",
			topo.MaxTime)
	case f.Kind.hasLoss() && !f.hasValidLoss():
		return errors.New("the loss must be above 0% and at most 100%")
	case f.Kind == Drift && f.Drift == 0:
		return errors.New("the drift must not be 0")
	case isTimed && !f.Kind.canComeAndGo():
		return errors.New("it lasts from the start and for good")
	case f.Kind == Step && (f.For != 0 || f.Every != 0):
		return errors.New("it happens once, so it takes no for and no every")
	case min(f.From, f.For, f.Every) < 0 || max(f.From, f.For, f.Every) > topo.MaxTime:
		return fmt.Errorf("from, for and every must be from 0 to %v", topo.MaxTime)
	case f.Every > 0 && (f.For < minRecurringFault || f.For >= f.Every):
		return fmt.Errorf("every needs a shorter for, of at least %v", minRecurringFault)
	}
	return topo.Clock{Drift: f.Drift}.Validate()
}

func (f Fault) hasValidSize() bool {
	if f.Size == 0 || f.Size.Abs() > topo.MaxTime {
		return false
	}
	return f.Size > 0 || f.Kind.hasSignedSize()
}

func (f Fault) hasValidLoss() bool {
	return !math.IsNaN(float64(f.Loss)) && f.Loss > 0 && f.Loss <= 100
}

// checkFlowFault checks a fault that strikes one flow or that flow's queue.
func (m *Model) checkFlowFault(f Fault) error {
	id, leavesByPort := m.hopOf(f.Flow, f.Port)
	if !leavesByPort {
		return fmt.Errorf("the flow does not leave by port %s", m.net.PortName(f.Port))
	}

	h := &m.hops[id]
	flow := m.net.Flows[f.Flow].Stated()
	frames := time.Duration(flow.FramesPerPeriod())
	switch {
	case f.Kind == Misclass && (f.Queue >= topo.Queues || f.Queue == h.queue): // Queue is where the frames go instead
		return fmt.Errorf("the queue must be below %d, and not the planned %d", topo.Queues, h.queue)
	case f.Kind.Family() == TalkerFamily && !h.leavesTalker:
		node, _ := m.endNames(f.Port)
		return fmt.Errorf("%s is not the talker of flow %q", node, m.net.Flows[f.Flow].Stated().Name)
	case f.Kind == Babble && frames > 1 && (f.Size < frames*h.occupancy || f.Size >= flow.Period):
		return fmt.Errorf("the size must be below the period, and at least the %v that a message takes", frames*h.occupancy)
	case f.Kind == Babble && (f.Size < h.occupancy || f.Size >= flow.Period): // Size is the time between frames
		return fmt.Errorf("the size must be below the period, and at least the %v that a frame takes", h.occupancy)
	}
	return nil
}

// checkGateFault checks that the port has a gate list, and that the fault's entry is one that its kind can act on.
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
	case f.Kind == Swap:
		return nil
	case f.Kind == Rearrange:
		return checkRearrangement(f, len(list))
	case list[f.Entry].Gates&m.scheduledGates(f.Port) == 0:
		return fmt.Errorf("entry %d of port %s is no window of its flows", f.Entry, m.net.PortName(f.Port))
	case f.Kind == Short && f.Size > list[f.Entry].Duration:
		return fmt.Errorf("the window lasts only %v", list[f.Entry].Duration)
	}
	return nil
}

// checkRearrangement checks that Order is a permutation of no more entries than the list has, with a length for each.
func checkRearrangement(f Fault, listEntries int) error {
	if len(f.Order) == 0 || len(f.Order) > listEntries || len(f.Lengths) != len(f.Order) {
		return fmt.Errorf("order and lengths must name the same number of entries, from 1 to %d", listEntries)
	}
	for entry, length := range f.Lengths {
		if !slices.Contains(f.Order, entry) {
			return fmt.Errorf("the order must hold each of 0 to %d once", len(f.Order)-1)
		}
		if !slices.Contains(Lengths(), length) {
			return fmt.Errorf("a length must be half, normal or double, not %q", length)
		}
	}
	return nil
}

// checkMergeFault checks that the port uses the part of frame preemption that the fault spoils.
func (m *Model) checkMergeFault(f Fault) error {
	settings := m.net.PortOf(f.Port)
	name := m.net.PortName(f.Port)
	spoilsAnnouncement := f.Kind == NoLLDP || f.Kind == NoTLV // which a port that only receives fragments sends too
	switch {
	case !m.Merges(f.Port):
		return fmt.Errorf("port %s sends no mPackets; a port of its cable needs preemptable queues", name)
	case settings.Preemptable == 0 && !spoilsAnnouncement:
		return fmt.Errorf("port %s has no preemptable queues", name)
	case settings.Unverified && f.Kind == Unanswered:
		return fmt.Errorf("port %s does not verify", name)
	}
	return nil
}
