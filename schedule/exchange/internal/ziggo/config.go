package ziggo

import (
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/ziggojson"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// numberName returns a number as an id in ZIGGO's files.
func numberName(number int) store.Name { return store.Name(strconv.Itoa(number)) }

// addNodes numbers the nodes and adds them to the configuration. If their names are not numbers, these go along.
func (w *writer) addNodes() {
	numbers, namesAreNumbers := formatkit.Numbers(formatkit.NodeNames(w.net))
	addresses := w.net.MACs()
	for id, node := range w.net.Nodes {
		record := ziggojson.Node{ID: numberName(numbers[id]), Type: ziggojson.TypeDevice, MAC: addresses[id]}
		if node.Switch {
			record.Type = ziggojson.TypeSwitch
		}
		if !namesAreNumbers {
			record.Name = node.Name
		}
		w.nodeIDs = append(w.nodeIDs, record.ID)
		w.config.Nodes = append(w.config.Nodes, record)
	}
}

// numberPorts numbers a node's ports as its interfaces are, if these are eth0, eth1 and so on, and else from 0.
// The port to the node's processor comes after these, and after the testbed's four.
func (w *writer) numberPorts() {
	interfaces := w.net.Interfaces()
	w.portNumbers = make([]store.Name, len(w.net.Links))
	for _, links := range formatkit.PortsOf(w.net) {
		suffixes := make([]string, len(links))
		for i, link := range links {
			suffixes[i] = strings.TrimPrefix(interfaces[link], "eth")
		}
		numbers, _ := formatkit.Numbers(suffixes)

		processorPort := testbedPorts
		for i, link := range links {
			w.portNumbers[link] = numberName(numbers[i])
			processorPort = max(processorPort, numbers[i]+1)
		}
		w.processorPorts = append(w.processorPorts, numberName(processorPort))
	}
}

// addLinks adds the network's links to the configuration, and then one from each node to its own processor.
func (w *writer) addLinks() {
	reverse := w.net.ReverseLinks()
	for id, link := range w.net.Links {
		receivingPort := numberName(0) // A one-way link ends at no port that sends.
		if back := reverse[id]; back != topo.NoLink {
			receivingPort = w.portNumbers[back]
		}
		w.config.Links = append(w.config.Links, ziggojson.Link{
			ID:       id,
			From:     w.nodeIDs[link.From],
			FromPort: w.portNumbers[id],
			To:       w.nodeIDs[link.To],
			ToPort:   receivingPort,
		})
	}

	for node, nodeID := range w.nodeIDs {
		w.config.Links = append(w.config.Links, ziggojson.Link{
			ID:       len(w.config.Links),
			From:     nodeID,
			FromPort: w.processorPorts[node],
			To:       nodeID,
			ToPort:   w.processorPorts[node],
		})
	}
}
