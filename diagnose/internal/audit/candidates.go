package audit

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// packetFaults returns those of each flow and each queue.
func (f *fitting) packetFaults() (faults []candidate) {
	var queues topo.Gates
	for _, each := range f.seen.passages {
		add := func(kind sim.Kind, size time.Duration, queue topo.Queue, share float64) {
			faults = append(faults, candidate{sim.Fault{Kind: kind, Port: f.seen.id, Flow: f.table.Points[each.point].Flow, Size: size, Queue: queue}, share})
		}
		ofFlow := 1 / float64(len(f.seen.passages))
		add(sim.Drop, 0, 0, ofFlow)
		add(sim.Overtake, 0, 0, ofFlow)
		for size, share := range f.delays(each) {
			add(sim.Delay, size, 0, share*ofFlow)
		}
		if queues.Open(each.planned) {
			continue
		}
		queues |= each.planned.Gate()
		add(sim.Behind, 0, 0, 1)
		for queue := range topo.Queue(topo.Queues) {
			if queue != each.planned {
				add(sim.Misclass, 0, queue, 1.0/(topo.Queues-1))
			}
		}
	}
	return faults
}

// delays yields sizes up to a flow's shortest wait, each with its share. Those of a few frames' time are the usual ones.
func (f *fitting) delays(each passage) iter.Seq2[time.Duration, float64] {
	const steps, unusual = 32, 1e-3
	shortest, step := f.seen.shortestWait(each), max(each.occupancy/10, time.Microsecond)
	return func(yield func(time.Duration, float64) bool) {
		share := unusual
		if shortest <= steps*step {
			share = 1.0 / steps
		}
		if shortest == never || shortest <= 2*f.Noise || !yield(shortest, share) {
			return
		}
		if !yield(shortest+f.Noise, unusual) { // the least of many noisy waits is too short
			return
		}
		for i := time.Duration(1); i <= steps && i*step < shortest; i++ {
			if !yield(i*step, 1.0/steps) || i < steps && i*shortest/steps > steps*step && !yield(i*shortest/steps, unusual) {
				return
			}
		}
	}
}

// shifts returns those under which frames that have waited would have left as a window opened. Where several come to
// nearly one size, the middle of these is free of most of their noise.
func (f *fitting) shifts() (faults []candidate) {
	const mostFrames, mostSizes = 48, 256
	list, tried := f.table.Plan.Gates[f.seen.id], 0
	var sizes []time.Duration
	for i, each := range f.seen.frames {
		if each.Tx <= each.latest+f.Noise || i > 0 && each.Tx <= f.seen.frames[i-1].Tx+f.seen.frames[i-1].occupancy+2*f.Noise || len(list) == 0 {
			continue
		}
		for _, window := range timeline.Joined(list, each.queue) {
			sizes = append(sizes, cyclic.Mod(each.Tx-window.From+list.Cycle()/2, list.Cycle())-list.Cycle()/2)
		}
		if _, late := f.table.Points[each.Point].Deviation(each.Postcard); len(f.seen.seams) > 0 {
			sizes = append(sizes, cyclic.Mod(late+each.period/2, each.period)-each.period/2)
		}
		if tried++; tried == mostFrames {
			break
		}
	}
	votes := map[time.Duration]int{}
	for slices.Sort(sizes); len(sizes) > 0; {
		near, _ := slices.BinarySearch(sizes, sizes[0]+2*f.Noise+1)
		if size := (sizes[0] + sizes[near-1]) / 2; size.Abs() > f.Noise {
			votes[size] = near
			faults = append(faults, candidate{sim.Fault{Kind: sim.Shift, Port: f.seen.id, Size: size}, float64(f.Noise) / float64(2*max(size.Abs(), f.seen.occupancy))})
		}
		sizes = sizes[near:]
	}
	slices.SortStableFunc(faults, func(a, b candidate) int {
		return cmp.Or(votes[b.Size]-votes[a.Size], cmp.Compare(a.Size.Abs(), b.Size.Abs()))
	})
	return faults[:min(len(faults), mostSizes)]
}

