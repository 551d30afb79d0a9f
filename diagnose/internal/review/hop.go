package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one flow's passage over one link. All of its times are those at which a frame starts on that link.
type hop struct {
	*schedule.Hop
	// index is its place among all hops.
	index int
	flow  topo.FlowID
	// parent brings the frame, and is nil at the talker. The children take it on.
	parent   *hop
	children []*hop

	period time.Duration
	// transmission is for how long a frame needs its gate, and occupancy for how long it holds the link.
	transmission, occupancy time.Duration
	// shortest and leastOccupancy are the same for the flow's smallest frame.
	shortest, leastOccupancy time.Duration
	// A frame joins this hop's queue at least reception and at most forwarding after its start on the parent's link.
	// The two differ by the declared processing time, and by what the smallest frame saves.
	reception, forwarding time.Duration
	// lead is how much earlier than planned a frame can start if no switch before it takes any time.
	lead time.Duration

	// sentBy is the point that reports the frame's start, or [postcard.NoPoint] at the talker.
	sentBy postcard.PointID
	// receivedBy is a point that reports its arrival: the listener's if the hop ends at one.
	receivedBy postcard.PointID
	toListener bool
	// delayable says that the plan lets other traffic put the hop's frames off their time.
	delayable bool
}

// addHops builds the tree of each flow from the timetable, whose points come after their upstream.
func (r *Reviewer) addHops() {
	delayable := r.auditor.Delayable()
	for id, point := range r.table.Points {
		pointID := postcard.PointID(id)
		in := r.hopOf(point.Flow, point.In)
		if in == nil {
			in = r.addHop(point.Flow, point.In, nil)
			in.delayable = r.auditor.Disturbed(point.In)
		}
		if in.receivedBy == postcard.NoPoint || point.IsListener() {
			in.receivedBy = pointID
		}
		if point.IsListener() {
			in.toListener = true
			continue
		}
		out := r.addHop(point.Flow, point.Out, in)
		out.sentBy = pointID
		out.delayable = delayable[id]
	}
}

func (r *Reviewer) addHop(flow topo.FlowID, link topo.LinkID, parent *hop) *hop {
	planned := r.table.Plan.Hops[flow]
	at := slices.IndexFunc(planned, func(h schedule.Hop) bool { return h.Link == link })
	size := r.net.Flows[flow].Size
	smallest := r.net.Flows[flow].SmallestSize()
	h := &hop{
		Hop:            &planned[at],
		index:          len(r.hops),
		flow:           flow,
		parent:         parent,
		period:         r.net.Flows[flow].Period,
		transmission:   r.net.Transmission(link, size),
		occupancy:      r.net.Occupancy(link, size),
		shortest:       r.net.Transmission(link, smallest),
		leastOccupancy: r.net.Occupancy(link, smallest),
		sentBy:         postcard.NoPoint,
		receivedBy:     postcard.NoPoint,
	}

	opens, _ := r.net.Window(link, size, h.Start)
	h.lead = h.Start - opens
	if parent != nil {
		in := &r.net.Links[parent.Link]
		h.forwarding = r.net.Forwarding(parent.Link, link, size)
		h.reception = r.net.Forwarding(parent.Link, link, smallest) - in.Processing
		shorterCable := min(in.Propagation, r.cableError)
		h.lead = parent.lead + h.longestPlannedStay() - h.reception + shorterCable
		parent.children = append(parent.children, h)
	}

	r.hops = append(r.hops, h)
	r.ofFlow[flow] = append(r.ofFlow[flow], h)
	r.onLink[link] = append(r.onLink[link], h)
	return h
}

// longestPlannedStay returns the most time that the plan puts between a frame's start on the parent and on this hop.
func (h *hop) longestPlannedStay() time.Duration {
	var longest time.Duration
	for seq := range postcard.Seq(max(len(h.Skews), len(h.parent.Skews), 1)) {
		longest = max(longest, h.planned(seq)-h.parent.planned(seq))
	}
	return longest
}

// hopOf returns a flow's hop on a link, or nil if the link is off its route.
func (r *Reviewer) hopOf(flow topo.FlowID, link topo.LinkID) *hop {
	for _, h := range r.ofFlow[flow] {
		if h.Link == link {
			return h
		}
	}
	return nil
}

// planned returns when a frame should start.
func (h *hop) planned(seq postcard.Seq) time.Duration { return h.StartOf(int64(seq), h.period) }

// lateness returns how much later than planned a frame has started.
func (h *hop) lateness(s stamp) time.Duration { return s.at - h.planned(s.seq) }

// firstFrom returns the first frame that is planned to start at a time or later. Frames count from 0.
func (h *hop) firstFrom(t time.Duration) postcard.Seq {
	periods := cyclic.Floor(t-h.Start, h.period) / h.period
	seq := postcard.Seq(max(periods-1, 0)) // one sooner, since a frame may be skewed off its period
	for h.planned(seq) < t {
		seq++
	}
	return seq
}

// root returns the hop on which the talker sends the frame.
func (h *hop) root() *hop {
	for h.parent != nil {
		h = h.parent
	}
	return h
}

// longestPeriod returns the longest among the flows of a link.
func (r *Reviewer) longestPeriod(link topo.LinkID) time.Duration {
	var longest time.Duration
	for _, h := range r.onLink[link] {
		longest = max(longest, h.period)
	}
	return longest
}

// shortestPeriod returns the shortest among the flows of a link, which must have some.
func (r *Reviewer) shortestPeriod(link topo.LinkID) time.Duration {
	shortest := r.onLink[link][0].period
	for _, h := range r.onLink[link] {
		shortest = min(shortest, h.period)
	}
	return shortest
}
