package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/casefile"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

const priorHelp = `Learn P(y,f): how often each switch misbehaves on each flow.

Without --campaign it simulates cases of its own, from a seed that no campaign can have.

On a large plan it then simulates such faults at every port, and indexes the first alarms that they raise. A diagnosis
looks its alarms up there, and needs fewer postcards. The effort for the index grows with the number of cases.

--extend adds to a prior those cases that it has not counted: of the campaign, or else the next ones of its own seed.
The result is that of learning them all at once. With --width the exit status is 3 if the cases run out first.

--rates and --verdicts add what the plant knows of its failures. With --extend and nothing else, no case is simulated.
The diagnoser then looks first where faults are common, but needs the same evidence to name a node.
Rates are CSV, in times as often as usual. For failures a year, head the column per_year, and add a row with * for kind
and node, which gives them for all that is not listed.

  kind,node,towards,rate,note
  gate,,,3,a kind or a family
  ,SW2,,10,all faults of a node
  lossy,SW1,SW2,20,a kind at a port or its cable`

const priorExamples = `  tsnforge prior plan.json -o prior.json
  tsnforge prior plan.json --campaign faults -o prior.json
  tsnforge prior plan.json --extend prior.json --width 0.01 -o prior.json
  tsnforge prior plan.json --extend prior.json --rates rates.csv --verdicts verdicts/*.json -o prior.json`

// minPriorWidth is the least --width. Reaching it takes up to 400 million cases.
const minPriorWidth = 0.0001

// priorRun is one run of the command prior, with its flags.
type priorRun struct {
	*app
	cmd          *cobra.Command
	output       *string    // -o
	folders      []string   // --campaign
	earlierFile  string     // --extend
	goal         prior.Goal // --cases and --width
	ratesFile    string     // --rates
	verdictFiles []string   // --verdicts
	noIndex      bool       // --no-index
}

func (a *app) priorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "prior PLAN -o PRIOR",
		Short:   "Learn P(y,f): how often each switch misbehaves on each flow",
		Long:    priorHelp,
		Example: priorExamples,
	}
	p := &priorRun{app: a, cmd: cmd, output: outputFlag(cmd, "the `file` to write the prior to")}
	flags := cmd.Flags()
	flags.StringArrayVar(&p.folders, "campaign", nil,
		"learn from the campaign in this `folder`; may be repeated if its shards lie in several")
	flags.StringVar(&p.earlierFile, "extend", "", "start from the prior in this `file`, which may be the output too")
	flags.IntVar(&p.goal.Cases, "cases", 0, fmt.Sprintf(
		"stop when the prior has so many cases in all (default: %d, unless --campaign or --width says when)",
		defaultTrainingCases))
	flags.Float64Var(&p.goal.Width, "width", 0, "stop once no 95% interval is wider than this, such as 0.02")
	flags.StringVar(&p.ratesFile, "rates", "",
		"take the plant's rates of failure from this CSV `file`, in place of those of --extend")
	flags.StringArrayVar(&p.verdictFiles, "verdicts", nil,
		"count the faults that diagnose --json or serve has printed into this `file`, and into those after it")
	flags.BoolVar(&p.noIndex, "no-index", false,
		"do not index the alarms of a large plan, which takes longer than the cases")
	return a.action(cmd, 1, math.MaxInt, p.execute)
}

func (p *priorRun) execute(ctx context.Context, args []string) (result, error) {
	planFile := args[0]
	if len(args) > 1 && len(p.verdictFiles) == 0 {
		return nil, fmt.Errorf("got %s; usage: tsnforge %s", count(len(args), "argument"), p.cmd.Use)
	}
	p.verdictFiles = append(p.verdictFiles, args[1:]...) // as the shell lays out --verdicts *.json
	if err := p.checkFlags(); err != nil {
		return nil, err
	}
	if err := checkOutputFile(*p.output, p.inputFiles(planFile)...); err != nil {
		return nil, err
	}
	if p.lacksGoal() && p.earlierFile == "" {
		p.goal.Cases = defaultTrainingCases
	}

	testbed, err := p.loadTestbed(planFile)
	if err != nil {
		return nil, err
	}
	earlier, err := p.earlierPrior(testbed)
	if err != nil {
		return nil, err
	}
	learned, err := p.addKnowledge(earlier) // before training, so that a bad file is refused at once
	if err != nil {
		return nil, err
	}
	trains := !p.lacksGoal()
	if trains {
		learned, err = p.train(ctx, testbed, learned)
		if err != nil {
			return nil, withFinishingCommand(err, planFile, p.folders...)
		}
	}

	summary := priorResult{
		Cases:          learned.Cases(),
		Added:          learned.Cases() - earlier.Cases(),
		Points:         len(testbed.Timetable().Points),
		Indexed:        learned.Index().Places(),
		WidestInterval: learned.WidestInterval(),
		File:           *p.output,
	}
	summary.Rates, summary.Verdicts = learned.Knowledge()
	if p.goal.Width > 0 {
		summary.NarrowEnough = new(summary.WidestInterval <= p.goal.Width)
	} else if trains {
		p.warnOfFewerCases(summary)
	}
	return summary, learned.Save(*p.output)
}

