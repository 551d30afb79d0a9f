package stada

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// doubtTags reports whether the capture seems to have lost the VLAN tags by which a plan's frames go, and says so.
func (j *judgement) doubtTags() bool {
	plan := j.intended.plan
	if plan == nil || j.checked.anyTagged || j.checked.outside() == 0 {
		return false
	}
	needsTag := func(flow plannedFlow) bool { return flow.Queue != 0 }
	if !slices.ContainsFunc(plan.own.flows, needsTag) {
		return false
	}
	j.undecidedf("no frame has a VLAN tag, so none shows its priority: the port or the capture strips the tags, " +
		"or all flows have vanished and others take their windows")
	return true
}

// doubtUnjudged says which frames were not judged. If one of them may lie outside its slots, the port cannot conform.
func (j *judgement) doubtUnjudged() {
	if unlisted := j.checked.unlisted; unlisted > 0 {
		j.doubtf("%d frames are of traffic that no slot lists, and are not judged", unlisted)
	}

	if cut := j.checked.cut; cut.mayBeOutside > 0 {
		j.undecidedf("%d frames are cut too short to tell %s, and are not judged; keep 80 bytes of each",
			cut.frames, whatIsCutOff(cut.example))
	}

	const bothWays = "the capture holds both directions, and %d frames that may have come in are not judged"
	switch unsided := j.checked.unsided; {
	case unsided.mayBeOutside > 0:
		j.undecidedf(bothWays+"; %d of them are outside their slots, so say which came in, as with --incoming src:%v",
			unsided.frames, unsided.mayBeOutside, unsided.example.From)
	case unsided.frames > 0:
		j.doubtf(bothWays+"; none of them is outside its slots", unsided.frames)
	}
}

// whatIsCutOff words what a header that is cut short leaves open.
func whatIsCutOff(header capture.Header) string {
	if header.Type == capture.IPv4 || header.Type == capture.IPv6 {
		return "PTP over UDP from other IP traffic"
	}
	return "what follows their tags"
}
