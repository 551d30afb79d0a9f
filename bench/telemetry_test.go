package bench

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Flow f0 crosses three switches, f1 the first two and f2 the last two.
func telemetriesOnALine(t *testing.T) []telemetry {
	net := testnet.Must(topo.Parse("line", []byte(`
		switches = ["S0", "S1", "S2"]
		devices = ["a", "b", "c"]
		links = [["a", "S0"], ["S0", "S1"], ["S1", "S2"], ["S2", "c"], ["b", "S1"]]
		flows = [{talker = "a", listener = "c"}, {talker = "a", listener = "b"}, {talker = "b", listener = "c"}]
		defaults = {deadline = "80us"}`)))
	return testnet.Must(telemetriesOn(t.Context(), testnet.Must(testbedOf(t.Context(), net, 1)), 1))
}

func TestEachTelemetryCostsWhatItsFramesAddUpTo(t *testing.T) {
	for i, want := range []topo.Rate{3 * 2 * 64 * 8000, 7 * 20 * 8000, 7 * 64 * 8000} {
		healthy := testnet.Must(telemetriesOnALine(t)[i].watch(nil, telemetryWatch))
		if _, named := healthy.culprit(stamping{}, rand.New(rand.NewPCG(1, 2))); rateOf(healthy) != want || named {
			t.Errorf("%s takes %v, not %v, or names a switch: %v", telemetryNames()[i], rateOf(healthy), want, named)
		}
	}
}

func TestWhatEachTelemetryCanSee(t *testing.T) {
	for spec, want := range map[string][]string{
		"drop:S1:S2:flow=f0":                {"", "", "S1"},
		"delay:S1:S2:30us:flow=f0":          {"", "S1", "S1"},
		"long:S1:S2:900us":                  {"S1", "", ""}, // shuts best effort out, and harms no flow
		"shift:S0:S1:5us":                   {"", "S0", "S0"},
		"delay:S2:c:30us:flow=f2:from=50ms": {"", "", ""},
	} {
		var got []string
		for _, method := range telemetriesOnALine(t) {
			fault := testnet.Must(method.testbed().Model().ParseFault(spec))
			name := ""
			if node, named := testnet.Must(method.watch([]sim.Fault{fault}, 5*time.Millisecond)).culprit(stamping{}, rand.New(rand.NewPCG(1, 2))); named {
				name = method.testbed().Timetable().Plan.Network.Nodes[node].Name
			}
			got = append(got, name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", spec, got, want)
		}
	}
}

func TestTheModelOfTimestampsHasTheErrorsThatItStates(t *testing.T) {
	const samples = 20_000
	m, rng := softwareStamps(), rand.New(rand.NewPCG(1, 2))
	var sum, squares float64
	falseAlarms, seen := 0, 0
	for range samples {
		e := m.hopError(rng) / 1000
		sum, squares = sum+e, squares+e*e
		if m.strays(rng, make([]time.Duration, 10), 2, 0) {
			falseAlarms++
		}
		if m.strays(rng, slices.Repeat([]time.Duration{60 * time.Microsecond}, 10), 2, 0) {
			seen++
		}
	}
	// Two stacks of 5 + 20 µs, and a variance of 2 × 100² + 2 × 20².
	mean, deviation := sum/samples, math.Sqrt(squares/samples-sum*sum/samples/samples)
	if math.Abs(mean-50) > 3 || math.Abs(deviation-math.Sqrt(20_800)) > 3 || falseAlarms == 0 || falseAlarms > samples/100 || seen < samples*99/100 {
		t.Error(mean, deviation, falseAlarms, seen)
	}
}
