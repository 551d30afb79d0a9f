package stada

import (
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/topo"
)

// A sighting is one frame of the capture.
type sighting struct {
	header capture.Header
	size   topo.Bytes
	// stamp is its timestamp less the tap's delay, and length the time from its first bit to its last.
	stamp, length time.Duration
	// packet is its number in the file.
	packet    int64
	direction capture.Direction
	// cutShort says that the capture ends within its headers.
	cutShort bool
}

// A source gives the frames of one interface of a capture.
type source struct {
	reader  *capture.Reader
	options Options
	rate    topo.Rate

	// chosen is the interface that is read, or nil until a packet of it has come.
	chosen *capture.Interface
	// tooShort counts the packets of which too little was kept to tell what they are.
	tooShort int64
	// elsewhere counts the packets of other interfaces.
	elsewhere int64
}

// next returns the next frame, or false at the end of the capture.
func (s *source) next() (sighting, bool) {
	for packet := s.reader.Next(); packet != nil; packet = s.reader.Next() {
		if !s.takes(packet.Interface) {
			s.elsewhere++
			continue
		}
		frame, beginsFrame := packet.Frame()
		if !beginsFrame {
			if packet.Interface.Link != capture.MPackets { // many a sound mPacket begins no frame
				s.tooShort++
			}
			continue
		}
		size := topo.Bytes(frame.Size)
		return sighting{
			header:    frame.Header,
			size:      size,
			stamp:     packet.At - s.options.Delay,
			length:    s.rate.Time(size + preambleBytes),
			packet:    packet.Number,
			direction: packet.Direction,
			cutShort:  frame.CutShort,
		}, true
	}
	return sighting{}, false
}

// takes reports whether an interface is the one to read. Files that were joined describe one interface again in each
// section, so an interface of the same place and name counts too, unless the options ask for one by number.
func (s *source) takes(in *capture.Interface) bool {
	asked := s.options.Interface
	if s.chosen == nil && (asked == nil || *asked == in.Number) {
		s.chosen = in
	}
	if in == s.chosen {
		return true
	}
	return asked == nil && in.Place == s.chosen.Place && in.Name == s.chosen.Name
}

// tick returns the step of the timestamps.
func (s *source) tick() time.Duration {
	if s.chosen == nil {
		return time.Nanosecond
	}
	return s.chosen.Tick
}

// whyNoFrames returns what kept the capture from giving any frame, or nil if it is just empty.
func (s *source) whyNoFrames() error {
	asked := s.options.Interface
	interfaces := len(s.reader.Interfaces)
	switch {
	case s.chosen != nil && !s.chosen.Link.IsEthernet():
		return fmt.Errorf("its link type %d is none of Ethernet, Linux's cooked captures and mPackets", s.chosen.Link)
	case asked != nil && (*asked < 0 || *asked >= interfaces):
		return fmt.Errorf("it has no interface %d; they count from 0, and it has %d", *asked, interfaces)
	case s.tooShort > 0:
		return errors.New("too little of its packets was kept to tell what they are")
	default:
		return nil
	}
}

// warnings says which packets were passed over or lost.
func (s *source) warnings() []string {
	var warnings []string
	if s.elsewhere > 0 && s.options.Interface == nil {
		warnings = append(warnings,
			fmt.Sprintf("only interface %d is read, and not the %d packets of others", s.chosen.Number, s.elsewhere))
	}
	if s.tooShort > 0 {
		warnings = append(warnings, fmt.Sprintf("%d packets are too short to tell what they are", s.tooShort))
	}
	return append(warnings, s.reader.Warnings()...)
}
