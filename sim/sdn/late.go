package sdn

import (
	"context"
	"slices"
	"time"
)

// A spot is a state with one of its frames marked: the one that a generator has with the controller, or one in a queue.
type spot struct {
	state     stateID
	queue     int16
	ahead     uint16
	generator generatorID
}

const withController = -1

// A sighting is a way to a spot.
type sighting struct {
	spot
	born   time.Duration
	by     *edge
	parent int32   // the sighting before, or -1 if the frame has just been born
	from   stateID // the state before
}

// A chase looks for a shortest run in which a frame is late: breadth first, over spots. It marks only frames that can be late,
// and drops a sighting if an earlier one had an older frame on the same spot.
type chase struct {
	*analysis
	bound     *bound
	sightings pile[sighting]
	oldest    map[spot]time.Duration
	found     []timedMove
}

// lateRun returns such a run, or nil. It reports whether that is the last word on this graph.
func (a *analysis) lateRun(ctx context.Context, b *bound) (run []timedMove, sure bool) {
	if !a.canBeLate(b) {
		return nil, true
	}
	const perSighting = 112
	c := chase{analysis: a, bound: b, oldest: map[spot]time.Duration{}}
	next := 0
	for level := 0; level < len(a.levels)-1 || next < c.sightings.length; level++ {
		for end := c.sightings.length; next < end; next++ {
			c.extend(next)
			if c.found != nil {
				return c.found, true
			}
			if a.interrupted(ctx, next) {
				return nil, false
			} else if limit := a.limitReached(c.sightings.length-a.nodes.length, int64(c.sightings.length)*perSighting); limit != "" {
				a.stopped = limit
				return nil, false
			}
		}
		for id := a.levels[min(level, len(a.levels)-1)]; id < a.levels[min(level+1, len(a.levels)-1)]; id++ {
			c.mark(id)
			if c.found != nil {
				return c.found, true
			} else if a.interrupted(ctx, int(id)) {
				return nil, false
			}
		}
	}
	return nil, true
}

func (a *analysis) canBeLate(b *bound) bool {
	for g, frames := range a.latencies {
		for frame, latency := range frames {
			if latency.most > b.latency && b.picks(a.generators[g].flow, a.classes[a.generators[g].kind(frame).class].name) {
				return true
			}
		}
	}
	return false
}

func (a *analysis) canBreak(b *bound, frame move) bool {
	return a.latencies.of(frame).most > b.latency && a.covers(b, frame)
}

// mark begins to follow the frames that are born in the moves from a state.
func (c *chase) mark(id stateID) {
	for e := range c.edgesOf(id) {
		if e.event != generate || !c.canBreak(c.bound, e.move) {
			continue
		}
		s := sighting{spot: spot{queue: withController, generator: e.generator}, born: c.time(e.to), by: e, parent: -1, from: id}
		if e.fate == queued {
			s.spot = c.joined(e)
		}
		if e.fate == queued || e.fate == referred {
			c.add(s)
		}
	}
}

func (c *chase) joined(e *edge) spot {
	return spot{queue: int16(c.queueAt(e.port, e.class)), ahead: e.number - 1}
}

func (c *chase) extend(index int) {
	before := *c.sightings.at(index)
	for e := range c.edgesOf(before.state) {
		s := sighting{spot: before.spot, born: before.born, by: e, parent: int32(index), from: before.state}
		switch {
		case s.queue == withController && e.event == packetOut && e.generator == s.generator:
			s.spot = c.joined(e)
			if e.fate != queued {
				continue
			}
		case e.event != start || c.queueAt(e.port, e.class) != queueID(s.queue):
		case s.ahead > 0:
			s.ahead--
		default:
			if c.time(e.to)+c.ports[e.port].wire[e.size]-s.born > c.bound.latency {
				c.catch(s)
			}
			continue
		}
		c.add(s)
	}
}

func (c *chase) add(s sighting) {
	if s.state = s.by.to; c.ends(s.state) {
		c.catch(s) // it stays for ever
	} else if born, seen := c.oldest[s.spot]; !seen || s.born < born {
		c.oldest[s.spot] = s.born
		c.sightings.push(s)
	}
}

func (c *chase) catch(s sighting) {
	if c.found != nil {
		return
	}
	marked := []timedMove{{c.time(s.by.to), s.by.move}}
	for s.parent >= 0 {
		s = *c.sightings.at(int(s.parent))
		marked = append(marked, timedMove{c.time(s.by.to), s.by.move})
	}
	slices.Reverse(marked)
	c.found = append(c.pathTo(s.from), marked...)
}
