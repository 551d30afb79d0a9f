package capture

import (
	"encoding/binary"
	"io"
	"time"
)

// Writer writes the packets of one interface as pcapng, with times in nanoseconds. It keeps the first error.
type Writer struct {
	out   io.Writer
	block []byte
	Err   error
}

var order = binary.LittleEndian

// NewWriter starts a file.
func NewWriter(out io.Writer, link LinkType, name string) *Writer {
	const version, unknownLength, nanoseconds, longestName = 1, 0xffffffff, 9, 1 << 12
	w := &Writer{out: out}
	w.begin(sectionBlock, byteOrderMagic, version, unknownLength, unknownLength)
	w.end()
	name = name[:min(len(name), longestName)]
	w.begin(interfaceBlock, uint32(link), 0, resolutionOption|1<<16, nanoseconds, nameOption|uint32(len(name))<<16)
	w.pad([]byte(name))
	w.block = order.AppendUint32(w.block, 0) // the end of the options
	w.end()
	return w
}

// Write adds a packet at a time since 1970.
func (w *Writer) Write(at time.Duration, packet []byte) {
	w.begin(packetBlock, 0, uint32(at>>32), uint32(at), uint32(len(packet)), uint32(len(packet)))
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
	w.block = order.AppendUint32(w.block, length)
	if w.Err == nil {
		_, w.Err = w.out.Write(w.block)
	}
}
