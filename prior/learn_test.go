package prior_test

import (
	"context"
	"reflect"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

func extend(p *prior.Prior, source campaign.Source, goal prior.Goal) *prior.Prior {
	return testnet.Must(p.Extend(context.Background(), source, goal))
}

func learn(c *campaign.Campaign) *prior.Prior {
	return extend(prior.Empty(c.Testbed.Timetable()), c, prior.Goal{})
}

// noisy has cases with so many alarms that a prior cannot keep the signatures of all.
func noisy(testbed *campaign.Testbed, seed int64, cases, alarmsOfEach int) *campaign.Campaign {
	c, alarms := &campaign.Campaign{Testbed: testbed, Seed: seed}, make([]postcard.Alarm, alarmsOfEach)
	for number := range cases {
		c.Cases = append(c.Cases, campaign.Case{Number: number, Faults: []sim.Fault{{Entry: number}}, Alarms: alarms, Misbehaving: []postcard.PointID{postcard.PointID(number % 3)}})
	}
	return c
}

func TestExtendingIsLearningAllAtOnce(t *testing.T) {
	testbed := chain()
	for _, c := range []struct{ cases, alarms, kept int }{{50, 1, 100}, {21_000, 1, 20_000}, {150, 9000, 112}} {
		first, second := noisy(testbed, 1, c.cases, c.alarms), noisy(testbed, 2, c.cases, c.alarms)
		want, got := extend(learn(first), second, prior.Goal{}), prior.Empty(testbed.Timetable())
		for _, step := range []struct {
			source campaign.Source
			cases  int
		}{{second, c.cases / 3}, {first, c.cases}, {second, 1}, {second, 0}, {first, 0}, {first, 0}} {
			got = extend(got, step.source, prior.Goal{Cases: step.cases})
		}
		if !reflect.DeepEqual(got, want) || got.Cases() != 2*c.cases || len(got.Signatures()) != c.kept {
			t.Errorf("%+v: %d cases, %d signatures", c, got.Cases(), len(got.Signatures()))
		}
	}
	other := testnet.Must(campaign.NewTestbed(testnet.Scheduled(testnet.Example("ring6")).Plan))
	_, err := prior.Empty(other.Timetable()).Extend(t.Context(), noisy(testbed, 1, 1, 1), prior.Goal{})
	testnet.WantError(t, err, "another plan")
}

func TestTrainingStopsAtTheFirstHundredThatIsNarrowEnough(t *testing.T) {
	const width = 0.08
	testbed := chain()
	empty := prior.Empty(testbed.Timetable())
	endless := func(workers int) campaign.Source {
		return testnet.Must(testbed.Draw(campaign.Options{Cases: campaign.MaxCases, Workers: workers}))
	}
	widest := func(p *prior.Prior) (widest float64) {
		for point := range postcard.PointID(len(testbed.Timetable().Points)) {
			low, high := p.Interval(point)
			widest = max(widest, high-low)
		}
		return widest
	}
	want := extend(empty, endless(1), prior.Goal{Cases: 100})
	for widest(want) > width {
		want = extend(want, endless(1), prior.Goal{Cases: want.Cases() + 100})
	}
	for workers, start := range []*prior.Prior{empty, empty, extend(empty, endless(1), prior.Goal{Cases: 137}), want} {
		if got := extend(start, endless(workers), prior.Goal{Width: width}); !reflect.DeepEqual(got, want) || want.Cases() < 300 {
			t.Errorf("from %d cases it stopped at %d, not at %d", start.Cases(), got.Cases(), want.Cases())
		}
	}
}
