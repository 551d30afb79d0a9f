package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
)

// objectiveNamed returns the objective that --minimize names, which is none for "".
func objectiveNamed(name string) (schedule.Objective, error) {
	if name == "" {
		return "", nil
	}
	known := []schedule.Objective{schedule.LatencyObjective, schedule.MakespanObjective, schedule.EntriesObjective}
	return oneOf("objective", name, known)
}

// minimizeRecord is how far --minimize got.
type minimizeRecord struct {
	Objective schedule.Objective `json:"objective"`
	// Unit is that of all values: "ns" or "entries".
	Unit       string `json:"unit"`
	Value      int64  `json:"value"`
	First      int64  `json:"first_value"`
	LowerBound int64  `json:"lower_bound"`
	// The sums are those of all gate lists, and are given for entries only.
	Sum           int64 `json:"sum,omitempty"`
	SumLowerBound int64 `json:"sum_lower_bound,omitempty"`
	Optimal       bool  `json:"optimal"`
}

// newMinimizeRecord returns nil for nil.
func newMinimizeRecord(m *schedule.Minimized) *minimizeRecord {
	if m == nil {
		return nil
	}
	record := &minimizeRecord{
		Objective:     m.Objective,
		Unit:          "ns",
		Value:         m.Value,
		First:         m.First,
		LowerBound:    m.LowerBound,
		Sum:           m.Sum,
		SumLowerBound: m.SumLowerBound,
		Optimal:       m.Optimal(),
	}
	if m.Objective == schedule.EntriesObjective {
		record.Unit = "entries"
	}
	return record
}

func (m *minimizeRecord) writeText(w io.Writer) {
	verdict := "not proved optimal"
	if m.Optimal {
		verdict = "proved optimal"
	}
	if m.Objective == schedule.EntriesObjective {
		fmt.Fprintf(w, "entries: %d in the longest list (at first %d, lower bound %d), %d in all (lower bound %d): %s\n",
			m.Value, m.First, m.LowerBound, m.Sum, m.SumLowerBound, verdict)
		return
	}

	value := time.Duration(m.Value).String()
	if m.Objective == schedule.LatencyObjective {
		value += " over all flows"
	}
	fmt.Fprintf(w, "%s: %s (at first %v, lower bound %v): %s\n",
		m.Objective, value, time.Duration(m.First), time.Duration(m.LowerBound), verdict)
}
