package tap

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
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
	// groups has the clocks so far. The first is the network's.
	groups []*group
	// events has those of the placed files.
	events map[event][]int64
}

// A group is files that share a clock. Its number is their [postcard.Tap.FittedClock].
type group struct {
	number  int
	clock   clock
	members []*source
}

func (c *Captures) setClocks() {
	f := &fitter{
		Captures: c,
		open:     slices.Clone(c.sources),
		near:     neighbours(c.sources),
		steady:   map[*source]*clock{},
		events:   map[event][]int64{},
	}
	for _, s := range c.sources {
		f.measure(s)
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

	f.gather(network)
	for len(f.open) > 0 {
		f.placeNext()
	}
	f.rebase()
}

// tickOf returns the step of a file's coarsest timestamps, or 0 if they count nanoseconds.
func tickOf(s *source) (tick time.Duration) {
	for _, p := range s.ports {
		if p.packets > 0 && p.Tick > time.Nanosecond {
			tick = max(tick, p.Tick)
		}
	}
	return tick
}

// measure finds a file's drift, and the error of its stamps.
func (f *fitter) measure(s *source) {
	steady := &clock{origin: s.span.from}
	f.steady[s] = steady
	s.stampError = tickOf(s)
	measured := rateOf(s.tracks, steady, s.stampError)
	if measured.exceeds(stampNoise/2) && math.Abs(measured.drift) <= maxDrift {
		steady.drift = measured.drift
	}
	if f.isSimulated(s) {
		return
	}

	// Two frames of a healthy flow may be apart by both their errors. A few outliers are no jitter.
	const outlierRatio = 12
	typical, most := jitterOf(s.tracks, steady)
	if most > 2*(f.net.Margin+stampNoise)+s.stampError && outlierRatio*(typical+s.stampError) > most {
		s.stampError += 2 * most // the sample is small, and software has a long tail
		s.assume("its stamps jitter, as those of software do, so errors below %v go unseen", roughly(s.stampError))
	}
}

// roughly rounds a time to about three digits.
func roughly(t time.Duration) time.Duration {
	unit := time.Nanosecond
	for t.Abs() >= 1000*unit && unit < time.Second {
		unit *= 10
	}
	return t.Round(unit)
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
			advantage += fitAt(marks, second, f.healthyRange(s)).share - fitAt(marks, 0, f.healthyRange(s)).share
		}
	}
	if advantage > 0 {
		f.baseTime = second
	}
}

