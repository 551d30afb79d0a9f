package timeline

import "time"

// Cursor is a gate with a memory of the opening that was current when it was last asked. While time moves forward in
// small steps, a query costs a few comparisons and no division. A simulator thus needs no events for a gate's edges.
type Cursor struct {
	*Gate
	base    time.Duration // the start of the cycle that the current opening is in
	current int           // an index into the gate's openings
	asked   time.Duration // the time of the last query
}

// maxWalk is over how many openings a cursor walks before it searches instead. Its size is arbitrary.
const maxWalk = 4

// maxLongWalk is the same for MoveToStart, whose gates have long lists that are slow to search.
const maxLongWalk = 32

// NewCursor returns a cursor that finds its place when it is first asked.
func NewCursor(gate *Gate) Cursor { return Cursor{Gate: gate, asked: Never} }

// NextStart returns the first time from now on at which the gate stays open for need, or [Never]. Now may be earlier
// than in the last call, as it is when a clock is set back.
func (c *Cursor) NextStart(now, need time.Duration) time.Duration {
	if c.longest == c.cycle { // the gate never shuts
		return now
	}
	if c.longest < need {
		return Never
	}

	if now < c.asked {
		c.base, c.current = c.firstEndingAfter(now)
	}
	c.asked = now
	for walked := 0; c.base+c.openings[c.current].to <= now; walked++ {
		if walked == maxWalk {
			c.base, c.current = c.firstEndingAfter(now)
			break
		}
		c.advance()
	}

	open := &c.openings[c.current]
	if start := max(now, c.base+open.from); start+need <= c.base+open.to {
		return start
	}
	return c.nextFit(c.base, c.current+1, need) // the cursor stays, since the next query may be for a shorter frame
}

// MoveToStart is NextStart for a caller whose next query will not be earlier than the result, as is so for the frames
// of one queue. The cursor moves on to the opening that it finds.
func (c *Cursor) MoveToStart(now, need time.Duration) time.Duration {
	if c.longest == c.cycle { // the gate never shuts
		return now
	}
	if c.longest < need {
		return Never
	}

	if now < c.asked {
		c.base, c.current = c.firstEndingAfter(now)
	}
	c.asked = now
	for walked := 0; c.base+c.openings[c.current].to < now+need; walked++ {
		if walked == maxLongWalk {
			c.base, c.current = c.firstEndingAfter(now + need - 1)
			break
		}
		c.advance()
	}
	for c.openings[c.current].length() < need {
		c.current = c.openings[c.current].nextLonger - 1
		c.advance()
	}
	return max(now, c.base+c.openings[c.current].from)
}

// Shuts returns the end of the opening in which NextStart has just found the gate open, or [Never].
func (c *Cursor) Shuts() time.Duration {
	if c.longest == c.cycle { // the gate never shuts
		return Never
	}
	return c.base + c.openings[c.current].to
}

// Prefetch reads the openings that the next query is likely to, and so brings them into the processor's cache. Its
// result means nothing, but must be kept, or the compiler would leave the reads out.
func (c *Cursor) Prefetch() time.Duration {
	if c.current+1 >= len(c.openings) {
		return 0
	}
	return c.openings[c.current].to & c.openings[c.current+1].to
}

// advance moves on to the next opening.
func (c *Cursor) advance() {
	c.current++
	if c.current == len(c.openings) {
		c.base += c.cycle
		c.current = 0
	}
}
