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

// Verdicts counts those on a network without a fault.
type Verdicts struct{ Healthy, Inconclusive, Accusing int }

func (v *Verdicts) add(status diagnose.Status) {
	*map[diagnose.Status]*int{diagnose.Healthy: &v.Healthy, diagnose.Inconclusive: &v.Inconclusive, diagnose.Faulty: &v.Accusing}[status]++
}

// A blurred source has noise on each timestamp, and loses one postcard in a hundred.
type blurred struct {
	postcard.Source
	table *postcard.Timetable
	rng   *rand.Rand
}

func (b blurred) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	const noise = 199 * time.Nanosecond
	cards, err := b.Source.Collect(request)
	for i := range cards {
		if cards[i].Rx += seeded.Between(b.rng, -noise, noise); !b.table.Points[cards[i].Point].IsListener() {
			cards[i].Tx += seeded.Between(b.rng, -noise, noise)
		}
	}
	return slices.DeleteFunc(cards, func(postcard.Postcard) bool { return b.rng.IntN(100) == 0 }), err
}

// Healthy diagnoses so many runs without a fault, each as a log of 8 to 24 cycles from some moment on, and by a patrol.
// Clocks differ by up to the margin, timestamps have noise up to the tolerance, and 1% of the postcards are lost.
func (t *Trial) Healthy(ctx context.Context, runs int, options Options) (logs, patrols Verdicts, err error) {
	table := t.testbed.Timetable()
	net, cycle := table.Plan.Network, table.Plan.Cycle()
	diagnoser, err := diagnose.New(table, diagnose.Options{Prior: t.learned})
	if err != nil {
		return logs, patrols, err
	}
	all := make([]postcard.PointID, len(table.Points))
	for id := range all {
		all[id] = postcard.PointID(id)
	}
	statuses, err := parallel.Map(ctx, runs, options.Workers, options.Progress, func(run int) (both [2]diagnose.Status, err error) {
		rng, clocks := seeded.Stream(t.seed, "healthy", run), make([]topo.Clock, len(net.Nodes))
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
	return logs, patrols, err
}
