package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/slurm"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// A caseOrigin says where the command diagnose finds the cases of a score again.
type caseOrigin struct {
	planFile  string
	priorFile string // or empty
	// campaignDir is needed only for a design. Other cases are drawn again, so their scores name no folder of cases.
	campaignDir string
}

// commandOfCase returns a line for a shell that diagnoses one case of a campaign as these flags have done.
func (d *diagnoserFlags) commandOfCase(origin caseOrigin, id campaign.ID, number int, strategy diagnose.Strategy) string {
	words := []string{"tsnforge diagnose", pathArgument(origin.planFile)}
	if origin.priorFile != "" {
		words = append(words, "--prior", pathArgument(origin.priorFile))
	}
	if id.Design != "" {
		words = append(words, "--campaign", pathArgument(origin.campaignDir))
	} else {
		words = append(words, fmt.Sprintf("--mix %s --seed %d", id.Mix, id.Seed))
	}
	words = append(words, fmt.Sprintf("--case %d --strategy %s", number, strategy))

	if d.budget.given {
		words = append(words, "--budget", d.budget.value.String())
	}
	if d.tolerance.given {
		words = append(words, "--tolerance", unit.FormatDuration(d.tolerance.value))
	}
	if d.patrol && strategy == diagnose.Replay {
		words = append(words, "--patrol")
	}
	return strings.Join(words, " ")
}

// pathArgument returns a path as one word for a shell, which no command takes for a flag.
func pathArgument(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return slurm.Quote(path)
}

// checkCaseFlags refuses the flags of scoring where they would have no effect, and those of logs beside --case.
func (d *diagnoseRun) checkCaseFlags() error {
	hasCase := d.isGiven("case")
	hasCampaign := d.campaignDir != ""
	if d.isGiven("mix") && (hasCampaign || !hasCase) {
		return errors.New("--mix goes with --case, and not with --campaign, which knows its own")
	}
	if d.flags.timing && (hasCase || !hasCampaign) {
		return errors.New("--timing goes with the scores of a whole --campaign")
	}
	for _, flag := range []string{"postcards", "captures", "streams", "synchronized", "base-time", "diagnosis", "plot"} {
		if hasCase && d.isGiven(flag) {
			return fmt.Errorf("--%s does not go with --case", flag)
		}
	}
	return nil
}

// diagnoseCase gives the verdict that a score has counted for the case of --case.
func (d *diagnoseRun) diagnoseCase(ctx context.Context, planFile string) (result, error) {
	strategies, err := d.flags.chosen()
	if err != nil {
		return nil, err
	}
	if len(strategies) > 1 {
		return nil, errors.New("--case takes one --strategy")
	}
	testbed, err := d.loadTestbed(planFile)
	if err != nil {
		return nil, err
	}
	source, err := d.sourceOfCase(ctx, testbed, planFile)
	if err != nil {
		return nil, err
	}
	c, err := readCase(ctx, source, d.caseNumber)
	if err != nil {
		return nil, err
	}

	table := testbed.Timetable()
	learned, err := d.loadPrior(table)
	if err != nil {
		return nil, err
	}
	diagnosers, err := d.flags.diagnosers(table, learned)
	if err != nil {
		return nil, err
	}
	scored, err := bench.DiagnoseCase(ctx, source.Outline(), c, diagnosers[0], bench.ScoreOptions{Patrol: d.flags.patrol})
	if err != nil {
		return nil, err
	}
	return caseResult{
		verdictResult: newVerdictResult(table, scored.Verdict),
		Case:          c.Number,
		Injected:      faultTexts(testbed, c.Faults),
		ChainLength:   scored.Chain,
		Judged:        judgementOf(scored.Tally),
	}, nil
}

// sourceOfCase returns the campaign of --campaign, or else the one that --mix and --seed draw.
func (d *diagnoseRun) sourceOfCase(
	ctx context.Context, testbed *campaign.Testbed, planFile string,
) (campaign.Source, error) {
	if d.campaignDir != "" {
		return d.openWholeCampaign(ctx, testbed, planFile)
	}
	mix, err := oneOf("mix", d.mix, campaign.Mixes())
	if err != nil {
		return nil, err
	}
	return testbed.Draw(campaign.Options{Cases: campaign.MaxCases, Seed: d.seed, Mix: mix})
}

func readCase(ctx context.Context, source campaign.Source, number int) (campaign.Case, error) {
	cases := source.Outline().Cases
	if number >= 0 && number < cases {
		for c, err := range source.Read(ctx, number, number+1) {
			return c, err
		}
	}
	return campaign.Case{}, fmt.Errorf("--case must be from 0 to %d", cases-1)
}

// A judgement says how a score counts a verdict.
type judgement string

const (
	judgedLocalized    judgement = "localized"
	judgedWrong        judgement = "wrong"
	judgedInconclusive judgement = "inconclusive"
	// judgedSilent is for a patrol that has found nothing.
	judgedSilent judgement = "silent"
)

// judgementOf reads the tally of one case.
func judgementOf(tally bench.Tally) judgement {
	switch {
	case tally.Localized+tally.Found > 0:
		return judgedLocalized
	case tally.Wrong+tally.Accused > 0:
		return judgedWrong
	case tally.Inconclusive > 0:
		return judgedInconclusive
	}
	return judgedSilent
}

// caseResult is the verdict on one case of a campaign, beside the truth. Its exit status is the verdict's.
type caseResult struct {
	verdictResult
	Case     int      `json:"case"`
	Injected []string `json:"injected"`
	// ChainLength is that of the true chain of errors, and 0 if there is none or it cannot be traced.
	ChainLength bench.ChainLength `json:"chain_length"`
	Judged      judgement         `json:"judged"`
}

func (r caseResult) writeText(w io.Writer) {
	r.verdictResult.writeText(w)
	fmt.Fprintf(w, "\ncase %d counts as %s: injected %s", r.Case, r.Judged, strings.Join(r.Injected, " and "))
	if r.ChainLength != bench.Untraced {
		fmt.Fprintf(w, ", with a chain of errors of length %d", r.ChainLength)
	}
	fmt.Fprintln(w)
}
