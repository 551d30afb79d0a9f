package booking

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Room is the times at which a frame with some windows can be sent in every period. It holds until the next booking.
type Room struct {
	period    time.Duration
	tick      time.Duration
	spacing   time.Duration // the longest window: two frames that are sent so far apart do not meet
	obstacles []obstacle
}

// An obstacle is taken time, with the window that must keep clear of it.
type obstacle struct {
	*ring
	Window
}

// Room returns the room for some windows, whose times must be on the grid.
func (b *Board) Room(windows []Window, period time.Duration) *Room {
	room := &Room{period: period, tick: b.tick}
	periodEnd := &ring{length: period, taken: []stretch{{from: period, to: period}}} // a window may only touch this
	for _, window := range windows {
		room.spacing = max(room.spacing, window.Length)
		for _, r := range b.links[window.Link].viewFor(period, b.minGap).rings {
			if len(r.taken) > 0 {
				room.obstacles = append(room.obstacles, obstacle{ring: r, Window: window})
			}
		}
		if b.noWrap {
			room.obstacles = append(room.obstacles, obstacle{ring: periodEnd, Window: window})
		}
	}
	return room
}

// Spacing returns how far apart two frames with these windows must be sent.
func (r *Room) Spacing() time.Duration { return r.spacing }

// Earliest returns the first free time on the grid from first to last, or false if it finds none.
func (r *Room) Earliest(first, last time.Duration) (time.Duration, bool) {
	openAtItsEnd := func(o *obstacle, met stretch) time.Duration { return met.to - o.Opens }
	return r.search(cyclic.Ceil(first, r.tick), stretch{from: first, to: last + 1}, openAtItsEnd)
}

// latest is [Room.Earliest] from the other end.
func (r *Room) latest(first, last time.Duration) (time.Duration, bool) {
	shutAtItsStart := func(o *obstacle, met stretch) time.Duration { return met.from - o.Length - o.Opens }
	return r.search(cyclic.Floor(last, r.tick), stretch{from: first, to: last + 1}, shutAtItsStart)
}

// Snug moves a free time to the nearest one from first to last at which a window touches taken time, if there is one.
// Windows that touch leave no gap between them that is too short for others.
func (r *Room) Snug(t, first, last time.Duration) time.Duration {
	back, ahead := t-first+1, last-t+1 // just too far
	for i := range r.obstacles {
		o := &r.obstacles[i]
		free := o.around(t + o.Opens)
		back = min(back, t+o.Opens-free.from)
		ahead = min(ahead, free.to-(t+o.Opens+o.Length))
	}
	mayGoBack, mayGoAhead := t-back >= first, t+ahead <= last
	switch {
	case mayGoBack && (back <= ahead || !mayGoAhead):
		return t - back
	case mayGoAhead:
		return t + ahead
	}
	return t
}

// A dodge returns the nearest time, in the direction of a search, at which a window clears a stretch that it has met.
type dodge func(o *obstacle, met stretch) time.Duration

// search moves a time past one obstacle after another, until all in a row accept it or it leaves the allowed stretch.
func (r *Room) search(t time.Duration, allowed stretch, past dodge) (time.Duration, bool) {
	// Rings whose gaps never line up could move it as often as a long period has nanoseconds. The limit is arbitrary.
	const maxMoves = 1 << 16

	isAllowed := func() bool { return allowed.from <= t && t < allowed.to }
	if !isAllowed() || r.spacing > r.period {
		return 0, false
	}
	moves := 0
	for i, accepted := 0, 0; accepted < len(r.obstacles); i = (i + 1) % len(r.obstacles) {
		o := &r.obstacles[i]
		before := t
		for met, isMet := o.inWay(t+o.Opens, o.Length); isMet; met, isMet = o.inWay(t+o.Opens, o.Length) {
			t = past(o, met)
			accepted = 0
			moves++
			hasGoneRound := (t - before).Abs() >= o.length
			if hasGoneRound || !isAllowed() || moves > maxMoves {
				return 0, false
			}
		}
		accepted++
	}
	return t, true
}

// Demand is frames that need slots.
type Demand struct {
	// A frame may be ready at each of the times Ready, plus any multiple of Step. Step divides the room's period.
	Ready []time.Duration
	Step  time.Duration
	// MaxWait is how long a frame may wait for its slot.
	MaxWait time.Duration
}

// Slots returns few free times in the room's period, rising, such that one follows within MaxWait whenever a frame is
// ready. Each slot is as late as the first frame that it must serve allows, which is the greedy way to pierce
// intervals. It is then brought forward as far as it still serves the same frames, or a little further to touch another
// window.
func (r *Room) Slots(demand Demand) ([]time.Duration, bool) {
	const leewayPart = 8 // of the longest wait. It is a matter of tuning.
	leeway := cyclic.Floor(demand.MaxWait/leewayPart, demand.Step)

	ready := newPhases(demand)
	first, found := r.Earliest(demand.Ready[0], demand.Ready[0]+demand.MaxWait)
	if !found {
		return nil, false
	}

	slots := []time.Duration{cyclic.Mod(first, r.period)}
	firstAgain := first + r.period
	for slot := first; ; {
		waiting := ready.after(slot)
		if waiting+demand.MaxWait >= firstAgain {
			break
		}
		earliest := max(waiting, slot+r.spacing)
		latest, found := r.latest(earliest, min(waiting+demand.MaxWait, firstAgain-r.spacing))
		if !found {
			return nil, false
		}
		if slot, found = r.Earliest(max(earliest, ready.upTo(latest)), latest); !found {
			slot = latest
		}
		slot = r.Snug(slot, max(earliest, slot-leeway), latest)
		slots = append(slots, cyclic.Mod(slot, r.period))
	}
	slices.Sort(slots)
	return slots, true
}

// phases is times that repeat with a step.
type phases struct {
	step  time.Duration
	times []time.Duration // rising, from the last before 0 to the first from step on
}

func newPhases(demand Demand) phases {
	var times []time.Duration
	for _, ready := range demand.Ready {
		times = append(times, cyclic.Mod(ready, demand.Step))
	}
	slices.Sort(times)
	before, beyond := times[len(times)-1]-demand.Step, times[0]+demand.Step
	return phases{step: demand.Step, times: slices.Concat([]time.Duration{before}, times, []time.Duration{beyond})}
}

// around returns the last time up to t, and the first after it.
func (p phases) around(t time.Duration) (upTo, after time.Duration) {
	base := cyclic.Floor(t, p.step)
	next, _ := slices.BinarySearch(p.times, t-base+1)
	return base + p.times[next-1], base + p.times[next]
}

func (p phases) upTo(t time.Duration) time.Duration {
	last, _ := p.around(t)
	return last
}

func (p phases) after(t time.Duration) time.Duration {
	_, next := p.around(t)
	return next
}
