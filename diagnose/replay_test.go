package diagnose_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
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

func ringTable() *postcard.Timetable { return testnet.Scheduled(testnet.Example("ring6")) }

// blur adds noise below the tolerance, loses one postcard in a hundred, and repeats as many.
func blur(table *postcard.Timetable, cards []postcard.Postcard, seed uint64) (blurred []postcard.Postcard) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for _, card := range cards {
		if card.Rx += time.Duration(rng.IntN(399) - 199); !table.Points[card.Point].IsListener() {
			card.Tx += time.Duration(rng.IntN(399) - 199)
		}
		blurred = append(blurred, slices.Repeat([]postcard.Postcard{card}, map[int]int{0: 0, 1: 2, 2: 1}[min(rng.IntN(100), 2)])...)
	}
	return blurred
}

// fieldLog begins some cycles after the faults.
func fieldLog(table *postcard.Timetable, after, length time.Duration, specs ...string) (cards []postcard.Postcard) {
	simulator := start(table, specs...)
	simulator.Run(after, nil)
	simulator.Run(after+length, func(card postcard.Postcard) { cards = append(cards, card) })
	return blur(table, cards, 1)
}

func live(diagnoser *diagnose.Diagnoser, simulator *sim.Simulator) diagnose.Verdict {
	for len(simulator.Alarms()) == 0 && simulator.Now() < time.Second {
		simulator.Run(simulator.Now()+10*time.Microsecond, nil)
	}
	if len(simulator.Alarms()) == 0 {
		return testnet.Must(diagnoser.Patrol(simulator, simulator.Now(), 1))
	}
	return testnet.Must(diagnoser.Diagnose(simulator, simulator.Now(), 0))
}

func accused(table *postcard.Timetable, verdict diagnose.Verdict) (text string) {
	for _, fault := range verdict.Faults {
		text += table.Plan.Network.Nodes[fault.Node].Name + ":"
		for _, e := range fault.Explanations {
			text += " " + e.Text + ";"
		}
	}
	return text
}

func TestReplayNamesNodeKindAndSize(t *testing.T) {
	table := ringTable()
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))
	for spec, want := range map[string][2]string{
		"shift:SW2:SW3:3.1us":      {"SW2:", "gate list 3."},
		"shift:SW2:SW3:-9us":       {"SW2:", "µs early"},
		"drop:SW0:SW5:flow=f19":    {"SW0:", "flow f19 is dropped"},
		"missing:SW3:DE3:flow=f13": {"SW3:", "never opens"},
		"behind:SW1:DE1":           {"SW1:", "one frame behind"},
		"misclass:SW4:SW3":         {"SW4:", "another queue"},
		"unguarded:SW0:SW5":        {"SW0:", "best-effort frames run into"},
		"late:DE3:SW3:12us":        {"DE3:", "µs late"},
		"early:DE3:SW3:2us":        {"DE3:", "s early"},
		"babble:DE1:SW1:400us":     {"DE1:", "is sent every 400µs"},
		"offset:SW4:-6us":          {"SW4:", "µs behind"},
		"offset:DE4:30us":          {"DE4:", "µs ahead"},
		"drift:SW1:500ppm":         {"SW1:", "clock drifts by"},
		"lossy:SW0:SW5:20%":        {"SW5:", "link SW0→SW5 loses about"},
		"lossy:SW2:DE2:30%":        {"DE2:", "link SW2→DE2 loses about"},
		"drop:SW0:SW5:flow=f19:from=3ms:for=2ms:every=7ms": {"SW0:", "flow f19 is dropped, at times"},
	} {
		for mode, verdict := range map[string]diagnose.Verdict{
			"live": live(diagnoser, start(table, spec)), "log": diagnoser.Review(postcard.NewLog(table, fieldLog(table, 5*time.Millisecond, 60*time.Millisecond, spec))),
		} {
			if got := accused(table, verdict); !strings.HasPrefix(got, want[0]) || !strings.Contains(got, want[1]) || len(verdict.Faults) != 1 {
				t.Errorf("%s, %s: %s %s", spec, mode, verdict.Status, got)
			}
		}
	}
}

// On this ring a delay comes back to its own port within two cycles, and the paper's method misses one case in twelve.
func TestReplayLocalizesCampaignsWithoutAPrior(t *testing.T) {
	table := ringTable()
	testbed, diagnoser := testnet.Must(campaign.NewTestbed(table.Plan)), testnet.Must(diagnose.New(table, diagnose.Options{}))
	for mix, cases := range map[campaign.Mix]int{campaign.Paper: 130, campaign.Beyond: 15} {
		for _, each := range testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: cases, Mix: mix})).Cases {
			if each.Outcome != campaign.Alarmed {
				continue
			}
			verdict := live(diagnoser, testnet.Must(testbed.Start(0, each)))
			if len(verdict.Faults) == 0 || slices.ContainsFunc(verdict.Faults, func(named diagnose.Fault) bool {
				return !slices.ContainsFunc(each.Faults, func(f sim.Fault) bool {
					return f.Culprit(table.Plan.Network) == named.Node && (mix == campaign.Beyond || slices.Contains(named.Kinds, f.Kind))
				})
			}) {
				t.Errorf("%s: %s %s", testbed.Model().FormatFault(each.Faults[0]), verdict.Status, accused(table, verdict))
			}
		}
	}
}

