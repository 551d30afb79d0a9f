package cover

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/pairwise/internal/algebra"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/search"
)

// Engine holds what all problems of one run share.
type Engine struct {
	// Work ends with an error when Abort does. When Enough does, there is no more search for shorter tables.
	Abort, Enough context.Context
	NewSolver     rule.NewSolver
	Seed          int64
	// Effort scales the steps of all searches. At 1 they take a few seconds at most.
	Effort float64
}

// Solution is a table that starts with the given rows, and is sorted below them.
type Solution struct {
	Rows       []rule.Row
	LowerBound int
	// Orthogonal says that within each group all combinations are equally frequent.
	Orthogonal bool
}

// Oracle returns one for the rules of a problem.
func (e Engine) Oracle(p *Problem) (*rule.Oracle, error) {
	return rule.NewOracle(e.Abort, p.Levels, p.Rules, e.NewSolver, e.stream("mend"))
}

func (e Engine) stream(purpose string) *rand.Rand { return seeded.Stream(e.Seed, purpose, 0) }

// Scaled returns the engine with a share of its effort.
func (e Engine) Scaled(share float64) Engine {
	e.Effort *= share
	return e
}

// A job is a compacted problem on its way to a solution.
type job struct {
	Engine
	*Problem
	oracle *rule.Oracle
	space  *search.Space
	wanted search.Set
	given  []rule.Draft
	rows   []rule.Row
	bound  int
}

// Solve covers a problem. It fails with [rule.ErrContradiction] if no row obeys the rules.
func (e Engine) Solve(p *Problem) (Solution, error) {
	if err := p.Check(); err != nil {
		return Solution{}, err
	}
	oracle, err := e.Oracle(p)
	if err != nil {
		return Solution{}, err
	}
	c := compactionOf(p, oracle)
	if !oracle.Empty() && oracle.Err() != nil {
		return Solution{}, oracle.Err()
	}
	j := &job{Engine: e, Problem: c.apply(p)}
	if j.oracle, err = e.Oracle(j.Problem); err != nil {
		return Solution{}, err
	}
	if err := j.run(); err != nil {
		return Solution{}, err
	}
	solution := Solution{Rows: c.restore(j.rows), LowerBound: j.bound}
	solution.Orthogonal = len(j.rows) > 0 && slices.Equal(Pick(p.Levels, c.factors), j.Levels) && j.space.Even(j.rows)
	slices.SortFunc(solution.Rows[len(j.given):], slices.Compare)
	return solution, nil
}

func (j *job) run() error {
	j.space, j.bound = j.Problem.space(), j.freeBound()
	j.wanted = j.Problem.wanted(j.space)
	if err := j.shortTable(); err != nil {
		return err
	}
	j.shrink()
	if slices.ContainsFunc(j.Weights, func(weights []int) bool { return weights != nil }) && j.space.Size() <= searchable {
		j.rows = search.Favour(j.Abort, j.table(), j.Weights, j.stream("favour"))
	}
	return nil
}

// shortTable takes the shorter of a greedy table and the constructions.
func (j *job) shortTable() error {
	strength, uniform := j.uniformStrength()
	if uniform && j.unbound() {
		if j.rows = algebra.Direct(j.Levels, strength, j.bound); len(j.rows) == j.bound {
			return nil
		}
		// A large greedy table is not worth its time if a construction beats what it would come to.
		const large = 1 << 20
		if j.space.Size() > large {
			j.rows = nil
			j.construct(strength, j.expectedRows())
			if j.rows != nil {
				return nil
			}
		}
	}
	if err := j.greedyTable(); err != nil {
		return err
	}
	if uniform && !j.finished() && (j.space.Size() <= searchable || !j.unbound()) {
		j.construct(strength, len(j.rows))
	}
	return nil
}

// expectedRows guesses the size of a greedy table, which grows with the logarithm of the groups. The guess is low where
// local search would shorten that table.
func (j *job) expectedRows() int {
	groups, slope := float64(j.space.Groups()), 0.35
	if j.space.Size() > searchable {
		slope = 0.5
	}
	return int(float64(j.space.Size()) / groups * (1 + slope*math.Log(groups)))
}

// uniformStrength reports whether the problem asks for all groups of one size, as the constructions cover them.
func (j *job) uniformStrength() (strength int, ok bool) {
	if len(j.Demands) != 1 || len(j.Elsewhere) > 0 {
		return 0, false
	}
	d := j.Demands[0]
	return d.Strength, len(d.Units) == len(j.Levels) && len(slices.Concat(d.Units...)) == len(j.Levels) && !d.overlaps()
}

func (j *job) unbound() bool { return j.oracle.Empty() && len(j.Given) == 0 }

func (j *job) greedyTable() (err error) {
	for _, row := range j.Given {
		if draft, ok := j.oracle.Start(rule.CellsOf(row)); ok {
			j.given = append(j.given, draft)
		}
	}
	if j.rows, err = search.Grow(j.space, j.oracle, j.wanted, j.given, j.stream("grow")); err != nil {
		return err
	}
	if _, ok := j.uniformStrength(); !ok || !j.unbound() {
		j.bound = max(j.bound, j.countedBound(j.rows))
	}
	return nil
}

func (j *job) finished() bool {
	return j.rows != nil && len(j.rows) <= max(j.bound, len(j.given)) || j.Enough.Err() != nil
}

// steps gives a small problem a small share, so that it is over in a moment.
func (j *job) steps(most, perCombination int64) int64 {
	return int64(j.Effort * float64(min(most, perCombination*int64(j.space.Size()))))
}

func (j *job) table() search.Table {
	return search.Table{Space: j.space, Oracle: j.oracle, Wanted: j.wanted, Rows: j.rows, Pins: j.Given}
}

func (j *job) shrink() {
	if j.finished() || j.space.Size() > searchable {
		return
	}
	effort := search.Effort{Total: j.steps(700e6, 2e5), Patience: j.steps(300e6, 4e4)}
	if int64(j.space.Groups())*int64(len(j.rows)) > effort.Total/2 {
		return // it would all go into counting what the rows hold
	}
	j.rows = search.Shrink(j.Enough, j.table(), j.bound, effort, j.stream("shrink"))
}
