package preempt

import "slices"

// A cause is moved to the front where the evidence speaks for it. Otherwise mistakes in settings go before faults of
// devices, as the commoner and the quicker to rule out.
type cause struct {
	text     string
	favoured bool
}

func ranked(causes ...cause) (texts []string) {
	for _, favoured := range []bool{true, false} {
		for _, c := range causes {
			if c.favoured == favoured {
				texts = append(texts, c.text)
			}
		}
	}
	return texts
}

const (
	badWire     = "the cable, a connector or a PHY damages packets"
	lossyTap    = "the capture has lost packets that the link carried"
	noMerge     = "the partner has no MAC Merge sublayer"
	pMACOff     = "the partner's preemptable MAC is off (ethtool --set-mm DEV pmac-enabled on)"
	inBetween   = "a media converter, tap or PHY between the ends rewrites or drops the delimiters"
	notEnabled  = "preemption is not enabled at the sender (ethtool --set-mm DEV tx-enabled on)"
	shortPieces = "the sender's fragments are shorter than the receiver takes"
)

func causesOfNoLLDP(d *direction) []string {
	return ranked(cause{"LLDP is not running, or not enabled on this port", false},
		cause{"this direction carries nothing at all: the port is down, or the tap does not see it", d.Packets == 0},
		cause{"LLDP is lost under load, or its queue is shut by a gate", false}, cause{"a capture filter or a device in between takes LLDP out", false})
}

func causesOfNoTLV(s speaker) []string {
	return ranked(cause{"the LLDP agent is not set to send the TLV, or does not know it", false},
		cause{"the port does not support preemption", false},
		cause{"the agent was restarted or set up anew, since it sent the TLV before", s.with.count > 0})
}

func causesOfNoSupport() []string {
	return []string{"the port's preemptable MAC is off", "the port does not support preemption", "its LLDP agent cannot read the driver's state"}
}

func causesOfNotActive() []string {
	return []string{"the partner has not announced the capability by LLDP", "the link is down, or verification is still under way", "verification gets no response", "the driver does not start verification"}
}

func causesOfNotEnabled() []string {
	return []string{notEnabled, "an LLDP agent should enable it, and has not heard the partner's capability"}
}

func (l *link) causesOfUnanswered(partner *direction) []string {
	if at := slices.IndexFunc(l.ends, func(e end) bool { return e.Verification == failed }); at >= 0 && len(l.ends) == 2 {
		return causesOfFailedVerify(l.ends[at], &l.ends[1-at])
	}
	announces := partner != nil && slices.ContainsFunc(partner.speakers, func(s speaker) bool { return s.Supported })
	return ranked(cause{pMACOff, announces}, cause{noMerge, partner != nil && !announces},
		cause{"the partner's verification is faulty", announces}, cause{inBetween, false}, cause{"verify or respond packets are lost under load", false})
}

func causesOfFailedVerify(e end, partner *end) []string {
	const hasty = 2 // ms, which a partner that responds in software may not meet
	off := partner != nil && !*partner.Receives
	causes := ranked(cause{pMACOff, off || partner == nil}, cause{noMerge, off || partner == nil}, cause{inBetween, false},
		cause{"verify-time is too short for the partner to respond", !off && e.VerifyTime > 0 && e.VerifyTime <= hasty}, cause{"the partner's verification is faulty", false})
	if partner != nil && !off {
		return slices.DeleteFunc(causes, func(c string) bool { return c == pMACOff || c == noMerge })
	}
	return causes
}

func causesOfUnreceived(sender end) []string {
	return ranked(cause{"pmac-enabled is off at this end", true}, cause{"the sender has verification off, and so did not notice", !sender.Verifies},
		cause{"this end was changed after the sender had verified it", false})
}

func causesOfNoFragments() []string {
	return []string{"the two are not the ends of one link", "this end's counters were reset", inBetween}
}

func causesOfFragSize(underTheLeast bool) []string {
	return ranked(cause{"the sender's tx-min-frag-size is set too low for this partner", false}, cause{"the sender does not apply the addFragSize of the partner's LLDP", false},
		cause{"the sender's MAC Merge sublayer cuts at the wrong place", underTheLeast})
}

func causesOfUnknownSMD(noisy bool) []string {
	return ranked(cause{"the sender codes the delimiter wrongly", false}, cause{badWire, noisy}, cause{inBetween, false})
}

func causesOfLoss(noisy bool, senders string) []string {
	return ranked(cause{senders, false}, cause{badWire, noisy}, cause{lossyTap, false})
}

func causesOfMiscount() []string {
	return []string{"the sender counts its fragments wrongly", badWire}
}

func causesOfBadMCRC(noisy, always bool) []string {
	return ranked(cause{"the sender computes the mCRC wrongly: it covers all of the frame so far, and has two bytes inverted", always}, cause{badWire, noisy}, cause{"the tap damages packets", false})
}

func causesOfBadFCS() []string {
	return []string{badWire, "the sender spoils the FCS of frames that it aborts or cuts through", "the tap damages packets"}
}

func causesOfAssemblyErrors(tooShort, always bool) []string {
	return ranked(cause{shortPieces, tooShort}, cause{"fragments are lost or damaged on the link", !tooShort && !always},
		cause{"the sender counts its fragments wrongly, or gives up frames that it has cut", always}, cause{"the receiver's reassembly is faulty", false})
}

func causesOfSMDErrors(pMACIsOff bool) []string {
	return ranked(cause{"the partner preempts, and this end's preemptable MAC is off", pMACIsOff}, cause{badWire, !pMACIsOff},
		cause{"the sender's delimiters or mCRCs are wrong, which leaves continuations without a frame", !pMACIsOff}, cause{inBetween, false})
}

func (l *link) causesOfJitter(d *direction) []string {
	static := slices.ContainsFunc(l.Findings, func(f Finding) bool { return f.Kind.IsStatic() })
	active := d.Preemptable > 0 || len(d.speakers) == 1 && d.speakers[0].Active
	return ranked(cause{"preemption has not come up, as the static findings show or a failed verification would", static && !active},
		cause{notEnabled, !static && !active}, cause{"no queue is preemptable at the sender (fp in tc taprio or mqprio)", d.Preemptable == 0 && !static},
		cause{"the sender's MAC Merge sublayer does not cut frames", active})
}

// seenFirst puts before the causes of a counter that of a fault which raises it, if a capture has shown one.
func (l *link) seenFirst(causes []string, raisers ...Kind) []string {
	at := slices.IndexFunc(l.Findings, func(f Finding) bool { return f.FirstPacket > 0 && slices.Contains(raisers, f.Kind) })
	if at < 0 {
		return causes
	}
	seen := l.Findings[at].Causes[0]
	return append([]string{seen}, slices.DeleteFunc(causes, func(c string) bool { return c == seen })...)
}
