package prior

import (
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
)

// Prior holds counts for every point of one plan. It never changes, and is safe for concurrent use.
type Prior struct {
	table      *postcard.Timetable
	campaigns  []Lesson // sorted by their ids
	cases      int      // of all campaigns together
	misbehaved []int    // by point: the number of cases in which it misbehaved
	signatures []Signature
	index      *alarmindex.Index // or nil
	plant      plantKnowledge
	warnings   []string // about the file that it was read from
}

// Lesson says that a prior has counted the first so many cases of a campaign.
type Lesson struct {
	campaign.ID
	Cases int
}

// Empty returns the prior of no cases, to be extended with [Prior.Extend].
func Empty(table *postcard.Timetable) *Prior {
	return &Prior{table: table, misbehaved: make([]int, len(table.Points))}
}

// Timetable returns the timetable of the plan that the prior is for.
func (p *Prior) Timetable() *postcard.Timetable { return p.table }

// Warnings names what the prior's file holds and the prior does not. It is empty unless the prior was read from one.
func (p *Prior) Warnings() []string { return slices.Clone(p.warnings) }

// Cases returns how many cases the prior was learned from.
func (p *Prior) Cases() int { return p.cases }

// Signatures returns the signatures that the prior has kept of its alarmed cases. The caller must not change them.
//
// Low-level: the diagnoser takes its candidate faults from them.
func (p *Prior) Signatures() []Signature { return p.signatures }

// Lessons returns the campaigns that the prior was learned from, sorted by seed.
func (p *Prior) Lessons() []Lesson { return slices.Clone(p.campaigns) }

// CasesOf returns how many cases of a campaign the prior has counted.
func (p *Prior) CasesOf(id campaign.ID) int {
	at := p.campaignIndex(id)
	if at < 0 {
		return 0
	}
	return p.campaigns[at].Cases
}

// campaignIndex returns the place of a campaign in p.campaigns, or -1.
func (p *Prior) campaignIndex(id campaign.ID) int {
	return slices.IndexFunc(p.campaigns, func(counted Lesson) bool { return counted.ID == id })
}

// HasSeen reports whether the prior was learned from cases of this campaign, which is then no fair test of it.
func (p *Prior) HasSeen(c campaign.Source) bool { return p.CasesOf(c.Outline().ID) > 0 }

// Probability returns P(y,f) for a point's switch and flow. Jeffreys' smoothing keeps it away from 0 and 1. The
// prior's rates and verdicts raise it at the ports that fail often and after them, and lower it elsewhere.
func (p *Prior) Probability(point postcard.PointID) float64 {
	return p.plant.adjusted(point, stats.Smoothed(p.misbehaved[point], p.cases))
}

// Interval returns the 95% confidence interval of [Prior.Probability], by Jeffreys' method. It takes rates and
// verdicts as certain.
func (p *Prior) Interval(point postcard.PointID) (low, high float64) {
	low, high = stats.Interval(p.misbehaved[point], p.cases)
	return p.plant.adjusted(point, low), p.plant.adjusted(point, high)
}

// WidestInterval returns the width of the widest [Prior.Interval], before rates and verdicts.
func (p *Prior) WidestInterval() float64 {
	// An interval is the wider the nearer its probability lies to one half, from either side.
	nearestToHalf := 0
	for _, misbehaved := range p.misbehaved {
		behaved := p.cases - misbehaved
		nearestToHalf = max(nearestToHalf, min(misbehaved, behaved))
	}
	return stats.IntervalWidth(nearestToHalf, p.cases)
}
