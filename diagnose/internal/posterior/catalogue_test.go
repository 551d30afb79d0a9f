package posterior

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

func kindsAndSizes(faults []sim.Fault) string {
	var words []string
	for _, fault := range faults {
		words = append(words, strings.TrimSuffix(fmt.Sprint(fault.Kind, " ", fault.Size), " 0s"))
	}
	return strings.Join(words, ", ")
}

// 1, 3, 6 and 10 quarters of a 10 µs frame are 2.5, 7.5, 15 and 25 µs. 2, 4 and 7 tenths of the period are 200, 400 and
// 700 µs. Only a flow's first switch stands for its talker too.
func TestTheFaultsOfAFlowAreSizedByItsFrame(t *testing.T) {
	const atSwitch = "drop, overtake, delay 2.5µs, delay 7.5µs, delay 15µs, delay 25µs"
	const atTalker = "early 2.5µs, early 7.5µs, early 15µs, early 25µs, babble 200µs, babble 400µs, babble 700µs"
	c := chainCatalogue()
	wanted := map[postcard.PointID]string{f1AtSW1: atSwitch + ", " + atTalker, f1AtSW2: atSwitch, f1AtListener: ""}
	for point, want := range wanted {
		if got := kindsAndSizes(c.faultsOfPoint(point)); got != want {
			t.Errorf("point %d: got %s", point, got)
		}
	}
}

// SW1→SW2 uses one queue and has two windows of 10 µs. Half a window is 5 µs, and 3 and 7 quarters are 7.5 and 17.5 µs.
func TestTheFaultsOfAPortCoverEachQueueAndWindow(t *testing.T) {
	const want = "behind, misclass, missing, swap, short 5µs, missing, swap, short 5µs, " +
		"shift -17.5µs, shift -7.5µs, shift 7.5µs, shift 17.5µs"
	c := chainCatalogue()
	faults := c.faultsOfPort(c.table.Points[f1AtSW1].Out)
	if got := kindsAndSizes(faults); got != want {
		t.Fatalf("got %s", got)
	}
	if faults[1].Queue != 3 { // (7 + 8/2) mod 8
		t.Errorf("the wrong queue is %d, want 3", faults[1].Queue)
	}
	if faults[2].Entry != 1 || faults[5].Entry != 3 { // the list runs shut, open, shut, open, shut
		t.Errorf("the windows are the entries %d and %d, want 1 and 3", faults[2].Entry, faults[5].Entry)
	}
}

// Delayed by 2.5 µs, f3 misses its window at 40 µs and takes that of f2 at 60 µs. f2 then takes the window of f1 at
// 1020 µs, and frame 1 of f1 that of f3 at 1040 µs. Each alarm is raised 1 ns after its frame was due.
func TestAHypothesisHasTheAlarmsOfItsFault(t *testing.T) {
	c := chainCatalogue()
	h := c.simulateWithin(c.horizon, c.parse("delay:SW2:DE4:2.5us:flow=f3"), 0)
	want := []predictedAlarm{
		{point: f3AtListener, seq: 0, raised: 55*us + 1},
		{point: f2AtListener, seq: 0, raised: 75*us + 1},
		{point: f1AtListener, seq: 1, raised: 1035*us + 1},
	}
	if !slices.Equal(h.alarms, want) {
		t.Errorf("got the alarms %v", h.alarms)
	}
	if h.alarmsKnownUntil != 55*us+1+2*ms {
		t.Errorf("simulated until %v, want two cycles after the first alarm", h.alarmsKnownUntil)
	}
	if h.firstDisturbedPoint() != f3AtSW2 {
		t.Errorf("the first frame to be disturbed is that of point %d", h.firstDisturbedPoint())
	}
}

// f2 is ready at SW1 at 20 µs and its window opens at 50 µs, so a delay of 25 µs changes nothing.
func TestAFaultWithoutAnAlarmIsNoHypothesis(t *testing.T) {
	c := chainCatalogue()
	if h := c.simulateWithin(c.horizon, c.parse("delay:SW1:SW2:25us:flow=f2"), 0); h != nil {
		t.Errorf("got the alarms %v", h.alarms)
	}
}

// With delays of 2.5, 7.5 and 15 µs, f3 is ready before f2 comes at 60 µs, so the port sends the same. With 25 µs it is
// ready after f2. Each delay has its kind's share, divided among 4 sizes, 10 ports and the 3 flows of this port.
func TestFaultsWithOneEffectShareAHypothesis(t *testing.T) {
	c := chainCatalogue()
	delays := c.faultsOfPoint(f3AtSW2)[2:6]
	all := c.simulateAll(t.Context(), c.horizon, delays)
	if len(all) != 2 {
		t.Fatalf("got %d hypotheses, want 2", len(all))
	}
	if got := kindsAndSizes(all[0].equivalents); all[0].fault.Size != 2500 || got != "delay 7.5µs, delay 15µs" {
		t.Errorf("a delay of %v stands for %s", all[0].fault.Size, got)
	}

	share := 1 / float64(len(sim.Kinds()))
	wantNear(t, "the share of delays", c.Share(sim.Delay), share)
	wantNear(t, "the prior of three delays", all[0].logPrior, math.Log(3*share/120))
	wantNear(t, "the prior of one delay", all[1].logPrior, math.Log(share/120))
}

// 10.9 µs is within a microsecond of the first fault, and 12.5 µs within one of 12 µs.
func TestSizesWithinAMicrosecondAreListedOnce(t *testing.T) {
	delay := func(size time.Duration) sim.Fault { return sim.Fault{Kind: sim.Delay, Size: size} }
	h := &hypothesis{fault: delay(10_900), equivalents: []sim.Fault{delay(12_000), delay(12_500), delay(13_000)}}
	if got := kindsAndSizes(addEquivalents(nil, delay(10_000), h)); got != "delay 12µs, delay 13µs" {
		t.Errorf("got %s", got)
	}
}

// Whichever of its three flows is delayed, SW2→DE4 ends up one frame behind. SW1 sends on time, so it is no origin.
func TestAnOldBacklogIsLaidToThePortThatCanCauseIt(t *testing.T) {
	c := chainCatalogue()
	network := c.startSimulator(c.parse("delay:SW2:DE4:5us:flow=f3"))
	network.Run(10*ms, nil)
	var cards []postcard.Postcard
	network.Run(15*ms, func(card postcard.Postcard) { cards = append(cards, card) })

	origins := c.Origins(t.Context(), postcard.NewLog(c.table, cards))
	if len(origins) != 1 || origins[0].Port != c.table.Points[f3AtSW2].Out {
		t.Fatalf("got %+v", origins)
	}
	wantNear(t, "its share", origins[0].Share, 1)
}
