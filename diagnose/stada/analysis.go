package stada

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// An analysis takes in the frames of a capture, and hands those that the port may have sent to its checkers.
type analysis struct {
	list  *intendedList
	sides *sides
	// delay is that of the tap, and resolution the step of its timestamps.
	delay, resolution time.Duration
	// slack is how far off a timestamp may be.
	slack time.Duration
	// mayBeRoundedBy is the part of the slack that allows for a rounding of which the capture is no proof.
	mayBeRoundedBy time.Duration
	// isDirect says that the traffic has passed no gate before the port's.
	isDirect bool

	// checkers has one for each way in which the frames may be stamped, with [FirstBit] before [LastBit].
	checkers []*checker
	// streams is in order of first appearance, and streamOf finds them.
	streams  []*stream
	streamOf map[capture.Header]*stream

	// frames counts those of both directions, and incoming those that came in at the port.
	frames, incoming int64
	// earliest and latest are taken over the stamps of all frames.
	earliest, latest time.Duration
}

// newAnalysis prepares for a capture that begins with some frames, and whose file counts time in a tick.
func newAnalysis(list *intendedList, options Options, head []sighting, tick time.Duration) *analysis {
	a := &analysis{
		list:       list,
		delay:      options.Delay,
		resolution: resolutionOf(head, tick),
		streamOf:   map[capture.Header]*stream{},
		isDirect:   options.Direct,
	}
	if mayBeRounded(head, options.Delay) {
		a.mayBeRoundedBy = max(time.Microsecond-a.resolution, 0)
	}
	a.slack = cmp.Or(options.Tolerance, list.usualTolerance()) + a.resolution - 1 + a.mayBeRoundedBy
	leeway := a.slack
	if options.Tolerance == 0 && list.plan == nil {
		leeway += unknownClockError
	}

	for _, stamps := range []Stamps{FirstBit, LastBit} {
		if options.Stamps == "" || options.Stamps == stamps {
			a.checkers = append(a.checkers, newChecker(list, stamps, a.slack, leeway))
		}
	}
	return a
}

// add takes in the next frame of the capture.
func (a *analysis) add(frame *sighting) {
	if a.frames == 0 {
		a.earliest, a.latest = frame.stamp, frame.stamp
	}
	a.earliest, a.latest = min(a.earliest, frame.stamp), max(a.latest, frame.stamp)
	a.frames++

	s := a.streamFor(frame.header)
	s.add(frame)

	from := a.sides.ofFrame(frame, s.side)
	if from == incoming {
		a.incoming++
		return
	}
	s.isJudged = s.isJudged || from == sent
	for _, c := range a.checkers {
		c.add(frame, s, from)
	}
	if len(a.checkers) > 1 && a.checkers[0].fitsWireBetter(a.checkers[1]) {
		a.checkers = a.checkers[:1] // spare the work of a reading that is refuted
	}
}

// streamFor returns the stream of a header. Once there is no room for more, a new one lasts for its frame alone.
func (a *analysis) streamFor(header capture.Header) *stream {
	const maxStreams = 1000 // arbitrary, and bounds the memory
	s := a.streamOf[header]
	if s != nil {
		return s
	}
	s = &stream{header: header, class: a.list.classify(header), side: a.sides.ofHeader(header)}
	if len(a.streams) < maxStreams {
		a.streams = append(a.streams, s)
		a.streamOf[header] = s
	}
	return s
}

// report returns the figures of the capture and the verdict on it.
func (a *analysis) report() Report {
	j := a.verdict()
	a.demandProof(j)

	r := j.report
	r.Frames = a.frames
	r.Incoming = a.incoming
	if r.Frames > 0 {
		r.First = a.earliest + a.delay
		r.Duration = a.latest - a.earliest
		r.Resolution = a.resolution
	}
	for _, s := range a.streams {
		r.Streams = append(r.Streams, s.summary(a.list))
	}
	slices.SortStableFunc(r.Streams, func(a, b Stream) int { return cmp.Compare(b.Frames, a.Frames) })

	switch {
	case a.incoming > 0 && a.incoming == r.Frames:
		r.Doubts = append(r.Doubts, "all frames are of the other direction: capture the port's own, "+
			"which may be another interface of the file")
	case a.incoming > 0:
		r.Doubts = append(r.Doubts,
			fmt.Sprintf("%d frames came in at the port, by %s, and are not judged", a.incoming, a.sides.toldBy))
	}
	return r
}

// judge returns the verdict on the frames as one checker has read them.
func (a *analysis) judge(checked *checker) *judgement {
	j := &judgement{
		intended:   a.list,
		checked:    checked,
		streams:    a.streams,
		usualSlack: a.list.usualTolerance() + a.mayBeRoundedBy,
		report:     checked.report(),
	}
	j.judge()
	return j
}
