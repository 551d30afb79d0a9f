package tap

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A source is one file.
type source struct {
	path string
	// named is the place that the file is named after, which may be nowhere.
	named place
	// ports has the file's interfaces, by number.
	ports []*port

	// packets counts those that the survey has read, and frames those among them that are a flow's.
	packets, frames int64
	// span runs from the first packet to the last, and holes are the times in which the capture may have paused.
	// Both are by the capture's clock.
	span  span
	holes []span
	// disorder is how far a packet's time is at most before that of one that the file has earlier.
	disorder time.Duration

	// tracks has those of all channels that show a flow on its route.
	tracks []*track
	stamps convention
	clock  clock
	// fitted is as [postcard.Tap.FittedClock], and stampError as [postcard.Tap.Error].
	fitted     int
	stampError time.Duration
	// ownError is the part of stampError that comes of the stamps themselves, and not of a fit.
	ownError time.Duration
	// assumed has sentences for the user.
	assumed []string
}

// A port is an interface of a file.
type port struct {
	*capture.Interface
	// channels has one for each [capture.Direction].
	channels [3]channel

	packets  int64
	span     span
	disorder time.Duration
	// drops are the times in which the file says that it has lost packets, and missed those in which a flow has missed
	// a beat.
	drops, missed []span
	// lostSoFar is the file's count of the packets that it has lost between others.
	lostSoFar uint64
}

// A channel is the packets of one interface that are marked with one direction, or with none.
type channel struct {
	port      *port
	direction capture.Direction
	packets   int64
	tracks    map[topo.FlowID]*track
	// undecided counts the frames whose flow could not be told.
	undecided int64
	// strangers counts the frames of other traffic, for the first few kinds.
	strangers map[stranger]int64
	// neighbours has up to two sources of frames that no bridge forwards.
	neighbours []capture.Address

	view view
}

// A stranger is a kind of other traffic.
type stranger struct {
	to   capture.Address
	size topo.Bytes
}

// sortedTracks returns the channel's tracks by flow.
func (c *channel) sortedTracks() []*track {
	return slices.SortedFunc(maps.Values(c.tracks), func(a, b *track) int { return cmp.Compare(a.flow, b.flow) })
}

func (s *source) assume(format string, args ...any) {
	sentence := fmt.Sprintf(format, args...)
	if !slices.Contains(s.assumed, sentence) {
		s.assumed = append(s.assumed, sentence)
	}
}

// channels returns all of the file's channels.
func (s *source) channels() (all []*channel) {
	for _, p := range s.ports {
		for i := range p.channels {
			all = append(all, &p.channels[i])
		}
	}
	return all
}

// addPorts adds a port for each interface that the file has described since the last call.
func (s *source) addPorts(interfaces []*capture.Interface) {
	for _, described := range interfaces[len(s.ports):] {
		added := &port{Interface: described}
		for direction := range added.channels {
			added.channels[direction] = channel{port: added, direction: capture.Direction(direction)}
		}
		s.ports = append(s.ports, added)
	}
}

// openCapture opens a file for reading. The caller closes the file.
func openCapture(path string) (*os.File, *capture.Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, text.PathError(path, err)
	}
	reader, err := capture.NewReader(file)
	if err != nil {
		file.Close()
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, reader, nil
}

// identifyPacket returns the frame in a packet and its flow, or false if no frame begins in the packet.
func (x *identifier) identifyPacket(packet *capture.Packet) (frame capture.Frame, flow topo.FlowID, ok bool) {
	isCut := len(packet.Data) < packet.Length
	frame, ok = packet.Frame()
	if !ok {
		return frame, undecided, false
	}
	return frame, x.identify(&frame, isCut, packet.Interface.Link != capture.MPackets), true
}

const (
	// packetsPerCheck is how many packets are read between two looks at the context.
	packetsPerCheck = 1 << 14
	// maxStepBack is how far the times of one interface may run backwards. Beyond that its clock was set, or two captures
	// were joined.
	maxStepBack = 50 * time.Millisecond
)

