package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A postcard reports when one frame came in (Rx) and left (Tx) at a point, which is one flow at one switch or listener.
// The point before it is its Upstream; the first after a talker has none. A dispute is a comparison whose ends
// disagree. A finding's Cycles counts the periods in which they did, and a standard says how many are proof.

// A reading compares the two ends of a link on one frame.
type reading struct {
	// at is when the frame came in, by the receiver's clock.
	at time.Duration
	// lag is how much later that is than the sender's timestamp allows, or for a talker the plan.
	lag time.Duration
}

// A comparison sums up the readings at one point. Its finding counts those beyond the tolerance, and has no node yet.
type comparison struct {
	breachCounter
	sender, receiver topo.NodeID
	// firstOff is the first reading beyond the tolerance.
	firstOff reading
	last     reading
	// agrees says whether the last reading is within the tolerance.
	agrees bool
}

// compareClocks sets the time at which each frame came to a point against the time at which it was sent. It returns
// false if no frame's sending time is known.
func (a *Auditor) compareClocks(r *Record, id postcard.PointID) (comparison, bool) {
	point := &a.table.Points[id]
	link := a.net.Links[point.In]
	c := comparison{sender: link.From, receiver: link.To}
	c.Point = id
	c.period = point.Period

	fromTalker := point.Upstream == postcard.NoPoint
	if fromTalker && a.disturbed[point.In] {
		return c, false // other traffic may have delayed the talker
	}

	compared := false
	for _, card := range r.cards[id] {
		if fromTalker {
			lag, _ := point.Deviation(card) // of Rx from the plan
			c.addReading(lag, a.PlanTolerance(), card)
			compared = true
			continue
		}
		sent, seen := r.findSender(point.Upstream, card.Seq, card.Rx-link.Propagation)
		if seen {
			c.addReading(card.Rx-sent.Tx-link.Propagation, a.PlanTolerance()+a.Noise, card, sent)
			compared = true
		}
	}
	return c, compared
}

// addReading takes in the lag of one frame, with the receiver's postcard and then the sender's, if it has one.
func (c *comparison) addReading(lag, tolerance time.Duration, cards ...postcard.Postcard) {
	c.last = reading{at: cards[0].Rx, lag: lag}
	c.agrees = lag.Abs() <= tolerance
	if c.agrees {
		return
	}
	if c.Cycles == 0 {
		c.firstOff = c.last
	}
	c.add(ClockDisagrees, c.last.at, cards...)
}

// compareAllClocks returns a comparison for each point that has one.
func (a *Auditor) compareAllClocks(r *Record) []comparison {
	var all []comparison
	for _, id := range r.points {
		c, compared := a.compareClocks(r, id)
		if compared {
			all = append(all, c)
		}
	}
	return all
}

// auditClocks finds the links at whose ends a frame has different times, and lays each to the end that no other
// neighbour agrees with. It returns at most one finding for each node. clocksAgree is false if there is any such link,
// whether or not its wrong end can be told.
func (a *Auditor) auditClocks(r *Record, standard Standard) (findings []Finding, clocksAgree bool) {
	all := a.compareAllClocks(r)
	byNode := map[topo.NodeID][]*comparison{}
	for i := range all {
		c := &all[i]
		byNode[c.sender] = append(byNode[c.sender], c)
		byNode[c.receiver] = append(byNode[c.receiver], c)
	}

	clocksAgree = true
	for i := range all {
		dispute := &all[i]
		if dispute.Cycles < standard.Cycles {
			continue
		}
		clocksAgree = false

		finding, decided := a.wrongEnd(dispute, byNode)
		if !decided {
			continue
		}
		at := slices.IndexFunc(findings, func(other Finding) bool { return other.Node == finding.Node })
		if at < 0 {
			findings = append(findings, finding)
			continue
		}
		other := findings[at]
		if a.isNearerTheCause(r, finding, dispute, other) {
			findings[at] = finding
		}
		findings[at].Since = min(finding.Since, other.Since)
		findings[at].Until = max(finding.Until, other.Until)
	}
	return findings, clocksAgree
}

// DisputedPoints returns the points at which a frame has come in at another time than its sender's timestamp allows, or
// for a talker the plan.
func (a *Auditor) DisputedPoints(r *Record) []postcard.PointID {
	var points []postcard.PointID
	for _, c := range a.compareAllClocks(r) {
		if c.Cycles > 0 {
			points = append(points, c.Point)
		}
	}
	return points
}

// wrongEnd returns a finding against one end of a link whose ends disagree, or false if the other links of the two
// nodes do not tell which. byNode holds the comparisons in which each node takes part.
func (a *Auditor) wrongEnd(dispute *comparison, byNode map[topo.NodeID][]*comparison) (Finding, bool) {
	point := &a.table.Points[dispute.Point]
	senderConfirmed := isConfirmed(byNode[dispute.sender], dispute)
	receiverConfirmed := isConfirmed(byNode[dispute.receiver], dispute)
	senderDisputes := countDisputes(byNode[dispute.sender])
	receiverDisputes := countDisputes(byNode[dispute.receiver])

	finding := dispute.Finding
	finding.Port = topo.NoLink
	switch {
	case receiverConfirmed && point.Upstream == postcard.NoPoint: // the sender is a talker
		finding.Node = dispute.sender
		finding.Port = point.In
		finding.Breach = SentOffPlan
	case senderConfirmed && receiverConfirmed: // the network is split between two times, as while a step spreads
		return Finding{}, false
	case senderConfirmed:
		finding.Node = dispute.receiver
	case receiverConfirmed:
		finding.Node = dispute.sender
	case receiverDisputes > 1 && senderDisputes <= 1:
		finding.Node = dispute.receiver
	case senderDisputes > 1 && receiverDisputes <= 1:
		finding.Node = dispute.sender
	default:
		return Finding{}, false
	}
	return finding, true
}

// isConfirmed reports whether one of a node's comparisons has agreed since a dispute began. A clock that drifts agrees
// with all neighbours at first and with some for a little longer, so the lag must be clearly less than the dispute's.
func isConfirmed(own []*comparison, dispute *comparison) bool {
	clearlyLess := dispute.firstOff.lag.Abs() * 3 / 4
	return slices.ContainsFunc(own, func(c *comparison) bool {
		return c.agrees && c.last.at >= dispute.firstOff.at && c.last.lag.Abs() < clearlyLess
	})
}

// countDisputes returns with how many neighbours a node's comparisons disagree at their last reading.
func countDisputes(own []*comparison) int {
	type cable struct{ low, high topo.NodeID }
	var disputed []cable
	for _, c := range own {
		ends := cable{low: min(c.sender, c.receiver), high: max(c.sender, c.receiver)}
		if !c.agrees && !slices.Contains(disputed, ends) {
			disputed = append(disputed, ends)
		}
	}
	return len(disputed)
}

// isNearerTheCause reports whether a finding, which comes of a dispute, should replace another against the same node.
// The one that began sooner does. But of a talker's flows an early one comes before a late one, since it may have
// pushed the late one aside, and not the reverse.
func (a *Auditor) isNearerTheCause(r *Record, finding Finding, dispute *comparison, other Finding) bool {
	if finding.Breach == SentOffPlan {
		otherDispute, _ := a.compareClocks(r, other.Point)
		isEarly := dispute.firstOff.lag < 0
		otherIsEarly := otherDispute.firstOff.lag < 0
		if isEarly != otherIsEarly {
			return isEarly
		}
	}
	return finding.Since < other.Since
}
