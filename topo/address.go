package topo

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// MAC is an Ethernet address. The zero MAC stands for none.
type MAC [6]byte

// ParseMAC reads an address as tools write it: "91:e0:f0:00:fe:01", "91-E0-F0-00-FE-01", "91e0.f000.fe01" or
// "91e0f000fe01". It refuses the address of all zeros, which no frame is sent to.
func ParseMAC(written string) (MAC, error) {
	var address MAC
	digits, _ := hex.DecodeString(strings.Join(macGroups(written), ""))
	if len(digits) != len(address) {
		return MAC{}, fmt.Errorf("%.40q is no MAC address such as 91:e0:f0:00:fe:01", written)
	}
	address = MAC(digits)
	if address.IsZero() {
		return MAC{}, fmt.Errorf("no frame is sent to %v", address)
	}
	return address, nil
}

// macGroups splits an address into equal groups that have twelve characters in all, or returns nil.
func macGroups(written string) []string {
	const digits = 2 * len(MAC{})
	for _, separator := range []string{":", "-", "."} {
		groups := strings.Split(written, separator)
		isUneven := slices.ContainsFunc(groups, func(group string) bool { return len(group)*len(groups) != digits })
		if !isUneven {
			return groups
		}
	}
	return nil
}

// String writes six pairs of hex digits, such as "91:e0:f0:00:fe:01".
func (m MAC) String() string {
	return fmt.Sprintf("%02x:%02x:%02x:%02x:%02x:%02x", m[0], m[1], m[2], m[3], m[4], m[5])
}

// IsZero reports whether the address stands for none.
func (m MAC) IsZero() bool { return m == MAC{} }

// IsGroup reports whether the address is a multicast or the broadcast address.
func (m MAC) IsGroup() bool { return m[0]&1 != 0 }

// VLAN is the id in a frame's VLAN tag (VID), from 0 to 4094. A tag with 0 carries only a priority.
type VLAN uint16

// maxVLAN is the highest id, since 4095 is reserved (IEEE 802.1Q, Table 9-2).
const maxVLAN VLAN = 4094

func checkVLAN(id int64) *flaw { return within("vlan", id, 0, int64(maxVLAN)) }

// checkAddress checks what a flow says of its frames' headers.
func checkAddress(flow Flow) *flaw {
	if flow.VLAN == nil {
		return nil
	}
	return checkVLAN(int64(*flow.VLAN))
}

// findLikeAddresses returns a flaw, for a warning, if flows state a destination and yet have the same header. It
// returns nil if none do.
func (n *Network) findLikeAddresses() *flaw {
	type header struct {
		destination MAC
		talker      NodeID
		vlan        VLAN
		priority    Queue
	}
	const unstated = maxVLAN + 1

	found := &flaw{part: flowPart}
	earlier := map[header]string{}
	var pairs []string
	for id, flow := range n.Flows {
		if flow.Destination.IsZero() {
			continue
		}
		key := header{destination: flow.Destination, talker: flow.Talker, vlan: unstated, priority: flow.Queue}
		if flow.VLAN != nil {
			key.vlan = *flow.VLAN
		}
		like, isLike := earlier[key]
		if !isLike {
			earlier[key] = flow.Name
			continue
		}
		if pairs == nil {
			found.index = id
		}
		pairs = append(pairs, fmt.Sprintf("%q and %q", flow.Name, like))
	}
	if pairs == nil {
		return nil
	}
	const maxListed = 10
	found.err = fmt.Errorf("flows with the same talker, destination, VLAN and priority, "+
		"which a capture cannot tell apart by their headers: %s", text.Some(pairs, maxListed))
	return found
}
