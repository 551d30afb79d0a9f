package review

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// How likely it may be that lost rows alone look as bad as a loss does.
const (
	// chanceLasting and chanceDoubtful are for the whole log, and are shared out among all the places in it.
	chanceLasting  = 1e-6
	chanceDoubtful = 2e-3
	// chanceOfPlace is for the claim that frames which are known to vanish do so before some station.
	chanceOfPlace = 1e-6
	// chanceAmidSilence is taken for a miss at a node that lacks other frames at the same moment.
	chanceAmidSilence = 0.02
)

// A loss is the frames that were last known just before one station, on their way to one listener.
type loss struct {
	// path has the stations from that one to the listener's.
	path []station
	// sent counts the frames that were on their way to it.
	sent int
	// absences are those to which some station is a witness.
	absences []absence
	// misses counts the occasions, and missesAt says how many each station of the path has witnessed.
	misses   int
	missesAt []int
	// longestRun is the most misses of one absence.
	longestRun int
	// amidSilence counts those of the misses at which every witness lacks other frames too.
	amidSilence int
	// worstShare is the greatest share of lost rows among the witnesses to those.
	worstShare float64
	// unluck sums, over the other misses, the chance that a frame was in fact there.
	unluck chance
	// further has, for each station of the path, the misses of frames that it has seen and that vanish later.
	further []int
}

func (l *loss) top() station { return l.path[0] }

// frames returns how many frames are absent.
func (l *loss) frames() (count int) {
	for _, lost := range l.absences {
		count += lost.frames()
	}
	return count
}

func (l *loss) longestAbsence() absence {
	return slices.MaxFunc(l.absences, func(a, b absence) int { return a.length() - b.length() })
}

// lastWitness returns the last station that has missed a frame, or the first of the path if none has.
func (l *loss) lastWitness() station {
	for i, misses := range slices.Backward(l.missesAt) {
		if misses > 0 {
			return l.path[i]
		}
	}
	return l.top()
}

// checkLosses follows each flow to each of its listeners, and finds where frames vanish. Each flow counts by itself,
// and the flows of a link count together too, since a bad cable takes a few frames of each.
func (v *review) checkLosses() {
	byLink := make([][]*loss, len(v.net.Links))
	for _, last := range v.hops {
		if !last.toListener {
			continue
		}
		for _, l := range v.lossesOnWayTo(last) {
			if v.addLoss([]*loss{l}) {
				continue
			}
			link := l.top().hop.Link
			isCounted := slices.ContainsFunc(byLink[link], func(other *loss) bool { return other.top() == l.top() })
			if !isCounted {
				byLink[link] = append(byLink[link], l)
			}
		}
	}
	for _, losses := range byLink {
		if slices.ContainsFunc(losses, func(l *loss) bool { return l.misses > 0 }) {
			v.addLoss(losses)
		}
	}
	v.judgePauses()
	v.checkBreaks()
}

// lossesOnWayTo returns a loss for each station on the way to a listener at which frames can be found missing.
func (v *review) lossesOnWayTo(last *hop) []*loss {
	path := pathTo(last)
	losses := make([]*loss, len(path))
	for i := range path {
		losses[i] = v.lossBefore(path[i:])
	}

	for i, l := range losses {
		for j := range l.path {
			further := 0
			for _, later := range losses[i+j+1:] {
				further += later.misses
			}
			l.further = append(l.further, further)
		}
	}
	return slices.DeleteFunc(losses, func(l *loss) bool {
		before, _ := l.top().before()
		return l.misses == 0 && (before.hop == nil || !v.canWitness(before))
	})
}

