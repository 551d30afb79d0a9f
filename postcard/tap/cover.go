package tap

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A watch is one channel at one end.
type watch struct {
	channel *channel
	end     end
}

// maxListed is how many names a warning lists.
const maxListed = 5

// blindLinks returns the links on which the frames of some flow cannot be told from others, and warns of them. A flow
// would seem to be missing there.
func (c *Captures) blindLinks() map[topo.LinkID]bool {
	tapped := map[topo.LinkID]bool{}
	seen := map[topo.FlowID]bool{}
	for _, s := range c.sources {
		for _, on := range s.channels() {
			for _, e := range on.view.shown {
				tapped[e.link] = true
			}
			for flow := range on.tracks {
				seen[flow] = true
			}
		}
	}

	blind := map[topo.LinkID]bool{}
	var unknown, confused, misnamed []string
	for id := range topo.FlowID(len(c.net.Flows)) {
		route := c.table.Plan.Route(c.stated[id].First)
		name := c.net.Flows[id].Name
		switch {
		case !slices.ContainsFunc(route, func(link topo.LinkID) bool { return tapped[link] }):
			continue
		case c.flows.confused[id] != postcard.OtherTraffic:
			confused = append(confused, name)
		case !seen[id] && !c.flows.knows(id):
			unknown = append(unknown, name)
		case !seen[id] && c.hasLookalike(id):
			misnamed = append(misnamed, name)
		default:
			continue
		}
		for _, link := range route {
			blind[link] = true
		}
	}

	warnOf := func(names []string, format string) {
		if len(names) > 0 {
			const remedy = ", so their links are not judged; give the right headers in the scenario or a table of streams"
			c.warn(format+remedy, text.Some(names, maxListed))
		}
	}
	warnOf(unknown, "nothing says how to know the frames of %s")
	warnOf(confused, "the frames of %s cannot be told apart")
	warnOf(misnamed, "no frame has the headers of %s, but unknown frames have their size and period")
	return blind
}

// hasLookalike reports whether some channel on a flow's route has other traffic of the flow's size and rate.
func (c *Captures) hasLookalike(id topo.FlowID) bool {
	flow := &c.net.Flows[id]
	for _, s := range c.sources {
		for _, on := range s.channels() {
			if len(c.endsOnRoute(id, on.view.shown)) == 0 {
				continue
			}
			expected := int64(on.port.span.length()/flow.Period) + 1
			for kind, count := range on.strangers {
				if abs(kind.size-flow.Size) <= sizeSlack && abs(count-expected) <= 1+expected/10 {
					return true
				}
			}
		}
	}
	return false
}

// dropUnreadable takes the views from the channels that would show too little, and reports whether any is left.
func (c *Captures) dropUnreadable(s *source, blind map[topo.LinkID]bool) (isUsed bool) {
	isBlind := func(e end) bool { return blind[e.link] }
	for _, on := range s.channels() {
		shown := slices.DeleteFunc(slices.Clone(on.view.shown), isBlind)
		if on.undecided > 0 && len(shown) == len(on.view.shown) && len(shown) > 0 {
			const format = "%s: interface %d is not used: %d of its frames do not show their flow; capture more of each"
			c.warn(format, s.path, on.port.Number, on.undecided)
			shown = nil
		}
		on.view.shown = shown
		isUsed = isUsed || len(shown) > 0
	}
	return isUsed
}

// recorded returns the times, on the plan's clock, in which an interface has recorded every frame.
func (c *Captures) recorded(s *source, p *port) []span {
	whole := s.span
	if s.packets == 0 {
		whole.to--
	}
	if p.packets > 0 { // the interfaces of one capture begin one after another
		whole.from = p.span.from
	}
	cuts := slices.Concat(s.holes, p.drops)
	if between, inStatistics := p.Lost(); inStatistics > between {
		// The file does not say when it lost them, so any frame that is missing may be one.
		edge := c.longestPeriod(p)
		cuts = append(cuts, p.missed...)
		whole = whole.widened(-edge)
	}
	if stated, isStated := c.statedSpan(p); isStated {
		whole, cuts = stated, nil
	}

	var spans []span
	for _, part := range (span{from: whole.from, to: whole.to + 1}).without(cuts) {
		part = span{from: s.clock.toPlan(part.from), to: s.clock.toPlan(part.to)}
		part.from = max(part.from, -c.healthyRange(s))
		spans = append(spans, part)
	}
	if len(spans) > 0 && len(cuts) == 0 && c.beganWithPlan(s, p) {
		spans[0].from = min(spans[0].from, 0)
	}
	return spans
}

// beganWithPlan reports whether an interface was recording before the plan began: its file has the first frame that is
// planned there, and its own first packet is less than three periods later.
func (c *Captures) beganWithPlan(s *source, p *port) bool {
	if s.fitted != 0 || c.isRebased || p.span.from-s.span.from > postcard.LossCycles*c.longestPeriod(p) {
		return false
	}
	began := s.clock.toPlan(s.span.from) - c.healthyRange(s)
	for _, t := range s.tracks {
		if began > t.passage.planned(0, t.end.side)+c.net.Transmission(t.end.link, c.net.Flows[t.flow].Size) {
			return false
		}
	}
	return len(s.tracks) > 0
}

