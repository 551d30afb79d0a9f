package sdn

import (
	"fmt"
	"slices"
)

// warnings finds the mistakes under which every assertion can hold.
func (m *Model) warnings(r *Report) []string {
	var rules, filters []match
	for _, entry := range m.rules {
		rules = append(rules, entry.match)
	}
	for _, f := range m.filters {
		filters = append(filters, f.match)
	}
	warnings := slices.Concat(shadowed("rule", rules), shadowed("filter", filters))
	for i := range m.bounds {
		b := &m.bounds[i]
		isTimed := func(l FlowLatency) bool {
			return l.Class != "" && b.picks(l.Flow, l.Class) && (l.Best != nil || l.Stuck)
		}
		if b.group == Latency && r.Exact && !slices.ContainsFunc(r.Latencies, isTimed) {
			warnings = append(warnings, m.boundAssertion(b).name+" holds only because all of its frames are dropped")
		}
	}
	return warnings
}

// shadowed names the entries that an earlier one matches whole.
func shadowed(what string, entries []match) (warnings []string) {
	for i, entry := range entries {
		if first := slices.IndexFunc(entries[:i], func(earlier match) bool { return earlier.picks(entry.flow, entry.class) }); first >= 0 {
			warnings = append(warnings, fmt.Sprintf("%s %d never applies, since %[1]s %[3]d comes first and matches all of its frames", what, i+1, first+1))
		}
	}
	return warnings
}
