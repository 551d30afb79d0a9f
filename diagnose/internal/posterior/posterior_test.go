package posterior

import (
	"math"
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

func TestTheScoreChargesEachDifference(t *testing.T) {
	p := &Posterior{Catalogue: chainCatalogue(), alarms: make([]postcard.Alarm, 4)}
	base := &hypothesis{logPrior: -2}
	for name, c := range map[string]struct {
		subject candidate
		want    float64
	}{
		"exact": {candidate{hypothesis: base}, -2},
		// Two postcards may have been lost: -2 - 2 × 4.6. Three refute it: -2 - 3 × 4.6 - 20.
		"two missing":   {candidate{hypothesis: base, missing: 2}, -11.2},
		"three missing": {candidate{hypothesis: base, missing: 3}, -35.8},
		// -2 - 4 × 3/√4 - 20
		"three of four alarms": {candidate{hypothesis: base, alarmMismatches: 3}, -28},
		// -2 - 4 - 2 × 0.7 - 20
		"other postcards": {candidate{hypothesis: base, contradicted: 1, mistimed: 2}, -27.4},
	} {
		wantNear(t, name, p.score(&c.subject), c.want)
	}
}

// A dropped f3 raises one alarm, at 55 µs. By 1 ms a delay of f3 would have raised that one and f2's, and a drop of f1
// only f1's, so that it is wrong about two listeners.
func TestAlarmsThatDifferAreCounted(t *testing.T) {
	_, p := afterFirstCycle(t, "drop:SW2:DE4:flow=f3")
	for spec, want := range map[string]int{
		"drop:SW2:DE4:flow=f3":        0,
		"delay:SW2:DE4:2.5us:flow=f3": 1,
		"drop:SW2:DE4:flow=f1":        2,
	} {
		subject := &candidate{hypothesis: p.simulateWithin(p.horizon, p.parse(spec), 0)}
		p.countAlarmMismatches(subject)
		if subject.alarmMismatches != want {
			t.Errorf("%s: got %d, want %d", spec, subject.alarmMismatches, want)
		}
	}
}

func TestSilenceNamesAPortOnlyAfterThreeCycles(t *testing.T) {
	network, p := afterFirstCycle(t, "drop:SW2:DE4:flow=f3")
	for cycle := 1; cycle <= postcard.LossCycles; cycle++ {
		if _, _, found := p.FaultyPort(false); found {
			t.Fatalf("a port is named before cycle %d", cycle)
		}
		chosen := p.Choose(t.Context(), network.Now(), onePerRound)
		if !slices.Equal(chosen, []postcard.PointID{f3AtSW2}) {
			t.Fatalf("cycle %d: it asks %v, want f3 at SW2", cycle, chosen)
		}
		watchCycle(t, network, p, f3AtSW2)
	}
	port, witness, found := p.FaultyPort(false)
	if !found || port != p.table.Points[f3AtSW2].Out || witness != f3AtSW2 {
		t.Errorf("got port %d, point %d, %t", port, witness, found)
	}
}

// A drop of f1 raises the same alarm at either switch. A postcard from SW1 refutes the drop there.
func TestAPostcardRefutesTheFaultsThatPredictNone(t *testing.T) {
	network, p := afterFirstCycle(t, "drop:SW2:DE4:flow=f1")
	dropStandsAt := func(point postcard.PointID) bool {
		return slices.ContainsFunc(p.Standing(), func(fault sim.Fault) bool {
			return fault.Kind == sim.Drop && fault.Port == p.table.Points[point].Out
		})
	}
	if !dropStandsAt(f1AtSW1) || !dropStandsAt(f1AtSW2) {
		t.Fatalf("the alarm alone leaves %v", p.Standing())
	}
	watchCycle(t, network, p, f1AtSW1)
	if dropStandsAt(f1AtSW1) || !dropStandsAt(f1AtSW2) {
		t.Errorf("the postcard leaves %v", p.Standing())
	}
}

// The catalogue's nearest shift is 7.5 µs. It has f1 leave SW2 at 27.5 µs, where the network says 26 µs, so the size
// is corrected by -1.5 µs.
func TestASizeIsCorrectedByTheFirstDifference(t *testing.T) {
	network, p := afterFirstCycle(t, "shift:SW2:DE4:6us")
	watchCycle(t, network, p, f1AtSW2)
	if got := kindsAndSizes(p.Standing()); !p.Explained() || got != "shift 6µs" {
		t.Errorf("explained: %t, by %s", p.Explained(), got)
	}
}

// The first alarm comes at 55 µs, so the 48 cycles end at 48.055 ms, and with 2 ms of waiting at 50.055 ms.
func TestAPosteriorExpiresAfter48CyclesAndTheTimeWaited(t *testing.T) {
	network, p := afterFirstCycle(t, "drop:SW2:DE4:flow=f3")
	p.SetWaited(2 * ms)
	network.Run(49*ms, nil)
	watchCycle(t, network, p, f3AtSW2)
	if p.Expired() || !p.Explained() {
		t.Errorf("at 50 ms: expired %t, explained %t", p.Expired(), p.Explained())
	}
	watchCycle(t, network, p, f3AtSW2)
	if !p.Expired() || p.Explained() {
		t.Errorf("at 51 ms: expired %t, explained %t", p.Expired(), p.Explained())
	}
}

// f1 vanishes at SW2. The silence there proves nothing until SW1 is seen to have sent the frame.
func TestASilenceNeedsAPostcardFromTheSender(t *testing.T) {
	const spec = "drop:SW2:DE4:flow=f1"
	network, p := afterFirstCycle(t, spec)
	subject := &candidate{hypothesis: p.simulateWithin(p.horizon, p.parse(spec), 0), fault: p.parse(spec)}
	for round, step := range []struct{ ask, stillNeeded []postcard.PointID }{
		{ask: []postcard.PointID{f1AtSW2}, stillNeeded: []postcard.PointID{f1AtSW2, f1AtSW1}},
		{ask: []postcard.PointID{f1AtSW1, f1AtSW2}, stillNeeded: []postcard.PointID{f1AtSW2}},
		{ask: []postcard.PointID{f1AtSW2}, stillNeeded: nil},
	} {
		watchCycle(t, network, p, step.ask...)
		if got := p.unconfirmed(subject); !slices.Equal(got, step.stillNeeded) {
			t.Errorf("after round %d it needs %v, want %v", round+1, got, step.stillNeeded)
		}
	}
}

// Three ports have the probabilities 1/2, 1/4 and 1/4, an entropy of 1.5 ln 2. Point 0 tells the first port from the
// others, which leaves ln 2 half of the time: a gain of ln 2. Point 1 tells nothing. Point 2 tells nothing either, but
// the last candidate needs it as confirmation, which counts 2 × 1/4 and a millionth.
func TestTheGainIsTheEntropyThatAPointRemoves(t *testing.T) {
	silence, heard := outcome{}, outcome{heard: true}
	all := []forecast{
		{port: 1, probability: 0.5, outcomes: []outcome{silence, heard, heard}},
		{port: 2, probability: 0.25, outcomes: []outcome{heard, heard, heard}},
		{port: 3, probability: 0.25, outcomes: []outcome{heard, heard, heard}, unconfirmed: []postcard.PointID{2}},
	}
	wantNear(t, "the entropy", portEntropy(all, []int{0, 0, 0}), 1.5*math.Ln2)
	wantNear(t, "the gain of point 0", gainOf(all, 0, 0), math.Ln2)
	wantNear(t, "the gain of point 1", gainOf(all, 1, 1), 0)
	wantNear(t, "the gain of point 2", gainOf(all, 2, 2), 0.500001)
}
