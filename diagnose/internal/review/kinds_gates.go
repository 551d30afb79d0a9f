package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// maxDepartures is how many of a port's frames are looked at for the rhythm of its gates. It bounds the work.
const maxDepartures = 1500

// wrongCycle tells a gate list whose cycle is not the plan's. Frames that wait leave as a window opens, so their times
// repeat with the cycle that the list really has.
func (s suspicion) wrongCycle() (sim.Fault, bool) {
	const manyCycles = 8 // over which an error that is below the noise adds up

	if s.breach != audit.OutsideWindow || s.port == topo.NoLink {
		return sim.Fault{}, false
	}
	cycle := s.table.Plan.Gates[s.port].Cycle()
	times := s.departureTimes()
	if cycle == 0 || len(times) == 0 {
		return sim.Fault{}, false
	}
	for _, cycles := range []time.Duration{manyCycles, 1} {
		reach := cycle / 2
		if cycles > 1 {
			reach = cycles * s.rhythmTolerance()
		}
		asPlanned := repeatsAfter(times, cycles*cycle, s.rhythmTolerance())
		shift, repeats := commonestShift(times, cycles*cycle, reach, s.rhythmTolerance())
		if repeats > 2*asPlanned && repeats >= len(times)/4 && repeats >= postcard.LossCycles {
			return sim.Fault{Kind: sim.WrongCycle, Port: s.port, Size: shift / cycles}, true
		}
	}
	return sim.Fault{}, false
}

// departureTimes returns when the port's first frames have left since the fault began, in order.
func (s suspicion) departureTimes() []time.Duration {
	var times []time.Duration
	for _, f := range s.framesOn(s.port, s.bestSide(s.port)) {
		if f.at >= s.from && len(times) < maxDepartures {
			times = append(times, f.at)
		}
	}
	return times
}

// rhythmTolerance returns by how much the time between two frames that each left as a window opened may be off.
func (s suspicion) rhythmTolerance() time.Duration {
	const clockWander = 100 * time.Nanosecond // within a few cycles; arbitrary
	return 2*s.measuredNoise + clockWander + s.tapError[s.port][s.bestSide(s.port)]
}

// repeatsAfter returns how many of some ordered times come again after an interval.
func repeatsAfter(times []time.Duration, interval, tolerance time.Duration) (repeats int) {
	for _, t := range times {
		at, _ := slices.BinarySearch(times, t+interval-tolerance)
		if at < len(times) && times[at] <= t+interval+tolerance {
			repeats++
		}
	}
	return repeats
}

// commonestShift returns by how much, within a reach, the interval after which most times come again differs from a
// planned one, and how many do.
func commonestShift(times []time.Duration, planned, reach, tolerance time.Duration) (time.Duration, int) {
	var shifts []time.Duration
	for _, t := range times {
		later := span{from: t + planned - reach, to: t + planned + reach}
		for _, again := range during(times, later, itself) {
			shifts = append(shifts, again-t-planned)
		}
	}
	slices.Sort(shifts)

	var densest []time.Duration
	first := 0
	for i, shift := range shifts {
		for shift-shifts[first] > 2*tolerance {
			first++
		}
		if i+1-first > len(densest) {
			densest = shifts[first : i+1]
		}
	}
	return median(densest), len(densest)
}

// otherGates returns the fault of a port whose frames leave by a fixed pattern that is not the plan's. If those outside
// their windows leave as soon as another queue would let them, they are in that queue. Otherwise the port has another
// list.
func (s suspicion) otherGates() []sim.Fault {
	if s.port != s.hop().Link || !s.persists(s.symptom) {
		return nil
	}
	var burst time.Duration // the longest that a frame can wait behind others
	for _, h := range s.onLink[s.port] {
		burst += h.occupancy
	}
	outside := slices.DeleteFunc(s.framesOn(s.port, s.bestSide(s.port)), func(f sighted) bool {
		return s.fitsWindow(f, s.gate(s.port, f.hop.Queue))
	})
	for queue := range topo.Queue(topo.Queues) {
		gate := s.gate(s.port, queue)
		isUnfit := func(f sighted) bool {
			due, _ := gate.Earliest(min(s.departureOf(f).queuedBy, f.at)+burst, f.hop.transmission)
			return !s.fitsWindow(f, gate) || f.at > due+burst
		}
		if !slices.ContainsFunc(outside, isUnfit) {
			return []sim.Fault{{Kind: sim.Misclass, Port: s.port, Flow: s.hop().flow, Queue: queue}}
		}
	}

	times := s.departureTimes()
	if 2*repeatsAfter(times, s.cycle, s.rhythmTolerance()) < len(times) {
		return nil
	}
	return []sim.Fault{{Kind: sim.Stale, Port: s.port}}
}

// slowSwitch returns the fault of a switch that takes too long, if it has some ports and all fell behind together.
func (s suspicion) slowSwitch(leastPorts int) []sim.Fault {
	ports := 0
	for _, port := range s.outOf[s.node] {
		if len(s.table.AtPort(port)) == 0 || !s.hasStamps(port, s.bestSide(port)) {
			continue
		}
		trouble := s.troubles[port]
		if trouble == nil || len(trouble.lasting) == 0 || trouble.lasting[0].onset() > s.from+s.cycle {
			return nil
		}
		ports++
	}
	if ports < leastPorts {
		return nil
	}

	// It takes at least as long as costs a frame its window, and at most what its quickest frames show.
	excess := s.net.Margin + s.noise
	if processing, known := s.leastProcessing(s.node); known {
		excess = max(excess, processing.Least-processing.Declared)
	}
	return []sim.Fault{{Kind: sim.Slow, Port: s.anyPort(), Size: excess}}
}
