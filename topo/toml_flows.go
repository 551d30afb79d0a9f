package topo

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
)

func (r *tomlReader) addFlow(item tomlfile.Value) {
	item.Allow("name", "talker", "listener", "listeners", "size", "period", "deadline", "queue", "route", "release",
		"destination", "vlan", "frames", "message", "min_size", "jitter", "timed")
	flow := r.flowTiming(item)
	flow.Name = item.Get("name").Name(fmt.Sprintf("f%d", len(r.net.Flows)))
	flow.Talker = r.node(item.Get("talker").Required())
	flow.Destination = r.destination(item.Get("destination"))
	flow.Listeners = r.listeners(item)
	flow.Route = r.route(item.Get("route"))
	flow.Release = releaseOf(item.Get("release"))
	flow.Untimed = !r.isTimed(item, flow.Talker)

	r.net.Flows = append(r.net.Flows, flow)
	r.sources[flowPart] = append(r.sources[flowPart], item)
}

// flowTiming returns a flow with only the values that the defaults can give. The deadline defaults to the period.
func (r *tomlReader) flowTiming(item tomlfile.Value) Flow {
	var flow Flow
	r.readFrames(&flow, item)
	readPeriod(&flow, r.setting(item, "period"))
	flow.Deadline = r.setting(item, "deadline").Duration(flow.Period)
	flow.Queue = queueOf(r.setting(item, "queue"), DefaultQueue)
	flow.VLAN = vlanOf(r.setting(item, "vlan"))
	if jitter := r.setting(item, "jitter"); jitter.Given() {
		flow.Jitter = new(jitter.Duration(0))
		jitter.Fail(within("jitter", *flow.Jitter, 0, MaxTime).asError())
	}
	return flow
}

// isTimed takes the key from the flow, or else from its talker, or else from the defaults.
func (r *tomlReader) isTimed(flow tomlfile.Value, talker NodeID) bool {
	if flow.Err() != nil { // there may be no such talker
		return true
	}
	return flow.Get("timed").Or(r.setting(r.sources[nodePart][talker], "timed")).Flag(true)
}

// listeners takes one name or a list, under either key.
func (r *tomlReader) listeners(item tomlfile.Value) []NodeID {
	one := item.Get("listener")
	several := item.Get("listeners")
	if one.Given() && several.Given() {
		several.Fail(errors.New("give listener or listeners, not both"))
	}
	var listeners []NodeID
	for _, name := range one.Or(several).Required().Items() {
		listeners = append(listeners, r.node(name))
	}
	return listeners
}

// destination takes a MAC address. Elsewhere the word often means the listener, so a node's name gets a hint.
func (r *tomlReader) destination(value tomlfile.Value) MAC {
	if !value.Given() {
		return MAC{}
	}
	written := value.Name("")
	address, err := ParseMAC(written)
	if err == nil {
		return address
	}
	if _, unknown := r.index.Node(written); unknown == nil {
		err = fmt.Errorf("%w; a node goes under listener", err)
	}
	value.Fail(fmt.Errorf("destination: %w", err))
	return MAC{}
}

func vlanOf(value tomlfile.Value) *VLAN {
	if !value.Given() {
		return nil
	}
	id := value.Integer(0)
	value.Fail(checkVLAN(id).asError())
	return new(VLAN(id))
}

// releaseOf takes one offset, or the earliest and the latest.
func releaseOf(value tomlfile.Value) *Release {
	offsets := value.Items()
	switch len(offsets) {
	case 0:
		return nil
	case 1, 2:
		return &Release{Earliest: offsets[0].Duration(0), Latest: offsets[len(offsets)-1].Duration(0)}
	}
	value.MustBe(`one offset, or the earliest and the latest, such as ["100us", "250us"]`)
	return nil
}

// route takes the nodes of a path, or a list of paths that make up a tree. A node that is reached by
// a further cable is named with its number, as in "SW2#2".
func (r *tomlReader) route(value tomlfile.Value) Route {
	paths := value.Items()
	isOnePath := len(paths) > 0 && !paths[0].IsList()
	if isOnePath {
		paths = []tomlfile.Value{value}
	}

	var route Route
	for _, path := range paths {
		nodes := path.Items()
		if len(nodes) < 2 {
			path.MustBe(`the nodes of a path, such as ["plc", "SW1", "drive"]`)
		}
		for i := 1; i < len(nodes) && value.Err() == nil; i++ {
			link, err := r.index.Link(r.index.nodeOf(nodes[i-1].Name("")), nodes[i].Name(""))
			nodes[i].Fail(err)
			if !slices.Contains(route, link) { // the paths of a tree share their first links
				route = append(route, link)
			}
		}
	}
	return route
}

func (r *tomlReader) addChain(item tomlfile.Value) {
	item.Allow("flows", "compute", "deadline")
	chain := Chain{Compute: item.Get("compute").Duration(0), Deadline: item.Get("deadline").Required().Duration(0)}
	for _, name := range item.Get("flows").Required().Items() {
		chain.Flows = append(chain.Flows, name.Name(""))
	}

	r.net.Chains = append(r.net.Chains, chain)
	r.sources[chainPart] = append(r.sources[chainPart], item)
}

func (r *tomlReader) addTraffic(item tomlfile.Value) {
	item.Allow("name", "talker", "listener", "size", "priority", "route", "pattern", "rate", "period", "burst", "start")
	traffic := Traffic{
		Name:     item.Get("name").Name(fmt.Sprintf("t%d", len(r.net.Traffic))),
		Talker:   r.node(item.Get("talker").Required()),
		Listener: r.node(item.Get("listener").Required()),
		Size:     r.frameSize(item),
		Priority: queueOf(item.Get("priority"), 0),
		Route:    r.route(item.Get("route")),
		Start:    item.Get("start").Duration(0),
		Burst:    int(item.Get("burst").Integer(0)),
	}
	if period := item.Get("period"); period.Given() {
		traffic.Period = periodOf(period).Nearest() // nothing is scheduled around traffic, so it may drift
		period.Fail(within("period", traffic.Period, 1, MaxTime).asError())
	}
	if rate := item.Get("rate"); rate.Given() {
		traffic.Period = r.periodAtRate(rate, traffic)
	}
	traffic.Pattern = Pattern(item.Get("pattern").Name(string(impliedPattern(traffic))))

	r.net.Traffic = append(r.net.Traffic, traffic)
	r.sources[trafficPart] = append(r.sources[trafficPart], item)
}

// periodAtRate returns the period at which traffic takes a rate on the wire, preamble and gap included.
func (r *tomlReader) periodAtRate(value tomlfile.Value, traffic Traffic) time.Duration {
	rate := tomlfile.Rate[Rate](value, 0)
	value.Fail(within("rate", rate, minRate, maxRate).asError())
	if traffic.Period != 0 {
		value.Fail(errors.New("give rate or period, not both"))
	}
	if value.Err() != nil {
		return 0
	}
	onWire := min(traffic.Size, maxSize) + r.net.Preamble + r.net.Gap
	frames := max(traffic.Burst, 1)
	return time.Duration(frames) * rate.Time(onWire)
}

// impliedPattern returns the pattern of traffic that names none.
func impliedPattern(traffic Traffic) Pattern {
	switch {
	case traffic.Burst != 0:
		return Bursts
	case traffic.Period != 0:
		return Periodic
	}
	return LineRate
}
