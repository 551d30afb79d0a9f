// Package diagnose names the broken device from alarms and postcards, by the flow-centric refinement of TSNCard
// (Wang et al., "Enabling Network Diagnostics in Time-Sensitive Networking", section IV-B).
//
// Within a flow it looks for the first switch that misbehaves. Between flows it asks whether another flow comes to
// that switch's port at the wrong time, and if so follows that one. A port that has no such excuse is the root cause.
package diagnose

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// DefaultBudget is the bandwidth that the paper finds free for postcards in a factory.
const DefaultBudget = topo.Mbps

// Options configure a diagnoser. The zero value is the paper's method with a flat prior.
type Options struct {
	// Strategy chooses which postcards to ask for. Zero means [Bayes].
	Strategy Strategy
	// Prior guides [Bayes]. Without one, all switches are taken to be equally likely.
	Prior *prior.Prior
	// Budget is the bandwidth for postcards. Zero means [DefaultBudget].
	Budget topo.Rate
	// Tolerance is how far a timestamp may stray. Zero means [postcard.Timetable.Tolerance].
	Tolerance time.Duration
}

// Diagnoser holds what all diagnoses of one plan share. It is safe for concurrent use.
type Diagnoser struct {
	table       *postcard.Timetable
	options     Options
	flowsOnLink []int
	flowsAtNode []int
}

// New returns a diagnoser for the timetable's plan.
func New(table *postcard.Timetable, options Options) (*Diagnoser, error) {
	const leastBudget, greatestBudget = 1000, 1000 * topo.Gbps
	options.Strategy = cmp.Or(options.Strategy, Bayes)
	options.Budget = cmp.Or(options.Budget, DefaultBudget)
	options.Tolerance = cmp.Or(options.Tolerance, table.Tolerance())
	switch trained := options.Prior; {
	case !slices.Contains(Strategies(), options.Strategy):
		return nil, fmt.Errorf("unknown strategy %q", options.Strategy)
	case options.Budget < leastBudget || options.Budget > greatestBudget:
		return nil, fmt.Errorf("the budget must be from %v to %v, not %v", topo.Rate(leastBudget), greatestBudget, options.Budget)
	case options.Tolerance < 0:
		return nil, errors.New("the tolerance must not be negative")
	case trained != nil && trained.Timetable() != table && trained.Timetable().Plan.Digest() != table.Plan.Digest():
		return nil, errors.New("the prior was trained for another plan")
	}
	net := table.Plan.Network
	d := &Diagnoser{table, options, make([]int, len(net.Links)), make([]int, len(net.Nodes))}
	for _, hop := range slices.Concat(table.Plan.Hops...) {
		d.flowsOnLink[hop.Link]++
		d.flowsAtNode[net.Links[hop.Link].To]++
	}
	return d, nil
}

// Diagnose follows the source's alarms to their cause, asking for postcards in rounds from the time start on.
// The seed matters only to [Random]. A source that runs out makes the verdict inconclusive.
func (d *Diagnoser) Diagnose(source postcard.Source, start time.Duration, seed int64) (Verdict, error) {
	r := d.newRefinement(&collector{Diagnoser: d, source: source, now: start, rng: seeded.Stream(seed, "strategy", 0)})
	var alarms []postcard.Alarm
	verdict := r.conclude(func() []postcard.PointID {
		alarms = source.Alarms()
		return listenersOf(alarms)
	})
	if err := r.collector.err; errors.Is(err, postcard.ErrEnded) {
		verdict = Verdict{Status: Inconclusive}
	} else if err != nil {
		return Verdict{}, err
	}
	verdict.Alarms, verdict.Cost = alarms, r.collector.cost
	return verdict, nil
}

// Review diagnoses a whole log at no cost, whether or not it holds an alarm. If the log saw the fault begin, a cause
// must come before its effect, which also untangles errors that run in a ring.
func (d *Diagnoser) Review(log *postcard.Log) Verdict {
	r := d.newRefinement(nil)
	sufficient := r.readLog(log, d.options.Tolerance)
	alarms := log.Alarms()
	starts := append(listenersOf(alarms), r.misbehavingPoints()...)
	verdict := r.conclude(func() []postcard.PointID { return starts })
	if verdict.Status == Healthy && !sufficient {
		r.suspect(r.unseen()...)
		verdict = Verdict{Status: Inconclusive, Suspects: r.suspects}
	}
	verdict.Alarms = alarms
	return verdict
}

func listenersOf(alarms []postcard.Alarm) []postcard.PointID {
	points := make([]postcard.PointID, len(alarms))
	for i, alarm := range alarms {
		points[i] = alarm.Point
	}
	return points
}

// Strategy returns the strategy by which the diagnoser asks for postcards.
func (d *Diagnoser) Strategy() Strategy { return d.options.Strategy }
