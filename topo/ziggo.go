package topo

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

// ziggoTick is the unit of all times in ZIGGO's files.
const ziggoTick = 1 << 14 * time.Nanosecond

type ziggoNetwork struct {
	Nodes []struct {
		ID   jsonName `json:"id"`
		Type string   `json:"type"`
	} `json:"nodes"`
	Links []struct {
		From jsonName `json:"src"`
		To   jsonName `json:"dst"`
	} `json:"links"`
}

type ziggoFlow struct {
	Job      jsonName `json:"job_id"`
	Flow     jsonName `json:"flow_id"`
	From     jsonName `json:"src"`
	To       jsonName `json:"dst"`
	Period   int32    `json:"period"`
	Deadline int32    `json:"MD"`
}

// parseZIGGO takes what the files leave out from the defaults, and keeps gate edges to ZIGGO's tick.
func parseZIGGO(flows, network text.File) (*Network, error) {
	var graph ziggoNetwork
	var records []ziggoFlow
	if err := store.Unmarshal(network, &graph); err != nil {
		return nil, err
	}
	if err := store.Unmarshal(flows, &records); err != nil {
		return nil, err
	}
	net := Ethernet(stem(flows.Name))
	net.Margin, net.Grid = 0, ziggoTick
	for i, node := range graph.Nodes {
		if node.Type != "switch" && node.Type != "device" {
			return nil, network.Errorf(0, "nodes[%d]: %w", i, text.Unknown("type", node.Type, []string{"switch", "device"}))
		}
		net.AddNode(Node{Name: string(node.ID), Switch: node.Type == "switch"})
	}
	index := net.Index()
	for i, link := range graph.Links {
		from, to, err := index.Ends(string(link.From), string(link.To))
		if err != nil {
			return nil, network.Errorf(0, "links[%d]: %w", i, err)
		}
		if from != to { // a link to itself stands for the node's processor
			net.Links = append(net.Links, Link{From: from, To: to, Rate: defaultRate, Processing: defaultProcessing})
		}
	}
	for i, record := range records {
		talker, listener, err := index.Ends(string(record.From), string(record.To))
		if err != nil {
			return nil, flows.Errorf(0, "[%d]: %w", i, err)
		}
		net.Flows = append(net.Flows, Flow{
			Name: string(record.Job + "." + record.Flow), Talker: talker, Listeners: []NodeID{listener}, Size: defaultSize,
			Period: time.Duration(record.Period) * ziggoTick, Deadline: time.Duration(record.Deadline) * ziggoTick, Queue: DefaultQueue,
		})
	}
	return validated(net, flows, network, nil)
}
