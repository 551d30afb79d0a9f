package solver

import (
	"context"
	"slices"
	"time"

	"github.com/go-air/gini/z"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// maxGates keeps the SAT solver within a few hundred megabytes.
const maxGates = 1 << 20

// An encoding states a problem to gini, with offsets as binary numbers. Two jobs are kept apart only once a model has
// made them meet, since most pairs never do; a refutation of some of the constraints refutes them all.
type encoding struct {
	*circuit
	problem *Problem
	// tick is the gcd of all times. Bounds on differences that are whole ticks have a solution in whole ticks
	// if they have any, so nothing is lost by counting in it.
	tick    time.Duration
	offsets []word
	chosen  [][]z.Lit // by job and option
	present []z.Lit   // assumed for each job, so that a refutation names the jobs that it needed
	// wishes are assumed until a refutation needs them: a job's option, and its offset while that meets no other.
	// Without them gini would start afresh after each new constraint, and take any detour as gladly as the best route.
	wishes [][]z.Lit
}

// solveExactly starts from the given placements, if any, and moves only the jobs that refutations point to. So it
// re-places ever wider neighbourhoods of the jobs that are left, up to the whole problem.
func solveExactly(ctx context.Context, p *Problem, start []Placement) Result {
	for id := 0; id < len(p.Jobs) && ctx.Err() == nil; id++ {
		p.widen(JobID(id), fewOptions)
	}
	for {
		result := solveListed(ctx, p, start)
		if result.Status != Infeasible {
			return result
		}
		if jobs := result.Conflict.Jobs; slices.ContainsFunc(jobs, func(id JobID) bool { return p.Jobs[id].Unlisted }) {
			if loose := solveListed(ctx, p.only(jobs).relaxed(), nil); loose.Status == Infeasible {
				return refuted(loose.Conflict.among(jobs))
			}
		}
		widened := false
		for _, id := range result.Conflict.Jobs {
			widened = ctx.Err() == nil && p.widen(id, min(4*max(len(p.Jobs[id].Options), 1), mostOptions)) || widened
			if p.Jobs[id].Unlisted {
				result.Status = Undecided
			}
		}
		if !widened {
			return result
		}
	}
}

// solveListed takes the listed options to be all.
func solveListed(ctx context.Context, problem *Problem, start []Placement) Result {
	result := Result{Status: Undecided}
	e := &encoding{circuit: newCircuit(), problem: problem, tick: problem.tick()}
	going := func() bool { return ctx.Err() == nil && e.Len() < maxGates }
	for id := 0; id < len(problem.Jobs) && going(); id++ {
		e.addJob(problem.Jobs[id])
		if start != nil && start[id].Option != nil {
			e.wishFor(JobID(id), start[id])
		}
	}
	for going() {
		switch e.solve(ctx, slices.Concat(e.present, slices.Concat(e.wishes...))) {
		case unsatisfiable:
			if conflict, proven := e.weaken(); proven {
				result.Status, result.Conflict = Infeasible, &Conflict{Jobs: conflict}
				return result
			}
		case satisfiable:
			placements := e.model()
			meetings := problem.meetings(placements)
			if len(meetings) == 0 {
				result.Status, result.Placements = Scheduled, placements
				return result
			}
			e.wishToStay(placements, meetings)
			for i := 0; i < len(meetings) && going(); i++ {
				e.keepApart(meetings[i])
			}
		}
	}
	return result
}

func (p *Problem) tick() (tick time.Duration) {
	for _, job := range p.Jobs {
		tick = cyclic.GCD(tick, job.Period)
		if job.Release != nil {
			tick = cyclic.GCD(cyclic.GCD(tick, job.Release.Earliest), job.Release.Latest)
		}
		for _, use := range slices.Concat(job.Options...) {
			tick = cyclic.GCD(cyclic.GCD(tick, use.Shift), use.Length)
		}
	}
	return tick
}

func (e *encoding) ticks(t time.Duration) int64 { return int64(t / e.tick) }

func (e *encoding) addJob(job Job) {
	offset, present := e.variable(e.ticks(job.Period)), e.Lit()
	if job.Release != nil {
		e.require(e.within(offset, e.ticks(job.Release.Earliest), e.ticks(job.Release.Latest)+1))
	}
	chosen := make([]z.Lit, len(job.Options))
	for i, option := range job.Options {
		chosen[i] = e.Lit()
		if !option.fits(job.Period) {
			e.require(chosen[i].Not())
		} else if e.problem.NoWrap {
			for _, use := range option {
				e.forbid(offset, 0, wrapping(use, job.Period), chosen[i].Not())
			}
		}
	}
	e.require(append([]z.Lit{present.Not()}, chosen...)...)
	e.offsets, e.chosen, e.present = append(e.offsets, offset), append(e.chosen, chosen), append(e.present, present)
	e.wishes = append(e.wishes, slices.Clip(chosen[:min(1, len(chosen))]))
}

// forbid keeps w − zero, which lies strictly between −modulus and modulus, off the arc, unless an excuse holds.
func (e *encoding) forbid(w word, zero int64, a arc, excuses ...z.Lit) {
	from, to := e.ticks(cyclic.Ceil(a.from, e.tick)), e.ticks(cyclic.Ceil(a.from+a.length, e.tick))
	for turn := range int64(3) {
		shift := zero - turn*e.ticks(a.modulus)
		if inside := e.within(w, from+shift, to+shift); inside != e.F {
			e.require(append(slices.Clip(excuses), inside.Not())...)
		}
	}
}

// keepApart separates two jobs on the resource where they met, for all of their options that use it.
func (e *encoding) keepApart(m meeting) {
	a, b := e.problem.Jobs[m.a], e.problem.Jobs[m.b]
	modulus := e.ticks(cyclic.GCD(a.Period, b.Period))
	gap := e.subtract(e.remainder(e.offsets[m.b], e.ticks(b.Period), modulus), e.remainder(e.offsets[m.a], e.ticks(a.Period), modulus))
	for _, first := range e.usesOf(m.a, m.resource) {
		for _, second := range e.usesOf(m.b, m.resource) {
			blocked := booking{start: first.Shift, length: first.Length, period: a.Period}.blocked(second.Use, b.Period)
			e.forbid(gap, 1<<(len(gap)-1), blocked, first.taken.Not(), second.taken.Not())
		}
	}
}

// A conditionalUse happens if one of the options that have it is chosen.
type conditionalUse struct {
	Use
	taken z.Lit
}

func (e *encoding) usesOf(id JobID, resource Resource) (uses []conditionalUse) {
	for i, option := range e.problem.Jobs[id].Options {
		for _, use := range option {
			if use.Resource != resource {
				continue
			}
			if at := slices.IndexFunc(uses, func(u conditionalUse) bool { return u.Use == use }); at >= 0 {
				uses[at].taken = e.Or(uses[at].taken, e.chosen[id][i])
			} else {
				uses = append(uses, conditionalUse{use, e.chosen[id][i]})
			}
		}
	}
	return uses
}

func (e *encoding) model() []Placement {
	placements := make([]Placement, len(e.offsets))
	for id := range placements {
		placements[id] = Placement{e.problem.Jobs[id].Options[slices.IndexFunc(e.chosen[id], e.holds)], time.Duration(e.valueOf(e.offsets[id])) * e.tick}
	}
	return placements
}

func (e *encoding) wishFor(id JobID, placement Placement) {
	option := slices.IndexFunc(e.problem.Jobs[id].Options, func(o Option) bool { return slices.Equal(o, placement.Option) })
	e.wishes[id] = []z.Lit{e.chosen[id][option]}
	for i, bit := range e.offsets[id] {
		if e.ticks(placement.Offset)>>i&1 == 0 {
			bit = bit.Not()
		}
		e.wishes[id] = append(e.wishes[id], bit)
	}
}

// wishToStay keeps each job on its option, and at its offset unless it is the one of two that met which had moved.
func (e *encoding) wishToStay(placements []Placement, meetings []meeting) {
	moved := make([]bool, len(placements))
	for id, placement := range placements {
		moved[id] = len(e.wishes[id]) <= 1
		e.wishFor(JobID(id), placement)
	}
	for _, m := range meetings {
		if !moved[m.b] {
			m.b = m.a
		}
		e.wishes[m.b] = e.wishes[m.b][:1]
	}
}

// weaken drops the wishes of the jobs that a refutation rests on. If it rests on none, it is a proof.
func (e *encoding) weaken() (conflict []JobID, proven bool) {
	needed := map[z.Lit]bool{}
	for _, literal := range e.sat.Why(nil) {
		needed[literal] = true
	}
	proven = true
	for id, present := range e.present {
		if slices.ContainsFunc(e.wishes[id], func(wish z.Lit) bool { return needed[wish] }) {
			e.wishes[id], proven = nil, false
		}
		if needed[present] {
			conflict = append(conflict, JobID(id))
		}
	}
	return conflict, proven
}

// A meeting is two jobs, a before b, that overlap on a resource.
type meeting struct {
	a, b     JobID
	resource Resource
}

func (p *Problem) meetings(placements []Placement) (found []meeting) {
	l := newLayout(p)
	for id := range JobID(len(placements)) {
		l.meetings(id, placements[id], func(other JobID, on Resource) { found = append(found, meeting{other, id, on}) })
		l.add(id, placements[id])
	}
	return found
}
