package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A plan splits a flow of several frames into parts (see [topo.Part]), and each part is a stream of its own. Faults and
// the bytes of frames go by the stated flow. A hop is one link on the route of one stream.

// statedStreamsOf returns, by stream, the number that it would have if no flow were split.
func statedStreamsOf(net *topo.Network) []Stream {
	streams := make([]Stream, len(net.Flows)+len(net.Traffic))
	stated := Stream(-1)
	for id := range streams {
		if id >= len(net.Flows) || !net.Flows[id].IsLaterPart() {
			stated++
		}
		streams[id] = stated
	}
	return streams
}

func (m *Model) isPart(stream Stream) bool {
	return int(stream) < len(m.net.Flows) && m.net.Flows[stream].Part != nil
}

// victimsOf returns the hops by which a fault's flow leaves its port: one for each part.
func (m *Model) victimsOf(f Fault) []hopID {
	whole := m.net.WholeOf(f.Flow)
	var victims []hopID
	for _, id := range m.flowHopsAt[f.Port] {
		if whole.Includes(topo.FlowID(m.hops[id].stream)) {
			victims = append(victims, id)
		}
	}
	return victims
}

// babblingStart returns when a talker sends a frame on a first hop, if it begins a message after each interval in place
// of each period.
func (m *Model) babblingStart(h *hop, seq postcard.Seq, interval time.Duration) time.Duration {
	flow := &m.net.Flows[h.stream]
	whole := flow.Stated()
	message := flow.StatedFrame(int64(seq)) / int64(whole.FramesPerPeriod())
	_, periods := whole.Repeat()
	inFirstPeriod := h.start - m.net.PeriodStart(whole, int(message%int64(periods)))
	return inFirstPeriod + time.Duration(message)*interval
}
