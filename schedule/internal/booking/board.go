// Package booking keeps the times at which the links of a network are taken, and finds free ones: for a frame in every
// period, or for slots that a waiting frame can take. It never moves what has been booked.
package booking

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Window is the time for which a frame needs a link, counted from when the frame is sent.
type Window struct {
	Link          topo.LinkID
	Opens, Length time.Duration
}

// Limits bound the frames in the cycle of one link, and in the cycles of all links together.
type Limits struct{ PerLink, InAll int64 }

// Board is the bookings of all links.
type Board struct {
	links  []link
	tick   time.Duration
	noWrap bool
	minGap time.Duration
	limits Limits
	frames int64 // in the cycles of all links
}

// A booking takes a link for a length of time in every period.
type booking struct{ from, length, period time.Duration }

type link struct {
	bookings []booking
	views    []*view
	tally
}

// A tally is the time after which a link's frames repeat, and how many they are.
type tally struct {
	cycle  time.Duration
	frames int64
}

// NewBoard returns an empty board. A gap shorter than minGap is of no use to any frame, and counts as taken.
func NewBoard(net *topo.Network, minGap time.Duration, limits Limits) *Board {
	b := &Board{
		links:  make([]link, len(net.Links)),
		tick:   max(net.Grid, time.Nanosecond),
		noWrap: net.NoWrap,
		minGap: max(minGap, time.Nanosecond),
		limits: limits,
	}
	for id := range b.links {
		b.links[id].cycle = time.Nanosecond
	}
	return b
}

// Frames returns how many frames the cycles of all links hold.
func (b *Board) Frames() int64 { return b.frames }

// Admit counts so many frames in every period into the cycles of some links, unless that would exceed the limits.
func (b *Board) Admit(links []topo.LinkID, count int, period time.Duration) bool {
	grown := make([]tally, len(links))
	inAll := b.frames
	for i, id := range links {
		old := b.links[id].tally
		cycle, fits := cyclic.LCM(old.cycle, period, topo.MaxTime)
		// In floating point, since the count may be far beyond 64 bits.
		frames := float64(old.frames)*float64(cycle/old.cycle) + float64(count)*float64(cycle/period)
		if !fits || frames > float64(b.limits.PerLink) {
			return false
		}
		grown[i] = tally{cycle: cycle, frames: int64(frames)}
		inAll += grown[i].frames - old.frames
	}
	if inAll > b.limits.InAll {
		return false
	}

	for i, id := range links {
		b.links[id].tally = grown[i]
	}
	b.frames = inAll
	return true
}

// Book takes the windows of frames that are sent at some times in every period.
func (b *Board) Book(windows []Window, sends []time.Duration, period time.Duration) {
	for _, window := range windows {
		l := &b.links[window.Link]
		for _, sent := range sends {
			l.bookings = append(l.bookings, booking{from: sent + window.Opens, length: window.Length, period: period})
		}
	}
}

// A view is the bookings of a link as something of one period meets them. To that, a booking repeats with the gcd of
// the two periods.
type view struct {
	period time.Duration
	seen   int // how many of the link's bookings are in the rings
	rings  []*ring
}

// viewFor returns the link's view for a period, with all bookings so far.
func (l *link) viewFor(period, minGap time.Duration) *view {
	// A booking that repeats more often than this within the period gets a ring of its own. It is a matter of speed.
	const maxCopies = 32

	v := l.findView(period)
	for _, each := range l.bookings[v.seen:] {
		step := cyclic.GCD(each.period, period)
		r := v.ringOf(period)
		if period/step > maxCopies {
			r = v.ringOf(step)
		}
		for from := cyclic.Mod(each.from, step); from < r.length; from += step {
			r.take(from, each.length, minGap)
		}
	}
	v.seen = len(l.bookings)
	return v
}

func (l *link) findView(period time.Duration) *view {
	for _, v := range l.views {
		if v.period == period {
			return v
		}
	}
	l.views = append(l.views, &view{period: period})
	return l.views[len(l.views)-1]
}

func (v *view) ringOf(length time.Duration) *ring {
	for _, r := range v.rings {
		if r.length == length {
			return r
		}
	}
	v.rings = append(v.rings, &ring{length: length})
	return v.rings[len(v.rings)-1]
}
