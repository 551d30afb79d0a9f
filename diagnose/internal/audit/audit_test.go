package audit_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

func TestThePlanItselfAccusesNoOne(t *testing.T) {
	x := newFixture()
	x.wantFindings(t, x.Audit(x.watch(5, asPlanned), audit.AfterAlarm()))
	x.wantFindings(t, x.Audit(x.log(5, asPlanned), audit.AfterAlarm()))
}

// The window of f2 opens at 50 µs. A timestamp 50 ns before that is within the tolerance, and one 51 ns before is not.
func TestAFrameOutsideItsWindows(t *testing.T) {
	x := newFixture()
	within := x.watch(3, leaveAt(map[string]time.Duration{"f2@SW1": 50*us - 50}), "f2@SW1")
	x.wantFindings(t, x.Audit(within, audit.AfterAlarm()))

	beyond := x.watch(3, leaveAt(map[string]time.Duration{"f2@SW1": 50*us - 51}), "f2@SW1")
	want := summary{node: "SW1", breach: audit.OutsideWindow, since: 50*us - 51, cycles: 3}
	x.wantFindings(t, x.Audit(beyond, audit.AfterAlarm()), want)
}

// After an alarm one period is enough. Without an alarm it takes three.
func TestALastingFaultMustShowInThreePeriods(t *testing.T) {
	x := newFixture()
	early := leaveAt(map[string]time.Duration{"f2@SW1": 30 * us})
	want := summary{node: "SW1", breach: audit.OutsideWindow, since: 30 * us, cycles: 2}

	twice := x.watch(2, early, "f2@SW1")
	x.wantFindings(t, x.Audit(twice, audit.Lasting()))
	x.wantFindings(t, x.Audit(twice, audit.AfterAlarm()), want)

	want.cycles = 3
	x.wantFindings(t, x.Audit(x.watch(3, early, "f2@SW1"), audit.Lasting()), want)
}

// f1 leaves at 10 µs. If it came in d late, its last bit was in at 9.904 µs + d. A switch that takes none of its 96 ns
// of processing, and the noise of two timestamps, excuse d up to 176 ns.
func TestAFrameThatLeavesBeforeItHasCome(t *testing.T) {
	x := newFixture()
	comesLate := func(by time.Duration) *audit.Record {
		late := func(_ string, card *postcard.Postcard) bool {
			card.Rx += by
			return true
		}
		return x.watch(1, late, "f1@SW1")
	}
	x.wantFindings(t, x.Audit(comesLate(176), audit.AfterAlarm()))

	want := summary{node: "SW1", breach: audit.LeftBeforeArrival, since: 10 * us, cycles: 1}
	x.wantFindings(t, x.Audit(comesLate(177), audit.AfterAlarm()), want)
}

// At SW2, f1 is queued at 20 µs and f3 at 40 µs. If f3 leaves at 40 µs and f1 at 60 µs, both keep to a window, but the
// queue is not first in, first out. The proof is the postcards of both.
func TestAFrameThatIsOvertaken(t *testing.T) {
	x := newFixture()
	record := x.watch(1, leaveAt(map[string]time.Duration{"f1@SW2": 60 * us}), "f1@SW2", "f3@SW2")
	findings := x.Audit(record, audit.AfterAlarm())
	x.wantFindings(t, findings, summary{node: "SW2", breach: audit.Reordered, since: 60 * us, cycles: 1})

	proof := findings[0].Proof
	if len(proof) != 2 || x.name(proof[0].Point) != "f1@SW2" || x.name(proof[1].Point) != "f3@SW2" {
		t.Errorf("the proof is %v", proof)
	}
}

// The list of SW1 runs 3 µs late, so f1 leaves at 13 µs. A frame that began just before the record did is gone by
// 10 µs + 50 ns, and f1 still fits its window then. That idle time comes before the frame that overruns at 13 µs.
func TestAFrameThatWaitsThroughAFreeWindow(t *testing.T) {
	x := newFixture()
	shifted := leaveAt(map[string]time.Duration{"f1@SW1": 13 * us, "f2@SW1": 53 * us})
	want := summary{node: "SW1", breach: audit.Idle, since: 10*us + 50, cycles: 2}
	x.wantFindings(t, x.Audit(x.watch(2, shifted, "f1@SW1", "f2@SW1"), audit.AfterAlarm()), want)

	// While f2 is not watched, it may have been on the link. Only the overrun is left.
	want = summary{node: "SW1", breach: audit.OutsideWindow, since: 13 * us, cycles: 2}
	x.wantFindings(t, x.Audit(x.watch(2, shifted, "f1@SW1"), audit.AfterAlarm()), want)
}

// Nothing is seen in the window at 50 µs, and from then on each frame takes the window after its own. The first cycle
// has one postcard too few, so an older frame whose postcard was lost may have used that window.
func TestOneIdleWindowMayBeALostPostcard(t *testing.T) {
	x := newFixture()
	backlog := func(point string, card *postcard.Postcard) bool {
		if point == "f2@SW1" {
			card.Tx += cycle - 40*us
		} else if card.Seq > 0 {
			card.Tx += 40 * us
		}
		return true
	}
	x.wantFindings(t, x.Audit(x.watch(5, backlog, "f1@SW1", "f2@SW1"), audit.AfterAlarm()))
}

