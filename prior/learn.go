package prior

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
)

// casesPerWidthCheck is how many cases lie between two looks at the intervals. They are counted from the first case of
// the prior, so that training stops at the same case however it was split up. The value is arbitrary.
const casesPerWidthCheck = 100

// Goal says when training stops, at the latest with the campaign's last case. The zero value takes them all.
type Goal struct {
	// Cases, unless zero, is how many cases the prior is to have in all, with those that it had.
	Cases int
	// Width, unless zero, stops training at the first full hundred of cases at which no 95% interval is wider.
	Width float64
	// Progress, unless nil, is called after each case.
	Progress func()
}

func (g Goal) validate() error {
	if g.Cases < 0 || g.Width < 0 || math.IsNaN(g.Width) {
		return fmt.Errorf("a goal cannot have %d cases and a width of %g", g.Cases, g.Width)
	}
	return nil
}

// widthReachedBy reports whether the goal has a width, and no interval of the prior is wider.
func (g Goal) widthReachedBy(p *Prior) bool {
	return g.Width > 0 && p.cases > 0 && p.WidestInterval() <= g.Width
}

// TrainingSeed returns −1 − seed, so that a campaign with any seed from 0 up is a fair test of a prior that [Train] has
// made with any seed from 0 up.
//
// Low-level: [Train] applies it by itself. It serves code that draws more of the same cases for [Prior.Extend].
func TrainingSeed(seed int64) int64 { return -1 - seed }

// Train draws a campaign of its own, from the [TrainingSeed] of options.Seed, and learns from it.
func Train(ctx context.Context, testbed *campaign.Testbed, options campaign.Options) (*Prior, error) {
	options.Seed = TrainingSeed(options.Seed)
	source, err := testbed.Draw(options)
	if err != nil {
		return nil, err
	}
	return Empty(testbed.Timetable()).Extend(ctx, source, Goal{})
}

// Extend returns a prior that has also counted those cases of a campaign that p has not. The result is the same as if
// all had been learned at once, in whichever order the campaigns come. p itself stays as it is. If cases are added, the
// result has no index, which diagnose.IndexPrior builds from all of them.
func (p *Prior) Extend(ctx context.Context, source campaign.Source, goal Goal) (*Prior, error) {
	outline := source.Outline()
	if !p.isForPlanOf(outline.Testbed) {
		return nil, errors.New("the campaign is of another plan than the prior")
	}
	if err := goal.validate(); err != nil {
		return nil, err
	}

	from, to := p.CasesOf(outline.ID), outline.Cases
	if goal.Cases > 0 {
		stillWanted := goal.Cases - p.cases
		to = min(to, from+stillWanted)
	}
	if from >= to || goal.widthReachedBy(p) {
		return p, nil
	}

	extended := &Prior{table: p.table, cases: p.cases, misbehaved: slices.Clone(p.misbehaved)}
	var newSignatures boundedSignatures
	for c, err := range source.Read(ctx, from, to) {
		if err != nil {
			return nil, err
		}
		extended.count(c)
		if hasSignature(c) {
			newSignatures.addIfRoom(signatureOf(outline.ID, c))
		}
		if goal.Progress != nil {
			goal.Progress()
		}
		if extended.cases%casesPerWidthCheck == 0 && goal.widthReachedBy(extended) {
			break
		}
	}

	added := extended.cases - p.cases
	extended.campaigns = p.campaignsWith(Lesson{ID: outline.ID, Cases: from + added})
	extended.signatures = keepEarliest(slices.Concat(p.signatures, newSignatures.list))
	return extended.knowing(p.plant.rates, p.plant.verdicts), nil
}

// isForPlanOf reports whether the prior and a testbed have the same plan. It computes digests only if it must.
func (p *Prior) isForPlanOf(testbed *campaign.Testbed) bool {
	table := testbed.Timetable()
	return table == p.table || table.Plan.Digest() == p.table.Plan.Digest()
}

// count adds one case to the counts.
func (p *Prior) count(c campaign.Case) {
	p.cases++
	for _, point := range c.Misbehaving {
		p.misbehaved[point]++
	}
}

// campaignsWith returns a sorted copy of the prior's campaigns, in which one is added or brought up to date.
func (p *Prior) campaignsWith(updated Lesson) []Lesson {
	campaigns := slices.Clone(p.campaigns)
	campaigns = slices.DeleteFunc(campaigns, func(counted Lesson) bool { return counted.ID == updated.ID })
	campaigns = append(campaigns, updated)
	slices.SortFunc(campaigns, func(a, b Lesson) int { return compareIDs(a.ID, b.ID) })
	return campaigns
}

// compareIDs orders campaigns by seed, then by mix, then by design.
func compareIDs(a, b campaign.ID) int {
	return cmp.Or(cmp.Compare(a.Seed, b.Seed), cmp.Compare(a.Mix, b.Mix), cmp.Compare(a.Design, b.Design))
}
