package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Without gates, a frame of 1 µs leaves the switch when that is done with it.
const ungatedSwitch = `
gates = false
margin = 0
switches = ["sw"]
devices = ["a", "b"]
links = [["a", "sw"], ["sw", "b"]]
flows = [{ name = "f", talker = "a", listener = "b", size = 117, period = "100us", deadline = "50us" }]
[defaults]
processing = "4us"
propagation = "2us"
`

// spread returns the least and the greatest of some times.
func spread(times []time.Duration) (least, greatest time.Duration) {
	return slices.Min(times), slices.Max(times)
}

// An untidyRun is the true times at which frames have left the talker and the switch, and the switch's postcards.
type untidyRun struct {
	sent, forwarded []time.Duration
	cards           []postcard.Postcard
}

func runUntidy(model *sim.Model, seed int64, faults ...sim.Fault) untidyRun {
	const talkerPort, switchPort topo.LinkID = 0, 2
	var run untidyRun
	options := sim.Options{Untidy: true, Seed: seed, Faults: faults, Captured: []topo.LinkID{talkerPort, switchPort}}
	options.Capture = func(packet sim.Packet) {
		if packet.Port == talkerPort {
			run.sent = append(run.sent, packet.At)
		} else {
			run.forwarded = append(run.forwarded, packet.At)
		}
	}
	cards := postcardsUntil(testnet.Must(model.Start(options)), 10*ms-10*us)
	run.cards = slices.DeleteFunc(cards, func(card postcard.Postcard) bool { return card.Point != 0 })
	return run
}

func TestUntidinessFillsItsRangeAndKeepsToIt(t *testing.T) {
	const ns = time.Nanosecond
	model := modelOf(testnet.Must(topo.Parse("ungated.toml", []byte(ungatedSwitch))))

	var allHops, allTxErrors, allRxDelays, variations []time.Duration
	for seed := range int64(100) {
		run := runUntidy(model, seed)
		var hops, txErrors, rxDelays []time.Duration
		for i, card := range run.cards {
			hops = append(hops, run.forwarded[i]-run.sent[i])
			txErrors = append(txErrors, card.Tx-run.forwarded[i])
			rxDelays = append(rxDelays, card.Rx-run.sent[i])
		}
		for _, steady := range [][]time.Duration{txErrors, rxDelays} {
			if least, greatest := spread(steady); greatest-least < 150*ns || greatest-least > 200*ns {
				t.Errorf("seed %d: the noise spans %v", seed, greatest-least)
			}
		}
		fastest, slowest := spread(hops)
		variations = append(variations, slowest-fastest)
		allHops = append(allHops, hops...)
		allTxErrors = append(allTxErrors, txErrors...)
		allRxDelays = append(allRxDelays, rxDelays...)
	}

	for _, c := range []struct {
		name            string
		times           []time.Duration
		least, greatest time.Duration
	}{
		{name: "from port to port", times: allHops, least: 2500 * ns, greatest: 7 * us}, // frame, cable and processing
		{name: "error of tx", times: allTxErrors, least: -600 * ns, greatest: 600 * ns}, // PHY and noise
		{name: "from port to rx", times: allRxDelays, least: 900 * ns, greatest: 3100 * ns},
		{name: "variation in a switch", times: variations, least: 0, greatest: 4 * us},
	} {
		least, greatest := spread(c.times)
		if least < c.least || greatest > c.greatest || greatest-least < (c.greatest-c.least)*3/4 {
			t.Errorf("%s: from %v to %v", c.name, least, greatest)
		}
	}
}

func TestAFaultLeavesTheUntidinessOfOtherFramesAsItIs(t *testing.T) {
	model := modelOf(testnet.Must(topo.Parse("ungated.toml", []byte(ungatedSwitch))))
	healthy := runUntidy(model, 7).cards
	faulty := runUntidy(model, 7, testnet.Must(model.ParseFault("down:a:sw:for=5ms"))).cards
	if len(faulty) == 0 || len(faulty) == len(healthy) || !slices.Equal(faulty, healthy[len(healthy)-len(faulty):]) {
		t.Errorf("got %v\nwant the end of %v", faulty, healthy)
	}
}

func TestASlowSwitchGainsNothingByUntidiness(t *testing.T) {
	model := modelOf(testnet.Must(topo.Parse("ungated.toml", []byte(ungatedSwitch))))
	run := runUntidy(model, 1, testnet.Must(model.ParseFault("slow:sw:3us")))
	for i := range run.forwarded {
		if took := run.forwarded[i] - run.sent[i]; (took - 10*us).Abs() > 500*time.Nanosecond {
			t.Fatalf("frame %d took %v", i, took)
		}
	}
}
