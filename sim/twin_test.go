package sim_test

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// bytesPerTick is what a link of 1 Gb/s sends in one tick.
const bytesPerTick = 125

// drawDisorderlyCase draws a plan whose gates, queues and periods have nothing to do with its schedule, so that frames
// wait and collide. Its options have clocks that disagree, and one fault. All its times are whole ticks.
func drawDisorderlyCase(t *rapid.T) (*postcard.Timetable, sim.Options) {
	plan := testnet.Scheduled(testnet.Network(t)).Plan
	net := plan.Network
	net.Preamble = 0
	net.Gap = bytesPerTick
	net.Grid = 0
	scrambleLinks(t, plan)
	scrambleFlows(t, plan)

	var options sim.Options
	for range net.Nodes {
		options.Clocks = append(options.Clocks, topo.Clock{Offset: drawTicks(t, -2, 2, "offset")})
	}
	victim := rapid.IntRange(0, len(net.Flows)-1).Draw(t, "victim")
	options.Faults = []sim.Fault{{
		Kind: rapid.SampledFrom([]sim.Kind{sim.Delay, sim.Drop, sim.Overtake, sim.Behind, sim.Misclass}).Draw(t, "kind"),
		Flow: topo.FlowID(victim),
		Port: rapid.SampledFrom(plan.Hops[victim]).Draw(t, "hop").Link,
		Size: drawTicks(t, 1, 40, "delay"),
	}}
	return testnet.Must(postcard.NewTimetable(plan)), options
}

// scrambleLinks gives each link a rate of 1 Gb/s and a random gate list.
func scrambleLinks(t *rapid.T, plan *schedule.Plan) {
	for id := range plan.Network.Links {
		link := &plan.Network.Links[id]
		link.Rate = topo.Gbps
		link.Propagation = drawTicks(t, 0, 1, "propagation")
		if link.CutThrough > 0 {
			link.CutThrough = bytesPerTick
		}

		plan.Gates[id] = nil
		for range rapid.SampledFrom([]int{0, 2, 3, 4}).Draw(t, "entries") {
			plan.Gates[id] = append(plan.Gates[id], topo.GateEntry{
				Gates:    rapid.SampledFrom([]topo.Gates{0, 0x01, 0x40, 0x80, 0xc1, 0xc1}).Draw(t, "gates"),
				Duration: rapid.SampledFrom([]time.Duration{2, 4, 4, 6}).Draw(t, "entry") * tick,
			})
		}
	}
}

// scrambleFlows gives each flow a random size, deadline and period, and random starts and queues.
func scrambleFlows(t *rapid.T, plan *schedule.Plan) {
	for id := range plan.Network.Flows {
		flow := &plan.Network.Flows[id]
		flow.Size = bytesPerTick * topo.Bytes(rapid.IntRange(1, 4).Draw(t, "size"))
		flow.Deadline = drawTicks(t, 10, 90, "deadline")
		flow.Period = rapid.SampledFrom([]time.Duration{12, 24, 48}).Draw(t, "period") * tick
		flow.Release = nil
		for i := range plan.Hops[id] {
			hop := &plan.Hops[id][i]
			hop.Start = drawTicks(t, 0, 30, "start")
			hop.Queue = rapid.SampledFrom([]topo.Queue{6, 7, 7}).Draw(t, "queue")
		}
	}
}

// A twin is a naive simulator of a disorderly case. It steps through every tick and looks at everything, with no
// agenda and no cursors.
type twin struct {
	table  *postcard.Timetable
	net    *topo.Network
	clocks []topo.Clock
	fault  sim.Fault
	end    time.Duration

	coming   []twinFrame                // on their way to a queue
	queues   [][topo.Queues][]twinFrame // by link
	withheld []twinFrame                // by the fault; at most one
	freeAt   []time.Duration            // by link
	released map[[2]int]postcard.Seq    // by flow and link
	bitsOwed int64                      // what a policer's bucket lacks
	cables   []time.Duration            // by node: between it and the faulty one

	cards    []postcard.Postcard
	offRoute []postcard.Row
	hasTie   bool // two frames of one flow came to a switch's queue at once, and their order is not defined
}

// offRouteRank puts a frame that is off its route after those of all flows.
const offRouteRank = 1000

type twinFrame struct {
	flow  topo.FlowID
	hop   schedule.Hop
	seq   postcard.Seq
	rx    time.Duration // its first bit into the node
	ready time.Duration // when it joins its queue
	rank  int           // among the frames that are ready together
}

