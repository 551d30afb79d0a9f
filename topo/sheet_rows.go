package topo

import (
	"fmt"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// A rowReader turns each row of a sheet into the table that a TOML scenario would hold for it. It follows what becomes
// of every cell, so that a column is named in a warning if any of its cells has not counted.
// A place is the number of a column in the sheet, from 0.
type rowReader struct {
	*sheet
	// document is the scenario's TOML, which the rows join, and whose defaults they take.
	document tomlfile.Value
	// passedOver tells, by place, that a cell held something and was not used.
	passedOver []bool
	// defaulted holds the keys that some row has left to their defaults.
	defaulted map[string]bool
	// rounded holds, by place, the warning for the first time that was no whole number of nanoseconds.
	rounded map[int]string
}

// A sheetRow is the values of one row, while they are turned into those of a scenario.
type sheetRow struct {
	reader *rowReader
	source text.Row
	values map[string]any // by key
}

// A keyDefault is what a key of a flow or link is if neither its row nor the scenario's defaults give it.
type keyDefault struct{ key, value string }

// readRows reads all rows. finish derives the keys of a scenario from those that only sheets have.
func (s *sheet) readRows(
	document tomlfile.Value, defaults []keyDefault, finish func(sheetRow) error, warnings *warningList,
) ([]tomlfile.Value, error) {
	if err := s.checkHeadings(); err != nil {
		return nil, err
	}
	r := &rowReader{
		sheet:      s,
		document:   document,
		passedOver: make([]bool, len(s.readings)),
		defaulted:  map[string]bool{},
		rounded:    map[int]string{},
	}

	var rows []tomlfile.Value
	err := s.table.Each(func(source text.Row) error {
		row, err := r.readRow(source)
		if err == nil {
			err = finish(row)
		}
		if err != nil {
			return err
		}
		for _, usual := range defaults {
			r.defaulted[usual.key] = r.defaulted[usual.key] || !row.has(usual.key)
		}
		row.writeTimes()
		rows = append(rows, document.Row(s.file.Name, source.Line, row.values))
		return nil
	})
	r.warn(defaults, warnings)
	return rows, err
}

// readRow returns the values of a row's cells, but for those that are empty or are not read.
func (r *rowReader) readRow(source text.Row) (sheetRow, error) {
	row := sheetRow{reader: r, source: source, values: map[string]any{}}
	for place := range source.Len() {
		if source.At(place) == "" {
			continue
		}
		column := r.readings[place].column
		if column == nil || r.placeIn(source, column.key) != place {
			r.passedOver[place] = true
			continue
		}

		value, err := r.readCell(source, place)
		if err != nil {
			return row, fmt.Errorf("%s: %w", r.table.Label(place), err)
		}
		if value.content != nil {
			row.values[column.key] = value.content
		}
		if value.rounded {
			row.noteRounded(place, source.At(place), value.content)
		}
	}
	return row, nil
}

// noteRounded keeps a warning for the first time in a column that is no whole number of nanoseconds.
func (row sheetRow) noteRounded(place int, written string, nearest any) {
	const warning = "%s: %s is rounded to whole nanoseconds, %v, as are any others"
	if r := row.reader; r.rounded[place] == "" {
		r.rounded[place] = r.file.Errorf(row.source.Line, warning, r.table.Label(place), written, nearest).Error()
	}
}

func (row sheetRow) has(key string) bool { return row.values[key] != nil }

// take removes a key that only sheets have, and returns its value, or nil.
func (row sheetRow) take(key string) any {
	value := row.values[key]
	delete(row.values, key)
	return value
}

// passOver removes keys that only sheets have, and notes any value of theirs as not used.
func (row sheetRow) passOver(keys ...string) {
	for _, key := range keys {
		if row.take(key) != nil {
			row.reader.passedOver[row.reader.placeIn(row.source, key)] = true
		}
	}
}

// fallBack moves the value of a key that only sheets have to a key of the scenario, unless the row gives that too.
func (row sheetRow) fallBack(key, standIn string) {
	if !row.has(key) && row.has(standIn) {
		row.values[key] = row.take(standIn)
	}
	row.passOver(standIn)
}

// writeTimes turns each time into text with a unit, as a TOML scenario has it.
func (row sheetRow) writeTimes() {
	asText := func(value any) any {
		switch value := value.(type) {
		case time.Duration:
			return unit.FormatDuration(value)
		case unit.Period:
			return value.String()
		}
		return value
	}
	for key, value := range row.values {
		row.values[key] = asText(value)
		list, _ := value.([]any)
		for i := range list {
			list[i] = asText(list[i])
		}
	}
}

// warn names the columns that were passed over, with the defaults that filled in, and the times that were rounded.
func (r *rowReader) warn(defaults []keyDefault, warnings *warningList) {
	var unread, remarks []string
	for place, found := range r.readings {
		heading := r.table.Label(place)
		if r.rounded[place] != "" {
			*warnings = append(*warnings, r.rounded[place])
		}
		switch {
		case !r.passedOver[place] || found.isIgnored:
		case found.column != nil && found.column.unsupported != "":
			warnings.addf(r.file, r.table.HeaderLine(),
				"the column %q is not supported and was not read: %s", heading, found.column.unsupported)
		default:
			unread = append(unread, heading)
			if reason := r.whyUnread(place); reason != "" {
				remarks = append(remarks, fmt.Sprintf("%q %s", heading, reason))
			}
		}
	}
	if len(unread) == 0 {
		return
	}

	const maxListed = 50
	sentences := []string{"columns that were not read: " + text.SomeQuoted(unread, maxListed)}
	sentences = append(sentences, remarks[:min(len(remarks), maxListed)]...)
	if filled := r.filledIn(defaults); len(filled) > 0 {
		sentences = append(sentences, "defaults that filled in: "+strings.Join(filled, ", "))
	}
	sentences = append(sentences, `--column "Heading=column" reads one, and "Heading=ignore" drops it`)
	warnings.addf(r.file, r.table.HeaderLine(), "%s", strings.Join(sentences, "; "))
}

// whyUnread explains a column whose heading is known, but which was not read. For any other it returns "".
func (r *rowReader) whyUnread(place int) string {
	column := r.readings[place].column
	switch {
	case column == nil:
		return ""
	case r.misfits[place] != "":
		return fmt.Sprintf("is no %s (%s)", column.key, r.misfits[place])
	case r.places[column.key][0] != place:
		return fmt.Sprintf("gives way to %q", r.heading(column.key))
	}
	return "has no effect beside the other columns"
}

// filledIn words the defaults that some row has taken, such as "period = 1ms".
func (r *rowReader) filledIn(defaults []keyDefault) []string {
	var filled []string
	for _, usual := range defaults {
		if given := r.document.Get("defaults").Get(usual.key); given.Given() {
			usual.value = fmt.Sprint(given.Content)
		}
		if r.defaulted[usual.key] {
			filled = append(filled, usual.key+" = "+usual.value)
		}
	}
	return filled
}