// The hypotheses all begin at the base time, but a real fault does not.
func TestAFaultMayBeginAtAnyTime(t *testing.T) {
	table := ringTable()
	verdict := live(testnet.Must(diagnose.New(table, diagnose.Options{})), start(table, "delay:SW4:SW3:15us:flow=f17:from=700.5ms"))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW4:") || verdict.Cost.Latency > 5*time.Millisecond {
		t.Errorf("%s after %v", got, verdict.Cost.Latency)
	}
}

// Once such a delay has run round the ring, one at any other port on it would leave the same backlogs.
func TestARingThatBeganBeforeTheLogIsInconclusive(t *testing.T) {
	const spec = "delay:SW4:SW3:15us:flow=f17"
	table := ringTable()
	verdict := review(table, fieldLog(table, 20*time.Millisecond, 10*time.Millisecond, spec))
	if verdict.Status != diagnose.Inconclusive || !slices.Contains(verdict.Suspects, 4) || len(verdict.Deciding) == 0 {
		t.Errorf("%s %s, suspects %v", verdict.Status, accused(table, verdict), verdict.Suspects)
	}
	if got := accused(table, review(table, fieldLog(table, 0, 10*time.Millisecond, spec))); !strings.HasPrefix(got, "SW4:") {
		t.Errorf("from its beginning: %s", got)
	}
}

func TestALogNamesTwoFaults(t *testing.T) {
	table := ringTable()
	got := accused(table, review(table, fieldLog(table, 3*time.Millisecond, 10*time.Millisecond, "shift:SW2:DE2:5us", "drop:SW0:SW5:flow=f19")))
	if !strings.Contains(got, "SW2: gate list") || !strings.Contains(got, "SW0: flow f19 is dropped") {
		t.Error(got)
	}
}

func TestOneFrameInAThousandThatMissesItsWindowIsNoLastingFault(t *testing.T) {
	table := lineTable()
	cards := record(start(table), time.Second)
	for i, card := range cards {
		if card.Seq == 617 && card.Point >= 3 {
			cards[i].Rx, cards[i].Tx = card.Rx+time.Duration(min(card.Point-3, 1))*300_000, card.Tx+time.Duration(min(8-card.Point, 1))*300_000
		}
	}
	verdict := review(table, blur(table, cards, 3))
	if verdict.Status != diagnose.Healthy || len(verdict.Strays) == 0 || verdict.Strays[0].Point != 3 || slices.ContainsFunc(verdict.Strays, func(c postcard.Postcard) bool { return c.Seq != 617 }) {
		t.Errorf("%s %s, strays %v", verdict.Status, accused(table, verdict), verdict.Strays)
	}
	if verdict := review(table, slices.DeleteFunc(cards, func(c postcard.Postcard) bool { return c.Seq > 617 })); verdict.Status != diagnose.Inconclusive {
		t.Errorf("as the last frame: %s", verdict.Status)
	}
}

func TestNoiseAndLostPostcardsAccuseNoOne(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table, seed := testnet.Scheduled(testnet.Network(t)), rapid.Uint64().Draw(t, "seed")
		if verdict := review(table, blur(table, record(start(table), 20*time.Millisecond), seed)); verdict.Status != diagnose.Healthy || len(verdict.Strays) > 0 {
			t.Fatal("log:", verdict.Status, accused(table, verdict))
		}
		source := &tapped{Source: start(table), tamper: func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
			return blur(table, cards, seed+uint64(round)), nil
		}}
		if verdict := testnet.Must(testnet.Must(diagnose.New(table, diagnose.Options{})).Patrol(source, 0, 2)); verdict.Status != diagnose.Healthy {
			t.Fatal("patrol:", verdict.Status, accused(table, verdict))
		}
	})
}

// Multicast, cut-through, several queues and mixed periods, with a source that loses postcards.
func TestALiveDiagnosisNeverNamesAnInnocentNode(t *testing.T) {
	tried, named := 0, 0
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Margin = 500
		table := testnet.Scheduled(net)
		testbed := testnet.Must(campaign.NewTestbed(table.Plan))
		each := testnet.Must(testbed.Case(rapid.SampledFrom(campaign.Mixes()).Draw(t, "mix"), 1, rapid.IntRange(0, 1000).Draw(t, "case")))
		if each.Outcome != campaign.Alarmed {
			return
		}
		simulator := testnet.Must(testbed.Start(1, each))
		simulator.Run(each.FirstAlarm, nil)
		source := &tapped{Source: simulator, tamper: func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
			return slices.Compact(blur(table, cards, uint64(round))), nil
		}}
		verdict := testnet.Must(testnet.Must(diagnose.New(table, diagnose.Options{})).Diagnose(source, each.FirstAlarm, 0))
		tried, named = tried+1, named+min(len(verdict.Faults), 1)
		for _, fault := range verdict.Faults {
			if !slices.ContainsFunc(each.Faults, func(f sim.Fault) bool { return f.Culprit(net) == fault.Node }) {
				t.Fatalf("%s: %s %s", testbed.Model().FormatFault(each.Faults[0]), accused(table, verdict), fault.Reason)
			}
		}
	})
	if named < tried*9/10 {
		t.Errorf("it names a node in %d of %d cases", named, tried)
	}
}

