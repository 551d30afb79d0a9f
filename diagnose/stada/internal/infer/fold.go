package infer

import (
	"math"
	"slices"
)

type folded struct {
	Frame
	phase Time
}

func (f folded) end() Time { return f.phase + f.Length }

// A run is frames of one kind that no other kind comes between. Their phases rise, beyond the cycle's end if need be.
type run []folded

// A cut is the frames folded by a cycle and parted into runs.
type cut struct {
	cycle  Time
	runs   []run
	strays []folded
	// cost is the number of runs, and the weight of the strays.
	cost float64
}

// fold sorts numbers that hold phase and index, which is several times quicker than sorting the frames.
func (q *inquiry) fold(frames []Frame, cycle Time) []folded {
	const indexBits, phaseBits = 24, 39
	keys, zero := make([]uint64, len(frames)), q.zero(cycle)
	for i, frame := range frames {
		keys[i] = uint64(mod(frame.At-zero, cycle)/cycle*(1<<phaseBits))<<indexBits | uint64(i)
	}
	slices.Sort(keys)
	all := make([]folded, len(frames))
	for i, key := range keys {
		frame := frames[key%(1<<indexBits)]
		all[i] = folded{frame, mod(frame.At-zero, cycle)}
	}
	return all
}

// weights says by kind what a frame is worth, where a further run costs 1. It takes 2% of a slot's frames to pay for one,
// but at most so many.
func (q *inquiry) weights(frames []Frame, most float64) []float64 {
	const share, least = 0.02, 0.6
	weights := make([]float64, len(q.counts))
	for _, frame := range frames {
		weights[frame.Kind]++
	}
	for kind, count := range weights {
		weights[kind] = 1 / min(max(share*count/float64(q.entries[kind]), least), most)
	}
	return weights
}

func (q *inquiry) cutCoarsely(frames []Frame, cycle Time) cut {
	return part(q.fold(frames, cycle), cycle, q.weights(frames, math.Inf(1)))
}

// cutFinely also finds slots that have few of their kind's frames, unless those are only part of a general blur.
func (q *inquiry) cutFinely(cycle Time) cut {
	const fewFrames, cleaner = 3, 10
	frames := q.fold(q.Frames, cycle)
	coarse := part(frames, cycle, q.weights(q.Frames, math.Inf(1)))
	if len(coarse.strays) > 0 {
		if fine := part(frames, cycle, q.weights(q.Frames, fewFrames)); cleaner*len(fine.strays) < len(coarse.strays) && len(fine.runs) <= q.mostRuns() {
			return fine
		}
	}
	return coarse
}

func (q *inquiry) mostRuns() int { return 2*len(q.Intended) + 6 }

// keep picks the frames whose weight, less one for each change of kind, is greatest. It goes round the cycle twice and
// takes the middle, as a circle has no start.
func keep(frames []folded, weights []float64) []bool {
	const none = -1
	n := len(frames)
	gains, before := make([]float64, 2*n), make([]int32, 2*n)
	lastOf, best := slices.Repeat([]int32{none}, len(weights)), int32(none)
	for i := range gains {
		kind := frames[(i+n/2)%n].Kind
		before[i] = best
		if best != none {
			gains[i] = gains[best] - 1
		}
		if same := lastOf[kind]; same != none && gains[same] >= gains[i] {
			gains[i], before[i] = gains[same], same
		}
		if gains[i], lastOf[kind] = gains[i]+weights[kind], int32(i); best == none || gains[i] > gains[best] {
			best = int32(i)
		}
	}
	kept := make([]bool, n)
	for i := int(best); i != none; i = int(before[i]) {
		if at := i + n/2 - n; at >= 0 && at < n {
			kept[at] = true
		}
	}
	return kept
}

func part(frames []folded, cycle Time, weights []float64) cut {
	c, kept := cut{cycle: cycle}, make([]folded, 0, len(frames))
	for i, isKept := range keep(frames, weights) {
		if isKept {
			kept = append(kept, frames[i])
		} else {
			c.strays, c.cost = append(c.strays, frames[i]), c.cost+weights[frames[i].Kind]
		}
	}
	// Begin where the kind changes, or else after the widest gap.
	start, widest := 0, Time(-1)
	for i, frame := range kept {
		before := kept[(i+len(kept)-1)%len(kept)]
		if gap := mod(frame.phase-before.phase, cycle); frame.Kind != before.Kind {
			start = i
			break
		} else if gap > widest {
			start, widest = i, gap
		}
	}
	for i := range start {
		kept[i].phase += cycle
	}
	for rest := slices.Concat(kept[start:], kept[:start]); len(rest) > 0; {
		size := slices.IndexFunc(rest, func(f folded) bool { return f.Kind != rest[0].Kind })
		if size < 0 {
			size = len(rest)
		}
		c.runs, c.cost, rest = append(c.runs, rest[:size]), c.cost+1, rest[size:]
	}
	return c
}

// lag is how far, on average, frames come after the first of their run. A cycle that is slightly off smears those that
// leave when the gate opens, so the right one has the least.
func (c cut) lag() (sum Time) {
	for _, r := range c.runs {
		for _, frame := range r {
			sum += (frame.phase - r[0].phase) / Time(len(r))
		}
	}
	return sum
}

// spread is the share of the cycle from the first frame of a single run to its last.
func (c cut) spread() float64 {
	only := c.runs[0]
	return float64((only[len(only)-1].end() - only[0].phase) / c.cycle)
}

// blur returns how far noise has scattered frames across the edges. It is 0 if the strays lie anywhere.
func (c cut) blur() Time {
	const enough = 5
	if len(c.strays) < enough {
		return 0
	}
	depths := make([]Time, len(c.strays))
	for i, stray := range c.strays {
		depths[i] = c.cycle
		for _, r := range c.runs {
			if r[0].Kind == stray.Kind {
				depths[i] = min(depths[i], mod(r[0].phase-stray.phase, c.cycle), mod(stray.phase-r[len(r)-1].phase, c.cycle))
			}
		}
	}
	slices.Sort(depths)
	if depths[len(depths)*9/10] < c.cycle/Time(4*len(c.runs)) {
		return depths[len(depths)*9/10]
	}
	return 0
}
