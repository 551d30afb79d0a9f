package sdn

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/topo"
)

const slowest, fastest topo.Rate = 1000, 10_000 * topo.Gbps

func (r *reader) readPorts() {
	settings, defaults := []string{"rate", "windows", "guard_band", "length_check", "queue_frames", "idle_slopes"}, r.root.Get("defaults")
	defaults.Allow(settings...)
	for _, item := range someOf(r.root.Get("ports"), mostPorts) {
		name := item
		if item.IsTable() {
			item.Allow(append(settings, "name")...)
			name = item.Get("name").Required()
		}
		get := func(key string) tomlfile.Value { return item.Get(key).Or(defaults.Get(key)) }
		p := port{
			name: newName(name, "", slices.Concat(r.portNames(), r.classNames(), []string{"drop", "controller"})...),
			rate: rate(get("rate"), topo.Gbps, slowest, fastest), capacity: number(get("queue_frames"), 256, 1, mostFrames),
		}
		checks := []string{string(checkProtected), string(checkAll), string(checkNone)}
		p.lengthCheck = lengthCheck(checks[choice(get("length_check"), "length check", checks...)])
		p.guardBand = duration(get("guard_band"), r.safeGuardBand(&p), 0)
		get("idle_slopes").Allow(r.classNames()...)
		for _, class := range r.classes {
			slope := get("idle_slopes").Get(class.name)
			slope.Key = "idle_slopes." + slope.Key
			p.slopes = append(p.slopes, rate(slope, 0, slowest, p.rate))
		}
		for _, entry := range list(get("windows"), mostEntries) {
			p.windows = append(p.windows, r.readWindow(entry))
		}
		if r.root.Err() != nil {
			return
		}
		p.prepare(r.Model)
		r.ports = append(r.ports, p)
	}
}

// safeGuardBand returns the least that keeps every unprotected frame out of the protected windows.
func (r *reader) safeGuardBand(p *port) (longest time.Duration) {
	for _, class := range r.classes {
		for _, size := range class.sizes {
			if !class.protected && p.lengthCheck != checkAll {
				longest = max(longest, p.rate.Time(r.sizes[size]+r.overhead))
			}
		}
	}
	return longest
}

func (r *reader) readWindow(entry tomlfile.Value) window {
	entry.Allow("for", "protected", "open")
	w := window{length: duration(entry.Get("for").Required(), 0, 1), protected: entry.Get("protected").Flag(false)}
	for _, name := range entry.Get("open").Items() {
		w.open |= topo.Queue(choice(name, "class", r.classNames()...)).Gate()
	}
	for c, class := range r.classes {
		if entry.Get("open").Content == nil && class.protected == w.protected {
			w.open |= topo.Queue(c).Gate()
		}
	}
	return w
}

func (r *reader) readController() {
	item := r.root.Get("controller")
	item.Allow("processing", "packet_in", "packet_out", "decision", "ties", "buffer")
	const wrapping = 25 // what the paper's messages add to its longest frame
	message := r.ports[0].rate.Time(slices.Max(r.sizes) + wrapping + r.overhead)
	every := make([]portID, len(r.ports))
	for p := range every {
		every[p] = portID(p)
	}
	r.controller = controller{
		packetIn: duration(item.Get("packet_in"), message, 0), packetOut: duration(item.Get("packet_out"), message, 0),
		processing: readProcessing(item.Get("processing")), buffer: number(item.Get("buffer"), mostGenerators, 1, mostGenerators),
		decision: r.readDecision(item.Get("decision"), every), anyTie: choice(item.Get("ties"), "way to break ties", "first", "any") == 1,
	}
}

