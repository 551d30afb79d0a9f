package unit

import (
	"math/big"
	"strings"
	"time"
)

// A Reading is a time that a sheet gives, to the nearest nanosecond.
type Reading struct {
	Time time.Duration
	// Rounded says that the time was no whole number of nanoseconds. The noise of floating point, as in
	// 0.30000000000000004 ms, does not count.
	Rounded bool
	// Exact is what [ReadPeriod] has rounded. It is zero if a Period cannot hold that, or if it was a decimal
	// time that stands for no round frequency, and so was probably rounded before.
	Exact Period
}

// floatNoise is the relative error of a number in a spreadsheet, which keeps 15 significant digits, of which
// a calculation may spoil the last.
const floatNoise = 1e-13

// IsTime reports whether a unit is one of time.
func IsTime(unit string) bool {
	_, known := durations.scaleOf(unit)
	return known
}

// IsFrequency reports whether a unit is one of frames in a second, such as "Hz" or "fps".
func IsFrequency(unit string) bool { return hertzOf(unit) != 0 }

// IsLength reports whether a unit is one of a cable's length.
func IsLength(unit string) bool { return millimetresOf(unit) != nil }

// ReadTime reads a number, which may be a fraction such as 1/30, in a unit of time.
func ReadTime(number, unit string) (Reading, error) {
	scale, known := durations.scaleOf(unit)
	if exact, err := Scaled(number, scale); known && err == nil { // as nearly all are, and much faster
		return Reading{Time: time.Duration(exact)}, nil
	}
	value, ok := parseFraction(number)
	if !known || !ok {
		return Reading{}, durations.notOne(number + unit)
	}
	return nearestTime(value.Mul(value, big.NewRat(scale, 1)), number+unit)
}

// ReadPeriod is [ReadTime], but takes a frequency too.
func ReadPeriod(number, unit string) (Reading, error) {
	if !IsFrequency(unit) {
		if reading, err := ReadTime(number, unit); err != nil || !reading.Rounded {
			return reading, err
		}
	}
	nanoseconds, err := exactPeriod(number, unit)
	if err != nil {
		return Reading{}, err
	}
	reading, err := nearestTime(nanoseconds, number+" "+unit)
	if reading.Rounded {
		if round := roundFrequencyNear(nanoseconds); round != nil {
			reading.Exact, _ = periodOf(round)
		} else if IsFrequency(unit) || strings.Contains(number, "/") {
			reading.Exact, _ = periodOf(nanoseconds)
		}
	}
	return reading, err
}

// ReadCableDelay reads a cable's length, and returns how long a signal takes along it. That is 5 ns for each metre,
// two thirds of the speed of light, as is usual for both twisted pair and fibre.
func ReadCableDelay(number, unit string) (time.Duration, error) {
	nanosecondsPerMillimetre := big.NewRat(5, 1000)
	value, ok := parseFraction(number)
	if !ok || !IsLength(unit) || value.Sign() < 0 {
		return 0, errorf(number+unit, `is not a length: write a number and a unit, such as "25m"`)
	}
	value.Mul(value, millimetresOf(unit))
	delay, err := nearestTime(value.Mul(value, nanosecondsPerMillimetre), number+unit)
	return delay.Time, err
}

// hertzOf returns the size of a unit of frequency, or 0 for any other word.
func hertzOf(unit string) int64 {
	unit = strings.ToLower(strings.ReplaceAll(unit, " ", ""))
	for _, second := range []string{"/s", "/sec", "/second", "persecond"} {
		if counted, found := strings.CutSuffix(unit, second); found {
			switch counted {
			case "", "1", "frame", "frames", "packet", "packets", "pkt", "pkts", "msg", "messages", "samples":
				return 1
			}
		}
	}
	switch unit {
	case "hz", "hertz", "fps", "pps", "sps":
		return 1
	case "khz":
		return 1000
	}
	return 0
}

// millimetresOf returns the size of a unit of length, or nil for any other word.
func millimetresOf(unit string) *big.Rat {
	switch strings.ToLower(unit) {
	case "mm":
		return big.NewRat(1, 1)
	case "cm":
		return big.NewRat(10, 1)
	case "m", "meter", "meters", "metre", "metres":
		return big.NewRat(1000, 1)
	case "km":
		return big.NewRat(1_000_000, 1)
	case "ft", "feet":
		return big.NewRat(3048, 10)
	}
	return nil
}

// parseFraction reads a decimal number, or two with a slash between them.
func parseFraction(number string) (*big.Rat, bool) {
	above, below, isFraction := strings.Cut(number, "/")
	value, ok := parseDecimal(strings.TrimSpace(above))
	if !ok || !isFraction {
		return value, ok
	}
	divisor, ok := parseDecimal(strings.TrimSpace(below))
	if !ok || divisor.Sign() == 0 {
		return nil, false
	}
	return value.Quo(value, divisor), true
}

// nearestTime rounds nanoseconds. An error quotes them as they were written.
func nearestTime(nanoseconds *big.Rat, written string) (Reading, error) {
	whole, _ := new(big.Int).SetString(nanoseconds.FloatString(0), 10) // FloatString rounds to the nearest
	if !whole.IsInt64() {
		return Reading{}, errorf(written, "%w", ErrRange)
	}
	nearest := time.Duration(whole.Int64())
	off := new(big.Rat).Sub(nanoseconds, new(big.Rat).SetInt(whole))
	distance, _ := off.Abs(off).Float64()
	return Reading{Time: nearest, Rounded: distance > floatNoise*float64(nearest.Abs())}, nil
}
