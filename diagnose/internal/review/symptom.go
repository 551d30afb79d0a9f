package review

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A weight says how far a symptom counts.
type weight uint8

const (
	// passing is for what happened once or twice. It narrows down a fault that began with it, and is none by itself.
	passing weight = iota
	// doubtful is for what may have an innocent cause, such as a talker that was switched off. The network is not
	// called healthy, and no one is named for it alone.
	doubtful
	// lasting is for what no healthy network does.
	lasting
)

// A symptom is something that the log shows to be wrong in one place.
type symptom struct {
	breach audit.Breach
	weight weight
	// frames has the first few frames that show it. For a loss they are where the frames were last known to be.
	frames []sighted
	// lastFrame is the last that was counted.
	lastFrame sighted
	// span runs from the first to the last time that it showed, and periods counts in how many periods it did.
	span
	periods int

	suspects suspects
	// trusts has the nodes whose reports it takes at their word. It means nothing once one of them is convicted.
	trusts []topo.NodeID
	// twoClocks says that it would also show if two healthy nodes had different times for a while, as they have while
	// a step of the grandmaster spreads.
	twoClocks bool

	// loss, unless nil, says more of frames that vanished.
	loss *loss
	// isPause says that those were never seen at all, so that their talker may not have sent them.
	isPause bool
	// seen says in words what the log shows.
	seen string
}

// hop returns where the symptom first showed.
func (s *symptom) hop() *hop { return s.frames[0].hop }

func (s *symptom) isOfTiming() bool {
	return s.breach != audit.Vanished && s.breach != audit.Duplicated && s.breach != audit.OffRoute
}

func (s *symptom) isOfQueue() bool {
	return s.breach == audit.Idle || s.breach == audit.Reordered || s.breach == audit.LeftBeforeArrival
}

// count takes in one more frame that shows a symptom. Frames must come in order of time. Those within half a period of
// the last one counted are of the same period.
func (s *symptom) count(f sighted, at, period time.Duration) {
	if s.periods == 0 {
		s.from = at
	} else if at-s.to <= period/2 {
		return
	}
	s.to = at
	s.lastFrame = f
	s.periods++
	if s.periods <= postcard.LossCycles {
		s.frames = append(s.frames, f)
	}
	if s.periods >= postcard.LossCycles {
		s.weight = lasting
	}
}

// add keeps a symptom, unless it never showed.
func (v *review) add(s *symptom) {
	if s.periods > 0 {
		v.symptoms = append(v.symptoms, s)
	}
}

// frameText is such as "frame 3 of flow f8".
func (r *Reviewer) frameText(f sighted) string {
	return fmt.Sprintf("frame %d of flow %s", r.net.Flows[f.hop.flow].StatedFrame(int64(f.seq)), r.flowName(f.hop.flow))
}

// countedFrames says what a count of one flow's frames is of, such as "frames of flow f8". Each part of a flow is
// judged alone, so its count covers only a share of the frames that the user knows by that name.
func (r *Reviewer) countedFrames(flow topo.FlowID) string {
	text := "frames of flow " + r.flowName(flow)
	if parts := r.net.Flows[flow].Stated().PartCount(); parts > 1 {
		text += fmt.Sprintf(" (counting only one frame in every %d)", parts)
	}
	return text
}

// latenessText is such as "2.5µs late".
func latenessText(late time.Duration) string {
	if late < 0 {
		return late.Abs().String() + " early"
	}
	return late.String() + " late"
}

// clockText writes an instant to the microsecond, which is enough to find it in another log.
func clockText(t time.Duration) string { return t.Round(time.Microsecond).String() }
