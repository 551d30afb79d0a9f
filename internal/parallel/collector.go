package parallel

import "runtime"

// Ballast is the size in bytes of a block that [CollectLess] holds but never touches.
const Ballast = 16 << 20

// CollectLess lets more garbage gather, by about [Ballast], until release is called. With a small heap the collector
// would else stop all workers every few milliseconds. A greater GOGC would do that too, but it multiplies whatever
// a busy machine lets the heap overshoot by, so that the peak creeps up in a long run.
func CollectLess() (release func()) {
	ballast := make([]byte, Ballast)
	return func() { runtime.KeepAlive(ballast) }
}
