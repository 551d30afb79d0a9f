package bench

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// Configuration is a row of Table III in the TSNCard paper.
type Configuration struct {
	// Topology is ring6, a380 or ba, which the paper calls random.
	Topology     string
	Flows, Cases int
}

// Table3 returns the paper's configurations, each with the number of cases that it ran.
func Table3() []Configuration {
	return []Configuration{
		{"ring6", 10, 1185}, {"ring6", 15, 1337}, {"ring6", 20, 1296}, {"ring6", 25, 1209}, {"ring6", 30, 1186},
		{"a380", 10, 1248}, {"a380", 15, 1285}, {"a380", 20, 1373}, {"a380", 25, 1249}, {"a380", 30, 1206},
		{"ba", 50, 1242}, {"ba", 100, 1346}, {"ba", 150, 1285}, {"ba", 200, 1377},
	}
}

// Trial is a configuration that has been scheduled and trained for.
type Trial struct {
	Configuration
	seed    int64
	testbed *campaign.Testbed
	learned *prior.Prior
}

// Prepare draws the network and its flows from a seed, and trains on so many cases.
func (c Configuration) Prepare(ctx context.Context, seed int64, training, workers int) (*Trial, error) {
	net, err := topo.BarabasiAlbert(20, 30, 2, seed)
	switch c.Topology {
	case "ring6":
		net = topo.Ring6()
	case "a380":
		net = topo.A380()
	case "ba":
	default:
		err = fmt.Errorf("unknown topology %q", c.Topology)
	}
	if err == nil {
		err = net.AddRandomFlows(c.Flows, seed)
	}
	if err != nil {
		return nil, err
	}
	built, err := schedule.Build(ctx, net, schedule.Options{Seed: seed, Workers: workers})
	if err != nil {
		return nil, err
	} else if built.Plan == nil {
		return nil, fmt.Errorf("%s with %d flows: %s", c.Topology, c.Flows, built.Status)
	}
	t := &Trial{Configuration: c, seed: seed}
	if t.testbed, err = campaign.NewTestbed(built.Plan); err == nil {
		t.learned, err = prior.Train(ctx, t.testbed, campaign.Options{Cases: training, Seed: seed, Workers: workers})
	}
	return t, err
}

// Score has each strategy diagnose the trial's cases, which training has not seen.
func (t *Trial) Score(ctx context.Context, mix campaign.Mix, strategies []diagnose.Strategy, options Options) ([]Result, error) {
	c, err := t.testbed.Run(ctx, campaign.Options{Cases: t.Cases, Seed: t.seed, Mix: mix, Workers: options.Workers})
	diagnosers := make([]*diagnose.Diagnoser, len(strategies))
	for i := 0; i < len(strategies) && err == nil; i++ {
		diagnosers[i], err = diagnose.New(t.testbed.Timetable(), diagnose.Options{Strategy: strategies[i], Prior: t.learned})
	}
	if err != nil {
		return nil, err
	}
	return Score(ctx, c, diagnosers, options)
}
