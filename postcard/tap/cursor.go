package tap

import (
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// anyPort stands for all interfaces of a file.
const anyPort = -1

// A cursor reads a file for the second time, and makes sightings that have no numbers yet.
type cursor struct {
	*Captures
	source *source
	// only is the number of the interface that the cursor reads, or anyPort.
	only int
	// windows is shared by all cursors.
	windows *windows

	// file and reader are nil before the first packet and after the last.
	file   *os.File
	reader *capture.Reader
	// reached is a time before which the cursor will make no more sightings. slack is how far that is behind the last
	// packet.
	reached, slack time.Duration
	isDone         bool

	// lenses has what is needed for each channel, by interface and direction.
	lenses [][3]*lens
}

// A lens turns the frames of one channel into sightings.
type lens struct {
	view    *view
	targets map[topo.FlowID]*target
	// outlets has one for each end that the channel shows.
	outlets []*outlet
	// bySource has the outlet of other traffic by its source address, or nil if frames from there take several.
	bySource map[uint64]*outlet
	// excess is the FCS that the file holds without saying so.
	excess topo.Bytes
}

// An outlet is one end of a view.
type outlet struct {
	end       end
	isLastBit bool
	// covered is when the channel stands for the end. For a tap on a cable, farCovered is the same for the other end.
	covered, farCovered []span
}

// A target is the ends at which a channel sees one flow, in the order of their planned times.
type target struct {
	ends []end
	// next is the index of the end that the next frame is expected at, and came when a frame was last at the first.
	next int
	came time.Duration
}

// newCursors returns the cursors of a file. If its interfaces are far out of step, as in files that were joined, each
// gets one of its own, so that few sightings need to wait for earlier ones.
func (c *Captures) newCursors(s *source, shared *windows) (cursors []*cursor) {
	add := func(only int, times span, disorder time.Duration) {
		slack := disorder + c.longestFrame(s)
		k := &cursor{Captures: c, source: s, only: only, windows: shared, slack: slack}
		k.reached = s.clock.toPlan(times.from) - slack
		k.lenses = make([][3]*lens, len(s.ports))
		cursors = append(cursors, k)
	}
	if s.disorder <= maxStepBack {
		add(anyPort, s.span, s.disorder)
		return cursors
	}
	for i, p := range s.ports {
		if p.packets > 0 {
			add(i, p.span, p.disorder)
		}
	}
	return cursors
}

// longestFrame bounds the time from a frame's first bit to its stamp in a file.
func (c *Captures) longestFrame(s *source) (longest time.Duration) {
	const jumboFrame topo.Bytes = 16 << 10
	for _, link := range linksOf(s) {
		longest = max(longest, c.net.Transmission(link, jumboFrame))
	}
	return longest
}

func (k *cursor) close() {
	if k.file != nil {
		k.file.Close()
	}
	k.file, k.reader, k.isDone = nil, nil, true
}

// read appends the sightings of the next few packets.
func (k *cursor) read(sightings []capturedFrame) ([]capturedFrame, error) {
	const batch = 256
	s := k.source
	if k.reader == nil {
		var err error
		if k.file, k.reader, err = openCapture(s.path); err != nil {
			return nil, err
		}
	}

	for range batch {
		packet := k.reader.Next()
		if packet == nil && s.packets == 0 {
			k.close()
			break
		}
		if packet == nil || packet.Interface.Number >= len(s.ports) {
			return nil, fmt.Errorf("%s: the file has changed while it was read", s.path)
		}
		if k.only == anyPort || k.only == packet.Interface.Number {
			at := s.clock.toPlan(packet.At)
			k.reached = max(k.reached, at-k.slack)
			sightings = k.see(sightings, packet, at)
		}
		if packet.Number >= s.packets { // a file that is still being written has more by now
			k.close()
			break
		}
	}
	return sightings, nil
}

// see appends the sightings of a packet that is stamped at some time of the plan.
func (k *cursor) see(sightings []capturedFrame, packet *capture.Packet, stamp time.Duration) []capturedFrame {
	l := k.lensOf(packet)
	if len(l.outlets) == 0 {
		return sightings
	}
	frame, flow, isFrame := k.flows.identifyPacket(packet)
	if !isFrame || flow == undecided {
		return sightings
	}

	size := topo.Bytes(frame.Size) - l.excess
	var out *outlet
	if flow == postcard.OtherTraffic {
		out = l.outletOfOther(&frame)
	} else {
		size = k.sizeOnWire(flow, topo.Bytes(frame.Size))
		out = k.outletOf(l, flow, stamp, size)
	}
	if out == nil {
		return sightings
	}

	at := k.firstBit(out, stamp, size)
	if flow == postcard.OtherTraffic {
		slack := k.table.Tolerance() + k.source.stampError
		taken := span{from: at, to: at + k.net.Transmission(out.end.link, size)}
		if !k.windows.loseTime(out.end, taken, slack) {
			return sightings
		}
	} else if packet.Interface.Link == capture.MPackets {
		size = max(size, k.net.Flows[flow].Size) // the packet may be only the first fragment
	}

	link := &k.net.Links[out.end.link]
	sighting := postcard.Sighting{Flow: flow, Node: link.From, Link: out.end.link, Side: out.end.side, Size: size, At: at}
	seen := capturedFrame{Sighting: sighting}
	if flow != postcard.OtherTraffic && k.stated[flow].PartCount() > 1 {
		seen.content = fingerprintOf(frame.Payload, k.source.fitted)
	}
	if out.end.side == postcard.Ingress {
		seen.Node = link.To
	}
	if _, isCovered := spanAt(out.covered, at); isCovered {
		sightings = append(sightings, seen)
	}
	if _, isCovered := spanAt(out.farCovered, at+link.Propagation); isCovered {
		seen.Node, seen.Side, seen.At = link.To, postcard.Ingress, at+link.Propagation
		sightings = append(sightings, seen)
	}
	return sightings
}

// sizeOnWire returns the size of a flow's frame. One that is nearly the flow's differs by the capture's doing.
func (c *Captures) sizeOnWire(flow topo.FlowID, captured topo.Bytes) topo.Bytes {
	if planned, isNear := plannedSize(&c.net.Flows[flow], captured); isNear {
		return planned
	}
	return captured
}

func (k *cursor) firstBit(out *outlet, stamp time.Duration, size topo.Bytes) time.Duration {
	if out.isLastBit {
		return stamp - k.net.Transmission(out.end.link, size)
	}
	return stamp
}

func (k *cursor) lensOf(packet *capture.Packet) *lens {
	slot := &k.lenses[packet.Interface.Number][packet.Direction]
	if *slot == nil {
		*slot = k.newLens(&k.source.ports[packet.Interface.Number].channels[packet.Direction])
	}
	return *slot
}

func (k *cursor) newLens(on *channel) *lens {
	l := &lens{view: &on.view, targets: map[topo.FlowID]*target{}, bySource: map[uint64]*outlet{}}
	for _, e := range on.view.shown {
		out := &outlet{end: e, isLastBit: k.source.stamps.isLastBit(on.view.isOnCable, e.side)}
		out.covered = k.covered[watch{channel: on, end: e}]
		if on.view.isOnCable {
			out.farCovered = k.covered[watch{channel: on, end: end{link: e.link, side: postcard.Ingress}}]
		}
		l.outlets = append(l.outlets, out)
	}

	const fcsBytes = 4
	withFCS := 0
	for _, t := range on.sortedTracks() {
		ends := on.view.targets[t.flow]
		if len(ends) == 0 {
			continue
		}
		l.targets[t.flow] = &target{ends: ends, came: -topo.MaxTime}
		out := l.outletAt(ends[0])
		if known, isKnown := l.bySource[t.source]; len(ends) > 1 || isKnown && known != out {
			out = nil
		}
		l.bySource[t.source] = out
		if t.size == k.net.Flows[t.flow].Size+fcsBytes {
			withFCS++
		}
	}
	if 2*withFCS > len(on.tracks) {
		l.excess = fcsBytes
	}
	return l
}

// outletAt returns nil for an end that the channel does not show.
func (l *lens) outletAt(e end) *outlet {
	if i := slices.IndexFunc(l.outlets, func(out *outlet) bool { return out.end == e }); i >= 0 {
		return l.outlets[i]
	}
	return nil
}

// outletOfOther returns where a frame of other traffic was, or nil if that is not known.
func (l *lens) outletOfOther(frame *capture.Frame) *outlet {
	switch len(l.view.ends) {
	case 1:
		return l.outlets[0]
	case 2:
		return l.bySource[macValue(topo.MAC(frame.From))]
	}
	return nil
}

// outletOf returns where a frame of a flow was, or nil if that is not known. A mirror port may show each frame as it
// enters and as it leaves. Then the first frame of a period that fits the way in is there. Any other is at the later end
// that its time fits, and else at the one whose turn it is.
func (k *cursor) outletOf(l *lens, flow topo.FlowID, stamp time.Duration, size topo.Bytes) *outlet {
	t := l.targets[flow]
	if t == nil {
		return nil
	}
	if len(t.ends) == 1 {
		return l.outletAt(t.ends[0])
	}

	lagAt := func(i int) time.Duration {
		out := l.outletAt(t.ends[i])
		if out == nil {
			return topo.MaxTime
		}
		_, lag := k.routes.find(flow, out.end.link).nearest(k.firstBit(out, stamp, size), out.end.side)
		return lag
	}
	first := k.routes.find(flow, t.ends[0].link)
	healthy := k.healthyRange(k.source)
	if lag := lagAt(0); stamp-t.came > first.period/2 && lag <= healthy && -lag <= healthy+k.leadOf(first) {
		t.came, t.next = stamp, 1
		return l.outletAt(t.ends[0])
	}

	chosen, leastLag := max(t.next, 1), healthy
	later := len(t.ends) - 1
	for turn := range later {
		i := 1 + (max(t.next, 1)-1+turn)%later
		if lag := lagAt(i).Abs(); lag < leastLag {
			chosen, leastLag = i, lag-stampNoise // the copies of a multicast may leave at once
		}
	}
	t.next = 1 + chosen%later
	return l.outletAt(t.ends[chosen])
}
