package preempt

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/mpacket"
)

// LLDP is sent so often by default, and a port waits at most so long for a response, so many times.
const (
	lldpInterval   = 30 * time.Second
	longestVerify  = 128 * time.Millisecond
	verifyAttempts = mpacket.VerifyAttempts
)

// opposite returns the capture of the other direction, which may be the same one, or nil.
func (l *link) opposite(d *direction) *direction {
	if len(l.directions) == 2 {
		return l.directions[1-slices.Index(l.directions, d)]
	} else if d.both {
		return d
	}
	return nil
}

func (l *link) checkAnnouncements() {
	cameUp := slices.ContainsFunc(l.directions, func(d *direction) bool {
		return d.Verify+d.Respond > 0 || slices.ContainsFunc(d.speakers, func(s speaker) bool { return s.cameUp })
	})
	anySpeaks := slices.ContainsFunc(l.directions, func(d *direction) bool { return len(d.speakers) > 0 })
	for _, d := range l.directions {
		for _, s := range d.speakers {
			l.checkSpeaker(d, s)
		}
		span := d.last - d.first
		if other := l.opposite(d); other != nil {
			span = max(span, other.last-other.first)
		}
		switch {
		case len(d.speakers) == 1 && d.both && len(l.directions) == 1 && span >= lldpInterval:
			l.find(NoLLDP, d.Where, tally{count: 1}, causesOfNoLLDP(d), "the partner of %v sends frames, but no LLDP in %v", d.speakers[0].address, brief(span))
		case len(d.speakers) > 0:
		case !anySpeaks && l.inUse():
			l.notef("preemption is in use, though no LLDP is seen: the capture is short, or the ends were set up by hand")
		case cameUp || span >= lldpInterval:
			l.find(NoLLDP, d.Where, tally{count: 1}, causesOfNoLLDP(d), "no LLDP in %v, so the partner does not learn that this end takes preempted frames", brief(span))
		default:
			l.notef("%s has no LLDP, but lasts only %v; it is sent every %v", d.Where, brief(span), lldpInterval)
		}
	}
}

func (l *link) checkSpeaker(d *direction, s speaker) {
	other := l.opposite(d)
	explained := other != nil && (len(other.speakers) == 0 || other == d && len(d.speakers) == 1 || slices.ContainsFunc(other.speakers, func(s speaker) bool { return !s.Supported }))
	switch {
	case s.without.count > 0:
		l.find(NoTLV, d.Where, s.without, causesOfNoTLV(s), "the LLDP of %v lacks the Additional Ethernet Capabilities TLV", s.address)
	case s.with.count == 0:
		l.notef("too little was kept of the LLDP of %v to read its capabilities", s.address)
	case !s.Supported:
		l.find(NoTLV, d.Where, s.with, causesOfNoSupport(), "the LLDP of %v says that it does not support preemption", s.address)
	case s.Enabled && !s.Active && d.Verify+d.Preemptable == 0 && !explained && (s.with.count > 1 || d.last-d.first > verifyAttempts*longestVerify):
		l.find(Inactive, d.Where, s.with, causesOfNotActive(), "the LLDP of %v says that preemption is enabled, but not active", s.address)
	}
}

func (l *link) checkVerification(d *direction) {
	other := l.opposite(d)
	sees := other != nil && other.mPackets
	if other == d && d.Verify-d.Respond >= verifyAttempts && slices.ContainsFunc(d.speakers, func(s speaker) bool { return s.Enabled && !s.Active }) {
		d.unproven = tally{d.Verify - d.Respond, d.unproven.first} // the end that does preempt proves nothing of the other
	}
	switch {
	case d.unproven.count == 0 || sees && other.Respond > 0 && (d.unproven.count < verifyAttempts || d.Verify-other.Respond < verifyAttempts):
	case sees && (d.unproven.count >= verifyAttempts || max(d.last, other.last)-d.askedAt > longestVerify):
		l.find(Unanswered, d.Where, d.unproven, l.causesOfUnanswered(other), "%d verify packets get no response, so preemption stays off", d.unproven.count)
	case d.unproven.count >= verifyAttempts:
		l.find(Unanswered, d.Where, d.unproven, l.causesOfUnanswered(other), "%d verify packets are sent in a row, and preemption does not begin", d.unproven.count)
	}
}

// asked returns by how many steps of 64 bytes the receiver wants fragments to be longer than the least.
func (l *link) asked(d *direction) (steps int) {
	other := l.opposite(d)
	if other == nil {
		return 0
	}
	// Among the packets of both directions, an end is the receiver if the other preempts.
	receivers := slices.DeleteFunc(slices.Clone(other.speakers), func(s speaker) bool {
		return other == d && !slices.ContainsFunc(d.speakers, func(sender speaker) bool { return sender.address != s.address && sender.Enabled })
	})
	if len(receivers) == 0 {
		return 0
	}
	return slices.MinFunc(receivers, func(a, b speaker) int { return a.AddFragSize - b.AddFragSize }).AddFragSize
}
