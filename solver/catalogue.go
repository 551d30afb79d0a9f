package solver

import (
	"slices"
	"time"
)

// Catalogue supplies options that are too many to list beforehand. It must be safe for concurrent use.
type Catalogue interface {
	// Options returns up to limit of a job's best options, and whether these are all.
	Options(job JobID, limit int) (options []Option, complete bool)
	// LeastCost bounds from below the sum of the costs of the uses in any option of the job.
	// A cost is never negative, ignores the shift, and does not fall as the length grows. A use that fits into the
	// period costs no less than any pieces that it is cut into.
	LeastCost(job JobID, cost func(Use) int64) int64
	// Common returns some of the uses that every option of the job has or covers, or none.
	Common(job JobID) Option
}

// RepeatCatalogue is what a [Catalogue] must be if one of its options uses a resource several times.
type RepeatCatalogue interface {
	Catalogue
	// LongestUse bounds from below how long the longest use of a resource lasts in any option of the job.
	LongestUse(job JobID, resource Resource) time.Duration
}

// longestUseIn is [RepeatCatalogue.LongestUse] for any catalogue. Without repeats, the one use is the longest.
func longestUseIn(catalogue Catalogue, job JobID, resource Resource) time.Duration {
	if repeating, ok := catalogue.(RepeatCatalogue); ok {
		return repeating.LongestUse(job, resource)
	}
	return time.Duration(catalogue.LeastCost(job, lengthOn(resource)))
}

// A job's options are fetched from the catalogue in steps, only as they are needed. The sizes are arbitrary.
const (
	// optionGrowth is the factor by which a job's list of options grows in one step.
	optionGrowth = 4
	// fewOptions is how many options a job gets once its first one has no room.
	fewOptions = optionGrowth
	// searchOptions is how many options the search tries for a job.
	searchOptions = optionGrowth * fewOptions
	// maxOptions is how many of a job's options are listed for the sake of a proof.
	maxOptions = 256
)

// widen lists up to limit options for a job, and reports whether any is new. The options that the job had keep their
// indexes.
func (p *Problem) widen(id JobID, limit int) bool {
	job := &p.Jobs[id]
	known := job.Options
	if !job.Unlisted || max(len(known), job.requested) >= limit {
		return false
	}

	options, complete := p.Catalogue.Options(id, limit)
	job.requested = limit
	job.Unlisted = !complete
	job.Options = slices.Clip(known) // a clone of the problem may share the array
	for _, option := range options {
		if indexOfOption(known, option) < 0 {
			job.Options = append(job.Options, option)
		}
	}
	return len(job.Options) > len(known)
}

// hasOption reports whether a job has an option with index i. It fetches more options as they are needed, until the
// job has about limit.
func (p *Problem) hasOption(id JobID, i, limit int) bool {
	if i < len(p.Jobs[id].Options) {
		return true
	}
	return i < limit && p.widen(id, optionGrowth*max(i, 1))
}

// only returns the problem of some of the jobs, which it numbers anew from 0. No resource is packed in it.
func (p *Problem) only(jobs []JobID) *Problem {
	part := *p
	part.Packed = nil
	part.Catalogue = renumbered{whole: p.Catalogue, ids: jobs}
	part.Jobs = make([]Job, len(jobs))
	for i, id := range jobs {
		part.Jobs[i] = p.Jobs[id]
	}
	return &part
}

// relaxed returns the problem in which a job with unlisted options has a single option: the uses that all of its
// options share. If the relaxed problem has no solution, neither has p.
func (p *Problem) relaxed() *Problem {
	relaxed := p.clone()
	for id := range JobID(len(p.Jobs)) {
		job := &relaxed.Jobs[id]
		if job.Unlisted {
			job.Options = []Option{p.Catalogue.Common(id)}
			job.Unlisted = false
			job.latestBy = nil // it knows only whole options
		}
	}
	return relaxed
}

// renumbered is the catalogue of a part of a problem. It translates the part's job ids to those of the whole.
type renumbered struct {
	whole Catalogue
	ids   []JobID // by job of the part: its id in the whole
}

func (r renumbered) Options(job JobID, limit int) ([]Option, bool) {
	return r.whole.Options(r.ids[job], limit)
}

func (r renumbered) LeastCost(job JobID, cost func(Use) int64) int64 {
	return r.whole.LeastCost(r.ids[job], cost)
}

func (r renumbered) Common(job JobID) Option {
	return r.whole.Common(r.ids[job])
}

func (r renumbered) LongestUse(job JobID, resource Resource) time.Duration {
	return longestUseIn(r.whole, r.ids[job], resource)
}