// train returns a prior with the further cases that the flags ask for.
func (p *priorRun) train(ctx context.Context, testbed *campaign.Testbed, earlier *prior.Prior) (*prior.Prior, error) {
	source, err := p.openSource(ctx, testbed, earlier)
	if err != nil {
		return nil, err
	}
	p.goal.Progress = p.progress("training", p.maxNewCases(source.Outline(), earlier))
	learned, err := earlier.Extend(ctx, source, p.goal)
	if err != nil || p.noIndex || learned.Index() != nil {
		return learned, err
	}
	return p.indexPrior(ctx, learned)
}

// indexPrior adds the index of alarms, if the plan is large enough to need one.
func (a *app) indexPrior(ctx context.Context, learned *prior.Prior) (*prior.Prior, error) {
	const percent = 100
	options := diagnose.IndexOptions{Workers: a.jobs, Progress: a.progress("indexing", percent)}
	return diagnose.IndexPrior(ctx, learned, options)
}

// addKnowledge returns a prior with the rates of --rates and the verdicts of --verdicts.
func (p *priorRun) addKnowledge(informed *prior.Prior) (_ *prior.Prior, err error) {
	var ofRates, ofVerdicts []string
	if p.ratesFile != "" {
		informed, ofRates, err = informed.WithRates(p.ratesFile)
		if err != nil {
			return nil, err
		}
	}
	informed, ofVerdicts, err = informed.WithVerdicts(p.verdictFiles...)
	if err != nil {
		return nil, err
	}
	if _, faults := informed.Knowledge(); faults == 0 && len(p.verdictFiles) > 0 {
		p.warn("no verdict was counted: only faulty ones are")
	}
	return informed, p.warnOfInput(append(ofRates, ofVerdicts...))
}

func (p *priorRun) checkFlags() error {
	given := p.cmd.Flags().Changed
	casesInRange := p.goal.Cases >= 1 && p.goal.Cases <= campaign.MaxCases
	widthInRange := p.goal.Width >= minPriorWidth && p.goal.Width < 1
	switch {
	case given("cases") && !casesInRange:
		return fmt.Errorf("--cases must be from 1 to %d", campaign.MaxCases)
	case given("width") && !widthInRange:
		return fmt.Errorf("--width must be at least %g and below 1, as a difference of two probabilities",
			minPriorWidth)
	case p.earlierFile != "" && p.lacksGoal() && p.ratesFile == "" && len(p.verdictFiles) == 0:
		return errors.New("--extend needs --campaign, --cases, --width, --rates or --verdicts, to say by what")
	}
	return nil
}

// lacksGoal reports whether no flag says when training stops.
func (p *priorRun) lacksGoal() bool {
	return len(p.folders) == 0 && p.goal.Cases == 0 && p.goal.Width == 0
}

// inputFiles returns the files that the output must not overwrite. The prior of --extend is not among them.
func (p *priorRun) inputFiles(planFile string) []string {
	inputs := append([]string{planFile, p.ratesFile}, p.verdictFiles...)
	for _, folder := range p.folders {
		files, _ := casefile.List(folder) // opening the campaign reports the error
		inputs = append(inputs, files...)
	}
	return inputs
}

// earlierPrior returns the prior of --extend, or else the empty one.
func (p *priorRun) earlierPrior(testbed *campaign.Testbed) (*prior.Prior, error) {
	if p.earlierFile == "" {
		return prior.Empty(testbed.Timetable()), nil
	}
	return p.loadPriorFile(testbed.Timetable(), p.earlierFile)
}

