package capture

import (
	"fmt"
	"math"
	"time"
)

// The codes of the pcapng options that say how far a capture can be trusted.
const (
	startTimeOption      = 2 // isb_starttime
	endTimeOption        = 3 // isb_endtime
	packetFlagsOption    = 2 // epb_flags
	packetDropsOption    = 4 // epb_dropcount: the packets lost since the one before
	interfaceDropsOption = 5 // isb_ifdrop: those that the interface has lost since the capture began
	systemDropsOption    = 7 // isb_osdrop: the same for the operating system
)

// Warnings says, once Next has returned nil, where the packets that were read are not all that passed.
func (r *Reader) Warnings() []string {
	var warnings []string
	if r.Damage != nil {
		warnings = append(warnings, fmt.Sprintf("%v; what comes before is used", r.Damage))
	}

	var lost uint64
	for _, in := range r.Interfaces {
		lost += max(in.lostBetweenPackets, in.lostInStatistics)
	}
	if lost > 0 {
		const format = "by its own count the capture has lost %d of its packets, which may look like a fault of the link"
		warnings = append(warnings, fmt.Sprintf(format, lost))
	}
	return warnings
}

// Lost returns how many packets the file has so far said to be lost: between two packets, and in its statistics, which
// do not say when.
func (i *Interface) Lost() (betweenPackets, inStatistics uint64) {
	return i.lostBetweenPackets, i.lostInStatistics
}

// readPacketOptions notes the direction of the present packet, and at its interface the losses before it.
func (r *Reader) readPacketOptions(list []byte) {
	in := r.packet.Interface
	for code, value := range r.options(list) {
		switch {
		case code == packetFlagsOption && len(value) == 4:
			r.packet.Direction = directionOfFlags(r.uint32At(value))
		case code == packetDropsOption && len(value) == 8:
			in.lostBetweenPackets += r.dropCount(value)
		}
	}
}

// readStatistics notes the times and losses in a whole interface statistics block. A broken one is passed over, since
// no packet depends on it.
func (r *Reader) readStatistics(block []byte) {
	const optionsAt = blockBodyAt + 12 // after the interface's number and a timestamp
	if len(block) < optionsAt+blockTrailerBytes {
		return
	}
	described := r.Interfaces[r.sectionStart:]
	id := r.uint32At(block[blockBodyAt:])
	if uint64(id) >= uint64(len(described)) {
		return
	}

	var lost uint64
	for code, value := range r.options(block[optionsAt : len(block)-blockTrailerBytes]) {
		if len(value) != 8 {
			continue
		}
		switch code {
		case interfaceDropsOption, systemDropsOption:
			lost += r.dropCount(value)
		case startTimeOption:
			described[id].Began = r.statedTime(described[id], value)
		case endTimeOption:
			described[id].Ended = r.statedTime(described[id], value)
		}
	}
	described[id].lostInStatistics = max(described[id].lostInStatistics, lost)
}

// statedTime decodes a timestamp in an option, whose high half comes first. One that is out of range reads as 0.
func (r *Reader) statedTime(in *Interface, value []byte) time.Duration {
	at, inRange := in.timeOf(uint64(r.uint32At(value))<<32 | uint64(r.uint32At(value[4:])))
	if !inRange {
		return 0
	}
	return at
}

// dropCount decodes a count of lost packets. It takes all ones for a count that the writer did not know.
func (r *Reader) dropCount(value []byte) uint64 {
	count := r.uint64At(value)
	if count == math.MaxUint64 {
		return 0
	}
	return count
}
