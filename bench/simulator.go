package bench

import (
	"container/heap"
	"context"
	"fmt"
	"math"
	"runtime"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Estimate is a mean with its 95% interval, by Student's t.
type Estimate struct{ Mean, Low, High float64 }

func estimate(samples []float64) Estimate {
	mean, deviation := stat.MeanStdDev(samples, nil)
	half := distuv.StudentsT{Sigma: deviation / math.Sqrt(float64(len(samples))), Nu: float64(len(samples) - 1)}.Quantile(0.975)
	return Estimate{mean, mean - half, mean + half}
}

// Speed is what simulating a line of switches took, on one core and with every event.
type Speed struct {
	Switches, Flows int
	// Events and Hops, the frames that have crossed a link, are those of one run with gates.
	Events, Hops int64
	// The times are means: with gates, without them, and of a bare loop over container/heap with as many events.
	Gated, Ungated, BareHeap time.Duration
	// Memory is all that a run with gates has allocated, its model included.
	Memory topo.Bytes
	// The ratios are of the run with gates to that without in time and in memory, and to the bare loop in time.
	TimeRatio, MemoryRatio, HeapRatio Estimate
}

// Line measures a scenario from section V-B of the NeSTiNg paper: each flow sends 376 bytes a millisecond through all
// switches, between two hosts of its own. Each of at least two runs simulates the duration, in all three ways in turn.
func Line(ctx context.Context, switches, flows int, duration time.Duration, runs int) (Speed, error) {
	gated, err := linePlan(ctx, switches, flows)
	if err != nil {
		return Speed{}, err
	}
	speed, ungated := Speed{Switches: switches, Flows: flows}, &schedule.Plan{Network: gated.Network, Hops: gated.Hops, Gates: make([]topo.GateList, len(gated.Gates))}
	var timeRatios, memoryRatios, heapRatios []float64
	for runs = max(runs, 2); len(timeRatios) < runs; {
		with, withErr := simulate(gated, duration)
		without, withoutErr := simulate(ungated, duration)
		for _, err := range []error{withErr, withoutErr, ctx.Err()} {
			if err != nil {
				return Speed{}, err
			}
		}
		bare := bareHeap(with.events, flows+flows*int(with.latency)/int(time.Millisecond))
		speed.Gated, speed.Ungated, speed.BareHeap = speed.Gated+with.took, speed.Ungated+without.took, speed.BareHeap+bare
		speed.Events, speed.Hops, speed.Memory = with.events, with.hops, with.allocated
		timeRatios, heapRatios = append(timeRatios, float64(with.took)/float64(without.took)), append(heapRatios, float64(with.took)/float64(bare))
		memoryRatios = append(memoryRatios, float64(with.allocated)/float64(without.allocated))
	}
	speed.Gated, speed.Ungated, speed.BareHeap = speed.Gated/time.Duration(runs), speed.Ungated/time.Duration(runs), speed.BareHeap/time.Duration(runs)
	speed.TimeRatio, speed.MemoryRatio, speed.HeapRatio = estimate(timeRatios), estimate(memoryRatios), estimate(heapRatios)
	return speed, nil
}

func linePlan(ctx context.Context, switches, flows int) (*schedule.Plan, error) {
	net := topo.Ethernet("line")
	connect := func(a, b topo.NodeID) {
		net.AddCable(topo.Link{From: a, To: b, Rate: topo.Gbps, Propagation: 100 * time.Nanosecond, Processing: 5 * time.Microsecond})
	}
	for i := range switches {
		if id := net.AddNode(topo.Node{Name: fmt.Sprint("switch", i), Switch: true}); i > 0 {
			connect(id-1, id)
		}
	}
	for i := range flows {
		source, sink := net.AddNode(topo.Node{Name: fmt.Sprint("source", i)}), net.AddNode(topo.Node{Name: fmt.Sprint("sink", i)})
		connect(source, 0)
		connect(sink, topo.NodeID(switches-1))
		net.Flows = append(net.Flows, topo.Flow{
			Name: fmt.Sprint("f", i), Talker: source, Listeners: []topo.NodeID{sink}, Size: 376, Period: time.Millisecond, Deadline: time.Second, Queue: topo.DefaultQueue,
		})
	}
	built, err := schedule.Build(ctx, net, schedule.Options{})
	if err == nil && built.Plan == nil {
		err = fmt.Errorf("%d flows on %d switches: %s", flows, switches, built.Status)
	}
	return built.Plan, err
}

type run struct {
	took, latency time.Duration
	events, hops  int64
	allocated     topo.Bytes
}

func simulate(plan *schedule.Plan, duration time.Duration) (r run, err error) {
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return r, err
	}
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	simulator, err := sim.NewModel(table).Start(sim.Options{})
	if err != nil {
		return r, err
	}
	began := time.Now()
	simulator.Run(duration, nil)
	simulator.Drain(nil)
	r.took, r.events = time.Since(began), simulator.Events()
	runtime.ReadMemStats(&after)
	r.allocated = topo.Bytes(after.TotalAlloc - before.TotalAlloc)
	for id, stats := range simulator.Stats() {
		r.hops, r.latency = r.hops+stats.Received*int64(len(plan.Hops[id])), max(r.latency, stats.MaxLatency)
	}
	return r, nil
}

type bareEvent struct{ at time.Duration }

type bareAgenda []*bareEvent

func (a bareAgenda) Len() int           { return len(a) }
func (a bareAgenda) Less(i, j int) bool { return a[i].at < a[j].at }
func (a bareAgenda) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *bareAgenda) Push(e any)        { *a = append(*a, e.(*bareEvent)) }

func (a *bareAgenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

// bareHeap pops events and pushes each back for a little later, with as many pending as the simulator has on average.
// It allocates nothing, and does nothing with them.
func bareHeap(events int64, pending int) time.Duration {
	agenda := make(bareAgenda, pending)
	for i := range agenda {
		agenda[i] = &bareEvent{time.Duration(i)}
	}
	began := time.Now()
	for i := range time.Duration(events) {
		e := heap.Pop(&agenda).(*bareEvent)
		e.at += 1 + i*7919&(1<<14-1)
		heap.Push(&agenda, e)
	}
	return time.Since(began)
}
