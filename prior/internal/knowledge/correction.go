package knowledge

import (
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Verdicts correct the stated rates by how far they depart from what those rates predict. So a node that is known to
// fail often, and does, is not counted against twice.

// correction returns the posterior mean of a factor on a Poisson rate, under a gamma prior with the mean 1 and the
// weight of one failure.
func correction(observed, expected float64) float64 { return (observed + 1) / (expected + 1) }

// correctKinds sets the factor of each kind. A verdict with several kinds is divided among them as they were expected,
// so that one which rules no kind out changes nothing.
func (w *Weights) correctKinds(verdicts []Verdict) {
	odds := map[sim.Kind]float64{}
	for _, kind := range allKinds() {
		for port := range topo.LinkID(len(w.net.Links)) {
			odds[kind] += w.shares[kind] * w.statedRate(kind, port)
		}
	}
	sumOfOdds := func(kinds []sim.Kind) (sum float64) {
		for _, kind := range kinds {
			sum += odds[kind]
		}
		return sum
	}

	observed := map[sim.Kind]float64{}
	withKinds := 0.0
	for _, verdict := range verdicts {
		if len(verdict.Kinds) > 0 {
			withKinds++
		}
		listed := sumOfOdds(verdict.Kinds)
		for _, kind := range verdict.Kinds {
			observed[kind] += odds[kind] / listed
		}
	}

	all := sumOfOdds(allKinds())
	w.ofKind = map[sim.Kind]float64{}
	for _, kind := range allKinds() {
		w.ofKind[kind] = correction(observed[kind], withKinds*odds[kind]/all)
	}
}

// correctPlaces sets the factor of each node among all nodes, and that of each port among those of its node.
func (w *Weights) correctPlaces(index *topo.Index, verdicts []Verdict) {
	oddsOfPort := make([]float64, len(w.net.Links))
	oddsOfNode := make([]float64, len(w.net.Nodes))
	all := 0.0
	for port, link := range w.net.Links {
		for _, kind := range allKinds() {
			oddsOfPort[port] += w.shares[kind] * w.statedRate(kind, topo.LinkID(port))
		}
		oddsOfNode[link.From] += oddsOfPort[port]
		all += oddsOfPort[port]
	}

	atNodes := make([]float64, len(w.net.Nodes))
	atPortsOfNodes := make([]float64, len(w.net.Nodes))
	atPorts := make([]float64, len(w.net.Links))
	for _, verdict := range verdicts {
		node, _ := index.Node(verdict.Node)
		atNodes[node]++
		if verdict.Towards != "" {
			port, _ := index.Link(verdict.Node, verdict.Towards)
			atPorts[port]++
			atPortsOfNodes[node]++
		}
	}

	for node, odds := range oddsOfNode {
		expected := float64(len(verdicts)) * odds / all
		w.ofNode = append(w.ofNode, correction(atNodes[node], expected))
	}
	for port, link := range w.net.Links {
		expected := atPortsOfNodes[link.From] * oddsOfPort[port] / oddsOfNode[link.From]
		w.ofPort = append(w.ofPort, correction(atPorts[port], expected))
	}
}
