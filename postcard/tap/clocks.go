package tap

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A fitter puts all files on the plan's time.
//
// It fits as little as it can, since every fit may hide a fault. A file keeps the network's clock if the frames at
// one of its ends are on the plan by that, or if it agrees with a neighbour that does. Each other file gets the clock
// that most of its frames agree on, unless a neighbour knows better. Files that fit that clock share it.
type fitter struct {
	*Captures
	// open has the files that have no clock yet, and placed the others.
	open, placed []*source
	near         map[*source][]*source
	// steady has each file's clock with its drift taken out, but not its offset.
	steady map[*source]*clock
	// own has what most frames of each file agree on, by its steady clock.
	own map[*source]fit
	// groups has the clocks so far. The first is the network's.
	groups []*group
	// events has those of the placed files.
	events map[event][]int64
	// hasSteadyOffsets says that some clocks are off without drifting, so that a further one would be no surprise.
	hasSteadyOffsets bool
	// expectsOwnClocks says that most files have a clock of their own, so that one which partly fits another's does so by
	// chance.
	expectsOwnClocks bool
}

// A group is files that share a clock. Its number is their [postcard.Tap.FittedClock].
type group struct {
	number  int
	clock   clock
	members []*source
}

// reaches reports whether a file may have the group's clock by its date. A fitted clock holds only near its own.
func (g *group) reaches(s *source) bool {
	return g.number == 0 || (s.span.from-g.clock.origin).Abs() < sameEpoch
}

// setClocks gives each file its convention, its clock and the error of its stamps.
func (c *Captures) setClocks() {
	const leastClocks = 4
	before := *c
	var unfitted []source
	for _, s := range c.sources {
		unfitted = append(unfitted, *s)
	}

	f := c.fitClocks(false)
	fitted := len(f.groups) - 1
	if main, _ := f.mainGroup(); fitted >= leastClocks && 2*fitted >= len(c.sources) && 2*len(main.members) <= len(c.sources) {
		*c = before
		for i, s := range c.sources {
			*s = unfitted[i]
		}
		f = c.fitClocks(true)
		f.allowForMisfits()
	}
	for _, s := range c.sources {
		if s.fitted != 0 { // frames may leave as soon as their windows open, and the fit has moved them to the plan
			s.stampError += c.net.Margin
		}
	}
	f.rebase()
}

func (c *Captures) fitClocks(expectsOwnClocks bool) *fitter {
	f := &fitter{
		Captures: c,
		open:     slices.Clone(c.sources),
		near:     neighbours(c.sources),
		steady:   map[*source]*clock{},
		own:      map[*source]fit{},
		events:   map[event][]int64{},

		expectsOwnClocks: expectsOwnClocks,
	}
	for _, s := range c.sources {
		f.measure(s)
		s.ownError = s.stampError
	}
	f.chooseBaseTime()
	network := &group{clock: clock{offset: c.baseTime}}
	f.groups = []*group{network}

	for _, s := range c.sources {
		f.steady[s].offset = c.baseTime
		if f.isSimulated(s) {
			f.join(s, network)
		}
	}
	f.chooseStamps()
	if c.options.Synchronized {
		for _, s := range slices.Clone(f.open) {
			f.join(s, network)
		}
	}

	for _, s := range c.sources {
		f.own[s] = vote(f.marksOf(s, f.steady[s], s.stamps), f.markRange(s))
		f.doubtJitter(s)
	}
	f.gather(network)
	for len(f.open) > 0 {
		f.placeNext()
	}
	return f
}

// isSimulated reports whether a file is as our simulator wrote it: stamped at the first bit, by the network's clock.
func (f *fitter) isSimulated(s *source) bool {
	_, isStated := f.statedSpan(s.ports[0])
	return isStated
}

