package parallel_test

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/tsnforge/tsnforge/internal/parallel"
)

func TestOrderedKeepsTheOrderAndLooksOnlyALittleAhead(t *testing.T) {
	broken := errors.New("broken")
	for _, c := range []struct {
		name                        string
		badInput, badTask, cancelAt int
	}{{"input", 700, -1, -1}, {"task", 702, 700, -1}, {"context", -1, -1, 700}} {
		ctx, cancel := context.WithCancel(t.Context())
		var running atomic.Int32
		var last error
		taken, got := 0, 0
		endless := func(yield func(int, error) bool) {
			for yield(taken, map[bool]error{true: broken}[taken == c.badInput]) {
				taken++
			}
		}
		for square, err := range parallel.Ordered(ctx, 3, endless, func(n int) (int, error) {
			running.Add(1)
			defer running.Add(-1)
			runtime.Gosched()
			return n * n, map[bool]error{true: broken}[n == c.badTask]
		}) {
			if last = err; err != nil {
				continue
			}
			if square != got*got || taken > got+200 {
				t.Fatalf("%s: result %d is %d, with %d taken", c.name, got, square, taken)
			}
			if got++; got == c.cancelAt {
				cancel()
			}
		}
		if cancel(); running.Load() != 0 || c.cancelAt < 0 && (got != 700 || !errors.Is(last, broken)) || c.cancelAt > 0 && !errors.Is(last, context.Canceled) {
			t.Errorf("%s: it ended after %d with %v, and %d tasks running", c.name, got, last, running.Load())
		}
	}
}
