package solver

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Crowding is the argument that the jobs' releases confine more use of a resource to a stretch of time than it holds.
type Crowding struct {
	Resource         Resource
	From, To, Demand time.Duration
}

// A confinement is a stretch in each of a job's periods, within which it is sure to use a resource for some length.
type confinement struct {
	job JobID
	span
	length time.Duration
}

// crowding tries, with a bounded effort, the stretches that start where a job may.
func (c *counter) crowding() *Conflict {
	effort := briefWork
	for resource, confined := range c.confinements() {
		for _, first := range confined {
			if c.Jobs[first.job].Essential {
				continue // these are many, and known to fit together
			}
			if effort -= len(confined); effort < 0 || c.ctx.Err() != nil {
				return nil
			}
			if conflict := c.crowdingFrom(first.from, confined); conflict != nil {
				conflict.Crowding.Resource = Resource(resource)
				return conflict
			}
		}
	}
	return nil
}

// crowdingFrom adds up the next use of each job, in the order in which they must have ended.
func (c *counter) crowdingFrom(from time.Duration, confined []confinement) *Conflict {
	next := slices.Clone(confined)
	for i, each := range next {
		next[i].to += cyclic.Ceil(from-each.from, c.Jobs[each.job].Period)
	}
	slices.SortFunc(next, func(a, b confinement) int { return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.job, b.job)) })
	conflict := &Conflict{Crowding: &Crowding{From: from}}
	for _, each := range next {
		conflict.Jobs = append(conflict.Jobs, each.job)
		if conflict.Crowding.Demand += each.length; conflict.Crowding.Demand > each.to-from {
			conflict.Crowding.To = each.to
			slices.Sort(conflict.Jobs)
			return conflict
		}
	}
	return nil
}

// confinements returns, by resource, those of the jobs that have a release.
func (c *counter) confinements() [][]confinement {
	confined := make([][]confinement, c.Resources)
	for id := range JobID(len(c.Jobs)) {
		job := c.Jobs[id]
		if job.Release == nil {
			continue
		}
		if job.Unlisted {
			job.Options = []Option{c.Catalogue.Common(id)}
		}
		for _, use := range job.preferred() {
			sure := confinement{id, span{use.Shift, use.Shift + use.Length}, use.Length}
			for _, option := range job.Options[1:] {
				if at := option.index(use.Resource); at < 0 {
					sure.length = 0
				} else {
					other := option[at]
					sure.span, sure.length = span{min(sure.from, other.Shift), max(sure.to, other.Shift+other.Length)}, min(sure.length, other.Length)
				}
			}
			sure.span = span{sure.from + job.Release.Earliest, sure.to + job.Release.Latest}
			if sure.length > 0 {
				confined[use.Resource] = append(confined[use.Resource], sure)
			}
		}
	}
	return confined
}
