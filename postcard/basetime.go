package postcard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// longestUptime is the reading from which we take a clock to count from an epoch, and not from the plan's base time.
const longestUptime = 365 * 24 * time.Hour

// A backing says who agrees on a base time. One faulty node can send many flows off their times, and one with a wrong
// clock can see many so, and so it is nodes that count.
type backing struct {
	senders, receivers int
	// firstNodes counts the receivers to which frames have come straight from their talker.
	firstNodes int
	flows      int
}

func (t *Timetable) backingOf(witnesses []run) backing {
	senders := map[topo.NodeID]bool{}
	receivers := map[topo.NodeID]bool{}
	firstNodes := map[topo.NodeID]bool{}
	for _, w := range witnesses {
		link := &t.Plan.Network.Links[w.planned.In]
		senders[link.From] = true
		receivers[link.To] = true
		if w.planned.followsTalker() {
			firstNodes[link.To] = true
		}
	}
	return backing{senders: len(senders), receivers: len(receivers), firstNodes: len(firstNodes), flows: len(witnesses)}
}

func (b backing) compare(other backing) int {
	return cmp.Or(
		min(b.senders, b.receivers)-min(other.senders, other.receivers),
		b.firstNodes-other.firstNodes,
		b.senders-other.senders,
		b.flows-other.flows)
}

// A proposal is a base time with those who agree on it.
type proposal struct {
	at time.Duration
	backing
	// isRound says that it is a whole second, which it would hardly be by chance.
	isRound bool
	// clocks counts the nodes anywhere on the routes that agree with it to the second.
	clocks int
}

// beats reports whether a proposal is likelier than another. Two that are whole seconds apart are those of different
// clocks, such as TAI and UTC.
func (p proposal) beats(other proposal, slack time.Duration) bool {
	if p.isRound != other.isRound {
		return p.isRound
	}
	if p.clocks != other.clocks && isWholeSeconds(p.at-other.at, slack) {
		return p.clocks > other.clocks
	}
	return p.compare(other.backing) > 0
}

func isWholeSeconds(length, slack time.Duration) bool {
	return (length.Round(time.Second) - length).Abs() <= slack
}

// clocksBySecond returns, by whole seconds from some lag, the nodes at which a flow begins with about that lag.
func clocksBySecond(witnesses []run, origin time.Duration) map[time.Duration]map[topo.NodeID]bool {
	nodes := map[time.Duration]map[topo.NodeID]bool{}
	for _, w := range witnesses {
		for _, s := range w.counter.series {
			second := (s.runs[0].openingLag() - origin).Round(time.Second)
			if nodes[second] == nil {
				nodes[second] = map[topo.NodeID]bool{}
			}
			nodes[second][s.node] = true
		}
	}
	return nodes
}

// inferBaseTime returns about when the plan begins on the clocks of a log, by the first frames of each flow. The
// counters tell it if they count from then. Otherwise the times tell it, but only up to whole cycles.
func (d *draft) inferBaseTime(counters []*counter) time.Duration {
	witnesses := d.witnesses(counters)
	if len(witnesses) == 0 {
		return d.baseTimeOfDigests()
	}
	if beginning(witnesses) < longestUptime {
		for _, c := range counters {
			c.alignLaps(0)
		}
	}

	byCounters := d.table.commonLag(witnesses)
	for _, w := range witnesses {
		// Then the others count from when they began, and not from the base time.
		if byCounters != 0 && w.counter.beginsBefore(byCounters) && w.isOnTimeBy(byCounters, d.table.slack()) {
			byCounters = max(w.openingLag(), 0)
		}
	}

	isOutOfReach := func(w run) bool {
		late := w.openingLag() - byCounters
		return late < -w.beat()/2 || late > time.Duration(w.depth()+1)*w.beat()
	}
	agreeing := slices.DeleteFunc(slices.Clone(witnesses), isOutOfReach)
	if len(agreeing) == len(witnesses) {
		return byCounters
	}
	return d.table.baseTimeByPhase(witnesses, byCounters, 2*len(agreeing) > len(witnesses))
}

// beginsBefore reports whether a flow has sent frames before a base time. It asks two nodes, as one clock may be wrong.
func (c *counter) beginsBefore(baseTime time.Duration) bool {
	for _, s := range c.series[:min(len(c.series), 2)] {
		if s.at(s.runs[0].lead())-s.due(0) > baseTime-s.period()/2 {
			return false
		}
	}
	return true
}

