package preempt

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

const preambleBytes, gapBytes = 8, 12

func ethernetRates() [7]topo.Rate {
	return [...]topo.Rate{10 * topo.Mbps, 100 * topo.Mbps, topo.Gbps, 2500 * topo.Mbps, 5 * topo.Gbps, 10 * topo.Gbps, 25 * topo.Gbps}
}

// A transmission is a packet on the wire, of size bytes with its preamble.
type transmission struct {
	at               time.Duration
	size             int
	header           capture.Header
	preemptable, cut bool
}

// A lead is the packet before an express frame, if that should have given way to it. It started ahead so much sooner.
type lead struct {
	ahead            time.Duration
	size             int
	preemptable, cut bool
}

// A beat is the time between two frames of a stream, with what came before each.
type beat struct {
	gap    time.Duration
	leads  [2]lead
	number int64
}

type expressStream struct {
	header capture.Header
	gaps   stats.Gaps
	last   lead
	beats  []beat
}

// pacing keeps a sample of when express frames leave, and behind what.
type pacing struct {
	slack    time.Duration
	previous transmission
	streams  []*expressStream
	byHeader map[capture.Header]*expressStream
	// tooClose counts by rate the packets that would overlap the one before, of so many that follow a long one.
	tooClose [7]int64
	timed    int64
}

func newPacing(tick time.Duration) pacing {
	const noise = 200 * time.Nanosecond
	return pacing{slack: noise + tick, byHeader: map[capture.Header]*expressStream{}}
}

func (p *pacing) pace(sent transmission, isExpress bool, number int64) {
	const mostStreams, kept, long = 256, 512, 256
	before := p.previous
	p.previous = sent
	if before.size >= long {
		p.timed++
		for i, rate := range ethernetRates() {
			if sent.at-before.at+p.slack >= rate.Time(topo.Bytes(before.size)) {
				break
			}
			p.tooClose[i]++
		}
	}
	s := p.byHeader[sent.header]
	if !isExpress || s == nil && len(p.streams) == mostStreams {
		return
	} else if s == nil {
		s = &expressStream{header: sent.header}
		p.streams, p.byHeader[sent.header] = append(p.streams, s), s
	}
	var own lead
	if before.preemptable || outranks(sent, before) {
		own = lead{sent.at - before.at, before.size, before.preemptable, before.cut}
	}
	if gap := s.gaps.Add(sent.at); gap > 0 && stats.Keeps(s.gaps.Events, kept) {
		s.beats = append(s.beats, beat{gap, [2]lead{s.last, own}, number})
	}
	s.last = own
}

// outranks guesses which of two frames would be express, where no mPacket says so.
func outranks(a, b transmission) bool {
	isIP := (a.header.Type == capture.IPv4 || a.header.Type == capture.IPv6) && !a.header.IsPTP()
	return a.header.Priority() > b.header.Priority() || a.header.Priority() == b.header.Priority() && !isIP && a.header.Type != b.header.Type
}

// rate returns 0 if packets overlap at all rates.
func (p *pacing) rate() topo.Rate {
	const rare = 1000
	if at := slices.IndexFunc(p.tooClose[:], func(n int64) bool { return n <= p.timed/rare }); at >= 0 {
		return ethernetRates()[at]
	}
	return 0
}

// period returns the mean gap, without those that a missing frame has doubled. It is 0 unless nearly all are near it.
func (s *expressStream) period() time.Duration {
	const few = 8
	var sum, counted time.Duration
	for median, i := s.gaps.Median(), 0; i < len(s.beats); i++ {
		if gap := s.beats[i].gap; gap/2 < median-median/10 {
			sum, counted = sum+gap, counted+1
		}
	}
	mean, regular := sum/max(counted, 1), 0
	for _, b := range s.beats {
		if isNear(b.gap, mean) {
			regular++
		}
	}
	if regular < few || 10*regular < 9*len(s.beats) {
		return 0
	}
	return mean
}

func isNear(gap, period time.Duration) bool { return (gap - period).Abs() < period/5*3 }

// checkJitter looks for periodic express frames that are off their beat by more than preemption allows, and come right
// behind a long frame that was not cut. Jitter from further upstream comes behind fragments, or on an idle link.
func (l *link) checkJitter(d *direction) {
	const uncuttable, step, few = 143, 64, 3 // bytes with preamble and gap
	rate, piece := cmp.Or(l.Rate, d.rate()), uncuttable+step*l.asked(d)
	if rate == 0 || d.both && (d.rate() == 0 || d.rate() > topo.Gbps) { // two busy directions overlap as if they were faster
		l.notef("%s has both directions, or timestamps too coarse, so the jitter of express frames is not checked", d.Where)
		return
	} else if l.opposite(d) == nil && d.Cuts > 0 && d.short[0].count+d.short[1].count == 0 {
		piece += 3 * step // the partner may have asked for the longest fragments
	}
	bound := rate.Time(topo.Bytes(piece))
	follows := func(before lead) bool {
		return before.size > 0 && (before.preemptable || d.Preemptable == 0) && (before.ahead-rate.Time(topo.Bytes(before.size+gapBytes))).Abs() <= d.slack+rate.Time(gapBytes)
	}
	blocked := func(before lead) bool { return follows(before) && !before.cut && before.size > 2*piece }
	periodic := slices.DeleteFunc(slices.Clone(d.streams), func(s *expressStream) bool { return s.period() == 0 })
	slices.SortStableFunc(periodic, func(a, b *expressStream) int { return b.header.Priority() - a.header.Priority() })
	for _, s := range periodic {
		var off tally
		var whole, cut int
		period, worst := s.period(), time.Duration(0)
		for _, b := range s.beats {
			if jitter := (b.gap - period).Abs(); jitter > bound+2*d.slack && isNear(b.gap, period) && (blocked(b.leads[0]) || blocked(b.leads[1])) {
				off.add(b.number)
				worst = max(worst, jitter)
			}
			if blocked(b.leads[1]) {
				whole++
			} else if follows(b.leads[1]) && b.leads[1].cut {
				cut++
			}
		}
		if off.count >= few && whole > cut && (d.Preemptable > 0 || s.header.Priority() == periodic[0].header.Priority()) {
			l.find(Jitter, d.Where, off, l.causesOfJitter(d), "%s from %v, every %v, is up to %v off its beat behind frames that are not cut; at %v preemption would keep that to %v",
				s.header.Protocol(), s.header.From, brief(period), brief(worst), rate, bound)
			return
		}
	}
}
