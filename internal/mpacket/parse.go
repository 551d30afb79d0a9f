package mpacket

import (
	"encoding/binary"
	"hash/crc32"
	"strings"
)

// Kind is what an mPacket's delimiter says that it is.
type Kind uint8

// The kinds.
const (
	Unknown Kind = iota
	// Whole is an express frame.
	Whole
	Verification
	Response
	// First begins a preemptable frame, and may hold all of it.
	First
	Continuation
)

// NoCount stands for a frag_count that is none of the four codes.
const NoCount = -1

// Packet is a received mPacket.
type Packet struct {
	Kind Kind
	SMD  SMD
	// Frame is the number in the delimiter of a fragment, and Count the frag_count of a continuation, both from 0 to 3.
	Frame, Count int
	// Body is the data and the CRC.
	Body []byte
}

// Parse reads an mPacket from its preamble on, of which a receiver may have lost some bytes.
func Parse(packet []byte) Packet {
	const preamble, longest = 0x55, 7
	at := 0
	for at < min(longest, len(packet)) && packet[at] == preamble {
		at++
	}
	if at == len(packet) {
		return Packet{SMD: preamble}
	}
	p := Packet{SMD: SMD(packet[at]), Body: packet[at+1:]}
	switch first, later := strings.IndexByte(counts, packet[at]), strings.IndexByte(continuations, packet[at]); {
	case p.SMD == Express:
		p.Kind = Whole
	case p.SMD == Verify:
		p.Kind = Verification
	case p.SMD == Respond:
		p.Kind = Response
	case first >= 0:
		p.Kind, p.Frame = First, first
	case later >= 0 && len(p.Body) > 0:
		p.Kind, p.Frame, p.Count, p.Body = Continuation, later, strings.IndexByte(counts, p.Body[0]), p.Body[1:]
	}
	return p
}

// Ending is what the CRC of an mPacket turns out to be.
type Ending uint8

// The endings.
const (
	BadCRC Ending = iota
	// FCS ends a frame, and MCRC any other packet.
	FCS
	MCRC
)

// Check returns the packet's ending, given the sum of its frame's earlier fragments or 0, and the sum for the next one.
func (p Packet) Check(before uint32) (Ending, uint32) {
	data := len(p.Body) - CRCBytes
	if data < 0 {
		return BadCRC, before
	}
	sum := crc32.Update(before, crc32.IEEETable, p.Body[:data])
	switch binary.LittleEndian.Uint32(p.Body[data:]) ^ sum {
	case 0:
		return FCS, sum
	case partialMask:
		return MCRC, sum
	}
	return BadCRC, sum
}

// ReadCapability finds the Additional Ethernet Capabilities in the payload of an LLDP frame. If it has none, complete
// says whether all of its TLVs were there to be read.
func ReadCapability(tlvs []byte) (c Capability, found, complete bool) {
	for len(tlvs) >= 2 {
		head := binary.BigEndian.Uint16(tlvs)
		kind, end := head>>9, 2+int(head&0x1ff)
		if kind == 0 || end > len(tlvs) {
			return c, false, kind == 0
		}
		if value := tlvs[2:end]; kind == organizational && len(value) >= len(capabilityTLV)+2 && string(value[:len(capabilityTLV)]) == capabilityTLV {
			bits := value[len(capabilityTLV)+1]
			return Capability{bits&1 != 0, bits&2 != 0, bits&4 != 0, int(bits >> 3 & 3)}, true, true
		}
		tlvs = tlvs[end:]
	}
	return c, false, false
}

// IsFarewell reports whether the payload of an LLDP frame has a time to live of 0. Such a frame carries no other TLVs.
func IsFarewell(tlvs []byte) bool {
	for range 2 { // the chassis and the port come first
		if len(tlvs) >= 2 {
			tlvs = tlvs[min(2+int(binary.BigEndian.Uint16(tlvs)&0x1ff), len(tlvs)):]
		}
	}
	return strings.HasPrefix(string(tlvs), "\x06\x02\x00\x00")
}
