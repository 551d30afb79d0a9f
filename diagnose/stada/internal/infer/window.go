package infer

import (
	"math"
	"slices"
)

// A window is what frames show of one opening of their gate.
type window struct {
	kind   Kind
	frames int
	// first is when the earliest starts, and last when the latest ends.
	first, last Time
	// span is the stretch of the capture from which they come.
	span Time
	// free says that they arrive at any time. So the gate shuts within reach of last, and likely at spacing after it.
	free           bool
	spacing, reach Time
	// held says that many of them wait for the gate, which therefore opens at first. They do so over heldSpan.
	held     bool
	heldSpan Time
	// sure says that they are enough to contradict a list which none of them breaks.
	sure bool
	// crowded says that most of them wait for each other, as when the gate cuts a backlog short.
	crowded bool
}

// rare is the logarithm of how seldom a bound may fail: about once in 20,000 times.
const rare = 10

// after returns the window that follows, in the next cycle if need be.
func after(windows []window, i int, cycle Time) window {
	next := windows[(i+1)%len(windows)]
	if i+1 == len(windows) {
		next.first, next.last = next.first+cycle, next.last+cycle
	}
	return next
}

// windowsOf splits the runs at gaps that traffic which arrives at any time would not leave. Other traffic is split at
// every gap, if a slot without frames may lie there and the intended list can tell where.
func (q *inquiry) windowsOf(c cut) (windows []window) {
	finely := c.cycle == q.Cycle && slices.ContainsFunc(q.Intended, func(e Entry) bool { return q.counts[e.Kind] == 0 })
	for _, r := range c.runs {
		n := float64(q.leaders[r[0].Kind])
		for _, piece := range r.split(Time((math.Log(n)+rare)/n)*c.cycle + q.Guard + 2*q.Slack) {
			if w := q.windowOf(piece, c.cycle); w.free || !finely {
				windows = append(windows, w)
				continue
			}
			for _, cluster := range piece.split(2 * q.Slack) {
				windows = append(windows, q.windowOf(cluster, c.cycle))
			}
		}
	}
	return windows
}

func (r run) split(widest Time) (pieces []run) {
	from, reached := 0, r[0].end()
	for i, frame := range r {
		if frame.phase-reached > widest {
			pieces, from = append(pieces, r[from:i]), i
		}
		reached = max(reached, frame.end())
	}
	return append(pieces, r[from:])
}

type extent struct {
	count       int
	first, last Time
}

func (e *extent) add(t Time) {
	if e.count++; e.count == 1 {
		e.first, e.last = t, t
	}
	e.first, e.last = min(e.first, t), max(e.last, t)
}

func (q *inquiry) windowOf(r run, cycle Time) window {
	const fewHeld, fewFree, manyFree, backlog, nearlyAll = 3, 3, 8, 4, 0.8
	w := window{kind: r[0].Kind, frames: len(r), first: r[0].phase}
	var all, waiting extent
	var unhindered []Time // the ends of the frames that waited for nothing
	for _, frame := range r {
		all.add(frame.At)
		w.last = max(w.last, frame.end())
		if frame.phase <= w.first+2*q.Slack {
			waiting.add(frame.At)
		} else if !frame.Follows {
			unhindered = append(unhindered, frame.end())
		}
	}
	w.span, w.heldSpan = max(all.last-all.first, cycle), max(waiting.last-waiting.first, cycle)
	w.crowded = len(r) > backlog*(waiting.count+len(unhindered))
	slices.Sort(unhindered)
	if w.free = len(unhindered) >= fewFree && q.arriveAtAnyTime(r, unhindered, w, cycle); w.free {
		w.spacing = max(cycle/Time(q.leaders[w.kind]), (w.last-w.first)/Time(len(r)))
		// So many arrivals would seldom all keep to so small a part of a longer window.
		beyond := (w.last - w.first) * Time(math.Expm1(rare/float64(len(unhindered))))
		w.reach, w.sure = max((rare+2)*w.spacing, beyond)+q.Guard, len(unhindered) >= manyFree
		// Without a gate so many would not start in so short a time.
		w.held = waiting.count >= fewHeld+int(2*2*q.Slack/w.spacing)+int(4*math.Sqrt(float64(2*q.Slack/w.spacing)))
	} else if w.crowded && w.last-w.first > nearlyAll*cycle && waiting.count >= fewHeld { // no burst is that long: it is a backlog
		w.free, w.held, w.sure, w.spacing, w.reach = true, true, true, r[len(r)-1].Length/2, q.Guard
	}
	return w
}

// arriveAtAnyTime tests that: so many of a kind's frames pass without waiting as the window's share of the cycle would
// let, and they are spread over its later half as by chance. A talker that keeps step with the cycle fails it, jitter or not.
func (q *inquiry) arriveAtAnyTime(r run, unhindered []Time, w window, cycle Time) bool {
	const leastUnhindered = 0.15
	from := w.first + r[0].Length
	middle, rate := (from+w.last)/2, float64(q.counts[w.kind])/float64(cycle)
	expected := rate * float64(w.last-from)
	late, _ := slices.BinarySearch(unhindered, middle)
	tail := append([]Time{middle}, unhindered[late:]...)
	inTail := 0
	for _, frame := range r {
		if frame.end() >= middle {
			inTail++
		}
	}
	if float64(len(unhindered)) > 1.5*expected+4*math.Sqrt(expected)+3 || float64(inTail) < expected/3-3*math.Sqrt(expected/2) ||
		float64(len(tail)) < leastUnhindered*float64(inTail) {
		return false
	}
	widest := Time((math.Log(float64(len(tail)))+rare)/float64(len(tail)))*(w.last-middle) + 2*q.Slack
	for i := 1; i < len(tail); i++ {
		if tail[i]-tail[i-1] > widest {
			return false
		}
	}
	return true
}

// opens returns when the gate opens, which is no sooner than a time.
func (w window) opens(soonest, slack Time) Range {
	if w.held {
		soonest = w.first
	}
	return Range{w.first, min(soonest, w.first) - slack, w.first + slack}
}

// shuts returns when the gate shuts, which is no later than a time.
func (w window) shuts(latest, slack Time) Range {
	if w.free {
		latest = min(latest, w.last+w.reach)
	}
	return Range{min(w.last+w.spacing, latest), min(w.last, latest) - slack, latest + slack}
}

// edge returns when one window gives way to the next.
func (q *inquiry) edge(a, b window) Range {
	shuts, opens := a.shuts(b.first, q.Slack), b.opens(a.last, q.Slack)
	if b.held {
		return opens
	}
	return shuts
}

// isIdleBetween reports whether the frames prove a stretch in which both windows are shut.
func (q *inquiry) isIdleBetween(a, b window) bool {
	shutsSooner := a.free && a.last+a.reach+2*q.Slack < b.first
	if a.kind == b.kind {
		return shutsSooner || b.held
	}
	return shutsSooner && b.held
}

func (q *inquiry) idleStretches(c cut) (count int) {
	windows := q.windowsOf(c)
	for i, a := range windows {
		if b := after(windows, i, c.cycle); q.isIdleBetween(a, b) {
			count++
			if a.kind == b.kind {
				count++
			}
		}
	}
	return count
}
