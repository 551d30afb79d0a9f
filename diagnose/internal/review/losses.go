package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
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

// lossBefore returns the frames that were on their way to the first station of a path, and were not seen there or
// later.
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
		if v.isOutOfBacklog(top, frames) || top.isTalker() && v.takeAsPause(path, lost, l.sent) {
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
	v.doubtWaiting(s)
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
	s.seen = fmt.Sprintf("%d of %d %s %s and were seen nowhere after, from %s to %s",
		l.frames(), max(l.sent, l.frames()), v.countedFrames(top.hop.flow), where, clockText(s.from), clockText(s.to))
	return s
}
