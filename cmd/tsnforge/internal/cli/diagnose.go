package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

const diagnoseHelp = `Name the broken device in a postcard log or in captures, or score strategies on a campaign.

A log is read whole, so it needs no prior. With --budget, --patrol or one of the paper's strategies it is played back
instead, in rounds, as a live diagnosis would see it. The exit status is 0 for healthy, 1 for faulty and 3 for
inconclusive; scoring a campaign gives 0. --case goes through one case of a score again, and shows its verdict.

Captures are pcap or pcapng files, each named after its node (SW1.pcapng), port (SW1-eth0.pcap) or cable (SW1-SW2.pcap).
Flows are known by their destination and vlan in the scenario, or by --streams.`

// A diagnoseRun is one run of the command diagnose, with the values of its flags.
type diagnoseRun struct {
	*app
	// flags are those that diagnose shares with run: the strategies, the budget, the tolerance and --patrol.
	flags       *diagnoserFlags
	baseTime    *quantityFlag[time.Duration]
	logFile     string
	captures    captureFlags
	campaignDir string
	priorFile   string
	plotFile    string
	// journalEntry is which diagnosis of a server's journal to go through, counted from 1. Zero means the last.
	journalEntry int
	// caseNumber is the case to diagnose, and mix what it is drawn from unless a campaign is given.
	caseNumber int
	mix        string
	// isGiven reports whether a flag is on the command line.
	isGiven func(flag string) bool
}

func (a *app) diagnoseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diagnose PLAN --postcards LOG|--captures DIR|--campaign DIR|--case N",
		Short: "Name the broken device in a postcard log or in captures, or score strategies on a campaign",
		Long:  diagnoseHelp,
		Example: "  tsnforge diagnose plan.json --postcards log.csv --plot verdict.svg\n" +
			"  tsnforge diagnose plan.json --captures taps --streams streams.csv\n" +
			"  tsnforge diagnose plan.json --campaign faults --prior prior.json --strategy all",
	}
	d := &diagnoseRun{app: a, flags: addDiagnoserFlags(cmd, string(diagnose.Replay)), baseTime: baseTimeFlag(cmd)}
	flags := cmd.Flags()
	flags.StringVar(&d.logFile, "postcards", "", "the CSV `file` of postcards to diagnose")
	d.captures.addTo(cmd)
	flags.StringVar(&d.campaignDir, "campaign", "", "the `folder` of the campaign to score")
	flags.StringVar(&d.priorFile, "prior", "", "the `file` of the prior that guides replay and bayes")
	flags.Var((*plotFlag)(&d.plotFile), "plot", "draw the verdict on a log into this SVG `file`")
	flags.IntVar(&d.journalEntry, "diagnosis", 0,
		"in a log of serve, the `number` of the diagnosis to go through again, from 1 (default: the last)")
	flags.IntVar(&d.caseNumber, "case", 0,
		"diagnose only the case of this `number`, from --campaign or else as --mix and --seed draw it")
	flags.StringVar(&d.mix, "mix", string(campaign.Paper), "for --case, "+mixUsage)
	d.isGiven = flags.Changed
	return a.action(cmd, 1, 1, d.run)
}

func (d *diagnoseRun) run(ctx context.Context, args []string) (result, error) {
	planFile := args[0]
	hasLog := d.logFile != ""
	hasCampaign := d.campaignDir != ""
	hasCaptures := d.captures.folder != ""
	if err := d.checkCaseFlags(); err != nil {
		return nil, err
	}
	if d.isGiven("case") {
		return d.diagnoseCase(ctx, planFile)
	}
	if hasCaptures && !hasLog && !hasCampaign {
		return d.diagnoseCaptures(ctx, planFile)
	}
	if hasCaptures || hasLog == hasCampaign {
		return nil, errors.New("give either --postcards or --campaign or --captures")
	}
	if d.captures.streamsFile != "" || d.captures.synchronized {
		return nil, errors.New("--streams and --synchronized go with --captures")
	}
	if hasLog {
		return d.diagnoseLog(ctx, planFile)
	}
	if d.plotFile != "" || d.baseTime.given {
		return nil, errors.New("--plot and --base-time go with --postcards or --captures")
	}
	return d.scoreCampaign(ctx, planFile)
}

// loadPrior returns nil if no prior was given.
func (d *diagnoseRun) loadPrior(table *postcard.Timetable) (*prior.Prior, error) {
	if d.priorFile == "" {
		return nil, nil
	}
	return d.loadPriorFile(table, d.priorFile)
}

func (d *diagnoseRun) loadPlanAndPrior(planFile string) (*postcard.Timetable, *prior.Prior, error) {
	table, err := d.loadTimetable(planFile)
	if err != nil {
		return nil, nil, err
	}
	learned, err := d.loadPrior(table)
	return table, learned, err
}

// scoreCampaign diagnoses every case of a stored campaign with each of the chosen strategies.
func (d *diagnoseRun) scoreCampaign(ctx context.Context, planFile string) (result, error) {
	strategies, err := d.flags.chosen()
	if err != nil {
		return nil, err
	}
	testbed, err := d.loadTestbed(planFile)
	if err != nil {
		return nil, err
	}
	cases, err := d.openWholeCampaign(ctx, testbed, planFile)
	if err != nil {
		return nil, err
	}
	learned, err := d.loadPrior(testbed.Timetable())
	if err != nil {
		return nil, err
	}

	usesPrior := slices.Contains(strategies, diagnose.Bayes) || slices.Contains(strategies, diagnose.Replay)
	switch {
	case usesPrior && learned == nil:
		d.warn("without --prior, all ports and all kinds of fault are taken to be equally likely")
	case usesPrior && learned.HasSeen(cases):
		d.warn("the prior was learned from these very cases; for a fair test, make a campaign with another --seed")
	}

	origin := caseOrigin{planFile: planFile, priorFile: d.priorFile, campaignDir: d.campaignDir}
	scores, err := d.score(ctx, d.flags, scoring{source: cases, learned: learned, origin: origin})
	if err != nil {
		return nil, err
	}
	d.tellCPUTime(scores)
	return scores, nil
}

