package stada

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
)

// A bare table says nothing of the network around its port. So only a frame that the port has sent while its gate
// should be shut is proof against it. A gap is none, even if frames pile up behind it: they may have waited at a gate
// further upstream, and a healthy port passes that pattern on.

// unknownClockError is how far beyond the default tolerance a healthy port's frames may seem off, if no plan states a
// margin. It is the usual margin of 500 ns, and the noise of the stamps.
const unknownClockError = 500*time.Nanosecond + stampNoise

// demandProof makes a verdict against a port inconclusive if a healthy port could give the same capture.
func (a *analysis) demandProof(j *judgement) {
	if j.report.Status != Deviates {
		return
	}
	excuse := a.sides.alibi
	if a.list.plan == nil {
		excuse = a.excuse(j)
	}
	if excuse == "" {
		return
	}

	const maxShown = 3
	var seeming []string
	for _, difference := range j.report.Differences {
		seeming = append(seeming, "“"+difference.Message+"”")
	}
	j.report.Doubts = slices.Insert(j.report.Doubts, 0, "unproven: "+text.Some(seeming, maxShown), excuse)
	j.report.Differences = nil
	j.report.Status = Inconclusive
}

// excuse says how a healthy port could give the differences from a bare table, and what would settle it. It is empty if
// none could.
func (a *analysis) excuse(j *judgement) string {
	const gaps = "a gate further upstream would leave the same gaps; " +
		"give the plan in place of the table, or say with --direct that the traffic has passed no gate"
	const clocks = "no frame is more than %v off, which clocks that are a little apart would explain; " +
		"say with --tolerance how good they are"

	checked := j.checked
	isShort := checked.timing.duration() < minCycles*a.list.cycle
	switch {
	case checked.outside() == 0 && a.isDirect:
		return ""
	case checked.outside() == 0:
		return "no frame is outside its slots, and " + gaps
	case !checked.anyBeyondLeeway:
		return fmt.Sprintf(clocks, brief(checked.leeway))
	case !a.isDirect && !j.blamesFrames():
		return "frames are outside their slots only as far as noise would put them, and " + gaps
	case isShort && a.sides.stated == nil:
		return "so short a capture may hold only frames that came in; capture for longer, or say with --incoming which did"
	}

	for _, other := range a.checkers {
		if !checked.fitsWireBetter(other) && !other.anyBeyondLeeway {
			return fmt.Sprintf("if the timestamps are of each frame's %s bit, which --stamps can say, "+clocks,
				other.stamps, brief(other.leeway))
		}
	}
	return a.sides.alibi
}
