package schedule

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// A frame's gain at a port is how much sooner it comes if the switches and cables before save all that they can.

// maxEthernetFrame is the largest frame with a VLAN tag. Best effort may send one whether or not a scenario says so.
const maxEthernetFrame topo.Bytes = 1522

// A recoveringPort is what is worked out of one port for a plan that recovers.
type recoveringPort struct {
	net   *topo.Network
	link  topo.LinkID
	flows []*timedHop
	used  topo.Gates    // the gates of the queues that its flows take
	cycle time.Duration // after which its frames repeat
	// blocking is for how long a best-effort frame that has begun can keep a frame waiting outside the windows.
	blocking time.Duration

	cost     topo.Rate
	obstacle string
	crowded  bool
}

// A timedHop is a flow's hop, with the times at which a healthy network may have frame 0 ready for it.
type timedHop struct {
	Hop
	id     topo.FlowID
	size   topo.Bytes
	period time.Duration
	feeder *timedHop // the hop that brings the frame, or nil at the talker

	gain     time.Duration
	earliest time.Duration // with its gain and its least size; Start is the latest
	// room is how long the link is free after the window, at the least, before the next frame may come.
	room time.Duration
}

// recoveringPorts returns the plan by port. It refuses a plan that holds frames back.
func (p *Plan) recoveringPorts() ([]recoveringPort, error) {
	ports := make([]recoveringPort, len(p.Gates))
	for link := range topo.LinkID(len(ports)) {
		ports[link] = recoveringPort{net: p.Network, link: link, blocking: p.Network.Occupancy(link, maxEthernetFrame)}
	}
	for id := range topo.FlowID(len(p.Hops)) {
		if p.holdsFramesOf(id) {
			const format = "flow %q must wait on its way, and recovery is only for plans in which no frame waits"
			return nil, fmt.Errorf(format, p.Network.Flows[id].Stated().Name)
		}
		for _, hop := range p.timedHops(id) {
			port := &ports[hop.Link]
			port.flows = append(port.flows, hop)
			port.used |= hop.Queue.Gate()
		}
	}

	cycles, err := p.portCycles(p.passages())
	if err != nil {
		return nil, err
	}
	for i := range ports {
		ports[i].cycle = cycles[i]
		ports[i].noteShapers()
	}
	router := topo.NewRouter(p.Network)
	for _, traffic := range p.Network.Traffic {
		routes, _ := router.Routes(traffic.AsFlow(), 1)
		for _, link := range routes[0] {
			ports[link].noteTraffic(traffic)
		}
	}
	return ports, nil
}

// holdsFramesOf reports whether a flow's frames wait anywhere.
func (p *Plan) holdsFramesOf(id topo.FlowID) bool {
	flow, hops, route := &p.Network.Flows[id], p.Hops[id], p.Route(id)
	for i, hop := range hops {
		in := feederOn(p.Network, route, i)
		if in >= 0 && hop.Start != hops[in].Start+p.Network.Forwarding(route[in], hop.Link, flow.Size) {
			return true
		}
	}
	return flow.Untimed
}

func (p *Plan) timedHops(id topo.FlowID) []*timedHop {
	net := p.Network
	flow, route := &net.Flows[id], p.Route(id)
	hops := make([]*timedHop, len(route))
	for i, gain := range gainsOn(net, route) {
		hops[i] = &timedHop{Hop: p.Hops[id][i], id: id, size: flow.Size, period: flow.Period, gain: gain}
	}
	for i, hop := range hops {
		if in := feederOn(net, route, i); in >= 0 {
			hop.feeder = hops[in]
		}
	}

	leastSize := cmp.Or(flow.MinSize, flow.Size)
	for _, hop := range hops {
		hop.earliest = hop.Start - hop.gain
		for out := hop; out.feeder != nil; out = out.feeder {
			in := out.feeder.Link
			hop.earliest -= net.Forwarding(in, out.Link, flow.Size) - net.Forwarding(in, out.Link, leastSize)
		}
	}
	return hops
}

// noteShapers makes it an obstacle if something other than the gates can hold back a flow's frames.
func (r *recoveringPort) noteShapers() {
	settings := r.net.PortOf(r.link)
	for _, flow := range r.flows {
		isShaped := len(settings.IdleSlopes) > 0 && settings.IdleSlopes[flow.Queue] > 0
		if isShaped || settings.Preemptable.Open(flow.Queue) {
			r.obstacle = fmt.Sprintf("queue %d carries flows, but is shaped or can be preempted", flow.Queue)
		}
	}
}

