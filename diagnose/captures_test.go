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

func TestKindsFromCaptures(t *testing.T) {
	table := testnet.Scheduled(testnet.Example("ring6"))
	model := sim.NewModel(table)
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))
	cases := []struct {
		fault, culprit string
		want           sim.Kind
	}{
		{"offset:SW4", "SW4", sim.Offset},
		{"drift:SW2", "SW2", sim.Drift},
		{"shift:SW1:SW2:5us", "SW1", sim.Shift},
		{"cycle:SW1:SW2", "SW1", sim.WrongCycle},
		{"lossy:SW4:SW5", "SW5", sim.Lossy},
		{"policer:SW4:SW3", "SW4", sim.Policer},
		{"duplicate:SW3:SW2", "SW3", sim.Duplicate},
		{"late:DE1:SW1", "DE1", sim.Late},
		{"reboot:SW3", "SW3", sim.Reboot},
	}
	for _, c := range cases {
		t.Run(c.fault, func(t *testing.T) {
			folder := t.TempDir()
			options := sim.Options{Faults: []sim.Fault{testnet.Must(model.ParseFault(c.fault))}}
			testnet.Must(model.WriteCaptures(folder, options, func(s *sim.Simulator) error {
				return s.RunContext(t.Context(), 24*time.Millisecond, nil)
			}))
			captures := testnet.Must(tap.Open(t.Context(), table, folder, tap.Options{}))
			verdict := testnet.Must(diagnoser.DiagnoseCaptures(t.Context(), captures))
			if len(verdict.Faults) != 1 {
				t.Fatalf("got %s with %d faults: %s", verdict.Status, len(verdict.Faults), verdict.Remark)
			}
			fault := verdict.Faults[0]
			name := table.Plan.Network.Nodes[fault.Node].Name
			if name != c.culprit || len(fault.Kinds) == 0 || fault.Kinds[0] != c.want {
				t.Errorf("got %s %v, want %s %s", name, fault.Kinds, c.culprit, c.want)
			}
		})
	}
}