// survey reads a file for the first time.
func (c *Captures) survey(ctx context.Context, s *source) error {
	file, reader, err := openCapture(s.path)
	if err != nil {
		return err
	}
	defer file.Close()

	var silences silenceFinder
	for packet := reader.Next(); packet != nil; packet = reader.Next() {
		if packet.Number%packetsPerCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		s.addPorts(reader.Interfaces)
		p := s.ports[packet.Interface.Number]
		if back := p.span.to - packet.At; p.packets > 0 && back > maxStepBack {
			c.warn("%s: time runs back by %v at packet %d; what comes before is used", s.path, back, packet.Number)
			silences.distrustLast()
			break
		}
		silences.addPacket(packet.At)
		s.notePacket(p, packet.At)
		c.surveyFrame(s, &p.channels[packet.Direction], packet, &silences)
	}
	s.addPorts(reader.Interfaces)
	s.holes = silences.holes()

	if reader.Damage != nil {
		c.warn("%s: %v; what comes before is used", s.path, reader.Damage)
	}
	return nil
}

// notePacket notes the time of a packet, and any loss that the file reports before it.
func (s *source) notePacket(p *port, at time.Duration) {
	if s.packets == 0 {
		s.span = span{from: at, to: at}
	}
	if p.packets == 0 {
		p.span = span{from: at, to: at}
	}
	if lost, _ := p.Lost(); lost != p.lostSoFar {
		p.lostSoFar = lost
		p.drops = appendSpan(p.drops, span{from: p.span.to, to: at})
	}
	s.disorder = max(s.disorder, s.span.to-at)
	p.disorder = max(p.disorder, p.span.to-at)
	s.span = s.span.including(at)
	p.span = p.span.including(at)
	s.packets++
	p.packets++
}

func (c *Captures) surveyFrame(s *source, on *channel, packet *capture.Packet, silences *silenceFinder) {
	on.packets++
	frame, flow, isFrame := c.flows.identifyPacket(packet)
	switch {
	case !isFrame:
		const longestHeader = 22 // an mPacket's preamble and an Ethernet header
		if len(packet.Data) < min(packet.Length, longestHeader) {
			on.undecided++
		}
	case flow == undecided:
		on.undecided++
	case flow == postcard.OtherTraffic:
		on.noteStranger(&frame)
	default:
		s.frames++
		t := on.trackOf(flow, &frame)
		period := c.rhythms[flow].period
		before := t.lastFrame
		if t.add(packet.At, c.rhythms[flow]) {
			missed := span{from: before + period/2, to: packet.At - period/2}
			on.port.missed = appendSpan(on.port.missed, missed)
			silences.addMiss(flow, period, before+period, packet.At-period)
		}
	}
}

func (c *channel) trackOf(flow topo.FlowID, frame *capture.Frame) *track {
	t := c.tracks[flow]
	if t != nil {
		return t
	}
	if c.tracks == nil {
		c.tracks = map[topo.FlowID]*track{}
	}
	t = &track{flow: flow, channel: c, size: topo.Bytes(frame.Size), source: macValue(topo.MAC(frame.From))}
	c.tracks[flow] = t
	return t
}

func (c *channel) noteStranger(frame *capture.Frame) {
	const maxKinds = 1024
	if c.strangers == nil {
		c.strangers = map[stranger]int64{}
	}
	kind := stranger{to: frame.To, size: topo.Bytes(frame.Size)}
	if _, isKnown := c.strangers[kind]; isKnown || len(c.strangers) < maxKinds {
		c.strangers[kind]++
	}

	// gPTP and LLDP go to the nearest bridge group address (IEEE 802.1Q, Table 8-1).
	nearestBridge := capture.Address{0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e}
	if frame.To == nearestBridge && len(c.neighbours) < 2 && !slices.Contains(c.neighbours, frame.From) {
		c.neighbours = append(c.neighbours, frame.From)
	}
}
