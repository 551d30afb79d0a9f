package bench

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A speedRecord is what simulating a line of switches took, on one core and with every event.
type speedRecord struct {
	Switches int `json:"switches"`
	Flows    int `json:"flows"`
	// Events and Hops, the frames that have crossed a link, are those of one run with gates.
	Events int64 `json:"events"`
	Hops   int64 `json:"frame_hops"`
	// The times are means: with gates, without them, and of a bare loop over container/heap with as many events.
	Gated    float64 `json:"gated_ms"`
	Ungated  float64 `json:"ungated_ms"`
	BareHeap float64 `json:"bare_heap_ms"`
	// Memory is all that a run with gates has allocated, its model included.
	Memory float64 `json:"allocated_mb"`
	// The ratios are of the run with gates to that without in time and in memory, and to the bare loop in time.
	TimeRatio   Estimate `json:"time_ratio"`
	MemoryRatio Estimate `json:"memory_ratio"`
	HeapRatio   Estimate `json:"heap_ratio"`

	ungatedEvents int64
}

// timeLine measures a scenario from section V-B of the NeSTiNg paper: each flow sends 376 bytes a millisecond through all
// switches, between two hosts of its own. Each run simulates the duration, in all three ways in turn.
func timeLine(ctx context.Context, switches, flows int, duration time.Duration, runs int) (speed speedRecord, err error) {
	gated, err := linePlan(ctx, switches, flows)
	if err != nil {
		return speed, err
	}
	ungated := &schedule.Plan{Network: gated.Network, Hops: gated.Hops, Gates: make([]topo.GateList, len(gated.Gates))}
	speed.Switches, speed.Flows = switches, flows
	var timeRatios, memoryRatios, heapRatios []float64
	for range runs {
		with, withErr := simulateLine(gated, duration)
		without, withoutErr := simulateLine(ungated, duration)
		if err := cmp.Or(withErr, withoutErr, ctx.Err()); err != nil {
			return speed, err
		}
		bare := bareHeap(with.events, flows+flows*int(with.latency)/int(time.Millisecond))
		speed.Gated += unit.Milliseconds(with.took) / float64(runs)
		speed.Ungated += unit.Milliseconds(without.took) / float64(runs)
		speed.BareHeap += unit.Milliseconds(bare) / float64(runs)
		speed.ungatedEvents = without.events
		speed.Events, speed.Hops, speed.Memory = with.events, with.hops, inMegabytes(with.allocated)
		timeRatios, heapRatios = append(timeRatios, float64(with.took)/float64(without.took)), append(heapRatios, float64(with.took)/float64(max(bare, 1)))
		memoryRatios = append(memoryRatios, float64(with.allocated)/float64(without.allocated))
	}
	speed.TimeRatio, speed.MemoryRatio, speed.HeapRatio = ratioOf(timeRatios), ratioOf(memoryRatios), ratioOf(heapRatios)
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
	return planOf(ctx, net, 0)
}

type lineRun struct {
	took, latency time.Duration
	events, hops  int64
	allocated     topo.Bytes
}

func simulateLine(plan *schedule.Plan, duration time.Duration) (r lineRun, err error) {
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
	r.took, r.events = max(time.Since(began), 1), simulator.Events() // a coarse clock may not have moved
	runtime.ReadMemStats(&after)
	r.allocated = topo.Bytes(after.TotalAlloc - before.TotalAlloc)
	for id, stats := range simulator.Stats() {
		r.hops, r.latency = r.hops+stats.Received*int64(len(plan.Hops[id])), max(r.latency, stats.MaxLatency)
	}
	return r, nil
}
