package booking

import (
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A stretch is the times in [from, to).
type stretch struct{ from, to time.Duration }

// A ring is taken time that repeats. Its stretches are in order, lie apart, and lie within [0, length).
type ring struct {
	length time.Duration
	taken  []stretch
}

// after returns the index of the first stretch that ends after a time in the ring.
func (r *ring) after(t time.Duration) int {
	return sort.Search(len(r.taken), func(i int) bool { return r.taken[i].to > t })
}

// take adds a stretch that begins within the ring, and joins it to those less than minGap away.
func (r *ring) take(from, length, minGap time.Duration) {
	joined := stretch{from: from, to: from + min(length, r.length)}
	if joined.to > r.length {
		r.take(0, joined.to-r.length, minGap)
		joined.to = r.length
	}

	first := r.after(from - minGap)
	end := first
	for ; end < len(r.taken) && r.taken[end].from-joined.to < minGap; end++ {
		joined = stretch{from: min(joined.from, r.taken[end].from), to: max(joined.to, r.taken[end].to)}
	}
	r.taken = slices.Replace(r.taken, first, end, joined)
}

// around returns the end of the taken stretch before a free time, and the beginning of the one after it.
func (r *ring) around(t time.Duration) stretch {
	turn := cyclic.Floor(t, r.length)
	next := r.after(t - turn)
	free := stretch{from: r.taken[len(r.taken)-1].to - r.length, to: r.taken[0].from + r.length}
	if next > 0 {
		free.from = r.taken[next-1].to
	}
	if next < len(r.taken) {
		free.to = r.taken[next].from
	}
	return stretch{from: turn + free.from, to: turn + free.to}
}

// inWay returns the first taken stretch that overlaps a length of time from t, in the times of that turn of the ring.
func (r *ring) inWay(t, length time.Duration) (stretch, bool) {
	turn := cyclic.Floor(t, r.length)
	next := r.after(t - turn)
	if next == len(r.taken) {
		next = 0
		turn += r.length
	}
	found := stretch{from: turn + r.taken[next].from, to: turn + r.taken[next].to}
	return found, found.from < t+length
}
