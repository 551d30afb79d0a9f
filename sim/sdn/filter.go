package sdn

import (
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A filter is a stream filter of 802.1Qci, with its stream gate and its flow meter (IEEE 802.1Q 8.6.5.3 to 8.6.5.5).
type filter struct {
	match
	// maxSize is the size of the longest frame that passes (8.6.5.3.1). Zero lets any pass.
	maxSize topo.Bytes
	// gate is the control list of the stream gate (8.6.5.4), which repeats from time 0. Without entries it is open.
	gate []streamGateEntry
	// meter is nil if the filter has none.
	meter *flowMeter
	// blockOn lists the refusals after which the filter lets nothing pass any more.
	blockOn []fate
}

type streamGateEntry struct {
	// end is when the entry ends, counted from the start of the gate's cycle.
	end  time.Duration
	open bool
	// maxBytes is how much may pass during the entry. Zero sets no limit.
	maxBytes topo.Bytes
}

// A flowMeter has two token buckets, which are full at first (8.6.5.5). A frame is green if the committed bucket has
// its bytes, and else yellow if the excess bucket has them. The meter is colour-blind.
type flowMeter struct {
	committed  shaping.Bucket
	excess     shaping.Bucket
	dropYellow bool
}

// A filterState is what a filter remembers. Its zero value is the state at time 0.
type filterState struct {
	// committed and excess are the levels of the buckets, counted from full: they are zero or negative.
	committed shaping.Credit
	excess    shaping.Credit
	// passed is what has passed during the current entry of the stream gate, if that entry has a limit.
	passed  topo.Bytes
	blocked bool
}

// gateEntryAt returns the entry of the stream gate that is current at a time, and the time at which it ends.
func (f *filter) gateEntryAt(t time.Duration) (*streamGateEntry, time.Duration) {
	cycle := f.gate[len(f.gate)-1].end
	phase := t % cycle
	index := sort.Search(len(f.gate), func(i int) bool { return f.gate[i].end > phase })
	entry := &f.gate[index]
	return entry, t - phase + entry.end
}

// advance lets time pass without a frame: the buckets fill, and a new entry of the gate starts a new count of bytes.
func (f *filter) advance(s *filterState, from, to time.Duration) {
	if f.meter != nil {
		f.meter.committed.Refill(&s.committed, to-from)
		f.meter.excess.Refill(&s.excess, to-from)
	}
	if s.passed > 0 {
		_, entryEnd := f.gateEntryAt(from)
		if entryEnd <= to {
			s.passed = 0
		}
	}
}

// police puts a frame through the filter. It returns why the frame is refused, or else fateNone and whether the frame
// is yellow. A refusal that is listed in blockOn blocks the stream for good.
func (f *filter) police(s *filterState, size topo.Bytes, now time.Duration) (refusal fate, yellow bool) {
	refusal, yellow = f.test(s, size, now)
	if slices.Contains(f.blockOn, refusal) {
		// Nothing else matters any more. Forgetting it lets states that differ only there become one.
		*s = filterState{blocked: true}
	}
	return refusal, yellow
}

// test applies the limit on size, the stream gate and the flow meter, in that order, up to the first that refuses.
func (f *filter) test(s *filterState, size topo.Bytes, now time.Duration) (refusal fate, yellow bool) {
	if s.blocked {
		return fateBlocked, false
	}
	if f.maxSize > 0 && size > f.maxSize {
		return fateOversize, false
	}
	if !f.passGate(s, size, now) {
		return fateGated, false
	}
	if f.meter == nil {
		return fateNone, false
	}

	green := f.meter.committed.Take(&s.committed, size)
	if green {
		return fateNone, false
	}
	yellow = f.meter.excess.Take(&s.excess, size)
	if yellow && !f.meter.dropYellow {
		return fateNone, true
	}
	return fateMetered, false
}

// passGate reports whether the stream gate lets a frame pass, and if so counts its bytes against the entry's limit.
func (f *filter) passGate(s *filterState, size topo.Bytes, now time.Duration) bool {
	if len(f.gate) == 0 {
		return true
	}

	entry, _ := f.gateEntryAt(now)
	switch {
	case !entry.open:
		return false
	case entry.maxBytes == 0:
		return true
	case s.passed+size > entry.maxBytes:
		return false
	default:
		s.passed += size
		return true
	}
}
