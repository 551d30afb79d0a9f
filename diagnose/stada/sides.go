package stada

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// A side is the direction of a frame on the port's cable.
type side int8

const (
	unknownSide side = 0
	sent        side = 1
	incoming    side = -1
)

func (s side) opposite() side { return -s }

// sideOfEvidence returns the direction that something speaks for, unless it speaks for both or for neither.
func sideOfEvidence(forSent, forIncoming bool) side {
	switch {
	case forSent == forIncoming:
		return unknownSide
	case forSent:
		return sent
	}
	return incoming
}

// sides tells the frames that a port has sent from those that came in.
type sides struct {
	list *intendedList
	// toldBy says for a message what tells them apart.
	toldBy string

	// stated, unless nil, is what the user says of the incoming frames. Nothing else counts then.
	stated []capture.Selector
	// incomingFlag, unless Unstated, is how the file marks the incoming frames.
	incomingFlag capture.Direction

	// byHeader holds the streams that the plan tells.
	byHeader map[capture.Header]side
	// bySource holds the sources of the first frames. It has unknownSide for those that are only guessed to be incoming.
	bySource map[capture.Address]side
	// twoWay says that the capture holds both directions, so that a frame is not the port's just for being there.
	twoWay bool

	// survey is nil if the user has stated the directions.
	survey *survey
	// named holds the sources that the plan or the table places, without a guess.
	named map[capture.Address]side
	// flagsAreConfirmed says that such sources show at which end of the cable the flags were set.
	flagsAreConfirmed bool
	// alibi, unless empty, says why the frames that are outside their slots need not be the port's.
	alibi string
}

// surveySides works out the directions from the first frames of a capture.
func surveySides(list *intendedList, head []sighting, stated []capture.Selector, slack time.Duration) *sides {
	s := &sides{
		list:     list,
		toldBy:   "what was said of them",
		stated:   stated,
		byHeader: map[capture.Header]side{},
		bySource: map[capture.Address]side{},
	}
	if stated != nil {
		return s
	}

	s.toldBy = "their addresses"
	seen := newSurvey(list, head, slack)
	s.survey = seen
	if list.plan != nil {
		s.toldBy = "the plan"
		s.placeByPlan(seen)
	}
	s.placeBySelectors()
	s.followFlags(head)

	// What is known of one source tells of those that it exchanges frames with.
	for _, source := range seen.sources {
		if s.bySource[source.address] != unknownSide {
			s.spread(source)
		}
	}
	s.named = maps.Clone(s.bySource)
	for _, source := range seen.sources {
		if _, isPlaced := s.bySource[source.address]; !isPlaced && len(source.opposites) > 0 {
			s.guess(source)
		}
		s.twoWay = s.twoWay || s.bySource[source.address] == incoming
	}
	for _, source := range seen.sources {
		if !s.twoWay {
			s.bySource[source.address] = sent
		}
	}
	return s
}

// placeByPlan places each stream that the plan tells, and its source with it.
func (s *sides) placeByPlan(seen *survey) {
	plan := s.list.plan
	for _, stream := range seen.streams {
		header := stream.header
		bySource := plan.sideOfSource(header.From)
		byTime := seen.sideByTime(stream)

		// Times overrule an address that says incoming: it may be one that the plan has made up.
		from := plan.sideOfDestination(header)
		switch {
		case from != unknownSide:
		case bySource == sent, byTime == sent:
			from = sent
		case bySource == incoming, byTime == incoming:
			from = incoming
		default:
			continue
		}
		s.byHeader[header] = from
		s.twoWay = s.twoWay || from == incoming
		if s.bySource[header.From] != sent {
			s.bySource[header.From] = from
		}
	}
}

// placeBySelectors places the addresses that a table names: the port sends from its sources to its destinations.
func (s *sides) placeBySelectors() {
	for _, r := range s.list.rules {
		if to, isNamed := r.Destination(); isNamed {
			s.bySource[to] = incoming
		}
	}
	for _, r := range s.list.rules {
		if from, isNamed := r.Source(); isNamed {
			s.bySource[from] = sent
		}
	}
}

