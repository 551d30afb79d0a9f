package schedule

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A planFile and its records are a plan as JSON has it: nodes by their names, and links by the names of their ends. A
// topo.Index turns these into ids. Traffic is background traffic, which is not scheduled.

// plan turns the stored form back into a plan. It resolves the names, and leaves all ranges to [Plan.Validate].
func (f planFile) plan() (*Plan, error) {
	net, err := f.nodesAndLinks()
	if err != nil {
		return nil, err
	}
	index := net.Index()

	hops := make([][][]Hop, len(f.Flows)) // by flow and part
	for i, record := range f.Flows {
		flow, err := record.flow(index)
		if err == nil {
			hops[i], err = record.hopsOfParts(index)
		}
		if err == nil {
			err = record.Hold.applyTo(hops[i], net, flow.Talker)
		}
		if err != nil {
			return nil, fmt.Errorf("flows[%d] (%q): %w", i, record.Name, err)
		}
		record.applyTo(&flow)
		net.Flows = append(net.Flows, flow)
	}
	for _, record := range f.Chains {
		net.Chains = append(net.Chains, topo.Chain(record))
	}
	for i, record := range f.Traffic {
		traffic, err := record.traffic(index)
		if err != nil {
			return nil, fmt.Errorf("traffic[%d] (%q): %w", i, record.Name, err)
		}
		net.Traffic = append(net.Traffic, traffic)
	}
	if err := f.checkLaterFrames(net); err != nil {
		return nil, err
	}

	plan := assemble(net, hops)
	plan.Gates = make([]topo.GateList, len(net.Links))
	if err := f.setFiltersAndRecovery(plan, index); err != nil {
		return nil, err
	}
	if err := f.setPorts(plan, index); err != nil {
		return nil, err
	}
	return plan, nil
}

// nodesAndLinks returns the network with its settings, but without flows or traffic.
func (f planFile) nodesAndLinks() (*topo.Network, error) {
	net := &topo.Network{
		Name:         f.Name,
		Preamble:     f.Preamble,
		Gap:          f.Gap,
		Margin:       f.Margin,
		Grid:         f.Grid,
		NoWrap:       f.NoWrap,
		SyncPriority: f.SyncPriority,
	}
	for _, record := range f.Nodes {
		node := topo.Node{Name: record.Name, Switch: record.Switch, Profile: record.Profile, MAC: record.MAC}
		if record.Clock != nil {
			node.Clock = topo.Clock(*record.Clock)
		}
		net.AddNode(node)
	}

	index := net.Index()
	for i, record := range f.Links {
		from, to, err := index.Ends(record.From, record.To)
		if err != nil {
			return nil, fmt.Errorf("links[%d]: %w", i, err)
		}
		net.Links = append(net.Links, topo.Link{
			From:           from,
			To:             to,
			Rate:           record.Rate,
			Propagation:    record.Propagation,
			Processing:     record.Processing,
			CutThrough:     record.CutThrough,
			MaxGateEntries: record.MaxGateEntries,
			Interface:      record.Interface,
			Cable:          record.Cable,
		})
	}
	return net, nil
}

// setPorts gives each port its gate list and its settings. Each must be listed exactly once.
func (f planFile) setPorts(plan *Plan, index *topo.Index) error {
	net := plan.Network
	listed := make([]bool, len(net.Links))
	for i, record := range f.Ports {
		link, err := record.link(index)
		if err != nil {
			return fmt.Errorf("ports[%d]: %w", i, err)
		}
		if listed[link] {
			return fmt.Errorf("ports[%d]: port %s has two lists", i, net.PortName(link))
		}
		listed[link] = true
		net.Links[link].Port = record.Settings.port()
		for _, entry := range record.Entries {
			plan.Gates[link] = append(plan.Gates[link], topo.GateEntry(entry))
		}
	}

	// A flaw of the network, such as a link that is given twice, is the likelier cause, and is reported in its place.
	missing := slices.Index(listed, false)
	if missing >= 0 && net.Validate() == nil {
		return fmt.Errorf("ports: port %s is missing; one without gates has \"entries\": []",
			net.PortName(topo.LinkID(missing)))
	}
	return nil
}

