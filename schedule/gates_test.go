package schedule_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Flows of 100 and 700 µs would need 15 entries. On a cycle of 100 µs the rarer one's window just opens in vain six
// times in seven, and best effort loses two windows of 13.16 µs in each.
func TestAShortListKeepsWhatItCanForBestEffort(t *testing.T) {
	for entries, share := range map[int]float64{0: 1 - 8*0.1316/7, 4: 1 - 2*0.1316, 3: 1 - 2*0.1316, 2: 1 - 2*0.1316, 1: 0} {
		net := star("period = '100us'", "period = '700us'")
		port := testnet.Must(net.Index().Link("S", "z"))
		net.Links[port].MaxGateEntries = entries
		plan := build(net, schedule.Options{}).Plan
		got := float64(plan.BestEffort()[port]) / float64(topo.Gbps)
		if violations := testnet.Must(plan.Check()); entries > 0 && len(plan.Gates[port]) > entries || math.Abs(got-share) > 1e-6 || len(violations) > 0 {
			t.Errorf("%d entries: %v leaves %g, want %g; %v", entries, plan.Gates[port], got, share, violations)
		}
	}
}

func TestALimitPacksFramesBackToBack(t *testing.T) {
	entries := func(limit int) (sum int) {
		net := testnet.Example("ba")
		for i := range net.Links {
			net.Links[i].MaxGateEntries = limit
		}
		for _, list := range build(net, schedule.Options{}).Plan.Gates {
			sum += len(list)
		}
		return sum
	}
	// No list comes near this limit, so only the placement differs.
	if free, packed := entries(0), entries(1000); 10*packed > 9*free {
		t.Errorf("%d entries in all without a limit, and %d with one", free, packed)
	}
}

func TestAllPortsShareOneBaseTime(t *testing.T) {
	net := testnet.Must(topo.Line(3, 2))
	net.Flows = []topo.Flow{{Name: "f", Talker: 3, Listeners: []topo.NodeID{4}, Size: 1500, Period: time.Millisecond, Deadline: time.Millisecond, Queue: 7}}
	plan := build(net, schedule.Options{}).Plan
	for i, hop := range plan.Hops[0][1:] {
		if list := plan.Gates[hop.Link]; hop.Start != time.Duration(i+1)*14_064 || list[0].Duration != hop.Start-596 || list[1].Gates != 0x80 {
			t.Errorf("hop %d starts at %v under %v", i+1, hop.Start, list)
		}
	}
}

func TestMergingFlowsKeepTheirWindowsInSimulation(t *testing.T) {
	net := star("period = '100us'", "period = '200us'", "period = '400us'")
	net.Flows[2].Talker = net.AddNode(topo.Node{Name: "c"})
	net.AddCable(topo.Link{From: net.Flows[2].Talker, To: 0, Rate: topo.Gbps, Processing: 2 * time.Microsecond})
	table := testnet.Scheduled(net)
	simulator := testnet.Must(sim.NewModel(table).Start(sim.Options{}))
	simulator.Run(4*time.Millisecond, func(card postcard.Postcard) {
		if rx, tx := table.Points[card.Point].Deviation(card); rx != 0 || tx != 0 {
			t.Errorf("%+v is off by %v and %v", card, rx, tx)
		}
	})
	for i, got := range simulator.Stats() {
		if want := (sim.FlowStats{Sent: 40 >> i, Received: 40 >> i, MinLatency: 26_128, MaxLatency: 26_128}); got != want {
			t.Errorf("flow %d: %+v", i, got)
		}
	}
}

func TestAListOfTwoEntriesStartsWithItsWindow(t *testing.T) {
	net := star("")
	for i := range net.Links {
		net.Links[i].MaxGateEntries = 2
	}
	if least := slices.Min(build(net, schedule.Options{}).Plan.BestEffort()); least < 970*topo.Mbps {
		t.Errorf("best effort keeps only %v", least)
	}
}
