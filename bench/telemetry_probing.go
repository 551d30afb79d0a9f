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

const (
	// probeSize is that of the smallest Ethernet frame.
	probeSize = topo.Bytes(64)
	// stacksPerRoundTrip is how often a round trip passes through a host's network stack: out and in at either end.
	stacksPerRoundTrip = 4
)

// probing is the TSNCard paper's baseline of active measurement. In each period it sends a probe along the route of
// each flow, and an echo back. Both are best effort: in the flows' own queue they would take the flows' windows.
type probing struct {
	bed *campaign.Testbed
	// net is the testbed's network with the probes and echoes as its traffic.
	net   *topo.Network
	model *sim.Model
	// healthyRoundTrip is the round-trip time of each flow's probe without a fault.
	healthyRoundTrip []time.Duration
}

// probeIndex and echoIndex say where a flow's probe and its echo are in the network's list of traffic.
func probeIndex(flow int) int { return 2 * flow }
func echoIndex(flow int) int  { return 2*flow + 1 }

// newProbing adds the probes to a testbed's network, and measures their round trips while it is healthy.
func newProbing(testbed *campaign.Testbed, seed int64) (*probing, error) {
	plan := testbed.Timetable().Plan
	net := plan.Routed()
	rng := seeded.Stream(seed, "probes", 0)
	for _, flow := range net.Flows {
		probe := probeOf(flow, rng)
		net.Traffic = append(net.Traffic, probe, echoOf(net, flow, probe))
	}
	table, err := postcard.NewTimetable(&schedule.Plan{Network: net, Hops: plan.Hops, Gates: plan.Gates})
	if err != nil {
		return nil, err
	}

	p := &probing{bed: testbed, net: net, model: sim.NewModel(table)}
	healthy, err := p.sendProbes(nil, observationTime)
	if err != nil {
		return nil, err
	}
	for flow := range net.Flows {
		p.healthyRoundTrip = append(p.healthyRoundTrip, healthy.roundTrips(flow)[0])
	}
	return p, nil
}

// probeOf returns a probe that follows a flow's route, at a random phase of the flow's period.
func probeOf(flow topo.Flow, rng *rand.Rand) topo.Traffic {
	return topo.Traffic{
		Name:     "probe " + flow.Name,
		Talker:   flow.Talker,
		Listener: flow.Listeners[0],
		Size:     probeSize,
		Route:    flow.Route,
		Pattern:  topo.Periodic,
		Period:   flow.Period,
		Start:    seeded.Between(rng, 0, flow.Period-1),
	}
}

// echoOf returns the answer to a flow's probe. It starts back when the probe would arrive on an idle network.
func echoOf(net *topo.Network, flow topo.Flow, probe topo.Traffic) topo.Traffic {
	_, probeLatency := net.Timing(probe.AsFlow(), probe.Route)

	echo := probe
	echo.Name = "echo " + flow.Name
	echo.Talker, echo.Listener = probe.Listener, probe.Talker
	echo.Route = reversedRoute(net, probe.Route)
	echo.Start = probe.Start + probeLatency
	return echo
}

// reversedRoute returns the route that takes the same cables in the other direction.
func reversedRoute(net *topo.Network, route topo.Route) topo.Route {
	reverse := net.ReverseLinks()
	var reversed topo.Route
	for _, link := range slices.Backward(route) {
		reversed = append(reversed, reverse[link])
	}
	return reversed
}

func (p *probing) name() string { return "probing" }

func (p *probing) testbed() *campaign.Testbed { return p.bed }

func (p *probing) observe(faults []sim.Fault, from time.Duration) (observation, error) {
	return p.sendProbes(faults, from)
}

