package capture

import (
	"math/bits"
	"strings"
	"time"
)

// The blocks of pcapng.
const (
	sectionBlock   = 0x0a0d0d0a
	interfaceBlock = 1
	obsoleteBlock  = 2
	simpleBlock    = 3
	packetBlock    = 6

	byteOrderMagic = 0x1a2b3c4d
	// blockFrame is the type and the length before a block's body, and the length after it.
	blockFrame = 12
)

// The options of an interface.
const nameOption, resolutionOption, fcsOption, offsetOption = 2, 9, 13, 14

// latest keeps times and their differences within range. It is in the year 2116.
const latest time.Duration = 1 << 62

// nextBlock reads one block, and reports whether it is a packet.
func (r *Reader) nextBlock() bool {
	head := r.peek(blockFrame)
	if head == nil {
		return false
	}
	kind := r.word(head)
	if kind == sectionBlock {
		r.big = head[8] == byteOrderMagic>>24
		if r.word(head[8:]) != byteOrderMagic {
			r.failf("a section lacks its mark of byte order")
			return false
		}
		r.section = len(r.Interfaces)
	}
	size := r.word(head[4:])
	isRead := kind == interfaceBlock || kind == packetBlock || kind == obsoleteBlock
	switch {
	case size < blockFrame || size%4 != 0 || size > 1<<30 || isRead && size > longestRecord:
		r.failf("a block claims to hold %d bytes", size)
	case kind == simpleBlock:
		r.failf("its packets have no timestamps")
	case !isRead:
		if _, err := r.in.Discard(int(size)); err != nil {
			r.failToRead(err)
		}
		r.place, r.pending = r.place+int64(size), 0
	default:
		if block := r.peek(int(size)); block != nil && r.word(block[size-4:]) != size {
			r.failf("a block ends with another length than it begins with")
		} else if block != nil && kind == interfaceBlock {
			r.addInterface(block[8 : size-4])
		} else if block != nil {
			return r.readPacket(block[8:size-4], kind)
		}
	}
	return false
}

func (r *Reader) addInterface(body []byte) {
	const fixed = 8
	if len(body) < fixed || len(r.Interfaces) == mostInterfaces {
		r.failf("an interface is broken, or is one of over %d", mostInterfaces)
		return
	}
	added := &Interface{Number: len(r.Interfaces), Place: len(r.Interfaces) - r.section, Link: LinkType(r.half(body)), ticksPerSecond: 1e6}
	for options := body[fixed:]; len(options) >= 4; {
		code, size := r.half(options), int(r.half(options[2:]))
		if 4+size > len(options) {
			break
		}
		r.setOption(added, code, options[4:4+size])
		options = options[4+(size+3)&^3:]
	}
	if added.ticksPerSecond == 0 {
		r.failf("an interface counts time in steps that are too small")
		return
	}
	added.Tick = time.Duration((uint64(time.Second)-1)/added.ticksPerSecond + 1)
	r.Interfaces = append(r.Interfaces, added)
}

func (r *Reader) setOption(to *Interface, code uint16, value []byte) {
	const binary, mostDigits, bitsInFCS = 0x80, 19, 32
	switch {
	case code == nameOption:
		to.Name = strings.ToValidUTF8(strings.TrimRight(string(value), "\x00"), "?")
	case code == resolutionOption && len(value) == 1 && value[0]&binary != 0:
		to.ticksPerSecond = 1 << (value[0] &^ binary)
	case code == resolutionOption && len(value) == 1 && value[0] > mostDigits:
		to.ticksPerSecond = 0
	case code == resolutionOption && len(value) == 1:
		to.ticksPerSecond = 1
		for range value[0] {
			to.ticksPerSecond *= 10
		}
	case code == fcsOption && len(value) == 1 && (value[0] == bitsInFCS || value[0] == bitsInFCS/8): // writers count either
		to.fcs = bitsInFCS / 8
	case code == offsetOption && len(value) == 8:
		high, low := r.word(value[4:]), r.word(value)
		if r.big {
			high, low = low, high
		}
		const most = int64(latest / time.Second)
		to.offset = time.Duration(min(max(int64(uint64(high)<<32|uint64(low)), -most), most)) * time.Second
	}
}

func (r *Reader) readPacket(body []byte, kind uint32) bool {
	const fixed = 20
	if len(body) < fixed || uint64(r.word(body[12:])) > uint64(len(body)-fixed) {
		r.failf("a packet is longer than its block")
		return false
	}
	id := r.word(body)
	if kind == obsoleteBlock {
		id = uint32(r.half(body))
	}
	if uint64(id) >= uint64(len(r.Interfaces)-r.section) {
		r.failf("a packet is of interface %d, which is not described", id)
		return false
	}
	from := r.Interfaces[r.section+int(id)]
	high, low := bits.Mul64(uint64(r.word(body[4:]))<<32|uint64(r.word(body[8:])), uint64(time.Second))
	at := uint64(latest)
	if high < from.ticksPerSecond {
		at, _ = bits.Div64(high, low, from.ticksPerSecond)
	}
	r.packet.Interface, r.packet.At = from, time.Duration(at)+from.offset
	if at >= uint64(latest) || r.packet.At < 0 || r.packet.At >= latest {
		r.failf("a packet's time is not from 1970 to 2116")
		return false
	}
	r.hold(body[fixed:fixed+r.word(body[12:])], r.word(body[16:]))
	return true
}
