package sim

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/topo"
)

// Packet is what a port has put on its link.
type Packet struct {
	Port topo.LinkID
	// At is its first bit out, by true time. Links that preempt come up before the base time.
	At time.Duration
	// Bytes is an mPacket, from its preamble to its CRC, on a link that [Model.Merges]. Elsewhere it is a frame
	// without its FCS. It is valid only during the call that received it.
	Bytes []byte
}

// bytesOf returns a frame without its FCS: tagged with its priority, of the EtherType for local experiments, and with
// its stream and its number as the payload. One of under 22 bytes is cut short.
func (s *Simulator) bytesOf(f frame) []byte {
	const tagged, vlan, experimental, multicast = 0x8100, 1, 0x88b5, 0x03
	m, h := s.model, &s.model.hops[f.hop]
	flow, order := m.stream(h.stream), binary.BigEndian
	to := m.addresses()[flow.Listeners[0]]
	if len(flow.Listeners) > 1 {
		to = [6]byte{multicast}
		order.PutUint32(to[2:], uint32(h.stream))
	}
	frame := append(append(s.frameBytes[:0], to[:]...), m.addresses()[flow.Talker][:]...)
	frame = order.AppendUint16(order.AppendUint16(order.AppendUint16(frame, tagged), uint16(flow.Queue)<<13|vlan), experimental)
	frame = order.AppendUint64(order.AppendUint32(frame, uint32(h.stream)), uint64(f.seq))
	size := max(int(h.size)-mpacket.CRCBytes, 0)
	s.frameBytes = slices.Grow(frame, size)
	clear(s.frameBytes[len(frame):max(size, len(frame))])
	return s.frameBytes[:size]
}

func (s *Simulator) captureWhole(p *port, f frame) {
	packet := s.bytesOf(f)
	if p.merge != nil {
		s.packetBytes = mpacket.AppendWhole(s.packetBytes[:0], mpacket.Express, packet)
		packet = s.packetBytes
	}
	s.options.Capture(Packet{p.id, s.now, packet})
}

func (s *Simulator) captureFragment(p *port, damage Kind) {
	const delimiter = 7
	s.packetBytes = p.merge.fragment.Append(s.packetBytes[:0], s.bytesOf(p.merge.frame))
	switch damage {
	case BadSMD:
		s.packetBytes[delimiter] ^= 1
	case BadMCRC:
		s.packetBytes[len(s.packetBytes)-1] ^= 1
	}
	s.options.Capture(Packet{p.id, p.merge.began, s.packetBytes})
}
