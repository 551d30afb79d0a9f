package prior_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

// weight returns the weight of a fault that is written as "kind:node:towards".
func weight(p *prior.Prior, spec string) float64 {
	parts := strings.Split(spec, ":")
	port := testnet.Must(p.Timetable().Plan.Network.Index().Link(parts[1], parts[2]))
	return p.Weight(sim.Kind(parts[0]), port)
}

func wantWeights(t *testing.T, p *prior.Prior, want map[string]float64) {
	t.Helper()
	for spec, wanted := range want {
		if got := weight(p, spec); math.Abs(got-wanted) > 1e-9 {
			t.Errorf("%s weighs %g, want %g", spec, got, wanted)
		}
	}
}

// faulty returns a verdict as diagnose prints it. Those with another frame are other verdicts.
func faulty(node, towards string, frame int, kinds ...string) string {
	quoted := strings.ReplaceAll(fmt.Sprintf("%q", kinds), " ", ",")
	fault := fmt.Sprintf(`{"node": %q, "towards": %q, "kinds": %s, "proof": [{"seq": %d}]}`,
		node, towards, quoted, frame)
	return `{"verdict": "faulty", "faults": [` + fault + "]}\n"
}

// served returns a verdict as serve prints it at some second.
func served(verdict string, second int) string {
	return strings.Replace(verdict, "{", fmt.Sprintf(`{"time": "2030-01-01T00:00:%02dZ", `, second), 1)
}

func withVerdicts(t *testing.T, p *prior.Prior, verdicts ...string) (*prior.Prior, []string) {
	t.Helper()
	informed, warnings, err := p.WithVerdicts(testnet.File(t, "v.json", strings.Join(verdicts, "")))
	if err != nil {
		t.Fatal(err)
	}
	return informed, warnings
}

func TestTheNarrowestRateCounts(t *testing.T) {
	informed := withRates(t, train(chain(), 5, 0), `kind,node,towards,rate
gate,,,3
shift,,,5
,SW2,,10
,SW2,DE4,2
drop,SW2,,7
lossy,SW2,DE4,40
`)
	wantWeights(t, informed, map[string]float64{
		"delay:SW1:SW2":  1,
		"swap:SW1:SW2":   3,
		"shift:SW1:SW2":  5,
		"shift:SW2:SW1":  5 * 10,
		"shift:SW2:DE4":  5 * 2,
		"drop:SW2:DE4":   7,
		"reboot:SW2:DE4": 10, // of the whole node, whichever port stands for it
		"down:SW1:SW2":   10, // a cable has two ends
		"lossy:DE4:SW2":  40, // and two directions
	})
}

func TestFailuresAYearAreRelativeToThoseOfTheRest(t *testing.T) {
	informed := withRates(t, train(chain(), 5, 0), "Node;per_year\n*;0,05\nSW2;0,4\n")
	wantWeights(t, informed, map[string]float64{"drop:SW2:DE4": 8, "drop:SW1:SW2": 1})
}

func TestNoRateMakesAFaultImpossible(t *testing.T) {
	informed, warnings, err := train(chain(), 5, 0).WithRates(testnet.File(t, "r.csv", "node,rate\nSW1,0\nSW2,1e308\n"))
	const want = "r.csv:2: 0 times the usual rate is taken as 0.01"
	if err != nil || len(warnings) != 2 || !strings.Contains(warnings[0], want) {
		t.Fatal(warnings, err)
	}
	wantWeights(t, informed, map[string]float64{"drop:SW1:SW2": 0.01, "drop:SW2:DE4": 100})
}

func TestBadRatesAreRefusedWithThePlace(t *testing.T) {
	plain := train(chain(), 5, 0)
	for _, c := range []struct{ table, want string }{
		{"kind,rate\ndorp,2\n", `r.csv:2: unknown kind or family "dorp"; did you mean "drop"?`},
		{"node,rate\nSW1,2\nsw2,2\n", `r.csv:3: unknown node "sw2"; did you mean "SW2"?`},
		{"node,towards,rate\nSW1,DE4,2\n", "r.csv:2: "},
		{"node,towards,rate\n,SW2,2\n", "r.csv:2: towards needs a node"},
		{"kind,node,towards,rate\ndrift,SW1,SW2,2\n", "r.csv:2: drift faults strike a whole node"},
		{"node,rate\nSW1,2\nSW1,3\n", "r.csv:3: line 2 has a rate for the same"},
		{"node,rate\nSW1,often\n", `r.csv:2: rate: "often" is not a number`},
		{"node,rate\nSW1,\n", "r.csv:2: rate: the number is missing"},
		{"node,rate\nSW1,-1\n", "r.csv:2: a rate must be a number from 0 up"},
		{"node,rate\nSW1,NaN\n", "r.csv:2: a rate must be a number from 0 up"},
		{"node,per_year\nSW1,2\n", "r.csv: failures a year need a row with *"},
		{"node,per_year\n*,0\nSW1,2\n", "r.csv:2: the rate of all that is not listed must be above 0"},
		{"node,rate,per_year\nSW1,1,2\n", "r.csv:1: give either"},
		{"kind,device,rate\ndrop,SW1,2\n", `r.csv:1: unknown column "device"; did you mean "node"?`},
		{"node,mtbf\nSW1,2\n", "rates are CSV with the columns"},
	} {
		_, _, err := plain.WithRates(testnet.File(t, "r.csv", c.table))
		testnet.WantError(t, err, c.want)
	}
}

