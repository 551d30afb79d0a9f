package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/topo"
)

// A link is one direction of a cable, and a port is its sending end, with the same id. The partner is the port at the
// other end. An mPacket is what a MAC Merge sublayer sends, and its start delimiter (SMD) gives its type. Times here
// are true times, the simulation's own.

// Verification is how far a port has got in asking whether its partner takes preempted frames. The words are ethtool's.
type Verification string

// The outcomes of verification.
const (
	// VerificationInitial is that of a port whose partner has not announced the capability.
	VerificationInitial Verification = "INITIAL"
	// VerificationDisabled is that of a port that does not ask.
	VerificationDisabled Verification = "DISABLED"
	// VerificationSucceeded is that of a port whose partner has responded in time.
	VerificationSucceeded Verification = "SUCCEEDED"
	// VerificationFailed is that of a port that has asked three times in vain. It sends all frames whole.
	VerificationFailed Verification = "FAILED"
)

// Merges reports whether a link carries mPackets: whether either end of its cable has preemptable queues, and the
// link's sender has a MAC Merge sublayer.
func (m *Model) Merges(link topo.LinkID) bool {
	sender := m.net.PortOf(link)
	if sender.Legacy { // it has no MAC Merge sublayer
		return false
	}
	return sender.Preemptable != 0 || m.partnerOf(link).Preemptable != 0
}

// partnerOf returns the settings of the port at the other end of a link's cable. A link without a way back has the
// default settings there.
func (m *Model) partnerOf(link topo.LinkID) topo.Port {
	back := m.reverseLink[link]
	if back == topo.NoLink {
		return topo.Port{}
	}
	return m.net.PortOf(back)
}

// A handshake is the exchange by which the ends of one cable turn preemption on. They announce their capability by
// LLDP, and each that preempts verifies the other (IEEE 802.3 clause 99). It is over before the first frame, so it is
// worked out at once and needs no events.
type handshake struct {
	simulator *Simulator
	linkUpAt  time.Duration   // true time
	packets   []controlPacket // those sent so far, in both directions
}

// A controlPacket is an LLDP frame, or a verify or respond mPacket.
type controlPacket struct {
	port topo.LinkID
	at   time.Duration // true time
	smd  mpacket.SMD
	data []byte
}

func (p controlPacket) size() topo.Bytes { return topo.Bytes(len(p.data) + mpacket.CRCBytes) }

// bringLinksUp runs the handshake of each cable that carries mPackets.
func (s *Simulator) bringLinksUp() {
	// One verify time passes before the first attempt and one after each, and one more is to spare.
	const longestHandshake = (mpacket.VerifyAttempts + 2) * mpacket.VerifyTime
	linkUpAt := cyclic.Floor(s.now, time.Millisecond) - longestHandshake

	for link := range topo.LinkID(len(s.ports)) {
		back := s.model.reverseLink[link]
		if back != topo.NoLink && back < link {
			continue // the cable has had its turn
		}

		var ends []topo.LinkID
		for _, end := range [...]topo.LinkID{link, back} {
			if end != topo.NoLink && s.model.Merges(end) {
				ends = append(ends, end)
			}
		}
		if len(ends) > 0 {
			exchange := handshake{simulator: s, linkUpAt: linkUpAt}
			exchange.run(ends)
		}
	}
}

// run gives each of a cable's ends its MAC Merge sublayer, and leaves that in the state which the exchange ends in.
func (h *handshake) run(ends []topo.LinkID) {
	s := h.simulator
	for _, end := range ends {
		s.ports[end].merge = s.newMerge(end)
		h.announce(end, h.linkUpAt)
	}
	for _, end := range ends {
		h.activate(end)
	}

	slices.SortStableFunc(h.packets, func(a, b controlPacket) int { return cmp.Compare(a.at, b.at) })
	for _, packet := range h.packets {
		if s.ports[packet.port].captured {
			whole := mpacket.AppendWhole(nil, packet.smd, packet.data)
			s.options.Capture(Packet{Port: packet.port, At: packet.at, Bytes: whole})
		}
	}
}

// newMerge returns a link's MAC Merge sublayer before preemption is active. A healthy sender cuts no fragment shorter
// than its partner accepts.
func (s *Simulator) newMerge(link topo.LinkID) *macMerge {
	minAccepted := s.minAcceptedFragment(link)
	minSent := minAccepted
	if s.hasFault(link, FragSize) { // the sender ignores what its partner asks for
		minSent = minFragmentBytes
	}

	// One more byte, and the piece could be cut into a shortest fragment and a shortest last one.
	longestUncuttable := minSent + mpacket.LeastData - 1
	return &macMerge{
		verification:    VerificationDisabled,
		minData:         minSent - mpacket.CRCBytes,
		minAccepted:     minAccepted,
		partnerHasMerge: !s.model.partnerOf(link).Legacy,
		holdAdvance:     s.model.net.Occupancy(link, longestUncuttable),
		fragment:        mpacket.Fragment{Frame: -1}, // so that the first frame is number 0
	}
}

