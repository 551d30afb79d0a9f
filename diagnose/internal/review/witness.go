package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A station is one end of a hop: a place at which a flow's frames can be seen. It is a witness to a frame's absence
// only if it was observing when the frame was due.
type station struct {
	hop  *hop
	side postcard.Side
}

func (v *review) trackAt(s station) *track { return v.track(s.hop, s.side) }

func (v *review) nodeAt(s station) topo.NodeID { return v.observer(s.hop.Link, s.side) }

func (s station) isTalker() bool { return s.hop.parent == nil && s.side == postcard.Egress }

// before returns the station that a frame passes before this one, or false at the talker.
func (s station) before() (station, bool) {
	if s.side == postcard.Ingress {
		return station{hop: s.hop, side: postcard.Egress}, true
	}
	return station{hop: s.hop.parent, side: postcard.Ingress}, s.hop.parent != nil
}

// pathTo returns the stations from the talker to the end of a hop.
func pathTo(last *hop) []station {
	var path []station
	for at, more := (station{hop: last, side: postcard.Ingress}), true; more; at, more = at.before() {
		path = append(path, at)
	}
	slices.Reverse(path)
	return path
}

// addBetween adds what lies between a station and the one before it. A port whose cable is down sends nothing, so the
// cable is a suspect on both sides of the sender's station.
func (v *review) addBetween(s *suspects, at station) {
	v.addCable(s, at.hop.Link)
	if at.side == postcard.Egress {
		s.addNode(v.sender(at.hop.Link))
	}
}

// canWitness reports whether a station has ever observed, in a way that would have shown a frame's passage.
func (v *review) canWitness(at station) bool {
	if v.tapped {
		return len(v.taps[at.hop.Link][at.side]) > 0
	}
	if at.isTalker() {
		return len(v.trackAt(at).seen) > 0 // few talkers report
	}
	return v.causesPostcard(at.hop, at.side) && len(v.reports[v.nodeAt(at)]) > 0
}

// An absence is a run of frames that have not come to a station.
type absence struct {
	run
	// sent has those of them that are known to have been on their way. It is nil for a talker's, which all count.
	sent []postcard.Seq
	// delay is how much later than planned they would have been there, at the least and at the most.
	delay span
}

// frames returns how many are absent.
func (a absence) frames() int {
	if a.sent == nil {
		return a.length()
	}
	return len(a.sent)
}

// next returns the first frame that was on its way, from some frame on, or the end of the run.
func (a absence) next(seq postcard.Seq) postcard.Seq {
	if a.sent == nil {
		return seq
	}
	at, _ := slices.BinarySearch(a.sent, seq)
	if at == len(a.sent) {
		return a.end
	}
	return a.sent[at]
}

// due returns when a frame would have been at a station.
func (a absence) due(at station, seq postcard.Seq) span {
	planned := at.hop.planned(seq)
	return span{from: planned + a.delay.from, to: planned + a.delay.to}
}

// A testimony is what a station can say of an absence.
type testimony struct {
	// misses counts the separate occasions on which it was observing and lacks a frame.
	misses int
	// amidSilence says that the node lacks other frames at the same time, so that its reports may have paused.
	amidSilence bool
}

func (v *review) testimonyOf(at station, lost absence) testimony {
	if v.tapped {
		return v.testimonyOfTaps(at, lost)
	}
	return v.testimonyOfReports(at, lost)
}

// testimonyOfTaps counts the frames that were due wholly within a tap's time.
func (v *review) testimonyOfTaps(at station, lost absence) testimony {
	var t testimony
	for _, tap := range v.taps[at.hop.Link][at.side] {
		tolerance := v.planTolerance(at.hop.Link, at.side)
		first := at.hop.firstFrom(tap.From - lost.delay.from + at.hop.lead + tolerance)
		end := at.hop.firstFrom(tap.To - lost.delay.to - at.hop.occupancy - tolerance)
		t.misses += max(run{first: max(first, lost.first), end: min(end, lost.end)}.length(), 0)
	}
	return t
}

