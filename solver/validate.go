package solver

import (
	"fmt"
	"slices"
	"time"
)

// The limits on a problem keep all arithmetic within 64 bits.
const (
	// maxJobs is how many jobs an edge can number.
	maxJobs = 1 << edgeJobBits
	// maxPeriod is over an hour, and leaves room for a job's number beside an offset in an edge.
	maxPeriod time.Duration = 1 << 42
	// maxUseTime bounds the length and the shift of a use. It is about 13 days, and otherwise arbitrary.
	maxUseTime time.Duration = 1 << 50
)

// validate returns the first thing that is out of range in the problem, or nil.
func (p Problem) validate() error {
	packsUnknown := slices.ContainsFunc(p.Packed, func(resource Resource) bool { return !p.hasResource(resource) })
	if p.Resources < 0 || len(p.Jobs) > maxJobs || packsUnknown {
		return fmt.Errorf("a problem has at most %d jobs, and only resources that it counts", maxJobs)
	}

	for id := range JobID(len(p.Jobs)) {
		if err := p.validateJob(id); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) validateJob(id JobID) error {
	job := &p.Jobs[id]
	if !job.timesInRange() {
		return fmt.Errorf("job %d: its period or its release is out of range", id)
	}
	if job.Unlisted && p.Catalogue == nil {
		return fmt.Errorf("job %d has unlisted options, but there is no catalogue", id)
	}

	for _, option := range job.Options {
		if len(option) == 0 {
			return fmt.Errorf("job %d has an option that uses nothing", id)
		}
		for _, use := range option {
			if !p.hasResource(use.Resource) || !use.timesInRange() {
				return fmt.Errorf("job %d: the use %+v is out of range", id, use)
			}
		}
		if option.overlapsItself(job.Period) {
			return fmt.Errorf("job %d has an option whose uses of one resource overlap", id)
		}
	}
	return nil
}

func (p *Problem) hasResource(resource Resource) bool {
	return resource >= 0 && int(resource) < p.Resources
}

func (j *Job) timesInRange() bool {
	if j.Period <= 0 || j.Period > maxPeriod {
		return false
	}
	first, last := j.offsetRange()
	return 0 <= first && first <= last && last < j.Period
}

func (u Use) timesInRange() bool {
	return u.Length > 0 && u.Length <= maxUseTime && u.Shift.Abs() <= maxUseTime
}
