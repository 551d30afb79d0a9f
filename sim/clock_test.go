package sim

import (
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

func TestReachesIsTheFirstTimeThatAClockReadsSo(t *testing.T) {
	const maxDrift topo.Drift = 10_000_000 // 1%
	for number := range testnet.Effort(2000, 500) {
		rng := seeded.Stream(1, "clocks", number)
		between := func(low, high time.Duration) time.Duration { return seeded.Between(rng, low, high) }

		settings := topo.Clock{Offset: between(-3000, 3000), Drift: seeded.Between(rng, -maxDrift, maxDrift)}
		if rng.IntN(2) == 1 {
			settings.Sync = between(1000, 2000)
		}
		c := newClock(settings)
		if rng.IntN(2) == 1 {
			c.setJump(between(0, 6000), between(-3000, 3000))
		}
		from := between(-3000, 5000)
		local := between(-3000, 12_000)

		want := from
		for c.at(want) < local {
			want++
		}
		if got := c.reaches(local, from); got != want {
			t.Fatalf("%+v reads %v at %v, not at %v", c, local, want, got)
		}
	}
}
