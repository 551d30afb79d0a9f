package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. Its
// Upstream is the flow's point before it, or NoPoint after the talker. A trace follows an error upstream without any
// simulation, much as the TSNCard paper does: it bisects a flow's route for the place where the flow goes wrong, and
// inspects that port. A frame that comes there off the plan is an excuse, whose flow is traced in turn. A port without
// an excuse is a root.

// maxCrossChecks is how often both ends of a link are asked together, where frames leave on time and come off the plan.
const maxCrossChecks = 2

// A sighting is what a search has seen of a point.
type sighting struct {
	heard bool
	// cameOffPlan and leftOffPlan say that some frame has done so by more than the errors of timestamps and clocks.
	cameOffPlan, leftOffPlan bool
	// cameLate and leftLate say that some frame was late enough to miss a window, if only by less than that.
	cameLate, leftLate bool
	// isHeldToMargin says that its frames were seen to come just too late to the next point.
	isHeldToMargin bool
	// silentRounds counts the rounds in which a frame was due and no postcard came, since its last postcard.
	silentRounds int
	// crossChecks counts the rounds that have asked it together with its neighbours, because of its ingress.
	crossChecks int
	// holes counts the frames that were sent to it and not reported, and roundsForHoles the rounds spent on those.
	holes, roundsForHoles int
}

// A lead is the round that a trace needs next.
type lead struct {
	points []postcard.PointID
	// port is the one to inspect, if there are no points.
	port topo.LinkID
	// crossChecked is the point whose ingress the round is about, or NoPoint.
	crossChecked postcard.PointID
}

func leadTo(points ...postcard.PointID) *lead {
	return &lead{points: points, port: topo.NoLink, crossChecked: postcard.NoPoint}
}

// A trace is one walk upstream over what has been seen so far. It ends at the first thing that has yet to be asked.
type trace struct {
	*search
	// next is nil if the walk needs no further round.
	next *lead
	// roots send off the plan though all their frames come on time.
	roots []topo.LinkID
	// losses are points that stay silent though frames are sent to them.
	losses  []postcard.PointID
	visited map[topo.LinkID]bool
}

func (s *search) newTrace() *trace { return &trace{search: s, visited: map[topo.LinkID]bool{}} }

// follow runs the round that a lead asks for.
func (s *search) follow(next *lead) {
	if next.port != topo.NoLink {
		s.inspect(next.port)
		return
	}
	if next.crossChecked != postcard.NoPoint {
		s.seen[next.crossChecked].crossChecks++
	}
	s.watch(next.points, firstPostcards)
}

// alongFlow looks for the place where a flow goes wrong on its way to a point, and goes on from there.
func (t *trace) alongFlow(end postcard.PointID) {
	if t.next != nil {
		return
	}
	path := t.table.Path(end)
	bad, unasked := t.stretchInDoubt(path)
	id := path[bad]
	seen := t.seen[id]

	switch {
	case seen.leftOffPlan && !seen.cameOffPlan:
		t.atPort(t.table.Points[id].Out)
	case len(unasked) > 0:
		t.next = leadTo(evenlySpaced(unasked, t.collector.PerRound(t.table.Points[id].Period))...)
	case t.isUnasked(id):
		t.next = leadTo(id)
	case seen.cameOffPlan:
		t.acrossLink(id)
	case !seen.heard:
		t.atSilence(id)
	}
}

// stretchInDoubt returns the index of the first point of a path that is off the plan, or silent like all after it. If
// there is none, it is the last. unasked are the points between that one and the last that is on time.
func (t *trace) stretchInDoubt(path []postcard.PointID) (bad int, unasked []postcard.PointID) {
	bad = len(path) - 1
	heardLater := false
	for i, id := range slices.Backward(path) {
		seen := t.seen[id]
		heardLater = heardLater || seen.heard
		if seen.cameOffPlan || seen.leftOffPlan || t.isSilent(id) && !heardLater {
			bad = i
		}
	}
	for _, id := range path[:bad] {
		if t.seen[id].heard {
			unasked = nil
		} else if t.isUnasked(id) {
			unasked = append(unasked, id)
		}
	}
	return bad, unasked
}

// isUnasked reports whether a point has neither answered nor been silent, and can be watched.
func (s *search) isUnasked(id postcard.PointID) bool {
	return !s.seen[id].heard && !s.isSilent(id) && !s.history.IsOutOfSight(id)
}

