package bench

import (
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

// The links and flows of a line, with the figures of the NeSTiNg paper (section V).
const (
	linePropagation = 100 * time.Nanosecond
	lineProcessing  = 5 * time.Microsecond
	lineFrameSize   = topo.Bytes(376)
	linePeriod      = time.Millisecond
)

// A lineSize describes a line of switches. Each flow crosses all of them, between two hosts of its own.
type lineSize struct {
	Switches int `json:"switches"`
	Flows    int `json:"flows"`
}

// scenarioSize is the paper's measure of size.
func (s lineSize) scenarioSize() float64 {
	return float64(s.Switches * s.Flows)
}

// A speedRecord is what simulating a line of switches took, on one core and with every event.
type speedRecord struct {
	lineSize
	// Events counts the events of one run with gates.
	Events int64 `json:"events"`
	// Hops counts how often a frame has crossed a link in one run with gates.
	Hops int64 `json:"frame_hops"`

	// GatedMs and UngatedMs are the mean times of a run with gate control lists and without them.
	GatedMs   float64 `json:"gated_ms"`
	UngatedMs float64 `json:"ungated_ms"`
	// BareHeapMs is the mean time of a bare loop over container/heap with as many events as the run with gates.
	BareHeapMs float64 `json:"bare_heap_ms"`
	// AllocatedMB is all that a run with gates has allocated, its model included.
	AllocatedMB float64 `json:"allocated_mb"`

	// TimeRatio and MemoryRatio compare the run with gates to that without.
	TimeRatio   Estimate `json:"time_ratio"`
	MemoryRatio Estimate `json:"memory_ratio"`
	// HeapRatio compares the time of the run with gates to that of the bare loop.
	HeapRatio Estimate `json:"heap_ratio"`

	// ungatedEvents counts the events of one run without gates.
	ungatedEvents int64
}

// timeLine measures a line several times. Each run simulates the duration with gates, then without, and then times the
// bare loop, so that the three meet the machine in much the same state.
func timeLine(ctx context.Context, size lineSize, duration time.Duration, runs int) (speedRecord, error) {
	gatedPlan, err := planOf(ctx, lineNetwork(size), 0)
	if err != nil {
		return speedRecord{}, err
	}
	ungatedPlan := &schedule.Plan{
		Network: gatedPlan.Network,
		Hops:    gatedPlan.Hops,
		Gates:   make([]topo.GateList, len(gatedPlan.Gates)),
	}

	speed := speedRecord{lineSize: size}
	var timeRatios, memoryRatios, heapRatios []float64
	for range runs {
		gated, err := simulateLine(gatedPlan, duration)
		if err != nil {
			return speedRecord{}, err
		}
		ungated, err := simulateLine(ungatedPlan, duration)
		if err != nil {
			return speedRecord{}, err
		}
		if ctx.Err() != nil {
			return speedRecord{}, ctx.Err()
		}

		// The simulator has one event pending for each talker, and one for each frame on its way.
		framesInFlight := size.Flows * int(gated.maxLatency) / int(linePeriod)
		bareHeap := timeBareHeap(gated.events, size.Flows+framesInFlight)

		speed.Events = gated.events
		speed.Hops = gated.hops
		speed.AllocatedMB = inMegabytes(gated.allocated)
		speed.ungatedEvents = ungated.events
		speed.GatedMs += unit.Milliseconds(gated.took) / float64(runs)
		speed.UngatedMs += unit.Milliseconds(ungated.took) / float64(runs)
		speed.BareHeapMs += unit.Milliseconds(bareHeap) / float64(runs)

		timeRatios = append(timeRatios, float64(gated.took)/float64(ungated.took))
		memoryRatios = append(memoryRatios, float64(gated.allocated)/float64(ungated.allocated))
		heapRatios = append(heapRatios, float64(gated.took)/float64(max(bareHeap, 1)))
	}

	speed.TimeRatio = geometricMeanOf(timeRatios)
	speed.MemoryRatio = geometricMeanOf(memoryRatios)
	speed.HeapRatio = geometricMeanOf(heapRatios)
	return speed, nil
}

// lineNetwork builds a line, with all talkers on its first switch and all listeners on its last.
func lineNetwork(size lineSize) *topo.Network {
	net := topo.Ethernet("line")
	connect := func(a, b topo.NodeID) {
		net.AddCable(topo.Link{
			From:        a,
			To:          b,
			Rate:        topo.Gbps,
			Propagation: linePropagation,
			Processing:  lineProcessing,
		})
	}

	for i := range size.Switches {
		id := net.AddNode(topo.Node{Name: fmt.Sprint("switch", i), Switch: true})
		if i > 0 {
			connect(id-1, id)
		}
	}

	firstSwitch, lastSwitch := topo.NodeID(0), topo.NodeID(size.Switches-1)
	for i := range size.Flows {
		talker := net.AddNode(topo.Node{Name: fmt.Sprint("source", i)})
		listener := net.AddNode(topo.Node{Name: fmt.Sprint("sink", i)})
		connect(talker, firstSwitch)
		connect(listener, lastSwitch)
		net.Flows = append(net.Flows, topo.Flow{
			Name:      fmt.Sprint("f", i),
			Talker:    talker,
			Listeners: []topo.NodeID{listener},
			Size:      lineFrameSize,
			Period:    linePeriod,
			Deadline:  time.Second, // so long that it never binds
			Queue:     topo.DefaultQueue,
		})
	}
	return net
}

// A lineRun is what one simulation has cost and done.
type lineRun struct {
	// took is the wall-clock time, without that of building the model.
	took time.Duration
	// allocated includes the model.
	allocated topo.Bytes
	events    int64
	// hops counts how often a frame has crossed a link.
	hops int64
	// maxLatency is the longest simulated time that a frame was on its way.
	maxLatency time.Duration
}

func simulateLine(plan *schedule.Plan, duration time.Duration) (lineRun, error) {
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return lineRun{}, err
	}

	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	simulator, err := sim.NewModel(table).Start(sim.Options{Whole: true})
	if err != nil {
		return lineRun{}, err
	}
	began := time.Now()
	simulator.Run(duration, nil)
	simulator.Drain(nil)
	took := max(time.Since(began), 1) // a coarse clock may not have moved
	runtime.ReadMemStats(&after)

	run := lineRun{
		took:      took,
		allocated: topo.Bytes(after.TotalAlloc - before.TotalAlloc),
		events:    simulator.Events(),
	}
	for flow, stats := range simulator.Stats() {
		run.hops += stats.Received * int64(len(plan.Hops[flow]))
		run.maxLatency = max(run.maxLatency, stats.MaxLatency)
	}
	return run, nil
}
