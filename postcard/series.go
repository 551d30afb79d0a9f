package postcard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

const (
	// openingRows is how many rows at the beginning of a run stand for it. They are few, so that a fault which begins
	// later has no say, and enough to outvote two wild ones.
	openingRows = 5
	// shortestRun is how many rows it takes to believe that a counter has leapt. Fewer may be frames out of order.
	shortestRun = 3
	// maxStride is how far a counter may go on from one row to the next and count as unbroken, since rows get lost.
	maxStride = 3
	// maxBacklog is how many frames of one flow we take the queues on its route to hold at most.
	maxBacklog = 1024
)

// A series is the entries of one source whose first time is on the same side. They are the draft's own, not copies.
type series struct {
	*source
	counter *counter
	side    Side
	entries []entry
	// upstream has the arrivals at the nearest port before it on the route that has reported any. It may be nil.
	upstream *series
	// runs part the entries where the counter breaks off.
	runs []run
}

// A run is a part of a series in which the counter goes on without a break.
type run struct {
	*series
	entries []entry
}

func (s *series) at(e entry) time.Duration { return *e.on(s.side) }

func (s *series) period() time.Duration { return s.planned.Period }

// beat returns the time from one message to the next. Under a wrong number a frame is off by up to so much more than
// whole periods, since the frames of a message lie closer together than their mean period.
func (s *series) beat() time.Duration { return s.period() * time.Duration(s.planned.burst()) }

// whole returns all entries as one run.
func (s *series) whole() run { return run{series: s, entries: s.entries} }

// departures returns the same entries, timed by their tx. That may be [NoTime].
func (s *series) departures() *series {
	return &series{source: s.source, counter: s.counter, side: Egress, entries: s.entries}
}

// followsUpstream reports whether only a cable lies between the upstream series and this one.
func (s *series) followsUpstream() bool {
	return s.upstream != nil && s.side == Ingress && s.upstream.point == s.planned.Upstream
}

// A feed is what the port at the other end of a series' cable has sent.
type feed struct {
	// sent is in order of tx.
	sent   []entry
	flight time.Duration
}

// feed returns that of a series, which is empty if the port has not reported.
func (s *series) feed() feed {
	if !s.followsUpstream() {
		return feed{}
	}
	sent := slices.Clone(s.upstream.entries)
	slices.SortStableFunc(sent, func(a, b entry) int { return cmp.Compare(a.tx, b.tx) })
	return feed{sent: sent, flight: s.planned.Rx - s.upstream.planned.Tx}
}

// sender returns the entry whose frame should arrive nearest to a time, if one does so within the slack.
func (f feed) sender(arrival, slack time.Duration) (nearest entry, found bool) {
	left := arrival - f.flight
	next, _ := slices.BinarySearchFunc(f.sent, left, func(e entry, at time.Duration) int { return cmp.Compare(e.tx, at) })
	for _, e := range f.sent[max(next-1, 0):min(next+1, len(f.sent))] {
		if e.tx != NoTime && (e.tx-left).Abs() <= slack {
			nearest, found = e, true
			slack = (e.tx - left).Abs()
		}
	}
	return nearest, found
}

// due returns when the plan has a frame pass.
func (s *series) due(seq Seq) time.Duration {
	_, rx, tx := s.planned.Planned(seq)
	if s.side == Ingress {
		return rx
	}
	return tx
}

// lagOf returns how much later an entry's frame has passed than its counter says.
func (s *series) lagOf(e entry) time.Duration { return s.at(e) - s.due(e.seq) }

// depth returns how many ports, the talker's included, a frame has left by when the series sees it.
func (s *series) depth() int {
	if s.came && s.side == Egress {
		return s.portsBefore + 1
	}
	return s.portsBefore
}

// frameAt returns the frame that passes at a time after the base time, and how much later than planned that is. Frames
// are much more often late than early, so it takes one to be early only by a small part of its period.
func (s *series) frameAt(at, slack time.Duration) (Seq, time.Duration) {
	const earlyPart = 8
	period := s.period()
	early := min(max(period/earlyPart, slack), period/2)
	if s.planned.isJoined() {
		return s.joinedFrameAt(at, early)
	}

	// The search begins two frames late, since a plan may move a frame within its period.
	seq := Seq(cyclic.Floor(at-s.due(0), period)/period) + 2
	for at-s.due(seq) < -early {
		seq--
	}
	return seq, at - s.due(seq)
}

// leaps reports whether the time between two entries is clearly not what their counters say.
func (s *series) leaps(a, b entry) bool { return (s.lagOf(b) - s.lagOf(a)).Abs() > s.beat()*3/2 }

