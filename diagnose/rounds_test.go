package diagnose_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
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

// startUntidy is start for a network whose switches, cables and timestamps are as inexact as a real one's.
func startUntidy(table *postcard.Timetable, seed int64, faults ...sim.Fault) *sim.Simulator {
	return testnet.Must(sim.NewModel(table).Start(sim.Options{Faults: faults, Seed: seed, Untidy: true}))
}

// inRounds plays a log back from its first alarm, without the review that DiagnoseLog would hold the verdict against.
func inRounds(table *postcard.Timetable, strategy diagnose.Strategy, log *postcard.Log) diagnose.Verdict {
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{Strategy: strategy, Budget: 20 * topo.Mbps}))
	first, _, _ := log.Span()
	return testnet.Must(diagnoser.Diagnose(log, max(table.Raised(log.Alarms()[0]), first), 1))
}

// misleads returns how a verdict leads away from the injected faults, or "" if it does not.
func misleads(table *postcard.Timetable, verdict diagnose.Verdict, injected []sim.Fault) string {
	net := table.Plan.Network
	isInjected := func(node topo.NodeID) bool { return isCulprit(net, injected, node) }
	for _, fault := range verdict.Faults {
		if !isInjected(fault.Node) {
			return "it names " + accused(table, verdict) + " as " + string(fault.Reason)
		}
	}
	if verdict.Status == diagnose.Inconclusive && !slices.ContainsFunc(verdict.Suspects, isInjected) {
		return "it does not suspect the culprit: " + verdict.Remark
	}
	return ""
}

// drawUntidyCase returns a network with a fault of the paper's or of a plant's, and the seed of its untidiness. Without
// the fault it keeps to its deadlines.
func drawUntidyCase(t *rapid.T) (table *postcard.Timetable, faults []sim.Fault, seed int64) {
	net := testnet.Network(t)
	net.Margin = 500
	table = testnet.Scheduled(net)
	seed = rapid.Int64Range(0, 1000).Draw(t, "seed")
	mix := rapid.SampledFrom([]campaign.Mix{campaign.Paper, campaign.Plant}).Draw(t, "mix")

	healthy := startUntidy(table, seed)
	healthy.Run(20*table.Plan.Cycle(), nil)
	if len(healthy.Alarms()) > 0 {
		t.Skip("the plan relies on exact times")
	}
	return table, testnet.Must(campaign.NewTestbed(table.Plan)).Faults(mix, seed, 0), seed
}

func TestAPatrolFindsAnUntidyNetworkHealthy(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table, _, seed := drawUntidyCase(t)
		verdict := testnet.Must(newReplay(table).Patrol(startUntidy(table, seed), table.Plan.Cycle(), 2))
		if verdict.Status != diagnose.Healthy {
			t.Fatal(verdict.Status, accused(table, verdict), verdict.Remark)
		}
	})
}

func TestRoundsOnAnUntidyNetworkNeverMislead(t *testing.T) {
	var alarmed, named int
	testnet.Check(t, func(t *rapid.T) {
		table, faults, seed := drawUntidyCase(t)
		network := startUntidy(table, seed, faults...)
		for len(network.Alarms()) == 0 && network.Now() < 20*table.Plan.Cycle() {
			network.Run(network.Now()+50*us, nil)
		}
		if len(network.Alarms()) == 0 {
			return
		}

		verdict := testnet.Must(newReplay(table).Diagnose(network, network.Now(), 0))
		alarmed++
		named += min(len(verdict.Faults), 1)
		if how := misleads(table, verdict, faults); how != "" || verdict.Status == diagnose.Healthy {
			t.Fatalf("%s: %s: %s", sim.NewModel(table).FormatFault(faults[0]), verdict.Status, how)
		}
	})
	if named == 0 || named < alarmed*2/3 {
		t.Errorf("it names a node in %d of %d cases", named, alarmed)
	}
}

// thin takes out of a log some rows, the rows of some nodes, the beginning of others, and a stretch of time. It also
// takes one timestamp out of some rows.
func thin(table *postcard.Timetable, cards []postcard.Postcard, length time.Duration, seed uint64) *postcard.Log {
	rng := rand.New(rand.NewPCG(seed, 0))
	anyTime := func() time.Duration { return time.Duration(rng.Int64N(int64(length))) }
	begins := make([]time.Duration, len(table.Plan.Network.Nodes))
	for node := range begins {
		begins[node] = []time.Duration{0, 0, 0, anyTime(), 2 * length}[rng.IntN(5)]
	}
	breakFrom := anyTime()
	breakTo := breakFrom + anyTime()/4

	var rows []postcard.Row
	for _, card := range cards {
		row := table.RowOf(card)
		at := max(card.Rx, card.Tx)
		chance := rng.IntN(100)
		if at < begins[row.Node] || breakFrom <= at && at < breakTo || chance == 0 {
			continue
		}
		if chance == 1 {
			row.Rx = postcard.NoTime
		}
		rows = append(rows, row)
	}
	return postcard.NewLogOfRows(table, rows)
}

