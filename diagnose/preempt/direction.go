package preempt

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/mpacket"
)

// A speaker is a port that sends LLDP. Its Capability is the one that it announced last.
type speaker struct {
	mpacket.Capability
	address capture.Address
	// without counts its frames since the last that had the capability.
	with, without tally
	// cameUp says that it was heard before preemption became active, and so that the capture has the link's start.
	cameUp bool
}

// A direction is what one interface of a capture has seen.
type direction struct {
	Traffic
	// Until it is known whether the interface sees both directions, fragments are put together both ways.
	assembler
	ofTwo assembler
	pacing
	mPackets, both bool
	first, last    time.Duration
	speakers       []speaker
	// unproven counts the verify packets since preemption was last seen to be active. The latest came at askedAt.
	unproven tally
	askedAt  time.Duration
}

func newDirection(name string, in *capture.Interface) *direction {
	return &direction{Traffic: Traffic{Where: name}, mPackets: in.Link == capture.MPackets, pacing: newPacing(in.Tick)}
}

func (d *direction) take(packet *capture.Packet) {
	if d.Packets++; d.Packets == 1 {
		d.first, d.last = packet.At, packet.At
	}
	d.first, d.last = min(d.first, packet.At), max(d.last, packet.At)
	frame, begins := packet.Frame()
	sent := transmission{at: packet.At, size: frame.Size + preambleBytes, header: frame.Header}
	kind := mpacket.Whole
	if d.mPackets {
		parsed := mpacket.Parse(packet.Data)
		kind, sent.size = parsed.Kind, packet.Length
		sent.cut = d.assemble(parsed, packet, 1)
		d.ofTwo.assemble(parsed, packet, 2)
	}
	switch kind {
	case mpacket.Whole:
		d.Express++
	case mpacket.First:
		d.Preemptable, d.unproven, sent.preemptable = d.Preemptable+1, tally{}, true
	case mpacket.Continuation:
		d.Cuts, sent.preemptable = d.Cuts+1, true
	case mpacket.Verification:
		d.Verify, d.askedAt = d.Verify+1, packet.At
		d.unproven.add(packet.Number)
	case mpacket.Response:
		d.Respond++
	}
	if begins && frame.Type == capture.LLDP {
		d.hear(frame, packet.Number, len(packet.Data) == packet.Length && !sent.cut)
	}
	d.pace(sent, begins && kind == mpacket.Whole, packet.Number)
}

// finish settles whether both directions were seen: LLDP has two senders, frames go to the one that it has or both ways
// between two addresses, or packets overlap and make more sense as those of two senders.
func (d *direction) finish() {
	const tenGigabits = 5
	errors := func(a assembler) int64 { return a.orphans.count + a.unfinished.count + a.mismatched.count }
	d.both = len(d.speakers) > 1 || d.tooClose[tenGigabits] > 0 && errors(d.ofTwo) < errors(d.assembler) || slices.ContainsFunc(d.streams, func(s *expressStream) bool {
		to := s.header.To
		return len(d.speakers) == 1 && to == d.speakers[0].address ||
			to != s.header.From && slices.ContainsFunc(d.streams, func(back *expressStream) bool { return back.header.From == to && back.header.To == s.header.From })
	})
	if d.both {
		d.assembler = d.ofTwo
	}
}

// hear passes over LLDP to the other addresses of 802.1AB, which need not carry the capability.
func (d *direction) hear(frame capture.Frame, number int64, isWhole bool) {
	const mostSpeakers = 4
	d.LLDP++
	if frame.To != (capture.Address{0x01, 0x80, 0xc2, 0, 0, 0x0e}) && frame.To != (capture.Address{}) {
		return
	}
	at := slices.IndexFunc(d.speakers, func(s speaker) bool { return s.address == frame.From })
	if at < 0 && len(d.speakers) == mostSpeakers {
		return
	} else if at < 0 {
		at, d.speakers = len(d.speakers), append(d.speakers, speaker{address: frame.From})
	}
	s := &d.speakers[at]
	switch capability, found, complete := mpacket.ReadCapability(frame.Payload); {
	case found:
		s.Capability, s.without, s.cameUp = capability, tally{}, s.cameUp || capability.Enabled && !capability.Active
		s.with.add(number)
		if capability.Active && len(d.speakers) == 1 {
			d.unproven = tally{}
		}
	case (complete || isWhole) && !mpacket.IsFarewell(frame.Payload):
		s.without.add(number)
	}
}
