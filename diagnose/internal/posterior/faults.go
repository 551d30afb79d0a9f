package posterior

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// This file lists the faults that are simulated as possible causes of an alarm. The coarse ones, a few sizes of each
// kind, are tried first, and the fine ones if none of those fits. A point is one flow at one switch port or listener. A
// window is an entry of a gate control list that opens a gate for the port's flows.

const (
	// maxWindows is how many windows of one gate control list get faults of their own.
	maxWindows = 64
	// The fine delays run from fineDelayStep to maxFineDelay.
	fineDelayStep = time.Microsecond
	maxFineDelay  = 40 * time.Microsecond
)

// frameQuarters returns the sizes of the coarse delays, in quarters of the time for which the flow's frame occupies the
// link. That is the unit because a delay's effect changes each time it lets a further frame pass. A diagnosis later
// corrects the sizes by the timestamps that it sees.
func frameQuarters() []time.Duration { return []time.Duration{1, 3, 6, 10} }

// faultsOfPoint returns the coarse faults of one flow at one port, and at a flow's first switch those of its talker.
func (c *Catalogue) faultsOfPoint(id postcard.PointID) []sim.Fault {
	point := &c.table.Points[id]
	if point.IsListener() {
		return nil
	}

	net := c.table.Plan.Network
	flow := net.WholeOf(point.Flow).First
	faults := []sim.Fault{
		{Kind: sim.Drop, Port: point.Out, Flow: flow},
		{Kind: sim.Overtake, Port: point.Out, Flow: flow},
	}
	frameTime := net.Occupancy(point.Out, net.Flows[flow].Size)
	var sizes []time.Duration
	for _, quarters := range frameQuarters() {
		sizes = append(sizes, frameTime*quarters/4+net.Margin) // on top of the plan's margin for clock error
	}
	if !c.smallPlan { // on a small plan, training has had delays of this very flow
		sizes = append(sizes, c.lessons.usualDelays...)
	}
	for _, size := range sizes {
		faults = append(faults, sim.Fault{Kind: sim.Delay, Port: point.Out, Flow: flow, Size: size})
	}
	isFirstSwitch := point.Upstream == postcard.NoPoint
	if isFirstSwitch {
		faults = append(faults, c.faultsOfTalker(point)...)
	}
	return faults
}

// faultsOfTalker returns the faults of the talker that feeds a point: it sends early, or babbles (sends more often than
// its period). A late talker is not among them: its alarms are those of a delay at the first switch, and that switch's
// postcard tells the two apart.
func (c *Catalogue) faultsOfTalker(point *postcard.Point) []sim.Fault {
	net := c.table.Plan.Network
	flow := net.WholeOf(point.Flow)
	frameTime := net.Occupancy(point.In, flow.Size)

	var faults []sim.Fault
	for _, quarters := range frameQuarters() {
		size := frameTime * quarters / 4
		faults = append(faults, sim.Fault{Kind: sim.Early, Port: point.In, Flow: flow.First, Size: size})
	}
	for _, tenths := range []time.Duration{2, 4, 7} {
		interval := flow.Period * tenths / 10
		faults = append(faults, sim.Fault{Kind: sim.Babble, Port: point.In, Flow: flow.First, Size: interval})
	}
	return faults
}

// faultsOfPort returns the coarse faults of a port's queues and of its gate control list. The whole list can be
// shifted either way. On a large plan each window is a site of its own, and is left out here.
func (c *Catalogue) faultsOfPort(port topo.LinkID) []sim.Fault {
	faults := c.faultsOfQueues(port)
	windows := c.model.WindowEntries(port)
	if len(faults) == 0 || len(windows) == 0 {
		return faults
	}

	if c.smallPlan {
		for _, entry := range windows[:min(len(windows), maxWindows)] {
			faults = append(faults, c.faultsOfWindow(port, entry)...)
		}
	}
	firstWindow := c.table.Plan.Gates[port][windows[0]].Duration
	for _, quarters := range []time.Duration{-7, -3, 3, 7} {
		faults = append(faults, sim.Fault{Kind: sim.Shift, Port: port, Size: firstWindow * quarters / 4})
	}
	return faults
}

