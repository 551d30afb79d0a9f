package postcard

import (
	"maps"
	"math/bits"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/logrow"
)

// findModuli sets the modulus of each counter that wraps. One that is not seen to, as a slow flow's may not be, is taken
// to have as many bits as the widest that is, if its values fit.
func findModuli(counters []*counter) {
	var widest Seq
	for _, c := range counters {
		c.modulus = c.findModulus()
		if isPowerOfTwo(c.modulus) {
			widest = max(widest, c.modulus)
		}
	}
	for _, c := range counters {
		if c.modulus == 0 && c.highest < widest && widest <= Seq(logrow.Farthest/c.series[0].period()) {
			c.modulus = widest
		}
		if c.modulus > c.highest {
			c.lowest = 0
		}
	}
}

func isPowerOfTwo(n Seq) bool { return bits.OnesCount64(uint64(n)) == 1 }

// powerOfTwoNear returns a power of two that is less than some distance from a number, or else the number.
func powerOfTwoNear(n, distance Seq) Seq {
	power := Seq(1) << (bits.Len64(uint64(max(n+distance-1, 1))) - 1)
	if power > n-distance {
		return power
	}
	return n
}

// hasWrapped reports whether unwrapping has changed any of a counter's values.
func (c *counter) hasWrapped() bool {
	return c.modulus != 0 && slices.ContainsFunc(c.series, func(s *series) bool {
		return slices.ContainsFunc(s.entries, func(e entry) bool { return e.seq != c.written(e.seq) })
	})
}

// unwrap lets a counter that wraps go on instead. Its series must be in order of time.
func (c *counter) unwrap() {
	if c.modulus == 0 {
		return
	}
	reference := c.series[0].whole()
	c.unwrapSeries(reference.series, reference.lagOf(reference.lead()))

	// Further along the route a frame can be later, but hardly earlier.
	lap := time.Duration(c.modulus) * reference.period()
	for _, s := range c.downstreamOrder() {
		if s == reference.series {
			continue
		}
		lead := s.whole().lead()
		lag, isKnown := s.lagUpstream(s.at(lead))
		if !isKnown {
			lag = reference.openingLag()
		}
		lead.seq += c.laps(s, s.lagOf(lead)-lag-lap/4)
		c.unwrapSeries(s, s.lagOf(lead))
	}
}

// lagUpstream returns the lag with which frames have left the upstream port at about some time, if that is known.
func (s *series) lagUpstream(at time.Duration) (time.Duration, bool) {
	if s.upstream == nil {
		return 0, false
	}
	sent := slices.DeleteFunc(slices.Clone(s.upstream.entries), func(e entry) bool { return e.tx == NoTime })
	if len(sent) < shortestRun {
		return 0, false
	}
	next := slices.IndexFunc(sent, func(e entry) bool { return e.tx >= at })
	if next < 0 {
		next = len(sent)
	}
	first := min(max(next-2, 0), len(sent)-shortestRun)
	return run{series: s.upstream.departures(), entries: sent[first : first+shortestRun]}.openingLag(), true
}

// laps returns the multiple of the modulus whose frames take most nearly some time.
func (c *counter) laps(s *series, lasting time.Duration) Seq {
	lap := time.Duration(c.modulus) * s.period()
	return Seq(cyclic.Floor(lasting+lap/2, lap)/lap) * c.modulus
}

// unwrapSeries gives each entry the number that changes the lag least. So a backlog may grow beyond the modulus.
func (c *counter) unwrapSeries(s *series, firstLag time.Duration) {
	// It goes by the middle one of the last three lags, which one wild timestamp does not move.
	x, y, z := firstLag, firstLag, firstLag
	feed := s.feed()
	for i := range s.entries {
		e := &s.entries[i]
		usual := max(min(x, y), min(max(x, y), z))
		e.seq += c.laps(s, s.lagOf(*e)-usual)
		if sent, wasSeen := feed.sender(s.at(*e), s.period()/2); wasSeen && c.written(sent.seq) == c.written(e.seq) {
			e.seq = sent.seq
		}
		x, y, z = y, z, s.lagOf(*e)
	}
}

// findModulus returns after how many frames the counter comes round, or 0 if it is not seen to. A counter that is
// reset does not: it falls back from anywhere, and after a pause.
func (c *counter) findModulus() Seq {
	values := c.highest - c.lowest + 1
	votes := map[Seq]int{}
	for _, s := range c.series {
		for i := 1; i < len(s.entries); i++ {
			before, after := s.entries[i-1], s.entries[i]
			if after.seq >= before.seq {
				continue
			}
			periods := Seq((s.at(after) - s.at(before) + s.period()/2) / s.period())
			modulus := before.seq - after.seq + periods
			if burst := s.planned.burst(); burst > 1 { // the time tells the frames in between only to within a message
				modulus = powerOfTwoNear(modulus, burst)
			}
			isFullTurn := before.seq == c.highest && after.seq == c.lowest && c.lowest <= 1
			switch {
			case isFullTurn && periods <= s.planned.burst():
				votes[values]++
			case modulus > c.highest && isPowerOfTwo(modulus) && periods <= modulus/2:
				votes[modulus]++ // the rows at the turn are missing
			}
		}
	}

	var best Seq
	for _, modulus := range slices.Sorted(maps.Keys(votes)) {
		if votes[modulus] > votes[best] {
			best = modulus
		}
	}
	return best
}

// alignLaps adds to a counter that wraps the laps that it has made since a base time.
func (c *counter) alignLaps(baseTime time.Duration) {
	if c.modulus == 0 {
		return
	}
	first := c.first()
	laps := c.laps(first.series, first.lagOf(first.lead())-baseTime)
	for _, s := range c.series {
		for i := range s.entries {
			s.entries[i].seq += laps
		}
	}
}
