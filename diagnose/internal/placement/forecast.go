package placement

import (
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A forecaster works out which suspects each single fault of a plan leaves, given the observed links.
type forecaster struct {
	*routes
	// gates and isObserved go by link.
	gates      []topo.GateList
	isObserved []bool
	// isAtReporter says, by link, whether a switch at one end reports. That shows the link even while it is silent.
	isAtReporter []bool
	// steps counts the hops that were visited, as a measure of effort.
	steps int

	// cones has, by queue, the nodes that are suspects if its frames are late.
	cones []nodeSet
	// stretches and byHop go by the hops of the flow at hand. A stretch is the nodes since the last observed link.
	stretches []nodeSet
	byHop     []suspicion
	// lost and late go by link, and dead by node.
	lost, late, dead []suspicion
	// scratch is for a fault that is put together from others.
	scratch *suspicion
}

func newForecaster(table *postcard.Timetable) *forecaster {
	r := newRoutes(table)
	mostHops := 0
	for _, hops := range table.Plan.Hops {
		mostHops = max(mostHops, len(hops))
	}
	return &forecaster{
		routes:       r,
		gates:        table.Plan.Gates,
		isObserved:   make([]bool, len(r.net.Links)),
		isAtReporter: make([]bool, len(r.net.Links)),
		cones:        newNodeSets(len(r.queues), r.net),
		stretches:    newNodeSets(mostHops, r.net),
		byHop:        newSuspicions(mostHops, r.net),
		lost:         newSuspicions(len(r.net.Links), r.net),
		late:         newSuspicions(len(r.net.Links), r.net),
		dead:         newSuspicions(len(r.net.Nodes), r.net),
		scratch:      &newSuspicions(1, r.net)[0],
	}
}

// A visitor is told of a fault. The suspicion is valid only during the call.
type visitor func(Fault, *suspicion)

// forecast visits every single fault. It costs a few operations on sets of nodes for each hop.
//
// It leaves out the losses at an end station and the cut of its cable. A healthy station that stops looks the same.
func (f *forecaster) forecast(visit visitor) {
	forget(f.lost)
	forget(f.late)
	forget(f.dead)
	f.growCones()
	for flow := range topo.FlowID(len(f.net.Flows)) {
		f.visitFlow(flow, visit)
	}

	sends := make([]bool, len(f.net.Nodes))
	for link := range topo.LinkID(len(f.net.Links)) {
		if f.isInUse(link) {
			f.visitPort(link, visit)
			sends[f.sender(link)] = true
			f.dead[f.sender(link)].narrow(&f.lost[link])
		}
		if f.isCableInUse(link) && f.joinsSwitches(link) {
			visit(Fault{Effect: CableLoss, Node: f.sender(link), Link: link, Flow: NoFlow}, f.cut(link))
		}
	}
	for node := range topo.NodeID(len(f.net.Nodes)) {
		if sends[node] && f.net.Nodes[node].Switch {
			visit(Fault{Effect: NodeLoss, Node: node, Link: topo.NoLink, Flow: NoFlow}, &f.dead[node])
		}
	}
}

// visitFlow visits the loss of a flow at each of its ports, and adds what the flow shows to the faults of those ports.
func (f *forecaster) visitFlow(flow topo.FlowID, visit visitor) {
	tree, _ := f.tree(flow)
	losses := f.losses(flow)
	for i, at := range tree {
		if f.leavesSwitch(at.link) && !f.net.Flows[flow].IsLaterPart() {
			visit(Fault{Effect: FlowLoss, Node: f.sender(at.link), Link: at.link, Flow: flow}, &losses[i])
		}
		f.lost[at.link].narrow(&losses[i])
	}
	delays := f.follow(flow, func(i int) nodeSet { return f.cones[tree[i].queue] })
	for i, at := range tree {
		f.late[at.link].narrow(&delays[i])
	}
}

func (f *forecaster) visitPort(link topo.LinkID, visit visitor) {
	fault := func(effect Effect) Fault {
		return Fault{Effect: effect, Node: f.sender(link), Link: link, Flow: NoFlow}
	}
	if len(f.gates[link]) > 0 {
		visit(fault(OffWindow), f.offWindow(link))
	}
	visit(fault(Late), &f.late[link])
	if f.leavesSwitch(link) {
		visit(fault(PortLoss), &f.lost[link])
	}
}

// offWindow convicts an observed port. Further on, the next port's gates have made its frames merely late.
func (f *forecaster) offWindow(link topo.LinkID) *suspicion {
	if !f.isObserved[link] {
		return &f.late[link]
	}
	return f.convict(f.sender(link))
}

// cut takes a cut cable to lose its carrier, so that neither end sends on it.
func (f *forecaster) cut(cable topo.LinkID) *suspicion {
	both := f.scratch
	both.isSeen = false
	for _, link := range f.directions(cable) {
		if f.isObserved[link] && !f.isAtReporter[link] {
			f.narrowWithoutTap(both, link)
		} else {
			both.narrow(&f.lost[link])
		}
	}
	ends := f.net.Links[cable]
	if !both.isSeen || both.suspects.has(ends.From) || both.suspects.has(ends.To) {
		return both
	}

	// Each direction clears the sender of the other. That leaves the cable, and any node that feeds both ends.
	if both.suspects.size() == 0 {
		return f.convict(ends.From)
	}
	both.suspects.add(ends.From)
	both.suspects.add(ends.To)
	return both
}

// narrowWithoutTap adds the loss of all frames on a link whose tap is of no use. A capture without packets is no
// evidence, since it may have stopped.
func (f *forecaster) narrowWithoutTap(fault *suspicion, link topo.LinkID) {
	f.isObserved[link] = false
	for _, id := range f.hopsOn[link] {
		flow := f.hops[id].flow
		fault.narrow(&f.losses(flow)[id-f.firstHop[flow]])
	}
	f.isObserved[link] = true
}

func (f *forecaster) convict(node topo.NodeID) *suspicion {
	f.scratch.isSeen = true
	clear(f.scratch.suspects)
	f.scratch.suspects.add(node)
	return f.scratch
}

// losses returns, for each hop of a flow, what comes of losing its frames there. It is valid until the next call.
func (f *forecaster) losses(flow topo.FlowID) []suspicion {
	tree, first := f.tree(flow)
	for i, at := range tree {
		if at.feeder == noHop || f.isObserved[f.hops[at.feeder].link] {
			clear(f.stretches[i])
		} else {
			copy(f.stretches[i], f.stretches[at.feeder-first])
		}
		f.stretches[i].add(f.sender(at.link))
	}
	return f.follow(flow, func(i int) nodeSet { return f.stretches[i] })
}

// follow returns, for each hop of a flow, what comes of a fault that shows on the next observed link of every branch.
// suspectsAt has the suspects of an anomaly on an observed hop.
func (f *forecaster) follow(flow topo.FlowID, suspectsAt func(i int) nodeSet) []suspicion {
	tree, first := f.tree(flow)
	f.steps += len(tree)
	byHop := f.byHop[:len(tree)]
	forget(byHop)
	for i := len(tree) - 1; i >= 0; i-- {
		if f.isObserved[tree[i].link] {
			byHop[i].set(suspectsAt(i))
		}
		if feeder := tree[i].feeder; feeder != noHop {
			byHop[feeder-first].narrow(&byHop[i])
		}
	}
	return byHop
}

// growCones spreads each queue's node downstream as far as the observed links. Queues can feed each other in a ring,
// so it goes on until nothing changes.
func (f *forecaster) growCones() {
	for id, q := range f.queues {
		clear(f.cones[id])
		f.cones[id].add(f.sender(q.link))
	}
	for hasGrown := true; hasGrown; {
		hasGrown = false
		for id, q := range f.queues {
			for _, feeder := range q.feeders {
				if !f.isObserved[f.queues[feeder].link] && f.cones[id].addAll(f.cones[feeder]) {
					hasGrown = true
				}
			}
		}
	}
}
