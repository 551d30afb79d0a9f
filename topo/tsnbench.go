package topo

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

type tsnbenchTopology struct {
	Directed *bool `json:"directed"`
	Nodes    []struct {
		ID         store.Name    `json:"id"`
		Switch     bool          `json:"is_switch"`
		Processing time.Duration `json:"processing_delay_ns"`
		Header     Bytes         `json:"fwd_header_b"`
		Queues     int           `json:"queues_per_port"`
	} `json:"nodes"`
	Links []struct {
		Source      store.Name    `json:"source"`
		Target      store.Name    `json:"target"`
		Mbps        float64       `json:"link_speed_mbps"`
		Propagation time.Duration `json:"propagation_delay_ns"`
	} `json:"links"`
}

type tsnbenchStream struct {
	Sources      []store.Name   `json:"sources"`
	Destinations []store.Name   `json:"destinations"`
	Period       time.Duration  `json:"cycle_time_ns"`
	Size         Bytes          `json:"frame_size_b"`
	Latency      time.Duration  `json:"max_latency_ns"`
	Deadline     *time.Duration `json:"deadline_ns"`
	Redundancy   int            `json:"redundancy"`
	Route        [][]store.Name `json:"route"` // source, target, and the key of the link
}

func parseTSNBench(streams, topology text.File) (*Network, error) {
	net := Ethernet(stem(streams.Name))
	net.Margin = 0
	queue, err := readTSNBenchTopology(net, topology)
	if err != nil {
		return nil, err
	}
	index := net.Index()
	var lines []int
	line, counted := 1, 0
	isNote := func(name string) bool { return strings.HasPrefix(name, "_") }
	if streams, err = store.Screen(streams); err != nil { // now, since offsets count in the screened text
		return nil, err
	}
	err = store.EachMember(streams, isNote, func(name string, stream tsnbenchStream, offset int) error {
		flow, err := stream.flow(index)
		flow.Name, flow.Queue = name, queue
		line, counted = line+strings.Count(streams.Text[counted:offset], "\n"), offset
		net.Flows, lines = append(net.Flows, flow), append(lines, line)
		return err
	})
	if err != nil {
		return nil, err
	}
	return validated(net, streams, topology, map[part][]int{flowPart: lines})
}

// readTSNBenchTopology returns the highest queue that every port has.
func readTSNBenchTopology(net *Network, file text.File) (Queue, error) {
	var graph tsnbenchTopology
	if err := store.Unmarshal(file, &graph); err != nil {
		return 0, err
	}
	queues := Queues
	for _, node := range graph.Nodes {
		net.AddNode(Node{Name: string(node.ID), Switch: node.Switch})
		if node.Queues > 0 {
			queues = min(queues, node.Queues)
		}
	}
	index := net.Index()
	for i, link := range graph.Links {
		from, to, err := index.Ends(string(link.Source), string(link.Target))
		if err != nil {
			return 0, file.Errorf(0, "links[%d]: %w", i, err)
		}
		directions := [][2]NodeID{{from, to}}
		if graph.Directed != nil && !*graph.Directed {
			directions = append(directions, [2]NodeID{to, from})
		}
		for _, ends := range directions {
			far := graph.Nodes[ends[1]]
			net.Links = append(net.Links, Link{
				From: ends[0], To: ends[1], Rate: Rate(min(max(link.Mbps, 0), 1e12)*float64(Mbps) + 0.5),
				Propagation: link.Propagation, Processing: far.Processing, CutThrough: far.Header,
			})
		}
	}
	return Queue(queues - 1), nil
}

func (s tsnbenchStream) flow(index *Index) (flow Flow, err error) {
	switch {
	case len(s.Sources) != 1:
		return flow, errors.New("sources must name one node")
	case s.Redundancy > 1:
		return flow, errors.New("redundancy above 1 is not supported")
	case s.Deadline != nil:
		return flow, errors.New("deadline_ns is not supported; only max_latency_ns is")
	case slices.ContainsFunc(s.Route, func(link []store.Name) bool { return len(link) < 2 }):
		return flow, errors.New("route must list links as [source, target, key]")
	}
	flow = Flow{Size: s.Size, Period: s.Period, Deadline: cmp.Or(s.Latency, s.Period), Listeners: make([]NodeID, len(s.Destinations))}
	flow.Talker, err = index.Node(string(s.Sources[0]))
	for i := 0; i < len(s.Destinations) && err == nil; i++ {
		flow.Listeners[i], err = index.Node(string(s.Destinations[i]))
	}
	for _, ends := range s.Route {
		link, linkErr := index.Link(string(ends[0]), string(ends[1]))
		if linkErr != nil {
			return flow, fmt.Errorf("route: %w", linkErr)
		}
		flow.Route = append(flow.Route, link)
	}
	return flow, err
}
