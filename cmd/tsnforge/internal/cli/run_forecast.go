package cli

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
)

// The sample from which run tells how long it will take. It is work that is done twice, so it is kept small.
const (
	// sampleShare is how many cases of the run there are for each one of the sample, at least.
	sampleShare = 20
	// A sample takes no further batch after enoughSampleTime, and breaks one off at maxSampleTime.
	enoughSampleTime = 500 * time.Millisecond
	maxSampleTime    = 4 * time.Second
)

// A forecast is said again if the pace of the work shows it to be off by this factor, and by at least this time.
const (
	revisionFactor = 2
	minRevision    = 10 * time.Second
)

// A pace is the wall-clock time that one case takes, with all workers busy.
type pace struct {
	simulating, diagnosing time.Duration
	// cases is the size of the sample. If it is zero, the times are only lower bounds.
	cases int
}

// A forecast tells on standard error how long a run will take.
type forecast struct {
	stderr io.Writer
	// end is when the run was last said to end.
	end time.Time
}

// announce measures a sample of the run's cases, and says how long all of them will take.
func (p *runPipeline) announce(ctx context.Context, testbed *campaign.Testbed) (*forecast, error) {
	diagnosers, err := p.diagnoserFlags.diagnosers(testbed.Timetable(), nil)
	if err != nil {
		return nil, err
	}
	measured := p.samplePace(ctx, testbed, diagnosers)
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	simulating := time.Duration(p.trainingCases+p.testCases) * measured.simulating
	total := simulating + time.Duration(p.testCases)*measured.diagnosing
	if measured.cases == 0 {
		fmt.Fprintf(p.stderr, "the first cases were not done after %s; at that pace this will take over %s\n",
			roughTime(maxSampleTime), roughTime(total))
	} else {
		fmt.Fprintf(p.stderr, "this will take about %s, by a sample of %s\n",
			roughTime(total), count(measured.cases, "case"))
	}
	return &forecast{stderr: p.stderr, end: time.Now().Add(total)}, nil
}

// samplePace simulates and diagnoses batches of cases that double in size. Only the last whole batch counts, since the
// first ones pay for what a diagnoser works out once.
func (p *runPipeline) samplePace(ctx context.Context, testbed *campaign.Testbed, diagnosers []*diagnose.Diagnoser) pace {
	ctx, cancel := context.WithTimeout(ctx, maxSampleTime)
	defer cancel()

	size := runtime.GOMAXPROCS(0)
	if p.jobs > 0 {
		size = min(size, p.jobs)
	}
	began := time.Now()
	var latest pace
	for first := 0; ; first, size = first+size, 2*size {
		batch, err := p.timeBatch(ctx, testbed, diagnosers, first, size)
		if err != nil && first > 0 {
			return latest
		}
		if err != nil {
			return batch // an error other than the time limit comes again in the run itself
		}

		latest = batch
		hasWarmedUp := first > 0
		nextIsTooLarge := (first+3*size)*sampleShare > p.testCases
		if nextIsTooLarge || hasWarmedUp && time.Since(began) > enoughSampleTime {
			return latest
		}
	}
}

// timeBatch measures the pace of so many cases, from the number first on. After an error it has the time spent so far.
func (p *runPipeline) timeBatch(
	ctx context.Context, testbed *campaign.Testbed, diagnosers []*diagnose.Diagnoser, first, size int,
) (pace, error) {
	batch := &campaign.Campaign{Testbed: testbed, Seed: p.seed, Mix: campaign.Mix(p.mix)}
	simulate := func(i int) (campaign.Case, error) { return testbed.Case(batch.Mix, batch.Seed, first+i) }

	var measured pace
	var err error
	began := time.Now()
	batch.Cases, err = parallel.Map(ctx, size, p.jobs, nil, simulate)
	measured.simulating = time.Since(began) / time.Duration(size)
	if err != nil {
		return measured, err
	}

	began = time.Now()
	_, err = bench.Score(ctx, batch, diagnosers, bench.ScoreOptions{Workers: p.jobs, Patrol: p.diagnoserFlags.patrol})
	measured.diagnosing = time.Since(began) / time.Duration(size)
	if err == nil {
		measured.cases = size
	}
	return measured, err
}

// follow returns what to call after each case of the last stage. It corrects a forecast that proves far off, as it can
// where a few cases cost far more than the rest. It looks whenever the number of finished cases has doubled.
func (f *forecast) follow(cases int) func() {
	began := time.Now()
	done := 0
	nextLook := max(cases/sampleShare, 1)
	return func() {
		done++
		if done < nextLook {
			return
		}
		nextLook *= 2
		left := time.Since(began) / time.Duration(done) * time.Duration(cases-done)
		if isFarOff(time.Until(f.end), left) {
			fmt.Fprintf(f.stderr, "about %s more, by the first %s\n", roughTime(left), count(done, "case"))
			f.end = time.Now().Add(left)
		}
	}
}

// isFarOff reports whether the time that was said to be left differs enough from a new estimate to be corrected.
func isFarOff(said, estimated time.Duration) bool {
	shorter := max(min(said, estimated), 0)
	longer := max(said, estimated)
	return longer > revisionFactor*shorter && longer-shorter >= minRevision
}

// roughTime writes a time in the unit that suits a forecast, such as "40 s", "3 min" or "2.5 h".
func roughTime(t time.Duration) string {
	switch {
	case t < 90*time.Second:
		return fmt.Sprintf("%.0f s", max(t, time.Second).Seconds())
	case t < 90*time.Minute:
		return fmt.Sprintf("%.0f min", t.Minutes())
	}
	return fmt.Sprintf("%.1f h", t.Hours())
}
