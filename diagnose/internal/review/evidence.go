package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// bothSides lists the ends of a link in the order in which a frame passes them.
var bothSides = [...]postcard.Side{postcard.Egress, postcard.Ingress}

// partsOfFrame says that two frames cannot start within a third of one, even with noise.
const partsOfFrame = 3

// evidence is a log, sorted by where each frame was seen.
type evidence struct {
	log *postcard.Log
	// first and last are the times of its first and last stamp.
	first, last time.Duration
	// sending is the part of that in which some talker is known to have sent. Frames that wait come out after it.
	sending span
	// tapped says that the log is of captures. Its frames' numbers are then guesses, and its taps say what was
	// observed.
	tapped bool

	// tracks has, by hop, what the sender and the receiver have seen.
	tracks [][len(bothSides)]track
	// taps has, by link, those at each end.
	taps [][len(bothSides)][]postcard.Tap
	// reports has, by node and in order, when it sent a postcard. A log of captures has none.
	reports [][]time.Duration
	// offRoute has the frames that were seen where their flow does not go.
	offRoute []postcard.Sighting
	// strangers has, by link, those frames and the frames of other traffic, where the link is known.
	strangers [][]postcard.Sighting
}

func (r *Reviewer) evidenceOf(log *postcard.Log) *evidence {
	e := &evidence{
		log:       log,
		tapped:    len(log.Taps()) > 0,
		tracks:    make([][len(bothSides)]track, len(r.hops)),
		taps:      make([][len(bothSides)][]postcard.Tap, len(r.net.Links)),
		reports:   make([][]time.Duration, len(r.net.Nodes)),
		strangers: make([][]postcard.Sighting, len(r.net.Links)),
	}
	e.first, e.last, _ = log.Span()
	for _, tap := range log.Taps() {
		e.taps[tap.Link][tap.Side] = append(e.taps[tap.Link][tap.Side], tap)
	}
	if !e.tapped { // the postcards of captures only repeat their sightings
		r.addPostcards(e)
	}
	for _, seen := range log.Sightings() {
		r.addSighting(e, seen)
	}

	for _, times := range e.reports {
		slices.Sort(times)
	}
	for _, h := range slices.Backward(r.hops) { // children first
		e.settle(h, r.auditor.Noise)
	}
	e.sending = span{from: e.first, to: min(r.lastSent(e)+1, e.last)}
	return e
}

// lastSent returns when the last frame was due that a talker is known to have sent. For a talker that runs ahead of
// the plan, it takes when the frame came.
func (r *Reviewer) lastSent(e *evidence) time.Duration {
	last := longAgo
	for _, h := range r.hops {
		sent := e.track(h, postcard.Egress).passed
		if h.parent != nil || len(sent) == 0 {
			continue
		}
		due := h.planned(sent[len(sent)-1])
		if came := e.track(h, postcard.Ingress).stamps; len(came) > 0 && came[len(came)-1].at < due-h.period {
			due = came[len(came)-1].at
		}
		last = max(last, due)
	}
	return max(last, e.first)
}

func (r *Reviewer) addPostcards(e *evidence) {
	for id, point := range r.table.Points {
		in := r.hopOf(point.Flow, point.In)
		out := r.hopOf(point.Flow, point.Out)
		for _, card := range e.log.At(postcard.PointID(id)) {
			r.addStamp(e, in, postcard.Ingress, card.Seq, card.Rx)
			if out != nil {
				r.addStamp(e, out, postcard.Egress, card.Seq, card.Tx)
			}
		}
	}
}

func (r *Reviewer) addSighting(e *evidence, seen postcard.Sighting) {
	if seen.Flow != postcard.OtherTraffic {
		if h := r.hopOf(seen.Flow, seen.Link); h != nil {
			r.addStamp(e, h, seen.Side, seen.Seq, seen.At)
			return
		}
		e.offRoute = append(e.offRoute, seen)
	}
	if seen.Link != topo.NoLink && seen.At != postcard.NoTime {
		e.strangers[seen.Link] = append(e.strangers[seen.Link], seen)
	}
}

