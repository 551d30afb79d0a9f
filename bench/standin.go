package bench

import (
	"cmp"
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// A standInRecord is a run of Ring6 with the RTL in its busiest port.
type standInRecord struct {
	Width          hw.Width        `json:"width"`
	Bug            sim.Kind        `json:"bug,omitempty"`
	Switch         string          `json:"switch"`
	Departures     int             `json:"departures"`
	DepartureError float64         `json:"max_departure_error_ns"`
	Agrees         bool            `json:"agrees"`
	Verdict        diagnose.Status `json:"verdict"`
	Named          string          `json:"node,omitempty"`
}

// standIns runs the RTL without a bug, and with each that needs no background traffic.
func standIns(ctx context.Context, s Settings) ([]standInRecord, error) {
	const periods = 5 // a fault must show in three
	bed, err := configuration{"ring6", 30}.testbed(ctx, s.Seed)
	if err != nil {
		return nil, err
	}
	table, net := bed.Timetable(), bed.Timetable().Plan.Network
	port, portErr := hw.BusiestPort(table, nil)
	diagnoser, err := diagnose.New(table, diagnose.Options{})
	if err = cmp.Or(portErr, err); err != nil {
		return nil, err
	}
	node, towards := net.Nodes[net.Links[port].From].Name, net.Nodes[net.Links[port].To].Name
	widths, bugs := hw.Widths(), slices.DeleteFunc(append([]sim.Kind{""}, hw.Bugs()...), func(kind sim.Kind) bool { return kind == sim.Unguarded })
	if s.Quick {
		widths, bugs = widths[1:], bugs[:2]
	}
	runs := len(widths) * len(bugs)
	return parallel.Map(ctx, runs, s.Workers, s.stage("standing in", runs), func(run int) (record standInRecord, err error) {
		bug, options := bugs[run%len(bugs)], hw.StandInOptions{Port: port, Width: widths[run/len(bugs)], Duration: periods * table.Plan.Cycle(), Seed: s.Seed}
		if bug != "" {
			if options.Bug, err = bed.Model().ParseFault(string(bug) + ":" + node + ":" + towards); err != nil {
				return record, err
			}
		}
		outcome, err := hw.StandIn(ctx, table, options)
		if err != nil {
			return record, err
		}
		verdict := diagnoser.Review(postcard.NewLog(table, outcome.Postcards))
		record = standInRecord{options.Width, bug, node, outcome.Departures, outcome.DepartureError.Nanoseconds(), outcome.Agrees(), verdict.Status, ""}
		if len(verdict.Faults) > 0 {
			record.Named = net.Nodes[verdict.Faults[0].Node].Name
		}
		return record, nil
	})
}
