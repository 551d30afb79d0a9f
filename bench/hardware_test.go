package bench

import (
	"fmt"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

func TestTimestampsAreWithinAPeriodAndThePlugInCostsNoCycle(t *testing.T) {
	t.Parallel()
	testnet.Tool(t, "iverilog")
	for width, frames := range map[hw.Width]int{8: 60, 64: 260} {
		t.Run(fmt.Sprint(width), func(t *testing.T) {
			t.Parallel()
			got, err := timeRTL(t.Context(), Settings{Seed: 1}, width, frames, 100)
			if err != nil || got.Frames != frames || got.Recorded != frames || got.Differing != 0 || got.With != got.Without {
				t.Fatalf("%+v, %v", got, err)
			}
			// Frames come at any moment, so some wait for nearly a period to be stamped. The quickest is received and processed.
			if got.RxError >= 8 || got.RxError < 7 || got.TxError != 0 || got.With.Least < 64+8+250-1 || got.With.Least > 350 {
				t.Errorf("%+v", got)
			}
		})
	}
}

func TestAFrameThatEndsLateOrLacksItsRecordShows(t *testing.T) {
	got := timingOf(8,
		[]hw.Passage{{FirstOut: 2, LastOut: 9, Recorded: true, RxError: -9500, TxError: 500}, {FirstOut: 4, LastOut: 9}},
		[]hw.Passage{{FirstOut: 2, LastOut: 8}, {FirstOut: 4, LastOut: 9}},
	)
	if got.Differing != 1 || got.Recorded != 1 || got.RxError != 9.5 || got.With != (cycles{2, 4, 3}) || got.hopErrors[0] != -10 {
		t.Errorf("%+v", got)
	}
}

func TestTheHardwareFailsOnEachBrokenPromise(t *testing.T) {
	for name, spoil := range map[string]func(hardwareData){
		"":                  func(hardwareData) {},
		"a lost record":     func(d hardwareData) { d.Timing[0].Recorded-- },
		"a late timestamp":  func(d hardwareData) { d.Timing[0].TxError = 8.1 },
		"a delayed frame":   func(d hardwareData) { d.Timing[0].Differing++ },
		"a stray departure": func(d hardwareData) { d.StandIns[1].Agrees = false },
		"a doubted port":    func(d hardwareData) { d.StandIns[0].Verdict = diagnose.Inconclusive },
		"the wrong switch":  func(d hardwareData) { d.StandIns[1].Named = "T" },
	} {
		data := hardwareData{
			Period: clockPeriod, Resources: []resourceRecord{{8, "LUTs", 200, 300, 50}},
			Timing: []timingRecord{{Width: 8, Frames: 2, Recorded: 2, RxError: 7.9, hopErrors: []float64{1, 7.9}}},
			StandIns: []standInRecord{
				{Switch: "S", Agrees: true, Verdict: diagnose.Healthy},
				{Switch: "S", Agrees: true, Bug: "shift", Verdict: diagnose.Faulty, Named: "S"},
			},
		}
		spoil(data)
		if failures := data.report(1).Failures; len(failures) != min(len(name), 1) {
			t.Errorf("%q fails with %q", name, failures)
		}
	}
}
