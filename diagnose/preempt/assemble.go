package preempt

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/mpacket"
)

// An assembly is a frame of which more is to come.
type assembly struct {
	frame, count int // the numbers that its next fragment must have
	sum          uint32
	source       capture.Address
	// suspect is the packet that ended with neither CRC, or 0. What follows tells which of the two it should have been.
	suspect int64
	// unsummed says that the CRCs cannot be checked, since some of the data is missing.
	unsummed bool
}

// An assembler puts fragments together as a receiver does, and tells more finely what is wrong with them.
type assembler struct {
	open []assembly
	// closed is the last frame that ended in an FCS, which a fragment has too if its sender forgets to invert the mCRC.
	closed assembly
	// inStep says that a frame has begun, and that no error has left the receiver waiting for the next.
	inStep bool

	unknown, orphans, unfinished, mismatched tally
	// A frag_count is miscounted if the CRC shows that no data is missing, and skipped otherwise.
	miscounted, skipped tally
	badMCRC, badFCS     tally
	goodMCRC, clipped   int64
	firstUnknown        mpacket.SMD
	// short counts the fragments under 64, 128, 192 and 256 bytes that are not the last. Last ones count under 64.
	short [4]tally
	// shortFrom has the same by the source of the frames, for the first few.
	shortFrom map[capture.Address]*[4]tally
}

// assemble reports whether the packet is a fragment that has been cut. With two senders, each may have a frame open.
func (a *assembler) assemble(p mpacket.Packet, packet *capture.Packet, senders int) (cut bool) {
	isWhole := len(packet.Data) == packet.Length
	if !isWhole {
		a.clipped++
	}
	switch ending, _ := p.Check(0); p.Kind {
	case mpacket.Unknown:
		a.unknown.add(packet.Number)
		if a.unknown.count == 1 {
			a.firstUnknown = p.SMD
		}
		a.open, a.inStep = a.open[:0], false
	case mpacket.Whole:
		if isWhole && ending != mpacket.FCS {
			a.badFCS.add(packet.Number)
		}
	case mpacket.Verification, mpacket.Response:
		if isWhole && ending != mpacket.MCRC {
			a.badMCRC.add(packet.Number)
		}
	case mpacket.First:
		if len(a.open) >= senders {
			a.giveUp(0, &a.unfinished, packet.Number)
		}
		a.inStep = true
		frame, _ := packet.Frame()
		return a.extend(assembly{frame: p.Frame, source: frame.From}, p, packet)
	case mpacket.Continuation:
		return a.resume(p, packet)
	}
	return false
}

// giveUp closes a frame that gets no more fragments. That is an error only if its last one said that more would come.
func (a *assembler) giveUp(at int, errors *tally, number int64) {
	if open := a.open[at]; open.suspect != 0 {
		a.badFCS.add(open.suspect)
	} else if !open.unsummed {
		errors.add(number)
	}
	a.open = slices.Delete(a.open, at, at+1)
}

func (a *assembler) resume(p mpacket.Packet, packet *capture.Packet) (cut bool) {
	at := slices.IndexFunc(a.open, func(open assembly) bool {
		ending, _ := p.Check(open.sum)
		return open.frame == p.Frame && ending != mpacket.BadCRC
	})
	if ending, _ := p.Check(a.closed.sum); at < 0 && a.closed.suspect != 0 && a.closed.frame == p.Frame && ending != mpacket.BadCRC {
		at, a.open, a.closed = len(a.open), append(a.open, a.closed), assembly{}
	} else if at < 0 {
		at = slices.IndexFunc(a.open, func(open assembly) bool { return open.frame == p.Frame })
	}
	if at < 0 {
		if len(a.open) > 0 && !a.open[0].unsummed {
			a.giveUp(0, &a.mismatched, packet.Number)
		} else if a.inStep {
			a.orphans.add(packet.Number)
		}
		a.inStep = false
		return false
	}
	open := a.open[at]
	a.open = slices.Delete(a.open, at, at+1)
	if open.suspect != 0 {
		a.badMCRC.add(open.suspect)
		ending, _ := p.Check(open.sum)
		open.suspect, open.unsummed = 0, ending == mpacket.BadCRC // then it was the data that was damaged
	}
	if ending, _ := p.Check(open.sum); p.Count != open.count && ending != mpacket.BadCRC {
		a.miscounted.add(packet.Number)
	} else if p.Count != open.count {
		a.skipped.add(packet.Number)
		open.unsummed = true
	}
	if p.Count != mpacket.NoCount {
		open.count = p.Count
	}
	open.count = (open.count + 1) % 4
	return a.extend(open, p, packet)
}

func (a *assembler) extend(open assembly, p mpacket.Packet, packet *capture.Packet) (cut bool) {
	const step = mpacket.LeastData + mpacket.CRCBytes
	var ending mpacket.Ending
	ending, open.sum = p.Check(open.sum)
	size := len(p.Body) + packet.Length - len(packet.Data)
	switch open.unsummed = open.unsummed || len(packet.Data) < packet.Length; {
	case open.unsummed:
	case ending == mpacket.FCS:
		a.closed, a.closed.suspect = open, packet.Number
		if size < step && p.Kind == mpacket.Continuation {
			a.short[0].add(packet.Number)
		}
		return false
	case ending == mpacket.BadCRC:
		open.suspect = packet.Number
	default:
		a.goodMCRC++
		a.noteShort(size/step, open.source, packet.Number)
	}
	a.open = append(a.open, open)
	return ending != mpacket.FCS
}

func (a *assembler) noteShort(steps int, source capture.Address, number int64) {
	const mostSources = 64
	if a.shortFrom == nil {
		a.shortFrom = map[capture.Address]*[4]tally{}
	}
	if a.shortFrom[source] == nil && len(a.shortFrom) < mostSources {
		a.shortFrom[source] = new([4]tally)
	}
	for i := steps; i < len(a.short); i++ {
		a.short[i].add(number)
		if a.shortFrom[source] != nil {
			a.shortFrom[source][i].add(number)
		}
	}
}
