package schedule

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// A course is one way to send a flow, all but its offset: a route and a layout. The solver knows it as an option.
type course struct {
	train
	sends layout
}

// courses returns up to limit of a flow's best courses, and whether these are all. A message has more spacings than are
// ever listed.
func (b *builder) courses(id topo.FlowID, limit int) (courses []course, complete bool) {
	// The best route's third spacing ranks with the first on the next route. This is a matter of tuning.
	const ranksPerRoute = 2

	if b.net.Flows[id].FramesPerPeriod() == 1 {
		trains, all := b.trains(id, limit)
		for _, t := range trains {
			courses = append(courses, course{train: t, sends: t.layout(t.backToBack())})
		}
		return courses, all
	}

	trains, all := b.trains(id, (limit+ranksPerRoute-1)/ranksPerRoute)
	type candidate struct {
		*train
		spacing
		rank int
	}
	var candidates []candidate
	for i := range trains {
		for k, s := range trains[i].spacings(b.rhythms, b.latencyMayVary(id)) {
			candidates = append(candidates, candidate{train: &trains[i], spacing: s, rank: ranksPerRoute*i + k})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return a.rank - b.rank })
	for _, c := range candidates[:min(limit, len(candidates))] {
		courses = append(courses, course{train: *c.train, sends: c.layout(c.spacing)})
	}
	return courses, all && len(trains) == 0
}

// latencyMayVary reports whether a flow's messages may differ in latency: neither a jitter nor a chain counts on it.
func (b *builder) latencyMayVary(id topo.FlowID) bool {
	isChained := b.tiesOf != nil && len(b.tiesOf[id]) > 0
	return b.net.Flows[id].Jitter == nil && !isChained
}

// courseOf returns the course behind an option of a flow that is free to move.
func (b *builder) courseOf(id topo.FlowID, option solver.Option) course {
	var route topo.Route
	for _, use := range option {
		if int(use.Resource) < len(b.net.Links) {
			route = append(route, topo.LinkID(use.Resource))
		}
	}
	t := b.clearance.applyTo(newTrain(b.net, &b.net.Flows[id], slices.Compact(route)))
	if t.frames == 1 {
		return course{train: t, sends: t.layout(t.backToBack())}
	}

	for _, s := range t.spacings(b.rhythms, b.latencyMayVary(id)) {
		c := course{train: t, sends: t.layout(s)}
		if slices.Equal(b.option(id, c), option) {
			return c
		}
	}
	panic("schedule: flow " + t.flow.Name + " was placed by an option that it was never given")
}

// keptCourse returns the course of a flow whose parts have these hops.
func keptCourse(net *topo.Network, flow *topo.Flow, parts [][]Hop) course {
	sends := make(layout, len(parts))
	for i, hops := range parts {
		sends[i] = firstStart(hops) - firstStart(parts[0])
	}
	return course{train: newTrain(net, flow, routeOf(parts[0])), sends: sends}
}

// surveyRhythms finds what the links carry if each flow takes its best route, unless there is no message to space by
// that. It returns false if ctx ends first.
func (b *builder) surveyRhythms(ctx context.Context, workers int) bool {
	isMessage := func(flow topo.Flow) bool { return flow.FramesPerPeriod() > 1 }
	if !slices.ContainsFunc(b.net.Flows, isMessage) {
		return true
	}

	best, err := parallel.Map(ctx, len(b.net.Flows), workers, nil, func(id int) ([]train, error) {
		if parts := b.keptHops[id]; parts != nil {
			return []train{keptCourse(b.net, &b.net.Flows[id], parts).train}, nil
		}
		trains, _ := b.trains(topo.FlowID(id), 1)
		return trains, nil
	})
	b.rhythms = make(linkRhythms, len(b.net.Links))
	b.bestTrains = make([]*train, len(b.net.Flows))
	for id, trains := range best {
		if len(trains) > 0 {
			b.bestTrains[id] = &trains[0]
			b.rhythms.add(topo.FlowID(id), &trains[0])
		}
	}
	return err == nil
}
