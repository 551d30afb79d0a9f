package solver

import (
	"slices"
	"time"
)

// Resource identifies something that serves one job at a time. Resources are numbered from 0.
type Resource int32

// JobID is an index into [Problem.Jobs].
type JobID int32

// Use holds a resource for Length, starting Shift after the job's offset, in every period.
type Use struct {
	Resource      Resource
	Shift, Length time.Duration
}

// Option is one way to run a job. It may use a resource several times, if these uses overlap in no period.
type Option []Use

// Job is something that runs once in every period, by one of its options.
type Job struct {
	Period time.Duration
	// Options lists the ways to run the job. Earlier ones are preferred.
	Options []Option
	// Unlisted says that the problem's catalogue may hold further options.
	Unlisted bool
	// Release, unless nil, bounds the offset.
	Release *Release
	// Essential says that [Options.Partial] must not give the job up for others.
	Essential bool

	// requested is the greatest number of options that the catalogue has been asked for.
	requested int
	// latestBy, unless nil, bounds the offset by each option, beside the release. [Improve] sets it.
	latestBy func(Option) time.Duration
}

// Release is the offsets from Earliest to Latest, both included and below the period.
type Release struct{ Earliest, Latest time.Duration }

// Problem is a set of jobs to place.
type Problem struct {
	Jobs []Job
	// Resources is one more than the highest resource that any option uses.
	Resources int
	// Catalogue is needed only if a job has unlisted options.
	Catalogue Catalogue
	// NoWrap forbids a use to run across a multiple of its job's period.
	NoWrap bool
	// MayWrap lists, in order, the resources to which NoWrap does not apply.
	MayWrap []Resource
	// Packed lists resources on which uses should touch one another where they can.
	Packed []Resource
}

// clone returns a copy whose jobs can be given more options without changing those of p.
func (p Problem) clone() *Problem {
	p.Jobs = slices.Clone(p.Jobs)
	return &p
}

// forbidsWrap reports whether a use must not run across a multiple of its job's period.
func (p *Problem) forbidsWrap(use Use) bool {
	if !p.NoWrap {
		return false
	}
	_, mayWrap := slices.BinarySearch(p.MayWrap, use.Resource)
	return !mayWrap
}

// offsetRange returns the least and the greatest offset that the job may have.
func (j *Job) offsetRange() (first, last time.Duration) {
	if j.Release == nil {
		return 0, j.Period - 1
	}
	return j.Release.Earliest, j.Release.Latest
}

// offsetRangeBy is offsetRange for one option. The range may be empty.
func (j *Job) offsetRangeBy(option Option) (first, last time.Duration) {
	first, last = j.offsetRange()
	if j.latestBy != nil {
		last = min(last, j.latestBy(option))
	}
	return first, last
}

// mayTake reports whether an option fits the job's period and leaves it an offset.
func (j *Job) mayTake(option Option) bool {
	first, last := j.offsetRangeBy(option)
	return first <= last && option.fits(j.Period)
}

// preferred returns the job's first option, or nil if none is listed.
func (j *Job) preferred() Option {
	if len(j.Options) == 0 {
		return nil
	}
	return j.Options[0]
}

// isFixed reports whether the job can be placed in one way only.
func (j *Job) isFixed() bool {
	first, last := j.offsetRange()
	return first == last && len(j.Options) == 1 && !j.Unlisted
}

// cheapestOption returns the listed option whose uses cost the least in sum, and that sum. Of equal ones it returns
// the earliest.
func (j *Job) cheapestOption(cost func(Use) int64) (best Option, minCost int64) {
	for i, option := range j.Options {
		sum := int64(0)
		for _, use := range option {
			sum += cost(use)
		}
		if i == 0 || sum < minCost {
			best, minCost = option, sum
		}
	}
	return best, minCost
}

// indexOfOption returns the index of the option that has the same uses as wanted, or -1.
func indexOfOption(options []Option, wanted Option) int {
	return slices.IndexFunc(options, func(option Option) bool { return slices.Equal(option, wanted) })
}

// indexOf returns the index of the option's first use of a resource, or -1 if it has none.
func (o Option) indexOf(resource Resource) int {
	return slices.IndexFunc(o, func(use Use) bool { return use.Resource == resource })
}

// fits reports whether the option is done with each resource before its next period needs it.
func (o Option) fits(period time.Duration) bool {
	return !slices.ContainsFunc(o, func(use Use) bool { return use.Length > period })
}

// totalLength returns the sum of the lengths of the option's uses.
func (o Option) totalLength() time.Duration {
	var total time.Duration
	for _, use := range o {
		total += use.Length
	}
	return total
}
