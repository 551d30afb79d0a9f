package postcard

import (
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
		if c.hasWrapped() {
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
	return seq - lead.seq, late.Abs() <= r.slack && part.isSteady(r.slack) && part.fitsMessages(seq-lead.seq, r.slack)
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
	case !isAhead && behind <= Seq(first.depth())*first.planned.burst():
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
		ports := Seq(s.depth()) * s.planned.burst()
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
	return !isWholeSeconds(r.baseTime, r.slack)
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
