//go:build !(linux || darwin || freebsd)

package cputime

import "time"

// threadTime stands still. Windows counts a thread's time in ticks of some 16 ms, which is longer than most diagnoses.
func threadTime() time.Duration { return 0 }
