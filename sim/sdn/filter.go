package sdn

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A filter is a stream filter of 802.1Qci with its stream gate and its flow meter.
type filter struct {
	match
	maxSize topo.Bytes // zero for any
	gate    []gateEntry
	meter   *meter
	blockOn []fate // after which it lets nothing pass
}

type gateEntry struct {
	ends     time.Duration // within the cycle
	open     bool
	maxBytes topo.Bytes // zero for any number
}

// A meter has two token buckets, which are full at first. It is blind to colour.
type meter struct {
	committed, excess bucket
	dropYellow        bool
}

type bucket struct {
	rate  topo.Rate
	burst topo.Bytes
}

// filterState counts each bucket down from full, so that its zero value is the first state.
type filterState struct {
	committed, excess shaping.Credit
	passed            topo.Bytes // in this entry of the gate, if that has a limit
	blocked           bool
}

func (b bucket) take(level *shaping.Credit, size topo.Bytes) bool {
	if level.Spend(size) < shaping.Credit(0).Spend(b.burst) {
		return false
	}
	*level = level.Spend(size)
	return true
}

func (b bucket) refill(level *shaping.Credit, length time.Duration) {
	if b.rate > 0 {
		*level = level.Earn(b.rate, length).Idle()
	}
}

// entryAt returns the gate's entry at a time, and when that ends.
func (f *filter) entryAt(t time.Duration) (*gateEntry, time.Duration) {
	phase := t % f.gate[len(f.gate)-1].ends
	entry := &f.gate[sort.Search(len(f.gate), func(i int) bool { return f.gate[i].ends > phase })]
	return entry, t - phase + entry.ends
}

func (f *filter) advance(s *filterState, from, to time.Duration) {
	if f.meter != nil {
		f.meter.committed.refill(&s.committed, to-from)
		f.meter.excess.refill(&s.excess, to-from)
	}
	if s.passed > 0 {
		if _, ends := f.entryAt(from); ends <= to {
			s.passed = 0
		}
	}
}

// police returns why a frame is refused, or else noFate and whether it is yellow.
func (f *filter) police(s *filterState, size topo.Bytes, now time.Duration) (refusal fate, yellow bool) {
	switch {
	case s.blocked:
		refusal = blocked
	case f.maxSize > 0 && size > f.maxSize:
		refusal = oversize
	case !f.passGate(s, size, now):
		refusal = gated
	case f.meter == nil || f.meter.committed.take(&s.committed, size):
	case f.meter.excess.take(&s.excess, size) && !f.meter.dropYellow:
		yellow = true
	default:
		refusal = metered
	}
	for _, cause := range f.blockOn {
		if cause == refusal {
			*s = filterState{blocked: true}
		}
	}
	return refusal, yellow
}

func (f *filter) passGate(s *filterState, size topo.Bytes, now time.Duration) bool {
	if len(f.gate) == 0 {
		return true
	}
	entry, _ := f.entryAt(now)
	if !entry.open || entry.maxBytes == 0 {
		return entry.open
	}
	if s.passed+size > entry.maxBytes {
		return false
	}
	s.passed += size
	return true
}