// gather adds to a group every file that fits its clock.
func (f *fitter) gather(g *group) {
	for _, s := range slices.Clone(f.open) {
		if f.keepsTo(s, &g.clock) {
			f.join(s, g)
		}
	}
	for hasGrown := true; hasGrown; {
		hasGrown = false
		for _, s := range slices.Clone(f.open) {
			found := f.tieTo(reading{source: s, by: &g.clock, stamps: s.stamps}, f.readingsNear(s, g.members)...)
			if found.agrees(f.healthyRange(s)) && !f.driftsFrom(s, found) {
				f.join(s, g)
				hasGrown = true
			}
		}
	}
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

// keepsTo reports whether the frames at some end of a file are on the plan by a clock, and stay there.
func (f *fitter) keepsTo(s *source, by *clock) bool {
	if len(s.tracks) == 0 || s.planSpan(by).to <= 0 {
		return false
	}
	healthy := f.healthyRange(s)
	marks := f.marksOf(s, by, s.stamps)
	own := vote(marks, healthy)
	// An offset of a few short periods leaves the fast flows on the plan. They are no witnesses against it.
	isOwnClock := wrap(own.shift, repeatOf(s.tracks)).Abs() <= healthy

	onPlan := map[end][]*track{}
	all := map[end]int{}
	for _, m := range marks {
		all[m.end]++
		if m.lag(0).Abs() <= healthy && (isOwnClock || m.lag(own.shift).Abs() > healthy) {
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

// adjust sees to what a file's clock may have beyond its group's. isShared says that it was not fitted to this file.
func (f *fitter) adjust(s *source, isShared bool) {
	whole, exists := f.placedSpan()
	if isShared && exists && (s.clock.toPlan(s.span.from)-whole.from).Abs() > sameEpoch+whole.length() {
		f.beginNear(s, whole.from)
		s.assume(takenTogether)
	}
	f.matchEvents(s, isShared)

	if s.fitted != 0 {
		if s.clock.wander = wanderOf(s, stampNoise+s.stampError); s.clock.wander != nil {
			s.assume("the rate of its clock changes slowly, which is followed")
		}
		f.explainFit(s)
	}

	// An offset at the edge of the healthy range may be a clock's, and would leave no room for the network's own.
	own := centred(f.marksOf(s, &s.clock, s.stamps), 0, f.healthyRange(s))
	if excess := own.shift.Abs() - f.net.Margin - s.stampError; own.share >= nearlyAll && excess > phyError {
		s.stampError += excess
		s.assume("all its frames are %v off the plan, which is put down to its clock", roughly(own.shift))
	}
}

func (f *fitter) explainFit(s *source) {
	const unseen = "so a lateness that all its frames share goes unseen"
	if len(s.tracks) == 0 {
		return
	}
	offset := roughly(wrap(s.span.from-f.baseTime-s.clock.toPlan(s.span.from), repeatOf(s.tracks)))
	if s.clock.drift == 0 {
		s.assume("its clock is %v ahead but for whole cycles, %s", offset, unseen)
	} else {
		s.assume("its clock is %v ahead but for whole cycles and drifts by %+.1f ppm, %s", offset, s.clock.drift*1e6, unseen)
	}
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
	healthy := f.healthyRange(s)
	own := vote(f.marksOf(s, &s.clock, s.stamps), healthy)
	s.clock.offset += own.shift
	f.chooseCycle(s, &main.clock)

	// Frames that have come different ways and agree need no witness.
	sender, hasSender := f.commonSender(s)
	isSure := !hasSender && own.share >= nearlyAll
	isTied := !isSure && f.followNeighbours(s)

	if hasSender && !isTied && isMainKnown && f.mayShare(s, main) {
		isLateBefore, isLateAfter := f.troubleAround(s, main)
		if !isLateBefore && (isLateAfter || own.share < nearlyAll) {
			s.assumed = slices.DeleteFunc(s.assumed, func(sentence string) bool { return sentence == takenTogether })
			s.assume("it has the clock of the other captures, though its frames are off the plan by that")
			f.join(s, main)
			f.gather(main)
			return
		}
		const format = "either %s has a clock of its own, or all its frames are off the plan since %s; " +
			"a capture of both directions would tell, and so would knowing that the captures are synchronized"
		f.doubt(format, s.path, f.net.Nodes[sender].Name)
	}

	g := &group{number: len(f.groups), clock: s.clock}
	f.groups = append(f.groups, g)
	f.join(s, g)
	g.clock = s.clock
	if len(s.tracks) > 0 {
		f.gather(g)
	}
}

// evidence ranks the files that have no clock yet: first those with a placed neighbour, then by their tracks.
func (f *fitter) evidence(s *source) int {
	if len(s.tracks) > 0 && len(f.readingsNear(s, f.placed)) > 0 {
		return f.routes.count*2 + len(s.tracks)
	}
	return len(s.tracks)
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
	if !found.exists() || found.agrees(healthy) {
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
	s.clock = tied.shifted(centred(f.marksOf(s, &tied, s.stamps), 0, f.healthyRange(s)).shift)
	return true
}

// commonSender returns the last node that all frames of a file have left before they were seen, if there is one.
// A fault there can move them all alike.
func (f *fitter) commonSender(s *source) (topo.NodeID, bool) {
	if len(s.tracks) == 0 {
		return 0, false
	}
	hasLeft := func(t *track, node topo.NodeID) bool {
		for p := t.passage; p != nil; p = p.upstream {
			if f.net.Links[p.hop.Link].From == node {
				return true
			}
		}
		return false
	}
	for p := s.tracks[0].passage; p != nil; p = p.upstream {
		node := f.net.Links[p.hop.Link].From
		if !slices.ContainsFunc(s.tracks, func(t *track) bool { return !hasLeft(t, node) }) {
			return node, true
		}
	}
	return 0, false
}

// mayShare reports whether a file that is off the plan by a group's clock has the marks of that clock all the same:
// it reads about the same time, and it either does not drift, or drifts away from just the right time.
func (f *fitter) mayShare(s *source, g *group) bool {
	own := s.planSpan(&g.clock)
	overlaps := func(other *source) bool { return !own.within(other.planSpan(&other.clock)).isEmpty() }
	if own.to <= 0 || len(g.members) > 0 && !slices.ContainsFunc(g.members, overlaps) {
		return false
	}
	beginsOnPlan := wrap(own.from-s.clock.toPlan(s.span.from), repeatOf(s.tracks)).Abs() <= f.healthyRange(s)
	measured := rateOf(s.tracks, &g.clock, tickOf(s))
	return beginsOnPlan || !measured.exceeds(stampNoise/2+tickOf(s)/2) || math.Abs(measured.drift) > maxDrift
}

// troubleAround reports whether files of a group have flows of some file off the plan, before and after it.
func (f *fitter) troubleAround(s *source, g *group) (before, after bool) {
	leadsTo := func(first, last *passage) bool {
		for last != nil && last != first {
			last = last.upstream
		}
		return last != nil
	}
	for _, member := range g.members {
		for _, m := range f.marksOf(member, &member.clock, member.stamps) {
			if m.lag(0).Abs() <= f.healthyRange(member) {
				continue
			}
			for _, t := range s.tracks {
				before = before || leadsTo(m.passage, t.passage)
				after = after || leadsTo(t.passage, m.passage)
			}
		}
	}
	return before, after
}