// lossBefore returns the frames that were on their way to the first station of a path, and were not seen there or later.
func (v *review) lossBefore(path []station) *loss {
	top := path[0]
	l := &loss{path: path, missesAt: make([]int, len(path))}
	arrived := v.trackAt(top).passed

	var runs []run
	var sent []postcard.Seq
	if before, isSent := top.before(); isSent {
		sent = v.trackAt(before).passed
		l.sent = len(sent)
		runs = runsLacking(sent, arrived)
	} else {
		due := run{first: top.hop.firstFrom(v.sending.from), end: top.hop.firstFrom(v.sending.to)}
		l.sent = due.length()
		runs = holesIn(due, arrived)
	}
	if len(runs) == 0 {
		return l
	}
	backlog, mayDrop := v.backlogAlong(path)
	if mayDrop {
		return l
	}

	for _, frames := range runs {
		lost := absence{run: frames, sent: frames.among(sent), delay: v.delayOf(path, frames, backlog)}
		if top.hop.parent == nil && top.side == postcard.Egress && v.takeAsPause(path, lost, l.sent) {
			continue
		}
		if !v.hearWitnesses(l, lost) {
			v.noteUnwitnessed(path, lost)
		}
	}
	return l
}

// backlogAlong returns the most that frames were late on a path or beside it, and whether a healthy port on it may have
// dropped frames: its queue may have been full, or the plan lets other traffic crowd it.
func (v *review) backlogAlong(path []station) (backlog time.Duration, mayDrop bool) {
	const defaultQueueFrames = 256
	isTroubled := func(at station) bool { return v.troubles[at.hop.Link] != nil }
	if v.tapped && slices.ContainsFunc(pathTo(path[len(path)-1].hop), isTroubled) {
		return 0, true // frames without numbers may only be waiting
	}
	for _, at := range path {
		link := at.hop.Link
		if at.side == postcard.Egress && v.auditor.Disturbed(link) {
			return 0, true
		}
		if v.troubles[link] == nil {
			continue
		}
		backlog = max(backlog, v.troubles[link].worst)
	}

	for _, at := range path {
		if at.side == postcard.Ingress || backlog == 0 {
			continue
		}
		settings := v.net.PortOf(at.hop.Link)
		room := float64(settings.QueueFrames)
		if room == 0 {
			room = defaultQueueFrames
		}
		var frames, bytes float64
		for _, h := range v.onLink[at.hop.Link] {
			waiting := float64(backlog) / float64(h.period)
			frames += waiting
			bytes += waiting * float64(v.sizeOf(h.flow))
		}
		const safety = 3 // surplus frames fill a queue too
		if safety*frames > room || settings.QueueBytes > 0 && safety*bytes > float64(settings.QueueBytes) {
			return backlog, true
		}
	}
	return backlog, false
}

