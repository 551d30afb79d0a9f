package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
)

// The numbers of cases for training and for testing, unless flags say otherwise.
const defaultTrainingCases, defaultTestCases = 2000, 1200

type outcomes struct {
	Cases   int `json:"cases"`
	Alarmed int `json:"alarmed"`
	Silent  int `json:"silent"`
	Latent  int `json:"latent"`
}

func outcomesOf(c *campaign.Campaign) outcomes {
	return outcomes{len(c.Cases), c.Count(campaign.Alarmed), c.Count(campaign.Silent), c.Count(campaign.Latent)}
}

type campaignResult struct {
	done
	outcomes
	Families []familyOutcomes `json:"families"`
	Folder   string           `json:"folder"`
}

type familyOutcomes struct {
	Family sim.Family `json:"family"`
	outcomes
}

func (r campaignResult) writeText(w io.Writer) {
	rows := [][]string{{"family", "cases", "alarmed", "silent", "latent"}}
	for _, f := range r.Families {
		rows = append(rows, cells(f.Family, f.Cases, f.Alarmed, f.Silent, f.Latent))
	}
	writeTable(w, append(rows, cells("all", r.Cases, r.Alarmed, r.Silent, r.Latent)))
	fmt.Fprintf(w, "\nwrote %s\n", r.Folder)
}

func loadTestbed(path string) (*campaign.Testbed, error) {
	plan, err := schedule.Load(path)
	if err != nil {
		return nil, err
	}
	testbed, err := campaign.NewTestbed(plan)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return testbed, nil
}

func (a *app) campaignOptions(label string, cases int) campaign.Options {
	return campaign.Options{Cases: cases, Seed: a.seed, Workers: a.jobs, Progress: a.progress(label, cases)}
}

func (a *app) campaignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "campaign PLAN|GATES -o DIR",
		Short: "Draw numbered faults for a plan and simulate each",
		Long: `Draw numbered faults for a plan and simulate each.

A case is alarmed if a frame missed its deadline or never came, silent if only timestamps changed, and latent if
nothing did. DIR/campaign.json gives each case's fault in the form that simulate --fault takes.

With --design the cases are gate lists for a testbed: each order of some entries, and each halved, as it is, or doubled.
A plan's entries are varied three at a time, and those of a slot table, as stada takes it, all together.
DIR/manifest.json says what is wrong with each variant, and which files --to has written of it.`,
		Example: "  tsnforge campaign plan.json -o faults --cases 5000 --seed 2\n  tsnforge campaign gates.toml --design pairwise --to taprio,yang -o lab\n" +
			"  tsnforge campaign plan.json --design exhaustive --port SW1:SW2 --entry 4 -o lab",
	}
	output := outputFlag(cmd, "the `folder` to write the campaign to")
	cases := cmd.Flags().Int("cases", defaultTestCases, "number of cases")
	mix := cmd.Flags().String("mix", string(campaign.Paper), "paper, or beyond for talkers, clocks, lossy links, guard bands, passing faults and pairs")
	designs := a.designFlags(cmd)
	return a.action(cmd, 1, 1, func(ctx context.Context, args []string) (result, error) {
		if designs.design != "" || isSlotTable(args[0]) {
			return designs.execute(ctx, args[0], *output, *cases)
		}
		for _, flag := range []string{"port", "entry", "to", "profile", "base-time"} {
			if cmd.Flags().Changed(flag) {
				return nil, fmt.Errorf("--%s goes with --design", flag)
			}
		}
		chosen, err := oneOf("mix", *mix, campaign.Mixes())
		if err = cmp.Or(err, checkOutputFolder(*output)); err != nil {
			return nil, err
		}
		testbed, err := loadTestbed(args[0])
		if err != nil {
			return nil, err
		}
		options := a.campaignOptions("simulating", *cases)
		options.Mix = chosen
		c, err := testbed.Run(ctx, options)
		if err != nil {
			return nil, err
		}
		r := campaignResult{outcomes: outcomesOf(c), Folder: *output}
		for _, family := range sim.Families() {
			var part campaign.Campaign
			for _, each := range c.Cases {
				if each.Faults[0].Kind.Family() == family {
					part.Cases = append(part.Cases, each)
				}
			}
			if len(part.Cases) > 0 {
				r.Families = append(r.Families, familyOutcomes{family, outcomesOf(&part)})
			}
		}
		return r, c.Save(*output)
	})
}
