package schedule_test

import (
	"math"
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

// The two states of a list whose flows all use queue 7.
const (
	scheduledGate   topo.Gates = 0x80
	bestEffortGates topo.Gates = 0x7f
)

// The times of a frame of 1500 bytes at 1 Gb/s, with the defaults of a scenario.
const (
	transmission = 12_064 * time.Nanosecond // with the preamble
	processing   = 2 * time.Microsecond
	gap          = 96 * time.Nanosecond
	margin       = 500 * time.Nanosecond

	perHop = transmission + processing
	window = margin + gap + transmission + margin
)

func limitEntries(net *topo.Network, entries int) *topo.Network {
	for i := range net.Links {
		net.Links[i].MaxGateEntries = entries
	}
	return net
}

func TestAWindowHasTheGapAndTheMargin(t *testing.T) {
	net := star("period = '1ms'")
	plan := build(net, schedule.Options{}).Plan

	const opens = perHop - gap - margin
	want := topo.GateList{
		{Gates: bestEffortGates, Duration: opens},
		{Gates: scheduledGate, Duration: window},
		{Gates: bestEffortGates, Duration: time.Millisecond - opens - window},
	}
	if got := plan.Gates[portOf(net, "S", "z")]; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}

	if got := plan.Gates[portOf(net, "z", "S")]; len(got) > 0 {
		t.Errorf("a port without flows has %v", got)
	}
}

func TestANewFlowChangesNoListOffItsRoute(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		added := topo.FlowID(len(net.Flows) - 1)
		if added == 0 {
			return
		}
		before := *net
		before.Flows = net.Flows[:added]
		running := build(&before, schedule.Options{}).Plan

		next := build(net, schedule.Options{Keep: running}).Plan
		if next == nil {
			t.Skip("the new flow finds no room")
		}
		for link := range topo.LinkID(len(net.Links)) {
			if !slices.Contains(next.Route(added), link) && !slices.Equal(next.Gates[link], running.Gates[link]) {
				t.Fatalf("%s had %v, and has %v", net.PortName(link), running.Gates[link], next.Gates[link])
			}
		}
	})
}

func TestAQueueIsShutOnlyWhereAFlowUsesIt(t *testing.T) {
	net := star("queue = 5", "queue = 7")
	net.Traffic = []topo.Traffic{{
		Name: "audio", Talker: 2, Listener: 1, Size: 200, Priority: 5, Pattern: topo.Periodic, Period: 125 * time.Microsecond,
	}}
	simulator := testnet.Must(sim.NewModel(testnet.Scheduled(net)).Start(sim.Options{Measure: true}))
	simulator.Run(100*time.Millisecond, nil)
	simulator.Drain(nil)

	if audio := simulator.Report().Streams[len(net.Flows)]; audio.Received != 800 {
		t.Errorf("%d of 800 frames from b to a arrive", audio.Received)
	}
}

// With a guard band of 12.4 µs each, ten frames would not fit into 125 µs.
func TestFramesInOneWindowShareItsGuardTime(t *testing.T) {
	const flows = 10
	for _, queues := range [][]string{{"7"}, {"7", "5"}} {
		var tables []string
		for i := range flows {
			tables = append(tables, "size = 64\nperiod = '125us'\nqueue = "+queues[i%len(queues)])
		}
		net := star(tables...)
		net.SetProfile(0, "felix")

		result := build(net, schedule.Options{})
		wantValidPlan(t, result)
		const tenFramesAndOneGuardBand = 10*1672 + 12_500
		least := topo.Rate(float64(topo.Gbps) * (1 - tenFramesAndOneGuardBand/125e3))
		if got := result.Plan.BestEffort()[portOf(net, "S", "z")]; got < least {
			t.Errorf("queues %v: best effort keeps %v, want %v", queues, got, least)
		}
	}
}

