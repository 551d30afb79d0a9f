package stada

import (
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// What Ethernet sends around each frame.
const (
	preambleBytes topo.Bytes = 8 // with the start frame delimiter
	gapBytes      topo.Bytes = 12
)

// fullSample is how many frames of a class are all kept for the inference. Of the later ones as many again are kept
// each time their number grows by a factor of e. It is arbitrary, and bounds the memory.
const fullSample = 4096

// A checker checks each frame of a capture against the intended list, and keeps a sample for the inference.
type checker struct {
	list   *intendedList
	stamps Stamps
	// slack is how far off a timestamp may be.
	slack time.Duration
	// leeway, which is at least the slack, is how far off a healthy port's frame may seem.
	leeway time.Duration
	// gap is the time of the gap between two frames.
	gap time.Duration

	timing timing
	// shortest and longest are taken over the lengths of the frames that lie outside their slots.
	shortest, longest time.Duration
	// anyBeyondLeeway says that some frame would not fit its slots even if it were moved by the leeway.
	anyBeyondLeeway bool
	// classes goes by classID.
	classes []classStats
	// flows is nil unless the list is that of a plan.
	flows *flowCounts

	// unlisted counts the frames that no slot lists.
	unlisted int64
	// anyTagged says that some frame has a VLAN tag.
	anyTagged bool
	// cut counts the frames that are cut too short to tell their class, and unsided those of unknown direction.
	cut, unsided unjudged
}

// An unjudged counts frames of which too little is known to lay them to the port's charge.
type unjudged struct {
	frames int64
	// mayBeOutside counts those that would lie outside their slots in the worst case, and example is the first of them.
	mayBeOutside int64
	example      capture.Header
}

func (u *unjudged) add(frame *sighting, fits bool) {
	u.frames++
	if fits {
		return
	}
	if u.mayBeOutside == 0 {
		u.example = frame.header
	}
	u.mayBeOutside++
}

func newChecker(list *intendedList, stamps Stamps, slack, leeway time.Duration) *checker {
	c := &checker{
		list:     list,
		stamps:   stamps,
		slack:    slack,
		leeway:   leeway,
		gap:      list.table.Rate.Time(gapBytes),
		shortest: topo.MaxTime,
		classes:  make([]classStats, len(list.classes)),
	}
	if list.plan != nil {
		c.flows = newFlowCounts(list.plan.own, slack)
	}
	return c
}

// add takes in the next frame of a stream. The port has sent it, or else its direction is not known.
func (c *checker) add(frame *sighting, s *stream, from side) {
	start := frame.stamp
	if c.stamps == LastBit {
		start -= frame.length
	}
	c.anyTagged = c.anyTagged || frame.header.Tagged()
	if c.flows != nil {
		c.flows.add(frame, start-c.list.table.BaseTime)
	}
	if from != sent {
		c.unsided.add(frame, c.list.fits(s.class, start, frame.length, c.slack))
		return
	}

	follows := c.timing.add(start, frame.length, c.gap, c.slack)
	if frame.cutShort && !c.canJudgeCut(frame, s, start) {
		return
	}
	if s.class == unlisted {
		c.unlisted++
		return
	}

	c.checkSlot(s.class, start, frame)
	seen := &c.classes[s.class]
	if !follows {
		seen.addArrival(s.keepsPace)
	}
	if stats.Keeps(seen.Frames, fullSample) {
		seen.sample = append(seen.sample, infer.Frame{
			At:      infer.Time(start - c.timing.origin),
			Length:  infer.Time(frame.length),
			Kind:    c.list.classes[s.class].kind,
			Follows: follows,
		})
	}
}

// canJudgeCut reports whether a frame that was cut short is of one class whatever was cut off, or else fits the slots
// of none that it may be of. If not, it counts the frame as unjudged.
func (c *checker) canJudgeCut(frame *sighting, s *stream, start time.Duration) bool {
	if s.cutClasses == nil {
		s.cutClasses = c.list.classifyCut(s.header)
	}
	fitting := 0
	for _, id := range s.cutClasses {
		if c.list.fits(id, start, frame.length, c.slack) {
			fitting++
		}
	}
	if len(s.cutClasses) == 1 || fitting == 0 {
		return true
	}
	c.cut.add(frame, fitting == len(s.cutClasses))
	return false
}

// checkSlot makes the check of section 5.1 of the STADA paper: the time into the cycle at which a frame starts must lie
// in a slot that takes its class. Beyond the paper, the frame must end there too.
func (c *checker) checkSlot(id classID, start time.Duration, frame *sighting) {
	cycle := c.list.cycle
	phase := cyclic.Mod(start-c.list.table.BaseTime, cycle)
	starts, ends := c.list.classes[id].distanceOutside(phase, frame.length, cycle, c.slack)
	if max(starts, ends) > c.slack {
		c.shortest = min(c.shortest, frame.length)
		c.longest = max(c.longest, frame.length)
		c.anyBeyondLeeway = c.anyBeyondLeeway || !c.list.fits(id, start, frame.length, c.leeway)
	}

	seen := &c.classes[id]
	switch {
	case starts > c.slack:
		seen.addMisplaced(frame.packet, starts)
	case ends > c.slack:
		seen.addOverrun(ends)
	case starts > 0 && phase >= cycle-c.slack:
		phase -= cycle // a timestamp just before the first slot would otherwise count as the latest
	}
	seen.addPhase(phase)
}

// outside returns how many frames lie wholly or partly outside their slots.
func (c *checker) outside() int64 {
	var frames int64
	for id := range c.classes {
		frames += c.classes[id].outside()
	}
	return frames
}

// report returns the figures of the classes, without a verdict.
func (c *checker) report() Report {
	r := Report{Unlisted: c.unlisted}
	sampleOrigin := c.timing.origin - c.list.table.BaseTime
	for id := range c.classes {
		r.Classes = append(r.Classes, c.classes[id].summary(c.list.classes[id].name, sampleOrigin))
	}
	return r
}
