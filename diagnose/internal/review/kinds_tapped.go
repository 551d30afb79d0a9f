package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A tap on a cable does not stamp by a node's clock, and does not show whether the node is alive or has taken a frame
// in. So some kinds of fault leave other marks in captures than in postcards.

// hasSymptom reports whether some symptom of a breach has the node for a suspect.
func (s suspicion) hasSymptom(breach audit.Breach) bool {
	return slices.ContainsFunc(s.symptoms, func(other *symptom) bool {
		return other.breach == breach && other.suspects.hasNode(s.node)
	})
}

// portsOutsideWindows returns the node's ports that keep sending while their gates should be shut.
func (s suspicion) portsOutsideWindows() (ports []topo.LinkID) {
	for _, other := range s.symptoms {
		if other.breach == audit.OutsideWindow && other.weight == lasting && s.sender(other.hop().Link) == s.node {
			ports = append(ports, other.hop().Link)
		}
	}
	return ports
}

// wrongClock tells a switch whose clock is off: the gates of several ports have moved alike, and those of no port have
// stayed behind.
func (s suspicion) wrongClock() (sim.Fault, bool) {
	if len(s.portsOutsideWindows()) < 2 {
		return sim.Fault{}, false
	}
	return s.clockOfGates()
}

// clockBehindOnePort returns the fault of a switch's clock that looks like one of a gate list, if only that one of its
// ports is captured.
func (s suspicion) clockBehindOnePort() []sim.Fault {
	isOtherTimed := func(port topo.LinkID) bool { return port != s.port && s.hasStamps(port, s.bestSide(port)) }
	if slices.ContainsFunc(s.outOf[s.node], isOtherTimed) {
		return nil
	}
	if fault, fits := s.clockOfGates(); fits {
		return []sim.Fault{fault}
	}
	return nil
}

// clockOfGates returns the drift or the offset of the node's clock that would move its gates as captures show them.
func (s suspicion) clockOfGates() (sim.Fault, bool) {
	const maxDrift topo.Drift = 2_000_000 // 2000 ppm; arbitrary, and far beyond any oscillator that still works
	if !s.tapped || s.breach != audit.OutsideWindow {
		return sim.Fault{}, false
	}
	if drift, found := s.driftOfGates(); found {
		return sim.Fault{Kind: sim.Drift, Port: s.anyPort(), Drift: drift}, max(drift, -drift) <= maxDrift
	}
	offset, found := s.offsetOfGates()
	return sim.Fault{Kind: sim.Offset, Port: s.anyPort(), Size: offset}, found
}

// driftOfGates returns the drift of a clock that would give one of the node's ports the cycle that it has.
func (s suspicion) driftOfGates() (topo.Drift, bool) {
	const ppmInOne, ppbInPPM = 1e6, 1000
	for _, port := range s.portsOutsideWindows() {
		s.port = port
		if fault, found := s.wrongCycle(); found {
			ppm := -ppmInOne * float64(fault.Size) / float64(s.table.Plan.Gates[port].Cycle())
			return topo.Drift(ppm) * ppbInPPM, true
		}
	}
	return 0, false
}

// offsetOfGates returns the smallest offset of the node's clock by which all its frames have left within their windows.
func (s suspicion) offsetOfGates() (time.Duration, bool) {
	const maxSteps = 20_000 // bounds the work
	var frames []sighted
	for _, port := range s.outOf[s.node] {
		sent := during(s.framesOn(port, s.bestSide(port)), span{from: s.from, to: never}, sighted.start)
		frames = append(frames, sent[:min(len(sent), maxDepartures)]...)
	}
	fits := func(offset time.Duration) bool {
		return !slices.ContainsFunc(frames, func(f sighted) bool {
			f.at += offset
			return !s.fitsWindow(f, s.gate(f.hop.Link, f.hop.Queue))
		})
	}

	step := max(s.gateTolerance(s.hop().Link, postcard.Egress)/4, s.cycle/maxSteps, time.Nanosecond)
	for distance := step; distance <= s.cycle/2; distance += step {
		for _, sign := range []time.Duration{1, -1} {
			if !fits(sign * distance) {
				continue
			}
			furthest := distance
			for furthest < s.cycle/2 && fits(sign*(furthest+step)) {
				furthest += step
			}
			return (sign * (distance + furthest) / 2).Round(100 * time.Nanosecond), true
		}
	}
	return 0, false
}

