package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// hopsAPeriodBehind is for captures, in which a frame that is a whole period late passes for the next one on time. It
// returns the hops that have skipped one frame and since then send as their window opens, as frames do that have
// waited.
func (v *review) hopsAPeriodBehind() []*hop {
	if !v.tapped {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(v.hops), func(h *hop) bool { return !v.waitsSinceASkip(h) })
}

func (v *review) waitsSinceASkip(h *hop) bool {
	const compared = 8 // frames on each side of the skip; arbitrary

	side := v.bestSide(h.Link)
	t := v.track(h, side)
	opens, _ := v.net.Window(h.Link, v.sizeOf(h.flow), h.Start)
	sooner := (h.Start - opens) / 2
	if sooner <= v.measuredNoise+v.tapError[h.Link][side] {
		return false
	}

	// Medians would be moved by switches that are fast now and then, so all frames must show it.
	latenessOf := func(stamps []stamp) (least, most time.Duration) {
		least, most = never, longAgo
		for _, s := range stamps {
			least, most = min(least, h.lateness(s)), max(most, h.lateness(s))
		}
		return least, most
	}
	for i := postcard.LossCycles; i+postcard.LossCycles <= len(t.stamps); i++ {
		skipped := t.stamps[i].seq - 1
		if t.stamps[i-1].seq >= skipped || has(t.passed, skipped) {
			continue
		}
		earliestBefore, _ := latenessOf(t.stamps[max(i-compared, 0):i])
		_, latestAfter := latenessOf(t.stamps[i:min(i+compared, len(t.stamps))])
		if latestAfter < earliestBefore-sooner {
			return true
		}
	}
	return false
}
