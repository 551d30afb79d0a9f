package tap

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A mark is a track boiled down to the first bit of one typical frame, by some clock and convention.
type mark struct {
	*track
	at time.Duration
}

// lag returns how late the frame is if the clock is further ahead by some shift.
func (m mark) lag(shift time.Duration) time.Duration {
	_, lag := m.passage.nearest(m.at-shift, m.end.side)
	return lag
}

// weight is what the mark counts in a vote. A talker's frames count double, since no switch can have moved them.
func (m mark) weight() float64 {
	if m.passage.upstream == nil {
		return 2
	}
	return 1
}

// markRange is the healthy range of a file's marks. They are medians, which leave little of the stamps' jitter.
func (c *Captures) markRange(s *source) time.Duration {
	jitter := s.stampError - tickOf(s)
	return c.healthyRange(s) - jitter*3/4
}

// wrap returns the time nearest to 0 that is whole periods from another.
func wrap(at, period time.Duration) time.Duration { return cyclic.Mod(at+period/2, period) - period/2 }

// firstBitOf returns the time on the plan at which a beat of a track began.
func (c *Captures) firstBitOf(t *track, stamp time.Duration, by *clock, stamps convention) time.Duration {
	at := by.toPlan(stamp)
	if stamps.isLastBit(t.channel.view.isOnCable, t.end.side) {
		at -= c.net.Transmission(t.end.link, c.sizeOnWire(t.flow, t.size))
	}
	return at
}

// marksOf returns a mark for each track of a file. It goes by the first beats, which a fault is least likely to have
// moved.
func (c *Captures) marksOf(s *source, by *clock, stamps convention) []mark {
	const earlyBeats = 15
	marks := make([]mark, len(s.tracks))
	for i, t := range s.tracks {
		first := c.firstBitOf(t, t.beats[0].at, by, stamps)
		var deviations []time.Duration
		for _, b := range t.beats[:min(len(t.beats), earlyBeats)] {
			if b.number%t.passage.pattern == 0 {
				deviations = append(deviations, wrap(c.firstBitOf(t, b.at, by, stamps)-first, t.passage.period))
			}
		}
		marks[i] = mark{track: t, at: first + median(deviations)}
	}
	return marks
}

// A fit says how well some marks keep to the plan under a shift.
type fit struct {
	shift time.Duration
	// share is that of the marks that are within the healthy range. closeness is the same, but counts a mark the less
	// the further off it is.
	share, closeness float64
}

// nearlyAll is the share of marks from which a file is taken to be wholly on the plan.
const nearlyAll = 0.9

func fitAt(marks []mark, shift, healthy time.Duration) fit {
	f := fit{shift: shift}
	var total float64
	for _, m := range marks {
		total += m.weight()
		if lag := m.lag(shift).Abs(); lag <= healthy {
			f.share += m.weight()
			f.closeness += m.weight() * (1 - float64(lag)/float64(healthy))
		}
	}
	if total > 0 {
		f.share /= total
		f.closeness /= total
	}
	return f
}

// centred returns the fit at the middle of the marks that a shift brings within the healthy range.
func centred(marks []mark, shift, healthy time.Duration) fit {
	var lags []time.Duration
	for _, m := range marks {
		if lag := m.lag(shift); lag.Abs() <= healthy {
			lags = append(lags, lag)
		}
	}
	if len(lags) > 0 {
		shift += middle(lags)
	}
	return fitAt(marks, shift, healthy)
}

// repeatOf returns the time after which all of some tracks repeat, as far as that is within bounds.
func repeatOf(tracks []*track) time.Duration {
	repeat := time.Nanosecond
	for _, t := range tracks {
		if longer, fits := cyclic.LCM(repeat, t.passage.repeat(), topo.MaxTime); fits {
			repeat = longer
		}
	}
	return repeat
}

// vote returns the shift that most marks agree on. Some of the marks propose the shift that puts them on the plan. That
// fixes it up to whole periods of theirs, and the marks of other periods then choose among those.
func vote(marks []mark, healthy time.Duration) fit {
	const maxProposers, maxChoices = 24, 1024
	var repeats []time.Duration
	for _, m := range marks {
		repeats = append(repeats, m.passage.repeat())
	}
	slices.Sort(repeats)
	repeats = slices.Compact(repeats)

	// The slowest flows leave the fewest choices.
	proposers := slices.Clone(marks)
	slices.SortStableFunc(proposers, func(a, b mark) int { return cmp.Compare(b.passage.repeat(), a.passage.repeat()) })
	stride := len(proposers)/maxProposers + 1

	var best fit
	for i := 0; i < len(proposers); i += stride {
		m := proposers[i]
		for frame := range min(m.passage.pattern, maxProposers) {
			step := m.passage.repeat()
			proposal := fitAt(marks, wrap(m.at-m.passage.planned(frame, m.end.side), step), healthy)
			for _, repeat := range repeats {
				common, fits := cyclic.LCM(step, repeat, topo.MaxTime)
				if !fits {
					continue
				}
				start := proposal.shift
				for choice := time.Duration(1); choice < min(common/step, maxChoices); choice++ {
					if other := fitAt(marks, start+choice*step, healthy); other.closeness > proposal.closeness {
						proposal = other
					}
				}
				step = common
			}
			if proposal.closeness > best.closeness {
				best = proposal
			}
		}
	}
	return centred(marks, best.shift, healthy)
}
