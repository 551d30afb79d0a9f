package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// These checks hold a plan to its [Recovery], from the frames of each port written out. They share no code with what
// makes the promise. A passage is one flow's hop over a port's link.

// A recoveryChecker holds what the checks of all ports share.
type recoveryChecker struct {
	plan  *Plan
	gates map[filterPlace]streamGateClock
}

type filterPlace struct {
	node   topo.NodeID
	stream string
}

// A plannedFrame is one frame on a port's link.
type plannedFrame struct {
	flow       topo.FlowID
	number     int64
	start, end time.Duration // within the port's cycle; the end includes the gap
}

// recoveryViolations returns at most one for each port. cycles has the time after which each port repeats.
func (p *Plan) recoveryViolations(cycles []time.Duration) (found []Violation) {
	claim := p.Recovery
	if claim == nil {
		return nil
	}
	if cycle := p.Cycle(); cycle > 0 && claim.Within > 0 && int64((claim.Within-1)/cycle) >= claim.Cycles {
		message := fmt.Sprintf("the promised recovery within %v takes more than %d cycles", claim.Within, claim.Cycles)
		found = append(found, Violation{Rule: RecoveryRule, Port: topo.NoLink, Message: message})
	}

	c := recoveryChecker{plan: p, gates: map[filterPlace]streamGateClock{}}
	for _, filter := range p.Network.Filters {
		if filter.Gate != nil {
			c.gates[filterPlace{node: filter.Node, stream: filter.Stream}] = newStreamGateClock(filter.Gate)
		}
	}
	stated := make([]PortRecovery, len(cycles))
	for _, port := range claim.Ports {
		stated[port.Port] = port
	}

	for id, passages := range p.passages() {
		if len(passages) == 0 {
			continue
		}
		link := topo.LinkID(id)
		frames := c.writeOut(passages, cycles[link])
		flaw := c.flawOfStreamGates(link, frames, cycles[link], stated[link].Crowded)
		if flaw == "" && claim.Within > 0 {
			flaw = cmp.Or(c.flawOfSpareRoom(link, passages), c.flawOfIdleTime(frames, cycles[link]))
		}
		if flaw != "" {
			message := "port " + p.Network.PortName(link) + ": the plan promises recovery, but " + flaw
			found = append(found, Violation{Rule: RecoveryRule, Port: link, Message: message})
		}
	}
	return found
}

// writeOut returns the frames of one cycle, by their start.
func (c *recoveryChecker) writeOut(passages []passage, cycle time.Duration) (frames []plannedFrame) {
	for _, each := range passages {
		length := c.plan.Network.Occupancy(each.Link, each.flow.Size)
		for number := range int64(cycle / each.flow.Period) {
			start := each.StartOf(number, each.flow.Period) % cycle
			frames = append(frames, plannedFrame{flow: each.id, number: number, start: start, end: start + length})
		}
	}
	slices.SortStableFunc(frames, func(a, b plannedFrame) int { return cmp.Compare(a.start, b.start) })
	return frames
}

// flawOfStreamGates returns how a frame that the port's switch lets in could move another, or "". Of a port that is said
// to be crowded it asks only for the stream gates and their limits.
func (c *recoveryChecker) flawOfStreamGates(link topo.LinkID, frames []plannedFrame, cycle time.Duration, isCrowded bool) string {
	net := c.plan.Network
	node := net.Links[link].From
	for i, frame := range frames {
		seen, isForwarded := c.plan.frameAt(node, frame.flow, frame.number)
		if !isForwarded {
			continue // the node is its talker
		}
		name := net.Flows[frame.flow].Stated().Name
		gate, hasGate := c.gates[filterPlace{node: node, stream: name}]
		if !hasGate {
			return fmt.Sprintf("flow %s comes through no stream gate", name)
		}
		entry, shuts := gate.at(seen.latest)
		if entry.MaxBytes == 0 || !isCrowded && entry.MaxBytes > seen.size {
			return fmt.Sprintf("the stream gate of flow %s lets more bytes pass than its frame has", name)
		}
		if isCrowded {
			continue
		}

		previous, next := frames[len(frames)-1].start-cycle, frames[0].start+cycle
		if i > 0 {
			previous = frames[i-1].start
		}
		if i+1 < len(frames) {
			next = frames[i+1].start
		}
		early, late := seen.latest-(shuts-entry.Duration), shuts-time.Nanosecond-seen.latest
		if net.Flows[frames[(i+1)%len(frames)].flow].Stated().Name == name {
			late -= net.Margin // a message's frames go by one clock, and are late together
		}
		if frame.start-early <= previous || frame.end+late > next {
			return fmt.Sprintf("the stream gate of flow %s is open for so long that its frame can move another", name)
		}
	}
	return ""
}

// flawOfSpareRoom returns which queue of the port's flows is shut at times, or "".
func (c *recoveryChecker) flawOfSpareRoom(link topo.LinkID, passages []passage) string {
	alwaysOpen := ^topo.Gates(0)
	for _, entry := range c.plan.Gates[link] {
		alwaysOpen &= entry.Gates
	}
	for _, each := range passages {
		if !alwaysOpen.Open(each.Queue) {
			return fmt.Sprintf("the gate of queue %d shuts, so a frame that is stuck there has no spare room", each.Queue)
		}
	}
	return ""
}

// flawOfIdleTime says so if the port cannot make up for one more of its largest frames within the promised time.
func (c *recoveryChecker) flawOfIdleTime(frames []plannedFrame, cycle time.Duration) string {
	var largest, busy time.Duration
	for _, frame := range frames {
		largest = max(largest, frame.end-frame.start)
		busy += frame.end - frame.start
	}
	if busy >= cycle {
		return "its link is never idle"
	}
	for i, frame := range frames {
		if !c.drainsInTime(frames, i, cycle, largest) {
			const format = "its link is too busy from %v on to make up for a frame within %v"
			return fmt.Sprintf(format, frame.start, c.plan.Recovery.Within)
		}
	}
	return ""
}

// drainsInTime reports whether the gaps from one of the frames on add up to a backlog within the promised time.
func (c *recoveryChecker) drainsInTime(frames []plannedFrame, first int, cycle, backlog time.Duration) bool {
	free := frames[first].start + backlog
	for i := first; free-frames[first].start <= c.plan.Recovery.Within && i-first <= maxFramesInAllCycles; i++ {
		frame := frames[i%len(frames)]
		if free <= frame.start+time.Duration(i/len(frames))*cycle {
			return true
		}
		free += frame.end - frame.start
	}
	return false
}