// mistimedTalker tells a talker that a tap has seen send a flow steadily off its time, and its other flows not alike.
func (s suspicion) mistimedTalker() (sim.Fault, bool) {
	h, first := s.hop(), s.frames[0]
	if !s.tapped || s.breach != audit.SentOffPlan || h.parent != nil || s.lastFrame.hop == nil {
		return sim.Fault{}, false
	}
	latenessOf := func(h *hop) (all []time.Duration) {
		for _, sent := range s.track(h, first.side).from(h.firstFrom(s.from)) {
			all = append(all, h.lateness(sent))
		}
		return all
	}
	tolerance := s.planTolerance(h.Link, first.side)
	differs := func(lateness time.Duration) bool { return (lateness - first.lateness()).Abs() > tolerance }
	isOnTime := func(other *hop) bool {
		all := latenessOf(other)
		return len(all) > 0 && median(all).Abs() <= tolerance
	}
	if differs(median(latenessOf(h))) || !slices.ContainsFunc(s.onLink[h.Link], isOnTime) {
		return sim.Fault{}, false
	}
	fault := sim.Fault{Kind: sim.Late, Port: h.Link, Flow: h.flow, Size: first.lateness().Abs()}
	if first.lateness() < 0 {
		fault.Kind = sim.Early
	}
	return fault, true
}

// isCutBothWays reports whether captures show a cable of some faults silent in both directions. The neighbours of a
// switch that reboots go on sending.
func (s suspicion) isCutBothWays(faults []sim.Fault) bool {
	return s.tapped && slices.ContainsFunc(faults, func(fault sim.Fault) bool {
		return fault.Kind == sim.Down && s.isSilentAtTap(s.reverse[fault.Port])
	})
}

// isSilentAtTap reports whether a tap has missed frames on a link that were known to be on their way to it, or due from
// its talker.
func (s suspicion) isSilentAtTap(link topo.LinkID) bool {
	isLostHere := func(l *loss) bool { return l != nil && l.missesAt[0] > 0 && l.top().hop.Link == link }
	return slices.ContainsFunc(s.symptoms, func(other *symptom) bool { return isLostHere(other.loss) }) ||
		slices.ContainsFunc(s.pauses, func(p pause) bool { return isLostHere(p.loss) })
}

// lostOnArrival returns how many frames of a hop a tap has seen come to a switch, and not leave it.
func (v *review) lostOnArrival(h *hop) (lost int) {
	if !v.tapped || len(h.children) == 0 {
		return 0
	}
	var left []postcard.Seq
	for _, out := range h.children {
		left = unite(left, v.track(out, postcard.Egress).passed)
	}
	if len(left) == 0 {
		return 0
	}
	whileTapped := run{first: left[0], end: left[len(left)-1] + 1}
	for _, seq := range whileTapped.among(v.track(h, postcard.Ingress).passed) {
		if !has(left, seq) {
			lost++
		}
	}
	return lost
}

// isShut reports whether captures show a port that sends none of its flows. Nothing then points to their size.
func (s suspicion) isShut(meanwhile span) bool {
	isSent := func(h *hop) bool { return s.passes(h, postcard.Egress, meanwhile) }
	return s.tapped && !slices.ContainsFunc(s.onLink[s.port], isSent)
}

// tellShutPort adds the kinds of a port that sends nothing. limit has the max SDU that would drop all of its flows.
func (s suspicion) tellShutPort(finding *Finding, limit []sim.Fault) {
	const shortestFrame topo.Bytes = 64 // of Ethernet, which every port takes
	if len(limit) > 0 && limit[0].Limit >= shortestFrame {
		finding.Also = append(finding.Also, fitOf(limit[0]))
	}
	h, list := s.hopOf(s.loss.top().hop.flow, s.port), s.table.Plan.Gates[s.port]
	if len(s.onLink[s.port]) < 2 || h == nil || list.Cycle() == 0 {
		return
	}
	finding.RuledOut = []sim.Kind{sim.Lossy} // a bad cable does not pick the frames for one port

	entry := 0
	for left := cyclic.Mod(h.Start, list.Cycle()); left >= list[entry].Duration; entry++ {
		left -= list[entry].Duration
	}
	finding.LastResort = fitsOf([]sim.Fault{{Kind: sim.Missing, Port: s.port, Entry: entry}})
}
