package solver

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A booking is a use that has been given its time.
type booking struct {
	job                   JobID
	start, length, period time.Duration
}

// An arc is the times t with (t − from) mod modulus < length.
type arc struct{ modulus, from, length time.Duration }

func (a arc) holds(t time.Duration) bool { return cyclic.Mod(t-a.from, a.modulus) < a.length }

// blocked returns the offsets at which a use with this period would meet the booking.
func (b booking) blocked(use Use, period time.Duration) arc {
	modulus := period
	if b.period != period {
		modulus = cyclic.GCD(period, b.period)
	}
	return arc{modulus, cyclic.Mod(b.start-use.Shift-use.Length+1, modulus), use.Length + b.length - 1}
}

// wrapping returns the offsets at which a use would run across a multiple of its period.
func wrapping(use Use, period time.Duration) arc { return booking{period: period}.blocked(use, period) }

// A layout is the placements so far, and what they have booked.
type layout struct {
	*Problem
	placements []Placement
	booked     [][]booking // by resource
}

func newLayout(problem *Problem) *layout {
	return &layout{problem, make([]Placement, len(problem.Jobs)), make([][]booking, problem.Resources)}
}

func (l *layout) add(id JobID, placement Placement) {
	l.placements[id] = placement
	for _, use := range placement.Option {
		l.booked[use.Resource] = append(l.booked[use.Resource], booking{id, placement.Offset + use.Shift, use.Length, l.Jobs[id].Period})
	}
}

func (l *layout) remove(id JobID) {
	for _, use := range l.placements[id].Option {
		bookings := l.booked[use.Resource]
		last := len(bookings) - 1
		bookings[slices.IndexFunc(bookings, func(b booking) bool { return b.job == id })], l.booked[use.Resource] = bookings[last], bookings[:last]
	}
	l.placements[id] = Placement{}
}

// meetings visits each booking that a job would meet if it were placed so.
func (l *layout) meetings(id JobID, placement Placement, visit func(other JobID, on Resource)) {
	for _, use := range placement.Option {
		for _, other := range l.booked[use.Resource] {
			if other.blocked(use, l.Jobs[id].Period).holds(placement.Offset) {
				visit(other.job, use.Resource)
			}
		}
	}
}
