package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A stretch without frames shows a shut gate only if frames would have come. A shadow is a part of the cycle in which
// none need come: because their talkers keep a pace of their own, or because a gate further upstream holds them back.

// shadows returns, for each of so many kinds, the shadows on its traffic.
func (j *judgement) shadows(kinds infer.Kind) [][]infer.Range {
	shadows := make([][]infer.Range, kinds)
	for id, class := range j.intended.classes {
		seen := &j.checked.classes[id]
		if class.kind == infer.NoKind || seen.Frames == 0 {
			continue
		}
		if seen.isPeriodic() {
			shadows[class.kind] = append(shadows[class.kind], j.wholeCycle())
		} else if j.intended.plan != nil {
			shadows[class.kind] = append(shadows[class.kind], j.plannedShadows(classID(id))...)
		}
	}
	return shadows
}

func (j *judgement) wholeCycle() infer.Range { return infer.Range{High: infer.Time(j.intended.cycle)} }

// plannedShadows returns the shadows that a plan puts on a class: all of the cycle if it is that of scheduled flows,
// and otherwise those of the gates between its talkers and the port.
func (j *judgement) plannedShadows(class classID) []infer.Range {
	plan := j.intended.plan
	var talkers []topo.NodeID
	var priorities topo.Gates
	var largest topo.Bytes
	allAreKnown := true
	for _, s := range j.streams {
		if !s.isJudged || s.class != class {
			continue
		}
		priority := s.header.Priority()
		if len(plan.own.rhythms[priority]) > 0 {
			return []infer.Range{j.wholeCycle()}
		}
		talker, isKnown := plan.nodeOf[s.header.From]
		allAreKnown = allAreKnown && isKnown
		if !slices.Contains(talkers, talker) {
			talkers = append(talkers, talker)
		}
		priorities |= topo.Queue(priority).Gate()
		largest = max(largest, s.largest)
	}
	if !allAreKnown {
		talkers = nil
	}

	upstream := plan.upstream(talkers)
	if len(upstream) > 0 && j.checked.classes[class].hasPeriodicSize() {
		// Such frames take the links upstream at the same times in each cycle, and shut the others out as a gate would.
		return []infer.Range{j.wholeCycle()}
	}

	var shadows []infer.Range
	for _, link := range upstream {
		shadows = append(shadows, j.shadowsOfGate(link, priorities, largest)...)
	}
	return shadows
}

// upstream returns the links on the shortest ways to the port from some talkers, or from any node if there are none.
func (p *plannedPort) upstream(talkers []topo.NodeID) []topo.LinkID {
	net := p.Network
	own := net.Links[p.port]
	var fromTalkers [][]int
	for _, talker := range talkers {
		fromTalkers = append(fromTalkers, cablesFrom(net, talker))
	}

	var links []topo.LinkID
	for id, link := range net.Links {
		isOnWay := func(cables []int) bool { return cables[link.From]+p.cablesToNear[link.From] == cables[own.From] }
		leadsHere := net.Nodes[own.From].Switch && p.cablesToNear[link.To] < p.cablesToNear[link.From]
		if leadsHere && link.From != own.To && (talkers == nil || slices.ContainsFunc(fromTalkers, isOnWay)) {
			links = append(links, topo.LinkID(id))
		}
	}
	return links
}

// shadowsOfGate returns a shadow for each time that an upstream port shuts out one of some priorities. It lasts until
// the largest frame can have come from there, behind what has queued up meanwhile at up to half of the link's rate.
func (j *judgement) shadowsOfGate(link topo.LinkID, priorities topo.Gates, largest topo.Bytes) []infer.Range {
	const maxRepeats = 1000 // arbitrary; a list that fits more often into the cycle leaves no light worth the work
	plan := j.intended.plan
	net, list := plan.Network, plan.Gates[link]
	if len(list) == 0 {
		return nil
	}

	var queues topo.Gates
	for priority := range topo.Queue(topo.Queues) {
		if priorities.Open(priority) {
			queues |= net.QueueAt(link, priority).Gate()
		}
	}
	var slowestHop time.Duration
	for id, other := range net.Links {
		slowestHop = max(slowestHop, net.Delivery(topo.LinkID(id), largest)+other.Processing+cableError)
	}
	travel := time.Duration(plan.cablesToNear[net.Links[link].From]) * slowestHop

	// Against this port's cycle, that list comes back after the greatest common divisor of the two cycles.
	step := cyclic.GCD(list.Cycle(), j.intended.cycle)
	if j.intended.cycle/step > maxRepeats {
		return []infer.Range{j.wholeCycle()}
	}

	var shadows []infer.Range
	var start time.Duration
	for _, entry := range list {
		end := start + entry.Duration
		drain := entry.Duration
		shadow := infer.Range{Low: infer.Time(start), High: infer.Time(end + drain + travel)}
		for offset := time.Duration(0); entry.Gates&queues != queues && offset < j.intended.cycle; offset += step {
			shadows = append(shadows, shadow.Plus(infer.Time(offset)))
		}
		start = end
	}
	return shadows
}
