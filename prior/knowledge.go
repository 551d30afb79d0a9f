package prior

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/prior/internal/knowledge"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// plantKnowledge is what a plant knows of its own failures, and what follows from it. The zero value knows nothing.
type plantKnowledge struct {
	rates    []knowledge.Rate
	verdicts []knowledge.Verdict // sorted by their ids

	// weights is nil if nothing is known.
	weights *knowledge.Weights
	// oddsFactors has, by point, the factor on the odds that it misbehaves. Nil means 1.
	oddsFactors []float64
}

func (k plantKnowledge) isEmpty() bool { return len(k.rates) == 0 && len(k.verdicts) == 0 }

// WithRates returns a prior that has the rates of failure in a CSV file, in place of any that p has. Its columns are
// kind, node, towards, and either rate or per_year. The warnings name what was passed over or changed.
func (p *Prior) WithRates(path string) (informed *Prior, warnings []string, err error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, nil, err
	}
	rates, warnings, err := knowledge.ReadRates(p.table.Plan.Network.Index(), file)
	if err != nil {
		return nil, nil, err
	}
	return p.knowing(rates, p.plant.verdicts), warnings, nil
}

// WithVerdicts returns a prior that has also counted the faults of past verdicts. The files hold the JSON that the
// commands "diagnose --json" and "serve" print. A verdict that p has counted is not counted again. Nodes go by name, so
// a verdict may be of an earlier plan. The warnings name what was passed over.
func (p *Prior) WithVerdicts(paths ...string) (informed *Prior, warnings []string, err error) {
	index := p.table.Plan.Network.Index()
	verdicts := slices.Clone(p.plant.verdicts)
	for _, path := range paths {
		file, err := text.ReadLarge(path)
		if errors.Is(err, text.ErrEmpty) { // a server that has had no alarm has printed nothing
			continue
		}
		if err != nil {
			return nil, nil, err
		}
		found, ofFile, err := knowledge.ReadVerdicts(index, file)
		if err != nil {
			return nil, nil, err
		}
		verdicts = append(verdicts, found...)
		warnings = append(warnings, ofFile...)
	}
	return p.knowing(p.plant.rates, distinctVerdicts(verdicts)), warnings, nil
}

// distinctVerdicts sorts verdicts and keeps one of each id, the same one in whichever order they came.
func distinctVerdicts(verdicts []knowledge.Verdict) []knowledge.Verdict {
	slices.SortFunc(verdicts, func(a, b knowledge.Verdict) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), slices.Compare(a.Kinds, b.Kinds))
	})
	return slices.CompactFunc(verdicts, func(a, b knowledge.Verdict) bool { return a.ID == b.ID })
}

// Knowledge returns how many rates of failure the prior has, and how many faults of past verdicts.
func (p *Prior) Knowledge() (rates, faults int) { return len(p.plant.rates), len(p.plant.verdicts) }

// Weight returns how many times as often as in training a kind of fault occurs at a port, by the prior's rates and
// verdicts. It is from 0.01 to 100, and 1 if there are none. For a fault of a whole node, any of its ports will do.
//
// Low-level: the diagnoser ranks faults by it.
func (p *Prior) Weight(kind sim.Kind, port topo.LinkID) float64 {
	if p.plant.weights == nil || port == topo.NoLink {
		return 1
	}
	return p.plant.weights.Of(kind, port)
}

// knowing returns a copy of the prior with these rates and verdicts.
func (p *Prior) knowing(rates []knowledge.Rate, verdicts []knowledge.Verdict) *Prior {
	informed := *p
	informed.plant = plantKnowledge{rates: rates, verdicts: verdicts}
	if informed.plant.isEmpty() {
		return &informed
	}

	trained := map[sim.Kind]int{}
	for _, signature := range p.signatures {
		trained[signature.Fault.Kind]++
	}
	weights := knowledge.NewWeights(p.table.Plan.Network, trained, rates, verdicts)
	informed.plant.weights = weights
	informed.plant.oddsFactors = p.oddsFactorsBy(weights)
	return &informed
}