// statedSpan returns the time that a file of our simulator says that it covers. Other programs state times too, but by
// another clock than that of their packets, and lose the packets that are still in a buffer when they end.
func (c *Captures) statedSpan(p *port) (span, bool) {
	const leadIn = time.Second // links come up before the base time
	_, isSimulated := c.atlas.directed[p.Name]
	holdsPackets := p.packets == 0 || p.span.from >= p.Began-leadIn && p.span.to <= p.Ended
	return span{from: p.Began, to: p.Ended - 1}, isSimulated && p.Ended > p.Began && holdsPackets
}

func (c *Captures) longestPeriod(p *port) (longest time.Duration) {
	for i := range p.channels {
		for flow := range p.channels[i].tracks {
			longest = max(longest, c.net.Flows[flow].Period)
		}
	}
	return longest
}

// cover decides when each channel stands for each of its ends, and makes the taps. Where several have recorded one
// end, a node's own capture goes before one on the cable, and then the longer before the shorter.
func (c *Captures) cover() {
	type offer struct {
		source  *source
		channel *channel
	}
	var offers []offer
	for _, s := range c.sources {
		c.warnOfGaps(s)
		for _, on := range s.channels() {
			offers = append(offers, offer{source: s, channel: on})
		}
	}
	rank := func(o offer) int {
		if o.channel.view.isOnCable {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(offers, func(a, b offer) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b.source.span.length(), a.source.span.length()))
	})

	c.covered = map[watch][]span{}
	taken := map[end][]span{}
	for _, o := range offers {
		for _, e := range o.channel.view.shown {
			c.claim(o.source, watch{channel: o.channel, end: e}, taken)
			if o.channel.view.isOnCable {
				c.claim(o.source, watch{channel: o.channel, end: end{link: e.link, side: postcard.Ingress}}, taken)
			}
		}
	}
	slices.SortStableFunc(c.taps, func(a, b postcard.Tap) int {
		return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Side, b.Side), cmp.Compare(a.From, b.From))
	})
}

// claim lets a channel stand for an end in the times that it has recorded, and that are not taken yet.
func (c *Captures) claim(s *source, w watch, taken map[end][]span) {
	link := &c.net.Links[w.end.link]
	tap := postcard.Tap{Link: w.end.link, Side: w.end.side, Error: s.stampError, FittedClock: s.fitted}
	var delay time.Duration
	if w.channel.view.isOnCable {
		if _, isSimulated := c.atlas.directed[w.channel.port.Name]; !isSimulated {
			tap.Error += link.Propagation // the tap may be anywhere on the cable
		}
		if w.end.side == postcard.Ingress {
			delay = link.Propagation
		}
	}
	// A frame that began just before the capture ended has no last bit in it.
	var unfinished time.Duration
	if s.stamps.isLastBit(w.channel.view.isOnCable, w.end.side) {
		for _, flow := range c.routes.onLink[w.end.link] {
			unfinished = max(unfinished, c.net.Transmission(w.end.link, c.net.Flows[flow].Size))
		}
	}

	var claimed []span
	for _, part := range c.recorded(s, w.channel.port) {
		part.from = c.firstBitAt(s, w, part.from)
		part = span{from: part.from + delay, to: part.to + delay - unfinished}
		claimed = append(claimed, part.without(taken[w.end])...)
	}
	for _, part := range claimed {
		tap.From, tap.To = part.from, part.to
		c.taps = append(c.taps, tap)
		// Two clocks differ a little, so a frame at the seam could else be in both files or in neither.
		taken[w.end] = append(taken[w.end], part.widened(c.healthyRange(s)))
	}
	c.covered[w] = claimed
}

// firstBitAt returns when the frame began that a channel has stamped at some time as its flow's first, or else that
// time. The first packet of a capture that stamps the last bit would otherwise be outside of it.
func (c *Captures) firstBitAt(s *source, w watch, stamp time.Duration) time.Duration {
	for _, t := range w.channel.sortedTracks() {
		if t.passage != nil && t.end.link == w.end.link && s.clock.toPlan(t.beats[0].at) == stamp {
			return c.firstBitOf(t, t.beats[0].at, &s.clock, s.stamps)
		}
	}
	return stamp
}

func (c *Captures) warnOfGaps(s *source) {
	var lost uint64
	isStated := false
	for _, p := range s.ports {
		lost += max(p.lostSoFar, lostInStatistics(p))
		_, states := c.statedSpan(p)
		isStated = isStated || states
	}
	if lost > 0 {
		c.warn("%s: by its own count the capture has lost %d packets, so frames that it lacks are no evidence", s.path, lost)
	}
	if len(s.holes) > 0 && !isStated {
		first := s.holes[0]
		s.assume("it has paused where it has no packet at all, as for %v from %v on (pauses: %d)",
			roughly(first.length()), s.clock.toPlan(first.from).Round(time.Microsecond), len(s.holes))
	}
}

func lostInStatistics(p *port) uint64 {
	_, lost := p.Lost()
	return lost
}

// linksOf returns the links that a file shows, in order.
func linksOf(s *source) []topo.LinkID {
	links := map[topo.LinkID]bool{}
	for _, on := range s.channels() {
		for _, e := range on.view.shown {
			links[e.link] = true
		}
	}
	return slices.Sorted(maps.Keys(links))
}
