package postcard

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// timestampNoise is how far we take a timestamp to be from the clock that has taken it, at most.
	timestampNoise = 200 * time.Nanosecond
	// aftermathCycles is the length of [Timetable.Aftermath]. It is a choice of ours.
	aftermathCycles = 2
)

// Timetable is what a plan says that every postcard should read. It must not be changed, and is safe to share.
type Timetable struct {
	Plan *schedule.Plan
	// Points go by flow. A flow's ports come by their distance in hops from the talker, then in the plan's order,
	// and its listeners last. Stored campaigns rely on this order.
	Points []Point

	// byPort has, by link, the points that send on it.
	byPort [][]PointID
	// firstPoint has, by flow, where its points begin, and at its end the number of all points.
	firstPoint []PointID
	// onlyLinkInto has, by node, the link that leads to it if there is just one.
	onlyLinkInto []topo.LinkID
	// cycle is the plan's.
	cycle time.Duration
}

// NewTimetable returns the timetable of a plan. It fails if the plan is malformed or a route is broken.
func NewTimetable(plan *schedule.Plan) (*Timetable, error) {
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	t := &Timetable{Plan: plan, byPort: make([][]PointID, len(plan.Network.Links)), cycle: plan.Cycle()}
	t.onlyLinkInto = onlyLinksInto(plan.Network)
	for id, flow := range plan.Network.Flows {
		t.firstPoint = append(t.firstPoint, PointID(len(t.Points)))
		if err := t.addFlow(topo.FlowID(id)); err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Stated().Name, err)
		}
	}
	t.firstPoint = append(t.firstPoint, PointID(len(t.Points)))
	return t, nil
}

// addFlow adds a point for each hop that leaves a switch, and one for each listener.
func (t *Timetable) addFlow(id topo.FlowID) error {
	net := t.Plan.Network
	flow := net.Flows[id]
	hops := t.Plan.Hops[id]
	if flow.Part != nil && !slices.Equal(t.Plan.Route(id), t.Plan.Route(net.WholeOf(id).First)) {
		return fmt.Errorf("its frame %d does not have the hops of frame 0, in their order", flow.Part.Index)
	}
	// feeders has, for each hop, the index of the hop that brings it the frame.
	feeders, err := net.Feeders(flow, t.Plan.Route(id))
	if err != nil {
		return err
	}
	first := firstHop(hops, feeders)

	// senders has, for each hop, the point that sends on it.
	senders := slices.Repeat([]PointID{NoPoint}, len(hops))
	for _, i := range hopsByDistance(feeders) {
		in := feeders[i]
		if in == topo.FromTalker {
			continue
		}
		senders[i] = t.addPoint(id, senders[in], first, hops[in], hops[i])
		t.byPort[hops[i].Link] = append(t.byPort[hops[i].Link], senders[i])
	}

	for _, listener := range flow.Listeners {
		in := slices.IndexFunc(hops, func(hop schedule.Hop) bool { return net.Links[hop.Link].To == listener })
		t.addPoint(id, senders[in], first, hops[in], schedule.Hop{Link: topo.NoLink})
	}
	return nil
}

// firstHop returns the earliest of the hops that leave the talker.
func firstHop(hops []schedule.Hop, feeders []int) schedule.Hop {
	const afterEveryStart = 3 * topo.MaxTime
	first := schedule.Hop{Start: afterEveryStart}
	for i, hop := range hops {
		if feeders[i] == topo.FromTalker && hop.Start < first.Start {
			first = hop
		}
	}
	return first
}

// hopsByDistance returns the indexes of a flow's hops by how many hops lie before each, and then in the plan's order.
func hopsByDistance(feeders []int) []int {
	order := make([]int, len(feeders))
	distance := make([]int, len(feeders))
	for i := range feeders {
		order[i] = i
		for before := feeders[i]; before != topo.FromTalker; before = feeders[before] {
			distance[i]++
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(distance[a], distance[b]) })
	return order
}

