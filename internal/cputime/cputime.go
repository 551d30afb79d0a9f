// Package cputime measures the processor time of one goroutine. Unlike the wall clock, that does not grow when other
// work competes for the cores.
package cputime

import (
	"runtime"
	"time"
)

// A Clock reads the processor time of the goroutine that has started it, and of the coroutines that this creates
// afterwards. It leaves out other goroutines, such as those of the garbage collector. A nil Clock stands still.
type Clock struct{}

// Start ties the calling goroutine to its thread, since the system counts time by threads. It must call Stop.
func Start() *Clock {
	runtime.LockOSThread()
	return &Clock{}
}

// Stop lets the goroutine leave its thread again.
func (c *Clock) Stop() {
	if c != nil {
		runtime.UnlockOSThread()
	}
}

// Now returns the time since an arbitrary moment. It is always zero on a system that does not count it.
func (c *Clock) Now() time.Duration {
	if c == nil {
		return 0
	}
	return threadTime()
}