// stretches returns the lengthenings of a window that just hold the frames which have left outside any.
func (f *fitting) stretches() (faults []candidate) {
	const most = 8
	list := f.table.Plan.Gates[f.seen.id]
	f.seen.checkFrames(&f.seen.gates, func(breach Breach, each, _ *frame) bool {
		fault, shuts := sim.Fault{Kind: sim.Long, Port: f.seen.id, Size: never}, time.Duration(0)
		for entry := 0; breach == Outside && entry < len(list); entry++ {
			shuts += list[entry].Duration
			if size := cyclic.Mod(each.Tx+each.length+f.Noise-shuts, list.Cycle()); list[entry].Gates.Open(each.queue) && size < fault.Size {
				fault.Entry, fault.Size = entry, size
			}
		}
		faults = append(faults, candidate{fault, 1 / float64(most*len(list)+1)})
		return len(faults) < most
	})
	return faults
}

// Delays returns, for each flow of a port, the longest delay that its postcards allow. That is the true one if some frame of a
// delayed flow has found the link free.
func (a *Auditor) Delays(r *Record, port topo.LinkID) (faults []sim.Fault) {
	t := a.wholeTrace(r, port)
	for _, each := range t.passages {
		if wait := t.shortestWait(each); wait != never && wait > 2*a.Noise {
			faults = append(faults, sim.Fault{Kind: sim.Delay, Port: port, Flow: a.table.Points[each.point].Flow, Size: wait})
		}
	}
	return faults
}

func (t *trace) shortestWait(each passage) time.Duration {
	shortest := never
	for _, seen := range t.frames {
		if seen.Point == each.point {
			shortest = min(shortest, seen.Tx-seen.Rx-each.lead)
		}
	}
	return shortest
}

// cuts returns, for the windows that have been left idle or belong to a lost flow, their loss, and the shortening that just
// holds the frames which have left in them.
func (f *fitting) cuts() (faults []candidate) {
	const most = 12
	list := f.table.Plan.Gates[f.seen.id]
	var moments []time.Duration
	for i, lost := range f.lost {
		point := &f.table.Points[f.seen.points[i]]
		for seq := range postcard.Seq(min(list.Cycle()/point.Period, most)) {
			if lost {
				moments = append(moments, point.Reports(seq))
			}
		}
	}
	f.seen.checkGaps(&f.seen.gates, func(g gap) bool { moments = append(moments, g.From); return len(moments) < 4*most })
	var entries []int
	for i := 0; i < len(moments) && len(entries) < most && len(list) > 0; i++ {
		entry, opens := entryAt(list, moments[i])
		if slices.Contains(entries, entry) {
			continue
		}
		used, window := time.Duration(0), list[entry].Duration
		for _, each := range f.seen.frames {
			if since := cyclic.Mod(each.Tx+f.Noise-opens, list.Cycle()); since < window {
				used = max(used, since+each.length)
			}
		}
		entries = append(entries, entry)
		if used == 0 {
			used = f.Noise
			share := 0.0 // a short list has it among its variants
			if len(list) > mostEntries {
				share = 1 / float64(len(list))
			}
			faults = append(faults, candidate{sim.Fault{Kind: sim.Missing, Port: f.seen.id, Entry: entry}, share})
		}
		for _, size := range []time.Duration{window - used, window - used + f.Noise} {
			faults = append(faults, candidate{sim.Fault{Kind: sim.Short, Port: f.seen.id, Entry: entry, Size: size}, 1 / float64(8*len(list))})
		}
	}
	return faults
}

// entryAt returns that of a list at a moment, and when in the cycle it begins.
func entryAt(list topo.GateList, moment time.Duration) (entry int, begins time.Duration) {
	moment = cyclic.Mod(moment, list.Cycle())
	for begins+list[entry].Duration <= moment {
		entry, begins = entry+1, begins+list[entry].Duration
	}
	return entry, begins
}