func TestBadVerdictsAreRefusedWithThePlace(t *testing.T) {
	plain := train(chain(), 5, 0)
	for _, c := range []struct{ second, want string }{
		{"faulty: SW1", "this is not a verdict, which is a JSON object"},
		{`{"cases": 12}`, `this is not a verdict: it lacks the field "verdict"`},
		{`{"verdict": 1}`, "this is not a verdict: its verdict is a JSON number"},
		{`{"verdict": "deviates"}`, `unknown verdict "deviates"`},
		{`{"verdict": "faulty"}`, "the verdict is faulty, but lists no faults"},
		{`{"verdict" "faulty"}`, "the verdict that begins here is broken"},
	} {
		_, _, err := plain.WithVerdicts(testnet.File(t, "v.json", faulty("SW1", "SW2", 0)+c.second))
		testnet.WantError(t, err, "v.json:2: "+c.want)
	}
}

func TestEachFaultCountsOnce(t *testing.T) {
	const healthy = `{"verdict": "healthy"}` + "\n"
	const inconclusive = `{"verdict": "inconclusive", "suspects": ["SW1"]}` + "\n"
	first, second := faulty("SW1", "SW2", 1, "drop"), faulty("SW1", "SW2", 2, "drop")
	demo := strings.Replace(first, "{", `{"injected": ["drop:SW1:SW2"], `, 1)
	for name, c := range map[string]struct {
		verdicts []string
		faults   int
		warning  string
	}{
		"none":             {verdicts: []string{healthy, inconclusive, `{"event": "unreachable"}`}},
		"an empty file":    {},
		"two":              {verdicts: []string{first, second}, faults: 2},
		"the same twice":   {verdicts: []string{first, first}, faults: 1},
		"by another prior": {verdicts: []string{first, faulty("SW1", "SW2", 1, "drop", "missing")}, faults: 1},
		"one that lasts":   {verdicts: []string{served(first, 1), inconclusive, served(second, 2)}, faults: 1},
		"one that returns": {verdicts: []string{served(first, 1), healthy, served(first, 2)}, faults: 2},
		"a demo":           {verdicts: []string{demo}, warning: "v.json:1: passed over: a verdict of serve --demo"},
		"cut short":        {verdicts: []string{first, second[:30]}, faults: 1, warning: "v.json:2: passed over"},
		"of an earlier plan": {
			verdicts: []string{first, faulty("old", "", 1), faulty("old", "", 2)},
			faults:   1,
			warning:  "(and 1 more like it)",
		},
	} {
		informed, warnings := withVerdicts(t, train(chain(), 5, 0), c.verdicts...)
		informed, _ = withVerdicts(t, informed, c.verdicts...)
		_, faults := informed.Knowledge()
		warned := strings.Join(warnings, "\n")
		if faults != c.faults || !strings.Contains(warned, c.warning) || (warned == "") != (c.warning == "") {
			t.Errorf("%s: %d faults, want %d; warnings %q, want %q", name, faults, c.faults, warned, c.warning)
		}
	}
}

func TestVerdictsRaiseTheirNodePortAndKind(t *testing.T) {
	plain := train(chain(), 200, 0)
	var verdicts []string
	for frame := range 4 {
		verdicts = append(verdicts, faulty("SW2", "DE4", frame, "swap"))
	}
	informed, _ := withVerdicts(t, plain, verdicts...)

	falling := []string{"swap:SW2:DE4", "drop:SW2:DE4", "drop:SW2:SW1", "drop:SW1:SW2"}
	for i, spec := range falling[1:] {
		if weight(informed, spec) >= weight(informed, falling[i]) {
			t.Errorf("%s weighs %g, and %s %g", spec, weight(informed, spec), falling[i], weight(informed, falling[i]))
		}
	}
}

// Two switches get verdicts in the ratio that their rates predict, so the ratio of their weights stays near that.
func TestVerdictsThatBearRatesOutDoNotCountThemTwice(t *testing.T) {
	stated := withRates(t, train(example("ring6"), 5, 0), "node,rate\nSW2,5\n")
	var verdicts []string
	for frame := range 40 {
		verdicts = append(verdicts, faulty("SW1", "", frame))
	}
	for frame := range 200 {
		verdicts = append(verdicts, faulty("SW2", "", frame))
	}
	informed, _ := withVerdicts(t, stated, verdicts...)
	if ratio := weight(informed, "drop:SW2:SW3") / weight(informed, "drop:SW1:SW2"); ratio < 4 || ratio > 6 {
		t.Errorf("SW2 weighs %g times as much as SW1, want about 5, and not 25", ratio)
	}
}

