package stada

import (
	"fmt"
	"slices"
	"time"
)

// minLacking is how many frames a flow must lack before that counts. It is arbitrary.
const minLacking = 3

// checkFlows returns a difference for each flow of a plan that has vanished. It doubts those that lack only some frames,
// since a healthy talker may stop or pause. One that starts late is not remarked on.
func (j *judgement) checkFlows() (vanished []Difference) {
	flows := j.checked.flows
	if flows == nil || j.noisy {
		return nil
	}
	begin := j.checked.timing.earliest - j.intended.table.BaseTime + j.slack
	end := j.checked.timing.latest - j.intended.table.BaseTime - j.slack

	var unseen, offTime, lossy []string
	for id, count := range flows.counts {
		flow := &flows.flows[id]
		name := fmt.Sprintf("%q", flow.Stated().Name)
		atEnd, between := flows.lacking(id, begin, end)
		lacking := atEnd + between
		j.lackingFrames[flow.Queue] += lacking

		switch {
		case lacking < minLacking && count.frames == 0:
			unseen = append(unseen, name)
		case lacking < minLacking, flows.mayBeTakenForOthers(id, lacking):
		case flows.mayBeOffTime(id, lacking):
			offTime = append(offTime, name)
			j.offTimeFlows = append(j.offTimeFlows, flow)
		case count.frames == 0:
			vanished = append(vanished, flows.vanished(id, lacking))
			j.lostFlows = append(j.lostFlows, flow)
		case atEnd >= minLacking:
			lossy = append(lossy, fmt.Sprintf("%s (all after %v)", name, brief(max(count.latest-begin, 0))))
			j.lostFlows = append(j.lostFlows, flow)
		default:
			lossy = append(lossy, fmt.Sprintf("%s (%d of %d)", name, lacking, lacking+count.frames))
			j.lostFlows = append(j.lostFlows, flow)
		}
	}

	if len(offTime) > 0 {
		j.undecidedf("flows that miss their planned times, but may have frames at others: %s; "+
			"they come late, or their windows do not open", firstFew(slices.Compact(offTime)))
	}
	if len(lossy) > 0 {
		j.undecidedf("flows that lack frames: %s; their talkers stop, or the frames are lost here or on their way",
			firstFew(lossy))
	}
	if len(unseen) > 0 {
		j.doubtf("flows without a frame, of which the capture is too short to be sure: %s", firstFew(slices.Compact(unseen)))
	}
	return vanished
}

// keepsToPlan reports whether each flow of a plan has several frames at its planned times, and no frame is out of place.
func (j *judgement) keepsToPlan() bool {
	const minFrames = 3 // arbitrary
	flows := j.checked.flows
	if flows == nil || len(flows.counts) == 0 || j.noisy || len(j.lostFlows)+len(j.offTimeFlows) > 0 {
		return false
	}
	isScarce := func(count flowCount) bool { return count.frames < minFrames }
	return j.checked.outside() == 0 && flows.misfits() == 0 && !slices.ContainsFunc(flows.counts, isScarce)
}

// lacking returns how many planned frames a flow lacks after its latest one, and between that and its first. The latter
// count only if they are more than a capture may lose.
func (c *flowCounts) lacking(id int, begin, end time.Duration) (atEnd, between int64) {
	const rareOneIn = 100
	flow, count := &c.flows[id], c.counts[id]
	if count.frames == 0 {
		return flow.framesWithin(begin, end), 0
	}

	planned := int64((count.latest-count.first).Round(flow.Period)/flow.Period) + 1
	between = planned - count.frames
	if rareOneIn*between < planned {
		between = 0
	}
	return flow.framesWithin(count.latest+flow.Period/4, end), between
}

// vanished returns the difference for a flow that has none of so many planned frames.
func (c *flowCounts) vanished(id int, planned int64) Difference {
	const format = "flow %s has vanished: none of its %d planned frames is there; " +
		"its talker is silent, they are lost here or on their way, or their window does not open"

	label := fmt.Sprintf("%q", c.flows[id].Stated().Name)
	if rival := c.counts[id].rival; rival != noFlow {
		label += fmt.Sprintf(" (or %q, whose frames look alike)", c.flows[rival].Stated().Name)
	}
	return Difference{Change: Vanished, Flow: c.flows[id].Stated().Name, Message: fmt.Sprintf(format, label, planned)}
}
