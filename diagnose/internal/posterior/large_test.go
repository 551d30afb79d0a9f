package posterior

import (
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/sim"
)

// asLargePlan returns the catalogue of the chain as if that plan had too many faults to simulate.
func asLargePlan() *Catalogue {
	c := chainCatalogue()
	c.smallPlan = false
	c.aftermath = c.cycle / shortAftermathsPerCycle
	return c
}

// largePosterior simulates a fault until a time, and returns the network with the posterior that its alarms give.
func largePosterior(t *testing.T, c *Catalogue, spec string, until time.Duration) (*sim.Simulator, *Posterior) {
	t.Helper()
	network := c.startSimulator(c.parse(spec))
	network.Run(until, nil)
	within := healthy.NewRange(c.table, healthy.Bounds{Stamp: c.tolerance})
	return network, c.NewPosterior(t.Context(), within, network.Alarms(), until)
}

// By 1035 µs SW2 has sent f1 at 1020 µs, f2 at 60 µs and f3 at 40 µs.
func TestTheFramesAheadComeLatestFirst(t *testing.T) {
	c := chainCatalogue()
	got := c.departuresUntil(c.table.Points[f1AtSW2].Out, 1035*us, 2)
	want := []departure{{point: f1AtSW2, seq: 1, at: 1020 * us}, {point: f2AtSW2, seq: 0, at: 60 * us}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

// At SW2, f3 follows f1 by 20 µs. f2 follows by 40 µs, which is too far.
func TestADelayIsTriedPastEachFrameThatFollows(t *testing.T) {
	if got := kindsAndSizes(chainCatalogue().delaysPastNextFrames(f1AtSW2)); got != "delay 20.2µs" {
		t.Errorf("got %s", got)
	}
}

func TestALargePlanBeginsWithTheAlarmedFlowAlone(t *testing.T) {
	c := asLargePlan()
	_, p := largePosterior(t, c, "drop:SW2:DE4:flow=f3", 56*us)
	if !p.Explained() {
		t.Fatal("the drop is not among the candidates")
	}
	for at := range c.sets {
		if at.part == wholePort || c.table.Points[at.point].Flow != c.table.Points[f3AtSW2].Flow {
			t.Errorf("it has simulated %+v", at)
		}
	}
}

// No fault of one flow makes all frames leave SW2 7.5 µs late.
func TestALargePlanLooksFurtherWhileNothingFits(t *testing.T) {
	for name, c := range map[string]struct {
		allowance effort
		want      bool
	}{"with an allowance": {minEffortOfCycle, true}, "without": {0, false}} {
		network, p := largePosterior(t, asLargePlan(), "shift:SW2:DE4:7.5us", 36*us)
		p.toWiden.left = c.allowance
		watchCycle(t, network, p, f1AtSW2, f2AtSW2, f3AtSW2)
		found := slices.ContainsFunc(p.Standing(), func(fault sim.Fault) bool { return fault.Kind == sim.Shift })
		if found != c.want {
			t.Errorf("%s: the standing faults are %s", name, kindsAndSizes(p.Standing()))
		}
	}
}

// A delay of f3 makes f2 late too, at 75 µs, which a drop does not. The round lasts until 1056 µs.
func TestACandidateIsNotSimulatedBeyondTheAlarmThatRefutesIt(t *testing.T) {
	c := asLargePlan()
	network, p := largePosterior(t, c, "drop:SW2:DE4:flow=f3", 56*us)
	watchCycle(t, network, p, f3AtSW2)

	delay := c.parse("delay:SW2:DE4:2.5us:flow=f3")
	subject := &candidate{hypothesis: c.simulateWithin(c.horizon, delay, 0), fault: delay}
	if reached := p.predictWhileAlarmsAgree(subject, p.rounds[0].request); reached != 56*us+c.aftermath {
		t.Errorf("it was simulated until %v", reached)
	}
	if !subject.refuted() {
		t.Error("it still stands")
	}
}

// What an earlier diagnosis has simulated is charged again, so that both go equally far.
func TestTheEffortDoesNotDependOnEarlierDiagnoses(t *testing.T) {
	c := asLargePlan()
	var efforts []effort
	for range 2 {
		network, p := largePosterior(t, c, "shift:SW2:DE4:6us", 36*us)
		watchCycle(t, network, p, f1AtSW2, f2AtSW2)
		efforts = append(efforts, p.simulated)
	}
	if efforts[0] == 0 || efforts[0] != efforts[1] {
		t.Errorf("got %v", efforts)
	}
}
