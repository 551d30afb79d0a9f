package schedule_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

var objectives = []schedule.Objective{schedule.LatencyObjective, schedule.MakespanObjective, schedule.EntriesObjective}

// minimized builds a plan with an objective, which must end by itself, pass its check and keep within its bounds.
func minimized(t *testing.T, net *topo.Network, options schedule.Options) schedule.Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second) // only against a hang
	defer cancel()
	result := testnet.Must(schedule.Build(ctx, net, options))
	wantValidPlan(t, result)
	if ctx.Err() != nil {
		t.Errorf("the run went on until its limit: %+v", result.Minimized)
	}
	if m := result.Minimized; m.LowerBound > m.Value || m.Value > m.First || m.SumLowerBound > m.Sum {
		t.Fatalf("%+v", m)
	}
	return result
}

// tinyTriangle has three flows on a triangle of switches. Its grid is so coarse that every offset can be tried.
func tinyTriangle(number int) *topo.Network {
	rng := seeded.Stream(1, "test", number)
	scenario := `
margin = 0
grid = "4us"
switches = ["A", "B", "C"]
devices = ["a", "b", "c", "d"]
links = [["a", "A"], ["b", "B"], ["c", "A"], ["d", "B"], ["A", "B"], ["B", "C"], ["C", "A"]]
`
	for range 3 {
		scenario += fmt.Sprintf("[[flows]]\ntalker = %q\nlisteners = %s\nperiod = '%dus'\nsize = %d\nqueue = %d\n",
			seeded.Pick(rng, []string{"a", "c"}), seeded.Pick(rng, []string{"['b']", "['d']", "['d']", "['b', 'd']"}),
			seeded.Pick(rng, []int{24, 24, 48}), seeded.Pick(rng, []int{200, 700, 1000}), 6+rng.IntN(2))
		scenario += "deadline = '100us'\n"
	}
	return testnet.Must(topo.Parse("triangle.toml", []byte(scenario)))
}

// A figure is an objective's value, and for entries the sum.
type figure [2]int64

// figuresOf works the objectives out for a plan of single frames, in the order of objectives.
func figuresOf(plan *schedule.Plan) (figures [3]figure) {
	for id, flow := range plan.Network.Flows {
		_, latency := plan.Network.Timing(flow, plan.Route(topo.FlowID(id)))
		figures[0][0] += int64(latency)
		figures[1][0] = max(figures[1][0], int64(plan.Hops[id][0].Start+latency))
	}
	for _, list := range plan.Gates {
		figures[2] = figure{max(figures[2][0], int64(len(list))), figures[2][1] + int64(len(list))}
	}
	return figures
}

// bestFigures pins the flows to every route and offset in turn, and returns the best figures of the plans that result.
func bestFigures(net *topo.Network) (best [3]figure) {
	for i := range best {
		best[i][0] = math.MaxInt64
	}
	router := topo.NewRouter(net)
	var extend func(pinned []topo.Flow)
	extend = func(pinned []topo.Flow) {
		if len(pinned) == len(net.Flows) {
			whole := *net
			whole.Flows = pinned
			for i, each := range figuresOf(build(&whole, schedule.Options{}).Plan) {
				if slices.Compare(each[:], best[i][:]) < 0 {
					best[i] = each
				}
			}
			return
		}
		flow := net.Flows[len(pinned)]
		routes, _ := router.Routes(flow, 100)
		for _, flow.Route = range routes {
			for offset := time.Duration(0); offset < flow.Period; offset += net.Grid {
				flow.Release = &topo.Release{Earliest: offset, Latest: offset}
				if next := append(slices.Clip(pinned), flow); keepApart(net, next) {
					extend(next)
				}
			}
		}
	}
	extend(nil)
	return best
}

// keepApart reports whether no two windows of pinned flows share a tick.
func keepApart(net *topo.Network, flows []topo.Flow) bool {
	const hyperperiod = 48 * time.Microsecond
	taken := map[[2]int64]bool{}
	for _, flow := range flows {
		starts, _ := net.Timing(flow, flow.Route)
		for i, link := range flow.Route {
			for sent := flow.Release.Earliest; sent < hyperperiod; sent += flow.Period {
				opens, shuts := net.FrameWindow(link, flow.Size, sent+starts[i]+hyperperiod)
				for ; opens < shuts; opens += net.Grid {
					tick := [2]int64{int64(link), int64(opens % hyperperiod)}
					if taken[tick] {
						return false
					}
					taken[tick] = true
				}
			}
		}
	}
	return true
}

