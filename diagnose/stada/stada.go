// Package stada sets a capture of one port beside the gate list that the port should run. It checks each frame, as the
// Scheduled Traffic Anomaly Detection Algorithm of Ferfers, Schriegel and Jasperneite does, and infers from many cycles
// the list that the port really runs.
package stada

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

// DefaultTolerance is how far off a timestamp may be, beyond the step in which the capture counts.
const DefaultTolerance = 500 * time.Nanosecond

// Options describe how a capture was made.
type Options struct {
	// Delay is how much later than a frame's first bit left the port its timestamp reads.
	Delay time.Duration
	// Tolerance, unless zero, replaces [DefaultTolerance].
	Tolerance time.Duration
	// Interface, unless nil, is the one to read of a file that has several. Otherwise it is that of the first packet.
	Interface *int
}

// Status is whether a port runs its list.
type Status string

// The verdicts.
const (
	Conforms Status = "conforms"
	Deviates Status = "deviates"
	// Inconclusive: the traffic is too thin or the timestamps too coarse to tell.
	Inconclusive Status = "inconclusive"
)

// Estimate is a time that the capture puts between Low and High.
type Estimate struct{ Value, Low, High time.Duration }

// Uncertainty returns how far the truth can be from the value.
func (e Estimate) Uncertainty() time.Duration { return max(e.Value-e.Low, e.High-e.Value) }

// Slot is an entry of the list that a port runs.
type Slot struct {
	// Name is that of the intended slot. A stretch in which all traffic is shut out, and for which the table has no slot, is [Idle].
	Name string
	// Start counts from the base time. The first may lie just before it.
	Start, Length Estimate
	// Intended is the length that the slot should have, or 0 if it should not be there.
	Intended time.Duration
}

// Idle is the name of a slot that carries nothing and is not in the table.
const Idle = "(idle)"

// Change is a way in which a port can differ from its table.
type Change string

// The changes.
const (
	OtherCycle Change = "cycle"
	OtherOrder Change = "order"
	Shifted    Change = "shift"
	Shorter    Change = "short"
	Longer     Change = "long"
	Missing    Change = "missing"
	Extra      Change = "extra"
	// Misplaced frames start outside their slots, and no other list accounts for them.
	Misplaced Change = "misplaced"
	// Overrun: frames start in their slots, but end after them.
	Overrun Change = "overrun"
)

// Difference is one change. Slot is empty unless it is of a single one.
type Difference struct {
	Change        Change
	Slot, Message string
}

// Class is the frames that may use the same slots.
type Class struct {
	// Name is that of its slots.
	Name string
	// Misplaced counts the frames that start outside them, and Overruns those that only end outside.
	Frames, Misplaced, Overruns int64
	// FirstMisplaced is the number of that packet in the file, from 1, or 0 if there is none.
	FirstMisplaced int64
	// These are of the time into the intended cycle at which the frames start.
	Mean, Deviation, Min, Max time.Duration
	// Sample is when some of the frames start, from the base time.
	Sample []time.Duration
}

// Stream is the frames that have the same addresses, tag, protocol and type of message.
type Stream struct {
	From, To, Protocol string
	// EtherType follows the addresses, so it is that of the tag if they are Tagged. It is 0 where a length does.
	EtherType uint16
	Tagged    bool
	Priority  topo.Queue
	VLAN      int
	// Class is empty if no slot lists the frames.
	Class   string
	Frames  int64
	Largest topo.Bytes
	// Period is the median time between two frames, taken of a sample if they are over a thousand. It is 0 for one frame.
	Period, MinGap, MaxGap time.Duration
}

// Report is what a capture shows.
type Report struct {
	Status      Status
	Differences []Difference
	// Doubts says what the capture cannot tell, and why.
	Doubts []string
	// Slots is the list that the port runs, in order from the base time. It is empty if none can be told.
	Slots []Slot
	Cycle Estimate

	// Frames counts all, and Unlisted those that no slot lists, which are not judged.
	Frames, Unlisted int64
	// First is the earliest timestamp, from 1970, and Resolution the step in which they count.
	First, Duration, Resolution time.Duration
	Classes                     []Class
	// Streams holds the first thousand, the busiest first.
	Streams []Stream
	// Warnings are of the file: that it is cut off, or holds packets that were passed over.
	Warnings []string
}

// Analyze reads a pcap or pcapng capture, in one pass and in memory that hardly grows. What is read before any damage
// to the file is used.
func Analyze(table slots.Table, source io.Reader, options Options) (Report, error) {
	if err := table.Validate(); err != nil {
		return Report{}, err
	}
	if options.Delay.Abs() > topo.MaxTime || options.Tolerance < 0 || options.Tolerance > topo.MaxTime {
		return Report{}, fmt.Errorf("the delay and the tolerance must be at most %v, and the tolerance not negative", topo.MaxTime)
	}
	options.Tolerance = cmp.Or(options.Tolerance, DefaultTolerance)
	reader, err := capture.NewReader(source)
	if err != nil {
		return Report{}, err
	}
	w := newWatch(newIntent(table), options)
	for packet := reader.Next(); packet != nil; packet = reader.Next() {
		w.take(packet)
	}
	switch {
	case w.frames > 0:
	case w.read != nil && !w.read.Link.IsEthernet():
		return Report{}, fmt.Errorf("its link type %d is none of Ethernet, Linux's cooked captures and mPackets", w.read.Link)
	case options.Interface != nil && (*options.Interface < 0 || *options.Interface >= len(reader.Interfaces)):
		return Report{}, fmt.Errorf("it has no interface %d; they count from 0, and it has %d", *options.Interface, len(reader.Interfaces))
	case w.unread > 0:
		return Report{}, errors.New("too little of its packets was kept to tell what they are")
	}
	report := w.report()
	if reader.Damage != nil {
		report.Warnings = append(report.Warnings, fmt.Sprintf("%v; what comes before is used", reader.Damage))
	}
	w.judge(&report)
	return report, nil
}
