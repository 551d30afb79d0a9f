package tsncard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// point is heard once it has sent a postcard, and open while it is neither heard nor has been silent for three rounds,
// so that asking it can still tell something. A symptom is how its ingress or egress departs from the plan, from a time
// called its onset. Its Upstream is the flow's point before it, or NoPoint after the talker. The paper is TSNCard's.

// A refinement is one run of the paper's flow-centric fault refinement (section IV-B). Within a flow it looks for the
// first switch that misbehaves. Between flows it asks whether another flow comes to that switch's port at the wrong
// time, and if so follows that flow. A port that no other flow excuses is the root cause.
type refinement struct {
	*evidence
	// asker fetches the postcards of open points.
	asker *asker
	// examined has the ports whose other flows have been looked at, so that a ring of errors ends the search.
	examined map[examination]bool
	suspects []topo.NodeID
	// root is where the chain of errors begins, once one has been found.
	root firstError
}

// A firstError is the place where a flow first goes wrong: SW* in the paper.
type firstError struct {
	Step
	// point is NoPoint at a talker.
	point postcard.PointID
	// seenAt is the point whose postcard shows the error: point itself, or the next if that does not report.
	seenAt postcard.PointID
	onset  time.Duration
}

// An examination is a port, together with the moment by which an excuse for it must have shown.
type examination struct {
	port  topo.LinkID
	onset time.Duration
}

func newRefinement(known *evidence, asker *asker) *refinement {
	return &refinement{evidence: known, asker: asker, examined: map[examination]bool{}}
}

// run works from the first starting point whose flow can be seen to go wrong somewhere. It calls starts anew after
// each that cannot, since alarms keep coming.
func (r *refinement) run(starts func() []postcard.PointID) Result {
	tried := map[postcard.PointID]bool{}
	for {
		points := starts()
		next := slices.IndexFunc(points, func(id postcard.PointID) bool { return !tried[id] })
		if next < 0 {
			return Result{Healthy: len(tried) == 0, Suspects: r.suspects}
		}
		tried[points[next]] = true

		first, found := r.withinFlow(points[next], anyTime)
		if !found {
			continue
		}
		chain := r.betweenFlows(first)
		if chain == nil {
			return Result{Suspects: r.suspects}
		}
		return r.resultOf(chain)
	}
}

// resultOf names the root of a chain. If that has not reported the frame, the link before it is the alternative.
func (r *refinement) resultOf(chain []firstError) Result {
	result := Result{Alternative: topo.NoLink}
	for _, each := range chain {
		result.Chain = append(result.Chain, each.Step)
	}

	root := chain[0]
	r.root = root
	neverReported := root.point != postcard.NoPoint && !r.states[root.point].heard
	if root.Misbehaviour == postcard.Loss || neverReported {
		result.Alternative = r.table.Points[root.point].In
	}
	return result
}

// suspect adds the nodes of some points to the suspects.
func (r *refinement) suspect(points ...postcard.PointID) {
	for _, id := range points {
		r.suspectNode(r.table.Points[id].Node)
	}
}

func (r *refinement) suspectNode(node topo.NodeID) {
	if !slices.Contains(r.suspects, node) {
		r.suspects = append(r.suspects, node)
	}
}

// withinFlow is the intra-flow phase. It finds where the flow of the point end first goes wrong, counting only the
// symptoms that have shown by some moment. Round by round it narrows the stretch between the last point that is known
// to be on time and the first that is known to misbehave.
func (r *refinement) withinFlow(end postcard.PointID, by time.Duration) (firstError, bool) {
	path := r.table.Path(end)
	for {
		unheard, bad := r.stretchInDoubt(path, by)
		if r.isSeenToGoWrong(bad, by) {
			return r.errorAt(bad), true
		}

		open := slices.DeleteFunc(slices.Clone(unheard), func(id postcard.PointID) bool { return !r.isOpen(id) })
		switch {
		case len(open) > 0:
			r.asker.askBefore(bad, open)
		case r.isOpen(bad):
			r.asker.ask([]postcard.PointID{bad})
		default:
			return r.judgeStretch(unheard, bad, by)
		}
	}
}

// stretchInDoubt returns the first point of a path that misbehaves, or else its last, and the run of points just before
// that one from which no postcard has come.
func (r *refinement) stretchInDoubt(
	path []postcard.PointID, by time.Duration,
) (unheard []postcard.PointID, bad postcard.PointID) {
	to := slices.IndexFunc(path, func(id postcard.PointID) bool { return r.misbehaves(id, by) })
	if to < 0 {
		to = len(path) - 1
	}
	from := to
	for from > 0 && !r.states[path[from-1]].heard {
		from--
	}
	return path[from:to], path[to]
}

// isSeenToGoWrong reports whether a point's own postcard shows a frame that came in on time and left off the plan.
func (r *refinement) isSeenToGoWrong(id postcard.PointID, by time.Duration) bool {
	state := &r.states[id]
	leftOffPlan := state.egress.showsBy(by) && state.egress.kind != postcard.Loss
	return state.heard && leftOffPlan && !state.ingress.showsBy(by)
}

