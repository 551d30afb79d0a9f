package knowledge

import (
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// maxWeight bounds how much likelier or rarer knowledge can make a fault. So no fault becomes impossible, and one
// postcard that contradicts a fault outweighs any knowledge in its favour.
const maxWeight = 100

// Weights say how many times as often as in training each kind of fault occurs at each port. They never change.
type Weights struct {
	net *topo.Network
	// reverse has, by link, the other direction of its cable, or NoLink.
	reverse []topo.LinkID
	// shares has each kind's share of the faults of training.
	shares map[sim.Kind]float64
	stated map[scope]float64

	// The factors by which the verdicts correct the stated rates.
	ofKind map[sim.Kind]float64
	ofNode []float64
	ofPort []float64
}

// NewWeights applies rates and verdicts to a network. They must have passed their checks. trained counts the cases of
// training by their kind.
func NewWeights(net *topo.Network, trained map[sim.Kind]int, rates []Rate, verdicts []Verdict) *Weights {
	index := net.Index()
	w := &Weights{net: net, reverse: net.ReverseLinks(), shares: sharesOf(trained), stated: map[scope]float64{}}
	for _, rate := range rates {
		faults, _ := rate.scope(index)
		w.stated[faults] = rate.Times
	}
	w.correctKinds(verdicts)
	w.correctPlaces(index, verdicts)
	return w
}

// sharesOf counts one case more of each kind than training had (Laplace's rule), so that no kind is impossible.
func sharesOf(trained map[sim.Kind]int) map[sim.Kind]float64 {
	total := 0
	for _, kind := range allKinds() {
		total += trained[kind] + 1
	}
	shares := map[sim.Kind]float64{}
	for _, kind := range allKinds() {
		shares[kind] = float64(trained[kind]+1) / float64(total)
	}
	return shares
}

// Of returns the weight of a kind at a port. For a kind that strikes a whole node, any of its ports will do.
func (w *Weights) Of(kind sim.Kind, port topo.LinkID) float64 {
	link := &w.net.Links[port]
	ofPlace := w.ofNode[link.From]
	switch {
	case isOfCable(kind): // a verdict may name either end
		ofPlace = max(ofPlace, w.ofNode[link.To])
	case !isOfNode(kind.Family()):
		ofPlace *= w.ofPort[port]
	}
	return bounded(w.statedRate(kind, port) * w.ofKind[kind] * ofPlace)
}

func bounded(weight float64) float64 { return min(max(weight, 1.0/maxWeight), maxWeight) }

// statedRate returns the rate that is stated for a kind at a place, or else the kind's rate times the place's. Of
// several that apply, the narrowest counts.
func (w *Weights) statedRate(kind sim.Kind, port topo.LinkID) float64 {
	words := []string{string(kind), string(kind.Family())}
	if ofBoth, isStated := w.narrowestAt(words, kind, port); isStated {
		return bounded(ofBoth)
	}
	ofPlace, _ := w.narrowestAt([]string{""}, kind, port)
	ofKind, _ := w.greatestAt(words, everywhere())
	return bounded(ofKind * ofPlace)
}

// narrowestAt returns the rate for the first of some words at the port that a kind strikes, or else at its node. For a
// cable it takes the greater of the two ends. It returns 1 if none is stated.
func (w *Weights) narrowestAt(words []string, kind sim.Kind, port topo.LinkID) (rate float64, isStated bool) {
	link := &w.net.Links[port]
	ports := []place{atPort(port)}
	nodes := []place{atNode(link.From)}
	if isOfCable(kind) {
		nodes = append(nodes, atNode(link.To))
		if back := w.reverse[port]; back != topo.NoLink {
			ports = append(ports, atPort(back))
		}
	}

	rate, isStated = w.greatestAt(words, ports...)
	if isStated && !isOfNode(kind.Family()) {
		return rate, true
	}
	return w.greatestAt(words, nodes...)
}

// greatestAt returns the greatest rate at some places, for the first of the words that has any. It returns 1 if none
// has.
func (w *Weights) greatestAt(words []string, places ...place) (greatest float64, isStated bool) {
	for _, word := range words {
		for _, where := range places {
			rate, exists := w.stated[scope{kind: word, place: where}]
			greatest = max(greatest, rate)
			isStated = isStated || exists
		}
		if isStated {
			return greatest, true
		}
	}
	return 1, false
}
