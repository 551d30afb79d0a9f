package placement

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

// The effort of a search. These are choices of ours, with which it takes about a second on a large plan.
const (
	// mostSteps is how many hops may be visited before the search stops improving on its first choice.
	mostSteps = 20_000_000
	// leastSweeps is how many times those steps should suffice to go through all taps.
	leastSweeps = 6
	// kicks is how often the search starts again near the best taps so far, with up to kickedTaps moved at random.
	kicks      = 40
	kickedTaps = 3
)

// A search chooses taps greedily, and then improves on them by iterated local search. Seeing the most faults is the
// maximum coverage problem, which is NP-hard.
type search struct {
	*forecaster
	// isGiven says, by link, whether it is observed without a new tap.
	isGiven []bool
	// free are the cables on which a new tap would see something new, and taps those that have one.
	free, taps []topo.LinkID
	// gains has, by cable, what a tap would add to the score over the losses of single flows. Those are most of a large
	// plan's faults, and a tap changes them only for its own flows. So they rank the cables cheaply.
	gains []score
	// width is how many cables, from the top of that rank, are scored over all faults.
	width int
}

// newSearch starts from the links that the forecaster observes.
func newSearch(f *forecaster) *search {
	s := &search{forecaster: f, isGiven: slices.Clone(f.isObserved), gains: make([]score, len(f.net.Links))}
	s.free = f.blindCables(func(topo.LinkID) bool { return true })
	for flow := range topo.FlowID(len(f.net.Flows)) {
		s.addGains(flow, +1)
	}
	return s
}

// run leaves the best taps that it finds in place. They are fewer than count only if no cable is left.
func (s *search) run(ctx context.Context, count int, seed int64) error {
	if count >= len(s.free) {
		s.moveTo(slices.Clone(s.free))
		return nil
	}
	if count == 0 {
		return nil
	}

	// A score visits each hop twice.
	s.width = max(1, mostSteps/(leastSweeps*count*2*len(s.hops)))
	for range count {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.put(s.bestOf(s.shortlist()))
	}

	s.steps = 0
	bestScore := s.descend(ctx)
	best := slices.Clone(s.taps)
	rng := seeded.Stream(seed, "tap placement", 0)
	for kick := 0; kick < kicks && s.mayGoOn(ctx); kick++ {
		s.kick(rng)
		if reached := s.descend(ctx); reached.compare(bestScore) > 0 {
			bestScore = reached
			best = slices.Clone(s.taps)
		}
		s.moveTo(best)
	}
	return ctx.Err()
}

func (s *search) mayGoOn(ctx context.Context) bool { return s.steps < mostSteps && ctx.Err() == nil }

// descend moves one tap at a time to a better cable, until none can be moved.
func (s *search) descend(ctx context.Context) score {
	current := s.score()
	for settled := 0; settled < len(s.taps) && s.mayGoOn(ctx); settled++ {
		// A tap that is put back goes to the end, so each gets its turn.
		old := s.taps[0]
		s.take(old)
		chosen := s.bestOf(s.shortlist())
		if chosen != old {
			if moved := s.scoreWith(chosen); moved.compare(current) > 0 {
				current = moved
				settled = 0
			} else {
				chosen = old
			}
		}
		s.put(chosen)
	}
	return current
}

// kick moves some taps at random, to get past placements that only two moves at once can improve.
func (s *search) kick(rng *rand.Rand) {
	for range kickedTaps {
		cable := seeded.Pick(rng, s.free)
		s.take(seeded.Pick(rng, s.taps))
		s.put(cable)
	}
}

// shortlist returns the free cables that promise the most. It is valid until a tap is moved.
func (s *search) shortlist() []topo.LinkID {
	slices.SortStableFunc(s.free, func(a, b topo.LinkID) int { return s.gains[b].compare(s.gains[a]) })
	return s.free[:min(s.width, len(s.free))]
}

func (s *search) bestOf(cables []topo.LinkID) topo.LinkID {
	best := cables[0]
	if len(cables) == 1 {
		return best
	}
	bestScore := s.scoreWith(best)
	for _, cable := range cables[1:] {
		if with := s.scoreWith(cable); with.compare(bestScore) > 0 {
			best = cable
			bestScore = with
		}
	}
	return best
}

// scoreWith returns the score with one more tap.
func (s *search) scoreWith(cable topo.LinkID) score {
	s.observe(cable, true)
	defer s.observe(cable, false)
	return s.score()
}

func (s *search) observe(cable topo.LinkID, isTapped bool) {
	for _, link := range s.directions(cable) {
		s.isObserved[link] = isTapped || s.isGiven[link]
	}
}

func (s *search) put(cable topo.LinkID) {
	s.free = without(s.free, cable)
	s.taps = append(s.taps, cable)
	s.retap(cable, true)
}

func (s *search) take(cable topo.LinkID) {
	s.taps = without(s.taps, cable)
	s.free = append(s.free, cable)
	s.retap(cable, false)
}

func without(cables []topo.LinkID, cable topo.LinkID) []topo.LinkID {
	return slices.DeleteFunc(cables, func(other topo.LinkID) bool { return other == cable })
}

// moveTo leaves taps on exactly these cables.
func (s *search) moveTo(cables []topo.LinkID) {
	for _, cable := range slices.Clone(s.taps) {
		if !slices.Contains(cables, cable) {
			s.take(cable)
		}
	}
	for _, cable := range cables {
		if !slices.Contains(s.taps, cable) {
			s.put(cable)
		}
	}
}

// retap adds or removes a tap, and brings the gains up to date.
func (s *search) retap(cable topo.LinkID, isTapped bool) {
	addGains := func(sign int) {
		for _, link := range s.directions(cable) {
			for _, id := range s.hopsOn[link] {
				s.addGains(s.hops[id].flow, sign)
			}
		}
	}
	addGains(-1)
	s.observe(cable, isTapped)
	addGains(+1)
}

// addGains adds a flow's part to the gain of each cable on its route, or with the sign -1 takes it away.
func (s *search) addGains(flow topo.FlowID, sign int) {
	now := s.lossScore(flow)
	tree, _ := s.tree(flow)
	for _, at := range tree {
		if s.isObserved[at.link] {
			continue
		}
		gain := &s.gains[s.cable(at.link)]
		s.isObserved[at.link] = true
		gain.add(sign, s.lossScore(flow))
		s.isObserved[at.link] = false
		gain.add(-sign, now)
	}
}
