package postcard

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// A renumbering turns counters into the numbers of frames, counted from the base time. It must not explain a fault
// away: behind a backlog frames are whole periods late, and their counters are right. So it changes a counter only
// where no fault accounts for it, and keeps whatever happens to the lag from there on.
type renumbering struct {
	*draft
	baseTime time.Duration
	slack    time.Duration
	// usual is what most counters lack: 0, or -1 if they count from 1.
	usual Seq
	// areOwn says that some talkers count in their own way, and areArbitrary that most do.
	areOwn, areArbitrary bool
	// assumed has, for each assumption, the flows that it was made of.
	assumed map[string][]string
}

// A misfit says how a run's counter differs from its times.
type misfit uint8

const (
	// fitsPlan is a counter that is right, or off by no more than ports add that each make a frame miss a window.
	fitsPlan misfit = iota
	// mayBeFault is one that is further off, as a backlog, a clock or babbling can make it.
	mayBeFault
	// ratherCounter is one that only a backlog from before the log explains: at the talker itself, or in a counter
	// that is too short to be trusted.
	ratherCounter
	// startsLate is one that begins at 0 or 1 with a frame that is on time for a later period.
	startsLate
	// startsElsewhere is one that no fault explains.
	startsElsewhere
)

// renumber gives all entries the numbers of their frames, and warns of what it has assumed.
func (d *draft) renumber(counters []*counter, baseTime time.Duration) {
	r := &renumbering{draft: d, baseTime: baseTime, slack: d.table.slack(), assumed: map[string][]string{}}
	for _, c := range counters {
		c.alignLaps(baseTime)
	}
	if nodes := d.nodesThatCount(counters); len(nodes) > 0 {
		d.numberByTime(counters, baseTime, nodes)
		return
	}

	r.usual = r.usualShift(counters)
	misfits := make([]misfit, len(counters))
	for i, c := range counters {
		misfits[i] = r.judgeStart(c)
	}
	r.weigh(counters, misfits)

	var unplaced tally
	for i, c := range counters {
		if c.modulus != 0 {
			r.assume(c, fmt.Sprintf("wraps after %d frames", c.modulus))
		}
		r.apply(c, r.shiftsOf(c, r.firstShift(c, misfits[i])), &unplaced)
	}
	for _, assumption := range slices.Sorted(maps.Keys(r.assumed)) {
		d.warn(0, "it seems that seq %s for %s; frames are numbered from the base time instead",
			assumption, text.SomeQuoted(r.assumed[assumption], maxNamed))
	}
	d.warnOfUnplaced(unplaced)
}

func (r *renumbering) assume(c *counter, assumption string) {
	name := r.table.Plan.Network.Flows[c.flow].Name
	if flows := r.assumed[assumption]; len(flows) == 0 || flows[len(flows)-1] != name {
		r.assumed[assumption] = append(flows, name)
	}
}

// fit returns what a run's counter lacks to fit its times, and whether its frames then are on time.
func (r *renumbering) fit(part run) (shift Seq, isOnTime bool) {
	lead := part.lead()
	seq, late := part.frameAt(part.at(lead)-r.baseTime, r.slack)
	return seq - lead.seq, late.Abs() <= r.slack && part.isSteady(r.slack)
}

// usualShift returns -1 if more counters count from 1 than from 0, and else 0.
func (r *renumbering) usualShift(counters []*counter) Seq {
	votes := map[Seq]int{}
	for _, c := range counters {
		if shift, isOnTime := r.fit(c.first()); isOnTime {
			votes[shift]++
		}
	}
	if votes[-1] > votes[0] {
		return -1
	}
	return 0
}

// judgeStart returns how a counter differs from the times at the beginning of the log.
func (r *renumbering) judgeStart(c *counter) misfit {
	first := c.first()
	shift, isOnTime := r.fit(first)
	behind := shift - r.usual
	isAhead := behind < -1 || (behind < 0 && isOnTime)
	switch {
	case !isAhead && behind <= Seq(first.depth()):
		return fitsPlan
	case r.fitsFurtherAlong(c): // so it is the first node's clock that is wrong
		return fitsPlan
	case r.isBeyondFaults(first, r.usual):
		return startsElsewhere
	case isOnTime && first.countsAfresh(first.entries[0]) && behind > LossCycles:
		return startsLate
	case isOnTime && (first.depth() == 1 || c.modulus != 0 || (c.fitsByte() && r.isBaseOdd())):
		return ratherCounter
	}
	return mayBeFault
}

