package review

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// levelled returns the log as an ideal network's nodes would have stamped it, as far as that can be told. Each port's
// stamps move by the least that puts them into its windows, and the next node's by what is left of the link's lag.
func (v *review) levelled() *postcard.Log {
	txOffsets := make([]time.Duration, len(v.net.Links))
	rxOffsets := make([]time.Duration, len(v.net.Links))
	usual := v.usualGateOffset()
	isLevel := true
	for link := range topo.LinkID(len(v.net.Links)) {
		txOffsets[link] = usual
		if offset, known := v.gateOffset(link); known {
			txOffsets[link] = offset
		}
		lag, known := v.steadyLag(link)
		if !known {
			lag = v.steadyArrival(link) - txOffsets[link]
		}
		rxOffsets[link] = txOffsets[link] + lag
		isLevel = isLevel && max(txOffsets[link].Abs(), rxOffsets[link].Abs()) <= v.auditor.Noise/4
	}
	if isLevel {
		return v.log
	}

	var cards []postcard.Postcard
	for id, point := range v.table.Points {
		for _, card := range v.log.At(postcard.PointID(id)) {
			card.Rx -= rxOffsets[point.In]
			if !point.IsListener() {
				card.Tx -= txOffsets[point.Out]
			}
			cards = append(cards, card)
		}
	}
	return postcard.NewLog(v.table, cards)
}

// gateOffset returns by how much a port's stamps usually come before its gates open, or false if its frames do not keep
// to the plan.
func (v *review) gateOffset(port topo.LinkID) (time.Duration, bool) {
	const early = 0.1 // the share of frames that are taken to have waited for their gate

	var offsets []time.Duration
	for _, h := range v.onLink[port] {
		for _, s := range v.track(h, postcard.Egress).stamps {
			start, opens := v.gate(port, h.Queue).Earliest(s.at, h.shortest)
			if opens && start-s.at <= v.gateTolerance(port, postcard.Egress) {
				offsets = append(offsets, s.at-start)
			}
		}
	}
	return min(quantile(offsets, early)+v.measuredNoise, 0), len(offsets) > 0 && v.troubles[port] == nil
}

// usualGateOffset returns the median of the ports' offsets.
func (v *review) usualGateOffset() time.Duration {
	var offsets []time.Duration
	for port := range topo.LinkID(len(v.net.Links)) {
		if offset, known := v.gateOffset(port); known {
			offsets = append(offsets, offset)
		}
	}
	return median(offsets)
}

// steadyArrival returns how late the frames that keep to the plan usually come in by a link, and at least 0.
func (v *review) steadyArrival(link topo.LinkID) time.Duration {
	var lateness []time.Duration
	for _, h := range v.onLink[link] {
		for _, s := range v.track(h, postcard.Ingress).stamps {
			if h.lateness(s).Abs() <= v.planTolerance(link, postcard.Ingress) {
				lateness = append(lateness, h.lateness(s))
			}
		}
	}
	return max(median(lateness), 0)
}
