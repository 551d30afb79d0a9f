package hw

import (
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// The header of a record; rtl/tsn_record_stream.v has its layout.
const (
	headerBytes   = 24
	recordMark    = "PC"
	recordVersion = 1
)

// Record is what the hardware tells of one frame that has left.
type Record struct {
	// Port is the plug-in's parameter PORT.
	Port uint8
	// Dropped counts the records that this port had lost before, since its reset. It wraps.
	Dropped uint16
	// Rx and Tx are the frame's first byte in and out, from the epoch of the hardware's clock.
	Rx, Tx time.Duration
	// Frame runs from the destination address on, as the MAC got it. A runt may have a single byte.
	Frame []byte
}

// Digest is the MD5 of a frame. It tells frames apart, and guards against nobody.
type Digest [md5.Size]byte

// String writes the digest in hexadecimal, as the column digest of a postcard log takes it.
func (d Digest) String() string { return fmt.Sprintf("%x", d[:]) }

// Postcard is the paper's: what identifies a frame at every switch, and its times at one.
type Postcard struct {
	// An address is nil if a runt ends before it does.
	Destination, Source net.HardwareAddr
	Digest              Digest
	Rx, Tx              time.Duration
}

// Postcard sums the record up. It shares no memory with it.
func (r Record) Postcard() Postcard {
	address := func(from int) net.HardwareAddr {
		const size = 6
		if len(r.Frame) < from+size {
			return nil
		}
		return append(net.HardwareAddr{}, r.Frame[from:from+size]...)
	}
	return Postcard{Destination: address(0), Source: address(6), Digest: md5.Sum(r.Frame), Rx: r.Rx, Tx: r.Tx}
}

// Decoder reads records that follow one another in a stream of bytes. It never reads beyond the record that it returns,
// so it suits a live stream; give it a [bufio.Reader] for speed.
type Decoder struct {
	source          io.Reader
	records, offset int64
	err             error
}

// NewDecoder returns a decoder for a stream that begins with a record.
func NewDecoder(source io.Reader) *Decoder { return &Decoder{source: source} }

// Next returns the next record, or [io.EOF] at an end between records. Any other error names the record and its offset,
// and wraps [io.ErrUnexpectedEOF] if the stream ends within it. An error is final.
func (d *Decoder) Next() (Record, error) {
	if d.err != nil {
		return Record{}, d.err
	}
	var header [headerBytes]byte
	got, err := io.ReadFull(d.source, header[:])
	if got == 0 && errors.Is(err, io.EOF) {
		d.err = io.EOF
		return Record{}, d.err
	}
	record, err := d.complete(header[:got], err)
	d.records++
	if err != nil {
		d.err = fmt.Errorf("record %d, at byte %d: %w", d.records, d.offset, err)
		return Record{}, d.err
	}
	d.offset += int64(headerBytes + len(record.Frame))
	return record, nil
}

// complete judges as much of a header as has come, and reads its frame.
func (d *Decoder) complete(header []byte, readErr error) (Record, error) {
	order := binary.LittleEndian
	switch mark := header[:min(len(header), len(recordMark))]; {
	case string(mark) != recordMark[:len(mark)]:
		return Record{}, fmt.Errorf("it begins with %q, where a record of the postcard hardware has %q", mark, recordMark)
	case len(header) > 2 && header[2] != recordVersion:
		return Record{}, fmt.Errorf("it is of version %d, and this program knows only %d", header[2], recordVersion)
	case readErr != nil:
		return Record{}, fmt.Errorf("its header breaks off after %d of %d bytes: %w", len(header), headerBytes, readErr)
	case order.Uint16(header[4:]) == 0:
		return Record{}, errors.New("its frame has no bytes")
	}
	record := Record{
		Port: header[3], Frame: make([]byte, order.Uint16(header[4:])), Dropped: order.Uint16(header[6:]),
		Rx: time.Duration(order.Uint64(header[8:])), Tx: time.Duration(order.Uint64(header[16:])),
	}
	got, err := io.ReadFull(d.source, record.Frame)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return Record{}, fmt.Errorf("its frame breaks off after %d of %d bytes: %w", got, len(record.Frame), err)
	}
	return record, nil
}
