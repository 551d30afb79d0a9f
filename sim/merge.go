package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// True time is the simulation's own, and local time is what a node's clock reads.
// A gate goes by local time: NextStart(t, d) is the first time from t on at which it stays open for d.
// A fragment's From and To are offsets into its frame, Number counts it within the frame, and Frame counts the frames.

// minFragmentBytes is the shortest fragment that IEEE 802.3 clause 99 allows, with its CRC.
const minFragmentBytes = mpacket.LeastData + mpacket.CRCBytes

// A macMerge is the MAC Merge sublayer (IEEE 802.3 clause 99) of one link: the sending side, and what the receiving
// side makes of its fragments. An express frame may cut a preemptable one, whose rest then follows as a new fragment.
type macMerge struct {
	verification    Verification
	preemptable     topo.Gates // the preemptable queues; none unless preemption is active
	minData         topo.Bytes // the least data that the sender puts into a fragment other than the last
	minAccepted     topo.Bytes // the shortest fragment that the receiver accepts, with its CRC
	partnerHasMerge bool       // whether the receiver understands fragments at all
	counters        MergeCounters

	// releaseGate is shut while the link is held for express frames. It is nil at a port without holds.
	releaseGate *timeline.Cursor
	// holdAdvance is how long before a hold the port asks for it (802.1Q 12.30.1.2), so that the link is clear in time.
	holdAdvance time.Duration

	// unfinished says that frame has begun, and has bytes that are on the link or still to be sent.
	unfinished bool
	frame      frame

	// sending says that fragment is on the link. Otherwise fragment is the last one that was.
	sending       bool
	fragment      mpacket.Fragment
	fragmentStart time.Duration // the true time of its first bit
	fragmentEnd   time.Duration // the true time of its last bit, unless it is cut sooner
	holdRequestAt time.Duration // the true time at which the next hold cuts it, or never
	isCutOff      bool          // whether the port has gone down under it, which loses it and the rest of its frame

	receiverGaveUp bool // whether frame has an error, and will not be passed on
	receiverForgot bool // whether the receiver no longer even expects continuations of frame
}

// selectWithPreemption is transmission selection at a port whose link carries mPackets. Express frames go first, then
// the rest of a frame that has been cut, whatever its gate says, and then a new preemptable frame.
func (s *Simulator) selectWithPreemption(p *port) {
	merge := p.merge
	class, expressStart := s.highestReady(p, p.nonEmptyQueues&^merge.preemptable, never)
	switch {
	case merge.sending:
		cutAt := min(expressStart, merge.holdRequestAt)
		if cutAt <= s.now {
			s.cutFragment(p)
		} else {
			s.sleepUntil(p, cutAt)
		}
		s.sleepUntil(p, merge.fragmentEnd)
	case s.now < p.busyUntil:
		s.sleepUntil(p, p.busyUntil)
	case expressStart == s.now:
		s.transmit(p, class)
		s.sleepUntil(p, p.busyUntil)
	default:
		lookAgain := s.startFragment(p)
		s.sleepUntil(p, min(expressStart, lookAgain))
	}
}

// startFragment starts a fragment on an idle link if it can, and returns the true time at which to look again.
func (s *Simulator) startFragment(p *port) time.Duration {
	merge := p.merge
	candidates := p.nonEmptyQueues & merge.preemptable
	if !merge.unfinished && candidates == 0 {
		return never
	}

	merge.holdRequestAt = never
	holdStart := never // in local time
	if merge.releaseGate != nil {
		// Nothing starts from the request for a hold until the release.
		local := p.clock.at(s.now)
		beyondAdvance := merge.holdAdvance + time.Nanosecond
		start := merge.releaseGate.NextStart(local, beyondAdvance)
		if start != local {
			return s.wakeTime(p, start)
		}
		holdStart = merge.releaseGate.Shuts()
		if holdStart != never {
			merge.holdRequestAt = p.clock.reaches(holdStart-merge.holdAdvance, s.now)
		}
	}

	if merge.unfinished {
		merge.fragment.Number++
		merge.fragment.From = merge.fragment.To
	} else {
		class, start := s.highestReady(p, candidates, holdStart)
		if start != s.now {
			return start
		}
		merge.frame = s.dequeue(p, class)
		merge.unfinished = true
		merge.fragment = mpacket.Fragment{Frame: merge.fragment.Frame + 1}
	}

	// The fragment runs to the frame's end, unless it is cut later.
	merge.sending = true
	merge.fragmentStart = s.now
	s.setFragmentEnd(p, s.dataBytes(merge.frame))
	return min(merge.fragmentEnd, merge.holdRequestAt)
}

// dataBytes returns the size of a frame without its FCS.
func (s *Simulator) dataBytes(f frame) topo.Bytes {
	return s.lengthOf(&s.model.hops[f.hop], f.seq).size - mpacket.CRCBytes
}

