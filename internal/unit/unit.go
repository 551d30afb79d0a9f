// Package unit reads and writes quantities such as "1.5ms", "100Mbps" and "1500B", exactly.
package unit

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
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
		strings.NewReplacer("µ", "u", "μ", "u", "sec", "s"),
	}
	rates = dimension{
		"rate", "100Mbps", "bits per second",
		[]suffix{{"bps", 1}, {"kbps", 1e3}, {"Mbps", 1e6}, {"Gbps", 1e9}},
		strings.NewReplacer("bit/s", "bps", "b/s", "bps", "bit", "bps"),
	}
	sizes = dimension{
		"size", "1500B", "bytes",
		[]suffix{{"B", 1}},
		strings.NewReplacer("bytes", "B", "byte", "B"),
	}

	// The exponent is kept short, since 1e999999999 would take gigabytes to expand.
	decimal  = regexp.MustCompile(`^[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,2})?$`)
	quantity = regexp.MustCompile(`^(.*[\d.])[\s\p{Zs}]*([^\d.\s\p{Zs}]*)$`)
)

// The ways in which Scaled can fail.
var (
	ErrSyntax   = errors.New("is not a number")
	ErrFraction = errors.New("is not a whole number")
	ErrRange    = errors.New("is too large")
)

// Scaled returns a decimal number times scale, which must come out whole.
func Scaled(number string, scale int64) (int64, error) {
	if !decimal.MatchString(number) {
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
	malformed := fmt.Errorf("%q is not a %s: write a number and a unit, such as %q", text, d.what, d.example)
	parts := quantity.FindStringSubmatch(text)
	if parts == nil {
		return 0, malformed
	}
	written := d.respell.Replace(parts[2])
	for _, s := range d.suffixes {
		// Letter case is free, except that "MBps" must not pass for "Mbps", nor "b" for "B".
		if !strings.EqualFold(written, s.name) || strings.Contains(written, "B") != strings.Contains(s.name, "B") {
			continue
		}
		switch value, err := Scaled(parts[1], s.scale); {
		case errors.Is(err, ErrFraction):
			return 0, fmt.Errorf("%q %w of %s", text, err, d.smallest)
		case errors.Is(err, ErrRange):
			return 0, fmt.Errorf("%q %w", text, err)
		case err == nil:
			return value, nil
		}
	}
	return 0, malformed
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
