package sim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// A fault's text names a port by its node and by "towards", the node at the far end. The kind says which fields count:
// hasSize, hasLoss, hasFlow and hasEntry each ask about one. An entry is one of the port's gate control list, and a
// flow's window is the entry in which it is sent. A hop is one link on a flow's route.

// The sizes of faults whose text gives none. They lie amid the sizes that fault campaigns draw at random.
const (
	defaultDelay            = 20 * time.Microsecond
	defaultDrift topo.Drift = 500_000 // 500 ppm
	defaultLoss  Percent    = 25
)

// ParseFault reads kind:node:towards[:size][:key=value…], with the keys flow, entry, queue, order, lengths, gates,
// seed, to, lag, only, from, for and every. The size of a drift is such as "50ppm", that of a loss "10%", that of a
// speed or a policer "100Mbps", and that of a max SDU "500B". A fault of a clock or of a whole switch needs no towards.
// A backslash escapes a colon in a name.
//
// Where the text is silent, the fault strikes the port's first flow or that flow's window. A shift or a lengthening is
// then one window, a shortening half of one, and any other time 20 µs. A talker babbles twice as often as it should,
// a clock drifts by 500 ppm, and a link loses a quarter of its frames. So does a policer. A cable runs at a tenth of
// its rate, a cycle is 1% too long, and a max SDU is one byte short of the port's largest flow. A reboot or a step
// comes after ten of the longest period; the reboot lasts five, and the step takes two for each cable.
func (m *Model) ParseFault(spec string) (Fault, error) {
	f, err := m.parseFields(splitFields(spec))
	if err == nil {
		err = m.checkFault(f)
	}
	if err != nil {
		return Fault{}, fmt.Errorf("fault %q: %w", spec, err)
	}
	return f, nil
}

// splitFields splits a fault's text at its colons. A backslash makes the next character an ordinary one.
func splitFields(spec string) []string {
	var fields []string
	var field []byte
	for i := 0; i < len(spec); i++ {
		if spec[i] == ':' {
			fields = append(fields, string(field))
			field = field[:0]
			continue
		}
		if spec[i] == '\\' && i+1 < len(spec) {
			i++
		}
		field = append(field, spec[i])
	}
	return append(fields, string(field))
}

// parseFields returns the fault that the fields describe, with its defaults filled in but not yet checked.
func (m *Model) parseFields(fields []string) (Fault, error) {
	fields = m.withTowards(fields)
	if len(fields) < 3 {
		return Fault{}, errors.New("write it as kind:node:towards[:size]")
	}
	f, err := m.newFault(Kind(fields[0]), fields[1], fields[2])
	if err != nil {
		return Fault{}, err
	}

	given := map[string]bool{}
	for _, field := range fields[3:] {
		key, value, hasKey := strings.Cut(field, "=")
		if !hasKey {
			key, value = "size", field
		}
		if given[key] {
			return Fault{}, fmt.Errorf("%s is given twice", key)
		}
		given[key] = true
		if err := m.setField(&f, key, value); err != nil {
			return Fault{}, err
		}
	}

	if err := m.fillDefaults(&f, given); err != nil {
		return Fault{}, err
	}
	return f, nil
}

// withTowards completes the fields of a whole node's fault that names no towards, with the node's first neighbour.
func (m *Model) withTowards(fields []string) []string {
	if len(fields) < 2 || !Kind(fields[0]).strikesNode() {
		return fields
	}
	kind, node, rest := fields[0], fields[1], fields[2:]
	if len(rest) > 0 {
		_, err := m.index.Node(rest[0])
		_, linkErr := m.index.Link(node, rest[0])
		if err == nil || linkErr == nil {
			return fields // the third field is a node or a cable already
		}
		if rest[0] == "" {
			rest = rest[1:]
		}
	}
	return append([]string{kind, node, m.firstNeighbour(node)}, rest...)
}

// firstNeighbour returns the name of the node that a named node's first link leads to, or "" if there is none.
func (m *Model) firstNeighbour(name string) string {
	for link := range topo.LinkID(len(m.net.Links)) {
		node, towards := m.endNames(link)
		if node == name {
			return towards
		}
	}
	return ""
}

// newFault returns a fault of a kind at a named port, which strikes the port's first flow.
func (m *Model) newFault(kind Kind, node, towards string) (Fault, error) {
	if !kind.isKnown() {
		var names []string
		for _, known := range slices.Concat(Kinds(), PlantKinds(), MergeKinds()) {
			names = append(names, string(known))
		}
		return Fault{}, text.Unknown("kind", string(kind), names)
	}
	port, err := m.index.Link(node, towards)
	if err != nil {
		return Fault{}, err
	}
	if err := m.checkPort(kind, port); err != nil {
		return Fault{}, err
	}

	f := Fault{Kind: kind, Port: port}
	if hops := m.flowHopsAt[port]; len(hops) > 0 {
		f.Flow = topo.FlowID(m.hops[hops[0]].stream)
	}
	return f, nil
}

