package tap

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// maxDrift is the most that a capture's clock is taken to drift: twice what IEEE 802.3 allows an oscillator.
const maxDrift = 200e-6

// quantile sorts some values, and returns the one that a share of them is below.
func quantile[T cmp.Ordered](values []T, share float64) T {
	slices.Sort(values)
	return values[min(int(share*float64(len(values))), len(values)-1)]
}

func median[T cmp.Ordered](values []T) T { return quantile(values, 0.5) }

// A lapse is the time between two beats of a track, and how much longer that is than planned.
type lapse struct{ length, excess time.Duration }

// residue returns the excess that a drift does not explain.
func (l lapse) residue(drift float64) time.Duration {
	return l.excess - time.Duration(drift*float64(l.length))
}

// lapses returns those between beats that are about some steps apart, by a clock.
func (t *track) lapses(by *clock, steps int) (lapses []lapse) {
	for i, first := range t.beats {
		later := t.beats[min(i+max(steps, 1), len(t.beats)):]
		j := slices.IndexFunc(later, func(b beat) bool { return (b.number-first.number)%t.passage.pattern == 0 })
		if j < 0 {
			continue
		}
		length := by.toPlan(later[j].at) - by.toPlan(first.at)
		planned := t.passage.lasting(later[j].number - first.number)
		lapses = append(lapses, lapse{length: length, excess: length - planned})
	}
	return lapses
}

// A rate is how much faster than planned some tracks run by a clock.
type rate struct {
	drift float64
	// gain is what the drift adds up to over the tracks, and uncertainty how much of that may be noise.
	gain, uncertainty time.Duration
}

// exceeds reports whether the tracks surely gain or lose more than some time.
func (r rate) exceeds(limit time.Duration) bool { return r.gain.Abs() > limit+r.uncertainty }

// rateOf measures the rate of tracks whose stamps have some tick. A median over short lapses comes first, since a
// fault that makes frames late from some time on spoils few of those. The long lapses that agree with it refine it.
func rateOf(tracks []*track, by *clock, tick time.Duration) rate {
	const shortShare, longShare = 8, 2 // of a track's length
	var short, long []lapse
	var length time.Duration
	for _, t := range tracks {
		short = append(short, t.lapses(by, len(t.beats)/shortShare)...)
		long = append(long, t.lapses(by, len(t.beats)/longShare)...)
		length = max(length, t.latest.at-t.beats[0].at)
	}
	if len(short) == 0 {
		return rate{}
	}

	slopes := make([]float64, len(short))
	for i, l := range short {
		slopes[i] = float64(l.excess) / float64(l.length)
	}
	drift := median(slopes)
	residues := make([]time.Duration, len(short))
	for i, l := range short {
		residues[i] = l.residue(drift).Abs()
	}
	scatter := median(residues)

	// The gate passes all but outliers, and the error that whole ticks cause in the median.
	gate := 6*scatter + shortShare/longShare*tick + stampNoise
	var sum lapse
	agreeing := 0
	for _, l := range long {
		if l.residue(drift).Abs() <= gate {
			sum.length += l.length
			sum.excess += l.excess
			agreeing++
		}
	}
	// Three standard errors of a median of short lapses, over the whole length, are about 45 times the scatter of one.
	errorFactor := 45 / math.Sqrt(float64(len(short)))
	if agreeing > len(long)/2 {
		drift = float64(sum.excess) / float64(sum.length)
		errorFactor /= shortShare / longShare
	}
	gain := time.Duration(drift * float64(length))
	return rate{drift: drift, gain: gain, uncertainty: time.Duration(errorFactor * float64(scatter))}
}

// calmest returns those of some tracks whose frames follow each other about as evenly as those of the most even one.
// Frames behind a backlog move from window to window, which says nothing of a clock.
func calmest(tracks []*track, tick time.Duration) []*track {
	const outliers, ratio = 0.1, 4
	spreads := map[*track]time.Duration{}
	least := time.Duration(math.MaxInt64)
	for _, t := range tracks {
		var excesses []time.Duration
		for _, l := range t.lapses(&clock{}, 1) {
			excesses = append(excesses, l.excess)
		}
		if len(excesses) > 0 {
			spreads[t] = quantile(excesses, 1-outliers) - quantile(excesses, outliers)
			least = min(least, spreads[t])
		}
	}
	return slices.DeleteFunc(slices.Clone(tracks), func(t *track) bool { return spreads[t]/ratio > least+tick+stampNoise })
}

