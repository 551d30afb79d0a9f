package topo

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

func queueOf(v tomlfile.Value, fallback Queue) Queue {
	queue := v.Integer(int64(fallback))
	v.Fail(within(strings.TrimPrefix(v.Key, "each of "), queue, 0, Queues-1).err)
	return Queue(queue) % Queues
}

func gatesOf(v tomlfile.Value) (gates Gates) {
	for _, queue := range v.Items() {
		gates |= queueOf(queue, 0).Gate()
	}
	return gates
}

// clock takes each key from the node, or else from the defaults.
func (r *tomlReader) clock(node tomlfile.Value) Clock {
	own, usual := node.Get("clock"), r.defaults.Get("clock")
	own.Allow("offset", "drift", "sync")
	usual.Allow("offset", "drift", "sync")
	get := func(key string) tomlfile.Value { return own.Get(key).Or(usual.Get(key)) }
	return Clock{get("offset").Duration(0), tomlfile.Quantity(get("drift"), Drift(0), unit.ParseDrift), get("sync").Duration(0)}
}

func (r *tomlReader) addTraffic(item tomlfile.Value) {
	item.Allow("name", "talker", "listener", "size", "priority", "route", "pattern", "rate", "period", "burst", "start")
	t := Traffic{
		Name: item.Get("name").Name(fmt.Sprintf("t%d", len(r.net.Traffic))), Talker: r.node(item.Get("talker").Required()), Listener: r.node(item.Get("listener").Required()),
		Size: tomlfile.Size[Bytes](r.setting(item, "size"), defaultSize), Priority: queueOf(item.Get("priority"), 0), Route: r.route(item.Get("route")),
		Start: item.Get("start").Duration(0), Period: item.Get("period").Duration(0), Burst: int(item.Get("burst").Integer(0)),
	}
	if given := item.Get("period"); given.Content != nil {
		given.Fail(within("period", t.Period, 1, MaxTime).err)
	}
	if given := item.Get("rate"); given.Content != nil {
		rate := tomlfile.Rate[Rate](given, 0)
		given.Fail(within("rate", rate, minRate, maxRate).err)
		if t.Period != 0 {
			given.Fail(errors.New("give rate or period, not both"))
		}
		t.Period = time.Duration(max(t.Burst, 1)) * max(rate, 1).Time(min(t.Size, maxSize)+r.net.Preamble+r.net.Gap)
	}
	usual := LineRate
	if t.Burst != 0 {
		usual = Bursts
	} else if t.Period != 0 {
		usual = Periodic
	}
	t.Pattern = Pattern(item.Get("pattern").Name(string(usual)))
	r.net.Traffic, r.sources[trafficPart] = append(r.net.Traffic, t), append(r.sources[trafficPart], item)
}

// setPorts applies an entry to one port, to all of a node, or to all. It changes only the keys that it has.
func (r *tomlReader) setPorts(item tomlfile.Value) (links []LinkID) {
	item.Allow("node", "towards", "gates", "queues", "priorities", "queue_frames", "queue_bytes", "idle_slopes", "preemptable", "min_fragment", "verify", "hold", "mac_merge")
	node, towards := item.Get("node"), item.Get("towards")
	if towards.Content != nil {
		link, err := r.index.Link(node.Required().Name(""), towards.Name(""))
		towards.Fail(err)
		links = append(links, link)
	} else {
		from := NodeID(-1)
		if node.Content != nil {
			from = r.node(node)
		}
		for id, link := range r.net.Links {
			if from < 0 || link.From == from {
				links = append(links, LinkID(id))
			}
		}
	}
	for i := 0; i < len(links) && item.Err() == nil; i++ {
		port, link := r.net.PortOf(links[i]), &r.net.Links[links[i]]
		port.readQueues(item)
		port.readPreemption(item)
		link.Port = &port
		if field, err := checkPort(*link); err != nil {
			item.Get(field).Fail(fmt.Errorf("port %s: %w", r.net.PortName(links[i]), err))
		}
	}
	return links
}

func (r *tomlReader) setAllPorts(items []tomlfile.Value) {
	entries := make([][]tomlfile.Value, len(r.net.Links))
	for _, item := range items {
		for _, link := range r.setPorts(item) {
			if item.Err() == nil {
				entries[link] = append(entries[link], item)
			}
		}
	}
	for id, link := range r.net.Links {
		for _, item := range slices.Backward(entries[id]) {
			if field, err := checkSense(link); err != nil && item.Get(field).Content != nil {
				item.Get(field).Fail(fmt.Errorf("port %s: %w", r.net.PortName(LinkID(id)), err))
			}
		}
	}
}

// recommendedQueues returns those of the eight priorities at a port that has so many. The table is 8-5 of 802.1Q.
func recommendedQueues(count int64) (queues []Queue) {
	for _, digit := range strings.Fields("00000000 00001111 00001122 00112233 00112234 10223345 10233456 10234567")[count-1] {
		queues = append(queues, Queue(digit-'0'))
	}
	return queues
}

