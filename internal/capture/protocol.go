package capture

import (
	"encoding/binary"
	"fmt"
)

// EtherType names the protocol of a frame.
type EtherType uint16

// The protocols that are told apart by more than their number.
const (
	// LLC stands for all frames that have a length in place of a type.
	LLC      EtherType = 0
	IPv4     EtherType = 0x0800
	IPv6     EtherType = 0x86dd
	PROFINET EtherType = 0x8892
	LLDP     EtherType = 0x88cc
	PTP      EtherType = 0x88f7
)

// The EtherTypes of VLAN tags.
const (
	customerTag      EtherType = 0x8100
	serviceTag       EtherType = 0x88a8
	legacyServiceTag EtherType = 0x9100
)

// redundancyTag is the EtherType of the R-TAG of IEEE 802.1CB.
const redundancyTag EtherType = 0xf1c1

// minEtherType is the least value of the Length/Type field that is a type.
const minEtherType = 0x600

// String writes the number in hex, or "llc".
func (t EtherType) String() string {
	if t == LLC {
		return "llc"
	}
	return fmt.Sprintf("0x%04x", uint16(t))
}

func (t EtherType) isTag() bool { return t == customerTag || t == serviceTag || t == legacyServiceTag }

// name returns the protocol's name, or its number if it has none.
func (t EtherType) name() string {
	for _, known := range Protocols() {
		if known.Type == t {
			return known.Name
		}
	}
	return t.String()
}

// Protocol is an EtherType that has a name.
type Protocol struct {
	Name string
	Type EtherType
}

// Protocols returns the protocols that are known by name. Of two names for one type, the first is printed.
func Protocols() []Protocol {
	return []Protocol{
		{Name: "ptp", Type: PTP},
		{Name: "gptp", Type: PTP},
		{Name: "lldp", Type: LLDP},
		{Name: "profinet", Type: PROFINET},
		{Name: "ipv4", Type: IPv4},
		{Name: "ipv6", Type: IPv6},
		{Name: "arp", Type: 0x0806},
		{Name: "llc", Type: LLC},
		{Name: "ethercat", Type: 0x88a4},
		{Name: "powerlink", Type: 0x88ab},
		{Name: "sercos", Type: 0x88cd},
		{Name: "goose", Type: 0x88b8},
		{Name: "sv", Type: 0x88ba},
		{Name: "avtp", Type: 0x22f0},
		{Name: "msrp", Type: 0x22ea},
		{Name: "mvrp", Type: 0x88f5},
		{Name: "mrp", Type: 0x88e3},
		{Name: "opcua", Type: 0xb62c},
		{Name: "macsec", Type: 0x88e5},
		{Name: "frer", Type: redundancyTag},
	}
}

// Protocol names what the frames carry, such as "ptp Sync" or "profinet 0x8000".
func (h Header) Protocol() string {
	if h.Message == noMessage {
		return h.Type.name()
	}

	number := h.Message - firstMessage
	switch h.Type {
	case PROFINET:
		return fmt.Sprintf("%s 0x%04x", h.Type.name(), number)
	case PTP:
		return "ptp " + ptpMessageName(number)
	}
	return "ptp " + ptpMessageName(number) + " over " + h.Type.name()
}

// ptpMessageName returns the name that IEEE 1588 gives to a messageType, which has four bits.
func ptpMessageName(messageType uint16) string {
	names := [16]string{
		0:  "Sync",
		1:  "Delay_Req",
		2:  "Pdelay_Req",
		3:  "Pdelay_Resp",
		8:  "Follow_Up",
		9:  "Delay_Resp",
		10: "Pdelay_Resp_Follow_Up",
		11: "Announce",
		12: "Signaling",
		13: "Management",
	}
	if names[messageType] == "" {
		return fmt.Sprint("message ", messageType)
	}
	return names[messageType]
}

// [Header.Message] holds a message's number plus firstMessage, so that its zero value means none.
const noMessage, firstMessage = 0, 1

// messageOf returns the [Header.Message] of a frame's payload.
func messageOf(kind EtherType, payload []byte) uint16 {
	const frameIDBytes = 2
	switch {
	case kind == PROFINET && len(payload) >= frameIDBytes:
		return firstMessage + binary.BigEndian.Uint16(payload)
	case kind == PTP:
		return ptpMessage(payload)
	case kind == IPv4:
		return ptpMessage(ptpInUDP(udpInIPv4(payload)))
	case kind == IPv6:
		return ptpMessage(ptpInUDP(udpInIPv6(payload)))
	}
	return noMessage
}

// ptpMessage returns the [Header.Message] of a PTP message, whose type is the low half of its first byte.
func ptpMessage(message []byte) uint16 {
	if len(message) == 0 {
		return noMessage
	}
	return firstMessage + uint16(message[0]&0xf)
}

// udpProtocol is the number of UDP in IP headers.
const udpProtocol = 17

// Where an IP header names the protocol that follows it.
const ipv4ProtocolAt, ipv6NextHeaderAt = 9, 6

// mayHidePTP reports whether the start of an IP packet is too short to tell whether it carries PTP in UDP.
func mayHidePTP(kind EtherType, packet []byte) bool {
	protocolAt, datagram := ipv4ProtocolAt, udpInIPv4(packet)
	if kind == IPv6 {
		protocolAt, datagram = ipv6NextHeaderAt, udpInIPv6(packet)
	}
	switch {
	case len(packet) <= protocolAt:
		return true
	case packet[protocolAt] != udpProtocol, kind == IPv4 && isLaterFragment(packet):
		return false
	case len(datagram) < udpDestinationAt+udpPortBytes:
		return true
	}
	return goesToPTP(datagram) && len(datagram) <= udpHeaderBytes
}

// isLaterFragment reports whether an IPv4 packet of eight bytes or more continues a datagram.
func isLaterFragment(packet []byte) bool {
	const fragmentAt, offsetMask = 6, 0x1fff
	return binary.BigEndian.Uint16(packet[fragmentAt:])&offsetMask != 0
}

// udpInIPv4 returns the UDP datagram that begins in an IPv4 packet, or nil.
func udpInIPv4(packet []byte) []byte {
	const minHeaderBytes = 20
	if len(packet) <= minHeaderBytes || packet[ipv4ProtocolAt] != udpProtocol || isLaterFragment(packet) {
		return nil
	}
	headerBytes := 4 * int(packet[0]&0xf) // the low half of the first byte counts words
	return packet[min(headerBytes, len(packet)):]
}

// udpInIPv6 returns the UDP datagram that follows the fixed header of an IPv6 packet, or nil.
func udpInIPv6(packet []byte) []byte {
	const headerBytes = 40
	if len(packet) <= headerBytes || packet[ipv6NextHeaderAt] != udpProtocol {
		return nil
	}
	return packet[headerBytes:]
}

// The layout of a UDP header.
const udpDestinationAt, udpPortBytes, udpHeaderBytes = 2, 2, 8

// ptpInUDP returns the payload of a UDP datagram that goes to one of PTP's two ports, or nil.
func ptpInUDP(datagram []byte) []byte {
	if len(datagram) <= udpHeaderBytes || !goesToPTP(datagram) {
		return nil
	}
	return datagram[udpHeaderBytes:]
}

func goesToPTP(datagram []byte) bool {
	const eventPort, generalPort = 319, 320
	port := binary.BigEndian.Uint16(datagram[udpDestinationAt:])
	return port == eventPort || port == generalPort
}
