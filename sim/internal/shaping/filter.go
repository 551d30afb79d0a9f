package shaping

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Filter is a stream filter of 802.1Qci, with its stream gate and its flow meter (IEEE 802.1Q 8.6.5.3 to 8.6.5.5).
// What it remembers is kept apart from it, in a [FilterState].
type Filter struct {
	// MaxSize is the size of the longest frame that passes (8.6.5.3.1). Zero lets any pass.
	MaxSize topo.Bytes
	// Gate is the control list of the stream gate (8.6.5.4), whose cycle begins at GateOffset. Without entries it is open.
	Gate       []GateEntry
	GateOffset time.Duration
	// Meter is nil if the filter has none.
	Meter *Meter
}

// GateEntry is one state of a stream gate.
type GateEntry struct {
	// End is when the entry ends, counted from the start of the gate's cycle.
	End  time.Duration
	Open bool
	// MaxBytes is how much may pass during the entry. Zero sets no limit.
	MaxBytes topo.Bytes
}

// Meter has two token buckets, which are full at first (8.6.5.5). A frame is green if the committed bucket has its
// bytes, and else yellow if the excess bucket has them. The meter is colour-blind.
type Meter struct {
	Committed  Bucket
	Excess     Bucket
	DropYellow bool
}

// FilterState is what a filter remembers. Its zero value is the state before the first frame.
type FilterState struct {
	// Committed and Excess are the levels of the buckets, counted from full: they are zero or negative.
	Committed Credit
	Excess    Credit
	// Passed is what has passed during the current entry of the stream gate, if that entry has a limit.
	Passed topo.Bytes
}

// Outcome is what a filter does with a frame.
type Outcome uint8

// A frame passes as Green or Yellow, and each other outcome names what has refused it.
const (
	Green Outcome = iota
	Yellow
	Oversize
	Gated
	Metered
)

// NewFilter returns the filter that a network states.
func NewFilter(stated *topo.StreamFilter) Filter {
	filter := Filter{MaxSize: stated.MaxFrame()}
	if gate := stated.Gate; gate != nil {
		filter.GateOffset = gate.Offset
		var end time.Duration
		for _, entry := range gate.Entries {
			end += entry.Duration
			filter.Gate = append(filter.Gate, GateEntry{End: end, Open: entry.Open, MaxBytes: entry.MaxBytes})
		}
	}
	if meter := stated.Meter; meter != nil {
		filter.Meter = &Meter{
			Committed: Bucket{Rate: meter.Rate, Burst: meter.Burst},
			Excess:    Bucket{Rate: meter.ExcessRate, Burst: meter.ExcessBurst},
		}
	}
	return filter
}

// gateEntryAt returns the entry of the stream gate that is current at a time, and the time at which it ends.
func (f *Filter) gateEntryAt(t time.Duration) (*GateEntry, time.Duration) {
	cycle := f.Gate[len(f.Gate)-1].End
	phase := cyclic.Mod(t-f.GateOffset, cycle)
	index := sort.Search(len(f.Gate), func(i int) bool { return f.Gate[i].End > phase })
	entry := &f.Gate[index]
	return entry, t - phase + entry.End
}

// Advance lets time pass without a frame: the buckets fill, and a new entry of the gate starts a new count of bytes.
// A clock that is stepped back earns no tokens for the step.
func (f *Filter) Advance(s *FilterState, from, to time.Duration) {
	if f.Meter != nil && to > from {
		f.Meter.Committed.Refill(&s.Committed, to-from)
		f.Meter.Excess.Refill(&s.Excess, to-from)
	}
	if s.Passed > 0 {
		_, earlierEnd := f.gateEntryAt(from)
		_, laterEnd := f.gateEntryAt(to)
		if earlierEnd != laterEnd {
			s.Passed = 0
		}
	}
}

// Police applies the limit on size, the stream gate and the flow meter, in that order, up to the first that refuses.
// The state must have been advanced to now.
func (f *Filter) Police(s *FilterState, size topo.Bytes, now time.Duration) Outcome {
	switch {
	case f.MaxSize > 0 && size > f.MaxSize:
		return Oversize
	case !f.passGate(s, size, now):
		return Gated
	case f.Meter == nil || f.Meter.Committed.Take(&s.Committed, size):
		return Green
	case f.Meter.Excess.Take(&s.Excess, size) && !f.Meter.DropYellow:
		return Yellow
	}
	return Metered
}

// passGate reports whether the stream gate lets a frame pass, and if so counts its bytes against the entry's limit.
func (f *Filter) passGate(s *FilterState, size topo.Bytes, now time.Duration) bool {
	if len(f.Gate) == 0 {
		return true
	}

	entry, _ := f.gateEntryAt(now)
	switch {
	case !entry.Open:
		return false
	case entry.MaxBytes == 0:
		return true
	case s.Passed+size > entry.MaxBytes:
		return false
	default:
		s.Passed += size
		return true
	}
}
