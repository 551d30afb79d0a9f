package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A fitter tries faults on one port, and its trace, seen, is the frames that the port was seen to send. A point is one
// flow at the port's switch, and its passage is how that flow is planned to cross the port. A frame's occupancy is its
// time on the link, with the gap after it. Noise is the greatest error of a timestamp.

// A candidate is a fault to try on a port.
type candidate struct {
	sim.Fault
	// share is the share of all faults of its kind at its port that the candidate stands for.
	share float64
}

// flowFaults returns the faults that strike one flow or one queue of the port, and leave its gates alone. A flow may be
// dropped, delayed, or held until the next frame has passed it (Overtake). A queue may release a frame only when the
// next comes (Behind), or have its frames put into another queue (Misclass).
func (f *fitter) flowFaults() []candidate {
	var faults []candidate
	var queuesDone topo.Gates
	flows := f.seen.firstPassages()
	flowShare := 1 / float64(len(flows))

	for _, pass := range flows {
		ofKind := func(kind sim.Kind, share float64) candidate {
			return candidate{Fault: sim.Fault{Kind: kind, Port: f.seen.id, Flow: pass.whole}, share: share}
		}

		faults = append(faults, ofKind(sim.Drop, flowShare), ofKind(sim.Overtake, flowShare))
		for _, delay := range f.delaySizes(pass) {
			fault := ofKind(sim.Delay, delay.share*flowShare)
			fault.Size = delay.size
			faults = append(faults, fault)
		}

		// A fault of a queue is the same whichever of its flows names it.
		alreadyDone := queuesDone.Open(pass.plannedQueue)
		if alreadyDone {
			continue
		}
		queuesDone |= pass.plannedQueue.Gate()
		faults = append(faults, ofKind(sim.Behind, 1))
		for queue := range topo.Queue(topo.Queues) {
			if queue != pass.plannedQueue {
				fault := ofKind(sim.Misclass, 1.0/(topo.Queues-1))
				fault.Queue = queue
				faults = append(faults, fault)
			}
		}
	}
	return faults
}

// unusualDelayShare is the share of a flow's delays that one of an unusual size stands for. It is arbitrary.
const unusualDelayShare = 1e-3

// A delaySize is a delay to try, with the share of a flow's delays that it stands for.
type delaySize struct {
	size  time.Duration
	share float64
}

// delaySizes returns the delays to try on a flow. None can be longer than the flow's shortest wait. The usual delays
// last a few frames' time, and are tried in steps of a tenth of a frame. Longer ones are spread evenly up to that wait.
func (f *fitter) delaySizes(pass passage) []delaySize {
	const (
		steps      = 32 // arbitrary
		usualShare = 1.0 / steps
	)

	longest, hasWaited := f.seen.longestDelay(pass.whole)
	if !hasWaited {
		return nil
	}
	step := max(pass.occupancy/10, time.Microsecond)
	longestUsual := steps * step

	sizes := []delaySize{
		{size: longest, share: unusualDelayShare},
		{size: longest + f.Noise, share: unusualDelayShare}, // the least of many noisy waits is too short
	}
	if longest <= longestUsual {
		sizes[0].share = usualShare
	}

	for i := time.Duration(1); i <= steps && i*step < longest; i++ {
		sizes = append(sizes, delaySize{size: i * step, share: usualShare})
		spread := i * longest / steps
		if i < steps && spread > longestUsual {
			sizes = append(sizes, delaySize{size: spread, share: unusualDelayShare})
		}
	}
	return sizes
}

// delaysOfFastSwitch returns, for each flow, delays beyond its shortest wait. They can fit only if the switch processes
// some frames faster than declared, and so makes up for part of the delay.
func (f *fitter) delaysOfFastSwitch() []candidate {
	const steps = 4 // arbitrary

	var faults []candidate
	for _, pass := range f.seen.firstPassages() {
		wait := f.seen.shortestWait(pass.whole)
		if wait == never || pass.processing == 0 {
			continue
		}
		for step := time.Duration(1); step <= steps; step++ {
			size := wait + pass.processing*step/steps
			if size <= 2*f.Noise {
				continue
			}
			fault := sim.Fault{Kind: sim.Delay, Port: f.seen.id, Flow: pass.whole, Size: size}
			faults = append(faults, candidate{Fault: fault, share: unusualDelayShare})
		}
	}
	return faults
}

// longestDelay returns the longest delay that the frames of a flow allow, which is their shortest wait in the queue.
// It returns false if no frame was seen, or if one waited no longer than noise can make it seem.
func (t *trace) longestDelay(whole topo.FlowID) (time.Duration, bool) {
	wait := t.shortestWait(whole)
	return wait, wait != never && wait > 2*t.Noise
}

// Delays returns, for each flow of a port, the longest delay that its postcards allow. That is the true delay if some
// frame of a delayed flow has found its gate open and the link free.
func (a *Auditor) Delays(r *Record, port topo.LinkID) []sim.Fault {
	t := a.wholeTrace(r, port)
	var faults []sim.Fault
	for _, pass := range t.firstPassages() {
		size, hasWaited := t.longestDelay(pass.whole)
		if hasWaited {
			faults = append(faults, sim.Fault{Kind: sim.Delay, Port: port, Flow: pass.whole, Size: size})
		}
	}
	return faults
}
