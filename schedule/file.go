package schedule

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

func planFormat() store.Format { return store.Format{Kind: "plan", Version: 1} }

// The digest is taken over this form. A field added later must be omitempty, or stored priors would lose their plans.
type planFile struct {
	Format       string          `json:"format,omitempty"`
	Name         string          `json:"name"`
	Preamble     topo.Bytes      `json:"preamble_bytes"`
	Gap          topo.Bytes      `json:"gap_bytes"`
	Margin       time.Duration   `json:"margin_ns"`
	Grid         time.Duration   `json:"grid_ns"`
	NoWrap       bool            `json:"no_wrap"`
	Nodes        []nodeRecord    `json:"nodes"`
	Links        []linkRecord    `json:"links"`
	Flows        []flowRecord    `json:"flows"`
	Ports        []portRecord    `json:"ports"`
	Traffic      []trafficRecord `json:"traffic,omitempty"`
	SyncPriority *topo.Queue     `json:"sync_priority,omitempty"`
}

type nodeRecord struct {
	Name    string       `json:"name"`
	Switch  bool         `json:"switch"`
	Profile topo.Profile `json:"profile,omitempty"`
	MAC     string       `json:"mac,omitempty"`
	Clock   *clockRecord `json:"clock,omitempty"`
}

type endsRecord struct {
	From string `json:"from"`
	To   string `json:"to"`
}

type linkRecord struct {
	endsRecord
	Rate           topo.Rate     `json:"rate_bps"`
	Propagation    time.Duration `json:"propagation_ns"`
	Processing     time.Duration `json:"processing_ns"`
	CutThrough     topo.Bytes    `json:"cut_through_bytes,omitempty"`
	MaxGateEntries int           `json:"max_gate_entries,omitempty"`
	Interface      string        `json:"interface,omitempty"`
}

type flowRecord struct {
	Name      string         `json:"name"`
	Talker    string         `json:"talker"`
	Listeners []string       `json:"listeners"`
	Size      topo.Bytes     `json:"size_bytes"`
	Period    time.Duration  `json:"period_ns"`
	Deadline  time.Duration  `json:"deadline_ns"`
	Queue     topo.Queue     `json:"queue"`
	Route     []endsRecord   `json:"route,omitempty"`
	Release   *releaseRecord `json:"release,omitempty"`
	Hops      []hopRecord    `json:"hops"`
}

type releaseRecord struct {
	Earliest time.Duration `json:"earliest_ns"`
	Latest   time.Duration `json:"latest_ns"`
}

type hopRecord struct {
	endsRecord
	Start    time.Duration   `json:"start_ns"`
	Queue    *topo.Queue     `json:"queue,omitempty"` // only where it is not the flow's
	Skews    []time.Duration `json:"skews_ns,omitempty"`
	Reserved *windowRecord   `json:"reserved,omitempty"`
}

type windowRecord struct {
	Opens time.Duration `json:"opens_ns"`
	Shuts time.Duration `json:"shuts_ns"`
}

type portRecord struct {
	endsRecord
	Entries  []entryRecord   `json:"entries"`
	Settings *settingsRecord `json:"settings,omitempty"`
}

type entryRecord struct {
	Gates    topo.Gates    `json:"gates"`
	Duration time.Duration `json:"duration_ns"`
}

// Save writes the plan as JSON, whole or not at all.
func (p *Plan) Save(path string) error {
	if err := p.Validate(); err != nil {
		return err
	}
	file := p.file()
	file.Format = planFormat().String()
	return store.WriteJSON(path, file)
}

// Digest identifies a well-formed plan by its content, however its file is laid out and whatever its name.
func (p *Plan) Digest() string {
	file := p.file()
	file.Name = ""
	content, _ := json.Marshal(file) // strings and integers cannot fail
	return fmt.Sprintf("sha256:%x", sha256.Sum256(content))
}

func (p *Plan) file() planFile {
	net := p.Network
	name := func(id topo.NodeID) string { return net.Nodes[id].Name }
	ends := func(id topo.LinkID) endsRecord { return endsRecord{name(net.Links[id].From), name(net.Links[id].To)} }
	file := planFile{
		Name: net.Name, Preamble: net.Preamble, Gap: net.Gap, Margin: net.Margin, Grid: net.Grid, NoWrap: net.NoWrap, SyncPriority: net.SyncPriority,
		Nodes: make([]nodeRecord, len(net.Nodes)), Links: make([]linkRecord, len(net.Links)),
		Flows: make([]flowRecord, len(net.Flows)), Ports: make([]portRecord, len(net.Links)),
	}
	for id, node := range net.Nodes {
		file.Nodes[id] = nodeRecord{node.Name, node.Switch, node.Profile, node.MAC, nil}
		if node.Clock != (topo.Clock{}) {
			file.Nodes[id].Clock = new(clockRecord(node.Clock))
		}
	}
	pinned := func(route topo.Route) (records []endsRecord) {
		for _, link := range route {
			records = append(records, ends(link))
		}
		return records
	}
	for _, t := range net.Traffic {
		file.Traffic = append(file.Traffic, trafficRecord{t.Name, name(t.Talker), name(t.Listener), t.Size, t.Priority, pinned(t.Route), t.Pattern, t.Start, t.Period, t.Burst})
	}
	for id, link := range net.Links {
		port := portRecord{ends(topo.LinkID(id)), make([]entryRecord, len(p.Gates[id])), settingsOf(link.Port)}
		for i, entry := range p.Gates[id] {
			port.Entries[i] = entryRecord(entry)
		}
		file.Links[id], file.Ports[id] = linkRecord{port.endsRecord, link.Rate, link.Propagation, link.Processing, link.CutThrough, link.MaxGateEntries, link.Interface}, port
	}
	for id, flow := range net.Flows {
		record := &file.Flows[id]
		*record = flowRecord{
			Name: flow.Name, Talker: name(flow.Talker), Size: flow.Size, Period: flow.Period, Deadline: flow.Deadline, Queue: flow.Queue,
			Route: pinned(flow.Route), Release: (*releaseRecord)(flow.Release), Hops: make([]hopRecord, len(p.Hops[id])),
		}
		for _, listener := range flow.Listeners {
			record.Listeners = append(record.Listeners, name(listener))
		}
		for i, hop := range p.Hops[id] {
			record.Hops[i] = hopRecord{endsRecord: ends(hop.Link), Start: hop.Start, Skews: hop.Skews, Reserved: (*windowRecord)(hop.Reserved)}
			if hop.Queue != flow.Queue {
				record.Hops[i].Queue = &p.Hops[id][i].Queue
			}
		}
	}
	return file
}

