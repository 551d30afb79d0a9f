package bench

import (
	"runtime"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/solver"
)

func TestCampaignMeasuresItsFilesAndGivesTheCoresBack(t *testing.T) {
	testbed, cores := testnet.Must(campaign.NewTestbed(testnet.ChainOfErrors())), runtime.GOMAXPROCS(0)
	few, many := testnet.Must(timeCampaign(t.Context(), testbed, 20, 1, 1)), testnet.Must(timeCampaign(t.Context(), testbed, 200, cores+1, 1))
	if 10*many.CaseSize < 8*few.CaseSize || 10*many.CaseSize > 12*few.CaseSize || few.CaseSize < 50 || few.LearningHeap == 0 || runtime.GOMAXPROCS(0) != cores {
		t.Errorf("%+v, %+v", few, many)
	}
}

func TestAGeneratedPlantHasASchedule(t *testing.T) {
	if g, err := grow(t.Context(), 20, 1); err != nil || g.Status != solver.Scheduled || g.Flows != 1000 || g.PeakHeap == 0 {
		t.Errorf("%+v, %v", g, err)
	}
}
