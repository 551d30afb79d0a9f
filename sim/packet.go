package sim

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/topo"
)

// Packet is what a port has put on its link.
type Packet struct {
	Port topo.LinkID
	// At is the packet's first bit out, by the simulation's own time. It is negative for the packets that bring up a
	// link which preempts, since that happens before the base time.
	At time.Duration
	// Bytes is an mPacket, from its preamble to its CRC, on a link with a MAC Merge sublayer ([Model.Merges]).
	// Elsewhere it is a frame without its FCS. It is valid only during the call that received it.
	Bytes []byte
}

// The header of a simulated frame.
const (
	vlanEtherType         = 0x8100
	experimentalEtherType = 0x88b5 // reserved for local experiments
	defaultVLAN           = 1
	priorityShift         = 13   // the priority is the top three bits of a tag's control field
	localGroupAddress     = 0x03 // the first byte of a multicast address that is locally administered
)

type macAddress = [6]byte

// addressesOf returns the address of each node.
func addressesOf(net *topo.Network) []macAddress {
	addresses := make([]macAddress, len(net.Nodes))
	for id, written := range net.MACs() {
		digits := strings.ReplaceAll(written, ":", "")
		_, _ = hex.Decode(addresses[id][:], []byte(digits)) // a valid network has valid addresses
	}
	return addresses
}

// destinationOf returns the address that a stream's flow states, or else that of its only listener, or else a group
// address that ends in its number.
func (m *Model) destinationOf(stream Stream, flow *topo.Flow) macAddress {
	if !flow.Destination.IsZero() {
		return flow.Destination
	}
	if len(flow.Listeners) == 1 {
		return m.addresses()[flow.Listeners[0]]
	}
	group := macAddress{localGroupAddress}
	binary.BigEndian.PutUint32(group[2:], uint32(stream))
	return group
}

// frameBytes returns a frame without its FCS, in a buffer that the next call overwrites. The frame is tagged with its
// priority. Its payload is its stream, its number and zeros, cut short if the frame is too small for them. Both
// numbers are those of the stated flow, so nothing in a frame tells its part.
func (s *Simulator) frameBytes(f frame) []byte {
	h := &s.model.hops[f.hop]
	flow := s.model.flowOf(h.stream)
	stream := s.model.statedStreams[h.stream]
	destination := s.model.destinationOf(stream, &flow)
	source := s.model.addresses()[flow.Talker]
	vlan := topo.VLAN(defaultVLAN)
	if flow.VLAN != nil {
		vlan = *flow.VLAN
	}

	data := s.frameBuffer[:0]
	data = append(data, destination[:]...)
	data = append(data, source[:]...)
	data = binary.BigEndian.AppendUint16(data, vlanEtherType)
	data = binary.BigEndian.AppendUint16(data, uint16(flow.Queue)<<priorityShift|uint16(vlan))
	data = binary.BigEndian.AppendUint16(data, experimentalEtherType)
	data = binary.BigEndian.AppendUint32(data, uint32(stream))
	data = binary.BigEndian.AppendUint64(data, uint64(flow.StatedFrame(int64(f.seq))))

	size := max(int(s.lengthOf(h, f.seq).size)-mpacket.CRCBytes, 0)
	s.frameBuffer = slices.Grow(data, size)
	if size > len(data) {
		clear(s.frameBuffer[len(data):size])
	}
	return s.frameBuffer[:size]
}

// captureWhole gives the Capture callback a frame that starts now and is not preemptable. A MAC Merge sublayer sends
// it as an express mPacket.
func (s *Simulator) captureWhole(p *port, f frame) {
	data := s.frameBytes(f)
	if p.merge != nil {
		s.packetBuffer = mpacket.AppendWhole(s.packetBuffer[:0], mpacket.Express, data)
		data = s.packetBuffer
	}
	s.options.Capture(Packet{Port: p.id, At: s.now, Bytes: data})
}

// captureFragment gives the Capture callback the fragment that has just ended. If a fault has damaged its start
// delimiter or its mCRC, one bit of that is flipped.
func (s *Simulator) captureFragment(p *port, damage Kind) {
	s.packetBuffer = p.merge.fragment.Append(s.packetBuffer[:0], s.frameBytes(p.merge.frame))
	switch damage {
	case BadSMD:
		s.packetBuffer[mpacket.SMDOffset] ^= 1
	case BadMCRC:
		s.packetBuffer[len(s.packetBuffer)-1] ^= 1
	}
	s.options.Capture(Packet{Port: p.id, At: p.merge.fragmentStart, Bytes: s.packetBuffer})
}
