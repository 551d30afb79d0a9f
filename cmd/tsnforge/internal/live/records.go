package live

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A simulated frame has IEEE 802's local experimental EtherType. Its payload begins with the number of its flow and
// its own number.
const (
	simulatedEtherType = 0x88b5
	flowNumberBytes    = 4
	frameNumberBytes   = 8
)

// An observation is what one record of the hardware tells.
type observation struct {
	port       topo.LinkID
	at         time.Duration // when the frame left, from the base time
	previousAt time.Duration // the same for the port's record before, and negative if there was none

	hasCard bool // the frame is of a flow in the plan, and card is its postcard
	card    postcard.Postcard
	// leavesGap says that postcards may be missing: records before this one were lost, it lacks a time, or its
	// frame could be of several flows.
	leavesGap bool
}

// A recordReader turns the records of one switch's plug-ins into observations. Its slices are indexed by the plug-in's
// parameter PORT.
type recordReader struct {
	table  *postcard.Timetable
	macs   []string // by node
	stated []topo.StatedFlow
	base   time.Duration // the base time on the hardware's clock

	ports       []topo.LinkID
	lastAt      []time.Duration // the time of the port's latest record, and negative before the first
	lastDropped []uint16        // the hardware's count of lost records, as of that record
}

func newRecordReader(table *postcard.Timetable, ports []topo.LinkID, base time.Duration) *recordReader {
	return &recordReader{
		table:       table,
		stated:      table.Plan.Network.StatedFlows(),
		macs:        table.Plan.Network.MACs(),
		base:        base,
		ports:       ports,
		lastAt:      slices.Repeat([]time.Duration{-1}, len(ports)),
		lastDropped: make([]uint16, len(ports)),
	}
}

// read yields an observation for each record from the base time on. It ends with the stream, or after an error.
func (r *recordReader) read(source io.Reader) iter.Seq2[observation, error] {
	return func(yield func(observation, error) bool) {
		decoder := hw.NewDecoder(bufio.NewReader(source))
		for {
			seen, err := r.next(decoder)
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(observation{}, err)
				return
			}
			if seen.at >= 0 && !yield(seen, nil) {
				return
			}
		}
	}
}

// next decodes one record.
func (r *recordReader) next(decoder *hw.Decoder) (observation, error) {
	record, err := decoder.Next()
	if err != nil {
		return observation{}, err
	}
	index := int(record.Port)
	if len(r.ports) == 1 { // a single plug-in may have any number
		index = 0
	}
	if index >= len(r.ports) {
		return observation{}, fmt.Errorf("a record is of PORT %d, and only %d ports are named", index, len(r.ports))
	}

	seen := r.identify(record, r.ports[index])
	if lacksATime(record) && r.lastAt[index] >= 0 {
		leftAfter := max(seen.at, record.Rx-r.base, r.lastAt[index])
		seen = observation{port: seen.port, at: leftAfter, leavesGap: true}
	}
	seen.previousAt = r.lastAt[index]
	if seen.previousAt >= 0 && record.Dropped != r.lastDropped[index] {
		seen.leavesGap = true
	}
	r.lastAt[index] = seen.at
	r.lastDropped[index] = record.Dropped
	return seen, nil
}

// lacksATime reports whether one of a record's timestamps was not taken.
func lacksATime(record hw.Record) bool { return record.Rx == 0 || record.Tx == 0 }

// identify finds the flow and the number of a record's frame. Addresses and priority narrow the flows down, and a
// simulated frame carries the rest. Any other frame is guessed to be the one that is planned nearest; if several flows
// look alike, it must be on time for that.
func (r *recordReader) identify(record hw.Record, port topo.LinkID) observation {
	seen := observation{port: port, at: record.Tx - r.base}
	packet := capture.Packet{
		Interface: &capture.Interface{Link: capture.Ethernet},
		Data:      record.Frame,
		Length:    len(record.Frame),
	}
	frame, isEthernet := packet.Frame()
	if !isEthernet {
		return seen
	}

	candidates := r.matchingPoints(frame, port)
	card := postcard.Postcard{Rx: record.Rx - r.base, Tx: seen.at}
	if frame.Type == simulatedEtherType && len(frame.Payload) >= flowNumberBytes+frameNumberBytes {
		seen.card, seen.hasCard = r.numberFromPayload(card, candidates, frame.Payload)
		return seen
	}
	seen.card, seen.hasCard = r.numberFromTime(card, candidates)
	seen.leavesGap = len(candidates) > 0 && !seen.hasCard
	return seen
}

// matchingPoints returns the points at a port whose flows have the frame's priority and addresses. The destination of
// a multicast flow is not compared.
func (r *recordReader) matchingPoints(frame capture.Frame, port topo.LinkID) []postcard.PointID {
	var matching []postcard.PointID
	for _, id := range r.table.AtPort(port) {
		flow := &r.table.Plan.Network.Flows[r.table.Points[id].Flow]
		if frame.Priority() != int(flow.Queue) || !strings.EqualFold(frame.From.String(), r.macs[flow.Talker]) {
			continue
		}
		isUnicast := len(flow.Listeners) == 1
		if isUnicast && !strings.EqualFold(frame.To.String(), r.macs[flow.Listeners[0]]) {
			continue
		}
		matching = append(matching, id)
	}
	return matching
}

// numberFromPayload completes a postcard with the point and the frame number that a simulated frame names. It fails if
// that flow is not among the candidates.
func (r *recordReader) numberFromPayload(
	card postcard.Postcard, candidates []postcard.PointID, payload []byte,
) (postcard.Postcard, bool) {
	stated := uint64(binary.BigEndian.Uint32(payload))
	frame := int64(binary.BigEndian.Uint64(payload[flowNumberBytes:]))
	if stated >= uint64(len(r.stated)) || frame < 0 {
		return postcard.Postcard{}, false
	}
	flow, seq := r.stated[stated].PartOfFrame(frame)
	card.Seq = postcard.Seq(seq)
	for _, id := range candidates {
		if r.table.Points[id].Flow == flow {
			card.Point = id
			return card, true
		}
	}
	return postcard.Postcard{}, false
}

// numberFromTime completes a postcard with a point, and with the number of the frame that is planned nearest there,
// marked as a guess. Of several candidates it takes the first for which the frame is within twice the tolerance.
func (r *recordReader) numberFromTime(card postcard.Postcard, candidates []postcard.PointID) (postcard.Postcard, bool) {
	for _, id := range candidates {
		point := &r.table.Points[id]
		card.Point = id
		card.Seq = nearestFrame(point, card.Rx)

		lateness, _ := point.Deviation(card)
		if len(candidates) == 1 || lateness.Abs() <= 2*r.table.Tolerance() {
			card.Seq = wire.MarkGuess(card.Seq)
			return card, true
		}
	}
	return postcard.Postcard{}, false
}
