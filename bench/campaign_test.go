package bench_test

import (
	"runtime"
	"testing"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

func TestCampaignMeasuresItsFilesAndGivesTheCoresBack(t *testing.T) {
	testbed, cores := testnet.Must(campaign.NewTestbed(testnet.ChainOfErrors())), runtime.GOMAXPROCS(0)
	few, many := testnet.Must(bench.Campaign(t.Context(), testbed, 20, 1, 1)), testnet.Must(bench.Campaign(t.Context(), testbed, 200, cores+1, 1))
	if many.Disk < 8*few.Disk || many.Disk > 12*few.Disk || few.Rate() <= 0 || few.LearningHeap == 0 || runtime.GOMAXPROCS(0) != cores {
		t.Errorf("%+v, %+v", few, many)
	}
}
