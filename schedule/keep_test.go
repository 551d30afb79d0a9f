package schedule_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

func TestKeptFlowsDoNotMove(t *testing.T) {
	running := build(testnet.Example("ring6"), schedule.Options{Solver: solver.SAT}).Plan // not where first fit would put them
	next := testnet.Example("ring6")
	if err := next.AddRandomFlows(220, 2); err != nil {
		t.Fatal(err)
	}
	next.Flows = slices.Delete(next.Flows, 0, 5)
	next.Flows[0].Size = 700
	slices.Reverse(next.Links) // ids mean nothing across scenarios

	result := build(next, schedule.Options{Keep: running})
	if result.Plan == nil || len(testnet.Must(result.Plan.Check())) > 0 || len(result.Kept) != 24 || !slices.Equal(result.Changed, []topo.FlowID{0}) {
		t.Fatalf("%s, kept %v, changed %v", result.Status, result.Kept, result.Changed)
	}
	starts := func(plan *schedule.Plan, id topo.FlowID) map[string]time.Duration {
		byPort := map[string]time.Duration{}
		for _, hop := range plan.Hops[id] {
			byPort[plan.Network.PortName(hop.Link)] = hop.Start
		}
		return byPort
	}
	for _, id := range result.Kept {
		if got, want := starts(result.Plan, id), starts(running, id+5); !reflect.DeepEqual(got, want) {
			t.Errorf("%s moved from %v to %v", next.Flows[id].Name, want, got)
		}
	}
}

func TestAKeptFlowInTheWayIsNamedAndStays(t *testing.T) {
	running, next := build(star(""), schedule.Options{}).Plan, star("", "release = '0us'\nperiod = '500us'", "")
	result := build(next, schedule.Options{Keep: running, Partial: true})
	if result.Status != solver.Infeasible || !slices.Equal(result.Unplaced, []topo.FlowID{1}) || !strings.Contains(result.Conflict.Remedies[0], "let flow f0 move") {
		t.Errorf("%s without %v: %+v", result.Status, result.Unplaced, result.Conflict)
	}
	if held := build(testnet.Must(running.PinKept(next)), schedule.Options{}); held.Status != solver.Infeasible || next.Flows[0].Release != nil {
		t.Errorf("with f0 pinned in a copy of the scenario it is %s", held.Status)
	}
}

func TestAFlowThatCannotStayIsAnError(t *testing.T) {
	running := build(star(""), schedule.Options{}).Plan
	slower := star("")
	slower.Links[0].Processing++
	for want, net := range map[string]*topo.Network{
		"late for a hop": slower, "over its deadline": star("deadline = '20us'"), "outside its release": star("release = '1us'"),
	} {
		_, err := schedule.Build(t.Context(), net, schedule.Options{Keep: running})
		testnet.WantError(t, err, `flow "f0" cannot stay`, want)
	}
}
