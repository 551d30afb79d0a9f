package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/parallel"
)

func (a *app) scheduleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schedule SCENARIO… -o PLAN",
		Short: "Find routes, offsets and gate lists with which no frame waits",
		Long: `Find routes, offsets and gate lists with which no frame waits.

A scenario is a TOML file, sheets of links and flows as CSV or .xlsx, or the files of tsnkit, TSNBench, ZIGGO,
TSNsched or the Thales challenge, in any order. What is passed over gets a warning, which --strict makes a refusal.
The exit status is 0 with a schedule of all flows, 1 with a proof that there is none, and 3 with neither.`,
		Example: "  tsnforge schedule net.toml -o plan.json\n" +
			"  tsnforge schedule streams.pat network.top -o plan.json --partial\n" +
			"  tsnforge schedule more.toml --keep plan.json -o next.json",
	}
	output := outputFlag(cmd, "the `file` to write the plan to")
	flags := a.schedulingFlags(cmd)
	cmd.Flags().BoolVar(&flags.partial, "partial", false,
		"if not all flows can be placed, write a plan of as many as can")
	cmd.Flags().StringVar(&flags.keep, "keep", "", "leave the flows of this running `plan` where they are")
	cmd.Flags().StringVar(&flags.minimize, "minimize", "",
		"improve this `objective` until the time limit: latency, makespan or entries")

	return a.action(cmd, 1, scenarioFiles, func(ctx context.Context, files []string) (result, error) {
		parallel.PostponeCollection()
		return a.scheduleAndSave(ctx, flags, files, *output)
	})
}

// scheduleAndSave makes the plan of a scenario, and writes it to output unless that is empty.
func (a *app) scheduleAndSave(ctx context.Context, flags *scheduling, files []string, output string) (result, error) {
	if output != "" {
		if err := checkOutputFile(output, files...); err != nil {
			return nil, err
		}
	}

	scheduled, err := flags.build(ctx, a, files)
	if err != nil || scheduled.plan == nil {
		return scheduled, err
	}
	if output == "" {
		a.warn("without -o the plan is not stored")
		return scheduled, nil
	}
	scheduled.File = output
	return scheduled, scheduled.plan.Save(output)
}
