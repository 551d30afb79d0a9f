package bench

import (
	"cmp"
	"flag"
	"fmt"
	"testing"

	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

var hardwareFrames = flag.Int("hardware.frames", 0, "time so many short frames in the RTL at each width")

func TestTimestampsAreWithinAPeriodAndThePlugInCostsNoCycle(t *testing.T) {
	t.Parallel()
	testnet.Tool(t, "iverilog")
	for width, frames := range map[hw.Width]int{8: 60, 64: 260} {
		t.Run(fmt.Sprint(width), func(t *testing.T) {
			t.Parallel()
			frames = cmp.Or(*hardwareFrames, frames)
			got, err := MeasureTiming(t.Context(), width, frames, 100, 1, 0, nil)
			t.Logf("%+v", got)
			if err != nil || got.Frames != frames || got.Recorded != frames || got.Differing != 0 || got.With != got.Without {
				t.Fatalf("%+v, %v", got, err)
			}
			// Frames come at any moment, so some wait for nearly a period to be stamped. The quickest is received and processed.
			if got.RxError >= 8000 || got.RxError < 7000 || got.TxError != 0 || len(got.Errors) != 8 || got.With.Least < 64+8+250-1 || got.With.Least > 350 {
				t.Errorf("%+v", got)
			}
		})
	}
}

func TestAFrameThatEndsLateOrLacksItsRecordShows(t *testing.T) {
	got := timingOf(
		[]hw.Passage{{FirstOut: 2, LastOut: 9, Recorded: true, RxError: -9500}, {FirstOut: 4, LastOut: 9}},
		[]hw.Passage{{FirstOut: 2, LastOut: 8}, {FirstOut: 4, LastOut: 9}},
	)
	if got.Differing != 1 || got.Recorded != 1 || got.RxError != 9500 || got.With != (Cycles{2, 4, 3}) || got.Errors[1] != (ErrorCount{9, 1, 0}) {
		t.Errorf("%+v", got)
	}
}
