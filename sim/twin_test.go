package sim_test

import (
	"cmp"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// tick divides every time in an unruly case.
const tick = time.Microsecond

func ticks(t *rapid.T, low, high int, label string) time.Duration {
	return time.Duration(rapid.IntRange(low, high).Draw(t, label)) * tick
}

// unrulyCase draws a plan whose gates, queues and periods have nothing to do with its schedule, with clocks that
// disagree and a fault.
func unrulyCase(t *rapid.T) (*postcard.Timetable, sim.Options) {
	plan := testnet.Scheduled(testnet.Network(t)).Plan
	net := plan.Network
	net.Preamble, net.Gap, net.Grid = 0, 125, 0
	for i := range net.Links {
		net.Links[i].Rate, net.Links[i].Propagation = topo.Gbps, ticks(t, 0, 1, "propagation")
		net.Links[i].CutThrough = min(net.Links[i].CutThrough, 1) * 125
		plan.Gates[i] = nil
		for range rapid.SampledFrom([]int{0, 2, 3, 4}).Draw(t, "entries") {
			gates := rapid.SampledFrom([]topo.Gates{0, 0x01, 0x40, 0x80, 0xc1, 0xc1}).Draw(t, "gates")
			plan.Gates[i] = append(plan.Gates[i], topo.GateEntry{Gates: gates, Duration: rapid.SampledFrom([]time.Duration{2, 4, 4, 6}).Draw(t, "entry") * tick})
		}
	}
	for id := range net.Flows {
		flow := &net.Flows[id]
		flow.Size, flow.Deadline = 125*topo.Bytes(rapid.IntRange(1, 4).Draw(t, "size")), ticks(t, 10, 90, "deadline")
		flow.Release, flow.Period = nil, rapid.SampledFrom([]time.Duration{12, 24, 48}).Draw(t, "period")*tick
		for i := range plan.Hops[id] {
			plan.Hops[id][i].Start, plan.Hops[id][i].Queue = ticks(t, 0, 30, "start"), rapid.SampledFrom([]topo.Queue{6, 7, 7}).Draw(t, "queue")
		}
	}
	var options sim.Options
	for range net.Nodes {
		options.Clocks = append(options.Clocks, topo.Clock{Offset: ticks(t, -2, 2, "offset")})
	}
	flow := rapid.IntRange(0, len(net.Flows)-1).Draw(t, "victim")
	options.Faults = []sim.Fault{{
		Kind: rapid.SampledFrom([]sim.Kind{sim.Delay, sim.Drop, sim.Overtake, sim.Behind, sim.Misclass}).Draw(t, "kind"),
		Flow: topo.FlowID(flow), Port: rapid.SampledFrom(plan.Hops[flow]).Draw(t, "hop").Link, Size: ticks(t, 1, 40, "delay"),
	}}
	return testnet.Must(postcard.NewTimetable(plan)), options
}

type twinFrame struct {
	flow, hop int
	seq       postcard.Seq
	rx, ready time.Duration
}

// A twin steps through every tick and looks at everything, with no agenda and no cursors.
type twin struct {
	table   *postcard.Timetable
	options sim.Options
	coming  []twinFrame
	queues  map[topo.LinkID]*[topo.Queues][]twinFrame
	held    []twinFrame
	free    map[topo.LinkID]time.Duration
	cards   []postcard.Postcard
}

func (w *twin) local(node topo.NodeID, now time.Duration) time.Duration {
	return now + w.options.Clocks[node].Offset
}

func (w *twin) send(f twinFrame) {
	if fault := w.options.Faults[0]; fault.Kind == sim.Delay && int(fault.Flow) == f.flow && w.table.Plan.Hops[f.flow][f.hop].Link == fault.Port {
		f.ready += fault.Size
	}
	w.coming = append(w.coming, f)
}

func (w *twin) enqueue(f twinFrame) {
	fault, hop := w.options.Faults[0], w.table.Plan.Hops[f.flow][f.hop]
	isVictim, sameQueue := hop.Link == fault.Port && int(fault.Flow) == f.flow, false
	for _, other := range w.table.Plan.Hops[fault.Flow] {
		sameQueue = sameQueue || hop.Link == fault.Port && other.Link == fault.Port && other.Queue == hop.Queue
	}
	joining := []twinFrame{f}
	switch {
	case fault.Kind == sim.Drop && isVictim:
		joining = nil
	case fault.Kind == sim.Misclass && sameQueue:
		hop.Queue = fault.Queue
	case fault.Kind == sim.Behind && sameQueue, fault.Kind == sim.Overtake && isVictim && w.held == nil:
		joining, w.held = w.held, joining
	case fault.Kind == sim.Overtake && sameQueue:
		joining, w.held = append(joining, w.held...), nil
	}
	w.queues[hop.Link][hop.Queue] = append(w.queues[hop.Link][hop.Queue], joining...)
}

func openThroughout(list topo.GateList, queue topo.Queue, from, length time.Duration) bool {
	for t := from; t < from+length && len(list) > 0; t += tick {
		phase, i := (t+100*list.Cycle())%list.Cycle(), 0
		for ; phase >= list[i].Duration; i++ {
			phase -= list[i].Duration
		}
		if !list[i].Gates.Open(queue) {
			return false
		}
	}
	return true
}

func (w *twin) serve(port topo.LinkID, now, end time.Duration) {
	plan := w.table.Plan
	link := plan.Network.Links[port]
	for q := topo.Queue(7); q < topo.Queues && now >= w.free[port]; q-- {
		if len(w.queues[port][q]) == 0 {
			continue
		}
		f := w.queues[port][q][0]
		length := time.Duration(plan.Network.Flows[f.flow].Size) * 8
		if !openThroughout(plan.Gates[port], q, w.local(link.From, now), length) {
			continue
		}
		w.queues[port][q], w.free[port] = w.queues[port][q][1:], now+length+tick
		for id, point := range w.table.Points {
			if card := (postcard.Postcard{Point: postcard.PointID(id), Seq: f.seq}); int(point.Flow) == f.flow && point.Out == port {
				card.Rx, card.Tx = w.local(link.From, f.rx), w.local(link.From, now)
				w.cards = append(w.cards, card)
			} else if int(point.Flow) == f.flow && point.In == port && point.IsListener() && now+length+link.Propagation < end {
				card.Rx = w.local(link.To, now+link.Propagation)
				w.cards = append(w.cards, card)
			}
		}
		if link.CutThrough > 0 {
			length = tick
		}
		for i, next := range plan.Hops[f.flow] {
			if plan.Network.Links[next.Link].From == link.To {
				w.send(twinFrame{f.flow, i, f.seq, now + link.Propagation, now + length + link.Propagation + link.Processing})
			}
		}
	}
}

func runTwin(table *postcard.Timetable, options sim.Options, end time.Duration) []postcard.Postcard {
	const begin = -5 * tick
	net := table.Plan.Network
	w := twin{table: table, options: options, queues: map[topo.LinkID]*[topo.Queues][]twinFrame{}, free: map[topo.LinkID]time.Duration{}}
	for port := range topo.LinkID(len(net.Links)) {
		w.queues[port], w.free[port] = new([topo.Queues][]twinFrame), begin
	}
	for now := begin; now < end; now += tick {
		for id, flow := range net.Flows {
			for i, hop := range table.Plan.Hops[id] {
				if since := w.local(flow.Talker, now) - hop.Start; net.Links[hop.Link].From == flow.Talker && since >= 0 && since%flow.Period == 0 {
					w.send(twinFrame{id, i, postcard.Seq(since / flow.Period), 0, now})
				}
			}
		}
		slices.SortStableFunc(w.coming, func(a, b twinFrame) int { return cmp.Or(cmp.Compare(a.ready, b.ready), a.flow-b.flow) })
		for ; len(w.coming) > 0 && w.coming[0].ready == now; w.coming = w.coming[1:] {
			w.enqueue(w.coming[0])
		}
		for port := range topo.LinkID(len(net.Links)) {
			w.serve(port, now, end)
		}
	}
	return w.cards
}

func sorted(cards []postcard.Postcard) []postcard.Postcard {
	slices.SortFunc(cards, func(a, b postcard.Postcard) int {
		return cmp.Or(cmp.Compare(a.Point, b.Point), cmp.Compare(a.Seq, b.Seq))
	})
	return cards
}

// firstAlarms works them out from a complete list of postcards.
func firstAlarms(table *postcard.Timetable, options sim.Options, cards []postcard.Postcard, end time.Duration) (alarms []postcard.Alarm) {
	for id, point := range table.Points {
		for alarm := (postcard.Alarm{Point: postcard.PointID(id)}); point.IsListener(); alarm.Seq++ {
			at := slices.IndexFunc(cards, func(c postcard.Postcard) bool { return c.Point == alarm.Point && c.Seq == alarm.Seq })
			due := table.Due(alarm.Point, alarm.Seq)
			if at >= 0 {
				arrival := cards[at].Rx + time.Duration(table.Plan.Network.Flows[point.Flow].Size)*8
				if arrival <= due {
					continue
				}
				alarm.Came, alarm.Arrival = true, arrival
			}
			if due < end+options.Clocks[point.Node].Offset {
				alarms = append(alarms, alarm)
			}
			break
		}
	}
	table.SortAlarms(alarms)
	return alarms
}

func TestAgreesWithANaiveTwin(t *testing.T) {
	const end = 300 * tick
	compared := 0
	testnet.Check(t, func(t *rapid.T) {
		table, options := unrulyCase(t)
		simulator := testnet.Must(sim.NewModel(table).Start(options))
		var got []postcard.Postcard
		simulator.Run(end, func(card postcard.Postcard) { got = append(got, card) })
		want := runTwin(table, options, end)
		if compared += len(want); !slices.Equal(sorted(got), sorted(want)) {
			t.Fatalf("got  %v\nwant %v", got, want)
		}
		if got, want := simulator.Alarms(), firstAlarms(table, options, want, end); !slices.Equal(got, want) {
			t.Fatalf("alarms: got %v, want %v", got, want)
		}
	})
	if compared < 1000 {
		t.Errorf("only %d postcards were compared", compared)
	}
}

// Collect jumps over the repeats of a steady state, and Run does not.
func TestARestartLeavesNothingOfTheRunBefore(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table, unruly := unrulyCase(t)
		model, end := sim.NewModel(table), ticks(t, 1, 300, "end")
		run := func(s *sim.Simulator) (cards []postcard.Postcard, alarms []postcard.Alarm, stats []sim.FlowStats) {
			s.Run(end, func(card postcard.Postcard) { cards = append(cards, card) })
			return cards, s.Alarms(), s.Stats()
		}
		used := testnet.Must(model.Start(unruly))
		for _, options := range []sim.Options{{}, unruly, {}} {
			run(used)
			if err := used.Restart(options); err != nil {
				t.Fatal(err)
			}
			cards, alarms, stats := run(used)
			wantCards, wantAlarms, wantStats := run(testnet.Must(model.Start(options)))
			if !slices.Equal(cards, wantCards) || !slices.Equal(alarms, wantAlarms) || !slices.Equal(stats, wantStats) {
				t.Fatalf("got %v, want %v", cards, wantCards)
			}
		}
	})
}

