// Package prior learns P(y,f) from fault campaigns: the probability that a fault somewhere in the network makes
// switch y misbehave on flow f. It also keeps which faults have raised which alarms.
package prior

import (
	"context"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Prior holds counts for every point of one plan. It is safe for concurrent use.
type Prior struct {
	table      *postcard.Timetable
	seed       int64
	cases      int
	hits       []int // by point: the cases in which it misbehaved
	signatures []Signature
}

// Signature is a lasting fault of a training case, and the alarms that it raised first.
type Signature struct {
	Fault  sim.Fault
	Alarms []postcard.Alarm
}

// mostSignatures keeps a prior small, however many cases it has counted.
const mostSignatures = 20_000

// Learn counts the misbehaviours in a campaign.
func Learn(c *campaign.Campaign) *Prior {
	table := c.Testbed.Timetable()
	p := &Prior{table: table, seed: c.Seed, cases: len(c.Cases), hits: make([]int, len(table.Points))}
	for _, each := range c.Cases {
		for _, point := range each.Misbehaving {
			p.hits[point]++
		}
		if len(each.Alarms) > 0 && len(each.Faults) == 1 && each.Faults[0].For == 0 && len(p.signatures) < mostSignatures {
			p.signatures = append(p.signatures, Signature{each.Faults[0], each.Alarms})
		}
	}
	return p
}

// Train runs a campaign of its own and learns from it. It draws from the seed −1 − options.Seed, so that a campaign
// with any seed from 0 up is a fair test of a prior with any seed from 0 up.
func Train(ctx context.Context, testbed *campaign.Testbed, options campaign.Options) (*Prior, error) {
	options.Seed = -1 - options.Seed
	c, err := testbed.Run(ctx, options)
	if err != nil {
		return nil, err
	}
	return Learn(c), nil
}

// Timetable returns the timetable of the plan that the prior is for.
func (p *Prior) Timetable() *postcard.Timetable { return p.table }

// Cases returns how many cases it was learned from.
func (p *Prior) Cases() int { return p.cases }

// Signatures returns those of its alarmed cases. The caller must not change them.
func (p *Prior) Signatures() []Signature { return p.signatures }

// HasSeen reports whether the prior was learned from cases of this campaign, which is then no fair test of it.
func (p *Prior) HasSeen(c *campaign.Campaign) bool { return p.seed == c.Seed }

// Probability returns P(y,f) for a point's switch and flow. Jeffreys' smoothing keeps it away from 0 and 1.
func (p *Prior) Probability(point postcard.PointID) float64 {
	return stats.Smoothed(p.hits[point], p.cases)
}

// Interval returns the 95% confidence interval of [Prior.Probability], by Jeffreys' method.
func (p *Prior) Interval(point postcard.PointID) (low, high float64) {
	return stats.Interval(p.hits[point], p.cases)
}
