package stada

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

// An intendedList is a slot table, made ready for checking frames and for comparing with the list that is found.
type intendedList struct {
	table slots.Table
	cycle time.Duration
	// plan is nil unless the table is that of a plan's port.
	plan *plannedPort
	// rules sorts frames into classes. The narrowest rule comes first.
	rules   []rule
	classes []class
	// entries is the table's slots, with neighbours joined that take the same traffic.
	entries []entry
	// wraps says that the last entry runs on through the table's first slots, which are then no entry of their own.
	wraps bool
	// wrappedName is the name of those first slots.
	wrappedName string
}

// A rule is one selector of traffic, with the slots that list it.
type rule struct {
	capture.Selector
	// slots holds indexes into the table, in order.
	slots []int
	class classID
}

// An entry is a slot, joined with those next to it that take the same traffic. No frame could show an edge
// between them.
type entry struct {
	name string
	// label is the name, with the slot's number if others have that name too.
	label         string
	kind          infer.Kind
	start, length time.Duration
	// guard says that no traffic is meant for the entry in particular.
	guard bool
	// planned says that a flow sends in the entry in every cycle.
	planned bool
}

// newIntendedList prepares a table, which must be valid.
func newIntendedList(table slots.Table) *intendedList {
	list := &intendedList{table: table, cycle: table.Cycle(), rules: rulesOf(table)}
	if table.Origin != nil {
		list.plan = newPlannedPort(*table.Origin)
	}
	kinds, guards := list.kindsOfSlots()
	list.addClasses(kinds)
	list.addEntries(kinds, guards)
	slices.SortStableFunc(list.rules, func(a, b rule) int { return b.Narrowness() - a.Narrowness() })
	return list
}

// rulesOf returns a rule for each selector that a table has, in the order in which they first appear.
func rulesOf(table slots.Table) []rule {
	var rules []rule
	indexOf := map[string]int{} // by the selector's text, of which a long table has few
	for i, slot := range table.Slots {
		for _, written := range slot.Traffic {
			at, known := indexOf[written]
			if !known {
				selector, _ := capture.ParseSelector(written) // the table is valid
				at = slices.IndexFunc(rules, func(r rule) bool { return r.Selector == selector })
				if at < 0 {
					at = len(rules)
					rules = append(rules, rule{Selector: selector})
				}
				indexOf[written] = at
			}

			r := &rules[at]
			if len(r.slots) == 0 || r.slots[len(r.slots)-1] != i {
				r.slots = append(r.slots, i)
			}
		}
	}
	return rules
}

// kindsOfSlots numbers the sets of traffic that slots take. It returns each slot's number, and whether the slot is a
// guard band: one that takes only the traffic that every slot does.
func (l *intendedList) kindsOfSlots() (kinds []infer.Kind, guards []bool) {
	ruleSets := make([]string, len(l.table.Slots)) // by slot: the numbers of its rules, as a key
	for id, r := range l.rules {
		if len(r.slots) == len(l.table.Slots) {
			continue
		}
		for _, slot := range r.slots {
			ruleSets[slot] += fmt.Sprint(id, " ")
		}
	}

	kindOf := map[string]infer.Kind{}
	for _, set := range ruleSets {
		kind, known := kindOf[set]
		if !known {
			kind = infer.Kind(len(kindOf))
			kindOf[set] = kind
		}
		kinds = append(kinds, kind)
		guards = append(guards, set == "")
	}
	return kinds, guards
}

// addClasses gives each rule a class. Rules that are listed by the same slots share one.
func (l *intendedList) addClasses(kinds []infer.Kind) {
	for i := range l.rules {
		r := &l.rules[i]
		twin := slices.IndexFunc(l.rules[:i], func(other rule) bool { return slices.Equal(other.slots, r.slots) })
		if twin >= 0 {
			r.class = l.rules[twin].class
			continue
		}
		r.class = classID(len(l.classes))
		l.classes = append(l.classes, newClass(l.table, r.slots, kinds))
	}
}

// addEntries joins neighbouring slots of one kind into entries, across the cycle's end too.
func (l *intendedList) addEntries(kinds []infer.Kind, guards []bool) {
	slotsNamed := map[string]int{}
	for _, slot := range l.table.Slots {
		slotsNamed[slot.Name]++
	}

	var start time.Duration
	for i, slot := range l.table.Slots {
		if i == 0 || kinds[i] != kinds[i-1] {
			label := slot.Name
			if slotsNamed[slot.Name] > 1 {
				label = fmt.Sprintf("entry %d (%s)", i, slot.Name)
			}
			l.entries = append(l.entries, entry{
				name:  slot.Name,
				label: label,
				kind:  kinds[i],
				start: start,
				guard: guards[i],
			})
		} else if slot.Name != l.table.Slots[i-1].Name {
			joined := &l.entries[len(l.entries)-1]
			joined.name += "+" + slot.Name
			joined.label += "+" + slot.Name
		}

		current := &l.entries[len(l.entries)-1]
		current.length += slot.Length
		current.planned = current.planned || slot.Planned
		start += slot.Length
	}

	first, last := l.entries[0], &l.entries[len(l.entries)-1]
	if len(l.entries) > 1 && first.kind == last.kind {
		last.length += first.length
		l.wraps = true
		l.wrappedName = first.name
		l.entries = l.entries[1:]
	}
}

// classify returns the class of the narrowest rule that picks a frame, or unlisted.
func (l *intendedList) classify(header capture.Header) classID {
	if l.isDevicesOwn(header) {
		return unlisted
	}
	for _, r := range l.rules {
		if r.Picks(header) {
			return r.class
		}
	}
	return unlisted
}

// isDevicesOwn reports whether a plan cannot know the queue of a frame, as with the spanning tree's. The table itself
// has rules for PTP and LLDP.
func (l *intendedList) isDevicesOwn(header capture.Header) bool {
	hasRule := header.IsPTP() || header.Type == capture.LLDP
	return l.plan != nil && header.To.IsLinkLocal() && !header.Tagged() && !hasRule
}

// classifyCut returns each class that a frame may be of whose headers are cut short. unlisted may be among them.
func (l *intendedList) classifyCut(header capture.Header) []classID {
	var classes []classID
	add := func(id classID) {
		if !slices.Contains(classes, id) {
			classes = append(classes, id)
		}
	}
	for _, r := range l.rules {
		picks, isSure := r.MayPick(header)
		if picks {
			add(r.class)
		}
		if picks && isSure {
			return classes
		}
	}
	add(unlisted)
	return classes
}

// fits reports whether a frame of a class lies in one of its slots, give or take the slack. An unlisted one always does.
func (l *intendedList) fits(id classID, start, length, slack time.Duration) bool {
	if id == unlisted {
		return true
	}
	phase := cyclic.Mod(start-l.table.BaseTime, l.cycle)
	starts, ends := l.classes[id].distanceOutside(phase, length, l.cycle, slack)
	return max(starts, ends) <= slack
}
