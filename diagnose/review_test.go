package diagnose_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func TestHealthyLogsAccuseNoOneHoweverTheyAreCut(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table := testnet.Scheduled(testnet.Network(t))
		duration := time.Duration(rapid.IntRange(3000, 4000).Draw(t, "duration")) * us
		cards := record(start(table), duration)
		cutAtStart := rapid.IntRange(0, len(cards)/3).Draw(t, "from")
		cutAtEnd := rapid.IntRange(0, len(cards)/3).Draw(t, "to")

		verdict := review(table, cards[cutAtStart:len(cards)-cutAtEnd])
		if verdict.Status != diagnose.Healthy {
			t.Fatal(summary(table, verdict))
		}
	})
}

func TestSwitchesThatDoNotReportAreOnlySuspects(t *testing.T) {
	table := lineTable()
	isMute := func(card postcard.Postcard) bool { return card.Point >= 2 && card.Point <= 5 }
	verdict := review(table, slices.DeleteFunc(record(start(table, "delay:SW3:SW4"), 5*ms), isMute))
	if verdict.Status != diagnose.Inconclusive || !slices.Equal(verdict.Suspects, []topo.NodeID{2, 3, 4, 5}) {
		t.Errorf("%s, suspects %v", summary(table, verdict), verdict.Suspects)
	}
}

func TestTooShortALogClearsNoOne(t *testing.T) {
	table := chainTable()
	for name, cards := range map[string][]postcard.Postcard{
		"empty":                      nil,
		"two cycles":                 record(start(table, "drop:SW2:DE4"), 2*ms),
		"a blackout after one frame": record(start(table, "drop:SW1:SW2:flow=f2", "drop:SW2:DE4:flow=f3"), ms),
	} {
		if verdict := review(table, cards); verdict.Status != diagnose.Inconclusive {
			t.Errorf("%s: %s", name, verdict.Status)
		}
	}
}

// checkCleanLog reviews a case's log from its start. The verdict must have the fault's port and kind, or may be healthy
// if the fault changes no timestamp.
func checkCleanLog(diagnoser *diagnose.Diagnoser, testbed *campaign.Testbed, each campaign.Case) error {
	table := testbed.Timetable()
	cards := record(testnet.Must(testbed.Start(0, each)), 2*testbed.Observation(campaign.Paper))
	verdict := diagnoser.Review(postcard.NewLog(table, cards))
	if len(each.Misbehaving) == 0 && verdict.Status == diagnose.Healthy {
		return nil
	}

	injected := each.Faults[0]
	if len(verdict.Faults) == 1 {
		named := verdict.Faults[0]
		if named.Port == injected.Port && slices.Contains(named.Kinds, injected.Kind) {
			return nil
		}
	}
	return fmt.Errorf("%s: %s %s", testbed.Model().FormatFault(injected), summary(table, verdict), accused(table, verdict))
}

// A log that saw the fault begin settles even the cases in which errors run round the ring, or raise no alarm.
func TestACleanLogNamesEveryFaultOnTheRing(t *testing.T) {
	testbed := testnet.Must(campaign.NewTestbed(ringTable().Plan))
	options := campaign.Options{Cases: testnet.Effort(200, 20)}
	for _, each := range testnet.Must(testbed.Run(t.Context(), options)).Cases {
		if err := checkCleanLog(ringDiagnoser(), testbed, each); err != nil {
			t.Error(err)
		}
	}
}

// In so small a network a fault may silence a talker's only flow, or every node after it, and then leaves a doubt.
func TestACleanLogNamesEveryFaultThatShows(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Margin = 500
		testbed := testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
		table := testbed.Timetable()
		each := testnet.Must(testbed.Case(campaign.Paper, 1, rapid.IntRange(0, 1000).Draw(t, "case")))
		err := checkCleanLog(newReplay(table), testbed, each)
		if err == nil {
			return
		}

		cards := record(testnet.Must(testbed.Start(0, each)), 2*testbed.Observation(campaign.Paper))
		log := postcard.NewLog(table, cards)
		verdict := newReplay(table).Review(log)
		isSilent := func(id postcard.PointID) bool { return len(log.At(id)) == 0 }
		silencesAFlow := slices.ContainsFunc(table.AtPort(each.Faults[0].Port), isSilent)
		isSuspected := len(cards) == 0 || slices.Contains(verdict.Suspects, each.Faults[0].Culprit(net))
		if !silencesAFlow || verdict.Status != diagnose.Inconclusive || !isSuspected {
			t.Fatal(err, verdict.Suspects, verdict.Remark)
		}
	})
}