// chooseBaseTime takes the epoch for the base time, or the whole second before the captures if more frames fit that.
func (f *fitter) chooseBaseTime() {
	if f.options.BaseTime != nil || len(f.sources) == 0 {
		return
	}
	if i := slices.IndexFunc(f.sources, f.isSimulated); i >= 0 {
		f.baseTime = f.sources[i].ports[0].Began
		return
	}

	first := slices.MinFunc(f.sources, func(a, b *source) int { return cmp.Compare(a.span.from, b.span.from) })
	second := cyclic.Floor(first.span.from, time.Second)
	var advantage float64
	for _, s := range f.sources {
		for _, stamps := range []convention{firstBit, lastBit} {
			marks := f.marksOf(s, f.steady[s], stamps)
			advantage += fitAt(marks, second, f.markRange(s)).share - fitAt(marks, 0, f.markRange(s)).share
		}
	}
	if advantage > 0 {
		f.baseTime = second
	}
}

// gather adds to a group every file that fits its clock: those that do so as a whole first, since they bear witness
// for or against the others.
func (f *fitter) gather(g *group) {
	for _, s := range slices.Clone(f.open) {
		isUnsure := f.expectsOwnClocks && !f.needsNoWitness(s)
		if !isUnsure && g.reaches(s) && f.isOwnClock(s, &g.clock) && f.keepsTo(s, &g.clock) {
			f.join(s, g)
		}
	}
	if main, _ := f.mainGroup(); main == g {
		f.hasSteadyOffsets = f.findSteadyOffsets(g)
	}
	for hasGrown := !f.expectsOwnClocks; hasGrown; {
		hasGrown = false
		for _, s := range slices.Clone(f.open) {
			if g.reaches(s) && f.belongsTo(s, g) {
				f.join(s, g)
				hasGrown = true
			}
		}
	}
}

// belongsTo reports whether a file has a group's clock, though most of its frames are off the plan by that.
func (f *fitter) belongsTo(s *source, g *group) bool {
	found := f.tieTo(reading{source: s, by: &g.clock, stamps: s.stamps}, f.readingsNear(s, g.members)...)
	if found.exists() {
		return found.agrees(f.healthyRange(s)) && found.shift().Abs() <= f.markRange(s) && !f.driftsFrom(s, found)
	}

	// One end may fit a stranger's clock by chance, so the clock must be known to be shared.
	isShared := g.number == 0 || len(g.members) >= 2
	if isShared && f.keepsTo(s, &g.clock) {
		return true
	}
	if main, isKnown := f.mainGroup(); !isKnown || main != g || !f.isDisturbed(s, g) {
		return false
	}
	s.assume("it has the clock of the other captures, though its frames are off the plan by that")
	return true
}

// driftsFrom reports whether a tie shows a file's clock to run away from the others.
func (f *fitter) driftsFrom(s *source, found tie) bool {
	return math.Abs(found.drift())*float64(s.span.length()) > float64(f.net.Margin+2*stampNoise+s.stampError)
}

// readingsNear returns those of some placed files that are a file's neighbours.
func (f *fitter) readingsNear(s *source, among []*source) (readings []reading) {
	for _, other := range f.near[s] {
		if slices.Contains(among, other) {
			readings = append(readings, other.asRead())
		}
	}
	return readings
}

// shiftFrom returns how far the clock that most frames of a file agree on is ahead of another, at its first packet.
func (f *fitter) shiftFrom(s *source, other *clock) time.Duration {
	own := f.steady[s].shifted(f.own[s].shift)
	return wrap(other.toPlan(s.span.from)-own.toPlan(s.span.from), repeatOf(s.tracks))
}

// isOwnClock reports whether most frames of a file begin on the plan by a clock.
func (f *fitter) isOwnClock(s *source, by *clock) bool {
	return f.shiftFrom(s, by).Abs() <= f.markRange(s)
}

// keepsTo reports whether the frames at some end of a file are on the plan by a clock, and stay there.
func (f *fitter) keepsTo(s *source, by *clock) bool {
	if len(s.tracks) == 0 || s.planSpan(by).to <= 0 {
		return false
	}
	healthy := f.markRange(s)
	marks := f.marksOf(s, by, s.stamps)
	// An offset of a few short periods leaves the fast flows on the plan. They are no witnesses against it.
	ownShift := f.shiftFrom(s, by)
	isOwnClock := f.isOwnClock(s, by)

	onPlan := map[end][]*track{}
	all := map[end]int{}
	for _, m := range marks {
		all[m.end]++
		if m.lag(0).Abs() <= healthy && (isOwnClock || m.lag(ownShift).Abs() > healthy) {
			onPlan[m.end] = append(onPlan[m.end], m.track)
		}
	}
	for e, tracks := range onPlan {
		if 3*len(tracks) >= all[e] && !rateOf(tracks, by, tickOf(s)).exceeds(f.net.Margin+tickOf(s)/2) {
			return true
		}
	}
	return false
}

