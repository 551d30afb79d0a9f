// Package pcapng writes the captures of one interface, with times in nanoseconds.
//
// The tests read them with gopacket. Linking that into the program would slow the start of every command.
package pcapng

import (
	"encoding/binary"
	"io"
	"time"
)

// LinkType says what the packets begin with.
type LinkType uint16

// The link types.
const (
	Ethernet LinkType = 1
	// MPackets run from the preamble to the CRC.
	MPackets LinkType = 274
)

// Writer writes packets, and keeps the first error.
type Writer struct {
	out   io.Writer
	block []byte
	Err   error
}

var order = binary.LittleEndian

// NewWriter starts a file.
func NewWriter(out io.Writer, link LinkType, name string) *Writer {
	const section, anInterface, byteOrder, version, unknownLength = 0x0a0d0d0a, 1, 0x1a2b3c4d, 1, 0xffffffff
	const nameOption, resolutionOption, nanoseconds, longestName = 2, 9, 9, 1 << 12
	w := &Writer{out: out}
	w.begin(section, byteOrder, version, unknownLength, unknownLength)
	w.end()
	name = name[:min(len(name), longestName)]
	w.begin(anInterface, uint32(link), 0, resolutionOption|1<<16, nanoseconds, nameOption|uint32(len(name))<<16)
	w.pad([]byte(name))
	w.block = order.AppendUint32(w.block, 0) // the end of the options
	w.end()
	return w
}

// Write adds a packet at a time since 1970.
func (w *Writer) Write(at time.Duration, packet []byte) {
	const enhancedPacket = 6
	w.begin(enhancedPacket, 0, uint32(at>>32), uint32(at), uint32(len(packet)), uint32(len(packet)))
	w.pad(packet)
	w.end()
}

func (w *Writer) begin(kind uint32, words ...uint32) {
	w.block = order.AppendUint32(order.AppendUint32(w.block[:0], kind), 0)
	for _, word := range words {
		w.block = order.AppendUint32(w.block, word)
	}
}

func (w *Writer) pad(content []byte) {
	w.block = append(append(w.block, content...), "\x00\x00\x00"[:-len(content)&3]...)
}

func (w *Writer) end() {
	length := uint32(len(w.block) + 4)
	order.PutUint32(w.block[4:], length)
	if w.block = order.AppendUint32(w.block, length); w.Err == nil {
		_, w.Err = w.out.Write(w.block)
	}
}
