package topo

import (
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// linksPerCable is how many links an entry of a scenario makes, unless it is one-way.
const linksPerCable = 2

// readNetwork adds the nodes and links of the document, and the links of a sheet's rows.
func (r *tomlReader) readNetwork(root tomlfile.Value, rows []tomlfile.Value) {
	for _, node := range root.Get("switches").Items() {
		r.addNode(node, true)
	}
	for _, node := range root.Get("devices").Items() {
		r.addNode(node, false)
	}
	if len(r.net.Nodes) == 0 {
		r.addNodesOf(rows)
	}

	r.index = r.net.Index()
	for _, link := range append(root.Get("links").Items(), rows...) {
		r.addCable(link)
	}
}

// addNode takes a bare name or a table.
func (r *tomlReader) addNode(item tomlfile.Value, isSwitch bool) NodeID {
	name := item
	if item.IsTable() {
		if isSwitch {
			item.Allow("name", "processing", "cut_through", "max_gate_entries", "profile", "mac", "clock", "timed")
		} else {
			item.Allow("name", "max_gate_entries", "profile", "mac", "clock", "timed")
		}
		name = item.Get("name").Required()
	}
	id := r.net.AddNode(Node{Name: name.Name(""), Switch: isSwitch, MAC: item.Get("mac").Name(""), Clock: r.clock(item)})
	r.net.SetProfile(id, Profile(r.setting(item, "profile").Name("")))
	r.setting(item, "timed").Flag(true) // for its error, since the node may have no flow
	r.sources[nodePart] = append(r.sources[nodePart], item)
	return id
}

// addNodesOf makes the nodes that a sheet's links join, in the order in which they come.
// One with a second neighbour is a switch.
func (r *tomlReader) addNodesOf(links []tomlfile.Value) {
	ids := map[string]NodeID{}
	nodeOf := func(end tomlfile.Value) NodeID {
		name := end.Name("")
		if _, known := ids[name]; !known {
			ids[name] = r.addNode(end, false)
		}
		return ids[name]
	}
	finder := newSwitchFinder(r.net)
	for _, link := range links {
		ends := link.Get("between").Items()
		finder.join(nodeOf(ends[0]), nodeOf(ends[1]))
	}
}

// clock takes each key from the node, or else from the defaults.
func (r *tomlReader) clock(node tomlfile.Value) Clock {
	own := node.Get("clock")
	usual := r.defaults.Get("clock")
	own.Allow("offset", "drift", "sync")
	usual.Allow("offset", "drift", "sync")

	get := func(key string) tomlfile.Value { return own.Get(key).Or(usual.Get(key)) }
	return Clock{
		Offset: get("offset").Duration(0),
		Drift:  tomlfile.Quantity(get("drift"), Drift(0), unit.ParseDrift),
		Sync:   get("sync").Duration(0),
	}
}

// addCable takes a bare pair of names or a table, and adds a link for each direction.
func (r *tomlReader) addCable(item tomlfile.Value) {
	ends := item
	if item.IsTable() {
		item.Allow("between", "rate", "propagation", "processing", "cut_through", "max_gate_entries", "one_way",
			"interfaces", "cable")
		ends = item.Get("between").Required()
	}
	names := ends.Items()
	if len(names) != 2 {
		ends.MustBe(`two names, such as ["SW1", "SW2"]`)
		return
	}
	forward := linkEnds{from: r.node(names[0]), to: r.node(names[1])}
	if item.Err() != nil {
		return
	}

	directions := []linkEnds{forward, forward.reversed()}
	if item.Get("one_way").Flag(false) {
		directions = directions[:1]
	}
	interfaces := item.Get("interfaces").Items()
	namesEachSender := len(interfaces) >= len(directions) && len(interfaces) <= linksPerCable
	if len(interfaces) > 0 && !namesEachSender {
		item.Get("interfaces").MustBe(`the name of the port at each end, such as ["eth0", "swp2"]`)
		return
	}

	cable := r.numberCable(item, directions)
	nodes := r.sources[nodePart]
	for i, direction := range directions {
		link := r.linkSettings(item, nodes[direction.from], nodes[direction.to])
		link.From, link.To = direction.from, direction.to
		link.Cable = cable
		if len(interfaces) > 0 {
			link.Interface = interfaces[i].Name("")
		}
		r.index.links[link.ends()] = LinkID(len(r.net.Links))
		r.net.Links = append(r.net.Links, link)
		r.sources[linkPart] = append(r.sources[linkPart], item)
	}
}

// linkSettings returns a link without its ends. Each value is the link's own, or else that of the node that it
// concerns, or else the default.
func (r *tomlReader) linkSettings(item, sender, receiver tomlfile.Value) Link {
	inherited := func(key string, node tomlfile.Value) tomlfile.Value { return item.Get(key).Or(r.setting(node, key)) }
	return Link{
		Rate:           tomlfile.Rate[Rate](r.setting(item, "rate"), defaultRate),
		Propagation:    r.setting(item, "propagation").Duration(0),
		Processing:     inherited("processing", receiver).Duration(defaultProcessing),
		CutThrough:     tomlfile.Size[Bytes](inherited("cut_through", receiver), 0),
		MaxGateEntries: int(inherited("max_gate_entries", sender).Integer(0)),
	}
}