// fitsFurtherAlong reports whether another node has seen the first frames of a counter at about their planned times,
// and the first node has not.
func (r *renumbering) fitsFurtherAlong(c *counter) bool {
	first := c.first()
	firstShift, _ := r.fit(first)
	return slices.ContainsFunc(c.series[1:], func(s *series) bool {
		other := s.runs[0]
		shift, _ := r.fit(other)
		ports := Seq(s.depth())
		isSameFrame := max(other.lead().seq-first.lead().seq, first.lead().seq-other.lead().seq) <= maxStride
		isMerelyLater := shift >= firstShift && shift-firstShift <= ports
		fits := shift >= r.usual-1 && shift <= r.usual+ports
		return s.isOnRoute() && isSameFrame && fits && !isMerelyLater
	})
}

// isBeyondFaults reports whether no fault could put a run's frames where they are, if its counter lacks just so much.
func (r *renumbering) isBeyondFaults(part run, assumed Seq) bool {
	shift, isOnTime := r.fit(part)
	behind := shift - assumed
	switch {
	case behind > maxBacklog:
		return true
	case behind < 0: // a talker that babbles gets ahead too, but not with one frame in each period
		return isOnTime || (behind < -maxBacklog && part.isSteady(r.slack))
	}
	// A counter of one byte may have wrapped before the log began.
	return isOnTime && behind > 0 && behind%byteLap == 0 && part.counter.fitsByte()
}

// weigh decides whether the counters are to be trusted on the whole. One fault cannot strike several talkers.
func (r *renumbering) weigh(counters []*counter, misfits []misfit) {
	talkers := map[topo.NodeID]bool{}
	doubtful := 0
	isProven := false
	for i, c := range counters {
		if misfits[i] >= ratherCounter {
			talkers[r.table.Plan.Network.Flows[c.flow].Talker] = true
			doubtful++
			isProven = isProven || misfits[i] == startsElsewhere || c.modulus != 0
		}
	}
	r.areOwn = len(talkers) >= 2 || isProven
	r.areArbitrary = 2*doubtful >= len(counters) && (r.areOwn || r.isBaseOdd())
}

// isBaseOdd reports whether the base time is no whole second. If it was worked out from some counters, it then does not
// vouch for them.
func (r *renumbering) isBaseOdd() bool {
	return (r.baseTime - r.baseTime.Round(time.Second)).Abs() > r.slack
}

// firstShift returns what is to be added to a counter at the beginning of the log.
func (r *renumbering) firstShift(c *counter, how misfit) Seq {
	first := c.first()
	shift, isOnTime := r.fit(first)
	isWrong := how >= startsLate
	switch {
	case r.areArbitrary:
		isWrong = how != fitsPlan || isOnTime
	case r.areOwn && isOnTime:
		isWrong = how != fitsPlan || first.depth() == 1
	}
	if !isWrong || first.lead().seq+shift < 0 {
		shift = r.usual
	}

	switch {
	case shift == 0:
	case shift == r.usual:
		r.assume(c, "counts from 1")
	case how == startsLate:
		r.assume(c, "counts from when the talker began to send")
	default:
		r.assume(c, "does not count from the base time")
	}
	return shift
}

// A shift is what a counter lacks while it goes from its lowest to its highest value.
type shift struct{ by, lowest, highest Seq }

