package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// This file proposes how to space a message's frames. To a message, another flow's frames recur with the gcd of the two
// periods. Bursts that are a multiple of that apart all fall into the same gap between these frames, so they need only
// one gap that holds a burst. The proposals are guesses, on which no proof rests.

// A spacing cuts a message into bursts of frames that go back to back.
type spacing struct {
	burst  int           // the frames in each burst but the last
	stride time.Duration // from the start of one burst to that of the next; 0 if there is only one
}

// layout returns the times of a spacing, in each period until the flow's times repeat.
func (t *train) layout(s spacing) layout {
	_, periods := t.flow.Repeat()
	sends := make(layout, t.frames*periods)
	if t.frames > 1 {
		headway := t.headway(&t.full, &t.full)
		for frame := range t.frames {
			sends[frame] = time.Duration(frame/s.burst)*s.stride + time.Duration(frame%s.burst)*headway
		}
		sends[t.frames-1] = t.lastSend(s)
	}
	for period := 1; period < periods; period++ {
		begins := t.net.PeriodStart(t.flow, period)
		for frame := range t.frames {
			sends[period*t.frames+frame] = begins + sends[frame]
		}
	}
	return sends
}

// lastSend returns when a spacing sends the last of several frames, which may need a headway of its own.
func (t *train) lastSend(s spacing) time.Duration {
	before := t.frames - 2
	beforeSent := time.Duration(before/s.burst)*s.stride + time.Duration(before%s.burst)*t.headway(&t.full, &t.full)
	lastBurst := time.Duration((t.frames-1)/s.burst) * s.stride
	return max(lastBurst, beforeSent+t.headway(&t.full, &t.last))
}

// allows reports whether the bursts of a spacing lie apart, and end in time.
func (t *train) allows(s spacing) bool {
	apart := time.Duration(s.burst)*t.headway(&t.full, &t.full) < s.stride
	return s.burst > 0 && s.burst < t.frames && apart && t.lastSend(s) <= t.latestLastSend()
}

// backToBack returns the spacing with a single burst.
func (t *train) backToBack() spacing { return spacing{burst: t.frames} }

// spacings returns the spacings to try on a route that the train can run on, the most promising first. These are the
// ones that are likely to find room between the other flows, with the longest bursts first, which arrive the soonest.
func (t *train) spacings(rhythms linkRhythms) []spacing {
	if t.frames == 1 {
		return []spacing{t.backToBack()}
	}

	span, _ := t.flow.Repeat()
	var longest, shortest, between, unlikely []spacing
	if t.longestBurst(rhythms, span) >= t.frames {
		longest = append(longest, t.backToBack())
	} else {
		unlikely = append(unlikely, t.backToBack())
	}

	for _, stride := range t.strides(rhythms) {
		least := t.shortestBurst(stride)
		most := min(t.longestBurst(rhythms, stride), t.frames-1)
		for most > least && !t.allows(spacing{burst: most, stride: stride}) {
			most--
		}
		if most < least {
			unlikely = append(unlikely, spacing{burst: least, stride: stride})
			continue
		}
		longest = append(longest, spacing{burst: most, stride: stride})
		shortest = append(shortest, spacing{burst: least, stride: stride})
		for burst := most / 2; burst > least; burst /= 2 {
			between = append(between, spacing{burst: burst, stride: stride})
		}
	}

	var spacings []spacing
	for _, s := range slices.Concat(longest, shortest, between, t.evenSpacings(), unlikely) {
		if (s == t.backToBack() || t.allows(s)) && !slices.Contains(spacings, s) {
			spacings = append(spacings, s)
		}
	}
	return spacings
}

// strides returns, rising, the strides that keep step with other flows on the route: with each one of their periods,
// and with the shortest few at once.
func (t *train) strides(rhythms linkRhythms) []time.Duration {
	span, _ := t.flow.Repeat()
	var strides []time.Duration
	for _, link := range t.route {
		for _, other := range rhythms[link] {
			strides = append(strides, cyclic.GCD(span, other.span))
		}
	}
	slices.Sort(strides)
	strides = slices.Compact(strides)

	multiple := time.Nanosecond
	for _, stride := range slices.Clone(strides) {
		multiple, _ = cyclic.LCM(multiple, stride, span) // it divides the span
		strides = append(strides, multiple)
	}

	// A stride that is too short for a frame serves through its multiples.
	headway := t.headway(&t.full, &t.full)
	for i, stride := range strides {
		strides[i] = cyclic.Ceil(headway+1, stride)
	}
	slices.Sort(strides)
	tooLong := func(stride time.Duration) bool { return stride > t.latestLastSend() }
	return slices.DeleteFunc(slices.Compact(strides), tooLong)
}

