package audit

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// The twin tries every tick, and each entry is a window of its own.
func TestAPortNeedNotJoinWindows(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		var list topo.GateList
		var seams []time.Duration
		for range rapid.IntRange(1, 6).Draw(t, "entries") {
			seams = append(seams, list.Cycle())
			list = append(list, topo.GateEntry{Gates: topo.Gates(rapid.IntRange(0, 1).Draw(t, "open")), Duration: time.Duration(rapid.IntRange(1, 9).Draw(t, "length"))})
		}
		seams, list = append(seams, list.Cycle()), append(list, topo.GateEntry{Duration: 1})
		from, need, want := time.Duration(rapid.IntRange(0, 100).Draw(t, "from")), time.Duration(rapid.IntRange(1, 9).Draw(t, "need")), never
		for start := from + 2*list.Cycle(); start >= from; start-- {
			next, _ := slices.BinarySearch(seams, start%list.Cycle()+1)
			if entry := list[next-1]; entry.Gates != 0 && start%list.Cycle()+need <= seams[next-1]+entry.Duration {
				want = start
			}
		}
		seen := trace{port: &port{seams: seams, cycle: list.Cycle()}}
		if got := seen.surely(new(timeline.GateOf(list, 0)), from, need); got != want {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
