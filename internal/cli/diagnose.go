package cli

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

type diagnosis struct {
	*app
	cmd                  *cobra.Command
	flags                *diagnosing
	log, campaign, prior string
}

func (a *app) diagnoseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diagnose PLAN --postcards LOG|--campaign DIR",
		Short: "Name the broken device in a postcard log, or score strategies on a campaign",
		Long: `Name the broken device in a postcard log, or score strategies on a campaign.

A log is read whole, so it needs no prior. With --strategy or --budget it is played back instead, in rounds from its
first alarm on, as a live diagnosis would see it. The exit status is 0 for healthy, 1 for faulty and 3 for
inconclusive; scoring a campaign gives 0.`,
		Example: "  tsnforge diagnose plan.json --postcards log.csv\n  tsnforge diagnose plan.json --campaign faults --prior prior.json --strategy all",
	}
	d := &diagnosis{app: a, cmd: cmd, flags: diagnosingFlags(cmd, string(diagnose.Bayes))}
	cmd.Flags().StringVar(&d.log, "postcards", "", "the CSV `file` of postcards to diagnose")
	cmd.Flags().StringVar(&d.campaign, "campaign", "", "the `folder` of the campaign to score")
	cmd.Flags().StringVar(&d.prior, "prior", "", "the `file` of the prior that guides bayes")
	return a.action(cmd, 1, 1, func(ctx context.Context, args []string) (result, error) {
		switch {
		case (d.log == "") == (d.campaign == ""):
			return nil, errors.New("give either --postcards or --campaign")
		case d.log != "":
			return d.ofLog(args[0])
		}
		return d.ofCampaign(ctx, args[0])
	})
}

// loadPrior returns nil if none was given.
func (d *diagnosis) loadPrior(table *postcard.Timetable) (*prior.Prior, error) {
	if d.prior == "" {
		return nil, nil
	}
	return prior.Load(table, d.prior)
}

func (d *diagnosis) ofCampaign(ctx context.Context, planFile string) (result, error) {
	strategies, err := d.flags.chosen()
	if err != nil {
		return nil, err
	}
	testbed, err := loadTestbed(planFile)
	if err != nil {
		return nil, err
	}
	c, err := testbed.Load(d.campaign)
	if err != nil {
		return nil, err
	}
	learned, err := d.loadPrior(testbed.Timetable())
	switch usesPrior := slices.Contains(strategies, diagnose.Bayes); {
	case err != nil:
		return nil, err
	case usesPrior && learned == nil:
		d.warn("without --prior, bayes takes all switches to be equally likely")
	case usesPrior && learned.HasSeen(c):
		d.warn("the prior was learned from these very cases; for a fair test, make a campaign with another --seed")
	}
	return d.score(ctx, d.flags, c, learned)
}

func (d *diagnosis) ofLog(planFile string) (result, error) {
	table, err := loadTimetable(planFile)
	if err != nil {
		return nil, err
	}
	learned, err := d.loadPrior(table)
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
	log, err := postcard.LoadLog(table, d.log)
	if err != nil {
		return nil, err
	}
	alarms := log.Alarms()
	if playBack := d.cmd.Flags().Changed("strategy") || d.flags.budget.given; !playBack || len(alarms) == 0 {
		return newVerdictResult(table, diagnosers[0].Review(log)), nil
	}
	verdict, err := diagnosers[0].Diagnose(log, table.Raised(alarms[0]), d.seed)
	return newVerdictResult(table, verdict), err
}
