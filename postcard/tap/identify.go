package tap

import (
	"encoding/binary"
	"slices"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A scheme is a way in which frames show their flows.
type scheme uint8

const (
	// declared is by the scenario or the table of streams.
	declared scheme = iota
	// simulated is by the payload that our simulator writes.
	simulated
	// exported is by the group address that our exports give to a flow that has none.
	exported
	// byNodes is by the addresses of the talker and the only listener, and the flow's priority.
	byNodes

	schemeCount
)

// A rule says that frames with some headers are a flow's.
type rule struct {
	headers
	flow   topo.FlowID
	scheme scheme
}

// An identifier tells the flows of frames.
type identifier struct {
	net *topo.Network
	// addresses has that of each node.
	addresses []uint64
	// byDestination has the rules that name a destination, and anyDestination the others.
	byDestination  map[uint64][]*rule
	anyDestination []*rule
	all            []*rule

	// inUse says which schemes some frame has followed, and schemes has those of each flow.
	inUse   [schemeCount]bool
	schemes [][]scheme
	// confused has, for each flow, another that some frame may have been of as well, or else OtherTraffic.
	confused []topo.FlowID

	// These two are kept to spare allocations.
	frame   headers
	matches []*rule
}

// sizeSlack is by how much a captured frame may differ from its flow's size: by an FCS that the file does not
// declare, a VLAN tag that the driver took off, and an R-TAG.
const sizeSlack topo.Bytes = 10

// undecided is the flow of a frame that may be one of several, or was cut too short to tell.
const undecided topo.FlowID = -2

func newIdentifier(net *topo.Network, streams *Streams) *identifier {
	stated := net.StatedFlows()
	net = net.Stated()
	x := &identifier{
		net:           net,
		byDestination: map[uint64][]*rule{},
		schemes:       make([][]scheme, len(net.Flows)),
		confused:      slices.Repeat([]topo.FlowID{postcard.OtherTraffic}, len(net.Flows)),
	}
	x.inUse[declared] = true
	for _, written := range net.MACs() {
		address, _ := topo.ParseMAC(written) // one that it refuses is in no frame
		x.addresses = append(x.addresses, macValue(address))
	}
	for id := range topo.FlowID(len(net.Flows)) {
		var row headers
		if streams != nil {
			row = streams.rows[id]
		}
		x.addFlow(id, stated[id], row)
	}
	return x
}

// addFlow adds the rules of a flow. What its row in the table of streams gives goes before what the scenario does.
func (x *identifier) addFlow(id topo.FlowID, flow topo.StatedFlow, row headers) {
	if !row.given.has(destinationField) && !flow.Destination.IsZero() {
		row.set(destinationField, macValue(flow.Destination))
	}
	isDeclared := row.given != 0
	if !row.given.has(vlanField) && flow.VLAN != nil {
		row.set(vlanField, uint64(*flow.VLAN))
	}
	if isDeclared {
		x.add(rule{headers: row, flow: id, scheme: declared})
		return
	}

	for part := flow.First; part < flow.End; part++ { // each of which is exported as a flow
		group := topo.MAC{0x03}
		binary.BigEndian.PutUint32(group[2:], uint32(part))
		toGroup := row
		toGroup.set(destinationField, macValue(group))
		x.add(rule{headers: toGroup, flow: id, scheme: exported})
	}

	if len(flow.Listeners) == 1 {
		between := row
		between.set(destinationField, x.addresses[flow.Listeners[0]])
		between.set(sourceField, x.addresses[flow.Talker])
		x.add(rule{headers: between, flow: id, scheme: byNodes})
	}
	if flow.VLAN != nil && x.isAloneInVLAN(id) {
		x.add(rule{headers: row, flow: id, scheme: declared})
	}
}

func (x *identifier) isAloneInVLAN(id topo.FlowID) bool {
	for other, flow := range x.net.Flows {
		if topo.FlowID(other) != id && (flow.VLAN == nil || *flow.VLAN == *x.net.Flows[id].VLAN) {
			return false
		}
	}
	return true
}

func (x *identifier) add(r rule) {
	x.all = append(x.all, &r)
	x.schemes[r.flow] = append(x.schemes[r.flow], r.scheme)
	if r.given.has(destinationField) {
		to := r.values[destinationField]
		x.byDestination[to] = append(x.byDestination[to], &r)
	} else {
		x.anyDestination = append(x.anyDestination, &r)
	}
}

// knows reports whether a flow's frames would have been recognised, going by all frames so far.
func (x *identifier) knows(flow topo.FlowID) bool {
	return x.inUse[simulated] || slices.ContainsFunc(x.schemes[flow], func(s scheme) bool { return x.inUse[s] })
}

// identify returns a frame's flow, OtherTraffic or undecided. isCut says that the capture lacks the frame's end, and
// isWhole that the frame's size is not just that of a first fragment.
func (x *identifier) identify(frame *capture.Frame, isCut, isWhole bool) topo.FlowID {
	x.frame.read(frame)
	if flow, isSimulated := x.simulatedFlow(); isSimulated {
		return flow
	}

	size := topo.Bytes(frame.Size)
	hasSize := func(r *rule) bool { return !isWhole || x.hasSize(r, size) }
	x.matches = x.matches[:0]
	mayBeHidden := false
	for _, rules := range x.candidates() {
		for _, r := range rules {
			if !r.agree(&x.frame) {
				continue
			}
			lacking := r.given &^ x.frame.given &^ x.unseen(r)
			if lacking == 0 && (x.namesStream(r) || x.fitsFlow(r, hasSize(r))) {
				x.matches = append(x.matches, r)
			}
			mayBeHidden = mayBeHidden || lacking != 0 && isCut && x.endsEarly(frame)
		}
	}

	switch {
	case len(x.matches) > 0:
		return x.choose(size)
	case mayBeHidden:
		return undecided
	}
	return postcard.OtherTraffic
}

// candidates returns the rules that the present frame may meet.
func (x *identifier) candidates() [2][]*rule {
	if !x.frame.given.has(destinationField) {
		return [2][]*rule{x.all}
	}
	return [2][]*rule{x.byDestination[x.frame.values[destinationField]], x.anyDestination}
}

// unseen returns the fields of a rule that a frame may lack and yet be the flow's. Ports and drivers take tags off, and
// Linux's cooked captures have no destination.
func (x *identifier) unseen(r *rule) fieldSet {
	const tag, destination fieldSet = 1<<vlanField | 1<<priorityField, 1 << destinationField
	switch {
	case r.given&^(tag|destination) != 0 && r.scheme == declared:
		return tag | destination
	case r.given&^tag != 0:
		return tag
	}
	return 0
}

// endsEarly reports whether a frame that was cut may have lost a field by that.
func (x *identifier) endsEarly(frame *capture.Frame) bool {
	const avtpHeaderBytes = 12
	isShortOfID := !x.frame.given.has(frameIDField) && !x.frame.given.has(appIDField)
	return frame.CutShort || isShortOfID && len(frame.Payload) < avtpHeaderBytes
}

// namesStream reports whether a rule picks a stream, and not all traffic to a node or in a VLAN.
func (x *identifier) namesStream(r *rule) bool {
	const groupBit = 1 << 40
	const broad fieldSet = 1<<destinationField | 1<<sourceField | 1<<vlanField | 1<<sourceIPField | 1<<destinationIPField
	return r.given&^broad != 0 || r.given.has(destinationField) && r.values[destinationField]&groupBit != 0
}

// fitsFlow reports whether the present frame, which meets a broad rule, is like the flow's frames in other ways.
func (x *identifier) fitsFlow(r *rule, hasSize bool) bool {
	if x.frame.given.has(priorityField) {
		return x.hasPriority(r)
	}
	return hasSize
}

func (x *identifier) hasSize(r *rule, captured topo.Bytes) bool {
	_, isPlanned := plannedSize(&x.net.Flows[r.flow], captured)
	return isPlanned
}

func (x *identifier) hasPriority(r *rule) bool {
	return x.frame.given.has(priorityField) && x.frame.values[priorityField] == uint64(x.net.Flows[r.flow].Queue)
}

// simulatedFlow returns the flow of the present frame if our simulator has made it.
func (x *identifier) simulatedFlow() (topo.FlowID, bool) {
	if !x.frame.given.has(simulatedField) {
		return 0, false
	}
	stream, source := x.frame.values[simulatedField], x.frame.values[sourceField]
	flows := uint64(len(x.net.Flows))
	if stream >= flows {
		traffic := stream - flows
		isTraffic := traffic < uint64(len(x.net.Traffic)) && source == x.addresses[x.net.Traffic[traffic].Talker]
		return postcard.OtherTraffic, isTraffic
	}

	// Other programs use the same EtherType, and a payload of zeros would pass for flow 0.
	flow := &x.net.Flows[stream]
	const groupOfStreams = 0x03 << 40
	to := groupOfStreams | stream
	switch {
	case !flow.Destination.IsZero():
		to = macValue(flow.Destination)
	case len(flow.Listeners) == 1:
		to = x.addresses[flow.Listeners[0]]
	}
	if source != x.addresses[flow.Talker] || x.frame.values[destinationField] != to {
		return 0, false
	}
	x.inUse[simulated] = x.inUse[simulated] || stream > 0
	return topo.FlowID(stream), true
}

// choose picks among the rules that the present frame meets, by what else the plan says of their flows.
func (x *identifier) choose(size topo.Bytes) topo.FlowID {
	if len(x.matches) > 1 {
		x.narrow(func(r *rule) bool { return r.scheme == declared })
		x.narrow(x.isNarrowest)
		x.narrow(func(r *rule) bool { return x.frame.values[sourceField] == x.addresses[x.net.Flows[r.flow].Talker] })
		x.narrow(x.hasPriority)
		x.narrow(func(r *rule) bool { return x.hasSize(r, size) })
	}

	first := x.matches[0]
	flow := first.flow
	for _, other := range x.matches[1:] {
		if other.flow != first.flow {
			x.confused[first.flow] = other.flow
			x.confused[other.flow] = first.flow
			flow = undecided
		}
	}
	x.inUse[first.scheme] = true
	return flow
}

// isNarrowest reports whether no other match asks for all that a rule does, and for more.
func (x *identifier) isNarrowest(r *rule) bool {
	seen := x.frame.given
	return !slices.ContainsFunc(x.matches, func(other *rule) bool {
		return other.given&seen != r.given&seen && other.given.includes(r.given&seen)
	})
}

// narrow keeps the matches that pass a test, unless none does.
func (x *identifier) narrow(passes func(*rule) bool) {
	passed := 0
	for i, r := range x.matches {
		if passes(r) {
			x.matches[passed], x.matches[i] = r, x.matches[passed]
			passed++
		}
	}
	if passed > 0 {
		x.matches = x.matches[:passed]
	}
}

func abs[T ~int64 | ~int](value T) T { return max(value, -value) }
