package sdn

import (
	"fmt"
	"maps"
	"slices"
)

// The twin shares nothing with the checker. It goes through every nanosecond, at a byte in each. Its states know each frame
// with its age, and the counters, and it decides when the controller is done only when that happens.

// The places at which a frame can be.
const (
	unborn = iota
	beforeLinkIn
	arrived
	inProcess
	beforeLinkOut
	inQueue
	onWire
	gone
)

type twinFrame struct{ place, born, ticket, progress, port int16 }

// A world is comparable, so that a map can hold it.
type world struct {
	now, tickets               int16
	frames                     [3][3]twinFrame
	sent, wait                 [3]int16
	paused                     [3]bool
	credit                     [2][3]int16 // in bits
	served                     [3]bool
	green, yellow, passedBytes int16
	blocked                    bool
	matched                    [4]int16
	refused                    int16
}

type twin struct {
	spec
	shortest  map[string]int    // by assertion that is violated
	latencies map[[2]int][2]int // by generator and frame
	peaks     map[[2]int]int    // by port and class
	counters  map[int][2]int    // by rule; then come the misses and the filter's refusals
	depth     int
	next      []world
}

const forEver = 1 << 30

func widen[K comparable](ranges map[K][2]int, key K, value int) {
	known, seen := ranges[key]
	if !seen {
		known = [2]int{value, value}
	}
	ranges[key] = [2]int{min(known[0], value), max(known[1], value)}
}

// exploreTwin returns nil if there are too many worlds.
func exploreTwin(s spec, most int) *twin {
	t := &twin{spec: s, shortest: map[string]int{}, latencies: map[[2]int][2]int{}, peaks: map[[2]int]int{}, counters: map[int][2]int{}}
	var first world
	for g, generator := range s.generators {
		first.wait[g] = int16(generator.start)
	}
	if s.filter != nil {
		first.green, first.yellow = int16(8*s.filter.burst), int16(8*s.filter.excessBurst)
	}
	for level := []world{first}; len(level) > 0; t.depth++ {
		seen := map[world]bool{}
		for _, w := range level {
			t.next = t.next[:0]
			t.runUntilEvents(w)
			for _, after := range t.next {
				seen[after] = true
			}
		}
		if level, most = slices.Collect(maps.Keys(seen)), most-len(seen); most < 0 {
			return nil
		}
	}
	return t
}

func (t *twin) breaks(name string, steps int) {
	if known, seen := t.shortest[name]; !seen || steps < known {
		t.shortest[name] = steps
	}
}

// runUntilEvents tries, at each tick, every event.
func (t *twin) runUntilEvents(w world) {
	const patience = 250 // longer than any credit takes to come back
	for quiet := 0; quiet < patience; quiet++ {
		must := t.events(w)
		for p := range t.ports {
			if now := int(w.now); !t.guarded(p, now) {
				must = t.startFirst(w, p, now) || must
			} else if !t.guarded(p, now-1) { // the port may choose just before the guard band begins
				t.startFirst(w, p, now-1)
			}
		}
		if must || t.allGone(&w) {
			break
		}
		t.tick(&w)
	}
	if len(t.next) == 0 {
		t.end(w)
	}
}

func (t *twin) allGone(w *world) bool {
	for g, generator := range t.generators {
		if slices.ContainsFunc(w.frames[g][:generator.frames], func(f twinFrame) bool { return f.place != gone }) {
			return false
		}
	}
	return true
}

func (t *twin) frame(g, n int) specFrame { return t.generators[g].sends[n%len(t.generators[g].sends)] }

func (t *twin) window(p, now int) specWindow {
	windows, cycle := t.ports[p].windows, 0
	for _, w := range windows {
		cycle += w.length
	}
	for now = (now + cycle) % cycle; now >= windows[0].length; windows = windows[1:] {
		now -= windows[0].length
	}
	return windows[0]
}

func (t *twin) guarded(p, now int) bool {
	for ahead := 1; ahead <= t.ports[p].guard && !t.window(p, now).protected; ahead++ {
		if t.window(p, now+ahead).protected {
			return true
		}
	}
	return false
}

// at returns the frames at a place, the oldest ticket first. A negative port or class is any.
func (t *twin) at(w *world, place int16, port, class int) (found [][2]int) {
	for g := range t.generators {
		for n, f := range w.frames[g] {
			if f.place == place && (port < 0 || int(f.port) == port) && (class < 0 || t.frame(g, n).class == class) {
				found = append(found, [2]int{g, n})
			}
		}
	}
	slices.SortFunc(found, func(a, b [2]int) int { return int(w.frames[a[0]][a[1]].ticket - w.frames[b[0]][b[1]].ticket) })
	return found
}