// readProcessing takes one time, a list of them, or a range.
func readProcessing(v tomlfile.Value) (times []time.Duration) {
	if v.Content == nil {
		return []time.Duration{0}
	}
	if !v.IsTable() {
		for _, item := range someOf(v, mostProcessing) {
			times = append(times, duration(item, 0, 0))
		}
		slices.Sort(times)
		return slices.Compact(times)
	}
	v.Allow("min", "max", "step")
	least := duration(v.Get("min"), 0, 0)
	most := duration(v.Get("max").Required(), least, least)
	step := duration(v.Get("step"), cyclic.GCD(most-least, time.Microsecond), 1)
	if (most-least)/step >= mostProcessing-1 {
		v.Fail(fmt.Errorf("processing has more times than the limit of %d; give a longer step", mostProcessing))
		return nil
	}
	for t := least; t < most; t += step {
		times = append(times, t)
	}
	return append(times, most)
}

func (r *reader) readDecision(v tomlfile.Value, fallback []portID) (ports []portID) {
	if v.Content == nil {
		return fallback
	} else if !v.IsList() && v.Name("") == "drop" {
		return nil
	}
	for _, name := range someOf(v, mostPorts) {
		if p := portID(choice(name, "port", r.portNames()...)); !slices.Contains(ports, p) {
			ports = append(ports, p)
		}
	}
	return ports
}

func (r *reader) readAction(v tomlfile.Value, fallback action) action {
	if v.Content == nil {
		return fallback
	}
	switch i := choice(v, "action", append(r.portNames(), "drop", "controller")...); i - len(r.ports) {
	case 0:
		return action{verb: drop}
	case 1:
		return action{verb: askController}
	default:
		return action{forward, portID(i)}
	}
}

func (r *reader) readRules() {
	r.onMiss = r.readAction(r.root.Get("on_miss"), action{verb: askController})
	for _, item := range list(r.root.Get("rules"), mostEntries) {
		item.Allow("flow", "class", "action", "decision", "installed")
		entry := rule{match: r.readMatch(item), action: r.readAction(item.Get("action").Required(), action{}), decision: r.readDecision(item.Get("decision"), r.controller.decision)}
		entry.installed = r.readAction(item.Get("installed"), entry.action)
		if item.Get("decision").Content != nil && entry.action.verb != askController && entry.installed.verb != askController {
			item.Get("decision").Fail(errors.New(`decision goes with action = "controller"`))
		}
		r.rules = append(r.rules, entry)
	}
}

func (r *reader) readFilters() {
	for _, item := range list(r.root.Get("filters"), mostFilters) {
		item.Allow("flow", "class", "max_size", "gate", "meter", "block_on")
		f := filter{match: r.readMatch(item), maxSize: size(item.Get("max_size"), 0, 1, mostFrameBytes), meter: readMeter(item.Get("meter"))}
		var cycle time.Duration
		for _, entry := range list(item.Get("gate"), mostEntries) {
			entry.Allow("open", "for", "max_bytes")
			cycle += duration(entry.Get("for").Required(), 0, 1)
			f.gate = append(f.gate, gateEntry{cycle, entry.Get("open").Required().Flag(false), size(entry.Get("max_bytes"), 0, 1, mostBurstBytes)})
		}
		for _, cause := range list(item.Get("block_on"), mostEntries) {
			f.blockOn = append(f.blockOn, oversize+fate(choice(cause, "cause", "size", "gate", "meter")))
		}
		r.filters = append(r.filters, f)
	}
}

func readMeter(v tomlfile.Value) *meter {
	if v.Content == nil {
		return nil
	}
	v.Allow("rate", "burst", "excess_rate", "excess_burst", "drop_yellow")
	if v.Get("excess_rate").Content != nil {
		v.Get("excess_burst").Required()
	}
	return &meter{
		committed:  bucket{rate(v.Get("rate").Required(), 0, 0, fastest), size(v.Get("burst").Required(), 0, 0, mostBurstBytes)},
		excess:     bucket{rate(v.Get("excess_rate"), 0, 0, fastest), size(v.Get("excess_burst"), 0, 0, mostBurstBytes)},
		dropYellow: v.Get("drop_yellow").Flag(false),
	}
}
