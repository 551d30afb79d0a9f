package prior

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior/internal/knowledge"
)

// Knowledge gives each case of training a weight, and P(y,f) becomes the weighted share of the cases in which a point
// misbehaved. The counts do not say which cases those were, so their mean weight is estimated from the signatures.

// oddsFactorsBy returns, by point, the factor that weights put on the odds that it misbehaves: the mean weight of the
// cases that disturb it, over that of all.
func (p *Prior) oddsFactorsBy(weights *knowledge.Weights) []float64 {
	if len(p.signatures) == 0 {
		return nil
	}

	var all weightSum
	disturbing := make([]weightSum, len(p.table.Points))
	for _, signature := range p.signatures {
		weight := weights.Of(signature.Fault.Kind, signature.Fault.Port)
		all.add(weight)
		for _, id := range p.disturbedBy(signature) {
			disturbing[id].add(weight)
		}
	}

	factors := make([]float64, len(disturbing))
	for id, with := range disturbing {
		// Errors also spread after a signature's last alarm. Such cases get the mean weight, and so does one more,
		// so that few signatures change little.
		unexplained := max(p.misbehaved[id]-with.cases, 0) + 1
		withWeight := with.weight + float64(unexplained)*all.mean()
		factors[id] = withWeight / float64(with.cases+unexplained) / all.mean()
	}
	return factors
}

// disturbedBy returns the points that a signature's fault is taken to disturb: those on the way to each alarm, from the
// faulty port on if that is among them.
func (p *Prior) disturbedBy(signature Signature) []postcard.PointID {
	var points []postcard.PointID
	for _, alarm := range signature.Alarms {
		for id := alarm.Point; id != postcard.NoPoint; id = p.table.Points[id].Upstream {
			points = append(points, id)
			if p.table.Points[id].Out == signature.Fault.Port {
				break
			}
		}
	}
	slices.Sort(points)
	return slices.Compact(points)
}

// A weightSum adds up the weights of some cases.
type weightSum struct {
	weight float64
	cases  int
}

func (s *weightSum) add(weight float64) {
	s.weight += weight
	s.cases++
}

func (s *weightSum) mean() float64 { return s.weight / float64(s.cases) }

// adjusted returns a probability that a point misbehaves, as the plant's knowledge changes it.
func (k plantKnowledge) adjusted(point postcard.PointID, probability float64) float64 {
	if k.oddsFactors == nil {
		return probability
	}
	weighted := probability * k.oddsFactors[point]
	return weighted / (weighted + 1 - probability)
}
