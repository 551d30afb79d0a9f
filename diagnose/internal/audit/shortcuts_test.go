package audit

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// heartbeatPlan has a flow of 125 µs beside a slow one, so that its lists have two entries for each 125 µs of that.
func heartbeatPlan(t *testing.T, slowPeriod time.Duration) *postcard.Timetable {
	t.Helper()
	scenario := fmt.Sprintf(`switches = ["SW1", "SW2"]
devices = ["plc", "drive"]
links = [["plc", "SW1"], ["SW1", "SW2"], ["SW2", "drive"]]
flows = [
  { name = "motion", talker = "plc", listener = "drive", size = 128, period = "125us" },
  { name = "heartbeat", talker = "plc", listener = "drive", size = 64, period = "%dus" },
]`, slowPeriod.Microseconds())
	return testnet.Scheduled(testnet.Must(topo.Load(testnet.File(t, "heartbeat.toml", scenario))))
}

// fitterUnder watches a faulty port for three cycles, and returns a function that makes fitters of what it has sent.
func fitterUnder(table *postcard.Timetable, spec string) func() *fitter {
	model := sim.NewModel(table)
	fault := testnet.Must(model.ParseFault(spec))
	request := postcard.Request{Points: table.AtPort(fault.Port), To: 3 * table.Plan.Cycle(), Every: true}
	network := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}}))
	record := NewRecord(table)
	record.Add(request, testnet.Must(network.Collect(request)))

	a := New(table, model, Tolerances{Noise: 200 * time.Nanosecond})
	return func() *fitter { return a.newFitter(record, a.ports[fault.Port](), Finding{}, allTime(), nil) }
}

func TestALongerListTakesNoMorePassesOverItsFrames(t *testing.T) {
	for _, slowPeriod := range []time.Duration{100 * time.Millisecond, 400 * time.Millisecond} {
		f := fitterUnder(heartbeatPlan(t, slowPeriod), "shift:SW1:SW2:5us")()
		fits := f.run()
		isTrue := func(fit Fit) bool { return fit.Fault.Kind == sim.Shift && fit.Fault.Size == 5*time.Microsecond }
		if !slices.ContainsFunc(fits, isTrue) {
			t.Errorf("%d entries: got %+v", len(f.list), fits)
		}
		// 12 faults of the flows and their queue, 8 shifts, 8 longer windows, and 3 faults each of 12 unused ones.
		if f.tries > 64 {
			t.Errorf("%d entries: %d passes", len(f.list), f.tries)
		}
	}
}

func TestShortCutsFindWhatTryingEachFaultFinds(t *testing.T) {
	table := heartbeatPlan(t, 2*time.Millisecond)
	fitting := 0
	for _, spec := range []string{
		"delay:SW1:SW2:3us:flow=motion", "delay:SW1:SW2:130us:flow=heartbeat", "overtake:SW1:SW2:flow=heartbeat",
		"missing:SW1:SW2:entry=5", "short:SW1:SW2:1us:entry=3", "swap:SW1:SW2:entry=4", "shift:SW1:SW2:5us",
		"rearrange:SW1:SW2:entry=3:order=1,0,2:lengths=normal,half,double", "drop:SW1:SW2:flow=motion",
	} {
		newFitter := fitterUnder(table, spec)
		quick, plain := newFitter(), newFitter()
		quick.tryAll(quick.flowFaults())
		for _, fault := range plain.flowFaults() {
			plain.try(fault)
		}

		tryEntries := func(f *fitter, wanted func(patch) bool) {
			variants := f.variantsOf(f.seen.port, 0, 8, wanted)
			for i := range variants {
				f.tryVariant(&variants[i])
			}
		}
		tryEntries(quick, quick.newPatchSieve().mayFit)
		tryEntries(plain, func(patch) bool { return true })

		if !reflect.DeepEqual(quick.harmful, plain.harmful) || !reflect.DeepEqual(quick.harmless, plain.harmless) {
			t.Errorf("%s: got %+v, want %+v", spec, quick.harmful, plain.harmful)
		}
		if quick.tries >= plain.tries {
			t.Errorf("%s: %d passes against %d", spec, quick.tries, plain.tries)
		}
		fitting += len(plain.harmful)
	}
	if fitting == 0 {
		t.Error("no fault has fitted")
	}
}
