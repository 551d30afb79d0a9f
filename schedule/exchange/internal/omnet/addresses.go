package omnet

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// Switches are given their routes by multicast address, so each flow needs one that no other has.

// GroupAddress returns the destination address of a flow's frames.
func (m *Model) GroupAddress(flow topo.FlowID) string {
	return strings.ToUpper(m.groupAddresses[flow].String())
}

// groupAddressesOf returns an address for each flow: its own if that will do, and otherwise one that is made up.
func groupAddressesOf(flows []topo.Flow) []topo.MAC {
	const localGroup = 0x03 // the first byte of a multicast address that is locally administered

	users := map[topo.MAC]int{}
	for _, flow := range flows {
		users[flow.Destination]++
	}

	addresses := make([]topo.MAC, len(flows))
	for id, flow := range flows {
		if isRoutable(flow.Destination) && users[flow.Destination] == 1 {
			addresses[id] = flow.Destination
			continue
		}
		address := topo.MAC{localGroup}
		for number := id; ; number += len(flows) { // so no two flows try the same number
			binary.BigEndian.PutUint32(address[2:], uint32(number))
			if users[address] == 0 {
				break
			}
		}
		addresses[id] = address
	}
	return addresses
}

// isRoutable reports whether a switch forwards frames to an address by a multicast entry. It floods broadcasts, and
// keeps those to the reserved addresses of IEEE 802.1Q 8.6.3 for itself.
func isRoutable(address topo.MAC) bool {
	broadcast := topo.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	isReserved := [5]byte(address[:]) == [5]byte{0x01, 0x80, 0xc2, 0, 0}
	return address.IsGroup() && address != broadcast && !isReserved
}

// WarnOfAddresses warns if frames will not have the destination or the VLAN that their flow states.
func (m *Model) WarnOfAddresses(warnings *formatkit.Warnings) {
	flows := m.Network.Flows
	for id, flow := range flows {
		if !flow.Destination.IsZero() && flow.Destination != m.groupAddresses[id] {
			warnings.Warn("each flow needs a multicast address of its own to take its route, "+
				"so flows such as %q are sent to %v and not to %v",
				flow.Stated().Name, m.groupAddresses[id], flow.Destination)
			break
		}
	}
	statesVLAN := func(flow topo.Flow) bool { return flow.VLAN != nil }
	if at := slices.IndexFunc(flows, statesVLAN); at >= 0 {
		warnings.Warn("the VLANs of flows such as %q are not exported, and all frames are in one", flows[at].Stated().Name)
	}
}
