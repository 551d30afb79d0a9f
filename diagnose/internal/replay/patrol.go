package replay

import (
	"cmp"
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards, within a budget, and a sweep asks all points in turn. A stray is a frame off
// the plan: it takes strays in postcard.LossCycles rounds to suspect a fault. A search runs rounds until it can name
// the faulty node. It needs lasting proof (audit.Lasting) unless there is an alarm, after which one breach will do
// (audit.AfterAlarm).

const (
	// maxVisitsPerSweep limits how often one sweep asks a point that has many frames in a cycle.
	maxVisitsPerSweep = 16
	// maxRoundsToConfirmStray is how often a point is asked again after one of its frames has strayed.
	maxRoundsToConfirmStray = 16
)

// Patrol sweeps the ports so many times, and at least once. It starts a search at an alarm, and where frames keep
// straying from the plan. It ends with the first search that is not healthy.
func (m *Method) Patrol(ctx context.Context, collector *rounds.Collector, sweeps int) Outcome {
	sweep := m.sweep()
	left := slices.Repeat(sweep, max(sweeps, 1))
	s := m.newSearch(ctx, collector, audit.Lasting())
	outcome := Outcome{Healthy: true}
	var strays []postcard.Postcard
	anyHeard := false

	for len(left) > 0 && outcome.Healthy && collector.Err() == nil {
		count := min(m.pointsInNextRound(collector, left), len(sweep))
		cards := s.watch(left[:count], everyPostcard)
		left = left[count:]
		anyHeard = anyHeard || len(cards) > 0

		if s.hasRaisedAlarm() {
			s.standardOfProof = audit.AfterAlarm()
			outcome = s.run()
			continue
		}
		strayLasts := s.askAgainAfterStray(cards)
		if strayLasts {
			outcome = s.run()
			continue
		}
		strays = append(strays, slices.DeleteFunc(cards, m.isOnTime)...)
		s = m.newSearch(ctx, collector, audit.Lasting()) // so that a later search does not count these strays
	}

	if len(outcome.Findings) == 0 {
		outcome.Cost = collector.Cost()
		outcome.Strays = strays
	}
	if outcome.Healthy && (collector.Err() != nil || !anyHeard) {
		outcome.Healthy = false
		outcome.Remark = "the postcards have not lasted for a whole sweep"
		outcome.Suspects = s.history.Suspects(sweep) // an unfinished sweep clears no one
	}
	return outcome
}

// sweep returns the points to ask, port by port. A point with several frames in a cycle of its gate control list comes
// once for each, since each frame has a window of its own.
func (m *Method) sweep() []postcard.PointID {
	var points []postcard.PointID
	for id, point := range m.table.Points {
		visits := 1
		if !point.IsListener() {
			framesPerCycle := m.table.Plan.Gates[point.Out].Cycle() / point.Period
			visits = int(min(max(framesPerCycle, 1), maxVisitsPerSweep))
		}
		for range visits {
			points = append(points, postcard.PointID(id))
		}
	}

	// A fault at a switch shows there, so listeners come last. Falling order does that, as their port is NoLink.
	slices.SortStableFunc(points, func(a, b postcard.PointID) int {
		return cmp.Compare(m.table.Points[b].Out, m.table.Points[a].Out)
	})
	return points
}

// pointsInNextRound returns how many of the first points of a list have one period and fit the budget.
func (m *Method) pointsInNextRound(collector *rounds.Collector, points []postcard.PointID) int {
	period := m.table.Points[points[0]].Period
	limit := min(len(points), collector.PerRound(period))
	count := 1
	for count < limit && m.table.Points[points[count]].Period == period {
		count++
	}
	return count
}

// hasRaisedAlarm reports whether an alarm has been raised by now. A log knows its later alarms too.
func (s *search) hasRaisedAlarm() bool {
	return len(s.alarms) > 0 && s.table.Raised(s.alarms[0]) <= s.collector.Now()
}

// askAgainAfterStray asks again at the first point of a round whose frame has strayed, if there is one. It reports
// whether frames stray there in enough cycles to be a fault.
func (s *search) askAgainAfterStray(cards []postcard.Postcard) bool {
	at := slices.IndexFunc(cards, s.isOffPlan)
	if at < 0 {
		return false
	}

	strayed := 1
	for range maxRoundsToConfirmStray {
		if strayed >= postcard.LossCycles || s.lastRoundFailed() {
			break
		}
		again := s.watch([]postcard.PointID{cards[at].Point}, everyPostcard)
		if slices.ContainsFunc(again, s.isOffPlan) {
			strayed++
		}
	}
	return strayed >= postcard.LossCycles
}