// join gives a file the clock of a group.
func (f *fitter) join(s *source, g *group) {
	s.clock = g.clock
	s.fitted = g.number
	if !f.isSimulated(s) && !f.options.Synchronized && s.packets > 0 {
		f.adjust(s, len(g.members) > 0 || g.number == 0)
	}
	g.members = append(g.members, s)
	f.placed = append(f.placed, s)
	f.open = slices.DeleteFunc(f.open, func(other *source) bool { return other == s })
}

// mainGroup returns the largest group, and whether that is known to have the network's clock or to stand for it.
func (f *fitter) mainGroup() (*group, bool) {
	largest := slices.MaxFunc(f.groups, func(a, b *group) int { return cmp.Compare(len(a.members), len(b.members)) })
	return largest, len(largest.members) >= 2 || largest.number == 0 && f.options.BaseTime != nil
}

// placeNext gives a clock to the file that has the best evidence of one.
func (f *fitter) placeNext() {
	s := slices.MaxFunc(f.open, func(a, b *source) int { return cmp.Compare(f.evidence(a), f.evidence(b)) })
	main, isMainKnown := f.mainGroup()
	s.clock = *f.steady[s]
	s.clock.offset += f.own[s].shift
	f.chooseCycle(s, &main.clock)

	isSure := f.needsNoWitness(s) || f.followNeighbours(s)
	if !isSure && isMainKnown && f.mayShare(s, main) {
		f.doubtClock(s)
	}
	if !isSure || len(f.near[s]) == 0 {
		f.doubtDrift(s)
	}

	g := &group{number: len(f.groups), clock: s.clock}
	f.groups = append(f.groups, g)
	f.join(s, g)
	g.clock = s.clock
	if len(s.tracks) > 0 {
		f.gather(g)
	}
}

// evidence ranks the files that have no clock yet: first those that need no witness, then those with a placed
// neighbour, and then by how many of their frames agree.
func (f *fitter) evidence(s *source) float64 {
	const sure, tied = 3, 2
	switch {
	case len(s.tracks) == 0:
		return -1
	case f.needsNoWitness(s):
		return sure
	case len(f.readingsNear(s, f.placed)) > 0:
		return tied
	}
	return f.own[s].share * float64(len(s.tracks)) / float64(len(s.tracks)+1)
}

// needsNoWitness reports whether the frames of a file have come different ways, and agree on its clock.
func (f *fitter) needsNoWitness(s *source) bool {
	if f.own[s].share < nearlyAll {
		return false
	}
	_, hasSender := f.commonSender(s.tracks)
	return !hasSender
}

// followNeighbours corrects a file's clock by the frames that placed files have seen too. It reports false if there
// are none, or if they do not agree.
func (f *fitter) followNeighbours(s *source) bool {
	others := f.readingsNear(s, f.placed)
	healthy := f.healthyRange(s)
	for _, other := range others {
		healthy = max(healthy, f.healthyRange(s)+other.stampError)
	}
	found := f.tieTo(s.asRead(), others...)
	if !found.exists() || found.agrees(healthy) && !f.driftsFrom(s, found) {
		return found.exists()
	}

	tied := s.clock
	if f.driftsFrom(s, found) {
		tied.drift += found.drift()
		found = f.tieTo(reading{source: s, by: &tied, stamps: s.stamps}, others...)
	}
	tied.offset += found.shift()
	found = f.tieTo(reading{source: s, by: &tied, stamps: s.stamps}, others...)
	if !found.agrees(healthy) || math.Abs(tied.drift) > maxDrift {
		return false
	}
	// The errors of cables would add up along a chain of ties, so the frames that are on the plan have the last word.
	s.clock = tied.shifted(centred(f.marksOf(s, &tied, s.stamps), 0, f.markRange(s)).shift)
	return true
}
