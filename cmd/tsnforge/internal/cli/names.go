package cli

import (
	"fmt"

	"github.com/tsnforge/tsnforge/topo"
)

// portNames is a port as JSON has it.
type portNames struct {
	Node    string `json:"node,omitempty"`
	Towards string `json:"towards,omitempty"`
}

func namesOfPort(net *topo.Network, port topo.LinkID) portNames {
	if port == topo.NoLink {
		return portNames{}
	}
	link := net.Links[port]
	return portNames{Node: net.Nodes[link.From].Name, Towards: net.Towards(port)}
}

// portNamed reads node:towards. A node's name may hold a colon too, so each one is tried.
func portNamed(index *topo.Index, name string) (topo.LinkID, error) {
	failure := fmt.Errorf("write %q as node:towards", name)
	for at, r := range name {
		if r != ':' {
			continue
		}
		link, err := index.Link(name[:at], name[at+1:])
		if err == nil {
			return link, nil
		}
		failure = err
	}
	return topo.NoLink, failure
}

func flowNames(net *topo.Network, flows []topo.FlowID) []string {
	names := make([]string, len(flows))
	for i, id := range flows {
		names[i] = net.Flows[id].Stated().Name
	}
	return names
}

func nodeNames(net *topo.Network, nodes []topo.NodeID) []string {
	names := make([]string, len(nodes))
	for i, id := range nodes {
		names[i] = net.Nodes[id].Name
	}
	return names
}
