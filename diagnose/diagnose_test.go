package diagnose_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func chainTable() *postcard.Timetable {
	return testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
}

// lineTable has one flow through eight switches, which are the points 0 to 7. Point 8 is the listener.
// A frame that misses its window leaves as the next one opens: a period late, less the gap and the margin.
func lineTable() *postcard.Timetable {
	net := testnet.Must(topo.Line(8, 2))
	net.Flows = []topo.Flow{{Name: "f", Talker: 8, Listeners: []topo.NodeID{9}, Size: 1500, Period: time.Millisecond, Deadline: 200 * time.Microsecond, Queue: 7}}
	return testnet.Scheduled(net)
}

func start(table *postcard.Timetable, specs ...string) *sim.Simulator {
	model, options := sim.NewModel(table), sim.Options{}
	for _, spec := range specs {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(spec)))
	}
	return testnet.Must(model.Start(options))
}

// A tapped source records the requests, and may tamper with the answers.
type tapped struct {
	postcard.Source
	requests []postcard.Request
	tamper   func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error)
}

func (s *tapped) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	s.requests = append(s.requests, request)
	cards, err := s.Source.Collect(request)
	if s.tamper != nil && err == nil {
		return s.tamper(len(s.requests), cards)
	}
	return cards, err
}

func (s *tapped) rounds() (asked [][]postcard.PointID) {
	for _, request := range s.requests {
		asked = append(asked, request.Points)
	}
	return asked
}

// after3ms diagnoses a simulation once it has run for three cycles.
func after3ms(table *postcard.Timetable, options diagnose.Options, source *tapped, specs ...string) (diagnose.Verdict, error) {
	simulator := start(table, specs...)
	simulator.Run(3*time.Millisecond, nil)
	source.Source = simulator
	return testnet.Must(diagnose.New(table, options)).Diagnose(source, simulator.Now(), 1)
}

func summary(table *postcard.Timetable, verdict diagnose.Verdict) string {
	net, text := table.Plan.Network, string(verdict.Status)
	for _, fault := range verdict.Faults {
		for _, step := range fault.Chain {
			text += fmt.Sprintf("; %s %s %s %v", net.Nodes[step.Node].Name, net.Flows[step.Flow].Name, step.Misbehaviour, step.Deviation)
		}
	}
	return text
}

func record(simulator *sim.Simulator, duration time.Duration) (cards []postcard.Postcard) {
	keep := func(card postcard.Postcard) { cards = append(cards, card) }
	simulator.Run(duration, keep)
	simulator.Drain(keep)
	return cards
}

func review(table *postcard.Timetable, cards []postcard.Postcard) diagnose.Verdict {
	return testnet.Must(diagnose.New(table, diagnose.Options{})).Review(postcard.NewLog(table, cards))
}

func TestThePapersChainOfErrorsIsTracedToSW1(t *testing.T) {
	const fault, want = "long:SW1:SW2", "faulty; SW1 f2 early egress -30µs; SW2 f3 late egress 20µs"
	table := chainTable()
	verdicts := map[string]diagnose.Verdict{"the log": review(table, record(start(table, fault), 5*time.Millisecond))}
	for _, strategy := range diagnose.Strategies() {
		verdicts[string(strategy)] = testnet.Must(after3ms(table, diagnose.Options{Strategy: strategy}, &tapped{}, fault))
	}
	for name, verdict := range verdicts {
		if got := summary(table, verdict); got != want {
			t.Errorf("%s: got %s", name, got)
		}
		if len(verdict.Alarms) != 1 || table.Points[verdict.Alarms[0].Point].Flow != 2 {
			t.Errorf("%s: only f3 should be late, got %v", name, verdict.Alarms)
		}
	}
}