// fineShifts returns shifts of a port's list in even steps, by up to twice its first window in either direction.
func (c *Catalogue) fineShifts(port topo.LinkID) []sim.Fault {
	const stepsPerWindow = 8

	windows := c.model.WindowEntries(port)
	if len(windows) == 0 {
		return nil
	}
	firstWindow := c.table.Plan.Gates[port][windows[0]].Duration
	var faults []sim.Fault
	for steps := time.Duration(1); steps <= 2*stepsPerWindow; steps++ {
		size := firstWindow * steps / stepsPerWindow
		faults = append(faults,
			sim.Fault{Kind: sim.Shift, Port: port, Size: size},
			sim.Fault{Kind: sim.Shift, Port: port, Size: -size},
		)
	}
	return faults
}

// faultsOfWindow returns the coarse faults of one window: it is missing, swapped with the next entry, or cut by half.
func (c *Catalogue) faultsOfWindow(port topo.LinkID, entry int) []sim.Fault {
	window := c.table.Plan.Gates[port][entry].Duration
	return []sim.Fault{
		{Kind: sim.Missing, Port: port, Entry: entry},
		{Kind: sim.Swap, Port: port, Entry: entry},
		{Kind: sim.Short, Port: port, Entry: entry, Size: window / 2},
	}
}

// learnedRearrangements returns the commonest rearrangements of training, moved to begin at an entry of a port's list.
func (c *Catalogue) learnedRearrangements(port topo.LinkID, entry int) []sim.Fault {
	faults := slices.Clone(c.lessons.rearrangements)
	for i := range faults {
		faults[i].Port = port
		faults[i].Entry = entry
	}
	return faults
}

// faultsOfQueues returns two faults for each queue that a port's flows use: it runs one frame behind, or its frames go
// into a wrong queue. The first flow of a queue stands for it.
func (c *Catalogue) faultsOfQueues(port topo.LinkID) []sim.Fault {
	var faults []sim.Fault
	var queuesDone topo.Gates // a set of queues, one bit for each
	for _, id := range c.table.AtPort(port) {
		flow := c.table.Points[id].Flow
		for _, hop := range c.table.Plan.Hops[flow] {
			isDone := queuesDone.Open(hop.Queue)
			if hop.Link != port || isDone {
				continue
			}
			queuesDone |= hop.Queue.Gate()
			wrongQueue := (hop.Queue + topo.Queues/2) % topo.Queues
			faults = append(faults,
				sim.Fault{Kind: sim.Behind, Port: port, Flow: flow},
				sim.Fault{Kind: sim.Misclass, Port: port, Flow: flow, Queue: wrongQueue},
			)
		}
	}
	return faults
}

// fineDelays returns delays in even steps for each flow of a port.
func (c *Catalogue) fineDelays(port topo.LinkID) []sim.Fault {
	var faults []sim.Fault
	for _, id := range c.table.AtPort(port) {
		flow := c.table.Points[id].Flow
		if c.table.Plan.Network.Flows[flow].IsLaterPart() {
			continue
		}
		for size := fineDelayStep; size <= maxFineDelay; size += fineDelayStep {
			faults = append(faults, sim.Fault{Kind: sim.Delay, Port: port, Flow: flow, Size: size})
		}
	}
	return faults
}

// delaysPastNextFrames returns the delays of one flow at one port that differ in which later frames pass it: one just
// beyond each distance from a frame of that flow to a frame of another, up to maxFineDelay.
func (c *Catalogue) delaysPastNextFrames(id postcard.PointID) []sim.Fault {
	delayed := &c.table.Points[id]
	var distances []time.Duration
	for _, otherID := range c.table.AtPort(delayed.Out) {
		other := &c.table.Points[otherID]
		step := cyclic.GCD(delayed.Period, other.Period) // their frames meet at every distance that is so far apart
		nearest := cyclic.Mod(other.Tx-delayed.Tx-1, step) + 1
		for distance := nearest; distance < maxFineDelay; distance += max(step, fineDelayStep) {
			distances = append(distances, distance)
		}
	}
	slices.Sort(distances)

	var faults []sim.Fault
	flow := c.table.Plan.Network.WholeOf(delayed.Flow).First
	for _, distance := range slices.Compact(distances) {
		size := distance + c.tolerance
		faults = append(faults, sim.Fault{Kind: sim.Delay, Port: delayed.Out, Flow: flow, Size: size})
	}
	return faults
}
