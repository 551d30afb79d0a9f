package posterior

import (
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards. A candidate is a simulated fault. It stands until it is refuted, by differing
// from the network by more than lost postcards. Its first disturbed point is where it first makes a frame leave off the
// plan, or vanish. A silence counts as a loss after postcard.LossCycles rounds.

const (
	// maxShareOfOtherPorts is how much of the posterior other ports may keep once no postcard can refute them.
	maxShareOfOtherPorts = 0.02
	// maxRoundsToConfirm is how often a point that sends on time is asked. A fault need not disturb every frame.
	maxRoundsToConfirm = 6
)

// FaultyPort names a port once all standing faults are at that port, and for each of them the postcards confirm the
// first wrong timestamp or the first silence that it predicts. The witness is a point of the port that has shown this.
//
// exhausted says that no postcard can tell the standing faults apart any more. Other ports may then keep 2% of the
// posterior, reckoned without the plant's knowledge. A talker is never named, since it takes more to tell its fault
// from a wrong clock in its switch.
func (p *Posterior) FaultyPort(exhausted bool) (port topo.LinkID, witness postcard.PointID, found bool) {
	if !p.Explained() { // no candidate agrees with all that was seen
		return topo.NoLink, postcard.NoPoint, false
	}
	best := p.candidates[0]
	if best.fault.Kind.Family() == sim.TalkerFamily {
		return topo.NoLink, postcard.NoPoint, false
	}

	var allOdds, otherPortsOdds float64
	for _, c := range p.candidates {
		if c.refuted() {
			continue
		}
		atOtherPort := c.fault.Port != best.fault.Port
		mayYetBeRefuted := atOtherPort && !exhausted
		if len(p.unconfirmed(c)) > 0 || mayYetBeRefuted {
			return topo.NoLink, postcard.NoPoint, false
		}

		odds := math.Exp(p.score(c) - p.score(best))
		allOdds += odds
		if atOtherPort {
			otherPortsOdds += odds
		}
	}

	witness = p.witnessAt(best.fault.Port, best.firstDisturbedPoint())
	isLikelyEnough := otherPortsOdds <= maxShareOfOtherPorts*allOdds
	return best.fault.Port, witness, witness != postcard.NoPoint && isLikelyEnough
}

// witnessAt returns a point of a port whose frames have left off the plan or have vanished, or NoPoint if there is
// none. It looks at the preferred point first.
func (p *Posterior) witnessAt(port topo.LinkID, preferred postcard.PointID) postcard.PointID {
	for _, id := range append([]postcard.PointID{preferred}, p.table.AtPort(port)...) {
		history := p.historyOf(id)
		vanished := history.silentRounds >= postcard.LossCycles && history.fedWhileSilent
		if history.leftOffPlan || vanished {
			return id
		}
	}
	return postcard.NoPoint
}

// A pointHistory is what the rounds have shown of one point.
type pointHistory struct {
	// askedRounds counts the rounds that asked for it.
	askedRounds int
	// heard says that it has sent a postcard.
	heard bool
	// leftOffPlan says that one of its frames has left at another time than planned.
	leftOffPlan bool
	// silentRounds counts the rounds in which a frame was due and no postcard came. It is 0 once the point is heard.
	silentRounds int
	// fedWhileSilent says that in one such round the node before it sent a frame. A talker is taken to have done so.
	fedWhileSilent bool
}

func (p *Posterior) historyOf(id postcard.PointID) pointHistory {
	point := &p.table.Points[id]
	firstFrameDueAt := point.Reports(0)
	var history pointHistory
	for _, r := range p.rounds {
		if !slices.Contains(r.request.Points, id) {
			continue
		}
		history.askedRounds++

		heard := false
		fed := point.Upstream == postcard.NoPoint // fed by the talker
		for _, card := range r.cards {
			switch card.Point {
			case point.Upstream:
				fed = true
			case id:
				heard = true
				history.leftOffPlan = history.leftOffPlan || !p.healthy.LeftOnTime(card)
			}
		}

		if heard {
			history.heard = true
		} else if firstFrameDueAt < r.request.To {
			history.silentRounds++
			history.fedWhileSilent = history.fedWhileSilent || fed
		}
	}
	if history.heard {
		history.silentRounds = 0
	}
	return history
}

// unconfirmed returns the points that must still be asked to confirm the first disturbance that a candidate predicts. A
// silence needs a postcard from the point before it, and none from the point after it.
func (p *Posterior) unconfirmed(c *candidate) []postcard.PointID {
	id := c.firstDisturbedPoint()
	history := p.historyOf(id)
	if history.heard {
		askedEnough := history.leftOffPlan || history.askedRounds >= maxRoundsToConfirm
		if askedEnough || p.witnessAt(c.fault.Port, id) != postcard.NoPoint {
			return nil
		}
	}
	if history.silentRounds > 0 && !history.fedWhileSilent {
		return []postcard.PointID{id, p.table.Points[id].Upstream}
	}

	var points []postcard.PointID
	if history.silentRounds < postcard.LossCycles {
		points = append(points, id)
	}
	if history.silentRounds > 0 {
		next := p.nextSwitchPoint(id)
		if next != postcard.NoPoint && p.historyOf(next).askedRounds == 0 {
			points = append(points, next)
		}
	}
	return points
}

// nextSwitchPoint returns a switch's point to which a point sends its frames, or NoPoint. A listener need not be asked,
// since its alarm says whether the frame came.
func (p *Posterior) nextSwitchPoint(id postcard.PointID) postcard.PointID {
	points := p.table.Points
	for next := id + 1; int(next) < len(points) && points[next].Flow == points[id].Flow; next++ {
		if points[next].Upstream == id && !points[next].IsListener() {
			return next
		}
	}
	return postcard.NoPoint
}