// evenlySpaced returns up to count points that cut a stretch of a route into equal parts.
func evenlySpaced(stretch []postcard.PointID, count int) []postcard.PointID {
	count = min(count, len(stretch))
	var points []postcard.PointID
	for cut := 1; cut <= count; cut++ {
		position := cut * (len(stretch) + 1) / (count + 1) // counted from 1
		points = append(points, stretch[position-1])
	}
	return points
}

// atPort inspects a port that sends off the plan, and follows its excuses.
func (t *trace) atPort(port topo.LinkID) {
	if t.next != nil || t.visited[port] {
		return
	}
	t.visited[port] = true
	if t.ports[port].inspections == 0 {
		t.next = &lead{port: port}
		return
	}

	isRoot := !t.auditor.Disturbed(port)
	for _, id := range t.table.AtPort(port) {
		if !t.isFedOnTime(id) {
			isRoot = false
			t.toExcuse(id)
		}
	}
	if isRoot {
		t.roots = append(t.roots, port)
	}
}

// isFedOnTime reports whether a point's frames are known to come in time for their windows.
func (s *search) isFedOnTime(id postcard.PointID) bool {
	own := s.seen[id]
	upstream := s.table.Points[id].Upstream
	if own.cameOffPlan {
		return false
	}
	if upstream == postcard.NoPoint {
		return !own.cameLate && (own.heard || s.isSilent(id))
	}
	// If the sender is on time, then what lateness the receiver shows is the link's steady offset.
	if sender := s.seen[upstream]; sender.heard {
		return !sender.leftOffPlan && !sender.leftLate
	}
	return own.heard && !own.cameLate
}

// isFedOnTimeThroughout reports whether that holds for all points of a port.
func (s *search) isFedOnTimeThroughout(port topo.LinkID) bool {
	return !slices.ContainsFunc(s.table.AtPort(port), func(id postcard.PointID) bool { return !s.isFedOnTime(id) })
}

// toExcuse follows a flow that is not known to come to a point on time.
func (t *trace) toExcuse(id postcard.PointID) {
	upstream := t.table.Points[id].Upstream
	switch {
	case t.next != nil:
	case t.seen[id].cameOffPlan:
		t.alongFlow(id)
	case upstream != postcard.NoPoint:
		if t.isUnasked(upstream) {
			t.next = leadTo(upstream)
		} else {
			t.alongFlow(upstream)
		}
	}
}

// acrossLink looks at a point to which frames come off the plan, though no one has been seen to send them so. The audit
// can tell a wrong clock from a late talker once it has one frame's postcards from both ends and from the next node.
// A talker that also forwards frames may have been held up by those.
func (t *trace) acrossLink(id postcard.PointID) {
	if t.isFedByForwardingTalker(id) {
		t.atPort(t.table.Points[id].In)
	}
	if t.next != nil || t.seen[id].crossChecks >= maxCrossChecks {
		return
	}

	path := t.talkerToListener(id)
	at := slices.Index(path, id)
	from := max(at-1-t.seen[id].crossChecks, 0) // the second time, the sender's clock gets a witness too
	t.next = leadTo(path[from:min(at+2, len(path))]...)
	t.next.crossChecked = id
}

// atSilence looks at the first point of a flow that has not been heard. Its silence is a loss once it has lasted for
// postcard.LossCycles rounds, in which frames were sent to it and the next node had none.
func (t *trace) atSilence(id postcard.PointID) {
	point := &t.table.Points[id]
	senderIsUnknown := point.Upstream != postcard.NoPoint && !t.seen[point.Upstream].heard
	if t.history.IsOutOfSight(id) || senderIsUnknown {
		return
	}

	var points []postcard.PointID
	if t.seen[id].silentRounds < postcard.LossCycles {
		points = append(points, id)
	}
	if t.lacksNext(id) {
		points = append(points, t.auditor.Next(id)[0])
	}
	if len(points) == 0 && t.history.TalkerMayHaveStopped(id) {
		isAsked := func(other postcard.PointID) bool { return !t.isUnasked(other) }
		points = slices.DeleteFunc(t.history.FirstPointsOfTalker(id), isAsked)
		points = points[:min(len(points), t.collector.PerRound(point.Period))]
	}

	if len(points) > 0 {
		t.next = leadTo(points...)
		return
	}
	t.losses = append(t.losses, id)
}
