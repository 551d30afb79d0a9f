package solver

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Crowding is the argument that the jobs' releases confine more use of a resource to a stretch of time than it holds.
type Crowding struct {
	Resource Resource
	// The uses that must lie between From and To last for Demand in all.
	From, To, Demand time.Duration
}

// A confinement is a span in each of a job's periods, within which it is sure to use a resource for some length.
type confinement struct {
	job JobID
	span
	length time.Duration
}

// findCrowding returns a conflict of jobs whose releases crowd a resource, or nil. With a bounded effort, it tries the
// stretches of time that start where a confinement does.
func (c *counter) findCrowding() *Conflict {
	workLeft := briefWork
	for resource, confined := range c.confinements() {
		for _, first := range confined {
			if c.Jobs[first.job].Essential {
				continue // these are many, and known to fit together
			}
			workLeft -= len(confined)
			if workLeft < 0 || c.ctx.Err() != nil {
				return nil
			}
			if conflict := c.findCrowdingFrom(Resource(resource), first.from, confined); conflict != nil {
				return conflict
			}
		}
	}
	return nil
}

// findCrowdingFrom returns a conflict in a stretch that starts at from, or nil. It takes each job's first confinement
// from then on, and adds up their lengths in the order in which they must have ended.
func (c *counter) findCrowdingFrom(resource Resource, from time.Duration, confined []confinement) *Conflict {
	next := slices.Clone(confined)
	for i, each := range next {
		wholePeriods := cyclic.Ceil(from-each.from, c.Jobs[each.job].Period)
		next[i].to += wholePeriods
	}
	slices.SortFunc(next, func(a, b confinement) int {
		return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.job, b.job))
	})

	var jobs []JobID
	var demand time.Duration
	for _, each := range next {
		jobs = append(jobs, each.job)
		demand += each.length
		if demand > each.to-from {
			slices.Sort(jobs)
			proof := &Crowding{Resource: resource, From: from, To: each.to, Demand: demand}
			return &Conflict{Jobs: slices.Compact(jobs), Crowding: proof}
		}
	}
	return nil
}

// confinements returns, by resource, the confinements of the jobs that have a release.
func (c *counter) confinements() [][]confinement {
	confined := make([][]confinement, c.Resources)
	for id := range JobID(len(c.Jobs)) {
		job := c.Jobs[id] // a copy
		if job.Release == nil {
			continue
		}
		if job.Unlisted {
			job.Options = []Option{c.Catalogue.Common(id)}
		}

		for i, use := range job.preferred() {
			if len(job.Options) > 1 && job.preferred().indexOf(use.Resource) != i {
				continue // another option's first use of the resource must not count twice
			}
			within, length := sureUse(use, job.Options[1:])
			if length == 0 {
				continue
			}
			within.from += job.Release.Earliest
			within.to += job.Release.Latest
			confined[use.Resource] = append(confined[use.Resource], confinement{job: id, span: within, length: length})
		}
	}
	return confined
}

// sureUse returns what one option's use has in common with the other options' first uses of the same resource: the span
// after the offset that covers them all, and the shortest length. The length is 0 if an option avoids the resource.
func sureUse(use Use, otherOptions []Option) (within span, length time.Duration) {
	within = span{from: use.Shift, to: use.Shift + use.Length}
	length = use.Length
	for _, option := range otherOptions {
		at := option.indexOf(use.Resource)
		if at < 0 {
			return span{}, 0
		}
		other := option[at]
		within.from = min(within.from, other.Shift)
		within.to = max(within.to, other.Shift+other.Length)
		length = min(length, other.Length)
	}
	return within, length
}
