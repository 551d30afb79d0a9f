package postcard

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// PointID is an index into [Timetable.Points].
type PointID int32

// NoPoint stands for a talker, which sends no postcards.
const NoPoint PointID = -1

// Point is a place that reports a flow's frames: a switch's port, or a listener. Its times are those of frame 0.
type Point struct {
	Flow topo.FlowID
	Node topo.NodeID
	// In brings the frame, and Out takes it on. At a listener Out is [topo.NoLink].
	In, Out topo.LinkID
	// Upstream is the point that sends on In.
	Upstream PointID
	Period   time.Duration
	// Release is when the talker sends the frame. Rx and Tx are as on a postcard.
	Release, Rx, Tx time.Duration

	skewed *skewed // nil for a flow whose frames all keep the times of frame 0
}

// skewed holds the hops out of the talker, into a point and out of it.
type skewed struct{ first, in, out schedule.Hop }

// Planned returns a frame's times, which are whole periods after those of frame 0 unless its flow has skews.
func (p *Point) Planned(seq Seq) (release, rx, tx time.Duration) {
	if s := p.skewed; s != nil {
		since := func(hop *schedule.Hop) time.Duration { return hop.StartOf(int64(seq), p.Period) - hop.Start }
		return p.Release + since(&s.first), p.Rx + since(&s.in), p.Tx + since(&s.out)
	}
	elapsed := time.Duration(seq) * p.Period
	return p.Release + elapsed, p.Rx + elapsed, p.Tx + elapsed
}

// IsListener reports whether the frame ends here.
func (p *Point) IsListener() bool { return p.Out == topo.NoLink }

// Reports returns when a frame should cause a postcard here: as it leaves, or as it comes to a listener.
func (p *Point) Reports(seq Seq) time.Duration {
	_, rx, tx := p.Planned(seq)
	if p.IsListener() {
		return rx
	}
	return tx
}

// Timetable is what a plan says that every postcard should read. It must not be changed, and is safe to share.
type Timetable struct {
	Plan *schedule.Plan
	// Points go by flow. A flow's ports come by their distance in hops from the talker, then in the plan's order,
	// and its listeners last. Stored campaigns rely on this order.
	Points []Point
	byPort [][]PointID
	cycle  time.Duration
}

// NewTimetable fails if the plan is malformed or a route is broken.
func NewTimetable(plan *schedule.Plan) (*Timetable, error) {
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	t := &Timetable{Plan: plan, byPort: make([][]PointID, len(plan.Network.Links)), cycle: plan.Cycle()}
	for id, flow := range plan.Network.Flows {
		if err := t.addFlow(topo.FlowID(id)); err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
	}
	return t, nil
}

func (t *Timetable) addFlow(id topo.FlowID) error {
	net, flow, hops := t.Plan.Network, t.Plan.Network.Flows[id], t.Plan.Hops[id]
	feeders, err := net.Feeders(flow, t.Plan.Route(id))
	if err != nil {
		return err
	}
	first, order, depth := schedule.Hop{Start: 3 * topo.MaxTime}, make([]int, len(hops)), make([]int, len(hops))
	for i := range hops {
		for up := feeders[i]; up != topo.FromTalker; up = feeders[up] {
			depth[i]++
		}
		order[i] = i
		if depth[i] == 0 && hops[i].Start < first.Start {
			first = hops[i]
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(depth[a], depth[b]) })

	pointOf := slices.Repeat([]PointID{NoPoint}, len(hops))
	add := func(feeder int, out schedule.Hop) PointID {
		in := net.Links[hops[feeder].Link]
		t.Points = append(t.Points, Point{
			Flow: id, Node: in.To, In: hops[feeder].Link, Out: out.Link, Upstream: pointOf[feeder],
			Period: flow.Period, Release: first.Start, Rx: hops[feeder].Start + in.Propagation, Tx: out.Start,
		})
		if t.Plan.PatternLength(id) > 1 {
			t.Points[len(t.Points)-1].skewed = &skewed{first, hops[feeder], out}
		}
		return PointID(len(t.Points) - 1)
	}
	for _, i := range order {
		if hop := hops[i]; depth[i] > 0 {
			pointOf[i] = add(feeders[i], hop)
			t.byPort[hop.Link] = append(t.byPort[hop.Link], pointOf[i])
		}
	}
	for _, listener := range flow.Listeners {
		add(slices.IndexFunc(hops, func(hop schedule.Hop) bool { return net.Links[hop.Link].To == listener }), schedule.Hop{Link: topo.NoLink})
	}
	return nil
}

// Tolerance returns how far a timestamp may stray and count as on time, unless a user says otherwise: as far as the
// plan lets clocks differ, and at least 200 ns for the noise of timestamps.
func (t *Timetable) Tolerance() time.Duration { return max(200*time.Nanosecond, t.Plan.Network.Margin) }

// AtPort returns the points of the flows that a port forwards. The caller must not change the slice.
func (t *Timetable) AtPort(port topo.LinkID) []PointID { return t.byPort[port] }

// Path returns the points from the first after the talker up to and including end.
func (t *Timetable) Path(end PointID) (path []PointID) {
	for ; end != NoPoint; end = t.Points[end].Upstream {
		path = append(path, end)
	}
	slices.Reverse(path)
	return path
}

// Due returns when a listener must have the last bit of a frame.
func (t *Timetable) Due(listener PointID, seq Seq) time.Duration {
	point := &t.Points[listener]
	release, _, _ := point.Planned(seq)
	return release + t.Plan.Network.Flows[point.Flow].Deadline
}

// Raised returns the first moment at which an alarm's frame is overdue.
func (t *Timetable) Raised(alarm Alarm) time.Duration { return t.Due(alarm.Point, alarm.Seq) + 1 }

// Aftermath returns for how long after a first alarm the others still tell much of its cause: two cycles.
func (t *Timetable) Aftermath() time.Duration { return 2 * t.cycle }

// SortAlarms puts alarms in the order that a [Source] promises.
func (t *Timetable) SortAlarms(alarms []Alarm) {
	slices.SortFunc(alarms, func(a, b Alarm) int {
		return cmp.Or(cmp.Compare(t.Raised(a), t.Raised(b)), cmp.Compare(a.Point, b.Point))
	})
}

// Names returns the names of a point's flow and node, and of the node that it sends to, which is "" at a listener.
func (t *Timetable) Names(id PointID) (flow, node, towards string) {
	net, point := t.Plan.Network, &t.Points[id]
	if !point.IsListener() {
		towards = net.Nodes[net.Links[point.Out].To].Name
	}
	return net.Flows[point.Flow].Name, net.Nodes[point.Node].Name, towards
}
