package prior

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/postcard"
)

// These keep a prior small, however many cases it has counted. In a large plant one fault can raise thousands of alarms.
const mostSignatures, mostAlarms = 20_000, 1_000_000

// checkEvery is how many cases lie between two looks at the intervals. They are counted from the first case of the
// prior, so that training stops at the same one however it was split up.
const checkEvery = 100

// Goal says when training stops, at the latest with the campaign's last case. The zero value takes them all.
type Goal struct {
	// Cases is how many the prior is to have in all, with those that it had.
	Cases int
	// Width stops it at the first full hundred of cases at which no 95% interval is wider.
	Width float64
	// Progress, unless nil, is called after each case.
	Progress func()
}

// Empty returns the prior of no cases, to be extended.
func Empty(table *postcard.Timetable) *Prior {
	return &Prior{table: table, hits: make([]int, len(table.Points))}
}

// TrainingSeed returns −1 − seed, so that a campaign with any seed from 0 up is a fair test of a prior that [Train] has
// made with any seed from 0 up.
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

// Extend returns a prior that has also counted those cases of a campaign that this one has not. It is the same as if
// all had been learned at once, and in whichever order the campaigns come.
func (p *Prior) Extend(ctx context.Context, source campaign.Source, goal Goal) (*Prior, error) {
	outline := source.Outline()
	if table := outline.Testbed.Timetable(); table != p.table && table.Plan.Digest() != p.table.Plan.Digest() {
		return nil, errors.New("the campaign is of another plan than the prior")
	}
	if !(goal.Width >= 0) || goal.Cases < 0 {
		return nil, fmt.Errorf("a goal cannot have %d cases and a width of %g", goal.Cases, goal.Width)
	}
	from, to := p.CasesOf(outline.ID), outline.Cases
	if goal.Cases > 0 {
		to = min(to, from+goal.Cases-p.cases)
	}
	if from >= to || goal.Width > 0 && p.WidestInterval() <= goal.Width && p.cases > 0 {
		return p, nil
	}
	next := &Prior{table: p.table, cases: p.cases, hits: slices.Clone(p.hits)}
	var fresh shelf
	for each, err := range source.Read(ctx, from, to) {
		if err != nil {
			return nil, err
		}
		next.count(each)
		if len(each.Alarms) > 0 && len(each.Faults) == 1 && each.Faults[0].For == 0 {
			fresh.offer(Signature{Fault: each.Faults[0], Alarms: each.Alarms, campaign: outline.ID, number: each.Number})
		}
		if goal.Progress != nil {
			goal.Progress()
		}
		if goal.Width > 0 && next.cases%checkEvery == 0 && next.WidestInterval() <= goal.Width {
			break
		}
	}
	next.lessons = slices.DeleteFunc(slices.Clone(p.lessons), func(l Lesson) bool { return l.ID == outline.ID })
	next.lessons = append(next.lessons, Lesson{outline.ID, from + next.cases - p.cases})
	slices.SortFunc(next.lessons, func(a, b Lesson) int { return compareIDs(a.ID, b.ID) })
	next.signatures = earliest(slices.Concat(p.signatures, fresh.signatures))
	return next, nil
}

func (p *Prior) count(c campaign.Case) {
	p.cases++
	for _, point := range c.Misbehaving {
		p.hits[point]++
	}
}

func compareIDs(a, b campaign.ID) int {
	return cmp.Or(cmp.Compare(a.Seed, b.Seed), cmp.Compare(a.Mix, b.Mix), cmp.Compare(a.Design, b.Design))
}

// A shelf takes signatures until it is full.
type shelf struct {
	signatures []Signature
	alarms     int
}

func (s *shelf) offer(signature Signature) {
	if len(s.signatures) < mostSignatures && s.alarms < mostAlarms {
		s.signatures, s.alarms = append(s.signatures, signature), s.alarms+len(signature.Alarms)
	}
}

// earliest keeps those with the least numbers. What it drops from a part it would drop from the whole too, and each
// campaign has its say.
func earliest(signatures []Signature) []Signature {
	slices.SortStableFunc(signatures, func(a, b Signature) int {
		return cmp.Or(cmp.Compare(a.number, b.number), compareIDs(a.campaign, b.campaign))
	})
	var kept shelf
	for _, signature := range signatures {
		kept.offer(signature)
	}
	return kept.signatures
}
