package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

func TestALineHasEveryEventSimulatedInMemoryThatDoesNotGrow(t *testing.T) {
	short, long := testnet.Must(timeLine(t.Context(), 4, 3, 10*time.Millisecond, 2)), testnet.Must(timeLine(t.Context(), 4, 3, time.Second, 2))
	// A frame joins five queues and comes to its listener. Each talker's last event finds that the run is over.
	if long.Hops != 3*1000*5 || long.Events != 3*1000*6+3 || long.Memory > short.Memory*1.1 || long.HeapRatio.Low > long.HeapRatio.High {
		t.Errorf("%+v, after %+v", long, short)
	}
}

func BenchmarkLine(b *testing.B) {
	for _, size := range [][2]int{{3, 2}, {10, 5}, {50, 15}, {9, 50}} {
		b.Run(fmt.Sprint(size[0], "x", size[1]), func(b *testing.B) {
			speed := testnet.Must(timeLine(b.Context(), size[0], size[1], time.Second, b.N))
			b.ReportMetric(speed.HeapRatio.Mean, "x-heap")
			b.ReportMetric(1e6*speed.Gated/float64(speed.Events), "ns/event")
		})
	}
}
