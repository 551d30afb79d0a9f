package diagnose

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A portState is what a hunt has seen of a port.
type portState struct {
	visits int
	// lateIn and lateOut say whether any of its frames has come or left off the plan. blamed says that the next node has
	// had one off the plan.
	lateIn, lateOut, blamed bool
	witness                 postcard.PointID // of a frame that came on time, and left at another
	widened                 bool
}

func (h *hunt) takeStock(request postcard.Request, cards []postcard.Postcard) {
	for _, id := range request.Points {
		h.silent[id] = h.table.Points[id].Reports(0) < request.To
	}
	for _, card := range cards {
		point := &h.table.Points[card.Point]
		rx, tx := point.Deviation(card)
		in, out := rx.Abs() > h.options.Tolerance, tx.Abs() > h.auditor.OnTime() // what can cost a frame its window is an excuse
		h.silent[card.Point], h.ports[point.In].blamed = false, h.ports[point.In].blamed || in
		if point.IsListener() {
			continue
		}
		p := &h.ports[point.Out]
		p.lateIn, p.lateOut = p.lateIn || in, p.lateOut || out
		if out && !in {
			p.witness = card.Point
		}
	}
}

// How many turns pass between two inspections of a port. One that sends late what comes on time has the most. Then come those
// along the chain of errors or the way of a lost frame, and then those on the way to any alarm.
const rootWait, likeliestWait, chainWait, alarmWait = 1, 2, 3, 8

// waits returns that of each port, or 0 for one that nothing points to.
func (h *hunt) waits() []int {
	const firstFew = 2
	waits := make([]int, len(h.ports))
	lower := func(port topo.LinkID, wait int) { waits[port] = min(cmp.Or(waits[port], wait), wait) }
	lowerFeeders := func(points []postcard.PointID, wait int) {
		for _, id := range points {
			if point := &h.table.Points[id]; point.Upstream != postcard.NoPoint || point.IsListener() {
				lower(point.In, wait)
			}
		}
	}
	for i, alarm := range h.alarms {
		wait := alarmWait
		if !alarm.Came && i < firstFew {
			wait = chainWait
		}
		lowerFeeders(h.table.Path(alarm.Point), wait)
	}
	for id, point := range h.table.Points {
		if point.Upstream == postcard.NoPoint && !h.auditor.Disturbed(point.In) && h.cameLate(postcard.PointID(id)) {
			port := point.Out
			if point.IsListener() {
				port = point.In
			}
			lower(port, rootWait)
		}
	}
	for id, p := range h.ports {
		switch port := topo.LinkID(id); {
		case len(h.table.AtPort(port)) == 0:
		case p.lateOut && !p.lateIn:
			lower(port, rootWait)
			lowerFeeders(h.table.AtPort(port), alarmWait)
		case p.lateOut || p.lateIn || p.blamed:
			lower(port, chainWait)
		}
	}
	return waits
}

// nextPort returns the port whose turn it is, or none if nothing is wrong anywhere. The contest breaks ties.
func (h *hunt) nextPort() topo.LinkID {
	var likeliest []topo.LinkID
	if h.contest != nil {
		likeliest = h.contest.Ports()
	}
	best, soonest := topo.NoLink, 0
	for id, wait := range h.waits() {
		rank := slices.Index(likeliest, topo.LinkID(id))
		if rank == 0 {
			wait = min(cmp.Or(wait, likeliestWait), likeliestWait)
		} else if rank < 0 {
			rank = len(likeliest)
		}
		if turn := (h.ports[id].visits+1)*wait*(len(likeliest)+1) + rank; wait > 0 && (best == topo.NoLink || turn < soonest) {
			best, soonest = topo.LinkID(id), turn
		}
	}
	return best
}

func (h *hunt) cameLate(id postcard.PointID) bool {
	return slices.ContainsFunc(h.record.At(id), func(card postcard.Postcard) bool {
		rx, _ := h.table.Points[id].Deviation(card)
		return rx.Abs() > h.auditor.OnTime()
	})
}

