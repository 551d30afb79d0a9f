package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

type listener struct {
	received, late         int64
	minLatency, maxLatency time.Duration

	// awaited is the first frame that has not come in time. Once it is overdue it stays, as the first alarm.
	awaited postcard.Alarm
	ahead   []postcard.Seq // frames that overtook it in time
}

func (s *Simulator) deliver(id frameID) {
	f := s.frames[id]
	s.discard(id)
	h := &s.model.hops[f.hop]
	latency := s.now - f.born
	if s.meter != nil && s.meter.counts(h.stream) {
		s.meter.latencies[h.stream].Add(latency)
		if s.options.Delivered != nil {
			s.options.Delivered(h.stream, s.now, latency)
		}
	}
	if h.listener == postcard.NoPoint {
		return
	}
	l, table, local := &s.listeners[h.listener], s.model.table, &s.ports[h.port].farClock
	if s.tap != nil {
		s.tap(postcard.Postcard{Point: h.listener, Seq: f.seq, Rx: local.at(f.rx)})
	}
	arrival := local.at(s.now)
	if l.received++; l.received == 1 {
		l.minLatency = latency
	}
	l.minLatency, l.maxLatency = min(l.minLatency, latency), max(l.maxLatency, latency)

	switch {
	case arrival > table.Due(h.listener, f.seq):
		l.late++
		if f.seq == l.awaited.Seq {
			l.awaited.Came, l.awaited.Arrival = true, arrival
		}
	case f.seq == l.awaited.Seq:
		for l.awaited.Seq++; slices.Contains(l.ahead, l.awaited.Seq); l.awaited.Seq++ {
			l.ahead = slices.DeleteFunc(l.ahead, func(seq postcard.Seq) bool { return seq == l.awaited.Seq })
		}
	case arrival <= table.Due(h.listener, l.awaited.Seq):
		l.ahead = append(l.ahead, f.seq)
	}
}

// Alarms returns the first alarm of each listener that has raised one, earliest deadline first.
func (s *Simulator) Alarms() (alarms []postcard.Alarm) {
	table := s.model.table
	for id, point := range table.Points {
		if !point.IsListener() {
			continue
		}
		alarm := s.listeners[id].awaited
		alarm.Point = postcard.PointID(id)
		overdue := alarm.Came || table.Due(alarm.Point, alarm.Seq) < s.ports[point.In].farClock.at(s.now)
		if s.draining { // nothing more will come, and nothing more is expected
			overdue = alarm.Seq < s.sent[point.Flow]
		}
		if overdue {
			alarms = append(alarms, alarm)
		}
	}
	table.SortAlarms(alarms)
	return alarms
}

// FlowStats is how one flow has fared. With several listeners, each count is that of the one which fared worst.
type FlowStats struct {
	Sent, Received int64
	// Late counts the received frames that missed their deadline, which runs from the planned start.
	Late int64
	// The latencies run from the first bit out to the last bit in. They are zero while nothing has been received.
	MinLatency, MaxLatency time.Duration
}

// Stats returns the figures of each flow so far.
func (s *Simulator) Stats() []FlowStats {
	stats := make([]FlowStats, len(s.model.net.Flows))
	for id, sent := range s.sent[:len(stats)] {
		stats[id] = FlowStats{Sent: int64(sent), Received: int64(sent)}
	}
	for id, point := range s.model.table.Points {
		if !point.IsListener() {
			continue
		}
		flow, l := &stats[point.Flow], &s.listeners[id]
		if l.received > 0 && (flow.MinLatency == 0 || l.minLatency < flow.MinLatency) {
			flow.MinLatency = l.minLatency
		}
		flow.Received, flow.Late, flow.MaxLatency = min(flow.Received, l.received), max(flow.Late, l.late), max(flow.MaxLatency, l.maxLatency)
	}
	return stats
}

// Rearm clears a listener's alarm, so that it raises a new one for the next frame that is overdue.
func (s *Simulator) Rearm(point postcard.PointID) {
	s.listeners[point].awaited, s.listeners[point].ahead = postcard.Alarm{Seq: s.sent[s.model.table.Points[point].Flow]}, nil
}
