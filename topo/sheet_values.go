package topo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/internal/workbook"
)

// A measure is the kind of value that a column of a sheet holds.
type measure int

const (
	textMeasure measure = iota
	yesOrNoMeasure
	addressMeasure // "91:e0:f0:00:fe:01"
	countMeasure
	factorMeasure        // a count from 1
	vlanMeasure          // 26, or "0x01A"
	queueMeasure         // 7, or "TC7"
	sizeMeasure          // in bytes
	optionalSizeMeasure  // the same, or a dash for none
	timeMeasure          // "250us", or "1/30 s"
	timeRangeMeasure     // "0..10us", or one time
	deadlineMeasure      // "250us", "< 3 ms", or "TT6"
	periodMeasure        // a time or a frequency
	transferClassMeasure // "TT6", which stands for a time
	rateMeasure          // "100 Mb/s", or "100BASE-TX"
	lengthMeasure        // of a cable, which stands for its delay
)

// isNumber reports whether cells of this measure are numbers.
func (m measure) isNumber() bool { return m >= countMeasure }

// hasUnit reports whether a word is a unit of this measure.
func (m measure) hasUnit(word string) bool {
	const anyNumber = "1000000000"
	switch m {
	case sizeMeasure, optionalSizeMeasure:
		_, err := unit.ParseSize(anyNumber + word)
		return err == nil || isBits(word)
	case rateMeasure:
		_, err := unit.ParseRate(anyNumber + word)
		return err == nil
	case timeMeasure, timeRangeMeasure, deadlineMeasure:
		return unit.IsTime(word)
	case periodMeasure:
		return unit.IsTime(word) || unit.IsFrequency(word)
	case lengthMeasure:
		return unit.IsLength(word)
	}
	return false
}

// isAnyUnit reports whether a word is a unit of time, frequency, rate or size.
func isAnyUnit(word string) bool {
	return periodMeasure.hasUnit(word) || rateMeasure.hasUnit(word) || sizeMeasure.hasUnit(word)
}

// A cell is the text of one cell, with all that it takes to read it.
type cell struct {
	text string
	row  text.Row // which knows how its file writes numbers
	// heading is as the file has it, and reading is what it says.
	heading string
	reading reading
}

// A cellValue is what a cell says.
type cellValue struct {
	// content has the type that the TOML library would give, but that a time is a time.Duration or a unit.Period.
	// It is nil for a cell that says "none".
	content any
	// rounded says that a time was no whole number of nanoseconds.
	rounded bool
}

// read returns the value of a cell that is not empty.
func (m measure) read(c cell) (cellValue, error) {
	if isSpreadsheetError(c.text) {
		return cellValue{}, fmt.Errorf("%q is a formula that failed, and no value", c.text)
	}
	value, err := m.readValue(c)
	var inQuantity *unit.Error
	if errors.As(err, &inQuantity) {
		inQuantity.Text = c.text // without the unit that the heading has added
	}
	return value, err
}

func (m measure) readValue(c cell) (cellValue, error) {
	mayBeNone := slices.Contains([]measure{
		deadlineMeasure, timeRangeMeasure, addressMeasure, vlanMeasure, factorMeasure, optionalSizeMeasure,
	}, m)
	if mayBeNone && saysNone(c.text) {
		return cellValue{}, nil
	}
	switch m {
	case deadlineMeasure:
		return c.deadline()
	case timeMeasure:
		return c.time(unit.ReadTime)
	case periodMeasure:
		return c.time(unit.ReadPeriod)
	case timeRangeMeasure:
		return c.timeRange()
	}
	content, err := m.readExact(c)
	return cellValue{content: content}, err
}

// saysNone recognises what people write in place of an empty cell.
func saysNone(cell string) bool {
	return slices.Contains([]string{"-", "–", "—", "n/a"}, strings.ToLower(cell))
}