// Once such a delay has run round the ring, one at any other port on it would leave the same backlogs.
func TestARingThatBeganBeforeTheLogIsInconclusive(t *testing.T) {
	const spec = "delay:SW4:SW3:15us:flow=f17"
	table := ringTable()

	verdict := review(table, fieldLog(table, 20*ms, 10*ms, spec))
	if verdict.Status != diagnose.Inconclusive || !slices.Contains(verdict.Suspects, 4) || len(verdict.Deciding) == 0 {
		t.Errorf("%s %s, suspects %v", verdict.Status, accused(table, verdict), verdict.Suspects)
	}

	verdict = review(table, fieldLog(table, 0, 10*ms, spec))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW4:") {
		t.Errorf("from its beginning: %s", got)
	}
}

func TestALogNamesTwoFaults(t *testing.T) {
	table := ringTable()
	cards := fieldLog(table, 3*ms, 10*ms, "shift:SW2:DE2:5us", "drop:SW0:SW5:flow=f19")
	got := accused(table, review(table, cards))
	if !strings.Contains(got, "SW2: gate list") || !strings.Contains(got, "SW0: flow f19 is dropped") {
		t.Error(got)
	}
}

func TestOneFrameInAThousandThatMissesItsWindowIsNoLastingFault(t *testing.T) {
	const lateFrame, lateFrom, lateBy = 617, 3, 300 * us
	table := lineTable()
	cards := record(start(table), time.Second)
	for i, card := range cards {
		if card.Seq != lateFrame {
			continue
		}
		if card.Point > lateFrom {
			cards[i].Rx += lateBy
		}
		if card.Point >= lateFrom && !table.Points[card.Point].IsListener() {
			cards[i].Tx += lateBy
		}
	}

	verdict := review(table, blur(table, cards, 3))
	if verdict.Status != diagnose.Healthy || len(verdict.Strays) == 0 {
		t.Fatalf("%s %s, strays %v", verdict.Status, accused(table, verdict), verdict.Strays)
	}
	isOtherFrame := func(card postcard.Postcard) bool { return card.Seq != lateFrame }
	if verdict.Strays[0].Point != lateFrom || slices.ContainsFunc(verdict.Strays, isOtherFrame) {
		t.Errorf("strays %v", verdict.Strays)
	}

	endingThere := slices.DeleteFunc(cards, func(card postcard.Postcard) bool { return card.Seq > lateFrame })
	if verdict := review(table, endingThere); verdict.Status != diagnose.Inconclusive {
		t.Errorf("as the last frame: %s", verdict.Status)
	}
}

func TestTheLogsOfAnotherSimulator(t *testing.T) {
	folder := testnet.Shared(t, "data/postcards")
	// The logs are numbered from 1 in this order. One without a node is healthy.
	logs := []struct {
		network, node string
		kind          sim.Kind
	}{
		{"net8", "2", sim.Shift},
		{"net39", "6", sim.Shift},
		{"net38", "6", sim.Short},
		{"net40", "2", sim.Missing},
		{"net6", "8", sim.Late},
		{network: "net15"},
		{"net16", "6", sim.Shift},
		{"net5", "3", sim.Shift},
		{"net29", "11", sim.Short},
		{"net31", "13", sim.Missing},
		{"net14", "12", sim.Late},
		{network: "net32"},
	}
	for i, want := range logs[:testnet.Effort(len(logs), 2)] {
		files := testnet.Must(filepath.Glob(filepath.Join(folder, want.network, "*.csv")))
		plan, _, err := exchange.Import(t.Context(), exchange.ImportOptions{}, files...)
		table := testnet.Must(postcard.NewTimetable(testnet.Must(plan, err)))
		path := filepath.Join(folder, fmt.Sprintf("log%02d.csv.gz", i+1))
		verdict := newReplay(table).Review(testnet.Must(postcard.LoadLog(table, path, nil)))

		isRight := want.node == "" && verdict.Status == diagnose.Healthy
		if len(verdict.Faults) == 1 {
			named := verdict.Faults[0]
			isRight = plan.Network.Nodes[named.Node].Name == want.node && slices.Contains(named.Kinds, want.kind)
		}
		if !isRight {
			t.Errorf("%v: %s %s", want, verdict.Status, accused(table, verdict))
		}
	}
}

