package diagnose_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Three cycles of a plan with periods from 500 µs to 100 ms fit many a fault in part.
func TestAShortLogOfMixedPeriodsGetsItsTrueKindOrNone(t *testing.T) {
	testnet.Slow(t)
	table := testnet.Scheduled(testnet.Must(topo.Load(testnet.Shared(t, "cases/plans/zonal.toml"))))
	model := sim.NewModel(table)
	diagnoser := newReplay(table)

	for _, spec := range []string{"drift:zRL:cs", "missing:zFL:zFR", "delay:cs:zRL", "unguarded:zRR:zRL"} {
		fault := testnet.Must(model.ParseFault(spec))
		rows, _ := rowsOf(table, sim.Options{Untidy: true, Seed: 1, Faults: []sim.Fault{fault}}, 300*ms)
		verdict := diagnoser.Review(postcard.NewLogOfRows(table, rows))

		node := strings.Split(spec, ":")[1]
		if len(verdict.Faults) != 1 || table.Plan.Network.Nodes[verdict.Faults[0].Node].Name != node {
			t.Fatalf("%s: %s %s", spec, verdict.Status, accused(table, verdict))
		}
		if kinds := verdict.Faults[0].Kinds; len(kinds) > 0 && !slices.Contains(kinds, fault.Kind) {
			t.Errorf("%s: %s", spec, accused(table, verdict))
		}
	}
}
