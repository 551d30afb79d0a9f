package sim_test

import (
	"encoding/binary"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// measureFor20ms returns the figures of a run with some faults.
func measureFor20ms(table *postcard.Timetable, options sim.Options, faults ...string) sim.Report {
	model := sim.NewModel(table)
	options.Measure = true
	for _, spec := range faults {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(spec)))
	}
	simulator := testnet.Must(model.Start(options))
	simulator.Run(20*time.Millisecond, nil)
	simulator.Drain(nil)
	return simulator.Report()
}

// lastBitIn returns when the plan has frame 0 of a flow or part whole at its farthest listener.
func lastBitIn(plan *schedule.Plan, id topo.FlowID) (last time.Duration) {
	for _, hop := range plan.Hops[id] {
		last = max(last, hop.Start+plan.Network.Delivery(hop.Link, plan.Network.Flows[id].Size))
	}
	return last
}

func TestAMessageIsMeasuredFromItsFirstBitToItsLast(t *testing.T) {
	table := testnet.CameraTable()
	flows := measureFor20ms(table, sim.Options{}).Flows
	latency := lastBitIn(table.Plan, 4) - table.Plan.Hops[0][0].Start
	want := sim.StreamReport{
		FlowStats:   sim.FlowStats{Sent: 100, Received: 100, MinLatency: latency, MaxLatency: latency},
		MeanLatency: latency,
		P99Latency:  latency,
	}
	if len(flows) != 4 || flows[0] != want {
		t.Errorf("got %+v, want %+v first", flows, want)
	}
	if sv := flows[1]; sv.Sent != 96 || sv.Received != 96 || sv.Jitter != 0 {
		t.Errorf("4800 Hz for 20 ms: %+v", sv)
	}
}

func TestAFaultStrikesAllPartsOfItsFlow(t *testing.T) {
	table := testnet.CameraTable()
	for spec, want := range map[string]sim.FlowStats{
		"drop:s1:s2:flow=cam":         {Sent: 100},
		"misroute:s2:y:flow=cam":      {Sent: 100},
		"late:a:s1:300us:flow=cam":    {Sent: 100, Late: 20},
		"babble:a:s1:flow=cam":        {Sent: 200},
		"policer:s2:y:1kbps:flow=cam": {Sent: 100, Received: 10},
	} {
		got := measureFor20ms(table, sim.Options{}, spec).Flows[0]
		isCounted := want.Late == 0 && want.Sent == 100
		if got.Sent != want.Sent || isCounted && got.Received != want.Received || want.Late > 0 && got.Late != want.Late {
			t.Errorf("%s: got %+v, want %+v", spec, got.FlowStats, want)
		}
	}
	if got := measureFor20ms(table, sim.Options{}, "babble:b:s1:100us:flow=sv").Flows[1]; got.Sent < 198 || got.Sent > 200 {
		t.Errorf("a frame in every 100 µs for 20 ms makes %d", got.Sent)
	}
}

func TestIncrementalRunsOfMessagesAndSizesAreThoseOfTheWholeNetwork(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.WithMessages(t)
		if last := &net.Flows[len(net.Flows)-1]; rapid.Bool().Draw(t, "sizes vary") {
			last.MinSize = max(64, last.Size-200)
		}
		built := testnet.Must(schedule.Build(t.Context(), net, schedule.Options{}))
		if built.Plan == nil {
			t.Skip("there is no schedule")
		}
		table := testnet.Must(postcard.NewTimetable(built.Plan))
		point := rapid.SampledFrom(table.Points).Filter(func(p postcard.Point) bool { return !p.IsListener() }).Draw(t, "point")
		kind := rapid.SampledFrom([]sim.Kind{sim.Delay, sim.Drop, sim.Overtake}).Draw(t, "kind")
		fault := sim.Fault{Kind: kind, Port: point.Out, Flow: point.Flow}
		if kind == sim.Delay {
			fault.Size = 17 * time.Microsecond
		}

		outcome := func(whole bool) []any {
			simulator := testnet.Must(sim.NewModel(table).Start(sim.Options{Faults: []sim.Fault{fault}, Whole: whole}))
			simulator.Run(30*time.Millisecond, nil)
			return []any{simulator.Alarms(), simulator.Stats()}
		}
		if got, want := outcome(false), outcome(true); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestFramesOfVaryingSizeKeepTheirSizeAndNeverWait(t *testing.T) {
	net := testnet.CameraLine()
	net.Flows[2].MinSize = 80
	table := testnet.Scheduled(net)
	ctl := testnet.Must(table.Plan.Network.Index().Flow("ctl"))

	sizesBy := func(seed int64) []int {
		const streamAt, statedCtl, fcs = 18, 2, 4
		byLink := map[topo.LinkID][]int{}
		options := sim.Options{Seed: seed, Captured: table.Plan.Route(ctl), Capture: func(p sim.Packet) {
			if binary.BigEndian.Uint32(p.Bytes[streamAt:]) == statedCtl {
				byLink[p.Port] = append(byLink[p.Port], len(p.Bytes)+fcs)
			}
		}}
		got := measureFor20ms(table, options).Flows[statedCtl]
		sizes := byLink[options.Captured[0]]
		for _, other := range byLink {
			if !slices.Equal(other, sizes) {
				t.Errorf("the sizes %v become %v", sizes, other)
			}
		}
		latency := func(size int) time.Duration { return time.Duration(3*(size+8)*8 + 2*2000) }
		if got.MinLatency != latency(slices.Min(sizes)) || got.MaxLatency != latency(slices.Max(sizes)) {
			t.Errorf("the sizes %v take %+v", sizes, got)
		}
		return sizes
	}
	first, second := sizesBy(1), sizesBy(2)
	if both := slices.Concat(first, second); slices.Min(both) != 80 || slices.Max(both) != 200 || slices.Equal(first, second) {
		t.Errorf("two seeds draw %v and %v", first, second)
	}
}

func TestAChainMissesWhenItsInputIsLost(t *testing.T) {
	// The chain is laid over a finished plan, so its effect carries whatever the talker has by then.
	plan := *testnet.CameraTable().Plan
	index := plan.Network.Index()
	ctl, ack := testnet.Must(index.Flow("ctl")), testnet.Must(index.Flow("ack"))
	const compute = 30 * time.Microsecond
	latency, due := lastBitIn(&plan, ack)-plan.Hops[ctl][0].Start, int64(20)
	if plan.Hops[ack][0].Start < lastBitIn(&plan, ctl)+compute {
		latency += time.Millisecond
		due--
	}
	plan.Network.Chains = []topo.Chain{{Flows: []string{"ctl", "ack"}, Compute: compute, Deadline: latency}}
	table := testnet.Must(postcard.NewTimetable(&plan))

	want := sim.ChainReport{Due: due, MinLatency: latency, MeanLatency: latency, MaxLatency: latency}
	if got := measureFor20ms(table, sim.Options{}).Chains[0]; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	got := measureFor20ms(table, sim.Options{}, "drop:s1:s2:flow=ctl:from=5ms:for=2ms").Chains[0]
	if got.Missed != 2 || got.MaxLatency != latency+2*time.Millisecond {
		t.Errorf("with two inputs lost: %+v", got)
	}
}
