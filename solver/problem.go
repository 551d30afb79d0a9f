package solver

import (
	"fmt"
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

// Option is one way to run a job. It uses no resource twice.
type Option []Use

// Job runs by one of its options, of which earlier ones are preferred.
type Job struct {
	Period  time.Duration
	Options []Option
	// Unlisted says that the problem's catalogue may hold further options.
	Unlisted bool
	// Release, unless nil, bounds the offset.
	Release *Release
	// Essential says that [Options.Partial] must not give the job up for others.
	Essential bool

	asked int // the most options that the catalogue has been asked for
}

// Release is the offsets from Earliest to Latest, both included and below the period.
type Release struct{ Earliest, Latest time.Duration }

// Catalogue supplies options that are too many to list beforehand. It must be safe for concurrent use.
type Catalogue interface {
	// Options returns up to limit of a job's best options, and whether these are all.
	Options(job JobID, limit int) (options []Option, complete bool)
	// LeastCost bounds from below the sum of the costs of the uses in any option of the job.
	// A cost is never negative, ignores the shift, and does not fall as the length grows.
	LeastCost(job JobID, cost func(Use) int64) int64
	// Common returns some of the uses that every option of the job has, or none.
	Common(job JobID) Option
}

// Problem is a set of jobs to place.
type Problem struct {
	Jobs []Job
	// Resources is one more than the highest resource that any option uses.
	Resources int
	// Catalogue is needed only if a job has unlisted options.
	Catalogue Catalogue
	// NoWrap forbids a use to run across a multiple of its job's period.
	NoWrap bool
	// Packed lists resources on which uses should touch one another where they can.
	Packed []Resource
}

func (p Problem) validate() error {
	const longest = 1 << 42 // over an hour, and leaves room for a job's number in a sweep's keys
	if p.Resources < 0 || len(p.Jobs) > 1<<jobBits || slices.ContainsFunc(p.Packed, func(r Resource) bool { return !p.has(r) }) {
		return fmt.Errorf("a problem has at most %d jobs, and only resources that it counts", 1<<jobBits)
	}
	for id, job := range p.Jobs {
		if first, last := job.offsets(); job.Period <= 0 || job.Period > longest || first < 0 || last < first || last >= job.Period {
			return fmt.Errorf("job %d: its period or its release is out of range", id)
		}
		if job.Unlisted && p.Catalogue == nil {
			return fmt.Errorf("job %d has unlisted options, but there is no catalogue", id)
		}
		for _, option := range job.Options {
			if len(option) == 0 {
				return fmt.Errorf("job %d has an option that uses nothing", id)
			}
			for i, use := range option {
				if !p.has(use.Resource) || use.Length <= 0 || max(use.Length, use.Shift.Abs()) > 1<<50 || option.index(use.Resource) != i {
					return fmt.Errorf("job %d: the use %+v is out of range, or its option has that resource twice", id, use)
				}
			}
		}
	}
	return nil
}

func (p Problem) has(resource Resource) bool { return resource >= 0 && int(resource) < p.Resources }

// offsets returns the least and the greatest that the job may have.
func (j *Job) offsets() (first, last time.Duration) {
	if j.Release == nil {
		return 0, j.Period - 1
	}
	return j.Release.Earliest, j.Release.Latest
}

// preferred returns the first option, or nil if none is listed.
func (j *Job) preferred() Option {
	if len(j.Options) == 0 {
		return nil
	}
	return j.Options[0]
}

// fixed reports whether the job can be placed in one way only.
func (j *Job) fixed() bool {
	first, last := j.offsets()
	return first == last && len(j.Options) == 1 && !j.Unlisted
}

func (o Option) index(resource Resource) int {
	return slices.IndexFunc(o, func(use Use) bool { return use.Resource == resource })
}

// fits reports whether the option is done with each resource before its next period needs it.
func (o Option) fits(period time.Duration) bool {
	return !slices.ContainsFunc(o, func(use Use) bool { return use.Length > period })
}

func (o Option) total() (length time.Duration) {
	for _, use := range o {
		length += use.Length
	}
	return length
}

// own returns a copy whose jobs can be widened without touching anyone else's.
func (p Problem) own() *Problem {
	p.Jobs = slices.Clone(p.Jobs)
	return &p
}

// widen lists up to limit options for a job, and reports whether any is new. Those that it had keep their places.
func (p *Problem) widen(id JobID, limit int) bool {
	job := &p.Jobs[id]
	had := job.Options
	if !job.Unlisted || max(len(had), job.asked) >= limit {
		return false
	}
	job.asked = limit
	options, complete := p.Catalogue.Options(id, limit)
	job.Options, job.Unlisted = slices.Clip(had), !complete
	for _, option := range options {
		if !slices.ContainsFunc(had, func(o Option) bool { return slices.Equal(o, option) }) {
			job.Options = append(job.Options, option)
		}
	}
	return len(job.Options) > len(had)
}

// hasOption reports whether a job has an option i. It lists more as they are needed, until there are about limit.
func (p *Problem) hasOption(id JobID, i, limit int) bool {
	return i < len(p.Jobs[id].Options) || i < limit && p.widen(id, fewOptions*max(i, 1))
}

// only returns the problem of some of the jobs, which it numbers anew.
func (p *Problem) only(jobs []JobID) *Problem {
	part := *p
	part.Jobs, part.Packed, part.Catalogue = make([]Job, len(jobs)), nil, renumbered{p.Catalogue, jobs}
	for i, id := range jobs {
		part.Jobs[i] = p.Jobs[id]
	}
	return &part
}

type renumbered struct {
	whole Catalogue
	ids   []JobID
}

func (r renumbered) Options(job JobID, limit int) ([]Option, bool) {
	return r.whole.Options(r.ids[job], limit)
}

func (r renumbered) LeastCost(job JobID, cost func(Use) int64) int64 {
	return r.whole.LeastCost(r.ids[job], cost)
}

func (r renumbered) Common(job JobID) Option { return r.whole.Common(r.ids[job]) }

// relaxed returns the problem in which a job with unlisted options has only what all of them share. What refutes it
// refutes this one too.
func (p *Problem) relaxed() *Problem {
	loose := p.own()
	for id := range JobID(len(p.Jobs)) {
		if job := &loose.Jobs[id]; job.Unlisted {
			job.Options, job.Unlisted = []Option{p.Catalogue.Common(id)}, false
		}
	}
	return loose
}
