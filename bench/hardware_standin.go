package bench

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// noBug stands for the RTL as it is, with no bug switched on.
const noBug = sim.Kind("")

// standInCycles is the length of a co-simulation, in cycles of the plan. A fault must show in three of them.
const standInCycles = 5

// A standInRecord is one co-simulation of Ring6 in which the RTL stands in for the busiest port.
type standInRecord struct {
	Width hw.Width `json:"width"`
	Bug   sim.Kind `json:"bug,omitempty"`
	// Switch is the name of the switch that has the port.
	Switch string `json:"switch"`
	// Departures counts the frames that have left the port.
	Departures int `json:"departures"`
	// DepartureError is the greatest difference between the RTL's departure times and the simulator's, in ns.
	DepartureError float64 `json:"max_departure_error_ns"`
	// Agrees says whether the RTL has behaved as the simulator's own port does.
	Agrees bool `json:"agrees"`
	// Verdict is the diagnoser's, on the postcards of the run.
	Verdict diagnose.Status `json:"verdict"`
	// Named is the node that the verdict names, if any.
	Named string `json:"node,omitempty"`
}

// hasWrongVerdict reports whether the verdict doubts RTL without a bug, or names another switch. A bug need not be
// found, since it may harm no frame.
func (r standInRecord) hasWrongVerdict() bool {
	if r.Bug == noBug && r.Verdict != diagnose.Healthy {
		return true
	}
	return r.Named != "" && r.Named != r.Switch
}

// runStandIns co-simulates the RTL at each width: without a bug, and with each bug that needs no background traffic.
func runStandIns(ctx context.Context, settings Settings) ([]standInRecord, error) {
	setup, err := newStandInSetup(ctx, settings.Seed)
	if err != nil {
		return nil, err
	}

	widths := hw.Widths()
	bugs := []sim.Kind{noBug}
	for _, bug := range hw.Bugs() {
		if bug != sim.Unguarded { // a missing guard band shows only beside other traffic
			bugs = append(bugs, bug)
		}
	}
	if settings.Quick {
		widths = widths[1:]
		bugs = bugs[:2]
	}

	runs := len(widths) * len(bugs)
	stepDone := settings.beginStage("standing in", runs)
	return parallel.Map(ctx, runs, settings.Workers, stepDone, func(run int) (standInRecord, error) {
		return setup.run(ctx, widths[run/len(bugs)], bugs[run%len(bugs)])
	})
}

// A standInSetup is what all co-simulations share.
type standInSetup struct {
	testbed   *campaign.Testbed
	port      topo.LinkID
	diagnoser *diagnose.Diagnoser
	seed      int64
}

func newStandInSetup(ctx context.Context, seed int64) (standInSetup, error) {
	testbed, err := fullRing6().testbed(ctx, seed)
	if err != nil {
		return standInSetup{}, err
	}
	port, err := hw.BusiestPort(testbed.Timetable(), nil)
	if err != nil {
		return standInSetup{}, err
	}
	diagnoser, err := diagnose.New(testbed.Timetable(), diagnose.Options{})
	if err != nil {
		return standInSetup{}, err
	}
	return standInSetup{testbed: testbed, port: port, diagnoser: diagnoser, seed: seed}, nil
}

// run co-simulates the RTL with one width and one bug, and has the diagnoser review the postcards.
func (s standInSetup) run(ctx context.Context, width hw.Width, bug sim.Kind) (standInRecord, error) {
	table := s.testbed.Timetable()
	net := table.Plan.Network
	link := net.Links[s.port]
	node, towards := net.Nodes[link.From].Name, net.Towards(s.port)

	options := hw.StandInOptions{Port: s.port, Width: width, Duration: standInCycles * table.Plan.Cycle(), Seed: s.seed}
	if bug != noBug {
		fault, err := s.testbed.Model().ParseFault(fmt.Sprintf("%s:%s:%s", bug, node, towards))
		if err != nil {
			return standInRecord{}, err
		}
		options.Bug = fault
	}
	outcome, err := hw.StandIn(ctx, table, options)
	if err != nil {
		return standInRecord{}, err
	}

	verdict := s.diagnoser.Review(postcard.NewLog(table, outcome.Postcards))
	record := standInRecord{
		Width:          width,
		Bug:            bug,
		Switch:         node,
		Departures:     outcome.Departures,
		DepartureError: outcome.DepartureError.Nanoseconds(),
		Agrees:         outcome.Agrees(),
		Verdict:        verdict.Status,
	}
	if len(verdict.Faults) > 0 {
		record.Named = net.Nodes[verdict.Faults[0].Node].Name
	}
	return record, nil
}
