package tap

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// windows knows when the gates of the scheduled queues are open.
type windows struct {
	net *topo.Network
	// ports has those of each link.
	ports []portWindows
}

// portWindows is the windows in one cycle of a port.
type portWindows struct {
	cycle time.Duration
	open  []span
	// before has how long the gates have been open before each window, and last in the whole cycle.
	before []time.Duration
}

func newWindows(plan *schedule.Plan) *windows {
	scheduled := make([]topo.Gates, len(plan.Network.Links))
	for _, hops := range plan.Hops {
		for _, hop := range hops {
			scheduled[hop.Link] |= hop.Queue.Gate()
		}
	}

	w := &windows{net: plan.Network, ports: make([]portWindows, len(scheduled))}
	for link, queues := range scheduled {
		list := plan.Gates[link]
		if len(list) == 0 {
			list = topo.GateList{{Gates: queues, Duration: time.Second}} // all gates stay open
		}
		p := portWindows{before: []time.Duration{0}}
		for _, entry := range list {
			if entry.Gates&queues != 0 {
				p.open = append(p.open, span{from: p.cycle, to: p.cycle + entry.Duration})
				p.before = append(p.before, p.before[len(p.before)-1]+entry.Duration)
			}
			p.cycle += entry.Duration
		}
		w.ports[link] = p
	}
	return w
}

// loseTime reports whether a frame that passes an end takes more than some slack out of the link's windows, or lies
// wholly in one.
func (w *windows) loseTime(e end, frame span, slack time.Duration) bool {
	var delay time.Duration
	if e.side == postcard.Ingress {
		delay = w.net.Links[e.link].Propagation
	}
	p := &w.ports[e.link]
	taken := p.openUntil(frame.to-delay) - p.openUntil(frame.from-delay)
	return taken > slack || taken == frame.length()
}

// openUntil returns for how long the gates have been open from the base time to some time.
func (p *portWindows) openUntil(at time.Duration) time.Duration {
	inCycle := cyclic.Mod(at, p.cycle)
	open := (at - inCycle) / p.cycle * p.before[len(p.open)]
	i := sort.Search(len(p.open), func(i int) bool { return p.open[i].to > inCycle })
	if i < len(p.open) {
		open += max(inCycle-p.open[i].from, 0)
	}
	return open + p.before[i]
}
