package campaign_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

func TestThePlantMixGivesEachKindItsShare(t *testing.T) {
	const casesPerKind = 100
	testbed := ring6()
	model := testbed.Model()
	counts := map[campaign.Sort]int{}
	for number := range casesPerKind * len(sim.PlantKinds()) {
		faults := testbed.Faults(campaign.Plant, 1, number)
		counts[campaign.Case{Faults: faults}.Sort()]++

		written := model.FormatFault(faults[0])
		if back := testnet.Must(model.ParseFault(written)); !reflect.DeepEqual(back, faults[0]) {
			t.Fatalf("%s: %+v became %+v", written, faults[0], back)
		}
		if end := faults[0].From + faults[0].For; end >= testbed.Observation(campaign.Plant) {
			t.Fatalf("%s is not watched to its end", written)
		}
	}
	for _, kind := range sim.PlantKinds() {
		if got := counts[campaign.Sort(kind)]; got < 70 || got > 130 { // three standard deviations either way
			t.Errorf("%s has %d cases", kind, got)
		}
	}
}

// The chain floods only towards ports that no flow uses, which changes no timestamp on any route.
func TestAHarmlessFloodIsSilent(t *testing.T) {
	plan := testnet.ChainOfErrors()
	for port, list := range plan.Gates {
		if len(list) == 1 { // it has no window
			plan.Gates[port] = nil
		}
	}
	testbed := testnet.Must(campaign.NewTestbed(plan))
	silent := 0
	for number := range 200 {
		c := testnet.Must(testbed.Case(campaign.Plant, 1, number))
		if c.Faults[0].Kind != sim.Flood {
			continue
		}
		strays := 0
		count := func(postcard.Row) { strays++ }
		simulator := testnet.Must(testbed.Model().Start(sim.Options{Faults: c.Faults, OffRoute: count}))
		simulator.Run(testbed.Observation(campaign.Plant), nil)
		if (strays > 0) != (c.Outcome == campaign.Silent) {
			t.Errorf("case %d is %s with %d frames off their route", number, c.Outcome, strays)
		}
		silent += min(strays, 1)
	}
	if silent == 0 {
		t.Error("no flood has sent a frame")
	}
}

func TestASeedKeepsItsPlantCases(t *testing.T) {
	testbed := chain()
	var got []string
	for number := range 6 {
		got = append(got, testbed.Model().FormatFault(testbed.Faults(campaign.Plant, 1, number)[0]))
	}
	want := []string{
		"misroute:SW1:SW2:flow=f2:to=DE1",
		"slow:SW1:SW2:10.533us",
		"duplicate:SW1:SW2:flow=f2",
		"cycle:SW2:DE4:-13us",
		"duplicate:SW1:SW2:flow=f2",
		"down:SW1:SW2:from=1.764596ms",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