// runTwin returns the twin after all that happens before end, with its postcards sorted.
func runTwin(table *postcard.Timetable, options sim.Options, end time.Duration) *twin {
	const begin = -5 * tick // before any clock reads 0
	net := table.Plan.Network
	w := &twin{
		released: map[[2]int]postcard.Seq{},
		table:    table,
		net:      net,
		clocks:   options.Clocks,
		fault:    options.Faults[0],
		end:      end,
		queues:   make([][topo.Queues][]twinFrame, len(net.Links)),
		freeAt:   slices.Repeat([]time.Duration{begin}, len(net.Links)),
	}
	w.cables = w.cablesFromGrandmaster()
	for now := begin; now < end; now += tick {
		w.refillPolicer()
		w.release(now)
		slices.SortStableFunc(w.coming, func(a, b twinFrame) int {
			return cmp.Or(cmp.Compare(a.ready, b.ready), cmp.Compare(a.rank, b.rank))
		})
		for len(w.coming) > 0 && w.coming[0].ready == now {
			if !w.isFiltered(w.coming[0], now) {
				w.enqueue(w.coming[0])
			}
			w.coming = w.coming[1:]
		}
		for port := range topo.LinkID(len(net.Links)) {
			w.serve(port, now)
		}
	}
	slices.SortFunc(w.cards, byPointAndFrame)
	slices.SortFunc(w.offRoute, byPortAndTime)
	return w
}

func (w *twin) localTime(node topo.NodeID, now time.Duration) time.Duration {
	local := now + w.clocks[node].Offset
	if w.fault.Kind == sim.Step && now >= w.fault.From+w.cables[node]*w.fault.Lag {
		local += w.fault.Size
	}
	return local
}

// release has each talker hand over the frames that are due by its clock.
func (w *twin) release(now time.Duration) {
	for id, flow := range w.net.Flows {
		for _, hop := range w.table.Plan.Hops[id] {
			if w.net.Links[hop.Link].From != flow.Talker {
				continue
			}
			key := [2]int{id, int(hop.Link)}
			for hop.Start+time.Duration(w.released[key])*flow.Period <= w.localTime(flow.Talker, now) {
				w.sendToQueue(twinFrame{flow: topo.FlowID(id), hop: hop, seq: w.released[key], ready: now, rank: id})
				w.released[key]++
			}
		}
	}
}

func (w *twin) isVictim(f twinFrame) bool {
	return f.flow == w.fault.Flow && f.hop.Link == w.fault.Port
}

func (w *twin) sharesVictimsQueue(f twinFrame) bool {
	return f.hop.Link == w.fault.Port && slices.ContainsFunc(w.table.Plan.Hops[w.fault.Flow], func(h schedule.Hop) bool {
		return h.Link == f.hop.Link && h.Queue == f.hop.Queue
	})
}

func (w *twin) sendToQueue(f twinFrame) {
	if w.fault.Kind == sim.Delay && w.isVictim(f) {
		f.ready += w.fault.Size
	}
	isTie := func(other twinFrame) bool {
		return other.flow == f.flow && other.hop.Link == f.hop.Link && other.ready == f.ready && other.rx != f.rx
	}
	w.hasTie = w.hasTie || slices.ContainsFunc(w.coming, isTie)
	w.coming = append(w.coming, f)
}

func (w *twin) enqueue(f twinFrame) {
	kind := w.fault.Kind
	queue := f.hop.Queue
	joining := []twinFrame{f}
	switch {
	case !w.sharesVictimsQueue(f):
	case kind == sim.Drop && w.isVictim(f):
		joining = nil
	case kind == sim.Misclass:
		queue = w.fault.Queue
	case kind == sim.Behind, kind == sim.Overtake && w.isVictim(f) && w.withheld == nil:
		joining, w.withheld = w.withheld, joining
	case kind == sim.Overtake:
		joining = append(joining, w.withheld...)
		w.withheld = nil
	}
	w.queues[f.hop.Link][queue] = append(w.queues[f.hop.Link][queue], joining...)
}

// serve sends the first frame of the highest queue whose gate stays open for it, if the link is free.
func (w *twin) serve(port topo.LinkID, now time.Duration) {
	if w.isMute(port, now) {
		w.queues[port] = [topo.Queues][]twinFrame{}
	}
	local := w.localTime(w.net.Links[port].From, now)
	slowdown := w.slowdown(port, now)
	for queue := topo.Queues - 1; queue >= 0 && now >= w.freeAt[port]; queue-- {
		waiting := w.queues[port][queue]
		if len(waiting) == 0 {
			continue
		}
		f := waiting[0]
		length := time.Duration(w.net.Flows[f.flow].Size) * byteTime * slowdown
		reckoned := length
		if w.fault.Unaware {
			reckoned /= slowdown
		}
		if !openThroughout(w.gateList(port, now), topo.Queue(queue), local, reckoned) {
			continue
		}
		w.queues[port][queue] = waiting[1:]
		w.freeAt[port] = now + length + tick*slowdown // the gap is one tick
		if node := w.net.Links[port].From; f.rank == offRouteRank {
			row := postcard.Row{Flow: f.flow, Node: node, Out: port, Seq: f.seq, Rx: w.localTime(node, f.rx), Tx: local}
			w.offRoute = append(w.offRoute, row)
			continue
		}
		w.report(f, now, length)
		w.forward(f, now, length)
	}
}

