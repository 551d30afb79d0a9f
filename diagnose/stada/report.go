package stada

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Report is what a capture shows.
type Report struct {
	Status Status
	// Differences says how the port departs from its table. It is empty unless the status is [Deviates].
	Differences []Difference
	// Doubts says what the capture cannot tell, and why.
	Doubts []string
	// Slots is the list that the port runs, in order from the base time. It is empty if none can be told.
	Slots []Slot
	// Cycle is the cycle of that list.
	Cycle Estimate

	// Frames counts all frames.
	Frames int64
	// Incoming counts the frames that came in at the port. They are not judged.
	Incoming int64
	// Unlisted counts the frames that no slot lists. They are not judged.
	Unlisted int64
	// First is the earliest timestamp, counted from 1970.
	First time.Duration
	// Duration is the time from the earliest timestamp to the latest.
	Duration time.Duration
	// Resolution is the step in which the timestamps count.
	Resolution time.Duration
	// Classes holds every class of the table, also those without frames.
	Classes []Class
	// Streams holds the first thousand streams, the busiest first.
	Streams []Stream
	// Warnings are about the file: that it is cut off, or holds packets that were passed over.
	Warnings []string
}

// Status is whether a port runs its list.
type Status string

// The verdicts.
const (
	// Conforms means that no frame is outside its slots, and none shows another list.
	Conforms Status = "conforms"
	// Deviates means that there is a [Difference].
	Deviates Status = "deviates"
	// Inconclusive means that the capture cannot tell. The doubts say why.
	Inconclusive Status = "inconclusive"
)

// Slot is an entry of the list that a port runs.
type Slot struct {
	// Name is that of the intended slot, or [Idle].
	Name string
	// Start counts from the base time. That of the first slot may lie just before it.
	Start  Estimate
	Length Estimate
	// Intended is the length that the slot should have, or 0 if it should not be there.
	Intended time.Duration
}

// Idle is the name of a stretch in which all traffic is shut out, and for which the table has no slot.
const Idle = "(idle)"

// Change is a way in which a port can differ from its table.
type Change string

// The changes.
const (
	// OtherCycle means that the list repeats after another time.
	OtherCycle Change = "cycle"
	// OtherOrder means that the slots come in another order.
	OtherOrder Change = "order"
	// Shifted means that the whole list runs early or late against the base time.
	Shifted Change = "shift"
	// Shorter means that a slot lasts less than intended.
	Shorter Change = "short"
	// Longer means that a slot lasts more than intended.
	Longer Change = "long"
	// Missing means that a slot of the table is not found.
	Missing Change = "missing"
	// Extra means that a slot is found which the table does not have.
	Extra Change = "extra"
	// Misplaced means that frames start outside their slots, and no other list accounts for them.
	Misplaced Change = "misplaced"
	// Overrun means that frames start in their slots, but end after them.
	Overrun Change = "overrun"
	// Vanished means that a flow which a plan has at the port has no frame.
	Vanished Change = "vanished"
)

// Difference is one change that was found.
type Difference struct {
	Change Change
	// Slot is the name of the slot that has changed. It is empty for a change of the whole list, or of a flow.
	Slot string
	// Flow is the name of the flow that has [Vanished], and otherwise empty.
	Flow string
	// Message says it in words, with the figures.
	Message string
}

// Class is the frames that may use the same slots.
type Class struct {
	// Name is that of its slots.
	Name   string
	Frames int64
	// Misplaced counts the frames that start outside those slots.
	Misplaced int64
	// Overruns counts the frames that start in a slot and end outside it.
	Overruns int64
	// FirstMisplaced is the number in the file of the first misplaced packet, from 1, or 0 if there is none.
	FirstMisplaced int64
	// Mean, Deviation, Min and Max are taken of the time into the intended cycle at which the frames start.
	Mean, Deviation, Min, Max time.Duration
	// Sample is when some of the frames start, counted from the base time.
	Sample []time.Duration
}

// Stream is the frames that have the same addresses, tag, protocol and type of message.
type Stream struct {
	// From and To are MAC addresses.
	From, To string
	// Protocol names the protocol and the type of message, such as "ptp Sync".
	Protocol string
	// EtherType is the one that follows the addresses, so it is that of the tag if the frames are Tagged. It is 0 where
	// a length follows them.
	EtherType uint16
	// Tagged says that the frames have a VLAN tag, which holds Priority and VLAN.
	Tagged   bool
	Priority topo.Queue
	VLAN     int
	// Class is the name of the frames' class, or empty if no slot lists them or they are not judged.
	Class  string
	Frames int64
	// Largest is the size of the largest frame.
	Largest topo.Bytes
	// Period is the median time between two frames, taken of a sample if they are over a thousand. It is 0 for
	// one frame.
	Period time.Duration
	// MinGap and MaxGap are the least and the greatest time between two frames.
	MinGap, MaxGap time.Duration
}
