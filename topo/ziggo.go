package topo

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/ziggojson"
)

// parseZIGGO takes what the files leave out from the defaults, and keeps gate edges to ZIGGO's tick.
// The flows may be those of a schedule.
func parseZIGGO(flows, network text.File) (*Network, error) {
	var config ziggojson.Config
	if err := store.Unmarshal(network, &config); err != nil {
		return nil, err
	}
	net, names := Ethernet(stem(flows.Name)), config.Names()
	net.Margin, net.Grid = 0, ziggojson.Tick
	for i, node := range config.Nodes {
		if node.Type != "switch" && node.Type != "device" {
			return nil, network.Errorf(0, "nodes[%d]: %w", i, text.Unknown("type", node.Type, []string{"switch", "device"}))
		}
		net.AddNode(Node{Name: names.Of(node.ID), Switch: node.Type == "switch", MAC: node.MAC})
	}
	index := net.Index()
	for i, link := range config.Links {
		from, to, err := index.Ends(names.Of(link.From), names.Of(link.To))
		if err != nil {
			return nil, network.Errorf(0, "links[%d]: %w", i, err)
		}
		if from != to {
			added := Link{From: from, To: to, Rate: defaultRate, Processing: defaultProcessing}
			if link.FromPort != "" {
				added.Interface = "eth" + string(link.FromPort)
			}
			net.Links = append(net.Links, added)
		}
	}
	records, err := ziggoFlows(flows)
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		talker, listener, err := index.Ends(names.Of(record.From), names.Of(record.To))
		if err != nil {
			return nil, flows.Errorf(0, "flow %q: %w", record.FlowID, err)
		}
		net.Flows = append(net.Flows, Flow{
			Name: record.String(), Talker: talker, Listeners: []NodeID{listener}, Size: defaultSize,
			Period: record.Period.Duration(), Deadline: record.Deadline.Duration(), Queue: DefaultQueue,
		})
	}
	return validated(net, flows, network, nil)
}

// ziggoFlows finds the flows of a schedule as ZIGGO's devices do, by the ends of their windows. A schedule states no
// deadline, so that is the period.
func ziggoFlows(file text.File) (flows []ziggojson.Flow, err error) {
	if !ziggojson.IsSchedule(file) {
		err = store.Unmarshal(file, &flows)
		return flows, err
	}
	var entries []ziggojson.Entry
	if err := store.Unmarshal(file, &entries); err != nil {
		return nil, err
	}
	type ends struct{ from, to []store.Name }
	byFlow := map[ziggojson.FlowID]*ends{}
	for _, entry := range entries {
		for i := 0; entry.Type == "link" && i < len(entry.Windows); i++ {
			window := entry.Windows[i]
			if byFlow[window.FlowID] == nil {
				byFlow[window.FlowID], flows = &ends{}, append(flows, ziggojson.Flow{FlowID: window.FlowID, Period: window.Period, Deadline: window.Period})
			}
			e := byFlow[window.FlowID]
			e.from, e.to = append(e.from, entry.From), append(e.to, entry.To)
		}
	}
	byNumber := func(a, b store.Name) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) }
	slices.SortStableFunc(flows, func(a, b ziggojson.Flow) int { return cmp.Or(byNumber(a.Job, b.Job), byNumber(a.Flow, b.Flow)) })
	for i, flow := range flows {
		e := byFlow[flow.FlowID]
		talkers, listeners := without(e.from, e.to), without(e.to, e.from)
		if len(talkers) != 1 || len(listeners) != 1 {
			return nil, file.Errorf(0, "flow %q: its windows make no single path: they begin at %v and end at %v", flow.FlowID, talkers, listeners)
		}
		flows[i].From, flows[i].To = talkers[0], listeners[0]
	}
	return flows, nil
}

func without(names, others []store.Name) []store.Name {
	sorted := slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(names), func(name store.Name) bool {
		_, found := slices.BinarySearch(sorted, name)
		return found
	})
}
