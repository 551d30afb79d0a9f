package placement

import (
	"cmp"

	"github.com/tsnforge/tsnforge/topo"
)

// A score says how well some taps do over a set of faults.
type score struct {
	// seen counts the faults that show at all, and named those that are laid to one node.
	seen, named int
	// suspects sums those of the seen faults. It shows progress where one more tap alone names nothing more.
	suspects int
}

func (s *score) count(fault *suspicion) {
	if !fault.isSeen {
		return
	}
	suspects := fault.suspects.size()
	s.seen++
	s.suspects += suspects
	if suspects == 1 {
		s.named++
	}
}

// add adds a multiple of another score.
func (s *score) add(factor int, other score) {
	s.seen += factor * other.seen
	s.named += factor * other.named
	s.suspects += factor * other.suspects
}

// compare is positive if s is the better score.
func (s score) compare(other score) int {
	return cmp.Or(cmp.Compare(s.seen, other.seen), cmp.Compare(s.named, other.named),
		cmp.Compare(other.suspects, s.suspects))
}

// score is over all faults.
func (f *forecaster) score() (total score) {
	f.forecast(func(_ Fault, fault *suspicion) { total.count(fault) })
	return total
}

// lossScore is over the losses of one flow.
func (f *forecaster) lossScore(flow topo.FlowID) (total score) {
	losses := f.losses(flow)
	for i := range losses {
		total.count(&losses[i])
	}
	return total
}
