package tap

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// recentFrames is how many frames of a flow are remembered at each end. A longer backlog gets wrong numbers.
const recentFrames = 8

// A numbered is a frame that has got its number.
type numbered struct {
	seq postcard.Seq
	at  time.Duration
}

// A history is the last frames of a flow at one end, the oldest first.
type history []numbered

func (h *history) add(frame numbered) {
	if len(*h) == recentFrames {
		*h = append((*h)[:0], (*h)[1:]...)
	}
	*h = append(*h, frame)
}

// A numberer guesses the numbers of frames, which it is given in order of time.
type numberer struct {
	net    *topo.Network
	routes *routes
	// tolerances has, by link and side, how far a frame may be from its planned time and count as on it.
	tolerances [][2]time.Duration
	// covered has the times of the taps, by link and side.
	covered [][2][]span
	// histories has one for each passage and side, and latest the number of each flow's newest frame.
	histories [][2]history
	latest    []postcard.Seq
	// behind is as in [Captures].
	behind []int64
	// stated and memories go by flow.
	stated   []topo.StatedFlow
	memories []messageMemory
	// leadOf is [Captures.leadOf].
	leadOf           func(*passage) time.Duration
	hasSeveralClocks bool
}

func (c *Captures) newNumberer() *numberer {
	n := &numberer{
		net:        c.net,
		routes:     c.frameRoutes,
		stated:     c.stated,
		leadOf:     c.leadOf,
		memories:   make([]messageMemory, len(c.stated)),
		behind:     c.behind,
		tolerances: make([][2]time.Duration, len(c.net.Links)),
		covered:    make([][2][]span, len(c.net.Links)),
		histories:  make([][2]history, c.routes.count),
		latest:     make([]postcard.Seq, len(c.net.Flows)),
	}
	for _, tap := range c.taps {
		n.hasSeveralClocks = n.hasSeveralClocks || tap.FittedClock != c.taps[0].FittedClock
		tolerance := &n.tolerances[tap.Link][tap.Side]
		*tolerance = max(*tolerance, c.healthyRange(&source{stampError: tap.Error}))
		n.covered[tap.Link][tap.Side] = append(n.covered[tap.Link][tap.Side], span{from: tap.From, to: tap.To})
	}
	return n
}

// number sets the number of a sighting.
func (n *numberer) number(seen *capturedFrame) {
	if seen.Flow == postcard.OtherTraffic {
		return
	}
	p := n.routes.find(seen.Flow, seen.Link)
	switch {
	case n.stated[seen.Flow].PartCount() > 1:
		seen.Seq = n.byContent(p, seen)
	case p == nil:
		seen.Seq = n.offRoute(&seen.Sighting)
	default:
		seen.Seq = n.onRoute(p, &seen.Sighting)
	}
	if p == nil {
		return
	}
	seen.Seq = max(seen.Seq, 0)
	n.histories[p.index][seen.Side].add(numbered{seq: seen.Seq, at: seen.At})
	n.latest[seen.Flow] = max(n.latest[seen.Flow], seen.Seq)
}

// offRoute takes a stray frame for the last that the talker should have sent, unless a newer one was seen.
func (n *numberer) offRoute(seen *postcard.Sighting) postcard.Seq {
	first := &n.routes.ofFlow[seen.Flow][0]
	for first.upstream != nil {
		first = first.upstream
	}
	seq, lag := first.nearest(seen.At, postcard.Egress)
	if lag < 0 {
		seq--
	}
	return max(postcard.Seq(seq), n.latest[seen.Flow])
}

func (n *numberer) onRoute(p *passage, seen *postcard.Sighting) postcard.Seq {
	tolerance := min(n.tolerances[seen.Link][seen.Side], p.period/4)
	if seq, isSeen := n.atOtherEnd(p, seen, tolerance); isSeen {
		return seq
	}
	seq, lag := p.nearest(seen.At, seen.Side)
	if lag.Abs() <= tolerance {
		return postcard.Seq(seq - n.behind[p.index])
	}
	if seq, isSeen := n.upstream(p, seen, tolerance); isSeen {
		return seq
	}
	if lag < -p.period/4 { // frames are late more often than early
		seq--
	}
	return postcard.Seq(seq)
}

// atOtherEnd returns the number that a frame has just got at the other end of its link. Clocks differ, so that may be
// the receiver's end.
func (n *numberer) atOtherEnd(p *passage, seen *postcard.Sighting, tolerance time.Duration) (postcard.Seq, bool) {
	otherSide, due := postcard.Ingress, seen.At+p.propagation
	if seen.Side == postcard.Ingress {
		otherSide, due = postcard.Egress, seen.At-p.propagation
	}
	var found postcard.Seq
	isSeen := false
	for _, frame := range n.histories[p.index][otherSide] {
		if distance := (frame.at - due).Abs(); distance <= tolerance {
			found, isSeen, tolerance = frame.seq, true, distance
		}
	}
	return found, isSeen
}

// upstream returns the oldest frame that the nearest tap before an end has seen, that can have got there, and that
// has not been there yet.
func (n *numberer) upstream(p *passage, seen *postcard.Sighting, tolerance time.Duration) (postcard.Seq, bool) {
	var before history
	if seen.Side == postcard.Ingress {
		before = n.histories[p.index][postcard.Egress]
	}
	for up := p.upstream; len(before) == 0 && up != nil; up = up.upstream {
		if before = n.histories[up.index][postcard.Ingress]; len(before) == 0 {
			before = n.histories[up.index][postcard.Egress]
		}
	}
	for len(before) > 0 && before[len(before)-1].at > seen.At+tolerance {
		before = before[:len(before)-1]
	}
	if len(before) == 0 {
		return 0, false
	}
	newest := before[len(before)-1]
	if seen.At-newest.at > recentFrames*p.period { // that tap has ended
		return 0, false
	}

	last := numbered{seq: -1}
	if own := n.histories[p.index][seen.Side]; len(own) > 0 {
		last = own[len(own)-1]
	}
	if last.seq < before[0].seq-1 && len(before) == recentFrames { // so many were lost, rather than held
		return newest.seq, true
	}
	watched, _ := spanAt(n.covered[seen.Link][seen.Side], seen.At)
	for _, frame := range before {
		mayHavePassed := frame.at < watched.from-p.period/2 || p.planned(int64(frame.seq), seen.Side) < watched.from
		if frame.seq > last.seq && !mayHavePassed {
			return frame.seq, true
		}
	}
	isCopy := seen.At-last.at < p.period/2
	return newest.seq, isCopy || newest.seq > last.seq
}
