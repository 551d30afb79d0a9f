package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// This file has the part of a snapshot and of a jump (see steady.go) that is a sweep's: the frames on their way to a
// port, which are in the calendar, and those in the queues and on the links of swept ports, which are parked.

// appendSweepState adds all of a sweep that decides the future. It calls noteLive with each frame that may still move.
func (s *Simulator) appendSweepState(state []int64, noteLive func(hopID, postcard.Seq)) []int64 {
	w := s.sweep
	appendFrame := func(a *arrival) {
		noteLive(a.hop, a.seq)
		state = append(state, int64(a.hop), s.ageOf(a.seq, w.hops[a.hop].period), int64(a.at-s.now))
	}

	coming := w.calendar.all()
	slices.SortFunc(coming, func(a, b arrival) int {
		return cmp.Or(cmp.Compare(a.hop, b.hop), cmp.Compare(a.seq, b.seq))
	})
	state = append(state, int64(len(coming)))
	for i := range coming {
		appendFrame(&coming[i])
	}

	for _, link := range w.reach.links {
		p := &w.ports[link]
		stillBusyFor := never
		if p.busyUntil != never {
			stillBusyFor = max(p.busyUntil-s.now, 0)
		}
		state = append(state, int64(stillBusyFor), int64(len(p.parked)))
		for i := range p.parked {
			appendFrame(&p.parked[i].arrival)
			state = append(state, int64(p.parked[i].start-s.now))
		}
	}
	return state
}

// parkedFrames counts the frames in the queues and on the links of the swept ports. It is 0 without a sweep.
func (s *Simulator) parkedFrames() (count int) {
	if s.sweep == nil {
		return 0
	}
	for _, link := range s.sweep.reach.links {
		count += len(s.sweep.ports[link].parked)
	}
	return count
}

// postpone moves all of a sweep on by some whole hyperperiods.
func (w *sweep) postpone(leap time.Duration) {
	postponeFrame := func(a *arrival) {
		a.at += leap
		a.seq += postcard.Seq(leap / w.hops[a.hop].period)
	}

	coming := w.calendar.all()
	w.calendar.reset()
	for _, a := range coming {
		postponeFrame(&a)
		w.calendar.add(a.at, a.seq, a.hop)
	}

	for _, link := range w.reach.links {
		p := &w.ports[link]
		if p.busyUntil != never {
			p.busyUntil += leap
		}
		for i := range p.starts {
			p.starts[i] += leap
		}
		for i := range p.parked {
			postponeFrame(&p.parked[i].arrival)
			p.parked[i].start += leap
		}
	}
}
