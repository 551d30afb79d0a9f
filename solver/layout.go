package solver

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A booking is a use that has been given its time: the job holds the resource for length from start, in every period.
type booking struct {
	job                   JobID
	start, length, period time.Duration
}

// An arc is a stretch of time that repeats: the times t with (t − from) mod modulus < length.
type arc struct {
	modulus, from, length time.Duration
}

func (a arc) contains(t time.Duration) bool {
	return cyclic.Mod(t-a.from, a.modulus) < a.length
}

// blockedOffsets returns the offsets at which a use by a job with this period would overlap the booking. They repeat
// with the gcd of the two periods. At the first of them, the use ends 1 ns after the booking starts.
func (b booking) blockedOffsets(use Use, period time.Duration) arc {
	modulus := period
	if b.period != period {
		modulus = cyclic.GCD(period, b.period)
	}
	return arc{
		modulus: modulus,
		from:    cyclic.Mod(b.start-use.Shift-use.Length+1, modulus),
		length:  use.Length + b.length - 1,
	}
}

// wrappingOffsets returns the offsets at which a use would run across a multiple of its period. These are the offsets
// that a booking of no length at time 0 blocks.
func wrappingOffsets(use Use, period time.Duration) arc {
	return booking{period: period}.blockedOffsets(use, period)
}

// A layout is a partial solution: the placements so far, and what they have booked.
type layout struct {
	*Problem
	placements []Placement // by job
	booked     [][]booking // by resource
}

func newLayout(problem *Problem) *layout {
	return &layout{
		Problem:    problem,
		placements: make([]Placement, len(problem.Jobs)),
		booked:     make([][]booking, problem.Resources),
	}
}

// layoutOf returns the layout of some placements, one for each job.
func layoutOf(problem *Problem, placements []Placement) *layout {
	l := newLayout(problem)
	for id := range JobID(len(placements)) {
		l.add(id, placements[id])
	}
	return l
}

// add places a job, without looking whether it overlaps another.
func (l *layout) add(id JobID, placement Placement) {
	l.placements[id] = placement
	period := l.Jobs[id].Period
	for _, use := range placement.Option {
		added := booking{job: id, start: placement.Offset + use.Shift, length: use.Length, period: period}
		l.booked[use.Resource] = append(l.booked[use.Resource], added)
	}
}

// remove takes a job out. On each of its resources, the last booking moves into the freed place.
func (l *layout) remove(id JobID) {
	for _, use := range l.placements[id].Option {
		bookings := l.booked[use.Resource]
		at := slices.IndexFunc(bookings, func(b booking) bool { return b.job == id })
		last := len(bookings) - 1
		bookings[at] = bookings[last]
		l.booked[use.Resource] = bookings[:last]
	}
	l.placements[id] = Placement{}
}

// visitOverlaps calls visit for each booking that a job would overlap if it had the placement.
func (l *layout) visitOverlaps(id JobID, placement Placement, visit func(other JobID, on Resource)) {
	period := l.Jobs[id].Period
	for _, use := range placement.Option {
		for _, other := range l.booked[use.Resource] {
			if other.blockedOffsets(use, period).contains(placement.Offset) {
				visit(other.job, use.Resource)
			}
		}
	}
}

// displace removes the jobs that are in the way of a placement, and returns them.
func (l *layout) displace(id JobID, placement Placement) []JobID {
	var displaced []JobID
	l.visitOverlaps(id, placement, func(other JobID, _ Resource) {
		if !slices.Contains(displaced, other) {
			displaced = append(displaced, other)
		}
	})

	for _, other := range displaced {
		l.remove(other)
	}
	return displaced
}