// The queue of a port that lacks a window grows, so that its rows come in long before they leave.
func TestLogsOfOtherShapes(t *testing.T) {
	table := ringTable()
	missingWindow := []string{"missing:SW3:SW4"}
	nodeOf := func(card postcard.Postcard) topo.NodeID { return table.Points[card.Point].Node }
	for name, c := range map[string]struct {
		specs []string
		keep  func(postcard.Postcard) bool
		want  string
	}{
		"cut by when frames come in": {
			specs: missingWindow,
			keep:  func(card postcard.Postcard) bool { return card.Rx > 10*ms && card.Rx < 18*ms },
			want:  "faulty [3]",
		},
		"cut by frames": {
			specs: missingWindow,
			keep:  func(card postcard.Postcard) bool { return card.Seq > 10 && card.Seq < 18 },
			want:  "faulty [3]",
		},
		"with a break": {
			keep: func(card postcard.Postcard) bool { return card.Rx < 12*ms || card.Rx > 20*ms },
			want: "healthy []",
		},
		"without the next switch": {
			specs: missingWindow,
			keep:  func(card postcard.Postcard) bool { return nodeOf(card) != 4 },
			want:  "faulty [3]",
		},
		"without the first switch": {
			specs: []string{"late:DE3:SW3"},
			keep:  func(card postcard.Postcard) bool { return nodeOf(card) != 3 },
			want:  "inconclusive []",
		},
		"of listeners": {
			specs: missingWindow,
			keep:  func(card postcard.Postcard) bool { return table.Points[card.Point].IsListener() },
			want:  "inconclusive []",
		},
	} {
		cards := record(start(table, c.specs...), 40*ms)
		cards = slices.DeleteFunc(cards, func(card postcard.Postcard) bool { return !c.keep(card) })
		verdict := review(table, blur(table, cards, 1))

		var named []topo.NodeID
		for _, fault := range verdict.Faults {
			named = append(named, fault.Node)
		}
		if got := fmt.Sprint(verdict.Status, " ", named); got != c.want {
			t.Errorf("%s: %s %s", name, got, accused(table, verdict))
		}
	}
}

func TestFramesCountedFromOneAccuseNoTalker(t *testing.T) {
	table := ringTable()
	cards := record(start(table), 10*ms)
	for i := range cards {
		cards[i].Seq++
	}
	if verdict := review(table, cards); verdict.Status != diagnose.Inconclusive || verdict.Remark == "" {
		t.Errorf("%s %s", verdict.Status, accused(table, verdict))
	}
}

// The fault is that of the paper's chain of errors. Its first alarm is raised 1 ns after 55 µs.
func TestDiagnoseLogChoosesTheWayThroughALog(t *testing.T) {
	table := chainTable()
	faulty := postcard.NewLog(table, record(start(table, "long:SW1:SW2"), 40*ms))
	healthy := postcard.NewLog(table, record(start(table), 40*ms))
	empty := postcard.NewLog(table, nil)
	replay := newReplay(table)
	bayes := testnet.Must(diagnose.New(table, diagnose.Options{Strategy: diagnose.Bayes}))
	inRounds := diagnose.LogOptions{InRounds: true}
	patrol := diagnose.LogOptions{Patrol: true, InRounds: true}

	for name, c := range map[string]struct {
		diagnoser *diagnose.Diagnoser
		log       *postcard.Log
		options   diagnose.LogOptions
		want      diagnose.Verdict
	}{
		"whole":             {replay, faulty, diagnose.LogOptions{}, replay.Review(faulty)},
		"in rounds":         {replay, faulty, inRounds, testnet.Must(replay.Diagnose(faulty, 55*us+1, 0))},
		"the paper's":       {bayes, faulty, diagnose.LogOptions{}, testnet.Must(bayes.Diagnose(faulty, 55*us+1, 0))},
		"no alarm":          {bayes, healthy, inRounds, bayes.Review(healthy)},
		"patrol":            {replay, healthy, patrol, testnet.Must(replay.Patrol(healthy, 10*us+ms, 1))},
		"nothing to patrol": {replay, empty, patrol, replay.Review(empty)},
	} {
		got := testnet.Must(c.diagnoser.DiagnoseLog(t.Context(), c.log, c.options))
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
