package sdn

import (
	"slices"
	"time"
)

// Timing is the latency of some frames: from when they reach the flow table until their last bit has left the port.
// Frames that are dropped have none, and a time is nil if there is no such frame.
type Timing struct {
	Best *time.Duration `json:"best_ns"`
	Mean *time.Duration `json:"mean_ns"`
	// Worst is nil too if a frame can be stuck for ever.
	Worst *time.Duration `json:"worst_ns"`
	Stuck bool           `json:"stuck,omitempty"`
}

// FlowLatency is the timing of a class in a flow. Without a class it is that of all the flow's unprotected classes.
type FlowLatency struct {
	Flow  string `json:"flow"`
	Class string `json:"class,omitempty"`
	Timing
	Frames []FrameLatency `json:"frames,omitempty"`
}

// FrameLatency is the timing of one frame. Generators and their frames count from 1.
type FrameLatency struct {
	Generator int `json:"generator"`
	Frame     int `json:"frame"`
	Timing
}

type tally struct {
	mean mean
	span period
}

func (t *tally) add(other tally) {
	t.mean.add(other.mean)
	t.span = t.span.with(other.span)
}

func (t tally) timing() Timing {
	timing := Timing{Mean: t.mean.value(), Stuck: t.span.most == never}
	if t.span.least != never {
		timing.Best = &t.span.least
	}
	if !t.span.empty() && !timing.Stuck {
		timing.Worst = &t.span.most
	}
	return timing
}

func (r *Report) setLatencies(m *Model, sampled *sample, extremes *analysis) {
	type row struct {
		tally
		frames    []FrameLatency
		generated bool
	}
	none := tally{span: nothing[time.Duration]()}
	var direct, referred mean
	r.Latencies = []FlowLatency{}
	for _, flow := range m.flows {
		rows, unprotected := slices.Repeat([]row{{tally: none}}, len(m.classes)), none
		for g, generator := range m.generators {
			for frame := 0; frame < generator.frames && generator.flow == flow; frame++ {
				kind, t := generator.kind(frame), r.tallyOf(g, frame, sampled, extremes)
				rows[kind.class].generated = true
				rows[kind.class].add(t)
				if !t.span.empty() {
					rows[kind.class].frames = append(rows[kind.class].frames, FrameLatency{g + 1, frame + 1, t.timing()})
				}
				if m.classes[kind.class].protected {
					continue
				}
				unprotected.add(t)
				if m.actionFor(kind).verb == askController {
					referred.add(t.mean)
				} else {
					direct.add(t.mean)
				}
			}
		}
		for c, row := range rows {
			if row.generated {
				r.Latencies = append(r.Latencies, FlowLatency{flow, m.classes[c].name, row.timing(), row.frames})
			}
		}
		r.Latencies = append(r.Latencies, FlowLatency{Flow: flow, Timing: unprotected.timing()})
	}
	r.Trip = sampled.trips.value()
	if direct.count > 0 && referred.count > 0 {
		r.TripCost = new(*referred.value() - *direct.value())
	}
}

func (r *Report) tallyOf(g, frame int, sampled *sample, extremes *analysis) tally {
	t := tally{sampled.frames[g][frame].latency, sampled.frames[g][frame].seen}
	if r.Exact {
		t.span = extremes.latencies[g][frame]
	} else if extremes != nil {
		t.span = t.span.with(extremes.latencies[g][frame])
	}
	return t
}
