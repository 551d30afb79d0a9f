package tap

import (
	"hash/fnv"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// The frames of a message follow each other so closely that a late one is on time for the next. So the frames of a flow
// with parts are known again from tap to tap by their content. Where a message is first seen, it is numbered in order.

// A fingerprint stands for a frame of a flow with parts. A fitted clock may be whole cycles off, so a frame is known again
// only among the captures that share one.
type fingerprint struct {
	// payload is a hash of its beginning, and clock is as [postcard.Tap.FittedClock].
	payload uint64
	clock   int
}

// A capturedFrame is a sighting of a stated flow, with what helps to number it.
type capturedFrame struct {
	postcard.Sighting
	content fingerprint
}

func fingerprintOf(payload []byte, clock int) fingerprint {
	const hashedBytes = 42 // all that the shortest frame has, and so within any useful snap length
	hash := fnv.New64a()
	_, _ = hash.Write(payload[:min(len(payload), hashedBytes)]) // a hash takes all
	return fingerprint{payload: hash.Sum64(), clock: clock}
}

// A messageMemory is the latest frames of one flow, by their content.
type messageMemory struct {
	byContent map[fingerprint]*knownFrame
	// order has the keys of byContent, the oldest first.
	order []fingerprint
	// hasGuessed says that a frame was told neither by its content nor by its time.
	hasGuessed bool
}

type knownFrame struct {
	seq postcard.Seq
	// firstEnd is where it was first seen, and isAmbiguous says that the same content has come there again.
	firstEnd    end
	isAmbiguous bool
}

// rememberedFrames bounds a messageMemory. It is more than the queues of a route hold.
const rememberedFrames = 4096

// byContent returns the number of a frame of a flow with parts. Its passage is nil off the route.
func (n *numberer) byContent(p *passage, seen *capturedFrame) postcard.Seq {
	memory := &n.memories[seen.Flow]
	here := end{link: seen.Link, side: seen.Side}
	known := memory.byContent[seen.content]
	if known != nil && (known.firstEnd == here || n.isLongPast(p, seen.Side, known.seq)) {
		known.isAmbiguous = true // the flow repeats its content, or a frame was duplicated before any tap
	}

	switch {
	case known != nil && !known.isAmbiguous:
		return known.seq
	case p == nil:
		return n.offRoute(&seen.Sighting)
	}
	var seq postcard.Seq
	if n.stated[seen.Flow].FramesPerPeriod() > 1 {
		seq = n.nextInOrder(p, &seen.Sighting)
	} else {
		seq = n.onRoute(p, &seen.Sighting)
	}
	if known == nil {
		memory.add(seen.content, &knownFrame{seq: seq, firstEnd: here})
	}
	isOffTime := (seen.At - p.planned(int64(seq), seen.Side)).Abs() > n.tolerances[seen.Link][seen.Side]
	if isOffTime && (known != nil || n.hasSeveralClocks) {
		memory.hasGuessed = true
	}
	return seq
}

// guessedFlows returns the first part of each flow of which some frame's number is only a guess.
func (n *numberer) guessedFlows() (flows []topo.FlowID) {
	for id := range n.memories {
		if n.memories[id].hasGuessed {
			flows = append(flows, n.stated[id].First)
		}
	}
	return flows
}

// isLongPast reports whether so many later frames have passed an end that a frame can no longer be coming to it.
func (n *numberer) isLongPast(p *passage, side postcard.Side, seq postcard.Seq) bool {
	if p == nil {
		return false
	}
	own := n.histories[p.index][side]
	return len(own) == recentFrames && own[0].seq > seq
}

func (m *messageMemory) add(content fingerprint, frame *knownFrame) {
	if m.byContent == nil {
		m.byContent = map[fingerprint]*knownFrame{}
	}
	if len(m.order) == rememberedFrames {
		delete(m.byContent, m.order[0])
		m.order = m.order[1:]
	}
	m.byContent[content] = frame
	m.order = append(m.order, content)
}

// nextInOrder numbers a frame that its content does not tell. It follows the last frame at its end, unless it is off the
// plan as that one and on time as another.
func (n *numberer) nextInOrder(p *passage, seen *postcard.Sighting) postcard.Seq {
	flow := n.stated[seen.Flow]
	frames := int64(flow.FramesPerPeriod())
	tolerance := min(n.tolerances[seen.Link][seen.Side]+n.leadOf(p), flow.Period/4)
	isOnTimeAs := func(seq int64) bool {
		isOfSize := flow.MinSize != 0 || flow.FrameSize(int(seq%frames)) == seen.Size
		return isOfSize && (seen.At-p.planned(seq, seen.Side)).Abs() <= tolerance
	}
	last := numbered{seq: -1, at: -topo.MaxTime}
	if own := n.histories[p.index][seen.Side]; len(own) > 0 {
		last = own[len(own)-1]
	}
	next := int64(last.seq) + 1
	first := firstOfMessageAt(p, seen, frames, flow.Period)
	due, _ := p.nearest(seen.At, seen.Side)

	followsPause := seen.At-last.at > p.period
	switch {
	case followsPause && isOnTimeAs(first):
		return postcard.Seq(first)
	case isOnTimeAs(next):
		return postcard.Seq(next)
	case due > next && isOnTimeAs(due):
		return postcard.Seq(due)
	case seen.At-last.at < flow.Period:
		return postcard.Seq(next)
	}
	return postcard.Seq(max(first, next))
}

// firstOfMessageAt returns the first frame of the message that should have begun last when a frame was seen, or is just
// about to.
func firstOfMessageAt(p *passage, seen *postcard.Sighting, frames int64, period time.Duration) int64 {
	due, _ := p.nearest(seen.At, seen.Side)
	first := max(due, 0) / frames * frames
	if p.planned(first+frames, seen.Side)-seen.At < period/4 { // frames are late more often than early
		return first + frames
	}
	return first
}
