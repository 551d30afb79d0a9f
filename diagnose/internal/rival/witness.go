package rival

import (
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Winner returns the port of all faults that are left, once each of them has been seen to do its first harm there: a frame
// that came as it foretold has left as it foretold, or has stayed away. It returns the point of such a frame too. If no
// postcard can tell them apart any more, the faults of other ports may keep a share of 2%.
// A talker never wins, since it takes more to tell it from a wrong clock in its switch.
func (c *Contest) Winner(exhausted bool) (port topo.LinkID, witness postcard.PointID, found bool) {
	const negligible = 0.02
	if !c.Explained() || c.entrants[0].fault.Kind.Family() == sim.TalkerFamily {
		return topo.NoLink, postcard.NoPoint, false
	}
	port = c.entrants[0].fault.Port
	var all, others float64
	for _, e := range c.entrants {
		if e.refuted() {
			continue
		}
		share := math.Exp(c.score(e) - c.score(c.entrants[0]))
		all += share
		if len(c.lacking(e)) > 0 || e.fault.Port != port && !exhausted {
			return topo.NoLink, postcard.NoPoint, false
		} else if e.fault.Port != port {
			others += share
		}
	}
	witness = c.harmedAt(port, c.entrants[0].victim())
	return port, witness, witness != postcard.NoPoint && others <= negligible*all
}

// harmedAt returns a point of a port whose frame has left off the plan or stays away, if any: a likely one if it can.
func (c *Contest) harmedAt(port topo.LinkID, likely postcard.PointID) postcard.PointID {
	for _, id := range append([]postcard.PointID{likely}, c.table.AtPort(port)...) {
		if t := c.witnessed(id); t.harmed || t.silent >= postcard.LossCycles && t.fed {
			return id
		}
	}
	return postcard.NoPoint
}

// A testimony is what the rounds have shown of a point.
type testimony struct {
	heard, harmed bool
	asked         int
	silent        int  // the rounds without its postcard
	fed           bool // whether a frame was sent to it in one of them
}

func (c *Contest) witnessed(id postcard.PointID) (t testimony) {
	point := &c.table.Points[id]
	for _, r := range c.rounds {
		if !slices.Contains(r.request.Points, id) {
			continue
		}
		t.asked++
		heard, fed := false, point.Upstream == postcard.NoPoint
		for _, card := range r.cards {
			fed = fed || card.Point == point.Upstream
			if card.Point == id {
				_, tx := point.Deviation(card)
				heard, t.harmed = true, t.harmed || tx.Abs() > c.tolerance
			}
		}
		t.heard = t.heard || heard
		if !heard && point.Reports(0) < r.request.To {
			t.silent, t.fed = t.silent+1, t.fed || fed
		}
	}
	if t.heard {
		t.silent = 0
	}
	return t
}

// lacking returns the points that have yet to bear witness for an entrant. A silence needs a postcard from the point before
// it, and none from the one after it.
func (c *Contest) lacking(e *entrant) []postcard.PointID {
	const patience = 6 // a fault need not harm every frame
	victim, t := e.victim(), c.witnessed(e.victim())
	switch {
	case t.heard && (t.harmed || t.asked >= patience || c.harmedAt(e.fault.Port, victim) != postcard.NoPoint):
		return nil
	case t.silent > 0 && !t.fed:
		return []postcard.PointID{victim, c.table.Points[victim].Upstream}
	}
	var points []postcard.PointID
	if t.silent < postcard.LossCycles {
		points = append(points, victim)
	}
	if next := c.after(victim); t.silent > 0 && next != postcard.NoPoint && c.witnessed(next).asked == 0 {
		points = append(points, next)
	}
	return points
}

// after returns a switch's point that follows one. A listener need not be asked, since it has its alarms.
func (c *Contest) after(id postcard.PointID) postcard.PointID {
	for next := id + 1; int(next) < len(c.table.Points) && c.table.Points[next].Flow == c.table.Points[id].Flow; next++ {
		if point := &c.table.Points[next]; point.Upstream == id && !point.IsListener() {
			return next
		}
	}
	return postcard.NoPoint
}
