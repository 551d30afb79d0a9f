package preempt

func (t tally) plus(other tally) tally {
	if t.count == 0 || other.count > 0 && other.first < t.first {
		t.first = other.first
	}
	return tally{t.count + other.count, t.first}
}

func (l *link) checkFragments(d *direction) {
	if !d.mPackets {
		if d.Packets > 0 {
			l.notef("%s holds frames and no mPackets, so verification and fragments cannot be seen in it", d.Where)
		}
		return
	}
	if d.clipped > 0 {
		l.notef("%s keeps only the start of %d packets, whose CRCs cannot be checked", d.Where, d.clipped)
	}
	steps := l.asked(d)
	short := d.short[steps]
	for i := 0; i < 2 && len(d.speakers) == 2 && short.count == 0; i++ { // the frames of an end station tell their direction
		if own := d.shortFrom[d.speakers[i].address]; own != nil {
			steps = d.speakers[1-i].AddFragSize
			short = own[steps]
		}
	}
	if short.count > 0 {
		l.find(FragSize, d.Where, short, causesOfFragSize(d.short[0].count > 0), "%d fragments are under the %d bytes that the receiver takes", short.count, 64*(steps+1))
	}
	// Damaged frames point at the wire, where errors that spare all whole frames point at the sender.
	noisy := d.badFCS.count > 0
	if seen := d.unknown.plus(d.orphans); d.unknown.count > 0 {
		l.find(BadSMD, d.Where, seen, causesOfUnknownSMD(noisy), "%d packets have a delimiter without meaning, such as %#02x, and %d continue no frame", d.unknown.count, byte(d.firstUnknown), d.orphans.count)
	} else if seen.count > 0 {
		l.find(BadSMD, d.Where, seen, causesOfLoss(noisy, "the sender continues frames that it has not begun"), "%d packets continue a frame that has not begun", seen.count)
	}
	if seen := d.miscounted.plus(d.skipped); d.miscounted.count > d.skipped.count {
		l.find(FragCount, d.Where, seen, causesOfMiscount(), "%d fragments have a wrong frag_count, though the CRCs show that no data is missing", seen.count)
	} else if seen.count > 0 {
		l.find(FragCount, d.Where, seen, causesOfLoss(noisy, "the sender drops fragments"), "frag_count shows %d gaps, in which fragments are missing", seen.count)
	}
	if d.badMCRC.count > 0 {
		l.find(BadMCRC, d.Where, d.badMCRC, causesOfBadMCRC(noisy, d.goodMCRC == 0), "%d packets have a bad mCRC, and %d fragments a good one", d.badMCRC.count, d.goodMCRC)
	}
	if seen := d.unfinished.plus(d.mismatched); seen.count > 0 {
		l.find(Reassembly, d.Where, seen, causesOfLoss(noisy, "the sender gives up frames that it has cut"),
			"%d frames cannot be reassembled: %d are never finished, and %d are continued with the number of another", seen.count, d.unfinished.count, d.mismatched.count)
	}
	if noisy {
		l.find(BadFCS, d.Where, d.badFCS, causesOfBadFCS(), "%d frames have a bad FCS", d.badFCS.count)
	}
}
