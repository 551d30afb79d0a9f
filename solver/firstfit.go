package solver

import (
	"cmp"
	"context"
	"slices"
	"time"
)

// forever is longer than any time in a problem, and still safe to add to one.
const forever time.Duration = 1 << 62

// A fitter places jobs one by one at their first free offset, and never moves one.
type fitter struct {
	*layout
	timelines []timelines   // by resource: its busy time
	packed    []bool        // by resource: whether it is in Problem.Packed
	minLength time.Duration // the shortest use of any preferred option: a shorter gap counts as busy
	minPeriod time.Duration // the shortest period of any job
	obstacles []obstacle    // what the option that is being tried must keep clear of
}

// An obstacle is busy time, together with the use that must keep clear of it.
type obstacle struct {
	*circle
	Use
}

// firstFit places the jobs in the given order. It returns the layout, and the jobs for which it found no room. Once
// more than maxFailures jobs have failed, or ctx has ended, it leaves all further jobs unplaced.
func firstFit(ctx context.Context, problem *Problem, order []JobID, maxFailures int) (*layout, []JobID) {
	f := newFitter(problem)
	var unplaced []JobID
	for _, id := range order {
		givenUp := len(unplaced) > maxFailures || ctx.Err() != nil
		if givenUp || !f.place(id) {
			unplaced = append(unplaced, id)
		}
	}
	return f.layout, unplaced
}

func newFitter(problem *Problem) *fitter {
	f := &fitter{
		layout:    newLayout(problem),
		timelines: make([]timelines, problem.Resources),
		packed:    make([]bool, problem.Resources),
		minLength: forever,
		minPeriod: forever,
	}
	for _, resource := range problem.Packed {
		f.packed[resource] = true
	}
	for _, job := range problem.Jobs {
		f.minPeriod = min(f.minPeriod, job.Period)
		for _, use := range job.preferred() {
			f.minLength = min(f.minLength, use.Length)
		}
	}
	return f
}

// freedom returns the width of the job's range of offsets, or -1 if it is essential.
func (j *Job) freedom() time.Duration {
	if j.Essential {
		return -1
	}
	first, last := j.offsetRange()
	return last - first
}

// hardestFirst orders the jobs for first fit. Essential jobs come first, and then those with the narrowest range of
// offsets. Ties go to the shorter period, and then to the longer uses, which fewer gaps can hold.
func hardestFirst(problem *Problem) []JobID {
	type rank struct {
		id      JobID
		freedom time.Duration
		length  time.Duration // of all uses of the preferred option
	}
	ranks := make([]rank, len(problem.Jobs))
	for id := range JobID(len(problem.Jobs)) {
		job := &problem.Jobs[id]
		ranks[id] = rank{id: id, freedom: job.freedom(), length: job.preferred().totalLength()}
	}

	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(
			cmp.Compare(a.freedom, b.freedom),
			cmp.Compare(problem.Jobs[a.id].Period, problem.Jobs[b.id].Period),
			cmp.Compare(b.length, a.length),
			cmp.Compare(a.id, b.id),
		)
	})

	order := make([]JobID, len(ranks))
	for i, r := range ranks {
		order[i] = r.id
	}
	return order
}

// place gives a job its first option that has a free offset, and reports whether there is one.
func (f *fitter) place(id JobID) bool {
	job := &f.Jobs[id]
	for i := 0; f.hasOption(id, i, searchOptions); i++ {
		option := job.Options[i]
		if !job.mayTake(option) {
			continue
		}

		f.collectObstacles(job, option)
		offset, found := f.firstFreeOffset(job.offsetRangeBy(option))
		if !found {
			continue
		}
		if len(f.Packed) > 0 {
			offset = f.bestPackedOffset(job, option, offset)
		}
		f.add(id, Placement{Option: option, Offset: offset})
		return true
	}
	return false
}

// collectObstacles sets f.obstacles to the busy time of each resource that the option uses.
func (f *fitter) collectObstacles(job *Job, option Option) {
	var periodEnd *circle // a busy span of no length, which a use may touch but not run across
	if f.NoWrap {
		periodEnd = &circle{modulus: job.Period, spans: []span{{from: job.Period, to: job.Period}}}
	}

	f.obstacles = f.obstacles[:0]
	for _, use := range option {
		line := f.timelines[use.Resource].of(job.Period)
		line.update(f.booked[use.Resource], f.minLength)
		for i := range line.circles {
			f.obstacles = append(f.obstacles, obstacle{circle: &line.circles[i], Use: use})
		}
		if f.forbidsWrap(use) {
			f.obstacles = append(f.obstacles, obstacle{circle: periodEnd, Use: use})
		}
	}
}

// firstFreeOffset returns the least offset from first to last that clears all obstacles, or false if it finds none.
// The obstacles take turns to push the offset on to their next gap, until all of them in a row accept it.
func (f *fitter) firstFreeOffset(first, last time.Duration) (time.Duration, bool) {
	// Circles whose gaps never line up could push as often as a long period has nanoseconds. The limit is arbitrary.
	const maxPushes = 1 << 18

	offset := first
	accepted := 0
	pushes := 0
	for i := 0; accepted < len(f.obstacles); i = (i + 1) % len(f.obstacles) {
		o := &f.obstacles[i]
		wait, hasGap := o.waitForGap(offset+o.Shift, o.Length)
		if wait > 0 {
			offset += wait
			pushes++
			accepted = 0
		}
		if !hasGap || offset > last || pushes > maxPushes {
			return 0, false
		}
		accepted++
	}
	return offset, true
}
