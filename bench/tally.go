package bench

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Tally counts cases by what became of them. Only alarmed cases are diagnosed, unless a patrol is asked for.
type Tally struct {
	// Cases is the sum of Alarmed, Silent and Latent.
	Cases int `json:"cases"`
	// Alarmed counts the cases in which a frame missed its deadline or never came.
	Alarmed int `json:"alarmed"`
	// Silent counts the cases that changed a timestamp, but raised no alarm.
	Silent int `json:"silent"`
	// Latent counts the cases that changed no timestamp.
	Latent int `json:"latent"`

	// Localized counts the verdicts that name a faulty node and no innocent one.
	// Localized, Wrong and Inconclusive add up to Alarmed.
	Localized int `json:"localized"`
	// Wrong counts the verdicts that name an innocent node.
	Wrong int `json:"wrong"`
	// Inconclusive counts the verdicts that name no node.
	Inconclusive int `json:"inconclusive"`

	// TrueKind counts the localized verdicts that list the true kind of the fault.
	TrueKind int `json:"true_kind"`
	// Kinds counts all kinds of fault that the localized verdicts list.
	Kinds int `json:"listed_kinds"`

	// Found counts the silent cases in which a patrol has named the faulty node.
	Found int `json:"patrol_found,omitempty"`
	// Accused counts the silent cases in which a patrol has named an innocent node.
	Accused int `json:"patrol_wrong,omitempty"`
}

// Add adds the counts of another tally.
func (t *Tally) Add(other Tally) {
	t.Cases += other.Cases
	t.Alarmed += other.Alarmed
	t.Silent += other.Silent
	t.Latent += other.Latent
	t.Localized += other.Localized
	t.Wrong += other.Wrong
	t.Inconclusive += other.Inconclusive
	t.TrueKind += other.TrueKind
	t.Kinds += other.Kinds
	t.Found += other.Found
	t.Accused += other.Accused
}

// Success returns the share of alarmed cases that were localized, with its 95% interval. It is 0 if none was alarmed.
func (t Tally) Success() (rate, low, high float64) {
	rate = float64(t.Localized) / float64(max(t.Alarmed, 1))
	low, high = stats.Interval(t.Localized, t.Alarmed)
	return rate, low, high
}

// successPercent returns the share of alarmed cases that were localized, in percent.
func (t Tally) successPercent() Estimate {
	return percentOf(t.Localized, t.Alarmed)
}

// judge compares a verdict with the faults that were injected, and returns the tally of that one alarmed case.
func judge(verdict diagnose.Verdict, injected []sim.Fault, net *topo.Network) Tally {
	injectedAt := func(node topo.NodeID) int {
		mayBeNamed := func(fault sim.Fault) bool { return slices.Contains(fault.Culprits(net), node) }
		return slices.IndexFunc(injected, mayBeNamed)
	}

	tally := Tally{Cases: 1, Alarmed: 1}
	if len(verdict.Faults) == 0 {
		tally.Inconclusive = 1
		return tally
	}
	for _, named := range verdict.Faults {
		if injectedAt(named.Node) < 0 {
			tally.Wrong = 1
			return tally
		}
	}

	first := verdict.Faults[0]
	trueKind := injected[injectedAt(first.Node)].Kind
	tally.Localized = 1
	tally.Kinds = len(first.Kinds)
	if slices.Contains(first.Kinds, trueKind) {
		tally.TrueKind = 1
	}
	return tally
}

// A tallyRecord is a tally with its rate of success and that rate's 95% interval, as the JSON shows them.
type tallyRecord struct {
	Tally
	Rate float64 `json:"success"`
	Low  float64 `json:"success_low"`
	High float64 `json:"success_high"`
}

func newTallyRecord(tally Tally) tallyRecord {
	rate, low, high := tally.Success()
	return tallyRecord{Tally: tally, Rate: rate, Low: low, High: high}
}
