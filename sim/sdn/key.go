package sdn

import (
	"encoding/binary"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// A stateKey is a state packed into few bytes, which is how the search stores it. Two states of a model have the same
// key if and only if they are equal. Ids and flags take a byte each, and all other numbers are varints.
type stateKey []byte

// noTimeout is how a key writes a timeout that is never. All others are written as the time that is left.
const noTimeout = -1

// encode appends the key of a state.
func (m *Model) encode(key stateKey, s *state) stateKey {
	key = key.appendNumber(int64(s.now))
	key = append(key, byte(s.served))

	for _, generator := range s.generators {
		key = key.appendNumber(int64(generator.sent))
		key = key.appendFlag(generator.paused)
		key = key.appendTimeout(generator.due, s.now)
	}
	for _, filter := range s.filters {
		key = key.appendNumber(int64(filter.Committed))
		key = key.appendNumber(int64(filter.Excess))
		key = key.appendNumber(int64(filter.Passed))
		key = key.appendFlag(filter.blocked)
	}

	key = append(key, byte(len(s.requests)))
	for _, r := range s.requests {
		key = append(key, byte(r.generator), byte(r.stage), byte(r.answer.kind), byte(r.answer.port))
		key = key.appendTimeout(r.until, s.now)
	}

	for p, port := range s.ports {
		key = append(key, byte(port.class))
		key = key.appendTimeout(port.until, s.now)
		for c := range m.classes {
			queue := &s.queues[m.queueAt(portID(p), classID(c))]
			key = key.appendNumber(int64(queue.credit))
			key = key.appendNumber(int64(len(queue.frames)))
			if len(m.classes[c].sizes) > 1 { // with only one size, the length says all
				for _, size := range queue.frames {
					key = append(key, byte(size))
				}
			}
		}
	}
	return key
}

// decode overwrites a state with the one that a key holds.
func (m *Model) decode(key stateKey, s *state) {
	r := keyReader{rest: key}
	s.now = time.Duration(r.readNumber())
	s.served = topo.Gates(r.readByte())

	for g := range s.generators {
		generator := &s.generators[g]
		generator.sent = int(r.readNumber())
		generator.paused = r.readFlag()
		generator.due = r.readTimeout(s.now)
	}
	for f := range s.filters {
		filter := &s.filters[f]
		filter.Committed = shaping.Credit(r.readNumber())
		filter.Excess = shaping.Credit(r.readNumber())
		filter.Passed = topo.Bytes(r.readNumber())
		filter.blocked = r.readFlag()
	}

	requests := r.readByte()
	s.requests = s.requests[:0]
	for range requests {
		s.requests = append(s.requests, r.readRequest(s.now))
	}

	for p := range s.ports {
		s.ports[p].class = classID(r.readByte())
		s.ports[p].until = r.readTimeout(s.now)
		for c := range m.classes {
			queue := &s.queues[m.queueAt(portID(p), classID(c))]
			r.readQueue(queue, m.classes[c].sizes)
		}
	}
}

func (k stateKey) appendNumber(n int64) stateKey {
	return binary.AppendVarint(k, n)
}

func (k stateKey) appendFlag(set bool) stateKey {
	if set {
		return append(k, 1)
	}
	return append(k, 0)
}

func (k stateKey) appendTimeout(t, now time.Duration) stateKey {
	if t == never {
		return k.appendNumber(noTimeout)
	}
	return k.appendNumber(int64(t - now))
}

// A keyReader takes the parts of a key from its front.
type keyReader struct {
	rest stateKey
}

func (r *keyReader) readByte() byte {
	b := r.rest[0]
	r.rest = r.rest[1:]
	return b
}

func (r *keyReader) readFlag() bool {
	return r.readByte() != 0
}

func (r *keyReader) readNumber() int64 {
	n, length := binary.Varint(r.rest)
	r.rest = r.rest[length:]
	return n
}

func (r *keyReader) readTimeout(now time.Duration) time.Duration {
	left := r.readNumber()
	if left == noTimeout {
		return never
	}
	return now + time.Duration(left)
}

func (r *keyReader) readRequest(now time.Duration) request {
	var read request
	read.generator = generatorID(r.readByte())
	read.stage = stage(r.readByte())
	read.answer.kind = actionKind(r.readByte())
	read.answer.port = portID(r.readByte())
	read.until = r.readTimeout(now)
	return read
}

// readQueue overwrites a queue of a class that has the given sizes of frame.
func (r *keyReader) readQueue(queue *queueState, sizes []sizeID) {
	queue.credit = shaping.Credit(r.readNumber())
	length := r.readNumber()
	queue.frames = queue.frames[:0]
	for range length {
		if len(sizes) > 1 {
			queue.frames = append(queue.frames, sizeID(r.readByte()))
		} else {
			queue.frames = append(queue.frames, sizes[0])
		}
	}
}