// doubtCycles makes suspects of all that a flow has passed, if the taps on both sides of its loss may be whole cycles
// apart. Their clocks were then fitted apart, and the later has frames that the earlier lacks. One gap would look like
// two.
func (v *review) doubtCycles(s *symptom) {
	path := pathTo(s.loss.lastWitness().hop)
	top := slices.Index(path, s.loss.top())
	if !v.tapped || top < 0 {
		return
	}
	isUntapped := func(at station) bool { return !v.canWitness(at) }
	clockOf := func(at station) int { return v.taps[at.hop.Link][at.side][0].FittedClock }
	for _, before := range slices.DeleteFunc(slices.Clone(path[:top]), isUntapped) {
		for _, after := range slices.DeleteFunc(slices.Clone(path[top:]), isUntapped) {
			if clockOf(before) != clockOf(after) && v.trackAt(before).skipsAnyOf(v.trackAt(after).seen) {
				s.suspects.addAll(v.allUpstreamOf(after.hop.Link))
				return
			}
		}
	}
}

// testimonyOfReports is for postcards, which do not say when a node was reporting. Each pause between two of its
// postcards counts as one miss, however many frames were due in it: a break in its reports would look the same. A run
// of three frames or more counts only if the node has kept reporting other frames meanwhile.
func (v *review) testimonyOfReports(at station, lost absence) testimony {
	reports := v.reports[v.nodeAt(at)]
	pauses, lastPause := 0, span{}
	for seq := lost.first; seq < lost.end; {
		due := lost.due(at, seq)
		next, _ := slices.BinarySearch(reports, due.to)
		if next == len(reports) {
			break
		}
		if next > 0 && !v.mayFallIntoBreak(at, due) {
			pauses++
			lastPause = span{from: reports[next-1], to: reports[next]}
		}
		seq = lost.next(max(seq+1, at.hop.firstFrom(reports[next]-lost.delay.to+1)))
	}

	switch {
	case pauses >= postcard.LossCycles:
		return testimony{misses: pauses}
	case pauses == 0 || lost.length() >= postcard.LossCycles:
		return testimony{}
	}
	return testimony{misses: pauses, amidSilence: v.reportsDue(v.nodeAt(at), lastPause) > 1}
}

// mayFallIntoBreak reports whether a frame that is due at some time in a span may have come in a break of its node's
// reports, or before they began. Only a backlog makes the span long enough for that to be in doubt.
func (v *review) mayFallIntoBreak(at station, due span) bool {
	if due.from == due.to {
		return false
	}
	reports := v.reports[v.nodeAt(at)]
	first, _ := slices.BinarySearch(reports, due.from)
	for i := first; i < len(reports) && (i == 0 || reports[i-1] < due.to); i++ {
		if i == 0 || reports[i]-reports[i-1] > 2*max(v.cycle, at.hop.period) {
			return true
		}
	}
	return false
}

// reportsDue returns how many postcards a node would have sent well within a span, of the flows that it reports at all.
func (v *review) reportsDue(node topo.NodeID, within span) int {
	due := 0
	for _, side := range bothSides {
		links := v.outOf[node]
		if side == postcard.Ingress {
			links = v.into[node]
		}
		for _, link := range links {
			inset := v.planTolerance(link, side)
			for _, h := range v.onLink[link] {
				if v.causesPostcard(h, side) && len(v.track(h, side).seen) > 0 {
					frames := run{first: h.firstFrom(within.from + inset + h.lead), end: h.firstFrom(within.to - inset)}
					due += max(frames.length(), 0)
				}
			}
		}
	}
	return due
}