// witnesses returns, of each flow, the first run nearest to its talker. It leaves out those of a talker that babbles
// or a queue that fills, unless there are no others.
func (d *draft) witnesses(counters []*counter) []run {
	var all, steady []run
	for _, c := range counters {
		if first := c.first(); first.isOnRoute() {
			all = append(all, first)
			if first.isSteady(d.table.slack()) {
				steady = append(steady, first)
			}
		}
	}
	if len(steady) > 0 {
		return steady
	}
	for i, w := range all {
		all[i].entries = []entry{w.lead()}
	}
	return all
}

// beginning returns when a log begins by most of its witnesses.
func beginning(witnesses []run) time.Duration {
	times := make([]time.Duration, len(witnesses))
	for i, w := range witnesses {
		times[i] = w.at(w.lead())
	}
	return median(times)
}

// commonLag returns how much later than their counters say most frames come, if no fault explains it: the lag is a
// second or more, or the same at several switches. Otherwise it is 0.
func (t *Timetable) commonLag(witnesses []run) time.Duration {
	best := t.bestLag(witnesses, 0)
	fromOne := t.bestLag(witnesses, 1)
	if fromOne.isRound == best.isRound {
		if fromOne.flows > best.flows && fromOne.compare(best.backing) > 0 {
			best = fromOne
		}
	} else if fromOne.isRound && fromOne.flows >= best.flows {
		best = fromOne
	}

	slack := t.slack()
	isTooLongForFault := best.at >= time.Second-slack
	isShared := best.at > slack && best.firstNodes >= 2
	if isTooLongForFault || isShared {
		return best.at
	}
	return 0
}

// bestLag returns the lag that has the best backing, if counters give the plan's first frame some number.
func (t *Timetable) bestLag(witnesses []run, firstNumber Seq) proposal {
	type vote struct {
		witness run
		lag     time.Duration
	}
	votes := make([]vote, len(witnesses))
	for i, w := range witnesses {
		var lags []time.Duration
		for _, e := range w.opening() {
			lags = append(lags, w.at(e)-w.due(e.seq-firstNumber))
		}
		votes[i] = vote{witness: w, lag: median(lags)}
	}
	slices.SortStableFunc(votes, func(a, b vote) int { return cmp.Compare(a.lag, b.lag) })

	slack := t.slack()
	origin := votes[len(votes)/2].lag
	clocks := clocksBySecond(witnesses, origin)
	var best proposal
	for len(votes) > 0 {
		alike := []run{votes[0].witness}
		for len(alike) < len(votes) && votes[len(alike)].lag-votes[len(alike)-1].lag <= slack {
			alike = append(alike, votes[len(alike)].witness)
		}
		next := proposal{at: votes[len(alike)/2].lag, backing: t.backingOf(alike)}
		next.isRound = next.at >= -slack && isWholeSeconds(next.at, slack)
		next.clocks = len(clocks[(next.at - origin).Round(time.Second)])
		votes = votes[len(alike):]

		// Of two that are equal the earlier stays, since faults make frames late.
		if next.beats(best, slack) {
			best = next
		}
	}
	return best
}

// refineBaseTime returns the base time by all the frames that agree with a rough one. They must have their numbers.
func (d *draft) refineBaseTime(rough time.Duration) time.Duration {
	if rough == 0 {
		return 0
	}
	slack := d.table.slack()
	baseTime := rough
	if lags := d.ingressLags(); len(lags) > 0 {
		baseTime = median(lags)
		if (baseTime - rough).Abs() > slack { // a fault or a step has moved most of the log
			lags = slices.DeleteFunc(lags, func(lag time.Duration) bool { return (lag - rough).Abs() > slack })
			baseTime = median(append(lags, rough))
		}
	}

	// The median has the error of some clock, so a round time that is near enough is likelier to be right. Too many
	// times are near a whole millisecond to allow for cables and PHYs as well.
	if isWholeSeconds(baseTime, slack) {
		return baseTime.Round(time.Second)
	}
	if millisecond := baseTime.Round(time.Millisecond); (millisecond - baseTime).Abs() <= 2*d.table.Tolerance() {
		return millisecond
	}
	return baseTime
}

// ingressLags returns how much later than planned each frame has come from its talker. If no row shows that, it takes
// the frames that have come in anywhere on their routes.
func (d *draft) ingressLags() []time.Duration {
	lagsWhere := func(counts func(*source) bool) (lags []time.Duration) {
		for i := range d.sources {
			from := &d.sources[i]
			if !from.isOnRoute() || !counts(from) {
				continue
			}
			for _, e := range from.entries {
				if lag, isTimed := from.lag(e); isTimed {
					lags = append(lags, lag)
				}
			}
		}
		return lags
	}
	if lags := lagsWhere(func(from *source) bool { return from.planned.followsTalker() }); len(lags) > 0 {
		return lags
	}
	return lagsWhere(func(*source) bool { return true })
}
