package bench

import (
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// timed returns how long some work takes, and the most that the heap holds meanwhile, garbage included, as sampled every millisecond.
func timed(work func()) (took time.Duration, peakHeap topo.Bytes) {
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

func inMegabytes(size topo.Bytes) float64 { return float64(size) / 1e6 }
