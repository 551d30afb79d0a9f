package audit

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A reading is by how much later a frame came to a point than it had been sent, or for a talker was to be.
type reading struct{ at, lag time.Duration }

// A comparison sums up the readings of one point.
type comparison struct {
	Finding
	sender, receiver topo.NodeID
	last, firstOff   reading
	agrees           bool // whether the last reading is within the tolerance
}

func (a *Auditor) compare(r *Record, id postcard.PointID) (c comparison, read bool) {
	point := &a.table.Points[id]
	link := a.net.Links[point.In]
	c.sender, c.receiver, c.Point = link.From, link.To, id
	var noted time.Duration
	for i, card := range r.cards[id] {
		lag, _ := point.Deviation(card)
		tolerance, proof := a.OnTime(), r.cards[id][i:i+1]
		var sent postcard.Postcard
		if point.Upstream != postcard.NoPoint {
			var seen bool
			if sent, seen = r.find(point.Upstream, card.Seq); !seen {
				continue
			}
			lag, tolerance = card.Rx-sent.Tx-link.Propagation, tolerance+a.Noise
		} else if a.disturbed[point.In] {
			break
		}
		if read, c.last, c.agrees = true, (reading{card.Rx, lag}), lag.Abs() <= tolerance; c.agrees {
			continue
		}
		if c.Cycles == 0 {
			c.firstOff = c.last
		}
		if point.Upstream != postcard.NoPoint {
			proof = []postcard.Postcard{card, sent}
		}
		c.note(&noted, point.Period, Skewed, card.Rx, proof...)
	}
	return c, read
}

func (a *Auditor) comparisons(r *Record) (all []comparison) {
	for _, id := range r.points {
		if c, read := a.compare(r, id); read {
			all = append(all, c)
		}
	}
	return all
}

// auditClocks lays each link on whose ends a frame has different times to the end that no other neighbour agrees with.
// It reports whether there is no such link, whether or not the end can be told.
func (a *Auditor) auditClocks(r *Record, standard Standard) (found []Finding, settled bool) {
	all := a.comparisons(r)
	byNode := map[topo.NodeID][]*comparison{}
	for i := range all {
		c := &all[i]
		byNode[c.sender], byNode[c.receiver] = append(byNode[c.sender], c), append(byNode[c.receiver], c)
	}
	settled = true
	for _, c := range all {
		if c.Cycles < standard.Cycles {
			continue
		}
		settled = false
		f, point := c.Finding, &a.table.Points[c.Point]
		senderRight, senderFoes := standing(byNode[c.sender], c)
		receiverRight, receiverFoes := standing(byNode[c.receiver], c)
		switch f.Port = topo.NoLink; {
		case receiverRight && point.Upstream == postcard.NoPoint:
			f.Node, f.Port, f.Breach = c.sender, point.In, Mistimed
		case senderRight, !receiverRight && receiverFoes > 1 && senderFoes == 1:
			f.Node = c.receiver
		case receiverRight, senderFoes > 1 && receiverFoes == 1:
			f.Node = c.sender
		default:
			continue
		}
		if at := slices.IndexFunc(found, func(other Finding) bool { return other.Node == f.Node }); at < 0 {
			found = append(found, f)
		} else if other, _ := a.compare(r, found[at].Point); f.Breach == Mistimed && (c.firstOff.lag < 0) != (other.firstOff.lag < 0) {
			if c.firstOff.lag < 0 { // it may have pushed the late one aside, but not the reverse
				found[at] = f
			}
		} else if f.Since < found[at].Since {
			found[at] = f
		}
	}
	return found, settled
}

// standing reports whether a node has agreed with a neighbour since a dispute began, and counts the neighbours with which
// it disagrees. A clock that drifts agrees with all at first, and with some for a little longer.
func standing(own []*comparison, dispute comparison) (right bool, foes int) {
	var pairs [][2]topo.NodeID
	for _, c := range own {
		right = right || c.agrees && c.last.at >= dispute.firstOff.at && c.last.lag.Abs() < dispute.firstOff.lag.Abs()*3/4
		if pair := [2]topo.NodeID{min(c.sender, c.receiver), max(c.sender, c.receiver)}; !c.agrees && !slices.Contains(pairs, pair) {
			pairs = append(pairs, pair)
		}
	}
	return right, max(len(pairs), 1)
}

// explainTiming tells a constant lag from one that grows, and one flow's from that of all.
func (a *Auditor) explainTiming(r *Record, f Finding) (fits []Fit) {
	const greatestDrift, leastDrift = 0.01, 50e-6
	c, _ := a.compare(r, f.Point)
	point := &a.table.Points[f.Point]
	ahead, port := time.Duration(1), point.In // how the lag follows the node's clock
	if f.Node == c.sender {
		ahead = -1
	} else if port = topo.LinkID(slices.IndexFunc(a.net.Links, func(link topo.Link) bool { return link.From == f.Node })); port < 0 {
		port = point.In
	}
	exact := func(fault sim.Fault) { fits = append(fits, Fit{Fault: fault, Least: fault.Size, Most: fault.Size}) }
	change, elapsed := c.last.lag-c.firstOff.lag, max(c.last.at-c.firstOff.at, 1)
	slope, steady := float64(change)/float64(elapsed), change.Abs() <= 2*a.Noise
	wholeNode := !slices.ContainsFunc(a.comparisons(r), func(other comparison) bool {
		return f.Breach == Mistimed && other.sender == f.Node && other.agrees && other.last.at >= c.firstOff.at
	})
	if f.Breach == Mistimed && (steady || c.agrees || slope > greatestDrift || !wholeNode && slope > -greatestDrift) {
		kind := sim.Early
		if c.firstOff.lag > 0 {
			kind = sim.Late
		}
		exact(sim.Fault{Kind: kind, Port: port, Flow: point.Flow, Size: c.firstOff.lag.Abs()})
		fits[0].Passing = c.agrees
	} else if f.Breach == Mistimed && slope < -greatestDrift {
		exact(sim.Fault{Kind: sim.Babble, Port: port, Flow: point.Flow, Size: time.Duration(float64(point.Period) / (1 - slope))})
	}
	if wholeNode && steady {
		exact(sim.Fault{Kind: sim.Offset, Port: port, Size: ahead * c.last.lag})
	}
	tooShort := leastDrift*float64(elapsed) < float64(2*a.Noise)
	mayDrift := !steady || tooShort && c.last.lag.Abs() < 4*a.OnTime()
	if wholeNode && !c.agrees && mayDrift && math.Abs(slope) <= greatestDrift {
		exact(sim.Fault{Kind: sim.Drift, Port: port, Drift: topo.Drift(float64(ahead)*slope*1e6) * 1000})
	}
	return fits
}
