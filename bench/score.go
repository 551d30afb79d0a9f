package bench

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// ScoreOptions steer [Score]. The scores do not depend on Workers.
type ScoreOptions struct {
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called after each case, and never by two workers at once.
	Progress func()
	// Patrol has the silent cases diagnosed too, by one sweep from the start.
	Patrol bool
}

// Tally counts cases by what became of them. Only alarmed cases are diagnosed, but for a patrol.
type Tally struct {
	Cases   int `json:"cases"`
	Alarmed int `json:"alarmed"`
	Silent  int `json:"silent"`
	Latent  int `json:"latent"`
	// Localized verdicts named a faulty node and no innocent one, and Wrong ones an innocent node.
	// With the Inconclusive ones they add up to Alarmed.
	Localized    int `json:"localized"`
	Wrong        int `json:"wrong"`
	Inconclusive int `json:"inconclusive"`
	// TrueKind counts the localized verdicts that list a true kind, and Kinds all that they list.
	TrueKind int `json:"true_kind"`
	Kinds    int `json:"listed_kinds"`
	// Found and Accused count the silent cases in which a patrol has named the faulty node, and an innocent one.
	Found   int `json:"patrol_found,omitempty"`
	Accused int `json:"patrol_wrong,omitempty"`
}

// Success returns the share of alarmed cases that were localized, with its 95% interval. It is 0 if none was alarmed.
func (t Tally) Success() (rate, low, high float64) {
	low, high = stats.Interval(t.Localized, t.Alarmed)
	return float64(t.Localized) / float64(max(t.Alarmed, 1)), low, high
}

// Result is how one diagnoser did. Its means are over all alarmed cases, localized or not.
type Result struct {
	Strategy diagnose.Strategy
	Tally
	BySort        map[campaign.Sort]Tally
	MeanLatency   time.Duration
	MeanPostcards float64
	MeanBandwidth topo.Rate
	// LatencyMargin is half the 95% interval of MeanLatency.
	LatencyMargin time.Duration
	// MeanKindPostcards is what telling the kind took on top, and MeanPatrol how long a patrol took to find a fault.
	MeanKindPostcards float64
	MeanPatrol        time.Duration
	// chainSteps sums the lengths of the chains of errors that the localized verdicts give.
	chainSteps int
}

// Family adds up the kinds of one family.
func (r Result) Family(family sim.Family) (sum Tally) {
	for kind, t := range r.BySort {
		if sim.Kind(kind).Family() == family {
			sum.Add(t)
		}
	}
	return sum
}

// Add adds the counts of another tally.
func (t *Tally) Add(other Tally) {
	*t = Tally{
		t.Cases + other.Cases, t.Alarmed + other.Alarmed, t.Silent + other.Silent, t.Latent + other.Latent,
		t.Localized + other.Localized, t.Wrong + other.Wrong, t.Inconclusive + other.Inconclusive,
		t.TrueKind + other.TrueKind, t.Kinds + other.Kinds, t.Found + other.Found, t.Accused + other.Accused,
	}
}

// An attempt is one diagnoser's go at one case.
type attempt struct {
	Tally
	diagnose.Cost
	kindPostcards int
	chainSteps    int
	patrolled     time.Duration
	// squares is the sum of the latencies' squares, in ns².
	squares float64
}

