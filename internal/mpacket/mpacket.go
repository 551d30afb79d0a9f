// Package mpacket is the wire format of frame preemption (IEEE 802.3br), and of the LLDP frame that announces it.
package mpacket

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"time"
)

// SMD is the delimiter that says what an mPacket carries.
type SMD byte

// The delimiters of packets that are never cut.
const (
	Express SMD = 0xd5
	Verify  SMD = 0x07
	Respond SMD = 0x19
)

// Every packet has at least so many bytes of data, and then a CRC.
const (
	LeastData = 60
	CRCBytes  = 4
)

// A port waits for a response so long by default, and so often.
const (
	VerifyTime     = 10 * time.Millisecond
	VerifyAttempts = 3
)

// counts are the codes of the numbers 0 to 3, both of a frame's first fragment and of frag_count.
const counts, continuations = "\xe6\x4c\x7f\xb3", "\x61\x52\x9e\x2a"

// partialMask turns an FCS into an mCRC.
const partialMask = 0xffff

// The Additional Ethernet Capabilities are an organizational TLV that begins with the OUI of 802.3 and the subtype 7.
const organizational, capabilityTLV = 127, "\x00\x12\x0f\x07"

// Fragment is a piece of a preemptable frame.
type Fragment struct {
	// Frame counts the port's preemptable frames, and Number the fragments of this one, both from 0.
	Frame, Number int
	// From and To are its place among the frame's bytes, of which the FCS is none.
	From, To int
}

// Append appends the fragment of a frame, from its preamble to its CRC. That covers all of the frame so far. In the
// last fragment it is the FCS, and in the others the mCRC.
func (f Fragment) Append(packet, frame []byte) []byte {
	if f.Number == 0 {
		packet = append(packet, "\x55\x55\x55\x55\x55\x55\x55"+counts[f.Frame%4:][:1]...)
	} else {
		packet = append(append(packet, "\x55\x55\x55\x55\x55\x55"...), continuations[f.Frame%4], counts[(f.Number-1)%4])
	}
	return appendCRC(append(packet, frame[f.From:f.To]...), frame[:f.To], f.To < len(frame))
}

// AppendWhole appends a packet that is never cut. The data of Verify and Respond is LeastData zeros.
func AppendWhole(packet []byte, smd SMD, data []byte) []byte {
	packet = append(append(packet, "\x55\x55\x55\x55\x55\x55\x55"...), byte(smd))
	return appendCRC(append(packet, data...), data, smd != Express)
}

func appendCRC(packet, covered []byte, partial bool) []byte {
	crc := crc32.ChecksumIEEE(covered)
	if partial {
		crc ^= partialMask
	}
	return binary.LittleEndian.AppendUint32(packet, crc)
}

// Capability is what a port says of itself in LLDP's Additional Ethernet Capabilities.
type Capability struct {
	Supported, Enabled, Active bool
	// AddFragSize is by how many times 64 bytes it wants fragments to be longer than the least.
	AddFragSize int
}

// LLDP returns the frame, without its FCS, in which a port announces its capability. The zero Capability gets no TLV.
func (c Capability) LLDP(source [6]byte, port string) []byte {
	const chassisID, portID, timeToLive, byMAC, byName, longestName = 1, 2, 3, 4, 5, 255
	bits := byte(c.AddFragSize << 3)
	for i, set := range []bool{c.Supported, c.Enabled, c.Active} {
		if set {
			bits |= 1 << i
		}
	}
	tlv := func(kind uint16, value ...byte) []byte {
		return append(binary.BigEndian.AppendUint16(nil, kind<<9|uint16(len(value))), value...)
	}
	frame := slices.Concat([]byte{0x01, 0x80, 0xc2, 0, 0, 0x0e}, source[:], []byte{0x88, 0xcc},
		tlv(chassisID, append([]byte{byMAC}, source[:]...)...), tlv(portID, append([]byte{byName}, port[:min(len(port), longestName)]...)...),
		tlv(timeToLive, 0, 120))
	if c != (Capability{}) {
		frame = append(frame, tlv(organizational, append([]byte(capabilityTLV), 0, bits)...)...)
	}
	frame = append(frame, tlv(0)...)
	return append(frame, make([]byte, max(LeastData-len(frame), 0))...)
}
