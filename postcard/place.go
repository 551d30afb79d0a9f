package postcard

import "github.com/tsnforge/tsnforge/topo"

// A place says where a row lies in relation to its flow's route.
type place struct {
	// point is the one that the row reports, or [NoPoint].
	point PointID
	// beside is a point to which frames come as the row's did, or [NoPoint] if it has not come along the route.
	beside PointID
	// came and left say which ends of links the row speaks of.
	came, left bool
	// in and out are those links, or [topo.NoLink] if they cannot be known.
	in, out topo.LinkID
	// isAnyBranch says that the flow leaves the node by several ports, and the row names none.
	isAnyBranch bool
}

// placeOf returns the place of a row. Of the row's times it matters only whether they are there.
func (t *Timetable) placeOf(row Row) place {
	listener, port, beside := NoPoint, NoPoint, NoPoint
	ports := 0 // that the row may be of
	for id, point := range t.pointsOf(row.Flow) {
		if point.Node != row.Node {
			continue
		}
		beside = id
		if point.IsListener() {
			listener = id
		} else if row.Out == topo.NoLink || row.Out == point.Out {
			port = id
			ports++
		}
	}
	if beside == NoPoint {
		return t.placeWithoutPoint(row)
	}

	at := place{point: NoPoint, beside: beside, came: true, in: t.Points[beside].In, out: row.Out}
	switch {
	case listener != NoPoint && !row.isSent():
		at.point = listener
	case ports == 1:
		at.point = port
		at.left = true
		at.out = t.Points[port].Out
	case ports > 1:
		at.isAnyBranch = true
	default: // it has left by a port that the plan does not give it
		at.left = true
	}
	return at
}

// isSent reports whether a row says that its frame has left the node.
func (r Row) isSent() bool { return r.Tx != NoTime || r.Out != topo.NoLink }

// placeWithoutPoint returns the place of a row from the flow's talker, or from a node that its route does not touch.
func (t *Timetable) placeWithoutPoint(row Row) place {
	net := t.Plan.Network
	at := place{point: NoPoint, beside: NoPoint, came: true, left: row.isSent(), in: topo.NoLink, out: row.Out}

	// A talker's row with nothing but an arrival is of a frame that has come back to it.
	isTalkers := row.Node == net.Flows[row.Flow].Talker && (row.isSent() || row.Rx == NoTime)
	if isTalkers {
		at.came = false
		at.left = true
		if at.out == topo.NoLink {
			at.out = t.onlyFirstLink(row.Flow)
		}
		return at
	}
	at.in = t.onlyLinkInto[row.Node]
	return at
}

// onlyFirstLink returns the link on which a flow leaves its talker, or [topo.NoLink] if there are several.
func (t *Timetable) onlyFirstLink(flow topo.FlowID) topo.LinkID {
	first := t.Points[t.firstPoint[flow]].In
	for _, point := range t.pointsOf(flow) {
		if point.followsTalker() && point.In != first {
			return topo.NoLink
		}
	}
	return first
}

// onlyLinksInto returns, by node, the link that leads to it, or [topo.NoLink] unless there is exactly one.
func onlyLinksInto(net *topo.Network) []topo.LinkID {
	only := make([]topo.LinkID, len(net.Nodes))
	counts := make([]int, len(net.Nodes))
	for id, link := range net.Links {
		only[link.To] = topo.LinkID(id)
		counts[link.To]++
	}
	for node, count := range counts {
		if count != 1 {
			only[node] = topo.NoLink
		}
	}
	return only
}

// postcard returns a row from this place as a postcard, or false if it is off the route or lacks a time.
func (p place) postcard(row Row) (Postcard, bool) {
	card := Postcard{Point: p.point, Seq: row.Seq, Rx: row.Rx}
	if p.left {
		card.Tx = row.Tx
	}
	return card, p.point != NoPoint && card.Rx != NoTime && card.Tx != NoTime
}

// appendSightings appends what a row from this place has seen.
func (p place) appendSightings(sightings []Sighting, row Row) []Sighting {
	seen := Sighting{Flow: row.Flow, Node: row.Node, Seq: row.Seq}
	if p.came {
		seen.Link = p.in
		seen.Side = Ingress
		seen.At = row.Rx
		sightings = append(sightings, seen)
	}
	if p.left {
		seen.Link = p.out
		seen.Side = Egress
		seen.At = row.Tx
		sightings = append(sightings, seen)
	}
	return sightings
}
