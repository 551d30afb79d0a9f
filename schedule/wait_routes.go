package schedule

import (
	"cmp"
	"context"
	"slices"
)

// A slot needs all links of its route to be free one after the other. The chance of that falls steeply with their
// loads, so in a busy network the choice of routes and of the order matters more than the packing.

// linkLoads is, by link, the share of its time that the flows' windows take if no slot goes unused.
type linkLoads []float64

// add adds a flow on one route, or takes it away if sign is -1.
func (l linkLoads) add(f *waitingFlow, w *way, sign float64) {
	for _, window := range w.slot {
		l[window.Link] += sign * float64(window.Length) * float64(f.PartCount()) / float64(f.span)
	}
}

// congestion returns how busy the links of a route are. The cube is a matter of tuning.
func (l linkLoads) congestion(w *way) (sum float64) {
	for _, link := range w.route {
		sum += l[link] * l[link] * l[link]
	}
	return sum
}

// balanceRoutes makes each flow's least congested route its first, and notes how congested that is.
func (w *waiter) balanceRoutes(ctx context.Context) {
	const rounds = 3 // a matter of tuning

	loads := make(linkLoads, len(w.net.Links))
	var routed []*waitingFlow
	for id := range w.flows {
		if f := &w.flows[id]; len(f.ways) > 0 {
			loads.add(f, &f.ways[0], 1)
			routed = append(routed, f)
		}
	}

	for range rounds {
		for _, f := range routed {
			if ctx.Err() != nil {
				return
			}
			loads.add(f, &f.ways[0], -1)
			if !f.hasAllWays {
				w.findWays(f, routesToWaitOn)
			}
			slices.SortStableFunc(f.ways, func(a, b way) int { return cmp.Compare(loads.congestion(&a), loads.congestion(&b)) })
			loads.add(f, &f.ways[0], 1)
		}
	}
	for _, f := range routed {
		f.congestion = loads.congestion(&f.ways[0])
	}
}
