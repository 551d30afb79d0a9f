package sdn

import (
	"encoding/binary"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A state holds all that the future depends on, and no more. A queued frame is only a size: its flow and its age change
// nothing that can happen, so runs that differ in those meet again. Latencies and counters are read off the graph instead.
type state struct {
	now        time.Duration
	served     topo.Gates // the classes of which a frame has been sent
	generators []generatorState
	filters    []filterState
	requests   []request // the oldest first
	ports      []portState
	queues     []queueState
}

type generatorState struct {
	sent   int
	paused bool
	due    time.Duration // never while it is paused, and after its last frame
}

// A stage is how far a request has come. Requests pass each in their order.
type stage uint8

const (
	goingIn stage = iota
	waiting
	processing
	goingOut
)

// A request is a paused generator's last frame, on its trip to the controller.
type request struct {
	generator generatorID
	stage     stage
	answer    action
	until     time.Duration // never while it waits
}

type portState struct {
	class classID       // of the frame on the wire
	until time.Duration // never while the port is idle
}

type queueState struct {
	credit shaping.Credit
	frames []sizeID
}

func (m *Model) initial() *state {
	s := &state{filters: make([]filterState, len(m.filters)), queues: make([]queueState, m.queues())}
	for _, g := range m.generators {
		s.generators = append(s.generators, generatorState{due: g.start})
	}
	for range m.ports {
		s.ports = append(s.ports, portState{until: never})
	}
	return s
}

func (s *state) copyFrom(other *state) {
	s.now, s.served, s.requests = other.now, other.served, append(s.requests[:0], other.requests...)
	copy(s.generators, other.generators)
	copy(s.filters, other.filters)
	copy(s.ports, other.ports)
	for q := range s.queues {
		to, from := &s.queues[q], &other.queues[q]
		to.credit, to.frames = from.credit, append(to.frames[:0], from.frames...)
	}
}

// A key is a state in few bytes. Equal states have equal keys, and no others do.
type key []byte

func (k key) number(n int64) key { return binary.AppendVarint(k, n) }

func (k key) flag(set bool) key {
	if set {
		return append(k, 1)
	}
	return append(k, 0)
}

func (k key) deadline(t, now time.Duration) key {
	if t == never {
		return k.number(-1)
	}
	return k.number(int64(t - now))
}

func (m *Model) encode(k key, s *state) key {
	k = append(k.number(int64(s.now)), byte(s.served))
	for _, g := range s.generators {
		k = k.number(int64(g.sent)).flag(g.paused).deadline(g.due, s.now)
	}
	for _, f := range s.filters {
		k = k.number(int64(f.committed)).number(int64(f.excess)).number(int64(f.passed)).flag(f.blocked)
	}
	k = append(k, byte(len(s.requests)))
	for _, r := range s.requests {
		k = append(k, byte(r.generator), byte(r.stage), byte(r.answer.verb), byte(r.answer.port)).deadline(r.until, s.now)
	}
	for p, port := range s.ports {
		k = append(k, byte(port.class)).deadline(port.until, s.now)
		for c := range m.classes {
			q := &s.queues[m.queueAt(portID(p), classID(c))]
			k = k.number(int64(q.credit)).number(int64(len(q.frames)))
			if len(m.classes[c].sizes) > 1 {
				for _, size := range q.frames {
					k = append(k, byte(size))
				}
			}
		}
	}
	return k
}

type keyReader struct{ rest key }

func (r *keyReader) byte() byte {
	b := r.rest[0]
	r.rest = r.rest[1:]
	return b
}

func (r *keyReader) number() int64 {
	n, length := binary.Varint(r.rest)
	r.rest = r.rest[length:]
	return n
}

func (r *keyReader) deadline(now time.Duration) time.Duration {
	if left := r.number(); left >= 0 {
		return now + time.Duration(left)
	}
	return never
}

func (m *Model) decode(k key, s *state) {
	r := keyReader{k}
	s.now, s.served = time.Duration(r.number()), topo.Gates(r.byte())
	for g := range s.generators {
		s.generators[g] = generatorState{int(r.number()), r.byte() != 0, r.deadline(s.now)}
	}
	for f := range s.filters {
		s.filters[f] = filterState{shaping.Credit(r.number()), shaping.Credit(r.number()), topo.Bytes(r.number()), r.byte() != 0}
	}
	s.requests = s.requests[:0]
	for range r.byte() {
		s.requests = append(s.requests, request{generatorID(r.byte()), stage(r.byte()), action{verb(r.byte()), portID(r.byte())}, r.deadline(s.now)})
	}
	for p := range s.ports {
		s.ports[p] = portState{classID(r.byte()), r.deadline(s.now)}
		for c := range m.classes {
			q, sizes := &s.queues[m.queueAt(portID(p), classID(c))], m.classes[c].sizes
			q.credit, q.frames = shaping.Credit(r.number()), q.frames[:0]
			for range r.number() {
				if len(sizes) > 1 {
					q.frames = append(q.frames, sizeID(r.byte()))
				} else {
					q.frames = append(q.frames, sizes[0])
				}
			}
		}
	}
}
