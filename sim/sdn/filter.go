package sdn

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A filter is a stream filter of 802.1Qci, with the frames that it applies to.
type filter struct {
	match
	shaping.Filter
	// blockOn lists the refusals after which the filter lets nothing pass any more.
	blockOn []fate
}

// A filterState is what a filter remembers. Its zero value is the state at time 0.
type filterState struct {
	shaping.FilterState
	blocked bool
}

// police puts a frame through the filter. It returns why the frame is refused, or else fateNone and whether the frame
// is yellow. A refusal that is listed in blockOn blocks the stream for good.
func (f *filter) police(s *filterState, size topo.Bytes, now time.Duration) (refusal fate, yellow bool) {
	if s.blocked {
		return fateBlocked, false
	}
	outcome := f.Police(&s.FilterState, size, now)
	refusal = refusalOf(outcome)
	if slices.Contains(f.blockOn, refusal) {
		// Nothing else matters any more. Forgetting it lets states that differ only there become one.
		*s = filterState{blocked: true}
	}
	return refusal, outcome == shaping.Yellow
}

func refusalOf(outcome shaping.Outcome) fate {
	switch outcome {
	case shaping.Oversize:
		return fateOversize
	case shaping.Gated:
		return fateGated
	case shaping.Metered:
		return fateMetered
	default:
		return fateNone
	}
}
