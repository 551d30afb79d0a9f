package diagnose

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A refinement is one diagnosis by the paper's method. Within a flow it looks for the first switch that misbehaves.
// Between flows it asks whether another flow comes to that switch's port at the wrong time, and if so follows that one.
// A port that has no such excuse is the root cause.
type refinement struct {
	evidence
	collector *collector // nil where no point is open
	examined  map[examination]bool
	suspects  []topo.NodeID
}

// A lead is the place where a flow first goes wrong.
type lead struct {
	Step
	point postcard.PointID // NoPoint at a talker
	onset time.Duration
}

// An examination is a port, together with the moment before which an excuse for it must have shown.
type examination struct {
	port  topo.LinkID
	onset time.Duration
}

func (d *Diagnoser) newRefinement(c *collector) *refinement {
	return &refinement{evidence: evidence{d.table, make([]finding, len(d.table.Points))}, collector: c, examined: map[examination]bool{}}
}

// conclude works from the first starting point whose flow can be seen to go wrong somewhere.
// It asks for the starting points anew after each, since alarms keep coming.
func (r *refinement) conclude(starts func() []postcard.PointID) Verdict {
	verdict, tried := Verdict{Status: Healthy}, make([]bool, len(r.findings))
	for {
		untried := slices.DeleteFunc(slices.Clone(starts()), func(id postcard.PointID) bool { return tried[id] })
		verdict.Suspects = r.suspects
		if len(untried) == 0 {
			return verdict
		}
		verdict.Status, tried[untried[0]] = Inconclusive, true
		if first, ok := r.withinFlow(untried[0], anyTime); ok {
			if chain := r.betweenFlows(first); chain != nil {
				return Verdict{Status: Faulty, Faults: []Fault{r.convict(chain)}}
			}
			return Verdict{Status: Inconclusive, Suspects: r.suspects}
		}
	}
}

func (r *refinement) suspect(points ...postcard.PointID) {
	for _, id := range points {
		if node := r.table.Points[id].Node; !slices.Contains(r.suspects, node) {
			r.suspects = append(r.suspects, node)
		}
	}
}

func (r *refinement) convict(chain []lead) Fault {
	root := chain[0]
	fault := Fault{Step: root.Step, Kinds: kindsFor(root.Misbehaviour), Alternative: topo.NoLink}
	if root.Misbehaviour == postcard.Loss || root.point != postcard.NoPoint && !r.findings[root.point].heard {
		fault.Alternative = r.table.Points[root.point].In
	}
	for _, link := range chain {
		fault.Chain = append(fault.Chain, link.Step)
	}
	return fault
}

// withinFlow is the intra-flow phase. It narrows the stretch between the last point known to be on time and the
// first known to misbehave, which until there is one is taken to be end.
func (r *refinement) withinFlow(end postcard.PointID, by time.Duration) (lead, bool) {
	path := r.table.Path(end)
	for {
		bad := slices.IndexFunc(path[:len(path)-1], func(id postcard.PointID) bool { return r.misbehaves(id, by) })
		if bad < 0 {
			bad = len(path) - 1
		}
		id, f := path[bad], r.findings[path[bad]]
		if f.heard && f.out.showsBy(by) && f.out.kind != postcard.Loss && !f.in.showsBy(by) {
			return r.leadAt(id, f.out), true
		}
		good := bad - 1
		for good >= 0 && !r.findings[path[good]].heard {
			good--
		}
		if open := slices.DeleteFunc(slices.Clone(path[good+1:bad]), func(id postcard.PointID) bool { return !r.open(id) }); len(open) > 0 {
			r.collector.askWithinFlow(&r.evidence, open, id)
			continue
		}
		switch {
		case r.open(id):
			r.collector.ask(&r.evidence, []postcard.PointID{id})
		case f.in.showsBy(by) && (bad == 0 || good == bad-2):
			return r.leadBefore(id, f.in), true
		case f.in.showsBy(by) && good < bad-2: // several switches in a row do not report
			r.suspect(path[good+1 : bad]...)
			return lead{}, false
		case f.out.showsBy(by) && !f.in.showsBy(by):
			return r.leadAt(id, f.out), true // silence goes to the first node that should have reported
		default:
			// The frames that were seen are on time, or the two ends of a link disagree: the cycles differ.
			return lead{}, false
		}
	}
}

func (r *refinement) leadAt(id postcard.PointID, s symptom) lead {
	point := &r.table.Points[id]
	return lead{Step{point.Flow, point.Node, point.Out, s.kind, s.deviation}, id, s.onset}
}

// leadBefore judges a sender that does not report, such as a talker, by what its neighbour received.
func (r *refinement) leadBefore(id postcard.PointID, s symptom) lead {
	point := &r.table.Points[id]
	return lead{Step{point.Flow, r.table.Plan.Network.Links[point.In].From, point.In, asEgress(s.kind), s.deviation}, point.Upstream, s.onset}
}

// betweenFlows is the inter-flow phase. It returns the chain from the root cause to the lead, or nil if every excuse
// leads nowhere, or round in a ring to a port that is already being examined.
func (r *refinement) betweenFlows(at lead) []lead {
	if r.examined[examination{at.Port, at.onset}] {
		return nil
	}
	r.examined[examination{at.Port, at.onset}] = true
	if at.point != postcard.NoPoint {
		r.suspect(at.point)
	}
	excused := false
	for others := r.connected(at); len(others) > 0; {
		next := slices.IndexFunc(others, r.inputKnown)
		if next < 0 {
			r.collector.ask(&r.evidence, others)
			continue
		}
		other := others[next]
		others = slices.Delete(others, next, next+1)
		if r.inputOnTime(other, at.onset) {
			continue
		}
		cause, ok := r.withinFlow(other, at.onset)
		if !ok || cause.Port == at.Port {
			excused = excused || r.findings[other].in.showsBy(at.onset)
			continue
		}
		if chain := r.betweenFlows(cause); chain != nil {
			return append(chain, at)
		}
		excused = true
	}
	if excused {
		return nil
	}
	return []lead{at}
}

// connected returns the other flows of a lead's port, starting with the one that is planned just ahead of it.
func (r *refinement) connected(at lead) []postcard.PointID {
	if at.Port == topo.NoLink || at.point == postcard.NoPoint {
		return nil
	}
	own := &r.table.Points[at.point]
	ahead := func(id postcard.PointID) time.Duration {
		other := &r.table.Points[id]
		return cyclic.Mod(own.Tx-other.Tx, cyclic.GCD(own.Period, other.Period))
	}
	others := slices.DeleteFunc(slices.Clone(r.table.AtPort(at.Port)), func(id postcard.PointID) bool { return id == at.point })
	slices.SortStableFunc(others, func(a, b postcard.PointID) int { return cmp.Compare(ahead(a), ahead(b)) })
	return others
}

// inputKnown reports whether a point's own postcard could add nothing on how its frames arrive.
func (r *refinement) inputKnown(id postcard.PointID) bool {
	up := r.table.Points[id].Upstream
	return !r.open(id) || up != postcard.NoPoint && r.findings[up].heard
}

func (r *refinement) inputOnTime(id postcard.PointID, by time.Duration) bool {
	witnessed := r.findings[id].heard
	if up := r.table.Points[id].Upstream; up != postcard.NoPoint {
		if r.findings[up].out.showsBy(by) {
			return false
		}
		witnessed = witnessed || r.findings[up].heard
	}
	return witnessed && !r.findings[id].in.showsBy(by)
}