// noteTraffic takes in background traffic that crosses the port. It is an obstacle unless all flows go before it.
func (r *recoveringPort) noteTraffic(traffic topo.Traffic) {
	r.blocking = max(r.blocking, r.net.Occupancy(r.link, traffic.Size))
	queue := r.net.QueueAt(r.link, traffic.Priority)
	for _, flow := range r.flows {
		if flow.Queue <= queue {
			const format = "background traffic %s in queue %d can keep the spare room from flow %s in queue %d"
			r.obstacle = fmt.Sprintf(format, traffic.Name, queue, r.net.Flows[flow.id].Stated().Name, flow.Queue)
			return
		}
	}
}

// openSpareRoom opens the gates of each port's flows in all entries of its list. A node whose device cannot hold such
// lists keeps those that it has.
func (p *Plan) openSpareRoom(ports []recoveringPort) {
	opened := make([]topo.GateList, len(ports))
	used := make([]topo.Gates, len(ports))
	for link, list := range p.Gates {
		used[link] = ports[link].used
		for _, entry := range list {
			opened[link] = opened[link].Append(entry.Gates|used[link], entry.Duration)
		}
	}

	_, flaws := devicefit.FitAll(p.Network, opened, used)
	for _, flaw := range flaws {
		for link := range ports {
			if p.Network.Links[link].From == p.Network.Links[flaw.Port].From {
				opened[link] = p.Gates[link]
				ports[link].obstacle = "its device cannot hold lists with spare room: " + flaw.Reason
			}
		}
	}
	p.Gates = opened
}

// measureRoom finds the room after each flow's frames, whether the port is crowded, and what it costs to keep a rule,
// which may be nil.
func (r *recoveringPort) measureRoom(kept *clearanceRule) {
	type frame struct {
		hop   *timedHop
		start time.Duration
	}
	var frames []frame
	for _, hop := range r.flows {
		hop.room = topo.MaxTime
		for start := hop.Start % hop.period; start < r.cycle; start += hop.period {
			frames = append(frames, frame{hop: hop, start: start})
		}
	}
	slices.SortStableFunc(frames, func(a, b frame) int { return cmp.Compare(a.start, b.start) })
	frames = append(frames, frame{hop: frames[0].hop, start: frames[0].start + r.cycle})

	margin := r.net.Margin
	var keptClear time.Duration
	for i, next := range frames[1:] {
		this := frames[i]
		nextMayCome := next.start - (next.hop.Start - next.hop.earliest) - margin
		if nextMayCome <= this.start+margin {
			r.crowded = true
		}
		linkIsFree := this.start + margin + r.net.Occupancy(r.link, this.hop.size)
		this.hop.room = min(this.hop.room, nextMayCome-linkIsFree)
		if kept != nil { // a message's frames may share a window, and then have less between them
			keptClear += min(kept.before(r.link, next.hop.gain), max(next.start-margin-linkIsFree, 0))
		}
	}
	r.cost = topo.Rate(math.Round(float64(r.net.Links[r.link].Rate) * float64(keptClear) / float64(r.cycle)))
}

// boundDrain returns how long after a wrong frame or a lost window the port can still put a frame off its time, under
// a list with spare room. If it finds no bound, it notes that as an obstacle.
//
// The port never idles while a frame waits. So this is the busy period of response-time analysis: the least time that
// covers the disturbance and all frames that can come within that time.
func (r *recoveringPort) boundDrain(list topo.GateList) time.Duration {
	const maxCycles = 100 // arbitrary; a promise of more is of no use

	var largest, earliness, lostWindow time.Duration
	for _, hop := range r.flows {
		largest = max(largest, r.net.Occupancy(r.link, hop.size))
		earliness = max(earliness, hop.Start-hop.earliest+2*r.net.Margin)
	}
	for _, entry := range list {
		if isWindow := entry.Gates&^r.used == 0; isWindow {
			lostWindow = max(lostWindow, entry.Duration)
		}
	}

	disturbance := lostWindow + largest + r.blocking
	for busy := disturbance; busy <= lostWindow+maxCycles*max(r.cycle, disturbance); {
		demand := disturbance
		for _, hop := range r.flows {
			frames := cyclic.Ceil(busy+earliness, hop.period) / hop.period
			demand += frames * r.net.Occupancy(r.link, hop.size)
		}
		if demand == busy {
			// The last frame that was put off may yet use up the next stream gate for one that is on time.
			return busy - lostWindow + earliness + largest
		}
		busy = demand
	}
	r.obstacle = fmt.Sprintf("its flows leave too little idle time for a queue to drain in %d cycles", maxCycles)
	return 0
}
