package campaign

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Outcome is what a fault did in the time of observation.
type Outcome string

// The outcomes.
const (
	// Alarmed: a frame missed its deadline or never came.
	Alarmed Outcome = "alarmed"
	// Silent: a timestamp changed, but no listener raised an alarm.
	Silent Outcome = "silent"
	// Latent: no timestamp changed.
	Latent Outcome = "latent"
)

// Case is a fault, or two, and their effects.
type Case struct {
	Number  int
	Faults  []sim.Fault
	Outcome Outcome
	// FirstAlarm is when a listener first finds a frame overdue, if the outcome is Alarmed.
	FirstAlarm time.Duration
	// Misbehaving lists, in order, the points that showed any of the seven misbehaviours.
	Misbehaving []postcard.PointID
	// Alarms is those that were raised within [postcard.Timetable.Aftermath] of the first, in order, and as yet without an arrival.
	Alarms []postcard.Alarm
}

// Case draws and simulates one case, just as a campaign does.
func (t *Testbed) Case(mix Mix, seed int64, number int) (Case, error) {
	if mix != Beyond {
		mix = Paper
	}
	return t.simulate(mix, seed, number, t.Faults(mix, seed, number))
}

func (t *Testbed) simulate(mix Mix, seed int64, number int, faults []sim.Fault) (Case, error) {
	c := Case{Number: number, Faults: faults, Outcome: Latent}
	healthy := t.healthy[mix]
	simulator, err := t.restart(seed, c)
	if err != nil {
		return c, err
	}
	defer t.spare.Put(simulator)
	for id, seen := range t.watch(simulator, mix) {
		if seen != healthy[id] {
			c.Outcome = Silent
		}
		if seen.worst > t.table.Tolerance() || healthy[id].reports-seen.reports >= postcard.LossCycles {
			c.Misbehaving = append(c.Misbehaving, postcard.PointID(id))
		}
	}
	for _, alarm := range simulator.Alarms() {
		if c.Outcome != Alarmed {
			c.Outcome, c.FirstAlarm = Alarmed, t.table.Raised(alarm)
		}
		if t.table.Raised(alarm) <= c.FirstAlarm+t.table.Aftermath() {
			c.Alarms = append(c.Alarms, postcard.Alarm{Point: alarm.Point, Seq: alarm.Seq})
		}
	}
	return c, nil
}

// Start returns the network of a case from the campaign with a seed, before its first event.
func (t *Testbed) Start(seed int64, c Case) (*sim.Simulator, error) {
	return t.model.Start(simulationOf(seed, c))
}

// restart is [Testbed.Start] in a spare simulator, if there is one.
func (t *Testbed) restart(seed int64, c Case) (*sim.Simulator, error) {
	if simulator, found := t.spare.Get().(*sim.Simulator); found {
		return simulator, simulator.Restart(simulationOf(seed, c))
	}
	return t.Start(seed, c)
}

func simulationOf(seed int64, c Case) sim.Options {
	return sim.Options{Faults: c.Faults, Seed: simulationSeed(seed, c.Number)}
}

func simulationSeed(seed int64, number int) int64 {
	return int64(seeded.Stream(seed, "simulation", number).Int32())
}

// A sighting sums up the postcards of one point.
type sighting struct {
	reports    int64
	worst, sum time.Duration // of their deviations
}

func (t *Testbed) watch(simulator *sim.Simulator, mix Mix) []sighting {
	seen := make([]sighting, len(t.table.Points))
	simulator.Run(t.Observation(mix), func(card postcard.Postcard) {
		rx, tx := t.table.Points[card.Point].Deviation(card)
		s := &seen[card.Point]
		*s = sighting{s.reports + 1, max(s.worst, rx, -rx, tx, -tx), s.sum + rx + tx}
	})
	return seen
}

// Sort is what a case is counted under: the kind of its fault, [Intermittent] or [Double].
type Sort string

// The sorts that are no kind.
const (
	Intermittent Sort = "intermittent"
	Double       Sort = "double"
)

// Sorts returns every sort.
func Sorts() (sorts []Sort) {
	for _, kind := range sim.Kinds() {
		sorts = append(sorts, Sort(kind))
	}
	return append(sorts, Intermittent, Double)
}

// Sort returns what the case is counted under.
func (c Case) Sort() Sort {
	switch {
	case len(c.Faults) > 1:
		return Double
	case c.Faults[0].For > 0:
		return Intermittent
	}
	return Sort(c.Faults[0].Kind)
}
