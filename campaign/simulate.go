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
	simulator, err := t.startReusing(options)
	if err != nil {
		return c, err
	}
	defer t.idleSimulators.Put(simulator)

	healthy := t.healthy[mix]
	tolerance := t.table.Tolerance()
	for id, summary := range t.observe(simulator, mix) {
		if summary != healthy[id] {
			c.Outcome = Silent
		}
		if summary.misbehaves(healthy[id], tolerance) {
			c.Misbehaving = append(c.Misbehaving, postcard.PointID(id))
		}
	}
	if hasStrayed {
		c.Outcome = Silent
	}

	alarms := simulator.Alarms()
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

// startReusing starts a run, in the simulator of a finished case if there is one.
func (t *Testbed) startReusing(options sim.Options) (*sim.Simulator, error) {
	simulator, found := t.idleSimulators.Get().(*sim.Simulator)
	if !found {
		return t.model.Start(options)
	}
	return simulator, simulator.Restart(options)
}

func simulationOptions(campaignSeed int64, c Case) sim.Options {
	return sim.Options{Faults: c.Faults, Seed: simulationSeed(campaignSeed, c.Number)}
}

// simulationSeed returns the seed of what is random within one case's simulation, such as which frames are lost.
func simulationSeed(campaignSeed int64, number int) int64 {
	return int64(seeded.Stream(campaignSeed, "simulation", number).Int32())
}

// A pointSummary sums up the postcards of one point. A deviation is how far a timestamp lies from its planned time.
type pointSummary struct {
	postcards    int64
	maxDeviation time.Duration // the greatest in either direction
	deviationSum time.Duration // with their signs; it shows a change that leaves the greatest as it is
}

// misbehaves reports whether a timestamp strayed beyond the tolerance, or enough postcards are missing to tell a loss.
func (s pointSummary) misbehaves(healthy pointSummary, tolerance time.Duration) bool {
	missing := healthy.postcards - s.postcards
	return s.maxDeviation > tolerance || missing >= postcard.LossCycles
}

// observe runs a simulator for the observation time of a mix, and returns a summary for each point.
func (t *Testbed) observe(simulator *sim.Simulator, mix Mix) []pointSummary {
	summaries := make([]pointSummary, len(t.table.Points))
	simulator.Run(t.Observation(mix), func(card postcard.Postcard) {
		rx, tx := t.table.Points[card.Point].Deviation(card)
		summary := &summaries[card.Point]
		summary.postcards++
		summary.maxDeviation = max(summary.maxDeviation, rx, -rx, tx, -tx)
		summary.deviationSum += rx + tx
	})
	return summaries
}
