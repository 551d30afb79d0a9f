package tap

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A fit to the plan fixes a clock only up to whole cycles. This file chooses among those.

// sameEpoch is how far apart two clocks may read that count from the same epoch.
const sameEpoch = 24 * time.Hour

// takenTogether is what is assumed of a file whose clock does not say when it was taken.
const takenTogether = "it was taken at the same time as the other captures"

// planSpan returns the time of a file's packets by a clock.
func (s *source) planSpan(by *clock) span {
	return span{from: by.toPlan(s.span.from), to: by.toPlan(s.span.to) + 1}
}

// placedSpan returns the time that the files with a clock cover together.
func (f *fitter) placedSpan() (whole span, exists bool) {
	for _, s := range f.placed {
		if s.packets == 0 {
			continue
		}
		own := s.planSpan(&s.clock)
		if !exists {
			whole, exists = own, true
		}
		whole = whole.including(own.from).including(own.to)
	}
	return whole, exists
}

// chooseCycle moves a fitted clock by whole cycles. It stays as near to the others as it can. A file that then shares
// no time with them is taken to have begun when they did, unless it goes on from an earlier file of the same place.
func (f *fitter) chooseCycle(s *source, reference *clock) {
	for _, other := range f.placed {
		if other.named == s.named && (other.span.from-s.span.from).Abs() < sameEpoch {
			f.beginNear(s, other.clock.toPlan(s.span.from))
			return
		}
	}

	f.beginNear(s, reference.toPlan(s.span.from))
	own := s.planSpan(&s.clock)
	whole, exists := f.placedSpan()
	switch {
	case exists && own.within(whole).isEmpty():
		f.beginNear(s, whole.from)
		s.assume(takenTogether)
	case !exists && own.to <= 0:
		f.beginNear(s, repeatOf(s.tracks)/2)
	}
}

// beginNear moves a file's clock by whole cycles, so that its first packet is near a time of the plan.
func (f *fitter) beginNear(s *source, at time.Duration) {
	distance := s.clock.toPlan(s.span.from) - at
	s.clock.offset += distance - wrap(distance, repeatOf(s.tracks))
}

// An event is a frame that stands out in its flow, and so can be known again at another tap.
type event struct {
	flow topo.FlowID
	// isStart says that the flow begins with the frame. Otherwise it pauses or ends after it.
	isStart bool
}

// eventsOf returns the numbers of the frames at a file's events. A port that has dropped packets has none.
func (f *fitter) eventsOf(s *source) map[event][]int64 {
	events := map[event][]int64{}
	for _, t := range s.tracks {
		p := t.channel.port
		if between, inStatistics := p.Lost(); between+inStatistics > 0 {
			continue
		}
		period := t.passage.period
		add := func(stamp time.Duration, isStart bool) {
			seq, _ := t.passage.nearest(f.firstBitOf(t, stamp, &s.clock, s.stamps), t.end.side)
			if key := (event{flow: t.flow, isStart: isStart}); !slices.Contains(events[key], seq) {
				events[key] = append(events[key], seq)
			}
		}
		if t.beats[0].at-p.span.from > 2*period {
			add(t.beats[0].at, true)
		}
		for _, at := range t.upsets {
			add(at, false) // even before a hole, since a switch that reboots has no packet at all
		}
		if p.span.to-t.latest.at > 2*period {
			add(t.latest.at, false)
		}
	}
	return events
}

// matchEvents moves a file's clock by the whole cycles that make most of its events those of the files before it. If
// the clock was taken for theirs, only a clear sign of a second or more moves it, such as that between UTC and TAI.
func (f *fitter) matchEvents(s *source, isShared bool) {
	if len(s.tracks) == 0 {
		return
	}
	repeat := repeatOf(s.tracks)
	votes := map[time.Duration]int{}
	for key, own := range f.eventsOf(s) {
		for _, seq := range own {
			for _, theirs := range f.events[key] {
				shift := f.routes.ofFlow[key.flow][0].lasting(seq - theirs)
				if cyclic.Mod(shift, repeat) == 0 {
					votes[shift]++
				}
			}
		}
	}

	const clearVotes = 3
	best := winner(votes)
	if best != 0 && (!isShared || votes[best] >= clearVotes && best.Abs() >= time.Second) {
		s.clock.offset += best
		s.assume("the frames that it lacks are those that other captures lack, which tells its cycle")
	}

	const maxKept = 4 * maxUpsets
	for key, own := range f.eventsOf(s) {
		for _, seq := range own {
			if len(f.events[key]) < maxKept && !slices.Contains(f.events[key], seq) {
				f.events[key] = append(f.events[key], seq)
			}
		}
	}
}

// winner returns the shift that has half as many votes again as any other, or else 0. Events that recur in every few
// cycles fit many shifts, and so have no winner.
func winner(votes map[time.Duration]int) time.Duration {
	shifts := slices.SortedFunc(maps.Keys(votes), func(a, b time.Duration) int { return cmp.Compare(votes[b], votes[a]) })
	if len(shifts) == 0 || len(shifts) > 1 && 2*votes[shifts[0]] < 3*votes[shifts[1]] {
		return 0
	}
	return shifts[0]
}

// rebase moves an unknown base time by whole cycles to just before the captures, if they are far from it.
func (f *fitter) rebase() {
	whole, exists := f.placedSpan()
	if f.options.BaseTime != nil || !exists || whole.from < topo.MaxTime {
		return
	}
	cycles := cyclic.Floor(whole.from, f.routes.hyperperiod)
	f.baseTime += cycles
	f.isRebased = true
	for _, s := range f.placed {
		s.clock.offset += cycles
	}
}