// Score has each diagnoser diagnose every alarmed case, starting at its first alarm. It keeps no case.
func Score(ctx context.Context, source campaign.Source, diagnosers []*diagnose.Diagnoser, options ScoreOptions) ([]Result, error) {
	type scored struct {
		sort     campaign.Sort
		attempts []attempt
	}
	c, results, totals := source.Outline(), make([]Result, len(diagnosers)), make([]attempt, len(diagnosers))
	for d, diagnoser := range diagnosers {
		results[d] = Result{Strategy: diagnoser.Strategy(), BySort: map[campaign.Sort]Tally{}}
	}
	for each, err := range parallel.Ordered(ctx, options.Workers, source.Read(ctx, 0, c.Cases), func(each campaign.Case) (scored, error) {
		attempts, err := attemptCase(c, each, diagnosers, options.Patrol)
		return scored{each.Sort(), attempts}, err
	}) {
		if err != nil {
			return nil, err
		}
		for d, a := range each.attempts {
			ofSort := results[d].BySort[each.sort]
			ofSort.Add(a.Tally)
			results[d].BySort[each.sort] = ofSort
			totals[d].add(a)
		}
		if options.Progress != nil {
			options.Progress()
		}
	}
	for d, total := range totals {
		r, n := &results[d], max(total.Alarmed, 1)
		r.Tally, r.chainSteps = total.Tally, total.chainSteps
		r.MeanLatency, r.MeanPostcards, r.MeanBandwidth = total.Latency/time.Duration(n), float64(total.Postcards)/float64(n), total.Bandwidth/topo.Rate(n)
		r.LatencyMargin = time.Duration(stats.Margin(total.Alarmed, float64(total.Latency), total.squares))
		r.MeanKindPostcards, r.MeanPatrol = float64(total.kindPostcards)/float64(n), total.patrolled/time.Duration(max(r.Found, 1))
	}
	return results, nil
}

func (a *attempt) add(other attempt) {
	a.Add(other.Tally)
	a.Postcards, a.Latency, a.Bandwidth = a.Postcards+other.Postcards, a.Latency+other.Latency, a.Bandwidth+other.Bandwidth
	a.kindPostcards, a.patrolled = a.kindPostcards+other.kindPostcards, a.patrolled+other.patrolled
	a.chainSteps += other.chainSteps
	a.squares += float64(float64(other.Latency) * float64(other.Latency)) // rounded before it is added, on every processor
}

func attemptCase(c campaign.Outline, each campaign.Case, diagnosers []*diagnose.Diagnoser, patrol bool) ([]attempt, error) {
	switch {
	case each.Outcome == campaign.Silent && !patrol:
		return slices.Repeat([]attempt{{Tally: Tally{Cases: 1, Silent: 1}}}, len(diagnosers)), nil
	case each.Outcome == campaign.Latent:
		return slices.Repeat([]attempt{{Tally: Tally{Cases: 1, Latent: 1}}}, len(diagnosers)), nil
	}
	simulator, err := c.Testbed.Start(c.Seed, each)
	if err != nil {
		return nil, err
	}
	simulator.Run(each.FirstAlarm, nil)
	seed, net := seeded.Stream(c.Seed, "diagnosis", each.Number).Int64(), c.Testbed.Timetable().Plan.Network
	attempts := make([]attempt, len(diagnosers))
	return attempts, share(simulator, len(diagnosers), func(d int, source postcard.Source) error {
		if each.Outcome == campaign.Alarmed {
			verdict, err := diagnosers[d].Diagnose(source, each.FirstAlarm, seed)
			attempts[d] = attempt{Tally: judge(verdict, each.Faults, net), Cost: verdict.Cost, kindPostcards: verdict.KindCost.Postcards}
			if attempts[d].Localized > 0 {
				attempts[d].chainSteps = len(verdict.Faults[0].Chain)
			}
			return err
		}
		attempts[d].Tally = Tally{Cases: 1, Silent: 1}
		if diagnosers[d].Strategy() != diagnose.Replay {
			return nil
		}
		verdict, err := diagnosers[d].Patrol(source, 0, 1)
		t := judge(verdict, each.Faults, net)
		attempts[d].Found, attempts[d].Accused, attempts[d].patrolled = t.Localized, t.Wrong, time.Duration(t.Localized)*verdict.Cost.Latency
		return err
	})
}

func judge(verdict diagnose.Verdict, faults []sim.Fault, net *topo.Network) Tally {
	t := Tally{Cases: 1, Alarmed: 1}
	faultOf := func(named diagnose.Fault) int {
		return slices.IndexFunc(faults, func(f sim.Fault) bool { return f.Culprit(net) == named.Node })
	}
	switch {
	case len(verdict.Faults) == 0:
		t.Inconclusive++
	case slices.ContainsFunc(verdict.Faults, func(named diagnose.Fault) bool { return faultOf(named) < 0 }):
		t.Wrong++
	default:
		first := verdict.Faults[0]
		if t.Localized, t.Kinds = 1, len(first.Kinds); slices.Contains(first.Kinds, faults[faultOf(first)].Kind) {
			t.TrueKind++
		}
	}
	return t
}
