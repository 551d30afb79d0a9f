package tap

import (
	"slices"
	"time"
)

// conventions is a score for each convention.
type conventions [lastBit + 1]float64

// habitBonus is what another convention must score above the usual one to be taken.
const habitBonus = 0.1

// best returns the convention with the highest score, and the usual one unless it is clearly worse.
func (scores conventions) best(usual convention) convention {
	chosen := convention(slices.Index(scores[:], slices.Max(scores[:])))
	if scores[chosen] <= scores[usual]+habitBonus {
		return usual
	}
	return chosen
}

// chooseStamps decides at which bit each file has stamped its frames. Four things tell: frames of several sizes keep
// to the plan only under the right convention; a node's frames leave the planned time after they came; a clock that
// agrees with the network's is unlikely to do so by chance; and both ends of a link see the same frame at once.
// A port that is one frame late can mimic the first three, so what most files do and what neighbours say count most.
func (f *fitter) chooseStamps() {
	own := map[*source]conventions{}
	var total conventions
	for _, s := range f.open {
		own[s] = f.ownScores(s)
		for stamps, score := range own[s] {
			total[stamps] += score
		}
	}
	usual := total.best(firstBit)
	for _, s := range f.open {
		s.stamps = own[s].best(usual)
	}

	const rounds, tieWeight = 2, 2
	for range rounds {
		for _, s := range f.open {
			scores := own[s]
			for stamps := range scores {
				scores[stamps] += tieWeight * f.tieScore(s, convention(stamps))
			}
			s.stamps = scores.best(usual)
		}
	}

	followers := 0
	for _, s := range f.open {
		if f.readsAlike(s, s.stamps, usual) {
			followers++
		}
	}
	for _, s := range f.open {
		const leastFollowers = 3
		if followers >= leastFollowers && 4*followers >= 3*len(f.open) && !f.readsAlike(s, s.stamps, usual) {
			f.questionStamps(s, usual)
		}
		f.allowForOtherStamps(s, usual)
		if s.stamps == lastBitIn && !showsNode(s) {
			s.stamps = firstBit
		}
	}
}

// ownScores says how well a file keeps to the plan under each convention, by its own clock and by the network's.
func (f *fitter) ownScores(s *source) (scores conventions) {
	const networkWeight = 0.5
	healthy := f.markRange(s)
	for stamps := range scores {
		marks := f.marksOf(s, f.steady[s], convention(stamps))
		scores[stamps] = vote(marks, healthy).closeness + networkWeight*fitAt(marks, 0, healthy).closeness
	}
	return scores
}

// tieScore says how well a file agrees with its neighbours under a convention: on one offset for all frames of a
// cable, and on no offset at all.
func (f *fitter) tieScore(s *source, stamps convention) (score float64) {
	for _, other := range f.near[s] {
		found := f.tieTo(reading{source: s, by: f.steady[s], stamps: stamps},
			reading{source: other, by: f.steady[other], stamps: other.stamps})
		if found.exists() {
			healthy := f.healthyRange(s) + other.stampError
			score += found.shareNear(found.shift(), healthy) + found.shareNear(0, healthy)
		}
	}
	return score / float64(max(len(f.near[s]), 1))
}

// showsNode reports whether some of a file was captured at a node, and not on a cable.
func showsNode(s *source) bool {
	return slices.ContainsFunc(s.channels(), func(on *channel) bool { return len(on.view.shown) > 0 && !on.view.isOnCable })
}

// readsAlike reports whether two conventions make no difference to a file.
func (f *fitter) readsAlike(s *source, a, b convention) bool {
	for _, on := range s.channels() {
		for _, e := range on.view.shown {
			if a.isLastBit(on.view.isOnCable, e.side) != b.isLastBit(on.view.isOnCable, e.side) {
				return false
			}
		}
	}
	return true
}

// questionStamps looks again at a file that alone seems to stamp in another way than nearly all others. If nothing
// but the plan says so, its frames may be late by their own length instead.
func (f *fitter) questionStamps(s *source, usual convention) {
	if len(f.near[s]) > 0 {
		return
	}
	healthy := f.markRange(s)
	isOffPlan := func(m mark) bool { return m.lag(0) > healthy || -m.lag(0) > healthy+f.leadOf(m.passage) }
	if !slices.ContainsFunc(f.marksOf(s, f.steady[s], usual), isOffPlan) {
		s.stamps = usual // fast switches have made its frames early
		return
	}
	chosen := vote(f.marksOf(s, f.steady[s], s.stamps), healthy)
	asOthers := vote(f.marksOf(s, f.steady[s], usual), healthy)
	if chosen.share < nearlyAll {
		s.stamps = usual
		return
	}
	if chosen.share > asOthers.share+habitBonus {
		return
	}
	moved := movedTracks(s, usual)
	if sender, hasSender := f.commonSender(moved); hasSender {
		const format = "either %s is stamped at another bit than the other captures, or its frames are off the plan " +
			"by their own length since %s"
		f.doubt(f.sendersOf(moved), format, s.path, f.net.Nodes[sender].Name)
	}
}

// movedTracks returns the tracks of a file that its convention reads otherwise than the usual one.
func movedTracks(s *source, usual convention) []*track {
	return slices.DeleteFunc(slices.Clone(s.tracks), func(t *track) bool {
		isOnCable := t.channel.view.isOnCable
		return s.stamps.isLastBit(isOnCable, t.end.side) == usual.isLastBit(isOnCable, t.end.side)
	})
}

// allowForOtherStamps widens the error of a file by the length of a frame, if only the plan speaks for its unusual
// convention and some frames are off the plan even so. A backlog makes most frames late by that length too, and the
// others would then seem to have left while their gates were shut.
func (f *fitter) allowForOtherStamps(s *source, usual convention) {
	moved := movedTracks(s, usual)
	if len(moved) == 0 || f.neighboursBearOut(s) {
		return
	}
	marks := f.marksOf(s, f.steady[s], s.stamps)
	healthy := f.markRange(s)
	shift := vote(marks, healthy).shift
	isOffPlan := func(m mark) bool { return m.lag(shift) > healthy || -m.lag(shift) > healthy+f.leadOf(m.passage) }
	if !slices.ContainsFunc(marks, isOffPlan) {
		return
	}

	var length time.Duration
	for _, t := range moved {
		length = max(length, f.net.Transmission(t.end.link, f.sizeOnWire(t.flow, t.size)))
	}
	s.stampError += length
	s.assume("it may be stamped at another bit, so errors below %v go unseen", roughly(length))
	f.doubt(f.sendersOf(s.tracks), "%s has frames off the plan, at whichever bit it is stamped", s.path)
}

// neighboursBearOut reports whether a file has neighbours, and agrees with each on one offset for all their frames.
func (f *fitter) neighboursBearOut(s *source) bool {
	steadily := func(s *source) reading { return reading{source: s, by: f.steady[s], stamps: s.stamps} }
	return len(f.near[s]) > 0 && !slices.ContainsFunc(f.near[s], func(other *source) bool {
		found := f.tieTo(steadily(s), steadily(other))
		return found.exists() && found.shareNear(found.shift(), f.healthyRange(s)+other.stampError) < nearlyAll
	})
}
