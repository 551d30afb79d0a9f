package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/topo"
)

// Report is the figures of a run. Those of background traffic and of ports end when the talkers stop.
type Report struct {
	// Streams is indexed by [Stream]: first the flows, and then the background traffic.
	Streams []StreamReport
	// Flows has the flows as the scenario states them, in the order of [topo.Network.StatedFlows]. Sent, Received,
	// Dropped and Stuck count frames. Late and the latencies are of whole messages, from first bit to last.
	Flows []StreamReport
	// Chains is in the order of the network's.
	Chains []ChainReport
	// Ports is indexed by link.
	Ports []PortReport
	// Stuck has the queues that still hold frames after [Simulator.Drain], by link. Those frames never leave.
	Stuck []StuckQueue
	// Filters has one for each stream filter of the network, in their order.
	Filters []FilterReport
}

// StreamReport is how a flow or background traffic has fared.
type StreamReport struct {
	FlowStats
	// Dropped counts the frames that a full queue, a max SDU, a stream filter, a fault or a receiver has discarded, on
	// each branch of the route.
	Dropped int64
	// MeanLatency and P99Latency are over all listeners. P99Latency comes from a histogram, and is at most 0.2% too
	// high.
	MeanLatency, P99Latency time.Duration
	// Jitter is the greatest latency less the least at one listener: the one at which that is most.
	Jitter time.Duration
	// Stuck counts the frames that are in the queues of [Report.Stuck].
	Stuck int64
}

// PortReport is how busy a port has been.
type PortReport struct {
	// Frames counts the frames that the port has begun to send.
	Frames int64
	// Dropped counts the frames that were lost at the port or on its link.
	Dropped int64
	// Load is the share of the time in which the link was taken, gaps included.
	Load float64
	// LongestQueue is the most frames that have waited in one queue, a frame that leaves at once included.
	LongestQueue int

	// Verification is empty unless the link has a MAC Merge sublayer at work; see [Model.Merges].
	Verification Verification
	// Preempts says whether preemption is active at the port.
	Preempts bool
	// Merge is what the port has counted, both of what it has sent and of what it has received.
	Merge MergeCounters
	// LeastSent and LeastTaken are the shortest fragments that the port sends and that it accepts, with their CRC.
	LeastSent, LeastTaken topo.Bytes
}

// Report returns the figures so far. It is empty without [Options.Measure].
func (s *Simulator) Report() (r Report) {
	if s.meter == nil {
		return Report{}
	}

	flows := s.Stats()
	for stream := range Stream(s.model.streamCount()) {
		r.Streams = append(r.Streams, s.streamReport(stream, flows))
	}
	r.Stuck = s.stuckQueues(r.Streams)
	for _, flow := range s.model.net.StatedFlows() {
		r.Flows = append(r.Flows, s.statedReport(flow, r.Streams))
	}
	r.Chains = s.chainReports()
	for link := range s.ports {
		r.Ports = append(r.Ports, s.portReport(s.ports[link]))
	}
	r.Filters = s.filterReports()
	return r
}

// streamReport takes a flow's counts from its listeners, and those of background traffic from the meter.
func (s *Simulator) streamReport(stream Stream, flows []FlowStats) StreamReport {
	latencies := &s.meter.latencies[stream]
	report := StreamReport{
		Dropped:     s.meter.drops[stream],
		MeanLatency: latencies.Mean(),
		P99Latency:  latencies.Percentile(99),
	}
	if int(stream) < len(flows) {
		report.FlowStats = flows[stream]
		for id := range s.model.hopsOf([]Stream{stream}) {
			if h := &s.model.hops[id]; h.reachesListener {
				report.Jitter = max(report.Jitter, s.listenerOf(h).jitter())
			}
		}
		return report
	}
	report.Jitter = latencies.Greatest - latencies.Least // background traffic has one listener
	report.FlowStats = FlowStats{
		Sent:       int64(s.streams.at(int(stream)).sent),
		Received:   latencies.Count,
		MinLatency: latencies.Least,
		MaxLatency: latencies.Greatest,
	}
	return report
}

// portReport adds a port's load and MAC Merge state to what the meter has counted, up to when the talkers stopped.
func (s *Simulator) portReport(p *port) PortReport {
	end := min(s.now, s.meter.stoppedAt)
	report := s.meter.ports[p.id]
	elapsed := max(end, time.Nanosecond) // never 0, as it divides
	report.Load = min(float64(s.meter.busyTime[p.id])/float64(elapsed), 1)

	// What a port receives is counted with the link that leads to it.
	if back := s.model.reverseLink[p.id]; back != topo.NoLink && s.ports[back].merge != nil {
		incoming := s.ports[back].merge
		report.Merge = incoming.counters
		report.Merge.FragCountTx = 0 // that is the partner's
		report.LeastTaken = incoming.minAccepted
	}
	if outgoing := p.merge; outgoing != nil {
		report.Verification = outgoing.verification
		report.Preempts = outgoing.preemptable != 0
		report.LeastSent = outgoing.minData + mpacket.CRCBytes
		report.Merge.FragCountTx = outgoing.counters.FragCountTx
		report.Merge.HoldCount = outgoing.holdsBetween(p.clock.at(0), p.clock.at(end))
	}
	return report
}
