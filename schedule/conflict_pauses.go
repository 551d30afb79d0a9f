package schedule

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// The solver's arguments know nothing of deadlines. This one does: a message must pause for each frame of a frequent
// flow that shares a port with it, and may then be late however its frames are spaced.

// pauses is what another flow does to a message on one link.
type pauses struct {
	burst  int           // the most frames that fit between two windows of the other flow
	count  int           // the fewest pauses within the message
	length time.Duration // the least that each adds to its latency
}

// findPausedMessage returns the conflict of a message that another flow makes late on any routes, or nil. It tries the
// pairs that meet on their best routes.
func (b *builder) findPausedMessage() *Conflict {
	for id, t := range b.bestTrains {
		if t == nil || t.frames == 1 || b.keptHops[id] != nil {
			continue
		}
		for _, link := range t.route {
			for _, other := range b.rhythms[link] {
				if conflict := b.provePaused(topo.FlowID(id), other.widest, link); conflict != nil {
					return conflict
				}
			}
		}
	}
	return nil
}

// provePaused returns the conflict of a message that the pauses for another flow on a link make late, or nil.
func (b *builder) provePaused(id, otherID topo.FlowID, link topo.LinkID) *Conflict {
	t, other := b.bestTrains[id], &b.net.Flows[otherID]
	paused := b.pausesOf(t, other, link)
	lastSend := time.Duration(t.frames-1)*b.net.Occupancy(link, t.full.size) + time.Duration(paused.count)*paused.length
	if id == otherID || paused.count == 0 || lastSend+t.last.latency <= t.flow.Deadline {
		return nil
	}
	latency := lastSend + b.router.Latency(withSize(t.flow, t.last.size))
	if latency <= t.flow.Deadline || !b.mustCross(t.flow, link) || !b.mustCross(other, link) {
		return nil
	}

	e := explanation{builder: b}
	e.Flows = []topo.FlowID{min(id, otherID), max(id, otherID)}
	e.Ports = []topo.LinkID{link}
	e.Minimal = !b.net.NoWrap // which may rule out either flow on its own
	const format = "%s: at most %d of the %d frames of %s fit between two windows of %s, " +
		"and with pauses of %d × %v it takes %v or more, over its deadline of %v"
	e.Reason = fmt.Sprintf(format, e.cannotHold(), paused.burst, t.frames, t.flow.Name, other.Name,
		paused.count, paused.length, latency, t.flow.Deadline)
	e.suggest("raise the deadline of %s beyond %v", t.flow.Name, latency)
	e.suggest("lengthen the period of %s, or speed up the link", other.Name)
	e.suggestLoosening(false)
	return &e.Conflict
}

// pausesOf returns the pauses among a message's frames of full size. There are none if not even one frame fits, which
// the solver finds as a clash.
func (b *builder) pausesOf(t *train, other *topo.Flow, link topo.LinkID) pauses {
	apart := other.Period
	if other.Frequency != (topo.Frequency{}) {
		apart += tickOf(b.net) // its periods are rounded
	}
	length := b.leastWindow(other, link) + 2*b.net.Margin
	burst := int(min((apart-length)/b.net.Occupancy(link, t.full.size), time.Duration(t.frames)))
	if burst <= 0 {
		return pauses{}
	}

	fullFrames := t.frames
	if t.last.size < t.full.size {
		fullFrames--
	}
	return pauses{burst: burst, count: (fullFrames - 1) / burst, length: length}
}

// mustCross reports whether it is certain that every route of a flow has a link.
func (b *builder) mustCross(flow *topo.Flow, link topo.LinkID) bool {
	if len(flow.Route) > 0 {
		return slices.Contains(flow.Route, link)
	}
	return b.minCrossings(*flow, func(each topo.LinkID) bool { return each == link }) > 0
}

// minCrossings bounds from below how many of some links a route of a flow has, even if it is not pinned to one.
func (b *builder) minCrossings(flow topo.Flow, counts func(topo.LinkID) bool) int64 {
	return b.router.LeastCost(flow, func(link topo.LinkID) int64 {
		if counts(link) {
			return 1
		}
		return 0
	})
}
