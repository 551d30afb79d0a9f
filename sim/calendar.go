package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// An arrival is a frame's coming to the queue of a hop, which is one link on its route, at a true time.
type arrival struct {
	at  time.Duration
	seq postcard.Seq
	hop hopID
	// later links an arrival to the next: in a calendar to that of its bucket, and then to that of its port and window.
	later int32
}

// precedes has frames that come together join their queue as they do from the agenda.
func (a *arrival) precedes(other *arrival) bool {
	if a.at != other.at {
		return a.at < other.at
	}
	return a.hop < other.hop || a.hop == other.hop && a.seq < other.seq
}

// A calendar holds future arrivals by their window of time, in no order within it (Brown, "Calendar queues", 1988).
// Its buckets form a ring, so a bucket may also hold arrivals of later laps. Each is a linked list in one pool, whose
// places are used again while they are in the cache.
type calendar struct {
	windowBits int       // a window lasts 1<<windowBits nanoseconds
	buckets    []int32   // as many as a power of two, each with the place of its first arrival
	pool       []arrival // by place
	unused     int32     // the first place in the list of unused ones
}

// endOfList is the place that no arrival has.
const endOfList int32 = 0

// reset empties the calendar, and keeps its memory.
func (c *calendar) reset() {
	clear(c.buckets)
	c.pool = append(c.pool[:0], arrival{}) // which takes up endOfList
	c.unused = endOfList
}

// all returns a copy of the arrivals, in no order.
func (c *calendar) all() (arrivals []arrival) {
	for _, place := range c.buckets {
		for ; place != endOfList; place = c.pool[place].later {
			arrivals = append(arrivals, c.pool[place])
		}
	}
	return arrivals
}

// lap returns the time that the ring of buckets spans.
func (c *calendar) lap() time.Duration { return time.Duration(len(c.buckets)) << c.windowBits }

func (c *calendar) bucketAt(t time.Duration) *int32 {
	return &c.buckets[int(t>>c.windowBits)&(len(c.buckets)-1)]
}

// windowEnd returns the end of the window that a time is in.
func (c *calendar) windowEnd(t time.Duration) time.Duration {
	return (t>>c.windowBits + 1) << c.windowBits
}

// add has a frame come to a hop at a true time.
func (c *calendar) add(at time.Duration, seq postcard.Seq, hop hopID) {
	if c.unused == endOfList {
		c.unused = int32(len(c.pool))
		c.pool = append(c.pool, arrival{})
	}
	place := c.unused
	added := &c.pool[place]
	c.unused = added.later

	bucket := c.bucketAt(at)
	added.at = at
	added.seq = seq
	added.hop = hop
	added.later = *bucket
	*bucket = place
}

// take removes the arrivals within [from, to), which is part of one window, and appends them to due. None may be
// earlier.
func (c *calendar) take(from, to time.Duration, due []arrival) []arrival {
	link := c.bucketAt(from)
	for *link != endOfList {
		place := *link
		a := &c.pool[place]
		if a.at >= to {
			link = &a.later
			continue
		}
		due = append(due, *a)
		*link = a.later
		a.later = c.unused
		c.unused = place
	}
	return due
}
