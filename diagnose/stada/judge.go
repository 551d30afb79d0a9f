package stada

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxFrameBytes is the size of the longest tagged frame. A device that does not look at the size of the frame at hand
// keeps a guard band for this one.
const maxFrameBytes topo.Bytes = 1522

// minCycles is how many cycles a capture must last to confirm a list.
const minCycles = 2

// A judgement turns the checked frames of a capture into the verdict of a report. Its thresholds are heuristics.
type judgement struct {
	intended *intendedList
	checked  *checker
	streams  []*stream
	// usualSlack is what good timestamps are allowed. Only what goes beyond it makes them too coarse.
	usualSlack time.Duration
	report     Report

	// found is the list that the inference has found.
	found infer.List
	// slack is how far off a time may be, by all that the capture shows.
	slack time.Duration
	// noisy says that this is more than the tolerance and the resolution account for.
	noisy bool
	// lostFlows holds the flows of the plan that lack frames, and offTimeFlows those that may have them at other times.
	lostFlows, offTimeFlows []*plannedFlow
	// lackingFrames counts, by priority, the planned starts at which no frame came.
	lackingFrames [topo.Queues]int64
	// undecided says that the capture shows something that may be a fault, or may not.
	undecided bool
}

// judge adds to the report the list that the port runs, how it differs from the intended one, the doubts, and the status.
func (j *judgement) judge() {
	if !j.doubtTags() {
		j.measureSlack()
		j.inferList()
		vanished := j.checkFlows()
		j.compareLists()
		j.blameFrames()
		j.report.Differences = append(j.report.Differences, vanished...)
	}

	sufficient := j.checkSufficiency()
	if sufficient && !j.undecided {
		j.doubtSlots()
	}
	j.doubtUnjudged()

	switch {
	case len(j.report.Differences) > 0:
		j.report.Status = Deviates
	case !sufficient, j.undecided, len(j.report.Slots) == 0, j.noisy && j.checked.outside() > 0:
		j.report.Status = Inconclusive
	default:
		j.report.Status = Conforms
	}
}

// undecidedf adds a doubt that keeps the port from conforming.
func (j *judgement) undecidedf(format string, args ...any) {
	j.undecided = true
	j.doubtf(format, args...)
}

// doubtf adds to the report something that the capture cannot tell.
func (j *judgement) doubtf(format string, args ...any) {
	j.report.Doubts = append(j.report.Doubts, fmt.Sprintf(format, args...))
}

// differf adds a difference to the report. slot is empty for a change of the whole list.
func (j *judgement) differf(change Change, slot, format string, args ...any) {
	difference := Difference{Change: change, Slot: slot, Message: fmt.Sprintf(format, args...)}
	j.report.Differences = append(j.report.Differences, difference)
}

// measureSlack sets the slack, and widens it if frames often seem to overlap, which on one link they cannot.
func (j *judgement) measureSlack() {
	const (
		minOverlaps = 3
		rareOneIn   = 1000
	)
	j.slack = j.checked.slack

	timing := &j.checked.timing
	areCommon := timing.overlaps >= minOverlaps && timing.overlaps*rareOneIn > timing.frames
	if areCommon && timing.worstOverlap > 2*j.slack {
		j.slack += timing.worstOverlap
		j.noisy = true
		j.doubtf("%d frames start before the one ahead has ended at %v, by up to %v: "+
			"the timestamps are that far off, the rate is higher, or the capture has both directions",
			timing.overlaps, j.intended.table.Rate, brief(timing.worstOverlap))
	}
}

// inferList finds the list that the port runs, and widens the slack if frames are blurred across its edges.
func (j *judgement) inferList() {
	j.found = infer.Infer(j.evidence())
	if j.found.Shadowed {
		j.doubtf("some traffic leaves a part of its slots unused, as its talkers' pace or gates further upstream " +
			"would make it; that could hide a gate which is shut for too long")
	}
	blur := durationOf(j.found.Blur)
	if blur > 0 {
		j.slack += blur
		j.noisy = true
		j.doubtf("frames of neighbouring slots mix within about %v of the edges: "+
			"the timestamps or the gates jitter by that much", brief(blur))
	}
}

// evidence returns the intended list, and the sampled frames of all classes that tell which slot is running.
func (j *judgement) evidence() infer.Evidence {
	table := j.intended.table
	evidence := infer.Evidence{
		Cycle: infer.Time(j.intended.cycle),
		Base:  table.BaseTime - j.checked.timing.origin,
		Slack: infer.Time(j.slack + table.Rate.Time(gapBytes)),
		Guard: infer.Time(table.Rate.Time(maxFrameBytes + preambleBytes + gapBytes)),
	}

	var kinds infer.Kind
	for _, e := range j.intended.entries {
		entry := infer.Entry{Kind: e.kind, Start: infer.Time(e.start), Length: infer.Time(e.length)}
		evidence.Intended = append(evidence.Intended, entry)
		kinds = max(kinds, e.kind+1)
	}

	evidence.Shadows = j.shadows(kinds)
	evidence.Periods = make([]infer.Time, kinds)
	for id, seen := range j.checked.classes {
		kind := j.intended.classes[id].kind
		if kind != infer.NoKind && seen.Frames > 0 {
			evidence.Frames = append(evidence.Frames, seen.sample...)
			evidence.Periods[kind] = infer.Time(j.checked.timing.duration()) / infer.Time(seen.Frames)
		}
	}
	slices.SortStableFunc(evidence.Frames, func(a, b infer.Frame) int { return cmp.Compare(a.At, b.At) })
	return evidence
}

