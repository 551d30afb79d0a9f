package topo

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/BurntSushi/toml"

	"github.com/tsnforge/tsnforge/internal/text"
)

type tomlReader struct {
	net      *Network
	index    *Index
	defaults tomlValue
	sources  map[part][]tomlValue // where each node, link and flow was written
}

func decodeTOML(file text.File) (content map[string]any, err error) {
	if err := screenTOML(file); err != nil {
		return nil, err
	}
	_, err = toml.Decode(file.Text, &content)
	if malformed := new(toml.ParseError); errors.As(err, malformed) {
		return nil, file.Errorf(malformed.Position.Line, "broken TOML: %s", malformed.Message)
	} else if err != nil {
		return nil, file.Errorf(0, "broken TOML: %w", err)
	}
	return content, nil
}

// parse reads the TOML file, and the rows of the sheets as if they followed its own links and flows.
func (o ownFiles) parse() (net *Network, err error) {
	root := tomlValue{doc: &tomlDocument{file: text.File{Name: cmp.Or(o.toml, o.flows, o.links).Name}}}
	if o.toml != nil {
		if root.content, err = decodeTOML(*o.toml); err != nil {
			return nil, err
		}
		root.doc.file = *o.toml
	} else if o.links == nil {
		return nil, o.flows.Errorf(0, "found no network to go with these flows; add a TOML file or a sheet of links")
	}
	root.allow("name", "margin", "grid", "no_wrap", "preamble", "gap", "defaults", "switches", "devices", "links", "flows", "traffic", "ports", "gates", "sync_priority")
	r := tomlReader{defaults: root.get("defaults"), sources: map[part][]tomlValue{settingsPart: {root}}}
	r.readSettings(root)
	var links, flows []tomlValue
	if o.links != nil {
		if links, err = linkRows(root.doc, *o.links); err != nil {
			return nil, err
		}
	}
	r.readNetwork(root, links)
	if o.flows != nil && root.doc.err == nil {
		if flows, err = flowRows(root.doc, *o.flows, r.index); err != nil {
			return nil, err
		}
	}
	for _, flow := range append(root.get("flows").items(), flows...) {
		r.addFlow(flow)
	}
	for _, traffic := range root.get("traffic").items() {
		r.addTraffic(traffic)
	}
	r.setAllPorts(root.get("ports").items())
	if root.doc.err == nil {
		if found := r.net.firstFlaw(); found != nil {
			item := r.sources[found.part][found.index]
			if found.field == "listeners" && item.get("listener").content != nil {
				found.field = "listener"
			}
			r.setting(item, found.field).fail(found.error)
		}
	}
	if root.doc.err != nil {
		return nil, root.doc.err
	}
	return r.net, nil
}

func (r *tomlReader) readNetwork(root tomlValue, rows []tomlValue) {
	for _, node := range root.get("switches").items() {
		r.addNode(node, true)
	}
	for _, node := range root.get("devices").items() {
		r.addNode(node, false)
	}
	if len(r.net.Nodes) == 0 {
		r.addNodesOf(rows)
	}
	r.index = r.net.Index()
	for _, link := range append(root.get("links").items(), rows...) {
		r.addCable(link)
	}
	r.index = r.net.Index() // now with the links, for routes
}

func (r *tomlReader) readSettings(root tomlValue) {
	net := Ethernet(root.get("name").name(stem(root.doc.file.Name)))
	net.Preamble = root.get("preamble").size(net.Preamble)
	net.Gap = root.get("gap").size(net.Gap)
	net.Margin = root.get("margin").duration(net.Margin)
	net.Grid = root.get("grid").duration(net.Grid)
	net.NoWrap = root.get("no_wrap").flag(false)
	net.Ungated = !root.get("gates").flag(true)
	if given := root.get("sync_priority"); given.content != nil {
		net.SyncPriority = new(given.queue(0))
	}
	r.net = net

	// A default that nothing falls back on is still checked.
	r.defaults.allow("rate", "propagation", "processing", "cut_through", "max_gate_entries", "profile", "clock", "size", "period", "deadline", "queue")
	r.linkSettings(r.defaults, r.defaults, r.defaults)
	r.flowTiming(r.defaults)
}

func (r *tomlReader) setting(item tomlValue, key string) tomlValue {
	return item.get(key).or(r.defaults.get(key))
}

// addNode takes a bare name or a table.
func (r *tomlReader) addNode(item tomlValue, isSwitch bool) {
	name := item
	if item.isTable() {
		if isSwitch {
			item.allow("name", "processing", "cut_through", "max_gate_entries", "profile", "mac", "clock")
		} else {
			item.allow("name", "max_gate_entries", "profile", "mac", "clock")
		}
		name = item.get("name").required()
	}
	id := r.net.AddNode(Node{Name: name.name(""), Switch: isSwitch, MAC: item.get("mac").name(""), Clock: r.clock(item)})
	r.net.SetProfile(id, Profile(r.setting(item, "profile").name("")))
	r.sources[nodePart] = append(r.sources[nodePart], item)
}