func TestStrategiesAskWhomThePaperSays(t *testing.T) {
	table := lineTable()
	// With one flow on each link a step upstream costs a factor of 0.803. So a prior of 0.955 at point 2 counts for
	// 0.955 × 0.803⁶ = 0.256, more than 0.227 × 0.803 at point 7, which is more than 0.227 × 0.803² at point 6.
	skewed := &campaign.Campaign{Testbed: testnet.Must(campaign.NewTestbed(table.Plan)), Cases: slices.Repeat([]campaign.Case{{Misbehaving: []postcard.PointID{2}}}, 10)}
	skewed.Cases[0].Misbehaving, skewed.Cases[1].Misbehaving = []postcard.PointID{2, 6, 7}, []postcard.PointID{2, 6, 7}
	for _, c := range []struct {
		options diagnose.Options
		rounds  string
		latency time.Duration
	}{
		{diagnose.Options{}, "[[7 6] [5 4] [3 2]]", 3 * 1024 * time.Microsecond},
		{diagnose.Options{Prior: testnet.Must(prior.Empty(skewed.Testbed.Timetable()).Extend(t.Context(), skewed, prior.Goal{}))}, "[[2 7] [6 5] [4 3]]", 3 * 1024 * time.Microsecond},
		{diagnose.Options{Budget: 1500 * topo.Mbps / 1000}, "[[7 6 5] [4 3 2]]", 2 * 1024 * time.Microsecond},
		{diagnose.Options{Budget: topo.Mbps / 10}, "[[7] [6] [5] [4] [3]]", 5 * 5120 * time.Microsecond},
		{diagnose.Options{Strategy: diagnose.Uniform}, "[[2 5] [3 4]]", 2 * 1024 * time.Microsecond},
		{diagnose.Options{Strategy: diagnose.Unadapted}, "[[0 1 2 3 4 5 6 7]]", 4096 * time.Microsecond},
		{diagnose.Options{Strategy: diagnose.Vanilla, Budget: topo.Gbps}, "[[0 1 2 3 4 5 6 7]]", time.Millisecond},
	} {
		source := &tapped{}
		c.options.Strategy = cmp.Or(c.options.Strategy, diagnose.Bayes)
		verdict := testnet.Must(after3ms(table, c.options, source, "delay:SW3:SW4"))
		if got := fmt.Sprint(source.rounds()); got != c.rounds || verdict.Cost.Latency != c.latency || summary(table, verdict) != "faulty; SW3 f late egress 999.404µs" {
			t.Errorf("%+v: asked %s in %v: %s", c.options, got, verdict.Cost.Latency, summary(table, verdict))
		}
		if last := source.requests[len(source.requests)-1]; last.From != 3*time.Millisecond+c.latency-c.latency/time.Duration(verdict.Cost.Rounds) || last.To-last.From != time.Millisecond {
			t.Errorf("%+v: the last round watched %v to %v", c.options, last.From, last.To)
		}
	}
}

func TestGreedyAsksTheBusiestSwitchFirst(t *testing.T) {
	source := &tapped{}
	testnet.Must(after3ms(chainTable(), diagnose.Options{Strategy: diagnose.Greedy, Budget: topo.Mbps / 2}, source, "drop:SW1:SW2"))
	if first := source.rounds()[0]; !slices.Equal(first, []postcard.PointID{1}) {
		t.Errorf("asked %v, want f1 at SW2", first)
	}
}

func TestLossTakesThreeCyclesAndGoesToTheFirstSilentNode(t *testing.T) {
	table, source := lineTable(), &tapped{}
	verdict := testnet.Must(after3ms(table, diagnose.Options{Strategy: diagnose.Bayes}, source, "drop:SW5:SW6"))
	if got := fmt.Sprint(source.rounds()); got != "[[7 6] [7 6] [7 6] [5 4] [5] [5]]" || summary(table, verdict) != "faulty; SW5 f packet loss 0s" {
		t.Errorf("asked %s: %s", got, summary(table, verdict))
	}
	if got := table.Plan.Network.PortName(verdict.Faults[0].Alternative); got != "SW4→SW5" {
		t.Errorf("the other explanation is %s", got)
	}
}

func TestLostPostcardsAccuseNoOne(t *testing.T) {
	table := lineTable()
	for name, lost := range map[string]func(round int, card postcard.Postcard) bool{
		"two cycles in three":    func(round int, _ postcard.Postcard) bool { return round%3 != 0 },
		"all of an earlier node": func(_ int, card postcard.Postcard) bool { return card.Point == 2 },
		"all of the faulty node": func(_ int, card postcard.Postcard) bool { return card.Point == 3 },
	} {
		for _, strategy := range diagnose.Strategies() {
			source := &tapped{tamper: func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
				return slices.DeleteFunc(cards, func(card postcard.Postcard) bool { return lost(round, card) }), nil
			}}
			want := "faulty; SW3 f late egress 999.404µs"
			if strategy == diagnose.Replay && name == "all of the faulty node" { // it convicts by a node's own postcards
				want = "inconclusive"
			}
			if got := summary(table, testnet.Must(after3ms(table, diagnose.Options{Strategy: strategy}, source, "delay:SW3:SW4"))); got != want {
				t.Errorf("%s, %s: %s", name, strategy, got)
			}
		}
	}
}

func TestAFailingSourceGivesNoVerdict(t *testing.T) {
	failing := func(err error) *tapped {
		return &tapped{tamper: func(int, []postcard.Postcard) ([]postcard.Postcard, error) { return nil, err }}
	}
	if verdict, err := after3ms(lineTable(), diagnose.Options{}, failing(postcard.ErrEnded), "drop:SW5:SW6"); verdict.Status != diagnose.Inconclusive || err != nil {
		t.Errorf("%+v, %v", verdict, err)
	}
	_, err := after3ms(lineTable(), diagnose.Options{}, failing(errors.New("cable cut")), "drop:SW5:SW6")
	testnet.WantError(t, err, "cable cut")
}

