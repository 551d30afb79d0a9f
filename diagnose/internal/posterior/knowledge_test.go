package posterior

import (
	"math"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
)

// dropOfF1Knowing returns the posterior after the first cycle of a drop at SW2, for a plant with some rates.
func dropOfF1Knowing(t *testing.T, rates string) *Posterior {
	t.Helper()
	network, plain := afterFirstCycle(t, "drop:SW2:DE4:flow=f1")
	informed, _, err := prior.Empty(plain.table).WithRates(testnet.File(t, "rates.csv", rates))
	if err != nil {
		t.Fatal(err)
	}
	plain.learned = informed
	return plain.NewPosterior(t.Context(), plain.healthy, network.Alarms(), ms)
}

// A drop of f1 raises the same alarm at either switch, so the rates decide which is looked at first.
func TestRatesOrderTheCandidates(t *testing.T) {
	for _, node := range []string{"SW1", "SW2"} {
		p := dropOfF1Knowing(t, "node,rate\n"+node+",100\n")
		net := p.table.Plan.Network
		if first := net.Nodes[p.Standing()[0].Culprit(net)].Name; first != node {
			t.Errorf("%s fails most, but %s comes first", node, first)
		}
	}
}

// Faults at two ports fit the postcards equally well. That is a tie, though the rates give one of them 99.99%.
func TestRatesBreakNoTie(t *testing.T) {
	network, p := afterFirstCycle(t, "shift:SW2:DE4:6us")
	watchCycle(t, network, p, f1AtSW2)
	if _, _, found := p.FaultyPort(true); !found {
		t.Fatal("the shift alone is not named")
	}

	favoured := p.candidates[0]
	twin := *favoured
	twin.fault.Port = p.table.Points[f1AtSW1].Out
	favoured.logWeight = math.Log(100)
	twin.logWeight = math.Log(0.01)
	p.candidates = append(p.candidates, &twin)
	p.sortByScore()
	if port, _, found := p.FaultyPort(true); found {
		t.Errorf("port %d is named", port)
	}
}