// minAcceptedFragment returns the shortest fragment that the receiver of a link accepts.
func (s *Simulator) minAcceptedFragment(link topo.LinkID) topo.Bytes {
	const askedUnderFault = 256 // the most that a port can ask for

	asked := s.model.partnerOf(link).MinFragment
	switch {
	case asked > minFragmentBytes:
		return asked
	case s.hasFault(link, FragSize):
		return askedUnderFault // else the faulty sender's short fragments would do no harm
	}
	return minFragmentBytes
}

// announce has a port send an LLDP frame with its present capability, no sooner than a time.
func (h *handshake) announce(link topo.LinkID, at time.Duration) {
	s := h.simulator
	m := s.model
	if s.hasFault(link, NoLLDP) {
		return
	}

	var capability mpacket.Capability // the zero value leaves the TLV out
	if !s.hasFault(link, NoTLV) {
		capability.Supported = true
		capability.Enabled = m.net.PortOf(link).Preemptable != 0
		capability.Active = s.ports[link].merge.preemptable != 0
		if back := m.reverseLink[link]; back != topo.NoLink {
			// The TLV gives the shortest fragment that the port accepts as 64 × (1 + addFragSize) bytes.
			capability.AddFragSize = int(s.minAcceptedFragment(back))/minFragmentBytes - 1
		}
	}

	source := m.addresses()[m.net.Links[link].From]
	h.send(controlPacket{port: link, at: at, smd: mpacket.Express, data: capability.LLDP(source, m.interfaces()[link])})
}

// activate turns preemption on at a port that has preemptable queues, if its partner passes verification or if the
// port does not verify. The port then announces that preemption is active.
func (h *handshake) activate(link topo.LinkID) {
	s := h.simulator
	p := s.ports[link]
	settings := s.model.net.PortOf(link)
	if settings.Preemptable == 0 {
		return
	}

	activeAt := h.linkUpAt + mpacket.VerifyTime
	if !settings.Unverified { // the port is set to verify
		p.merge.verification, activeAt = h.verify(link, activeAt)
		if p.merge.verification != VerificationSucceeded {
			return
		}
	}
	p.merge.preemptable = settings.Preemptable
	h.announce(link, activeAt)
	s.setHolds(p, s.model.table.Plan.Gates[link]) // the times at which the link is cleared for express frames
}

// verify has a port send verify mPackets from a time on, until one is answered within the verify time or the attempts
// run out. It returns the outcome and when that was known. It sends none if the partner has a fault that keeps it from
// announcing the capability.
func (h *handshake) verify(link topo.LinkID, at time.Duration) (Verification, time.Duration) {
	s := h.simulator
	back := s.model.reverseLink[link]
	if s.hasFault(back, NoLLDP) || s.hasFault(back, NoTLV) {
		return VerificationInitial, at
	}

	partnerResponds := back != topo.NoLink && s.ports[link].merge.partnerHasMerge && !s.hasFault(link, Unanswered)
	zeros := make([]byte, mpacket.LeastData)
	for range mpacket.VerifyAttempts {
		timeout := at + mpacket.VerifyTime
		received := h.send(controlPacket{port: link, at: at, smd: mpacket.Verify, data: zeros})
		if partnerResponds {
			answered := h.send(controlPacket{port: back, at: received, smd: mpacket.Respond, data: zeros})
			if answered <= timeout {
				return VerificationSucceeded, answered
			}
		}
		at = timeout
	}
	return VerificationFailed, at
}

// send puts a packet on its link, and returns when its last bit arrives. The link carries nothing else, so the packet
// goes at its time, or as soon as a packet in its way has gone.
func (h *handshake) send(packet controlPacket) time.Duration {
	net := h.simulator.model.net
	for _, other := range h.packets {
		if other.port != packet.port {
			continue
		}
		occupancy := net.Occupancy(packet.port, other.size())
		isInTheWay := (packet.at - other.at).Abs() < occupancy
		if isInTheWay {
			packet.at = other.at + occupancy
		}
	}
	h.packets = append(h.packets, packet)
	return packet.at + net.Delivery(packet.port, packet.size())
}
