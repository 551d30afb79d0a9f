package schedule_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// crowdedStar has three flows to one listener, on devices of one kind. All of its times are whole microseconds.
func crowdedStar(rng *rand.Rand, profile topo.Profile) *topo.Network {
	var flows []string
	for range 3 {
		size := seeded.Pick(rng, []int{125, 250, 375})
		period := seeded.Pick(rng, []int{4, 6, 8, 12, 16})
		flows = append(flows, fmt.Sprintf("size = %d\nperiod = '%dus'\ndeadline = '1ms'\nqueue = %d", size, period, 6+rng.IntN(2)))
	}
	net := star(flows...)
	net.Preamble, net.Gap, net.Margin, net.Grid = 0, 0, 0, time.Microsecond
	for id := range net.Nodes {
		net.SetProfile(topo.NodeID(id), profile)
	}
	return net
}

// somePlanPassesCheck tries all offsets, with gates that never shut.
func somePlanPassesCheck(net *topo.Network) bool {
	plan := &schedule.Plan{Network: net, Hops: make([][]schedule.Hop, len(net.Flows))}
	plan.Gates = make([]topo.GateList, len(net.Links))
	router := topo.NewRouter(net)

	var try func(id int) bool
	try = func(id int) bool {
		if id == len(net.Flows) {
			return len(testnet.Must(plan.Check())) == 0
		}
		flow := net.Flows[id]
		routes, _ := router.Routes(flow, 1)
		starts, _ := net.Timing(flow, routes[0])
		for offset := time.Duration(0); offset < flow.Period; offset += net.Grid {
			plan.Hops[id] = nil
			for i, link := range routes[0] {
				plan.Hops[id] = append(plan.Hops[id], schedule.Hop{Link: link, Start: offset + starts[i], Queue: flow.Queue})
			}
			if try(id + 1) {
				return true
			}
			if id == 0 { // only the times between the flows matter
				break
			}
		}
		return false
	}
	return try(0)
}

func TestInfeasibleIsWhatCheckRefusesUnderEachProfile(t *testing.T) {
	for _, profile := range append(topo.Profiles(), "") {
		answers := map[schedule.Status]int{}
		for number := range testnet.Effort(40, 15) {
			net := crowdedStar(seeded.Stream(1, "crowded", number), profile)
			result := build(net, schedule.Options{})
			answers[result.Status]++
			if exists := somePlanPassesCheck(net); exists != (result.Status == schedule.Scheduled) {
				t.Fatalf("profile %q, network %d: %s, but a plan exists: %v", profile, number, result.Status, exists)
			}
			if result.Status == schedule.Scheduled {
				wantValidPlan(t, result)
			}
		}
		if answers[schedule.Scheduled] == 0 || answers[schedule.Infeasible] == 0 || answers[schedule.Undecided] > 0 {
			t.Errorf("profile %q: %v", profile, answers)
		}
	}
}

func TestShortFramesOnDevicesWithGuardTimesAreScheduled(t *testing.T) {
	for _, file := range []string{"felix-n.toml", "line.toml"} {
		for _, profile := range []topo.Profile{"felix", "taprio"} {
			net := testnet.Must(topo.Load(testnet.Shared(t, "cases/plans/"+file)))
			for id := range net.Nodes {
				net.SetProfile(topo.NodeID(id), profile)
			}
			wantValidPlan(t, build(net, schedule.Options{}))
		}
	}
}
