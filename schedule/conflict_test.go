package schedule_test

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

func build(net *topo.Network, options schedule.Options) schedule.Result {
	return testnet.Must(schedule.Build(context.Background(), net, options))
}

// ringCut sends flows from two devices across a ring of four switches, whose cables are ten times slower than theirs.
func ringCut(flows int) *topo.Network {
	text := `margin = 0
switches = ["A", "B", "C", "D"]
devices = ["x", "y"]
links = [{ between = ["x", "A"], rate = "10Gbps" }, { between = ["y", "C"], rate = "10Gbps" }, ["A", "B"], ["B", "C"], ["C", "D"], ["D", "A"]]
`
	return testnet.Must(topo.Parse("ring.toml", []byte(text+strings.Repeat("[[flows]]\ntalker = 'x'\nlistener = 'y'\nperiod = '60us'\n", flows))))
}

// slowEdge makes a mesh's switches store and forward what comes from the devices, and cut through otherwise.
const slowEdge = "100Mbps"

// mesh has flows between opposite corners of a square of switches, which has very many routes of one length.
func mesh(side int, edgeRate string, flows ...string) *topo.Network {
	var switches, devices, links []string
	for i := range side * side {
		switches, devices = append(switches, fmt.Sprintf("'s%d'", i)), append(devices, fmt.Sprintf("'d%d'", i))
		links = append(links, fmt.Sprintf("{ between = ['d%d', 's%[1]d'], rate = '%s' }", i, cmp.Or(edgeRate, "1Gbps")))
		for _, next := range []int{i + 1, i + side} {
			if next < side*side && (next != i+1 || next%side != 0) {
				links = append(links, fmt.Sprintf("['s%d', 's%d']", i, next))
			}
		}
	}
	text := fmt.Sprintf("switches = [%s]\ndevices = [%s]\nlinks = [%s]\ndefaults.cut_through = 24\n", strings.Join(switches, ","), strings.Join(devices, ","), strings.Join(links, ","))
	for _, flow := range flows {
		text += fmt.Sprintf("[[flows]]\ntalker = 'd0'\nlistener = 'd%d'\n%s\n", side*side-1, flow)
	}
	return testnet.Must(topo.Parse("mesh.toml", []byte(text)))
}

func TestCutThroughWithMixedRatesFindsTheFastestRoute(t *testing.T) {
	net := mesh(7, slowEdge, "")
	want := (120_640 + 2000) + 12*(192+2000) + 120_640*time.Nanosecond
	if plan := build(net, schedule.Options{}).Plan; plan == nil || topo.NewRouter(net).Latency(net.Flows[0]) != want || len(plan.Hops[0]) != 14 {
		t.Errorf("the latency is %v, want %v; the plan is %v", topo.NewRouter(net).Latency(net.Flows[0]), want, plan)
	}
}

func TestBroadcastsThatOverloadAMeshAreRefuted(t *testing.T) {
	net := mesh(4, "", slices.Repeat([]string{"period = '150us'\ndeadline = '1ms'"}, 16)...)
	for i := range net.Flows {
		flow := &net.Flows[i]
		flow.Talker, flow.Listeners = topo.NodeID(16+i), nil
		for k := 1; k < 16; k++ {
			flow.Listeners = append(flow.Listeners, topo.NodeID(16+(i+k)%16))
		}
	}
	if result := build(net, schedule.Options{}); result.Status != solver.Infeasible || len(result.Conflict.Flows) != 12 {
		t.Errorf("%s: %+v", result.Status, result.Conflict)
	}
}

