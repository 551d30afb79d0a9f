package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A jump over the repeats of a stretch (see stretch.go) owes the caller their postcards. Those are the postcards of
// one repeat, again and again. The fast flows are those that repeat with the stretch's beat.

// A recording is what a run has passed on during one repeat.
type recording struct {
	beat            time.Duration
	differences     Differences // the caller's own
	offPlan, missed []postcard.Postcard
	collectedBefore int // how many postcards the collection had at the start
}

func (s *Simulator) beginRecording(beat time.Duration) *recording {
	r := &recording{beat: beat, differences: s.comparison.Differences, collectedBefore: len(s.collection.cards)}
	if !s.comparison.isOn {
		return r
	}
	s.eachFastFlow(beat, s.endComparing) // which reports what has been missed before
	s.comparison.Repeated = nil          // so that each postcard comes by itself
	s.comparison.OffPlan = appending(&r.offPlan, r.differences.OffPlan)
	s.comparison.Missed = appending(&r.missed, r.differences.Missed)
	return r
}

// appending returns a function that adds a postcard to a list and passes it on. It is nil if there is nobody to pass to.
func appending(list *[]postcard.Postcard, pass func(postcard.Postcard)) func(postcard.Postcard) {
	if pass == nil {
		return nil
	}
	return func(card postcard.Postcard) {
		*list = append(*list, card)
		pass(card)
	}
}

func (s *Simulator) endRecording(r *recording) {
	if s.comparison.isOn {
		s.eachFastFlow(r.beat, s.endComparing)
		s.comparison.Differences = r.differences
	}
}

// replay passes on the postcards of some more repeats of a recording, each of which lasts for length.
func (s *Simulator) replay(r *recording, length time.Duration, repeats int64) {
	leap := time.Duration(repeats) * length
	if s.collection.isOn {
		s.replayCollected(s.collection.cards[r.collectedBefore:], length, leap)
	}
	if !s.comparison.isOn {
		return
	}

	if r.differences.Repeated != nil {
		r.differences.Repeated(r.offPlan, r.missed, repeats)
	} else {
		s.replayTo(r.differences.OffPlan, r.offPlan, length, leap)
		s.replayTo(r.differences.Missed, r.missed, length, leap)
	}
	s.eachFastFlow(r.beat, func(flow Stream) { s.awaitFrom(flow, s.now+leap) })
}

func (s *Simulator) replayTo(pass func(postcard.Postcard), cards []postcard.Postcard, length, leap time.Duration) {
	for shift := length; shift <= leap && len(cards) > 0; shift += length {
		for _, card := range cards {
			pass(s.model.postponed(card, shift))
		}
	}
}

func (s *Simulator) replayCollected(cards []sentPostcard, length, leap time.Duration) {
	c := &s.collection
	for shift := length; shift <= leap && c.every && len(cards) > 0; shift += length {
		for _, card := range cards {
			c.add(s.model.postponed(card.Postcard, shift), card.at+shift, card.cause)
		}
	}
}

// postponed returns the postcard of the frame that fares the same some whole periods later.
func (m *Model) postponed(card postcard.Postcard, shift time.Duration) postcard.Postcard {
	point := &m.table.Points[card.Point]
	card.Seq += postcard.Seq(shift / point.Period)
	card.Rx += shift
	if !point.IsListener() {
		card.Tx += shift
	}
	return card
}
