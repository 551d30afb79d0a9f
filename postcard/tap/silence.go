package tap

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

const (
	// recentPackets is how far back a silence is looked for.
	recentPackets = 1 << 12
	// missesOfHole is how many frames must be missing from one silence of a whole file to make it a hole.
	// Fewer are more likely to have been lost by the network.
	missesOfHole = 3
)

// A silenceFinder finds the holes of a capture: the times in which it has no packet at all, though flows that were
// running before and after should have had several.
type silenceFinder struct {
	// recent has the times of the last packets, in order.
	recent []time.Duration
	// misses counts the missed beats in each silence between two packets.
	misses map[span]int
	// counted has the flows among them. A frame that is missing on its way in and on its way out counts once.
	counted map[miss]bool
	found   []span
}

// A miss is a flow that has missed beats in a silence.
type miss struct {
	flow    topo.FlowID
	silence span
}

func (f *silenceFinder) addPacket(at time.Duration) {
	if len(f.recent) > 0 && at <= f.recent[len(f.recent)-1] {
		return
	}
	if len(f.recent) == 2*recentPackets {
		f.recent = append(f.recent[:0], f.recent[recentPackets:]...)
		clear(f.misses)
		clear(f.counted)
	}
	f.recent = append(f.recent, at)
}

// addMiss notes that a flow has missed its beats from first to last.
func (f *silenceFinder) addMiss(flow topo.FlowID, period, first, last time.Duration) {
	if f.misses == nil {
		f.misses = map[span]int{}
		f.counted = map[miss]bool{}
	}
	after := sort.Search(len(f.recent), func(i int) bool { return f.recent[i] > first })
	for i := max(after, 1); i < len(f.recent) && f.recent[i-1] < last+period/2; i++ {
		silence := span{from: f.recent[i-1] + 1, to: f.recent[i]}
		beatsBefore := func(at time.Duration) int {
			return int((min(at, last+period/2) - first + period - 1) / period)
		}
		missed := beatsBefore(silence.to) - beatsBefore(max(silence.from, first))
		key := miss{flow: flow, silence: silence}
		if missed <= 0 || f.counted[key] {
			continue
		}
		f.counted[key] = true
		wasHole := f.misses[silence] >= missesOfHole
		f.misses[silence] += missed
		if !wasHole && f.misses[silence] >= missesOfHole {
			f.found = appendSpan(f.found, silence)
		}
	}
}

// distrustLast makes a hole of the silence before the last packet, whose time may be wrong.
func (f *silenceFinder) distrustLast() {
	if count := len(f.recent); count >= 2 {
		f.found = appendSpan(f.found, span{from: f.recent[count-2] + 1, to: f.recent[count-1] + 1})
	}
}

// holes returns those that were found, in order.
func (f *silenceFinder) holes() []span {
	slices.SortFunc(f.found, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	return f.found
}