// fragmentBytes returns the size of the current fragment with its CRC.
func (m *macMerge) fragmentBytes() topo.Bytes {
	return topo.Bytes(m.fragment.To-m.fragment.From) + mpacket.CRCBytes
}

// setFragmentEnd has the fragment on the link end after the first so many bytes of its frame.
func (s *Simulator) setFragmentEnd(p *port, to topo.Bytes) {
	merge := p.merge
	merge.fragment.To = int(to)
	size := merge.fragmentBytes()
	merge.fragmentEnd = merge.fragmentStart + s.model.net.Transmission(p.id, size)
	p.busyUntil = merge.fragmentStart + s.model.net.Occupancy(p.id, size)
}

// cutFragment preempts the fragment on the link: it ends after the byte that is being sent, or as soon after as it is
// long enough. It stays as it is if it has been cut already, if too little would be left for the last fragment, or
// if a fault keeps the port from preempting.
func (s *Simulator) cutFragment(p *port) {
	merge := p.merge
	net := s.model.net
	merge.holdRequestAt = never

	dataSent := bytesBegun(net.Links[p.id].Rate, s.now-merge.fragmentStart) - net.Preamble
	cutAfter := topo.Bytes(merge.fragment.From) + max(dataSent, merge.minData)
	frameData := s.dataBytes(merge.frame)

	isUncut := merge.fragment.To == int(frameData)
	leavesEnough := frameData-cutAfter >= mpacket.LeastData
	if isUncut && leavesEnough && !p.impairment.faultActs(NoPreempt) {
		s.setFragmentEnd(p, cutAfter)
	}
}

// bytesBegun returns how many bytes a link has begun to send in some time.
func bytesBegun(rate topo.Rate, elapsed time.Duration) topo.Bytes {
	const nanobitsPerByte = 8 * int64(time.Second)
	nanobits := int64(elapsed) * int64(rate)
	return topo.Bytes((nanobits + nanobitsPerByte - 1) / nanobitsPerByte)
}

// finishFragment handles the fragment whose last bit leaves now. With its last fragment a frame goes on to the far
// node, which never forwards such a frame by cut-through.
func (s *Simulator) finishFragment(p *port) {
	merge := p.merge
	merge.sending = false
	merge.unfinished = merge.fragment.To < int(s.dataBytes(merge.frame))

	damage := p.drawDamage() // the kind of fault that spoils this fragment, if any
	if damage == FragCount { // the sender skips a number
		merge.fragment.Number++
	}
	if p.captured {
		s.captureFragment(p, damage)
	}
	if s.meter != nil {
		s.meter.addBusyTime(p.id, merge.fragmentStart, p.busyUntil)
	}

	lost := p.impairment.losesPacket() || merge.isCutOff
	if !s.talkersStopped { // the counters end when the talkers stop
		merge.countFragment(damage, lost)
	}
	merge.receiveFragment(damage, lost)

	if damage == Unfinished || merge.isCutOff { // the sender gives up the rest of the frame
		merge.unfinished = false
		merge.isCutOff = false
	}
	if merge.unfinished {
		return
	}
	h := &s.model.hops[merge.frame.hop]
	if merge.receiverGaveUp {
		s.countDrop(p, h.stream)
		return
	}
	startIfUncut := s.now - s.transmissionOf(h, merge.frame.seq) // of a whole frame that ends now
	s.forward(p, merge.frame, startIfUncut, storeAndForward)
}

// setHolds derives a port's holds from the gate list that it runs: each entry that shuts all preemptable queues is
// one, like a Set-And-Hold-MAC operation of 802.1Q. It does nothing unless the port preempts and is set to hold.
func (s *Simulator) setHolds(p *port, list topo.GateList) {
	merge := p.merge
	if merge == nil || merge.preemptable == 0 || !s.model.net.PortOf(p.id).Hold {
		return
	}
	if len(list) == 0 {
		merge.releaseGate = nil
		return
	}

	// In this list, one gate is open whenever any preemptable gate is.
	const releaseQueue topo.Queue = 0
	var releases topo.GateList
	for _, entry := range list {
		var state topo.Gates
		if entry.Gates&merge.preemptable != 0 {
			state = releaseQueue.Gate()
		}
		releases = releases.Append(state, entry.Duration)
	}
	gate := timeline.GateOf(releases, releaseQueue)
	merge.releaseGate = new(timeline.NewCursor(&gate))
}

// holdsBetween returns how many holds the port asks for between two local times.
func (m *macMerge) holdsBetween(from, to time.Duration) int64 {
	if m.releaseGate == nil {
		return 0
	}
	// ShutsUntil is a running count of the gate's closings, and each is asked for holdAdvance sooner.
	return m.releaseGate.ShutsUntil(to+m.holdAdvance) - m.releaseGate.ShutsUntil(from+m.holdAdvance)
}
