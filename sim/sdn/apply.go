package sdn

import (
	"slices"
	"time"
)

// advance lets time pass up to an instant before which no event happens. Only tokens and credit change.
func (m *Model) advance(s *state, to time.Duration) {
	for f := range m.filters {
		m.filters[f].Advance(&s.filters[f].FilterState, s.now, to)
	}
	for p := range m.ports {
		m.earnCredit(s, portID(p), to)
	}
	s.now = to
}

// earnCredit lets the credit of each shaped queue of a port grow at its idle slope, for as long as its gate is open
// (IEEE 802.1Q 8.6.8.2). The credit of a queue with nothing to send stops at zero.
func (m *Model) earnCredit(s *state, p portID, until time.Duration) {
	port := &m.ports[p]
	for c, idleSlope := range port.idleSlopes {
		if idleSlope == 0 {
			continue
		}
		queue := &s.queues[m.queueAt(p, classID(c))]
		busy := len(queue.frames) > 0 || s.ports[p].isSending(classID(c))
		if !busy && queue.credit == 0 {
			continue
		}

		gate := &port.gates[c]
		openTime := gate.OpenUntil(until) - gate.OpenUntil(s.now)
		queue.credit = queue.credit.Earn(idleSlope, openTime)
		if !busy {
			queue.credit = queue.credit.Idle()
		}
	}
}

// apply carries out a move that is possible in a state. It returns the move with what came of it filled in.
func (m *Model) apply(s *state, mv move) move {
	switch mv.event {
	case eventGenerate:
		m.receiveFrame(s, &mv)
	case eventPacketIn:
		r := s.requestOf(mv.generator)
		r.stage = stageWaiting
		r.until = never
	case eventProcess:
		r := s.requestOf(mv.generator)
		r.stage = stageProcessing
		r.until = s.now + m.processingTimeOf(mv)
	case eventDecide:
		m.sendAnswer(s, mv)
	case eventPacketOut:
		m.receiveAnswer(s, &mv)
	case eventStart:
		m.startTransmission(s, mv)
	case eventFinish:
		m.finishTransmission(s, mv)
	}
	return mv
}

// receiveFrame takes a generator's next frame through its stream filter and the flow table, and notes its fate.
func (m *Model) receiveFrame(s *state, mv *move) {
	kind := m.kindOf(*mv)
	s.generators[mv.generator].sent++
	m.scheduleNextFrame(s, *mv)

	if kind.filter != unmatched {
		filter := &m.filters[kind.filter]
		mv.fate, mv.yellow = filter.police(&s.filters[kind.filter], m.sizes[kind.size], s.now)
		if mv.fate.isFilteredOut() {
			return
		}
	}

	action := m.actionFor(kind)
	if action.kind == actionAskController {
		m.askController(s, mv)
		return
	}
	m.forwardOrDrop(s, mv, action)
}

// scheduleNextFrame starts the interval that follows a move's frame, unless that was its generator's last.
func (m *Model) scheduleNextFrame(s *state, mv move) {
	generator := &s.generators[mv.generator]
	generator.paused = false
	generator.due = never
	if generator.sent < m.generators[mv.generator].frames {
		generator.due = s.now + m.kindOf(mv).interval
	}
}

// askController pauses a frame's generator, and sends the frame to the controller (section III-B of the paper). If the
// buffer is full, the frame is lost, and the generator waits for ever.
func (m *Model) askController(s *state, mv *move) {
	generator := &s.generators[mv.generator]
	generator.paused = true
	generator.due = never

	if len(s.requests) >= m.controller.buffer {
		mv.fate = fateBufferFull
		return
	}
	mv.fate = fateToController
	arrival := s.linkFreeAt(stagePacketIn) + m.controller.packetIn
	s.requests = append(s.requests, request{generator: mv.generator, stage: stagePacketIn, until: arrival})
}

// sendAnswer puts the controller's decision on the link back to the switch.
func (m *Model) sendAnswer(s *state, decision move) {
	arrival := s.linkFreeAt(stagePacketOut) + m.controller.packetOut
	r := s.requestOf(decision.generator)
	r.stage = stagePacketOut
	r.until = arrival
	r.answer = forwardTo(decision.port)
	if decision.fate == fateDropped {
		r.answer.kind = actionDrop
	}
}

// receiveAnswer does with a frame what the controller says, and lets its generator go on.
func (m *Model) receiveAnswer(s *state, mv *move) {
	// Requests keep their order, so an answer is always to the oldest.
	m.forwardOrDrop(s, mv, s.requests[0].answer)
	m.scheduleNextFrame(s, *mv)
	s.requests = slices.Delete(s.requests, 0, 1)
}

// requestOf returns the one request of a paused generator.
func (s *state) requestOf(g generatorID) *request {
	index := slices.IndexFunc(s.requests, func(r request) bool { return r.generator == g })
	return &s.requests[index]
}

// linkFreeAt returns when a link will have carried all messages that it has been given. The link is that to the
// controller for stagePacketIn, and the one back for stagePacketOut.
func (s *state) linkFreeAt(link stage) time.Duration {
	free := s.now
	for _, r := range s.requests {
		if r.stage == link {
			free = r.until
		}
	}
	return free
}

// forwardOrDrop drops a frame, or puts it into its queue at the action's port, and notes its fate.
func (m *Model) forwardOrDrop(s *state, mv *move, a action) {
	if a.kind == actionDrop {
		mv.fate = fateDropped
		return
	}

	mv.port = a.port
	queue := &s.queues[m.queueAt(a.port, mv.class)]
	if len(queue.frames) >= m.ports[a.port].queueCapacity {
		mv.fate = fateQueueFull
		return
	}
	queue.frames = append(queue.frames, mv.size)
	mv.fate = fateQueued
	mv.detail = uint16(len(queue.frames))
}

// startTransmission moves the first frame of a queue onto the wire. A shaped queue pays for the whole frame at once,
// and goes on earning credit while it is sent.
func (m *Model) startTransmission(s *state, mv move) {
	port := &m.ports[mv.port]
	queue := &s.queues[m.queueOf(mv)]
	queue.frames = slices.Delete(queue.frames, 0, 1)
	if port.idleSlopes[mv.class] > 0 {
		queue.credit = queue.credit.Spend(m.wireSize(mv.size))
	}

	s.ports[mv.port] = portState{class: mv.class, until: s.now + port.wireTime[mv.size]}
	s.served |= mv.class.gate()
}

// finishTransmission frees the wire. A queue that is empty by then loses any positive credit.
func (m *Model) finishTransmission(s *state, mv move) {
	queue := &s.queues[m.queueOf(mv)]
	if len(queue.frames) == 0 {
		queue.credit = queue.credit.Idle()
	}
	s.ports[mv.port] = portState{until: never}
}
