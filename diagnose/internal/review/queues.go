package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A departure is a frame that was seen to leave a port.
type departure struct {
	sighted
	// It joined its queue between queuedFrom and queuedBy. These are longAgo and never if no one saw it come.
	queuedFrom, queuedBy time.Duration
	// came is the stamp on the link before the switch that these times rest on.
	came sighted
}

// A portReplay holds what a port has sent against what a healthy port would have done with the frames that came to it.
// So a port is never blamed for passing on a frame that reached it late.
type portReplay struct {
	*review
	port topo.LinkID
	// departures are in order of time, and tolerance is how far that may be from the port's own clock.
	departures []departure
	tolerance  time.Duration
	// unseen has the times in which the port may have sent a frame that is not among the departures.
	unseen []unseenFrames
}

// unseenFrames are frames of one flow, or strangers, that may have left a port within a span.
type unseenFrames struct {
	span
	// hop is nil for strangers. Otherwise the frames joined its queue at queuedFrom or later.
	hop        *hop
	queuedFrom time.Duration
}

// checkQueues replays each port of a switch. It finds frames that left too soon, out of turn, or not when they could.
func (v *review) checkQueues() {
	for port := range topo.LinkID(len(v.net.Links)) {
		if len(v.table.AtPort(port)) < len(v.onLink[port]) || !v.hasSentLate(port) || v.mayBeHeldUp(port) {
			continue // no one sees frames come to a talker's port
		}
		replay := v.replayOf(port)
		replay.checkIdling()
		if !v.tapped { // the order of frames that carry no number is not known
			replay.checkOrder()
		}
	}
}

// hasSentLate reports whether a port has frames that were later than planned by its own clock, or off the plan as they
// came or left.
func (v *review) hasSentLate(port topo.LinkID) bool {
	side := v.bestSide(port)
	return v.troubles[port] != nil || slices.ContainsFunc(v.onLink[port], func(h *hop) bool {
		isLate := func(s stamp) bool { return h.lateness(s) > v.gateTolerance(port, side) }
		return v.troubles[h.parent.Link] != nil || slices.ContainsFunc(v.track(h, side).stamps, isLate)
	})
}

// mayBeHeldUp reports whether other traffic can delay frames at a port, or preempt them on their way to it.
func (v *review) mayBeHeldUp(port topo.LinkID) bool {
	isPreempted := func(h *hop) bool {
		return v.net.PortOf(h.parent.Link).Preemptable != 0 && v.auditor.Disturbed(h.parent.Link)
	}
	return v.auditor.Disturbed(port) || slices.ContainsFunc(v.onLink[port], isPreempted)
}

func (v *review) replayOf(port topo.LinkID) *portReplay {
	side := v.bestSide(port)
	p := &portReplay{review: v, port: port, tolerance: v.gateTolerance(port, side)}
	for _, f := range v.framesOn(port, side) {
		p.departures = append(p.departures, v.departureOf(f))
	}
	for _, h := range v.onLink[port] {
		p.addUnseen(h, side)
	}
	for _, stranger := range v.strangers[port] {
		lasts := v.net.Occupancy(port, max(stranger.Size, v.sizeOf(stranger.Flow)))
		p.unseen = append(p.unseen, unseenFrames{span: span{from: stranger.At, to: stranger.At + lasts}})
	}
	return p
}

// sizeOf returns the size of a flow's frames, or 0 for other traffic.
func (r *Reviewer) sizeOf(flow topo.FlowID) topo.Bytes {
	if flow == postcard.OtherTraffic {
		return 0
	}
	return r.net.Flows[flow].Size
}

// departureOf adds to a frame when it was queued, by the switch's own stamp of its arrival or else by its sender's.
func (v *review) departureOf(f sighted) departure {
	d := departure{sighted: f, queuedFrom: longAgo, queuedBy: never}
	in := f.hop.parent
	for _, side := range slices.Backward(bothSides[:]) {
		copies := v.track(in, side).of(f.seq)
		if len(copies) == 0 {
			continue
		}
		doubt := v.stampError(in.Link, side) + v.baseError
		if side == postcard.Egress {
			doubt += v.cableError + v.clocks
		}
		d.queuedFrom = copies[0].at + f.hop.reception - doubt
		d.queuedBy = copies[len(copies)-1].at + f.hop.forwarding + doubt
		d.came = sighted{hop: in, side: side, stamp: copies[0]}
		break
	}
	return d
}

