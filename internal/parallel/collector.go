package parallel

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
)

// CollectLess lets some 20 MB of garbage gather, until restore is called. With a small heap the collector would else stop
// all workers every few milliseconds, which costs more the more cores there are. It changes the whole process, so it is
// for commands and not for engines, and it leaves a GOGC of the user's alone.
func CollectLess() (restore func()) {
	const garbage, leastHeap = 20 << 20, 4 << 20 // the runtime takes no heap for smaller than that
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(100 * garbage / max(live[0].Value.Uint64(), leastHeap))
	if percent <= 100 || os.Getenv("GOGC") != "" {
		return func() {}
	}
	before := debug.SetGCPercent(percent)
	return func() { debug.SetGCPercent(before) }
}
