package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

type scheduleResult struct {
	Status      solver.Status `json:"status"`
	Conflict    []string      `json:"conflict"`
	Reason      string        `json:"reason,omitempty"`
	Flows       int           `json:"flows"`
	Cycle       time.Duration `json:"cycle_ns,omitempty"`
	GateEntries int           `json:"longest_gate_list,omitempty"`
	File        string        `json:"file,omitempty"`
	plan        *schedule.Plan
}

func (r scheduleResult) status() exitStatus {
	return map[solver.Status]exitStatus{solver.Scheduled: goodNews, solver.Infeasible: badNews, solver.Undecided: undecided}[r.Status]
}

func (r scheduleResult) writeText(w io.Writer) {
	if r.plan == nil {
		fmt.Fprintf(w, "%s: %s\n", r.Status, r.Reason)
		return
	}
	fmt.Fprintf(w, "scheduled %s: cycle %v, gate lists of up to %d entries\n", count(r.Flows, "flow"), r.Cycle, r.GateEntries)
	if r.File != "" {
		fmt.Fprintf(w, "wrote %s\n", r.File)
	}
}

// scheduling holds the flags of every command that can start from a scenario.
type scheduling struct {
	solver            string
	timeLimit, margin quantityFlag[time.Duration]
}

func schedulingFlags(cmd *cobra.Command) *scheduling {
	s := &scheduling{timeLimit: durationFlag(10*time.Second, 1), margin: durationFlag(0, 0)}
	cmd.Flags().StringVar(&s.solver, "solver", string(solver.Auto), "search, sat, or auto for the one and then the other")
	cmd.Flags().Var(&s.timeLimit, "time-limit", "how long to look for a schedule")
	cmd.Flags().Var(&s.margin, "margin", "clock error that the schedule must survive, instead of the scenario's")
	cmd.Flags().Lookup("margin").DefValue = ""
	return s
}

func (s *scheduling) build(ctx context.Context, files []string, seed int64) (scheduleResult, error) {
	method, err := oneOf("solver", s.solver, []solver.Method{solver.Auto, solver.Search, solver.SAT})
	if err != nil {
		return scheduleResult{}, err
	}
	net, err := topo.Load(files...)
	if err != nil {
		return scheduleResult{}, err
	}
	if s.margin.given {
		net.Margin = s.margin.value
	}
	limited, cancel := context.WithTimeout(ctx, s.timeLimit.value)
	defer cancel()
	built, err := schedule.Build(limited, net, schedule.Options{Solver: method, Seed: seed})
	if err != nil {
		return scheduleResult{}, fmt.Errorf("%s: %w", strings.Join(files, ", "), err)
	}
	r := scheduleResult{Status: built.Status, Conflict: flowNames(net, built.Conflict), Reason: built.Reason, Flows: len(net.Flows), plan: built.Plan}
	if r.plan != nil {
		r.Cycle = r.plan.Cycle()
		for _, list := range r.plan.Gates {
			r.GateEntries = max(r.GateEntries, len(list))
		}
	}
	return r, nil
}

func flowNames(net *topo.Network, flows []topo.FlowID) []string {
	names := make([]string, len(flows))
	for i, id := range flows {
		names[i] = net.Flows[id].Name
	}
	return names
}

func (a *app) scheduleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schedule SCENARIO… -o PLAN",
		Short: "Find routes, offsets and gate lists with which no frame waits",
		Long: `Find routes, offsets and gate lists with which no frame waits.

A scenario is a TOML file, or tsnkit's two CSV files in either order. The exit status is 0 with a schedule,
1 with a proof that there is none, and 3 with neither.`,
		Example: "  tsnforge schedule net.toml -o plan.json\n  tsnforge schedule task.csv topo.csv -o plan.json --solver sat",
	}
	output, flags := outputFlag(cmd, "the `file` to write the plan to"), schedulingFlags(cmd)
	return a.action(cmd, 1, 2, func(ctx context.Context, files []string) (result, error) {
		if err := checkOutputFile(*output, files...); err != nil && *output != "" {
			return nil, err
		}
		r, err := flags.build(ctx, files, a.seed)
		if err != nil || r.plan == nil {
			return r, err
		}
		if r.File = *output; r.File == "" {
			a.warn("without -o the plan is not stored")
			return r, nil
		}
		return r, r.plan.Save(r.File)
	})
}
