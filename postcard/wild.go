package postcard

import (
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// These say what is far from the rest of a log, and what is few. They are arbitrary.
const (
	wildDistance       = 100 * time.Millisecond
	wildDistanceCycles = 4
	// stampsPerWild is how many timestamps a log must have for each wild one.
	stampsPerWild = 10
	// A node may have wildPerNode wild timestamps, or one among each stampsPerWildAtNode. With more, its clock is wrong.
	wildPerNode, stampsPerWildAtNode = 2, 4
)

// A stamp is one of an entry's two times.
type stamp struct {
	*entry
	side Side
}

func (s stamp) at() time.Duration { return *s.on(s.side) }

// eachStamp calls visit for each time that an entry has.
func (d *draft) eachStamp(visit func(stamp)) {
	d.each(func(e *entry) {
		if e.rx != NoTime {
			visit(stamp{entry: e, side: Ingress})
		}
		if e.tx != NoTime {
			visit(stamp{entry: e, side: Egress})
		}
	})
}

// clearWildStamps takes a few timestamps for missing that lie far from the rest of the log, if neither their frame's
// counter nor another node bears them out. They come of a register read while it changes, or a line cut short.
func (d *draft) clearWildStamps() {
	distance := max(wildDistance, wildDistanceCycles*d.table.cycle)
	isRemote, total := d.remoteSlots(distance)
	if len(isRemote) == 0 {
		return
	}

	net := d.table.Plan.Network
	var remote []stamp
	usualLags := slices.Repeat([]span{emptySpan()}, len(net.Flows))
	allLags := emptySpan()
	stampsAt := make([]int, len(net.Nodes))
	d.eachStamp(func(s stamp) {
		from := &d.sources[s.source]
		stampsAt[from.node]++
		if isRemote[cyclic.Floor(s.at(), distance)] {
			remote = append(remote, s)
			return
		}
		usualLags[from.flow].include(d.lagOn(s.entry, s.side))
		allLags.include(d.lagOn(s.entry, s.side))
	})
	if allLags.isEmpty() {
		return
	}

	wild := slices.DeleteFunc(d.unconfirmed(remote, distance), func(s stamp) bool {
		usual := usualLags[d.sources[s.source].flow]
		if usual.isEmpty() {
			usual = allLags
		}
		lag := d.lagOn(s.entry, s.side)
		return lag >= usual.first-distance && lag <= usual.last+distance
	})
	wildAt := make([]int, len(net.Nodes))
	for _, s := range wild {
		wildAt[d.sources[s.source].node]++
	}
	wild = slices.DeleteFunc(wild, func(s stamp) bool {
		node := d.sources[s.source].node
		return wildAt[node] > max(wildPerNode, stampsAt[node]/stampsPerWildAtNode)
	})
	if len(wild)*stampsPerWild > total {
		return
	}
	for _, s := range wild {
		*s.on(s.side) = NoTime
		d.count(&d.wild, s.entry)
	}
}

// remoteSlots divides time into slots, and returns the starts of those that hold few of the timestamps even together
// with all slots that they touch. It also returns the number of all timestamps.
func (d *draft) remoteSlots(length time.Duration) (remote map[time.Duration]bool, total int) {
	counts := map[time.Duration]*int{}
	var latest *int // the next timestamp is mostly in the same slot
	var latestStart time.Duration
	d.eachStamp(func(s stamp) {
		if at := s.at(); latest == nil || at < latestStart || at >= latestStart+length {
			latestStart = cyclic.Floor(at, length)
			if counts[latestStart] == nil {
				counts[latestStart] = new(int)
			}
			latest = counts[latestStart]
		}
		*latest++
		total++
	})

	remote = map[time.Duration]bool{}
	starts := slices.Sorted(maps.Keys(counts))
	for len(starts) > 0 {
		slots := 1
		held := *counts[starts[0]]
		for slots < len(starts) && starts[slots]-starts[slots-1] == length {
			held += *counts[starts[slots]]
			slots++
		}
		if held*stampsPerWild <= total {
			for _, start := range starts[:slots] {
				remote[start] = true
			}
		}
		starts = starts[slots:]
	}
	return remote, total
}

// unconfirmed returns those of some timestamps whose frame no other node has seen within a distance.
func (d *draft) unconfirmed(stamps []stamp, distance time.Duration) (left []stamp) {
	type frame struct {
		flow topo.FlowID
		seq  Seq
		slot time.Duration
	}
	const severalNodes topo.NodeID = -1
	seenBy := map[frame]topo.NodeID{}
	for _, s := range stamps {
		from := &d.sources[s.source]
		for _, near := range [...]time.Duration{-distance, 0, distance} {
			key := frame{flow: from.flow, seq: s.seq, slot: cyclic.Floor(s.at(), distance) + near}
			if node, isSeen := seenBy[key]; isSeen && node != from.node {
				seenBy[key] = severalNodes
			} else {
				seenBy[key] = from.node
			}
		}
	}

	for _, s := range stamps {
		key := frame{flow: d.sources[s.source].flow, seq: s.seq, slot: cyclic.Floor(s.at(), distance)}
		if seenBy[key] != severalNodes {
			left = append(left, s)
		}
	}
	return left
}
