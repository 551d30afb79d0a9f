package bench

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

const probeSize = topo.Bytes(64)

// probing sends a best-effort probe along the route of each flow in each period, and an echo back. In the flows' own
// queue they would take their windows. Traffic 2i is the probe of flow i, and 2i+1 its echo.
type probing struct {
	bed   *campaign.Testbed
	net   *topo.Network
	model *sim.Model
	// healthy is the round trip of each flow's probe without a fault.
	healthy []time.Duration
}

func newProbing(bed *campaign.Testbed, seed int64) (*probing, error) {
	plan, rng := bed.Timetable().Plan, seeded.Stream(seed, "probes", 0)
	p := &probing{bed: bed, net: plan.Routed()}
	for _, flow := range p.net.Flows {
		probe := topo.Traffic{
			Name: "probe " + flow.Name, Talker: flow.Talker, Listener: flow.Listeners[0], Size: probeSize, Route: flow.Route,
			Pattern: topo.Periodic, Period: flow.Period, Start: seeded.Between(rng, 0, flow.Period-1),
		}
		echo := probe
		_, there := p.net.Timing(probe.AsFlow(), probe.Route)
		echo.Name, echo.Talker, echo.Listener, echo.Route, echo.Start = "echo "+flow.Name, probe.Listener, probe.Talker, p.reversed(flow.Route), probe.Start+there
		p.net.Traffic = append(p.net.Traffic, probe, echo)
	}
	table, err := postcard.NewTimetable(&schedule.Plan{Network: p.net, Hops: plan.Hops, Gates: plan.Gates})
	if err != nil {
		return nil, err
	}
	p.model = sim.NewModel(table)
	healthy, err := p.send(nil, telemetryWatch)
	for id := 0; id < len(p.net.Flows) && err == nil; id++ {
		p.healthy = append(p.healthy, healthy.roundTrips(id)[0])
	}
	return p, err
}

func (p *probing) reversed(route topo.Route) (back topo.Route) {
	for _, id := range slices.Backward(route) {
		there := p.net.Links[id]
		back = append(back, topo.LinkID(slices.IndexFunc(p.net.Links, func(link topo.Link) bool { return link.From == there.To && link.To == there.From })))
	}
	return back
}

func (p *probing) testbed() *campaign.Testbed { return p.bed }

func (p *probing) watch(faults []sim.Fault, from time.Duration) (gathering, error) {
	return p.send(faults, from)
}

func (p *probing) send(faults []sim.Fault, from time.Duration) (probes, error) {
	g := probes{p, make([][]time.Duration, len(p.net.Traffic))}
	simulator, err := p.model.Start(sim.Options{Faults: faults, Measure: true, Delivered: func(stream sim.Stream, at, latency time.Duration) {
		if traffic := int(stream) - len(p.net.Flows); traffic >= 0 && at >= from {
			g.latencies[traffic] = append(g.latencies[traffic], latency)
		}
	}})
	if err == nil {
		simulator.Run(from+telemetryWatch, nil)
	}
	return g, err
}

// probes holds the latencies of those that have come, by traffic.
type probes struct {
	*probing
	latencies [][]time.Duration
}

func (g probes) roundTrips(flow int) (trips []time.Duration) {
	there, back := g.latencies[2*flow], g.latencies[2*flow+1]
	for i := range min(len(there), len(back)) {
		trips = append(trips, there[i]+back[i])
	}
	return trips
}

func (g probes) size() topo.Bytes { return probeSize * topo.Bytes(len(slices.Concat(g.latencies...))) }

// A round trip passes through a host's stack four times.
const stacksInRoundTrip = 4

// hopErrors shares each round trip out among its links, as the paper does.
func (g probes) hopErrors(m stamping, rng *rand.Rand) (errors []float64) {
	for id, flow := range g.net.Flows {
		var truth time.Duration
		for _, link := range flow.Route {
			truth += 2 * g.net.Links[link].Propagation
		}
		for _, trip := range g.roundTrips(id) {
			errors = append(errors, (float64(trip-truth)+m.delays(rng, stacksInRoundTrip))/float64(2*len(flow.Route)))
		}
	}
	return errors
}

// culprit names the switch of the port that the most changed round trips cross, less the unchanged ones.
func (g probes) culprit(m stamping, rng *rand.Rand) (topo.NodeID, bool) {
	votes, suspect := make([]int, len(g.net.Links)), topo.NoLink
	var suspects []topo.LinkID
	for id := range g.net.Flows {
		trips := g.roundTrips(id)
		for i := range trips {
			trips[i] -= g.healthy[id]
		}
		ports, vote := slices.Concat(g.net.Traffic[2*id].Route[1:], g.net.Traffic[2*id+1].Route[1:]), -1
		if len(trips) == 0 || m.strays(rng, trips, stacksInRoundTrip, g.bed.Timetable().Tolerance()) {
			suspects, vote = append(suspects, ports...), 1
		}
		for _, port := range ports {
			votes[port] += vote
		}
	}
	for _, port := range suspects {
		if suspect == topo.NoLink || votes[port] > votes[suspect] {
			suspect = port
		}
	}
	if suspect == topo.NoLink {
		return 0, false
	}
	return g.net.Links[suspect].From, true
}
