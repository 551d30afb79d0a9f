package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream. All of its frames have one size, unless its flow has a MinSize. Then each
// frame's size follows from the seed, the flow and the frame's number, so it is stored nowhere and no fault changes it.

// frameOverhead is what a frame has beside its payload: the header, the VLAN tag and the FCS.
const frameOverhead topo.Bytes = 14 + 4 + 4

// frameLength is the size of a frame, and the times that follow from it on one link.
type frameLength struct {
	size      topo.Bytes
	gateTime  time.Duration // how long the gate must stay open: the transmission, as the gate reckons it
	occupancy time.Duration // from the first bit out until the link is free again, after the gap
	delivery  time.Duration // from the first bit out to the last bit in
}

func (m *Model) lengthOn(link topo.LinkID, size topo.Bytes) frameLength {
	return frameLength{
		size:      size,
		gateTime:  m.net.Transmission(link, size),
		occupancy: m.net.Occupancy(link, size),
		delivery:  m.net.Delivery(link, size),
	}
}

// lengthOf returns the length of one of a hop's frames.
func (s *Simulator) lengthOf(h *hop, seq postcard.Seq) frameLength {
	if h.sizesVary {
		return s.drawLength(h, seq)
	}
	return h.frameLength
}

// lengthOfFrame returns the length of a stored frame, on the hop that it is on.
func (s *Simulator) lengthOfFrame(id frameID) frameLength {
	return s.lengthOf(s.hopOfFrame(id), s.frames[id].seq)
}

// transmissionOf returns the time from the first bit out to the last bit out, for one of a hop's frames.
func (s *Simulator) transmissionOf(h *hop, seq postcard.Seq) time.Duration {
	return s.lengthOf(h, seq).delivery - h.propagation
}

// drawLength gives a frame a size between its flow's least and greatest. A plan is most likely to fail at these two, so
// each has a share of its own, and the other frames are spread evenly.
func (s *Simulator) drawLength(h *hop, seq postcard.Seq) frameLength {
	const shareOfExtreme = 0.125 // arbitrary
	smallest := s.model.net.Flows[h.stream].MinSize
	chance := chanceOf(uint64(s.options.Seed), uint64(ofSize), uint64(h.stream), uint64(seq))
	place := (chance - shareOfExtreme) / (1 - 2*shareOfExtreme)
	size := smallest + topo.Bytes(place*float64(h.size-smallest+1))
	length := s.model.lengthOn(h.port, min(max(size, smallest), h.size))

	if gateIsUnaware := h.gateTime != h.transmission(); gateIsUnaware { // of a fault of the cable's speed
		length.gateTime = s.planned.net.Transmission(h.port, length.size)
	}
	return length
}

// dropAbove has a port drop the frames of a hop that are larger than a limit, which its largest is.
func (s *Simulator) dropAbove(id hopID, limit topo.Bytes) {
	handling := s.handlingOf(id)
	switch {
	case !s.model.hops[id].sizesVary:
		handling.drop = true
	case handling.largest == 0 || limit < handling.largest:
		handling.largest = limit
	}
}