func (r *tomlReader) node(name tomlValue) NodeID {
	if name.doc.err != nil {
		return 0 // spare the search for a suggestion that nobody will see
	}
	id, err := r.index.Node(name.name(""))
	name.fail(err)
	return id
}

// addCable takes a bare pair of names or a table.
func (r *tomlReader) addCable(item tomlValue) {
	ends := item
	if item.isTable() {
		item.allow("between", "rate", "propagation", "processing", "cut_through", "max_gate_entries", "one_way", "interfaces")
		ends = item.get("between").required()
	}
	names := ends.items()
	if len(names) != 2 {
		ends.mustBe(`two names, such as ["SW1", "SW2"]`)
		return
	}
	from, to := r.node(names[0]), r.node(names[1])
	if item.doc.err != nil {
		return
	}
	directions := [][2]NodeID{{from, to}, {to, from}}
	if item.get("one_way").flag(false) {
		directions = directions[:1]
	}
	interfaces := item.get("interfaces").items()
	if len(interfaces) != 0 && (len(interfaces) < len(directions) || len(interfaces) > 2) {
		item.get("interfaces").mustBe(`the name of the port at each end, such as ["eth0", "swp2"]`)
		return
	}
	for i, direction := range directions {
		link := r.linkSettings(item, r.sources[nodePart][direction[0]], r.sources[nodePart][direction[1]])
		if link.From, link.To = direction[0], direction[1]; len(interfaces) > 0 {
			link.Interface = interfaces[i].name("")
		}
		r.net.Links = append(r.net.Links, link)
		r.sources[linkPart] = append(r.sources[linkPart], item)
	}
}

func (r *tomlReader) linkSettings(item, sender, receiver tomlValue) Link {
	return Link{
		Rate:           r.setting(item, "rate").rate(defaultRate),
		Propagation:    r.setting(item, "propagation").duration(0),
		Processing:     item.get("processing").or(r.setting(receiver, "processing")).duration(defaultProcessing),
		CutThrough:     item.get("cut_through").or(r.setting(receiver, "cut_through")).size(0),
		MaxGateEntries: int(item.get("max_gate_entries").or(r.setting(sender, "max_gate_entries")).integer(0)),
	}
}

func (r *tomlReader) addFlow(item tomlValue) {
	item.allow("name", "talker", "listener", "listeners", "size", "period", "deadline", "queue", "route", "release")
	flow := r.flowTiming(item)
	flow.Name = item.get("name").name(fmt.Sprintf("f%d", len(r.net.Flows)))
	flow.Talker = r.node(item.get("talker").required())
	one, several := item.get("listener"), item.get("listeners")
	if one.content != nil && several.content != nil {
		several.fail(errors.New("give listener or listeners, not both"))
	}
	for _, listener := range one.or(several).required().items() {
		flow.Listeners = append(flow.Listeners, r.node(listener))
	}
	flow.Route = r.route(item.get("route"))
	switch bounds := item.get("release").items(); len(bounds) {
	case 0:
	case 1, 2:
		flow.Release = &Release{bounds[0].duration(0), bounds[len(bounds)-1].duration(0)}
	default:
		item.get("release").mustBe(`one offset, or the earliest and the latest, such as ["100us", "250us"]`)
	}
	r.net.Flows = append(r.net.Flows, flow)
	r.sources[flowPart] = append(r.sources[flowPart], item)
}

// route takes the nodes of a path, or a list of paths that make up a tree.
func (r *tomlReader) route(value tomlValue) (route Route) {
	paths := value.items()
	if len(paths) > 0 && !paths[0].isList() {
		paths = []tomlValue{value}
	}
	for _, path := range paths {
		nodes := path.items()
		if len(nodes) < 2 {
			path.mustBe(`the nodes of a path, such as ["plc", "SW1", "drive"]`)
		}
		for i := 1; i < len(nodes) && value.doc.err == nil; i++ {
			link, err := r.index.Link(nodes[i-1].name(""), nodes[i].name(""))
			if nodes[i].fail(err); !slices.Contains(route, link) {
				route = append(route, link)
			}
		}
	}
	return route
}

func (r *tomlReader) flowTiming(item tomlValue) Flow {
	flow := Flow{Size: r.setting(item, "size").size(defaultSize), Period: r.setting(item, "period").duration(defaultPeriod)}
	flow.Deadline = r.setting(item, "deadline").duration(flow.Period)
	flow.Queue = r.setting(item, "queue").queue(DefaultQueue)
	return flow
}
