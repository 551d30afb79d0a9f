package sim

import (
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// The timetable is the plan with the list of its points.

// Stream numbers a network's flows from 0, and after them its background traffic.
type Stream int32

// hopID is an index into Model.hops.
type hopID int32

// listenerID numbers the points that are listeners.
type listenerID int32

// A hop is all that the engine needs to pass a stream's frame over one link.
type hop struct {
	stream          Stream
	departurePoint  postcard.PointID // reports the frame's departure; none at a talker or for background traffic
	listenerPoint   postcard.PointID // reports its arrival; none unless the far node is a flow's listener
	listener        listenerID       // of that point, if there is one
	previous        hopID            // the hop on which the frame came, unless this one leaves a talker
	queue           topo.Queue
	leavesTalker    bool
	reachesListener bool
	isDetour        bool // whether it is off its flow's route, where only a fault sends a frame
	isDeadEnd       bool // whether the far node discards the frame, or never gets it
	hasSkews        bool // whether the plan has the frames start at different offsets in their periods
	sizesVary       bool // whether each frame has a size of its own: see sizes.go
	isFiltered      bool // whether the far node has a stream filter for the frame
	port            topo.LinkID
	next            []hopID       // the hops on which the far node forwards the frame
	planned         *schedule.Hop // nil for background traffic
	frameLength                   // of its largest frame

	start           time.Duration // of frame 0, as planned
	period          time.Duration // of the flow; 0 for background traffic
	propagation     time.Duration // from the first bit out to the first bit in
	forwardingDelay time.Duration // from the first bit out on the hop before until the frame joins this hop's queue
}

// plannedStart returns when the plan starts a frame on a flow's hop.
func (h *hop) plannedStart(seq postcard.Seq) time.Duration {
	if h.hasSkews {
		return h.planned.StartOf(int64(seq), h.period)
	}
	return h.start + time.Duration(seq)*h.period
}

// firstStartFrom returns the first frame that the plan starts on a flow's hop at some time or later.
func (h *hop) firstStartFrom(from time.Duration) postcard.Seq {
	seq := postcard.Seq(max(from-h.start, 0) / h.period)
	for seq > 0 && h.plannedStart(seq-1) >= from {
		seq--
	}
	for h.plannedStart(seq) < from {
		seq++
	}
	return seq
}

// transmission is the time from the first bit out to the last bit out.
func (h *hop) transmission() time.Duration { return h.delivery - h.propagation }

// Model is a plan made ready for simulation. Any number of simulators can share it, on any number of cores.
type Model struct {
	table *postcard.Timetable
	net   *topo.Network
	index *topo.Index

	hops            []hop   // those of the flows, then those of background traffic, and last any detours
	firstHop        []hopID // by stream: where its hops begin, and at the end where the detours do
	firstTrafficHop hopID
	hyperperiod     time.Duration
	patterns        []time.Duration // by flow: the time after which its frames repeat
	shortestPeriod  time.Duration
	cycle           time.Duration // the plan's
	flowsToSweep    int           // how many flows must be active for errors to count as widespread
	hopAt           []hopID       // by point: the hop on which its frames leave a switch, or come to a listener
	listenerCount   int
	statedStreams   []Stream // by stream: its number if no flow were split into parts
	filtering       filterModel

	hasTrueClocks    bool // whether every node's own clock reads true time, and is never stepped
	shapesOrPreempts bool // whether any port does
	sizesVary        bool // whether those of any flow's frames do
	sendsLargest     bool // whether MinSize is passed over

	// These are indexed by link.
	flowHopsAt  [][]hopID
	gates       []portGates   // as planned
	reverseLink []topo.LinkID // the link in the other direction, or topo.NoLink

	// Few runs need these, so they are worked out on first use.
	addresses  func() []macAddress // by node
	interfaces func() []string     // the name of each port's interface, by link
	regularity func() *regularity
	fifo       func() *fifoModel
}

// NewModel prepares the timetable's plan.
func NewModel(table *postcard.Timetable) *Model { return newModel(table, false) }

// NewModelOfLargestFrames is [NewModel] with every frame at its flow's Size, whatever its MinSize. A healthy run then
// keeps to the timetable exactly.
//
// Low-level: it serves campaigns and diagnosers, which compare runs with the timetable.
func NewModelOfLargestFrames(table *postcard.Timetable) *Model { return newModel(table, true) }

func newModel(table *postcard.Timetable, sendsLargest bool) *Model {
	net := table.Plan.Network
	m := &Model{
		table:       table,
		net:         net,
		index:       net.Index(),
		hyperperiod: hyperperiodOf(table.Plan),
		hopAt:       make([]hopID, len(table.Points)),
		flowHopsAt:  make([][]hopID, len(net.Links)),
		gates:       make([]portGates, len(net.Links)),
		reverseLink: net.ReverseLinks(),
		addresses:   sync.OnceValue(func() []macAddress { return addressesOf(net) }),
		interfaces:  sync.OnceValue(net.Interfaces),

		hasTrueClocks:    !slices.ContainsFunc(net.Nodes, func(node topo.Node) bool { return node.Clock != topo.Clock{} }),
		shapesOrPreempts: slices.ContainsFunc(net.Links, shapesOrPreempts),
	}
	m.sendsLargest = sendsLargest
	m.cycle = table.Plan.Cycle()
	m.flowsToSweep = max(minFlowsToSweep, len(net.Flows)/sweepSpeedup)
	m.fifo = sync.OnceValue(m.newFIFOModel)
	m.regularity = sync.OnceValue(m.findRegularity)

	m.addFlowHops()
	m.connectFlowHops()
	m.firstTrafficHop = hopID(len(m.hops))
	m.addTrafficHops()
	m.firstHop = firstHopsOf(m.hops)
	m.statedStreams = statedStreamsOf(net)
	m.addFilters()

	for port, list := range table.Plan.Gates {
		m.gates[port] = gatesOf(list)
	}
	return m
}

// addFlowHops adds the planned hops of all flows.
func (m *Model) addFlowHops() {
	count := 0
	for _, plannedHops := range m.table.Plan.Hops {
		count += len(plannedHops)
	}
	m.hops = make([]hop, 0, count)
	m.shortestPeriod = topo.MaxTime

	for flowID, plannedHops := range m.table.Plan.Hops {
		flow := &m.net.Flows[flowID]
		m.patterns = append(m.patterns, flow.Period*time.Duration(m.table.Plan.PatternLength(topo.FlowID(flowID))))
		m.shortestPeriod = min(m.shortestPeriod, flow.Period)
		for i := range plannedHops {
			planned := &plannedHops[i]
			id := m.addHop(Stream(flowID), planned.Link, planned.Queue, flow.Size)
			m.hops[id].planned = planned
			m.hops[id].start = planned.Start
			m.hops[id].hasSkews = len(planned.Skews) > 0 || m.isHeldOrUntimed(Stream(flowID))
			m.hops[id].period = flow.Period
			m.flowHopsAt[planned.Link] = append(m.flowHopsAt[planned.Link], id)
		}
	}
}

// firstHopsOf returns where the hops of each stream begin, and last their number. They come by stream, and each stream
// has some.
func firstHopsOf(hops []hop) (firstHops []hopID) {
	for id := range hops {
		if id == 0 || hops[id].stream != hops[id-1].stream {
			firstHops = append(firstHops, hopID(id))
		}
	}
	return append(firstHops, hopID(len(hops)))
}

// hopsOf yields the hops of some streams, without their detours.
func (m *Model) hopsOf(streams []Stream) iter.Seq[hopID] {
	return func(yield func(hopID) bool) {
		for _, stream := range streams {
			for id := m.firstHop[stream]; id < m.firstHop[stream+1]; id++ {
				if !yield(id) {
					return
				}
			}
		}
	}
}

func (m *Model) streamCount() int { return len(m.net.Flows) + len(m.net.Traffic) }

// connectFlowHops joins the hops of flows at the timetable's points, and notes which point reports on each hop.
func (m *Model) connectFlowHops() {
	firstHops := firstHopsOf(m.hops)
	hopOn := func(flow topo.FlowID, link topo.LinkID) hopID {
		at := slices.IndexFunc(m.table.Plan.Hops[flow], func(h schedule.Hop) bool { return h.Link == link })
		return firstHops[flow] + hopID(at)
	}
	for id, point := range m.table.Points {
		in := hopOn(point.Flow, point.In)
		if point.IsListener() {
			m.hops[in].listenerPoint = postcard.PointID(id)
			m.hops[in].reachesListener = true
			m.hops[in].listener = listenerID(m.listenerCount)
			m.listenerCount++
			m.hopAt[id] = in
			continue
		}
		out := hopOn(point.Flow, point.Out)
		m.hops[out].departurePoint = postcard.PointID(id)
		m.hopAt[id] = out
		m.connect(in, out)
	}
}

// addHop adds a hop that counts as its stream's first until connect gives it a predecessor.
func (m *Model) addHop(stream Stream, link topo.LinkID, queue topo.Queue, size topo.Bytes) hopID {
	h := hop{
		stream:         stream,
		port:           link,
		departurePoint: postcard.NoPoint,
		listenerPoint:  postcard.NoPoint,
		queue:          queue,
		leavesTalker:   true,
	}
	h.size = size
	if int(stream) < len(m.net.Flows) {
		h.sizesVary = !m.sendsLargest && m.net.Flows[stream].SmallestSize() < size
		m.sizesVary = m.sizesVary || h.sizesVary
	}
	m.timeHop(&h)
	m.hops = append(m.hops, h)
	return hopID(len(m.hops) - 1)
}

// timeHop sets the times that follow from a hop's link and its size.
func (m *Model) timeHop(h *hop) {
	h.frameLength = m.lengthOn(h.port, h.size)
	h.propagation = m.net.Links[h.port].Propagation
}

// connect has the frames of one hop forwarded on another.
func (m *Model) connect(inID, outID hopID) {
	in, out := &m.hops[inID], &m.hops[outID]
	in.next = append(in.next, outID)
	out.previous = inID
	out.leavesTalker = false
	out.forwardingDelay = m.net.Forwarding(in.port, out.port, in.size)
}

// hyperperiodOf returns the least common multiple of all talkers' and gates' cycles, or 0 if that is beyond
// topo.MaxTime.
func hyperperiodOf(plan *schedule.Plan) time.Duration {
	var cycles []time.Duration
	for id, flow := range plan.Network.Flows {
		framesPerPattern := plan.PatternLength(topo.FlowID(id)) // after so many frames, the flow's times repeat
		cycles = append(cycles, flow.Period*time.Duration(framesPerPattern))
	}
	for _, list := range plan.Gates {
		cycles = append(cycles, max(list.Cycle(), 1)) // a port without a list has cycle 0, and must not count
	}

	common := time.Duration(1)
	for _, cycle := range cycles {
		multiple, fits := cyclic.LCM(common, cycle, topo.MaxTime)
		if !fits {
			return 0
		}
		common = multiple
	}
	return common
}

// Hyperperiod returns the time after which all talkers and gates repeat, or 0 if that is beyond [topo.MaxTime].
func (m *Model) Hyperperiod() time.Duration { return m.hyperperiod }

// flowOf describes a stream as a flow, even if it is background traffic.
func (m *Model) flowOf(stream Stream) topo.Flow {
	if int(stream) < len(m.net.Flows) {
		return m.net.Flows[stream]
	}
	return m.net.Traffic[m.trafficIndex(stream)].AsFlow()
}

// trafficIndex returns the place of a stream of background traffic in the network's Traffic.
func (m *Model) trafficIndex(stream Stream) int { return int(stream) - len(m.net.Flows) }

// hopOf returns the hop by which a flow leaves a port, or false if it does not.
func (m *Model) hopOf(flow topo.FlowID, port topo.LinkID) (hopID, bool) {
	for _, id := range m.flowHopsAt[port] {
		if m.hops[id].stream == Stream(flow) {
			return id, true
		}
	}
	return 0, false
}

func (m *Model) hasLink(link topo.LinkID) bool { return link >= 0 && int(link) < len(m.net.Links) }

// endNames returns the name of the node that sends on a link, and where that leads, as a fault names it.
func (m *Model) endNames(link topo.LinkID) (node, towards string) {
	return m.net.Nodes[m.net.Links[link].From].Name, m.net.Towards(link)
}

// Carries reports whether a flow or background traffic crosses a link.
func (m *Model) Carries(link topo.LinkID) bool {
	return len(m.flowHopsAt[link]) > 0 || m.carriesTraffic(link)
}

// carriesTraffic reports whether background traffic crosses a link.
func (m *Model) carriesTraffic(link topo.LinkID) bool {
	return slices.ContainsFunc(m.hops[m.firstTrafficHop:], func(h hop) bool { return h.port == link && !h.isDetour })
}

// scheduledGates returns the gates of the queues that flows use at a port.
func (m *Model) scheduledGates(port topo.LinkID) topo.Gates {
	var gates topo.Gates
	for _, id := range m.flowHopsAt[port] {
		gates |= m.hops[id].queue.Gate()
	}
	return gates
}

// WindowEntries returns the places in a port's gate list of the entries that open a gate for its flows.
func (m *Model) WindowEntries(port topo.LinkID) (entries []int) {
	scheduled := m.scheduledGates(port)
	for i, entry := range m.table.Plan.Gates[port] {
		if entry.Gates&scheduled != 0 {
			entries = append(entries, i)
		}
	}
	return entries
}
