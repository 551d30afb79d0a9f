package diagnose

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// anyTime is a moment by which every symptom has shown, and allAlong the onset of one whose beginning nobody saw.
const anyTime, allAlong = time.Duration(math.MaxInt64), time.Duration(math.MinInt64)

type symptom struct {
	kind      postcard.Misbehaviour
	deviation time.Duration
	onset     time.Duration // when the point first departed from the plan in this way
}

func (s symptom) showsBy(moment time.Duration) bool {
	return s.kind != postcard.OnTime && s.onset <= moment
}

// keepEarliest replaces the symptom by one that began sooner.
func (s *symptom) keepEarliest(other symptom) {
	if other.kind != postcard.OnTime && !s.showsBy(other.onset) {
		*s = other
	}
}

// A finding is all that is known of one point. A loss counts as a symptom of its output.
type finding struct {
	heard        bool
	passed       bool // a point further along the route was heard
	silentRounds int
	in, out      symptom
}

// evidence fuses the postcards of all cycles, as the paper does: it takes each point to behave alike in every one.
type evidence struct {
	table    *postcard.Timetable
	findings []finding
}

// open reports whether asking a point can still tell something.
func (e *evidence) open(id postcard.PointID) bool {
	return !e.findings[id].heard && e.findings[id].silentRounds < postcard.LossCycles
}

func (e *evidence) closeAll() {
	for id := range e.findings {
		e.findings[id].silentRounds = postcard.LossCycles
	}
}

func (e *evidence) misbehaves(id postcard.PointID, by time.Duration) bool {
	return e.findings[id].in.showsBy(by) || e.findings[id].out.showsBy(by)
}

// hear takes in a postcard. dated turns the moment at which a frame went wrong into the onset to record.
func (e *evidence) hear(card postcard.Postcard, tolerance time.Duration, dated func(time.Duration) time.Duration) {
	point, f := &e.table.Points[card.Point], &e.findings[card.Point]
	ingress, egress := point.Classify(card, tolerance)
	rx, tx := point.Deviation(card)
	f.in.keepEarliest(symptom{ingress, rx, dated(min(card.Rx, card.Rx-rx))})
	f.out.keepEarliest(symptom{egress, tx, dated(min(card.Tx, card.Tx-tx))})
	f.heard = true
	for up := point.Upstream; up != postcard.NoPoint && !e.findings[up].passed; up = e.table.Points[up].Upstream {
		e.findings[up].passed = true
		if e.findings[up].out.kind == postcard.Loss {
			e.findings[up].out = symptom{}
		}
	}
}

// takeRound takes in the answers to one request. Silence says nothing where not even frame 0 was due yet.
func (e *evidence) takeRound(request postcard.Request, cards []postcard.Postcard, tolerance time.Duration) {
	for _, card := range cards {
		e.hear(card, tolerance, func(time.Duration) time.Duration { return allAlong })
	}
	for _, id := range request.Points {
		if f := &e.findings[id]; !f.heard && e.table.Points[id].Reports(0) < request.To {
			if f.silentRounds++; f.silentRounds == postcard.LossCycles && !f.passed {
				f.out = symptom{kind: postcard.Loss, onset: allAlong}
			}
		}
	}
}

// readLog takes in a whole log, after which no point is open. It reports whether the log is enough to call a network
// healthy: it is not while some flow has not been seen at some switch, or has not reached a listener in its time.
func (e *evidence) readLog(log *postcard.Log, tolerance time.Duration, excused func(postcard.PointID) bool) (sufficient bool) {
	first, _, _ := log.Span()
	sufficient = true
	// In a log that begins after the first cycle, what shows in its own first cycle may be old.
	cycle := e.table.Plan.Cycle()
	dated := func(moment time.Duration) time.Duration {
		if first >= cycle && moment-first <= 2*cycle {
			return allAlong
		}
		return moment
	}
	e.closeAll()
	for id := range e.findings {
		for _, card := range log.At(postcard.PointID(id)) {
			e.hear(card, tolerance, dated)
		}
		if excused(postcard.PointID(id)) {
			e.findings[id].in, e.findings[id].out = symptom{}, symptom{}
		}
	}
	for _, silence := range log.Silences() {
		// Among many rows some are lost three times running. Only a listener's has none after it to tell.
		if silence.Frames < postcard.LossCycles || e.table.Points[silence.Point].IsListener() && silence.Frames < 2*postcard.LossCycles || !silence.ToEnd {
			sufficient = sufficient && (!silence.FromStart || !silence.ToEnd)
			continue
		}
		first := silence.First
		if silence.FromStart && !e.findings[silence.Point].heard {
			first = 0 // nothing shows that it ever worked
		}
		e.findings[silence.Point].out.keepEarliest(symptom{kind: postcard.Loss, onset: dated(e.table.Points[silence.Point].Reports(first))})
	}
	return sufficient && len(e.unseen()) == 0
}

// unseen returns the first switch of each flow at which nothing shows that a frame has ever passed.
func (e *evidence) unseen() (points []postcard.PointID) {
	seen := func(id postcard.PointID) bool {
		return id == postcard.NoPoint || e.findings[id].heard || e.findings[id].passed
	}
	for id, point := range e.table.Points {
		if id := postcard.PointID(id); !seen(id) && seen(point.Upstream) && (!point.IsListener() || point.Upstream == postcard.NoPoint) {
			points = append(points, id)
		}
	}
	return points
}

// misbehavingPoints lists them by when they began to.
func (e *evidence) misbehavingPoints() (points []postcard.PointID) {
	onsets := make([]time.Duration, len(e.findings))
	for id, f := range e.findings {
		f.out.keepEarliest(f.in)
		if f.out.showsBy(anyTime) {
			points, onsets[id] = append(points, postcard.PointID(id)), f.out.onset
		}
	}
	slices.SortStableFunc(points, func(a, b postcard.PointID) int { return cmp.Compare(onsets[a], onsets[b]) })
	return points
}
