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

// These lie amid what campaigns draw.
const (
	defaultDelay            = 20 * time.Microsecond
	defaultDrift topo.Drift = 500_000
	defaultLoss  Percent    = 25
)

// FormatFault writes a fault of this model in full, as [Model.ParseFault] reads it.
func (m *Model) FormatFault(f Fault) string {
	// A Replacer would cost 6 kB for each case of a campaign.
	escape := func(name string) string { return strings.ReplaceAll(strings.ReplaceAll(name, `\`, `\\`), ":", `\:`) }
	link := m.net.Links[f.Port]
	fields := []string{string(f.Kind), escape(m.net.Nodes[link.From].Name), escape(m.net.Nodes[link.To].Name)}
	if f.Kind.hasSize() {
		fields = append(fields, unit.FormatDuration(f.Size))
	}
	if f.Kind == Drift {
		fields = append(fields, f.Drift.String())
	}
	if f.Kind.hasLoss() {
		fields = append(fields, strconv.FormatFloat(float64(f.Loss), 'f', -1, 64)+"%")
	}
	if f.Kind.hasFlow() {
		fields = append(fields, "flow="+escape(m.net.Flows[f.Flow].Name))
	}
	if f.Kind.hasEntry() {
		fields = append(fields, fmt.Sprintf("entry=%d", f.Entry))
	}
	if f.Kind == Misclass {
		fields = append(fields, fmt.Sprintf("queue=%d", f.Queue))
	}
	if f.Kind == Rearrange {
		fields = append(fields, "order="+commaList(f.Order), "lengths="+commaList(f.Lengths))
	}
	for i, t := range []time.Duration{f.From, f.For, f.Every} {
		if t != 0 {
			fields = append(fields, []string{"from=", "for=", "every="}[i]+unit.FormatDuration(t))
		}
	}
	return strings.Join(fields, ":")
}

func commaList[T any](items []T) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(items), "[]"), " ", ",")
}

// ParseFault reads kind:node:towards[:size][:key=value…], with the keys flow, entry, queue, order, lengths, from,
// for and every. The size of a drift is such as "50ppm", and that of a loss "10%". A clock's fault needs no towards.
// A backslash escapes a colon in a name. Where the text is silent, the fault strikes the port's first flow or that
// flow's window; a shift or a lengthening is one window, a shortening half of one, and any other time 20 µs.
// A talker babbles twice as often as it should, a clock drifts by 500 ppm, and a link loses a quarter.
func (m *Model) ParseFault(spec string) (Fault, error) {
	f, err := m.parseFault(splitFields(spec))
	if err == nil {
		err = m.check(f)
	}
	if err != nil {
		return Fault{}, fmt.Errorf("fault %q: %w", spec, err)
	}
	return f, nil
}

func splitFields(spec string) (fields []string) {
	var field []byte
	for i := 0; i < len(spec); i++ {
		if spec[i] == ':' {
			fields, field = append(fields, string(field)), field[:0]
			continue
		}
		if spec[i] == '\\' && i+1 < len(spec) {
			i++
		}
		field = append(field, spec[i])
	}
	return append(fields, string(field))
}

func (m *Model) parseFault(fields []string) (f Fault, err error) {
	fields = m.withTowards(fields)
	if len(fields) < 3 {
		return f, errors.New("write it as kind:node:towards[:size]")
	}
	if f.Kind = Kind(fields[0]); f.Kind.Family() == "" {
		return f, text.Unknown("kind", fields[0], strings.Split(commaList(append(Kinds(), MergeKinds()...)), ","))
	}
	if f.Port, err = m.index.Link(fields[1], fields[2]); err != nil {
		return f, err
	}
	if err := m.checkPort(f.Kind, f.Port); err != nil {
		return f, err
	}
	if flows := m.atPort[f.Port]; len(flows) > 0 {
		f.Flow = topo.FlowID(m.hops[flows[0]].stream)
	}
	given := map[string]bool{}
	for _, field := range fields[3:] {
		key, value, keyed := strings.Cut(field, "=")
		if !keyed {
			key, value = "size", field
		}
		if given[key] {
			return f, fmt.Errorf("%s is given twice", key)
		}
		given[key] = true
		if err := m.setField(&f, key, value); err != nil {
			return f, err
		}
	}
	return f, m.fillDefaults(&f, given)
}

// withTowards puts a node's first neighbour into a fault of its clock that names none.
func (m *Model) withTowards(fields []string) []string {
	if len(fields) < 2 || Kind(fields[0]).Family() != ClockFamily {
		return fields
	}
	rest := fields[2:]
	if len(rest) > 0 {
		if _, err := m.index.Node(rest[0]); err == nil {
			return fields
		} else if rest[0] == "" {
			rest = rest[1:]
		}
	}
	towards := ""
	if at := slices.IndexFunc(m.net.Links, func(link topo.Link) bool { return m.net.Nodes[link.From].Name == fields[1] }); at >= 0 {
		towards = m.net.Nodes[m.net.Links[at].To].Name
	}
	return slices.Concat(fields[:2], []string{towards}, rest)
}

func (m *Model) setField(f *Fault, key, value string) (err error) {
	number := func(digits string, bits int) int {
		n, failure := strconv.ParseUint(digits, 10, bits)
		if failure != nil {
			err = fmt.Errorf("%s: %q is not a small whole number", key, digits)
		}
		return int(n)
	}
	switch {
	case key == "size" && f.Kind.hasSize():
		f.Size, err = unit.ParseDuration(value)
	case key == "size" && f.Kind == Drift:
		drift, err := unit.ParseDrift(value)
		f.Drift = topo.Drift(drift)
		return err
	case key == "size" && f.Kind.hasLoss():
		percent, marked := strings.CutSuffix(value, "%")
		loss, err := strconv.ParseFloat(percent, 64)
		f.Loss = Percent(loss)
		if err != nil || !marked {
			return fmt.Errorf("%q is not a loss such as 10%%", value)
		}
	case key == "from":
		f.From, err = unit.ParseDuration(value)
	case key == "for":
		f.For, err = unit.ParseDuration(value)
	case key == "every":
		f.Every, err = unit.ParseDuration(value)
	case key == "flow" && (f.Kind.hasFlow() || f.Kind.hasEntry()):
		f.Flow, err = m.index.Flow(value)
	case key == "entry" && f.Kind.hasEntry():
		f.Entry = number(value, 31)
	case key == "queue" && f.Kind == Misclass:
		f.Queue = topo.Queue(number(value, 8))
	case key == "order" && f.Kind == Rearrange:
		for digits := range strings.SplitSeq(value, ",") {
			f.Order = append(f.Order, number(digits, 31))
		}
	case key == "lengths" && f.Kind == Rearrange:
		for length := range strings.SplitSeq(value, ",") {
			f.Lengths = append(f.Lengths, Length(length))
		}
	default:
		return fmt.Errorf("a fault of the kind %s takes no %s", f.Kind, key)
	}
	return err
}

func (m *Model) fillDefaults(f *Fault, given map[string]bool) error {
	id, ok := m.hopOf(f.Flow, f.Port)
	if !ok && (f.Kind.needsFlows() || given["flow"]) {
		return fmt.Errorf("flow %q does not leave by port %s", m.net.Flows[f.Flow].Name, m.net.PortName(f.Port))
	}
	if f.Kind == Misclass && !given["queue"] && m.hops[id].queue == 0 {
		f.Queue = 1
	}
	size := defaultDelay
	if list := m.table.Plan.Gates[f.Port]; ok && f.Kind.changesList() && len(list) > 0 {
		for t := m.hops[id].planned.Start % list.Cycle(); !given["entry"] && t >= list[f.Entry].Duration; f.Entry++ {
			t -= list[f.Entry].Duration
		}
		size = list[f.Entry%len(list)].Duration
		if f.Kind == Short {
			size = (size + 1) / 2
		}
	}
	switch {
	case given["size"]:
	case f.Kind == Babble:
		f.Size = m.hops[id].period / 2
	case f.Kind == Drift:
		f.Drift = defaultDrift
	case f.Kind.hasLoss():
		f.Loss = defaultLoss
	case f.Kind.hasSize():
		f.Size = size
	}
	// Leave zero what the kind does not read, so that equal faults compare equal.
	if !f.Kind.hasFlow() {
		f.Flow = 0
	}
	if f.Kind == Shift {
		f.Entry = 0
	}
	return nil
}
