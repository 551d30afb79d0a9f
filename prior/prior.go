// Package prior learns P(y,f) from fault campaigns: the probability that a fault somewhere in the network makes
// switch y misbehave on flow f. It also keeps which faults have raised which alarms.
package prior

import (
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Prior holds counts for every point of one plan. It is safe for concurrent use.
type Prior struct {
	table      *postcard.Timetable
	lessons    []Lesson
	cases      int
	hits       []int // by point: the cases in which it misbehaved
	signatures []Signature
}

// Signature is a lasting fault of a training case, and the alarms that it raised first.
type Signature struct {
	Fault  sim.Fault
	Alarms []postcard.Alarm

	campaign campaign.ID
	number   int
}

// Lesson says that a prior has counted the first so many cases of a campaign.
type Lesson struct {
	campaign.ID
	Cases int
}

// Timetable returns the timetable of the plan that the prior is for.
func (p *Prior) Timetable() *postcard.Timetable { return p.table }

// Cases returns how many cases it was learned from.
func (p *Prior) Cases() int { return p.cases }

// Signatures returns those of its alarmed cases. The caller must not change them.
func (p *Prior) Signatures() []Signature { return p.signatures }

// Lessons returns what it was learned from, by seed.
func (p *Prior) Lessons() []Lesson { return slices.Clone(p.lessons) }

// CasesOf returns how many cases of a campaign it has counted.
func (p *Prior) CasesOf(id campaign.ID) int {
	if at := p.lessonOf(id); at >= 0 {
		return p.lessons[at].Cases
	}
	return 0
}

func (p *Prior) lessonOf(id campaign.ID) int {
	return slices.IndexFunc(p.lessons, func(l Lesson) bool { return l.ID == id })
}

// HasSeen reports whether the prior was learned from cases of this campaign, which is then no fair test of it.
func (p *Prior) HasSeen(c campaign.Source) bool { return p.CasesOf(c.Outline().ID) > 0 }

// Probability returns P(y,f) for a point's switch and flow. Jeffreys' smoothing keeps it away from 0 and 1.
func (p *Prior) Probability(point postcard.PointID) float64 {
	return stats.Smoothed(p.hits[point], p.cases)
}

// Interval returns the 95% confidence interval of [Prior.Probability], by Jeffreys' method.
func (p *Prior) Interval(point postcard.PointID) (low, high float64) {
	return stats.Interval(p.hits[point], p.cases)
}

// WidestInterval returns the width of the widest [Prior.Interval], which is that of the probability nearest to one half.
func (p *Prior) WidestInterval() float64 {
	nearest := 0
	for _, hits := range p.hits {
		nearest = max(nearest, min(hits, p.cases-hits))
	}
	low, high := stats.Interval(nearest, p.cases)
	return math.Round((high-low)*1e6) / 1e6 // the bounds have six decimals
}
