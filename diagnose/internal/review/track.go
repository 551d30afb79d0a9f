package review

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A stamp is when one frame started on a link, by the clock at one end. The receiver's stamps have the declared
// propagation taken off, so that those of both ends are equal in an ideal network.
type stamp struct {
	seq postcard.Seq
	at  time.Duration
}

// A track is what one end of a link has seen of one flow.
type track struct {
	// stamps go by frame, and then by time. A frame that has passed twice has two.
	stamps []stamp
	// seen has the frames that were seen here, with a time or without, and passed also those that were seen further on.
	// Both are in order.
	seen, passed []postcard.Seq
}

// settle puts a track in order. Two stamps of one frame that are closer than apart are of the same passage, as when a
// frame's arrival is reported for each port by which it leaves.
func (t *track) settle(apart time.Duration) {
	slices.SortFunc(t.stamps, func(a, b stamp) int { return cmp.Or(cmp.Compare(a.seq, b.seq), cmp.Compare(a.at, b.at)) })
	t.stamps = slices.CompactFunc(t.stamps, func(a, b stamp) bool { return a.seq == b.seq && (a.at-b.at).Abs() < apart })

	t.seen = slices.Grow(t.seen, len(t.stamps))
	for _, s := range t.stamps {
		t.seen = append(t.seen, s.seq)
	}
	slices.Sort(t.seen)
	t.seen = slices.Compact(t.seen)
	t.passed = t.seen
}

// from returns the stamps of a frame and of all later ones.
func (t *track) from(seq postcard.Seq) []stamp {
	bySeq := func(s stamp, seq postcard.Seq) int { return cmp.Compare(s.seq, seq) }
	at, _ := slices.BinarySearchFunc(t.stamps, seq, bySeq)
	return t.stamps[at:]
}

// between returns the stamps of the frames from first until before end.
func (t *track) between(first, end postcard.Seq) []stamp {
	later := t.from(first)
	return later[:max(len(later)-len(t.from(end)), 0)]
}

// of returns the stamps of one frame.
func (t *track) of(seq postcard.Seq) []stamp {
	later := t.from(seq)
	copies := 0
	for copies < len(later) && later[copies].seq == seq {
		copies++
	}
	return later[:copies]
}

// skipsBefore reports whether a frame is missing between the first that was seen and some later one.
func (t *track) skipsBefore(seq postcard.Seq) bool {
	count, _ := slices.BinarySearch(t.seen, seq)
	return count > 0 && count < int(seq-t.seen[0])
}

// skipsAnyOf reports whether one of some frames is missing between two that were seen.
func (t *track) skipsAnyOf(seqs []postcard.Seq) bool {
	return slices.ContainsFunc(seqs, func(seq postcard.Seq) bool {
		at, isSeen := slices.BinarySearch(t.seen, seq)
		return !isSeen && at > 0 && at < len(t.seen)
	})
}

// hasCopies reports whether several frames have passed more than once.
func (t *track) hasCopies() bool { return len(t.stamps) >= len(t.seen)+postcard.LossCycles }

func has(seqs []postcard.Seq, seq postcard.Seq) bool {
	_, found := slices.BinarySearch(seqs, seq)
	return found
}

// unite returns the frames that are in either of two ordered lists. It may return one of the lists.
func unite(a, b []postcard.Seq) []postcard.Seq {
	if len(a) == 0 {
		return b
	}
	if len(b) == 0 || slices.Equal(a, b) {
		return a
	}

	both := make([]postcard.Seq, 0, max(len(a), len(b)))
	for len(a) > 0 && len(b) > 0 {
		next := min(a[0], b[0])
		both = append(both, next)
		if a[0] == next {
			a = a[1:]
		}
		if b[0] == next {
			b = b[1:]
		}
	}
	return append(append(both, a...), b...)
}

// A run is the frames of a flow from first until before end.
type run struct{ first, end postcard.Seq }

func (r run) length() int { return int(r.end - r.first) }

// among returns the frames of an ordered list that are in the run.
func (r run) among(seqs []postcard.Seq) []postcard.Seq {
	first, _ := slices.BinarySearch(seqs, r.first)
	end, _ := slices.BinarySearch(seqs, r.end)
	return seqs[first:end]
}

// runsLacking returns the frames of an ordered list that another lacks. Frames that neither has do not break a run, so
// a run may hold some that were never sent.
func runsLacking(sent, arrived []postcard.Seq) []run {
	var runs []run
	isOpen := false
	for _, seq := range sent {
		for len(arrived) > 0 && arrived[0] < seq {
			arrived = arrived[1:]
		}
		switch {
		case len(arrived) > 0 && arrived[0] == seq:
			isOpen = false
		case isOpen:
			runs[len(runs)-1].end = seq + 1
		default:
			runs = append(runs, run{first: seq, end: seq + 1})
			isOpen = true
		}
	}
	return runs
}

// holesIn returns the frames of a run that an ordered list lacks.
func holesIn(all run, seqs []postcard.Seq) []run {
	var holes []run
	next := all.first
	for _, seq := range seqs {
		if end := min(seq, all.end); end > next {
			holes = append(holes, run{first: next, end: end})
		}
		next = max(next, seq+1)
	}
	if next < all.end {
		holes = append(holes, run{first: next, end: all.end})
	}
	return holes
}

// passes reports whether frames of a hop that were due in a span are known to have passed one end of its link.
func (v *review) passes(h *hop, side postcard.Side, within span) bool {
	passed := v.track(h, side).passed
	at, _ := slices.BinarySearch(passed, h.firstFrom(within.from))
	return at < len(passed) && h.planned(passed[at]) < within.to
}
