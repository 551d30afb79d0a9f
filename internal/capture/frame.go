package capture

import (
	"encoding/binary"
	"fmt"

	"github.com/tsnforge/tsnforge/internal/mpacket"
)

// Address is a MAC address.
type Address [6]byte

// String writes six pairs of hex digits.
func (a Address) String() string {
	return fmt.Sprintf("%02x:%02x:%02x:%02x:%02x:%02x", a[0], a[1], a[2], a[3], a[4], a[5])
}

// Header is what tells one stream of frames from another. It has no padding, which keeps it quick as the key of a map.
type Header struct {
	// To is zero in Linux's cooked captures.
	To, From Address
	// Outer is the EtherType after the addresses, and Type that after all tags. A length in its place reads as [LLC].
	Outer, Type EtherType
	// Tag is the control field of the outermost VLAN tag.
	Tag uint16
	// Message is PROFINET's frame id or PTP's type of message, plus one. It is 0 for all else.
	Message uint16
}

// Tagged reports whether the frames have a VLAN tag.
func (h Header) Tagged() bool { return h.Outer.isTag() }

// Priority returns that of the outermost tag, or 0 without one.
func (h Header) Priority() int { return int(h.Tag >> 13) }

// VLAN returns the id in the outermost tag, or 0 without one.
func (h Header) VLAN() int { return int(h.Tag & 0xfff) }

// IsPTP reports whether the frames carry PTP, be it in UDP.
func (h Header) IsPTP() bool { return h.Type == PTP || h.Message != 0 && h.Type != PROFINET }

// Frame is the start of an Ethernet frame.
type Frame struct {
	Header
	// Payload is what the packet has of it.
	Payload []byte
	// Size runs from the destination address to the FCS, or to the end of the first fragment.
	Size int
}

// IsEthernet reports whether the link's packets hold frames.
func (l LinkType) IsEthernet() bool {
	return l == Ethernet || l == Cooked || l == Cooked2 || l == MPackets
}

// Frame reads the frame that begins in the packet. It is false if none does, or too little of it was kept.
func (p *Packet) Frame() (f Frame, ok bool) {
	const addresses, header, cookedHeader, cooked2Header, shortest = 12, 14, 16, 20, mpacket.LeastData + mpacket.CRCBytes
	data, size, link := p.Data, p.Length-p.Interface.fcs+mpacket.CRCBytes, p.Interface.Link
	if link == MPackets {
		packet := mpacket.Parse(data)
		if packet.Kind != mpacket.Whole && packet.Kind != mpacket.First {
			return f, false
		}
		data, size, link = packet.Body, p.Length-(len(data)-len(packet.Body)), Ethernet
	}
	switch {
	case link == Ethernet && len(data) >= header:
		f.To, f.From, f.Outer, f.Payload = Address(data), Address(data[6:]), typeAt(data[addresses:]), data[header:]
	case link == Cooked && len(data) >= cookedHeader:
		f.From, f.Outer, f.Payload, size = Address(data[6:]), typeAt(data[14:]), data[cookedHeader:], size-cookedHeader+header
	case link == Cooked2 && len(data) >= cooked2Header:
		f.From, f.Outer, f.Payload, size = Address(data[12:]), typeAt(data), data[cooked2Header:], size-cooked2Header+header
	default:
		return f, false
	}
	f.Size, f.Type = max(size, shortest), f.Outer
	if f.Tagged() && len(f.Payload) >= 2 {
		const dropEligible = 1 << 12
		f.Tag = binary.BigEndian.Uint16(f.Payload) &^ dropEligible
	}
	for f.Type.isTag() && len(f.Payload) >= 4 {
		f.Type, f.Payload = typeAt(f.Payload[2:]), f.Payload[4:]
	}
	f.Message = messageOf(f.Type, f.Payload)
	return f, true
}

func typeAt(data []byte) EtherType {
	const least = 0x600
	if kind := EtherType(binary.BigEndian.Uint16(data)); kind >= least {
		return kind
	}
	return LLC
}

func messageOf(kind EtherType, payload []byte) uint16 {
	const udp, ipv4Header, ipv6Header, udpHeader, eventPort, generalPort = 17, 20, 40, 8, 319, 320
	var datagram []byte
	switch {
	case kind == PROFINET && len(payload) >= 2:
		return binary.BigEndian.Uint16(payload) + 1
	case kind == PTP && len(payload) > 0:
		return uint16(payload[0]&0xf) + 1
	case kind == IPv4 && len(payload) > ipv4Header && payload[9] == udp && binary.BigEndian.Uint16(payload[6:])&0x1fff == 0: // no later fragment
		datagram = payload[min(4*int(payload[0]&0xf), len(payload)):]
	case kind == IPv6 && len(payload) > ipv6Header && payload[6] == udp:
		datagram = payload[ipv6Header:]
	}
	if len(datagram) > udpHeader {
		if port := binary.BigEndian.Uint16(datagram[2:]); port == eventPort || port == generalPort {
			return messageOf(PTP, datagram[udpHeader:])
		}
	}
	return 0
}
