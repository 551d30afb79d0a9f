package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/review"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out.
// When the grandmaster's time steps, the ends of each link disagree until the second has followed: the link slips. That
// is over within some cycles, and leaves backlogs at healthy ports and talkers, which look like lasting delays. This
// file looks for slips in the postcards and the alarms, by the rules of package review.

// maxSlipsWatched is at how many of the first slips a search looks again. It is arbitrary, and bounds the postcards.
const maxSlipsWatched = 4

// slips returns the links whose ends have been seen to disagree on the time, the earliest first.
func (s *search) slips() []review.Slip { return s.reviewer().Slips(s.record.Cards(), s.alarms) }

func hasPassed(slip review.Slip) bool { return slip.HasPassed }

// passedSlip returns the first slip that is over. If none is known to be, it watches the first few for one round.
func (s *search) passedSlip() (review.Slip, bool) {
	slips := s.slips()
	if len(slips) > 0 && !slices.ContainsFunc(slips, hasPassed) && !s.lastRoundFailed() {
		s.watch(s.endsOf(slips[:min(len(slips), maxSlipsWatched)]), everyPostcard)
		slips = s.slips()
	}
	at := slices.IndexFunc(slips, hasPassed)
	if at < 0 {
		return review.Slip{}, false
	}
	return slips[at], true
}

// endsOf returns the points at both ends of some slips' links.
func (m *Method) endsOf(slips []review.Slip) []postcard.PointID {
	var points []postcard.PointID
	for _, slip := range slips {
		points = append(points, slip.Point, m.table.Points[slip.Point].Upstream)
	}
	slices.Sort(points)
	return slices.Compact(points)
}

// mayBeLeftByStep reports whether a finding shows no more than a backlog that no fault of its port predicts, while a
// step cannot be ruled out: clocks have disagreed at some time, or the rounds came too late to see them do so.
func (s *search) mayBeLeftByStep(finding audit.Finding) bool {
	isOfPort := finding.Breach == audit.Backlog
	isOfTalker := finding.Breach == audit.SentOffPlan && s.comesSteadilyLate(finding.Point)
	if !isOfPort && !isOfTalker {
		return false
	}
	slips := s.slips()
	wasUnwatched := isOfPort && s.hasMissedTheBeginning()
	if len(slips) == 0 && !wasUnwatched || isOfPort && s.isProved(finding) {
		return false
	}

	s.stopDeferring() // the step may have come to a listener since the node was named
	if isOfPort && !s.isExplained() {
		s.addFaultsOf(finding.Port)
	}
	if s.isExplained() && s.hasStandingFault(finding.Port) {
		return false
	}

	_, isOver := s.passedSlip()
	s.mayHaveStepped = s.mayHaveStepped || isOver || wasUnwatched
	isElsewhere := func(slip review.Slip) bool { return s.table.Points[slip.Point].Node != finding.Node }
	return isOfPort || isOver || slices.ContainsFunc(slips, isElsewhere) // a talker's own wrong clock slips too
}

// postcardLimitAfterStep returns how many postcards a search may spend on what a step would explain.
func (m *Method) postcardLimitAfterStep() int { return maxPostcardsAfterStep + 2*len(m.table.Points) }

// lookForStepOnce lets a search that has spent that many in vain end, if some slip is over.
func (s *search) lookForStepOnce(spent rounds.Cost) {
	if s.hasLookedForStep || spent.Postcards < s.postcardLimitAfterStep() {
		return
	}
	s.hasLookedForStep = true
	s.mayHaveStepped = s.mayHaveStepped || slices.ContainsFunc(s.slips(), hasPassed)
}

// hasMissedTheBeginning reports whether a step can have spread unseen between the first alarm and the rounds.
func (s *search) hasMissedTheBeginning() bool {
	return s.unwatched() > cyclesOfWrongClock*s.table.Plan.Cycle()
}

// remarkOnStep says what speaks for a step of the time, and is empty if nothing does. It may take one more round.
func (s *search) remarkOnStep() string {
	const advice = "; a log from before the first alarm would tell"
	if slip, isOver := s.passedSlip(); isOver {
		return slip.Seen + ", and later the two agreed on the time again: the grandmaster's time may have stepped, " +
			"which leaves backlogs at healthy ports" + advice
	}
	if s.mayHaveStepped {
		return "a port runs behind, but the rounds began too late to tell its own fault from one that has passed, " +
			"such as a step of the grandmaster's time" + advice
	}
	return ""
}
