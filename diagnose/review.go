package diagnose

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/rival"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Review diagnoses a whole log at no cost, whether or not it holds an alarm. It names each node that the postcards prove
// to be at fault. If there is none, it follows the chain of errors to a port that has no excuse for its backlog. Errors
// that run in a ring are untangled by their order if the log saw them begin, and else by replaying faults on the ring.
func (d *Diagnoser) Review(log *postcard.Log) Verdict {
	record, verdict := d.auditor.RecordOf(log), Verdict{Status: Faulty, Alarms: log.Alarms()}
	findings := d.auditor.Audit(record, audit.Lasting())
	if d.mostTalkersIn(findings) {
		return Verdict{Status: Inconclusive, Alarms: verdict.Alarms, Remark: "most talkers are off the plan, so the log may count time or frames from another base time"}
	}
	var hints []sim.Fault
	if len(findings) == 0 {
		findings, verdict = d.followChain(log, record)
		if origins := d.originsOf(log, verdict, findings); len(origins) > 0 {
			findings, verdict, hints = d.weigh(origins, record, findings, verdict)
		}
	}
	for _, finding := range findings {
		verdict.Faults = append(verdict.Faults, d.faultOf(record, finding, hints))
	}
	d.traceChains(verdict.Faults, record, verdict.Alarms, false)
	return verdict
}

func (d *Diagnoser) mostTalkersIn(findings []audit.Finding) bool {
	talkers, off := map[topo.NodeID]bool{}, 0
	for _, flow := range d.table.Plan.Network.Flows {
		talkers[flow.Talker] = true
	}
	for _, f := range findings {
		if talkers[f.Node] && f.Breach == audit.Mistimed {
			off++
		}
	}
	return off > 2 && 2*off > len(talkers)
}

func (d *Diagnoser) originsOf(log *postcard.Log, verdict Verdict, findings []audit.Finding) []rival.Origin {
	first, _, _ := log.Span()
	if verdict.Status == Healthy || first < d.table.Plan.Cycle() || len(findings) > 0 && (findings[0].Breach != audit.Backlog || findings[0].Since > first+d.table.Aftermath()) {
		return nil
	}
	return d.catalogue.Origins(log)
}

// weigh convicts the port that the chain leads to unless it is an unlikely origin, and another only if it is the sole one.
func (d *Diagnoser) weigh(origins []rival.Origin, record *audit.Record, findings []audit.Finding, verdict Verdict) ([]audit.Finding, Verdict, []sim.Fault) {
	const likely = 0.9
	net, best := d.table.Plan.Network, origins[0]
	if len(origins) == 1 || best.Share > likely && len(findings) > 0 && findings[0].Port == best.Port {
		root := Step{Flow: d.table.Points[best.Victim].Flow, Node: net.Links[best.Port].From, Port: best.Port}
		return []audit.Finding{d.findingOf(record, root, nil)}, Verdict{Status: Faulty, Alarms: verdict.Alarms}, best.Faults
	}
	verdict = Verdict{Status: Inconclusive, Alarms: verdict.Alarms}
	for _, origin := range origins {
		verdict.Deciding = append(verdict.Deciding, origin.Victim)
		if !slices.Contains(verdict.Suspects, net.Links[origin.Port].From) {
			verdict.Suspects = append(verdict.Suspects, net.Links[origin.Port].From)
		}
	}
	return nil, verdict, nil
}

func (d *Diagnoser) followChain(log *postcard.Log, record *audit.Record) (findings []audit.Finding, verdict Verdict) {
	r, alarms := d.newRefinement(nil), log.Alarms()
	strays, unsettled := d.strays(log)
	for _, loss := range d.auditor.Suspect(record) {
		unsettled = append(unsettled, loss.Point)
	}
	sufficient := r.readLog(log, d.auditor.OnTime(), func(id postcard.PointID) bool { return len(strays[id]) > 0 || d.delayable[id] })
	starts := r.misbehavingPoints()
	verdict = r.conclude(func() []postcard.PointID { return starts })
	if findings, verdict = d.glimpse(record, verdict); len(findings) > 0 {
		return findings, Verdict{Status: Faulty, Alarms: alarms}
	}
	verdict.Alarms, verdict.Strays = alarms, slices.Concat(strays...)
	slices.SortStableFunc(verdict.Strays, func(a, b postcard.Postcard) int { return cmp.Compare(a.Rx, b.Rx) })
	switch {
	case verdict.Status == Faulty && d.unwitnessed(record, verdict.Faults[0].Step):
		root := verdict.Faults[0].Step
		verdict.Status, verdict.Faults, verdict.Deciding, verdict.Suspects = Inconclusive, nil, d.table.AtPort(root.Port), []topo.NodeID{root.Node}
		for _, id := range verdict.Deciding {
			if sender := d.table.Plan.Network.Links[d.table.Points[id].In].From; !slices.Contains(verdict.Suspects, sender) {
				verdict.Suspects = append(verdict.Suspects, sender)
			}
		}
	case verdict.Status == Faulty:
		finding := d.findingOf(record, verdict.Faults[0].Step, r)
		verdict.Faults, verdict.Strays = nil, nil
		return []audit.Finding{finding}, verdict
	case verdict.Status == Healthy && (!sufficient || len(unsettled) > 0):
		verdict.Deciding = append(r.unseen(), unsettled...)
		r.suspect(verdict.Deciding...)
		verdict.Status, verdict.Suspects = Inconclusive, r.suspects
	case verdict.Status == Inconclusive:
		for id, point := range d.table.Points {
			if slices.Contains(verdict.Suspects, point.Node) && (len(log.At(postcard.PointID(id))) == 0 || r.misbehaves(postcard.PointID(id), anyTime)) {
				verdict.Deciding = append(verdict.Deciding, postcard.PointID(id))
			}
		}
	}
	return nil, verdict
}