// jitterOf returns how far the times between frames of the calmer half of some tracks scatter: typically, and at most
// but for outliers. What all flows share is the capture's doing, since a fault seldom touches them all.
func jitterOf(tracks []*track, by *clock) (typical, most time.Duration) {
	const leastLapses, outliers = 8, 0.02
	type scatter struct {
		typical time.Duration
		all     []time.Duration
	}
	var scatters []scatter
	for _, t := range tracks {
		var all []time.Duration
		for _, l := range t.lapses(by, 1) {
			all = append(all, l.excess)
		}
		if len(all) < leastLapses {
			continue
		}
		usual := median(all) // a wrong cycle adds the same to every lapse
		for i := range all {
			all[i] = (all[i] - usual).Abs()
		}
		scatters = append(scatters, scatter{typical: median(all), all: all})
	}
	if len(scatters) == 0 {
		return 0, 0
	}
	slices.SortStableFunc(scatters, func(a, b scatter) int { return cmp.Compare(a.typical, b.typical) })
	var calm []time.Duration
	for _, s := range scatters[:(len(scatters)+1)/2] {
		calm = append(calm, s.all...)
	}
	return scatters[0].typical, quantile(calm, 1-outliers)
}

// wanderOf returns the slow changes of a free-running clock that its drift leaves, or nil if they are below a limit.
// A sudden change is not followed, since an oscillator makes none.
func wanderOf(s *source, limit time.Duration) []knot {
	const (
		bins        = 32
		leastLength = time.Second
		maxWander   = 5e-6 // an oscillator's change of rate as it warms up, a choice of ours
	)
	if s.span.length() < leastLength {
		return nil
	}
	width := s.span.length()/bins + 1
	steps := make([][]time.Duration, bins-1)
	for _, t := range s.tracks {
		levels := make([][]time.Duration, bins)
		centres := make([][]time.Duration, bins)
		for _, b := range t.beats {
			if b.number%t.passage.pattern == 0 {
				bin := (b.at - s.span.from) / width
				levels[bin] = append(levels[bin], s.clock.toPlan(b.at)-t.passage.lasting(b.number))
				centres[bin] = append(centres[bin], b.at)
			}
		}
		for i := range steps {
			if len(levels[i]) > 0 && len(levels[i+1]) > 0 {
				slope := float64(middle(levels[i+1])-middle(levels[i])) / float64(middle(centres[i+1])-middle(centres[i]))
				steps[i] = append(steps[i], time.Duration(slope*float64(width)))
			}
		}
	}

	rises := make([]time.Duration, len(steps))
	for i := range steps {
		if len(steps[i]) > 0 {
			rises[i] = median(steps[i])
		}
	}
	knots := []knot{{at: s.span.from}, {at: s.span.from + width/2, ahead: rises[0] / 2}}
	var most time.Duration
	for i, rise := range rises {
		around := median(slices.Clone(rises[max(i-2, 0):min(i+3, len(rises))]))
		if (rise - around).Abs() > 2*limit+around.Abs()/2 {
			rise = around
		}
		if float64(rise.Abs()) > maxWander*float64(width) {
			return nil
		}
		last := knots[len(knots)-1]
		knots = append(knots, knot{at: last.at + width, ahead: last.ahead + rise})
		most = max(most, (last.ahead + rise).Abs())
	}
	if most <= limit {
		return nil
	}
	last := knots[len(knots)-1]
	return append(knots, knot{at: last.at + width/2, ahead: last.ahead + rises[len(rises)-1]/2})
}

// middle returns the median of some times, halfway between the two in the middle if there are two.
func middle(times []time.Duration) time.Duration {
	upper := median(times)
	return upper - (upper-times[(len(times)-1)/2])/2
}
