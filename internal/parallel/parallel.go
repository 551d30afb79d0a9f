// Package parallel spreads numbered tasks over cores, with results that do not depend on how many there are.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// usable returns how many workers to start. Far more than there are cores would only take memory.
func usable(workers int) int {
	if workers <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return min(workers, 4*runtime.NumCPU())
}

// Map returns task(0) … task(n-1) in that order. Zero workers means one for each core.
// progress, unless nil, is called after each task and never by two workers at once.
func Map[T any](ctx context.Context, n, workers int, progress func(), task func(int) (T, error)) ([]T, error) {
	results := make([]T, n)
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	var reporting sync.Mutex
	for range min(usable(workers), n) {
		group.Go(func() (err error) {
			for ctx.Err() == nil {
				i := int(taken.Add(1)) - 1
				if i >= n {
					return nil
				}
				if results[i], err = task(i); err != nil {
					return err
				}
				if progress != nil {
					reporting.Lock()
					progress()
					reporting.Unlock()
				}
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}
