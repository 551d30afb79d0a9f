package sim_test

import (
	"context"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func planned(net *topo.Network, recovers bool) *postcard.Timetable {
	result := testnet.Must(schedule.Build(context.Background(), net, schedule.Options{Recover: recovers}))
	return testnet.Must(postcard.NewTimetable(result.Plan))
}

// drawBusyNetwork draws a network, at times with messages, frames of varying size and a best-effort stream that fills its links.
func drawBusyNetwork(t *rapid.T) *topo.Network {
	net := testnet.Network(t)
	for id := range net.Flows {
		switch flow := &net.Flows[id]; rapid.IntRange(0, 7).Draw(t, "frames") {
		case 1:
			flow.MinSize = max(flow.Size/2+1, topo.MinFrame)
		case 2:
			flow.Frames = 2
		case 3:
			flow.Message = flow.Size + 50
		}
	}
	if rapid.Bool().Draw(t, "best effort") {
		flow := net.Flows[0]
		net.Traffic = []topo.Traffic{
			{Name: "bulk", Talker: flow.Talker, Listener: flow.Listeners[0], Size: 1522, Pattern: topo.LineRate},
		}
	}
	return net
}

// A mishap is a fault that strikes one frame or window, and the time at which it has done so.
type mishap struct {
	fault sim.Fault
	over  time.Duration
}

func drawMishap(t *rapid.T) func(*schedule.Plan) mishap {
	pick := rapid.IntRange(0, 1<<20)
	flowDraw, hopDraw, frame := pick.Draw(t, "flow"), pick.Draw(t, "hop"), rapid.Int64Range(3, 9).Draw(t, "frame")
	kind := rapid.SampledFrom([]sim.Kind{sim.Delay, sim.Delay, sim.Late, sim.Early, sim.Duplicate, sim.Missing}).Draw(t, "kind")
	size := time.Duration(rapid.OneOf(rapid.IntRange(1, 5000), rapid.IntRange(5000, 190_000)).Draw(t, "size"))

	return func(plan *schedule.Plan) mishap {
		net := plan.Network
		flow := net.StatedFlows()[flowDraw%len(net.StatedFlows())]
		id := flow.First
		restOfMessage := plan.Hops[flow.End-1][0].Start - plan.Hops[id][0].Start // which a fault strikes too
		period, hops := net.Flows[id].Period, plan.Hops[id]
		place := hopDraw % len(hops)
		switch kind {
		case sim.Late, sim.Early:
			place = 0
		case sim.Duplicate:
			place = max(place, 1)
		}
		due := hops[place].StartOf(frame, period)

		// A fault must act while the frame leaves the hop before, or at a talker while the frame before it leaves.
		fault := sim.Fault{Kind: kind, Port: hops[place].Link, Flow: id, Size: size, From: due - period - 1, For: 2}
		if place > 0 {
			fault.From, fault.For = hops[0].StartOf(frame, period)-1, period
		}
		switch kind {
		case sim.Duplicate:
			fault.Size = 0
		case sim.Missing:
			list := plan.Gates[fault.Port]
			entry, ends := 0, due-due%list.Cycle()+list[0].Duration
			for ; ends <= due; ends += list[entry].Duration {
				entry++
			}
			return mishap{fault: sim.Fault{Kind: kind, Port: fault.Port, Entry: entry, From: due, For: ends - due}, over: ends}
		case sim.Early:
			return mishap{fault: fault, over: due}
		}
		return mishap{fault: fault, over: due + restOfMessage + fault.Size}
	}
}

// framesOffTime runs a plan, and counts the frames of some flows that do not reach a listener just as planned. It looks
// at those that are to be sent in the three cycles after a time.
func framesOffTime(table *postcard.Timetable, options sim.Options, after time.Duration, counts func(topo.Flow) bool) (off int) {
	plan := table.Plan
	until := after + 3*plan.Cycle()
	type delivery struct {
		point postcard.PointID
		seq   postcard.Seq
	}
	came := map[delivery]time.Duration{}
	simulator := testnet.Must(sim.NewModel(table).Start(options))
	simulator.Run(until+plan.Cycle(), func(card postcard.Postcard) { came[delivery{card.Point, card.Seq}] = card.Rx })

	for id, point := range table.Points {
		flow, hops := plan.Network.Flows[point.Flow], plan.Hops[point.Flow]
		if !point.IsListener() || !counts(flow) {
			continue
		}
		for _, hop := range hops {
			for seq := int64(0); hop.Link == point.In && hops[0].StartOf(seq, flow.Period) < until; seq++ {
				frame := delivery{postcard.PointID(id), postcard.Seq(seq)}
				want := hop.StartOf(seq, flow.Period) + plan.Network.Links[hop.Link].Propagation
				got, hasCome := came[frame]
				isOnTime := hasCome && (got == want || got < want && flow.MinSize > 0)
				if hops[0].StartOf(seq, flow.Period) > after && !isOnTime {
					off++
				}
			}
		}
	}
	return off
}

func anyFlow(topo.Flow) bool { return true }

func TestAllFlowsAreOnTimeAgainWithinThePromise(t *testing.T) {
	stuckWithout := 0
	testnet.Check(t, func(t *rapid.T) {
		net := drawBusyNetwork(t)
		mishapIn := drawMishap(t)
		table := planned(net, true)
		if violations := testnet.Must(table.Plan.Check()); len(violations) > 0 {
			t.Fatal(violations[0].Message)
		}
		within := table.Plan.Recovery.Within
		if within == 0 {
			t.Fatalf("no promise: %+v", table.Plan.Recovery)
		}

		m := mishapIn(table.Plan)
		if off := framesOffTime(table, sim.Options{Faults: []sim.Fault{m.fault}}, m.over+within, anyFlow); off > 0 {
			t.Fatalf("%d frames are off their time later than %v after %+v", off, within, m)
		}

		plain := planned(net, false)
		m = mishapIn(plain.Plan)
		if framesOffTime(plain, sim.Options{Faults: []sim.Fault{m.fault}}, m.over+within, anyFlow) > 0 {
			stuckWithout++
		}
	})
	if stuckWithout == 0 {
		t.Error("no plan without recovery has failed, so the test proves nothing")
	}
	t.Log(stuckWithout, "plans without recovery have failed")
}

func TestBabblingTalkerMovesNoFrameOfAnother(t *testing.T) {
	harmedWithout := 0
	testnet.Check(t, func(t *rapid.T) {
		net := drawBusyNetwork(t)
		id := topo.FlowID(rapid.IntRange(0, len(net.Flows)-1).Draw(t, "babbler"))
		interval := time.Duration(rapid.IntRange(30_000, 190_000).Draw(t, "interval"))
		isOfAnother := func(flow topo.Flow) bool { return flow.Talker != net.Flows[id].Talker }
		harm := func(table *postcard.Timetable) int {
			first := table.Plan.Network.StatedFlows()[id].First
			babble := sim.Fault{Kind: sim.Babble, Port: table.Plan.Hops[first][0].Link, Flow: first, Size: interval}
			return framesOffTime(table, sim.Options{Faults: []sim.Fault{babble}}, 0, isOfAnother)
		}

		if off := harm(planned(net, true)); off > 0 {
			t.Fatalf("%d frames of other talkers are off their time", off)
		}
		if harm(planned(net, false)) > 0 {
			harmedWithout++
		}
	})
	if harmedWithout == 0 {
		t.Error("no plan without recovery has failed, so the test proves nothing")
	}
	t.Log(harmedWithout, "plans without recovery have failed")
}

func TestStreamGatesLetAHealthyRealNetworkPass(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := drawBusyNetwork(t)
		options := sim.Options{Untidy: true, Measure: true, Seed: rapid.Int64().Draw(t, "seed")}
		for range net.Nodes {
			offset := rapid.SampledFrom([]time.Duration{0, net.Margin / 2, net.Margin}).Draw(t, "offset")
			options.Clocks = append(options.Clocks, topo.Clock{Offset: offset})
		}

		simulator := testnet.Must(sim.NewModel(planned(net, true)).Start(options))
		simulator.Run(5*time.Millisecond, nil)
		for i, filter := range simulator.Report().Filters {
			if filter.Dropped() > 0 || filter.Passed == 0 {
				t.Fatalf("filter %d: %+v", i, filter)
			}
		}
	})
}

