package diagnose

import "github.com/tsnforge/tsnforge/sim"

// adviceFor says what an operator should look at next, for a kind of fault.
func adviceFor(kind sim.Kind) string {
	switch kind {
	case sim.Down:
		return "the link state at both ends, the cable and its connectors"
	case sim.Speed:
		return "the negotiated speed at both ends, and the cable for a broken pair"
	case sim.Lossy:
		return "the CRC error counters at the link's receiver, the cable and its connectors"
	case sim.WrongCycle:
		return "the port's operational cycle time, and whether its entries add up to it"
	case sim.Stale:
		return "whether the last list was loaded and took effect; `check --against` compares a dump with the plan"
	case sim.Shift:
		return "the port's base time"
	case sim.Unguarded:
		return "whether the port holds back frames that do not end before their gate shuts, or needs guard bands"
	case sim.Misroute, sim.Flood:
		return "the switch's static forwarding entry for the flow's destination address and VLAN"
	case sim.Duplicate:
		return "mirroring and frame replication at the switch, and a second forwarding entry for the flow"
	case sim.MaxSDU:
		return "the max SDU of the port's queues, its MTU, and its counter of oversized frames"
	case sim.Policer:
		return "the rate and burst of the flow's meter, and its counter of red frames"
	case sim.Drop:
		return "the switch's filters and forwarding entry for the flow, and its drop counters"
	case sim.Delay, sim.Slow:
		return "the switch's latency against the declared processing time, and whether the flow passes through its CPU"
	case sim.Reboot:
		return "the switch's uptime, its log and its power supply"
	case sim.Step:
		return "which node is the grandmaster, when that changed, and its source of time"
	case sim.Offset, sim.Drift:
		return "the node's gPTP state, and its offset from the grandmaster"
	case sim.Stamps:
		return "which clock stamps the node's reports, and its ingress and egress latency settings"
	}

	switch kind.Family() {
	case sim.GateFamily:
		return "the port's operational gate control list; `check --against` compares a dump with the plan"
	case sim.QueueFamily:
		return "the port's map from priorities to queues, and the flow's priority"
	case sim.TalkerFamily:
		return "the talker's send offsets and period, and its clock"
	}
	return ""
}
