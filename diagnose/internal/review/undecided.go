package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// undecided returns an inconclusive outcome. If no single fault explains some symptoms, all their suspects remain.
func (v *review) undecided(symptoms []*symptom, shared suspects) Outcome {
	if gravestOf(symptoms).weight < lasting { // some of these may have an innocent cause
		symptoms = slices.DeleteFunc(slices.Clone(v.symptoms), func(s *symptom) bool { return s.weight == passing })
		shared = suspects{}
	}
	if shared.isEmpty() || v.mayBeAftermath(symptoms) {
		for _, s := range symptoms {
			shared.addAll(s.suspects)
			if s.isOfTiming() {
				shared.addAll(v.allUpstreamOf(s.hop().Link))
			}
		}
	}

	outcome := Outcome{Suspects: v.nodesOf(shared), Remark: gravestOf(symptoms).seen, Observed: v.observedLinks()}
	for _, s := range symptoms {
		h := s.hop()
		if s.loss != nil {
			h = s.loss.lastWitness().hop
		}
		outcome.Anomalies = append(outcome.Anomalies, Anomaly{Flow: h.flow, Link: h.Link, Mistimed: s.isOfTiming()})
	}
	outcome.Deciding = v.decidingPoints(outcome.Suspects, symptoms)
	return outcome
}

func (o Outcome) because(remark string) Outcome {
	o.Remark = remark
	return o
}

// observedLinks returns those whose frames the log would show however they end. A switch's postcards do not show the
// frames that come to it and stay.
func (v *review) observedLinks() []topo.LinkID {
	var links []topo.LinkID
	for link := range topo.LinkID(len(v.net.Links)) {
		isTapped := len(v.taps[link][postcard.Egress])+len(v.taps[link][postcard.Ingress]) > 0
		if isTapped || !v.tapped && v.hasStamps(link, postcard.Egress) {
			links = append(links, link)
		}
	}
	return links
}

// decidingPoints returns the points of some suspects that have no postcard, or whose frames show a symptom.
func (v *review) decidingPoints(nodes []topo.NodeID, symptoms []*symptom) []postcard.PointID {
	isOfTiming := slices.ContainsFunc(symptoms, (*symptom).isOfTiming)
	var points []postcard.PointID
	for id, point := range v.table.Points {
		if !contains(nodes, point.Node) {
			continue
		}
		showsSymptom := slices.ContainsFunc(symptoms, func(s *symptom) bool { return s.hop().flow == point.Flow })
		if showsSymptom || isOfTiming && len(v.log.At(postcard.PointID(id))) == 0 {
			points = append(points, postcard.PointID(id))
		}
	}
	return points
}
