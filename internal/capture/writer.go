package capture

import (
	"encoding/binary"
	"io"
	"math"
	"time"
)

// Writer writes the packets of one interface as little-endian pcapng, with times in nanoseconds.
type Writer struct {
	// Err is the first error in writing. Nothing is written after it.
	Err error

	out   io.Writer
	block []byte // the block that is being put together
}

// NewWriter starts a file with a section and one interface.
func NewWriter(out io.Writer, link LinkType, name string) *Writer {
	w := &Writer{out: out}
	w.writeSection()
	w.writeInterface(link, name)
	return w
}

func (w *Writer) writeSection() {
	const majorVersion, minorVersion = 1, 0
	w.beginBlock(sectionBlock)
	w.addUint32(byteOrderMagic)
	w.addUint16(majorVersion)
	w.addUint16(minorVersion)
	w.addUint32(math.MaxUint32) // 64 bits of ones say that the section's length is not known
	w.addUint32(math.MaxUint32)
	w.endBlock()
}

func (w *Writer) writeInterface(link LinkType, name string) {
	const (
		nanoseconds  = 9       // the power of ten of the resolution
		maxNameBytes = 1 << 12 // arbitrary, and well within an option's 16 bits of length
	)
	w.beginBlock(interfaceBlock)
	w.addUint16(uint16(link))
	w.addUint16(0) // reserved
	w.addUint32(0) // no limit on the captured length
	w.addOption(resolutionOption, []byte{nanoseconds})
	w.addOption(nameOption, []byte(name[:min(len(name), maxNameBytes)]))
	w.addOption(endOfOptions, nil)
	w.endBlock()
}

// Write adds a packet at a time since 1970.
func (w *Writer) Write(at time.Duration, packet []byte) {
	w.beginBlock(enhancedPacketBlock)
	w.addUint32(0) // the interface
	w.addUint32(uint32(at >> 32))
	w.addUint32(uint32(at))
	w.addUint32(uint32(len(packet))) // as captured
	w.addUint32(uint32(len(packet))) // as on the wire
	w.addPadded(packet)
	w.endBlock()
}

// WriteSpan states that the capture has run from one time since 1970 to another, so that silence counts as observed.
func (w *Writer) WriteSpan(began, ended time.Duration) {
	timestamp := func(at time.Duration) []byte {
		high := binary.LittleEndian.AppendUint32(nil, uint32(at>>32))
		return binary.LittleEndian.AppendUint32(high, uint32(at))
	}
	w.beginBlock(statisticsBlock)
	w.addUint32(0) // the interface
	w.addPadded(timestamp(ended))
	w.addOption(startTimeOption, timestamp(began))
	w.addOption(endTimeOption, timestamp(ended))
	w.addOption(endOfOptions, nil)
	w.endBlock()
}

func (w *Writer) beginBlock(kind blockType) {
	w.block = w.block[:0]
	w.addUint32(uint32(kind))
	w.addUint32(0) // endBlock fills in the length
}

// endBlock puts the block's length at both of its ends, and writes it.
func (w *Writer) endBlock() {
	length := uint32(len(w.block) + blockTrailerBytes)
	binary.LittleEndian.PutUint32(w.block[blockLengthAt:], length)
	w.addUint32(length)
	if w.Err == nil {
		_, w.Err = w.out.Write(w.block)
	}
}

func (w *Writer) addUint16(value uint16) { w.block = binary.LittleEndian.AppendUint16(w.block, value) }
func (w *Writer) addUint32(value uint32) { w.block = binary.LittleEndian.AppendUint32(w.block, value) }

func (w *Writer) addOption(code uint16, value []byte) {
	w.addUint16(code)
	w.addUint16(uint16(len(value)))
	w.addPadded(value)
}

// addPadded adds bytes, and zeros up to a multiple of four.
func (w *Writer) addPadded(content []byte) {
	var zeros [alignment]byte
	padding := aligned(len(content)) - len(content)
	w.block = append(w.block, content...)
	w.block = append(w.block, zeros[:padding]...)
}
