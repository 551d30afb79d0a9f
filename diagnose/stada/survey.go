package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// A survey is what the first frames of a capture show of their directions. It holds however they are stamped.
type survey struct {
	list  *intendedList
	slack time.Duration

	// streams and sources are in order of first appearance.
	streams  []*surveyedStream
	sources  []*surveyedSource
	streamOf map[capture.Header]*surveyedStream
	sourceOf map[capture.Address]*surveyedSource
	// flowSeen says, for each flow that a plan has at the port, that a frame has come at its time.
	flowSeen []bool
}

type surveyedStream struct {
	header capture.Header
	class  classID
	first  *sighting
	frames int
	// asOwn counts the frames that have the size and the time of one of the port's flows, and asOpposite those that
	// have them of a flow that comes in.
	asOwn, asOpposite int
}

type surveyedSource struct {
	address capture.Address
	// outside counts the frames that would lie outside their slots.
	frames, outside int
	// opposites holds the sources that must lie beyond the other end of the cable.
	opposites []*surveyedSource
}

func newSurvey(list *intendedList, head []sighting, slack time.Duration) *survey {
	s := &survey{
		list:     list,
		slack:    slack,
		streamOf: map[capture.Header]*surveyedStream{},
		sourceOf: map[capture.Address]*surveyedSource{},
	}
	if list.plan != nil {
		s.flowSeen = make([]bool, len(list.plan.own.flows))
	}

	for i := range head {
		frame := &head[i]
		stream := s.streamOf[frame.header]
		if stream == nil {
			stream = &surveyedStream{header: frame.header, class: list.classify(frame.header), first: frame}
			s.streamOf[frame.header] = stream
			s.streams = append(s.streams, stream)
		}
		s.add(frame, stream)
	}

	s.opposeByAddresses()
	s.opposeByOverlaps(head)
	return s
}

func (s *survey) add(frame *sighting, stream *surveyedStream) {
	source := s.sourceOf[frame.header.From]
	if source == nil {
		source = &surveyedSource{address: frame.header.From}
		s.sourceOf[source.address] = source
		s.sources = append(s.sources, source)
	}
	source.frames++
	stream.frames++

	fits := func(start time.Duration) bool { return s.list.fits(stream.class, start, frame.length, s.slack) }
	if !fits(frame.stamp) && !fits(frame.stamp-frame.length) {
		source.outside++
	}

	plan := s.list.plan
	if plan == nil {
		return
	}
	own := s.flowsAt(plan.own, frame)
	for _, id := range own {
		s.flowSeen[id] = true
	}
	if len(own) > 0 {
		stream.asOwn++
	}
	if len(s.flowsAt(plan.opposite, frame)) > 0 {
		stream.asOpposite++
	}
}

// flowsAt returns the flows of a timetable whose header, size and time a frame has.
func (s *survey) flowsAt(t *timetable, frame *sighting) []int {
	var flows []int
	stamp := frame.stamp - s.list.table.BaseTime
	for _, start := range []time.Duration{stamp, stamp - frame.length} {
		for id := range t.candidates(frame.header, start, s.slack) {
			if t.flows[id].hasSize(frame.size) {
				flows = append(flows, id)
			}
		}
	}
	return flows
}

// sideByTime tells a stream's direction if its frames keep to the planned times of one direction only. A stream that
// could be one of the port's own flows at a wrong time is not told, since that is how a fault looks.
func (s *survey) sideByTime(stream *surveyedStream) side {
	const minShare = 0.9 // arbitrary
	isMost := func(frames int) bool { return float64(frames) >= minShare*float64(stream.frames) }
	from := sideOfEvidence(isMost(stream.asOwn), isMost(stream.asOpposite))
	if from != incoming {
		return from
	}
	for id, flow := range s.list.plan.own.flows {
		if !s.flowSeen[id] && flow.mayHave(stream.header) && flow.hasSize(stream.first.size) {
			return unknownSide
		}
	}
	return incoming
}

func (s *survey) oppose(a, b capture.Address) {
	one, other := s.sourceOf[a], s.sourceOf[b]
	isAnonymous := a == capture.Address{} || b == capture.Address{}
	if one == nil || other == nil || one == other || isAnonymous || slices.Contains(one.opposites, other) {
		return
	}
	one.opposites = append(one.opposites, other)
	other.opposites = append(other.opposites, one)
}

// opposeByAddresses puts a frame's destination across the cable from its source. So are the two that send PTP's
// peer-to-peer messages, since no bridge forwards those.
func (s *survey) opposeByAddresses() {
	var peer capture.Address
	for _, stream := range s.streams {
		header := stream.header
		s.oppose(header.From, header.To)
		if header.IsPTP() && header.To.IsLinkLocal() {
			s.oppose(header.From, peer)
			peer = header.From
		}
	}
}

// opposeByOverlaps puts sources across the cable from each other if their frames keep being on it at once. If those of
// one source are too, the timestamps are to blame.
func (s *survey) opposeByOverlaps(head []sighting) {
	const minOverlaps = 3 // arbitrary
	type pair struct{ earlier, later capture.Address }

	overlaps := map[pair]int{}
	var pairs []pair
	for i := 1; i < len(head); i++ {
		earlier, later := &head[i-1], &head[i]
		apart := (later.stamp - earlier.stamp).Abs()
		if apart+2*s.slack >= min(earlier.length, later.length) {
			continue
		}
		sources := pair{earlier: earlier.header.From, later: later.header.From}
		if sources.earlier == sources.later {
			return
		}
		overlaps[sources]++
		if overlaps[sources] == minOverlaps {
			pairs = append(pairs, sources)
		}
	}
	for _, sources := range pairs {
		s.oppose(sources.earlier, sources.later)
	}
}