func (t *twin) tick(w *world) {
	for p, port := range t.ports {
		for c, slope := range port.slopes {
			if slope > 0 && t.window(p, int(w.now)).open[c] {
				if w.credit[p][c] += int16(slope); len(t.at(w, inQueue, p, c))+len(t.at(w, onWire, p, c)) == 0 {
					w.credit[p][c] = min(w.credit[p][c], 0)
				}
			}
		}
	}
	busy := t.at(w, onWire, -1, -1)
	for _, place := range []int16{beforeLinkIn, inProcess, beforeLinkOut} {
		if line := t.at(w, place, -1, -1); len(line) > 0 {
			busy = append(busy, line[0])
		}
	}
	for _, id := range busy {
		w.frames[id[0]][id[1]].progress++
	}
	for g := range t.generators {
		if !w.paused[g] && w.wait[g] > 0 {
			w.wait[g]--
		}
	}
	w.now++
	if f := t.filter; f != nil {
		w.green, w.yellow = min(w.green+int16(f.rate), int16(8*f.burst)), min(w.yellow+1, int16(8*f.excessBurst))
		if int(w.now)%(f.open+f.shut) == 0 {
			w.passedBytes = 0
		}
	}
}

// events tries all but the starts, and reports whether one of them must happen before time goes on.
func (t *twin) events(w world) (must bool) {
	do := func(change func(w *world)) {
		after := w
		change(&after)
		t.next, must = append(t.next, after), true
	}
	for g, generator := range t.generators {
		if !w.paused[g] && w.wait[g] == 0 && int(w.sent[g]) < generator.frames {
			do(func(w *world) { t.generate(w, g) })
		}
	}
	head := func(place int16) (g, n, progress int, some bool) {
		if line := t.at(&w, place, -1, -1); len(line) > 0 {
			return line[0][0], line[0][1], int(w.frames[line[0][0]][line[0][1]].progress), true
		}
		return 0, 0, 0, false
	}
	if g, n, progress, some := head(beforeLinkIn); some && progress == t.in {
		do(func(w *world) { w.put(g, n, arrived, 0) })
	}
	if g, n, _, some := head(arrived); some && len(t.at(&w, inProcess, -1, -1)) == 0 {
		do(func(w *world) { w.put(g, n, inProcess, 0) })
	}
	if g, n, progress, some := head(inProcess); some && slices.Contains(t.processing, progress) {
		before := must
		for _, port := range t.answers(&w, g, n) {
			do(func(w *world) { w.put(g, n, beforeLinkOut, port) })
		}
		must = before || progress == slices.Max(t.processing)
	}
	if g, n, progress, some := head(beforeLinkOut); some && progress == t.out {
		do(func(w *world) {
			w.paused[g] = false
			t.deliver(w, g, n, int(w.frames[g][n].port))
		})
	}
	for _, id := range t.at(&w, onWire, -1, -1) {
		if f, kind := w.frames[id[0]][id[1]], t.frame(id[0], id[1]); int(f.progress) == kind.size {
			do(func(w *world) {
				if w.frames[id[0]][id[1]] = (twinFrame{place: gone}); len(t.at(w, inQueue, int(f.port), kind.class)) == 0 {
					w.credit[f.port][kind.class] = min(w.credit[f.port][kind.class], 0)
				}
			})
		}
	}
	return must
}

func (w *world) put(g, n int, place int16, port int) {
	w.tickets++
	w.frames[g][n] = twinFrame{place: place, born: w.frames[g][n].born, ticket: w.tickets, port: int16(port)}
}

func (t *twin) ruleOf(g, n int) int {
	return slices.IndexFunc(t.rules, func(r specRule) bool {
		return (r.flow < 0 || r.flow == g) && (r.class < 0 || r.class == t.frame(g, n).class)
	})
}

func (t *twin) answers(w *world, g, n int) []int {
	ports := []int{0, 1}[:len(t.ports)]
	if rule := t.ruleOf(g, n); rule >= 0 {
		ports = slices.Clone(t.rules[rule].decision)
	}
	if len(ports) == 0 {
		return []int{toDrop}
	}
	load := func(p int) int { return len(t.at(w, inQueue, p, -1)) + len(t.at(w, onWire, p, -1)) }
	slices.SortStableFunc(ports, func(a, b int) int { return load(a) - load(b) })
	if t.anyTie && load(ports[0]) == load(ports[len(ports)-1]) {
		return ports
	}
	return ports[:1]
}