// fellSilentWith reports whether a node stopped reporting just as some frames stopped coming to its station, and did
// not start again without them. Two such things do not coincide by chance, so the node has stopped and not just its
// reports.
func (v *review) fellSilentWith(at station, lost absence) bool {
	if v.tapped || !has(v.trackAt(at).seen, lost.first-1) {
		return false
	}
	reports := v.reports[v.nodeAt(at)]
	meanwhile := span{from: lost.due(at, lost.first).to + at.hop.period, to: lost.due(at, lost.end-1).from}
	isSilent := len(during(reports, meanwhile, itself)) == 0
	returnsWithThem := has(v.trackAt(at).seen, lost.end) || !has(v.trackAt(at).passed, lost.end)
	return isSilent && returnsWithThem && !v.hasForwarded(v.nodeAt(at), meanwhile)
}

// hasForwarded reports whether any frame that was due to leave a node in a span is known to have done so.
func (v *review) hasForwarded(node topo.NodeID, within span) bool {
	return slices.ContainsFunc(v.outOf[node], func(link topo.LinkID) bool { return v.hasCarried(link, within) })
}

// hasCarried reports whether any frame that was due on a link in a span is known to have crossed it.
func (v *review) hasCarried(link topo.LinkID, within span) bool {
	return slices.ContainsFunc(v.onLink[link], func(h *hop) bool { return v.passes(h, postcard.Ingress, within) })
}

// hearWitnesses adds an absence to a loss, if any station of its path is a witness.
func (v *review) hearWitnesses(l *loss, lost absence) bool {
	testimonies := make([]testimony, len(l.path))
	misses, isPlain, unluck := 0, false, certainty()
	for i, at := range l.path {
		if !v.canWitness(at) {
			continue
		}
		t := v.testimonyOf(at, lost)
		testimonies[i] = t
		if t.misses == 0 {
			continue
		}
		misses = max(misses, t.misses)
		isPlain = isPlain || !t.amidSilence
	}
	for i, t := range testimonies { // a witness to a part of the absence does not make all of it unlikelier
		if !t.amidSilence && t.misses > 0 {
			unluck = unluck.times(v.lostShare(v.nodeAt(l.path[i])).toThe(float64(t.misses) / float64(misses)))
		}
	}
	if misses == 0 {
		misses, unluck = v.silenceOfSeveral(l.path, lost)
		isPlain = true
	}
	if misses == 0 {
		return false
	}

	for i, at := range l.path {
		l.missesAt[i] += testimonies[i].misses
		isLong := lost.frames() >= postcard.LossCycles
		if isLong && testimonies[i].misses == 0 && v.canWitness(at) && v.fellSilentWith(at, lost) {
			l.missesAt[i] += misses
		}
	}
	l.absences = append(l.absences, lost)
	l.misses += misses
	if !isPlain {
		l.amidSilence += misses
		l.worstShare = max(l.worstShare, v.lostShare(v.nodeAt(l.lastWitness())).utmost)
		return true
	}
	l.unluck.likely += float64(misses) * unluck.likely
	l.unluck.utmost += float64(misses) * unluck.utmost
	l.longestRun = max(l.longestRun, misses)
	return true
}

// silenceOfSeveral is for an absence without a witness. If two nodes on its path fell silent with its first frame,
// while the log went on, its frames count as missed there. The chance is that of their rows being lost at each of those
// nodes.
func (v *review) silenceOfSeveral(path []station, lost absence) (misses int, unluck chance) {
	end := path[len(path)-1]
	silence := span{from: lost.due(end, lost.first).to, to: end.hop.planned(lost.end - 1)}
	if lost.frames() < postcard.LossCycles || !v.logGoesOn(silence, end.hop.period) {
		return 0, certainty()
	}
	silent, unluck := 0, certainty()
	for _, at := range path {
		if v.canWitness(at) && v.fellSilentWith(at, lost) {
			silent++
			unluck = unluck.times(v.lostShare(v.nodeAt(at)))
		}
	}
	if silent < 2 {
		return 0, certainty()
	}
	return lost.frames(), unluck
}
