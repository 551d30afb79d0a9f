package cli

import (
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
)

// A verdictResult is a verdict as the commands print it.
type verdictResult struct {
	diagnose.Report
	// Plot is the file into which the verdict was drawn, if any.
	Plot string `json:"plot,omitempty"`
	// isOfCaptures says that the evidence is captured frames, and not postcards.
	isOfCaptures bool
}

func newVerdictResult(table *postcard.Timetable, verdict diagnose.Verdict) verdictResult {
	return verdictResult{Report: diagnose.NewReport(table, verdict)}
}

func (r verdictResult) status() exitStatus {
	switch r.Status {
	case diagnose.Faulty:
		return badNews
	case diagnose.Inconclusive:
		return undecided
	}
	return goodNews
}

// A pointRecord names a flow at a port or at a listener, in JSON and in text.
type pointRecord diagnose.PointNames

func pointOf(table *postcard.Timetable, id postcard.PointID) pointRecord {
	flow, node, towards := table.Names(id)
	return pointRecord{Flow: flow, PortNames: diagnose.PortNames{Node: node, Towards: towards}}
}
