package bench

import (
	"context"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Growth is what scheduling a generated plant took, without reading or writing files.
type Growth struct {
	Switches, Flows int
	Status          solver.Status
	Time            time.Duration
	// PeakHeap is the most that the heap held, garbage included, as sampled every millisecond.
	PeakHeap topo.Bytes
}

// Plant returns a Barabási–Albert plant with three devices and 50 flows for each of at least three switches.
// The flows send 100 to 400 bytes every 2 to 16 ms.
func Plant(switches int, seed int64) (*topo.Network, error) {
	net, err := topo.BarabasiAlbert(switches, 3*switches, 2, seed)
	if err == nil {
		err = net.AddRandomFlows(50*switches, seed)
	}
	if err != nil {
		return nil, err
	}
	rng := seeded.Stream(seed, "plant", 0)
	for i := range net.Flows {
		net.Flows[i].Size, net.Flows[i].Period = 100*seeded.Between[topo.Bytes](rng, 1, 4), 2*time.Millisecond<<rng.IntN(4)
	}
	return net, nil
}

// Grow schedules a [Plant].
func Grow(ctx context.Context, switches int, seed int64) (Growth, error) {
	net, err := Plant(switches, seed)
	if err != nil {
		return Growth{}, err
	}
	var built schedule.Result
	took, peak := measure(func() { built, err = schedule.Build(ctx, net, schedule.Options{Seed: seed}) })
	return Growth{switches, len(net.Flows), built.Status, took, peak}, err
}

func measure(work func()) (took time.Duration, peakHeap topo.Bytes) {
	runtime.GC()
	stop, peak := make(chan struct{}), make(chan topo.Bytes)
	go func() { peak <- watchHeap(stop) }()
	began := time.Now()
	work()
	took = time.Since(began)
	close(stop)
	return took, <-peak
}

func watchHeap(stop <-chan struct{}) (peak topo.Bytes) {
	sample, ticker := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, time.NewTicker(time.Millisecond)
	defer ticker.Stop()
	for stopped := false; !stopped; {
		select {
		case <-stop:
			stopped = true
		case <-ticker.C:
		}
		metrics.Read(sample)
		peak = max(peak, topo.Bytes(sample[0].Value.Uint64()))
	}
	return peak
}
