package schedule_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// relay has the devices a to e on one switch. Its flows f0, f1, … go from a to b, from b to c, and so on, and make up one
// chain. Each flow is the inside of a TOML table, and so is the rest of the chain.
func relay(settings, chain string, flows ...string) *topo.Network {
	scenario := settings + `
switches = ["S"]
devices = ["a", "b", "c", "d", "e"]
links = [["a", "S"], ["b", "S"], ["c", "S"], ["d", "S"], ["e", "S"]]
`
	var names []string
	for i, flow := range flows {
		scenario += fmt.Sprintf("[[flows]]\ntalker = '%c'\nlistener = '%c'\n%s\n", 'a'+i, 'b'+i, flow)
		names = append(names, fmt.Sprintf("'f%d'", i))
	}
	scenario += fmt.Sprintf("[[chains]]\nflows = [%s]\n%s\n", strings.Join(names, ", "), chain)
	return testnet.Must(topo.Parse("relay.toml", []byte(scenario)))
}

// leastChain is two flows of one frame across one switch, with 50 µs to compute between them.
const leastChain = 2*(perHop+transmission) + 50*time.Microsecond + margin

func TestAChainCanUseUpItsDeadline(t *testing.T) {
	for _, settings := range []string{"", "no_wrap = true"} {
		chain := fmt.Sprintf("compute = '50us'\ndeadline = '%v'", leastChain+margin)
		result := build(relay(settings, chain, "release = '950us'", ""), schedule.Options{})
		wantValidPlan(t, result)

		sensor, actuator := result.Plan.Hops[0][0].Start, result.Plan.Hops[1][0].Start
		if want := sensor + perHop + transmission + 50*time.Microsecond + margin - time.Millisecond; actuator != want {
			t.Errorf("%s: the second flow starts at %v, want %v", settings, actuator, want)
		}
		if got := result.Plan.ChainLatencies(); !slices.Equal(got, []time.Duration{leastChain}) {
			t.Errorf("%s: the chain takes %v, want %v", settings, got, leastChain)
		}
	}
}

func TestAChainKeepsClearOfItsDeadlineWhereThereIsRoom(t *testing.T) {
	result := build(relay("", "compute = '50us'\ndeadline = '400us'", "period = '1ms'", "period = '500us'"), schedule.Options{})
	wantValidPlan(t, result)
	if got := result.Plan.ChainLatencies()[0]; got > leastChain+20*time.Microsecond {
		t.Errorf("the chain takes %v, where %v would do", got, leastChain)
	}
}

func TestAChainThatIsTooSlowIsProvedSo(t *testing.T) {
	net := relay("", fmt.Sprintf("compute = '50us'\ndeadline = '%v'", leastChain+margin-1), "", "")
	result := build(net, schedule.Options{})
	want := fmt.Sprintf("chain f0→f1 takes at least %v", leastChain+margin)
	if result.Status != schedule.Infeasible || !strings.Contains(result.Conflict.Reason, want) {
		t.Errorf("%s: %+v", result.Status, result.Conflict)
	}
}

func TestCheckFindsAChainThatMissesItsTurn(t *testing.T) {
	net := relay("", "compute = '50us'\ndeadline = '500us'", "release = '0us'", "release = '76us'")
	chains := net.Chains
	net.Chains = nil
	plan := build(net, schedule.Options{}).Plan

	plan.Network.Chains = chains // the second flow is 0.6 µs too early, so the chain takes a period more
	violations := testnet.Must(plan.Check())
	if len(violations) != 1 || violations[0].Rule != schedule.ChainRule || !strings.Contains(violations[0].Message, "1.102128ms") {
		t.Errorf("got %v", violations)
	}
	_, err := schedule.Build(t.Context(), plan.Network, schedule.Options{Keep: plan})
	testnet.WantError(t, err, "chain f0→f1 takes", "as the plan to keep has it")
}

func TestChainsOfMessagesAndFrequenciesHold(t *testing.T) {
	for _, flows := range [][]string{
		{"period = '4800Hz'\nsize = 100", "period = '4800Hz'\nsize = 100", "period = '4800Hz'\nsize = 100"},
		{"message = 9000\nperiod = '2ms'", "period = '500us'", "frames = 3\nperiod = '2ms'"},
	} {
		result := build(relay("", "compute = '20us'\ndeadline = '260us'", flows...), schedule.Options{})
		wantValidPlan(t, result)
	}
}

// someOffsetsMeetTheChain tries all offsets of a relay's flows, which share no link.
func someOffsetsMeetTheChain(net *topo.Network) bool {
	plan := &schedule.Plan{Network: net, Hops: make([][]schedule.Hop, len(net.Flows))}
	router := topo.NewRouter(net)
	var try func(id int) bool
	try = func(id int) bool {
		if id == len(net.Flows) {
			return plan.ChainLatencies()[0]+net.Margin <= net.Chains[0].Deadline
		}
		flow := net.Flows[id]
		routes, _ := router.Routes(flow, 1)
		starts, _ := net.Timing(flow, routes[0])
		for offset := net.Offsets(flow).Earliest; offset <= net.Offsets(flow).Latest; offset += net.Grid {
			plan.Hops[id] = []schedule.Hop{{Link: routes[0][0], Start: offset}, {Link: routes[0][1], Start: offset + starts[1]}}
			if try(id + 1) {
				return true
			}
		}
		return false
	}
	return try(0)
}

func TestChainsAgreeWithBruteForce(t *testing.T) {
	answers := map[schedule.Status]int{}
	testnet.Check(t, func(t *rapid.T) {
		var flows []string
		for range rapid.IntRange(2, 4).Draw(t, "flows") {
			period := rapid.SampledFrom([]int{20, 40, 80}).Draw(t, "period")
			earliest := 2 * rapid.IntRange(0, period/2-1).Draw(t, "earliest")
			latest := min(earliest+2*rapid.IntRange(0, 6).Draw(t, "width"), period-2)
			flows = append(flows, fmt.Sprintf("size = 100\nperiod = '%dus'\nrelease = ['%dus', '%dus']", period, earliest, latest))
		}
		chain := fmt.Sprintf("compute = '%dus'\ndeadline = '%dus'",
			rapid.IntRange(0, 30).Draw(t, "compute"), rapid.IntRange(5, 40*len(flows)).Draw(t, "deadline"))
		net := relay("grid = '2us'", chain, flows...)

		method := rapid.SampledFrom([]schedule.Method{schedule.Auto, schedule.SAT}).Draw(t, "solver")
		result := build(net, schedule.Options{Solver: method})
		answers[result.Status]++
		possible := someOffsetsMeetTheChain(net)
		switch {
		case result.Status == schedule.Infeasible && possible:
			t.Fatalf("some offsets do, against %+v", result.Conflict)
		case result.Status == schedule.Undecided && possible && len(flows) == 2:
			t.Fatalf("some offsets do, but none was found: %+v", result.Conflict)
		case result.Status == schedule.Scheduled:
			if violations := testnet.Must(result.Plan.Check()); len(violations) > 0 || !possible {
				t.Fatalf("possible: %v; %v", possible, violations)
			}
		}
	})
	if answers[schedule.Scheduled] == 0 || answers[schedule.Infeasible] == 0 {
		t.Errorf("the answers are %v", answers)
	}
	t.Log(answers)
}