// glimpse looks again where the chain of errors shows that some fault lasts. One breach then says more than a backlog does.
func (d *Diagnoser) glimpse(record *audit.Record, chain Verdict) ([]audit.Finding, Verdict) {
	rooted := chain.Status == Faulty
	if chain.Status == Healthy || rooted && chain.Faults[0].Misbehaviour == postcard.Loss {
		return nil, chain
	}
	glimpses := d.auditor.Glimpses(record)
	at := slices.IndexFunc(glimpses, func(f audit.Finding) bool { return rooted && f.Port == chain.Faults[0].Port })
	if at < 0 {
		at = slices.IndexFunc(glimpses, func(f audit.Finding) bool { return f.Cycles > 1 || record.Reliable() })
	}
	switch {
	case at >= 0:
		return glimpses[at : at+1], chain
	case rooted && len(glimpses) > 0:
		return nil, Verdict{Status: Inconclusive, Suspects: slices.Compact([]topo.NodeID{chain.Faults[0].Node, glimpses[0].Node})}
	}
	return nil, chain
}

// unwitnessed reports whether a root does not report, and its senders cannot stand in for it: one of them is a talker or
// does not report either, or nothing has come out.
func (d *Diagnoser) unwitnessed(record *audit.Record, root Step) bool {
	return record.Mute(root.Node) && (root.Misbehaviour == postcard.Loss || slices.ContainsFunc(d.table.AtPort(root.Port), func(id postcard.PointID) bool {
		return d.table.Points[id].Upstream == postcard.NoPoint || len(record.At(d.table.Points[id].Upstream)) == 0
	}))
}

// strays returns, by point, the postcards that are off the plan in too few cycles for a fault. At the unsettled points they
// are the last, so that they may be the beginning of one.
func (d *Diagnoser) strays(log *postcard.Log) (strays [][]postcard.Postcard, unsettled []postcard.PointID) {
	_, end, _ := log.Span()
	strays, lasting := make([][]postcard.Postcard, len(d.table.Points)), make([]bool, len(d.table.Plan.Network.Flows))
	for id, point := range d.table.Points {
		for _, card := range log.At(postcard.PointID(id)) {
			if !d.onTime(card) && len(strays[id]) < postcard.LossCycles {
				strays[id] = append(strays[id], card)
			}
		}
		lasting[point.Flow] = lasting[point.Flow] || len(strays[id]) == postcard.LossCycles
	}
	if slices.Contains(lasting, true) { // what is rare is then part of the chain of errors
		return make([][]postcard.Postcard, len(strays)), nil
	}
	for id, own := range strays {
		if all := log.At(postcard.PointID(id)); len(own) > 0 && (own[len(own)-1] == all[len(all)-1] || own[len(own)-1].Rx > end-d.table.Aftermath()/2) {
			unsettled = append(unsettled, postcard.PointID(id))
		}
	}
	return strays, unsettled
}

// findingOf turns the root of a chain into a finding, with the first postcards that show it.
func (d *Diagnoser) findingOf(record *audit.Record, root Step, r *refinement) audit.Finding {
	f := audit.Finding{Node: root.Node, Port: root.Port, Since: anyTime}
	for id, point := range d.table.Points {
		switch {
		case point.Flow != root.Flow:
		case point.Node == root.Node && point.Out == root.Port:
			f.Point = postcard.PointID(id)
		case point.In == root.Port && point.Upstream == postcard.NoPoint:
			f.Point, f.Breach = postcard.PointID(id), audit.Mistimed
		}
	}
	shown := f.Point
	if root.Misbehaviour == postcard.Loss {
		f.Breach, f.Since = audit.Vanished, max(r.findings[f.Point].out.onset, -topo.MaxTime)
		return f
	} else if len(record.At(shown)) == 0 && len(d.auditor.Next(shown)) > 0 { // a switch that does not report
		shown = d.auditor.Next(shown)[0]
	}
	for _, card := range record.At(shown) {
		if _, _, planned := d.table.Points[shown].Planned(card.Seq); !d.onTime(card) && len(f.Proof) < postcard.LossCycles {
			f.Proof, f.Since = append(f.Proof, card), min(f.Since, max(min(planned, card.Tx), card.Rx))
		}
	}
	f.Since = min(f.Since, anyTime/2)
	return f
}
