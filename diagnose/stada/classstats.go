package stada

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
)

// classStats is what the frames of one class have shown so far.
type classStats struct {
	Class
	// mean and squares are the mean of the phases and the sum of their squared distances from it, by Welford's method.
	mean, squares float64
	// worstStart is the farthest that a misplaced frame has started from its slots.
	worstStart time.Duration
	// worstEnd is the longest that an overrun has lasted beyond its slot.
	worstEnd time.Duration
	// arrivals counts the frames that did not wait for another, and paced those of them that keep their stream's pace.
	arrivals, paced int64
	// sample holds the frames that are kept for the inference.
	sample []infer.Frame
}

// addPhase counts a frame that starts so far into the cycle.
func (s *classStats) addPhase(phase time.Duration) {
	s.Frames++
	if s.Frames == 1 {
		s.Min, s.Max = phase, phase
	}
	s.Min, s.Max = min(s.Min, phase), max(s.Max, phase)

	fromOldMean := float64(phase) - s.mean
	s.mean += fromOldMean / float64(s.Frames)
	s.squares += fromOldMean * (float64(phase) - s.mean)
}

func (s *classStats) addArrival(keepsPace bool) {
	s.arrivals++
	if keepsPace {
		s.paced++
	}
}

// isPeriodic reports whether much of the class comes from periodic talkers. Of random arrivals, one in six keeps pace.
func (s *classStats) isPeriodic() bool { return 3*s.paced > s.arrivals }

// hasPeriodicSize reports whether the frames of some one size are periodic, however much else the class has.
func (s *classStats) hasPeriodicSize() bool {
	const minArrivals = 30 // of so many random ones, half next to never keep pace
	type pace struct {
		latest, gap     infer.Time
		arrivals, paced int
	}

	bySize := map[infer.Time]pace{}
	for _, frame := range s.sample[:min(len(s.sample), fullSample)] {
		p := bySize[frame.Length]
		gap := frame.At - p.latest
		p.arrivals++
		if max(gap-p.gap, p.gap-gap) < gap/3 {
			p.paced++
		}
		if p.arrivals >= minArrivals && 2*p.paced > p.arrivals {
			return true
		}
		p.latest, p.gap = frame.At, gap
		bySize[frame.Length] = p
	}
	return false
}

// addMisplaced counts the packet with a number as one that starts so far from its slots.
func (s *classStats) addMisplaced(packet int64, distance time.Duration) {
	s.Misplaced++
	if s.FirstMisplaced == 0 {
		s.FirstMisplaced = packet
	}
	s.worstStart = max(s.worstStart, distance)
}

// addOverrun counts a frame that ends so long after its slot.
func (s *classStats) addOverrun(by time.Duration) {
	s.Overruns++
	s.worstEnd = max(s.worstEnd, by)
}

// outside returns how many frames lie wholly or partly outside their slots.
func (s *classStats) outside() int64 { return s.Misplaced + s.Overruns }

// worst returns how far outside its slots the worst frame lies.
func (s *classStats) worst() time.Duration { return max(s.worstStart, s.worstEnd) }

// isBarelyOutside reports whether a few frames lie further outside their slots than is excused, but not twice as far.
func (s *classStats) isBarelyOutside(excused time.Duration) bool {
	const rareOneIn = 100
	return s.worst() > excused && s.worst() <= 2*excused && rareOneIn*s.outside() < s.Frames
}

// summary returns the class as a report has it. The times of the sample count from sampleOrigin after the base time.
func (s *classStats) summary(name string, sampleOrigin time.Duration) Class {
	variance := s.squares / float64(max(s.Frames-1, 1))

	summary := s.Class
	summary.Name = name
	summary.Mean = time.Duration(math.Round(s.mean))
	summary.Deviation = time.Duration(math.Round(math.Sqrt(variance)))
	for _, frame := range s.sample {
		summary.Sample = append(summary.Sample, time.Duration(frame.At)+sampleOrigin)
	}
	return summary
}
