package postcard

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/text"
)

// nodesThatCount returns the names of the nodes that can be shown to count frames for themselves, in place of reading
// a number in them. Such a node sees the frames of the node before it at the right times, but under other numbers.
// One with a wrong clock sees them under the same numbers at other times.
func (d *draft) nodesThatCount(counters []*counter) []string {
	nodes := d.table.Plan.Network.Nodes
	votes := make([]int, len(nodes))
	for _, c := range counters {
		for _, s := range c.series {
			if s.beside != NoPoint && s.side == Ingress {
				votes[s.node] += c.voteOn(s, d.table.slack())
			}
		}
	}

	var names []string
	for id, node := range nodes {
		if votes[id] > 0 {
			names = append(names, node.Name)
		}
	}
	return names
}

// voteOn returns 1 if the node of a series counts otherwise than another, -1 if it is its clock that differs, and 0 if
// they agree or a backlog may lie between them.
func (c *counter) voteOn(s *series, slack time.Duration) int {
	other := c.series[0].whole()
	if s.upstream != nil {
		other = s.upstream.departures().whole()
	}
	own := s.whole()
	if !own.isEven(slack) || !other.isEven(slack) {
		return 0
	}

	period := s.period()
	gap := own.openingLag() - other.openingLag()
	frames := cyclic.Floor(gap+period/2, period) / period
	isWholePeriods := (gap-frames*period).Abs() <= slack || s.planned.skewed != nil
	if frames == 0 || !isWholePeriods {
		return 0
	}
	// A cable holds no frames. Queues between the two do, and on another branch so do those of either.
	hasQueuesBetween := s.upstream == nil || (frames > 0 && !s.followsUpstream())
	if hasQueuesBetween && frames.Abs() <= maxBacklog {
		return 0
	}

	atOneTime := func(a, b entry) bool {
		return ((own.at(a) - own.due(0)) - (other.at(b) - other.due(0))).Abs() < period/2
	}
	switch {
	case own.last().seq == other.last().seq:
		return -1
	case atOneTime(own.last(), other.last()) || atOneTime(own.entries[0], other.entries[0]):
		return 1
	}
	return 0
}

// isEven reports whether a run's first frames and its last have one lag, as they do not where frames overtake.
func (r run) isEven(slack time.Duration) bool {
	if len(r.entries) < shortestRun {
		return false
	}
	if r.planned.skewed != nil {
		slack += r.beat()
	}
	strays := func(e entry) bool { return r.at(e) == NoTime || (r.lagOf(e)-r.lagOf(r.entries[0])).Abs() > slack }
	return !slices.ContainsFunc(r.opening(), strays) && !strays(r.last())
}

// numberByTime numbers entries without regard to their counters. A frame has the number under which it has just left
// the node before, or else that of the frame that is due. So it still shows where frames wait.
func (d *draft) numberByTime(counters []*counter, baseTime time.Duration, nodes []string) {
	slack := d.table.slack()
	var unplaced tally
	for _, c := range counters {
		for _, s := range c.downstreamOrder() {
			feed := s.feed()
			for i := range s.entries {
				e := &s.entries[i]
				e.seq, _ = s.frameAt(s.at(*e)-baseTime, slack)
				if left, wasSeen := feed.sender(s.at(*e), slack); wasSeen {
					e.seq = left.seq
				}
			}
		}
		for _, e := range c.timeless {
			d.drop(e, &unplaced)
		}
	}
	d.warn(0, "it seems that nodes count frames for themselves, as %s; frames are numbered by their times instead",
		text.Some(nodes, maxNamed))
	d.warnOfUnplaced(unplaced)
}