// inspect watches all flows of a port in one round. From the second time on it follows one or two of them from end to
// end as well, which shows frames that vanish and clocks that disagree.
func (h *hunt) inspect(port topo.LinkID) {
	points, p := slices.Clone(h.table.AtPort(port)), &h.ports[port]
	if p.visits++; p.visits > 1 || len(points) == 0 {
		for _, id := range h.worthFollowing(port, p.visits) {
			points = append(points, h.wholePath(id)...)
		}
	}
	slices.Sort(points)
	h.watch(slices.Compact(points), true)
	if slices.ContainsFunc(h.table.AtPort(port), func(id postcard.PointID) bool { return !slices.Contains(h.asked, id) }) {
		h.unanswered++
	}
}

// worthFollowing takes turns among the flows that are silent or come late, and among those that have raised an alarm.
func (h *hunt) worthFollowing(port topo.LinkID, turn int) (points []postcard.PointID) {
	var odd, alarmed []postcard.PointID
	for _, id := range h.table.AtPort(port) {
		if h.silent[id] || h.cameLate(id) {
			odd = append(odd, id)
		}
	}
	// A talker's flows get in one another's way, so the one at fault may leave by another port.
	for _, id := range h.fedAlike(port) {
		if point := &h.table.Points[id]; point.Upstream == postcard.NoPoint && h.cameLate(id) {
			odd = slices.Insert(odd, 0, id)
		} else if point.Upstream == postcard.NoPoint && h.ports[point.In].blamed {
			odd = append(odd, id)
		}
	}
	for _, alarm := range h.alarms {
		if slices.ContainsFunc(h.table.Path(alarm.Point), func(id postcard.PointID) bool { return h.table.Points[id].In == port }) {
			alarmed = append(alarmed, alarm.Point)
		}
	}
	for _, among := range [][]postcard.PointID{odd, alarmed} {
		if len(among) > 0 {
			points = append(points, among[max(turn-2, 0)%len(among)])
		}
	}
	return points
}

// wholePath returns the points from a flow's talker through a point to a listener.
func (d *Diagnoser) wholePath(id postcard.PointID) []postcard.PointID {
	for len(d.auditor.Next(id)) > 0 {
		id = d.auditor.Next(id)[0]
	}
	return d.table.Path(id)
}

// unexcused returns a port that has sent late in many inspections though all its frames came on time. It holds a backlog
// that nothing else accounts for. The inspections are so many that a fault before it, which comes and goes, would show.
func (h *hunt) unexcused() (port topo.LinkID, witness postcard.PointID) {
	const visits = 24
	for id, p := range h.ports {
		if port := topo.LinkID(id); p.visits >= visits && p.lateOut && !p.lateIn && !h.auditor.Disturbed(port) && !h.mayHaveInherited(port) {
			return port, p.witness
		}
	}
	return topo.NoLink, postcard.NoPoint
}

// mayHaveInherited reports whether a port is fed by one that sends late, and so may have had a late frame once.
func (h *hunt) mayHaveInherited(port topo.LinkID) bool {
	return slices.ContainsFunc(h.table.AtPort(port), func(id postcard.PointID) bool {
		feeder := h.ports[h.table.Points[id].In]
		return feeder.blamed || h.table.Points[id].Upstream != postcard.NoPoint && (feeder.lateOut || feeder.visits == 0)
	})
}

// giveUp lists the nodes that may be at fault, and the postcards that would be asked for next.
func (h *hunt) giveUp() Verdict {
	net, verdict := h.table.Plan.Network, Verdict{Status: Inconclusive, Cost: h.cost}
	next := h.nextPort()
	if next == topo.NoLink {
		return Verdict{Status: Healthy, Cost: h.cost}
	}
	verdict.Deciding = h.table.AtPort(next)
	tied := h.tied()
	for id, p := range h.ports {
		suspect := p.lateOut || topo.LinkID(id) == next
		if tied {
			suspect = slices.ContainsFunc(h.contest.Standing(), func(f sim.Fault) bool { return f.Port == topo.LinkID(id) })
		}
		if node := net.Links[id].From; suspect && !slices.Contains(verdict.Suspects, node) {
			verdict.Suspects = append(verdict.Suspects, node)
		}
	}
	return verdict
}
