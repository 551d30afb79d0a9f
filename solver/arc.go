package solver

import (
	"cmp"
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

// firstFree returns the least time below limit that lies on no arc. Every modulus divides limit.
// It sorts the arcs, and takes O(n log n) for each modulus that they have.
func firstFree(arcs []arc, limit time.Duration) (time.Duration, bool) {
	for i, n := 0, len(arcs); i < n; i++ {
		if a := arcs[i]; a.length >= a.modulus {
			return 0, false
		} else if over := a.from + a.length - a.modulus; over > 0 {
			arcs = append(arcs, arc{a.modulus, 0, over})
		}
	}
	slices.SortFunc(arcs, func(a, b arc) int { return cmp.Or(cmp.Compare(a.modulus, b.modulus), cmp.Compare(a.from, b.from)) })

	// Each circle is the disjoint arcs of one modulus, in order.
	var circles [][]arc
	repeat := time.Duration(1)
	for len(arcs) > 0 {
		circle := arcs[:1]
		for arcs = arcs[1:]; len(arcs) > 0 && arcs[0].modulus == circle[0].modulus; arcs = arcs[1:] {
			if last := &circle[len(circle)-1]; arcs[0].from <= last.from+last.length {
				last.length = max(last.length, arcs[0].from+arcs[0].length-last.from)
			} else {
				circle = append(circle, arcs[0])
			}
		}
		if circle[0].length >= circle[0].modulus {
			return 0, false
		}
		circles = append(circles, circle)
		repeat, _ = cyclic.LCM(repeat, circle[0].modulus, limit)
	}

	t := time.Duration(0)
	for i, agreed := 0, 0; agreed < len(circles) && t < repeat; i = (i + 1) % len(circles) {
		circle := circles[i]
		phase := t % circle[0].modulus
		at, _ := slices.BinarySearchFunc(circle, phase, func(a arc, phase time.Duration) int { return cmp.Compare(a.from+a.length, phase+1) })
		if agreed++; at < len(circle) && circle[at].from <= phase {
			t, agreed = t+circle[at].from+circle[at].length-phase, 0
		}
	}
	return t, t < repeat
}
