package posterior

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

// trainedLargePlan returns the catalogue of the chain as a large plan, with a prior that has no index yet.
func trainedLargePlan(t *testing.T) *Catalogue {
	c := asLargePlan()
	testbed := testnet.Must(campaign.NewTestbed(c.table.Plan))
	c.learn(testnet.Must(prior.Train(t.Context(), testbed, campaign.Options{Cases: 150})))
	return c
}

func (c *Catalogue) mustBuildIndex(t *testing.T, workers int) *alarmindex.Index {
	return testnet.Must(c.BuildIndex(t.Context(), workers, func() {}))
}

// Each fault is run in the whole network and for far longer than the index has done.
func TestTheIndexLeadsFromTheAlarmsOfEachFaultToItsPlace(t *testing.T) {
	c := trainedLargePlan(t)
	index := c.mustBuildIndex(t, 1)

	groups := map[alarmindex.Group]bool{}
	for _, place := range c.placesToIndex() {
		for _, fault := range c.faultsAt(siteOf(place)) {
			network, err := c.model.Start(sim.Options{Faults: []sim.Fault{fault}, Whole: true})
			if err != nil || !c.lessons.findPlausible(fault) {
				continue
			}
			network.Run(4*ms, nil)
			alarms := network.Alarms()
			if len(alarms) == 0 || c.table.Raised(alarms[0]) > ms {
				continue
			}
			groups[place.Group] = true
			if !slices.Contains(index.Find(index.PatternOf(c.table, alarms)), place) {
				t.Errorf("the alarms of %s do not lead to %+v", c.model.FormatFault(fault), place)
			}
		}
	}
	if len(groups) != 6 {
		t.Errorf("only the groups %v have raised alarms", groups)
	}
}

func TestTheIndexIsTheSameOnAnyNumberOfCores(t *testing.T) {
	c := trainedLargePlan(t)
	if !bytes.Equal(c.mustBuildIndex(t, 1).Bytes(), c.mustBuildIndex(t, 3).Bytes()) {
		t.Error("they differ")
	}
}

func TestACancelledIndexIsAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := trainedLargePlan(t).BuildIndex(ctx, 1, func() {}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// With the index, the faulty list of SW2 is found with no wider search. Its patterns at a wrong place convict nobody.
func TestAPosteriorLooksItsAlarmsUp(t *testing.T) {
	const spec = "shift:SW2:DE4:7.5us"
	trained := trainedLargePlan(t)
	network := trained.startSimulator(trained.parse(spec))
	network.Run(ms, nil)
	alarms := network.Alarms()

	right := trained.mustBuildIndex(t, 1)
	wrong := alarmindex.New(right.Span())
	elsewhere := alarmindex.Place{Group: alarmindex.FlowDelays, Point: f2AtSW1}
	wrong.Add(elsewhere, []alarmindex.Pattern{right.PatternOf(trained.table, alarms)})

	for index, want := range map[*alarmindex.Index]bool{right: true, wrong: false} {
		c := asLargePlan()
		c.learn(prior.Empty(c.table).WithIndex(index))
		c.effortOfCycle = 0 // which leaves no allowance for a wider search
		p := c.NewPosterior(t.Context(), healthy.NewRange(c.table, healthy.Bounds{Stamp: c.tolerance}), alarms, ms)
		watchCycle(t, trained.runUntil(spec, ms), p, f1AtSW2, f2AtSW2, f3AtSW2)

		port, _, found := p.FaultyPort(true)
		if found != want || found && port != c.table.Points[f1AtSW2].Out {
			t.Errorf("with the right index %v: found %v, port %d", want, found, port)
		}
	}
}

func (c *Catalogue) runUntil(spec string, until time.Duration) *sim.Simulator {
	network := c.startSimulator(c.parse(spec))
	network.Run(until, nil)
	return network
}