func (r *Reviewer) addStamp(e *evidence, h *hop, side postcard.Side, seq postcard.Seq, at time.Duration) {
	t := e.track(h, side)
	if at == postcard.NoTime {
		t.seen = append(t.seen, seq)
		return
	}
	if e.causesPostcard(h, side) {
		node := r.observer(h.Link, side)
		e.reports[node] = append(e.reports[node], at)
	}
	if side == postcard.Ingress {
		at -= r.net.Links[h.Link].Propagation
	}
	t.stamps = append(t.stamps, stamp{seq: seq, at: at})
}

// causesPostcard reports whether a node sends a postcard as a frame passes one end of a hop. A switch sends it only
// when the frame leaves.
func (e *evidence) causesPostcard(h *hop, side postcard.Side) bool {
	return !e.tapped && (side == postcard.Egress || h.toListener)
}

// settle orders a hop's tracks, and works out which frames have passed. Its children must have been settled.
func (e *evidence) settle(h *hop, noise time.Duration) {
	egress, ingress := e.track(h, postcard.Egress), e.track(h, postcard.Ingress)
	egress.settle(h.leastOccupancy / partsOfFrame)
	ingress.settle(max(h.leastOccupancy/partsOfFrame, e.arrivalSpread(h, noise)))

	for _, child := range h.children {
		ingress.passed = unite(ingress.passed, e.track(child, postcard.Egress).passed)
	}
	egress.passed = unite(egress.passed, ingress.passed)
}

// arrivalSpread returns how far apart the stamps of one arrival may be. Where a flow branches, each port's postcard has
// the arrival with noise of its own.
func (e *evidence) arrivalSpread(h *hop, noise time.Duration) time.Duration {
	reportedOnce := len(h.children) == 0 || len(h.children) == 1 && !h.toListener
	if e.tapped || reportedOnce {
		return 0
	}
	return 2 * noise
}

func (e *evidence) track(h *hop, side postcard.Side) *track { return &e.tracks[h.index][side] }

// bestSide returns the end of a link that knows best when its frames started: the sender, unless it has seen none.
func (v *review) bestSide(link topo.LinkID) postcard.Side {
	if v.hasStamps(link, postcard.Egress) {
		return postcard.Egress
	}
	return postcard.Ingress
}

func (v *review) hasStamps(link topo.LinkID, side postcard.Side) bool {
	return slices.ContainsFunc(v.onLink[link], func(h *hop) bool { return len(v.track(h, side).stamps) > 0 })
}

// postcardOf returns the postcard in which one end of a hop has reported a frame, or false if the log has no whole one.
func (v *review) postcardOf(f sighted) (postcard.Postcard, bool) {
	point := f.hop.sentBy
	if f.side == postcard.Ingress {
		point = f.hop.receivedBy
	}
	if point == postcard.NoPoint {
		return postcard.Postcard{}, false
	}
	cards := v.log.At(point)
	at := slices.IndexFunc(cards, func(card postcard.Postcard) bool { return card.Seq == f.seq })
	if at < 0 {
		return postcard.Postcard{}, false
	}
	return cards[at], true
}

// sighted is one frame at one end of a hop.
type sighted struct {
	hop  *hop
	side postcard.Side
	stamp
}

func (f sighted) start() time.Duration    { return f.at }
func (f sighted) lateness() time.Duration { return f.hop.lateness(f.stamp) }

// framesOn returns the frames that one end of a link has timed, in the order in which they started.
func (v *review) framesOn(link topo.LinkID, side postcard.Side) []sighted {
	var frames []sighted
	for _, h := range v.onLink[link] {
		for _, s := range v.track(h, side).stamps {
			frames = append(frames, sighted{hop: h, side: side, stamp: s})
		}
	}
	sortByTime(frames, sighted.start)
	return frames
}
