package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/report"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
)

// runPipeline is one run of the run command, with its flags.
type runPipeline struct {
	*app
	scheduling     *scheduling
	diagnoserFlags *diagnoserFlags
	folder         *string // where to write
	trainingCases  int     // the fault cases that the prior learns from
	testCases      int     // the other fault cases, which are diagnosed
	mix            string  // of both
}

func (a *app) runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run SCENARIO… -o DIR",
		Short: "Do it all: schedule, train a prior, diagnose a campaign, and write a report",
		Long: `Do it all: schedule, train a prior, diagnose a campaign of other cases, and write a report.

It says early how long it will take. It writes plan.json, prior.json and report.html into DIR. After Ctrl-C it keeps
those that it has finished.`,
		Example: "  tsnforge run net.toml -o out\n  tsnforge run task.csv topo.csv -o out --strategy bayes,uniform",
	}
	p := &runPipeline{
		app:            a,
		scheduling:     a.schedulingFlags(cmd),
		diagnoserFlags: addDiagnoserFlags(cmd, "all"),
		folder:         outputFlag(cmd, "the `folder` to write to"),
	}
	cmd.Flags().IntVar(&p.trainingCases, "train", defaultTrainingCases, "number of cases to train on")
	cmd.Flags().IntVar(&p.testCases, "cases", defaultTestCases, "number of cases to diagnose")
	cmd.Flags().StringVar(&p.mix, "mix", string(campaign.Paper), mixUsage)
	return a.action(cmd, 1, scenarioFiles, p.execute)
}

func (p *runPipeline) execute(ctx context.Context, inputs []string) (result, error) {
	if err := p.checkFlags(inputs); err != nil {
		return nil, err
	}
	scheduled, err := p.scheduling.build(ctx, p.app, inputs)
	if err != nil || scheduled.plan == nil {
		return scheduled, err
	}

	if err := ctx.Err(); err != nil {
		return nil, err // the search was cut short, so its plan may lack flows
	}

	// From here on Ctrl-C must wait until the finished stages are written.
	p.windingUp.Store(true)
	output := newRunOutput(p.app, *p.folder)
	scores, err := p.runStages(ctx, scheduled.plan, inputs, output)
	if errors.Is(err, context.Canceled) {
		return nil, output.keepFinished()
	}
	if err == nil {
		err = output.save()
	}
	if err != nil {
		output.takeBack()
		return nil, err
	}

	p.tellCPUTime(scores)
	return runResult{
		Status:        scheduled.Status,
		Flows:         scheduled.Flows,
		TrainingCases: p.trainingCases,
		scoreResult:   scores,
		Files:         runPaths(*p.folder),
		scheduled:     scheduled,
	}, nil
}

// runStages trains a prior for a plan, and scores the diagnosers. It hands each finished stage to output.
func (p *runPipeline) runStages(
	ctx context.Context, plan *schedule.Plan, inputs []string, output *runOutput,
) (scoreResult, error) {
	testbed, err := campaign.NewTestbed(plan)
	if err != nil {
		return scoreResult{}, fmt.Errorf("%s: %w", strings.Join(inputs, ", "), err)
	}
	if err := output.finish(plan.Write); err != nil {
		return scoreResult{}, err
	}

	simulating := p.forecastOfSimulating()
	learned, err := untilInterrupted(ctx, func() (*prior.Prior, error) {
		trained, err := prior.Train(ctx, testbed, p.mixOptions("training", p.trainingCases, simulating))
		if err != nil {
			return nil, err
		}
		return p.indexPrior(ctx, trained)
	})
	if err != nil {
		return scoreResult{}, err
	}
	if err := output.finish(learned.Write); err != nil {
		return scoreResult{}, err
	}

	tested, err := untilInterrupted(ctx, func() (runReport, error) { return p.test(ctx, testbed, learned, simulating) })
	if err != nil {
		return scoreResult{}, err
	}
	return tested.scores, output.finish(tested.writePage)
}

// mixOptions describes a campaign of the mix that --mix names.
func (p *runPipeline) mixOptions(stage string, cases int, expected *forecast) campaign.Options {
	options := p.campaignOptions(stage, cases)
	options.Mix = campaign.Mix(p.mix)
	options.Progress = expected.after(options.Progress)
	return options
}

// A runReport is what the last stage of run gives.
type runReport struct {
	scores scoreResult
	page   []byte
}

func (r runReport) writePage(w io.Writer) error {
	_, err := w.Write(r.page)
	return err
}

// test diagnoses cases that the prior has not learned from.
func (p *runPipeline) test(
	ctx context.Context, testbed *campaign.Testbed, learned *prior.Prior, simulating *forecast,
) (runReport, error) {
	cases, err := testbed.Run(ctx, p.mixOptions("simulating", p.testCases, simulating))
	if err != nil {
		return runReport{}, err
	}
	scores, err := p.score(ctx, p.diagnoserFlags, scoring{
		source:   cases,
		learned:  learned,
		origin:   originIn(*p.folder),
		forecast: p.forecastOfDiagnosing(),
	})
	if err != nil {
		return runReport{}, err
	}
	page, err := report.Run{
		Campaign: cases,
		Prior:    learned,
		Results:  scores.results,
		Budget:   scores.Budget,
		Timed:    scores.isTimed,
		// The page's commands are for its own folder, so that they still work when that is moved.
		Command: func(strategy diagnose.Strategy, number int) string {
			return p.diagnoserFlags.commandOfCase(originIn(""), cases.Outline().ID, number, strategy)
		},
	}.Page()
	return runReport{scores: scores, page: page}, err
}

// originIn says where a run into a folder has left what its cases are made from.
func originIn(folder string) caseOrigin {
	return caseOrigin{planFile: filepath.Join(folder, runPlanFile), priorFile: filepath.Join(folder, runPriorFile)}
}

// untilInterrupted returns what a stage returns, or at once the error of ctx when that ends. The stage, which may be
// slow to notice, is then left behind, so it must write no file.
func untilInterrupted[T any](ctx context.Context, stage func() (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	finished := make(chan outcome, 1)
	go func() {
		value, err := stage()
		finished <- outcome{value: value, err: err}
	}()

	select {
	case got := <-finished:
		return got.value, got.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

// checkFlags finds what is wrong with the flags and the output folder before any long work begins.
func (p *runPipeline) checkFlags(inputs []string) error {
	if p.trainingCases < 1 || p.testCases < 1 {
		return errors.New("--train and --cases must be at least 1")
	}
	if _, err := oneOf("mix", p.mix, campaign.Mixes()); err != nil {
		return err
	}
	if _, err := p.diagnoserFlags.chosen(); err != nil {
		return err
	}

	if err := checkOutputFolder(*p.folder); err != nil {
		return err
	}
	for _, path := range runPaths(*p.folder) {
		if err := checkOutputFile(path, inputs...); err != nil {
			return err
		}
	}
	return nil
}

// runResult is what the run command prints. Its exit status is that of the scores.
type runResult struct {
	Status        schedule.Status `json:"status"`
	Flows         int             `json:"flows"`
	TrainingCases int             `json:"training_cases"`
	scoreResult
	Files []string `json:"files"`

	scheduled scheduleResult // for the text only
}

func (r runResult) writeText(w io.Writer) {
	r.scheduled.writeText(w)
	fmt.Fprintf(w, "trained on %s\ntested on another ", count(r.TrainingCases, "case"))
	r.scoreResult.writeText(w)
	fmt.Fprintf(w, "\nwrote %s\n", strings.Join(r.Files, ", "))
}
