package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream. A stream filter (IEEE 802.1Q 8.6.5.3) stands at the far end of a hop, and
// goes by the clock of that switch. The parts of a flow share their filters.
//
// A filter's state is in no snapshot and no timetable. So a plan with filters is always simulated frame by frame.

// FilterReport is how many frames a stream filter has let pass, and how many each of its parts has discarded.
type FilterReport struct {
	Passed int64
	// Oversize is by the max SDU, Gated by the stream gate or its limit on bytes, and Metered by the flow meter.
	Oversize, Gated, Metered int64
}

// Dropped returns how many frames the filter has discarded in all.
func (r FilterReport) Dropped() int64 { return r.Oversize + r.Gated + r.Metered }

// filterModel is what all runs share of a plan's filters.
type filterModel struct {
	filters []shaping.Filter // in the order of the network's
	after   []int            // by hop: the index of the filter at its far end, if the hop isFiltered
}

// filterRun is what one run knows of a filter.
type filterRun struct {
	state     shaping.FilterState
	updatedAt time.Duration // by the switch's clock
	report    FilterReport
}

func (m *Model) hasFilters() bool { return len(m.net.Filters) > 0 }

// addFilters puts each of the network's filters behind the hops that bring its stream to its switch.
func (m *Model) addFilters() {
	if !m.hasFilters() {
		return
	}
	type place struct {
		node   topo.NodeID
		stream string
	}
	indexes := make(map[place]int, len(m.net.Filters))
	for i := range m.net.Filters {
		stated := &m.net.Filters[i]
		indexes[place{node: stated.Node, stream: stated.Stream}] = i
		m.filtering.filters = append(m.filtering.filters, shaping.NewFilter(stated))
	}

	m.filtering.after = make([]int, len(m.hops))
	for id := range m.hops {
		h := &m.hops[id]
		flow := m.flowOf(h.stream)
		m.filtering.after[id], h.isFiltered = indexes[place{node: m.net.Links[h.port].To, stream: flow.Stated().Name}]
	}
}

// filterAndQueue has the far switch of a hop put a frame through its filter. If it passes, it joins the queue of each next
// hop at the times in readyAt.
//
// The filter sees the frame when the switch could first send it on, which is still to come. It can decide now, since all
// its frames come by one link, and so in the order in which they are sent.
func (s *Simulator) filterAndQueue(p *port, f frame) {
	h := &s.model.hops[f.hop]
	readyAt := s.readyAt
	s.readyAt = s.readyAt[:0]

	if !s.passesFilter(f, p.receiverClock.at(slices.Min(readyAt))) {
		s.countDrop(p, h.stream)
		return
	}
	for i, next := range h.next {
		f.hop = next
		s.scheduleArrival(readyAt[i], f)
	}
}

// passesFilter reports whether the filter at the far end of a frame's hop lets it pass at a local time.
func (s *Simulator) passesFilter(f frame, local time.Duration) bool {
	h := &s.model.hops[f.hop]
	index := s.model.filtering.after[f.hop]
	filter, run := &s.model.filtering.filters[index], &s.filters[index]

	filter.Advance(&run.state, run.updatedAt, local)
	run.updatedAt = local
	outcome := filter.Police(&run.state, s.lengthOf(h, f.seq).size, local)
	if s.meter != nil && s.meter.counts(h.stream) {
		run.report.count(outcome)
	}
	return outcome == shaping.Green || outcome == shaping.Yellow
}

func (r *FilterReport) count(outcome shaping.Outcome) {
	switch outcome {
	case shaping.Oversize:
		r.Oversize++
	case shaping.Gated:
		r.Gated++
	case shaping.Metered:
		r.Metered++
	default:
		r.Passed++
	}
}

func (s *Simulator) filterReports() (reports []FilterReport) {
	for i := range s.filters {
		reports = append(reports, s.filters[i].report)
	}
	return reports
}
