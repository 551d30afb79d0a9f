package parallel

import (
	"context"
	"iter"
	"sync"
)

// lookahead is how many tasks each worker may be ahead of the oldest result, so that a slow task idles no core.
const lookahead = 64

type job[In, Out any] struct {
	input  In
	output Out
	err    error
	done   chan struct{}
}

// Ordered yields the result of task for each input, in their order, and holds only a few at a time. It ends with the
// first error in that order. Zero workers means one for each core. Only task runs on other goroutines, and never
// after the loop has ended.
func Ordered[In, Out any](ctx context.Context, workers int, inputs iter.Seq2[In, error], task func(In) (Out, error)) iter.Seq2[Out, error] {
	workers = usable(workers)
	return func(yield func(Out, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		waiting, unread := make(chan *job[In, Out], lookahead*workers), make(chan *job[In, Out], lookahead*workers)
		var group sync.WaitGroup
		defer func() { cancel(); close(waiting); group.Wait() }()
		for range workers {
			group.Go(func() { work(ctx, waiting, task) })
		}
		yieldOldest := func() bool {
			oldest := <-unread
			<-oldest.done
			return yield(oldest.output, oldest.err) && oldest.err == nil
		}
		for input, err := range inputs {
			if len(unread) == cap(unread) && !yieldOldest() {
				return
			}
			next := &job[In, Out]{input: input, err: err, done: make(chan struct{})}
			unread <- next
			waiting <- next
			if err != nil {
				break
			}
		}
		for more := true; more && len(unread) > 0; {
			more = yieldOldest()
		}
	}
}

func work[In, Out any](ctx context.Context, waiting <-chan *job[In, Out], task func(In) (Out, error)) {
	for j := range waiting {
		if j.err == nil {
			j.err = ctx.Err()
		}
		if j.err == nil {
			j.output, j.err = task(j.input)
		}
		close(j.done)
	}
}
