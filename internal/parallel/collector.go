package parallel

import (
	"runtime"
	"runtime/debug"
)

// Ballast is the size in bytes of a block that [CollectLess] holds but never touches.
const Ballast = 16 << 20

// CollectLess lets about [Ballast] more garbage gather between two collections, until release is called. With a small
// heap the garbage collector would otherwise stop all workers every few milliseconds.
//
// A greater GOGC would have the same effect. But GOGC also multiplies whatever a busy machine lets the heap overshoot
// by, so that the peak creeps up in a long run.
func CollectLess() (release func()) {
	ballast := make([]byte, Ballast)
	return func() { runtime.KeepAlive(ballast) }
}

// PostponeCollection lets the heap grow four times as far before the next collection, and as usual after it. A small
// command then ends without any. A GOGC that the user has set stays as it is.
func PostponeCollection() {
	const usualPercent = 100
	if before := debug.SetGCPercent(4 * usualPercent); before != usualPercent {
		debug.SetGCPercent(before)
		return
	}
	garbage := new([64]byte) // too large to share its memory with objects that live on
	runtime.AddCleanup(garbage, func(percent int) { debug.SetGCPercent(percent) }, usualPercent)
}