// delayOf returns how late some absent frames would have been on a path that has a backlog. If no later frame has come
// through, they may still be waiting for up to a cycle more.
func (v *review) delayOf(path []station, frames run, backlog time.Duration) span {
	arrived := v.trackAt(path[0]).passed
	wasOvertaken := len(arrived) > 0 && arrived[len(arrived)-1] >= frames.end
	if wasOvertaken || backlog == 0 {
		return span{to: backlog}
	}
	return span{to: 2*backlog + v.cycle}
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

// silenceOfSeveral is for an absence without a witness. If two nodes on its path fell silent with its first frame, while
// the log went on, its frames count as missed there. The chance is that of their rows being lost at each of those nodes.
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

// chanceOf returns how likely it is that lost rows alone cause the misses of some losses on one link.
func chanceOf(losses []*loss) chance {
	misses, unluck := 0, chance{}
	for _, l := range losses {
		misses += l.misses - l.amidSilence
		unluck.likely += l.unluck.likely
		unluck.utmost += l.unluck.utmost
	}
	plain := float64(max(misses, 1))
	return chance{
		likely: chanceOfMisses(losses, misses, unluck.likely/plain),
		utmost: chanceOfMisses(losses, min(misses, occasionsOf(losses)), unluck.utmost/plain),
	}
}

// occasionsOf returns in how many different periods some losses have an absence begin. Flows that each lack a frame at
// the same moment may all owe that to one break in the log.
func occasionsOf(losses []*loss) int {
	if len(losses) == 1 {
		return losses[0].misses
	}
	var began []time.Duration
	period := never
	for _, l := range losses {
		period = min(period, l.top().hop.period)
		for _, lost := range l.absences {
			began = append(began, l.top().hop.planned(lost.first))
		}
	}
	slices.Sort(began)
	var occasions symptom
	for _, at := range began {
		occasions.count(sighted{}, at, 2*period)
	}
	return occasions.periods
}

// chanceOfMisses returns the chance of so many plain misses, or of as many in a row or at such even steps as one of some
// losses has. Misses amid silence count for each flow alone, since one break in the reports causes some in all flows.
func chanceOfMisses(losses []*loss, misses int, each float64) float64 {
	sent := 0
	for _, l := range losses {
		sent += l.sent
	}
	least := 1.0
	consider := func(misses int, chance float64) {
		if misses >= postcard.LossCycles {
			least = min(least, chance)
		}
	}

	consider(misses, stats.Tail(misses, max(sent, misses), each))
	for _, l := range losses {
		consider(l.longestRun, float64(sent)*math.Pow(each, float64(l.longestRun)))
		anyMiss := each
		if l.amidSilence > 0 {
			anyMiss = max(each, chanceAmidSilence, l.worstShare)
			consider(l.misses, stats.Tail(l.misses, max(l.sent, l.misses), anyMiss))
		}
		if l.evenStep() > 0 {
			consider(l.misses, float64(l.sent*l.evenStep())*math.Pow(anyMiss, float64(l.misses)))
		}
	}
	return least
}

// evenStep returns n if single frames are absent and all are a multiple of n apart, as behind a meter, and else 0.
func (l *loss) evenStep() int {
	if len(l.absences) < postcard.LossCycles || l.frames() > len(l.absences) {
		return 0
	}
	step := l.absences[1].first - l.absences[0].first
	for i := 2; i < len(l.absences); i++ {
		if l.absences[i].first-l.absences[i-1].first != step {
			return 0
		}
	}
	return int(step)
}

// addLoss makes a symptom of some losses on one link, if lost rows do not explain them. It reports whether that is
// beyond doubt.
func (v *review) addLoss(losses []*loss) bool {
	unluck := chanceOf(losses)
	places := float64(len(v.net.Flows) + len(v.net.Links))
	if unluck.likely*places >= chanceDoubtful {
		return false
	}
	worst := slices.MaxFunc(losses, func(a, b *loss) int { return a.misses - b.misses })
	s := v.symptomOfLoss(worst)
	s.weight = doubtful
	if unluck.utmost*places < chanceLasting {
		s.weight = lasting
	}
	s.suspects = v.placeOf(losses)
	v.doubtLastSighting(s)
	v.doubtCycles(s)
	v.add(s)
	return s.weight == lasting
}

// symptomOfLoss returns a symptom that has no weight and no suspects yet.
func (v *review) symptomOfLoss(l *loss) *symptom {
	top := l.top()
	s := &symptom{breach: audit.Vanished, loss: l, periods: l.frames()}
	first, last := l.absences[0], l.absences[len(l.absences)-1]
	s.span = span{from: top.hop.planned(first.first), to: top.hop.planned(last.end - 1)}

	lastSeen, isSent := top.before()
	if !isSent {
		lastSeen = top
	}
	for _, lost := range l.absences {
		for seq := lost.first; seq < lost.end && len(s.frames) < postcard.LossCycles; seq = lost.next(seq + 1) {
			known := stamp{seq: seq, at: lastSeen.hop.planned(seq)}
			s.frames = append(s.frames, sighted{hop: lastSeen.hop, side: lastSeen.side, stamp: known})
		}
	}

	where := "were due from " + v.nodeName(v.nodeAt(lastSeen))
	if isSent {
		where = "were on " + v.net.PortName(lastSeen.hop.Link)
	}
	s.seen = fmt.Sprintf("%d of %d frames of flow %s %s and were seen nowhere after, from %s to %s",
		l.frames(), max(l.sent, l.frames()), v.flowName(top.hop.flow), where, clockText(s.from), clockText(s.to))
	return s
}

// placeOf returns what lies between the last sighting of some vanished frames and the first witness to their absence.
// Frames that vanish further on, and whose rows at that witness are lost, look the same. So the place reaches on to the
// next witness until that is ruled out.
func (v *review) placeOf(losses []*loss) suspects {
	var place suspects
	reached := make([]int, len(losses)) // for each loss, how many stations of its path are in the place
	lostRows := 1.0
	for {
		misses, further, share := 0, 0, 0.0
		for i, l := range losses {
			at, found := v.extendToWitness(&place, l, &reached[i])
			if found {
				misses += l.missesAt[at]
				further += l.further[at]
				share = max(share, v.lostShare(v.nodeAt(l.path[at])).utmost)
			}
		}
		lostRows *= share
		if misses == 0 || stats.Tail(misses, misses+further, lostRows) < chanceOfPlace {
			return place
		}
	}
}

// extendToWitness adds to a place the stretch of a loss's path up to its next witness, and returns that station's index.
// If there is none, it adds nothing.
func (v *review) extendToWitness(place *suspects, l *loss, reached *int) (int, bool) {
	const fewest = 8 // a witness has one miss in so many at least; a node that reports seldom has few
	ahead := slices.IndexFunc(l.missesAt[*reached:], func(misses int) bool { return fewest*misses > l.misses })
	if ahead < 0 && *reached == 0 && l.misses > 0 { // each witness has seen only a little of it
		ahead = len(l.path) - 1
	}
	if ahead < 0 {
		return 0, false
	}
	witness := *reached + ahead
	for _, at := range l.path[*reached : witness+1] {
		isTalker := at.hop.parent == nil && at.side == postcard.Egress
		// By the paper's rule, silence after an end station is laid to the first node that should have reported.
		if isTalker && !v.canWitness(at) && !v.net.Nodes[v.nodeAt(at)].Switch {
			v.addCable(place, at.hop.Link)
			continue
		}
		v.addBetween(place, at)
		if at.side == postcard.Ingress && at.hop.toListener && !v.tapped {
			place.addNode(v.receiver(at.hop.Link))
		}
	}
	*reached = witness + 1
	return witness, true
}

// doubtLastSighting makes a suspect of the switch that has last reported some vanished frames, unless its rows prove
// that it sent them on their way. A row without the time or the port of departure may not.
func (v *review) doubtLastSighting(s *symptom) {
	top := s.loss.top()
	if top.side != postcard.Ingress {
		return
	}
	sender := v.sender(top.hop.Link)
	s.trusts = append(s.trusts, sender)

	var left []sighted
	for _, f := range s.frames {
		for _, sent := range v.trackAt(station{hop: top.hop, side: postcard.Egress}).of(f.seq) {
			left = append(left, sighted{hop: top.hop, side: postcard.Egress, stamp: sent})
		}
	}
	isWholeFlow := s.loss.longestRun >= postcard.LossCycles // a wrong forwarding entry spares no frame
	if len(left) == 0 || isWholeFlow && v.log.AssumesPorts() && len(v.otherPortsFitting(left)) > 0 {
		s.suspects.addNode(sender)
	}
}

// otherPortsFitting returns the ports off a flow's route by which all of some frames can have left a switch: their
// gates were open, and they sent nothing else then.
func (v *review) otherPortsFitting(left []sighted) []topo.LinkID {
	h := left[0].hop
	var ports []topo.LinkID
	for _, port := range v.portsOffRoute(h) {
		isShut := func(f sighted) bool { return !v.fitsWindow(f, v.gate(port, h.Queue)) }
		isBusy := func(f sighted) bool { return v.wasSending(port, f.at) }
		if !slices.ContainsFunc(left, isShut) && !slices.ContainsFunc(left, isBusy) {
			ports = append(ports, port)
		}
	}
	return ports
}

// wasSending reports whether a port was surely in the middle of a planned frame at a time, or was starting one.
func (v *review) wasSending(port topo.LinkID, at time.Duration) bool {
	for _, h := range v.onLink[port] {
		for _, s := range v.track(h, postcard.Egress).between(h.firstFrom(at-h.period), h.firstFrom(at+h.period)) {
			if s.at-v.noise <= at && at < s.at+h.transmission-2*v.noise {
				return true
			}
		}
	}
	return false
}

// portsOffRoute returns the ports of a hop's sender by which its flow neither comes nor goes.
func (r *Reviewer) portsOffRoute(h *hop) []topo.LinkID {
	return slices.DeleteFunc(slices.Clone(r.outOf[r.sender(h.Link)]), func(port topo.LinkID) bool {
		return r.hopOf(h.flow, port) != nil || r.hopOf(h.flow, r.reverse[port]) != nil
	})
}
