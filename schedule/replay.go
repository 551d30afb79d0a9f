package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A gateClock reads a gate list entry by entry.
type gateClock struct {
	list topo.GateList
	ends []time.Duration
}

func newGateClock(list topo.GateList) gateClock {
	if len(list) == 0 {
		list = topo.GateList{{Gates: ^topo.Gates(0), Duration: topo.MaxTime}}
	}
	clock, end := gateClock{list: list}, time.Duration(0)
	for _, entry := range list {
		end += entry.Duration
		clock.ends = append(clock.ends, end)
	}
	return clock
}

// at returns the gates that are open at t, and when their entry ends.
func (g gateClock) at(t time.Duration) (topo.Gates, time.Duration) {
	base := cyclic.Floor(t, g.ends[len(g.ends)-1])
	i, _ := slices.BinarySearch(g.ends, t-base+1)
	return g.list[i].Gates, base + g.ends[i]
}

func (g gateClock) staysOpen(queue topo.Queue, from, to time.Duration) bool {
	for entries := 0; from < to && entries < len(g.list); entries++ {
		var gates topo.Gates
		if gates, from = g.at(from); !gates.Open(queue) {
			return false
		}
	}
	return true
}

// A replayed frame has its times at one port.
type replayed struct {
	*arrival
	queued, planned, sent time.Duration
}

// replay runs one port on the planned arrivals, and returns the first frame that it sends at another time than planned.
// It is the simulator's twin, and on purpose has none of its code or shortcuts.
func replay(net *topo.Network, arrivals []arrival, gates gateClock, cycle time.Duration) (stray replayed, found bool) {
	coming := framesUntilSteady(arrivals, cycle)
	if len(coming) == 0 {
		return stray, false
	}
	// After the last arrival the replay lacks frames that would be there, so it proves nothing.
	last := coming[len(coming)-1].queued
	var queues [topo.Queues][]replayed
	for now := coming[0].queued; now <= last; {
		for ; len(coming) > 0 && coming[0].queued <= now; coming = coming[1:] {
			queues[coming[0].Queue] = append(queues[coming[0].Queue], coming[0])
		}
		next := last + 1
		if len(coming) > 0 {
			next = coming[0].queued
		}
		for q := topo.Queues - 1; q >= 0; q-- {
			if len(queues[q]) == 0 {
				continue
			}
			frame := queues[q][0]
			if !gates.staysOpen(frame.Queue, now, now+net.Transmission(frame.Link, frame.flow.Size)) {
				_, change := gates.at(now)
				next = min(next, change)
				continue
			}
			frame.sent = now
			if now != frame.planned {
				return frame, true
			}
			queues[q], next = queues[q][1:], now+net.Occupancy(frame.Link, frame.flow.Size)
			break
		}
		now = next
	}
	return stray, false
}

// framesUntilSteady lists the frames from the base time until three cycles after all flows have begun, in the order in
// which they join the queues. Where a flow begins very late, the cycles in which the others only repeat are left out.
func framesUntilSteady(arrivals []arrival, cycle time.Duration) (frames []replayed) {
	const startUpCycles = 8
	var begun time.Duration
	for _, a := range arrivals {
		begun = max(begun, a.Start)
	}
	for i, a := range arrivals {
		skipped := max(0, cyclic.Ceil(begun-startUpCycles*cycle-a.ready, a.flow.Period))
		for t := skipped; a.ready+t <= begun+3*cycle; t += a.flow.Period {
			frames = append(frames, replayed{arrival: &arrivals[i], queued: a.ready + t, planned: a.Start + t})
		}
	}
	slices.SortStableFunc(frames, func(a, b replayed) int { return cmp.Compare(a.queued, b.queued) })
	return frames
}