func TestTheLogsOfAnotherSimulator(t *testing.T) {
	folder := testnet.Shared(t, "data/postcards")
	for i, want := range []string{
		"net8 2 shift", "net39 6 shift", "net38 6 short", "net40 2 missing", "net6 8 late", "net15",
		"net16 6 shift", "net5 3 shift", "net29 11 short", "net31 13 missing", "net14 12 late", "net32",
	} {
		network, _, _ := strings.Cut(want, " ")
		plan, _, err := exchange.Import(t.Context(), exchange.ImportOptions{}, testnet.Must(filepath.Glob(filepath.Join(folder, network, "*.csv")))...)
		table := testnet.Must(postcard.NewTimetable(testnet.Must(plan, err)))
		verdict := testnet.Must(diagnose.New(table, diagnose.Options{})).Review(testnet.Must(postcard.LoadLog(table, filepath.Join(folder, fmt.Sprintf("log%02d.csv.gz", i+1)), nil)))
		fits := want == network && verdict.Status == diagnose.Healthy || len(verdict.Faults) == 1 && slices.ContainsFunc(verdict.Faults[0].Kinds, func(kind sim.Kind) bool {
			return want == fmt.Sprint(network, " ", plan.Network.Nodes[verdict.Faults[0].Node].Name, " ", kind)
		})
		if !fits {
			t.Errorf("%s: %s %s", want, verdict.Status, accused(table, verdict))
		}
	}
}

// The fault that fits the first rounds has another size, which shows only when the errors have come round the ring.
func TestAVerdictStandsOnceItsSizeIsCorrected(t *testing.T) {
	net := topo.Ring6()
	testnet.Must(0, net.AddRandomFlows(25, 20))
	table := testnet.Scheduled(net)
	verdict := live(testnet.Must(diagnose.New(table, diagnose.Options{})), start(table, "delay:SW5:SW4:19.719us:flow=f4"))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW5:") || verdict.Cost.Latency > 10*time.Millisecond {
		t.Errorf("%s %s after %v", verdict.Status, got, verdict.Cost.Latency)
	}
}

// The queue of a port that lacks a window grows, so that its rows come in long before they leave.
func TestLogsOfOtherShapes(t *testing.T) {
	const spec, ms = "missing:SW3:SW4", time.Millisecond
	table := ringTable()
	for name, c := range map[string]struct {
		specs []string
		keep  func(card postcard.Postcard, point postcard.Point) bool
		want  string
	}{
		"cut by when frames come in": {[]string{spec}, func(c postcard.Postcard, _ postcard.Point) bool { return c.Rx > 10*ms && c.Rx < 18*ms }, "faulty [3]"},
		"cut by frames":              {[]string{spec}, func(c postcard.Postcard, _ postcard.Point) bool { return c.Seq > 10 && c.Seq < 18 }, "faulty [3]"},
		"with a break":               {nil, func(c postcard.Postcard, _ postcard.Point) bool { return c.Rx < 12*ms || c.Rx > 20*ms }, "healthy []"},
		"without the next switch":    {[]string{spec}, func(_ postcard.Postcard, p postcard.Point) bool { return p.Node != 4 }, "faulty [3]"},
		"without the first switch":   {[]string{"late:DE3:SW3"}, func(_ postcard.Postcard, p postcard.Point) bool { return p.Node != 3 }, "inconclusive []"},
		"of listeners":               {[]string{spec}, func(_ postcard.Postcard, p postcard.Point) bool { return p.IsListener() }, "inconclusive []"},
	} {
		cards := slices.DeleteFunc(record(start(table, c.specs...), 40*ms), func(card postcard.Postcard) bool { return !c.keep(card, table.Points[card.Point]) })
		verdict, named := review(table, blur(table, cards, 1)), []topo.NodeID{}
		for _, fault := range verdict.Faults {
			named = append(named, fault.Node)
		}
		if got := fmt.Sprint(verdict.Status, " ", named); got != c.want {
			t.Errorf("%s: %s %s", name, got, accused(table, verdict))
		}
	}
	cards := record(start(table), 10*ms)
	for i := range cards {
		cards[i].Seq++
	}
	if verdict := review(table, cards); verdict.Status != diagnose.Inconclusive || verdict.Remark == "" {
		t.Errorf("with frames counted from 1: %s %s", verdict.Status, accused(table, verdict))
	}
}
