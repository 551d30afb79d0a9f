package omnet

import (
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// What both frameworks put around a payload, whatever the plan's network has.
const (
	// Headers is the two addresses, the VLAN tag, the EtherType and the FCS.
	Headers  topo.Bytes = 12 + 4 + 2 + 4
	Preamble topo.Bytes = 8
	Gap      topo.Bytes = 12
)

// PatternLength returns after how many frames a hop's times repeat. Skews that are all zero do not count.
func PatternLength(hop schedule.Hop) int64 {
	for _, skew := range hop.Skews {
		if skew != 0 {
			return int64(len(hop.Skews))
		}
	}
	return 1
}

// PCP returns the priority that leads to a queue. Both frameworks follow the default traffic class table of
// IEEE 802.1Q 8.6.6, in which priority 1 ranks below priority 0.
func PCP(queue topo.Queue) int {
	switch queue {
	case 0:
		return 1
	case 1:
		return 0
	}
	return int(queue)
}