func TestATalkerIsJudgedByWhatItsSwitchReceived(t *testing.T) {
	table := lineTable()
	if got := summary(table, testnet.Must(after3ms(table, diagnose.Options{}, &tapped{}, "delay:DE0:SW0"))); got != "faulty; DE0 f late egress 999.404µs" {
		t.Error(got)
	}
}

func TestHealthyLogsAccuseNoOneHoweverTheyAreCut(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table := testnet.Scheduled(testnet.Network(t))
		cards := record(start(table), time.Duration(rapid.IntRange(3000, 4000).Draw(t, "duration"))*time.Microsecond)
		cards = cards[rapid.IntRange(0, len(cards)/3).Draw(t, "from") : len(cards)-rapid.IntRange(0, len(cards)/3).Draw(t, "to")]
		if verdict := review(table, cards); verdict.Status != diagnose.Healthy {
			t.Fatal(summary(table, verdict))
		}
	})
}

func TestSwitchesThatDoNotReportAreOnlySuspects(t *testing.T) {
	table := lineTable()
	cards := slices.DeleteFunc(record(start(table, "delay:SW3:SW4"), 5*time.Millisecond), func(c postcard.Postcard) bool { return c.Point >= 2 && c.Point <= 5 })
	if verdict := review(table, cards); verdict.Status != diagnose.Inconclusive || !slices.Equal(verdict.Suspects, []topo.NodeID{2, 3, 4, 5}) {
		t.Errorf("%s, suspects %v", summary(table, verdict), verdict.Suspects)
	}
}

func TestTooShortALogClearsNoOne(t *testing.T) {
	table := chainTable()
	for name, cards := range map[string][]postcard.Postcard{
		"empty": nil, "two cycles": record(start(table, "drop:SW2:DE4"), 2*time.Millisecond),
		"a blackout after one frame": record(start(table, "drop:SW1:SW2:flow=f2", "drop:SW2:DE4:flow=f3"), time.Millisecond),
	} {
		if verdict := review(table, cards); verdict.Status != diagnose.Inconclusive {
			t.Errorf("%s: %s", name, verdict.Status)
		}
	}
}

// A log that saw the fault begin settles even the cases in which errors run round the ring, or raise no alarm.
func TestACleanLogNamesEveryFaultThatShows(t *testing.T) {
	convicts := func(diagnoser *diagnose.Diagnoser, testbed *campaign.Testbed, each campaign.Case) error {
		table := testbed.Timetable()
		verdict := diagnoser.Review(postcard.NewLog(table, record(testnet.Must(testbed.Start(0, each)), 2*testbed.Observation(campaign.Paper))))
		if len(each.Misbehaving) == 0 && verdict.Status == diagnose.Healthy ||
			len(verdict.Faults) == 1 && verdict.Faults[0].Port == each.Faults[0].Port && slices.Contains(verdict.Faults[0].Kinds, each.Faults[0].Kind) {
			return nil
		}
		return fmt.Errorf("%s: %s", testbed.Model().FormatFault(each.Faults[0]), summary(table, verdict))
	}
	ring := testnet.Must(campaign.NewTestbed(testnet.Scheduled(testnet.Example("ring6")).Plan))
	ofRing := testnet.Must(diagnose.New(ring.Timetable(), diagnose.Options{}))
	for _, each := range testnet.Must(ring.Run(t.Context(), campaign.Options{Cases: 200})).Cases {
		if err := convicts(ofRing, ring, each); err != nil {
			t.Error(err)
		}
	}
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		if net.Margin = 500; len(net.Flows) == 1 { // a lone flow that is silenced leaves an empty log
			t.Skip()
		}
		testbed := testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
		if err := convicts(testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{})), testbed, testnet.Must(testbed.Case(campaign.Paper, 1, rapid.IntRange(0, 1000).Draw(t, "case")))); err != nil {
			t.Fatal(err)
		}
	})
}

func TestTheChainOfErrorsIsLaidToItsStart(t *testing.T) {
	var got strings.Builder
	table, _ := postcard.NewTimetable(testnet.ChainOfErrors())
	model := sim.NewModel(table)
	fault, _ := model.ParseFault("long:SW1:SW2")
	network, _ := model.Start(sim.Options{Faults: []sim.Fault{fault}})
	network.Run(time.Millisecond, nil)

	diagnoser, _ := diagnose.New(table, diagnose.Options{})
	verdict, _ := diagnoser.Diagnose(network, network.Now(), 1)
	fmt.Fprintln(&got, verdict.Status, table.Plan.Network.PortName(verdict.Faults[0].Port), verdict.Faults[0].Reason)
	const want = "faulty SW1→SW2 a frame left outside its windows\n"
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}
