// Package bench measures: it scores diagnosers against campaigns, whose faults they cannot see, races the
// scheduler against z3, and times the simulator.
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

// Options steer [Score]. The scores do not depend on Workers.
type Options struct {
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called after each case, and never by two workers at once.
	Progress func()
}

// Tally counts cases by what became of them. Only alarmed cases are diagnosed.
type Tally struct {
	Cases, Alarmed, Silent, Latent int
	// Localized verdicts named the faulty node and no other, and Wrong ones an innocent node.
	// With the Inconclusive ones they add up to Alarmed.
	Localized, Wrong, Inconclusive int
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
	ByKind        map[sim.Kind]Tally
	MeanLatency   time.Duration
	MeanPostcards float64
	MeanBandwidth topo.Rate
}

// Family adds up the kinds of one family.
func (r Result) Family(family sim.Family) (sum Tally) {
	for kind, t := range r.ByKind {
		if kind.Family() == family {
			sum.add(t)
		}
	}
	return sum
}

func (t *Tally) add(other Tally) {
	*t = Tally{
		t.Cases + other.Cases, t.Alarmed + other.Alarmed, t.Silent + other.Silent, t.Latent + other.Latent,
		t.Localized + other.Localized, t.Wrong + other.Wrong, t.Inconclusive + other.Inconclusive,
	}
}

// An attempt is one diagnoser's go at one case.
type attempt struct {
	Tally
	diagnose.Cost
}

// Score has each diagnoser diagnose every alarmed case, starting at its first alarm.
func Score(ctx context.Context, c *campaign.Campaign, diagnosers []*diagnose.Diagnoser, options Options) ([]Result, error) {
	attempts, err := parallel.Map(ctx, len(c.Cases), options.Workers, options.Progress, func(i int) ([]attempt, error) {
		return attemptCase(c, c.Cases[i], diagnosers)
	})
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(diagnosers))
	for d, diagnoser := range diagnosers {
		r := Result{Strategy: diagnoser.Strategy(), ByKind: map[sim.Kind]Tally{}}
		var total diagnose.Cost
		for i, each := range c.Cases {
			a, ofKind := attempts[i][d], r.ByKind[each.Fault.Kind]
			r.add(a.Tally)
			ofKind.add(a.Tally)
			r.ByKind[each.Fault.Kind] = ofKind
			total.Postcards, total.Latency, total.Bandwidth = total.Postcards+a.Postcards, total.Latency+a.Latency, total.Bandwidth+a.Bandwidth
		}
		n := max(r.Alarmed, 1)
		r.MeanLatency, r.MeanPostcards, r.MeanBandwidth = total.Latency/time.Duration(n), float64(total.Postcards)/float64(n), total.Bandwidth/topo.Rate(n)
		results[d] = r
	}
	return results, nil
}

func attemptCase(c *campaign.Campaign, each campaign.Case, diagnosers []*diagnose.Diagnoser) ([]attempt, error) {
	switch each.Outcome {
	case campaign.Silent:
		return slices.Repeat([]attempt{{Tally: Tally{Cases: 1, Silent: 1}}}, len(diagnosers)), nil
	case campaign.Latent:
		return slices.Repeat([]attempt{{Tally: Tally{Cases: 1, Latent: 1}}}, len(diagnosers)), nil
	}
	simulator, err := c.Testbed.Model().Start(sim.Options{Faults: []sim.Fault{each.Fault}})
	if err != nil {
		return nil, err
	}
	simulator.Run(each.FirstAlarm, nil)
	seed := seeded.Stream(c.Seed, "diagnosis", each.Number).Int64()
	faulty := c.Testbed.Timetable().Plan.Network.Links[each.Fault.Port].From
	attempts := make([]attempt, len(diagnosers))
	return attempts, share(simulator, len(diagnosers), func(d int, source postcard.Source) error {
		verdict, err := diagnosers[d].Diagnose(source, each.FirstAlarm, seed)
		attempts[d] = attempt{judge(verdict, faulty), verdict.Cost}
		return err
	})
}

func judge(verdict diagnose.Verdict, faulty topo.NodeID) Tally {
	t := Tally{Cases: 1, Alarmed: 1}
	switch {
	case len(verdict.Faults) == 0:
		t.Inconclusive++
	case slices.ContainsFunc(verdict.Faults, func(f diagnose.Fault) bool { return f.Node != faulty }):
		t.Wrong++
	default:
		t.Localized++
	}
	return t
}
