package healthy_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// In testnet.ChainOfErrors, f1 comes to SW1 at 0 and fills its window from 10 µs on. So it may come in off by a cable,
// a clock and a timestamp together, but leave off by its timestamp alone.
func TestAGateLimitsTheRange(t *testing.T) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	within := healthy.NewRange(table, healthy.Bounds{Stamp: 700, Clocks: 100, Cable: 500})
	const plannedTx = 10 * time.Microsecond

	for _, c := range []struct{ rx, tx, wantRx, wantTx time.Duration }{
		{rx: -1300, tx: -700},
		{rx: 1300, tx: 700 + 96}, // the window has room for the gap between frames
		{rx: -1301, tx: -701, wantRx: -1, wantTx: -1},
		{rx: 1305, tx: 800, wantRx: 5, wantTx: 4},
	} {
		rx, tx := within.Excess(postcard.Postcard{Rx: c.rx, Tx: plannedTx + c.tx})
		if rx != c.wantRx || tx != c.wantTx {
			t.Errorf("%+v: got %v and %v", c, rx, tx)
		}
	}
}

// An early frame can take another's window. That leaves the other a whole frame late, and such runs are passed over.
func TestAnUntidySimulationStaysWithinTheRange(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Margin = 500
		table := testnet.Scheduled(net)
		const noise = 100 * time.Nanosecond
		within := healthy.NewRange(table, healthy.Bounds{Stamp: noise + healthy.MaxPHY, Cable: healthy.MaxCable})
		options := sim.Options{Seed: rapid.Int64Range(0, 1000).Draw(t, "seed"), Untidy: true}

		var early []postcard.Postcard
		anyLate := false
		testnet.Must(sim.NewModel(table).Start(options)).Run(4*table.Plan.Cycle(), func(card postcard.Postcard) {
			rx, tx := within.Excess(card)
			anyLate = anyLate || max(rx, tx) > 0
			if min(rx, tx) < 0 {
				early = append(early, card)
			}
		})
		if anyLate {
			t.Skip("frames have changed places")
		}
		if len(early) > 0 {
			t.Fatalf("%+v is too early for %+v", early[0], table.Points[early[0].Point])
		}
	})
}
