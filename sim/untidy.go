package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An untidy network is healthy, but its cables and switches do not take just the declared times. The errors of its
// timestamps are in stamps.go. A hop is one link on the route of one stream.

// maxCableError is how much longer or shorter than declared a cable may be: about 100 m of it.
const maxCableError = 500 * time.Nanosecond

// layUntidyCables makes each cable of a run's own copy of the model longer or shorter, alike in both directions.
//
// The declared times bound a healthy network. So a cable is longer only as far as the switches at its ends make up for
// it by faster processing, and as its listeners' deadlines allow.
func (m *Model) layUntidyCables(seed int64) {
	for link := range topo.LinkID(len(m.net.Links)) {
		if back := m.reverseLink[link]; back != topo.NoLink && back < link {
			continue // the cable has had its turn
		}
		cable := m.cableOf(link)

		shortest, longest := -maxCableError, maxCableError
		for _, direction := range cable {
			shortest = max(shortest, -m.net.Links[direction].Propagation)
			longest = min(longest, m.slackOn(direction))
		}
		extra := seeded.Between(seeded.Stream(seed, "cable", int(link)), shortest, longest)
		for _, direction := range cable {
			own := &m.net.Links[direction]
			own.Propagation += extra
			own.Processing = max(own.Processing-max(extra, 0), 0)
		}
	}
}

// slackOn returns how much later than planned all flows may come in by a link, and still be in time.
func (m *Model) slackOn(link topo.LinkID) time.Duration {
	slack := never
	for _, id := range m.flowHopsAt[link] {
		h := &m.hops[id]
		if len(h.next) > 0 {
			slack = min(slack, m.net.Links[link].Processing)
		}
		if !h.reachesListener {
			continue
		}
		if m.isHeldOrUntimed(h.stream) {
			return 0 // its longest wait may use up its deadline
		}
		for seq := range postcard.Seq(m.table.Plan.PatternLength(topo.FlowID(h.stream))) {
			arrives := h.planned.StartOf(int64(seq), h.period) + h.delivery
			slack = min(slack, m.table.Due(h.listenerPoint, seq)-arrives)
		}
	}
	return max(slack, 0)
}

// untidiness is how long the switches of an untidy network take for each frame.
type untidiness struct {
	seed      int64
	switches  []processingRange // by node
	lastReady []time.Duration   // by link: when the last frame that came by it joined a queue
}

// A processingRange is the least and the greatest share of its declared processing time that a switch takes.
type processingRange struct{ least, greatest float64 }

func newUntidiness(seed int64, net *topo.Network) *untidiness {
	u := &untidiness{seed: seed}
	for node := range net.Nodes {
		rng := seeded.Stream(seed, "processing", node)
		a, b := rng.Float64(), rng.Float64()
		u.switches = append(u.switches, processingRange{least: min(a, b), greatest: max(a, b)})
	}
	for range net.Links {
		u.lastReady = append(u.lastReady, -never)
	}
	return u
}

// untidyReady returns when a frame that has come in on a hop joins its next queue, given the latest time for that.
// Frames that came by one link keep their order.
func (s *Simulator) untidyReady(in *hop, seq postcard.Seq, latest time.Duration) time.Duration {
	u := s.untidiness
	link := &s.model.net.Links[in.port]

	ready := latest
	if isSlow := link.Processing > s.planned.net.Links[in.port].Processing; !isSlow {
		span := u.switches[link.To]
		share := span.least + (span.greatest-span.least)*frameChance(u.seed, ofProcessing, in, seq)
		saved := time.Duration((1 - share) * float64(link.Processing))
		ready = min(max(latest-saved, u.lastReady[in.port]+time.Nanosecond), latest)
	}
	u.lastReady[in.port] = ready
	return ready
}

// A chancePurpose keeps apart the random numbers of one frame on one hop.
type chancePurpose uint64

const (
	ofProcessing chancePurpose = iota
	ofRxNoise
	ofTxNoise
	ofSize
	ofPhase
)

// frameChance returns a number in [0, 1) for a frame on a hop. It is a hash and no draw from a stream, so that it is the
// same with and without a fault, and whether or not anybody has asked for the postcards before.
func frameChance(seed int64, purpose chancePurpose, h *hop, seq postcard.Seq) float64 {
	return chanceOf(uint64(seed), uint64(purpose), uint64(h.stream), uint64(h.port), uint64(seq))
}

// chanceOf hashes some keys into [0, 1).
func chanceOf(keys ...uint64) float64 {
	const fractionBits = 53 // of a float64

	var hash uint64
	for _, part := range keys {
		hash = splitMix(hash ^ part)
	}
	return float64(hash>>(64-fractionBits)) / (1 << fractionBits)
}

// splitMix is one step of SplitMix64 (Steele, Lea and Flood, doi:10.1145/2660193.2660195), with Stafford's constants.
func splitMix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
