package schedule_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// This file is the naive twin of the scheduling of messages. It tries every route and every time for every frame, in
// networks so small that all times are a few ticks of 1 µs.

const (
	tick = time.Microsecond
	// bytesPerTick is what a fast link sends in a tick. A slow one takes two.
	bytesPerTick = 125
	// tinyCycle is a multiple of every period of a tiny network, in ticks.
	tinyCycle = 48
)

// A tinyNetwork has the talkers a and b and the listener z. From the switch S, one route leads straight to z, and
// perhaps another by the switch T.
type tinyNetwork struct {
	*topo.Network
	routes map[topo.NodeID][]topo.Route // by talker
}

func randomTinyNetwork(rng *rand.Rand) tinyNetwork {
	net := &topo.Network{Name: "tiny", Grid: tick, Margin: seeded.Pick(rng, []time.Duration{0, 0, tick})}
	a, b, z := net.AddNode(topo.Node{Name: "a"}), net.AddNode(topo.Node{Name: "b"}), net.AddNode(topo.Node{Name: "z"})
	s := net.AddNode(topo.Node{Name: "S", Switch: true})
	cable := func(from, to topo.NodeID) topo.LinkID {
		net.AddCable(topo.Link{From: from, To: to, Rate: seeded.Pick(rng, []topo.Rate{topo.Gbps, topo.Gbps, topo.Gbps / 2})})
		return topo.LinkID(len(net.Links) - 2)
	}

	onward := []topo.Route{{cable(s, z)}}
	if rng.IntN(4) == 0 {
		t := net.AddNode(topo.Node{Name: "T", Switch: true})
		onward = append(onward, topo.Route{cable(s, t), cable(t, z)})
	}
	tiny := tinyNetwork{Network: net, routes: map[topo.NodeID][]topo.Route{}}
	for _, talker := range []topo.NodeID{a, b} {
		first := cable(talker, s)
		for _, rest := range onward {
			tiny.routes[talker] = append(tiny.routes[talker], append(topo.Route{first}, rest...))
		}
	}

	for i := range 2 {
		flow := randomTinyFlow(rng)
		flow.Name, flow.Talker, flow.Listeners = fmt.Sprint("f", i), seeded.Pick(rng, []topo.NodeID{a, b}), []topo.NodeID{z}
		net.Flows = append(net.Flows, flow)
	}
	return tiny
}

func randomTinyFlow(rng *rand.Rand) topo.Flow {
	flow := topo.Flow{
		Size:     bytesPerTick * seeded.Pick(rng, []topo.Bytes{1, 1, 2}),
		Period:   tick * seeded.Pick(rng, []time.Duration{4, 6, 8, 12, 12, 16, 24}),
		Deadline: tick * seeded.Between(rng, time.Duration(6), 24),
		Queue:    7,
	}
	switch rng.IntN(5) {
	case 0:
		flow.SetFrequency(3, 16*tick)
	case 1, 2:
		flow.Frames = 2 + rng.IntN(2)
	case 3: // a frame of two ticks, and a last one of one
		flow.Size = 2 * bytesPerTick
		flow.Message = 3*bytesPerTick - 2*22
	}
	if rng.IntN(4) == 0 {
		flow.MinSize = bytesPerTick
	}
	if rng.IntN(6) == 0 {
		flow.Jitter = new(tick * time.Duration(rng.IntN(4)))
	}
	if rng.IntN(4) == 0 {
		flow.Release = &topo.Release{Latest: tick * time.Duration(rng.IntN(3))}
	}
	return flow
}

// A tinyCalendar has, by link, a bit for each tick of the cycle that a window takes.
type tinyCalendar [10]uint64

func (c *tinyCalendar) mark(link topo.LinkID, from, to, period int) {
	for repeat := 0; repeat < tinyCycle; repeat += period {
		for t := from; t < to; t++ {
			c[link] |= 1 << ((t + repeat + tinyCycle) % tinyCycle)
		}
	}
}

func (c *tinyCalendar) meets(other *tinyCalendar) bool {
	for link := range c {
		if c[link]&other[link] != 0 {
			return true
		}
	}
	return false
}

func ticks(t time.Duration) int { return int(t / tick) }

// hasSchedule reports whether the two flows can be sent so that their windows keep apart.
func (n tinyNetwork) hasSchedule() bool {
	seconds := n.everyWay(&n.Flows[1])
	for _, first := range n.everyWay(&n.Flows[0]) {
		for i := range seconds {
			if !first.meets(&seconds[i]) {
				return true
			}
		}
	}
	return false
}

