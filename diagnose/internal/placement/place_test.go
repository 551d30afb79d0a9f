package placement_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/diagnose/internal/placement"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func place(table *postcard.Timetable, options placement.Options) placement.Result {
	return testnet.Must(placement.Place(context.Background(), table, options))
}

func withFlows(net *topo.Network, flows int, seed int64) *postcard.Timetable {
	if err := net.AddRandomFlows(flows, seed); err != nil {
		panic(err)
	}
	return testnet.Scheduled(net)
}

// cablesInUse returns a link of each cable that a flow crosses.
func cablesInUse(table *postcard.Timetable) []topo.LinkID {
	return place(table, placement.Options{Count: len(table.Plan.Network.Links)}).Cables
}

func devices(net *topo.Network) (ids []topo.NodeID) {
	for id, node := range net.Nodes {
		if !node.Switch {
			ids = append(ids, topo.NodeID(id))
		}
	}
	return ids
}

// ChainOfErrors has 5 cables, and all its flows end on the one from SW2 to DE4.
func TestOneTapWorkedOutByHand(t *testing.T) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	net := table.Plan.Network
	result := place(table, placement.Options{Count: 1})
	if got := cableNames(net, result.Cables); got != "DE4-SW2" || len(result.Unseen) > 0 {
		t.Fatalf("the tap is on %s and misses %v; the listener's cable sees all", got, result.Unseen)
	}
	if result.ToSeeAll != 1 || result.ToNameAll != 5 {
		t.Errorf("%d taps to see all and %d to name all, want 1 and 5", result.ToSeeAll, result.ToNameAll)
	}

	// The three flows have only SW2 in common, and its windows can be seen.
	var named []string
	for _, fault := range result.Named {
		named = append(named, fmt.Sprint(net.Nodes[fault.Node].Name, " ", fault.Effect))
	}
	if want := []string{"SW2 node", "SW2 gates", "SW2 port"}; !slices.Equal(named, want) {
		t.Errorf("named %q, want %q", named, want)
	}
}

func TestForecastAgreesWithANaiveTwin(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		built, err := schedule.Build(context.Background(), testnet.Network(t), schedule.Options{})
		if err != nil || built.Plan == nil {
			t.Skip()
		}
		table := testnet.Must(postcard.NewTimetable(built.Plan))
		have := slices.DeleteFunc(cablesInUse(table), func(topo.LinkID) bool { return rapid.Bool().Draw(t, "bare") })
		checkAgainstTwin(t, table, have)
	})

	// A ring has queues that feed each other, and nodes that feed both ends of a cable.
	ring := withFlows(topo.Ring6(), 30, 1)
	for i := range testnet.Effort(12, 4) {
		checkAgainstTwin(t, ring, place(ring, placement.Options{Count: i}).Cables)
		checkAgainstTwin(t, ring, cablesInUse(ring)[i:i+1])
	}
}

func checkAgainstTwin(t rapid.TB, table *postcard.Timetable, have []topo.LinkID) {
	result := place(table, placement.Options{Have: have})
	naive := twinOf(table.Plan, have)
	for _, fault := range result.Unseen {
		if suspects := naive.suspects(fault); len(suspects) > 0 {
			t.Fatalf("%+v is not seen, but has the suspects %v", fault, suspects)
		}
	}
	for _, fault := range result.Named {
		if suspects := naive.suspects(fault); !slices.Equal(suspects, []topo.NodeID{fault.Node}) {
			t.Fatalf("%+v is named, but has the suspects %v", fault, suspects)
		}
	}
	for _, group := range result.Groups {
		for _, fault := range group.Faults {
			if suspects := naive.suspects(fault); !slices.Equal(suspects, group.Suspects) {
				t.Fatalf("%+v has the suspects %v, want %v", fault, group.Suspects, suspects)
			}
		}
	}
}

// merit is greater for a better result.
func merit(result placement.Result) []int { return []int{-len(result.Unseen), len(result.Named)} }

// bestBySize tries every set of cables, and returns the best merit for each number of them.
func bestBySize(table *postcard.Timetable, reporting []topo.NodeID) [][]int {
	cables := cablesInUse(table)
	best := make([][]int, len(cables)+1)
	for set := range 1 << len(cables) {
		var have []topo.LinkID
		for i, cable := range cables {
			if set&(1<<i) != 0 {
				have = append(have, cable)
			}
		}
		got := merit(place(table, placement.Options{Have: have, Reporting: reporting}))
		if slices.Compare(got, best[len(have)]) > 0 {
			best[len(have)] = got
		}
	}
	return best
}

