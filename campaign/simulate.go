package campaign

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Case draws and simulates one case, just as a campaign does. An unknown mix counts as [Paper].
func (t *Testbed) Case(mix Mix, seed int64, number int) (Case, error) {
	if !slices.Contains(Mixes(), mix) {
		mix = Paper
	}
	return t.simulate(mix, seed, number, t.Faults(mix, seed, number))
}

// simulate runs the faults of one case for the observation time of a mix, and compares what each point reports with
// what it reports in a healthy network.
func (t *Testbed) simulate(mix Mix, seed int64, number int, faults []sim.Fault) (Case, error) {
	c := Case{Number: number, Faults: faults, Outcome: Latent}
	var hasStrayed bool // a flow has left its route
	options := simulationOptions(seed, c)
	if slices.ContainsFunc(faults, sim.Fault.LeavesRoute) {
		options.OffRoute = func(postcard.Row) { hasStrayed = true }
	}
	run, err := t.startReusing(options)
	if err != nil {
		return c, err
	}
	defer t.idleRuns.Put(run)

	observed := t.observe(run, mix)
	healthy := t.healthy[mix]
	tolerance := t.table.Tolerance()
	observed.include(healthy)
	for _, id := range observed.disturbedInOrder() {
		summary := observed.points[id].pointSummary
		if summary != healthy.summaryOf(id) {
			c.Outcome = Silent
		}
		if summary.misbehaves(healthy.summaryOf(id), tolerance) {
			c.Misbehaving = append(c.Misbehaving, id)
		}
	}
	if hasStrayed {
		c.Outcome = Silent
	}

	alarms := run.simulator.Alarms()
	if len(alarms) > 0 {
		c.Outcome = Alarmed
		c.FirstAlarm = t.table.Raised(alarms[0])
		c.Alarms = t.alarmsUntil(alarms, c.FirstAlarm+t.table.Aftermath())
	}
	return c, nil
}

// alarmsUntil returns the alarms that were raised no later than end, without their times of arrival.
func (t *Testbed) alarmsUntil(alarms []postcard.Alarm, end time.Duration) []postcard.Alarm {
	var kept []postcard.Alarm
	for _, alarm := range alarms {
		if t.table.Raised(alarm) <= end {
			kept = append(kept, postcard.Alarm{Point: alarm.Point, Seq: alarm.Seq})
		}
	}
	return kept
}

// Start returns the simulated network of a case, before its first event. The seed is that of the case's campaign.
//
// Low-level: it lets a scorer collect the postcards of a case. [Testbed.Case] gives the case's outcome.
func (t *Testbed) Start(seed int64, c Case) (*sim.Simulator, error) {
	return t.model.Start(simulationOptions(seed, c))
}

// A caseRun is the memory that simulating one case takes.
type caseRun struct {
	simulator *sim.Simulator
	observed  *observation
}

// startRun starts a run in fresh memory.
func (t *Testbed) startRun(options sim.Options) (*caseRun, error) {
	simulator, err := t.model.Start(options)
	return &caseRun{simulator: simulator, observed: newObservation(t.table)}, err
}

// startReusing starts a run, in the memory of a finished case if there is one.
func (t *Testbed) startReusing(options sim.Options) (*caseRun, error) {
	run, found := t.idleRuns.Get().(*caseRun)
	if !found {
		return t.startRun(options)
	}
	run.observed.reset()
	return run, run.simulator.Restart(options)
}

// observe runs a case for the observation time of a mix.
func (t *Testbed) observe(run *caseRun, mix Mix) *observation {
	run.observed.observe(run.simulator, t.Observation(mix))
	return run.observed
}

func simulationOptions(campaignSeed int64, c Case) sim.Options {
	return sim.Options{Faults: c.Faults, Seed: simulationSeed(campaignSeed, c.Number)}
}

// simulationSeed returns the seed of what is random within one case's simulation, such as which frames are lost.
func simulationSeed(campaignSeed int64, number int) int64 {
	return int64(seeded.Stream(campaignSeed, "simulation", number).Int32())
}
