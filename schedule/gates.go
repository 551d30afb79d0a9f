package schedule

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// An egressPort is a port whose gate control list is being made.
type egressPort struct {
	net      *topo.Network
	link     topo.LinkID
	limits   devicefit.Port // from the profile of its hardware and max_gate_entries; zero without either
	passages []passage      // the flows that it sends, each with the start of its frame 0 and its queue

	fullCycle  time.Duration // the least common multiple of the periods of its flows
	scheduled  topo.Gates    // the gates of the queues that carry its flows
	bestEffort topo.Gates    // the gates to open between windows

	// neighbours is the lists of the node's other ports, if this port must not switch its gates when they do.
	neighbours []devicefit.DeviceList
}

func (p *egressPort) hasProfile() bool {
	return p.limits.Name != ""
}

// gateLists returns the gate control list of each port of a plan that has its hops. Each frame gets a window in which
// only its gate is open, and the time between is left to best effort. Each port has the shortest cycle that its flows
// allow, unless its list must be fitted to a limit.
func gateLists(plan *Plan) ([]topo.GateList, error) {
	plan = plan.periodic()
	net := plan.Network
	passages := plan.passages()
	cycles, err := plan.portCycles(passages)
	if err != nil {
		return nil, err
	}
	plan.setLeads(passages)
	scheduled := usedGates(passages)

	lists := make([]topo.GateList, len(net.Links))
	staggered := make([][]egressPort, len(net.Nodes)) // by node: the ports whose lists depend on one another
	for link := range topo.LinkID(len(net.Links)) {
		port := egressPort{
			net:        net,
			link:       link,
			limits:     devicefit.Of(net, link),
			passages:   passages[link],
			fullCycle:  cycles[link],
			scheduled:  scheduled[link],
			bestEffort: bestEffortGates(net, link, scheduled[link]),
		}
		switch {
		case len(port.passages) == 0:
			// A port without flows gets no list, which leaves all of its gates open.
		case port.hasWaitingFlow():
			if lists[link], err = port.listWithQueues(); err != nil {
				return nil, err
			}
		case port.limits.Staggered: // no two ports of the node may switch their gates at one instant
			node := net.Links[link].From
			staggered[node] = append(staggered[node], port)
		default:
			lists[link] = port.gateList()
		}
	}
	for _, ports := range staggered {
		setStaggeredLists(ports, lists)
	}

	// A flaw is a reason why a port's device cannot hold its list.
	_, flaws := devicefit.FitAll(net, lists, scheduled)
	if len(flaws) > 0 {
		const format = "port %s: its profile can hold no list for these flows: %s"
		return nil, fmt.Errorf(format, net.PortName(flaws[0].Port), flaws[0].Reason)
	}
	return lists, nil
}

// gateList returns the list with an exact window for each frame if the port can hold that, and otherwise a shorter one.
func (p *egressPort) gateList() topo.GateList {
	windows, _ := p.windowsInCycle(p.fullCycle)
	exact := listOfWindows(splitOverlaps(windows), p.fullCycle, p.bestEffort)
	if p.canHold(exact) {
		return exact
	}
	return p.bestShortList(p.candidateCycles())
}

// windowsInCycle returns in order every place in a cycle where the window of one of the port's frames falls, sooner or
// later. These places repeat with the gcd of the cycle and the flow's period. A window that runs across the cycle's end
// is cut in two, and wraps says that it does so with more than its guard time.
func (p *egressPort) windowsInCycle(cycle time.Duration) (windows []gateWindow, wraps bool) {
	capacity := len(p.passages) // for the windows that are cut
	for _, hop := range p.passages {
		capacity += int(cycle / cyclic.GCD(hop.flow.Period, cycle))
	}
	windows = make([]gateWindow, 0, capacity)

	for _, hop := range p.passages {
		firstOpens, firstShuts := hop.window(p.net)
		length := min(firstShuts-firstOpens, cycle)
		step := cyclic.GCD(hop.flow.Period, cycle)
		_, frameShuts := p.net.FrameWindow(hop.Link, hop.flow.Size, hop.Start)
		guardTime := firstShuts - frameShuts
		gate := hop.Queue.Gate()
		for opens := cyclic.Mod(firstOpens, step); opens < cycle; opens += step {
			shuts := opens + length
			windows = append(windows, gateWindow{opens: opens, shuts: min(shuts, cycle), gates: gate})
			if shuts > cycle {
				windows = append(windows, gateWindow{opens: 0, shuts: shuts - cycle, gates: gate})
				wraps = wraps || shuts-guardTime > cycle
			}
		}
	}
	slices.SortFunc(windows, byOpening)
	return windows, wraps
}
