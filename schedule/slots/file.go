package slots

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/topo"
)

// Load reads a table from a TOML file.
//
// A slot that names no queues opens those of the priorities in its traffic. Other traffic gets the highest queue that is
// free, but best effort gets all that are left over.
func Load(path string) (Table, error) {
	file, err := text.Read(path)
	if err != nil {
		return Table{}, err
	}
	root, err := tomlfile.Parse(file, nil)
	if err != nil {
		return Table{}, err
	}
	if root.Get("links").Content != nil || root.Get("flows").Content != nil {
		return Table{}, file.Errorf(0, "this is a scenario, not a slot table; schedule makes a plan of it")
	}
	root.Allow("base_time_ns", "rate", "interface", "slot")
	table := Table{BaseTime: time.Duration(root.Get("base_time_ns").Integer(0)), Rate: tomlfile.Rate(root.Get("rate"), topo.Gbps)}
	table.Interface = root.Get("interface").Name("")
	items := root.Get("slot").Items()
	for i, item := range items {
		table.Slots = append(table.Slots, readSlot(item, i))
	}
	if slot, key, err := table.firstFlaw(); err != nil && slot < 0 {
		root.Get(key).Fail(err)
	} else if err != nil {
		items[slot].Get(key).Fail(err)
	}
	if root.Err() != nil {
		return Table{}, root.Err()
	}
	table.assignQueues(func(slot int) bool { return items[slot].Get("queues").Content == nil })
	return table, nil
}

func readSlot(item tomlfile.Value, index int) Slot {
	item.Allow("name", "length", "traffic", "queues")
	slot := Slot{Name: item.Get("name").Name(fmt.Sprint("slot ", index+1)), Length: item.Get("length").Required().Duration(0)}
	for _, traffic := range item.Get("traffic").Required().Items() {
		slot.Traffic = append(slot.Traffic, traffic.Name(""))
	}
	for _, given := range item.Get("queues").Items() {
		if queue := given.Integer(0); queue < 0 || queue >= topo.Queues {
			given.Fail(errors.New("a queue is from 0 to 7"))
		} else {
			slot.Gates |= topo.Queue(queue).Gate()
		}
	}
	return slot
}

// A trafficClass is the selectors that stand in the same slots.
type trafficClass struct {
	slots      []int
	gates      topo.Gates
	bestEffort bool
}

func (t Table) classes() (classes []trafficClass) {
	var selectors []capture.Selector
	slotsOf, parsed := map[capture.Selector][]int{}, map[string]capture.Selector{}
	for i, slot := range t.Slots {
		for _, written := range slot.Traffic {
			selector, known := parsed[written]
			if !known {
				selector, _ = capture.ParseSelector(written) // the table is valid
			}
			parsed[written] = selector
			if slotsOf[selector] == nil {
				selectors = append(selectors, selector)
			}
			slotsOf[selector] = slices.Compact(append(slotsOf[selector], i))
		}
	}
	for _, selector := range selectors {
		at := slices.IndexFunc(classes, func(c trafficClass) bool { return slices.Equal(c.slots, slotsOf[selector]) })
		if at < 0 {
			at, classes = len(classes), append(classes, trafficClass{slots: slotsOf[selector]})
		}
		if priority, given := selector.Priority(); given {
			classes[at].gates |= topo.Queue(priority).Gate()
		}
		classes[at].bestEffort = classes[at].bestEffort || selector.IsBestEffort()
	}
	return classes
}

// assignQueues leaves classes beyond the eighth without a queue, which only an export minds.
func (t Table) assignQueues(needsSome func(slot int) bool) {
	classes, free := t.classes(), ^topo.Gates(0)
	for _, slot := range t.Slots {
		free &^= slot.Gates
	}
	for _, class := range classes {
		free &^= class.gates
	}
	bestEffort := slices.IndexFunc(classes, func(c trafficClass) bool { return c.bestEffort })
	for i := range classes {
		for queue := topo.DefaultQueue; queue < topo.Queues && classes[i].gates == 0 && i != bestEffort; queue-- {
			if free.Open(queue) && slices.ContainsFunc(classes[i].slots, needsSome) {
				classes[i].gates, free = queue.Gate(), free&^queue.Gate()
			}
		}
	}
	if bestEffort >= 0 {
		classes[bestEffort].gates |= free
	}
	for _, class := range classes {
		for _, slot := range class.slots {
			if needsSome(slot) {
				t.Slots[slot].Gates |= class.gates
			}
		}
	}
}
