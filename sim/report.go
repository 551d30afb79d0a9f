package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// Report is the figures of a run. Those of background traffic and of ports end when the talkers stop.
type Report struct {
	Streams []StreamReport
	Ports   []PortReport // by link
}

// StreamReport is how a flow or background traffic has fared.
type StreamReport struct {
	FlowStats
	// Dropped counts the frames that a full queue, a fault or a receiver has discarded, on each branch.
	Dropped int64
	// These are over all listeners. P99Latency is at most 0.2% too high.
	MeanLatency, P99Latency time.Duration
}

// PortReport is how busy a port has been.
type PortReport struct {
	// Frames counts those that it has begun to send.
	Frames, Dropped int64
	// Load is the share of the time in which its link was taken, gaps included.
	Load float64
	// LongestQueue is the most frames that have waited in one queue, a frame that leaves at once included.
	LongestQueue int
	// Verification is empty unless the link [Model.Merges]. Merge then has what the port has counted, both of what it
	// has sent and of what it has received.
	Verification Verification
	Preempts     bool
	Merge        MergeCounters
	// LeastSent and LeastTaken are the shortest fragments that it sends and that it takes.
	LeastSent, LeastTaken topo.Bytes
}

// A meter takes the figures that campaigns have no use for.
type meter struct {
	flows     Stream // those from here on are background traffic
	streams   []StreamReport
	latencies []stats.Histogram
	ports     []PortReport
	busy      []time.Duration
	stopped   time.Duration
}

func newMeter(net *topo.Network) *meter {
	streams := len(net.Flows) + len(net.Traffic)
	return &meter{
		flows: Stream(len(net.Flows)), streams: make([]StreamReport, streams), latencies: make([]stats.Histogram, streams),
		ports: make([]PortReport, len(net.Links)), busy: make([]time.Duration, len(net.Links)), stopped: never,
	}
}

func (m *meter) counts(stream Stream) bool { return m.stopped == never || stream < m.flows }

func (m *meter) carried(port topo.LinkID, from, to time.Duration) {
	m.busy[port] += max(min(to, m.stopped)-max(from, 0), 0)
}

// passed is for a frame that has not waited.
func (m *meter) passed(port topo.LinkID, from, to time.Duration) {
	m.carried(port, from, to)
	if m.stopped == never {
		m.ports[port].LongestQueue = max(m.ports[port].LongestQueue, 1)
	}
}

// Report returns the figures so far. It is empty without [Options.Measure].
func (s *Simulator) Report() (r Report) {
	if s.meter == nil {
		return r
	}
	flows, end := s.Stats(), min(s.now, s.meter.stopped)
	for id, stream := range s.meter.streams {
		latencies := &s.meter.latencies[id]
		stream.FlowStats = FlowStats{Sent: int64(s.sent[id]), Received: latencies.Count, MinLatency: latencies.Least, MaxLatency: latencies.Greatest}
		stream.MeanLatency, stream.P99Latency = latencies.Mean(), latencies.Percentile(99)
		if id < len(flows) {
			stream.FlowStats = flows[id]
		}
		r.Streams = append(r.Streams, stream)
	}
	for id, report := range s.meter.ports {
		p := &s.ports[id]
		report.Load = min(float64(s.meter.busy[id])/float64(max(end, 1)), 1)
		if m := p.merge; m != nil {
			report.Verification, report.Preempts, report.Merge.FragCountTx = m.verification, m.preemptable != 0, m.counters.FragCountTx
			report.LeastSent = m.leastData + mpacket.CRCBytes
			if m.released != nil {
				report.Merge.HoldCount = m.released.ShutsUntil(p.clock.at(end)+m.advance) - m.released.ShutsUntil(p.clock.at(0)+m.advance)
			}
		}
		if back := s.model.reverse[id]; back != topo.NoLink && s.ports[back].merge != nil {
			received := s.ports[back].merge.counters
			received.FragCountTx, received.HoldCount = report.Merge.FragCountTx, report.Merge.HoldCount
			report.Merge, report.LeastTaken = received, s.ports[back].merge.leastTaken
		}
		r.Ports = append(r.Ports, report)
	}
	return r
}
