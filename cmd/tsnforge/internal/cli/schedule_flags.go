package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/topo"
)

// defaultTimeLimit is how long a command looks for a schedule without --time-limit.
const defaultTimeLimit = 10 * time.Second

// scheduling holds the flags of every command that can start from a scenario.
type scheduling struct {
	solver    string
	timeLimit quantityFlag[time.Duration]
	recovers  bool
	wait      bool

	// These change the scenario.
	margin     quantityFlag[time.Duration]
	grid       quantityFlag[time.Duration]
	noWrap     bool
	maxEntries uint16  // 0 sets no limit
	profile    *string // for the nodes that have none

	// Only the schedule command has flags for these.
	partial  bool
	keep     string // the file of a running plan
	minimize string // the name of an objective
}

// defaultScheduling returns the settings that hold when no flag is given.
func defaultScheduling() *scheduling {
	return &scheduling{
		solver:    string(schedule.Auto),
		timeLimit: durationFlag(defaultTimeLimit, time.Nanosecond),
		margin:    durationFlag(0, 0),
		grid:      durationFlag(0, 0),
		profile:   new(""),
	}
}

// schedulingFlags gives a command the flags that steer the scheduler and change the scenario.
func (a *app) schedulingFlags(cmd *cobra.Command) *scheduling {
	a.addColumnFlag(cmd)
	s := defaultScheduling()
	s.profile = profileFlag(cmd)

	flags := cmd.Flags()
	flags.StringVar(&s.solver, "solver", s.solver, "search, sat, or auto for both")
	flags.Var(&s.timeLimit, "time-limit", "how long to look for a schedule")
	flags.BoolVar(&s.recovers, "recover", false, "add spare room and stream gates, so that one wrong frame does no lasting harm")
	flags.BoolVar(&s.wait, "wait", false, "let frames wait for slots if there is no schedule without")
	flags.Var(&s.margin, "margin", "clock error that the schedule must survive, instead of the scenario's")
	flags.Var(&s.grid, "grid", "the tick to which offsets and gate edges keep, instead of the scenario's")
	flags.BoolVar(&s.noWrap, "no-wrap", false, "let no window run across the end of a cycle")
	flags.Uint16Var(&s.maxEntries, "max-gate-entries", 0, "the most `entries` of any port's gate list")

	// The help shows no default for these two, since the scenario gives it.
	flags.Lookup("margin").DefValue = ""
	flags.Lookup("grid").DefValue = ""
	return s
}

// changesScenario reports whether a flag was given that only makes sense for a scenario, and not for a finished plan.
func (s *scheduling) changesScenario() bool {
	return s.recovers || s.margin.given || s.grid.given || s.noWrap || s.maxEntries > 0 || *s.profile != ""
}

// load reads a scenario, and changes it as the flags say.
func (s *scheduling) load(a *app, files []string) (*topo.Network, error) {
	profile, err := profileNamed(*s.profile)
	if err != nil {
		return nil, err
	}
	net, err := a.loadScenario(files)
	if err != nil {
		return nil, err
	}

	if s.margin.given {
		net.Margin = s.margin.value
	}
	if s.grid.given {
		net.Grid = s.grid.value
	}
	if s.noWrap {
		net.NoWrap = true
	}
	if s.maxEntries > 0 {
		limitGateEntries(net, int(s.maxEntries))
	}

	// A node's own profile is set again, since that coarsens a grid from --grid to the device's tick.
	for id, node := range net.Nodes {
		if node.Profile == "" {
			node.Profile = profile
		}
		net.SetProfile(topo.NodeID(id), node.Profile)
	}
	return net, nil
}

// limitGateEntries gives each port a limit on its gate list, unless the port has a lower one.
func limitGateEntries(net *topo.Network, limit int) {
	for i := range net.Links {
		link := &net.Links[i]
		if link.MaxGateEntries == 0 || link.MaxGateEntries > limit {
			link.MaxGateEntries = limit
		}
	}
}

// build makes the plan of the scenario in some files, and prints the warnings. The result's plan is nil if
// there is none.
func (s *scheduling) build(ctx context.Context, a *app, files []string) (scheduleResult, error) {
	deadline := time.Now().Add(s.timeLimit.value) // the limit covers reading too
	options, net, err := s.readInput(a, files)
	if err != nil {
		return scheduleResult{}, err
	}
	options.TimeLimit = max(time.Until(deadline), time.Nanosecond) // zero would mean no limit

	built, err := exchange.Build(ctx, net, options)
	if errors.Is(err, exchange.ErrGatedByHand) {
		const format = "%s: --keep, --partial and --minimize need a scenario that leaves the gate lists to the scheduler"
		return scheduleResult{}, fmt.Errorf(format, files[0])
	}
	if err != nil {
		return scheduleResult{}, fmt.Errorf("%s: %w", strings.Join(files, ", "), err)
	}
	if built.Adopted {
		a.warnOf(built.Warnings)
		return newScheduleResult(net, built, nil), nil
	}

	if ctx.Err() != nil { // after Ctrl-C, not even a partial plan may replace an earlier one
		built.Result = schedule.Result{Status: schedule.Undecided}
	}
	scheduled := newScheduleResult(net, built, options.Keep)
	if tightest := scheduled.BestEffort; tightest != nil && tightest.Rate == 0 {
		a.warn("port %s→%s has no time left for best-effort traffic", tightest.Node, tightest.Towards)
	}
	return scheduled, nil
}

// readInput returns the options that the flags give, but for the time limit, and the scenario in some files.
func (s *scheduling) readInput(a *app, files []string) (exchange.BuildOptions, *topo.Network, error) {
	method, err := oneOf("solver", s.solver, []schedule.Method{schedule.Auto, schedule.Search, schedule.SAT})
	if err != nil {
		return exchange.BuildOptions{}, nil, err
	}
	net, err := s.load(a, files)
	if err != nil {
		return exchange.BuildOptions{}, nil, err
	}

	options := schedule.Options{Solver: method, Seed: a.seed, Partial: s.partial, Workers: a.jobs}
	options.Recover = s.recovers
	options.Wait = s.wait
	if options.Minimize, err = objectiveNamed(s.minimize); err != nil {
		return exchange.BuildOptions{}, nil, err
	}
	if s.keep != "" {
		options.Keep, err = a.loadPlan(s.keep)
		if err != nil {
			return exchange.BuildOptions{}, nil, err
		}
		if options.Keep.Recovery != nil && !s.recovers {
			a.warn("%s recovers from a wrong frame, but without --recover the new plan will not", s.keep)
		}
	}
	return exchange.BuildOptions{Options: options}, net, nil
}
