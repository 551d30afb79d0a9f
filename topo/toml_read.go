package topo

import (
	"fmt"
	"strings"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
)

// A tomlReader builds a network from a TOML scenario, and from the rows of sheets as if they stood in it.
// Errors collect in the document, which keeps the first, so the methods return none.
type tomlReader struct {
	net      *Network
	index    *Index
	defaults tomlfile.Value
	pads     bool                      // whether short frames are padded
	sources  map[part][]tomlfile.Value // where each node, link and flow was written
	// doubtfulRepeat, unless nil, is a link that was taken for a further cable, and may be a slip.
	doubtfulRepeat *flaw
}

// parse reads the TOML file, and the rows of the sheets as if they followed its own links and flows.
func (o *ownFiles) parse(warnings *warningList) (*Network, error) {
	root, err := o.root()
	if err != nil {
		return nil, err
	}
	sheets, err := o.sortSheets(root, warnings)
	if err != nil {
		return nil, err
	}
	root.Allow("name", "margin", "grid", "no_wrap", "preamble", "gap", "pad", "defaults",
		"switches", "devices", "links", "flows", "chains", "traffic", "filters", "ports", "gates", "sync_priority")
	r := tomlReader{defaults: root.Get("defaults"), sources: map[part][]tomlfile.Value{settingsPart: {root}}}
	r.readSettings(root, o.name(sheets))

	links, err := linkRows(root, sheets.links, warnings)
	if err != nil {
		return nil, err
	}
	r.readNetwork(root, links)
	if root.Err() != nil {
		return nil, root.Err()
	}
	flows, err := r.flowRows(root, sheets.flows, warnings)
	if err != nil {
		return nil, err
	}

	for _, flow := range append(root.Get("flows").Items(), flows...) {
		r.addFlow(flow)
	}
	for _, traffic := range root.Get("traffic").Items() {
		r.addTraffic(traffic)
	}
	for _, chain := range root.Get("chains").Items() {
		r.addChain(chain)
	}
	for _, filter := range root.Get("filters").Items() {
		r.addFilter(filter)
	}
	r.readPorts(root.Get("ports").Items())
	if root.Err() == nil {
		r.validate()
	}
	if root.Err() != nil {
		return nil, root.Err()
	}
	doubtful := append(r.net.findLikeNames(), r.net.findOversized()...)
	for _, found := range append(doubtful, r.net.findLikeAddresses(), r.doubtfulRepeat) {
		if found != nil {
			*warnings = append(*warnings, r.sources[found.part][found.index].Locate(found.err).Error())
		}
	}
	return r.net, nil
}

// checkListLengths applies the input limits to the lists of a scenario, before it is parsed.
func checkListLengths(items map[string]int) error {
	nodes := items["switches"] + items["devices"]
	flows := items["flows"] + items["traffic"]
	return checkCounts(nodes, linksPerCable*items["links"], flows).asError()
}

// validate lays the network's first flaw, if it has one, to the line that gave the value.
func (r *tomlReader) validate() {
	found := r.net.firstFlaw()
	if found == nil {
		return
	}
	item := r.sources[found.part][found.index]
	field := found.field
	if field == "listeners" && item.Get("listener").Given() {
		field = "listener"
	}
	err := found.err
	if like := r.net.likeNodeNames(); like != nil && found.field == "listeners" { // which may be why no route leads there
		err = fmt.Errorf("%w; there are %w", err, like.err)
	}
	r.setting(item, field).Fail(err)
}

// readSettings begins the network with the keys at the top. It takes the name given here unless it has its own.
func (r *tomlReader) readSettings(root tomlfile.Value, name string) {
	net := Ethernet(root.Get("name").Name(name))
	net.Preamble = tomlfile.Size(root.Get("preamble"), net.Preamble)
	net.Gap = tomlfile.Size(root.Get("gap"), net.Gap)
	net.Margin = root.Get("margin").Duration(net.Margin)
	net.Grid = root.Get("grid").Duration(net.Grid)
	net.NoWrap = root.Get("no_wrap").Flag(false)
	net.Ungated = !root.Get("gates").Flag(true)
	if priority := root.Get("sync_priority"); priority.Given() {
		net.SyncPriority = new(queueOf(priority, 0))
	}
	r.net = net
	r.pads = root.Get("pad").Flag(net.padsByDefault())

	// The defaults are read once for their errors, since one that nothing falls back on is still checked.
	r.defaults.Allow("rate", "propagation", "processing", "cut_through", "max_gate_entries", "profile", "clock",
		"size", "period", "deadline", "queue", "vlan", "frames", "message", "min_size", "jitter", "timed")
	r.linkSettings(r.defaults, r.defaults, r.defaults)
	r.flowTiming(r.defaults)
}

// setting returns an item's own value for a key, or else that of the defaults.
func (r *tomlReader) setting(item tomlfile.Value, key string) tomlfile.Value {
	return item.Get(key).Or(r.defaults.Get(key))
}

// node returns the node that a value names.
func (r *tomlReader) node(name tomlfile.Value) NodeID {
	if name.Err() != nil {
		return 0 // spare the search for a suggestion that nobody will see
	}
	id, err := r.index.Node(name.Name(""))
	name.Fail(err)
	return id
}

// queueOf returns the queue or priority that a value gives. After an error it is still one from 0 to 7.
func queueOf(v tomlfile.Value, fallback Queue) Queue {
	queue := v.Integer(int64(fallback))
	key := strings.TrimPrefix(v.Key, "each of ")
	v.Fail(within(key, queue, 0, Queues-1).asError())
	return Queue(queue) % Queues
}
