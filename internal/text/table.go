package text

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
)

// titleLines is how far down a header is looked for, and longestHeader how far along.
const titleLines, longestHeader = 50, 1 << 16

// Table is a CSV file with named columns, in any order and with any of the usual separators.
type Table struct {
	file      File
	separator rune
	header    []string // as keys
	written   []string // as the file has it
	columns   map[string]int
	line      int // of the header
	body      string
}

// Row is one line of a table. It is valid only during the call that received it.
type Row struct {
	Line  int
	table *Table
	cells []string
}

// HasColumns reports whether more than half of the columns stand in the file's header. That is enough to
// tell formats apart, and leaves it to OpenTable to name a column that is missing.
func HasColumns(file File, columns ...string) bool {
	_, missing := findHeader(file, nil, columns, len(columns)/2+1)
	return 2*len(missing) < len(columns)
}

// HasSheet reports whether [OpenSheet] would find all of the columns.
func HasSheet(file File, meaning func(heading string) string, columns ...string) bool {
	_, missing := findHeader(file, meaning, columns, len(columns))
	return len(missing) == 0
}

// OpenTable finds the header that has the required columns.
func OpenTable(file File, required ...string) (*Table, error) {
	return OpenSheet(file, nil, required...)
}

// OpenSheet is [OpenTable] for a table whose columns people name as they like. Unless it is nil, meaning returns the
// column that a heading stands for, or "" for one that is not read.
func OpenSheet(file File, meaning func(heading string) string, required ...string) (*Table, error) {
	table, missing := findHeader(file, meaning, required, 1)
	if len(missing) > 0 {
		return nil, file.Errorf(max(table.line, 1), "the header has no column %q; it needs %s", missing[0], strings.Join(required, ", "))
	}
	for i, name := range table.header {
		read := meaning != nil && name != "" || slices.ContainsFunc(required, func(r string) bool { return columnKey(r) == name })
		if last := table.columns[name]; last != i && read {
			return nil, file.Errorf(table.line, "the header has the column %q twice, as %q and %q", name, table.written[i], table.written[last])
		}
	}
	return table, nil
}

// findHeader returns the line with the most of the wanted columns. It passes over lines that mention too few.
func findHeader(file File, meaning func(string) string, wanted []string, fewest int) (best *Table, missing []string) {
	best, missing = &Table{}, wanted
	rest := file.Text
	for number := 1; number <= titleLines && rest != "" && len(missing) > 0; number++ {
		var line string
		if line, rest, _ = strings.Cut(rest, "\n"); len(line) > longestHeader {
			continue
		}
		mentioned, key := 0, columnKey(line)
		for _, column := range wanted {
			if meaning != nil || strings.Contains(key, columnKey(column)) {
				mentioned++
			}
		}
		for _, separator := range ",;\t|" {
			if mentioned < fewest || len(missing) == 0 || separator != ',' && !strings.ContainsRune(line, separator) {
				continue
			}
			table := &Table{file: file, separator: separator, columns: map[string]int{}, line: number, body: rest}
			table.readHeader(line, meaning)
			if absent := slices.DeleteFunc(slices.Clone(wanted), table.Has); len(absent) < len(missing) {
				best, missing = table, absent
			}
		}
	}
	return best, missing
}

func (t *Table) readHeader(line string, meaning func(string) string) {
	t.written, _ = t.reader(line).Read() // a line that does not parse is no header
	for i, heading := range t.written {
		if t.written[i] = strings.TrimSpace(heading); meaning != nil {
			heading = meaning(t.written[i])
		}
		t.header = append(t.header, columnKey(heading))
		t.columns[t.header[i]] = i
	}
}

// Heading returns a column's name as the file has it, or "" if it lacks the column.
func (t *Table) Heading(column string) string {
	if i := t.index(column); i >= 0 {
		return t.written[i]
	}
	return ""
}

// Misspelt returns an error if the table lacks a column, but has one that is not read and begins with its name, or is one
// slip away from it. Passing over that would put defaults in place of the user's values.
func (t *Table) Misspelt(column string) error {
	for i, heading := range t.written {
		word, _, _ := strings.Cut(strings.NewReplacer("[", "(", "_", "(").Replace(heading), "(")
		slip := len(column) > len("rate") && editDistance([]rune(columnKey(word)), []rune(column)) == 1 // which "date" is not
		if !t.Has(column) && t.header[i] == "" && (slip || strings.HasPrefix(columnKey(heading), columnKey(column))) {
			return t.file.Errorf(t.line, "unknown column %q; did you mean %q?", heading, column)
		}
	}
	return nil
}

// Longer reports whether the table may have more than so many rows, without reading them.
func (t *Table) Longer(rows int) bool {
	for line := range strings.Lines(t.body) {
		if strings.Trim(line, " \t\n,;|") != "" {
			if rows--; rows < 0 {
				return true
			}
		}
	}
	return false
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

func (t *Table) reader(lines string) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(lines))
	reader.Comma = t.separator
	reader.FieldsPerRecord = -1
	reader.TrimLeadingSpace = t.separator != '\t' // or it would swallow empty cells
	reader.ReuseRecord = true
	return reader
}

// Has reports whether the table has a column.
func (t *Table) Has(column string) bool { return t.index(column) >= 0 }

func (t *Table) index(column string) int {
	i, ok := t.columns[column]
	if !ok {
		if i, ok = t.columns[columnKey(column)]; !ok {
			i = -1
		}
		t.columns[column] = i
	}
	return i
}

// Each visits the rows that hold anything, and puts the file and the line before any error.
func (t *Table) Each(visit func(Row) error) error {
	reader := t.reader(t.body)
	for {
		cells, err := reader.Read()
		var malformed *csv.ParseError
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.As(err, &malformed):
			return t.file.Errorf(t.line+malformed.StartLine, "%w", malformed.Err)
		case err != nil:
			return t.file.Errorf(0, "%w", err)
		}
		line, _ := reader.FieldPos(0)
		line += t.line
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > len(t.header) {
			return t.file.Errorf(line, "the row has %d cells and the header %d; put quotes around a cell that holds %q", len(cells), len(t.header), t.separator)
		}
		if len(cells) == 0 || t.repeatsHeader(cells) {
			continue
		}
		if err := visit(Row{line, t, cells}); err != nil {
			return t.file.Errorf(line, "%w", err)
		}
	}
}

// repeatsHeader recognises the seam of two files that were joined.
func (t *Table) repeatsHeader(cells []string) bool {
	return slices.EqualFunc(cells, t.written, func(cell, name string) bool { return columnKey(cell) == columnKey(name) })
}

// Text returns a cell without the space around it, or "" if the table or the row lacks the column.
func (r Row) Text(column string) string {
	if i := r.table.index(column); i >= 0 && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Guard keeps a spreadsheet from running a cell as a formula. Unguard undoes it.
func Guard(cell string) string {
	if startsFormula(cell) {
		return "'" + cell
	}
	return cell
}

// Unguard returns the cell that Guard was given.
func Unguard(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && startsFormula(rest) {
		return rest
	}
	return cell
}

func startsFormula(cell string) bool {
	cell = strings.TrimLeft(cell, "'")
	return cell != "" && strings.IndexByte("=+-@\t\r", cell[0]) >= 0
}
