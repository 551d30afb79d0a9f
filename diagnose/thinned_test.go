package diagnose_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// deleteAtRandom deletes a share of a log's rows, all rows of some nodes, and stretches of time at single nodes and
// everywhere.
func deleteAtRandom(t *rapid.T, table *postcard.Timetable, rows []postcard.Row, length time.Duration) []postcard.Row {
	type gap struct {
		node     topo.NodeID // -1 for all
		from, to time.Duration
	}
	nodes := len(table.Plan.Network.Nodes)
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed of deletions"), 0))
	lostShare := rapid.SampledFrom([]float64{0, 0.01, 0.1, 0.4}).Draw(t, "lost share")

	var gaps []gap
	for range rapid.IntRange(0, nodes/2).Draw(t, "deleted nodes") {
		gaps = append(gaps, gap{node: topo.NodeID(rng.IntN(nodes)), from: -time.Hour, to: time.Hour})
	}
	for range rapid.IntRange(0, 4).Draw(t, "deleted stretches") {
		from := time.Duration(rng.Int64N(int64(length))) - length/8
		deleted := gap{node: topo.NodeID(rng.IntN(nodes)), from: from}
		deleted.to = from + time.Duration(rng.Int64N(int64(length/3)))
		if rng.IntN(3) == 0 {
			deleted.node = -1
		}
		gaps = append(gaps, deleted)
	}
	t.Logf("deleted: %v", gaps)

	return slices.DeleteFunc(rows, func(row postcard.Row) bool {
		at := max(row.Rx, row.Tx)
		inGap := func(g gap) bool { return (g.node < 0 || g.node == row.Node) && g.from <= at && at < g.to }
		return rng.Float64() < lostShare || slices.ContainsFunc(gaps, inGap)
	})
}

// rowsOf simulates a network, and returns its rows with those off the route, and whether a deadline was missed.
func rowsOf(table *postcard.Timetable, options sim.Options, length time.Duration) (rows []postcard.Row, alarmed bool) {
	options.OffRoute = func(row postcard.Row) { rows = append(rows, row) }
	simulator := testnet.Must(sim.NewModel(table).Start(options))
	simulator.Run(length, func(card postcard.Postcard) { rows = append(rows, table.RowOf(card)) })
	return rows, len(simulator.Alarms()) > 0
}

func TestAThinnedLogNeverNamesAnInnocentNode(t *testing.T) {
	verdicts := map[diagnose.Status]int{}
	testnet.Check(t, func(t *rapid.T) {
		table := ringTable()
		if rapid.IntRange(0, 3).Draw(t, "network") > 0 {
			net := testnet.Network(t)
			net.Margin = 1000
			table = testnet.Scheduled(net)
		}
		net, length := table.Plan.Network, 30*table.Plan.Cycle()
		options := sim.Options{Untidy: rapid.Bool().Draw(t, "untidy"), Seed: rapid.Int64Range(0, 99).Draw(t, "seed")}
		if _, alarmed := rowsOf(table, options, length); alarmed {
			t.Skip("the plan does not stand this untidiness")
		}

		testbed := testnet.Must(campaign.NewTestbed(table.Plan))
		var culprits []topo.NodeID
		specs := ""
		if mix := rapid.SampledFrom(append(campaign.Mixes(), "")).Draw(t, "mix"); mix != "" {
			options.Faults = testnet.Must(testbed.Case(mix, 1, rapid.IntRange(0, 1000).Draw(t, "case"))).Faults
		}
		if len(options.Faults) > 1 { // where few nodes report, two faults can look like one between them
			options.Faults = options.Faults[:1]
		}
		for _, fault := range options.Faults {
			culprits = append(culprits, fault.Culprits(net)...)
			specs += fmt.Sprint(testbed.Model().FormatFault(fault), " ")
		}

		rows, _ := rowsOf(table, options, length)
		verdict := newReplay(table).Review(postcard.NewLogOfRows(table, deleteAtRandom(t, table, rows, length)))
		verdicts[verdict.Status]++
		for _, fault := range verdict.Faults {
			if !slices.Contains(culprits, fault.Node) {
				t.Fatalf("under [%s] it names %s: %s", specs, net.Nodes[fault.Node].Name, fault.Seen)
			}
		}
	})
	t.Log(verdicts)
	if verdicts[diagnose.Faulty] == 0 || verdicts[diagnose.Healthy] == 0 {
		t.Errorf("the verdicts are %v", verdicts)
	}
}
