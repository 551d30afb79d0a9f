package tap

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A reading is a file as some clock and convention make it out.
type reading struct {
	*source
	by     *clock
	stamps convention
}

func (s *source) asRead() reading { return reading{source: s, by: &s.clock, stamps: s.stamps} }

// A tie is what the same frames in two files say of their clocks. Whatever a fault does to a frame before it gets on
// a link, both ends of the link see the same.
type tie struct {
	// gaps has how much later one file has a frame than the other, at times of the first file's own clock.
	gaps []knot
	// slopes has, for each flow and pair of files, how fast its gap grows.
	slopes []float64
}

// neighbours returns, for each file, the others that have seen some flow on the same link.
func neighbours(sources []*source) map[*source][]*source {
	onLink := map[topo.LinkID][]*source{}
	near := map[*source][]*source{}
	isKnown := map[[2]*source]bool{}
	for _, s := range sources {
		for _, link := range linksOf(s) {
			for _, other := range onLink[link] {
				if pair := [2]*source{s, other}; !isKnown[pair] {
					isKnown[pair] = true
					near[s] = append(near[s], other)
					near[other] = append(near[other], s)
				}
			}
			onLink[link] = append(onLink[link], s)
		}
	}
	return near
}

// tieTo compares a file with others. Each of some beats is matched with the other file's nearest, which is the same
// frame or one whole periods from it.
func (c *Captures) tieTo(own reading, others ...reading) (found tie) {
	const beatsPerTrack = 12
	for _, other := range others {
		theirs := map[*passage]*track{}
		for _, t := range other.tracks {
			theirs[t.passage] = t
		}
		for _, t := range own.tracks {
			twin := theirs[t.passage]
			if twin == nil {
				continue
			}
			first := len(found.gaps)
			for i := 0; i < len(t.beats); i += len(t.beats)/beatsPerTrack + 1 {
				sent := c.sentAt(own, t, i)
				j := sort.Search(len(twin.beats)-1, func(j int) bool {
					return c.sentAt(other, twin, j) >= sent-t.passage.period/2
				})
				gap := wrap(sent-c.sentAt(other, twin, j), t.passage.period)
				found.gaps = append(found.gaps, knot{at: t.beats[i].at, ahead: gap})
			}
			if slope, isKnown := slopeOf(found.gaps[first:]); isKnown {
				found.slopes = append(found.slopes, slope)
			}
		}
	}
	return found
}

// sentAt returns when a beat of a track has left the link's sender.
func (c *Captures) sentAt(r reading, t *track, index int) time.Duration {
	at := c.firstBitOf(t, t.beats[index].at, r.by, r.stamps)
	if t.end.side == postcard.Ingress {
		at -= t.passage.propagation
	}
	return at
}

func (t tie) exists() bool { return len(t.gaps) > 0 }

// shift returns the typical gap.
func (t tie) shift() time.Duration {
	gaps := make([]time.Duration, len(t.gaps))
	for i, gap := range t.gaps {
		gaps[i] = gap.ahead
	}
	return median(gaps)
}

// reach returns how large the gaps get, but for outliers.
func (t tie) reach() time.Duration {
	const outliers = 0.1
	if !t.exists() {
		return 0
	}
	gaps := make([]time.Duration, len(t.gaps))
	for i, gap := range t.gaps {
		gaps[i] = gap.ahead.Abs()
	}
	return quantile(gaps, 1-outliers)
}

// shareNear returns the share of the gaps that are within some distance of a shift.
func (t tie) shareNear(shift, distance time.Duration) float64 {
	near := 0
	for _, gap := range t.gaps {
		if (gap.ahead - shift).Abs() <= distance {
			near++
		}
	}
	return float64(near) / float64(max(len(t.gaps), 1))
}

// mostGaps is the share of a tie's gaps that must agree for it to count.
const mostGaps = 0.75

// agrees reports whether the clocks read the same within some distance.
func (t tie) agrees(distance time.Duration) bool { return t.shareNear(0, distance) >= mostGaps }

// drift returns how fast the gaps grow. Each flow is taken by itself, since neighbours differ by steady offsets.
func (t tie) drift() float64 {
	if len(t.slopes) == 0 {
		return 0
	}
	return median(t.slopes)
}

// slopeOf returns how fast some gaps grow from their first third to their last, or false if they are too few.
func slopeOf(gaps []knot) (float64, bool) {
	third := len(gaps) / 3
	if third == 0 {
		return 0, false
	}
	early, late := tie{gaps: gaps[:third]}, tie{gaps: gaps[len(gaps)-third:]}
	between := late.gaps[third/2].at - early.gaps[third/2].at
	return float64(late.shift()-early.shift()) / float64(max(between, 1)), true
}