func (t *twin) passes(w *world, size int16) bool {
	f := t.filter
	if w.blocked || int(size) > f.maxSize || int(w.now)%(f.open+f.shut) >= f.open || int(w.passedBytes+size) > f.maxBytes {
		return false
	}
	w.passedBytes += size
	for _, tokens := range []*int16{&w.green, &w.yellow} {
		if *tokens >= 8*size {
			*tokens -= 8 * size
			return true
		}
	}
	w.blocked = f.blockOnMeter
	return false
}

func (t *twin) generate(w *world, g int) {
	n := int(w.sent[g])
	w.sent[g], w.wait[g], w.frames[g][n] = w.sent[g]+1, int16(t.frame(g, n).interval), twinFrame{place: gone, born: w.now}
	if g == 0 && t.filter != nil && !t.passes(w, int16(t.frame(g, n).size)) {
		w.refused++
		return
	}
	rule, action := t.ruleOf(g, n), t.onMiss
	if w.matched[(rule+4)%4]++; rule >= 0 {
		action = t.rules[rule].installed
	}
	if rule < 0 || action != t.rules[rule].action {
		t.breaks(map[int]string{toDrop: "table:drop", toController: "table:controller", 0: "table:forward", 1: "table:forward"}[action], t.depth+1)
	}
	if action != toController {
		t.deliver(w, g, n, action)
		return
	}
	away := 0
	for place := int16(beforeLinkIn); place <= beforeLinkOut; place++ {
		away += len(t.at(w, place, -1, -1))
	}
	if w.paused[g] = true; away < t.buffer {
		w.put(g, n, beforeLinkIn, 0)
	} else {
		t.breaks("table:drop", t.depth+1)
	}
}

func (t *twin) deliver(w *world, g, n, port int) {
	if w.frames[g][n].place = gone; port == toDrop {
		return
	}
	queue := [2]int{port, t.frame(g, n).class}
	length := len(t.at(w, inQueue, port, queue[1])) + 1
	if length > t.ports[port].capacity {
		t.breaks("table:drop", t.depth+1)
		return
	}
	w.put(g, n, inQueue, port)
	if t.peaks[queue] = max(t.peaks[queue], length); length > t.queuedBound {
		t.breaks(fmt.Sprint("queue<=", t.queuedBound), t.depth+1)
	}
}

func (t *twin) startFirst(w world, p, openSince int) bool {
	for c, class := range t.classes {
		queue := t.at(&w, inQueue, p, c)
		if len(queue) == 0 || w.credit[p][c] < 0 || len(t.at(&w, onWire, p, -1)) > 0 {
			continue
		}
		g, n, now := queue[0][0], queue[0][1], int(w.now)
		size, need, fits := t.frame(g, n).size, 1, true
		if t.ports[p].check == "all" || t.ports[p].check == "protected" && class.protected {
			need = size
		}
		for at := openSince; at < now+need; at++ {
			fits = fits && t.window(p, at).open[c]
		}
		if fits {
			t.send(w, p, g, n)
			return true
		}
	}
	return false
}

func (t *twin) send(w world, p, g, n int) {
	kind, now := t.frame(g, n), int(w.now)
	for at := now; at < now+kind.size; at++ {
		if protected := t.window(p, at).protected; protected != t.classes[kind.class].protected {
			t.breaks(map[bool]string{true: "exclusive:protected", false: "exclusive:unprotected"}[protected], t.depth+1)
		}
	}
	if t.ports[p].slopes[kind.class] > 0 {
		w.credit[p][kind.class] -= int16(8 * kind.size)
	}
	t.took(g, n, now+kind.size-int(w.frames[g][n].born), t.depth+1)
	w.put(g, n, onWire, p)
	w.served[kind.class] = true
	t.next = append(t.next, w)
}

func (t *twin) took(g, n, latency, steps int) {
	if widen(t.latencies, [2]int{g, n}, latency); latency > t.latencyBound {
		t.breaks(fmt.Sprintf("latency<=%dns", t.latencyBound), steps)
	}
}

func (t *twin) end(w world) {
	for g, generator := range t.generators {
		for n := range generator.frames {
			stuck, class := w.frames[g][n].place == inQueue, t.frame(g, n).class
			if stuck {
				t.took(g, n, forEver, t.depth)
			}
			if stuck || w.paused[g] {
				t.breaks("deadlock-free", t.depth)
			}
			if stuck || !w.served[class] {
				t.breaks(fmt.Sprint("starvation-free:c", class), t.depth)
			}
		}
	}
	for i, count := range append(w.matched[:], w.refused) {
		widen(t.counters, i, int(count))
	}
}
