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

// This is what the naive twin knows of the faults of plants. Where the simulator changes its model as a fault begins
// and ends, the twin asks for each frame whether the fault acts.

// drawPlantCase draws a disorderly case whose fault is one of plants. A stale list has no twin, and tests of its own.
func drawPlantCase(t *rapid.T) (*postcard.Timetable, sim.Options) {
	table, options := drawDisorderlyCase(t)
	net := table.Plan.Network
	model := sim.NewModel(table)
	kinds := slices.DeleteFunc(sim.PlantKinds(), func(kind sim.Kind) bool { return kind == sim.Stale })

	anyFault := rapid.Custom(func(t *rapid.T) sim.Fault {
		// Rapid favours small numbers, and a permutation gives each kind its turn all the same.
		f := sim.Fault{Kind: rapid.Permutation(kinds).Draw(t, "kinds")[len(kinds)/2]}
		f.Flow = topo.FlowID(rapid.IntRange(0, len(net.Flows)-1).Draw(t, "flow"))
		f.Port = rapid.SampledFrom(table.Plan.Hops[f.Flow][1:]).Draw(t, "hop").Link
		f.Size = drawTicks(t, 1, 20, "size")
		if f.Kind != sim.Slow && rapid.Bool().Draw(t, "negative") {
			f.Size = -f.Size
		}
		f.Rate = rapid.SampledFrom([]topo.Rate{50 * topo.Mbps, 250 * topo.Mbps, 500 * topo.Mbps}).Draw(t, "rate")
		f.Unaware = rapid.Bool().Draw(t, "unaware")
		f.Limit = bytesPerTick * topo.Bytes(rapid.IntRange(1, 3).Draw(t, "limit"))
		f.WrongPort = rapid.SampledFrom(portsOf(net, net.Links[f.Port].From)).Draw(t, "wrong port")
		f.Lag = drawTicks(t, 0, 30, "lag")
		f.Only = rapid.SampledFrom([]sim.Stamp{"", sim.RxStamp, sim.TxStamp}).Draw(t, "only")
		f.From = drawTicks(t, 1, 100, "from")
		if f.Kind != sim.Step {
			f.For = rapid.SampledFrom([]time.Duration{0, 3, 40, 90}).Draw(t, "for") * tick
		}
		return f
	})
	suitsItsPlace := func(f sim.Fault) bool {
		_, err := model.Start(sim.Options{Faults: []sim.Fault{f}})
		return err == nil
	}
	options.Faults = []sim.Fault{anyFault.Filter(suitsItsPlace).Draw(t, "fault")}

	// Without gates more frames get as far as the fault. A wrong cycle needs its own port's.
	if rapid.Bool().Draw(t, "few gates") {
		for port := range table.Plan.Gates {
			if topo.LinkID(port) != options.Faults[0].Port {
				table.Plan.Gates[port] = nil
			}
		}
	}
	return table, options
}

func portsOf(net *topo.Network, node topo.NodeID) (ports []topo.LinkID) {
	for id, link := range net.Links {
		if link.From == node {
			ports = append(ports, topo.LinkID(id))
		}
	}
	return ports
}

// actsWithin reports whether the fault is of a kind, and acts at any time from first to last.
func (w *twin) actsWithin(kind sim.Kind, first, last time.Duration) bool {
	f := w.fault
	return f.Kind == kind && f.From <= last && (f.For == 0 || first < f.From+f.For)
}

func (w *twin) acts(kind sim.Kind, now time.Duration) bool { return w.actsWithin(kind, now, now) }

func (w *twin) faultyNode() topo.NodeID { return w.net.Links[w.fault.Port].From }

func (w *twin) isFaultyCable(port topo.LinkID) bool {
	a, b := w.net.Links[port], w.net.Links[w.fault.Port]
	joinsSameNodes := a.From == b.From && a.To == b.To || a.From == b.To && a.To == b.From
	return joinsSameNodes && a.Cable == b.Cable
}

// isMute reports whether a port discards all that it has.
func (w *twin) isMute(port topo.LinkID, now time.Duration) bool {
	return w.acts(sim.Down, now) && w.isFaultyCable(port) ||
		w.acts(sim.Reboot, now) && w.net.Links[port].From == w.faultyNode()
}

// isLost reports whether an outage loses a frame between its start on a link and when the far node is done with it.
func (w *twin) isLost(port topo.LinkID, start, lastBitIn, done time.Duration) bool {
	return w.isFaultyCable(port) && w.actsWithin(sim.Down, start, min(lastBitIn, done)) ||
		w.net.Links[port].To == w.faultyNode() && w.actsWithin(sim.Reboot, start, done)
}

// slowdown returns how many times as long as at 1 Gb/s a byte takes on a link.
func (w *twin) slowdown(port topo.LinkID, now time.Duration) time.Duration {
	if w.acts(sim.Speed, now) && w.isFaultyCable(port) {
		return time.Duration(topo.Gbps / w.fault.Rate)
	}
	return 1
}

// gateList returns the list that a port runs. A wrong cycle is laid out tick by tick.
func (w *twin) gateList(port topo.LinkID, now time.Duration) topo.GateList {
	planned := w.table.Plan.Gates[port]
	if !w.acts(sim.WrongCycle, now) || port != w.fault.Port {
		return planned
	}
	var ticks topo.GateList
	for _, entry := range planned {
		for range entry.Duration / tick {
			ticks = append(ticks, topo.GateEntry{Gates: entry.Gates, Duration: tick})
		}
	}
	want := len(ticks) + int(w.fault.Size/tick)
	for len(ticks) < want {
		ticks = append(ticks, ticks[len(ticks)-1])
	}
	return ticks[:want]
}

