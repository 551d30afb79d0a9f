package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/topo"
)

// tapPlacing is one run of the taps command, with its flags.
type tapPlacing struct {
	*app
	cmd             *cobra.Command
	count           *int
	have, reporting *[]string
	listeners       *bool
}

func (a *app) tapsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "taps PLAN --count N",
		Short: "Propose where to put taps, and say which faults they cannot tell apart",
		Long: `Propose the cables on which N taps see the most faults, and then lay the most to one node.

A tap is on one cable and sees both directions. The number may also follow the plan, without --count.
With 0, only the taps and nodes that are given are assessed.`,
		Example: "  tsnforge taps plan.json --count 4\n  tsnforge taps plan.json 2 --have SW0:SW1 --listeners",
	}
	flags := cmd.Flags()
	p := &tapPlacing{
		app:       a,
		cmd:       cmd,
		count:     flags.IntP("count", "n", 0, "the `number` of new taps"),
		have:      flags.StringArray("have", nil, "a cable that has a tap already, as `node:node`; may be repeated"),
		reporting: flags.StringArray("reporting", nil, "a `node` that sends postcards or captures; may be repeated"),
		listeners: flags.Bool("listeners", false, "take every listener as --reporting"),
	}
	return a.action(cmd, 1, 2, p.execute)
}

func (p *tapPlacing) execute(ctx context.Context, args []string) (result, error) {
	wanted, err := p.wanted(args[1:])
	if err != nil {
		return nil, err
	}
	table, err := p.loadTimetable(args[0])
	if err != nil {
		return nil, err
	}
	net := table.Plan.Network
	if len(net.Flows) == 0 {
		return nil, fmt.Errorf("%s: the plan has no flows, so a tap would have nothing to see", args[0])
	}
	options, err := p.given(net)
	if err != nil {
		return nil, err
	}
	options.Count = wanted
	options.Seed = p.seed

	placed, err := diagnose.PlaceTaps(ctx, table, options)
	if err != nil {
		return nil, err
	}
	if len(placed.Cables) < wanted {
		p.warn("placed %d of %s, since more would show nothing new", len(placed.Cables), count(wanted, "tap"))
	}
	return newTapsResult(net, placed), nil
}

// wanted returns the number of new taps, from --count or from the argument after the plan.
func (p *tapPlacing) wanted(afterPlan []string) (int, error) {
	wanted := *p.count
	if p.cmd.Flags().Changed("count") == (len(afterPlan) > 0) {
		return 0, errors.New("give the number of taps once, with --count or after the plan")
	}
	if len(afterPlan) > 0 {
		var err error
		if wanted, err = strconv.Atoi(afterPlan[0]); err != nil {
			return 0, fmt.Errorf("%q is no number of taps; usage: tsnforge %s", afterPlan[0], p.cmd.Use)
		}
	}
	if wanted < 0 {
		return 0, errors.New("the number of taps must not be negative")
	}
	return wanted, nil
}

// given returns the taps and the reporting nodes that are there already.
func (p *tapPlacing) given(net *topo.Network) (options diagnose.TapOptions, err error) {
	index := net.Index()
	for _, name := range *p.have {
		link, err := portNamed(index, name)
		if err != nil {
			return options, fmt.Errorf("--have: %w", err)
		}
		options.Have = append(options.Have, link)
	}
	for _, name := range *p.reporting {
		node, err := index.Node(name)
		if err != nil {
			return options, fmt.Errorf("--reporting: %w", err)
		}
		options.Reporting = append(options.Reporting, node)
	}
	if *p.listeners {
		for _, flow := range net.Flows {
			options.Reporting = append(options.Reporting, flow.Listeners...)
		}
	}
	return options, nil
}
