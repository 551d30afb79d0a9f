// Package diagnose names the broken device from alarms and postcards.
//
// [Replay] convicts a node only when what came to it does not explain what it sent, and says what is wrong with it. The
// other strategies are the flow-centric refinement of TSNCard (Wang et al., "Enabling Network Diagnostics in
// Time-Sensitive Networking", section IV-B) and its baselines.
package diagnose

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/rival"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// DefaultBudget is the bandwidth that the paper finds free for postcards in a factory.
const DefaultBudget = topo.Mbps

// defaultNoise is how far a timestamp may be from the clock that has taken it.
const defaultNoise = 200 * time.Nanosecond

// Options configure a diagnoser. The zero value is [Replay] without a prior.
type Options struct {
	// Strategy chooses which postcards to ask for. Zero means [Replay].
	Strategy Strategy
	// Prior guides [Replay] and [Bayes]. Without one, all ports are taken to be equally likely.
	Prior *prior.Prior
	// Budget is the bandwidth for postcards. Zero means [DefaultBudget].
	Budget topo.Rate
	// PostcardSize is what one takes of the budget. Zero means the 64 bytes of the benchmarks.
	PostcardSize topo.Bytes
	// Tolerance is how far a timestamp may stray, by noise and the error of its clock together. Zero means 200 ns of noise
	// and the plan's margin, of which the paper's strategies take the greater.
	Tolerance time.Duration
}

// Diagnoser holds what all diagnoses of one plan share. It is safe for concurrent use.
type Diagnoser struct {
	table       *postcard.Timetable
	options     Options
	flowsOnLink []int
	flowsAtNode []int
	model       *sim.Model
	auditor     *audit.Auditor
	catalogue   *rival.Catalogue
	delayable   []bool // by point: whether the plan lets other traffic delay its frames
}

// New returns a diagnoser for the timetable's plan.
func New(table *postcard.Timetable, options Options) (*Diagnoser, error) {
	const leastBudget, greatestBudget = 1000, 1000 * topo.Gbps
	options.Strategy = cmp.Or(options.Strategy, Replay)
	options.Budget = cmp.Or(options.Budget, DefaultBudget)
	options.PostcardSize = cmp.Or(options.PostcardSize, 64)
	tolerances := audit.Tolerances{Noise: options.Tolerance}
	if options.Tolerance == 0 {
		tolerances = audit.Tolerances{Noise: defaultNoise, Clocks: table.Plan.Network.Margin}
	}
	options.Tolerance = cmp.Or(options.Tolerance, table.Tolerance())
	switch trained := options.Prior; {
	case !slices.Contains(Strategies(), options.Strategy):
		return nil, fmt.Errorf("unknown strategy %q", options.Strategy)
	case options.Budget < leastBudget || options.Budget > greatestBudget:
		return nil, fmt.Errorf("the budget must be from %v to %v, not %v", topo.Rate(leastBudget), greatestBudget, options.Budget)
	case options.Tolerance < 0 || options.PostcardSize < 0:
		return nil, errors.New("the tolerance and the size of a postcard must not be negative")
	case trained != nil && trained.Timetable() != table && trained.Timetable().Plan.Digest() != table.Plan.Digest():
		return nil, errors.New("the prior was trained for another plan")
	}
	net := table.Plan.Network
	d := &Diagnoser{table: table, options: options, flowsOnLink: make([]int, len(net.Links)), flowsAtNode: make([]int, len(net.Nodes)), model: sim.NewModel(table)}
	d.auditor = audit.New(table, d.model, tolerances)
	d.delayable, d.catalogue = d.auditor.Delayable(), rival.NewCatalogue(table, d.model, options.Prior, options.Tolerance, d.auditor.GateFaults)
	for _, hop := range slices.Concat(table.Plan.Hops...) {
		d.flowsOnLink[hop.Link]++
		d.flowsAtNode[net.Links[hop.Link].To]++
	}
	return d, nil
}

// Prepare does ahead what the first diagnosis would do first, which takes up to some seconds. A live network would not wait for it.
func (d *Diagnoser) Prepare() { d.catalogue.Fill() }

// Diagnose follows the source's alarms to their cause, asking for postcards in rounds from the time start on.
// The seed matters only to [Random]. A source that runs out makes the verdict inconclusive.
func (d *Diagnoser) Diagnose(source postcard.Source, start time.Duration, seed int64) (Verdict, error) {
	c := &collector{Diagnoser: d, source: source, now: start}
	if d.options.Strategy == Replay {
		return c.finish(d.newHunt(c, audit.AfterAlarm()).conclude())
	}
	c.rng = seeded.Stream(seed, "strategy", 0)
	verdict := d.newRefinement(c).conclude(func() []postcard.PointID { return listenersOf(source.Alarms()) })
	if c.err != nil {
		verdict = Verdict{Status: Inconclusive}
	}
	verdict.Cost = c.cost
	return c.finish(verdict)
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
