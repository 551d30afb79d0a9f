package schedule_test

import (
	"context"
	"fmt"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

func TestEveryPlanPassesItsCheckAndNoFrameWaits(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		options := schedule.Options{Solver: rapid.SampledFrom([]solver.Method{solver.Search, solver.SAT}).Draw(t, "solver")}
		result, err := schedule.Build(context.Background(), net, options)
		if err != nil || result.Status != solver.Scheduled {
			t.Fatal(result, err)
		}
		if violations, err := result.Plan.Check(); err != nil || len(violations) > 0 {
			t.Fatal(violations, err)
		}
		for id, hops := range result.Plan.Hops {
			for i, feeder := range testnet.Must(net.Feeders(net.Flows[id], result.Plan.Route(topo.FlowID(id)))) {
				if feeder != topo.FromTalker && hops[i].Start != hops[feeder].Start+net.Forwarding(hops[feeder].Link, hops[i].Link, net.Flows[id].Size) {
					t.Fatalf("flow %d waits before hop %d", id, i)
				}
			}
		}
		if again := testnet.Must(schedule.Build(context.Background(), net, options)); !reflect.DeepEqual(again, result) {
			t.Fatal("a second run gave another plan")
		}
	})
}

// star has two talkers and a listener on one switch. Each flow is the inside of a TOML table.
func star(flows ...string) *topo.Network {
	text := "switches = ['S']\ndevices = ['a', 'b', 'z']\nlinks = [['a', 'S'], ['b', 'S'], ['S', 'z']]\n"
	for i, flow := range flows {
		text += fmt.Sprintf("[[flows]]\ntalker = '%c'\nlistener = 'z'\n%s\n", 'a'+i%2, flow)
	}
	return testnet.Must(topo.Parse("star.toml", []byte(text)))
}

func TestAWindowHasTheGapAndTheMargin(t *testing.T) {
	net := star("period = '1ms'")
	plan := testnet.Scheduled(net).Plan
	// The frame is ready after 1508 bytes and 2 µs, at 14,064 ns. The gap takes 96 ns, and the margin is 500.
	want := topo.GateList{{Gates: 0x7f, Duration: 13_468}, {Gates: 0x80, Duration: 96 + 500 + 12_064 + 500}, {Gates: 0x7f, Duration: 973_372}}
	if got := plan.Gates[testnet.Must(net.Index().Link("S", "z"))]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	idle := topo.GateList{{Gates: 0x7f, Duration: time.Millisecond}}
	if got := plan.Gates[testnet.Must(net.Index().Link("z", "S"))]; !reflect.DeepEqual(got, idle) {
		t.Errorf("a port without flows has %v", got)
	}
}

func TestPeriodsOfTwoAndThreeShareACycleOfSix(t *testing.T) {
	plan := testnet.Scheduled(star("period = '2ms'", "period = '3ms'")).Plan
	if violations := testnet.Must(plan.Check()); plan.Cycle() != 6*time.Millisecond || len(violations) > 0 {
		t.Errorf("cycle %v, %v", plan.Cycle(), violations)
	}
}

func TestAnEndlessCycleIsRefusedByPort(t *testing.T) {
	_, err := schedule.Build(t.Context(), star("period = '100us'", "period = '20.0001s'"), schedule.Options{})
	testnet.WantError(t, err, "port S→z", "200002 frames, over the limit")
}

func TestGiniAloneSchedulesTheExamples(t *testing.T) {
	for _, name := range []string{"ring6", "a380"} {
		result := testnet.Must(schedule.Build(t.Context(), testnet.Example(name), schedule.Options{Solver: solver.SAT}))
		if result.Plan == nil || len(testnet.Must(result.Plan.Check())) > 0 {
			t.Errorf("%s: %s, or the plan fails its check", name, result.Status)
		}
	}
}

func BenchmarkBuild(b *testing.B) {
	for _, name := range []string{"ring6", "a380", "ba"} {
		for _, method := range []solver.Method{solver.Search, solver.SAT} {
			net := testnet.Example(name)
			b.Run(name+"/"+string(method), func(b *testing.B) {
				for b.Loop() {
					testnet.Must(schedule.Build(b.Context(), net, schedule.Options{Solver: method}))
				}
			})
		}
	}
}

func ExampleBuild() {
	net, _ := topo.Parse("cell.toml", []byte(`
switches = ["SW"]
devices = ["sensor", "plc"]
links = [["sensor", "SW"], ["SW", "plc"]]
flows = [{ talker = "sensor", listener = "plc", size = 100, period = "250us" }]`))
	result, _ := schedule.Build(context.Background(), net, schedule.Options{})
	for _, hop := range result.Plan.Hops[0] {
		fmt.Println(net.PortName(hop.Link), hop.Start)
	}
	violations, _ := result.Plan.Check()
	fmt.Println(result.Status, "with", len(violations), "violations")
	// Output:
	// sensor→SW 0s
	// SW→plc 2.864µs
	// scheduled with 0 violations
}