// addPoint adds the point between the hops in and out of a flow, whose talker sends with the hop first.
func (t *Timetable) addPoint(flow topo.FlowID, upstream PointID, first, in, out schedule.Hop) PointID {
	link := t.Plan.Network.Links[in.Link]
	point := Point{
		Flow:     flow,
		Node:     link.To,
		In:       in.Link,
		Out:      out.Link,
		Upstream: upstream,
		Period:   t.Plan.Network.Flows[flow].Period,
		Release:  first.Start,
		Rx:       in.Start + link.Propagation,
		Tx:       out.Start,
	}
	if t.Plan.PatternLength(flow) > 1 || first.Hold != nil {
		point.skewed = &skewedHops{first: first, in: in, out: out}
	}
	t.Points = append(t.Points, point)
	return PointID(len(t.Points) - 1)
}

// Tolerance returns how far a timestamp may stray and count as on time, unless a user says otherwise: as far as the
// plan lets clocks differ, and at least 200 ns for the noise of timestamps.
func (t *Timetable) Tolerance() time.Duration { return max(timestampNoise, t.Plan.Network.Margin) }

// AtPort returns the points of the flows that a port forwards. The caller must not change the slice.
func (t *Timetable) AtPort(port topo.LinkID) []PointID { return t.byPort[port] }

// pointsOf yields the points of a flow.
func (t *Timetable) pointsOf(flow topo.FlowID) iter.Seq2[PointID, *Point] {
	return func(yield func(PointID, *Point) bool) {
		for id := t.firstPoint[flow]; id < t.firstPoint[flow+1]; id++ {
			if !yield(id, &t.Points[id]) {
				return
			}
		}
	}
}

// Path returns the points from the first after the talker up to and including end.
func (t *Timetable) Path(end PointID) (path []PointID) {
	for id := end; id != NoPoint; id = t.Points[id].Upstream {
		path = append(path, id)
	}
	slices.Reverse(path)
	return path
}

// Due returns when a listener must have the last bit of a frame.
func (t *Timetable) Due(listener PointID, seq Seq) time.Duration {
	point := &t.Points[listener]
	release, _, _ := point.Planned(seq)
	return release - point.heldFor(seq) + t.Plan.Network.Flows[point.Flow].Deadline
}

// Raised returns the first moment at which an alarm's frame is overdue.
func (t *Timetable) Raised(alarm Alarm) time.Duration {
	return t.Due(alarm.Point, alarm.Seq) + time.Nanosecond
}

// Aftermath returns for how long after a first alarm the further alarms still tell much of its cause: two cycles.
func (t *Timetable) Aftermath() time.Duration { return aftermathCycles * t.cycle }

// SortAlarms puts alarms in the order that a [Source] promises: the earliest deadline first, and then by point.
func (t *Timetable) SortAlarms(alarms []Alarm) {
	if t.areInOrder(alarms) { // as a prior's are, of which there may be a million
		return
	}
	type raisedAlarm struct {
		Alarm
		at time.Duration // looked up once, and not in each comparison
	}
	raised := make([]raisedAlarm, len(alarms))
	for i, alarm := range alarms {
		raised[i] = raisedAlarm{Alarm: alarm, at: t.Raised(alarm)}
	}
	slices.SortFunc(raised, func(a, b raisedAlarm) int {
		return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.Point, b.Point))
	})
	for i := range raised {
		alarms[i] = raised[i].Alarm
	}
}

// Names returns the names of a point's flow and node, and what [topo.Network.Towards] calls its port, which is "" at
// a listener. The parts of a flow all have its name.
func (t *Timetable) Names(id PointID) (flow, node, towards string) {
	net := t.Plan.Network
	point := &t.Points[id]
	if !point.IsListener() {
		towards = net.Towards(point.Out)
	}
	return net.Flows[point.Flow].Stated().Name, net.Nodes[point.Node].Name, towards
}

func (t *Timetable) areInOrder(alarms []Alarm) bool {
	var previous time.Duration
	for i, alarm := range alarms {
		raised := t.Raised(alarm)
		if i > 0 && (raised < previous || raised == previous && alarm.Point < alarms[i-1].Point) {
			return false
		}
		previous = raised
	}
	return true
}
