package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A suspicion is a convicted node, whose fault is to be given a kind.
type suspicion struct {
	*review
	conviction
	// port is where the fault shows, and [topo.NoLink] if that is no port of the node.
	port topo.LinkID
}

// tellKinds adds the kinds that the faults of plants have. Each has a mark of its own, and the tests go from the
// plainest mark to the faintest.
func (v *review) tellKinds(finding *Finding, c conviction) {
	s := suspicion{review: v, conviction: c, port: finding.Port}
	finding.Also = fitsOf(s.clockBehindOnePort())
	tests := []func() (sim.Fault, bool){
		s.wrongForwarding, s.wrongStamps, s.stepOfTime, s.wrongClock, s.wrongCycle, s.mistimedTalker,
	}
	for _, test := range tests {
		if fault, fits := test(); fits {
			finding.Fits = []audit.Fit{fitOf(fault)}
			finding.Settled = true
			if !slices.Contains([]sim.Kind{sim.WrongCycle, sim.Duplicate, sim.Early, sim.Late}, fault.Kind) {
				finding.Port = topo.NoLink
			}
			return
		}
	}

	var faults []sim.Fault
	switch c.breach {
	case audit.Vanished:
		if c.loss == nil {
			return
		}
		faults, finding.Settled = s.kindsOfLoss(finding)
	case audit.Idle, audit.Backlog, audit.Reordered:
		faults = slices.Concat(s.wrongSpeed(), s.slowSwitch(2))
		finding.Also = fitsOf(s.slowSwitch(1)) // one port alone may have a fault of its own
	case audit.OutsideWindow:
		finding.LastResort = fitsOf(s.otherGates())
	}
	finding.Fits = fitsOf(faults)
}

func fitsOf(faults []sim.Fault) (fits []audit.Fit) {
	for _, fault := range faults {
		fits = append(fits, fitOf(fault))
	}
	return fits
}

func fitOf(fault sim.Fault) audit.Fit {
	return audit.Fit{Fault: fault, Least: fault.Size, Most: fault.Size}
}

// anyPort returns a port by which a fault of the whole node can name it.
func (s suspicion) anyPort() topo.LinkID {
	if len(s.outOf[s.node]) == 0 {
		return s.hop().Link
	}
	return s.outOf[s.node][0]
}

// wrongForwarding tells a flow that leaves by the wrong ports, or too often.
func (s suspicion) wrongForwarding() (sim.Fault, bool) {
	if !s.net.Nodes[s.node].Switch {
		return s.babbling()
	}
	for _, port := range s.outOf[s.node] {
		for _, h := range s.onLink[port] {
			if wrongPort, found := s.wrongPortOf(h); found && s.isCutOff(h) {
				return sim.Fault{Kind: sim.Misroute, Port: port, Flow: h.flow, WrongPort: wrongPort}, true
			}
		}
	}

	out := s.hopAtFault(s.conviction)
	if s.breach == audit.OffRoute {
		out = s.hopOutOf(s.hop().flow, s.node)
	}
	switch {
	case out == nil:
		return sim.Fault{}, false
	case s.breach == audit.OffRoute || s.breach == audit.Duplicated && s.arrivesOnce(out):
		return sim.Fault{Kind: sim.Flood, Port: out.Link, Flow: out.flow}, true
	}
	return sim.Fault{Kind: sim.Duplicate, Port: out.Link, Flow: out.flow}, s.breach == audit.Duplicated
}

// babbling tells a talker that a tap has seen send a flow too often.
func (s suspicion) babbling() (sim.Fault, bool) {
	h := s.hop()
	if !s.tapped || s.breach != audit.Duplicated || h.parent != nil {
		return sim.Fault{}, false
	}
	stamps := s.track(h, s.frames[0].side).from(s.frames[0].seq)
	interval := (stamps[len(stamps)-1].at - stamps[0].at) / time.Duration(len(stamps)-1)
	_, periods := s.net.Flows[h.flow].Stated().Repeat() // a part sends once in so many
	interval /= time.Duration(periods)
	return sim.Fault{Kind: sim.Babble, Port: h.Link, Flow: h.flow, Size: interval}, true
}

// hopOutOf returns a hop by which a flow leaves a node, or nil.
func (r *Reviewer) hopOutOf(flow topo.FlowID, node topo.NodeID) *hop {
	at := slices.IndexFunc(r.ofFlow[flow], func(h *hop) bool { return r.sender(h.Link) == node })
	if at < 0 {
		return nil
	}
	return r.ofFlow[flow][at]
}

// wrongPortOf returns a port off the route by which a hop's frames were seen to leave, or may have by rows that name no
// port.
func (s suspicion) wrongPortOf(h *hop) (topo.LinkID, bool) {
	for _, port := range s.outOf[s.node] {
		if slices.ContainsFunc(s.strangers[port], func(seen postcard.Sighting) bool { return seen.Flow == h.flow }) {
			return port, true
		}
	}

	var left []sighted
	for _, sent := range s.track(h, postcard.Egress).from(h.firstFrom(s.from)) {
		left = append(left, sighted{hop: h, side: postcard.Egress, stamp: sent})
	}
	if !s.log.AssumesPorts() || len(left) == 0 || !slices.ContainsFunc(left, s.isOffPlan) {
		return topo.NoLink, false
	}
	ports := s.otherPortsFitting(left)
	if len(ports) == 0 {
		return topo.NoLink, false
	}
	return ports[0], true
}

