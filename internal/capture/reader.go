// Package capture reads pcap and pcapng files as a stream, and tells what their packets carry.
//
// gopacket's readers would slow the start of every command, drop the length of the FCS, and misread times that count in
// powers of two. The tests set this one beside them and beside tshark.
package capture

import (
	"bufio"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"
)

// LinkType says what the packets of an interface begin with.
type LinkType uint16

// The link types that [Packet.Frame] understands.
const (
	Ethernet LinkType = 1
	Cooked   LinkType = 113
	Cooked2  LinkType = 276
	// MPackets run from the preamble to the CRC.
	MPackets LinkType = 274
)

// Interface is a place at which packets were captured.
type Interface struct {
	// Number counts the file's interfaces from 0, and Place those of its section.
	Number, Place int
	Name          string
	Link          LinkType
	// Tick is the step of the timestamps, rounded up.
	Tick time.Duration

	fcs            int // bytes of it at the end of each packet
	ticksPerSecond uint64
	offset         time.Duration
}

// Packet is one record of a capture. It is valid until the next is read.
type Packet struct {
	// Number counts from 1, as Wireshark does.
	Number    int64
	Interface *Interface
	// At counts from 1970.
	At time.Duration
	// Data may be only the first of the packet's Length bytes.
	Data   []byte
	Length int
}

// Reader reads one capture, in constant memory.
type Reader struct {
	// Interfaces holds those that the file has described so far.
	Interfaces []*Interface
	// Damage, once Next has returned false, is why the reading ended before the file did, or nil.
	Damage error

	in      *bufio.Reader
	big     bool // whether numbers have their highest byte first
	blocks  bool // whether the file is pcapng
	section int  // the first interface of the present section
	place   int64
	pending int // bytes of the last record, which are still in the buffer
	packet  Packet
}

// The limits on a file. Wireshark's on a packet is 256 KiB too.
const (
	longestRecord  = 1<<18 + 1<<12
	mostInterfaces = 1 << 10
)

const (
	microMagic, nanoMagic = 0xa1b2c3d4, 0xa1b23c4d
	gzipMark              = "\x1f\x8b"
)

// ErrNoCapture is the error for a file of another kind.
var ErrNoCapture = errors.New("not a pcap or pcapng capture")

// NewReader reads the header of a capture, gzipped or not.
func NewReader(source io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(source, longestRecord)}
	if mark, _ := r.in.Peek(len(gzipMark)); string(mark) == gzipMark {
		unzipped, err := gzip.NewReader(r.in)
		if err != nil {
			return nil, fmt.Errorf("broken gzip: %w", err)
		}
		r.in = bufio.NewReaderSize(unzipped, longestRecord)
	}
	magic, err := r.in.Peek(4)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, ErrNoCapture
	} else if err != nil {
		return nil, err
	}
	if r.blocks = r.word(magic) == sectionBlock; r.blocks {
		r.nextBlock()
		return r, r.Damage
	}
	for _, r.big = range []bool{false, true} {
		if kind := r.word(magic); kind == microMagic || kind == nanoMagic {
			r.readHeader(kind)
			return r, r.Damage
		}
	}
	return nil, ErrNoCapture
}

// Next returns the next packet, or nil at the end of the file or at its first [Reader.Damage].
func (r *Reader) Next() *Packet {
	for r.Damage == nil {
		_, _ = r.in.Discard(r.pending) // they have been peeked at
		r.place, r.pending = r.place+int64(r.pending), 0
		if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
			break
		}
		if r.blocks && r.nextBlock() || !r.blocks && r.nextRecord() {
			r.packet.Number++
			return &r.packet
		}
	}
	return nil
}

func (r *Reader) half(b []byte) uint16 {
	if r.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (r *Reader) word(b []byte) uint32 {
	if r.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

// peek returns the first bytes of the present record, or nil if the file ends before them.
func (r *Reader) peek(size int) []byte {
	record, err := r.in.Peek(size)
	if err != nil {
		r.failToRead(err)
		return nil
	}
	r.pending = size
	return record
}

func (r *Reader) failToRead(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		r.failf("the capture is cut off")
	} else {
		r.failf("%v", err)
	}
}

func (r *Reader) failf(format string, args ...any) {
	r.Damage = fmt.Errorf("byte %d, after packet %d: %s", r.place, r.packet.Number, fmt.Sprintf(format, args...))
}

func (r *Reader) readHeader(magic uint32) {
	const size, hasFCS = 24, 1 << 26
	header := r.peek(size)
	if header == nil {
		return
	}
	link := r.word(header[20:])
	only := &Interface{Link: LinkType(link), Tick: time.Microsecond}
	if magic == nanoMagic {
		only.Tick = time.Nanosecond
	}
	if link&hasFCS != 0 {
		only.fcs = 2 * int(link>>28)
	}
	r.Interfaces, r.packet.Interface = []*Interface{only}, only
}

func (r *Reader) nextRecord() bool {
	const headerSize = 16
	header := r.peek(headerSize)
	if header == nil {
		return false
	}
	kept := r.word(header[8:])
	if kept > longestRecord-headerSize {
		r.failf("a packet claims to hold %d bytes", kept)
		return false
	}
	record := r.peek(headerSize + int(kept))
	if record == nil {
		return false
	}
	r.packet.At = time.Duration(r.word(record))*time.Second + time.Duration(r.word(record[4:]))*r.packet.Interface.Tick
	r.hold(record[headerSize:], r.word(record[12:]))
	return true
}

func (r *Reader) hold(data []byte, length uint32) {
	r.packet.Data, r.packet.Length = data, max(int(min(length, longestRecord)), len(data))
}

// IsCapture reports whether a regular file begins like a capture. What is wrong with it is left to the reader.
func IsCapture(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	reader, err := NewReader(file)
	return err == nil || reader != nil
}

// Begins reports whether a file's first four bytes are those of a capture, or of gzip.
func Begins(head []byte) bool {
	return len(head) >= 4 && (string(head[:2]) == gzipMark || slices.ContainsFunc([]uint32{sectionBlock, microMagic, nanoMagic}, func(magic uint32) bool {
		return binary.LittleEndian.Uint32(head) == magic || binary.BigEndian.Uint32(head) == magic
	}))
}
