package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// This file is for frames to whose absence no one is a witness. That is no evidence against any node. But a fault can
// silence its own witnesses, so some silences keep a network from being called healthy.

// noteUnwitnessed is for frames that were seen no further, where no one was observing. It makes a doubtful symptom if
// the nodes there were reporting until just then, or if the listener should have.
func (v *review) noteUnwitnessed(path []station, lost absence) {
	top, end := path[0], path[len(path)-1]
	silence := span{from: lost.due(end, lost.first).to, to: end.hop.planned(lost.end - 1)}
	if v.tapped || lost.frames() < postcard.LossCycles || !v.logGoesOn(silence, end.hop.period) {
		return
	}

	arrived := v.trackAt(top).passed
	hasPassedBefore := len(arrived) > 0 && arrived[0] < lost.first
	hasStopped := hasPassedBefore && !v.isRagged()
	neverPasses := len(arrived) == 0 && !v.canWitness(end) && v.shouldReport(v.nodeAt(end))
	if top == end || !hasStopped && !neverPasses {
		if listener := v.nodeAt(end); len(v.reports[listener]) > 0 {
			v.note("%s reported nothing for a while; it is taken to have been unobserved then", v.nodeName(listener))
		}
		return
	}

	s := v.symptomOfLoss(&loss{path: path, absences: []absence{lost}})
	s.weight = doubtful
	for _, at := range path {
		v.addBetween(&s.suspects, at)
	}
	s.suspects.addNode(v.nodeAt(end))
	s.seen += ", and no node further on was reporting then"
	v.add(s)
}

// logGoesOn reports whether the log has postcards in three different periods of a span.
func (v *review) logGoesOn(within span, period time.Duration) bool {
	for range postcard.LossCycles {
		next := never
		for _, reports := range v.reports {
			if at, _ := slices.BinarySearch(reports, within.from); at < len(reports) {
				next = min(next, reports[at])
			}
		}
		if next > within.to+period/2 {
			return false
		}
		within.from = next + period*3/4
	}
	return true
}

// isRagged reports whether some switch has gone on forwarding after its reports stopped, or had been before they began.
// In such a log it says nothing that another node's reports stop.
func (v *review) isRagged() bool {
	if v.ragged == nil {
		v.ragged = new(false)
		for node, reports := range v.reports {
			if len(reports) == 0 || !v.net.Nodes[node].Switch {
				continue
			}
			margin := postcard.LossCycles * v.cycle
			before := span{from: v.first, to: reports[0] - margin - v.worstLateness()}
			after := span{from: reports[len(reports)-1] + margin, to: v.last}
			if v.hasRelayed(topo.NodeID(node), before) || v.hasRelayed(topo.NodeID(node), after) {
				*v.ragged = true
			}
		}
	}
	return *v.ragged
}

func (v *review) worstLateness() (worst time.Duration) {
	for _, trouble := range v.troubles {
		if trouble != nil {
			worst = max(worst, trouble.worst)
		}
	}
	return worst
}

// hasRelayed reports whether a switch is known to have passed on another's frame that was due in a span.
func (v *review) hasRelayed(node topo.NodeID, within span) bool {
	isRelayed := func(h *hop) bool { return h.parent != nil && v.passes(h, postcard.Egress, within) }
	return slices.ContainsFunc(v.outOf[node], func(port topo.LinkID) bool {
		return slices.ContainsFunc(v.onLink[port], isRelayed)
	})
}

// shouldReport reports whether a listener that has no row at all, or a switch just before it, would have some if frames
// had come. That is so if nothing shows that any switch forwards without reporting. It is also so for an end station
// that a fault may have starved, if most other listeners have rows.
func (v *review) shouldReport(listener topo.NodeID) bool {
	var listeners, reporting suspects
	someSwitchIsMute := false
	for _, h := range v.hops {
		node := v.receiver(h.Link)
		isMute := len(v.reports[node]) == 0
		someSwitchIsMute = someSwitchIsMute || isMute && slices.ContainsFunc(h.children, v.wasSeen)
		if h.toListener && node != listener {
			listeners.addNode(node)
			if !isMute {
				reporting.addNode(node)
			}
		}
	}
	mostReport := len(reporting.nodes) > 0 && 2*len(reporting.nodes) >= len(listeners.nodes)
	return mostReport && !v.net.Nodes[listener].Switch && v.mayBeStarved(listener) || !someSwitchIsMute
}

// mayBeStarved reports whether one common fault would keep all frames from a listener: a dead cable, unless its own
// frames have crossed that, or a max SDU or a lost window, unless its flows differ in size.
func (v *review) mayBeStarved(listener topo.NodeID) bool {
	if !v.hasForwarded(listener, span{from: v.first, to: v.last}) {
		return true
	}
	sizes := map[topo.Bytes]bool{}
	for _, link := range v.into[listener] {
		for _, h := range v.onLink[link] {
			sizes[v.sizeOf(h.flow)] = true
		}
	}
	return len(sizes) == 1
}

func (v *review) listenersReport() bool {
	return slices.ContainsFunc(v.hops, func(h *hop) bool {
		return h.toListener && len(v.track(h, postcard.Ingress).seen) > 0
	})
}

// checkBreaks looks at the times in which the whole log is silent. They are breaks in the recording, unless all flows
// pass one switch before anyone else reports them. Its reboot would look the same.
func (v *review) checkBreaks() {
	stretches := v.log.Stretches()
	if v.tapped || len(stretches) < 2 {
		return
	}
	bottleneck := v.bottleneck()
	for i := 1; i < len(stretches); i++ {
		silence := span{from: stretches[i-1].To, to: stretches[i].From}
		if silence.to-silence.from < postcard.LossCycles*v.cycle {
			continue
		}
		seen := fmt.Sprintf("the log has no row from %s to %s", clockText(silence.from), clockText(silence.to))
		if len(bottleneck.nodes) == 0 {
			v.note("%s; that is taken to be a break in the recording", seen)
			continue
		}
		first := v.hops[0]
		due := first.firstFrom(silence.from)
		v.add(&symptom{
			breach: audit.Vanished, weight: doubtful, span: silence, periods: 1, suspects: bottleneck,
			frames: []sighted{{hop: first, stamp: stamp{seq: due, at: first.planned(due)}}},
			seen:   seen + ": the recording broke off, or a switch that all flows pass was away",
		})
	}
}

// bottleneck returns the switches that every flow which was seen passes, no later than the first node that reports it.
func (v *review) bottleneck() suspects {
	var shared *suspects
	for _, last := range v.hops {
		if !last.toListener || !v.wasSeen(last.root()) {
			continue
		}
		var own suspects
		for _, at := range pathTo(last) {
			if node := v.nodeAt(at); v.net.Nodes[node].Switch {
				own.addNode(node)
			}
			if v.canWitness(at) {
				break
			}
		}
		if shared != nil {
			own = own.and(*shared)
		}
		shared = &own
	}
	if shared == nil {
		return suspects{}
	}
	return *shared
}
