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
	// later links the arrivals of one port within one window, in order. It is an index among those of the window.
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
// Its buckets form a ring, so a bucket may also hold arrivals of later laps.
type calendar struct {
	windowBits int         // a window lasts 1<<windowBits nanoseconds
	buckets    [][]arrival // as many as a power of two
	spare      [][]arrival // emptied buckets, whose memory is used again while it is in the cache
}

// reset empties the calendar, and keeps its memory.
func (c *calendar) reset() {
	for i, bucket := range c.buckets {
		c.recycle(bucket)
		c.buckets[i] = nil
	}
}

func (c *calendar) bucketAt(t time.Duration) *[]arrival {
	return &c.buckets[int(t>>c.windowBits)&(len(c.buckets)-1)]
}

// windowEnd returns the end of the window that a time is in.
func (c *calendar) windowEnd(t time.Duration) time.Duration {
	return (t>>c.windowBits + 1) << c.windowBits
}

func (c *calendar) add(a arrival) {
	bucket := c.bucketAt(a.at)
	if last := len(c.spare) - 1; *bucket == nil && last >= 0 {
		*bucket = c.spare[last]
		c.spare = c.spare[:last]
	}
	*bucket = append(*bucket, a)
}

// take removes the arrivals within [from, to), which is part of one window, and returns them. None may be earlier. The
// caller recycles the result.
func (c *calendar) take(from, to time.Duration) []arrival {
	bucket := c.bucketAt(from)
	all := *bucket
	*bucket = nil

	due := all[:0]
	for _, a := range all {
		if a.at < to {
			due = append(due, a)
		} else {
			c.add(a)
		}
	}
	return due
}

func (c *calendar) recycle(bucket []arrival) {
	if bucket != nil {
		c.spare = append(c.spare, bucket[:0])
	}
}
