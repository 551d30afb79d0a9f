package replay

import (
	"maps"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener. A switch that reboots is often back before a round has seen it
// down. The alarms still show its outage: every flow through it has lost a frame, and no other flow has.

const (
	// minTalkersOfOutage keeps talkers that stop together by chance from passing for an outage.
	minTalkersOfOutage = 3
	// cyclesUntilLost is how long an outage's frames are waited for, since a frame that is missed may only be late.
	cyclesUntilLost = 2 * postcard.LossCycles
)

// outage returns the one switch whose outage explains the alarms, as a finding.
func (s *search) outage() (finding audit.Finding, found bool) {
	if s.collector.Partial() || len(s.alarms) == 0 || s.alarms[0].Came {
		return finding, false
	}
	lost := slices.DeleteFunc(slices.Clone(s.alarms), func(alarm postcard.Alarm) bool {
		return alarm.Came || s.table.Raised(alarm) > s.collector.Now() // a log knows its later alarms too
	})
	shared := s.nodesOnEveryRoute(lost)
	if len(shared) != 1 { // two may be the ends of a cut cable
		return finding, false
	}

	finding = audit.Finding{Node: shared[0], Port: topo.NoLink, Breach: audit.Vanished, Cycles: len(lost)}
	talkers := map[topo.NodeID]bool{}
	for _, alarm := range lost {
		id, isOnRoute := s.pointAt(finding.Node, alarm.Point)
		if !isOnRoute {
			continue // the switch is the talker
		}
		_, rx, _ := s.table.Points[id].Planned(alarm.Seq)
		if len(talkers) == 0 || rx < finding.Since {
			finding.Point = id
			finding.Since = rx
		}
		finding.Until = max(finding.Until, rx)
		talkers[s.table.Plan.Network.Flows[s.table.Points[id].Flow].Talker] = true
	}
	return finding, len(talkers) >= minTalkersOfOutage && s.hasLostAllDuring(finding)
}

// nodesOnEveryRoute returns the nodes that all frames of some alarms start from, pass or end at.
func (m *Method) nodesOnEveryRoute(alarms []postcard.Alarm) []topo.NodeID {
	routes := map[topo.NodeID]int{}
	for _, alarm := range alarms {
		path := m.table.Path(alarm.Point)
		routes[m.senderOn(m.table.Points[path[0]].In)]++
		for _, id := range path {
			routes[m.table.Points[id].Node]++
		}
	}
	maps.DeleteFunc(routes, func(_ topo.NodeID, count int) bool { return count < len(alarms) })
	return slices.Sorted(maps.Keys(routes))
}

// pointAt returns a node's point on the route to a listener.
func (m *Method) pointAt(node topo.NodeID, listener postcard.PointID) (id postcard.PointID, found bool) {
	for id = listener; id != postcard.NoPoint; id = m.table.Points[id].Upstream {
		if m.table.Points[id].Node == node {
			return id, true
		}
	}
	return postcard.NoPoint, false
}

// hasLostAllDuring reports whether every flow has lost a frame that had one planned at a finding's node in its time.
func (s *search) hasLostAllDuring(outage audit.Finding) bool {
	for listener := range postcard.PointID(len(s.table.Points)) {
		if !s.table.Points[listener].IsListener() || slices.Contains(s.record.Missed, listener) {
			continue
		}
		id, isOnRoute := s.pointAt(outage.Node, listener)
		if !isOnRoute {
			continue
		}
		point := &s.table.Points[id]
		for seq := postcard.Seq(max(outage.Since-point.Rx, 0) / point.Period); ; seq++ {
			_, rx, _ := point.Planned(seq)
			if rx > outage.Until {
				break
			}
			if rx >= outage.Since {
				return false
			}
		}
	}
	return true
}

// tryOutage waits for the missing frames, and asks meanwhile whether the switch forwards again. It reports whether the
// alarms still show the outage then.
func (s *search) tryOutage(suspect audit.Finding) (outcome Outcome, upheld bool) {
	s.tried[suspicion{node: suspect.Node, isOutage: true}] = true
	whenNamed := s.collector.Tally()
	outcome = Outcome{Record: s.record, Cost: s.collector.Cost()}

	cycle := min(s.table.Plan.Cycle(), maxRoundsPerCycle*s.table.Points[suspect.Point].Period)
	for s.collector.CostSince(whenNamed).Latency < cyclesUntilLost*cycle && !s.lastRoundFailed() {
		s.watch([]postcard.PointID{suspect.Point}, firstPostcards)
	}
	again, found := s.outage()
	if !found || again.Node != suspect.Node {
		return Outcome{}, false
	}

	outcome.Findings = []audit.Finding{again}
	port := s.table.Points[again.Point].Out
	if port == topo.NoLink {
		port = s.table.Points[again.Point].In
	}
	if s.senderOn(port) == again.Node {
		outcome.Known = []sim.Fault{{Kind: sim.Reboot, Port: port, From: again.Since}}
	}
	s.markIfProvisional(&outcome, s.lastRoundFailed())
	s.completeConviction(&outcome, whenNamed)
	return outcome, true
}
