package diagnose_test

import (
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/sim"
)

func TestCapturesAreJudgedPartByPart(t *testing.T) {
	const duration, partSize = 100 * time.Millisecond, 4000
	table := testnet.Scheduled(testnet.Example("ring6"))
	model := sim.NewModel(table)
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))
	judge := func(faults ...sim.Fault) (diagnose.CaptureVerdict, *tap.Captures) {
		folder := t.TempDir()
		testnet.Must(model.WriteCaptures(folder, sim.Options{Faults: faults}, func(s *sim.Simulator) error {
			return s.RunContext(t.Context(), duration, nil)
		}))
		captures := testnet.Must(tap.Open(t.Context(), table, folder, tap.Options{PartSize: partSize}))
		return testnet.Must(diagnoser.DiagnoseCaptures(t.Context(), captures)), captures
	}

	healthy, captures := judge()
	if healthy.Status != diagnose.Healthy || healthy.From != 0 || healthy.To != duration {
		t.Errorf("a healthy network is %s from %v to %v: %s", healthy.Status, healthy.From, healthy.To, healthy.Remark)
	}

	var ends []time.Duration
	for part, err := range captures.Parts(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		ends = append(ends, part.To)
	}
	for _, before := range []time.Duration{0, time.Millisecond, 3 * time.Millisecond} {
		onset := ends[1] - before
		verdict, _ := judge(testnet.Must(model.ParseFault("shift:SW1:SW2:5us:from=" + onset.String())))
		if verdict.Status != diagnose.Faulty || table.Plan.Network.Nodes[verdict.Faults[0].Node].Name != "SW1" {
			t.Errorf("a fault from %v on gives %+v", onset, verdict)
		}
		if verdict.To <= ends[1] || verdict.To >= duration {
			t.Errorf("a fault from %v on is judged until %v", onset, verdict.To)
		}
	}
}
