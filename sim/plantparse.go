package sim

import (
	"fmt"
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// What the faults of plants do where their text is silent.
const (
	defaultSpeedDivisor = 10  // the next lower rate of Ethernet
	defaultCycleDivisor = 100 // a cycle is 1% too long

	// These count the longest period of any flow, so that a log shows the network before, during and after.
	defaultOnsetPeriods  = 10
	defaultRebootPeriods = 5
	defaultLagPeriods    = 2
)

// setPlantField reads the value of a key that only a fault of plants takes, or refuses the key.
func (m *Model) setPlantField(f *Fault, key, value string) error {
	var err error
	switch {
	case key == "size" && f.Kind.hasRate():
		var rate int64
		rate, err = unit.ParseRate(value)
		f.Rate = topo.Rate(rate)
	case key == "size" && f.Kind == MaxSDU:
		var size int64
		size, err = unit.ParseSize(value)
		f.Limit = topo.Bytes(size)
	case key == "gates" && f.Kind == Speed:
		f.Unaware = value == unawareGates
		if !f.Unaware && value != "aware" {
			return fmt.Errorf("gates must be aware or unaware, not %q", value)
		}
	case key == "seed" && f.Kind == Stale:
		if f.Seed, err = strconv.ParseInt(value, 10, 64); err != nil {
			return fmt.Errorf("seed: %q is not a whole number", value)
		}
	case key == "to" && f.Kind == Misroute:
		node, _ := m.endNames(f.Port)
		f.WrongPort, err = m.index.Link(node, value)
	case key == "lag" && f.Kind == Step:
		f.Lag, err = unit.ParseDuration(value)
	case key == "only" && f.Kind == Stamps:
		f.Only = Stamp(value)
	default:
		return fmt.Errorf("a fault of the kind %s takes no %s", f.Kind, key)
	}
	return err
}

// setPlantDefaults sets the fields of a fault of plants whose keys were not given. The victim is the hop by which the
// fault's flow leaves its port. It may be nil unless the kind needs flows.
func (m *Model) setPlantDefaults(f *Fault, victim *hop, given map[string]bool) {
	if !given["size"] {
		m.setPlantSize(f, victim)
	}
	if f.Kind == Misroute && !given["to"] && !victim.leavesTalker {
		if spare := m.sparePorts(*f); len(spare) > 0 { // or else the fault is refused later
			f.WrongPort = spare[0]
		}
	}

	period := m.longestPeriod()
	periods := func(count time.Duration) time.Duration { return min(count*period, topo.MaxTime) }
	if (f.Kind == Reboot || f.Kind == Step) && !given["from"] {
		f.From = periods(defaultOnsetPeriods)
	}
	if f.Kind == Reboot && !given["for"] {
		f.For = periods(defaultRebootPeriods)
	}
	if f.Kind == Step && !given["lag"] {
		f.Lag = periods(defaultLagPeriods)
	}
}

// setPlantSize sets the default of what the text of a fault of plants has in the place of a size.
func (m *Model) setPlantSize(f *Fault, victim *hop) {
	switch f.Kind {
	case Speed:
		f.Rate = m.net.Links[f.Port].Rate / defaultSpeedDivisor
	case WrongCycle:
		f.Size = max(m.table.Plan.Gates[f.Port].Cycle()/defaultCycleDivisor, time.Nanosecond)
	case MaxSDU: // the port's largest flow no longer passes
		for _, id := range m.flowHopsAt[f.Port] {
			f.Limit = max(f.Limit, m.hops[id].size-1)
		}
	case Policer: // three messages pass in every four periods
		flow := m.net.Flows[victim.stream].Stated()
		nanobits := 3 * 8 * time.Duration(flow.BytesPerPeriod()) * time.Second
		span := 4 * flow.Period
		f.Rate = max(topo.Rate(cyclic.Ceil(nanobits, span)/span), minRate)
	}
}

// longestPeriod returns that of any flow, or a millisecond if there are none.
func (m *Model) longestPeriod() time.Duration {
	if len(m.net.Flows) == 0 {
		return time.Millisecond
	}
	var longest time.Duration
	for _, flow := range m.net.Flows {
		longest = max(longest, flow.Period)
	}
	return longest
}
