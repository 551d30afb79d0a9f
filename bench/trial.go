package bench

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/topo"
)

// A configuration is one of the TSNCard paper's networks with some random flows. It calls ba "random".
type configuration struct {
	Topology string `json:"topology"`
	Flows    int    `json:"flows"`
}

func (c configuration) String() string { return fmt.Sprintf("%s, %d flows", c.Topology, c.Flows) }

func (c configuration) network(seed int64) (net *topo.Network, err error) {
	switch c.Topology {
	case "ring6":
		net = topo.Ring6()
	case "a380":
		net = topo.A380()
	default:
		if net, err = topo.BarabasiAlbert(20, 30, 2, seed); err != nil {
			return nil, err
		}
	}
	return net, net.AddRandomFlows(c.Flows, seed)
}

func (c configuration) testbed(ctx context.Context, seed int64) (*campaign.Testbed, error) {
	net, err := c.network(seed)
	if err != nil {
		return nil, err
	}
	return testbedOf(ctx, net, seed)
}

// plant returns a Barabási–Albert plant with three devices and 50 flows for each of at least three switches.
// The flows send 100 to 400 bytes every 2 to 16 ms.
func plant(switches int, seed int64) (*topo.Network, error) {
	net, err := topo.BarabasiAlbert(switches, 3*switches, 2, seed)
	if err == nil {
		err = net.AddRandomFlows(50*switches, seed)
	}
	if err != nil {
		return nil, err
	}
	rng := seeded.Stream(seed, "plant", 0)
	for i := range net.Flows {
		net.Flows[i].Size, net.Flows[i].Period = 100*seeded.Between[topo.Bytes](rng, 1, 4), 2*time.Millisecond<<rng.IntN(4)
	}
	return net, nil
}

func planOf(ctx context.Context, net *topo.Network, seed int64) (*schedule.Plan, error) {
	if net.GatedByHand() {
		plan, _, err := exchange.Adopt(ctx, net, exchange.ImportOptions{Seed: seed})
		return plan, err
	}
	built, err := schedule.Build(ctx, net, schedule.Options{Seed: seed})
	if err == nil && built.Plan == nil {
		err = cmp.Or(ctx.Err(), fmt.Errorf("%s with %d flows is %s; try another seed", net.Name, len(net.Flows), built.Status))
	}
	return built.Plan, err
}

func testbedOf(ctx context.Context, net *topo.Network, seed int64) (*campaign.Testbed, error) {
	plan, err := planOf(ctx, net, seed)
	if err != nil {
		return nil, err
	}
	return campaign.NewTestbed(plan)
}

// A trial is a configuration that has been scheduled and trained for.
type trial struct {
	configuration
	settings Settings
	testbed  *campaign.Testbed
	learned  *prior.Prior
}

func trainingCases(s Settings) int { return sized(s, 2000, 250) }

func newTrial(ctx context.Context, s Settings, c configuration) (t *trial, err error) {
	t = &trial{configuration: c, settings: s}
	if t.testbed, err = c.testbed(ctx, s.Seed); err == nil {
		t.learned, err = prior.Train(ctx, t.testbed, campaign.Options{Cases: trainingCases(s), Seed: s.Seed, Workers: s.Workers})
	}
	return t, err
}

// score has each diagnoser, with the trial's prior, go through cases that training has not seen.
func (t *trial) score(ctx context.Context, mix campaign.Mix, cases int, options []diagnose.Options) ([]Result, error) {
	source, err := t.testbed.Draw(campaign.Options{Cases: cases, Seed: t.settings.Seed, Mix: mix, Workers: t.settings.Workers})
	diagnosers := make([]*diagnose.Diagnoser, len(options))
	for i := 0; i < len(options) && err == nil; i++ {
		options[i].Prior = t.learned
		diagnosers[i], err = diagnose.New(t.testbed.Timetable(), options[i])
	}
	if err != nil {
		return nil, err
	}
	return Score(ctx, source, diagnosers, ScoreOptions{Workers: t.settings.Workers, Progress: t.settings.stage(t.String(), cases), Patrol: mix == campaign.Beyond})
}

func optionsOf(budget topo.Rate, strategies ...diagnose.Strategy) (options []diagnose.Options) {
	for _, strategy := range strategies {
		options = append(options, diagnose.Options{Strategy: strategy, Budget: budget})
	}
	return options
}

// A tallyRecord is a tally with its rate of success.
type tallyRecord struct {
	Tally
	Rate float64 `json:"success"`
	Low  float64 `json:"success_low"`
	High float64 `json:"success_high"`
}

func newTallyRecord(t Tally) tallyRecord {
	rate, low, high := t.Success()
	return tallyRecord{t, rate, low, high}
}

func (t Tally) percent() Estimate { return percentOf(t.Localized, t.Alarmed) }

// A scoreRecord is how one strategy did in one configuration.
type scoreRecord struct {
	configuration
	Strategy diagnose.Strategy `json:"strategy"`
	Budget   topo.Rate         `json:"budget_bps"`
	tallyRecord
	Latency       float64   `json:"mean_latency_ms"`
	LatencyMargin float64   `json:"latency_margin_ms"`
	Postcards     float64   `json:"mean_postcards"`
	Bandwidth     topo.Rate `json:"mean_bandwidth_bps"`
	KindPostcards float64   `json:"mean_kind_postcards"`
	result        Result
}

func (t *trial) records(ctx context.Context, cases int, options []diagnose.Options) (records []scoreRecord, err error) {
	results, err := t.score(ctx, campaign.Paper, cases, options)
	for i, r := range results {
		records = append(records, scoreRecord{
			t.configuration, r.Strategy, options[i].Budget, newTallyRecord(r.Tally),
			unit.Milliseconds(r.MeanLatency), unit.Milliseconds(r.LatencyMargin), r.MeanPostcards, r.MeanBandwidth, r.MeanKindPostcards, r,
		})
	}
	return records, err
}

func (r scoreRecord) latency() Estimate { return around(r.Latency, r.LatencyMargin) }

func (r scoreRecord) megabits() Estimate { return exact(unit.Megabits(r.Bandwidth)) }
