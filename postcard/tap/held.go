package tap

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
)

// A frame that misses its window may leave in that of its flow's next frame, and so may all after it. They then seem to
// be on time. All that shows is that the flow begins a period later after the port than before it.

// An onset is where in its flow the captures of one passage begin.
type onset struct {
	track *track
	first int64
	// isSteady says that the frames seem to be on time, and that none is missing after the first.
	isSteady bool
}

// findHeld notes by how many periods the frames of each passage run behind. One flow alone may as well have lost its
// first frame, so it leaves only a doubt.
func (c *Captures) findHeld() {
	onsets := c.onsets()
	var held []*track
	added := make([]int64, c.routes.count)
	for _, own := range onsets {
		if own.track == nil || !own.isSteady {
			continue
		}
		p := own.track.passage
		up := p.upstream
		for up != nil && onsets[up.index].track == nil {
			up = up.upstream
		}
		if up == nil {
			continue
		}
		before := onsets[up.index]
		periods := own.first - before.first
		if before.isSteady && periods > 0 && periods < postcard.LossCycles && c.wouldShow(p, before.first) {
			added[p.index] = periods
			held = append(held, own.track)
		}
	}

	c.behind = make([]int64, c.routes.count)
	if len(held) == 0 {
		return
	}
	if !slices.ContainsFunc(held, func(t *track) bool { return t.flow != held[0].flow }) {
		const format = "flow %s begins late on %s, so either its first frame was lost or all are whole periods late"
		c.doubt(c.sendersOf(held), format, c.net.Flows[held[0].flow].Name, c.net.PortName(held[0].end.link))
		return
	}
	for _, passages := range c.routes.ofFlow {
		for i := range passages {
			for p := &passages[i]; p != nil; p = p.upstream {
				c.behind[passages[i].index] += added[p.index]
			}
		}
	}
}

// onsets returns the earliest onset of each passage. Those that no file has seen have no track.
func (c *Captures) onsets() []onset {
	onsets := make([]onset, c.routes.count)
	for _, s := range c.sources {
		for _, t := range s.tracks {
			first, isOnPlan := c.numberOnPlan(s, t, t.beats[0].at)
			if known := &onsets[t.passage.index]; known.track == nil || first < known.first {
				*known = onset{track: t, first: first, isSteady: isOnPlan && t.isRegular() && !c.isOffPlan(s, t)}
			}
		}
	}
	return onsets
}

// wouldShow reports whether some tap on the network's clock was recording when a frame of a passage was due.
func (c *Captures) wouldShow(p *passage, seq int64) bool {
	return slices.ContainsFunc(c.taps, func(tap postcard.Tap) bool {
		due := p.planned(seq, tap.Side) - c.leadOf(p) - c.healthyRange(&source{stampError: tap.Error})
		return tap.Link == p.hop.Link && tap.FittedClock == 0 && (tap.From <= due || tap.From <= 0) && due < tap.To
	})
}
