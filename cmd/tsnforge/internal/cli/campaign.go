package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/parallel"
)

const campaignHelp = `Draw numbered faults for a plan and simulate each.

A case is alarmed if a frame missed its deadline or never came, silent if only timestamps changed, and latent if
nothing did. DIR/cases.jsonl gives each case's fault in the form that simulate --fault takes.

Each case is stored as it is done. Run again after a kill or a full disk, or with more --cases, a campaign goes on from
there. --shard i/n makes every n-th case; shards may share DIR, or be copied together later. --slurm has a job array
make them all, and submits again those that fail. Ctrl-C then cancels the jobs.

With --design the cases are gate lists for a testbed: each order of some entries, and each halved, as it is, or doubled.
A plan's entries are varied three at a time, and those of a slot table, as stada takes it, all together.
DIR/manifest.json says what is wrong with each variant, and which files --to has written of it.`

const campaignExamples = `  tsnforge campaign plan.json -o faults --cases 5000 --seed 2
  tsnforge campaign plan.json -o faults --cases 100000 --shard 2/8
  tsnforge campaign plan.json -o faults --cases 1000000 --slurm --shards 100 --sbatch '--partition=long --time=4:00:00'
  tsnforge campaign gates.toml --design pairwise --to taprio,yang -o lab
  tsnforge campaign plan.json --design exhaustive --port SW1:SW2 --entry 4 -o lab`

const mixUsage = "the faults to draw: paper; beyond for talkers, clocks, lossy links, guard bands, passing faults " +
	"and pairs; or plant for cut cables, wrong forwarding, reboots and the like"

// campaignRun is one run of the command campaign, with its flags. A run that makes a design is a [designRun].
type campaignRun struct {
	*app
	cmd    *cobra.Command
	folder *string // -o
	cases  int
	mix    string
	shard  string

	slurm   bool
	shards  int      // 0 unless --shards is given
	sbatch  []string // as the user wrote them, until checkSlurmFlags has turned them into arguments
	retries int
}

func (a *app) campaignCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "campaign PLAN|GATES -o DIR",
		Short:   "Draw numbered faults for a plan and simulate each",
		Long:    campaignHelp,
		Example: campaignExamples,
	}
	c := &campaignRun{app: a, cmd: cmd}
	c.addFlags()
	design := newDesignRun(c)

	return a.action(cmd, 1, 1, func(ctx context.Context, args []string) (result, error) {
		input := args[0]
		if design.name != "" || isSlotTable(input) {
			return design.execute(ctx, input)
		}
		return c.execute(ctx, input)
	})
}

func (c *campaignRun) addFlags() {
	c.folder = outputFlag(c.cmd, "the `folder` to write the campaign to")
	flags := c.cmd.Flags()
	flags.IntVar(&c.cases, "cases", defaultTestCases,
		"number of cases in all shards together; a campaign that has been begun keeps its own")
	flags.StringVar(&c.mix, "mix", string(campaign.Paper), mixUsage)
	flags.StringVar(&c.shard, "shard", "1/1", "make only the shard `i/n`, with i from 1 to n")
	flags.BoolVar(&c.slurm, "slurm", false,
		"submit the shards as a Slurm job array, and wait for them; --jobs is then the cores of each")
	flags.IntVar(&c.shards, "shards", 0,
		fmt.Sprintf("with --slurm: number of shards (default: as the folder is split, or %d)", defaultSlurmShards))
	flags.StringArrayVar(&c.sbatch, "sbatch", nil, "with --slurm: `options` for sbatch; may be repeated")
	flags.IntVar(&c.retries, "retries", defaultSlurmRetries,
		"with --slurm: how often to resubmit a shard that gets no further")
}

// given reports whether the user wrote a flag.
func (c *campaignRun) given(flag string) bool { return c.cmd.Flags().Changed(flag) }

// refuseFlags fails if any of the flags was given. The error is the first such flag, followed by why.
func (c *campaignRun) refuseFlags(why string, flags ...string) error {
	for _, flag := range flags {
		if c.given(flag) {
			return fmt.Errorf("--%s %s", flag, why)
		}
	}
	return nil
}

// execute draws a campaign for a plan, here or on a cluster.
func (c *campaignRun) execute(ctx context.Context, planFile string) (result, error) {
	if err := c.refuseFlags("goes with --design", "port", "entry", "to", "profile", "base-time"); err != nil {
		return nil, err
	}
	mix, err := oneOf("mix", c.mix, campaign.Mixes())
	if err != nil {
		return nil, err
	}
	shard, err := campaign.ParseShard(c.shard)
	if err != nil {
		return nil, fmt.Errorf("--shard: %w", err)
	}
	if err := c.checkSlurmFlags(); err != nil {
		return nil, err
	}
	if err := checkOutputFolder(*c.folder); err != nil {
		return nil, err
	}

	testbed, err := c.loadTestbed(planFile)
	if err != nil {
		return nil, err
	}
	options := campaign.Options{Cases: c.cases, Seed: c.seed, Mix: mix, Workers: c.jobs}
	options.Cases, err = c.totalCases(ctx, testbed, options)
	if err != nil {
		return nil, err
	}

	if c.slurm {
		return c.recordThroughSlurm(ctx, testbed, options)
	}
	return c.recordShard(ctx, testbed, shard, options)
}

// totalCases returns how many cases the campaign is to have. Without --cases, one that has been begun keeps its own.
func (c *campaignRun) totalCases(
	ctx context.Context, testbed *campaign.Testbed, options campaign.Options,
) (int, error) {
	if c.given("cases") {
		return c.cases, nil
	}
	stored, err := testbed.Expect(ctx, *c.folder, options)
	if err != nil {
		return 0, err
	}
	begunWith := stored.Outline().Cases
	if begunWith > 0 {
		return begunWith, nil
	}
	return c.cases, nil
}

// recordShard simulates on this machine what the folder lacks of a shard.
func (c *campaignRun) recordShard(
	ctx context.Context, testbed *campaign.Testbed, shard campaign.Shard, options campaign.Options,
) (result, error) {
	summary := campaignResult{Folder: *c.folder, Families: []familyOutcomes{}}
	if shard.Count > 1 {
		summary.Shard = shard.String()
	}
	options.Progress = c.progress("simulating", shard.Size(options.Cases))
	releaseBallast := parallel.CollectLess()
	defer releaseBallast()

	simulated, err := testbed.Record(ctx, *c.folder, shard, options, summary.add)
	summary.Simulated = simulated
	return summary, err
}
