package sim

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// A hop is one link on a stream's route. An alarm is a listener's report of a frame that was late or never came.
// Deadlines (table.Due) and postcards go by local time, the listener's own clock.

// A listener is what one node has received of one flow.
type listener struct {
	received   int64
	late       int64 // of the received frames
	minLatency time.Duration
	maxLatency time.Duration

	// Frames are due whole periods after firstDue. The period is 0 if they are skewed, and the timetable must be asked.
	firstDue, period time.Duration

	// awaited is the first frame that has not come in time. Once it is overdue it stays, as the first alarm.
	awaited postcard.Alarm
	// overtakers are the later frames that have come while the awaited one could still be in time.
	overtakers []postcard.Seq

	// dormantFrom is, while an incremental run leaves the flow to the timetable, the first frame that is not counted here.
	dormantFrom postcard.Seq
}

// listenerOf returns the listener at the end of a hop that has been set up.
func (s *Simulator) listenerOf(h *hop) *listener { return s.listeners.at(int(h.listener)) }

// catchUp counts the frames before some number that have come in time while the flow was dormant.
func (l *listener) catchUp(delivered postcard.Seq, latency time.Duration) {
	if delivered == l.dormantFrom {
		return
	}
	l.addLatency(latency)
	l.received += int64(delivered-l.dormantFrom) - 1
	if l.awaited.Seq == l.dormantFrom { // or else an earlier frame is its alarm for good
		l.awaited.Seq = delivered
	}
}

// deliver hands a frame, whose last bit comes in now, to the listener at the end of its hop. It records the latency,
// sends the listener's postcard, and checks the deadline.
func (s *Simulator) deliver(id frameID) {
	f := s.frames[id]
	s.discard(id)
	h := &s.model.hops[f.hop]

	latency := s.now - f.sentAt
	if s.meter != nil && s.meter.counts(h.stream) {
		s.meter.latencies[h.stream].Add(latency)
		if s.options.Delivered != nil && !s.model.isPart(h.stream) {
			s.options.Delivered(h.stream, s.now, latency)
		}
	}
	if h.listenerPoint == postcard.NoPoint {
		return // background traffic has no postcards and no deadlines
	}

	listenerClock := &s.ports[h.port].receiverClock
	if s.onPostcard != nil {
		rx := listenerClock.at(f.rx)
		if s.stamps != nil {
			rx += s.stamps.rxError(s.model.net.Links[h.port].To, h, f.seq)
		}
		s.onPostcard(postcard.Postcard{Point: h.listenerPoint, Seq: f.seq, Rx: rx})
	}
	l := s.listenerOf(h)
	l.addLatency(latency)
	card := postcard.Postcard{Point: h.listenerPoint, Seq: f.seq}
	lateBefore := l.late
	l.checkDeadline(s.model.table, card, listenerClock.at(s.now))
	if s.meter != nil && s.meter.messages != nil {
		s.measureMessage(f, l.late > lateBefore)
	}
}

// checkDeadline takes in the frame of a postcard, whose last bit comes at a local time.
func (l *listener) checkDeadline(table *postcard.Timetable, card postcard.Postcard, lastBitIn time.Duration) {
	switch {
	case lastBitIn > l.due(table, card.Point, card.Seq):
		l.addLate(card.Seq, lastBitIn)
	case card.Seq == l.awaited.Seq:
		l.awaitNext()
	case card.Seq < l.awaited.Seq: // a duplicate
	case lastBitIn <= l.due(table, card.Point, l.awaited.Seq):
		l.overtakers = append(l.overtakers, card.Seq)
	}
}

// due is the timetable's Due for the listener's own point, without a look into memory that is far away.
func (l *listener) due(table *postcard.Timetable, point postcard.PointID, seq postcard.Seq) time.Duration {
	if l.period == 0 {
		return table.Due(point, seq)
	}
	return l.firstDue + time.Duration(seq)*l.period
}

func (l *listener) addLatency(latency time.Duration) {
	l.received++
	if l.received == 1 || latency < l.minLatency {
		l.minLatency = latency
	}
	l.maxLatency = max(l.maxLatency, latency)
}

func (l *listener) jitter() time.Duration { return l.maxLatency - l.minLatency }

