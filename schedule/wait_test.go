package schedule_test

import (
	"bytes"
	"context"
	"slices"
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

var mayWait = schedule.Options{Wait: true}

const (
	fastFlow   = "name = 'ctl'\nsize = 100\nperiod = '500us'"
	cameraFlow = "name = 'cam'\nsize = 1500\nperiod = '33.333ms'"
)

// untimed marks some flows of a network as untimed.
func untimed(net *topo.Network, flows ...topo.FlowID) *topo.Network {
	for _, id := range flows {
		net.Flows[id].Untimed = true
	}
	return net
}

func waitingPlan(t *testing.T, net *topo.Network) *schedule.Plan {
	t.Helper()
	result := build(net, mayWait)
	wantValidPlan(t, result)
	return result.Plan
}

func TestACameraBesideAControlLoopIsHeldByItsTalker(t *testing.T) {
	net := star(fastFlow, cameraFlow)
	refusal := build(net, schedule.Options{})
	if refusal.Status != schedule.Infeasible || !strings.Contains(strings.Join(refusal.Conflict.Remedies, "\n"), "--wait") {
		t.Errorf("without waiting: %s, %+v", refusal.Status, refusal.Conflict)
	}

	plan := waitingPlan(t, net)
	// The periods have a gcd of 1 µs, so a frame can miss a slot by that much.
	want := []schedule.Wait{{Flow: 1, Port: portOf(net, "b", "S"), Queue: 7, Longest: 499 * time.Microsecond}}
	if got := plan.Waits(); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if cycle := plan.Gates[portOf(net, "S", "z")].Cycle(); cycle != 500*time.Microsecond {
		t.Errorf("the shared port has a cycle of %v", cycle)
	}
}

func TestNothingWaitsIfNothingMust(t *testing.T) {
	net := star(fastFlow, "period = '2ms'")
	if got, want := build(net, mayWait).Plan.Digest(), build(net, schedule.Options{}).Plan.Digest(); got != want {
		t.Error("the plan differs from the one without waiting")
	}
}

func TestAHoldCountsAgainstDeadlineAndJitter(t *testing.T) {
	for bound, longest := range map[string]time.Duration{
		"deadline = '200us'": (200 - 26) * time.Microsecond, // the way takes 26 µs
		"jitter = '100us'":   100 * time.Microsecond,
	} {
		waits := waitingPlan(t, star(fastFlow+"\njitter = '0us'", cameraFlow+"\n"+bound)).Waits()
		if len(waits) != 1 || waits[0].Longest > longest {
			t.Errorf("%s: %+v", bound, waits)
		}
	}
}

func TestAWaitKeepsTheMarginClearOfTheDeadline(t *testing.T) {
	for _, talker := range []string{"", "timed = false", "release = '0us'"} {
		net := star(fastFlow+"\njitter = '0us'", cameraFlow+"\ndeadline = '200us'\n"+talker)
		net.Margin = 5 * time.Microsecond
		plan := waitingPlan(t, net)
		plan.Network.Flows[1].Deadline -= net.Margin
		if violations := testnet.Must(plan.Check()); len(violations) > 0 || len(plan.Waits()) != 1 {
			t.Errorf("%q: %v, with the waits %v", talker, violations, plan.Waits())
		}
	}
}

func TestListsWithQueuesAreFittedToTheirDevices(t *testing.T) {
	for _, profile := range []topo.Profile{"felix", "taprio"} {
		for _, rate := range []topo.Rate{100_000_000, 1_000_000_000} {
			net := untimed(star("", "", ""), 0, 2)
			for id := range net.Nodes {
				net.Nodes[id].Profile = profile
			}
			for id := range net.Links {
				net.Links[id].Rate = rate
			}
			for id := range net.Flows {
				net.Flows[id].Size = 200
			}
			list := waitingPlan(t, net).Gates[portOf(net, "S", "z")]
			if !slices.ContainsFunc(list, func(entry topo.GateEntry) bool { return entry.Gates.Open(0) }) {
				t.Errorf("%s at %v: %v leaves best effort nothing", profile, rate, list)
			}
		}
	}

	net := untimed(star("", ""), 0)
	net.Links[portOf(net, "S", "z")].MaxGateEntries = 2
	if _, err := schedule.Build(t.Context(), net, mayWait); err == nil || !strings.Contains(err.Error(), "over the limit of 2") {
		t.Errorf("with too few entries: %v", err)
	}
}

func TestAChainMovesAsideForFlowsWithARelease(t *testing.T) {
	net := star("release = '0us'", "release = '0us'", "name = 'x'", "name = 'y'")
	net.Flows[2].Listeners = []topo.NodeID{net.Flows[3].Talker}
	net.Chains = []topo.Chain{{Flows: []string{"x", "y"}, Deadline: 900 * time.Microsecond}}
	if waits := waitingPlan(t, net).Waits(); len(waits) != 1 || waits[0].Flow > 1 {
		t.Errorf("got %+v, want one of the flows with a release", waits)
	}
}

func TestOnlyWhatNoWaitingEndsIsInfeasible(t *testing.T) {
	const busy = "period = '20us'\ndeadline = '1ms'"
	for _, c := range []struct {
		net    *topo.Network
		status schedule.Status
		reason string
	}{
		{star(busy, busy), schedule.Infeasible, "121.6% of its time, whether or not they wait"},
		{star("deadline = '20us'"), schedule.Infeasible, "over its deadline"},
		{star(fastFlow+"\njitter = '0us'", cameraFlow+"\njitter = '0us'"), schedule.Undecided, "no slots were found"},
		{untimed(star("name = 'm'\nsize = 200\nmin_size = 64\nframes = 2"), 0), schedule.Undecided, "flow m is not timed, and two"},
		{untimed(star(slices.Repeat([]string{""}, 8)...), 0, 1, 2, 3, 4, 5, 6, 7), schedule.Undecided, "S→z has no queue left"},
	} {
		result := build(c.net, mayWait)
		if result.Status != c.status || !strings.Contains(result.Conflict.Reason, c.reason) {
			t.Errorf("got %s, %+v; want %s, %s", result.Status, result.Conflict, c.status, c.reason)
		}
	}

	partial := build(star(busy, busy, cameraFlow), schedule.Options{Wait: true, Partial: true})
	wantValidPlan(t, partial)
	if len(partial.Unplaced) == 0 || len(partial.Unplaced) == 3 {
		t.Errorf("a partial plan leaves out %v", partial.Unplaced)
	}
}

func TestAnUntimedFlowWaitsInAQueueOfItsOwn(t *testing.T) {
	net := untimed(star(fastFlow, "period = '1ms'"), 1)
	if _, err := schedule.Build(t.Context(), net, schedule.Options{}); err == nil || !strings.Contains(err.Error(), "--wait") {
		t.Errorf("without waiting: %v", err)
	}

	net.Traffic = []topo.Traffic{{Name: "video", Talker: 1, Listener: 3, Size: 1500, Priority: 6, Pattern: topo.LineRate}}
	plan := waitingPlan(t, net)
	if waits := plan.Waits(); len(waits) != 1 || waits[0].Port != portOf(net, "S", "z") || waits[0].Queue != 5 {
		t.Errorf("got %+v, want queue 5 at the switch", waits)
	}
	if list := plan.Gates[portOf(net, "b", "S")]; len(list) > 0 {
		t.Errorf("a talker that keeps no time has the list %v", list)
	}
}

func TestFlowsWhoseReleasesCollideShareAQueueAtDifferentTimes(t *testing.T) {
	const early, late = "release = '0us'\njitter = '0us'", "release = '500us'"
	net := star(early, early, late, late)
	waits := waitingPlan(t, net).Waits()
	if len(waits) != 2 {
		t.Fatalf("got %+v", waits)
	}
	for _, wait := range waits {
		if !wait.Queued || wait.Port != portOf(net, "S", "z") || wait.Queue != 6 {
			t.Errorf("got %+v, want queue 6 at the switch", wait)
		}
	}
}

func TestHeldFlowsAreKeptInPlace(t *testing.T) {
	running := waitingPlan(t, untimed(star(fastFlow, cameraFlow, "", "period = '3ms'"), 3))
	net := untimed(star(fastFlow, cameraFlow, "", "period = '3ms'", "period = '777us'"), 3)
	if _, err := schedule.Build(t.Context(), net, schedule.Options{Keep: running}); err == nil {
		t.Error("held flows are kept without waiting")
	}

	next := build(net, schedule.Options{Wait: true, Keep: running})
	wantValidPlan(t, next)
	for id, hops := range running.Hops {
		for i, hop := range hops {
			period := net.Flows[id].Period
			if now := next.Plan.Hops[id][i]; now.Queue != hop.Queue || now.StartOf(99, period) != hop.StartOf(99, period) {
				t.Errorf("flow %d has moved from %+v to %+v", id, hop, now)
			}
		}
	}

	net.Flows[1].Deadline = 100 * time.Microsecond
	_, err := schedule.Build(t.Context(), net, schedule.Options{Wait: true, Keep: running})
	if err == nil || !strings.Contains(err.Error(), "over its deadline") {
		t.Errorf("with a deadline that the hold breaks: %v", err)
	}
}

func TestCheckFindsWhatIsWrongWithAHold(t *testing.T) {
	const cam, sensor = 1, 3
	for name, c := range map[string]struct {
		spoil func(*schedule.Plan)
		want  schedule.Rule
	}{
		"deadline": {func(p *schedule.Plan) { p.Network.Flows[cam].Deadline = 100 * time.Microsecond }, schedule.DeadlineRule},
		"jitter":   {func(p *schedule.Plan) { p.Network.Flows[cam].Jitter = new(time.Microsecond) }, schedule.JitterRule},
		"period":   {func(p *schedule.Plan) { p.Network.Flows[cam].Period = 111 * time.Microsecond }, schedule.HoldRule},
		"late hop": {func(p *schedule.Plan) { p.Hops[cam][1].Start++ }, schedule.HoldRule},
		"untimed":  {func(p *schedule.Plan) { p.Network.Flows[0].Untimed = true }, schedule.HoldRule},
		"slot without a window": {func(p *schedule.Plan) {
			hold := p.Hops[cam][0].Hold
			hold.Slots = append(hold.Slots, hold.Cycle-100*time.Microsecond)
		}, schedule.GateRule},
		"shared queue": {func(p *schedule.Plan) { p.Hops[0][1].Queue = p.Hops[sensor][0].Queue }, schedule.GateRule},
		"open gate": {func(p *schedule.Plan) {
			list := p.Gates[p.Hops[sensor][0].Link]
			list[len(list)-2].Gates |= p.Hops[sensor][0].Queue.Gate()
			list[len(list)-1].Gates |= p.Hops[sensor][0].Queue.Gate()
		}, schedule.IsolationRule},
		"company": {func(p *schedule.Plan) { p.Hops[cam][0].Queue = p.Hops[sensor][0].Queue }, schedule.IsolationRule},
	} {
		plan := waitingPlan(t, untimed(star(fastFlow, cameraFlow, "", "period = '3ms'"), sensor))
		c.spoil(plan)
		violations := testnet.Must(plan.Check())
		if !slices.ContainsFunc(violations, func(v schedule.Violation) bool { return v.Rule == c.want }) {
			t.Errorf("%s: got %v, want the rule %s", name, violations, c.want)
		}
	}
}

func TestTheLongestWaitIsThatOfSomeFrame(t *testing.T) {
	for seed := range int64(10) {
		plan := waitingPlan(t, nonHarmonicNetwork(seed, 0.2))
		for _, wait := range plan.Waits() {
			var longest time.Duration
			for frame := range plan.PatternLength(wait.Flow) {
				longest = max(longest, plan.Hops[wait.Flow][0].Hold.Of(frame, plan.Network.Flows[wait.Flow].Period))
			}
			if longest != wait.Longest {
				t.Fatalf("seed %d: %+v, but its frames wait for up to %v", seed, wait, longest)
			}
		}
	}
}

// awkwardNetwork draws a network in which some flows must wait, for any of the reasons that there are.
func awkwardNetwork(t *rapid.T) *topo.Network {
	net := testnet.Network(t)
	for i := range net.Links {
		net.Links[i].MaxGateEntries = 0
	}
	for id := range net.Flows {
		flow := &net.Flows[id]
		flow.Period = rapid.SampledFrom([]time.Duration{400, 500, 333, 1111, 3333}).Draw(t, "period") * time.Microsecond
		switch rapid.IntRange(0, 5).Draw(t, "frames") {
		case 0:
			flow.Frames = 3
		case 1:
			flow.Message = 2*flow.Size - 30
		case 2:
			flow.MinSize = max(flow.Size/2, topo.MinFrame)
		}
		if rapid.IntRange(0, 4).Draw(t, "frequency") == 0 {
			flow.SetFrequency(300, time.Second)
		}
		switch rapid.IntRange(0, 5).Draw(t, "talker") {
		case 0:
			flow.Untimed, flow.Release = true, nil
		case 1:
			flow.Release = &topo.Release{Earliest: 10 * time.Microsecond, Latest: 10 * time.Microsecond}
		case 2:
			flow.Jitter = new(flow.Period / 2)
		}
		flow.Deadline = flow.Period
	}
	return net
}

// A sighting is one frame at one point.
type sighting struct {
	point postcard.PointID
	seq   postcard.Seq
}

// simulate runs a plan, wants every frame in time, and returns when each has come to each point.
func simulate(t *rapid.T, model *sim.Model, options sim.Options) map[sighting]postcard.Postcard {
	seen := map[sighting]postcard.Postcard{}
	tap := func(card postcard.Postcard) { seen[sighting{card.Point, card.Seq}] = card }
	simulator := testnet.Must(model.Start(options))
	simulator.Run(30*time.Millisecond, tap)
	simulator.Drain(tap)
	for flow, stats := range simulator.Stats() {
		if stats.Late > 0 || len(options.Faults) == 0 && stats.Received != stats.Sent {
			t.Fatalf("flow %d: %+v", flow, stats)
		}
	}
	return seen
}

func TestPlansThatWaitRunAsPlannedAndKeepFlowsIsolated(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := awkwardNetwork(t)
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		plan := testnet.Must(schedule.Build(ctx, net, schedule.Options{Wait: true, Partial: true})).Plan
		if plan == nil {
			t.Skip("no flow can be placed")
		}
		if violations := testnet.Must(plan.Check()); len(violations) > 0 {
			t.Fatalf("the plan fails its check: %v", violations)
		}
		var file bytes.Buffer
		if err := plan.Write(&file); err != nil {
			t.Fatal(err)
		}
		plan = testnet.Must(schedule.Read("plan", &file))

		table := testnet.Must(postcard.NewTimetable(plan))
		model := sim.NewModel(table)
		options := sim.Options{Seed: rapid.Int64().Draw(t, "phases")}
		healthy := simulate(t, model, options)
		for at, card := range healthy {
			point := &table.Points[at.point]
			flow := &plan.Network.Flows[point.Flow]
			mayComeEarly := flow.MinSize != 0 || flow.Stated().Message != 0 && flow.Stated().Release != nil
			if _, rx, _ := point.Planned(at.seq); card.Rx != rx && !flow.Untimed && !mayComeEarly && len(flow.Listeners) == 1 {
				t.Fatalf("flow %s: %+v, planned for %v", flow.Name, card, rx)
			}
		}

		// For a third of its period, a flow loses its frames at any one of its ports.
		victim := topo.FlowID(rapid.IntRange(0, len(plan.Hops)-1).Draw(t, "victim"))
		hop := rapid.SampledFrom(plan.Hops[victim]).Draw(t, "hop")
		period := plan.Network.Flows[victim].Stated().Period
		options.Faults = []sim.Fault{{Kind: sim.Drop, Port: hop.Link, Flow: victim, From: hop.Start, For: period / 3}}
		faulty := simulate(t, model, options)

		lost := plan.Network.Flows[victim].Stated()
		for at, card := range healthy {
			flow := plan.Network.Flows[table.Points[at.point].Flow].Stated()
			sharesUplink := flow.Untimed && lost.Untimed && flow.Talker == lost.Talker // which no gate can prevent
			if card != faulty[at] && flow != lost && !sharesUplink {
				t.Fatalf("flow %s has moved from %+v to %+v", flow.Name, card, faulty[at])
			}
		}
	})
}

func TestChainsAreBookedOnTheRoutesThatTheyTake(t *testing.T) {
	// A cable between the switches has room for only one of the two large flows.
	net := testnet.Must(topo.Parse("cables.toml", []byte(`
switches = ["S", "T"]
devices = ["a", "b", "y", "z"]
links = [["a", "S"], ["b", "S"], ["S", "T"], ["S", "T"], ["T", "y"], ["T", "z"]]
flows = [
  { name = "ay", talker = "a", listener = "y", period = "20us", deadline = "1ms" },
  { name = "bz", talker = "b", listener = "z", period = "20us", deadline = "1ms" },
  { name = "yz", talker = "y", listener = "z", size = 64, period = "1ms" },
  { name = "zy", talker = "z", listener = "y", size = 64, period = "1ms" },
  { talker = "a", listener = "b", size = 64, period = "1ms", timed = false },
]
chains = [{ flows = ["ay", "yz"], deadline = "1ms" }, { flows = ["bz", "zy"], deadline = "1ms" }]
`)))
	waitingPlan(t, net)
}
