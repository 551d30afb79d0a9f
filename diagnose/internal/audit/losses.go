package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A tally counts the frames that came to a point and were due to be reported, and those of them that never were.
type tally struct {
	due, gone int
	// The first that is gone came at since, and so many have been due from then on.
	since    time.Duration
	dueSince int
	proof    []postcard.Postcard // of its sender
}

// auditLosses lays frames that vanish to the first node that should have reported them. The flows of one link count
// together too, since a bad cable takes a few of each.
func (a *Auditor) auditLosses(r *Record, standard Standard) (found []Finding) {
	points := slices.Clone(r.points)
	slices.SortStableFunc(points, func(x, y postcard.PointID) int { return cmp.Compare(a.table.Points[x].In, a.table.Points[y].In) })
	for len(points) > 0 {
		link := a.table.Points[points[0]].In
		finding, sum, proved, worst := Finding{Node: a.net.Links[link].To, Breach: Vanished}, tally{}, false, 0.0
		for ; len(points) > 0 && a.table.Points[points[0]].In == link; points = points[1:] {
			point := &a.table.Points[points[0]]
			if !a.mayHaveLost(r, points[0]) {
				continue
			}
			own := a.tally(r, points[0], a.wholeTrace(r, point.Out), everything())
			chance := r.unseenChance(slices.ContainsFunc(a.next[points[0]], func(next postcard.PointID) bool { return len(r.watched[next]) > 0 }))
			sum.due, sum.gone, worst = sum.due+own.due, sum.gone+own.gone, max(worst, chance)
			alone := standard.met(own.gone, own.due, chance) || own.gone == own.dueSince && standard.met(own.gone, own.gone, chance)
			if own.gone > 0 && (alone && !proved || alone == proved && own.gone > finding.Cycles) {
				finding.Point, finding.Port, finding.Since, finding.Cycles, finding.Proof = points[0], point.Out, own.since, own.gone, own.proof
			}
			proved = proved || alone
		}
		if proved || standard.met(sum.gone, sum.due, worst) {
			finding.Cycles = sum.gone
			found = append(found, finding)
		}
	}
	return found
}

// mayHaveLost reports whether a point's silence could be more than that of its postcards. It is not if the point never
// reports and a later one does. Outside a log, a later one must have been asked, and a listener have missed a frame.
func (a *Auditor) mayHaveLost(r *Record, id postcard.PointID) bool {
	var asked, heard, missed bool
	for later := []postcard.PointID{id}; len(later) > 0; later = append(later[1:], a.next[later[0]]...) {
		missed = missed || slices.Contains(r.Missed, later[0])
		if later[0] != id {
			asked, heard = asked || len(r.watched[later[0]]) > 0, heard || len(r.cards[later[0]]) > 0
		}
	}
	return len(r.watched[id]) > 0 && (len(r.cards[id]) > 0 || !heard) && (r.whole || missed && (asked || len(a.next[id]) == 0))
}

// tally takes the trace of the point's port, which is nil at a listener.
func (a *Auditor) tally(r *Record, id postcard.PointID, t *trace, within Span) (counted tally) {
	point := &a.table.Points[id]
	spans, due := r.watchedAll([]postcard.PointID{id}, within), func(rx time.Duration) time.Duration {
		return rx + a.net.Transmission(point.In, a.net.Flows[point.Flow].Size)
	}
	if t != nil {
		each := &t.passages[slices.Index(t.points, id)]
		wait, overflows := t.longestWait(each.planned)
		if overflows || t.lenient {
			return counted
		}
		spans, due = r.watchedAll(t.points, within), func(rx time.Duration) time.Duration {
			leaves, _ := t.gates[each.planned].Earliest(rx+each.lead+2*wait+a.Noise, each.length)
			return leaves
		}
	}
	for _, span := range spans {
		a.eachArrival(r, id, span, func(seq postcard.Seq, rx time.Duration, sent []postcard.Postcard) {
			if _, recorded := spanAt(r.receiving, rx+2*a.OnTime()); !recorded || rx < span.From+a.OnTime() || due(rx-2*a.Noise)+2*a.OnTime() >= span.To {
				return
			}
			counted.due++
			if !a.passed(r, id, seq) {
				if counted.gone++; counted.gone == 1 {
					counted.since = rx
				}
				counted.proof = append(counted.proof, sent[:min(len(sent), max(postcard.LossCycles-len(counted.proof), 0))]...)
			}
			counted.dueSince += min(counted.gone, 1)
		})
	}
	return counted
}

// eachArrival visits the frames that were sent to a point in a span. A talker is taken to keep to the plan.
func (a *Auditor) eachArrival(r *Record, id postcard.PointID, span Span, visit func(seq postcard.Seq, rx time.Duration, sent []postcard.Postcard)) {
	point := &a.table.Points[id]
	if point.Upstream != postcard.NoPoint {
		sent, propagation := r.cards[point.Upstream], a.net.Links[point.In].Propagation
		for at := firstSent(sent, span.From-propagation); at < len(sent) && sent[at].Tx+propagation < span.To; at++ {
			visit(sent[at].Seq, sent[at].Tx+propagation, sent[at:at+1])
		}
		return
	}
	for _, sending := range r.sending {
		from, to := max(span.From, sending.From), min(span.To, sending.To)
		if from >= to || a.disturbed[point.In] {
			continue
		}
		for seq := postcard.Seq(max(cyclic.Floor(from-point.Rx, point.Period)/point.Period-1, 0)); ; seq++ {
			if _, rx, _ := point.Planned(seq); rx >= to {
				break
			} else if rx >= from {
				visit(seq, rx, nil)
			}
		}
	}
}

// longestWait returns that in a queue, and whether the queue may have been so full as to drop frames.
func (t *trace) longestWait(queue topo.Queue) (wait time.Duration, overflows bool) {
	const longBacklog = 16 // periods
	ahead := 0
	for i := range t.frames {
		if f := &t.frames[i]; f.queue == queue && f.Tx-f.latest > wait {
			wait, ahead = f.Tx-f.latest, i-t.firstFrom(f.latest)
		}
	}
	return wait, ahead > 0 && 2*(ahead+1) > t.room || wait/longBacklog > t.period && wait > t.gates[queue].Cycle()
}
