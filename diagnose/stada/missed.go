package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A healthy port leaves a window empty if its frames come early enough for the one before, or late from upstream.

// isMissed reports whether an empty entry counts against the port: a flow that is planned in it lacks frames, or has
// them where they would be if they had waited for the entry in vain, while its queue falls behind. Frames that are only
// late from upstream all leave in the end.
func (j *judgement) isMissed(e entry) bool {
	isLost := func(flow *plannedFlow) bool { return j.isPlannedIn(flow, e) }
	waits := func(flow *plannedFlow) bool {
		fallsBehind := j.lackingFrames[flow.Queue]-j.checked.flows.misfitsIn(flow.Queue) >= minLacking
		return fallsBehind && j.isPlannedIn(flow, e) && j.leavesNextAfter(flow, e)
	}
	return slices.ContainsFunc(j.lostFlows, isLost) || slices.ContainsFunc(j.offTimeFlows, waits)
}

// isPlannedIn reports whether a flow starts one of a cycle's frames in an entry.
func (j *judgement) isPlannedIn(flow *plannedFlow, e entry) bool {
	cycle := j.intended.cycle
	for frame := range int64(max(cycle/flow.Period, 1)) {
		if cyclic.Mod(flow.hop.StartOf(frame, flow.Period)-e.start, cycle) < e.length {
			return true
		}
	}
	return false
}

// leavesNextAfter reports whether a frame of a flow's size is among the first of its kind to leave after an entry, as
// the head of a queue is.
func (j *judgement) leavesNextAfter(flow *plannedFlow, e entry) bool {
	table := j.intended.table
	entryStart := table.BaseTime + e.start - j.checked.timing.origin
	wait := func(frame infer.Frame) time.Duration {
		return cyclic.Mod(time.Duration(frame.At)-entryStart, j.intended.cycle)
	}
	shortest := infer.Time(table.Rate.Time(flow.SmallestSize() + preambleBytes))
	longest := infer.Time(table.Rate.Time(flow.largestSeen() + preambleBytes))

	ofAny, ofFlow := j.intended.cycle, 2*j.intended.cycle
	for _, seen := range j.checked.classes {
		for _, frame := range seen.sample {
			if frame.Kind != e.kind {
				continue
			}
			ofAny = min(ofAny, wait(frame))
			if shortest <= frame.Length && frame.Length <= longest {
				ofFlow = min(ofFlow, wait(frame))
			}
		}
	}
	return ofFlow <= ofAny+j.slack
}
