package campaign

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Outcome is what a fault did in the time of observation.
type Outcome string

// The outcomes.
const (
	// Alarmed means that a frame missed its deadline or never came.
	Alarmed Outcome = "alarmed"
	// Silent means that a timestamp changed or a frame left its route, but no listener raised an alarm.
	Silent Outcome = "silent"
	// Latent means that no timestamp changed.
	Latent Outcome = "latent"
)

func (o Outcome) isKnown() bool { return o == Alarmed || o == Silent || o == Latent }

// Case is a fault, or two, and their effects.
type Case struct {
	// Number is the case's place in its campaign, counted from 0.
	Number  int
	Faults  []sim.Fault
	Outcome Outcome
	// FirstAlarm is when a listener first finds a frame overdue, if the outcome is Alarmed.
	FirstAlarm time.Duration
	// Misbehaving lists, in order, the points that showed any of the TSNCard paper's seven misbehaviours.
	Misbehaving []postcard.PointID
	// Alarms lists, in order, the alarms that were raised within [postcard.Timetable.Aftermath] of the first.
	// They name only the point and the frame, and have no time of arrival.
	Alarms []postcard.Alarm
}

// Sort is what a case is counted under in statistics: the kind of its fault, [Intermittent] or [Double].
type Sort string

// The sorts that are no kind of fault.
const (
	// Intermittent is a fault of any kind that comes and goes.
	Intermittent Sort = "intermittent"
	// Double is two faults at different nodes.
	Double Sort = "double"
)

// Sorts returns every sort.
func Sorts() (sorts []Sort) {
	for _, kind := range slices.Concat(sim.Kinds(), sim.PlantKinds()) {
		sorts = append(sorts, Sort(kind))
	}
	return append(sorts, Intermittent, Double)
}

// Sort returns what the case is counted under.
func (c Case) Sort() Sort {
	switch {
	case len(c.Faults) > 1:
		return Double
	case c.Faults[0].For > 0 && c.Faults[0].Kind != sim.Reboot: // which always passes
		return Intermittent
	default:
		return Sort(c.Faults[0].Kind)
	}
}