// addLate counts a frame that has missed its deadline. Its arrival is in local time.
func (l *listener) addLate(seq postcard.Seq, arrival time.Duration) {
	l.late++
	if seq == l.awaited.Seq && !l.awaited.Came { // or else it is a duplicate
		l.awaited.Came = true
		l.awaited.Arrival = arrival
	}
}

// awaitNext moves on from a frame that has come in time to the next that has not come yet.
func (l *listener) awaitNext() {
	l.awaited.Seq++
	if len(l.overtakers) > 0 {
		l.skipOvertakers()
	}
}

// skipOvertakers moves on while the awaited frame is one that has come already.
func (l *listener) skipOvertakers() {
	isAwaited := func(seq postcard.Seq) bool { return seq == l.awaited.Seq }
	for slices.ContainsFunc(l.overtakers, isAwaited) {
		l.overtakers = slices.DeleteFunc(l.overtakers, isAwaited)
		l.awaited.Seq++
	}
}

// Alarms returns the first alarm of each listener that has raised one, earliest deadline first.
func (s *Simulator) Alarms() (alarms []postcard.Alarm) {
	for id := range s.model.hopsOf(s.known) {
		h := &s.model.hops[id]
		if h.listenerPoint == postcard.NoPoint || s.isOutOfReach(id) {
			continue
		}
		l := s.listenerOf(h)
		alarm := l.awaited
		alarm.Point = h.listenerPoint
		keepsToTimetable := !s.streams.at(int(h.stream)).isActive && alarm.Seq == l.dormantFrom
		if !keepsToTimetable && s.isOverdue(alarm) {
			alarms = append(alarms, alarm)
		}
	}
	s.model.table.SortAlarms(alarms)
	return alarms
}

// isOverdue reports whether the frame that a listener awaits has missed its deadline.
func (s *Simulator) isOverdue(awaited postcard.Alarm) bool {
	table := s.model.table
	point := &table.Points[awaited.Point]
	if s.talkersStopped {
		// The network has been drained: nothing more will come, and a frame that was never sent is not expected.
		return awaited.Seq < s.streams.at(int(point.Flow)).sent
	}
	local := s.ports[point.In].receiverClock.at(s.now)
	cameLate := awaited.Came // a frame that comes in time is no longer awaited
	return cameLate || table.Due(awaited.Point, awaited.Seq)+s.phaseOf(Stream(point.Flow)) < local
}

// Rearm clears a listener's alarm, so that it raises a new one for the next frame that is overdue.
//
// Low-level: it serves agents that stand in for a live network, whose alarms must clear when a fault passes.
func (s *Simulator) Rearm(point postcard.PointID) {
	h := &s.model.hops[s.model.hopAt[point]]
	if h.listenerPoint != point {
		return // a switch has no alarm
	}
	s.activateAll()
	l := s.listenerOf(h)
	l.awaited = postcard.Alarm{Seq: s.streams.at(int(h.stream)).sent}
	l.overtakers = nil
}

// FlowStats is how one flow has fared. With several listeners, each count is that of the one which fared worst.
type FlowStats struct {
	// Received counts each copy of a frame that a fault has duplicated.
	Sent, Received int64
	// Late counts the received frames that missed their deadline, which runs from the planned start.
	Late int64
	// The latencies run from the first bit out to the last bit in. They are zero while nothing has been received.
	MinLatency, MaxLatency time.Duration
}

// Stats returns the figures of each flow so far. Unlike [Simulator.Report], it does not need [Options.Measure].
func (s *Simulator) Stats() []FlowStats {
	s.activateAll()
	stats := make([]FlowStats, len(s.model.net.Flows))
	for flow := range stats {
		stats[flow] = FlowStats{Sent: int64(s.streams.at(flow).sent), Received: math.MaxInt64} // each flow has a listener
	}
	for id, point := range s.model.table.Points {
		if point.IsListener() {
			stats[point.Flow].include(s.listenerOf(&s.model.hops[s.model.hopAt[id]]))
		}
	}
	return stats
}

// include widens a flow's figures to cover one of its listeners.
func (f *FlowStats) include(l *listener) {
	f.Received = min(f.Received, l.received)
	f.Late = max(f.Late, l.late)
	f.MaxLatency = max(f.MaxLatency, l.maxLatency)
	if l.received > 0 && (f.MinLatency == 0 || l.minLatency < f.MinLatency) {
		f.MinLatency = l.minLatency
	}
}
