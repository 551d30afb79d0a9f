package postcard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// These bound the search for a phase. They are arbitrary.
const (
	// maxSeeds is how many witnesses are each taken to be on time, and maxVoters how many are then asked.
	maxSeeds, maxVoters = 12, 256
	// maxPhaseTrials is how often, for each seed, a witness may be set beside a phase.
	maxPhaseTrials = 1 << 17
)

// A phase is a base time that is known up to the multiples of some time.
type phase struct{ at, every time.Duration }

// baseTimeByPhase returns a base time that puts the most frames on their planned times, whatever their numbers. It
// keeps a proposed one unless it finds a better. If most counters vouch for that, a better one must suit their frames.
func (t *Timetable) baseTimeByPhase(witnesses []run, proposed time.Duration, isVouchedFor bool) time.Duration {
	voters := spread(witnesses, maxVoters)
	best, bestBacking := t.bestPhase(voters)
	byProposed := t.onTimeBy(voters, proposed)
	begins := beginning(witnesses)

	if !isVouchedFor && begins < longestUptime && t.backingOf(t.onTimeBy(voters, 0)).compare(bestBacking) >= 0 {
		return 0
	}
	isBetter := bestBacking.compare(t.backingOf(byProposed)) > 0
	keepsAll := len(t.onTimeBy(byProposed, best.at)) == len(byProposed)
	// In a log that begins with its clocks' first second, what one switch alone sees is rather a fault.
	mayBeFault := begins < time.Second && bestBacking.firstNodes < 2
	if !isBetter || mayBeFault || (isVouchedFor && !keepsAll) {
		return proposed
	}

	// The latest such base time is taken that leaves room for the frames that were on their way when the log began.
	earliest := begins
	for _, w := range witnesses {
		if sent := w.at(w.lead()) - w.due(0); begins-sent < time.Hour {
			earliest = min(earliest, sent)
		}
	}
	return best.at + cyclic.Floor(earliest-t.cycle-best.at, best.every)
}

// spread returns up to so many witnesses, evenly from all over a list.
func spread(witnesses []run, most int) []run {
	chosen := make([]run, min(len(witnesses), most))
	for i := range chosen {
		chosen[i] = witnesses[i*len(witnesses)/len(chosen)]
	}
	return chosen
}

// isOnTimeBy reports whether most of a run's first frames pass when some frame of their flow is due.
func (r run) isOnTimeBy(baseTime, slack time.Duration) bool {
	onTime := 0
	for _, e := range r.opening() {
		if _, late := r.frameAt(r.at(e)-baseTime, slack); late.Abs() <= slack {
			onTime++
		}
	}
	return 2*onTime > len(r.opening())
}

func (t *Timetable) onTimeBy(witnesses []run, baseTime time.Duration) (onTime []run) {
	for _, w := range witnesses {
		if w.isOnTimeBy(baseTime, t.slack()) {
			onTime = append(onTime, w)
		}
	}
	return onTime
}

// pattern returns after what time the frames of a run's flow repeat.
func (t *Timetable) pattern(r run) time.Duration {
	if r.planned.isJoined() {
		return r.planned.skewed.parts[0].Period
	}
	return r.period() * time.Duration(t.Plan.PatternLength(r.flow))
}

// bestPhase returns the phase with the best backing.
func (t *Timetable) bestPhase(witnesses []run) (best phase, bestBacking backing) {
	byPattern := slices.Clone(witnesses)
	slices.SortStableFunc(byPattern, func(a, b run) int { return cmp.Compare(t.pattern(a), t.pattern(b)) })

	for i, seed := range spread(witnesses, maxSeeds) {
		found := t.narrow(t.phaseOf(seed), byPattern)
		backing := t.backingOf(t.onTimeBy(witnesses, found.at))
		if i == 0 || backing.compare(bestBacking) > 0 {
			best, bestBacking = found, backing
		}
	}
	return best, bestBacking
}

// phaseOf returns the phase by which a witness is on time. If its frames have skews, these tell which frame it is.
func (t *Timetable) phaseOf(w run) phase {
	frames := t.Plan.PatternLength(w.flow)
	if w.planned.isJoined() {
		frames = int64(len(w.planned.skewed.parts))
	}
	best := phase{every: t.pattern(w)}
	leastError := topo.MaxTime * openingRows
	for seq := range Seq(min(frames, maxPhaseTrials)) {
		at := w.at(w.opening()[len(w.opening())/2]) - w.due(seq)
		var total time.Duration
		for _, e := range w.openingMessages() {
			_, late := w.frameAt(w.at(e)-at, t.slack())
			total += late.Abs()
		}
		if seq == 0 || total < leastError {
			best.at = cyclic.Mod(at, best.every)
			leastError = total
		}
	}
	return best
}

// narrow takes in the witnesses of each pattern in turn. Where a phase leaves several base times that differ for them,
// it keeps the one that suits most, as in the Chinese remainder theorem.
func (t *Timetable) narrow(p phase, byPattern []run) phase {
	trials := maxPhaseTrials
	for len(byPattern) > 0 {
		pattern := t.pattern(byPattern[0])
		count := 1
		for count < len(byPattern) && t.pattern(byPattern[count]) == pattern {
			count++
		}
		group := spread(byPattern[:count], maxSeeds)
		byPattern = byPattern[count:]

		every, isShortEnough := cyclic.LCM(p.every, pattern, topo.MaxTime)
		if !isShortEnough || every == p.every {
			continue
		}
		narrowed, mostOnTime := p, 0
		for at := p.at; at < p.at+every && trials > 0 && mostOnTime < len(group); at += p.every {
			trials -= len(group)
			if onTime := len(t.onTimeBy(group, at)); onTime > mostOnTime {
				narrowed, mostOnTime = phase{at: at, every: every}, onTime
			}
		}
		p = narrowed
	}
	return p
}

// baseTimeOfDigests returns a base time for a log without counters. It is 0 unless most frames are off their times by
// that, and on time by another.
func (d *draft) baseTimeOfDigests() time.Duration {
	sources := slices.Clone(d.sources) // so that the entries do not count as numbered
	for _, e := range d.digested {
		sources[e.source].entries = append(sources[e.source].entries, e.entry)
	}
	var witnesses []run
	for _, c := range (&draft{table: d.table, sources: sources}).gatherSeries() {
		if first := c.series[0]; first.isOnRoute() {
			witnesses = append(witnesses, first.whole())
		}
	}
	if 2*len(d.table.onTimeBy(witnesses, 0)) >= len(witnesses) {
		return 0
	}
	return d.table.baseTimeByPhase(witnesses, 0, false)
}