// isFiltered reports whether a frame that comes to its port now is discarded.
func (w *twin) isFiltered(f twinFrame, now time.Duration) bool {
	size := w.net.Flows[f.flow].Size
	switch {
	case w.isMute(f.hop.Link, now):
		return true
	case w.acts(sim.MaxSDU, now):
		return f.hop.Link == w.fault.Port && size > w.fault.Limit
	case w.acts(sim.Policer, now) && w.isVictim(f):
		bits := 8 * int64(size)
		if w.bitsOwed+bits > 2*bits {
			return true
		}
		w.bitsOwed += bits
	}
	return false
}

// refillPolicer gives the policer the tokens of one tick.
func (w *twin) refillPolicer() { w.bitsOwed = max(w.bitsOwed-int64(w.fault.Rate/topo.Mbps), 0) }

// nextHops returns the hops on which the far node of a link forwards a flow whose frame starts on that link now.
func (w *twin) nextHops(flow topo.FlowID, in topo.Link, now time.Duration) (onRoute, offRoute []schedule.Hop) {
	isStruck := flow == w.fault.Flow && in.To == w.faultyNode()
	for _, port := range portsOf(w.net, in.To) {
		at := slices.IndexFunc(w.table.Plan.Hops[flow], func(h schedule.Hop) bool { return h.Link == port })
		isVictim := isStruck && port == w.fault.Port
		switch {
		case at < 0:
			leadsBack := w.net.Links[port].To == in.From && w.net.Links[port].Cable == in.Cable
			isFlooded := w.acts(sim.Flood, now) && !leadsBack
			if isStruck && (isFlooded || w.acts(sim.Misroute, now) && port == w.fault.WrongPort) {
				offRoute = append(offRoute, schedule.Hop{Link: port, Queue: w.net.Flows[flow].Queue})
			}
		case isVictim && w.acts(sim.Misroute, now):
		case isVictim && w.acts(sim.Duplicate, now):
			onRoute = append(onRoute, w.table.Plan.Hops[flow][at], w.table.Plan.Hops[flow][at])
		default:
			onRoute = append(onRoute, w.table.Plan.Hops[flow][at])
		}
	}
	return onRoute, offRoute
}

// cablesFromGrandmaster returns, by node, how many cables lie between it and the faulty node.
func (w *twin) cablesFromGrandmaster() []time.Duration {
	cables := slices.Repeat([]time.Duration{1000}, len(w.net.Nodes))
	cables[w.faultyNode()] = 0
	for range w.net.Nodes {
		for _, link := range w.net.Links {
			cables[link.To] = min(cables[link.To], cables[link.From]+1)
		}
	}
	return cables
}

// stamp returns the timestamp that a node reports at some time, of something that happened at another.
func (w *twin) stamp(node topo.NodeID, which sim.Stamp, happened, reported time.Duration) time.Duration {
	local := w.localTime(node, happened)
	if w.acts(sim.Stamps, reported) && node == w.faultyNode() && (w.fault.Only == "" || w.fault.Only == which) {
		return local + w.fault.Size
	}
	return local
}

func byPortAndTime(a, b postcard.Row) int {
	return cmp.Or(cmp.Compare(a.Out, b.Out), cmp.Compare(a.Tx, b.Tx))
}

func TestFaultsOfPlantsAgreeWithTheTwin(t *testing.T) {
	const end = 300 * tick
	felt := map[sim.Kind]int{}
	testnet.Check(t, func(t *rapid.T) {
		table, options := drawPlantCase(t)
		model := sim.NewModel(table)
		var offRoute []postcard.Row
		options.OffRoute = func(row postcard.Row) { offRoute = append(offRoute, row) }
		simulator := testnet.Must(model.Start(options))
		got := postcardsUntil(simulator, end)
		want := runTwin(table, options, end)
		if want.hasTie {
			t.Skip("a fault that passes has let one frame catch up with another")
		}

		slices.SortFunc(got, byPointAndFrame)
		slices.SortFunc(offRoute, byPortAndTime)
		if !slices.Equal(got, want.cards) {
			t.Fatalf("got  %v\nwant %v", got, want.cards)
		}
		if !slices.Equal(offRoute, want.offRoute) {
			t.Fatalf("off the route: got %v, want %v", offRoute, want.offRoute)
		}

		kind := options.Faults[0].Kind
		hidesArrivals := kind == sim.Speed || kind == sim.Step || kind == sim.Stamps // from firstAlarms
		wantAlarms := firstAlarms(table, options.Clocks, got, end)
		if !hidesArrivals && !slices.Equal(simulator.Alarms(), wantAlarms) {
			t.Fatalf("alarms: got %v, want %v", simulator.Alarms(), wantAlarms)
		}

		healthy := postcardsUntil(testnet.Must(model.Start(sim.Options{Clocks: options.Clocks})), end)
		slices.SortFunc(healthy, byPointAndFrame)
		if !slices.Equal(got, healthy) || len(offRoute) > 0 {
			felt[kind]++
		}
	})
	if len(felt) < testnet.Effort(10, 3) {
		t.Errorf("too few kinds have changed a postcard: %v", felt)
	}
}
