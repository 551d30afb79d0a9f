package bench

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// CampaignCost is what it took to record a campaign, and then to learn a prior from its files.
type CampaignCost struct {
	Cases, Cores        int
	Recording, Learning time.Duration
	Disk                topo.Bytes
	// The heaps are as [Growth.PeakHeap].
	RecordingHeap, LearningHeap topo.Bytes
}

// Rate returns how many cases were recorded in a second.
func (c CampaignCost) Rate() float64 { return float64(c.Cases) / c.Recording.Seconds() }

// Campaign measures one in a temporary folder. Meanwhile it holds the whole process to so many cores, or the garbage
// collector would have a second one to itself.
func Campaign(ctx context.Context, testbed *campaign.Testbed, cases, cores int, seed int64) (CampaignCost, error) {
	cost := CampaignCost{Cases: cases, Cores: cores}
	dir, err := os.MkdirTemp("", "tsnforge-bench-")
	if err != nil {
		return cost, err
	}
	defer os.RemoveAll(dir)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	release := parallel.CollectLess() // as the command does
	cost.Recording, cost.RecordingHeap = measure(func() {
		_, err = testbed.Record(ctx, dir, campaign.Shard{Index: 1, Count: 1}, campaign.Options{Cases: cases, Seed: seed}, nil)
	})
	release()
	if cost.RecordingHeap -= parallel.Ballast; err != nil {
		return cost, err
	}
	cost.Learning, cost.LearningHeap = measure(func() {
		var stored *campaign.Stored
		if stored, err = testbed.Open(ctx, dir); err == nil {
			_, err = prior.Empty(testbed.Timetable()).Extend(ctx, stored, prior.Goal{})
		}
	})
	if err != nil {
		return cost, err
	}
	file, err := os.Stat(filepath.Join(dir, "cases.jsonl"))
	if err == nil {
		cost.Disk = topo.Bytes(file.Size())
	}
	return cost, err
}
