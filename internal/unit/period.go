package unit

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// A Period is a time that need not be a whole number of nanoseconds: Count of them take exactly Span.
// The two have no common divisor.
type Period struct {
	Span  time.Duration
	Count int64
}

// ParsePeriod reads a time such as "250us", a fraction such as "1/30s", or a frequency such as "4800Hz", exactly.
func ParsePeriod(text string) (Period, error) {
	number, unit := SplitQuantity(strings.TrimSpace(text))
	if !IsFrequency(unit) && !strings.Contains(number, "/") {
		whole, err := ParseDuration(text)
		if err != nil {
			err = fmt.Errorf(`%w; a period may also be a frequency, such as "4800Hz"`, err)
		}
		return Period{Span: whole, Count: 1}, err
	}

	nanoseconds, err := exactPeriod(number, unit)
	if err != nil {
		return Period{}, err
	}
	period, fits := periodOf(nanoseconds)
	if !fits {
		return Period{}, errorf(text, "is too large, or has too many digits")
	}
	return period, nil
}

// String writes the period as ParsePeriod reads it back: as a time, or else as a frequency, or else as a fraction.
func (p Period) String() string {
	if p.Count == 1 {
		return FormatDuration(p.Span)
	}
	hertz := big.NewRat(p.Count, int64(p.Span))
	hertz.Mul(hertz, big.NewRat(int64(time.Second), 1))
	if decimals, isExact := hertz.FloatPrec(); isExact {
		return hertz.FloatString(decimals) + "Hz"
	}
	return fmt.Sprintf("%d/%dns", p.Span, p.Count)
}

// Times returns the period times a fraction of positive numbers, and reports whether a Period can hold that.
func (p Period) Times(above, below int64) (Period, bool) {
	nanoseconds := big.NewRat(int64(p.Span), p.Count)
	return periodOf(nanoseconds.Mul(nanoseconds, big.NewRat(above, below)))
}

// Nearest returns the period to the nearest nanosecond.
func (p Period) Nearest() time.Duration {
	count := time.Duration(p.Count)
	whole, rest := p.Span/count, p.Span%count
	if rest >= count-rest {
		return whole + 1
	}
	return whole
}

// SplitQuantity cuts after the last digit, but for that of the unit "1/s".
func SplitQuantity(quantity string) (number, unit string) {
	numberEnd := strings.LastIndexAny(strings.TrimSuffix(quantity, " 1/s"), "0123456789") + 1
	return quantity[:numberEnd], strings.TrimSpace(quantity[numberEnd:])
}

// exactPeriod returns the nanoseconds of a number, which may be a fraction, in a unit of time or of frequency.
func exactPeriod(number, unit string) (*big.Rat, error) {
	value, ok := parseFraction(number)
	if IsFrequency(unit) {
		if !ok || value.Sign() <= 0 {
			return nil, errorf(number+" "+unit, "is not a frequency above zero")
		}
		return value.Quo(big.NewRat(int64(time.Second), hertzOf(unit)), value), nil
	}
	scale, known := durations.scaleOf(unit)
	if !known || !ok {
		return nil, durations.notOne(number + unit)
	}
	return value.Mul(value, big.NewRat(scale, 1)), nil
}

func periodOf(nanoseconds *big.Rat) (period Period, fits bool) {
	span, count := nanoseconds.Num(), nanoseconds.Denom()
	if !span.IsInt64() || !count.IsInt64() {
		return Period{}, false
	}
	return Period{Span: time.Duration(span.Int64()), Count: count.Int64()}, true
}

// roundFrequencyNear returns the period of the round frequency that some nanoseconds are but for the noise of floating
// point, or nil. A spreadsheet keeps 1/30 s as 33.3333333333333 ms.
func roundFrequencyNear(nanoseconds *big.Rat) *big.Rat {
	const roundDigits = 7 // another number is that close to a round one by a chance of two in a million at most
	written, _ := nanoseconds.Float64()
	hertz := float64(time.Second) / written
	round, err := exactPeriod(strconv.FormatFloat(hertz, 'g', roundDigits, 64), "Hz")
	if err != nil {
		return nil
	}
	if meant, _ := round.Float64(); math.Abs(meant-written) > floatNoise*written {
		return nil
	}
	return round
}
