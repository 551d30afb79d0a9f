package pairwise

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/pairwise/internal/pict"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/sheet"
)

// Table is rows of a model that were read from a file.
type Table struct {
	// Rows are open where a cell is empty, or has a value that the model lacks.
	Rows []Row
	// Lines has the line of each row, or 0 for JSON.
	Lines []int
	// Unknown are the rows with such a value.
	Unknown []BrokenRow
	// Warnings name the columns that are no factors.
	Warnings []string
}

// LoadTable reads rows from TSV, CSV or JSON, PICT's too. Columns are found by their headings, or without any by their order.
func (m *Model) LoadTable(path string) (*Table, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	names := m.newIndex()
	for factor, f := range m.source.Factors {
		names.add(f.Name, factor)
	}
	content, err := sheet.Read(file, len(m.source.Factors), func(heading string) bool { return names.find(heading) != Open })
	if err != nil {
		return nil, err
	}
	r := tableReader{Model: m, file: file, Table: &Table{}}
	for factor := range m.source.Factors {
		r.values = append(r.values, m.valueIndex(factor))
	}
	if content.Records, err = r.findColumns(content, names); err != nil {
		return nil, err
	}
	for _, record := range content.Records {
		if err := r.read(record); err != nil {
			return nil, err
		}
	}
	return r.Table, nil
}

// An index finds a name as it is written, and else in another case, or as a spreadsheet would have saved it.
type index struct {
	fold          func(string) string
	exact, folded map[string]int
	numbers       map[float64]int
}

func (m *Model) newIndex() index {
	return index{m.source.Fold, map[string]int{}, map[string]int{}, map[float64]int{}}
}

// add lets the first use of a name stand.
func (x index) add(name string, number int) {
	name = strings.ReplaceAll(name, "\t", " ") // as it is written
	if _, taken := x.exact[name]; !taken {
		x.exact[name] = number
	}
	if _, taken := x.folded[x.fold(name)]; !taken {
		x.folded[x.fold(name)] = number
	}
}

func (x index) find(cell string) int {
	cell = strings.ReplaceAll(cell, "\t", " ")
	for _, form := range []string{cell, sheet.Unquote(cell)} {
		if number, ok := x.exact[form]; ok {
			return number
		} else if number, ok = x.folded[x.fold(form)]; ok {
			return number
		}
	}
	return x.findNumber(sheet.Unquote(cell))
}

var thousands = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([,.'’\p{Zs}]\d{3})+$`) })

// findNumber takes a mark in the cell for a decimal one or for that of thousands, unless both would give a value.
func (x index) findNumber(cell string) int {
	readings := []string{strings.Replace(cell, ",", ".", 1)}
	if thousands().MatchString(cell) {
		readings = append(readings, strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return r != '-' && !unicode.IsDigit(r) }), ""))
	}
	var found []int
	for _, reading := range readings {
		value, ok := pict.Number(reading)
		if number, known := x.numbers[value]; ok && known {
			found = append(found, number)
		}
	}
	if len(found) != 1 {
		return Open
	}
	return found[0]
}

// valueIndex knows a negative value without its prefix too, as PICT's JSON has it.
func (m *Model) valueIndex(factor int) index {
	x, values := m.newIndex(), m.source.Factors[factor].Values
	for value, v := range values {
		for use := range v.Names {
			x.add(m.alias(Choice{factor, value}, use), value)
		}
	}
	for value, v := range slices.Backward(values) {
		for _, name := range v.Names {
			x.add(name, value)
		}
		if number, ok := pict.Number(v.Names[0]); ok {
			x.numbers[number] = value
		}
	}
	return x
}

type tableReader struct {
	*Model
	*Table
	file    text.File
	values  []index
	factors []int // of each column, or Open
}

// findColumns returns the records that are rows.
func (r *tableReader) findColumns(content sheet.Sheet, names index) ([]sheet.Record, error) {
	for _, heading := range content.Header {
		factor := names.find(heading)
		if factor != Open && slices.Contains(r.factors, factor) {
			return nil, r.file.Errorf(0, "the header has the column %q twice", heading)
		}
		r.factors = append(r.factors, factor)
		if factor == Open && heading != "" && len(r.Table.Warnings) < 10 {
			r.Table.Warnings = append(r.Table.Warnings, r.file.Errorf(0, "%w", text.Unknown("column", heading, r.Factors())).Error())
		}
	}
	if slices.ContainsFunc(r.factors, func(factor int) bool { return factor != Open }) {
		return content.Records, nil
	}
	r.factors, r.Table.Warnings = nil, nil
	records, headed := content.Records, content.Header != nil
	for factor := range r.values {
		r.factors = append(r.factors, factor)
	}
	if !headed && len(records) > 0 && !r.holdsValues(records[0]) {
		records, headed = records[1:], true
	}
	if headed && !r.numbered {
		return nil, r.file.Errorf(0, "no header names a factor of the model, such as %q", r.source.Factors[0].Name)
	}
	return records, nil
}

// holdsValues tells a row from a header, which may have a value among its words.
func (r *tableReader) holdsValues(record sheet.Record) bool {
	balance := 0
	for factor, cell := range record.Cells[:min(len(record.Cells), len(r.values))] {
		if r.values[factor].find(cell) != Open {
			balance++
		} else if cell != "" {
			balance--
		}
	}
	return balance >= 0
}

func (r *tableReader) read(record sheet.Record) error {
	row, unknown := rule.OpenRow(len(r.values)), ""
	for column, cell := range record.Cells {
		if column >= len(r.factors) && cell != "" {
			return r.file.Errorf(record.Line, "row %d has more than %d cells; put quotes around a cell that holds the separator", len(r.Rows)+1, len(r.factors))
		} else if column >= len(r.factors) || r.factors[column] == Open {
			continue
		}
		factor := r.factors[column]
		if row[factor] = r.values[factor].find(cell); row[factor] == Open && sheet.Unquote(cell) != "" && cell != undecided && unknown == "" {
			unknown = fmt.Sprintf("has the value %q, which the factor %q lacks", cell, r.source.Factors[factor].Name)
		}
	}
	if unknown != "" {
		r.Unknown = append(r.Unknown, BrokenRow{len(r.Rows), unknown})
	} else if rule.CellsOf(row) == nil {
		return nil
	}
	r.Rows, r.Lines = append(r.Rows, row), append(r.Lines, record.Line)
	return nil
}
