package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// search inspects a port by asking all its points in one round. On a chain of errors each port's late frames make the
// next port late, and the root is the port at which that begins. A backlog is frames that keep leaving late, and frames
// that come in off the plan are its excuse. The posterior ranks ports by how well their simulated faults fit.

// A portState is what a search has seen of a port.
type portState struct {
	inspections int
	// unanswered counts the inspections in which the source has watched none of the port's flows.
	unanswered int
	// fedOffPlan says that one of its frames has come to its node off the plan.
	fedOffPlan bool
	// sentOffPlan says that one of its frames has left off the plan, by its own postcard.
	sentOffPlan bool
	// deliveredOffPlan says that one of its frames has arrived off the plan, by the next node's postcard.
	deliveredOffPlan bool
	// witness is the point of a frame that came on time and left at another. It is set if the port begins errors.
	witness postcard.PointID
	// inPosterior says that the posterior has been given all faults of the port.
	inPosterior bool
}

// beginsErrors reports whether the port sends off the plan though all its frames have come on time.
func (p portState) beginsErrors() bool { return p.sentOffPlan && !p.fedOffPlan }

// passesErrorsOn reports whether frames both come to the port and leave it off the plan.
func (p portState) passesErrorsOn() bool { return p.sentOffPlan && p.fedOffPlan }

// isOnChain reports whether any frame of the port has been seen off the plan.
func (p portState) isOnChain() bool { return p.sentOffPlan || p.fedOffPlan || p.deliveredOffPlan }

// noteRound updates the states of the ports, and which points are silent.
func (s *search) noteRound(request postcard.Request, cards []postcard.Postcard) {
	for _, id := range request.Points {
		firstFrameDueAt := s.table.Points[id].Reports(0)
		frameWasDue := firstFrameDueAt < request.To
		if frameWasDue {
			s.seen[id].silentRounds++ // unless it has a postcard below
		}
	}

	for _, card := range cards {
		s.noteSighting(card)
		s.holdToMargin(card)
		s.noteCopies(card.Point, len(cards))
		point := &s.table.Points[card.Point]
		rxLate, _ := point.Deviation(card)
		rxExcess, txExcess := s.healthy.Excess(card)
		cameOffPlan := rxExcess != 0 || rxLate > s.ingressTolerance // whatever can cost a frame its window is an excuse
		leftOffPlan := txExcess != 0

		if cameOffPlan {
			s.ports[point.In].deliveredOffPlan = true
		}
		if point.IsListener() {
			continue
		}
		port := &s.ports[point.Out]
		port.fedOffPlan = port.fedOffPlan || cameOffPlan
		port.sentOffPlan = port.sentOffPlan || leftOffPlan
		if leftOffPlan && !cameOffPlan {
			port.witness = card.Point
		}
	}
}

func (s *search) noteSighting(card postcard.Postcard) {
	rxLate, txLate := s.table.Points[card.Point].Deviation(card)
	rxExcess, txExcess := s.healthy.Excess(card)
	seen := &s.seen[card.Point]
	seen.heard = true
	seen.silentRounds = 0
	// Along a long route the healthy range grows wide enough to hold a fault.
	seen.cameOffPlan = seen.cameOffPlan || rxExcess != 0 || rxLate > s.auditor.PlanTolerance()
	seen.leftOffPlan = seen.leftOffPlan || txExcess != 0 || txLate > s.auditor.PlanTolerance()
	seen.cameLate = seen.cameLate || rxLate > s.ingressTolerance
	seen.leftLate = seen.leftLate || txLate > s.ingressTolerance
}

// isSilent reports whether a point had no postcard when it was last asked.
func (s *search) isSilent(id postcard.PointID) bool { return s.seen[id].silentRounds > 0 }

// An interval is how many turns pass between two inspections of a port. Suspicion shortens it.
type interval int

const (
	// neverInspected is for a port that nothing points to.
	neverInspected interval = 0
	// rootInterval is for a port that sends late what comes on time, and the first port after a talker that is off.
	rootInterval interval = 1
	// likeliestInterval is for the port that the posterior ranks first.
	likeliestInterval interval = 2
	// chainInterval is for the ports along the chain of errors, and along the route of a lost frame.
	chainInterval interval = 3
	// alarmInterval is for the ports on the route to any alarm, and those that feed a root.
	alarmInterval interval = 8
)

// turnsLostByNoAnswer puts a port that the source cannot watch behind the others.
const turnsLostByNoAnswer = 8

// lostFramesFollowed is how many of the first alarms get their route inspected often, if their frame never came.
const lostFramesFollowed = 2

// A rota has the interval of each port.
type rota []interval

// shorten has a port inspected at least as often as an interval says.
func (r rota) shorten(port topo.LinkID, to interval) {
	if r[port] == neverInspected || to < r[port] {
		r[port] = to
	}
}

