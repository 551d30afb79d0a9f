package cli

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A verdictResult has the first fault's node, port and kinds at its top.
type verdictResult struct {
	Verdict diagnose.Status `json:"verdict"`
	portNames
	Kinds    []sim.Kind    `json:"kinds"`
	Faults   []faultRecord `json:"faults"`
	Suspects []string      `json:"suspects"`
	Alarms   int           `json:"alarms"`
	Cost     *costRecord   `json:"cost,omitempty"`
}

type faultRecord struct {
	portNames
	Kinds       []sim.Kind   `json:"kinds"`
	Alternative *portNames   `json:"alternative,omitempty"`
	Chain       []stepRecord `json:"chain"`
}

type stepRecord struct {
	Flow string `json:"flow"`
	portNames
	Misbehaviour postcard.Misbehaviour `json:"misbehaviour"`
	Deviation    time.Duration         `json:"deviation_ns"`
}

type costRecord struct {
	Postcards int     `json:"postcards"`
	Rounds    int     `json:"rounds"`
	Latency   float64 `json:"latency_ms"`
}

func newVerdictResult(table *postcard.Timetable, verdict diagnose.Verdict) verdictResult {
	net := table.Plan.Network
	r := verdictResult{Verdict: verdict.Status, Kinds: []sim.Kind{}, Faults: []faultRecord{}, Suspects: []string{}, Alarms: len(verdict.Alarms)}
	place := func(step diagnose.Step) portNames {
		return portNames{net.Nodes[step.Node].Name, namesOfPort(net, step.Port).Towards}
	}
	for _, fault := range verdict.Faults {
		record := faultRecord{portNames: place(fault.Step), Kinds: fault.Kinds}
		if fault.Alternative != topo.NoLink {
			before := namesOfPort(net, fault.Alternative)
			record.Alternative = &before
		}
		for _, step := range fault.Chain {
			record.Chain = append(record.Chain, stepRecord{net.Flows[step.Flow].Name, place(step), step.Misbehaviour, step.Deviation})
		}
		r.Faults = append(r.Faults, record)
		r.portNames, r.Kinds = r.Faults[0].portNames, r.Faults[0].Kinds
	}
	for _, node := range verdict.Suspects {
		r.Suspects = append(r.Suspects, net.Nodes[node].Name)
	}
	if cost := verdict.Cost; cost.Rounds > 0 {
		r.Cost = &costRecord{cost.Postcards, cost.Rounds, milliseconds(cost.Latency)}
	}
	return r
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func (r verdictResult) status() exitStatus {
	return map[diagnose.Status]exitStatus{diagnose.Healthy: goodNews, diagnose.Faulty: badNews, diagnose.Inconclusive: undecided}[r.Verdict]
}

func (r verdictResult) writeText(w io.Writer) {
	switch {
	case r.Verdict == diagnose.Healthy:
		fmt.Fprintln(w, "healthy: every postcard is on time, and no flow has fallen silent")
	case len(r.Suspects) > 0:
		fmt.Fprintf(w, "inconclusive: the postcards neither clear nor convict %s\n", strings.Join(r.Suspects, ", "))
	case r.Verdict == diagnose.Inconclusive:
		fmt.Fprintln(w, "inconclusive: the postcards are too few to clear or convict anyone")
	}
	for _, fault := range r.Faults {
		fault.writeText(w)
	}
	if r.Verdict != diagnose.Healthy {
		fmt.Fprintf(w, "%s raised an alarm\n", count(r.Alarms, "listener"))
	}
	if r.Cost != nil {
		fmt.Fprintf(w, "asked for %s in %s, %.2f ms\n", count(r.Cost.Postcards, "postcard"), count(r.Cost.Rounds, "round"), r.Cost.Latency)
	}
}

func (f faultRecord) writeText(w io.Writer) {
	if f.Towards == "" {
		fmt.Fprintf(w, "faulty: %s\n", f.Node)
	} else {
		fmt.Fprintf(w, "faulty: %s, at its port towards %s\n", f.Node, f.Towards)
	}
	lead := "cause:"
	for _, step := range f.Chain {
		fmt.Fprintf(w, "  %s flow %s at %s: %s", lead, step.Flow, strings.TrimSuffix(step.Node+"→"+step.Towards, "→"), step.Misbehaviour)
		if lead = "hence:"; step.Deviation != 0 {
			fmt.Fprintf(w, " by %v", step.Deviation.Abs())
		}
		fmt.Fprintln(w)
	}
	if f.Alternative != nil {
		fmt.Fprintf(w, "  it did not report the frame, so the fault could also be that of the link or the sender before it, %s→%s\n", f.Alternative.Node, f.Alternative.Towards)
	}
}