func (p *Port) readQueues(item tomlfile.Value) {
	if list := item.Get("gates"); list.Content != nil {
		p.Gates = nil
		for _, entry := range list.Items() {
			entry.Allow("open", "for")
			p.Gates = append(p.Gates, GateEntry{gatesOf(entry.Get("open").Required()), entry.Get("for").Required().Duration(0)})
		}
	}
	if given := item.Get("queues"); given.Content != nil {
		count := given.Integer(0)
		given.Fail(within("queues", count, 1, Queues).err)
		p.Priorities = recommendedQueues(min(max(count, 1), Queues))
	}
	if list := item.Get("priorities"); list.Content != nil {
		p.Priorities = nil
		for _, queue := range list.Items() {
			p.Priorities = append(p.Priorities, queueOf(queue, 0))
			if int64(queueOf(queue, 0)) >= item.Get("queues").Integer(Queues) {
				list.Fail(errors.New("priorities names more queues than the port has"))
			}
		}
	}
	for _, key := range []string{"queue_frames", "queue_bytes"} {
		if tomlfile.Size[Bytes](item.Get(key), 1) == 0 {
			item.Get(key).Fail(fmt.Errorf("%s must be at least 1", key))
		}
	}
	p.QueueFrames, p.QueueBytes = int(item.Get("queue_frames").Integer(int64(p.QueueFrames))), tomlfile.Size(item.Get("queue_bytes"), p.QueueBytes)
	if slopes := item.Get("idle_slopes"); slopes.Content != nil {
		slopes.Allow(strings.Fields("0 1 2 3 4 5 6 7")...)
		p.IdleSlopes = make([]Rate, Queues)
		for queue := range p.IdleSlopes {
			slope := slopes.Get(strconv.Itoa(queue))
			slope.Key = "idle_slopes." + slope.Key
			p.IdleSlopes[queue] = tomlfile.Rate[Rate](slope, 0)
		}
	}
}

func (p *Port) readPreemption(item tomlfile.Value) {
	if list := item.Get("preemptable"); list.Content != nil {
		p.Preemptable = gatesOf(list)
	}
	p.MinFragment = tomlfile.Size(item.Get("min_fragment"), p.MinFragment)
	p.Unverified, p.Hold, p.Legacy = !item.Get("verify").Flag(!p.Unverified), item.Get("hold").Flag(p.Hold), !item.Get("mac_merge").Flag(!p.Legacy)
}

func tomlClock(c Clock) tomlRaw {
	return tomlTable(differing(tomlKey{"offset", c.Offset, time.Duration(0)}, tomlKey{"drift", c.Drift.String(), Drift(0).String()}, tomlKey{"sync", c.Sync, time.Duration(0)}))
}

func tomlGates(gates Gates) tomlRaw {
	var open []Queue
	for queue := range Queue(Queues) {
		if gates.Open(queue) {
			open = append(open, queue)
		}
	}
	return tomlQueues(open)
}

func tomlQueues(queues []Queue) tomlRaw {
	return tomlRaw(strings.ReplaceAll(fmt.Sprintf("%d", queues), " ", ", "))
}

func (n *Network) tomlPorts() (ports []string) {
	for _, link := range n.Links {
		p := link.Port
		if p == nil {
			continue
		}
		var entries, slopes []string
		for queue, slope := range p.IdleSlopes {
			slopes = append(slopes, fmt.Sprintf("%d = %q", queue, slope))
		}
		for _, entry := range p.Gates {
			entries = append(entries, fmt.Sprintf("{ open = %s, for = %s }", tomlGates(entry.Gates), tomlDuration(entry.Duration)))
		}
		ports = append(ports, string(tomlTable(differing(
			tomlKey{"node", n.Nodes[link.From].Name, ""}, tomlKey{"towards", n.Nodes[link.To].Name, ""},
			tomlKey{"gates", tomlRaw("[" + strings.Join(entries, ", ") + "]"), tomlRaw("[]")}, tomlKey{"priorities", tomlQueues(p.Priorities), tomlRaw("[]")},
			tomlKey{"queue_frames", p.QueueFrames, 0}, tomlKey{"queue_bytes", p.QueueBytes, Bytes(0)},
			tomlKey{"idle_slopes", tomlTable(slopes), tomlTable(nil)}, tomlKey{"preemptable", tomlGates(p.Preemptable), tomlRaw("[]")},
			tomlKey{"min_fragment", p.MinFragment, Bytes(0)}, tomlKey{"verify", !p.Unverified, true}, tomlKey{"hold", p.Hold, false}, tomlKey{"mac_merge", !p.Legacy, true},
		))))
	}
	return ports
}

func (n *Network) tomlTraffic() (traffic []string) {
	for _, t := range n.Traffic {
		traffic = append(traffic, string(tomlTable(differing(
			tomlKey{"name", t.Name, ""}, tomlKey{"talker", n.Nodes[t.Talker].Name, ""}, tomlKey{"listener", n.Nodes[t.Listener].Name, ""},
			tomlKey{"size", t.Size, defaultSize}, tomlKey{"priority", t.Priority, Queue(0)}, tomlKey{"route", tomlRaw(n.tomlRoute(t.Route)), tomlRaw("[]")},
			tomlKey{"pattern", string(t.Pattern), ""}, tomlKey{"period", t.Period, time.Duration(0)}, tomlKey{"burst", t.Burst, 0}, tomlKey{"start", t.Start, time.Duration(0)},
		))))
	}
	return traffic
}