// shortestBurst returns the fewest frames in a burst with which a stride ends in time, or all frames if none does.
func (t *train) shortestBurst(stride time.Duration) int {
	maxBursts := int(min(t.latestLastSend()/stride+1, time.Duration(t.frames)))
	burst := (t.frames + maxBursts - 1) / maxBursts
	for burst < t.frames && !t.allows(spacing{burst: burst, stride: stride}) {
		burst++
	}
	return burst
}

// longestBurst estimates how many frames fit between the other flows on every link, in bursts that are a stride apart.
func (t *train) longestBurst(rhythms linkRhythms, stride time.Duration) int {
	headway := t.headway(&t.full, &t.full)
	frames := time.Duration(t.frames)
	for i, link := range t.route {
		opens, shuts := t.window(&t.full, i, 0)
		room := rhythms.room(link, t.flow, stride) - (shuts - opens)
		if room < 0 {
			return 0
		}
		frames = min(frames, 1+room/headway)
	}
	return int(frames)
}

// evenSpacings returns the frames, singly and in two halves, spread over all and over half of the time that they have
// to spare. These serve where the other flows have long periods, but leave no long gap.
func (t *train) evenSpacings() []spacing {
	headway := t.headway(&t.full, &t.full)
	spare := t.latestLastSend() - t.earliestLastSend()

	var spacings []spacing
	for _, used := range []time.Duration{spare, spare / 2} {
		for _, burst := range []int{1, (t.frames + 1) / 2} {
			pauses := time.Duration((t.frames - 1) / burst)
			stride := time.Duration(burst)*headway + cyclic.Floor(used/pauses, tickOf(t.net))
			spacings = append(spacings, spacing{burst: burst, stride: stride})
		}
	}
	return spacings
}

// A rhythm sums up the flows on a link whose times repeat alike: so many periods in a span.
type rhythm struct {
	span    time.Duration
	periods int
	longest time.Duration // of the windows of single frames
	widest  topo.FlowID   // the flow that has this window
	busy    time.Duration // the sum of these windows, with one frame of each flow
}

// linkRhythms holds the rhythms of each link if every flow takes its best route, the shortest period first.
type linkRhythms [][]rhythm

// add takes in a flow on a route.
func (r linkRhythms) add(id topo.FlowID, t *train) {
	span, periods := t.flow.Repeat()
	for i, link := range t.route {
		own := rhythm{span: span, periods: periods}
		at, known := slices.BinarySearchFunc(r[link], own, byRhythmPeriod)
		if !known {
			r[link] = slices.Insert(r[link], at, own)
		}
		opens, shuts := t.window(&t.full, i, 0)
		shared := &r[link][at]
		shared.busy += shuts - opens
		if shuts-opens > shared.longest {
			shared.longest = shuts - opens
			shared.widest = id
		}
	}
}

func (r rhythm) period() time.Duration { return r.span / time.Duration(r.periods) }

func byRhythmPeriod(a, b rhythm) int {
	return cmp.Or(cmp.Compare(a.period(), b.period()), cmp.Compare(a.periods, b.periods), cmp.Compare(a.span, b.span))
}

// room estimates how long a window may be that a flow wants on a link once in every stride.
func (r linkRhythms) room(link topo.LinkID, flow *topo.Flow, stride time.Duration) time.Duration {
	span, periods := flow.Repeat()
	room := stride
	load := 0.0 // the share of the time that the rhythms so far take
	for _, other := range r[link] {
		// The two flows' frames meet in every phase that is a multiple of the step.
		phases, _ := cyclic.LCM(time.Duration(periods), time.Duration(other.periods), topo.MaxTime)
		step := cyclic.GCD(cyclic.GCD(span, other.span), stride) / phases
		load += float64(other.busy) / float64(other.period())
		room = min(room, step-max(other.longest, time.Duration(load*float64(step))))
	}
	return room
}