// blameFrames reports the classes whose frames lie outside their slots, unless another list accounts for them.
func (j *judgement) blameFrames() {
	if j.otherListAccountsForFrames() {
		return
	}

	excused := j.excused()
	for id, seen := range j.checked.classes {
		name := j.intended.classes[id].name
		switch {
		case seen.isBarelyOutside(excused):
			j.doubtf("%d frames for %s are up to %v outside their slots, "+
				"as noise just beyond the tolerance would put them", seen.outside(), name, brief(seen.worst()))
		case seen.worstStart > excused:
			j.differf(Misplaced, name,
				"%d of the %d frames for %s start outside their slots, by up to %v; the first is packet %d",
				seen.Misplaced, seen.Frames, name, brief(seen.worstStart), seen.FirstMisplaced)
		case seen.worstEnd > excused:
			j.differf(Overrun, name,
				"%d of the %d frames for %s end after their slot, by up to %v: the port keeps no guard band",
				seen.Overruns, seen.Frames, name, brief(seen.worstEnd))
		}
	}
}

// excused returns how far outside its slots noise may put a frame.
func (j *judgement) excused() time.Duration {
	if j.noisy { // noise has a tail beyond what could be measured of it
		return max(4*j.slack, j.shortestUsualSlot()/4)
	}
	return j.slack
}

// blamesFrames reports whether frames of some class lie further outside their slots than noise would put them.
func (j *judgement) blamesFrames() bool {
	excused := j.excused()
	return slices.ContainsFunc(j.checked.classes, func(seen classStats) bool {
		return seen.worst() > excused && !seen.isBarelyOutside(excused)
	})
}

// otherListAccountsForFrames reports whether the differences so far say why frames are outside their slots. A list that
// has the intended cycle, other slots, and some without frames is vague, and where the frames are then says more.
func (j *judgement) otherListAccountsForFrames() bool {
	if len(j.report.Differences) == 0 {
		return false
	}
	if j.found.Same || j.report.Cycle.Value != j.intended.cycle {
		return true
	}
	isUnused := func(slot infer.Slot) bool { return slot.Frames == 0 && slot.Kind != infer.NoKind }
	return !slices.ContainsFunc(j.found.Slots, isUnused)
}

// checkSufficiency reports whether the capture has enough frames, and fine enough timestamps, to confirm a list. If it
// has not, a doubt says why.
func (j *judgement) checkSufficiency() bool {
	const minFrames = 10

	listed := j.checked.timing.frames - j.checked.unlisted
	duration := j.checked.timing.duration()
	isAsPlanned := j.keepsToPlan()
	thin := listed < minFrames && !isAsPlanned || duration < minCycles*j.intended.cycle
	if thin {
		j.doubtf("the traffic is too thin to tell the list: %d frames that the table lists, in %v",
			listed, brief(duration))
	}

	slot := j.shortestUsualSlot()
	coarse := 4*(j.slack-j.usualSlack) > slot
	if coarse && isAsPlanned && j.slack-j.usualSlack <= time.Microsecond { // the step of an ordinary pcap file
		j.doubtf("all flows keep their planned times to within %v, but the timestamps are too coarse "+
			"to measure slots of %v", brief(j.slack), slot)
		return !thin
	}
	if coarse {
		j.doubtf("the timestamps are too coarse to tell the list: they may be %v off, and a slot lasts only %v",
			brief(j.slack), slot)
	}
	return !thin && !coarse
}

// shortestUsualSlot returns the least median length of the slots of any class that has frames, or else the cycle.
func (j *judgement) shortestUsualSlot() time.Duration {
	shortest := j.intended.cycle
	for id := range j.intended.classes {
		if j.checked.classes[id].Frames > 0 {
			shortest = min(shortest, j.intended.classes[id].medianWindow())
		}
	}
	return shortest
}

// doubtSlots says which slots the traffic cannot pin down, or why no list was found.
func (j *judgement) doubtSlots() {
	tellsSlot := func(c class) bool { return c.kind != infer.NoKind }
	switch {
	case len(j.found.Slots) > 0:
		if vague := vagueSlots(j.report.Slots); len(vague) > 0 {
			j.doubtf("the traffic is too thin or too regular to pin down the length of %s; "+
				"frames that arrive at random times would", firstFew(vague))
		}
	case j.found.Mixed:
		j.doubtf("no cycle from %v to %v keeps the kinds of traffic apart: "+
			"the port may run no list or a changing one, or the capture's clock wanders",
			j.intended.cycle/infer.Reach, j.intended.cycle*infer.Reach)
	case !slices.ContainsFunc(j.intended.classes, tellsSlot):
		j.doubtf("all traffic may use slots of several sorts, so no frame tells which slot is running")
	default:
		j.doubtf("the traffic is too thin or too regular to tell which list the port runs")
	}
}

// vagueSlots returns the names of the slots whose length is uncertain by more than a quarter.
func vagueSlots(slots []Slot) []string {
	var names []string
	for _, slot := range slots {
		if slot.Length.Uncertainty() > slot.Length.Value/4 && !slices.Contains(names, slot.Name) {
			names = append(names, slot.Name)
		}
	}
	return names
}

// maxNamesShown is how many names a message lists.
const maxNamesShown = 6

// firstFew lists the first few names for a message.
func firstFew(names []string) string { return text.Some(names, maxNamesShown) }

// brief rounds a time to four digits for a message.
func brief(t time.Duration) time.Duration { return unit.Rounded(t, 4) }