// everyWay returns the windows of each way to send a flow in an empty network.
func (n tinyNetwork) everyWay(flow *topo.Flow) (ways []tinyCalendar) {
	span, periods := flow.Repeat()
	var extend func(sends []int)
	extend = func(sends []int) {
		if len(sends) == flow.PartCount() {
			for _, route := range n.routes[flow.Talker] {
				if windows, works := n.send(flow, route, sends); works {
					ways = append(ways, windows)
				}
			}
			return
		}
		if periods > 1 {
			extend(append(sends, sends[0]+len(sends)*ticks(span)/periods))
			return
		}
		for next := sends[len(sends)-1] + 1; next < sends[0]+ticks(span); next++ {
			extend(append(sends, next))
		}
	}
	for offset := range ticks(span) {
		if flow.Release == nil || offset <= ticks(flow.Release.Latest) {
			extend([]int{offset})
		}
	}
	return ways
}

// send follows each frame, at its smallest and largest size, and reports whether the flow keeps to all that it asks.
func (n tinyNetwork) send(flow *topo.Flow, route topo.Route, sends []int) (windows tinyCalendar, works bool) {
	span, periods := flow.Repeat()
	frames := flow.FramesPerPeriod()
	margin := ticks(n.Margin)
	var wire tinyCalendar
	earliest, latest := time.Hour, -time.Hour // of the arrivals, against the period
	for i, sent := range sends {
		large := flow.FrameSize(i % frames)
		small := large
		if flow.MinSize > 0 {
			small = flow.MinSize
		}

		smallAt, largeAt := sent, sent
		for _, link := range route {
			from := smallAt
			smallAt += ticks(n.Links[link].Rate.Time(small))
			largeAt += ticks(n.Links[link].Rate.Time(large))
			var own tinyCalendar
			own.mark(link, from, largeAt, ticks(span))
			needed := largeAt - from
			if !flow.HasParts() {
				needed += 2 * margin
			}
			if own.meets(&wire) || needed > ticks(span) {
				return windows, false
			}
			wire[link] |= own[link]
			windows.mark(link, from-margin, largeAt+margin, ticks(span))
		}

		if largeAt-sends[i-i%frames] > ticks(flow.Deadline) {
			return windows, false
		}
		if i%frames == frames-1 {
			begins := span * time.Duration(i/frames) / time.Duration(periods)
			earliest = min(earliest, time.Duration(smallAt)*tick-begins)
			latest = max(latest, time.Duration(largeAt)*tick-begins)
		}
	}
	return windows, n.keepsOrder(flow, route, sends) && (flow.Jitter == nil || latest-earliest <= *flow.Jitter)
}

// keepsOrder reports whether no frame overtakes the one before, which may have crossed a link by then.
func (n tinyNetwork) keepsOrder(flow *topo.Flow, route topo.Route, sends []int) bool {
	span, _ := flow.Repeat()
	frames := flow.FramesPerPeriod()
	for i, ahead := range sends {
		behind := sends[(i+1)%len(sends)] + (i+1)/len(sends)*ticks(span)
		for _, link := range route {
			if behind <= ahead {
				return false
			}
			ahead += ticks(n.Links[link].Rate.Time(flow.FrameSize(i % frames)))
			behind += ticks(n.Links[link].Rate.Time(flow.FrameSize((i + 1) % frames)))
		}
	}
	return true
}

// Under SAT no search goes on without end, so an answer that is undecided comes at once.
func TestMessagesAgreeWithBruteForce(t *testing.T) {
	type outcome struct {
		status schedule.Status
		exists bool
	}
	outcomes := map[outcome]int{}
	cases := testnet.Effort(300, 40)
	for number := range cases {
		tiny := randomTinyNetwork(seeded.Stream(1, "tiny", number))
		result := build(tiny.Network, schedule.Options{Solver: schedule.SAT})
		exists := tiny.hasSchedule()
		if result.Status == schedule.Infeasible && exists || result.Status == schedule.Scheduled && !exists {
			t.Fatalf("network %d is %s, unlike by brute force: %+v\n%+v", number, result.Status, result.Conflict, tiny.Network)
		}
		if result.Status == schedule.Scheduled {
			wantValidPlan(t, result)
		}
		outcomes[outcome{result.Status, exists}]++
	}

	t.Logf("%+v", outcomes)
	found, refuted := outcomes[outcome{schedule.Scheduled, true}], outcomes[outcome{schedule.Infeasible, false}]
	if found < cases/8 || refuted < cases/8 || found+refuted < cases*3/4 {
		t.Errorf("too few cases are decided: %+v", outcomes)
	}
}
