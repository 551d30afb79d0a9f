package solver

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// Measure is what [Improve] makes small.
type Measure int

// The measures.
const (
	// TotalDuration is the sum of the durations of the options taken.
	TotalDuration Measure = iota + 1
	// Makespan is the greatest sum of a job's offset and the duration of its option.
	Makespan
	// Stretches is the most stretches that the cycle of any resource falls into, and then their sum over all resources.
	// A stretch is free time, or uses of one kind in a row. A cycle starts at 0, and is the least common multiple of
	// the periods on the resource. A resource that no job uses has none.
	Stretches
)

// Score is the value of a [Measure]. Tiebreak decides between equal values, and is 0 but for [Stretches].
type Score struct{ Value, Tiebreak int64 }

// Less reports whether s is the better score.
func (s Score) Less(other Score) bool {
	return cmp.Or(cmp.Compare(s.Value, other.Value), cmp.Compare(s.Tiebreak, other.Tiebreak)) < 0
}

// Objective tells [Improve] what is better. Its functions must be safe for concurrent use.
type Objective struct {
	Measure Measure
	// Duration is how long a job takes by an option, and LeastDuration bounds that from below over all of its options.
	// [TotalDuration] and [Makespan] need both.
	Duration      func(JobID, Option) time.Duration
	LeastDuration func(JobID) time.Duration
	// Kind is the kind of a job's uses of a resource. [Stretches] needs it, and ignores uses of a negative kind.
	Kind func(JobID, Resource) int
	// Grid, unless zero, divides all periods, releases, shifts and lengths. Only offsets that it divides count.
	Grid time.Duration
	// Bound is a score that the caller knows no placements to beat.
	Bound Score
	// Inexact says that the problem only stands in for the caller's, so that a proof about it would be of no use.
	Inexact bool
}

// Improved is the outcome of [Improve].
type Improved struct {
	Placements []Placement
	// Score is that of the placements, and no placements of the same jobs beat Bound. If the two are equal, the
	// placements are optimal.
	Score, Bound Score
}

// Improve looks for better placements of the jobs that start places, until ctx ends or it has proved them optimal.
// start must come from [Solve] on the same problem. An error means that the arguments are malformed.
func Improve(
	ctx context.Context, problem Problem, start []Placement, objective Objective, options Options,
) (Improved, error) {
	if err := cmp.Or(problem.validate(), objective.validate()); err != nil {
		return Improved{}, err
	}
	if len(start) != len(problem.Jobs) {
		return Improved{}, errors.New("the start must have one entry for each job")
	}

	var jobs []JobID
	var placements []Placement
	for id := range JobID(len(start)) {
		if start[id].Option != nil {
			jobs = append(jobs, id)
			placements = append(placements, start[id])
		}
	}
	improved := improveAll(ctx, problem.only(jobs), placements, objective.only(jobs), options)

	whole := slices.Clone(start)
	for i, id := range jobs {
		whole[id] = improved.Placements[i]
	}
	improved.Placements = whole
	return improved, nil
}

func (o Objective) validate() error {
	isTimed := o.Measure == TotalDuration || o.Measure == Makespan
	if isTimed && o.Duration != nil && o.LeastDuration != nil || o.Measure == Stretches && o.Kind != nil {
		return nil
	}
	return errors.New("the objective needs a known measure, and the functions that this takes")
}

// only returns the objective of some of the jobs, numbered anew as by [Problem.only].
func (o Objective) only(jobs []JobID) Objective {
	part := o
	part.Grid = max(o.Grid, time.Nanosecond)
	part.Duration = func(id JobID, option Option) time.Duration { return o.Duration(jobs[id], option) }
	part.Kind = func(id JobID, resource Resource) int { return o.Kind(jobs[id], resource) }
	if o.Measure != Stretches {
		least := make([]time.Duration, len(jobs))
		for i, id := range jobs {
			least[i] = o.LeastDuration(id)
		}
		part.LeastDuration = func(id JobID) time.Duration { return least[id] }
	}
	return part
}

// An improver has the means for one measure. Each goroutine has its own.
type improver interface {
	score(placements []Placement) Score
	// simpleBound is a lower bound that takes no search.
	simpleBound() Score
	// search offers ever better placements to the scoreboard until ctx ends. It must not depend on the bounds there.
	search(ctx context.Context, start []Placement, rng *rand.Rand)
	// prove raises the scoreboard's bound until it can do no more or ctx ends.
	prove(ctx context.Context, options Options)
}

func newImprover(problem *Problem, objective Objective, board *scoreboard) improver {
	if objective.Measure == Stretches {
		return &stretchImprover{Problem: problem.clone(), kind: objective.Kind, board: board}
	}
	timed := &timedProblem{Problem: problem.clone(), objective: objective, known: map[optionKey]time.Duration{}}
	if objective.Measure == Makespan {
		return &makespanImprover{timedProblem: timed, board: board}
	}
	return &totalImprover{timedProblem: timed, board: board}
}

// improveAll runs the search, and beside it the proof on another core.
func improveAll(ctx context.Context, p *Problem, start []Placement, objective Objective, options Options) Improved {
	if len(start) == 0 {
		return Improved{}
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	board := &scoreboard{bound: objective.Bound, stop: stop}
	searcher := newImprover(p, objective, board)
	board.offer(start, searcher.score(start))
	board.raiseBound(searcher.simpleBound())
	if ctx.Err() != nil {
		return board.outcome()
	}

	if !objective.Inexact {
		go newImprover(p, objective, board).prove(ctx, options) // it ends by itself, soon after ctx
	}
	searcher.search(ctx, start, seeded.Stream(options.Seed, "improve", 0))
	return board.outcome()
}

// A scoreboard is what the search and the proof share. It stops both once the search has reached the bound.
//
// So that no race decides the result, placements that the proof comes across never stop the search, and count only if
// the time ends before the search has matched them.
type scoreboard struct {
	mutex    sync.Mutex
	searched scored // the first placements of the search that have its best score
	spare    scored // the best placements of the proof, if it has any
	bound    Score
	stop     func()
}

type scored struct {
	placements []Placement
	score      Score
}

// keepBetter takes a copy of the placements if they beat those that it has.
func (s *scored) keepBetter(placements []Placement, score Score) {
	if s.placements == nil || score.Less(s.score) {
		s.placements = append(s.placements[:0], placements...)
		s.score = score
	}
}

// offer records placements of the search.
func (b *scoreboard) offer(placements []Placement, score Score) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.searched.keepBetter(placements, score)
	b.stopIfOptimal()
}

// offerSpare records placements of the proof.
func (b *scoreboard) offerSpare(placements []Placement, score Score) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.spare.keepBetter(placements, score)
}

// raiseBound records that no placements beat a score.
func (b *scoreboard) raiseBound(bound Score) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.bound.Less(bound) {
		b.bound = bound
	}
	b.stopIfOptimal()
}

func (b *scoreboard) stopIfOptimal() {
	if !b.bound.Less(b.searched.score) {
		b.stop()
	}
}

// outcome returns a copy of the best placements so far, with their score and the bound.
func (b *scoreboard) outcome() Improved {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	best := b.searched
	if b.spare.placements != nil && b.spare.score.Less(best.score) {
		best = b.spare
	}
	return Improved{Placements: slices.Clone(best.placements), Score: best.score, Bound: b.bound}
}
