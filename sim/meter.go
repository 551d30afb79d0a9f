package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// A meter takes the figures of a [Report]. A run that needs only postcards and alarms has no meter.
// Its streams are the scheduled flows, and after them the background traffic.
type meter struct {
	firstTraffic Stream // the streams from this one on are background traffic

	// These are indexed by stream.
	drops     []int64
	latencies []stats.Histogram

	// These are indexed by link.
	ports    []PortReport // only Frames, Dropped and LongestQueue are kept up to date
	busyTime []time.Duration

	// messages is nil unless some flow has parts or is in a chain.
	messages *messageMeter

	// stoppedAt is when the talkers stopped, or never. The figures of ports and of background traffic end there.
	stoppedAt time.Duration
}

func newMeter(m *Model) *meter {
	net := m.net
	streams := len(net.Flows) + len(net.Traffic)
	return &meter{
		firstTraffic: Stream(len(net.Flows)),
		drops:        make([]int64, streams),
		latencies:    make([]stats.Histogram, streams),
		ports:        make([]PortReport, len(net.Links)),
		busyTime:     make([]time.Duration, len(net.Links)),
		messages:     newMessageMeter(m),
		stoppedAt:    never,
	}
}

// counts reports whether a stream's frames still count. After the talkers have stopped, only those of flows do.
func (m *meter) counts(stream Stream) bool { return m.stoppedAt == never || stream < m.firstTraffic }

// addBusyTime notes that a link is taken in [from, to), as far as that lies between time 0 and stoppedAt.
func (m *meter) addBusyTime(port topo.LinkID, from, to time.Duration) {
	counted := min(to, m.stoppedAt) - max(from, 0)
	m.busyTime[port] += max(counted, 0)
}

func (m *meter) noteQueueLength(port topo.LinkID, frames int) {
	m.ports[port].LongestQueue = max(m.ports[port].LongestQueue, frames)
}

// addPassThrough is for a frame that takes a link in [from, to) without having waited. It counts as a queue of one.
func (m *meter) addPassThrough(port topo.LinkID, from, to time.Duration) {
	m.addBusyTime(port, from, to)
	if m.stoppedAt == never {
		m.noteQueueLength(port, 1)
	}
}

// countDrop counts a frame that was lost at a port or on its link, if the run is measured.
func (s *Simulator) countDrop(p *port, stream Stream) {
	if s.meter != nil && s.meter.counts(stream) {
		s.meter.drops[stream]++
		s.meter.ports[p.id].Dropped++
	}
}
