package sdn

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A spec is a small random switch, as the twin reads it. The checker reads its TOML.
type spec struct {
	classes                   []specClass
	generators                []specGenerator
	ports                     []specPort
	rules                     []specRule
	filter                    *specFilter // on the first flow
	onMiss                    int
	in, out, buffer           int
	processing                []int
	anyTie                    bool
	latencyBound, queuedBound int
}

type specClass struct{ protected bool }

type specGenerator struct {
	start, frames int
	sends         []specFrame
}

type specFrame struct{ class, size, interval int }

type specPort struct {
	windows         []specWindow
	guard, capacity int
	check           string
	slopes          []int // in eighths of the rate
}

type specWindow struct {
	length    int
	protected bool
	open      []bool
}

const toDrop, toController = -1, -2

type specRule struct {
	flow, class       int // or -1 for any
	action, installed int
	decision          []int
}

type specFilter struct {
	maxSize, open, shut, maxBytes int
	rate, burst, excessBurst      int // rates in eighths
	blockOnMeter                  bool
}

func randomSpec(rng *rand.Rand) spec {
	between := func(low, high int) int { return low + rng.IntN(high-low+1) }
	rarely := func() bool { return rng.IntN(8) == 0 }
	s := spec{in: between(0, 2), out: between(0, 2), buffer: between(1, 3), anyTie: rarely(), latencyBound: between(3, 30), queuedBound: between(1, 2)}
	for c := range between(2, 3) {
		s.classes = append(s.classes, specClass{protected: c == 0 || rarely()})
	}
	for t, most := between(0, 3), between(3, 5); t <= most && len(s.processing) < 3; t += between(1, 3) {
		s.processing = append(s.processing, t)
	}
	for range between(1, 3) {
		g := specGenerator{start: between(0, 3), frames: between(1, 3)}
		for range between(1, g.frames) {
			g.sends = append(g.sends, specFrame{rng.IntN(len(s.classes)), between(1, 3), between(0, 5)})
		}
		s.generators = append(s.generators, g)
	}
	for range between(1, 2) {
		s.ports = append(s.ports, randomPort(rng, s.classes))
	}
	s.onMiss = between(toController, len(s.ports)-1)
	for flow := range s.generators {
		r := specRule{flow: flow, class: -1, action: between(0, len(s.ports)-1), decision: rng.Perm(len(s.ports))}
		if rng.IntN(3) == 0 {
			r.action = toController
		} else if rarely() {
			r.action = toDrop
		}
		if r.installed = r.action; rarely() {
			r.installed = between(toController, len(s.ports)-1)
		}
		if rarely() {
			r.flow, r.class = between(-1, flow), rng.IntN(len(s.classes))
		}
		if rarely() {
			r.decision = nil
		}
		s.rules = append(s.rules, r)
	}
	if rng.IntN(3) == 0 {
		s.filter = &specFilter{between(2, 4), between(3, 9), between(1, 2), between(2, 6), between(1, 4), between(2, 4), between(0, 3), rarely()}
	}
	return s
}

func randomPort(rng *rand.Rand, classes []specClass) specPort {
	p := specPort{guard: rng.IntN(4), capacity: 2 + rng.IntN(4), check: []string{"protected", "protected", "all", "none"}[rng.IntN(4)]}
	for range classes {
		p.slopes = append(p.slopes, []int{0, 0, 3, 4}[rng.IntN(4)])
	}
	for i, first := 0, rng.IntN(2); i < 2 || i < 4 && rng.IntN(2) == 0; i++ {
		w := specWindow{length: 2 + rng.IntN(5), protected: i%2 == first}
		for _, class := range classes {
			w.open = append(w.open, class.protected == w.protected != (rng.IntN(16) == 0))
		}
		p.windows = append(p.windows, w)
	}
	return p
}

func (s spec) toml() string {
	var b strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	action := func(a int) string {
		return map[int]string{toDrop: "drop", toController: "controller", 0: "p0", 1: "p1"}[a]
	}
	quoted := func(format string, items []int) (list string) {
		for _, item := range items {
			list += fmt.Sprintf(`"`+format+`",`, item)
		}
		return "[" + list + "]"
	}
	say("overhead = 0\non_miss = %q\nbounds = [{latency = \"%dns\"}, {queue = %d}]", action(s.onMiss), s.latencyBound, s.queuedBound)
	say("[controller]\npacket_in = \"%dns\"\npacket_out = \"%dns\"\nbuffer = %d\nprocessing = %s\nties = %q",
		s.in, s.out, s.buffer, quoted("%dns", s.processing), map[bool]string{false: "first", true: "any"}[s.anyTie])
	for c, class := range s.classes {
		say("[[classes]]\nname = \"c%d\"\nprotected = %v", c, class.protected)
	}
	for i, g := range s.generators {
		say("[[generators]]\nflow = \"f%d\"\nstart = \"%dns\"\nframes = %d", i, g.start, g.frames)
		for _, f := range g.sends {
			say("[[generators.sends]]\nclass = \"c%d\"\nsize = %d\ninterval = \"%dns\"", f.class, f.size, f.interval)
		}
	}
	for i, p := range s.ports {
		say("[[ports]]\nname = \"p%d\"\nrate = \"8Gbps\"\nguard_band = \"%dns\"\nqueue_frames = %d\nlength_check = %q", i, p.guard, p.capacity, p.check)
		for c, slope := range p.slopes {
			if slope > 0 {
				say("idle_slopes.c%d = \"%dGbps\"", c, slope)
			}
		}
		for _, w := range p.windows {
			open := slices.DeleteFunc([]int{0, 1, 2}[:len(w.open)], func(c int) bool { return !w.open[c] })
			say("[[ports.windows]]\nfor = \"%dns\"\nprotected = %v\nopen = %s", w.length, w.protected, quoted("c%d", open))
		}
	}
	for _, r := range s.rules {
		say("[[rules]]\naction = %q\ninstalled = %q", action(r.action), action(r.installed))
		if r.flow >= 0 {
			say(`flow = "f%d"`, r.flow)
		}
		if r.class >= 0 {
			say(`class = "c%d"`, r.class)
		}
		if r.installed == toController {
			say("decision = %s", strings.Replace(quoted("p%d", r.decision), "[]", `"drop"`, 1))
		}
	}
	if f := s.filter; f != nil {
		say("[[filters]]\nflow = \"f0\"\nmax_size = %d\ngate = [{open = true, for = \"%dns\", max_bytes = %d}, {open = false, for = \"%dns\"}]", f.maxSize, f.open, f.maxBytes, f.shut)
		say("meter = {rate = \"%dGbps\", burst = %d, excess_rate = \"1Gbps\", excess_burst = %d}\nblock_on = %s",
			f.rate, f.burst, f.excessBurst, map[bool]string{false: "[]", true: `["meter"]`}[f.blockOnMeter])
	}
	return b.String()
}