// loadPriorFile reads a prior, and warns of what in its file was passed over.
func (a *app) loadPriorFile(table *postcard.Timetable, path string) (*prior.Prior, error) {
	learned, err := prior.Load(table, path)
	if err != nil {
		return nil, err
	}
	return learned, a.warnOfInput(learned.Warnings())
}

// openSource returns the campaign of --campaign, or else one that is simulated for as long as it is read.
func (p *priorRun) openSource(
	ctx context.Context, testbed *campaign.Testbed, earlier *prior.Prior,
) (campaign.Source, error) {
	if len(p.folders) > 0 {
		return p.openCampaign(ctx, testbed, p.folders...)
	}
	id := p.campaignToDraw(earlier)
	return testbed.Draw(campaign.Options{Cases: campaign.MaxCases, Seed: id.Seed, Mix: id.Mix, Workers: p.jobs})
}

// campaignToDraw returns the drawn campaign of which the earlier prior has most cases. With --seed, or if there is no
// such campaign, it returns that of the training seed.
func (p *priorRun) campaignToDraw(earlier *prior.Prior) campaign.ID {
	id := campaign.ID{Seed: prior.TrainingSeed(p.seed)}
	if p.cmd.Flags().Changed("seed") {
		return id
	}
	maxCases := 0
	for _, counted := range earlier.Lessons() {
		if counted.Design == "" && counted.Cases > maxCases {
			id = counted.ID
			maxCases = counted.Cases
		}
	}
	return id
}

// maxNewCases returns how many cases training adds at most, which is the length of the progress bar.
func (p *priorRun) maxNewCases(outline campaign.Outline, earlier *prior.Prior) int {
	uncounted := outline.Cases - earlier.CasesOf(outline.ID)
	total := min(earlier.Cases()+uncounted, campaign.MaxCases)
	if p.goal.Cases > 0 {
		total = min(total, p.goal.Cases)
	}
	if p.goal.Width > 0 {
		// No interval is wider than that of a probability of one half, which spans z / √n.
		const z = 1.96 // the 97.5% quantile of the normal distribution
		total = min(total, int(z*z/(p.goal.Width*p.goal.Width)))
	}
	return total - earlier.Cases()
}

// warnOfFewerCases says why, if training has added nothing or has stopped short of --cases.
func (p *priorRun) warnOfFewerCases(summary priorResult) {
	reachedCases := p.goal.Cases > 0 && summary.Cases >= p.goal.Cases
	switch {
	case summary.Added == 0 && reachedCases:
		p.warn("nothing was added: %s has %s already, and --cases counts those too",
			p.earlierFile, count(summary.Cases, "case"))
	case summary.Added == 0:
		p.warn("nothing was added: %s has counted all cases of this campaign", p.earlierFile)
	case summary.Cases < p.goal.Cases:
		p.warn("the campaign ran out at %d of the %s asked for", summary.Cases, count(p.goal.Cases, "case"))
	}
}

// priorResult is what the command prior prints.
type priorResult struct {
	Cases          int     `json:"cases"` // with those of the earlier prior
	Added          int     `json:"added"`
	Points         int     `json:"points"`
	Indexed        int     `json:"indexed"` // the places in the index of alarms
	WidestInterval float64 `json:"widest_interval"`
	NarrowEnough   *bool   `json:"narrow_enough,omitempty"` // nil without --width
	Rates          int     `json:"rates"`
	Verdicts       int     `json:"verdicts"` // one for each fault that a verdict names
	File           string  `json:"file"`
}

func (r priorResult) status() exitStatus {
	if r.NarrowEnough != nil && !*r.NarrowEnough {
		return undecided
	}
	return goodNews
}

func (r priorResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "learned P(y,f) at %s from %s", count(r.Points, "point"), count(r.Cases, "case"))
	if r.Added < r.Cases {
		fmt.Fprintf(w, ", %d of them new", r.Added)
	}
	fmt.Fprintf(w, "; the widest 95%% interval spans %.3g\n", r.WidestInterval)
	if r.Indexed > 0 {
		fmt.Fprintf(w, "indexed the first alarms of the faults at %s\n", count(r.Indexed, "place"))
	}
	if r.Rates > 0 || r.Verdicts > 0 {
		fmt.Fprintf(w, "weighted by %s of failure and %s\n", count(r.Rates, "rate"), count(r.Verdicts, "past verdict"))
	}
	if r.status() == undecided {
		fmt.Fprintln(w, "the cases ran out before --width was reached")
	}
	fmt.Fprintf(w, "wrote %s\n", r.File)
}
