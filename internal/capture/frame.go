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

// IsLinkLocal reports whether no bridge forwards frames to the address (IEEE 802.1Q 8.6.3).
func (a Address) IsLinkLocal() bool {
	const count = 16
	return [5]byte(a[:]) == [5]byte{0x01, 0x80, 0xc2, 0, 0} && a[5] < count
}

// A VLAN tag is followed by the next EtherType. Its control field holds 3 bits of priority (PCP), the drop eligible
// indicator (DEI) and 12 bits of VLAN id (VID).
const (
	tagControlBytes = 2
	etherTypeBytes  = 2

	priorityShift   = 13
	dropEligibleBit = 1 << 12
	vlanMask        = 1<<12 - 1
)

// An R-TAG holds two reserved bytes and a sequence number, and is followed by the next EtherType (IEEE 802.1CB 7.8).
const (
	sequenceAt      = 2
	redundancyBytes = 4
)

// Header is what tells one stream of frames from another. It has no padding, which keeps it quick as the key of a map.
type Header struct {
	// To and From are the destination and the source. To is zero in Linux's cooked captures.
	To, From Address
	// Outer is the EtherType after the addresses, and Type that after all tags. A length in its place reads as [LLC].
	Outer, Type EtherType
	// Tag is the control field of the outermost VLAN tag, without its drop eligible indicator.
	Tag uint16
	// Message is PROFINET's frame id or PTP's type of message, plus one. It is 0 for all else.
	Message uint16
	// Redundancy is the EtherType of the R-TAG (IEEE 802.1CB) if the frames have one, and else 0.
	Redundancy EtherType
}

// Tagged reports whether the frames have a VLAN tag.
func (h Header) Tagged() bool { return h.Outer.isTag() }

// Priority returns the priority in the outermost tag, or 0 without one.
func (h Header) Priority() int { return int(h.Tag >> priorityShift) }

// VLAN returns the id in the outermost tag, or 0 without one.
func (h Header) VLAN() int { return int(h.Tag & vlanMask) }

// IsPTP reports whether the frames carry PTP, directly or in UDP.
func (h Header) IsPTP() bool {
	hasPTPMessage := h.Message != noMessage && h.Type != PROFINET
	return h.Type == PTP || hasPTPMessage
}

// Frame is the start of an Ethernet frame.
type Frame struct {
	Header
	// Payload is what the packet holds after the header and the tags.
	Payload []byte
	// Size runs from the destination address to the FCS, or to the end of the first fragment.
	Size int
	// Sequence is the number in the R-TAG, if the frame has one. Copies of a frame share it.
	Sequence uint16
	// CutShort says that the capture ends within the headers, so that the frame's protocol is not known in full.
	CutShort bool
}

// Datagram returns the UDP datagram that begins in the frame, as far as it was captured, or nil.
func (f *Frame) Datagram() []byte {
	switch f.Type {
	case IPv4:
		return udpInIPv4(f.Payload)
	case IPv6:
		return udpInIPv6(f.Payload)
	}
	return nil
}

// IsEthernet reports whether the link's packets hold frames.
func (l LinkType) IsEthernet() bool {
	return l == Ethernet || l == Cooked || l == Cooked2 || l == MPackets
}

// The layouts of the three link headers.
const (
	ethernetSourceAt    = 6
	ethernetTypeAt      = 12
	ethernetHeaderBytes = 14

	cookedSourceAt    = 6
	cookedTypeAt      = 14
	cookedHeaderBytes = 16

	cooked2TypeAt      = 0
	cooked2SourceAt    = 12
	cooked2HeaderBytes = 20
)

// minFrameBytes is the size of the shortest frame on the wire. A capture at the sender may lack the padding.
const minFrameBytes = mpacket.LeastData + mpacket.CRCBytes

// Frame reads the frame that begins in the packet. It reports false if none does, or too little of it was captured.
func (p *Packet) Frame() (frame Frame, ok bool) {
	data := p.Data
	link := p.Interface.Link
	size := p.Length - p.Interface.fcsBytes + mpacket.CRCBytes
	if link == MPackets {
		packet := mpacket.Parse(data)
		if packet.Kind != mpacket.Whole && packet.Kind != mpacket.First {
			return Frame{}, false
		}
		preambleBytes := len(data) - len(packet.Body)
		size = p.Length - preambleBytes
		data = packet.Body
		link = Ethernet
	}

	switch {
	case link == Ethernet && len(data) >= ethernetHeaderBytes:
		frame.To = Address(data)
		frame.From = Address(data[ethernetSourceAt:])
		frame.Outer = etherTypeAt(data[ethernetTypeAt:])
		frame.Payload = data[ethernetHeaderBytes:]
	case link == Cooked && len(data) >= cookedHeaderBytes:
		frame.From = Address(data[cookedSourceAt:])
		frame.Outer = etherTypeAt(data[cookedTypeAt:])
		frame.Payload = data[cookedHeaderBytes:]
		size += ethernetHeaderBytes - cookedHeaderBytes
	case link == Cooked2 && len(data) >= cooked2HeaderBytes:
		frame.From = Address(data[cooked2SourceAt:])
		frame.Outer = etherTypeAt(data[cooked2TypeAt:])
		frame.Payload = data[cooked2HeaderBytes:]
		size += ethernetHeaderBytes - cooked2HeaderBytes
	default:
		return Frame{}, false
	}

	frame.Size = max(size, minFrameBytes)
	frame.stripTags()
	frame.Message = messageOf(frame.Type, frame.Payload)
	frame.CutShort = frame.lacksProtocol()
	return frame, true
}

// stripTags takes all VLAN tags and R-TAGs off the payload, and sets the fields that come from them.
func (f *Frame) stripTags() {
	f.Type = f.Outer
	if f.Tagged() && len(f.Payload) >= tagControlBytes {
		f.Tag = binary.BigEndian.Uint16(f.Payload) &^ dropEligibleBit
	}
	for {
		var tagBytes int
		switch {
		case f.Type.isTag():
			tagBytes = tagControlBytes
		case f.Type == redundancyTag:
			tagBytes = redundancyBytes
			f.Redundancy = redundancyTag
		}
		if tagBytes == 0 || len(f.Payload) < tagBytes+etherTypeBytes {
			return
		}
		if f.Type == redundancyTag {
			f.Sequence = binary.BigEndian.Uint16(f.Payload[sequenceAt:])
		}
		f.Type = etherTypeAt(f.Payload[tagBytes:])
		f.Payload = f.Payload[tagBytes+etherTypeBytes:]
	}
}

// lacksProtocol reports whether the payload ends before the field that would name the frame's protocol or message.
func (f *Frame) lacksProtocol() bool {
	switch f.Type {
	case customerTag, serviceTag, legacyServiceTag, redundancyTag:
		return true
	case PROFINET:
		return f.Message == noMessage
	case IPv4, IPv6:
		return mayHidePTP(f.Type, f.Payload)
	}
	return false
}

// etherTypeAt decodes the Length/Type field in the first two bytes.
func etherTypeAt(data []byte) EtherType {
	field := EtherType(binary.BigEndian.Uint16(data))
	if field < minEtherType {
		return LLC
	}
	return field
}
