package sim

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// FormatFault writes a fault of this model in full, as [Model.ParseFault] reads it:
// kind:node:towards[:size][:key=value…], with only the fields that its kind uses. Towards is the port's far node.
func (m *Model) FormatFault(f Fault) string {
	node, towards := m.endNames(f.Port)
	fields := []string{string(f.Kind), escapeName(node), escapeName(towards)}

	switch {
	case f.Kind.hasSize():
		fields = append(fields, unit.FormatDuration(f.Size))
	case f.Kind == Drift:
		fields = append(fields, f.Drift.String())
	case f.Kind.hasLoss():
		fields = append(fields, strconv.FormatFloat(float64(f.Loss), 'f', -1, 64)+"%")
	case f.Kind.hasRate():
		fields = append(fields, f.Rate.String())
	case f.Kind == MaxSDU:
		fields = append(fields, fmt.Sprintf("%dB", f.Limit))
	}

	if f.Kind.hasFlow() {
		fields = append(fields, "flow="+escapeName(m.net.Flows[f.Flow].Stated().Name))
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
	fields = append(fields, m.plantKeys(f)...)

	if f.From != 0 || f.Kind == Reboot || f.Kind == Step { // for these, a silent text does not mean 0
		fields = append(fields, "from="+unit.FormatDuration(f.From))
	}
	if f.For != 0 || f.Kind == Reboot {
		fields = append(fields, "for="+unit.FormatDuration(f.For))
	}
	if f.Every != 0 {
		fields = append(fields, "every="+unit.FormatDuration(f.Every))
	}
	return strings.Join(fields, ":")
}

// plantKeys returns the key=value fields that only one of the faults of plants has.
func (m *Model) plantKeys(f Fault) []string {
	switch {
	case f.Kind == Speed && f.Unaware:
		return []string{"gates=" + unawareGates}
	case f.Kind == Stale:
		return []string{fmt.Sprintf("seed=%d", f.Seed)}
	case f.Kind == Misroute && m.hasLink(f.WrongPort):
		_, wrongNeighbour := m.endNames(f.WrongPort)
		return []string{"to=" + escapeName(wrongNeighbour)}
	case f.Kind == Step:
		return []string{"lag=" + unit.FormatDuration(f.Lag)}
	case f.Kind == Stamps && f.Only != "":
		return []string{"only=" + string(f.Only)}
	}
	return nil
}

// unawareGates is the value of the key gates that sets [Fault.Unaware].
const unawareGates = "unaware"

// escapeName puts a backslash before each backslash and colon. A strings.Replacer would allocate 6 kB for each case of
// a campaign.
func escapeName(name string) string {
	name = strings.ReplaceAll(name, `\`, `\\`)
	return strings.ReplaceAll(name, ":", `\:`)
}

func commaList[T int | Length](items []T) string {
	written := make([]string, len(items))
	for i, item := range items {
		written[i] = fmt.Sprint(item)
	}
	return strings.Join(written, ",")
}
