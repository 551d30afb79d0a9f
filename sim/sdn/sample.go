package sdn

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// A sample is some runs in which each choice is made at random. It gives the means, and stands in for a search that is cut short.
type sample struct {
	runs      int
	frames    byFrame[frameSample]
	counters  []extent[int64]
	peaks     []int
	witnesses [][]timedMove // by assertion
	trips     mean
}

type frameSample struct {
	latency   mean
	seen      period
	forwarded int // in so many runs
}

type mean struct {
	sum   float64
	count int
}

func (m *mean) add(other mean) { m.sum, m.count = m.sum+other.sum, m.count+other.count }

func (m mean) value() *time.Duration {
	if m.count == 0 {
		return nil
	}
	return new(time.Duration(m.sum/float64(m.count) + 0.5))
}

func (c *checker) sample(ctx context.Context) *sample {
	s := &sample{
		frames: eachFrame(c.Model, frameSample{seen: nothing[time.Duration]()}), counters: slices.Repeat([]extent[int64]{nothing[int64]()}, int(c.counters())),
		peaks: make([]int, c.queues()), witnesses: make([][]timedMove, len(c.assertions)),
	}
	for s.runs < c.limits.Runs && s.addRun(ctx, c) {
		s.runs++
	}
	return s
}

func (s *sample) addRun(ctx context.Context, c *checker) (whole bool) {
	r, rng, counts := c.newRun(c.assertions), seeded.Stream(c.limits.Seed, "sdn", s.runs), make([]int64, len(s.counters))
	for choices := r.choices(); len(choices) > 0; choices = r.choices() {
		if c.interrupted(ctx, len(r.path)) {
			return false
		}
		done, latency := r.take(seeded.Pick(rng, choices))
		s.observe(r, done, latency)
		for _, counter := range c.countersOf(done) {
			counts[counter]++
		}
	}
	r.eachStuck(func(frame move) { s.frames.of(frame).seen = s.frames.of(frame).seen.with(only(never)) })
	for i, count := range counts {
		s.counters[i] = s.counters[i].with(only(count))
	}
	for i, breach := range r.breaches {
		if breach.reason != "" && (s.witnesses[i] == nil || breach.after < len(s.witnesses[i])) {
			s.witnesses[i] = r.path[:breach.after]
		}
	}
	return true
}

func (s *sample) observe(r *run, done move, latency time.Duration) {
	frame := s.frames.of(done)
	switch done.event {
	case start:
		frame.latency.add(mean{float64(latency), 1})
		frame.seen = frame.seen.with(only(latency))
	case packetOut:
		s.trips.add(mean{float64(r.state.now - *r.born.of(done)), 1})
	}
	switch q := r.queueAt(done.port, done.class); done.fate {
	case queued:
		frame.forwarded++
		s.peaks[q] = max(s.peaks[q], int(done.number))
	case overflowed:
		frame.forwarded++
	}
}