// isSpreadsheetError recognises what stands in a cell whose formula has no value, in a CSV file or from a workbook.
// It must not become the name of a node.
func isSpreadsheetError(cell string) bool {
	codes := []string{"#REF!", "#N/A", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!"}
	return slices.Contains(codes, cell) || workbook.IsErrorCell(cell)
}

func (m measure) readExact(c cell) (any, error) {
	switch m {
	case yesOrNoMeasure:
		return yesOrNo(c.text)
	case addressMeasure:
		return c.address()
	case vlanMeasure:
		return c.vlan()
	case countMeasure:
		return c.count()
	case queueMeasure:
		return c.queue()
	case factorMeasure:
		return c.factor()
	case sizeMeasure, optionalSizeMeasure:
		return c.size()
	case transferClassMeasure:
		return transferTimeOf(c.text)
	case rateMeasure:
		return c.rate()
	case lengthMeasure:
		number, written, err := c.quantity("m")
		if err != nil {
			return nil, err
		}
		return unit.ReadCableDelay(number, written)
	}
	return c.text, nil
}

// quantity splits a cell into a plain number and the unit that the cell or else its heading gives. If there is an
// example of a unit, one is needed, except for zero.
func (c cell) quantity(exampleUnit string) (number, written string, err error) {
	number, written = unit.SplitQuantity(c.text)
	needsUnit := written == "" && startsWithDigit(number) && !isZero(number)
	if needsUnit && c.reading.hasStrangeUnit && c.reading.unit != "" {
		const refusal = "%q has no unit, and the heading's %q is none for this column"
		return "", "", fmt.Errorf(refusal, c.text, c.reading.unit)
	}
	number, err = c.row.Plain(number)
	if err != nil {
		return "", "", err
	}
	if written == "" {
		written = c.reading.unit
	}
	if written != "" || exampleUnit == "" {
		return number, written, nil
	}
	if isZero(number) {
		return "0", exampleUnit, nil
	}
	return "", "", fmt.Errorf("%s has no unit; write it into the cell, or into the heading, as in \"%s (%s)\"",
		c.text, c.reading.column.key, exampleUnit)
}

func isZero(number string) bool { return strings.Trim(number, "0.") == "" }

func (c cell) time(read func(number, unit string) (unit.Reading, error)) (cellValue, error) {
	number, written, err := c.quantity("us")
	if err != nil {
		return cellValue{}, err
	}
	reading, err := read(number, written)
	return periodValue(reading), err
}

// deadline takes a time, which may be written as a bound, or a transfer time class.
func (c cell) deadline() (cellValue, error) {
	if strings.HasPrefix(strings.ToUpper(c.text), "TT") {
		limit, err := transferTimeOf(c.text)
		return cellValue{content: limit}, err
	}
	if bound := strings.TrimLeft(c.text, "<=≤ "); bound != "" {
		c.text = bound
	}
	return c.time(unit.ReadTime)
}

// timeRange returns the ends of a range such as "5..10us", or a single time, as a list.
func (c cell) timeRange() (cellValue, error) {
	if _, lastUnit := unit.SplitQuantity(c.text); unit.IsTime(lastUnit) && c.reading.unit == "" {
		c.reading.unit = lastUnit // for a first end that has none
	}
	var ends []any
	rounded := false
	for written := range strings.SplitSeq(c.text, "..") {
		end := c
		end.text = strings.TrimSpace(written)
		value, err := end.time(unit.ReadTime)
		if err != nil {
			return cellValue{}, err
		}
		ends = append(ends, value.content)
		rounded = rounded || value.rounded
	}
	return cellValue{content: ends, rounded: rounded}, nil
}

func (c cell) count() (int64, error) {
	number, written, err := c.quantity("")
	if err != nil {
		return 0, err
	}
	count, err := text.Whole(number + written)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number", c.text)
	}
	return count, nil
}

func (c cell) factor() (int64, error) {
	count, err := c.count()
	if err == nil && count < 1 {
		err = fmt.Errorf("%q is not a count from 1", c.text)
	}
	return count, err
}

func (c cell) size() (int64, error) {
	number, written, err := c.quantity("")
	switch {
	case err != nil:
		return 0, err
	case written == "":
		return c.count()
	case !isBits(written):
		return unit.ParseSize(number + written)
	}
	const bitsPerByte = 8
	bits, err := text.Whole(number)
	if err != nil || bits%bitsPerByte != 0 {
		return 0, fmt.Errorf("%q, in bits, is not a whole number of bytes", c.text)
	}
	return bits / bitsPerByte, nil
}

func isBits(word string) bool {
	return strings.EqualFold(word, "bit") || strings.EqualFold(word, "bits")
}

func yesOrNo(cell string) (bool, error) {
	word := strings.ToLower(cell)
	switch {
	case slices.Contains([]string{"true", "yes", "y", "x", "1"}, word):
		return true, nil
	case slices.Contains([]string{"false", "no", "n", "0"}, word):
		return false, nil
	}
	return false, errors.New("write yes or no")
}
