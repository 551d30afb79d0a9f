package diagnose_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func wantJSON(t *testing.T, report diagnose.Report, want string) {
	t.Helper()
	var compact bytes.Buffer
	if err := json.Compact(&compact, []byte(want)); err != nil {
		t.Fatal(err)
	}
	if got := testnet.Must(json.Marshal(report)); !bytes.Equal(got, compact.Bytes()) {
		t.Errorf("got\n%s\nwant\n%s", got, &compact)
	}
}

func TestAReportWritesEmptyListsAndLeavesOutTheRest(t *testing.T) {
	report := diagnose.NewReport(chainTable(), diagnose.Verdict{Status: diagnose.Healthy})
	wantJSON(t, report, `{"verdict": "healthy", "kinds": [], "faults": [], "suspects": [], "alarms": 0,
		"deciding": [], "taps": [], "strays": [], "notes": [], "base_time_ns": 0}`)
}

// No real verdict has all these parts at once. Frame 0 of f1 should come to SW2 at 10 µs, and leave it and come to DE4
// at 20 µs.
func TestAReportNamesEveryPartOfAVerdict(t *testing.T) {
	const atSW2, atListener postcard.PointID = 1, 2
	table := chainTable()
	point := table.Points[atSW2]
	step := diagnose.Step{Node: point.Node, Port: point.Out, Misbehaviour: postcard.LateEgress, Deviation: 3 * us}
	shift := sim.Fault{Kind: sim.Shift, Port: point.Out, Size: 3 * us}
	verdict := diagnose.Verdict{
		Status: diagnose.Faulty,
		Faults: []diagnose.Fault{{
			Step:         step,
			Kinds:        []sim.Kind{sim.Shift},
			Explanations: []diagnose.Explanation{{Fault: shift, Least: 2 * us, Most: 4 * us, Text: "late"}},
			Reason:       diagnose.IdleWindow,
			Proof:        []postcard.Postcard{{Point: atSW2, Rx: 10 * us, Tx: 23 * us}},
			Alternative:  point.In,
			Chain:        []diagnose.Step{step},
		}},
		Suspects: []topo.NodeID{point.Node},
		Remark:   "a remark",
		Deciding: []postcard.PointID{atListener},
		Strays:   []postcard.Postcard{{Point: atListener, Rx: 19 * us}},
		Alarms:   []postcard.Alarm{{Point: atListener}},
		Cost:     diagnose.Cost{Postcards: 4, Rounds: 2, Latency: 2048 * us},
		KindCost: diagnose.Cost{Postcards: 1, Rounds: 1, Latency: ms},
	}

	wantJSON(t, diagnose.NewReport(table, verdict), `{
		"verdict": "faulty", "node": "SW2", "towards": "DE4", "kinds": ["shift"],
		"faults": [{
			"node": "SW2", "towards": "DE4", "kinds": ["shift"], "alternative": {"node": "SW1", "towards": "SW2"},
			"chain": [
				{"flow": "f1", "node": "SW2", "towards": "DE4", "misbehaviour": "late egress", "deviation_ns": 3000}
			],
			"explanations": [{"kind": "shift", "text": "late", "fault": "shift:SW2:DE4:3us",
				"size_ns": 3000, "least_size_ns": 2000, "most_size_ns": 4000, "passing": false}],
			"reason": "a frame waited through a free window",
			"proof": [{"flow": "f1", "node": "SW2", "towards": "DE4", "seq": 0,
				"rx_ns": 10000, "tx_ns": 23000, "rx_late_ns": 0, "tx_late_ns": 3000}]
		}],
		"suspects": ["SW2"], "alarms": 1, "remark": "a remark",
		"deciding": [{"flow": "f1", "node": "DE4"}],
		"taps": [], "strays": [{"flow": "f1", "node": "DE4", "seq": 0, "rx_ns": 19000, "rx_late_ns": -1000}],
		"cost": {"postcards": 4, "rounds": 2, "latency_ms": 2.048},
		"kind_cost": {"postcards": 1, "rounds": 1, "latency_ms": 1},
		"notes": [], "base_time_ns": 0
	}`)
}
