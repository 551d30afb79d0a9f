package capture

import "encoding/binary"

// Direction says whether a packet came in at the capturing interface, or went out of it.
type Direction uint8

// The directions. Their values are those of the two lowest bits of pcapng's epb_flags.
const (
	Unstated Direction = 0
	Inbound  Direction = 1
	Outbound Direction = 2

	bothDirections = Inbound | Outbound
)

func directionOfFlags(flags uint32) Direction {
	direction := Direction(flags) & bothDirections
	if direction == bothDirections { // the format gives this value no meaning
		return Unstated
	}
	return direction
}

// cookedDirection reads the packet type of Linux's cooked headers. The types below "outgoing" are all received ones.
func cookedDirection(link LinkType, data []byte) Direction {
	const (
		cooked2PacketTypeAt = 10
		outgoing            = 4 // PACKET_OUTGOING
	)
	var packetType uint16
	switch {
	case link == Cooked && len(data) >= cookedHeaderBytes:
		packetType = binary.BigEndian.Uint16(data)
	case link == Cooked2 && len(data) >= cooked2HeaderBytes:
		packetType = uint16(data[cooked2PacketTypeAt])
	default:
		return Unstated
	}
	switch {
	case packetType < outgoing:
		return Inbound
	case packetType == outgoing:
		return Outbound
	}
	return Unstated
}