// setField reads the value of one key into a fault, or refuses a key that the fault's kind does not take.
func (m *Model) setField(f *Fault, key, value string) error {
	var err error
	switch {
	case key == "size" && f.Kind.hasSize():
		f.Size, err = unit.ParseDuration(value)
	case key == "size" && f.Kind == Drift:
		f.Drift, err = parseDrift(value)
	case key == "size" && f.Kind.hasLoss():
		f.Loss, err = parseLoss(value)
	case key == "from":
		f.From, err = unit.ParseDuration(value)
	case key == "for":
		f.For, err = unit.ParseDuration(value)
	case key == "every":
		f.Every, err = unit.ParseDuration(value)
	case key == "flow" && (f.Kind.hasFlow() || f.Kind.hasEntry()): // a flow also picks its window
		f.Flow, err = m.index.Flow(value)
	case key == "entry" && f.Kind.hasEntry():
		f.Entry, err = parseNumber(key, value, entryBits)
	case key == "queue" && f.Kind == Misclass:
		f.Queue, err = parseQueue(value)
	case key == "order" && f.Kind == Rearrange:
		f.Order, err = parseOrder(value)
	case key == "lengths" && f.Kind == Rearrange:
		for length := range strings.SplitSeq(value, ",") {
			f.Lengths = append(f.Lengths, Length(length))
		}
	default:
		return m.setPlantField(f, key, value)
	}
	return err
}

func parseDrift(value string) (topo.Drift, error) {
	drift, err := unit.ParseDrift(value)
	return topo.Drift(drift), err
}

func parseLoss(value string) (Percent, error) {
	number, hasPercentSign := strings.CutSuffix(value, "%")
	loss, err := strconv.ParseFloat(number, 64)
	if err != nil || !hasPercentSign {
		return 0, fmt.Errorf("%q is not a loss such as 10%%", value)
	}
	return Percent(loss), nil
}

// The widths that keep a number within an int on any machine, and within a topo.Queue.
const entryBits, queueBits = 31, 8

// parseNumber reads the value of a key as a whole number that is not negative and fits into so many bits.
func parseNumber(key, digits string, bits int) (int, error) {
	number, err := strconv.ParseUint(digits, 10, bits)
	if err != nil {
		return 0, fmt.Errorf("%s: %q is not a small whole number", key, digits)
	}
	return int(number), nil
}

func parseQueue(value string) (topo.Queue, error) {
	queue, err := parseNumber("queue", value, queueBits)
	return topo.Queue(queue), err
}

// parseOrder reads entries that are separated by commas. Of several bad ones, the error names the last.
func parseOrder(value string) ([]int, error) {
	var order []int
	var lastErr error
	for digits := range strings.SplitSeq(value, ",") {
		entry, err := parseNumber("order", digits, entryBits)
		if err != nil {
			lastErr = err
		}
		order = append(order, entry)
	}
	return order, lastErr
}

// fillDefaults sets the fields of a fault whose keys were not given.
func (m *Model) fillDefaults(f *Fault, given map[string]bool) error {
	var victim *hop // by which the fault's flow leaves the port, if it does
	if id, leavesByPort := m.hopOf(f.Flow, f.Port); leavesByPort {
		victim = &m.hops[id]
	} else if f.Kind.needsFlows() || given["flow"] {
		return fmt.Errorf("flow %q does not leave by port %s", m.net.Flows[f.Flow].Stated().Name, m.net.PortName(f.Port))
	}

	if f.Kind == Misclass && !given["queue"] && victim.queue == 0 {
		f.Queue = 1 // the wrong queue must differ from the planned one, and its default is 0
	}

	window := defaultDelay // in place of the length of a window, where there is none
	list := m.table.Plan.Gates[f.Port]
	if victim != nil && (f.Kind.hasEntry() || f.Kind == Shift) && len(list) > 0 {
		if !given["entry"] {
			f.Entry = entryAt(list, victim.planned.Start)
		}
		window = list[f.Entry%len(list)].Duration // an entry beyond the list is refused later
	}
	if !given["size"] {
		m.setDefaultSize(f, window)
	}
	if f.Kind.isOfPlants() {
		m.setPlantDefaults(f, victim, given)
	}

	// What the kind does not read is left zero, so that equal faults compare equal.
	if !f.Kind.hasFlow() {
		f.Flow = 0
	}
	if f.Kind == Shift {
		f.Entry = 0
	}
	return nil
}

// setDefaultSize sets the size, drift or loss of a fault that strikes a flow, or a window of some length.
func (m *Model) setDefaultSize(f *Fault, window time.Duration) {
	switch {
	case f.Kind == Shift || f.Kind == Long:
		f.Size = window
	case f.Kind == Short:
		f.Size = (window + 1) / 2 // rounded up, so never 0
	case f.Kind == Babble:
		f.Size = m.net.Flows[f.Flow].Stated().Period / 2
	case f.Kind == Drift:
		f.Drift = defaultDrift
	case f.Kind.hasLoss():
		f.Loss = defaultLoss
	case f.Kind.hasSize():
		f.Size = defaultDelay
	}
}

// entryAt returns the place of the entry that a repeating list is in at a time.
func entryAt(list topo.GateList, t time.Duration) int {
	phase := t % list.Cycle()
	entry := 0
	for phase >= list[entry].Duration {
		phase -= list[entry].Duration
		entry++
	}
	return entry
}
