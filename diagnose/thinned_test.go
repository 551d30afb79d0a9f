package diagnose_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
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

// thinnedCycles is how long a network runs for a thinned log.
const thinnedCycles = 30

// A thinnedLog says how to make a log from which rows are deleted.
type thinnedLog struct {
	table   *postcard.Timetable
	options sim.Options
	// lostShare of the rows are deleted, which lossSeed picks, and all rows in the gaps.
	lostShare float64
	lossSeed  uint64
	gaps      []gap
}

// A gap is a stretch of time in which a node reports nothing.
type gap struct {
	node     topo.NodeID
	from, to time.Duration
}

const everyNode topo.NodeID = -1

func mute(node topo.NodeID) gap { return gap{node: node, from: -time.Hour, to: time.Hour} }

func (g gap) holds(row postcard.Row) bool {
	at := max(row.Rx, row.Tx)
	return (g.node == everyNode || g.node == row.Node) && g.from <= at && at < g.to
}

func (l thinnedLog) length() time.Duration { return thinnedCycles * l.table.Plan.Cycle() }

func (l thinnedLog) rows() []postcard.Row {
	rows, _ := rowsOf(l.table, l.options, l.length())
	rng := rand.New(rand.NewPCG(l.lossSeed, 0))
	return slices.DeleteFunc(rows, func(row postcard.Row) bool {
		return rng.Float64() < l.lostShare || slices.ContainsFunc(l.gaps, func(g gap) bool { return g.holds(row) })
	})
}

func (l thinnedLog) review() diagnose.Verdict {
	return newReplay(l.table).Review(postcard.NewLogOfRows(l.table, l.rows()))
}

// innocentIn returns what a verdict says of the first node that it names wrongly, or "".
func (l thinnedLog) innocentIn(verdict diagnose.Verdict) string {
	net := l.table.Plan.Network
	for _, fault := range verdict.Faults {
		if !isCulprit(net, l.options.Faults, fault.Node) {
			return net.Nodes[fault.Node].Name + ", since " + fault.Seen
		}
	}
	return ""
}

// rowsOf simulates a network, and returns its rows with those off the route, and whether a deadline was missed.
func rowsOf(table *postcard.Timetable, options sim.Options, length time.Duration) (rows []postcard.Row, alarmed bool) {
	options.OffRoute = func(row postcard.Row) { rows = append(rows, row) }
	simulator := testnet.Must(sim.NewModel(table).Start(options))
	simulator.Run(length, func(card postcard.Postcard) { rows = append(rows, table.RowOf(card)) })
	return rows, len(simulator.Alarms()) > 0
}

// drawThinnedLog draws a network, at most one fault, and what to delete.
func drawThinnedLog(t *rapid.T) thinnedLog {
	log := thinnedLog{table: ringTable()}
	if rapid.IntRange(0, 3).Draw(t, "network") > 0 {
		net := testnet.Network(t)
		net.Margin = 1000
		log.table = testnet.Scheduled(net)
	}
	log.options = sim.Options{Untidy: rapid.Bool().Draw(t, "untidy"), Seed: rapid.Int64Range(0, 99).Draw(t, "seed")}
	if _, alarmed := rowsOf(log.table, log.options, log.length()); alarmed {
		t.Skip("the plan does not stand this untidiness")
	}

	if mix := rapid.SampledFrom(append(campaign.Mixes(), "")).Draw(t, "mix"); mix != "" {
		testbed := testnet.Must(campaign.NewTestbed(log.table.Plan))
		faults := testnet.Must(testbed.Case(mix, 1, rapid.IntRange(0, 1000).Draw(t, "case"))).Faults
		log.options.Faults = faults[:min(len(faults), 1)] // where few nodes report, two can look like one between them
		for _, fault := range log.options.Faults {
			t.Log("fault:", testbed.Model().FormatFault(fault))
		}
	}

	log.lostShare = rapid.SampledFrom([]float64{0, 0.01, 0.1, 0.4}).Draw(t, "lost share")
	log.lossSeed = rapid.Uint64().Draw(t, "seed of losses")
	log.gaps = drawGaps(t, len(log.table.Plan.Network.Nodes), log.length())
	return log
}

// drawGaps draws some nodes that never report, and stretches of time that are missing at single nodes or everywhere.
func drawGaps(t *rapid.T, nodes int, length time.Duration) []gap {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed of gaps"), 0))
	var gaps []gap
	for range rapid.IntRange(0, nodes/2).Draw(t, "deleted nodes") {
		gaps = append(gaps, mute(topo.NodeID(rng.IntN(nodes))))
	}
	for range rapid.IntRange(0, 4).Draw(t, "deleted stretches") {
		from := time.Duration(rng.Int64N(int64(length))) - length/8
		deleted := gap{node: topo.NodeID(rng.IntN(nodes)), from: from}
		deleted.to = from + time.Duration(rng.Int64N(int64(length/3)))
		if rng.IntN(3) == 0 {
			deleted.node = everyNode
		}
		gaps = append(gaps, deleted)
	}
	t.Logf("deleted: %v", gaps)
	return gaps
}

func TestAThinnedLogNeverNamesAnInnocentNode(t *testing.T) {
	verdicts := map[diagnose.Status]int{}
	testnet.Check(t, func(t *rapid.T) {
		log := drawThinnedLog(t)
		verdict := log.review()
		verdicts[verdict.Status]++
		if innocent := log.innocentIn(verdict); innocent != "" {
			t.Fatal("it names", innocent)
		}
	})
	t.Log(verdicts)
	if verdicts[diagnose.Faulty] == 0 || verdicts[diagnose.Healthy] == 0 {
		t.Errorf("the verdicts are %v", verdicts)
	}
}

// A storedCase is a thinned log on which a review can easily go wrong. Without a scenario, it is of the ring.
type storedCase struct {
	Scenario, Fault string
	Untidy          bool
	Seed            int64
	LostShare       float64
	LossSeed        uint64
	Mute            []topo.NodeID
	Gaps            []struct {
		Node         topo.NodeID
		FromNs, ToNs time.Duration
	}
}

func (c storedCase) logIn(dir string) thinnedLog {
	log := thinnedLog{table: ringTable(), lostShare: c.LostShare, lossSeed: c.LossSeed}
	if c.Scenario != "" {
		log.table = testnet.Scheduled(testnet.Must(topo.Load(filepath.Join(dir, c.Scenario))))
	}
	fault := testnet.Must(sim.NewModel(log.table).ParseFault(c.Fault))
	log.options = sim.Options{Untidy: c.Untidy, Seed: c.Seed, Faults: []sim.Fault{fault}}
	for _, node := range c.Mute {
		log.gaps = append(log.gaps, mute(node))
	}
	for _, g := range c.Gaps {
		log.gaps = append(log.gaps, gap{node: g.Node, from: g.FromNs, to: g.ToNs})
	}
	return log
}

// These are too rare for a quick random test to draw: steps of the grandmaster whose beginning went unseen, clocks
// whose error a backlog or a cable cancels, and duplicates of which most rows are lost.
func TestMisleadingLogsNameNoInnocentNode(t *testing.T) {
	dir := filepath.Join("testdata", "thinned")
	var cases []storedCase
	if err := json.Unmarshal(testnet.Must(os.ReadFile(filepath.Join(dir, "cases.json"))), &cases); err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		log := c.logIn(dir)
		if innocent := log.innocentIn(log.review()); innocent != "" {
			t.Errorf("under %s it names %s", c.Fault, innocent)
		}
	}
}
