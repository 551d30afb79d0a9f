package postcard

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// inferBaseTime returns when the plan begins on the clocks of some postcards. That is how much later than planned most
// frames come from their talkers, if no fault explains it: the lag is a second or more, or the same at several
// switches. Otherwise it is 0.
func (d *draft) inferBaseTime() time.Duration {
	lags := d.ingressLags()
	if len(lags) == 0 {
		return 0
	}
	slices.Sort(lags)
	median := lags[len(lags)/2]

	slack := 2 * d.table.Tolerance() // each of two timestamps may be off by the tolerance
	isTooLongForFault := median >= time.Second-slack
	isSharedLag := median > slack && d.firstNodesWithLag(median, slack) >= 2
	if !isTooLongForFault && !isSharedLag {
		return 0
	}

	// The median has the error of some clock, so a round time that is near enough is likelier to be right.
	for _, unit := range []time.Duration{time.Second, time.Millisecond} {
		round := median.Round(unit)
		if (round - median).Abs() <= slack {
			return round
		}
	}
	return median
}

// ingressLags returns how much later than planned each frame has come from its talker. If no row shows that, it takes
// the frames that have come in anywhere.
func (d *draft) ingressLags() []time.Duration {
	followsTalker := func(e entry) bool { return d.sources[e.source].isFirst() && e.time() != NoTime }
	seesTalkers := slices.ContainsFunc(d.numbered, followsTalker)

	var lags []time.Duration
	for _, e := range d.numbered {
		if lag, isTimed := d.sources[e.source].lag(e); isTimed && (followsTalker(e) || !seesTalkers) {
			lags = append(lags, lag)
		}
	}
	return lags
}

func (s *source) isFirst() bool { return s.isOnRoute() && s.planned.followsTalker() }

// firstNodesWithLag counts the nodes to which a frame has come from its talker with about some lag.
func (d *draft) firstNodesWithLag(lag, slack time.Duration) int {
	nodes := map[topo.NodeID]bool{}
	for _, e := range d.numbered {
		from := &d.sources[e.source]
		if own, isTimed := from.lag(e); isTimed && from.isFirst() && (own-lag).Abs() <= slack {
			nodes[from.planned.Node] = true
		}
	}
	return len(nodes)
}
