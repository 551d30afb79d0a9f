package topo

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
)

func (v tomlValue) queue(fallback Queue) Queue {
	queue := v.integer(int64(fallback))
	v.fail(within(strings.TrimPrefix(v.key, "each of "), queue, 0, Queues-1).err)
	return Queue(queue) % Queues
}

func (v tomlValue) gates() (gates Gates) {
	for _, queue := range v.items() {
		gates |= queue.queue(0).Gate()
	}
	return gates
}

// clock takes each key from the node, or else from the defaults.
func (r *tomlReader) clock(node tomlValue) Clock {
	own, usual := node.get("clock"), r.defaults.get("clock")
	own.allow("offset", "drift", "sync")
	usual.allow("offset", "drift", "sync")
	get := func(key string) tomlValue { return own.get(key).or(usual.get(key)) }
	return Clock{get("offset").duration(0), quantity(get("drift"), Drift(0), unit.ParseDrift), get("sync").duration(0)}
}

func (r *tomlReader) addTraffic(item tomlValue) {
	item.allow("name", "talker", "listener", "size", "priority", "route", "pattern", "rate", "period", "burst", "start")
	t := Traffic{
		Name: item.get("name").name(fmt.Sprintf("t%d", len(r.net.Traffic))), Talker: r.node(item.get("talker").required()), Listener: r.node(item.get("listener").required()),
		Size: r.setting(item, "size").size(defaultSize), Priority: item.get("priority").queue(0), Route: r.route(item.get("route")),
		Start: item.get("start").duration(0), Period: item.get("period").duration(0), Burst: int(item.get("burst").integer(0)),
	}
	if given := item.get("period"); given.content != nil {
		given.fail(within("period", t.Period, 1, MaxTime).err)
	}
	if given := item.get("rate"); given.content != nil {
		rate := given.rate(0)
		if given.fail(within("rate", rate, minRate, maxRate).err); t.Period != 0 {
			given.fail(errors.New("give rate or period, not both"))
		}
		t.Period = time.Duration(max(t.Burst, 1)) * max(rate, 1).Time(min(t.Size, maxSize)+r.net.Preamble+r.net.Gap)
	}
	usual := LineRate
	if t.Burst != 0 {
		usual = Bursts
	} else if t.Period != 0 {
		usual = Periodic
	}
	t.Pattern = Pattern(item.get("pattern").name(string(usual)))
	r.net.Traffic, r.sources[trafficPart] = append(r.net.Traffic, t), append(r.sources[trafficPart], item)
}

// setPorts applies an entry to one port, to all of a node, or to all. It changes only the keys that it has.
func (r *tomlReader) setPorts(item tomlValue) (links []LinkID) {
	item.allow("node", "towards", "gates", "queues", "priorities", "queue_frames", "queue_bytes", "idle_slopes", "preemptable", "min_fragment", "verify", "hold", "mac_merge")
	node, towards := item.get("node"), item.get("towards")
	if towards.content != nil {
		link, err := r.index.Link(node.required().name(""), towards.name(""))
		towards.fail(err)
		links = append(links, link)
	} else {
		from := NodeID(-1)
		if node.content != nil {
			from = r.node(node)
		}
		for id, link := range r.net.Links {
			if from < 0 || link.From == from {
				links = append(links, LinkID(id))
			}
		}
	}
	for i := 0; i < len(links) && item.doc.err == nil; i++ {
		port, link := r.net.PortOf(links[i]), &r.net.Links[links[i]]
		port.readQueues(item)
		port.readPreemption(item)
		link.Port = &port
		if field, err := checkPort(*link); err != nil {
			item.get(field).fail(fmt.Errorf("port %s: %w", r.net.PortName(links[i]), err))
		}
	}
	return links
}

func (r *tomlReader) setAllPorts(items []tomlValue) {
	entries := make([][]tomlValue, len(r.net.Links))
	for _, item := range items {
		for _, link := range r.setPorts(item) {
			if item.doc.err == nil {
				entries[link] = append(entries[link], item)
			}
		}
	}
	for id, link := range r.net.Links {
		for _, item := range slices.Backward(entries[id]) {
			if field, err := checkSense(link); err != nil && item.get(field).content != nil {
				item.get(field).fail(fmt.Errorf("port %s: %w", r.net.PortName(LinkID(id)), err))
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

func (p *Port) readQueues(item tomlValue) {
	if list := item.get("gates"); list.content != nil {
		p.Gates = nil
		for _, entry := range list.items() {
			entry.allow("open", "for")
			p.Gates = append(p.Gates, GateEntry{entry.get("open").required().gates(), entry.get("for").required().duration(0)})
		}
	}
	if given := item.get("queues"); given.content != nil {
		count := given.integer(0)
		given.fail(within("queues", count, 1, Queues).err)
		p.Priorities = recommendedQueues(min(max(count, 1), Queues))
	}
	if list := item.get("priorities"); list.content != nil {
		p.Priorities = nil
		for _, queue := range list.items() {
			if p.Priorities = append(p.Priorities, queue.queue(0)); int64(queue.queue(0)) >= item.get("queues").integer(Queues) {
				list.fail(errors.New("priorities names more queues than the port has"))
			}
		}
	}
	for _, key := range []string{"queue_frames", "queue_bytes"} {
		if item.get(key).size(1) == 0 {
			item.get(key).fail(fmt.Errorf("%s must be at least 1", key))
		}
	}
	p.QueueFrames, p.QueueBytes = int(item.get("queue_frames").integer(int64(p.QueueFrames))), item.get("queue_bytes").size(p.QueueBytes)
	if slopes := item.get("idle_slopes"); slopes.content != nil {
		slopes.allow(strings.Fields("0 1 2 3 4 5 6 7")...)
		p.IdleSlopes = make([]Rate, Queues)
		for queue := range p.IdleSlopes {
			slope := slopes.get(strconv.Itoa(queue))
			slope.key = "idle_slopes." + slope.key
			p.IdleSlopes[queue] = slope.rate(0)
		}
	}
}

func (p *Port) readPreemption(item tomlValue) {
	if list := item.get("preemptable"); list.content != nil {
		p.Preemptable = list.gates()
	}
	p.MinFragment = item.get("min_fragment").size(p.MinFragment)
	p.Unverified, p.Hold, p.Legacy = !item.get("verify").flag(!p.Unverified), item.get("hold").flag(p.Hold), !item.get("mac_merge").flag(!p.Legacy)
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
