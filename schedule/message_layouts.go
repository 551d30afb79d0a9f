package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// This file proposes how to space a message's frames. To a message, another flow's frames recur with the gcd of the two
// periods. Bursts that are a multiple of that apart all fall into the same gap between these frames, so they need only
// one gap that holds a burst. The proposals are guesses, on which no proof rests.

// A spacing cuts a message into bursts of frames that go back to back.
type spacing struct {
	burst  int           // the frames in each burst but the last
	stride time.Duration // from the start of one burst to that of the next; 0 if there is only one
	// inStep is for a flow with a frequency, whose periods begin out of step with the stride. Only the first frame of a
	// message is then sent as its period begins, and the others are put off to keep step with the first message.
	inStep bool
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
		resumes := begins
		if s.inStep {
			resumes = cyclic.Ceil(begins, s.stride)
		}
		sends[period*t.frames] = begins
		for frame := 1; frame < t.frames; frame++ {
			sends[period*t.frames+frame] = resumes + sends[frame]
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
	return s.burst > 0 && s.burst < t.frames && apart && t.lastSend(s)+s.maxDelay() <= t.spreadUntil()
}

// maxDelay bounds by how much a spacing puts off the frames of a later message.
func (s spacing) maxDelay() time.Duration {
	if s.inStep {
		return s.stride
	}
	return 0
}

// withBurst returns the spacing with bursts of another length.
func (s spacing) withBurst(frames int) spacing {
	s.burst = frames
	return s
}

// backToBack returns the spacing with a single burst.
func (t *train) backToBack() spacing { return spacing{burst: t.frames} }

// spacings returns the spacings to try on a route that the train can run on, the most promising first. mayVary allows
// those with which the messages of a frequency differ in latency.
func (t *train) spacings(rhythms linkRhythms, mayVary bool) []spacing {
	span, periods := t.flow.Repeat()
	var whole, inStep []spacing
	if t.longestBurst(rhythms, spacing{stride: span}) >= t.frames {
		whole = []spacing{t.backToBack()}
	}
	steady, unlikely := t.bursts(rhythms, false)
	if periods > 1 && mayVary {
		inStep, _ = t.bursts(rhythms, true)
	}

	// Steady bursts must be short, since each period has them in another phase. Messages then take long to pass.
	likely := slices.Concat(steady, inStep)
	if len(steady) > 0 && t.lastSend(steady[0])*time.Duration(rhythms.mostMessages(t.route)) > t.flow.Period {
		likely = slices.Concat(inStep, steady)
	}

	var spacings []spacing
	for _, s := range slices.Concat(whole, likely, t.evenSpacings(), []spacing{t.backToBack()}, unlikely) {
		if (s == t.backToBack() || t.allows(s)) && !slices.Contains(spacings, s) {
			spacings = append(spacings, s)
		}
	}
	return spacings
}

// bursts returns spacings for each stride. The likely ones should find room between the other flows. Of these, the
// longest bursts come first, which arrive the soonest, and then the shortest, which fit into the most gaps.
func (t *train) bursts(rhythms linkRhythms, inStep bool) (likely, unlikely []spacing) {
	var longest, shortest, between []spacing
	for _, stride := range t.strides(rhythms) {
		s := spacing{stride: stride, inStep: inStep}
		least := t.shortestBurst(s)
		most := min(t.longestBurst(rhythms, s), t.frames-1)
		for most > least && !t.allows(s.withBurst(most)) {
			most--
		}
		if most < least {
			unlikely = append(unlikely, s.withBurst(least))
			continue
		}
		// The estimate is for each link alone. Along a route small frames gain on large ones, which takes further room.
		longest = append(longest, s.withBurst(most), s.withBurst(max(most*3/4, least)))
		shortest = append(shortest, s.withBurst(least))
		for burst := most / 2; burst > least; burst /= 2 {
			between = append(between, s.withBurst(burst))
		}
	}
	return slices.Concat(longest, shortest, between), unlikely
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
	tooLong := func(stride time.Duration) bool { return stride > t.spreadUntil() }
	return slices.DeleteFunc(slices.Compact(strides), tooLong)
}

// shortestBurst returns the fewest frames in a burst with which a spacing ends in time, or all frames if none does.
func (t *train) shortestBurst(s spacing) int {
	maxBursts := int(min(t.spreadUntil()/s.stride+1, time.Duration(t.frames)))
	s.burst = (t.frames + maxBursts - 1) / maxBursts
	for s.burst < t.frames && !t.allows(s) {
		s.burst++
	}
	return s.burst
}

// longestBurst estimates how many frames fit between the other flows on every link, in each burst of a spacing.
func (t *train) longestBurst(rhythms linkRhythms, s spacing) int {
	span, periods := t.flow.Repeat()
	own := rhythm{span: span, periods: periods}
	if s.inStep {
		own.periods = 1
	}
	headway := t.headway(&t.full, &t.full)
	frames := time.Duration(t.frames)
	for i, link := range t.route {
		opens, shuts := t.window(&t.full, i, 0)
		room := rhythms.room(link, own, s.stride) - (shuts - opens)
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
	spare := t.spreadUntil() - t.earliestLastSend()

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

// spreadUntil returns by when a spacing sends the last frame. It keeps the margin clear of the deadline, so that a
// listener whose clock is ahead raises no alarm.
func (t *train) spreadUntil() time.Duration {
	clearOfDeadline := t.flow.Deadline - t.last.latency - t.net.Margin
	return max(min(t.latestLastSend(), clearOfDeadline), t.earliestLastSend())
}
