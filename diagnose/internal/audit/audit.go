package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A record holds postcards, each with the times of one frame at one node, and a trace is the frames that it shows one
// port to have sent. A breach is something that no healthy node does. A finding sums up the breaches of one node or
// port, and its Cycles counts the periods that had one. A standard says how many Cycles are proof, and how unlikely it
// must be that lost postcards are the cause. AfterAlarm is the mildest: one breach meets it.

// Audit returns all that a record proves by a standard, the earliest first.
func (a *Auditor) Audit(r *Record, standard Standard) []Finding {
	findings, clocksAgree := a.auditClocks(r, standard)

	for _, id := range r.portsHeard(a.table) {
		if hasWrongClock(findings, a.net.Links[id].From) {
			continue // its timestamps say nothing about its gates
		}
		finding := a.auditPort(r, a.ports[id](), standard)
		if finding.Cycles >= standard.Cycles {
			findings = append(findings, finding)
		}
	}

	if clocksAgree { // a wrong clock leaves in doubt when frames are due
		for _, loss := range a.auditLosses(r, standard) {
			samePort := func(other Finding) bool { return other.Port == loss.Port && other.Node == loss.Node }
			if !slices.ContainsFunc(findings, samePort) {
				findings = append(findings, loss)
			}
		}
	}

	sortEarliestFirst(findings)
	return findings
}

func hasWrongClock(findings []Finding, node topo.NodeID) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return f.Breach == ClockDisagrees && f.Node == node })
}

// auditPort returns what one port has done wrong: frames that it should not have sent when it did, or frames that it
// kept waiting. If both are proved, the earlier is the finding. A healthy port's finding has no Cycles.
func (a *Auditor) auditPort(r *Record, p *port, standard Standard) Finding {
	t := a.wholeTrace(r, p.id)

	wrongFrames := a.newPortCounter(p)
	t.checkFrames(&p.gates, func(breach Breach, f, overtaker *frame) bool {
		if overtaker == nil {
			wrongFrames.add(breach, f.Tx, f.Postcard)
		} else {
			wrongFrames.add(breach, f.Tx, f.Postcard, overtaker.Postcard)
		}
		return true
	})

	idling, proved := a.auditIdling(r, t, standard)
	if proved && (wrongFrames.Cycles < standard.Cycles || idling.Since < wrongFrames.Since) {
		idling.Cycles = max(idling.Cycles, wrongFrames.Cycles)
		idling.Until = max(idling.Until, wrongFrames.Until)
		return idling
	}
	wrongFrames.Until = max(wrongFrames.Until, idling.Until)
	return wrongFrames.Finding
}

// newPortCounter returns an empty finding against a port, which counts breaches by the port's shortest period.
func (a *Auditor) newPortCounter(p *port) breachCounter {
	return breachCounter{Finding: Finding{Node: a.net.Links[p.id].From, Port: p.id}, period: p.shortestPeriod}
}

// auditIdling returns the times at which a port kept a frame waiting through a free window, and whether they are proof.
//
// Each lost postcard makes the link look idle for one frame. So idle times are proof only if no postcard is missing
// around one, if they recur at one place in the cycle, or if they are too many in all. A frame that keeps to the plan
// never counts, so a healthy network is safe by any standard.
func (a *Auditor) auditIdling(r *Record, t *trace, standard Standard) (Finding, bool) {
	cycle := max(a.table.Plan.Gates[t.id].Cycle(), t.shortestPeriod)
	watchedCycles := int(cyclic.Ceil(totalLength(t.fullyWatched), cycle) / cycle)
	unseen := r.unseenChance(true) // the chance that a frame passes and leaves no postcard
	onceIsEnough := standard.Cycles == 1

	idling := a.newPortCounter(t.port)
	proved := false
	unsentFrames := 0
	gapsByPlace := map[time.Duration]int{} // a place is a frame's time in the cycle
	// A gap is one idle time, with the frame that waited and the number of frames that it had room for.
	t.checkGaps(&t.gates, func(g gap) bool {
		_, late := a.table.Points[g.waiting.Point].Deviation(g.waiting.Postcard)
		if late.Abs() <= a.PlanTolerance() {
			return true
		}

		place := cyclic.Mod(g.From, cycle) / t.longestOccupancy
		gapsByPlace[place]++
		unsentFrames += g.frames
		idling.add(Idle, g.From, g.waiting.Postcard)

		if !proved && onceIsEnough {
			proved = t.hasAllPostcardsAround(r, g)
		}
		if !proved {
			proved = AfterAlarm().rulesOutLostPostcards(gapsByPlace[place], watchedCycles, unseen)
		}
		return true
	})

	if !proved {
		proved = AfterAlarm().rulesOutLostPostcards(unsentFrames, len(t.frames)+unsentFrames, unseen)
	}
	return idling.Finding, proved
}
