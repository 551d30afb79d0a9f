package tap

import (
	"encoding/binary"
	"math/bits"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/topo"
)

// A field is a part of a frame's headers that may tell its flow.
type field uint8

const (
	destinationField field = iota
	sourceField
	vlanField
	priorityField
	etherTypeField
	// frameIDField is PROFINET's frame id.
	frameIDField
	// appIDField is the APPID of GOOSE and of sampled values (IEC 61850).
	appIDField
	// streamIDField is the stream id of AVTP (IEEE 1722).
	streamIDField
	sourceIPField
	destinationIPField
	sourcePortField
	destinationPortField
	// simulatedField is the number of the stream, with which our simulator begins each payload.
	simulatedField

	fieldCount
)

// A fieldSet has a bit for each field.
type fieldSet uint16

func (s fieldSet) has(f field) bool { return s&(1<<f) != 0 }

// includes reports whether the set has all fields of another.
func (s fieldSet) includes(other fieldSet) bool { return other&^s == 0 }

// headers holds the values of some fields: those that a frame has, or those that a flow's frames must have.
type headers struct {
	values [fieldCount]uint64
	given  fieldSet
}

func (h *headers) set(f field, value uint64) {
	h.values[f] = value
	h.given |= 1 << f
}

// agree reports whether two headers have the same value in each field that both have.
func (h *headers) agree(other *headers) bool {
	for shared := uint16(h.given & other.given); shared != 0; shared &= shared - 1 {
		f := bits.TrailingZeros16(shared)
		if h.values[f] != other.values[f] {
			return false
		}
	}
	return true
}

// macValue returns an address as the value of a field.
func macValue(address topo.MAC) uint64 {
	return uint64(binary.BigEndian.Uint16(address[:]))<<32 | uint64(binary.BigEndian.Uint32(address[2:]))
}

// The EtherTypes whose payloads name a stream.
const (
	avtpType          capture.EtherType = 0x22f0
	gooseType         capture.EtherType = 0x88b8
	sampledValuesType capture.EtherType = 0x88ba
	simulatedType     capture.EtherType = 0x88b5
)

// read sets the headers to those of a frame.
func (h *headers) read(frame *capture.Frame) {
	h.given = 0
	if to := topo.MAC(frame.To); !to.IsZero() {
		h.set(destinationField, macValue(to))
	}
	h.set(sourceField, macValue(topo.MAC(frame.From)))
	h.set(etherTypeField, uint64(frame.Type))
	if frame.Tagged() {
		h.set(vlanField, uint64(frame.VLAN()))
		h.set(priorityField, uint64(frame.Priority()))
	}

	const streamIDAt, sourceIPAt, destinationIPAt = 4, 12, 16
	switch frame.Type {
	case capture.PROFINET:
		h.take(frameIDField, frame.Payload, 0, 2)
	case gooseType, sampledValuesType:
		h.take(appIDField, frame.Payload, 0, 2)
	case avtpType:
		h.take(streamIDField, frame.Payload, streamIDAt, 8)
	case simulatedType:
		h.take(simulatedField, frame.Payload, 0, 4)
	case capture.IPv4:
		h.take(sourceIPField, frame.Payload, sourceIPAt, 4)
		h.take(destinationIPField, frame.Payload, destinationIPAt, 4)
	}
	datagram := frame.Datagram()
	h.take(sourcePortField, datagram, 0, 2)
	h.take(destinationPortField, datagram, 2, 2)
}

// take sets a field to a big-endian number in some data, if they reach that far.
func (h *headers) take(f field, data []byte, at, size int) {
	if len(data) < at+size {
		return
	}
	var value uint64
	for _, octet := range data[at : at+size] {
		value = value<<8 | uint64(octet)
	}
	h.set(f, value)
}
