package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

type priorResult struct {
	done
	Cases          int     `json:"cases"`
	Points         int     `json:"points"`
	WidestInterval float64 `json:"widest_interval"`
	File           string  `json:"file"`
}

func (r priorResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "learned P(y,f) at %s from %s; the widest 95%% interval spans %.3f\nwrote %s\n",
		count(r.Points, "point"), count(r.Cases, "case"), r.WidestInterval, r.File)
}

func (a *app) priorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prior PLAN -o PRIOR",
		Short: "Learn P(y,f): how often each switch misbehaves on each flow",
		Long: `Learn P(y,f): how often each switch misbehaves on each flow.

Without --campaign it simulates cases of its own, from a seed that no campaign can have.`,
		Example: "  tsnforge prior plan.json -o prior.json\n  tsnforge prior plan.json --campaign faults -o prior.json",
	}
	output := outputFlag(cmd, "the `file` to write the prior to")
	folder := cmd.Flags().String("campaign", "", "learn from the campaign in this `folder`")
	cases := cmd.Flags().Int("cases", defaultTrainingCases, "number of cases to simulate")
	cmd.MarkFlagsMutuallyExclusive("campaign", "cases")
	learn := func(ctx context.Context, testbed *campaign.Testbed) (*prior.Prior, error) {
		if *folder == "" {
			return prior.Train(ctx, testbed, a.campaignOptions("training", *cases))
		}
		c, err := testbed.Load(*folder)
		if err != nil {
			return nil, err
		}
		return prior.Learn(c), nil
	}
	return a.action(cmd, 1, 1, func(ctx context.Context, args []string) (result, error) {
		if err := checkOutputFile(*output, args[0], *folder, filepath.Join(*folder, campaign.FileName)); err != nil {
			return nil, err
		}
		testbed, err := loadTestbed(args[0])
		if err != nil {
			return nil, err
		}
		learned, err := learn(ctx, testbed)
		if err != nil {
			return nil, err
		}
		r := priorResult{Cases: learned.Cases(), Points: len(testbed.Timetable().Points), File: *output}
		for point := range postcard.PointID(r.Points) {
			low, high := learned.Interval(point)
			r.WidestInterval = max(r.WidestInterval, high-low)
		}
		return r, learned.Save(*output)
	})
}