// breaksOff reports whether a counter does not go on from one entry to the next. A frame that waits in a queue, or
// comes from a talker that babbles, has the next number whatever its time.
func (s *series) breaksOff(a, b entry) bool {
	goesOn := b.seq > a.seq && b.seq-a.seq <= maxStride*s.planned.burst()
	return !goesOn && s.leaps(a, b)
}

// isCalm reports whether the counter keeps pace with the clock throughout.
func (s *series) isCalm() bool {
	return !slices.ContainsFunc(s.entries, func(e entry) bool { return s.leaps(s.entries[0], e) })
}

// isUnbroken reports whether the counter never breaks off between the entries, in the order that they are in.
func (s *series) isUnbroken() bool {
	for i := 1; i < len(s.entries); i++ {
		if s.breaksOff(s.entries[i-1], s.entries[i]) {
			return false
		}
	}
	return true
}

func compareByCounter(a, b entry) int {
	if a.seq != b.seq {
		return cmp.Compare(a.seq, b.seq)
	}
	return compareByTime(a, b)
}

func compareByTime(a, b entry) int {
	if a.time() != b.time() {
		return cmp.Compare(a.time(), b.time())
	}
	return cmp.Or(cmp.Compare(a.seq, b.seq), cmp.Compare(a.tx, b.tx))
}

// findRuns puts the entries in order and parts them. If the counter is unbroken it gives the order, which is then right
// even if the clock was set back. Otherwise the clock does. calm is a time in which the node's clock has made no step.
func (s *series) findRuns(calm span) {
	slices.SortFunc(s.entries, compareByCounter)
	if !s.isUnbroken() {
		slices.SortFunc(s.entries, compareByTime)
	}

	s.runs = nil
	first := 0
	for i := 1; i <= len(s.entries); i++ {
		if i < len(s.entries) {
			a, b := s.entries[i-1], s.entries[i]
			if !s.breaksOff(a, b) && !s.pauses(a, b, calm) {
				continue
			}
		}
		s.addRun(s.entries[first:i])
		first = i
	}
}

// pauses reports whether the talker has stopped between two entries, and its counter with it. The gap is then longer
// than any backlog, and lies in a time in which the clock has made no step.
func (s *series) pauses(a, b entry, calm span) bool {
	gap := s.at(b) - s.at(a)
	if gap <= maxBacklog*s.period() || !s.leaps(a, b) {
		return false
	}
	middle := s.at(a) + gap/2
	return calm.first < middle && middle < calm.last
}

// addRun appends the entries that follow the last run. Unless they count from the start, a few entries with a counter
// out of line join the run beside them.
func (s *series) addRun(entries []entry) {
	if len(s.runs) > 0 && !s.countsAfresh(entries[0]) {
		last := &s.runs[len(s.runs)-1]
		isAfterStray := len(s.runs) == 1 && len(last.entries) < shortestRun
		if len(entries) < shortestRun || isAfterStray {
			last.entries = last.entries[:len(last.entries)+len(entries)]
			return
		}
	}
	s.runs = append(s.runs, run{series: s, entries: entries})
}

// countsAfresh reports whether an entry's counter, as it was written, is that of a talker's first frame.
func (s *series) countsAfresh(e entry) bool { return s.counter.written(e.seq) <= 1 }

func (r run) opening() []entry { return r.entries[:min(len(r.entries), openingRows)] }

func (r run) last() entry { return r.entries[len(r.entries)-1] }

// lead returns the first entry that is not wild. Numbers are fitted to it, since a backlog can only grow from there.
func (r run) lead() entry {
	opening := r.opening()
	for i := 1; i < len(opening); i++ {
		if !r.leaps(opening[i-1], opening[i]) {
			return opening[i-1]
		}
	}
	return opening[0]
}

// openingLag returns the median lag of the run's first entries.
func (r run) openingLag() time.Duration {
	lags := make([]time.Duration, 0, openingRows)
	for _, e := range r.opening() {
		lags = append(lags, r.lagOf(e))
	}
	return median(lags)
}

// isSteady reports whether the run begins with a frame in each period.
func (r run) isSteady(slack time.Duration) bool {
	const periodPart = 16 // a talker that babbles gains more than this on each frame
	within := max(slack, r.period()/periodPart)
	if r.planned.skewed != nil { // under a wrong number a frame has the wrong skew
		within += r.beat()
	}

	usual := r.openingLag()
	steady := 0
	for _, e := range r.opening() {
		if (r.lagOf(e) - usual).Abs() <= within {
			steady++
		}
	}
	return 2*steady > len(r.opening())
}

// median sorts some times, and returns the one in the middle.
func median(times []time.Duration) time.Duration {
	slices.Sort(times)
	return times[len(times)/2]
}