// isCutOff reports whether none of a hop's frames has crossed its link since soon after the fault began.
func (s suspicion) isCutOff(h *hop) bool {
	arrived := s.track(h, postcard.Ingress).passed
	return len(arrived) == 0 || h.planned(arrived[len(arrived)-1]) < s.from
}

// arrivesOnce reports whether the stations after a hop see its frames once, so that the copies went elsewhere.
func (s suspicion) arrivesOnce(h *hop) bool {
	ingress := s.track(h, postcard.Ingress)
	if len(ingress.stamps) > 0 {
		return len(ingress.stamps) <= len(ingress.seen)
	}
	return len(h.children) > 0 && !slices.ContainsFunc(h.children, func(next *hop) bool { return !s.arrivesOnce(next) })
}

// wrongStamps tells a node whose own stamps are off the plan, while everyone else sees its frames on time.
func (s suspicion) wrongStamps() (sim.Fault, bool) {
	if !s.isOfTiming() || s.breach == audit.Idle && s.troubles[s.hop().Link] == nil {
		return sim.Fault{}, false
	}
	if s.tapped && !s.hasSymptom(audit.ClockDisagrees) { // a tap on a cable gives both ends one stamp
		return sim.Fault{}, false
	}
	for _, h := range s.hops {
		for _, side := range bothSides {
			if s.observer(h.Link, side) != s.node && s.countOffPlan(h, side) >= postcard.LossCycles {
				return sim.Fault{}, false
			}
		}
	}
	isSeenOnTime := func(link topo.LinkID) bool {
		return slices.ContainsFunc(s.onLink[link], s.isSeenFurther)
	}
	if !slices.ContainsFunc(s.outOf[s.node], isSeenOnTime) {
		return sim.Fault{}, false
	}

	rx, tx := s.usualLateness(postcard.Ingress), s.usualLateness(postcard.Egress)
	fault := sim.Fault{Kind: sim.Stamps, Port: s.anyPort(), Size: rx}
	switch {
	case 2*tx.Abs() < rx.Abs():
		fault.Only = sim.RxStamp
	case 2*rx.Abs() < tx.Abs():
		fault.Only = sim.TxStamp
		fault.Size = tx
	}
	if fault.Size.Abs() <= s.stampOffset { // only some of its stamps are wrong
		fault.Size = s.frames[0].lateness()
	}
	return fault, true
}

// countOffPlan returns how many stamps at one end of a hop are off the plan, of the frames since the fault began.
func (s suspicion) countOffPlan(h *hop, side postcard.Side) (count int) {
	for _, stamp := range s.track(h, side).from(h.firstFrom(s.from - s.cycle)) {
		if s.isOffPlan(sighted{hop: h, side: side, stamp: stamp}) {
			count++
		}
	}
	return count
}

// isSeenFurther reports whether a later node has timed a hop's frames since the fault began.
func (s suspicion) isSeenFurther(h *hop) bool {
	isTimed := len(s.track(h, postcard.Ingress).from(h.firstFrom(s.from))) > 0
	return isTimed || slices.ContainsFunc(h.children, s.isSeenFurther)
}

// usualLateness returns the median lateness of the node's stamps at one side of its links, since the fault began.
func (s suspicion) usualLateness(side postcard.Side) time.Duration {
	var lateness []time.Duration
	for _, h := range s.hops {
		if s.observer(h.Link, side) != s.node {
			continue
		}
		for _, stamp := range s.track(h, side).from(h.firstFrom(s.from)) {
			lateness = append(lateness, h.lateness(stamp))
		}
	}
	return median(lateness)
}

// stepOfTime tells a grandmaster's step: the node's clock has jumped, and other clocks have followed it.
func (s suspicion) stepOfTime() (sim.Fault, bool) {
	if !s.isOfTiming() {
		return sim.Fault{}, false
	}
	var own, followed *symptom
	for _, other := range s.symptoms {
		isOfClocks := other.breach == audit.ClockDisagrees || other.breach == audit.OutsideWindow && other.twoClocks
		switch {
		case !isOfClocks:
		case s.persists(other):
			return sim.Fault{}, false
		case s.touches(other.hop().Link, s.node):
			if own == nil || other.breach == audit.ClockDisagrees && own.breach != audit.ClockDisagrees {
				own = other
			}
		case followed == nil && other.from > s.from:
			followed = other
		}
	}
	if own == nil || followed == nil && own.breach != audit.ClockDisagrees {
		return sim.Fault{}, false
	}

	// A clock that is ahead stamps arrivals late, and sends frames that others stamp early.
	jump := own.frames[0].lateness()
	if own.breach == audit.ClockDisagrees {
		disputed, _ := s.disputedReadings(own.hop().Link)
		if s.keepsGrowing(disputed) {
			return sim.Fault{}, false
		}
		jump = disputed[0].lag
	}
	if s.sender(own.hop().Link) == s.node {
		jump = -jump
	}
	return sim.Fault{Kind: sim.Step, Port: s.anyPort(), Size: jump, From: max(s.from, 0)}, true
}

// keepsGrowing reports whether the ends of a link disagree ever more, as under a drift. After a step they disagree by
// the same time until the other end follows.
func (v *review) keepsGrowing(disputed []reading) bool {
	first, middle, last := disputed[0], disputed[len(disputed)/2], disputed[len(disputed)-1]
	tolerance := v.lagTolerance(first.received.hop.Link)
	return middle.lag.Abs() > first.lag.Abs()+tolerance && last.lag.Abs() > middle.lag.Abs()+tolerance
}