// The twin is the counts of a campaign in which the switch does fail ten times as often.
func TestRatesMoveTheProbabilitiesTowardsThoseOfSuchAPlant(t *testing.T) {
	testbed := example("ring6")
	net := testbed.Timetable().Plan.Network
	all := testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: 1000, Seed: 1}))
	plant := &campaign.Campaign{Testbed: testbed}
	for _, c := range all.Cases {
		copies := 1
		if net.Nodes[c.Faults[0].Culprit(net)].Name == "SW2" {
			copies = 10
		}
		plant.Cases = append(plant.Cases, slices.Repeat([]campaign.Case{c}, copies)...)
	}
	truth, plain := learn(plant), learn(all)
	informed := withRates(t, plain, "node,rate\nSW2,10\n")

	var errorWithout, errorWith float64
	for id := range postcard.PointID(len(testbed.Timetable().Points)) {
		errorWithout += math.Abs(plain.Probability(id) - truth.Probability(id))
		errorWith += math.Abs(informed.Probability(id) - truth.Probability(id))
		if low, high := informed.Interval(id); informed.Probability(id) < low || informed.Probability(id) > high {
			t.Errorf("point %d: %g is outside %g to %g", id, informed.Probability(id), low, high)
		}
	}
	t.Logf("the errors sum to %.2f with the rate, and to %.2f without", errorWith, errorWithout)
	if errorWith > 0.9*errorWithout {
		t.Error("the rate has not taken a tenth off the error")
	}
}

func TestKnowledgeIsStoredAndOutlastsTraining(t *testing.T) {
	testbed := chain()
	inform := func(p *prior.Prior) *prior.Prior {
		informed, _ := withVerdicts(t, withRates(t, p, "node,rate\nSW2,3\n"), faulty("SW1", "SW2", 1, "drop"))
		return informed
	}
	cases := testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: 50, Seed: 1}))
	plain := learn(cases)
	informed := inform(plain)
	content := written(t, informed)

	if early := extend(inform(prior.Empty(testbed.Timetable())), cases, prior.Goal{}); written(t, early) != content {
		t.Error("knowledge before training gives another prior than after it")
	}
	read, err := prior.Read(testbed.Timetable(), "stream", strings.NewReader(content))
	if !reflect.DeepEqual(read, informed) {
		t.Errorf("the prior came back changed: %v", err)
	}
	forgotten := withRates(t, withRates(t, plain, "node,rate\nSW2,3\n"), "node,rate\n")
	if written(t, forgotten) != written(t, plain) {
		t.Error("an empty table of rates does not bring the plain prior back")
	}

	for _, c := range []struct{ old, new, want string }{
		{old: "prior/2", new: "prior/1", want: "a prior with rates or verdicts is a tsnforge.prior/2"},
		{old: `"rate": 3`, new: `"rate": -3`, want: "rates[0]: a rate must be"},
		{old: `["drop"]`, new: `["dorp"]`, want: `verdicts[0]: unknown kind "dorp"`},
	} {
		bad := strings.Replace(content, c.old, c.new, 1)
		_, err := prior.Read(testbed.Timetable(), "stream", strings.NewReader(bad))
		testnet.WantError(t, err, "stream: ", c.want)
	}
}

// fuzzKnowledge wants a reader to name the file if it refuses it, and else to give a prior that reads back.
func fuzzKnowledge(f *testing.F, seed string, add func(*prior.Prior, string) (*prior.Prior, []string, error)) {
	plain := train(chain(), 5, 0)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content string) {
		path := testnet.File(t, "input", content)
		informed, _, err := add(plain, path)
		if err != nil {
			testnet.WantError(t, err, path+":")
			return
		}
		if _, err := prior.Read(plain.Timetable(), "stream", strings.NewReader(written(t, informed))); err != nil {
			t.Error(err)
		}
	})
}

func FuzzRates(f *testing.F) {
	fuzzKnowledge(f, "kind,node,towards,per_year\n*,*,,0.5\ngate,,,3\nlossy,SW1,SW2,2\n", (*prior.Prior).WithRates)
}

func FuzzVerdicts(f *testing.F) {
	seed := faulty("SW1", "SW2", 1, "drop") + served(faulty("SW2", "", 2), 1) + `{"verdict": "healthy"}`
	fuzzKnowledge(f, seed, func(p *prior.Prior, path string) (*prior.Prior, []string, error) {
		return p.WithVerdicts(path)
	})
}
