package stada

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

// classID is an index into intent.classes.
type classID int

const unlisted classID = -1

// A class is the frames that may use the same slots.
type class struct {
	name string
	// open is when they may be sent, in order. The last may run beyond the cycle's end.
	open []opening
	// kind is that of those slots, or infer.NoKind if they differ: then the frames do not tell which slot is running.
	kind infer.Kind
}

type opening struct{ from, to time.Duration }

type rule struct {
	capture.Selector
	slots []int
	class classID
}

// An entry is a slot, joined with those next to it that take the same traffic.
type entry struct {
	name, label    string // the label tells it from others of its name
	kind           infer.Kind
	start, length  time.Duration
	guard, planned bool // whether no traffic is meant for it, and whether a flow is
}

// intent is a table, made ready for checking frames.
type intent struct {
	slots.Table
	cycle   time.Duration
	rules   []rule // the narrowest first
	classes []class
	entries []entry
	// wraps says that the last entry runs on through the table's first slots, which have this name.
	wraps    bool
	headName string
}

func newIntent(table slots.Table) *intent {
	in := &intent{Table: table, cycle: table.Cycle()}
	ruleOf := map[string]int{}
	for i, slot := range table.Slots {
		for _, written := range slot.Traffic {
			if _, known := ruleOf[written]; !known {
				ruleOf[written] = in.ruleFor(written)
			}
			if r := &in.rules[ruleOf[written]]; len(r.slots) == 0 || r.slots[len(r.slots)-1] != i {
				r.slots = append(r.slots, i)
			}
		}
	}
	kinds, guards := in.kindsOfSlots()
	for i, r := range in.rules {
		if first := slices.IndexFunc(in.rules, func(other rule) bool { return slices.Equal(other.slots, r.slots) }); first < i {
			in.rules[i].class = in.rules[first].class
		} else {
			in.rules[i].class, in.classes = classID(len(in.classes)), append(in.classes, in.classOf(r.slots, kinds))
		}
	}
	slices.SortStableFunc(in.rules, func(a, b rule) int { return b.Narrowness() - a.Narrowness() })
	in.joinSlots(kinds, guards)
	return in
}

func (in *intent) ruleFor(written string) int {
	selector, _ := capture.ParseSelector(written) // the table is valid
	at := slices.IndexFunc(in.rules, func(r rule) bool { return r.Selector == selector })
	if at < 0 {
		at, in.rules = len(in.rules), append(in.rules, rule{Selector: selector})
	}
	return at
}

// kindsOfSlots numbers the sets of traffic that slots take. A guard takes only what every slot does.
func (in *intent) kindsOfSlots() (kinds []infer.Kind, guards []bool) {
	takes, numbers := make([]string, len(in.Slots)), map[string]infer.Kind{}
	for id, r := range in.rules {
		for _, slot := range r.slots {
			if len(r.slots) < len(in.Slots) {
				takes[slot] += fmt.Sprint(id, " ")
			}
		}
	}
	for _, set := range takes {
		if _, known := numbers[set]; !known {
			numbers[set] = infer.Kind(len(numbers))
		}
		kinds, guards = append(kinds, numbers[set]), append(guards, set == "")
	}
	return kinds, guards
}

func (in *intent) classOf(allowed []int, kinds []infer.Kind) class {
	const mostNames = 3
	c, names, start := class{kind: kinds[allowed[0]]}, []string{}, time.Duration(0)
	for i, slot := range in.Slots {
		if _, may := slices.BinarySearch(allowed, i); may {
			if last := len(c.open) - 1; last >= 0 && c.open[last].to == start {
				c.open[last].to += slot.Length
			} else {
				c.open = append(c.open, opening{start, start + slot.Length})
			}
			if len(names) <= mostNames && !slices.Contains(names, slot.Name) {
				names = append(names, slot.Name)
			}
			if kinds[i] != c.kind {
				c.kind = infer.NoKind
			}
		}
		start += slot.Length
	}
	if last := len(c.open) - 1; last > 0 && c.open[0].from == 0 && c.open[last].to == in.cycle {
		c.open[last].to += c.open[0].to
		c.open = c.open[1:]
	}
	if len(names) > mostNames {
		names[mostNames] = "…"
	}
	c.name = strings.Join(names, " or ")
	if len(allowed) == len(in.Slots) && len(names) > 1 {
		c.name = "any slot"
	}
	return c
}

func (in *intent) joinSlots(kinds []infer.Kind, guards []bool) {
	named, start := map[string]int{}, time.Duration(0)
	for _, slot := range in.Slots {
		named[slot.Name]++
	}
	for i, slot := range in.Slots {
		if last := len(in.entries) - 1; last >= 0 && in.entries[last].kind == kinds[i] {
			in.entries[last].length += slot.Length
			if slot.Name != in.Slots[i-1].Name {
				in.entries[last].name += "+" + slot.Name
				in.entries[last].label += "+" + slot.Name
			}
		} else {
			label := slot.Name
			if named[label] > 1 {
				label = fmt.Sprintf("entry %d (%s)", i, label)
			}
			in.entries = append(in.entries, entry{slot.Name, label, kinds[i], start, slot.Length, guards[i], false})
		}
		last := &in.entries[len(in.entries)-1]
		last.planned, start = last.planned || slot.Planned, start+slot.Length
	}
	if last := len(in.entries) - 1; last > 0 && in.entries[0].kind == in.entries[last].kind {
		in.entries[last].length += in.entries[0].length
		in.wraps, in.headName, in.entries = true, in.entries[0].name, in.entries[1:]
	}
}

func (in *intent) classify(header capture.Header) classID {
	for _, r := range in.rules {
		if r.Picks(header) {
			return r.class
		}
	}
	return unlisted
}

// outside returns how far from any of the class's slots a frame starts, and by how much it ends after the nearest.
func (c *class) outside(phase, length, cycle, slack time.Duration) (starts, ends time.Duration) {
	if c.open[0].to-c.open[0].from == cycle {
		return 0, 0
	}
	next, _ := slices.BinarySearchFunc(c.open, phase+1, func(o opening, t time.Duration) int { return int(o.from - t) })
	before, after := c.open[(next+len(c.open)-1)%len(c.open)], c.open[next%len(c.open)]
	if next == 0 {
		before.to -= cycle
	} else if next == len(c.open) {
		after = opening{after.from + cycle, after.to + cycle}
	}
	early, late := after.from-phase, max(phase-before.to, 0)
	if early < late || early <= slack && phase+length > before.to {
		return early, phase + length - after.to
	}
	return late, phase + length - before.to
}
