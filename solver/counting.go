package solver

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// countingProof looks for jobs that plainly cannot share a resource which none of them can avoid.
// Such pigeonhole arguments take a SAT solver exponential time.
func countingProof(problem Problem) (conflict []JobID, bottleneck Resource) {
	needs := make([][]booking, problem.resources())
	for id, job := range problem.Jobs {
		if len(job.Options) == 0 {
			return []JobID{JobID(id)}, NoResource
		}
		for _, use := range job.Options[0] {
			if need, ok := unavoidable(job, use); ok {
				need.job = JobID(id)
				needs[use.Resource] = append(needs[use.Resource], need)
			}
		}
	}
	for resource, bookings := range needs {
		if conflict = clashingPair(bookings); conflict == nil {
			conflict = overload(bookings)
		}
		if conflict != nil {
			slices.Sort(conflict)
			return conflict, Resource(resource)
		}
	}
	return nil, NoResource
}

// unavoidable returns the least that the job needs of the use's resource, if every option needs some.
func unavoidable(job Job, use Use) (booking, bool) {
	need := booking{length: use.Length, period: job.Period}
	for _, option := range job.Options[1:] {
		at := slices.IndexFunc(option, func(u Use) bool { return u.Resource == use.Resource })
		if at < 0 {
			return need, false
		}
		need.length = min(need.length, option[at].Length)
	}
	return need, true
}

// clashingPair finds two jobs of different periods whose gcd cannot hold them both.
func clashingPair(needs []booking) []JobID {
	longest := slices.SortedStableFunc(slices.Values(needs), func(a, b booking) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length))
	})
	longest = slices.CompactFunc(longest, func(a, b booking) bool { return a.period == b.period })
	for i, a := range longest {
		if a.length > a.period {
			return []JobID{a.job}
		}
		for _, b := range longest[:i] {
			if a.length+b.length > cyclic.GCD(a.period, b.period) {
				return []JobID{a.job, b.job}
			}
		}
	}
	return nil
}

// overload finds the fewest jobs that together need more than all of a resource's time.
func overload(needs []booking) []JobID {
	roughly := func(b booking) float64 { return float64(b.length) / float64(b.period) }
	estimate := 0.0
	for _, need := range needs {
		estimate += roughly(need)
	}
	if estimate < 0.999 { // spares the exact sum nearly always
		return nil
	}
	slices.SortStableFunc(needs, func(a, b booking) int { return cmp.Compare(roughly(b), roughly(a)) })
	var jobs []JobID
	load, all := new(big.Rat), big.NewRat(1, 1)
	for _, need := range needs {
		jobs = append(jobs, need.job)
		if load.Add(load, big.NewRat(int64(need.length), int64(need.period))).Cmp(all) > 0 {
			return jobs
		}
	}
	return nil
}