func TestMinimizeProvesTheOptimumOfBruteForce(t *testing.T) {
	var bettered [3]int
	for number := range testnet.Effort(20, 11) {
		net := tinyTriangle(number)
		first := build(net, schedule.Options{})
		if first.Status != schedule.Scheduled {
			continue
		}
		best := bestFigures(net)
		for i, objective := range objectives {
			result := minimized(t, net, schedule.Options{Minimize: objective})
			m := result.Minimized
			isHonest := figuresOf(result.Plan)[i] == figure{m.Value, m.Sum} && figuresOf(first.Plan)[i][0] == m.First
			if !isHonest || !m.Optimal() || best[i] != (figure{m.Value, m.Sum}) {
				t.Fatalf("network %d: %+v, but brute force has %v", number, m, best[i])
			}
			if best[i] != figuresOf(first.Plan)[i] {
				bettered[i]++
			}
		}
	}
	if bettered[1] == 0 || bettered[2] == 0 {
		t.Errorf("too few plans had room to improve: %v", bettered)
	}
}

// The direct way holds only one of the flows. The first plan gives it to the one with the longer windows in all, but the
// detour costs the other more.
func TestMinimizeLatencyGivesTheShortWayToTheFlowThatGainsMost(t *testing.T) {
	net := testnet.Must(topo.Parse("detour.toml", []byte(`
switches = ["A", "B", "C"]
devices = ["a", "b", "c", "d"]
links = [["a", "A"], ["b", "B"], ["c", "A"], ["d", "B"], ["A", "B"], ["B", "C"], ["C", "A"]]
flows = [
  { name = "small", talker = "a", listener = "b", size = 100, period = "100us" },
  { name = "large", talker = "c", listener = "d", size = 1500, period = "110us" },
]`)))
	result := minimized(t, net, schedule.Options{Minimize: schedule.LatencyObjective})
	if m := result.Minimized; !m.Optimal() || m.Value == m.First || len(result.Plan.Hops[1]) != 3 {
		t.Errorf("%+v with %v", m, result.Plan.Hops)
	}
}

func TestMinimizeLeavesKeptFlowsInPlace(t *testing.T) {
	const old = "name = 'old'\nperiod = '200us'\nrelease = ['50us', '60us']"
	running := build(star(old), schedule.Options{}).Plan
	net := star(old, "period = '100us'\nsize = 300", "period = '200us'\nsize = 700")
	net.Flows[0].Release = nil
	for _, objective := range objectives {
		result := minimized(t, net, schedule.Options{Minimize: objective, Keep: running})
		if !reflect.DeepEqual(result.Plan.Hops[0], running.Hops[0]) || !result.Minimized.Optimal() {
			t.Errorf("%+v with %v", result.Minimized, result.Plan.Hops[0])
		}
	}
}

func TestMinimizeTakesTheFlowsOfAPartialPlan(t *testing.T) {
	net := star("period = '100us'", "period = '710us'", "period = '200us'")
	for _, objective := range objectives {
		result := minimized(t, net, schedule.Options{Minimize: objective, Partial: true})
		if len(result.Unplaced) != 1 || !result.Minimized.Optimal() {
			t.Errorf("%+v without %v", result.Minimized, result.Unplaced)
		}
	}
}

// Alone in a network, a message is fastest back to back, and the bounds must say so exactly. The mesh has too many
// routes to list.
func TestTheBoundsOfAMessageAreExactInAnEmptyNetwork(t *testing.T) {
	for _, flow := range []string{"message = 5000", "frames = 3", "period = '4800Hz'", "min_size = 100"} {
		if !strings.Contains(flow, "period") {
			flow += "\nperiod = '1ms'"
		}
		for _, net := range []*topo.Network{star(flow), mesh(4, fastEdge, flow)} {
			for _, objective := range objectives[:2] {
				result := minimized(t, net, schedule.Options{Minimize: objective})
				if !result.Minimized.Optimal() {
					t.Errorf("%s in %s: %+v", flow, net.Name, result.Minimized)
				}
			}
		}
	}
}

func TestAnUnknownObjectiveIsRefused(t *testing.T) {
	_, err := schedule.Build(t.Context(), star("period = '1ms'"), schedule.Options{Minimize: "jitter"})
	testnet.WantError(t, err, `unknown objective "jitter"`)
}

func TestMinimizeKeepsToChains(t *testing.T) {
	net := testnet.Must(topo.Parse("loop.toml", []byte(`
switches = ["S"]
devices = ["sensor", "plc", "drive"]
links = [["sensor", "S"], ["plc", "S"], ["drive", "S"]]
flows = [
  { name = "sense", talker = "sensor", listener = "plc", size = 100, period = "500us" },
  { name = "act", talker = "plc", listener = "drive", size = 100, period = "500us" },
  { name = "log", talker = "drive", listener = "plc", size = 1500, period = "250us" },
]
chains = [{ flows = ["sense", "act"], compute = "100us", deadline = "150us" }]`)))
	for _, objective := range objectives {
		ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
		result := testnet.Must(schedule.Build(ctx, net, schedule.Options{Minimize: objective}))
		cancel()
		wantValidPlan(t, result)
		if m := result.Minimized; m.LowerBound > m.Value || m.Value > m.First {
			t.Errorf("%+v", m)
		}
	}
}
