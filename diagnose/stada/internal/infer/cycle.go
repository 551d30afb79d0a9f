package infer

import (
	"cmp"
	"math"
	"slices"
)

const (
	// minImprovement is by how much a score must be lower to count as better.
	minImprovement = 0.01
	// refiningFrames is about how many frames are folded for each step in refining a cycle.
	refiningFrames = 1500
)

// findCycle returns the folding by the cycle that needs the fewest slots, or false if none keeps the kinds apart better
// than chance would. It tries the intended cycle, whose folding it is given, and the best few that the spectrum
// suggests. Each is first refined.
func (in *inference) findCycle(intended folding) (folding, bool) {
	if in.kindsSeen == 1 && in.keepsStep(intended) {
		return intended, true
	}

	suggested, span := in.suggestCycles()
	finalists, intendedAt := in.finalists(suggested, span)

	var best folding
	found := false
	fewestSlots := math.Inf(1)
	for i, cycle := range finalists {
		f := in.foldFinely(in.divideCycle(in.refineCycle(cycle, span)))
		slots := in.score(f) + float64(in.idleSlots(f))
		searched := i != intendedAt
		if slots < fewestSlots-minImprovement && in.isBeyondChance(f, searched) {
			best = f
			fewestSlots = slots
			found = true
		}
		if in.kindsSeen > 1 && fewestSlots == float64(in.kindsSeen) { // no list is shorter
			break
		}
	}
	return best, found
}

// isPaceOfTalkers reports whether a folding's cycle may be only the period of the fastest talkers, which goes into the
// intended cycle a whole number of times. A port that did run so short a list would leave no strays, and would show
// more slots in the intended cycle than the intended list has.
func (in *inference) isPaceOfTalkers(f, intended folding) bool {
	const tolerance = 0.001
	turns := in.Cycle / f.cycle
	if round(turns) < 2 || abs(turns-round(turns)) > tolerance*turns {
		return false
	}

	usedSlots := 0
	for _, entry := range in.Intended {
		if in.hasFrames(entry.Kind) {
			usedSlots++
		}
	}
	hasStrays := len(f.strays) > 0 && f.blur() == 0
	isRandom := func(w window) bool { return w.conclusive }
	asFewSlots := in.kindsSeen > 1 && len(intended.runs) <= usedSlots && len(intended.strays) <= len(f.strays)
	return hasStrays || asFewSlots || !slices.ContainsFunc(in.windowsOf(f), isRandom)
}

// finalists returns the best few of the suggested cycles, by a small sample of the frames in a span, together with the
// intended cycle and its index. The first finalist wins a tie, so the intended cycle comes first unless it is clearly
// worse than the best.
func (in *inference) finalists(suggested []Time, span Time) (cycles []Time, intendedAt int) {
	const (
		maxSuggested    = 3
		screeningFrames = 600
	)

	sample := in.sample(span, screeningFrames)
	scores := map[Time]float64{}
	for _, cycle := range suggested {
		scores[cycle] = in.score(in.foldCoarsely(sample, cycle))
	}
	slices.SortStableFunc(suggested, func(a, b Time) int { return cmp.Compare(scores[a], scores[b]) })

	for _, cycle := range suggested {
		// Two cycles are alike if they drift apart by less than an eighth of a cycle over the span.
		isAlike := func(other Time) bool { return abs(other-cycle)*span < other*other/8 }
		if len(cycles) < maxSuggested && !isAlike(in.Cycle) && !slices.ContainsFunc(cycles, isAlike) {
			cycles = append(cycles, cycle)
		}
	}

	if len(cycles) > 0 {
		allowance := float64(len(in.Intended)) / 4
		if in.score(in.foldCoarsely(sample, in.Cycle)) >= scores[cycles[0]]+allowance {
			intendedAt = len(cycles)
		}
	}
	return slices.Insert(cycles, intendedAt, in.Cycle), intendedAt
}

// score is lower for a better cycle. With one kind of frames nothing can be kept apart, but they can be kept together.
func (in *inference) score(f folding) float64 {
	if in.kindsSeen == 1 && len(f.runs) > 0 {
		return math.Log(f.spread())
	}
	return f.cost
}

// keepsStep reports whether frames of a single kind come at about as few places in the cycle as they are meant to. They
// must cover at most twice the time of their slots, and less than a third of what they would if they came at random.
func (in *inference) keepsStep(f folding) bool {
	var open Time
	for _, entry := range in.Intended {
		if in.hasFrames(entry.Kind) {
			open += entry.Length
		}
	}

	var covered Time     // the part of the cycle in which some frame lies
	var totalLength Time // what the frames would cover if no two met
	var reached Time
	for _, frame := range f.runs[0] {
		covered += max(frame.end()-max(frame.phase, reached), 0)
		reached = max(reached, frame.end())
		totalLength += frame.Length
	}
	return covered <= 2*open && covered < min(totalLength, f.cycle)/3
}

