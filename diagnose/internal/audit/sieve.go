package audit

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A trace is the frames that one port was seen to send, and a fitter tries faults on it. To try a fault of a gate
// control list takes building the whole faulty list, and a list may have thousands of entries. The checks in this file
// rule most such faults out before that, by a frame that would have met a shut gate. They never rule out one that fits.

// A patch is the entries that a faulty port runs in place of the planned ones, from a time in the cycle on.
type patch struct {
	from    time.Duration
	entries topo.GateList
}

// A patchSieve rules out patches by the frames that have left near them.
type patchSieve struct {
	*fitter
	// byPhase has the frames that were seen, by their time in the cycle.
	byPhase []phasedFrame
	// outsideWindows has those that the planned list would not have let go.
	outsideWindows []phasedFrame
}

type phasedFrame struct {
	*frame
	phase time.Duration
}

func (f *fitter) newPatchSieve() *patchSieve {
	s := &patchSieve{fitter: f}
	for i := range f.seen.frames {
		sent := &f.seen.frames[i]
		phased := phasedFrame{frame: sent, phase: cyclic.Mod(sent.Tx, f.seen.cycle)}
		s.byPhase = append(s.byPhase, phased)
		if !f.seen.fitsWindow(&f.seen.gates[sent.queue], sent) {
			s.outsideWindows = append(s.outsideWindows, phased)
		}
	}
	slices.SortFunc(s.byPhase, func(a, b phasedFrame) int { return cmp.Compare(a.phase, b.phase) })
	return s
}

// mayFit returns false if a port with a patch cannot have done what was seen.
func (s *patchSieve) mayFit(p patch) bool {
	if s.anyLost && !s.mayBlockQueue(p) {
		return false
	}
	if s.seen.disturbed {
		return true
	}
	return !s.leavesWrongFrames(p) && !s.shutsOnFrames(p)
}

// mayBlockQueue returns false if each flow keeps a window that the patch does not touch.
func (s *patchSieve) mayBlockQueue(p patch) bool {
	ends := p.from + p.entries.Cycle()
	return slices.ContainsFunc(s.seen.passages, func(pass passage) bool {
		start, opens := s.seen.gates[pass.plannedQueue].Earliest(ends, pass.transmission)
		return !opens || start+pass.transmission > p.from+s.seen.cycle
	})
}

// leavesWrongFrames reports whether more frames than can be forgiven have left outside their windows, away from a patch.
func (s *patchSieve) leavesWrongFrames(p patch) bool {
	tolerance := s.seen.gateTolerance()
	length := p.entries.Cycle()
	forgivable := s.seen.forgivableBreaches()
	for i := 0; i < len(s.outsideWindows) && forgivable >= 0; i++ {
		wrong := s.outsideWindows[i]
		sincePatch := cyclic.Mod(wrong.phase-p.from, s.seen.cycle)
		if sincePatch-tolerance >= length && sincePatch+tolerance+wrong.transmission <= s.seen.cycle {
			forgivable--
		}
	}
	return forgivable < 0
}

// shutsOnFrames reports whether a patch has the gate shut while more frames than can be forgiven were surely being
// sent. It looks at the patch up to the cycle's end.
func (s *patchSieve) shutsOnFrames(p patch) bool {
	tolerance := s.seen.gateTolerance()
	ends := min(p.from+p.entries.Cycle(), s.seen.cycle)
	forgivable := s.seen.forgivableBreaches()

	first := sort.Search(len(s.byPhase), func(i int) bool { return s.byPhase[i].phase+tolerance >= p.from })
	for _, sent := range s.byPhase[first:] {
		surelySending := Span{From: sent.phase + tolerance, To: min(sent.phase+sent.shortest-tolerance, ends)}
		if surelySending.From >= ends || forgivable < 0 {
			break
		}
		if p.shutsWithin(surelySending, sent.queue) {
			forgivable--
		}
	}
	return forgivable < 0
}

// shutsWithin reports whether a queue's gate is shut at some time in a span of the cycle.
func (p patch) shutsWithin(span Span, queue topo.Queue) bool {
	begins := p.from
	for _, entry := range p.entries {
		during := Span{From: begins, To: begins + entry.Duration}
		if !entry.Gates.Open(queue) && !during.intersect(span).isEmpty() {
			return true
		}
		begins = during.To
	}
	return false
}