// sendProbes simulates the network, and notes the probes and echoes that arrive during [from, from+observationTime).
func (p *probing) sendProbes(faults []sim.Fault, from time.Duration) (probeObservation, error) {
	latencies := make([][]time.Duration, len(p.net.Traffic))
	noteArrival := func(stream sim.Stream, at, latency time.Duration) {
		traffic := int(stream) - len(p.net.Flows) // the simulator numbers the flows first, and then the traffic
		if traffic >= 0 && at >= from {
			latencies[traffic] = append(latencies[traffic], latency)
		}
	}

	simulator, err := p.model.Start(sim.Options{Faults: faults, Measure: true, Delivered: noteArrival})
	if err != nil {
		return probeObservation{}, err
	}
	simulator.Run(from+observationTime, nil)
	return probeObservation{probing: p, latencies: latencies}, nil
}

// A probeObservation holds the one-way latencies of the probes and echoes that have arrived.
type probeObservation struct {
	*probing
	// latencies is indexed as the network's traffic is.
	latencies [][]time.Duration
}

// roundTrips pairs the probes of a flow with its echoes, and returns the sums of their latencies.
func (o probeObservation) roundTrips(flow int) []time.Duration {
	probes := o.latencies[probeIndex(flow)]
	echoes := o.latencies[echoIndex(flow)]
	trips := make([]time.Duration, min(len(probes), len(echoes)))
	for i := range trips {
		trips[i] = probes[i] + echoes[i]
	}
	return trips
}

func (o probeObservation) size() topo.Bytes {
	var size topo.Bytes
	for _, arrived := range o.latencies {
		size += probeSize * topo.Bytes(len(arrived))
	}
	return size
}

// hopErrors shares each round trip out evenly among its links, as the paper does, and compares it with the links' true
// propagation delay.
func (o probeObservation) hopErrors(model timestampModel, rng *rand.Rand) []float64 {
	var hopErrors []float64
	for id, flow := range o.net.Flows {
		linksCrossed := 2 * len(flow.Route)
		var propagation time.Duration
		for _, link := range flow.Route {
			propagation += 2 * o.net.Links[link].Propagation
		}

		for _, trip := range o.roundTrips(id) {
			excess := float64(trip-propagation) + model.drawDelays(rng, stacksPerRoundTrip)
			hopErrors = append(hopErrors, excess/float64(linksCrossed))
		}
	}
	return hopErrors
}

// locateFault takes a vote among the switch ports. A changed round trip votes for every port that it crosses, and an
// unchanged one against. Of the ports with a vote in favour, the first with the highest sum has its switch named.
func (o probeObservation) locateFault(model timestampModel, rng *rand.Rand) (topo.NodeID, bool) {
	votes := make([]int, len(o.net.Links))
	var suspects []topo.LinkID
	for flow := range o.net.Flows {
		ports := o.switchPortsCrossed(flow)
		vote := -1
		if o.roundTripChanged(flow, model, rng) {
			vote = 1
			suspects = append(suspects, ports...)
		}
		for _, port := range ports {
			votes[port] += vote
		}
	}
	if len(suspects) == 0 {
		return 0, false
	}

	best := suspects[0]
	for _, port := range suspects {
		if votes[port] > votes[best] {
			best = port
		}
	}
	return o.net.Links[best].From, true
}

// switchPortsCrossed returns the egress ports on a flow's round trip, without those of the two hosts.
func (o probeObservation) switchPortsCrossed(flow int) []topo.LinkID {
	there := o.net.Traffic[probeIndex(flow)].Route
	back := o.net.Traffic[echoIndex(flow)].Route
	return slices.Concat(there[1:], back[1:])
}

// roundTripChanged reports whether a flow's probes are lost, or take measurably another time than on a healthy network.
func (o probeObservation) roundTripChanged(flow int, model timestampModel, rng *rand.Rand) bool {
	deviations := o.roundTrips(flow)
	if len(deviations) == 0 {
		return true
	}
	for i := range deviations {
		deviations[i] -= o.healthyRoundTrip[flow]
	}
	return model.detectsDeviation(rng, deviations, stacksPerRoundTrip, o.bed.Timetable().Tolerance())
}
