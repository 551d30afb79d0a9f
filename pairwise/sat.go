package pairwise

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/go-air/gini"
	"github.com/go-air/gini/z"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A satSolver states rules to gini, with a variable for each value of each factor.
type satSolver struct {
	sat     *gini.Gini
	factors []int
	values  map[int][]z.Lit
	last    z.Var
}

func newSATSolver(levels, factors []int, rules []rule.Formula) rule.Solver {
	s := &satSolver{sat: gini.NewVc(4*len(factors), 4*len(rules)), factors: factors, values: map[int][]z.Lit{}}
	for _, factor := range factors {
		s.values[factor] = s.exactlyOne(levels[factor])
	}
	for _, f := range rules {
		s.require(f)
	}
	return s
}

func (s *satSolver) fresh() z.Lit {
	s.last++
	return s.last.Pos()
}

func (s *satSolver) clause(literals ...z.Lit) {
	for _, literal := range literals {
		s.sat.Add(literal)
	}
	s.sat.Add(z.LitNull)
}

// exactlyOne is Sinz's ladder, whose size is linear in the values.
func (s *satSolver) exactlyOne(count int) []z.Lit {
	values := []z.Lit{s.fresh()}
	for earlier := values[0]; len(values) < count; {
		value := s.fresh()
		s.clause(earlier.Not(), value.Not())
		if values = append(values, value); len(values) < count {
			next := s.fresh()
			s.clause(earlier.Not(), next)
			s.clause(value.Not(), next)
			earlier = next
		}
	}
	s.clause(values...)
	return values
}

// require makes a formula hold unless an excuse does. Formulas have no negations, so one direction is enough.
func (s *satSolver) require(f rule.Formula, excuses ...z.Lit) {
	if f.Kind != rule.AllOf {
		s.clause(s.alternatives(f, slices.Clip(excuses))...)
		return
	}
	for _, part := range f.Parts {
		s.require(part, excuses...)
	}
}

// alternatives appends literals of which each implies the formula, and one can be true whenever it holds.
func (s *satSolver) alternatives(f rule.Formula, literals []z.Lit) []z.Lit {
	switch f.Kind {
	case rule.AllOf:
		all := s.fresh()
		s.require(f, all.Not())
		return append(literals, all)
	case rule.AnyOf:
		for _, part := range f.Parts {
			literals = s.alternatives(part, literals)
		}
		return literals
	}
	if barred := slices.Index(f.Values, false); !slices.Contains(f.Values[barred+1:], false) {
		return append(literals, s.values[f.Factor][barred].Not())
	}
	for value, allowed := range f.Values {
		if allowed {
			literals = append(literals, s.values[f.Factor][value])
		}
	}
	return literals
}

// Solve implements [rule.Solver].
func (s *satSolver) Solve(ctx context.Context, wanted []rule.Cell, row rule.Row) (conflict []rule.Cell, ok bool, err error) {
	for _, cell := range wanted {
		s.sat.Assume(s.values[cell.Factor][cell.Value])
	}
	if ok, err = s.await(ctx); err != nil {
		return nil, false, err
	}
	if !ok && len(wanted) > 0 {
		needed := s.sat.Why(nil)
		return slices.DeleteFunc(wanted, func(cell rule.Cell) bool { return !slices.Contains(needed, s.values[cell.Factor][cell.Value]) }), false, nil
	}
	for i := 0; ok && i < len(s.factors); i++ {
		row[s.factors[i]] = slices.IndexFunc(s.values[s.factors[i]], s.sat.Value)
	}
	return nil, ok, nil
}

// await watches ctx while gini runs, which knows no contexts. Most answers take microseconds, far less than a timer does.
func (s *satSolver) await(ctx context.Context) (satisfiable bool, err error) {
	const eagerLooks = 2000
	running := s.sat.GoSolve()
	for looks := 0; ctx.Err() == nil; looks++ {
		if looks < eagerLooks {
			runtime.Gosched()
		} else {
			time.Sleep(100 * time.Microsecond)
		}
		if answer, done := running.Test(); done {
			return answer > 0, nil
		}
	}
	running.Stop()
	return false, ctx.Err()
}