// report makes the postcards of a frame that starts now: its switch's, and its listener's if it arrives before the end.
func (w *twin) report(f twinFrame, now, length time.Duration) {
	link := w.net.Links[f.hop.Link]
	arrives := now + length + link.Propagation
	arrivesInTime := arrives < w.end && !w.isLost(f.hop.Link, now, arrives, arrives)
	for id, point := range w.table.Points {
		card := postcard.Postcard{Point: postcard.PointID(id), Seq: f.seq}
		switch {
		case point.Flow != f.flow:
		case point.Out == f.hop.Link:
			card.Rx, card.Tx = w.stamp(link.From, sim.RxStamp, f.rx, now), w.stamp(link.From, sim.TxStamp, now, now)
			w.cards = append(w.cards, card)
		case point.In == f.hop.Link && point.IsListener() && arrivesInTime:
			card.Rx = w.stamp(link.To, sim.RxStamp, now+link.Propagation, arrives)
			w.cards = append(w.cards, card)
		}
	}
}

// forward sends a frame that starts now towards each of its flow's queues in the far node.
func (w *twin) forward(f twinFrame, now, length time.Duration) {
	link := w.net.Links[f.hop.Link]
	rx := now + link.Propagation
	processing := link.Processing
	if w.acts(sim.Slow, now) && link.To == w.faultyNode() {
		processing += w.fault.Size
	}

	onRoute, offRoute := w.nextHops(f.flow, link, now)
	for i, next := range slices.Concat(onRoute, offRoute) {
		awaited := length
		if slowdown := w.slowdown(f.hop.Link, now); link.CutThrough > 0 && w.slowdown(next.Link, now) >= slowdown {
			awaited = tick * slowdown
		}
		copied := twinFrame{flow: f.flow, hop: next, seq: f.seq, rx: rx, ready: rx + awaited + processing}
		copied.rank = int(f.flow)
		if i >= len(onRoute) {
			copied.rank = offRouteRank
		}
		if !w.isLost(f.hop.Link, now, rx+length, copied.ready) {
			w.sendToQueue(copied)
		}
	}
}

// firstMiss returns the first frame of a listener that, by a complete list of postcards, has not come in time.
func firstMiss(table *postcard.Timetable, id postcard.PointID, cards []postcard.Postcard) postcard.Alarm {
	length := time.Duration(table.Plan.Network.Flows[table.Points[id].Flow].Size) * byteTime
	for seq := postcard.Seq(0); ; seq++ {
		at := slices.IndexFunc(cards, func(card postcard.Postcard) bool { return card.Point == id && card.Seq == seq })
		if at < 0 {
			return postcard.Alarm{Point: id, Seq: seq}
		}
		if arrival := cards[at].Rx + length; arrival > table.Due(id, seq) {
			return postcard.Alarm{Point: id, Seq: seq, Came: true, Arrival: arrival}
		}
	}
}

// firstAlarms returns the first misses that are overdue at the end of a run.
func firstAlarms(
	table *postcard.Timetable, clocks []topo.Clock, cards []postcard.Postcard, end time.Duration,
) []postcard.Alarm {
	var alarms []postcard.Alarm
	for id, point := range table.Points {
		if !point.IsListener() {
			continue
		}
		alarm := firstMiss(table, postcard.PointID(id), cards)
		if table.Due(alarm.Point, alarm.Seq) < end+clocks[point.Node].Offset {
			alarms = append(alarms, alarm)
		}
	}
	table.SortAlarms(alarms)
	return alarms
}

func byPointAndFrame(a, b postcard.Postcard) int {
	return cmp.Or(cmp.Compare(a.Point, b.Point), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.Rx, b.Rx), cmp.Compare(a.Tx, b.Tx))
}

func TestAgreesWithANaiveTwin(t *testing.T) {
	const end = 300 * tick
	compared := 0
	testnet.Check(t, func(t *rapid.T) {
		table, options := drawDisorderlyCase(t)
		simulator := testnet.Must(sim.NewModel(table).Start(options))
		got := postcardsUntil(simulator, end)
		want := runTwin(table, options, end).cards
		slices.SortFunc(got, byPointAndFrame)
		if !slices.Equal(got, want) {
			t.Fatalf("got  %v\nwant %v", got, want)
		}
		compared += len(want)

		wantAlarms := firstAlarms(table, options.Clocks, want, end)
		if !slices.Equal(simulator.Alarms(), wantAlarms) {
			t.Fatalf("alarms: got %v, want %v", simulator.Alarms(), wantAlarms)
		}
	})
	if compared < testnet.Effort(1000, 200) {
		t.Errorf("only %d postcards were compared", compared)
	}
}