// openWholeCampaign opens the campaign of --campaign, and refuses one that lacks some of its cases.
func (d *diagnoseRun) openWholeCampaign(
	ctx context.Context, testbed *campaign.Testbed, planFile string,
) (*campaign.Stored, error) {
	cases, err := d.openCampaign(ctx, testbed, d.campaignDir)
	if err != nil {
		return nil, err
	}
	return cases, withFinishingCommand(cases.CheckComplete(), planFile, d.campaignDir)
}

// diagnoseLog gives the verdict on a postcard log or on a server's journal, and draws it if asked to.
func (d *diagnoseRun) diagnoseLog(ctx context.Context, planFile string) (result, error) {
	if d.plotFile != "" {
		if err := checkOutputFile(d.plotFile, planFile, d.logFile, d.priorFile); err != nil {
			return nil, err
		}
	}
	table, learned, err := d.loadPlanAndPrior(planFile)
	if err != nil {
		return nil, err
	}
	diagnosers, err := d.flags.diagnosers(table, learned)
	if err != nil {
		return nil, err
	}
	if len(diagnosers) > 1 {
		return nil, errors.New("a log takes one --strategy")
	}

	var verdict diagnose.Verdict
	var baseTime time.Duration
	if live.IsJournal(d.logFile) {
		verdict, err = d.verdictOnJournal(ctx, table, learned)
	} else {
		verdict, baseTime, err = d.verdictOnPlainLog(ctx, table, diagnosers[0])
	}
	if err != nil {
		return nil, err
	}
	d.warnOfStrayingPlan(table.Plan)

	report := newVerdictResult(table, verdict)
	report.BaseTime = baseTime
	if d.plotFile == "" {
		return report, nil
	}
	var caption strings.Builder
	report.writeText(&caption)
	report.Plot = d.plotFile // only now, so that the caption does not name its own file
	return report, store.WriteBytes(d.plotFile, drawing.Verdict(table, verdict, caption.String()))
}

// verdictOnPlainLog returns the verdict on a log in CSV, and the base time that was taken off its timestamps.
func (d *diagnoseRun) verdictOnPlainLog(
	ctx context.Context, table *postcard.Timetable, diagnoser *diagnose.Diagnoser,
) (diagnose.Verdict, time.Duration, error) {
	if d.journalEntry != 0 {
		return diagnose.Verdict{}, 0, errors.New("--diagnosis goes with a log that serve has written")
	}
	log, err := d.loadLogFile(table, d.logFile, d.baseTime.ifGiven())
	if err != nil {
		return diagnose.Verdict{}, 0, err
	}

	options := diagnose.LogOptions{InRounds: d.flags.budget.given, Patrol: d.flags.patrol, Seed: d.seed}
	verdict, err := diagnoser.DiagnoseLog(ctx, log, options)
	return verdict, log.BaseTime(), err
}

// loadLogFile reads a postcard log, and warns of what in its file was passed over.
func (a *app) loadLogFile(table *postcard.Timetable, path string, baseTime *time.Duration) (*postcard.Log, error) {
	log, err := postcard.LoadLog(table, path, baseTime)
	if err != nil {
		return nil, err
	}
	return log, a.warnOfInput(log.Warnings())
}

// verdictOnJournal goes through the rounds of one of the server's diagnoses again.
func (d *diagnoseRun) verdictOnJournal(
	ctx context.Context, table *postcard.Timetable, learned *prior.Prior,
) (diagnose.Verdict, error) {
	recorded, err := live.LoadJournal(table, d.logFile)
	if err != nil {
		return diagnose.Verdict{}, err
	}
	if err := d.checkJournalFlags(len(recorded)); err != nil {
		return diagnose.Verdict{}, err
	}
	if len(recorded) == 0 {
		const remark = "the server has had no alarm, and so has asked for no postcard"
		return diagnose.Verdict{Status: diagnose.Inconclusive, Remark: remark}, nil
	}

	chosen := recorded[len(recorded)-1]
	if d.journalEntry != 0 {
		chosen = recorded[d.journalEntry-1]
	} else if len(recorded) > 1 {
		d.warn("%s holds %d diagnoses, and this is the last; --diagnosis N picks another", d.logFile, len(recorded))
	}

	// The diagnoser must be charged as the server's was, or it would ask for other rounds than the journal has.
	diagnoser, err := diagnose.New(table, diagnose.Options{
		Prior:        learned,
		Budget:       d.flags.budget.value,
		Tolerance:    d.flags.tolerance.value,
		PostcardSize: live.PostcardCost(),
	})
	if err != nil {
		return diagnose.Verdict{}, err
	}
	return diagnoser.DiagnoseContext(ctx, chosen, chosen.Start, d.seed)
}

// checkJournalFlags refuses the flags that make no sense for a journal with so many diagnoses.
func (d *diagnoseRun) checkJournalFlags(diagnoses int) error {
	otherStrategy := d.flags.strategies[0] != string(diagnose.Replay)
	if otherStrategy || d.flags.patrol || d.baseTime.given {
		return fmt.Errorf("%s: serve has chosen its rounds, so --strategy, --patrol and --base-time do not apply",
			d.logFile)
	}
	if d.journalEntry < 0 || d.journalEntry > diagnoses {
		return fmt.Errorf("%s: --diagnosis must be from 1 to %d", d.logFile, diagnoses)
	}
	return nil
}
