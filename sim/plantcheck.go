package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// The rates that a fault may have are those that a scenario may give a link.
const (
	minRate topo.Rate = 1000
	maxRate topo.Rate = 10_000 * topo.Gbps
)

// checkPlantFault checks what only one of the faults of plants needs. Its port, flow and gate list have been checked.
func (m *Model) checkPlantFault(f Fault) error {
	node := m.net.Nodes[f.Culprit(m.net)]
	switch {
	case f.Kind.hasRate() && (f.Rate < minRate || f.Rate > maxRate):
		return fmt.Errorf("the rate must be from %v to %v", minRate, maxRate)
	case f.Kind == Speed && f.Rate == m.net.Links[f.Port].Rate:
		return fmt.Errorf("%v is the cable's planned rate", f.Rate)
	case f.Kind == MaxSDU && f.Limit <= 0:
		return errors.New("the size must be above 0")
	case f.Kind.Family() == SwitchFamily && !node.Switch:
		return fmt.Errorf("%s is no switch", node.Name)
	case f.Kind.Family() == GateFamily:
		return m.checkWrongList(f)
	case f.Kind.Family() == ForwardingFamily:
		return m.checkForwardingFault(f)
	case f.Kind == Step && (f.Lag < 0 || f.Lag > topo.MaxTime):
		return fmt.Errorf("the lag must be from 0 to %v", topo.MaxTime)
	case f.Kind == Stamps:
		return m.checkStampsFault(f)
	}
	return nil
}

// checkWrongList checks that a WrongCycle or Stale fault leaves its port a list to run, and another one.
func (m *Model) checkWrongList(f Fault) error {
	cycle := m.table.Plan.Gates[f.Port].Cycle()
	if f.Kind == WrongCycle && cycle+f.Size <= 0 {
		return fmt.Errorf("the cycle lasts only %v", cycle)
	}
	if runs, idle := m.windowRuns(f.Port); f.Kind == Stale && (len(runs) == 0 || idle.Duration == 0) {
		return fmt.Errorf("the list of port %s has no windows that could be elsewhere", m.net.PortName(f.Port))
	}
	return nil
}

// checkForwardingFault checks that a switch forwards the flow, and has the ports by which the fault is to send it.
func (m *Model) checkForwardingFault(f Fault) error {
	node, _ := m.endNames(f.Port)
	flow := m.net.Flows[f.Flow].Stated().Name
	if victim, _ := m.hopOf(f.Flow, f.Port); m.hops[victim].leavesTalker {
		return fmt.Errorf("%s is the talker of flow %q, and does not forward it", node, flow)
	}
	if f.Kind == Duplicate {
		return nil
	}

	spare := m.sparePorts(f)
	switch {
	case len(spare) == 0:
		return fmt.Errorf("%s has no port that is off the route of flow %q", node, flow)
	case f.Kind == Misroute && !slices.Contains(spare, f.WrongPort):
		_, example := m.endNames(spare[0])
		return fmt.Errorf("the wrong port must be off the route of flow %q, such as to=%s", flow, example)
	}
	return nil
}

// checkStampsFault checks that the fault's node takes the timestamps that are to be wrong.
func (m *Model) checkStampsFault(f Fault) error {
	if f.Only != "" && f.Only != RxStamp && f.Only != TxStamp {
		return fmt.Errorf("only must be rx or tx, not %q", f.Only)
	}
	node := f.Culprit(m.net)
	for _, point := range m.table.Points {
		if point.Node == node && (f.Only != TxStamp || !point.IsListener()) {
			return nil
		}
	}
	return fmt.Errorf("%s reports no such timestamps", m.net.Nodes[node].Name)
}
