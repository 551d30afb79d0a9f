// Package unit reads and writes quantities such as "1.5ms", "100Mbps" and "1500B", exactly.
package unit

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
)

type suffix struct {
	name  string
	scale int64
}

// A dimension lists its suffixes from small to large, and other spellings of them.
type dimension struct {
	what, example, smallest string
	suffixes                []suffix
	respell                 *strings.Replacer
}

var (
	durations = dimension{
		"time", "250us", "nanoseconds",
		[]suffix{{"ns", 1}, {"us", 1e3}, {"ms", 1e6}, {"s", 1e9}},
		strings.NewReplacer("µ", "u", "μ", "u", "nano", "n", "micro", "u", "milli", "m", "seconds", "s", "second", "s", "secs", "s", "sec", "s"),
	}
	rates = dimension{
		"rate", "100Mbps", "bits per second",
		[]suffix{{"bps", 1}, {"kbps", 1e3}, {"Mbps", 1e6}, {"Gbps", 1e9}},
		strings.NewReplacer("bits/s", "bps", "bit/s", "bps", "b/s", "bps", "bit", "bps"),
	}
	drifts = dimension{"drift", "50ppm", "parts per billion", []suffix{{"ppb", 1}, {"ppm", 1e3}}, strings.NewReplacer()}
	sizes  = dimension{
		"size", "1500B", "bytes",
		[]suffix{{"B", 1}},
		strings.NewReplacer("bytes", "B", "byte", "B", "octets", "B"),
	}
)

// The ways in which Scaled can fail.
var (
	ErrSyntax   = errors.New("is not a number")
	ErrFraction = errors.New("is not a whole number")
	ErrRange    = errors.New("is too large")
)

// Scaled returns a decimal number times scale, which must come out whole.
func Scaled(number string, scale int64) (int64, error) {
	if whole, err := strconv.ParseInt(number, 10, 32); err == nil && scale <= math.MaxInt32 {
		return whole * scale, nil
	}
	// Rat also reads fractions and hexadecimal, and 1e999999999 would take it gigabytes.
	const longest, longestExponent = 80, len("+99")
	_, exponent, _ := strings.Cut(strings.ToLower(number), "e")
	if len(number) > longest || len(exponent) > longestExponent || strings.Trim(number, "0123456789.eE+-") != "" {
		return 0, ErrSyntax
	}
	value, ok := new(big.Rat).SetString(number)
	if !ok {
		return 0, ErrSyntax
	}
	value.Mul(value, big.NewRat(scale, 1))
	switch {
	case !value.IsInt():
		return 0, ErrFraction
	case !value.Num().IsInt64():
		return 0, ErrRange
	}
	return value.Num().Int64(), nil
}

func (d dimension) parse(text string) (int64, error) {
	text = strings.TrimSpace(text)
	if text == "0" {
		return 0, nil
	}
	digits := strings.LastIndexAny(text, "0123456789.") + 1
	number, written := text[:digits], strings.TrimSpace(text[digits:])
	if lower := strings.ToLower(written); slices.ContainsFunc([]string{"bit", "byte", "octet", "sec"}, func(word string) bool { return strings.Contains(lower, word) }) {
		written = lower // a word is clear in any letter case
	}
	written = d.respell.Replace(written)
	if whole, fraction, comma := strings.Cut(number, ","); comma && len(fraction) == 3 && strings.Trim(whole, "+-0") != "" {
		return 0, fmt.Errorf("%q may hold a decimal mark or a thousands separator; write it without the separator", text)
	} else if comma {
		number = whole + "." + fraction
	}
	for _, s := range d.suffixes {
		// Letter case is free, except that "MBps" must not pass for "Mbps", nor "b" for "B".
		if !strings.EqualFold(written, s.name) || strings.Contains(written, "B") != strings.Contains(s.name, "B") {
			continue
		}
		switch value, err := Scaled(number, s.scale); {
		case errors.Is(err, ErrFraction):
			return 0, fmt.Errorf("%q %w of %s", text, err, d.smallest)
		case errors.Is(err, ErrRange):
			return 0, fmt.Errorf("%q %w", text, err)
		case err == nil:
			return value, nil
		}
	}
	return 0, fmt.Errorf("%q is not a %s: write a number and a unit, such as %q", text, d.what, d.example)
}

func (d dimension) format(value int64) string {
	best := d.suffixes[0]
	for _, s := range d.suffixes {
		if value/s.scale != 0 {
			best = s
		}
	}
	if value%best.scale == 0 {
		return strconv.FormatInt(value/best.scale, 10) + best.name
	}
	return strings.TrimRight(big.NewRat(value, best.scale).FloatString(9), "0") + best.name
}

// ParseDuration reads a time in ns, us (or µs), ms or s.
func ParseDuration(text string) (time.Duration, error) {
	value, err := durations.parse(text)
	return time.Duration(value), err
}

// FormatDuration writes a time in plain ASCII, as ParseDuration reads it back.
func FormatDuration(d time.Duration) string { return durations.format(int64(d)) }

// ParseRate reads a rate and returns bits per second.
func ParseRate(text string) (int64, error) { return rates.parse(text) }

// FormatRate writes bits per second as ParseRate reads them back.
func FormatRate(bitsPerSecond int64) string { return rates.format(bitsPerSecond) }

// ParseSize reads a size and returns bytes.
func ParseSize(text string) (int64, error) { return sizes.parse(text) }

// ParseDrift reads a clock's drift and returns parts per billion.
func ParseDrift(text string) (int64, error) { return drifts.parse(text) }

// FormatDrift writes parts per billion as ParseDrift reads them back.
func FormatDrift(ppb int64) string { return drifts.format(ppb) }