func TestCollectSeesWhatARunSees(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table, options := unrulyCase(t)
		if rapid.Bool().Draw(t, "without gates") {
			clear(table.Plan.Gates)
		}
		model := sim.NewModel(table)
		jumping, walking := testnet.Must(model.Start(options)), testnet.Must(model.Start(options))
		for range 2 {
			request := postcard.Request{From: jumping.Now() + ticks(t, 5000, 30_000, "wait")}
			request.To = request.From + 50*tick
			for id := range table.Points {
				request.Points = append(request.Points, postcard.PointID(id))
			}
			var want []postcard.Postcard
			walking.Run(request.From, nil)
			walking.Run(request.To, func(card postcard.Postcard) {
				if !slices.ContainsFunc(want, func(c postcard.Postcard) bool { return c.Point == card.Point }) {
					want = append(want, card)
				}
			})
			got := testnet.Must(jumping.Collect(request))
			if !slices.Equal(got, want) || !slices.Equal(jumping.Alarms(), walking.Alarms()) || !reflect.DeepEqual(jumping.Stats(), walking.Stats()) {
				t.Fatalf("got  %v %v %v\nwant %v %v %v", got, jumping.Alarms(), jumping.Stats(), want, walking.Alarms(), walking.Stats())
			}
		}
	})
}
