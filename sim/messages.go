package sim

import (
	"maps"
	"math"
	"time"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// A message is the frames that a stated flow sends in one period, and is numbered by that period. A plan splits a flow
// of several frames into parts, which are streams of their own. Here a measured run puts them together again.

// maxMessagesUnderWay is for how many messages a listener waits for the rest of an earlier one. It bounds the memory
// that lost frames take, and is more than a route's queues hold.
const maxMessagesUnderWay = 4096

// A messageMeter measures the flows that have parts or are in a chain.
type messageMeter struct {
	flows  []*measuredFlow // by stated flow; nil for all others
	chains []*measuredChain
}

// A measuredFlow is a stated flow with what its listeners have received.
type measuredFlow struct {
	topo.StatedFlow
	latencies stats.Histogram
	receivers map[topo.NodeID]*receiver
	stages    []*chainStage // its places in chains
}

// A receiver puts together the messages of one flow at one listener.
type receiver struct {
	frames   int64
	messages listener // only its counts and latencies are used
	underWay map[int64]*message
}

// A message is one that a listener has some or all frames of. Its times are the simulation's own.
type message struct {
	number      int64
	firstBitOut time.Duration
	isLate      bool
	hasFrame    []bool
	framesHad   int
}

// newMessageMeter returns nil if there is nothing for it to measure.
func newMessageMeter(m *Model) *messageMeter {
	stated := m.net.StatedFlows()
	meter := &messageMeter{flows: make([]*measuredFlow, len(stated))}
	isNeeded := len(m.net.Chains) > 0
	for _, flow := range stated {
		if flow.HasParts() {
			meter.measure(m, flow.First)
			isNeeded = true
		}
	}
	for _, chain := range m.net.Chains {
		meter.addChain(m, chain)
	}
	if !isNeeded {
		return nil
	}
	return meter
}

// measure has the stated flow of a part measured, unless it is already, and returns it.
func (meter *messageMeter) measure(m *Model, part topo.FlowID) *measuredFlow {
	stated := m.statedStreams[part]
	if meter.flows[stated] == nil {
		flow := &measuredFlow{StatedFlow: m.net.WholeOf(part), receivers: map[topo.NodeID]*receiver{}}
		for _, node := range flow.Listeners {
			flow.receivers[node] = &receiver{underWay: map[int64]*message{}}
		}
		meter.flows[stated] = flow
	}
	return meter.flows[stated]
}

// measureMessage takes in a flow's frame whose last bit comes to a listener now.
func (s *Simulator) measureMessage(f frame, isLate bool) {
	h := &s.model.hops[f.hop]
	flow := s.meter.messages.flows[s.model.statedStreams[h.stream]]
	if flow == nil {
		return
	}
	node := s.model.net.Links[h.port].To
	r := flow.receivers[node]
	number := s.model.net.Flows[h.stream].StatedFrame(int64(f.seq))
	whole, isComplete := r.add(number, flow.FramesPerPeriod(), f.sentAt, isLate)
	if !isComplete {
		return
	}

	latency := s.now - whole.firstBitOut
	flow.latencies.Add(latency)
	r.messages.addLatency(latency)
	if whole.isLate {
		r.messages.late++
	}
	if s.options.Delivered != nil && flow.HasParts() {
		s.options.Delivered(Stream(flow.First), s.now, latency)
	}
	for _, stage := range flow.stages {
		stage.receive(node, whole, s.now)
	}
}

// add takes in a frame by the number that its stated flow gives it. It returns the frame's message if that is now whole.
func (r *receiver) add(frame int64, perMessage int, firstBitOut time.Duration, isLate bool) (message, bool) {
	r.frames++
	if perMessage == 1 {
		return message{number: frame, firstBitOut: firstBitOut, isLate: isLate}, true
	}

	number, place := frame/int64(perMessage), frame%int64(perMessage)
	m := r.underWay[number]
	if m == nil {
		r.forgetLongBefore(number)
		m = &message{number: number, firstBitOut: firstBitOut, hasFrame: make([]bool, perMessage)}
		r.underWay[number] = m
	}
	if m.hasFrame[place] {
		return message{}, false // a duplicate
	}
	m.hasFrame[place] = true
	m.framesHad++
	m.firstBitOut = min(m.firstBitOut, firstBitOut)
	m.isLate = m.isLate || isLate
	if m.framesHad < perMessage {
		return message{}, false
	}
	delete(r.underWay, number)
	return *m, true
}

// forgetLongBefore gives up, from time to time, the messages that are much older than one.
func (r *receiver) forgetLongBefore(number int64) {
	if len(r.underWay) >= 2*maxMessagesUnderWay {
		maps.DeleteFunc(r.underWay, func(old int64, _ *message) bool { return old < number-maxMessagesUnderWay })
	}
}

// statedReport returns the figures of a stated flow, given those of all streams.
func (s *Simulator) statedReport(stated topo.StatedFlow, streams []StreamReport) StreamReport {
	if !stated.HasParts() {
		return streams[stated.First]
	}

	flow := s.meter.messages.flows[s.model.statedStreams[stated.First]]
	report := StreamReport{MeanLatency: flow.latencies.Mean(), P99Latency: flow.latencies.Percentile(99)}
	for _, part := range streams[stated.First:stated.End] {
		report.Sent += part.Sent
		report.Dropped += part.Dropped
		report.Stuck += part.Stuck
	}
	fewestFrames := int64(math.MaxInt64) // each flow has a listener
	for _, node := range stated.Listeners {
		r := flow.receivers[node]
		report.include(&r.messages)
		report.Jitter = max(report.Jitter, r.messages.jitter())
		fewestFrames = min(fewestFrames, r.frames)
	}
	report.Received = fewestFrames
	return report
}