// followFlags notes which flag marks the incoming frames, if the file has both. That is "inbound", unless the frames
// that are placed so far show that the capture was made at the far end. One flag alone says nothing, since all
// frames of a mirror port are inbound.
func (s *sides) followFlags(head []sighting) {
	var hasInbound, hasOutbound bool
	atFarEnd := 0
	for _, frame := range head {
		hasInbound = hasInbound || frame.direction == capture.Inbound
		hasOutbound = hasOutbound || frame.direction == capture.Outbound

		from := s.placed(frame.header)
		switch {
		case from == unknownSide, frame.direction == capture.Unstated:
		case (from == sent) == (frame.direction == capture.Inbound):
			atFarEnd++
		default:
			atFarEnd--
		}
	}
	if !hasInbound || !hasOutbound {
		return
	}

	s.toldBy = "the file's flags"
	s.incomingFlag = capture.Inbound
	s.flagsAreConfirmed = atFarEnd != 0
	if atFarEnd > 0 {
		s.toldBy = "the flags of a capture at the far end"
		s.incomingFlag = capture.Outbound
	}
}

// spread places all sources that are linked to a placed one and have no place yet. It returns them, with that one.
func (s *sides) spread(start *surveyedSource) []*surveyedSource {
	reached := []*surveyedSource{start}
	for i := 0; i < len(reached); i++ {
		for _, other := range reached[i].opposites {
			if _, isPlaced := s.bySource[other.address]; !isPlaced {
				s.bySource[other.address] = s.bySource[reached[i].address].opposite()
				reached = append(reached, other)
			}
		}
	}
	return reached
}

// guess places sources that are known to lie on two sides, but not on which. The side that keeps better to the list is
// taken for the port's, so a verdict against it holds either way. The other side stays unknown.
func (s *sides) guess(start *surveyedSource) {
	s.twoWay = true
	s.bySource[start.address] = sent
	group := s.spread(start)

	frames, outside := map[side]int{}, map[side]int{}
	for _, source := range group {
		frames[s.bySource[source.address]] += source.frames
		outside[s.bySource[source.address]] += source.outside
	}
	excess := outside[sent]*frames[incoming] - outside[incoming]*frames[sent] // compares the two shares
	better := sent
	if excess > 0 || excess == 0 && frames[incoming] > frames[sent] {
		better = incoming
	}

	for _, source := range group {
		s.bySource[source.address] = sideOfEvidence(s.bySource[source.address] == better, false)
	}
}

// placed returns what the first frames have shown of a header or its source.
func (s *sides) placed(header capture.Header) side {
	if from, isPlaced := s.byHeader[header]; isPlaced {
		return from
	}
	return s.bySource[header.From]
}

// ofHeader returns the direction of the frames with a header, which need not be among the first.
func (s *sides) ofHeader(header capture.Header) side {
	if s.stated != nil {
		picks := func(selector capture.Selector) bool { return selector.Picks(header) }
		isIncoming := slices.ContainsFunc(s.stated, picks)
		return sideOfEvidence(!isIncoming, isIncoming)
	}

	from := s.placed(header)
	if _, wasSeen := s.bySource[header.From]; wasSeen {
		return from
	}
	if plan := s.list.plan; plan != nil {
		from = cmp.Or(plan.sideOfDestination(header), plan.sideOfSource(header.From))
	}
	from = cmp.Or(from, s.bySource[header.To].opposite())
	if from == unknownSide && !s.twoWay {
		return sent
	}
	return from
}

// ofFrame returns the direction of a frame, given that of its header.
func (s *sides) ofFrame(frame *sighting, ofHeader side) side {
	if s.incomingFlag == capture.Unstated || frame.direction == capture.Unstated {
		return ofHeader
	}
	isIncoming := frame.direction == s.incomingFlag
	return sideOfEvidence(!isIncoming, isIncoming)
}
