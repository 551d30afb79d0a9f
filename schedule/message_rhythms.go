package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// This file estimates what room the flows on a link leave for a message. A train is a flow's message on one route.

// A rhythm sums up the flows on a link whose times repeat alike: so many periods in a span.
type rhythm struct {
	span     time.Duration
	periods  int
	longest  time.Duration // of the windows of single frames
	widest   topo.FlowID   // the flow that has this window
	busy     time.Duration // the sum of these windows, with one frame of each flow
	messages int           // how many of the flows have several frames in a period
}

// linkRhythms holds the rhythms of each link if every flow takes its best route, the shortest period first.
type linkRhythms [][]rhythm

// add takes in a flow on a route.
func (r linkRhythms) add(id topo.FlowID, t *train) {
	span, periods := t.flow.Repeat()
	for i, link := range t.route {
		own := rhythm{span: span, periods: periods}
		at, known := slices.BinarySearchFunc(r[link], own, byRhythmPeriod)
		if !known {
			r[link] = slices.Insert(r[link], at, own)
		}
		opens, shuts := t.window(&t.full, i, 0)
		shared := &r[link][at]
		shared.busy += shuts - opens
		if t.frames > 1 {
			shared.messages++
		}
		if shuts-opens > shared.longest {
			shared.longest = shuts - opens
			shared.widest = id
		}
	}
}

func (r rhythm) period() time.Duration { return r.span / time.Duration(r.periods) }

func byRhythmPeriod(a, b rhythm) int {
	return cmp.Or(cmp.Compare(a.period(), b.period()), cmp.Compare(a.periods, b.periods), cmp.Compare(a.span, b.span))
}

// mostMessages returns the most flows with several frames in a period that one of a route's links carries.
func (r linkRhythms) mostMessages(route topo.Route) (most int) {
	for _, link := range route {
		messages := 0
		for _, each := range r[link] {
			messages += each.messages
		}
		most = max(most, messages)
	}
	return most
}

// room estimates how long a window may be that a flow of some rhythm wants on a link once in every stride.
func (r linkRhythms) room(link topo.LinkID, own rhythm, stride time.Duration) time.Duration {
	room := stride
	load := 0.0 // the share of the time that the rhythms so far take
	for _, other := range r[link] {
		// Messages that repeat alike keep their distance, so they can pass one after the other.
		if other.span == own.span && other.messages > 0 {
			continue
		}
		// The two flows' frames meet in every phase that is a multiple of the step.
		phases, _ := cyclic.LCM(time.Duration(own.periods), time.Duration(other.periods), topo.MaxTime)
		step := cyclic.GCD(cyclic.GCD(own.span, other.span), stride) / phases
		load += float64(other.busy) / float64(other.period())
		room = min(room, step-max(other.longest, time.Duration(load*float64(step))))
	}
	return room
}
