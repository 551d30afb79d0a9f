package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A step of the grandmaster spreads cable by cable, and the ends of each cable disagree until the second has followed.
// So the first dispute in a log need not be at the grandmaster. The step may have come there over cables on which no
// frame was timed meanwhile.

// A stepSearch follows a step back from the first dispute that it may have caused.
type stepSearch struct {
	*review
	dispute *symptom
	// leastLag and mostLag bound how long a node takes to follow its neighbour.
	leastLag, mostLag time.Duration
	// agreements has, by cable, the times at which its ends were seen to agree, in order.
	agreements [][]time.Duration
}

// possibleGrandmasters returns the nodes whose step would explain some symptoms. It looks among the switches, and at
// the two ends of the first dispute.
func (v *review) possibleGrandmasters(symptoms []*symptom) suspects {
	isOfOneClock := func(s *symptom) bool { return !s.twoClocks }
	first := slices.IndexFunc(v.symptoms, v.isPassingDispute)
	if first < 0 || slices.ContainsFunc(symptoms, isOfOneClock) {
		return suspects{}
	}
	dispute := v.symptoms[first]
	link := dispute.hop().Link

	jump := v.jumpOf(dispute)
	search := &stepSearch{review: v, dispute: dispute, agreements: v.agreementsByCable(jump)}
	unsettled := search.gapAround(search.agreements[v.cableOf(link)], dispute.from)
	search.leastLag = max(v.longestDispute()-jump.Abs(), 0) // disputes are timed by the very clocks that jump
	search.mostLag = max(unsettled.to-unsettled.from, search.leastLag)

	var found suspects
	for _, end := range []topo.NodeID{v.sender(link), v.receiver(link)} {
		found.addAll(search.sourcesOf(end, span{from: unsettled.from, to: dispute.from}))
	}
	return found
}

// longestDispute returns the longest time for which two clocks were seen to disagree.
func (v *review) longestDispute() (longest time.Duration) {
	for _, s := range v.symptoms {
		if v.isTimedDispute(s) {
			longest = max(longest, s.to-s.from)
		}
	}
	return longest
}

// isTimedDispute reports whether a symptom is a passing dispute that shows for no longer than the clocks disagree. A
// talker that has stepped over its window stays late beyond that, but by another amount.
func (v *review) isTimedDispute(s *symptom) bool {
	if !v.isPassingDispute(s) {
		return false
	}
	if s.breach == audit.SentOffPlan {
		change := s.lastFrame.lateness() - s.frames[0].lateness()
		return change.Abs() <= v.lagTolerance(s.hop().Link)
	}
	return s.breach == audit.ClockDisagrees || s.breach == audit.OutsideWindow
}

// jumpOf returns by how much the two clocks of a dispute were apart.
func (v *review) jumpOf(dispute *symptom) time.Duration {
	f := dispute.frames[0]
	if dispute.breach == audit.ClockDisagrees {
		return f.at - v.track(f.hop, postcard.Egress).of(f.seq)[0].at
	}
	return f.lateness()
}

// agreementsByCable returns when the ends of each cable were not a jump apart: both stamped a frame alike, or it
// arrived as planned where that takes the same time at both ends.
func (v *review) agreementsByCable(jump time.Duration) [][]time.Duration {
	agreements := make([][]time.Duration, len(v.net.Links))
	for link := range topo.LinkID(len(v.net.Links)) {
		cable := v.cableOf(link)
		for _, r := range v.lags[link] {
			if r.lag.Abs() <= v.lagTolerance(link) {
				agreements[cable] = append(agreements[cable], r.received.at)
			}
		}
		if v.wouldMoveFrames(link, jump) && v.wouldMoveFrames(link, -jump) {
			agreements[cable] = append(agreements[cable], v.punctualArrivals(link)...)
		}
	}
	for _, times := range agreements {
		slices.Sort(times)
	}
	return agreements
}

// wouldMoveFrames reports whether a jump of its sender's clock would put some of a link's frames off the plan. It does
// not at a switch whose gates are open for long enough.
func (v *review) wouldMoveFrames(link topo.LinkID, jump time.Duration) bool {
	return slices.ContainsFunc(v.onLink[link], func(h *hop) bool {
		moved := sighted{hop: h, side: postcard.Ingress, stamp: stamp{at: h.planned(0) + jump}}
		return h.parent == nil || !v.fitsWindow(moved, v.gate(link, h.Queue))
	})
}

// punctualArrivals returns when the frames that only a link's receiver has timed came as planned, with no frame off the
// plan around them.
func (v *review) punctualArrivals(link topo.LinkID) []time.Duration {
	var offPlan []sighted
	if trouble := v.troubles[link]; trouble != nil {
		offPlan = trouble.frames
	}
	var times []time.Duration
	for _, h := range v.onLink[link] {
		for _, came := range v.track(h, postcard.Ingress).stamps {
			around := span{from: came.at, to: came.at}.widenedBy(v.cycle / 2)
			isOnTime := h.lateness(came).Abs() <= v.planTolerance(link, postcard.Ingress)
			isTimedOnce := len(v.track(h, postcard.Egress).of(came.seq)) == 0
			if isOnTime && isTimedOnce && len(during(offPlan, around, sighted.onset)) == 0 {
				times = append(times, came.at)
			}
		}
	}
	return times
}