// port returns the settings of a port, or nil if the file has none for it.
func (r *settingsRecord) port() *topo.Port {
	if r == nil {
		return nil
	}
	port := &topo.Port{
		QueueFrames: r.QueueFrames,
		QueueBytes:  r.QueueBytes,
		IdleSlopes:  r.IdleSlopes,
		MaxSDU:      r.MaxSDU,
		Preemptable: r.Preemptable,
		MinFragment: r.MinFragment,
		Unverified:  r.Unverified,
		Hold:        r.Hold,
		Legacy:      r.Legacy,
	}
	for _, queue := range r.Priorities {
		if queue < 0 || queue > topo.Queues {
			queue = topo.Queues // still out of range when it is narrowed to a byte
		}
		port.Priorities = append(port.Priorities, topo.Queue(queue))
	}
	return port
}

func hopsFromRecords(records []hopRecord, flowQueue topo.Queue, index *topo.Index) ([]Hop, error) {
	hops := make([]Hop, len(records))
	for i, record := range records {
		link, err := record.link(index)
		if err != nil {
			return nil, fmt.Errorf("hops[%d]: %w", i, err)
		}
		hops[i] = Hop{
			Link:     link,
			Start:    record.Start,
			Queue:    flowQueue,
			Skews:    record.Skews,
			Reserved: (*Window)(record.Reserved),
		}
		if record.Queue != nil {
			hops[i].Queue = *record.Queue
		}
	}
	return hops, nil
}

func (r flowRecord) flow(index *topo.Index) (topo.Flow, error) {
	talker, err := index.Node(r.Talker)
	if err != nil {
		return topo.Flow{}, fmt.Errorf("talker: %w", err)
	}
	listeners := make([]topo.NodeID, len(r.Listeners))
	for i, name := range r.Listeners {
		listeners[i], err = index.Node(name)
		if err != nil {
			return topo.Flow{}, fmt.Errorf("listeners[%d]: %w", i, err)
		}
	}
	route, err := routeFromRecords(r.Route, index)
	if err != nil {
		return topo.Flow{}, err
	}
	var destination topo.MAC
	if r.Destination != "" {
		if destination, err = topo.ParseMAC(r.Destination); err != nil {
			return topo.Flow{}, fmt.Errorf("destination: %w", err)
		}
	}
	return topo.Flow{
		Name:        r.Name,
		Talker:      talker,
		Listeners:   listeners,
		Size:        r.Size,
		Period:      r.Period,
		Deadline:    r.Deadline,
		Queue:       r.Queue,
		Route:       route,
		Release:     (*topo.Release)(r.Release),
		Destination: destination,
		VLAN:        r.VLAN,
	}, nil
}

func (r trafficRecord) traffic(index *topo.Index) (topo.Traffic, error) {
	talker, listener, err := index.Ends(r.Talker, r.Listener)
	if err != nil {
		return topo.Traffic{}, err
	}
	route, err := routeFromRecords(r.Route, index)
	if err != nil {
		return topo.Traffic{}, err
	}
	return topo.Traffic{
		Name:     r.Name,
		Talker:   talker,
		Listener: listener,
		Size:     r.Size,
		Priority: r.Priority,
		Route:    route,
		Pattern:  r.Pattern,
		Start:    r.Start,
		Period:   r.Period,
		Burst:    r.Burst,
	}, nil
}

func (r endsRecord) link(index *topo.Index) (topo.LinkID, error) {
	if r.Cable == 0 {
		return index.Link(r.From, r.To)
	}
	return index.Link(r.From, fmt.Sprintf("%s#%d", r.To, r.Cable))
}

func routeFromRecords(records []endsRecord, index *topo.Index) (topo.Route, error) {
	var route topo.Route
	for i, ends := range records {
		link, err := ends.link(index)
		if err != nil {
			return nil, fmt.Errorf("route[%d]: %w", i, err)
		}
		route = append(route, link)
	}
	return route, nil
}
