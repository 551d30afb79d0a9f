package exchange

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/derive"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/tsnkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/ziggo"
	"github.com/tsnforge/tsnforge/topo"
)

// ImportOptions steer [Import] and [Adopt] of gate control lists, which do not say when talkers send or by which
// routes.
type ImportOptions struct {
	// BaseTime, unless nil, is when the plan begins on the devices' clocks. Otherwise it is taken from the lists.
	BaseTime *time.Duration
	// TimeLimit, unless zero, bounds the search for routes and offsets with which no frame waits.
	TimeLimit time.Duration
	// Seed is that of the search.
	Seed int64
	// Scenario, unless nil, steers how [Import] reads a scenario among its files.
	Scenario *topo.LoadOptions
}

// Import makes a plan of a schedule from elsewhere: tsnkit's scenario and schedule, ZIGGO's configuration and schedule,
// or a scenario or a plan together with devices' dumps, in any form that [Compare] takes. Files may come in any order.
//
// Frames may wait in the plan. It holds what the files say even if that does not work, which its check then shows.
// A dump by which a port harms a flow in a way that no plan can state, as with tbf or netem, gives an error instead.
func Import(
	ctx context.Context, options ImportOptions, paths ...string,
) (plan *schedule.Plan, warnings []string, err error) {
	files, err := sortImportFiles(paths)
	if err != nil {
		return nil, nil, err
	}
	if options.Scenario != nil {
		files.scenarioOptions = *options.Scenario
	}
	plan, readWarnings, err := files.read(ctx, options)
	if err != nil {
		return nil, nil, err
	}

	timeWarnings, err := derive.Times(ctx, plan)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
	}
	if err := plan.Validate(); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
	}

	warnings = slices.Concat(files.scenarioWarnings, readWarnings, timeWarnings)
	if files.areZIGGO() {
		warnings = append(warnings, ziggo.WarnOfEarlyFrames(plan)...)
	}
	if len(files.tsnkit) > 0 {
		warnings = append(warnings, tsnkit.WarnOfBrokenBounds(plan, files.scenarioPaths)...)
	}
	return plan, warnings, nil
}

// Adopt makes a plan of a scenario that is [topo.Network.GatedByHand]. Its flows get the routes and offsets that it
// pins, or else some that fit its gate control lists. Like an import, the plan may fail its check.
func Adopt(
	ctx context.Context, net *topo.Network, options ImportOptions,
) (plan *schedule.Plan, warnings []string, err error) {
	if err := net.Validate(); err != nil {
		return nil, nil, err
	}
	if err := refuseUnfitted(net); err != nil {
		return nil, nil, err
	}
	lists := make([]topo.GateList, len(net.Links))
	for link := range lists {
		lists[link] = net.PortOf(topo.LinkID(link)).Gates
	}

	plan, fitWarnings := fitFlows(ctx, net, lists, options)
	timeWarnings, err := derive.Times(ctx, plan)
	if err != nil {
		return nil, nil, err
	}
	return plan, slices.Concat(fitWarnings, timeWarnings), nil
}

// refuseUnfitted names the first flow that cannot be fitted into gate control lists from elsewhere, since that gives
// each flow one frame and one offset.
func refuseUnfitted(net *topo.Network) error {
	for _, flow := range net.Stated().Flows {
		if asked := feature.BeyondOneOffset(&flow); asked != "" {
			return fmt.Errorf("flow %q: %s needs gate lists that schedule makes, and cannot be fitted into given ones",
				flow.Name, asked)
		}
	}
	return nil
}

// fitFlows finds routes and offsets that suit the gate control lists, within the time limit of the options.
func fitFlows(
	ctx context.Context, net *topo.Network, lists []topo.GateList, options ImportOptions,
) (*schedule.Plan, formatkit.Warnings) {
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	return derive.Offsets(ctx, net, lists, options.Seed)
}

// read returns a plan with routes, gate control lists and the talkers' times. The other times are still to be derived.
func (f *importFiles) read(ctx context.Context, options ImportOptions) (*schedule.Plan, formatkit.Warnings, error) {
	switch {
	case f.areZIGGO():
		return f.readZIGGO()
	case len(f.dumps) > 0 && len(f.planPaths) > 0:
		return f.readDumpsOntoPlan(options)
	case len(f.dumps) > 0:
		return f.readDumpsOntoScenario(ctx, options)
	default:
		return f.readTsnkit()
	}
}

// loadScenario reads a scenario, and keeps its warnings.
func (f *importFiles) loadScenario(paths []string) (*topo.Network, error) {
	net, warnings, err := topo.LoadWith(f.scenarioOptions, paths...)
	f.scenarioWarnings = warnings
	if err != nil {
		return nil, err
	}
	return net, refuseUnfitted(net)
}

func (f *importFiles) readTsnkit() (*schedule.Plan, formatkit.Warnings, error) {
	net, err := f.loadScenario(f.scenarioPaths)
	if err != nil {
		return nil, nil, err
	}
	return f.tsnkit.Read(net)
}

// readZIGGO takes the flows, with their deadlines, from flows.json if that is given, and else from the schedule.
func (f *importFiles) readZIGGO() (*schedule.Plan, formatkit.Warnings, error) {
	scheduleFile := f.ziggoSchedules[0]
	scenarioPaths := f.scenarioPaths
	if !f.hasZIGGOFlows {
		scenarioPaths = append(scenarioPaths, scheduleFile.Name)
	}
	net, err := f.loadScenario(scenarioPaths)
	if err != nil {
		return nil, nil, err
	}
	plan, warnings, err := ziggo.Read(net, f.ziggoConfigs[0], scheduleFile)
	if err == nil && f.hasZIGGOFlows {
		warnings = append(warnings, ziggo.WarnOfUnread(scheduleFile)...)
	}
	return plan, warnings, err
}
