package campaign_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

func ring6() *campaign.Testbed {
	return testnet.Must(campaign.NewTestbed(testnet.Scheduled(testnet.Example("ring6")).Plan))
}

func TestTheMixIsThePapersAndStrikesSwitches(t *testing.T) {
	const cases = 20_000
	testbed := ring6()
	plan, shares, rows := testbed.Timetable().Plan, map[sim.Family]float64{}, map[string]bool{}
	for number := range cases {
		fault := testbed.Faults(campaign.Paper, 1, number)[0]
		shares[fault.Kind.Family()] += 1.0 / cases
		list := testnet.Must(testbed.Model().GateList(fault))
		if planned := plan.Gates[fault.Port]; list.Cycle() != planned.Cycle() || slices.Equal(list, planned) == (fault.Kind.Family() == sim.GateFamily) {
			t.Fatalf("case %d: %+v turns %v into %v", number, fault, planned, list)
		}
		if !plan.Network.Nodes[plan.Network.Links[fault.Port].From].Switch || fault.Kind == sim.Delay && (fault.Size < 8000 || fault.Size > 32_000) {
			t.Fatalf("case %d: %+v", number, fault)
		}
		if fault.Kind == sim.Rearrange {
			rows[fmt.Sprint(fault.Order, fault.Lengths)] = true
		}
	}
	for family, want := range map[sim.Family]float64{sim.PacketFamily: 0.62, sim.GateFamily: 0.24, sim.QueueFamily: 0.14} {
		if math.Abs(shares[family]-want) > 0.01 {
			t.Errorf("%s: %.3f, want %.2f", family, shares[family], want)
		}
	}
	if len(rows) != 17 || rows["[0 1 2] [normal normal normal]"] {
		t.Errorf("want the 18 rows of the array but the unaltered one, got %d: %v", len(rows), rows)
	}
}

func TestNumberAndSeedAloneDetermineACase(t *testing.T) {
	run := func(cases int, seed int64, workers int) []campaign.Case {
		return testnet.Must(ring6().Run(t.Context(), campaign.Options{Cases: cases, Seed: seed, Workers: workers})).Cases
	}
	long := run(200, 5, 2)
	if !reflect.DeepEqual(long[:50], run(50, 5, 1)) || !reflect.DeepEqual(long[137], testnet.Must(ring6().Case(campaign.Paper, 5, 137))) || reflect.DeepEqual(long, run(200, 6, 2)) {
		t.Error("cases depend on something else, or not on the seed")
	}
}

// Outcomes are worked out again by comparing whole runs.
func TestOutcomes(t *testing.T) {
	testbed := ring6()
	observe := func(faults ...sim.Fault) (cards []postcard.Postcard, alarms []postcard.Alarm) {
		simulator := testnet.Must(testbed.Model().Start(sim.Options{Faults: faults}))
		simulator.Run(testbed.Observation(campaign.Paper), func(card postcard.Postcard) { cards = append(cards, card) })
		return cards, simulator.Alarms()
	}
	healthy, _ := observe()
	c := testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: 400}))
	for _, each := range c.Cases {
		want := campaign.Latent
		if cards, alarms := observe(each.Faults[0]); len(alarms) > 0 {
			want = campaign.Alarmed
		} else if !slices.Equal(cards, healthy) {
			want = campaign.Silent
		}
		if each.Outcome != want {
			t.Errorf("%+v should be %s", each, want)
		}
		var silenced []postcard.PointID
		for id, point := range testbed.Timetable().Points {
			if point.Flow == each.Faults[0].Flow && (point.Out == each.Faults[0].Port || slices.Contains(silenced, point.Upstream)) {
				silenced = append(silenced, postcard.PointID(id))
			}
		}
		if each.Faults[0].Kind == sim.Drop && !slices.Equal(each.Misbehaving, silenced) {
			t.Errorf("%+v should silence %v", each, silenced)
		}
	}
	if c.Count(campaign.Silent) == 0 || c.Count(campaign.Latent) == 0 {
		t.Error("not every outcome was tested")
	}
}

func TestPlansWithoutGatesGetOtherFaults(t *testing.T) {
	plan := testnet.Scheduled(testnet.Example("ring6")).Plan
	clear(plan.Gates)
	for _, each := range testnet.Must(testnet.Must(campaign.NewTestbed(plan)).Run(t.Context(), campaign.Options{Cases: 50})).Cases {
		if each.Faults[0].Kind.Family() == sim.GateFamily {
			t.Fatalf("%+v", each)
		}
	}
}

func TestRefusals(t *testing.T) {
	broken := testnet.ChainOfErrors()
	broken.Hops[0][1].Start++
	_, err := campaign.NewTestbed(broken)
	testnet.WantError(t, err, "the plan fails its check")
	_, err = ring6().Run(t.Context(), campaign.Options{})
	testnet.WantError(t, err, "from 1 to")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = ring6().Run(ended, campaign.Options{Cases: 10})
	testnet.WantError(t, err, "canceled")
}

func TestASeedKeepsItsCases(t *testing.T) {
	var got strings.Builder
	testbed, _ := campaign.NewTestbed(testnet.ChainOfErrors())
	c, _ := testbed.Run(t.Context(), campaign.Options{Cases: 3, Seed: 1})
	for _, each := range c.Cases {
		fmt.Fprintln(&got, each.Number, testbed.Model().FormatFault(each.Faults[0]), each.Outcome)
	}
	const want = "0 delay:SW2:DE4:15.515us:flow=f1 alarmed\n" +
		"1 missing:SW1:SW2:entry=1 alarmed\n" +
		"2 delay:SW1:SW2:12.863us:flow=f2 latent\n"
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}
