package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/topo"
)

// noFlow stands in place of an index into a timetable's flows.
const noFlow = -1

// flowCounts lays frames to the flows of a plan. Flows may have the same header, so their times decide.
type flowCounts struct {
	*timetable
	slack time.Duration
	// counts goes by flow.
	counts []flowCount
	// doubles counts, by priority, the frames that were laid to a planned start which had one already.
	doubles [topo.Queues]int64
	// offTime counts the frames of each header that came at no flow's time.
	offTime map[capture.Header]int64
}

type flowCount struct {
	frames int64
	// first and latest are the planned starts of the first and the latest frame.
	first, latest time.Duration
	// rival is the flow that was last given a frame which could be this one's, or noFlow.
	rival int
}

func newFlowCounts(own *timetable, slack time.Duration) *flowCounts {
	return &flowCounts{
		timetable: own,
		slack:     slack,
		counts:    slices.Repeat([]flowCount{{rival: noFlow}}, len(own.flows)),
		offTime:   map[capture.Header]int64{},
	}
}

// add lays a frame to the flow that is planned nearest to its start. A flow of its very size goes before others.
func (c *flowCounts) add(frame *sighting, start time.Duration) {
	const maxHeaders = 1000 // arbitrary, and bounds the memory
	priority := frame.header.Priority()
	if len(c.rhythms[priority]) == 0 {
		return
	}

	best, bestStart, bestHasSize := noFlow, time.Duration(0), false
	for id, planned := range c.candidates(frame.header, start, c.slack) {
		hasSize := c.flows[id].hasSize(frame.size)
		isNearer := (planned - start).Abs() < (bestStart - start).Abs()
		if best == noFlow || hasSize && !bestHasSize || hasSize == bestHasSize && isNearer {
			best, bestStart, bestHasSize = id, planned, hasSize
		}
	}
	if best == noFlow {
		if len(c.offTime) < maxHeaders || c.offTime[frame.header] > 0 {
			c.offTime[frame.header]++
		}
		return
	}

	for id := range c.candidates(frame.header, start, c.slack) {
		if id != best && c.flows[id].hasSize(frame.size) == bestHasSize {
			c.counts[id].rival = best
		}
	}
	count := &c.counts[best]
	switch {
	case count.frames == 0:
		count.first = bestStart
	case count.latest == bestStart:
		c.doubles[priority]++
		return
	}
	count.frames++
	count.latest = bestStart
}

// misfits returns how many frames have found no planned start of their own.
func (c *flowCounts) misfits() int64 {
	var frames int64
	for priority := range topo.Queue(topo.Queues) {
		frames += c.misfitsIn(priority)
	}
	return frames
}

// misfitsIn returns how many frames of one priority have found no planned start of their own.
func (c *flowCounts) misfitsIn(priority topo.Queue) int64 {
	frames := c.doubles[priority]
	for header, offTime := range c.offTime {
		if header.Priority() == int(priority) {
			frames += offTime
		}
	}
	return frames
}

// mayBeTakenForOthers reports whether so many frames that a flow lacks may have been laid to flows planned beside it.
func (c *flowCounts) mayBeTakenForOthers(id int, lacking int64) bool {
	hasRival := c.counts[id].rival != noFlow
	return hasRival && 2*c.doubles[c.flows[id].Queue] >= lacking && 2*c.offTimeLike(id) < lacking
}

// mayBeOffTime reports whether so many frames that a flow lacks may have come at other times.
func (c *flowCounts) mayBeOffTime(id int, lacking int64) bool {
	return 2*(c.doubles[c.flows[id].Queue]+c.offTimeLike(id)) >= lacking
}

// offTimeLike returns how many of the frames that came at no flow's time have a header that a flow's may have.
func (c *flowCounts) offTimeLike(id int) int64 {
	var like int64
	for header, frames := range c.offTime {
		if c.flows[id].mayHave(header) {
			like += frames
		}
	}
	return like
}
