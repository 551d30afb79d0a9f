package bench

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// verdicts counts those on a network without a fault.
type verdicts struct {
	Healthy      int `json:"healthy"`
	Inconclusive int `json:"inconclusive"`
	Accusing     int `json:"faulty"`
}

func (v *verdicts) add(status diagnose.Status) {
	*map[diagnose.Status]*int{diagnose.Healthy: &v.Healthy, diagnose.Inconclusive: &v.Inconclusive, diagnose.Faulty: &v.Accusing}[status]++
}

// healthyNoise is just within the tolerance.
const healthyNoise = 199 * time.Nanosecond

// A blurred source has noise on each timestamp, and loses one postcard in a hundred.
type blurred struct {
	postcard.Source
	table *postcard.Timetable
	rng   *rand.Rand
}

func (b blurred) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	cards, err := b.Source.Collect(request)
	for i := range cards {
		if cards[i].Rx += seeded.Between(b.rng, -healthyNoise, healthyNoise); !b.table.Points[cards[i].Point].IsListener() {
			cards[i].Tx += seeded.Between(b.rng, -healthyNoise, healthyNoise)
		}
	}
	return slices.DeleteFunc(cards, func(postcard.Postcard) bool { return b.rng.IntN(100) == 0 }), err
}

// diagnoseHealthy counts the verdicts on so many runs without a fault, each as a log of 8 to 24 cycles from some moment on,
// and under a patrol.
func (t *trial) diagnoseHealthy(ctx context.Context, runs int, logs, patrols *verdicts) error {
	table := t.testbed.Timetable()
	net, cycle := table.Plan.Network, table.Plan.Cycle()
	diagnoser, err := diagnose.New(table, diagnose.Options{Prior: t.learned})
	if err != nil {
		return err
	}
	all := make([]postcard.PointID, len(table.Points))
	for id := range all {
		all[id] = postcard.PointID(id)
	}
	statuses, err := parallel.Map(ctx, runs, t.settings.Workers, t.settings.stage(t.String()+", healthy", runs), func(run int) (both [2]diagnose.Status, err error) {
		rng, clocks := seeded.Stream(t.settings.Seed, "healthy", run), make([]topo.Clock, len(net.Nodes))
		for id := range clocks {
			clocks[id].Offset = seeded.Between(rng, 0, net.Margin) - net.Margin/2
		}
		simulator, err := t.testbed.Model().Start(sim.Options{Clocks: clocks})
		if err != nil {
			return both, err
		}
		source, from := blurred{simulator, table, rng}, seeded.Between(rng, 0, 4*cycle)
		request := postcard.Request{Points: all, From: from, To: from + seeded.Between(rng, 8*cycle, 24*cycle), Every: true}
		cards, err := source.Collect(request)
		if err != nil {
			return both, err
		}
		patrolled, err := diagnoser.Patrol(source, request.To, 1)
		return [2]diagnose.Status{diagnoser.Review(postcard.NewLog(table, cards)).Status, patrolled.Status}, err
	})
	for _, both := range statuses {
		logs.add(both[0])
		patrols.add(both[1])
	}
	return err
}
