package stada

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// The frames that are outside their slots may be ones that came in at the port. That is an alibi if other frames, which
// may then be the port's own, keep to the list. A plan tells the sources, but not always at which end flags were set.

// A conduct is how some frames keep to the list.
type conduct struct {
	// classes holds those of the frames that have a gate which shuts.
	classes []classID
	// broken holds the classes that have frames outside their slots.
	broken []classID
}

func (c *conduct) breaksList() bool { return len(c.broken) > 0 }
func (c *conduct) keepsList() bool  { return len(c.classes) > 0 && !c.breaksList() }

func (c *conduct) add(class classID, fits bool) {
	if !slices.Contains(c.classes, class) {
		c.classes = append(c.classes, class)
	}
	if !fits && !slices.Contains(c.broken, class) {
		c.broken = append(c.broken, class)
	}
}

// An alibiSearch looks through the first frames of a capture, as stamped at one of their ends.
type alibiSearch struct {
	*survey
	head   []sighting
	stamps Stamps
	// leeway is how far outside its slots a healthy port's frame may seem.
	leeway time.Duration
}

// findAlibi sets the alibi, if the frames have one by any reading of their stamps that is in question.
func (s *sides) findAlibi(head []sighting, readings []*checker) {
	isNotOutbound := func(frame sighting) bool { return frame.direction != capture.Outbound }
	if s.survey == nil || !slices.ContainsFunc(head, isNotOutbound) {
		return
	}
	for _, reading := range readings {
		search := alibiSearch{survey: s.survey, head: head, stamps: reading.stamps, leeway: reading.leeway}
		switch {
		case s.alibi != "", s.flagsAreConfirmed:
		case s.incomingFlag != capture.Unstated:
			s.alibi = search.atFarEnd()
		case s.list.plan == nil:
			s.alibi = search.amongSources(s.named)
		}
	}
}

// record adds a frame to a conduct, unless its class may be sent at any time or is not judged.
func (s alibiSearch) record(frame *sighting, to *conduct) {
	class := s.streamOf[frame.header].class
	if class == unlisted || s.list.classes[class].windows[0].length() == s.list.cycle {
		return
	}
	to.add(class, s.list.fits(class, s.start(frame), frame.length, s.leeway))
}

func (s alibiSearch) start(frame *sighting) time.Duration {
	if s.stamps == LastBit {
		return frame.stamp - frame.length
	}
	return frame.stamp
}

// overlapsAreTwoWay reports whether frames overlap, but only such as may have gone in opposite directions.
func (s alibiSearch) overlapsAreTwoWay(parties map[capture.Address]*party) bool {
	overlap := false
	for i := 1; i < len(s.head); i++ {
		earlier, later := &s.head[i-1], &s.head[i]
		if s.start(earlier)+earlier.length-s.start(later) <= s.slack {
			continue
		}
		if parties[earlier.header.From] == parties[later.header.From] {
			return false
		}
		overlap = true
	}
	return overlap
}

// atFarEnd returns the alibi of a port whose frames may be the ones that the file flags as inbound.
func (s alibiSearch) atFarEnd() string {
	var inbound conduct
	var source capture.Address
	for i := range s.head {
		if frame := &s.head[i]; frame.direction == capture.Inbound {
			s.record(frame, &inbound)
			source = frame.header.From
		}
	}
	if !inbound.keepsList() {
		return ""
	}
	return fmt.Sprintf("the frames flagged as inbound, such as those from %v, keep to the list, and are the port's "+
		"if the capture was made at the far end; say with --incoming which came in", source)
}

// amongSources returns the alibi of a port that may have sent the frames of only some sources. named holds the sources
// whose side the table tells.
func (s alibiSearch) amongSources(named map[capture.Address]side) string {
	parties := s.parties()
	for i := range s.head {
		frame := &s.head[i]
		s.record(frame, &parties[frame.header.From].conduct)
	}

	var keepers, breakers []*party
	for _, source := range s.sources {
		p := parties[source.address]
		from := named[source.address]
		switch {
		case p.breaksList() && (from == sent || p.opposite != nil && p.opposite.breaksList()):
			return "" // the port has sent some of the frames that are outside
		case p.first != source.address, from == incoming:
		case p.breaksList():
			breakers = append(breakers, p)
		case p.keepsList():
			keepers = append(keepers, p)
		}
	}
	if len(breakers) == 0 && s.overlapsAreTwoWay(parties) {
		return fmt.Sprintf("the frames fit if their timestamps are of the %s bit and the capture holds both "+
			"directions; say so with --stamps and --incoming, or say --incoming none", s.stamps)
	}
	if len(keepers) == 0 || len(breakers) == 0 || s.seemOneWay(keepers, breakers) {
		return ""
	}
	return fmt.Sprintf("the frames from %v keep to the list, and those that do not, as from %v, may have come in "+
		"at the port; say with --incoming which did, or --incoming none", keepers[0].first, breakers[0].first)
}

// seemOneWay reports whether the parties that break the list are the port's after all. They are taken to be
// if they have all the traffic of several classes, and nothing shows a second direction. The others alone would leave
// the slots of those classes empty.
func (s alibiSearch) seemOneWay(keepers, breakers []*party) bool {
	const minBroken = 2
	isOpposed := func(p *party) bool { return p.opposite != nil }
	if slices.ContainsFunc(keepers, isOpposed) {
		return false
	}
	var broken []classID
	for _, p := range breakers {
		broken = append(broken, p.broken...)
	}
	slices.Sort(broken)
	broken = slices.Compact(broken)

	for _, p := range keepers {
		if slices.ContainsFunc(p.classes, func(class classID) bool { return slices.Contains(broken, class) }) {
			return false
		}
	}
	return len(broken) >= minBroken
}
