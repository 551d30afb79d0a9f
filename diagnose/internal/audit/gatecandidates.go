package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// This file makes the faults of a gate control list whose sizes are read off the frames that were seen. Its limits on
// their number are arbitrary, and only bound the work. A fitter has one port's planned list, the frames that it was
// seen to send, and which of its flows are lost altogether. A candidate is a fault with the share of all faults of its
// kind that it stands for. Tx is when a frame left, and Noise is the greatest error of such a timestamp.

// shifts returns the shifts of the whole list under which frames that have waited would have left as a window opened.
// Those that the most frames suggest come first. Where several frames suggest nearly the same size, the middle of
// their sizes is taken, which is free of most of their noise.
func (f *fitter) shifts() []candidate {
	const maxShifts = 256

	sizes := f.suggestedShifts()
	slices.Sort(sizes)

	type suggestion struct {
		size  time.Duration
		votes int
	}
	var suggestions []suggestion
	for len(sizes) > 0 {
		alike := 1 // how many are within noise of the first
		for alike < len(sizes) && sizes[alike] <= sizes[0]+2*f.Noise {
			alike++
		}
		size := (sizes[0] + sizes[alike-1]) / 2
		sizes = sizes[alike:]
		if size.Abs() > f.Noise {
			suggestions = append(suggestions, suggestion{size: size, votes: alike})
		}
	}
	slices.SortFunc(suggestions, func(a, b suggestion) int {
		if a.votes != b.votes {
			return b.votes - a.votes
		}
		return cmp.Or(cmp.Compare(a.size.Abs(), b.size.Abs()), cmp.Compare(a.size, b.size))
	})

	var faults []candidate
	for _, each := range suggestions[:min(len(suggestions), maxShifts)] {
		faults = append(faults, candidate{
			Fault: sim.Fault{Kind: sim.Shift, Port: f.seen.id, Size: each.size},
			share: float64(f.Noise) / float64(2*max(each.size.Abs(), f.seen.longestOccupancy)),
		})
	}
	return faults
}

// suggestedShifts returns, for the first frames that waited for their gate, how far each left from the opening of each
// window of its queue.
func (f *fitter) suggestedShifts() []time.Duration {
	const maxFrames = 48
	if len(f.list) == 0 {
		return nil
	}

	var sizes []time.Duration
	used := 0
	for i := 0; i < len(f.seen.frames) && used < maxFrames; i++ {
		if !f.seen.waitedForGate(i) {
			continue
		}
		used++
		sent := &f.seen.frames[i]
		for _, window := range timeline.Joined(f.list, sent.queue) {
			sizes = append(sizes, nearestToZero(sent.Tx-window.From, f.seen.cycle))
		}
		windowsMayTouch := len(f.seen.seams) > 0
		if windowsMayTouch { // then the frame's own may open in the midst of a joined one
			_, late := f.table.Points[sent.Point].Deviation(sent.Postcard)
			sizes = append(sizes, nearestToZero(late, sent.period))
		}
	}
	return sizes
}

// nearestToZero moves a time by whole cycles to within half a cycle of zero.
func nearestToZero(t, cycle time.Duration) time.Duration {
	return cyclic.Mod(t+cycle/2, cycle) - cycle/2
}

// longWindows returns, for each of the first frames that left outside its windows, the least lengthening of a window
// that holds the frame.
func (f *fitter) longWindows() []candidate {
	const maxFrames = 8
	share := 1 / float64(maxFrames*len(f.list)+1)

	var faults []candidate
	wrongFrames := 0
	f.seen.checkFrames(&f.seen.gates, func(breach Breach, sent, _ *frame) bool {
		if breach == OutsideWindow {
			faults = append(faults, candidate{Fault: f.lengtheningFor(sent), share: share})
		}
		wrongFrames++
		return wrongFrames < maxFrames
	})
	return faults
}

// lengtheningFor returns the fault that keeps the last window before a frame open until the frame has ended.
func (f *fitter) lengtheningFor(sent *frame) sim.Fault {
	fault := sim.Fault{Kind: sim.Long, Port: f.seen.id, Size: never}
	ends := sent.Tx + sent.transmission + f.Noise

	var shuts time.Duration
	for i, entry := range f.list {
		shuts += entry.Duration
		overrun := cyclic.Mod(ends-shuts, f.seen.cycle)
		if entry.Gates.Open(sent.queue) && overrun < fault.Size {
			fault.Entry = i
			fault.Size = overrun
		}
	}
	return fault
}

// maxUnusedWindows is how many windows are tried as too short or missing.
const maxUnusedWindows = 12

// shortWindows returns faults for the windows that were left idle or belong to a lost flow: the shortening that just
// holds the frames which have left in the window, and the window's loss if none has.
func (f *fitter) shortWindows() []candidate {
	if len(f.list) == 0 {
		return nil
	}

	var faults []candidate
	var entries []int
	for _, moment := range f.unusedMoments() {
		entry, opens := entryAt(f.list, moment)
		if slices.Contains(entries, entry) {
			continue
		}
		entries = append(entries, entry)
		faults = append(faults, f.shorteningsOf(entry, opens)...)
		if len(entries) == maxUnusedWindows {
			break
		}
	}
	return faults
}

// unusedMoments returns times at which the port should have sent and did not: when frames of the lost flows were
// planned, and when the link was idle.
func (f *fitter) unusedMoments() []time.Duration {
	var moments []time.Duration
	for i, lost := range f.lost {
		if !lost {
			continue
		}
		point := &f.table.Points[f.seen.points[i]]
		frames := postcard.Seq(min(f.seen.cycle/point.Period, maxUnusedWindows))
		for seq := range frames {
			plannedTx := point.Reports(seq)
			moments = append(moments, plannedTx)
		}
	}

	f.seen.checkGaps(&f.seen.gates, func(idle gap) bool {
		moments = append(moments, idle.From)
		return len(moments) < 4*maxUnusedWindows // several may fall in one window
	})
	return moments
}

// shorteningsOf returns the faults that take the unused end off an entry, which opens at a time in the cycle.
func (f *fitter) shorteningsOf(entry int, opens time.Duration) []candidate {
	window := f.list[entry].Duration
	var used time.Duration
	for i := range f.seen.frames {
		sent := &f.seen.frames[i]
		sinceOpening := cyclic.Mod(sent.Tx+f.Noise-opens, f.seen.cycle)
		if sinceOpening < window {
			used = max(used, sinceOpening+sent.transmission)
		}
	}

	var faults []candidate
	if used == 0 {
		used = f.Noise
		missing := candidate{Fault: sim.Fault{Kind: sim.Missing, Port: f.seen.id, Entry: entry}}
		if len(f.list) > maxShortList { // a short list has this fault tried, and its share counted, for every entry
			missing.share = 1 / float64(len(f.list))
		}
		faults = append(faults, missing)
	}

	for _, size := range []time.Duration{window - used, window - used + f.Noise} {
		faults = append(faults, candidate{
			Fault: sim.Fault{Kind: sim.Short, Port: f.seen.id, Entry: entry, Size: size},
			share: 1 / float64(sizeSteps*len(f.list)),
		})
	}
	return faults
}

// entryAt returns the entry of a list that is in force at a time, and when in the cycle it begins.
func entryAt(list topo.GateList, moment time.Duration) (entry int, begins time.Duration) {
	phase := cyclic.Mod(moment, list.Cycle())
	for begins+list[entry].Duration <= phase {
		begins += list[entry].Duration
		entry++
	}
	return entry, begins
}
