package topo

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/device"
	"github.com/tsnforge/tsnforge/internal/text"
)

// Profile names a kind of device, whose limits the gate lists of a node must keep to. The zero Profile has none.
type Profile string

// Profiles returns every profile.
func Profiles() (profiles []Profile) {
	for _, name := range device.Names() {
		profiles = append(profiles, Profile(name))
	}
	return profiles
}

// SetProfile gives a node a profile, and coarsens the grid to a multiple of the device's tick.
func (n *Network) SetProfile(node NodeID, profile Profile) {
	n.Nodes[node].Profile = profile
	if tick := device.Named(string(profile)).Tick; tick > 0 && n.Grid >= 0 {
		n.Grid, _ = cyclic.LCM(max(n.Grid, 1), tick, MaxTime)
	}
}

// held returns how long after a frame's start the sender needs its gate to be open.
func (n *Network) held(link LinkID, size Bytes) time.Duration {
	held := n.Transmission(link, size)
	if name := n.Nodes[n.Links[link].From].Profile; name != "" {
		if profile := device.Named(string(name)); profile.Guard > 0 {
			held = max(held, n.Links[link].Rate.Time(Bytes(profile.Guarded(int64(size))))+profile.Slack)
		}
	}
	return held
}

// Interfaces returns the name of each link's sending port. Those that have none are eth0, eth1, … in each node, in
// the order of the links, passing over the names that the node has given.
func (n *Network) Interfaces() []string {
	names, given, next := make([]string, len(n.Links)), map[nodePort]bool{}, make([]int, len(n.Nodes))
	for _, link := range n.Links {
		given[nodePort{link.From, link.Interface}] = true
	}
	for id, link := range n.Links {
		names[id] = link.Interface
		for names[id] == "" {
			if name := fmt.Sprint("eth", next[link.From]); !given[nodePort{link.From, name}] {
				names[id] = name
			}
			next[link.From]++
		}
	}
	return names
}

type nodePort struct {
	node NodeID
	name string
}

func (n *Network) checkDevice(node Node) (field string, err error) {
	switch profile := device.Named(string(node.Profile)); {
	case profile.Name != string(node.Profile):
		return "profile", text.Unknown("profile", string(node.Profile), device.Names())
	case profile.Tick > 0 && (n.Grid == 0 || n.Grid%profile.Tick != 0):
		return "profile", fmt.Errorf("its profile needs a grid that is a multiple of %v", profile.Tick)
	case node.MAC != "" && !isMAC(node.MAC):
		return "mac", errors.New("mac must be six pairs of hex digits, such as 02:00:00:00:00:1f")
	}
	return "clock", node.Clock.Validate()
}

// MACs returns each node's address. One that has none gets a locally administered one that no other has.
func (n *Network) MACs() []string {
	addresses, taken, next := make([]string, len(n.Nodes)), map[string]bool{}, 0
	for _, node := range n.Nodes {
		taken[strings.ToUpper(node.MAC)] = true
	}
	for id, node := range n.Nodes {
		addresses[id] = node.MAC
		for addresses[id] == "" {
			next++
			if address := fmt.Sprintf("02:00:00:%02X:%02X:%02X", byte(next>>16), byte(next>>8), byte(next)); !taken[address] {
				addresses[id] = address
			}
		}
	}
	return addresses
}

func isMAC(address string) bool {
	pairs := strings.Split(address, ":")
	for _, pair := range pairs {
		if len(pair) != 2 || strings.Trim(pair, "0123456789abcdefABCDEF") != "" {
			return false
		}
	}
	return len(pairs) == 6
}
