package stada_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// eachPlant calls visit with some arbitrary plants. The environment variable TSNFORGE_PLANTS sets another number, and
// TSNFORGE_FIRST_PLANT the seed of the first.
func eachPlant(plants int, visit func(seed uint64, p plant, rng *rand.Rand)) {
	var first uint64
	_, _ = fmt.Sscan(os.Getenv("TSNFORGE_PLANTS"), &plants)
	_, _ = fmt.Sscan(os.Getenv("TSNFORGE_FIRST_PLANT"), &first)
	for seed := first; seed < first+uint64(plants); seed++ {
		visitPlant(seed, visit)
	}
}

func visitPlant(seed uint64, visit func(seed uint64, p plant, rng *rand.Rand)) {
	rng := rand.New(rand.NewPCG(seed, 2))
	if p, scheduled := arbitraryPlant(rng); scheduled && len(p.gatedPorts()) > 0 {
		visit(seed, p, rng)
	}
}

// A tally counts verdicts, by what stada was given.
type tally map[string]map[stada.Status]int

func (t tally) add(given string, status stada.Status) {
	if t[given] == nil {
		t[given] = map[stada.Status]int{}
	}
	t[given][status]++
}

// acquitPorts fails if one of a healthy plant's ports is convicted, by its plan or by its bare table.
func acquitPorts(t *testing.T, verdicts tally) func(uint64, plant, *rand.Rand) {
	const portsPerPlant = 5
	return func(seed uint64, p plant, rng *rand.Rand) {
		ports := p.gatedPorts()
		rng.Shuffle(len(ports), func(i, j int) { ports[i], ports[j] = ports[j], ports[i] })
		ports = ports[:min(len(ports), portsPerPlant)]
		packets := p.run(ports)

		for _, port := range ports {
			for _, tapped := range []tap{{}, arbitraryTap(rng, p.duration)} {
				file := tapped.capture(p, port, packets, rng)
				for given, table := range map[string]slots.Table{"plan": p.planned(port), "table": p.bare(port)} {
					r := analyze(table, file)
					verdicts.add(given, r.Status)
					if r.Status == stada.Deviates {
						name := p.plan.Network.PortName(port)
						t.Errorf("seed %d, port %s, by its %s, %+v: %s", seed, name, given, tapped, describe(r))
					}
				}
			}
		}
	}
}

func TestNoHealthyPortIsConvicted(t *testing.T) {
	verdicts := tally{}
	eachPlant(testnet.Effort(16, 12), acquitPorts(t, verdicts))

	t.Log(verdicts)
	for given, counts := range verdicts {
		if counts[stada.Conforms] < 2*counts[stada.Inconclusive] { // never to decide would convict none either
			t.Errorf("too few ports conform by their %s", given)
		}
	}
}

func TestHealthyPortsThatLookFaultyAreNotConvicted(t *testing.T) {
	for name, seed := range map[string]uint64{
		"only frames that came in":                 428,
		"frames that came in, of which one fits":   10031,
		"both directions, stamped at the last bit": 459,
		"gaps before large periodic frames":        830,
		"a frame in the window before its own":     10322,
		"a frame that comes far off its time":      20043,
		"early stamps that seem to be overruns":    10242,
		"a frame that is late from upstream":       30330,
		"flags of the far end, and vendors' MACs":  30331,
	} {
		t.Run(name, func(t *testing.T) { visitPlant(seed, acquitPorts(t, tally{})) })
	}
}

// arbitraryFault draws a fault of a kind for a port, which strikes one of the port's flows or its window.
func arbitraryFault(p plant, kind sim.Kind, port topo.LinkID, rng *rand.Rand) (sim.Fault, error) {
	net := p.plan.Network
	spec := fmt.Sprint(kind, ":", strings.Replace(net.PortName(port), "→", ":", 1))
	switch kind {
	case sim.Shift:
		spec += fmt.Sprintf(":%dus", 5+rng.IntN(60))
	case sim.Drop:
		var flows []string
		for id, flow := range net.Flows {
			if slices.Contains(p.plan.Route(topo.FlowID(id)), port) {
				flows = append(flows, flow.Name)
			}
		}
		spec += ":flow=" + seeded.Pick(rng, flows)
	}
	return p.model.ParseFault(spec)
}

// movesFlows reports whether a fault has taken some flow from its place in its period, by more than a switch may.
func movesFlows(net *topo.Network, healthy, faulty []sim.Packet) bool {
	const flowOffset = 18 // where a simulated frame has the number of its stream
	phasesOf := func(id int, packets []sim.Packet) []time.Duration {
		var phases []time.Duration
		for _, packet := range packets {
			if int(binary.BigEndian.Uint32(packet.Bytes[flowOffset:])) == id {
				phases = append(phases, packet.At%net.Flows[id].Period)
			}
		}
		return phases
	}

	for id, flow := range net.Flows {
		after := phasesOf(id, faulty)
		for _, before := range phasesOf(id, healthy) {
			isNear := func(phase time.Duration) bool {
				apart := (phase - before).Abs()
				return min(apart, flow.Period-apart) < 15*us
			}
			if !slices.ContainsFunc(after, isNear) {
				return true
			}
		}
	}
	return false
}

func TestNoPortWhoseFlowsAreMovedConforms(t *testing.T) {
	verdicts := map[sim.Kind]map[stada.Status]int{}
	eachPlant(testnet.Effort(8, 3), func(seed uint64, p plant, rng *rand.Rand) {
		p.duration = 150 * time.Millisecond
		port := seeded.Pick(rng, p.gatedPorts())
		healthy := p.run([]topo.LinkID{port})[port]

		for _, kind := range []sim.Kind{sim.Drop, sim.Shift, sim.Missing, sim.Short, sim.Swap} {
			fault, err := arbitraryFault(p, kind, port, rng)
			if err != nil {
				continue // the port has no room for it
			}
			packets := p.run([]topo.LinkID{port}, fault)
			if len(packets[port]) == 0 || !movesFlows(p.plan.Network, healthy, packets[port]) {
				continue
			}

			r := tap{}.report(p, port, packets, rng)
			if verdicts[kind] == nil {
				verdicts[kind] = map[stada.Status]int{}
			}
			verdicts[kind][r.Status]++
			if r.Status == stada.Conforms || kind == sim.Drop && !names(r, p.plan.Network.Flows[fault.Flow].Name) {
				t.Errorf("seed %d, %s: %s", seed, p.model.FormatFault(fault), describe(r))
			}
		}
	})

	t.Log(verdicts)
	if verdicts[sim.Drop][stada.Deviates] == 0 || verdicts[sim.Shift][stada.Deviates] == 0 {
		t.Error("too few ports deviate")
	}
}

// names reports whether a flow is named, and no other is said to have vanished.
func names(r stada.Report, flow string) bool {
	quoted := `"` + flow + `"`
	blamesOther := func(d stada.Difference) bool { return d.Flow != "" && !strings.Contains(d.Message, quoted) }
	inWords := fmt.Sprint(r.Differences, r.Doubts)
	return strings.Contains(inWords, quoted) && !slices.ContainsFunc(r.Differences, blamesOther)
}
