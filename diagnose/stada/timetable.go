package stada

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// cableError is how much longer or shorter than declared a healthy cable may be.
const cableError = 500 * time.Nanosecond

// A plannedFlow is a flow on one link.
type plannedFlow struct {
	topo.Flow
	hop schedule.Hop
	// early and late are by how much a frame may miss its planned start in a healthy network.
	early, late time.Duration
}

// mayHave reports whether the flow's frames may have a header. A capture may lack the tag or the destination.
func (f *plannedFlow) mayHave(header capture.Header) bool {
	otherDestination := !f.Destination.IsZero() && header.To != capture.Address{} && f.Destination != topo.MAC(header.To)
	otherVLAN := f.VLAN != nil && header.Tagged() && int(*f.VLAN) != header.VLAN()
	return int(f.Queue) == header.Priority() && !otherDestination && !otherVLAN
}

// hasSize reports whether a frame is as large as planned, but for what a capture may add.
func (f *plannedFlow) hasSize(size topo.Bytes) bool {
	return size >= f.SmallestSize() && size <= f.largestSeen()
}

// largestSeen returns the size of the flow's frames with padding, an R-TAG, and an FCS that the capture has kept.
func (f *plannedFlow) largestSeen() topo.Bytes {
	const minFrame, redundancyTag, fcs = 64, 6, 4
	return max(f.Size, minFrame) + redundancyTag + fcs
}

// framesWithin returns how many frames the flow must start, whole periods apart, from one time to another.
func (f *plannedFlow) framesWithin(from, to time.Duration) int64 {
	first := cyclic.Ceil(max(from+f.early-f.hop.Start, 0), f.Period)
	last := cyclic.Floor(to-f.late-f.hop.Start, f.Period)
	return max(int64((last-first)/f.Period)+1, 0)
}

// A timetable finds the flows of a link that may start a frame at some time. Times count from the base time.
type timetable struct {
	flows []plannedFlow
	// rhythms goes by priority.
	rhythms [topo.Queues][]rhythm
}

// A rhythm is the planned starts that repeat after one time.
type rhythm struct {
	repeat time.Duration
	// starts is in order of phase.
	starts []plannedStart
	// early and late are the greatest of its flows.
	early, late time.Duration
}

type plannedStart struct {
	phase time.Duration
	flow  int // an index into the timetable's flows
}

// newTimetable returns the timetable of a link, which is empty for [topo.NoLink].
func newTimetable(plan *schedule.Plan, link topo.LinkID) *timetable {
	t := &timetable{}
	for id, hops := range plan.Hops {
		at := slices.IndexFunc(hops, func(hop schedule.Hop) bool { return hop.Link == link })
		if at >= 0 {
			t.add(newPlannedFlow(plan, topo.FlowID(id), at))
		}
	}
	for _, r := range slices.Concat(t.rhythms[:]...) {
		slices.SortStableFunc(r.starts, func(a, b plannedStart) int { return cmp.Compare(a.phase, b.phase) })
	}
	return t
}

// newPlannedFlow returns a flow at the hop with an index. Its frames are earliest if no switch takes any time to
// process them, none waits, and they are its smallest.
func newPlannedFlow(plan *schedule.Plan, id topo.FlowID, at int) plannedFlow {
	net, hops := plan.Network, plan.Hops[id]
	f := plannedFlow{Flow: net.Flows[id], hop: hops[at]}

	feeders, err := net.Feeders(f.Flow, plan.Route(id))
	for err == nil && feeders[at] != topo.FromTalker {
		in, out := hops[feeders[at]], hops[at]
		quickest := net.Forwarding(in.Link, out.Link, f.SmallestSize()) - net.Links[in.Link].Processing - cableError
		f.early += out.Start - in.Start - quickest
		f.late += cableError
		at = feeders[at]
	}
	f.early = min(max(f.early, 0), f.Period/2)
	f.late = min(f.late, f.Period/4)
	return f
}

func (t *timetable) add(f plannedFlow) {
	frames := int64(max(len(f.hop.Skews), 1))
	repeat := time.Duration(frames) * f.Period

	rhythms := &t.rhythms[f.Queue]
	at := slices.IndexFunc(*rhythms, func(r rhythm) bool { return r.repeat == repeat })
	if at < 0 {
		at = len(*rhythms)
		*rhythms = append(*rhythms, rhythm{repeat: repeat})
	}
	r := &(*rhythms)[at]
	for frame := range frames {
		phase := cyclic.Mod(f.hop.StartOf(frame, f.Period), repeat)
		r.starts = append(r.starts, plannedStart{phase: phase, flow: len(t.flows)})
	}
	r.early = max(r.early, f.early)
	r.late = max(r.late, f.late)
	t.flows = append(t.flows, f)
}

// candidates yields the index of each flow that a frame may be of, by its header and its start, with the planned start.
func (t *timetable) candidates(header capture.Header, start, slack time.Duration) iter.Seq2[int, time.Duration] {
	return func(yield func(int, time.Duration) bool) {
		for _, r := range t.rhythms[header.Priority()] {
			from := start - r.late - slack
			turn := cyclic.Floor(from, r.repeat)
			first, _ := slices.BinarySearchFunc(r.starts, from-turn, func(s plannedStart, phase time.Duration) int {
				return cmp.Compare(s.phase, phase)
			})

			for i := first; i < first+len(r.starts); i++ {
				s := r.starts[i%len(r.starts)]
				planned := turn + time.Duration(i/len(r.starts))*r.repeat + s.phase
				if planned > start+r.early+slack {
					break
				}
				f := &t.flows[s.flow]
				inTime := start >= planned-f.early-slack && start <= planned+f.late+slack
				if inTime && f.mayHave(header) && !yield(s.flow, planned) {
					return
				}
			}
		}
	}
}
