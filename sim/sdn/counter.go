package sdn

// A counterID is a counter of the flow table or of a filter. The misses come first, then the rules, then each filter's.
type counterID int

const (
	noCounter counterID = iota
	missCounter
	firstRuleCounter
)

// The counters of a filter. Those of its refusals stand in the order of their fates.
const (
	greenCounter counterID = iota
	yellowCounter
	oversizeCounter
	gatedCounter
	meteredCounter
	blockedCounter
	countersOfFilter
)

func (m *Model) filterCounters(filter int) counterID {
	return firstRuleCounter + counterID(len(m.rules)) + counterID(filter)*countersOfFilter
}

func (m *Model) counters() counterID { return m.filterCounters(len(m.filters)) }

// countersOf returns the counter of the flow table and that of a filter to which a move adds one.
func (m *Model) countersOf(mv move) (hits [2]counterID) {
	if mv.event != generate {
		return hits
	}
	kind := m.kindOf(mv)
	if mv.fate >= oversize {
		return [2]counterID{noCounter, m.filterCounters(kind.filter) + oversizeCounter + counterID(mv.fate-oversize)}
	}
	hits[0] = firstRuleCounter + counterID(kind.rule)
	if kind.rule == unmatched {
		hits[0] = missCounter
	}
	if kind.filter != unmatched {
		hits[1] = m.filterCounters(kind.filter) + greenCounter
		if mv.yellow {
			hits[1] = m.filterCounters(kind.filter) + yellowCounter
		}
	}
	return hits
}

// Count is the least and the greatest value of a counter at the end of a run.
type Count struct {
	Least int64 `json:"least"`
	Most  int64 `json:"most"`
}

// RuleCount is how many frames match a rule. An empty name matches all.
type RuleCount struct {
	Flow    string `json:"flow,omitempty"`
	Class   string `json:"class,omitempty"`
	Action  string `json:"action"`
	Matched Count  `json:"matched"`
}

// FilterCount is how many frames a filter passes, in each colour, and how many it refuses for each cause.
type FilterCount struct {
	Flow     string `json:"flow,omitempty"`
	Class    string `json:"class,omitempty"`
	Green    Count  `json:"green"`
	Yellow   Count  `json:"yellow"`
	Oversize Count  `json:"oversize"`
	Gated    Count  `json:"gated"`
	Metered  Count  `json:"metered"`
	Blocked  Count  `json:"blocked"`
}

func (r *Report) setCounters(m *Model, totals []extent[int64]) {
	count := func(id counterID) Count {
		return Count{min(totals[id].least, max(totals[id].most, 0)), max(totals[id].most, 0)}
	}
	r.Misses, r.Rules, r.Filters = count(missCounter), []RuleCount{}, []FilterCount{}
	for i, rule := range m.rules {
		r.Rules = append(r.Rules, RuleCount{rule.flow, rule.class, m.actionName(rule.action), count(firstRuleCounter + counterID(i))})
	}
	for i, f := range m.filters {
		first := m.filterCounters(i)
		r.Filters = append(r.Filters, FilterCount{
			f.flow, f.class, count(first + greenCounter), count(first + yellowCounter),
			count(first + oversizeCounter), count(first + gatedCounter), count(first + meteredCounter), count(first + blockedCounter),
		})
	}
}