func TestRoundsOnAThinnedLogNeverNameAnInnocentNode(t *testing.T) {
	var named int
	testnet.Check(t, func(t *rapid.T) {
		table, faults, seed := drawUntidyCase(t)
		if rapid.IntRange(0, 3).Draw(t, "healthy") == 0 {
			faults = nil
		}
		length := 60 * table.Plan.Cycle()
		var cards []postcard.Postcard
		startUntidy(table, seed, faults...).Run(length, func(card postcard.Postcard) { cards = append(cards, card) })
		log := thin(table, cards, length, uint64(seed))

		verdicts := []diagnose.Verdict{testnet.Must(newReplay(table).Patrol(log, table.Plan.Cycle(), 1))}
		if len(log.Alarms()) > 0 {
			verdicts = append(verdicts, inRounds(table, diagnose.Replay, log))
		}
		for _, verdict := range verdicts {
			if verdict.Status != diagnose.Faulty {
				continue
			}
			named++
			if how := misleads(table, verdict, faults); how != "" {
				t.Fatalf("%+v: %s", faults, how)
			}
		}
	})
	if named == 0 {
		t.Error("it never names a node")
	}
}

func TestEveryStrategyLooksPastFastSwitchesAndOffsets(t *testing.T) {
	table := lineTable()
	fault := testnet.Must(sim.NewModel(table).ParseFault("shift:SW5:SW6:6us"))
	for _, strategy := range diagnose.Strategies() {
		diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{Strategy: strategy}))
		for seed := range int64(8) {
			network := startUntidy(table, seed, fault)
			network.Run(3*ms, nil)
			verdict := testnet.Must(diagnoser.Diagnose(network, network.Now(), 1))
			if got := summary(table, verdict); !strings.HasPrefix(got, "faulty; SW5 ") {
				t.Errorf("%s, seed %d: %s %s", strategy, seed, got, verdict.Remark)
			}
		}
	}
}

// SW4 sends no postcards, so the frames may vanish there or at SW5.
func TestNoStrategyLaysALossToASilentSwitchOrItsNeighbour(t *testing.T) {
	table := lineTable()
	const silent, dropping = topo.NodeID(4), topo.NodeID(5)
	cards := record(start(table, "drop:SW5:SW6:from=5ms"), 60*ms)
	cards = slices.DeleteFunc(cards, func(card postcard.Postcard) bool {
		return table.Points[card.Point].Node == silent
	})

	for _, strategy := range diagnose.Strategies() {
		verdict := inRounds(table, strategy, postcard.NewLog(table, cards))
		if verdict.Status != diagnose.Inconclusive || !slices.Contains(verdict.Suspects, dropping) {
			t.Errorf("%s: %s, suspects %v", strategy, summary(table, verdict), verdict.Suspects)
		}
	}
}

func TestATalkerThatStopsConvictsNoSwitch(t *testing.T) {
	table := ringTable()
	net := table.Plan.Network
	talker := testnet.Must(net.Index().Node("DE3"))
	cards := slices.DeleteFunc(record(start(table), 120*ms), func(card postcard.Postcard) bool {
		return net.Flows[table.Points[card.Point].Flow].Talker == talker && card.Seq >= 5
	})
	log := postcard.NewLog(table, cards)

	for _, strategy := range diagnose.Strategies() {
		verdict := inRounds(table, strategy, log)
		if verdict.Status != diagnose.Inconclusive || !strings.Contains(verdict.Remark, "DE3 may have stopped") {
			t.Errorf("%s: %s %s", strategy, summary(table, verdict), verdict.Remark)
		}
	}
}

// The sweep is over before the fault begins.
func TestAPatrolOfALogIsNotHealthyIfFramesAreLostLater(t *testing.T) {
	table := chainTable()
	log := postcard.NewLog(table, record(start(table, "drop:SW2:DE4:flow=f1:from=30ms"), 60*ms))
	verdict := testnet.Must(newReplay(table).DiagnoseLog(t.Context(), log, diagnose.LogOptions{Patrol: true}))
	culprit := testnet.Must(table.Plan.Network.Index().Node("SW2"))
	if verdict.Status != diagnose.Inconclusive || !slices.Contains(verdict.Suspects, culprit) {
		t.Errorf("%s, suspects %v", verdict.Status, verdict.Suspects)
	}
}

// The node is named before the third round, which is one of those that are to tell the kind.
func TestAnErrorAfterTheConvictionIsNotLost(t *testing.T) {
	failOnce := func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
		if round == 3 {
			return nil, errors.New("cable cut")
		}
		return cards, nil
	}
	source := &tappedSource{tamper: failOnce}
	_, err := after3ms(lineTable(), diagnose.Options{Budget: topo.Gbps}, source, "delay:SW3:SW4")
	testnet.WantError(t, err, "cable cut")
}
