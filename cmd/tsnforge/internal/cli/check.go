package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
)

// planCheck is one run of the check command, with its flags.
type planCheck struct {
	*app
	against  *[]string // dumps of what the devices run
	baseTime *quantityFlag[time.Duration]
}

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check PLAN|SCENARIO… [--against DUMP…]",
		Short: "Verify a plan, and that devices run its gate lists",
		Long: `Verify a plan's routes, deadlines, frames and gate lists, and with --against that devices run these lists.

A scenario is scheduled first, unless it has its own gate lists.
A dump is a YANG instance, the output of tc qdisc show, or a script of tc commands, in a file named after its node.
Its map of priorities, max SDU, shapers and preemption count too. Whatever else could matter is named in a warning.`,
		Example: "  tsnforge check plan.json\n  tsnforge check plan.json --against dumps/*.json",
	}
	const againstUsage = "compare with what devices run: a `dump`, and any more after it"
	c := &planCheck{
		app:      a,
		against:  cmd.Flags().StringArray("against", nil, againstUsage),
		baseTime: baseTimeFlag(cmd),
	}
	a.addColumnFlag(cmd)
	return a.action(cmd, 1, math.MaxInt, c.execute)
}

func (c *planCheck) execute(ctx context.Context, args []string) (result, error) {
	if len(*c.against) > 0 {
		// A shell expands --against dumps/* to one value and further arguments, so all after the plan are dumps.
		return c.checkFile(args[0], slices.Concat(*c.against, args[1:]))
	}

	isPlanFile := namesPlan(args)
	if isPlanFile && len(args) > 1 || c.baseTime.given {
		return nil, errors.New("check takes one plan; further files and --base-time go with --against")
	}
	if isPlanFile {
		return c.checkFile(args[0], nil)
	}

	scheduled, err := defaultScheduling().build(ctx, c.app, args)
	if err != nil || scheduled.plan == nil {
		return scheduled, err
	}
	return c.checkPlan(scheduled.plan, args[0], nil)
}

func (c *planCheck) checkFile(path string, dumps []string) (result, error) {
	plan, err := c.loadPlan(path)
	if err != nil {
		return nil, err
	}
	return c.checkPlan(plan, path, dumps)
}

// checkPlan verifies a plan, and compares it with the dumps if there are any. source is the file to name in an error.
func (c *planCheck) checkPlan(plan *schedule.Plan, source string, dumps []string) (result, error) {
	violations, err := plan.Check()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	net := plan.Network
	repeatsViolation := func(warning schedule.Violation) bool {
		return slices.ContainsFunc(violations, func(v schedule.Violation) bool { return v.Message == warning.Message })
	}
	r := checkResult{
		Flows:      len(net.StatedFlows()),
		Violations: violationRecords(net, violations),
		Warnings:   violationRecords(net, slices.DeleteFunc(plan.Warnings(), repeatsViolation)),
	}
	if len(dumps) == 0 {
		return r, nil
	}

	comparison, err := exchange.Compare(plan, c.baseTime.ifGiven(), dumps...)
	if err != nil {
		return nil, err
	}
	if err := c.warnOfInput(comparison.Warnings); err != nil {
		return nil, err
	}
	r.addComparison(net, comparison)
	return r, nil
}