const oneLate = `
switches = ["s"]
devices = ["a", "z"]
links = [["a", "s"], ["s", "z"]]
flows = [{ name = "A", talker = "a", listener = "z", size = 128, period = "1ms", deadline = "200us" }]
`

func reportOf(table *postcard.Timetable, length time.Duration, faults ...string) sim.Report {
	model := sim.NewModel(table)
	options := sim.Options{Measure: true}
	for _, fault := range faults {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(fault)))
	}
	simulator := testnet.Must(model.Start(options))
	simulator.Run(length, nil)
	simulator.Drain(nil)
	return simulator.Report()
}

func TestOneLateFrameHarmsOnlyItself(t *testing.T) {
	net := testnet.Must(topo.Parse("onelate.toml", []byte(oneLate)))
	for _, test := range []struct {
		recovers      bool
		fault         string
		late, dropped int64
	}{
		{recovers: false, fault: "late:a:s:2us:for=1ms", late: 100},
		{recovers: true, fault: "late:a:s:2us:for=1ms"},
		{recovers: true, fault: "late:a:s:300us:for=1us", dropped: 1},
		{recovers: true, fault: "delay:s:z:300us:for=1ms", late: 1},
	} {
		flow := reportOf(planned(net, test.recovers), 100*time.Millisecond, test.fault).Streams[0]
		if flow.Late != test.late || flow.Dropped != test.dropped {
			t.Errorf("%+v: got %+v", test, flow)
		}
	}
}

func TestFiltersOfAScenarioCountWhatTheyDrop(t *testing.T) {
	const traffic = `traffic = [{ name = "T", talker = "a", listener = "z", size = 1000, period = "100us", start = "50us" }]` + "\n"
	for filter, want := range map[string]sim.FilterReport{
		`max_sdu = 978`: {Passed: 100},
		`max_sdu = 977`: {Oversize: 100},
		// 500 bytes come in for each frame, and the first finds the bucket full.
		`meter = { rate = "40Mbps", burst = 1000 }`:                                                    {Passed: 50, Metered: 50},
		`meter = { rate = "40Mbps", burst = 1000, excess_burst = 7000 }`:                               {Passed: 57, Metered: 43},
		`gate = [{ open = true, for = "300us" }, { open = false, for = "700us" }]`:                     {Passed: 30, Gated: 70},
		`gate = [{ open = true, for = "1ms", max_bytes = 2500 }]`:                                      {Passed: 20, Gated: 80},
		`gate = [{ open = true, for = "40us" }, { open = false, for = "60us" }], gate_offset = "50us"`: {Passed: 100},
	} {
		scenario := oneLate + traffic + `filters = [{ node = "s", stream = "T", ` + filter + " }]"
		report := reportOf(planned(testnet.Must(topo.Parse("x.toml", []byte(scenario))), false), 10*time.Millisecond)
		if report.Filters[0] != want || report.Streams[1].Dropped != want.Dropped() {
			t.Errorf("%s: got %+v and %+v, want %+v", filter, report.Filters[0], report.Streams[1], want)
		}
	}
}