// sample returns about so many of the frames within a span from the first, shared evenly among the kinds. For a long
// list it returns more.
func (in *inference) sample(span Time, size int) []Frame {
	const minFramesPerSlot = 20
	size = max(size, minFramesPerSlot*len(in.Intended))

	end, _ := slices.BinarySearchFunc(in.Frames, in.Frames[0].At+span+1, func(f Frame, t Time) int {
		return cmp.Compare(f.At, t)
	})
	frames := in.Frames[:end]
	counts := make([]int, len(in.frameCounts))
	for _, frame := range frames {
		counts[frame.Kind]++
	}

	var sample []Frame
	seen := make([]int, len(in.frameCounts))
	for _, frame := range frames {
		// The fractions of multiples of the golden ratio spread evenly, and fall in step with no period.
		seen[frame.Kind]++
		_, draw := math.Modf(float64(seen[frame.Kind]) * math.Phi)
		if draw*float64(counts[frame.Kind]*in.kindsSeen) < float64(size) {
			sample = append(sample, frame)
		}
	}
	return sample
}

// refineCycle closes in on the cycle near a given one that keeps the frames apart best. It begins with the frames in a
// span, and takes in more of the capture as the cycle gets more exact.
func (in *inference) refineCycle(cycle, span Time) Time {
	const growth = 4

	cycle = in.searchNear(cycle, span, cycle/6)
	for span < in.span {
		span = min(growth*span, in.span)
		cycle = in.searchNear(cycle, span, cycle/24)
	}
	return cycle
}

// searchNear returns the best cycle for the frames in a span, by a grid search that narrows round the best so far. At
// first it tries the cycles that gain or lose up to drift on the given one over the whole span.
func (in *inference) searchNear(cycle, span, drift Time) Time {
	const (
		steps     = 3 // to either side
		zoom      = 3
		minDrift  = 8   // ns
		lagFactor = 100 // the lag only decides between cycles of equal cost
	)
	if span <= cycle {
		return cycle
	}

	sample := in.sample(span, refiningFrames)
	costOf := func(cycle Time) float64 {
		f := in.foldCoarsely(sample, cycle)
		return f.cost + float64(f.lag()/cycle)/lagFactor
	}

	lowest := costOf(cycle)
	for ; drift > minDrift && span > cycle; drift /= zoom {
		centre := cycle
		for step := -steps; step <= steps; step++ {
			if step == 0 {
				continue
			}
			tried := centre * (1 + Time(step)*drift/steps/span)
			cost := costOf(tried)
			if cost < lowest {
				cycle = tried
				lowest = cost
			}
		}
	}
	return cycle
}

// divideCycle divides a cycle by small primes for as long as that explains the frames better. A multiple of the true
// cycle keeps the kinds apart too, but needs more slots.
func (in *inference) divideCycle(cycle Time) Time {
	sample := in.sample(in.span, refiningFrames)
	lowest := in.score(in.foldCoarsely(sample, cycle))
	for _, prime := range []Time{2, 3, 5, 7, 11, 13} { // all up to Reach
		for cycle/prime >= in.Cycle/Reach {
			score := in.score(in.foldCoarsely(sample, cycle/prime))
			if score >= lowest-minImprovement {
				break
			}
			cycle /= prime
			lowest = score
		}
	}
	return cycle
}

// isBeyondChance reports whether a folding shows a real list, by minimum description length: what it says about the
// frames, in bits, must exceed what it takes to describe it. A cycle that was searched for must also outweigh all the
// others that could have been tried.
func (in *inference) isBeyondChance(f folding, searched bool) bool {
	const minBits = 7 // chance gains so many once in 128 times

	seenTwice := in.span > 2*f.cycle
	if !seenTwice || len(f.runs) > in.maxRuns() || in.hasTooManyStrays(f) {
		return false
	}

	gain := in.bitsGained(f)
	if searched {
		gain -= math.Log2(float64(len(in.Frames)) * float64(in.span*Reach/in.Cycle))
	}
	return gain > minBits
}

// hasTooManyStrays reports whether the runs of a folding leave out too many frames of some kind. They may leave out
// more if those lie near the edges, as noise puts them.
func (in *inference) hasTooManyStrays(f folding) bool {
	const (
		maxShare        = 0.1
		maxBlurredShare = 0.4
	)
	share := maxShare
	if f.blur() > 0 {
		share = maxBlurredShare
	}

	strays := make([]int, len(in.frameCounts))
	for _, stray := range f.strays {
		strays[stray.Kind]++
	}
	for kind, count := range in.frameCounts {
		if float64(strays[kind]) > share*float64(count)+1 {
			return true
		}
	}
	return false
}

// bitsGained returns how much a folding says about the frames, less what it takes to describe its runs and strays.
func (in *inference) bitsGained(f folding) float64 {
	n := float64(len(in.Frames))

	// By chance, n frames lie within some share s of the cycle about n·s^(n-1) of the time.
	if in.kindsSeen == 1 {
		return -(n-1)*math.Log2(min(f.spread(), 1)) - math.Log2(n)
	}

	// The folding tells the kind of every frame. To pick k boundaries or strays of n frames takes k·log2(n·e/k) bits.
	entropy := 0.0
	for _, count := range in.frameCounts {
		if count > 0 {
			entropy += float64(count) * math.Log2(n/float64(count))
		}
	}
	runs := float64(len(f.runs))
	strays := float64(len(f.strays))
	description := runs*math.Log2(n*math.E/runs) + strays*math.Log2(n*math.E/max(strays, 1))
	return entropy - description
}
