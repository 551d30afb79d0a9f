package solver

import (
	"slices"
	"time"

	"github.com/go-air/gini/z"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// An encoding states a problem to the SAT solver, with offsets as binary numbers.
type encoding struct {
	*circuit
	problem *Problem
	// tick is the gcd of all times, and the unit of the offsets. Bounds on differences that are whole ticks have a
	// solution in whole ticks if they have any, so nothing is lost by counting in it.
	tick time.Duration
	// offsets holds each job's offset in ticks.
	offsets []word
	// chosen holds, by job and option, the literal that says that the job takes the option.
	chosen [][]z.Lit
	// present holds, by job, the literal that makes it take some option. All are assumed, so that a refutation names
	// the jobs that it needs.
	present []z.Lit
	// hints holds, by job, literals that are assumed until a refutation rests on them: first an option, and then the
	// bits of an offset while that overlaps no other job. Without hints gini would start afresh after each new
	// constraint, and take any detour as gladly as the best route.
	hints [][]z.Lit
}

func newEncoding(problem *Problem) *encoding {
	return &encoding{circuit: newCircuit(), problem: problem, tick: problem.gcdOfTimes()}
}

// gcdOfTimes returns the gcd of all periods and releases, and of the shifts and lengths in all listed options.
func (p *Problem) gcdOfTimes() time.Duration {
	var gcd time.Duration
	for _, job := range p.Jobs {
		gcd = cyclic.GCD(gcd, job.Period)
		if job.Release != nil {
			gcd = cyclic.GCD(gcd, job.Release.Earliest)
			gcd = cyclic.GCD(gcd, job.Release.Latest)
		}
		for _, use := range slices.Concat(job.Options...) {
			gcd = cyclic.GCD(gcd, use.Shift)
			gcd = cyclic.GCD(gcd, use.Length)
		}
	}
	return gcd
}

func (e *encoding) ticks(t time.Duration) int64 {
	return int64(t / e.tick)
}

// addJob adds the variables of the next job, and the constraints that concern it alone. Its hint is its first option.
func (e *encoding) addJob(job Job) {
	offset := e.variable(e.ticks(job.Period))
	present := e.Lit()
	if job.Release != nil {
		e.require(e.within(offset, e.ticks(job.Release.Earliest), e.ticks(job.Release.Latest)+1))
	}

	chosen := make([]z.Lit, len(job.Options))
	for i, option := range job.Options {
		chosen[i] = e.Lit()
		if !job.mayTake(option) {
			e.require(chosen[i].Not())
			continue
		}
		if job.latestBy != nil {
			_, last := job.offsetRangeBy(option)
			e.require(chosen[i].Not(), e.within(offset, 0, e.ticks(last)+1))
		}
		for _, use := range option {
			if e.problem.forbidsWrap(use) {
				e.forbid(offset, 0, wrappingOffsets(use, job.Period), chosen[i].Not())
			}
		}
	}
	e.require(append([]z.Lit{present.Not()}, chosen...)...)

	var hint []z.Lit
	if len(chosen) > 0 {
		hint = []z.Lit{chosen[0]}
	}
	e.offsets = append(e.offsets, offset)
	e.chosen = append(e.chosen, chosen)
	e.present = append(e.present, present)
	e.hints = append(e.hints, hint)
}

// forbid keeps the value w − bias off an arc, unless one of the literals in unless holds. The value must lie strictly
// between minus and plus the arc's modulus, so that only three repeats of the arc can contain it.
func (e *encoding) forbid(w word, bias int64, blocked arc, unless ...z.Lit) {
	const repeats = 3
	from := e.ticks(cyclic.Ceil(blocked.from, e.tick))
	to := e.ticks(cyclic.Ceil(blocked.from+blocked.length, e.tick))
	for turn := range int64(repeats) {
		shift := bias - turn*e.ticks(blocked.modulus)
		inside := e.within(w, from+shift, to+shift)
		if inside != e.F {
			e.require(append(slices.Clip(unless), inside.Not())...)
		}
	}
}

// keepApart separates two jobs on the resource where their placements overlap, for all of their options that use it.
// It constrains the difference of their offsets, each taken modulo the gcd of the two periods.
func (e *encoding) keepApart(o overlap, placements []Placement) {
	periodA := e.problem.Jobs[o.a].Period
	periodB := e.problem.Jobs[o.b].Period
	modulus := e.ticks(cyclic.GCD(periodA, periodB))
	phaseB := e.remainder(e.offsets[o.b], e.ticks(periodB), modulus)
	phaseA := e.remainder(e.offsets[o.a], e.ticks(periodA), modulus)
	difference := e.subtract(phaseB, phaseA)
	bias := int64(1) << (len(difference) - 1) // what subtract adds to keep its result from being negative

	if e.problem.Jobs[o.a].repeats(o.resource) || e.problem.Jobs[o.b].repeats(o.resource) {
		// All pairs of uses in all pairs of options would be too many, so only the two options taken are kept apart.
		optionA, optionB := placements[o.a].Option, placements[o.b].Option
		takenA, takenB := e.takes(o.a, optionA), e.takes(o.b, optionB)
		usesA, usesB := optionA.usesOf(o.resource), optionB.usesOf(o.resource)
		for _, blocked := range blockedDifferences(usesA, periodA, usesB, periodB) {
			if e.Len() >= maxLogicGates {
				return // the solver gives up
			}
			e.forbid(difference, bias, blocked, takenA.Not(), takenB.Not())
		}
		return
	}

	usesA := e.usesOf(o.a, o.resource)
	usesB := e.usesOf(o.b, o.resource)
	for _, useA := range usesA {
		bookedByA := booking{start: useA.Shift, length: useA.Length, period: periodA}
		for _, useB := range usesB {
			blocked := bookedByA.blockedOffsets(useB.Use, periodB)
			e.forbid(difference, bias, blocked, useA.taken.Not(), useB.taken.Not())
		}
	}
}

// takes returns the literal that says that a job takes an option, which it may list more than once.
func (e *encoding) takes(id JobID, option Option) z.Lit {
	taken := e.F
	for i, listed := range e.problem.Jobs[id].Options {
		if slices.Equal(listed, option) {
			taken = e.Or(taken, e.chosen[id][i])
		}
	}
	return taken
}

// A conditionalUse is a use, with the literal that is true if one of the options that have it is chosen.
type conditionalUse struct {
	Use
	taken z.Lit
}

// usesOf returns the different uses that a job's options make of a resource, which none of them repeats.
func (e *encoding) usesOf(id JobID, resource Resource) []conditionalUse {
	var uses []conditionalUse
	for i, option := range e.problem.Jobs[id].Options {
		at := option.indexOf(resource)
		if at < 0 {
			continue
		}

		use := option[at]
		known := slices.IndexFunc(uses, func(other conditionalUse) bool { return other.Use == use })
		if known >= 0 {
			uses[known].taken = e.Or(uses[known].taken, e.chosen[id][i])
		} else {
			uses = append(uses, conditionalUse{Use: use, taken: e.chosen[id][i]})
		}
	}
	return uses
}

// placements reads each job's placement from the model, after the SAT solver has found one.
func (e *encoding) placements() []Placement {
	placements := make([]Placement, len(e.offsets))
	for id := range placements {
		option := slices.IndexFunc(e.chosen[id], e.holds)
		placements[id] = Placement{
			Option: e.problem.Jobs[id].Options[option],
			Offset: time.Duration(e.valueOf(e.offsets[id])) * e.tick,
		}
	}
	return placements
}

// assumptions returns what the SAT solver is to assume next: that all jobs are present, and all hints.
func (e *encoding) assumptions() []z.Lit {
	return slices.Concat(e.present, slices.Concat(e.hints...))
}

// hintAt sets a job's hints to the option and the offset of a placement.
func (e *encoding) hintAt(id JobID, placement Placement) {
	option := indexOfOption(e.problem.Jobs[id].Options, placement.Option)
	hints := []z.Lit{e.chosen[id][option]}

	offset := e.ticks(placement.Offset)
	for i, bit := range e.offsets[id] {
		if !hasBit(offset, i) {
			bit = bit.Not()
		}
		hints = append(hints, bit)
	}
	e.hints[id] = hints
}

// optionOnly is the number of hints of a job whose offset is free.
const optionOnly = 1

// movingJobs returns how many jobs have an offset that is neither hinted nor fixed.
func (e *encoding) movingJobs() (count int) {
	for id, hints := range e.hints {
		if len(hints) <= optionOnly && !e.problem.Jobs[id].isFixed() {
			count++
		}
	}
	return count
}

// hintToStay hints each job to keep its placement. Of two jobs that overlap, one is hinted to keep only its option: job
// b if it was free to move before, and otherwise job a.
func (e *encoding) hintToStay(placements []Placement, overlaps []overlap) {
	wasFree := make([]bool, len(placements))
	for id, placement := range placements {
		wasFree[id] = len(e.hints[id]) <= optionOnly
		e.hintAt(JobID(id), placement)
	}

	for _, o := range overlaps {
		mover := o.a
		if wasFree[o.b] {
			mover = o.b
		}
		e.hints[mover] = e.hints[mover][:optionOnly]
	}
}

// dropRefutedHints drops all hints of each job whose hints the last refutation rests on. If it rests on no hint, it is
// a proof that the returned jobs cannot all be placed.
func (e *encoding) dropRefutedHints() (jobs []JobID, proven bool) {
	core := map[z.Lit]bool{} // the assumptions that the refutation needs
	for _, literal := range e.sat.Why(nil) {
		core[literal] = true
	}
	inCore := func(literal z.Lit) bool { return core[literal] }

	proven = true
	for id, present := range e.present {
		if slices.ContainsFunc(e.hints[id], inCore) {
			e.hints[id] = nil
			proven = false
		}
		if inCore(present) {
			jobs = append(jobs, JobID(id))
		}
	}
	return jobs, proven
}