// addUnseen notes when frames of a hop may have left without a stamp: before its first one, after its last, and where
// numbers are skipped.
func (p *portReplay) addUnseen(h *hop, side postcard.Side) {
	stamps := p.track(h, side).stamps
	earliest := func(seq postcard.Seq) time.Duration { return h.planned(seq) - h.lead - p.tolerance - p.clocks }
	if len(stamps) == 0 {
		p.unseen = append(p.unseen, unseenFrames{span: span{from: longAgo, to: never}, hop: h, queuedFrom: longAgo})
		return
	}
	if first := stamps[0]; first.seq > 0 {
		p.unseen = append(p.unseen, unseenFrames{span: span{from: longAgo, to: first.at}, hop: h, queuedFrom: longAgo})
	}

	isAhead := p.wasEverTooEarly(h) // then the plan does not say how soon its frames can come
	for i, before := range stamps {
		until := never
		if i+1 < len(stamps) {
			if stamps[i+1].seq <= before.seq+1 {
				continue
			}
			until = stamps[i+1].at
		}
		queuedFrom := earliest(before.seq + 1)
		if isAhead {
			queuedFrom = longAgo
		}
		between := span{from: max(before.at, queuedFrom), to: until}
		p.unseen = append(p.unseen, unseenFrames{span: between, hop: h, queuedFrom: queuedFrom})
	}
}

// wasEverTooEarly reports whether a frame of a flow was too early on a hop, or on one before it.
func (v *review) wasEverTooEarly(h *hop) bool {
	for ; h != nil; h = h.parent {
		isTooEarly := func(f sighted) bool { return f.hop == h && f.lateness() < 0 }
		if trouble := v.troubles[h.Link]; trouble != nil && slices.ContainsFunc(trouble.frames, isTooEarly) {
			return true
		}
	}
	return false
}

// mayHideFrame reports whether an unseen frame may have kept another waiting in a span. In the same queue it must have
// come first.
func (p *portReplay) mayHideFrame(idle span, waiting *departure) bool {
	return slices.ContainsFunc(p.unseen, func(u unseenFrames) bool {
		cameLater := u.hop != nil && u.hop.Queue == waiting.hop.Queue && u.queuedFrom > waiting.queuedBy
		return !cameLater && u.from-p.tolerance < idle.to && idle.from < u.to+p.tolerance
	})
}

// newSymptom returns one against the port, which counts no frame yet.
func (p *portReplay) newSymptom(breach audit.Breach) *symptom {
	return &symptom{breach: breach, suspects: onlyNode(p.sender(p.port))}
}

// count takes a frame into a symptom, which from then on rests on whoever has stamped that frame.
func (p *portReplay) count(s *symptom, d *departure, at time.Duration) {
	if s.periods == 0 {
		in := d.hop.parent.Link
		p.doubtObserver(s, d.sighted)
		p.addCable(&s.suspects, in) // a cable at the wrong speed delays the frames that it brings or takes
		p.addCable(&s.suspects, p.port)
		if d.came.side == postcard.Egress {
			s.twoClocks = true
			s.trusts = append(s.trusts, p.sender(in))
			if !p.isConfirmed(d.came, d.lateness()) {
				s.suspects.addNode(p.sender(in))
			}
		}
	}
	s.count(d.sighted, at, p.shortestPeriod(p.port))
}