func TestPlacementMatchesBruteForce(t *testing.T) {
	for seed := range int64(testnet.Effort(4, 1)) {
		net := topo.Ring6()
		if seed%2 == 0 {
			net = testnet.Must(topo.BarabasiAlbert(4, 5, 2, seed))
		}
		table := withFlows(net, 8, seed)
		for _, reporting := range [][]topo.NodeID{nil, devices(net)} {
			checkAgainstBruteForce(t, table, reporting)
		}
	}
}

func checkAgainstBruteForce(t *testing.T, table *postcard.Timetable, reporting []topo.NodeID) {
	t.Helper()
	best := bestBySize(table, reporting)
	perfect := best[len(best)-1]
	for count, want := range best {
		result := place(table, placement.Options{Count: count, Reporting: reporting})
		if got := merit(result); !slices.Equal(got, want) || len(result.Cables) != min(count, result.ToNameAll) {
			t.Errorf("%d taps: %v with %d cables, but %v is possible", count, got, len(result.Cables), want)
		}
		if seesAll := want[0] == 0; seesAll != (count >= result.ToSeeAll) {
			t.Errorf("%d taps see all: %v, but %d are said to be needed", count, seesAll, result.ToSeeAll)
		}
		if namesAll := slices.Equal(want, perfect); namesAll != (count >= result.ToNameAll) {
			t.Errorf("%d taps name all: %v, but %d are said to be needed", count, namesAll, result.ToNameAll)
		}
		isMoreThanACut := func(g placement.Group) bool {
			return len(g.Faults) > 1 || g.Faults[0].Effect != placement.CableLoss
		}
		if count >= result.ToNameAll && slices.ContainsFunc(result.Groups, isMoreThanACut) {
			t.Errorf("%d taps leave %v", count, result.Groups)
		}
	}
}

func TestACutCableIsNamedOnlyBesideAReportingSwitch(t *testing.T) {
	table := withFlows(topo.Ring6(), 30, 1)
	reporter := testnet.Must(table.Plan.Network.Index().Node("SW0"))
	result := place(table, placement.Options{Count: 12, Reporting: []topo.NodeID{reporter}})
	var named []topo.LinkID
	for _, fault := range result.Named {
		if fault.Effect == placement.CableLoss {
			named = append(named, fault.Link)
		}
	}
	if got := cableNames(table.Plan.Network, named); got != "SW0-SW1 SW0-SW5" || len(result.Groups) != 4 {
		t.Errorf("the cuts of %q are named, and %d groups are left of the other 4", got, len(result.Groups))
	}
}

func TestNewTapsGoBesideTheGivenOnes(t *testing.T) {
	table := withFlows(topo.Ring6(), 10, 1)
	have := place(table, placement.Options{Count: 2}).Cables
	options := placement.Options{Count: 3, Have: have, Seed: 7}
	result := place(table, options)
	for _, cable := range have {
		if slices.Contains(result.Cables, cable) {
			t.Errorf("cable %d gets a second tap", cable)
		}
	}
	together := place(table, placement.Options{Have: slices.Concat(have, result.Cables)})
	if !reflect.DeepEqual(result.Groups, together.Groups) {
		t.Error("the forecast is not that of all five taps")
	}
	if !reflect.DeepEqual(result, place(table, options)) {
		t.Error("the same seed gives another result")
	}
}

func TestPlaceEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_, err := placement.Place(ctx, withFlows(topo.Ring6(), 10, 1), placement.Options{Count: 2})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkPlace(b *testing.B) {
	const switches, flows = 200, 10_000
	net := testnet.Must(topo.BarabasiAlbert(switches, 3*switches, 2, 1))
	if err := net.AddRandomFlows(flows, 1); err != nil {
		b.Fatal(err)
	}
	// Only routes matter here, so the frames need no schedule.
	plan := &schedule.Plan{Network: net, Gates: make([]topo.GateList, len(net.Links))}
	router := topo.NewRouter(net)
	for _, flow := range net.Flows {
		routes, _ := router.Routes(flow, 1)
		var hops []schedule.Hop
		for _, link := range routes[0] {
			hops = append(hops, schedule.Hop{Link: link, Queue: flow.Queue})
		}
		plan.Hops = append(plan.Hops, hops)
	}
	table := testnet.Must(postcard.NewTimetable(plan))

	for _, count := range []int{0, 10, 100, 800} {
		for _, reporting := range [][]topo.NodeID{nil, devices(net)} {
			b.Run(fmt.Sprintf("taps=%d/reporting=%d", count, len(reporting)), func(b *testing.B) {
				for b.Loop() {
					place(table, placement.Options{Count: count, Reporting: reporting})
				}
			})
		}
	}
}
