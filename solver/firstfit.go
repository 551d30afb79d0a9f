package solver

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// fewOptions is how many a job gets once its first has no room.
const fewOptions = 4

// A fitter places jobs one by one at their first free offset, and never moves one.
type fitter struct {
	*layout
	timelines []timeline
	packed    []bool
	shortest  time.Duration // of all uses: a shorter gap is of no use
	briskest  time.Duration // the shortest period
	obstacles []obstacle
}

// An obstacle is a circle that a use must keep clear of.
type obstacle struct {
	*circle
	Use
}

// firstFit returns the layout, and the jobs for which it found no room. Once patience jobs have failed, or ctx has
// ended, it tries no more.
func firstFit(ctx context.Context, problem *Problem, order []JobID, patience int) (l *layout, left []JobID) {
	f := fitter{layout: newLayout(problem), timelines: make([]timeline, problem.Resources), packed: make([]bool, problem.Resources), shortest: 1 << 62, briskest: 1 << 62}
	for _, resource := range problem.Packed {
		f.packed[resource] = true
	}
	for _, job := range problem.Jobs {
		f.briskest = min(f.briskest, job.Period)
		for _, use := range job.preferred() {
			f.shortest = min(f.shortest, use.Length)
		}
	}
	for _, id := range order {
		if len(left) > patience || ctx.Err() != nil || !f.place(id) {
			left = append(left, id)
		}
	}
	return f.layout, left
}

// hardestFirst puts essential jobs first, and orders the others by how few offsets they can have, and then by how few gaps fit them.
func hardestFirst(problem *Problem) []JobID {
	type rank struct {
		id                 JobID
		freedom, lightness time.Duration
	}
	ranks := make([]rank, len(problem.Jobs))
	for id := range problem.Jobs {
		job := &problem.Jobs[id]
		first, last := job.offsets()
		ranks[id] = rank{JobID(id), last - first, -job.preferred().total()}
		if job.Essential {
			ranks[id].freedom = -1
		}
	}
	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(cmp.Compare(a.freedom, b.freedom), cmp.Compare(problem.Jobs[a.id].Period, problem.Jobs[b.id].Period), cmp.Compare(a.lightness, b.lightness), cmp.Compare(a.id, b.id))
	})
	order := make([]JobID, len(ranks))
	for i, r := range ranks {
		order[i] = r.id
	}
	return order
}

func (f *fitter) place(id JobID) bool {
	job := &f.Jobs[id]
	for i := 0; f.hasOption(id, i, 4*fewOptions); i++ {
		option := job.Options[i]
		if !option.fits(job.Period) {
			continue
		}
		f.survey(job, option)
		first, last := job.offsets()
		if offset, ok := f.firstFree(first, last); ok {
			f.add(id, Placement{option, f.snuggest(job, option, offset)})
			return true
		}
	}
	return false
}

func (f *fitter) survey(job *Job, option Option) {
	f.obstacles = f.obstacles[:0]
	var edge *circle
	if f.NoWrap {
		edge = &circle{job.Period, []span{{job.Period, job.Period}}}
	}
	for _, use := range option {
		line := &f.timelines[use.Resource]
		line.update(f.booked[use.Resource], job.Period, f.shortest)
		for i := range line.circles {
			f.obstacles = append(f.obstacles, obstacle{&line.circles[i], use})
		}
		if edge != nil {
			f.obstacles = append(f.obstacles, obstacle{edge, use})
		}
	}
}

// firstFree lets the obstacles push an offset on in turn, until all accept it.
func (f *fitter) firstFree(offset, last time.Duration) (time.Duration, bool) {
	const mostPushes = 1 << 18 // circles that never line up could take as many as a long period has nanoseconds
	for i, agreed, pushes := 0, 0, 0; agreed < len(f.obstacles); i = (i + 1) % len(f.obstacles) {
		o := &f.obstacles[i]
		wait, ok := o.wait(offset+o.Shift, o.Length)
		agreed++
		if wait > 0 {
			offset, agreed, pushes = offset+wait, 1, pushes+1
		}
		if !ok || offset > last || pushes > mostPushes {
			return 0, false
		}
	}
	return offset, true
}

// snuggest returns the free offset that breaks the time of packed resources into the fewest stretches, or else the
// first. Touching another use saves two stretches, starting with the period one, and running across its edge costs one.
func (f *fitter) snuggest(job *Job, option Option, first time.Duration) time.Duration {
	const mostSpans = 64 // of one circle
	if len(f.Packed) == 0 {
		return first
	}
	packed := slices.DeleteFunc(slices.Clone(option), func(use Use) bool { return !f.packed[use.Resource] })
	savings := map[time.Duration]int{first: 0}
	for _, use := range packed {
		savings[cyclic.Mod(-use.Shift, job.Period)]++
	}
	touch := func(at, offset time.Duration) {
		if at%f.briskest != 0 { // or the edge of a cycle may lie between the two
			savings[cyclic.Mod(offset, job.Period)] += 2
		}
	}
	for _, o := range f.obstacles {
		for i := 0; f.packed[o.Resource] && i < min(len(o.spans), mostSpans); i++ {
			touch(o.spans[i].to, o.spans[i].to-o.Shift)
			touch(o.spans[i].from, o.spans[i].from-o.Length-o.Shift)
		}
	}
	best, most := first, math.MinInt
	_, last := job.offsets()
	for _, offset := range slices.Sorted(maps.Keys(savings)) {
		saved := savings[offset]
		for _, use := range packed {
			if wrapping(use, job.Period).holds(offset) {
				saved--
			}
		}
		if saved > most && offset >= first && offset <= last {
			if _, free := f.firstFree(offset, offset); free {
				best, most = offset, saved
			}
		}
	}
	return best
}