// shiftsOf returns the shifts of a counter in ascending order. It has more than one if its talker has restarted.
func (r *renumbering) shiftsOf(c *counter, first Seq) []shift {
	byAmount := map[Seq]shift{}
	add := func(part run, by Seq) {
		known, exists := byAmount[by]
		if !exists {
			known = shift{by: by, lowest: part.lead().seq, highest: part.lead().seq}
		}
		known.lowest = min(known.lowest, part.lead().seq)
		known.highest = max(known.highest, part.last().seq)
		byAmount[by] = known
	}

	reference := c.series[0]
	last := first
	add(reference.runs[0], first)
	for i := 1; i < len(reference.runs); i++ {
		last = r.nextShift(reference.runs[i-1], reference.runs[i], last)
		add(reference.runs[i], last)
	}

	// Nodes further along tell of restarts before or after the time in which the first has reported.
	seen := reference.span()
	for _, s := range c.series[1:] {
		latest := last
		for i := 1; i < len(s.runs) && s.isOnRoute(); i++ {
			before, after := s.runs[i-1], s.runs[i]
			if s.at(after.entries[0]) > seen.last {
				latest = r.nextShift(before, after, latest)
				add(after, latest)
			} else if s.at(before.last()) < seen.first && hasRestarted(before, after) {
				earlier, _ := r.fit(before)
				add(before, earlier)
				r.assume(c, restarts)
			}
		}
	}
	return slices.SortedFunc(maps.Values(byAmount), func(a, b shift) int { return cmp.Compare(a.by, b.by) })
}

const restarts = "begins anew or pauses within the log"

// hasRestarted reports whether a counter has fallen back between two runs, or counts from the start again.
func hasRestarted(before, after run) bool {
	// A stray entry may have joined the end of the run before.
	reached := before.entries[max(len(before.entries)-shortestRun, 0)].seq
	return after.lead().seq < reached || (after.countsAfresh(after.entries[0]) && after.lead().seq != before.last().seq+1)
}

// nextShift returns what is to be added to a counter in a run, given that for the run before.
func (r *renumbering) nextShift(before, part run, previous Seq) Seq {
	shift, _ := r.fit(part)
	// A run that goes on from a stray entry has the lag of the run before, however late that is.
	if !part.leaps(before.lead(), part.lead()) || shift == previous {
		return previous
	}
	if (hasRestarted(before, part) && part.isSteady(r.slack)) || r.isBeyondFaults(part, previous) {
		r.assume(part.counter, restarts)
		return shift
	}
	return previous
}

// apply adds its shifts to a counter. It counts the entries without a time that it cannot place, and drops them.
func (r *renumbering) apply(c *counter, shifts []shift, unplaced *tally) {
	if len(shifts) == 1 && c.modulus == 0 {
		for _, e := range c.timeless {
			e.seq += shifts[0].by
		}
		for _, s := range c.series {
			for i := range s.entries {
				s.entries[i].seq += shifts[0].by
			}
		}
		return
	}

	// numbers has the frame that each written value stands for, as far as the entries without a time need it.
	numbers := map[Seq][]Seq{}
	for _, e := range c.timeless {
		numbers[e.seq] = nil
	}
	for _, s := range c.series {
		var late Seq // by whole periods
		for i := range s.entries {
			e := &s.entries[i]
			written := c.written(e.seq)
			frame, _ := s.frameAt(s.at(*e)-r.baseTime, r.slack)
			e.seq += likeliestShift(shifts, e.seq, frame, late)
			late = max(frame-e.seq, 0)
			if known, isAsked := numbers[written]; isAsked && len(known) < 2 && !slices.Contains(known, e.seq) {
				numbers[written] = append(known, e.seq)
			}
		}
	}
	for _, e := range c.timeless {
		if known := numbers[e.seq]; len(known) == 1 {
			e.seq = known[0]
		} else {
			r.drop(e, unplaced)
		}
	}
}

// likeliestShift returns the shift for a value that was seen when some frame was due. It prefers one under which the
// counter has had that value by then, and next the one that leaves the frame as many periods late as the one before.
func likeliestShift(shifts []shift, value, due, late Seq) Seq {
	const tried = 4 // on either side, so that a log with many restarts takes no longer for each row
	ideal := due - late - value
	near, _ := slices.BinarySearchFunc(shifts, ideal, func(s shift, by Seq) int { return cmp.Compare(s.by, by) })

	doubt := func(s shift) int {
		if value < s.lowest-maxStride || value > s.highest+maxStride || value+s.by > due+1 {
			return 1
		}
		return 0
	}
	distance := func(s shift) Seq { return max(s.by-ideal, ideal-s.by) }
	return slices.MinFunc(shifts[max(near-tried, 0):min(near+tried, len(shifts))], func(a, b shift) int {
		if distance(a) == 0 || distance(b) == 0 {
			return cmp.Compare(distance(a), distance(b))
		}
		return cmp.Or(doubt(a)-doubt(b), cmp.Compare(distance(a), distance(b)))
	}).by
}
