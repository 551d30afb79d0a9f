package topo

import (
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// maxPeriodsToRepeat bounds the Periods of a frequency. 44.1 kHz has 441.
const maxPeriodsToRepeat = 10_000

// Frequency is a rate of sending whose period is no whole number of nanoseconds: so many Periods take exactly Span.
// 4800 Hz is 3 periods in 625 µs.
type Frequency struct {
	Periods int64
	Span    time.Duration
}

// String writes the frequency in hertz, such as "4800Hz".
func (f Frequency) String() string {
	const digits = 12
	hertz := float64(f.Periods) * float64(time.Second) / float64(f.Span)
	return strconv.FormatFloat(hertz, 'g', digits, 64) + "Hz"
}

// SetFrequency has the flow send so many times in a span, both above zero. It sets Period, and Frequency too if Period
// had to be rounded down.
func (f *Flow) SetFrequency(periods int64, span time.Duration) {
	common := cyclic.GCD(time.Duration(periods), span)
	periods /= int64(common)
	span /= common

	f.Period = span / time.Duration(periods)
	f.Frequency = Frequency{}
	if periods > 1 {
		f.Frequency = Frequency{Periods: periods, Span: span}
	}
}

// Repeat returns the shortest time after which the flow's periods begin at whole nanoseconds again, and how many periods
// that is. Without a Frequency it is one period.
func (f *Flow) Repeat() (span time.Duration, periods int) {
	if f.Frequency == (Frequency{}) {
		return f.Period, 1
	}
	return f.Frequency.Span, int(f.Frequency.Periods)
}

// PeriodStart returns when one of the periods within [Flow.Repeat] begins, counted from the first and rounded down to the
// grid. The rounding never adds up.
func (n *Network) PeriodStart(flow *Flow, period int) time.Duration {
	span, periods := flow.Repeat()
	return cyclic.Floor(span*time.Duration(period)/time.Duration(periods), n.tick())
}

func (n *Network) checkFrequency(flow Flow) *flaw {
	frequency := flow.Frequency
	switch {
	case frequency.Periods < 2 || frequency.Span <= 0 || flow.Period != frequency.Span/time.Duration(frequency.Periods):
		return flawf("period", "its frequency needs two periods or more, and its period must be that of the frequency")
	case frequency.Periods > maxPeriodsToRepeat || frequency.Span > MaxTime:
		return flawf("period", "%v falls on whole nanoseconds again only after more than %d periods or %v; "+
			"give fewer digits", frequency, maxPeriodsToRepeat, MaxTime)
	case frequency.Span%n.tick() != 0:
		return flawf("period", "%d periods of %v take %v, which is no multiple of the grid, %v",
			frequency.Periods, frequency, frequency.Span, n.Grid)
	}
	return nil
}
