package stada

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

// classID is an index into the classes of an intended list.
type classID int

// unlisted is the class of frames that no slot lists.
const unlisted classID = -1

// A class is the frames that may use the same slots.
type class struct {
	name string
	// windows holds, in order, the times in the cycle in which they may be sent. The last may run beyond the
	// cycle's end.
	windows []window
	// kind is that of their slots. It is infer.NoKind if the slots differ: then a frame does not tell which is running.
	kind infer.Kind
}

// A window is a time in the cycle, which includes from and not to.
type window struct{ from, to time.Duration }

func (w window) length() time.Duration { return w.to - w.from }

// newClass returns the class of the frames that some slots of a table allow. allowed holds the indexes of those slots
// in order, and kinds the kind of every slot.
func newClass(table slots.Table, allowed []int, kinds []infer.Kind) class {
	c := class{name: className(table, allowed), windows: windowsOf(table, allowed), kind: kinds[allowed[0]]}
	if slices.ContainsFunc(allowed, func(slot int) bool { return kinds[slot] != c.kind }) {
		c.kind = infer.NoKind
	}
	return c
}

// className returns the first few names of some slots, such as "sync or rest".
func className(table slots.Table, allowed []int) string {
	const maxNames = 3

	var names []string
	for _, i := range allowed {
		name := table.Slots[i].Name
		if slices.Contains(names, name) {
			continue
		}
		if len(names) == maxNames {
			names = append(names, "…")
			break
		}
		names = append(names, name)
	}

	if len(allowed) == len(table.Slots) && len(names) > 1 {
		return "any slot"
	}
	return strings.Join(names, " or ")
}

// windowsOf returns the times of some slots, with those joined that touch, across the cycle's end too.
func windowsOf(table slots.Table, allowed []int) []window {
	var windows []window
	var end time.Duration
	for i, slot := range table.Slots {
		start := end
		end += slot.Length
		if _, isAllowed := slices.BinarySearch(allowed, i); !isAllowed {
			continue
		}
		last := len(windows) - 1
		if last >= 0 && windows[last].to == start {
			windows[last].to = end
		} else {
			windows = append(windows, window{from: start, to: end})
		}
	}

	last := len(windows) - 1
	if last > 0 && windows[0].from == 0 && windows[last].to == end {
		windows[last].to += windows[0].to
		return windows[1:]
	}
	return windows
}

// medianWindow returns the median length of the class's windows.
func (c *class) medianWindow() time.Duration {
	byLength := slices.Clone(c.windows)
	slices.SortFunc(byLength, func(a, b window) int { return cmp.Compare(a.length(), b.length()) })
	return byLength[len(byLength)/2].length()
}

// distanceOutside returns how far from a window a frame starts, which is 0 within one, and how long after that window it
// ends, which is negative if it ends in time. The window is the nearest, or the one that the frame fits best of those
// that it starts within the slack of.
func (c *class) distanceOutside(phase, length, cycle, slack time.Duration) (starts, ends time.Duration) {
	if c.windows[0].length() == cycle {
		return 0, 0
	}
	distanceFrom := func(w window) (starts, ends time.Duration) {
		return max(w.from-phase, phase-w.to, 0), phase + length - w.to
	}

	next, _ := slices.BinarySearchFunc(c.windows, phase+1, func(w window, t time.Duration) int {
		return cmp.Compare(w.from, t)
	})
	starts, ends = distanceFrom(c.windowAt(next-1, cycle))
	for i := next; i < next+len(c.windows) && (starts > 0 || ends > 0); i++ {
		early, beyond := distanceFrom(c.windowAt(i, cycle))
		isNearer := early < starts && starts > slack
		fitsBetter := early <= slack && max(early, beyond) < max(starts, ends)
		if isNearer || fitsBetter {
			starts, ends = early, beyond
		}
		if early > slack {
			break
		}
	}
	return starts, ends
}

// windowAt returns a window by an index that runs on into the cycles before and after.
func (c *class) windowAt(i int, cycle time.Duration) window {
	var moved time.Duration
	switch count := len(c.windows); {
	case i < 0:
		i, moved = i+count, -cycle
	case i >= count:
		i, moved = i-count, cycle
	}
	return window{from: c.windows[i].from + moved, to: c.windows[i].to + moved}
}
