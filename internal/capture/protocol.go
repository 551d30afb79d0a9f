package capture

import (
	"fmt"
	"slices"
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

// Protocol is an EtherType that has a name.
type Protocol struct {
	Name string
	Type EtherType
}

// Protocols returns those that are known by name. Of two names for one type, the first is printed.
func Protocols() []Protocol {
	return []Protocol{
		{"ptp", PTP}, {"gptp", PTP}, {"lldp", LLDP}, {"profinet", PROFINET}, {"ipv4", IPv4}, {"ipv6", IPv6}, {"arp", 0x0806}, {"llc", LLC},
		{"ethercat", 0x88a4}, {"powerlink", 0x88ab}, {"sercos", 0x88cd}, {"goose", 0x88b8}, {"sv", 0x88ba}, {"avtp", 0x22f0}, {"msrp", 0x22ea},
		{"mvrp", 0x88f5}, {"mrp", 0x88e3}, {"opcua", 0xb62c}, {"macsec", 0x88e5}, {"frer", 0xf1c1},
	}
}

// String writes the number in hex, or "llc".
func (t EtherType) String() string {
	if t == LLC {
		return "llc"
	}
	return fmt.Sprintf("0x%04x", uint16(t))
}

func (t EtherType) isTag() bool { return t == 0x8100 || t == 0x88a8 || t == 0x9100 }

// Protocol names what the frames carry, such as "ptp Sync" or "profinet 0x8000".
func (h Header) Protocol() string {
	name, known := h.Type.String(), Protocols()
	if at := slices.IndexFunc(known, func(p Protocol) bool { return p.Type == h.Type }); at >= 0 {
		name = known[at].Name
	}
	switch {
	case h.Message == 0:
		return name
	case h.Type == PROFINET:
		return fmt.Sprintf("%s 0x%04x", name, h.Message-1)
	}
	message := [16]string{"Sync", "Delay_Req", "Pdelay_Req", "Pdelay_Resp", 8: "Follow_Up", "Delay_Resp", "Pdelay_Resp_Follow_Up", "Announce", "Signaling", "Management"}[h.Message-1]
	if message == "" {
		message = fmt.Sprint("message ", h.Message-1)
	}
	if h.Type != PTP {
		message += " over " + name
	}
	return "ptp " + message
}
