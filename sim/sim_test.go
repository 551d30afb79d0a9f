package sim_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func chainModel() *sim.Model {
	return sim.NewModel(testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors())))
}

// departures compares a healthy run with the plan's own hops, not with the timetable that was made from them.
func departures(table *postcard.Timetable) error {
	const frames = 6
	plan, simulator := table.Plan, testnet.Must(sim.NewModel(table).Start(sim.Options{}))
	seen, wrong := make([]postcard.Seq, len(table.Points)), error(nil)
	simulator.Run((frames+2)*plan.Cycle(), func(card postcard.Postcard) {
		point, want := table.Points[card.Point], postcard.Postcard{Point: card.Point, Seq: seen[card.Point]}
		for _, hop := range plan.Hops[point.Flow] {
			if start := hop.Start + time.Duration(want.Seq)*plan.Network.Flows[point.Flow].Period; hop.Link == point.In {
				want.Rx = start + plan.Network.Links[hop.Link].Propagation
			} else if hop.Link == point.Out {
				want.Tx = start
			}
		}
		if seen[card.Point]++; card != want {
			wrong = fmt.Errorf("got %+v, want %+v", card, want)
		}
	})
	for point, count := range seen {
		if count < frames || len(simulator.Alarms()) > 0 {
			return fmt.Errorf("point %d saw %d frames; alarms: %v", point, count, simulator.Alarms())
		}
	}
	return wrong
}

func TestAHealthyRunIsThePlanToTheNanosecond(t *testing.T) {
	for _, table := range []*postcard.Timetable{testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors())), testnet.Scheduled(testnet.Example("ba"))} {
		if err := departures(table); err != nil {
			t.Error(err)
		}
	}
	testnet.Check(t, func(t *rapid.T) {
		if err := departures(testnet.Scheduled(testnet.Network(t))); err != nil {
			t.Fatal(err)
		}
	})
}

func TestTheMarginAbsorbsClockError(t *testing.T) {
	latenciesHold := func(table *postcard.Timetable, clocks []topo.Clock) bool {
		var stats [2][]sim.FlowStats
		for i, options := range []sim.Options{{}, {Clocks: clocks}} {
			simulator := testnet.Must(sim.NewModel(table).Start(options))
			simulator.Run(3*table.Plan.Cycle(), nil)
			for _, s := range simulator.Stats() {
				stats[i] = append(stats[i], sim.FlowStats{MinLatency: s.MinLatency, MaxLatency: s.MaxLatency})
			}
		}
		return reflect.DeepEqual(stats[0], stats[1])
	}
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		clocks := make([]topo.Clock, len(net.Nodes))
		for i := range clocks {
			clocks[i].Offset = rapid.SampledFrom([]time.Duration{0, net.Margin}).Draw(t, "offset")
		}
		if !latenciesHold(testnet.Scheduled(net), clocks) {
			t.Fatal("a frame waited")
		}
	})
	net := testnet.Example("ring6")
	clocks := make([]topo.Clock, len(net.Nodes))
	clocks[0].Offset = net.Margin + 1
	if latenciesHold(testnet.Scheduled(net), clocks) {
		t.Error("a clock beyond the margin did no harm")
	}
}

// onePort sends frames of one size from a talker straight to a listener, and returns when each first one starts.
func onePort(list topo.GateList, size topo.Bytes, releases ...time.Duration) (starts []time.Duration) {
	net := topo.Ethernet("port")
	net.AddCable(topo.Link{From: net.AddNode(topo.Node{Name: "a"}), To: net.AddNode(topo.Node{Name: "b"}), Rate: topo.Gbps})
	plan := &schedule.Plan{Network: net, Gates: []topo.GateList{list, nil}}
	for i, release := range releases {
		net.Flows = append(net.Flows, topo.Flow{Name: fmt.Sprint(i), Listeners: []topo.NodeID{1}, Size: size, Period: time.Second, Deadline: time.Second})
		plan.Hops = append(plan.Hops, []schedule.Hop{{Start: release}})
	}
	simulator := testnet.Must(sim.NewModel(testnet.Must(postcard.NewTimetable(plan))).Start(sim.Options{}))
	simulator.Run(time.Second, func(card postcard.Postcard) { starts = append(starts, card.Rx) })
	return starts
}

func TestAFrameStartsOnlyIfItEndsBeforeItsGateShuts(t *testing.T) {
	const us = time.Microsecond
	window := func(open time.Duration) topo.GateList {
		return topo.GateList{{Gates: 1, Duration: open}, {Duration: 100*us - open}}
	}
	wrapping := topo.GateList{{Gates: 1, Duration: 8 * us}, {Duration: 487 * us}, {Gates: 3, Duration: 2 * us}, {Gates: 1, Duration: 3 * us}}
	for want, got := range map[string][]time.Duration{
		"[0s 100µs]":    onePort(window(1024), 64, 0, 0),
		"[1ns 100µs]":   onePort(window(1248), 64, 1, 1),
		"[0s 672ns]":    onePort(window(1248), 64, 0, 0),
		"[495µs]":       onePort(topo.GateList{{Gates: 1, Duration: 500 * us}}, 1500, 495*us),
		"[495µs 995µs]": onePort(wrapping, 1500, 400*us, 400*us),
		"[]":            onePort(window(575), 64, 0),
	} {
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestABlockedQueueStopsGrowing(t *testing.T) {
	model := chainModel()
	simulator := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{testnet.Must(model.ParseFault("missing:SW1:SW2:flow=f2"))}}))
	simulator.Run(time.Second, nil)
	simulator.Drain(nil)
	// One window is left for two frames a cycle. It passes 1000 of them, and in the end the 256 in the queue.
	if stats := simulator.Stats(); stats[0].Received+stats[1].Received != 1256 || stats[0].Sent != 1000 {
		t.Errorf("%+v", stats)
	}
}

func TestALongWindowMakesAnotherFlowLate(t *testing.T) {
	var got strings.Builder
	model := sim.NewModel(testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors())))
	fault, _ := model.ParseFault("long:SW1:SW2")
	simulator, _ := model.Start(sim.Options{Faults: []sim.Fault{fault}})
	simulator.Run(10*time.Millisecond, nil)
	fmt.Fprintln(&got, model.FormatFault(fault))
	for flow, stats := range simulator.Stats() {
		fmt.Fprintf(&got, "f%d: %d of %d late, up to %v\n", flow+1, stats.Late, stats.Sent, stats.MaxLatency)
	}
	const want = "long:SW1:SW2:10us:entry=1\n" +
		"f1: 0 of 10 late, up to 29.904µs\n" +
		"f2: 0 of 10 late, up to 39.904µs\n" +
		"f3: 10 of 10 late, up to 39.904µs\n"
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

// BenchmarkSecond simulates one second of 200 flows, event by event and by jumping over the steady state.
func BenchmarkSecond(b *testing.B) {
	model := sim.NewModel(testnet.Scheduled(testnet.Example("ba")))
	b.Run("run", func(b *testing.B) {
		for b.Loop() {
			testnet.Must(model.Start(sim.Options{})).Run(time.Second, nil)
		}
	})
	b.Run("collect", func(b *testing.B) {
		for b.Loop() {
			testnet.Must(testnet.Must(model.Start(sim.Options{})).Collect(postcard.Request{From: time.Second, To: time.Second}))
		}
	})
}
