package infer

import (
	"cmp"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// findCycle tries the intended cycle, and the multiples of those at which the traffic pulses. It sharpens the best few,
// and takes the one that needs the fewest slots.
func (q *inquiry) findCycle() (best cut, found bool) {
	const finalists, screened = 3, 600
	if own := q.cutFinely(q.Cycle); q.kinds == 1 && q.keepsStep(own) {
		return own, true
	}
	cycles, span := q.pulses()
	few, scores := q.thinned(span, screened), map[Time]float64{}
	for _, cycle := range cycles {
		scores[cycle] = q.score(q.cutCoarsely(few, cycle))
	}
	slices.SortStableFunc(cycles, func(a, b Time) int { return cmp.Compare(scores[a], scores[b]) })
	var tried []Time
	for _, cycle := range cycles {
		if len(tried) < finalists && !slices.ContainsFunc(append(tried, q.Cycle), func(t Time) bool { return abs(t-cycle)*span < t*t/8 }) {
			tried = append(tried, cycle)
		}
	}
	own := len(tried) // the first wins a tie
	if own == 0 || q.score(q.cutCoarsely(few, q.Cycle)) < scores[tried[0]]+float64(len(q.Intended))/4 {
		own = 0
	}
	least := math.Inf(1)
	for i, cycle := range slices.Insert(tried, own, q.Cycle) {
		c := q.cutFinely(q.shortest(q.sharpen(cycle, span)))
		if slots := q.score(c) + float64(q.idleStretches(c)); slots < least-0.01 && q.isBeyondChance(c, i != own) {
			best, least, found = c, slots, true
		}
		if q.kinds > 1 && least == float64(q.kinds) { // no list is shorter
			break
		}
	}
	return best, found
}

// score is less for a better cycle. With one kind of frames nothing can be kept apart, but they can be kept together.
func (q *inquiry) score(c cut) float64 {
	if q.kinds == 1 && len(c.runs) > 0 {
		return math.Log(c.spread())
	}
	return c.cost
}

// keepsStep reports whether frames of a single kind come at about as few places in the cycle as they are meant to.
func (q *inquiry) keepsStep(c cut) bool {
	var open, covered, reached Time
	for _, entry := range q.Intended {
		if q.counts[entry.Kind] > 0 {
			open += entry.Length
		}
	}
	var alone Time // what they would cover if no two met
	for _, frame := range c.runs[0] {
		covered, reached = covered+max(frame.end()-max(frame.phase, reached), 0), max(reached, frame.end())
		alone += frame.Length
	}
	return covered <= 2*open && covered < min(alone, c.cycle)/3
}

// thinned returns about so many of the frames within a time from the first, shared evenly among the kinds.
func (q *inquiry) thinned(span Time, most int) (few []Frame) {
	end, _ := slices.BinarySearchFunc(q.Frames, q.Frames[0].At+span+1, func(f Frame, t Time) int { return cmp.Compare(f.At, t) })
	counts, seen := make([]int, len(q.counts)), make([]int, len(q.counts))
	for _, frame := range q.Frames[:end] {
		counts[frame.Kind]++
	}
	most = max(most, 20*len(q.Intended))
	for _, frame := range q.Frames[:end] {
		// Multiples of the golden ratio fall in step with no period.
		seen[frame.Kind]++
		if _, chance := math.Modf(float64(seen[frame.Kind]) * math.Phi); chance*float64(counts[frame.Kind]*q.kinds) < float64(most) {
			few = append(few, frame)
		}
	}
	return few
}

// pulses returns the cycles that the spectrum of the first frames suggests, and the time that those span. A talker's period
// shows in its own kind only and the gates' in all, so the product of the spectra counts most.
func (q *inquiry) pulses() (cycles []Time, span Time) {
	const binsInShortest, mostBins, mostKinds, joint, each, harmonics = 4, 1 << 19, 8, 10, 4, 8
	width := q.Cycle / Reach / binsInShortest
	span = min(q.span, mostBins*width/2)
	longest := min(Reach*q.Cycle, span/3)
	bins := min(mostBins, 2<<bits.Len(uint(span/width)+2))
	fft, train, product := fourier.NewFFT(bins), make([]float64, bins), make([]float64, bins/2+1)
	lowest := int(min(Time(bins)*width/longest, Time(bins)))
	var peaks []float64
	for _, kind := range q.busiest(mostKinds) {
		clear(train)
		frames := 1.0
		for _, frame := range q.Frames {
			if at := frame.At - q.Frames[0].At; frame.Kind == kind && at <= span {
				train[int(at/width)]++
				frames++
			}
		}
		power := make([]float64, len(product))
		for i, amplitude := range fft.Coefficients(nil, train) {
			power[i] = math.Log1p(real(amplitude*cmplx.Conj(amplitude)) / frames)
			product[i] += power[i]
		}
		peaks = append(peaks, peaksOf(power, lowest, each)...)
	}
	for _, peak := range append(peaksOf(product, lowest, joint), peaks...) {
		for harmonic := 1; harmonic <= harmonics; harmonic++ {
			if cycle := Time(harmonic*bins) * width / Time(peak); cycle >= q.Cycle/Reach && cycle <= longest {
				cycles = append(cycles, cycle)
			}
		}
	}
	return cycles, span
}

func (q *inquiry) busiest(most int) (kinds []Kind) {
	for kind, count := range q.counts {
		if count > 0 {
			kinds = append(kinds, Kind(kind))
		}
	}
	slices.SortStableFunc(kinds, func(a, b Kind) int { return q.counts[b] - q.counts[a] })
	return kinds[:min(most, len(kinds))]
}

// peaksOf returns the places of the highest maxima from lowest on, each at the top of a parabola through three values.
func peaksOf(power []float64, lowest, most int) (places []float64) {
	var tops []int
	for i := max(lowest, 1); i < len(power)-1; i++ {
		if power[i] > power[i-1] && power[i] >= power[i+1] && (len(tops) < most || power[i] > power[tops[most-1]]) {
			at, _ := slices.BinarySearchFunc(tops, power[i], func(top int, p float64) int { return cmp.Compare(p, power[top]) })
			tops = slices.Insert(tops, at, i)
			tops = tops[:min(most, len(tops))]
		}
	}
	for _, i := range tops {
		places = append(places, float64(i)+(power[i-1]-power[i+1])/(power[i-1]-2*power[i]+power[i+1])/2)
	}
	return places
}

// sharpen closes in on the cycle near a given one that parts the frames best, over more and more of the capture.
func (q *inquiry) sharpen(cycle, span Time) Time {
	const frames, steps, zoom, growth, finest = 1500, 3, 3, 4, 8
	for drift := cycle / 6; ; drift, span = cycle/24, min(growth*span, q.span) { // drift is over the whole span
		few := q.thinned(span, frames)
		rate := func(cycle Time) float64 {
			c := q.cutCoarsely(few, cycle)
			return c.cost + float64(c.lag()/cycle)/100
		}
		for least := rate(cycle); drift > finest && span > cycle; drift /= zoom {
			centre := cycle
			for step := -steps; step <= steps; step++ {
				if next := centre * (1 + Time(step)*drift/steps/span); step != 0 {
					if rating := rate(next); rating < least {
						cycle, least = next, rating
					}
				}
			}
		}
		if span >= q.span {
			return cycle
		}
	}
}

// shortest divides a cycle as long as that explains the frames better.
func (q *inquiry) shortest(cycle Time) Time {
	few := q.thinned(q.span, 1500)
	least := q.score(q.cutCoarsely(few, cycle))
	for _, prime := range []Time{2, 3, 5, 7, 11, 13} {
		for cycle/prime >= q.Cycle/Reach {
			score := q.score(q.cutCoarsely(few, cycle/prime))
			if score >= least-0.01 {
				break
			}
			cycle, least = cycle/prime, score
		}
	}
	return cycle
}

// isBeyondChance weighs, in bits, what a cut says about the frames against what it takes to describe it. A cycle that was
// searched for must also outweigh all the others that could have been tried.
func (q *inquiry) isBeyondChance(c cut, searched bool) bool {
	const sure = 7
	mostStrays := 0.1
	if c.blur() > 0 {
		mostStrays = 0.4
	}
	n, strays := float64(len(q.Frames)), make([]int, len(q.counts))
	for _, stray := range c.strays {
		strays[stray.Kind]++
	}
	said := 0.0
	for kind, count := range q.counts {
		if float64(strays[kind]) > mostStrays*float64(count)+1 {
			return false
		} else if count > 0 {
			said += float64(count) * math.Log2(n/float64(count))
		}
	}
	if lost := float64(len(c.strays)); q.kinds == 1 {
		said = -(n-1)*math.Log2(min(c.spread(), 1)) - math.Log2(n)
	} else {
		said -= float64(len(c.runs))*math.Log2(n*math.E/float64(len(c.runs))) + lost*math.Log2(n*math.E/max(lost, 1))
	}
	if searched {
		said -= math.Log2(n * float64(q.span*Reach/q.Cycle))
	}
	return said > sure && len(c.runs) <= q.mostRuns() && q.span > 2*c.cycle
}

// doubt returns by how much a cycle could differ, and still keep neighbours apart and openings sharp.
func (q *inquiry) doubt(windows []window, cycle Time) Time {
	doubt := cycle
	for i, a := range windows {
		b := after(windows, i, cycle)
		doubt = min(doubt, (3*max(b.first-a.last, 0)+4*q.Slack)*cycle/min(a.span, b.span))
		if a.held {
			doubt = min(doubt, 4*q.Slack*cycle/a.heldSpan)
		}
	}
	return doubt
}

// settle returns the intended cycle if the frames allow it, or else the roundest number that they do. That is exact if no
// other whole number would do.
func (q *inquiry) settle(c cut) (cycle Range, exact bool) {
	doubt := q.doubt(q.windowsOf(c), c.cycle)
	cycle = Range{c.cycle, c.cycle - doubt, c.cycle + doubt}
	values := []Time{q.Cycle}
	for unit := Time(1e6); unit >= 1; unit /= 10 {
		values = append(values, round(c.cycle/unit)*unit)
	}
	for _, value := range values {
		if cycle.Holds(value) && value > 0 {
			if other := q.cutFinely(value); len(other.runs) <= len(c.runs) && len(other.strays) <= 2*len(c.strays) {
				cycle.Value = value
				return cycle, value == q.Cycle || doubt < 0.5
			}
		}
	}
	return cycle, false
}

// anchor looks for a whole number of nanoseconds that leads from the base time to an edge. It tries only so many that
// chance would seldom give one.
func (q *inquiry) anchor(c cut, cycle Range) (value Time, found bool) {
	const mostByChance = 0.2
	var edges []Range
	var chance Time
	windows := q.windowsOf(c)
	for i, a := range windows {
		if edge := q.edge(a, after(windows, i, c.cycle)); edge.High-edge.Low < mostByChance*c.cycle {
			edges, chance = append(edges, edge), chance+(edge.High-edge.Low)/c.cycle
		}
	}
	for try := Time(0); try < 2 || try*chance < mostByChance && try < 100; try++ {
		value = round(c.cycle) + round((try-1)/2)*Time(1-2*(int(try)%2))
		if try == 0 {
			value = cycle.Value
		}
		begins := q.middle() - mod(q.middle()-q.zero(value), value) - q.zero(c.cycle)
		if value == round(value) && cycle.Holds(value) && slices.ContainsFunc(edges, func(e Range) bool { return mod(begins-e.Low, c.cycle) <= e.High-e.Low }) {
			return value, true
		}
	}
	return cycle.Value, false
}