func TestAConflictIsMinimalAndSaysWhatWouldHelp(t *testing.T) {
	const every30 = "period = '30us'\ndeadline = '1ms'"
	for _, c := range []struct {
		net            *topo.Network
		reason, remedy string
	}{
		{star("", "deadline = '20us'"), "flow f1 takes 26.128µs on its fastest route, over its deadline of 20µs", "raise its deadline to 26.128µs"},
		{star("period = '13us'\ndeadline = '1ms'"), "its window takes 13.16µs, more than its period of 13µs", "raise its period to 13.16µs"},
		{star(every30, every30, "", every30), "port a→S cannot hold flows f0, f2: their windows take", "make the period of f2 a multiple of 30µs, such as 990µs"},
		{star(every30, every30, every30, every30), "port S→z cannot hold flows f0, f1, f2: on any routes their windows there need 39.48µs in every 30µs", "32% more"},
		{star("period = '999983ns'", "period = '1000003ns'"), "take 13.16µs + 13.16µs, more than 1ns, the gcd", "a multiple of 999.983µs"},
		{ringCut(11), "need 9 slots of 12.16µs in every 60µs, and there is room for 4 + 4.", "any one of these 9 flows"},
		{star(every30, "period = '60us'", "period = '60us'\nsize = 500", "period = '120us'"), "leave 16.84µs free in each, and the other windows (1 × 13.16µs every 60µs, 1 × 5.16µs every 60µs, 1 × 13.16µs every 120µs)", "speed up"},
		// Each pair fits into the gcd of 30 µs, but the three together do not.
		{star("period = '60us'", "period = '90us'", "period = '900us'\nsize = 64", "period = '150us'"), "the frames of flows f0, f1, f3 apart; most of them meet at port S→z", "divide one another"},
		{star("release = '5us'", "", "release = ['0us', '10us']"), "flows f0, f2: their offsets confine windows of 26.32µs in all to the 23.16µs from -596ns", "widen the release of flows f0, f2"},
		{star(slices.Repeat([]string{"release = ['0us', '100us']"}, 9)...), "confine windows of 118.44µs in all to the 113.16µs", "any one of these 9 flows"},
		{mesh(5, "", "release = '0us'", "release = '0us'"), "port d0→s0 cannot hold flows f0, f1", "widen the release"},
		{mesh(5, "", "period = '10us'\ndeadline = '1ms'"), "its window takes 13.16µs, more than its period of 10µs", "raise its period"},
		{mesh(5, slowEdge, "period = '1ms'", "period = '1100us'"), "more than 100µs, the gcd", "a multiple of 1ms"},
	} {
		result := build(c.net, schedule.Options{})
		conflict := result.Conflict
		if result.Status != solver.Infeasible || !conflict.Minimal || !strings.Contains(conflict.Reason+".", c.reason) || !strings.Contains(fmt.Sprint(conflict.Remedies), c.remedy) {
			t.Errorf("got %s: %+v\nwant %s; %s", result.Status, conflict, c.reason, c.remedy)
			continue
		}
		for i := 0; i < len(conflict.Flows) && len(conflict.Flows) > 1; i++ {
			if rest := build(c.net.Only(slices.Delete(slices.Clone(conflict.Flows), i, i+1)), schedule.Options{}); rest.Plan == nil || len(testnet.Must(rest.Plan.Check())) > 0 {
				t.Errorf("%s: without its flow %d the conflict is %s", c.reason, i, rest.Status)
			}
		}
	}
}

// Many switches lie side by side, so each flow has far more routes than are listed at first.
func TestAProofMustCoverEveryRoute(t *testing.T) {
	parallel := func(ways int, detour bool) *topo.Network {
		net := topo.Ethernet("parallel")
		add := func(name string, isSwitch bool) topo.NodeID {
			return net.AddNode(topo.Node{Name: name, Switch: isSwitch})
		}
		join := func(a, b topo.NodeID, rate topo.Rate, delay time.Duration) {
			net.AddCable(topo.Link{From: a, To: b, Rate: rate, Propagation: delay})
		}
		talker, left, middle, right, listener := add("t", false), add("L", true), add("M", true), add("R", true), add("l", false)
		join(talker, left, 10*topo.Gbps, 0)
		for i := range ways {
			between := add(fmt.Sprint(i), true)
			join(left, between, 10*topo.Gbps, 0)
			join(between, middle, 10*topo.Gbps, 0)
		}
		join(middle, right, topo.Gbps, 0)
		join(right, listener, 10*topo.Gbps, 0)
		if detour { // round M→R, but slower than all other routes
			join(left, right, topo.Gbps, 100*time.Microsecond)
		}
		for i := range 3 {
			net.Flows = append(net.Flows, topo.Flow{
				Name: fmt.Sprint(i), Talker: talker, Listeners: []topo.NodeID{listener}, Size: 1500, Period: 30 * time.Microsecond, Deadline: time.Millisecond,
			})
		}
		return net
	}
	if result := build(parallel(30, true), schedule.Options{}); result.Status != solver.Scheduled {
		t.Errorf("the 31st route has room, yet it is %s", result.Status)
	}
	if result := build(parallel(300, false), schedule.Options{}); result.Status != solver.Infeasible {
		t.Errorf("all 300 routes cross one overloaded link, yet it is %s", result.Status)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if result := testnet.Must(schedule.Build(ctx, parallel(300, true), schedule.Options{})); result.Status == solver.Infeasible {
		t.Errorf("the 301st route has room, yet: %s", result.Conflict.Reason)
	}
}

func TestPartialPlacesWhatFitsAndListsTheRest(t *testing.T) {
	net := ringCut(11)
	net.Flows[3].Deadline = 1
	net.Flows[5].Deadline = time.Millisecond
	result := build(net, schedule.Options{Partial: true})
	if result.Status != solver.Infeasible || len(result.Unplaced) != 3 || !slices.Contains(result.Unplaced, 3) || len(result.Plan.Hops) != 8 || len(testnet.Must(result.Plan.Check())) > 0 {
		t.Errorf("%s, without %v", result.Status, result.Unplaced)
	}
}
