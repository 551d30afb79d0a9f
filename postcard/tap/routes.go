package tap

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// An end is one end of a link.
type end struct {
	link topo.LinkID
	side postcard.Side
}

// A passage is a flow's hop over one link. Where it speaks of frames, those are the beats of the flow's rhythm.
type passage struct {
	hop         *schedule.Hop
	period      time.Duration
	propagation time.Duration
	// pattern is the number of frames after which the flow's times repeat.
	pattern int64
	// span is the time that they take, and starts has when each does if the flow has parts.
	span   time.Duration
	starts []time.Duration
	// savedBySize is how much earlier than planned the flow's smallest frame may start.
	savedBySize time.Duration
	// upstream is the hop before, or nil at the talker.
	upstream *passage
	// index counts all passages of the plan.
	index int
}

// planned returns when the first bit of a frame is due at one side of the link. The number may be negative.
func (p *passage) planned(seq int64, side postcard.Side) time.Duration {
	inPattern := cyclic.Mod(seq, p.pattern)
	at := p.lasting(seq - inPattern)
	if len(p.starts) > 0 {
		at += p.starts[inPattern]
	} else {
		at += p.hop.StartOf(inPattern, p.period)
	}
	if side == postcard.Ingress {
		at += p.propagation
	}
	return at
}

// lasting returns the time of so many periods. It is exact for whole patterns, even if the period is rounded.
func (p *passage) lasting(periods int64) time.Duration {
	return time.Duration(periods/p.pattern)*p.span + time.Duration(periods%p.pattern)*p.period
}

// nearest returns the frame that is planned closest to a time, and how late that frame would be.
func (p *passage) nearest(at time.Duration, side postcard.Side) (seq int64, lag time.Duration) {
	seq = int64(cyclic.Floor(at-p.planned(0, side)+p.period/2, p.period) / p.period)
	if len(p.starts) > 0 {
		first := int64(cyclic.Floor(at-p.planned(0, side), p.span)/p.span) * p.pattern
		seq = first + int64(sort.Search(len(p.starts), func(i int) bool { return p.planned(first+int64(i), side) > at }))
	}
	lag = at - p.planned(seq, side)
	if p.pattern == 1 && len(p.starts) == 0 {
		return seq, lag
	}
	for _, other := range [...]int64{seq - 1, seq + 1} {
		if otherLag := at - p.planned(other, side); otherLag.Abs() < lag.Abs() {
			seq, lag = other, otherLag
		}
	}
	return seq, lag
}

// endsUpTo returns the ends that a frame has passed when it is at one side of the link, that one included.
func (p *passage) endsUpTo(side postcard.Side) []end {
	ends := []end{{link: p.hop.Link, side: postcard.Egress}}
	if side == postcard.Ingress {
		ends = append(ends, end{link: p.hop.Link, side: side})
	}
	if p.upstream != nil {
		ends = append(ends, p.upstream.endsUpTo(postcard.Ingress)...)
	}
	return ends
}

// repeat returns the time after which the flow's times repeat.
func (p *passage) repeat() time.Duration { return p.span }

// routes finds the passages of a plan.
type routes struct {
	// ofFlow has those of each flow, and onLink the flows of each link.
	ofFlow [][]passage
	onLink [][]topo.FlowID
	count  int
	// hyperperiod is the time after which all frames and gates repeat, or the plan's cycle if that takes too long.
	hyperperiod time.Duration
}

// newRoutes returns the routes of the stated flows, given the rhythm of each.
func newRoutes(plan *schedule.Plan, rhythms []rhythm) *routes {
	net := plan.Network
	r := &routes{ofFlow: make([][]passage, len(rhythms)), onLink: make([][]topo.FlowID, len(net.Links))}
	for id, flow := range net.StatedFlows() {
		beats := rhythms[id]
		feeders, _ := net.Feeders(*flow.Flow, plan.Route(flow.First)) // a timetable's routes are whole
		passages := make([]passage, len(feeders))
		for i, feeder := range feeders {
			hop := &plan.Hops[flow.First][i]
			passages[i] = passage{
				hop:         hop,
				period:      beats.period,
				propagation: net.Links[hop.Link].Propagation,
				pattern:     plan.PatternLength(flow.First),
				index:       r.count,
			}
			passages[i].span = time.Duration(passages[i].pattern) * net.Flows[flow.First].Period
			if flow.End-flow.First > 1 {
				for part := flow.First + topo.FlowID(beats.lead); part < flow.End; part += topo.FlowID(beats.frames) {
					passages[i].starts = append(passages[i].starts, plan.Hops[part][i].Start)
				}
				passages[i].pattern = int64(len(passages[i].starts))
			}
			if feeder != topo.FromTalker {
				passages[i].upstream = &passages[feeder]
			}
			r.count++
			r.onLink[hop.Link] = append(r.onLink[hop.Link], topo.FlowID(id))
		}
		for i := range passages {
			passages[i].savedBySize = savedBySize(net, &net.Flows[flow.First], &passages[i])
		}
		r.ofFlow[id] = passages
	}
	r.hyperperiod = r.commonMultiple(plan)
	return r
}

func savedBySize(net *topo.Network, flow *topo.Flow, p *passage) (saved time.Duration) {
	for ; p.upstream != nil; p = p.upstream {
		in, out := p.upstream.hop.Link, p.hop.Link
		saved += net.Forwarding(in, out, flow.Size) - net.Forwarding(in, out, flow.SmallestSize())
	}
	return saved
}

func (r *routes) commonMultiple(plan *schedule.Plan) time.Duration {
	var cycles []time.Duration
	for _, passages := range r.ofFlow {
		cycles = append(cycles, passages[0].repeat())
	}
	for _, list := range plan.Gates {
		cycles = append(cycles, max(list.Cycle(), 1))
	}
	multiple := time.Nanosecond
	for _, cycle := range cycles {
		var fits bool
		if multiple, fits = cyclic.LCM(multiple, cycle, topo.MaxTime); !fits {
			return plan.Cycle()
		}
	}
	return multiple
}

// find returns a flow's passage over a link, or nil if its route does not take the link.
func (r *routes) find(flow topo.FlowID, link topo.LinkID) *passage {
	passages := r.ofFlow[flow]
	for i := range passages {
		if passages[i].hop.Link == link {
			return &passages[i]
		}
	}
	return nil
}
