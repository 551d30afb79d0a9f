package campaign

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
)

const (
	// minObservedCycles lets every entry of every gate control list come round twice in a case.
	minObservedCycles = 2
	// beyondObservationFactor is how much longer a case of the mix Beyond or Plant is observed. It is our choice.
	beyondObservationFactor = 4
)

// Testbed is a checked plan that faults can be injected into. It is safe for concurrent use.
type Testbed struct {
	table      *postcard.Timetable
	model      *sim.Model
	planDigest func() string // computes the digest when it is first needed
	places     faultPlaces

	// observation is how long a case of the mix Paper is simulated.
	observation time.Duration
	// healthy holds, for the observation time of each mix, how the points differ from the timetable without a fault.
	healthy map[Mix]*observation
	// pairwiseRows holds the pairwise design for each number of entries that a gate fault may rearrange.
	pairwiseRows [maxRearranged + 1][]arrangement
	// idleRuns holds the runs of finished cases, whose memory the next cases use again.
	idleRuns sync.Pool
}

// NewTestbed prepares a plan for campaigns. It fails unless the plan passes its check and a simulation without faults
// keeps to it, since faults could otherwise not be told from the plan's own flaws.
func NewTestbed(plan *schedule.Plan) (*Testbed, error) {
	return NewTestbedContext(context.Background(), plan)
}

// NewTestbedContext is [NewTestbed] with a context. It looks at the context between its steps: the check, and one
// simulation for each time of observation.
func NewTestbedContext(ctx context.Context, plan *schedule.Plan) (*Testbed, error) {
	violations, err := plan.Check()
	if err != nil {
		return nil, err
	}
	if err := feature.CheckDiagnosable(plan); err != nil {
		return nil, err
	}
	if len(violations) > 0 {
		return nil, fmt.Errorf("the plan fails its check: %s", violations[0].Message)
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return nil, err
	}

	t := &Testbed{
		table:       table,
		model:       sim.NewModelOfLargestFrames(table),
		planDigest:  sync.OnceValue(plan.Digest),
		places:      findFaultPlaces(table),
		observation: observationTime(table),
		healthy:     map[Mix]*observation{},
	}
	if len(t.places.forwardingPorts) == 0 {
		return nil, errors.New("no flow crosses a switch, so there is no place for a fault")
	}

	for _, mix := range []Mix{Paper, Beyond} {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		t.healthy[mix], err = t.observeHealthy(mix)
		if err != nil {
			return nil, err
		}
	}
	t.healthy[Plant] = t.healthy[Beyond] // they are observed for as long
	for entries := 2; entries <= maxRearranged; entries++ {
		t.pairwiseRows[entries], err = chooseArrangements(ctx, entries, DesignOptions{Design: Pairwise})
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// observeHealthy simulates the network without a fault, and fails if it raises an alarm or strays from the plan.
func (t *Testbed) observeHealthy(mix Mix) (*observation, error) {
	const consequence = "so faults could not be told; check may say why"
	run, err := t.startRun(sim.Options{})
	if err != nil {
		return nil, err
	}
	observed := t.observe(run, mix)

	alarms := run.simulator.Alarms()
	if len(alarms) > 0 {
		flow, node, _ := t.table.Names(alarms[0].Point)
		return nil, fmt.Errorf("without any fault, flow %s misses its deadline at %s, %s", flow, node, consequence)
	}
	for _, id := range observed.disturbedInOrder() {
		summary := observed.summaryOf(id)
		if summary.maxDeviation > t.table.Tolerance() {
			flow, node, _ := t.table.Names(id)
			return nil, fmt.Errorf("without any fault, flow %s is %v off its plan at %s, %s",
				flow, summary.maxDeviation, node, consequence)
		}
	}
	return observed, nil
}

// observationTime returns a time in which the plan's cycle passes twice, and enough frames of every flow fall due at
// its listeners to tell a loss.
func observationTime(table *postcard.Timetable) time.Duration {
	cycle := table.Plan.Cycle()
	var until time.Duration
	for id, point := range table.Points {
		if !point.IsListener() {
			continue
		}
		framesInCycles := postcard.Seq(minObservedCycles * cycle / point.Period)
		frames := max(postcard.LossCycles+1, framesInCycles)
		lastDue := table.Due(postcard.PointID(id), frames-1)
		until = max(until, lastDue+time.Nanosecond)
	}
	return until
}

// Timetable returns the timetable of the plan.
func (t *Testbed) Timetable() *postcard.Timetable { return t.table }

// Model returns the simulator's model of the plan, which also writes and parses faults.
func (t *Testbed) Model() *sim.Model { return t.model }

// Observation returns how long a case is watched for alarms. That is longer for the mixes [Beyond] and [Plant], whose
// drifts, rare losses and late onsets take longer to show.
//
// Low-level: it serves code that simulates a case again with [Testbed.Start].
func (t *Testbed) Observation(mix Mix) time.Duration {
	if mix == Beyond || mix == Plant {
		return beyondObservationFactor * t.observation
	}
	return t.observation
}
