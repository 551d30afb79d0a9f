package sim

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/topo"
)

// The faults of frame preemption. The first four act as the link comes up, and last.
const (
	// NoLLDP keeps the port from announcing itself, and NoTLV its capability. Its partner then does not verify it.
	NoLLDP Kind = "no-lldp"
	NoTLV  Kind = "no-tlv"
	// Unanswered leaves the port's verify packets without a response.
	Unanswered Kind = "unanswered"
	// FragSize has the partner ask for fragments of at least 256 bytes, unless it asks for over 64 anyway, and the port cut at 64.
	FragSize Kind = "frag-size"
	// Unfinished gives up a frame that has been cut, with a chance of Loss. So do the next three act.
	Unfinished Kind = "unfinished"
	// BadSMD begins a preemptable frame with a delimiter that has no meaning.
	BadSMD Kind = "bad-smd"
	// FragCount skips a number in frag_count.
	FragCount Kind = "frag-count"
	// BadMCRC ends a fragment with a wrong mCRC.
	BadMCRC Kind = "bad-mcrc"
	// NoPreempt never cuts a frame, though preemption is active.
	NoPreempt Kind = "no-preempt"
)

// MergeKinds returns those of the [MergeFamily]. They show in captures and counters, so no campaign draws them.
func MergeKinds() []Kind {
	return []Kind{NoLLDP, NoTLV, Unanswered, FragSize, Unfinished, BadSMD, FragCount, BadMCRC, NoPreempt}
}

func (k Kind) actsAtLinkUp() bool {
	return k == NoLLDP || k == NoTLV || k == Unanswered || k == FragSize
}

func (k Kind) hasLoss() bool {
	return k == Lossy || k == Unfinished || k == BadSMD || k == FragCount || k == BadMCRC
}

func (m *Model) checkMergeFault(f Fault) error {
	switch port := m.net.PortOf(f.Port); {
	case !m.Merges(f.Port):
		return fmt.Errorf("port %s sends no mPackets; a port of its cable needs preemptable queues", m.net.PortName(f.Port))
	case port.Preemptable == 0 && f.Kind != NoLLDP && f.Kind != NoTLV:
		return fmt.Errorf("port %s has no preemptable queues", m.net.PortName(f.Port))
	case port.Unverified && f.Kind == Unanswered:
		return fmt.Errorf("port %s does not verify", m.net.PortName(f.Port))
	}
	return nil
}

func (s *Simulator) suffers(port topo.LinkID, kinds ...Kind) bool {
	return slices.ContainsFunc(s.options.Faults, func(f Fault) bool { return f.Port == port && slices.Contains(kinds, f.Kind) })
}

// leastTaken returns the shortest fragment that the receiver of a link takes.
func (s *Simulator) leastTaken(link topo.LinkID) topo.Bytes {
	const shortest, demanding = mpacket.LeastData + mpacket.CRCBytes, 256
	if back := s.model.reverse[link]; back != topo.NoLink && s.model.net.PortOf(back).MinFragment > shortest {
		return s.model.net.PortOf(back).MinFragment
	} else if s.suffers(link, FragSize) {
		return demanding
	}
	return shortest
}

// strikes draws whether a fault of a kind acts now.
func (f *flaw) strikes(kind Kind) bool {
	return f != nil && slices.ContainsFunc(f.merge, func(fault Fault) bool {
		return fault.Kind == kind && (!kind.hasLoss() || Percent(100*f.rng.Float64()) < fault.Loss)
	})
}

// damageTo returns what a fault does to the fragment that has just ended, or "".
func (p *port) damageTo() Kind {
	m := p.merge
	switch first := m.fragment.Number == 0; {
	case m.broken && !first:
		return ""
	case m.pending && topo.Bytes(m.fragment.To-m.fragment.From)+mpacket.CRCBytes < m.leastTaken:
		return FragSize
	case first && p.flaw.strikes(BadSMD):
		return BadSMD
	case !first && p.flaw.strikes(FragCount):
		return FragCount
	case m.pending && p.flaw.strikes(BadMCRC):
		return BadMCRC
	case m.pending && p.flaw.strikes(Unfinished):
		return Unfinished
	}
	return ""
}

// receive counts a fragment as the far end does. After a wrong delimiter or CRC it awaits no continuation, and takes each
// that comes for another wrong delimiter.
func (m *merge) receive(damage Kind, lost bool) {
	first := m.fragment.Number == 0
	if first {
		m.broken, m.orphaned = false, false
	}
	switch {
	case lost && !first && !m.broken:
		m.counters.FrameAssErrorCount++
	case lost:
	case !m.understood || m.orphaned || damage == BadSMD:
		m.counters.FrameSmdErrorCount++
	case m.broken:
	case damage != "" && damage != BadMCRC:
		m.counters.FrameAssErrorCount++
	case !first:
		m.counters.FragCountRx++
		if !m.pending {
			m.counters.FrameAssOkCount++
		}
	}
	m.broken = m.broken || lost || damage != "" || !m.understood
	m.orphaned = m.orphaned || damage == BadSMD || damage == BadMCRC
}