// Load reads a plan that [Plan.Save] wrote. The plan is well formed, but has not been checked.
func Load(path string) (*Plan, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	var content planFile
	if err := planFormat().Decode(file, &content); err != nil {
		return nil, err
	}
	plan, err := content.plan()
	if err == nil {
		err = plan.Validate()
	}
	if err != nil {
		return nil, file.Errorf(0, "%w", err)
	}
	return plan, nil
}

func (f planFile) plan() (*Plan, error) {
	net := &topo.Network{Name: f.Name, Preamble: f.Preamble, Gap: f.Gap, Margin: f.Margin, Grid: f.Grid, NoWrap: f.NoWrap, SyncPriority: f.SyncPriority}
	for _, node := range f.Nodes {
		net.AddNode(topo.Node{Name: node.Name, Switch: node.Switch, Profile: node.Profile, MAC: node.MAC, Clock: topo.Clock(*cmp.Or(node.Clock, &clockRecord{}))})
	}
	index := net.Index()
	for i, link := range f.Links {
		from, to, err := index.Ends(link.From, link.To)
		if err != nil {
			return nil, fmt.Errorf("links[%d]: %w", i, err)
		}
		net.Links = append(net.Links, topo.Link{
			From: from, To: to, Rate: link.Rate, Propagation: link.Propagation, Processing: link.Processing,
			CutThrough: link.CutThrough, MaxGateEntries: link.MaxGateEntries, Interface: link.Interface,
		})
	}
	plan := &Plan{Network: net, Gates: make([]topo.GateList, len(net.Links))}
	index = net.Index()
	for i, record := range f.Flows {
		if err := record.addTo(plan, index); err != nil {
			return nil, fmt.Errorf("flows[%d] (%q): %w", i, record.Name, err)
		}
	}
	for i, record := range f.Traffic {
		traffic, err := record.traffic(index)
		net.Traffic = append(net.Traffic, traffic)
		if err != nil {
			return nil, fmt.Errorf("traffic[%d] (%q): %w", i, record.Name, err)
		}
	}
	listed := make([]bool, len(net.Links))
	for i, port := range f.Ports {
		link, err := index.Link(port.From, port.To)
		if err != nil {
			return nil, fmt.Errorf("ports[%d]: %w", i, err)
		}
		if listed[link] {
			return nil, fmt.Errorf("ports[%d]: port %s has two lists", i, net.PortName(link))
		}
		listed[link], net.Links[link].Port = true, port.Settings.port()
		for _, entry := range port.Entries {
			plan.Gates[link] = append(plan.Gates[link], topo.GateEntry(entry))
		}
	}
	if link := slices.Index(listed, false); link >= 0 && net.Validate() == nil {
		return nil, fmt.Errorf("ports: port %s is missing; one without gates has \"entries\": []", net.PortName(topo.LinkID(link)))
	}
	return plan, nil
}

func (r flowRecord) addTo(plan *Plan, index *topo.Index) (err error) {
	flow := topo.Flow{Name: r.Name, Listeners: make([]topo.NodeID, len(r.Listeners)), Size: r.Size, Period: r.Period, Deadline: r.Deadline, Queue: r.Queue}
	if flow.Talker, err = index.Node(r.Talker); err != nil {
		return fmt.Errorf("talker: %w", err)
	}
	for i, name := range r.Listeners {
		if flow.Listeners[i], err = index.Node(name); err != nil {
			return fmt.Errorf("listeners[%d]: %w", i, err)
		}
	}
	if flow.Route, err = routeFrom(r.Route, index); err != nil {
		return err
	}
	flow.Release = (*topo.Release)(r.Release)
	hops := make([]Hop, len(r.Hops))
	for i, hop := range r.Hops {
		if hop.Queue == nil {
			hop.Queue = &r.Queue
		}
		hops[i] = Hop{Start: hop.Start, Queue: *hop.Queue, Skews: hop.Skews, Reserved: (*Window)(hop.Reserved)}
		if hops[i].Link, err = index.Link(hop.From, hop.To); err != nil {
			return fmt.Errorf("hops[%d]: %w", i, err)
		}
	}
	plan.Network.Flows, plan.Hops = append(plan.Network.Flows, flow), append(plan.Hops, hops)
	return nil
}