// checkOrder finds frames that left before they had come, or after a frame that joined their queue later.
func (p *portReplay) checkOrder() {
	tooSoon := p.newSymptom(audit.LeftBeforeArrival)
	overtaken := p.newSymptom(audit.Reordered)
	var lastQueued [topo.Queues]time.Duration // of the frames that have left each queue
	for queue := range lastQueued {
		lastQueued[queue] = longAgo
	}

	for i := range p.departures {
		d := &p.departures[i]
		switch {
		case d.at+p.tolerance < d.queuedFrom:
			p.count(tooSoon, d, d.at)
			continue
		case d.queuedBy < lastQueued[d.hop.Queue]:
			p.count(overtaken, d, d.queuedBy)
		}
		lastQueued[d.hop.Queue] = max(lastQueued[d.hop.Queue], d.queuedFrom)
	}

	p.addDescribed(tooSoon, "left before they had come")
	p.addDescribed(overtaken, "left after frames that came later")
}

func (p *portReplay) addDescribed(s *symptom, what string) {
	if s.periods > 0 {
		s.seen = fmt.Sprintf("frames at %s %s in %d periods, first %s, %s",
			p.net.PortName(p.port), what, s.periods, p.frameText(s.frames[0]), latenessText(s.frames[0].lateness()))
		p.add(s)
	}
}

// An idleTime is one in which a frame was kept waiting though its gate was open and the link was free.
type idleTime struct {
	waiting *departure
	from    time.Duration
	// isBrief says that one control frame, such as a switch's own PTP, would explain it.
	isBrief bool
}

// checkIdling finds frames that waited through a free window. Idle times that a control frame would explain count only
// at places in the cycle where they keep coming back.
func (p *portReplay) checkIdling() {
	idleTimes := p.idleTimes()
	cycle := max(p.table.Plan.Gates[p.port].Cycle(), p.shortestPeriod(p.port))
	placeOf := func(idle idleTime) time.Duration { return cyclic.Mod(idle.from, cycle) / (2 * p.tolerance) }
	byPlace := map[time.Duration][]time.Duration{}
	for _, idle := range idleTimes {
		byPlace[placeOf(idle)] = append(byPlace[placeOf(idle)], idle.from)
	}

	s := p.newSymptom(audit.Idle)
	for _, idle := range idleTimes {
		same := byPlace[placeOf(idle)]
		cyclesBetween := int((same[len(same)-1] - same[0]) / cycle)
		recurs := len(same) >= postcard.LossCycles && 2*len(same) > cyclesBetween+1
		if !idle.isBrief || recurs {
			p.count(s, idle.waiting, idle.from)
		}
	}
	p.addDescribed(s, "waited through a free window")
}

// idleTimes returns the first idle time of each frame that has one, in order.
func (p *portReplay) idleTimes() []idleTime {
	var idleTimes []idleTime
	// freeBy has, for each departure, by when the link was free after the one before it.
	freeBy := make([]time.Duration, len(p.departures)+1)
	freeBy[0] = longAgo
	var headSince [topo.Queues]int // the first departure after the last one from each queue

	for i := range p.departures {
		d := &p.departures[i]
		startedBy := d.at + p.tolerance
		for next := headSince[d.hop.Queue]; next <= i && d.queuedBy != never; next++ {
			due := p.dueStart(d, freeBy[next])
			idle := span{from: due, to: p.departures[next].at - p.tolerance}
			if idle.from >= idle.to {
				if next == i { // a start that the gates fix is known better than by its stamp
					startedBy = min(startedBy, max(due, d.at-p.tolerance))
				}
				continue
			}
			if d.lateness() > p.tolerance && !d.hop.delayable && !p.mayHideFrame(idle, d) {
				isBrief := p.dueStart(d, due+p.controlTime(p.port)) >= idle.to
				idleTimes = append(idleTimes, idleTime{waiting: d, from: due, isBrief: isBrief})
				break
			}
		}
		freeBy[i+1] = startedBy + d.hop.occupancy
		headSince[d.hop.Queue] = i + 1
	}
	sortByTime(idleTimes, func(idle idleTime) time.Duration { return idle.from })
	return idleTimes
}

// dueStart returns by when a healthy port starts a frame that heads its queue, once the link is free.
func (p *portReplay) dueStart(d *departure, free time.Duration) time.Duration {
	return min(p.auditor.CertainStart(p.port, d.hop.Queue, max(free, d.queuedBy), d.hop.transmission), never)
}