// Flows of 100 and 700 µs have eight windows in a cycle of 700 µs. On a cycle of 100 µs the rarer one's window just
// opens in vain six times in seven, and best effort loses two windows in each.
func TestAShortListKeepsWhatItCanForBestEffort(t *testing.T) {
	const (
		noLimit     = 0
		windowShare = float64(window) / float64(100*time.Microsecond)
	)
	wantShares := map[int]float64{
		noLimit: 1 - 8*windowShare/7,
		4:       1 - 2*windowShare,
		3:       1 - 2*windowShare,
		2:       1 - 2*windowShare,
		1:       0,
	}
	for entries, want := range wantShares {
		net := star("period = '100us'", "period = '700us'")
		port := portOf(net, "S", "z")
		net.Links[port].MaxGateEntries = entries
		result := build(net, schedule.Options{})
		wantValidPlan(t, result)

		list := result.Plan.Gates[port]
		if entries != noLimit && len(list) > entries {
			t.Errorf("%d entries: the list is %v", entries, list)
		}
		share := float64(result.Plan.BestEffort()[port]) / float64(topo.Gbps)
		if math.Abs(share-want) > 1e-6 {
			t.Errorf("%d entries: %v leaves %g, want %g", entries, list, share, want)
		}
	}
}

func TestALimitPacksFramesBackToBack(t *testing.T) {
	entriesInAll := func(limit int) int {
		plan := build(limitEntries(testnet.Example("ba"), limit), schedule.Options{}).Plan
		return len(slices.Concat(plan.Gates...))
	}
	free := entriesInAll(0)
	packed := entriesInAll(1000) // no list comes near this limit, so only the placement differs
	if packed > free*9/10 {
		t.Errorf("%d entries in all without a limit, and %d with one", free, packed)
	}
}

func TestAListOfTwoEntriesStartsWithItsWindow(t *testing.T) {
	result := build(limitEntries(star(""), 2), schedule.Options{})
	wantValidPlan(t, result) // which holds each list to its limit
	if least := slices.Min(result.Plan.BestEffort()); least < 970*topo.Mbps {
		t.Errorf("best effort keeps only %v", least)
	}
}

func TestAllPortsShareOneBaseTime(t *testing.T) {
	const switches = 3
	net := testnet.Must(topo.Line(switches, 2))
	net.Flows = []topo.Flow{{
		Name:      "f",
		Talker:    switches, // the devices come after the switches
		Listeners: []topo.NodeID{switches + 1},
		Size:      1500,
		Period:    time.Millisecond,
		Deadline:  time.Millisecond,
		Queue:     topo.DefaultQueue,
	}}
	plan := build(net, schedule.Options{}).Plan

	for i := 1; i <= switches; i++ {
		hop := plan.Hops[0][i]
		list := plan.Gates[hop.Link]
		opensInTime := list[0].Duration == hop.Start-gap-margin && list[1].Gates == scheduledGate
		if hop.Start != time.Duration(i)*perHop || !opensInTime {
			t.Errorf("hop %d starts at %v under %v", i, hop.Start, list)
		}
	}
}

func TestMergingFlowsKeepTheirWindowsInSimulation(t *testing.T) {
	const switchS topo.NodeID = 0
	net := star("period = '100us'", "period = '200us'", "period = '400us'")
	third := net.AddNode(topo.Node{Name: "c"})
	net.AddCable(topo.Link{From: third, To: switchS, Rate: topo.Gbps, Processing: processing})
	net.Flows[2].Talker = third
	table := testnet.Scheduled(net)

	postcards := 0
	simulator := testnet.Must(sim.NewModel(table).Start(sim.Options{}))
	simulator.Run(4*time.Millisecond, func(card postcard.Postcard) {
		postcards++
		rx, tx := table.Points[card.Point].Deviation(card)
		if rx != 0 || tx != 0 {
			t.Errorf("%+v is off by %v and %v", card, rx, tx)
		}
	})
	if want := 2 * (40 + 20 + 10); postcards != want { // from the switch and from the listener
		t.Errorf("got %d postcards, want %d", postcards, want)
	}

	const latency = perHop + transmission
	want := []sim.FlowStats{
		{Sent: 40, Received: 40, MinLatency: latency, MaxLatency: latency},
		{Sent: 20, Received: 20, MinLatency: latency, MaxLatency: latency},
		{Sent: 10, Received: 10, MinLatency: latency, MaxLatency: latency},
	}
	if got := simulator.Stats(); !slices.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}
