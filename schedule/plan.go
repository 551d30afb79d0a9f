// Package schedule builds, checks and stores plans: when each frame crosses each link, and the gate lists that
// make it so.
package schedule

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Hop is a flow's passage over one link.
type Hop struct {
	Link topo.LinkID
	// Start is when frame number 0 starts on the link. It is not reduced modulo anything.
	Start time.Duration
	Queue topo.Queue
}

// Plan is a network with its schedule. Frames may wait in it, though [Build] never makes them.
type Plan struct {
	Network *topo.Network
	// Hops holds the hops of each flow, in any order. They form a tree from the talker to the listeners.
	Hops [][]Hop
	// Gates holds the list of each port, by the link that it sends on.
	Gates []topo.GateList
}

// FromTalker is the feeder of a hop that leaves the talker.
const FromTalker = -1

// Feeders returns, for each hop of a flow, the index of the hop that brings it the frame, or FromTalker.
// It fails if the hops do not form a tree that leads through switches to exactly the flow's listeners.
func (p *Plan) Feeders(id topo.FlowID) ([]int, error) {
	net, flow, hops := p.Network, p.Network.Flows[id], p.Hops[id]
	into := map[topo.NodeID]int{flow.Talker: FromTalker}
	for i, hop := range hops {
		to := net.Links[hop.Link].To
		if _, again := into[to]; again {
			return nil, fmt.Errorf("its route visits %s twice", net.Nodes[to].Name)
		}
		into[to] = i
	}
	feeders := make([]int, len(hops))
	for i, hop := range hops {
		from := net.Links[hop.Link].From
		feeder, reached := into[from]
		if !reached {
			return nil, fmt.Errorf("its route leaves %s without having come there", net.Nodes[from].Name)
		}
		if feeder != FromTalker && !net.Nodes[from].Switch {
			return nil, fmt.Errorf("its route leads through %s, which is no switch", net.Nodes[from].Name)
		}
		feeders[i] = feeder
	}
	useful := make([]bool, len(hops))
	for _, listener := range flow.Listeners {
		hop, reached := into[listener]
		for steps := 0; reached && hop != FromTalker; hop, steps = feeders[hop], steps+1 {
			useful[hop], reached = true, steps < len(hops)
		}
		if !reached {
			return nil, fmt.Errorf("its route does not reach %s", net.Nodes[listener].Name)
		}
	}
	if i := slices.Index(useful, false); i >= 0 {
		return nil, fmt.Errorf("its hop %s leads to no listener", net.PortName(hops[i].Link))
	}
	return feeders, nil
}

// Validate reports whether the plan is well formed: a valid network, and hops and gate lists within range.
// Whether it also works is for [Plan.Check] to say.
func (p *Plan) Validate() error {
	if p.Network == nil {
		return errors.New("the plan has no network")
	}
	net := p.Network
	if err := net.Validate(); err != nil {
		return err
	}
	if len(p.Hops) != len(net.Flows) || len(p.Gates) != len(net.Links) {
		return errors.New("a plan needs hops for each flow and a gate list for each link")
	}
	for id, hops := range p.Hops {
		for i, hop := range hops {
			if hop.Link < 0 || int(hop.Link) >= len(net.Links) || hop.Queue >= topo.Queues || hop.Start < 0 || hop.Start > 2*topo.MaxTime {
				return fmt.Errorf("flow %q, hop %d: it needs a link that exists, a queue below %d and a start from 0 to %v",
					net.Flows[id].Name, i+1, topo.Queues, 2*topo.MaxTime)
			}
		}
	}
	for link, list := range p.Gates {
		room := topo.MaxTime
		for i, entry := range list {
			if entry.Duration <= 0 || entry.Duration > room {
				return fmt.Errorf("port %s, entry %d: its duration must be positive, and the cycle at most %v",
					net.PortName(topo.LinkID(link)), i+1, topo.MaxTime)
			}
			room -= entry.Duration
		}
	}
	return nil
}

// Cycle returns the longest period or gate cycle: the time in which every frame and every gate entry has had its turn.
func (p *Plan) Cycle() (cycle time.Duration) {
	for _, flow := range p.Network.Flows {
		cycle = max(cycle, flow.Period)
	}
	for _, list := range p.Gates {
		cycle = max(cycle, list.Cycle())
	}
	return cycle
}