// shortenFeeders shortens the interval of the ports that send to some points. It leaves out a talker's port that leads
// to a switch, since that switch's postcards show what the talker does.
func (s *search) shortenFeeders(r rota, points []postcard.PointID, to interval) {
	for _, id := range points {
		point := &s.table.Points[id]
		feederIsSwitch := point.Upstream != postcard.NoPoint
		if feederIsSwitch || point.IsListener() {
			r.shorten(point.In, to)
		}
	}
}

// rota returns how often each port deserves an inspection, by the alarms and the postcards so far.
func (s *search) rota() rota {
	r := make(rota, len(s.ports))
	for i, alarm := range s.alarms {
		every := alarmInterval
		if !alarm.Came && i < lostFramesFollowed {
			every = chainInterval
		}
		s.shortenFeeders(r, s.table.Path(alarm.Point), every)
	}

	for id := range postcard.PointID(len(s.table.Points)) {
		if !s.showsTalkerOffPlan(id) {
			continue
		}
		point := &s.table.Points[id]
		if point.IsListener() {
			r.shorten(point.In, rootInterval)
		} else {
			r.shorten(point.Out, rootInterval)
		}
	}

	for port := range topo.LinkID(len(s.ports)) {
		points := s.table.AtPort(port)
		if len(points) == 0 {
			continue
		}
		if s.ports[port].beginsErrors() {
			r.shorten(port, rootInterval)
			s.shortenFeeders(r, points, alarmInterval)
		} else if s.ports[port].isOnChain() {
			r.shorten(port, chainInterval)
		}
	}
	return r
}

// showsTalkerOffPlan reports whether a point has had a frame straight from the talker at another time than planned,
// which other traffic on that link cannot explain.
func (s *search) showsTalkerOffPlan(id postcard.PointID) bool {
	point := &s.table.Points[id]
	fedByTalker := point.Upstream == postcard.NoPoint
	return fedByTalker && !s.auditor.Disturbed(point.In) && s.cameOffPlan(id)
}

// cameOffPlan reports whether any recorded frame has come to a point at another time than planned.
func (s *search) cameOffPlan(id postcard.PointID) bool { return s.seen[id].cameOffPlan }

// nextPort returns the port whose turn to be inspected comes first, or NoLink if nothing points to any. Of two with the
// same turn it takes the one that the posterior finds likelier.
func (s *search) nextPort() topo.LinkID {
	var ranking []topo.LinkID
	if s.posterior != nil {
		ranking = s.posterior.Ports()
	}
	r := s.rota()

	best := topo.NoLink
	var bestTurn, bestRank int
	for port := range topo.LinkID(len(r)) {
		rank := slices.Index(ranking, port)
		if rank == 0 {
			r.shorten(port, likeliestInterval)
		} else if rank < 0 { // a port that is not ranked comes last
			rank = len(ranking)
		}
		if r[port] == neverInspected {
			continue
		}

		state := s.ports[port]
		turn := (state.inspections + 1 + state.unanswered*turnsLostByNoAnswer) * int(r[port])
		comesSooner := turn < bestTurn || turn == bestTurn && rank < bestRank
		if best == topo.NoLink || comesSooner {
			best = port
			bestTurn = turn
			bestRank = rank
		}
	}
	return best
}

// inspectionsUntilUnexcused is how often a port must be inspected before its backlog alone convicts it. That is so
// often that a fault before the port, which comes and goes, would have shown.
const inspectionsUntilUnexcused = 24

// unexcusedPort returns a port that holds a backlog which nothing accounts for: it has sent late, and through many
// inspections all its frames have come on time. It returns NoLink if there is none, or if the backlog may be what a
// step of the network's time has left behind.
func (s *search) unexcusedPort() topo.LinkID {
	for port := range topo.LinkID(len(s.ports)) {
		state := s.ports[port]
		if state.inspections < inspectionsUntilUnexcused || !state.beginsErrors() {
			continue
		}
		otherTrafficMayDelay := s.auditor.Disturbed(port)
		if !otherTrafficMayDelay && !s.mayHaveInheritedBacklog(port) && !s.timeMayHaveStepped(port) {
			return port
		}
	}
	return topo.NoLink
}

// mayHaveInheritedBacklog reports whether a port may once have had a late frame, because a port that feeds it sends off
// the plan or has never been inspected.
func (s *search) mayHaveInheritedBacklog(port topo.LinkID) bool {
	for _, id := range s.table.AtPort(port) {
		point := &s.table.Points[id]
		feeder := s.ports[point.In]
		if feeder.deliveredOffPlan {
			return true
		}
		feederIsSwitch := point.Upstream != postcard.NoPoint
		if feederIsSwitch && (feeder.sentOffPlan || feeder.inspections == 0) {
			return true
		}
	}
	return false
}
