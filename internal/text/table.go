package text

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
)

// maxRowBytes bounds a row, which takes forty times its length in memory if all its cells are empty.
const maxRowBytes = 1 << 20

// Table is a CSV file with named columns, in any order and with any of the usual separators.
type Table struct {
	file            File
	separator       rune
	headings        []heading
	columns         map[string]int // the index of each column's heading, or -1 for one that was asked for in vain
	firstHeaderLine int            // on which the header begins
	headerLine      int            // on which the header ends
	body            string         // all that follows the header
}

// A heading is one cell of a header.
type heading struct {
	written string
	key     string // as columnKey makes it
	filled  bool   // whether a row that has been read holds anything in it
	asked   bool   // whether a reader has asked for the column
}

// Row is one line of a table. It is valid only during the call that received it.
type Row struct {
	Line  int
	table *Table
	cells []string
}

// Longer reports whether the table may have more than so many rows, without parsing them.
func (t *Table) Longer(rows int) bool { return t.MaxRows() > rows }

// MaxRows returns the number of lines that hold anything, without parsing them. The rows are no more than those.
func (t *Table) MaxRows() int {
	count := 0
	for line := range strings.Lines(t.body) {
		if !isBlank(line) {
			count++
		}
	}
	return count
}

// isBlank reports whether a line has nothing but separators and spaces.
func isBlank(line string) bool {
	for i := range len(line) {
		if strings.IndexByte(blankRow, line[i]) < 0 {
			return false
		}
	}
	return true
}

// columnKey makes "Rx ns" and "rx_ns" the same column.
func columnKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// HeaderLine returns the line on which the header ends.
func (t *Table) HeaderLine() int { return t.headerLine }

// Has reports whether the table has a column.
func (t *Table) Has(column string) bool { return t.index(column) >= 0 }

// Column returns the place of a column for [Row.At], or -1. It spares a reader of many rows a search in each.
func (t *Table) Column(column string) int { return t.index(column) }

// index returns the place of a column in a row, or -1. It remembers the answer, since each row asks again.
func (t *Table) index(column string) int {
	i, known := t.columns[column]
	if !known {
		i, known = t.columns[columnKey(column)]
		if !known {
			i = -1
		}
		t.columns[column] = i
	}
	if i >= 0 {
		t.headings[i].asked = true
	}
	return i
}

func (t *Table) reader(lines io.Reader) *csv.Reader {
	reader := csv.NewReader(lines)
	reader.Comma = t.separator
	reader.FieldsPerRecord = -1
	reader.TrimLeadingSpace = t.separator != '\t' // or it would swallow empty cells
	reader.ReuseRecord = true
	return reader
}

// Each visits the rows that hold anything, and puts the file and the line before any error.
func (t *Table) Each(visit func(Row) error) error {
	source := &io.LimitedReader{R: strings.NewReader(t.body)}
	reader := t.reader(source)
	nextLine := t.headerLine + 1
	for {
		source.N = maxRowBytes
		start := reader.InputOffset()
		cells, err := reader.Read()
		written := t.body[start:reader.InputOffset()]
		if errors.Is(err, csv.ErrBareQuote) {
			cells, err = t.readLeniently(written)
		}
		line := nextLine + leadingBlankLines(t.body[start:])
		nextLine += strings.Count(written, "\n")

		switch {
		case source.N == 0:
			return t.file.Errorf(line, "%w", inputlimit.Exceeded("bytes in this row", maxRowBytes))
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return t.malformed(err)
		}

		cells = trimCells(cells)
		if len(cells) > len(t.headings) {
			return t.file.Errorf(line, "the row has %d cells and the header %d; put quotes around a cell that holds %q",
				len(cells), len(t.headings), t.separator)
		}
		if len(cells) == 0 || t.repeatsHeader(cells) {
			continue
		}
		for i, cell := range cells {
			if cell != "" {
				t.headings[i].filled = true
			}
		}
		if err := visit(Row{Line: line, table: t, cells: cells}); err != nil {
			return t.file.Errorf(line, "%w", err)
		}
	}
}

// readLeniently reads one row that has a quote within a cell, as in 19" rack.
// To be lenient with all rows would let an open quote swallow the rest of the file.
func (t *Table) readLeniently(row string) ([]string, error) {
	reader := t.reader(strings.NewReader(row))
	reader.LazyQuotes = true
	return reader.Read()
}

// malformed words an error of the CSV library, which counts its lines from below the header.
func (t *Table) malformed(err error) error {
	var inRow *csv.ParseError
	if errors.As(err, &inRow) {
		return t.file.Errorf(t.headerLine+inRow.StartLine, "%w", inRow.Err)
	}
	return t.file.Errorf(0, "%w", err)
}

func leadingBlankLines(lines string) int { return len(lines) - len(strings.TrimLeft(lines, "\n")) }

// trimCells drops the space around each cell, and the empty cells at the end.
func trimCells(cells []string) []string {
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// repeatsHeader recognises the seam of two files that were joined.
func (t *Table) repeatsHeader(cells []string) bool {
	// Most rows are told by a number under a word, which is much quicker than making keys.
	for i, cell := range cells[:min(len(cells), len(t.headings))] {
		if beginsWithDigit(cell) && beginsWithLetter(t.headings[i].written) {
			return false
		}
	}
	return slices.EqualFunc(cells, t.headings, func(cell string, h heading) bool {
		return columnKey(cell) == columnKey(h.written)
	})
}

func beginsWithDigit(cell string) bool { return cell != "" && cell[0] >= '0' && cell[0] <= '9' }

func beginsWithLetter(cell string) bool { return cell != "" && unicode.IsLetter(rune(cell[0])) }

// Text returns a cell without the space around it, or "" if the table or the row lacks the column.
func (r Row) Text(column string) string { return r.At(r.table.index(column)) }

// Len returns the number of cells up to the last that holds anything.
func (r Row) Len() int { return len(r.cells) }

// At returns the cell at a place in the row, counted from 0, or "" if there is none.
func (r Row) At(i int) string {
	if i < 0 || i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}
