package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// LinkType says what the packets of an interface begin with.
type LinkType uint16

// The link types that [Packet.Frame] understands.
const (
	// Ethernet packets begin with the destination address.
	Ethernet LinkType = 1
	// Cooked and Cooked2 packets have one of Linux's own headers in place of the Ethernet header.
	Cooked  LinkType = 113
	Cooked2 LinkType = 276
	// MPackets run from the preamble to the CRC.
	MPackets LinkType = 274
)

// Interface is a place at which packets were captured.
type Interface struct {
	// Number counts the file's interfaces from 0.
	Number int
	// Place counts the interfaces of one pcapng section from 0.
	Place int
	Name  string
	Link  LinkType
	// Tick is the step of the timestamps, rounded up to a nanosecond.
	Tick time.Duration
	// Began and Ended are when the capture ran by the statistics that have been read so far. They are 0 if not stated.
	Began, Ended time.Duration

	fcsBytes       int           // how many bytes of FCS end each packet
	ticksPerSecond uint64        // the exact resolution of pcapng timestamps
	offset         time.Duration // what is added to each pcapng timestamp

	// A pcapng file may count the packets that the capture has lost, both packet by packet and in its statistics.
	lostBetweenPackets uint64
	lostInStatistics   uint64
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
	// Direction is what the file says of the packet: in pcapng's flags, or in Linux's cooked header.
	Direction Direction
}

// Reader reads one capture, in constant memory. Records are decoded in the read buffer, without a copy.
type Reader struct {
	// Interfaces holds the interfaces that the file has described so far.
	Interfaces []*Interface
	// Damage, once Next has returned nil, is why the reading ended before the file did, or nil.
	Damage error

	in           *bufio.Reader
	bigEndian    bool
	isPcapng     bool
	sectionStart int    // the index of the first interface of the current pcapng section
	recordStart  int64  // the offset of the current record in the file, for error messages
	peeked       int    // how many bytes of the current record have been looked at, and are still in the buffer
	packet       Packet // the last one read
}

const (
	// maxRecordBytes is Wireshark's limit on a packet, 256 KiB, with room for headers and options.
	maxRecordBytes = 1<<18 + 1<<12

	// bufferBytes holds a jumbo frame. Hundreds of captures may be open at once, so only a longer record gets more.
	bufferBytes = 1 << 15

	magicBytes = 4
	gzipMagic  = "\x1f\x8b"
)

// ErrNoCapture is the error for a file of another kind.
var ErrNoCapture = errors.New("not a pcap or pcapng capture")

// NewReader reads the header of a capture, gzipped or not. If the file begins like a capture but its header is broken,
// it returns both a reader and the error.
func NewReader(source io.Reader) (*Reader, error) {
	in, err := decompressed(source)
	if err != nil {
		return nil, err
	}
	magic, err := in.Peek(magicBytes)
	if isEndOfFile(err) {
		return nil, ErrNoCapture
	}
	if err != nil {
		return nil, err
	}

	r := &Reader{in: in}
	switch {
	case isPcapngMagic(magic):
		r.isPcapng = true
		r.readBlock()
	case isPcapMagic(binary.LittleEndian.Uint32(magic)):
		r.readPcapHeader()
	case isPcapMagic(binary.BigEndian.Uint32(magic)):
		r.bigEndian = true
		r.readPcapHeader()
	default:
		return nil, ErrNoCapture
	}
	return r, r.Damage
}

// decompressed returns the source, unzipped if it is gzipped, with a buffer.
func decompressed(source io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(source, bufferBytes)
	head, _ := in.Peek(len(gzipMagic)) // the next read meets the error again
	if string(head) != gzipMagic {
		return in, nil
	}

	unzipped, err := gzip.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("broken gzip: %w", err)
	}
	return bufio.NewReaderSize(unzipped, bufferBytes), nil
}

// Next returns the next packet, or nil at the end of the file or at its first [Reader.Damage].
func (r *Reader) Next() *Packet {
	for r.Damage == nil {
		_, _ = r.in.Discard(r.peeked) // cannot fail, since the bytes are in the buffer
		r.recordStart += int64(r.peeked)
		r.peeked = 0

		_, err := r.in.Peek(1)
		if errors.Is(err, io.EOF) {
			return nil
		}

		r.packet.Direction = Unstated
		var isPacket bool
		if r.isPcapng {
			isPacket = r.readBlock()
		} else {
			isPacket = r.readPcapRecord()
		}
		if isPacket {
			r.packet.Number++
			if r.packet.Direction == Unstated {
				r.packet.Direction = cookedDirection(r.packet.Interface.Link, r.packet.Data)
			}
			return &r.packet
		}
	}
	return nil
}

// uint16At decodes the first two bytes in the file's byte order.
func (r *Reader) uint16At(data []byte) uint16 {
	if r.bigEndian {
		return binary.BigEndian.Uint16(data)
	}
	return binary.LittleEndian.Uint16(data)
}

// uint32At decodes the first four bytes in the file's byte order.
func (r *Reader) uint32At(data []byte) uint32 {
	if r.bigEndian {
		return binary.BigEndian.Uint32(data)
	}
	return binary.LittleEndian.Uint32(data)
}

// uint64At decodes the first eight bytes in the file's byte order.
func (r *Reader) uint64At(data []byte) uint64 {
	if r.bigEndian {
		return binary.BigEndian.Uint64(data)
	}
	return binary.LittleEndian.Uint64(data)
}

// peek returns the first bytes of the current record. If they cannot be read, it sets Damage and returns nil.
func (r *Reader) peek(size int) []byte {
	if size > r.in.Size() {
		r.in = bufio.NewReaderSize(r.in, maxRecordBytes)
	}
	record, err := r.in.Peek(size)
	if err != nil {
		r.failToRead(err)
		return nil
	}
	r.peeked = size
	return record
}

// setPacketData stores the captured bytes of a packet, and its length on the wire as far as that is plausible.
func (r *Reader) setPacketData(data []byte, originalLength uint32) {
	r.packet.Data = data
	r.packet.Length = max(int(min(originalLength, maxRecordBytes)), len(data))
}

func isEndOfFile(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func (r *Reader) failToRead(err error) {
	if isEndOfFile(err) {
		r.failf("the capture is cut off")
	} else {
		r.failf("%v", err)
	}
}

// failf sets Damage to a message that names the place in the file.
func (r *Reader) failf(format string, args ...any) {
	cause := fmt.Sprintf(format, args...)
	r.Damage = fmt.Errorf("byte %d, after packet %d: %s", r.recordStart, r.packet.Number, cause)
}

// IsCapture reports whether a regular file begins like a capture. What is wrong with it is left to the reader.
func IsCapture(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()

	reader, _ := NewReader(file) // a damaged capture still has a reader
	return reader != nil
}

// Begins reports whether a file's first four bytes are those of a capture, or of gzip.
func Begins(head []byte) bool {
	if len(head) < magicBytes {
		return false
	}
	isPcap := isPcapMagic(binary.LittleEndian.Uint32(head)) || isPcapMagic(binary.BigEndian.Uint32(head))
	return isPcap || isPcapngMagic(head) || bytes.HasPrefix(head, []byte(gzipMagic))
}