// f2 reaches SW2 at 50 µs and is not seen again. If 1% of postcards are lost, n in a row are with a chance of 0.01^n.
// That is below 1e-5 from 3 on, below 1e-6 from 4 on, and below 1e-10 from 6 on.
func TestFramesThatVanish(t *testing.T) {
	x := newFixture()
	dropped := func(cycles int) *audit.Record {
		record := x.watch(cycles, silence("f2@SW2", "f2@DE4"))
		record.Missed = x.points("f2@DE4")
		return record
	}
	vanished := func(frames int) summary {
		return summary{node: "SW2", breach: audit.Vanished, since: 50 * us, cycles: frames}
	}
	x.wantFindings(t, x.Audit(dropped(2), audit.AfterAlarm()))
	x.wantFindings(t, x.Audit(dropped(3), audit.AfterAlarm()), vanished(3))
	x.wantFindings(t, x.Audit(dropped(4), audit.Lasting()))
	x.wantFindings(t, x.Audit(dropped(6), audit.Lasting()), vanished(6))
}

func TestSilenceAloneIsNoLoss(t *testing.T) {
	x := newFixture()
	t.Run("the listener has raised no alarm", func(t *testing.T) {
		x.wantFindings(t, x.Audit(x.watch(8, silence("f2@SW2", "f2@DE4")), audit.AfterAlarm()))
	})
	t.Run("the next node has seen the frames", func(t *testing.T) {
		onlyFirst := func(point string, card *postcard.Postcard) bool { return point != "f2@SW2" || card.Seq == 0 }
		x.wantFindings(t, x.Audit(x.log(20, onlyFirst), audit.AfterAlarm()))
	})
}

// clockOfSW2 has SW2 stamp its postcards by another clock.
func clockOfSW2(local func(time.Duration) time.Duration) edit {
	return func(point string, card *postcard.Postcard) bool {
		if strings.HasSuffix(point, "@SW2") {
			card.Rx, card.Tx = local(card.Rx), local(card.Tx)
		}
		return true
	}
}

func fiveMicrosecondsAhead(t time.Duration) time.Duration { return t + 5*us }

// SW2 disagrees with SW1, DE3 and DE4, and SW1 agrees with its talkers. The first to show it is f1, which SW1 sends at
// 10 µs and SW2 stamps with 15 µs. That SW2 seems to miss its windows too is no second finding.
func TestAClockThatNoNeighbourAgreesWith(t *testing.T) {
	x := newFixture()
	ahead := clockOfSW2(fiveMicrosecondsAhead)
	want := summary{node: "SW2", breach: audit.ClockDisagrees, since: 15 * us, cycles: 3}
	x.wantFindings(t, x.Audit(x.watch(3, ahead), audit.AfterAlarm()), want)

	// The link between SW2 and DE4 alone cannot tell which end is wrong.
	for _, finding := range x.Audit(x.watch(3, ahead, "f1@SW2", "f1@DE4"), audit.AfterAlarm()) {
		if finding.Breach == audit.ClockDisagrees {
			t.Errorf("one link has convicted a clock: %+v", finding)
		}
	}
}

// lateTalker has DE2 send f2 at 14 µs instead of 10 µs. The frame still catches its window at SW1.
func lateTalker(point string, card *postcard.Postcard) bool {
	if point == "f2@SW1" {
		card.Rx += 4 * us
	}
	return true
}

// f1 shows that the clock of SW1 is right, which leaves the talker. Without f1 either could be wrong.
func TestATalkerThatSendsOffThePlan(t *testing.T) {
	x := newFixture()
	want := summary{node: "DE2", breach: audit.SentOffPlan, since: 14 * us, cycles: 3}
	x.wantFindings(t, x.Audit(x.watch(3, lateTalker, "f1@SW1", "f2@SW1"), audit.AfterAlarm()), want)
	x.wantFindings(t, x.Audit(x.watch(3, lateTalker, "f2@SW1"), audit.AfterAlarm()))
}

func TestASwitchWithoutRowsHasLostNothing(t *testing.T) {
	x := newFixture()
	withoutSW1 := x.log(10, silence("f1@SW1", "f2@SW1"))
	x.wantFindings(t, x.Audit(withoutSW1, audit.AfterAlarm()))
}

// A preemptable queue can be delayed by traffic that sends no postcards.
func TestAPortThatOtherTrafficDisturbs(t *testing.T) {
	preemptableAt := func(from, to string) fixture {
		plan := testnet.ChainOfErrors()
		port := testnet.Must(plan.Network.Index().Link(from, to))
		plan.Network.Links[port].Port = &topo.Port{Preemptable: topo.DefaultQueue.Gate()}
		return fixtureOf(plan)
	}

	x := preemptableAt("SW1", "SW2")
	if !x.Disturbed(x.port("SW1", "SW2")) || x.Disturbed(x.port("SW2", "DE4")) {
		t.Error("SW1→SW2 alone is disturbed")
	}
	shifted := leaveAt(map[string]time.Duration{"f1@SW1": 13 * us, "f2@SW1": 53 * us})
	x.wantFindings(t, x.Audit(x.watch(3, shifted, "f1@SW1", "f2@SW1"), audit.AfterAlarm()))

	// f3 comes from DE3 and shares SW2→DE4 with f1 and f2. So only the two points at SW1 are out of its reach.
	x = preemptableAt("DE3", "SW2")
	for id, delayable := range x.Delayable() {
		name := x.name(postcard.PointID(id))
		if delayable == slices.Contains([]string{"f1@SW1", "f2@SW1"}, name) {
			t.Errorf("%s: delayable is %v", name, delayable)
		}
	}
}
