package diagnose

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// findingAt is for a port that is convicted by a frame which has come in time, and has left at another time or never.
func (h *hunt) findingAt(port topo.LinkID, witness postcard.PointID) audit.Finding {
	f, upstream := audit.Finding{Node: h.table.Plan.Network.Links[port].From, Port: port, Point: witness, Since: h.began}, h.table.Points[witness].Upstream
	f.Proof = slices.DeleteFunc(slices.Clone(h.record.At(witness)), h.onTime)
	if len(h.record.At(witness)) == 0 {
		f.Breach = audit.Vanished
		if upstream != postcard.NoPoint {
			f.Proof = h.record.At(upstream)
		}
	} else if len(f.Proof) == 0 {
		f.Proof = h.record.At(witness)
	}
	f.Proof = f.Proof[:min(len(f.Proof), postcard.LossCycles)]
	return f
}

// convict watches the first node for some more rounds, to tell the kind. These are counted apart, unless they overturn the
// verdict: a backlog is no longer unexcused once frames come off the plan over the links that feed its port, unless a
// fault there foretells that.
func (h *hunt) convict(findings []audit.Finding) (verdict Verdict, upheld bool) {
	first, named, watched := findings[0], h.cost, h.watched
	var hints []sim.Fault
	if h.contest != nil {
		hints = h.contest.Standing()
	}
	const rounds = 4
	h.deferred = []round{}
	h.observe(first, rounds)
	if first.Breach == audit.Backlog {
		h.observe(first, rounds)
		h.watch(h.fedAlike(first.Port), false)
	}
	if first.Breach == audit.Backlog && !h.upholds(first) {
		return verdict, false
	} else if first.Cycles == 0 { // what the contest took for a silence may have been a long wait
		findings[0] = h.findingAt(first.Port, first.Point)
	}
	for _, finding := range findings {
		verdict.Faults = append(verdict.Faults, h.faultOf(h.record, finding, hints))
	}
	h.traceChains(verdict.Faults, h.record, h.alarms, true)
	verdict.Status, verdict.Cost = Faulty, named
	verdict.KindCost = Cost{Postcards: h.cost.Postcards - named.Postcards, Rounds: h.cost.Rounds - named.Rounds, Latency: h.cost.Latency - named.Latency}
	verdict.KindCost.Bandwidth = h.bandwidth(verdict.KindCost.Postcards, h.watched-watched)
	return verdict, true
}

// fedAlike returns the points of all flows that come over the links which feed a port.
func (d *Diagnoser) fedAlike(port topo.LinkID) (points []postcard.PointID) {
	for id, point := range d.table.Points {
		if slices.ContainsFunc(d.table.AtPort(port), func(own postcard.PointID) bool { return d.table.Points[own].In == point.In }) {
			points = append(points, postcard.PointID(id))
		}
	}
	return points
}

func (h *hunt) upholds(f audit.Finding) bool {
	if !slices.ContainsFunc(h.table.AtPort(f.Port), func(id postcard.PointID) bool { return h.ports[h.table.Points[id].In].blamed }) {
		return true
	}
	for i := 0; h.contest != nil && i < len(h.deferred); i++ {
		h.contest.Update(h.deferred[i].request, h.deferred[i].cards, h.deferred[i].alarms)
	}
	stands := func() bool {
		return slices.ContainsFunc(h.contest.Standing(), func(fault sim.Fault) bool { return fault.Port == f.Port })
	}
	h.deferred = nil
	if h.contest != nil && !stands() {
		h.contest.Try(h.auditor.Delays(h.record, f.Port))
	}
	if h.contest != nil && stands() {
		return true
	}
	return slices.ContainsFunc(h.auditor.Audit(h.record, h.standard), func(other audit.Finding) bool { return other.Port == f.Port })
}

// observe watches the port of a finding for some of its cycles, with the senders of its silent flows, or else the flow.
func (h *hunt) observe(f audit.Finding, rounds int) {
	const mostPeriods = 4
	points := h.wholePath(f.Point)
	if f.Port != topo.NoLink && f.Breach != audit.Mistimed {
		points = h.table.AtPort(f.Port)
		rounds *= int(min(max(h.table.Plan.Gates[f.Port].Cycle()/h.longestPeriod(points), 1), mostPeriods))
	}
	for ; rounds > 0 && h.err == nil; rounds-- {
		asked := slices.Clone(points)
		for _, id := range points {
			if upstream := h.table.Points[id].Upstream; h.silent[id] && upstream != postcard.NoPoint && !slices.Contains(asked, upstream) {
				asked = append(asked, upstream)
			}
		}
		h.watch(asked, true)
	}
}