// judgeStretch decides where a flow goes wrong once nothing is left to ask. bad is its first misbehaving point, and
// unheard are the points just before it that do not report.
func (r *refinement) judgeStretch(
	unheard []postcard.PointID, bad postcard.PointID, by time.Duration,
) (firstError, bool) {
	state := &r.states[bad]
	if !state.ingress.showsBy(by) {
		if state.egress.showsBy(by) { // silence is laid to the first node that should have reported
			return r.errorAt(bad), true
		}
		return firstError{}, false // the frames that were seen are on time
	}

	comesFromTalker := r.table.Points[bad].Upstream == postcard.NoPoint
	onlySenderUnheard := len(unheard) == 1
	if comesFromTalker || onlySenderUnheard {
		return r.errorAtSender(bad), true
	}
	// Either several switches in a row do not report, or the two ends of a link disagree because they were asked in
	// different cycles.
	r.suspect(unheard...)
	return firstError{}, false
}

// errorAt lays a flow's first error to a point's egress.
func (r *refinement) errorAt(id postcard.PointID) firstError {
	point := &r.table.Points[id]
	egress := r.states[id].egress
	step := Step{
		Flow:         point.Flow,
		Node:         point.Node,
		Port:         point.Out,
		Misbehaviour: egress.kind,
		Deviation:    egress.deviation,
	}
	return firstError{Step: step, point: id, seenAt: id, onset: egress.onset}
}

// errorAtSender lays a flow's first error to the node before a point. That node does not report, as a talker never
// does, and is judged by what the point has received.
func (r *refinement) errorAtSender(id postcard.PointID) firstError {
	point := &r.table.Points[id]
	ingress := r.states[id].ingress
	step := Step{
		Flow:         point.Flow,
		Node:         r.table.Plan.Network.Links[point.In].From,
		Port:         point.In,
		Misbehaviour: AsEgress(ingress.kind),
		Deviation:    ingress.deviation,
	}
	return firstError{Step: step, point: point.Upstream, seenAt: id, onset: ingress.onset}
}

// betweenFlows is the inter-flow phase. It returns the chain of errors from the root cause to a flow's first error.
// An excuse is another flow that came to the port off the plan by then. It returns nil if the port has excuses, but
// each leads nowhere, or round a ring to a port that is being examined.
func (r *refinement) betweenFlows(at firstError) []firstError {
	exam := examination{port: at.Port, onset: at.onset}
	if r.examined[exam] {
		return nil
	}
	r.examined[exam] = true
	if at.point != postcard.NoPoint {
		r.suspect(at.point)
	}

	excused := false
	others := r.connectedFlows(at)
	for len(others) > 0 {
		next := slices.IndexFunc(others, r.isIngressKnown)
		if next < 0 {
			r.asker.ask(others)
			continue
		}
		other := others[next]
		others = slices.Delete(others, next, next+1)
		if r.isIngressOnTime(other, at.onset) {
			continue
		}

		cause, found := r.withinFlow(other, at.onset)
		if !found || cause.Port == at.Port {
			excused = excused || r.states[other].ingress.showsBy(at.onset)
			continue
		}
		chain := r.betweenFlows(cause)
		if chain != nil {
			return append(chain, at)
		}
		excused = true
	}

	if excused {
		return nil
	}
	return []firstError{at}
}

// connectedFlows returns the points of the other flows at an error's port, starting with the one that is planned just
// ahead of it. The paper does not say which flows are "connected". Only at a port can frames disturb each other.
func (r *refinement) connectedFlows(at firstError) []postcard.PointID {
	if at.Port == topo.NoLink || at.point == postcard.NoPoint {
		return nil
	}
	own := &r.table.Points[at.point]
	// Frames of two flows come as near to each other as their offset modulo the gcd of their periods.
	leadOf := func(id postcard.PointID) time.Duration {
		other := &r.table.Points[id]
		return cyclic.Mod(own.Tx-other.Tx, cyclic.GCD(own.Period, other.Period))
	}

	others := slices.Clone(r.table.AtPort(at.Port))
	others = slices.DeleteFunc(others, func(id postcard.PointID) bool { return id == at.point })
	slices.SortStableFunc(others, func(a, b postcard.PointID) int { return cmp.Compare(leadOf(a), leadOf(b)) })
	return others
}

// isIngressKnown reports whether a point's own postcard could add nothing on how its frames arrive.
func (r *refinement) isIngressKnown(id postcard.PointID) bool {
	if !r.isOpen(id) {
		return true
	}
	upstream := r.table.Points[id].Upstream
	return upstream != postcard.NoPoint && r.states[upstream].heard
}

// isIngressOnTime reports whether a point or its sender has been heard, and neither shows frames that cross the link
// between them off the plan.
func (r *refinement) isIngressOnTime(id postcard.PointID, by time.Duration) bool {
	heard := r.states[id].heard
	upstream := r.table.Points[id].Upstream
	if upstream != postcard.NoPoint {
		if r.states[upstream].egress.showsBy(by) {
			return false
		}
		heard = heard || r.states[upstream].heard
	}
	return heard && !r.states[id].ingress.showsBy(by)
}