// sourcesOf returns the possible grandmasters, if one end of the disputed link was the first of the two to step, and
// did so within a span.
func (s *stepSearch) sourcesOf(end topo.NodeID, within span) suspects {
	disputed := s.dispute.hop().Link
	var found suspects
	steppedIn := map[topo.NodeID]span{end: within}
	for nodes := []topo.NodeID{end}; len(nodes) > 0; nodes = nodes[1:] {
		node := nodes[0]
		if s.mayHaveLed(node, steppedIn[node]) && s.spreadsAsSeenFrom(node) {
			found.addNode(node)
		}
		for _, link := range s.into[node] {
			leader := s.sender(link)
			_, isReached := steppedIn[leader]
			if isReached || s.touches(disputed, leader) || !s.net.Nodes[leader].Switch {
				continue
			}
			if earlier, possible := s.stepBefore(link, steppedIn[node]); possible {
				steppedIn[leader] = earlier
				nodes = append(nodes, leader)
			}
		}
	}
	return found
}

// stepBefore returns when a link's sender must have stepped, for its receiver to follow within a span and no frame to
// show the two agreeing in between.
func (s *stepSearch) stepBefore(link topo.LinkID, followedIn span) (span, bool) {
	steppedIn := span{from: never, to: longAgo}
	for _, gap := range s.gapsIn(s.agreements[s.cableOf(link)]) {
		earliest := max(gap.from, followedIn.from-s.mostLag)
		latest := min(gap.to, followedIn.to) - s.leastLag
		if gap.to > followedIn.from && earliest < latest {
			steppedIn = span{from: min(steppedIn.from, earliest), to: max(steppedIn.to, latest)}
		}
	}
	return steppedIn, steppedIn.from < steppedIn.to
}

// mayHaveLed reports whether a node may have stepped within a span, and then disagreed with all of its neighbours.
func (s *stepSearch) mayHaveLed(node topo.NodeID, steppedIn span) bool {
	var agreements []time.Duration
	for _, link := range slices.Concat(s.into[node], s.outOf[node]) {
		agreements = append(agreements, s.agreements[s.cableOf(link)]...)
	}
	slices.Sort(agreements)
	return slices.ContainsFunc(s.gapsIn(agreements), func(gap span) bool {
		stepped := max(gap.from, steppedIn.from)
		return stepped <= steppedIn.to && stepped+s.leastLag < gap.to
	})
}

// spreadsAsSeenFrom reports whether the cables that were in dispute together with the first are as far from a node as
// that one. A step reaches no others at the same time.
func (s *stepSearch) spreadsAsSeenFrom(grandmaster topo.NodeID) bool {
	if !s.isTimedDispute(s.dispute) {
		return true
	}
	distances := s.distancesFrom(grandmaster)
	distanceOf := func(dispute *symptom) int {
		link := dispute.hop().Link
		return min(distances[s.sender(link)], distances[s.receiver(link)])
	}
	midway := (s.dispute.from + s.dispute.to) / 2
	return !slices.ContainsFunc(s.symptoms, func(other *symptom) bool {
		return s.isTimedDispute(other) && other.from < midway && distanceOf(other) != distanceOf(s.dispute)
	})
}

// distancesFrom returns how many cables lie between one node and each that it reaches.
func (r *Reviewer) distancesFrom(origin topo.NodeID) map[topo.NodeID]int {
	distances := map[topo.NodeID]int{origin: 0}
	for nodes := []topo.NodeID{origin}; len(nodes) > 0; nodes = nodes[1:] {
		for _, link := range r.outOf[nodes[0]] {
			next := r.receiver(link)
			if _, isReached := distances[next]; !isReached {
				distances[next] = distances[nodes[0]] + 1
				nodes = append(nodes, next)
			}
		}
	}
	return distances
}

// gapsIn returns the spans before, between and after some ordered times. The first and the last reach beyond the log by
// its own length.
func (s *stepSearch) gapsIn(times []time.Duration) []span {
	length := s.last - s.first
	gaps := make([]span, 0, len(times)+1)
	from := s.first - length
	for _, t := range times {
		gaps = append(gaps, span{from: from, to: t})
		from = t
	}
	return append(gaps, span{from: from, to: s.last + length})
}

// gapAround returns the span between the two of some ordered times that are next to another.
func (s *stepSearch) gapAround(times []time.Duration, t time.Duration) span {
	next, _ := slices.BinarySearch(times, t)
	return s.gapsIn(times)[next]
}
