package slots

import (
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// Slot is one entry of a list.
type Slot struct {
	// Name need not differ from that of other slots.
	Name   string
	Length time.Duration
	// Traffic picks frames by protocol, EtherType, priority, VLAN or address: "ptp", "0x8892", "pcp:5", "ipv4 vlan:10",
	// "dst:01:0c:cd:01:00:01" or "other". A slot without any is a guard band.
	Traffic []string
	// Gates is the queues that a device opens for that traffic.
	Gates topo.Gates
	// Planned says that a flow sends in the slot in every cycle.
	Planned bool
}

// Table is a port's list. Its cycle is the sum of its slots.
type Table struct {
	// BaseTime is when a cycle begins, counted from the epoch of the port's clock.
	BaseTime time.Duration
	// Rate is that of the port's link.
	Rate topo.Rate
	// Interface, unless empty, is what exports call the port.
	Interface string
	Slots     []Slot
	// Origin is nil unless the table comes from [OfPort]. It tells which flows the port sends, and what lies upstream.
	Origin *Origin
}

// Origin is the port of a plan that a table was taken from.
type Origin struct {
	Plan *schedule.Plan
	Port topo.LinkID
}

// Cycle returns the time after which the table repeats.
func (t Table) Cycle() time.Duration {
	return t.GateList().Cycle()
}

// GateList returns an entry for each slot.
func (t Table) GateList() (list topo.GateList) {
	for _, slot := range t.Slots {
		list = append(list, topo.GateEntry{Gates: slot.Gates, Duration: slot.Length})
	}
	return list
}

// The limits on a table lie far beyond real use.
const (
	maxBaseTime  time.Duration = 1 << 62 // leaves room to add times within 64 bits
	minRate                    = topo.Mbps
	maxRate                    = 1000 * topo.Gbps
	maxSelectors               = 1024 // different entries of Slot.Traffic in all
)

// Validate reports whether the table is within range, and its traffic can be read.
func (t Table) Validate() error {
	if found := t.firstFlaw(); found != nil {
		return found.err
	}
	return nil
}

// A flaw is what is wrong with a table, and where a file would have it.
type flaw struct {
	slot int    // the index of the slot, or noSlot for a key at the top of the file
	key  string // the TOML key
	err  error
}

const noSlot = -1

// firstFlaw returns nil for a valid table.
func (t Table) firstFlaw() *flaw {
	atTop := func(key string, err error) *flaw { return &flaw{slot: noSlot, key: key, err: err} }
	switch {
	case t.BaseTime < 0 || t.BaseTime > maxBaseTime:
		return atTop("base_time_ns", fmt.Errorf("the base time must be from 0 to %dns", int64(maxBaseTime)))
	case t.Rate < minRate || t.Rate > maxRate:
		return atTop("rate", errors.New("the rate must be from 1Mbps to 1000Gbps"))
	case len(t.Slots) == 0:
		return atTop("slot", errors.New("the table has no [[slot]]"))
	case len(t.Slots) > inputlimit.GateEntries:
		return atTop("slot", inputlimit.Exceeded("slots", inputlimit.GateEntries))
	}
	return t.firstFlawInSlots()
}

func (t Table) firstFlawInSlots() *flaw {
	timeLeft := topo.MaxTime
	selectors := map[string]bool{}
	for i, slot := range t.Slots {
		if slot.Length <= 0 || slot.Length > timeLeft {
			err := fmt.Errorf("slot %q must last for some time, and all for at most %v", slot.Name, topo.MaxTime)
			return &flaw{slot: i, key: "length", err: err}
		}
		timeLeft -= slot.Length

		if err := validateTraffic(slot.Traffic, selectors); err != nil {
			return &flaw{slot: i, key: "traffic", err: err}
		}
	}

	if len(selectors) == 0 {
		return &flaw{slot: 0, key: "traffic", err: errors.New("no slot has any traffic")}
	}
	return nil
}

// validateTraffic parses the selectors that are not yet in seen, and adds them there.
func validateTraffic(traffic []string, seen map[string]bool) error {
	for _, written := range traffic {
		if seen[written] {
			continue
		}
		if _, err := capture.ParseSelector(written); err != nil {
			return fmt.Errorf("traffic %q: %w", written, err)
		}
		seen[written] = true
		if len(seen) > maxSelectors {
			return inputlimit.Exceeded("kinds of traffic", maxSelectors)
		}
	}
	return nil
}
