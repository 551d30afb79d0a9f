package text

import (
	"fmt"
	"slices"
	"strings"
)

// A header is looked for within so many lines and bytes, and is at most so long.
const titleLines, titleBytes, longestHeader = 50, 1 << 17, 1 << 16

// Meaning returns the column that a heading stands for, or "" for one that is not read. Of several headings for one
// column, that with the least doubt is read.
type Meaning func(heading string) (column string, doubt int)

// HasColumns reports whether more than half of the columns stand in the file's header. That is enough to
// tell formats apart, and leaves it to OpenTable to name a column that is missing.
func HasColumns(file File, columns ...string) bool {
	_, missing := findHeader(file, nil, columns, len(columns)/2+1)
	return 2*len(missing) < len(columns)
}

// HasSheet reports whether [OpenSheet] would find all of the columns.
func HasSheet(file File, meaning Meaning, columns ...string) bool {
	_, missing := findHeader(file, meaning, columns, len(columns))
	return len(missing) == 0
}

// OpenTable finds the header that has the required columns.
func OpenTable(file File, required ...string) (*Table, error) {
	return OpenSheet(file, nil, required...)
}

// OpenSheet is [OpenTable] for a table whose columns people name as they like, unless meaning is nil.
func OpenSheet(file File, meaning Meaning, required ...string) (*Table, error) {
	table, missing := findHeader(file, meaning, required, 1)
	if len(missing) > 0 {
		return nil, file.Errorf(max(table.line, 1), "the header has no column %q; it needs %s", missing[0], strings.Join(required, ", "))
	}
	for i, name := range table.header {
		read := meaning != nil && name != "" || slices.ContainsFunc(required, func(r string) bool { return columnKey(r) == name })
		if other := table.columns[name]; other != i && read && table.doubts[other] == table.doubts[i] {
			return nil, file.Errorf(table.line, "the header has the column %q twice, as %q and %q", name, table.written[i], table.written[other])
		}
	}
	return table, nil
}

// findHeader returns the line with the most of the wanted columns. It passes over lines that mention too few.
func findHeader(file File, meaning Meaning, wanted []string, fewest int) (best *Table, missing []string) {
	best, missing = &Table{}, wanted
	rest := file.Text
	for number := 1; number <= titleLines && len(file.Text)-len(rest) < titleBytes && rest != "" && len(missing) > 0; number++ {
		line, body := firstRow(rest)
		_, rest, _ = strings.Cut(rest, "\n")
		if len(line) > longestHeader {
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
			table := &Table{file: file, separator: separator, columns: map[string]int{}, line: number + strings.Count(line, "\n"), body: body}
			table.readHeader(line, meaning)
			if absent := slices.DeleteFunc(slices.Clone(wanted), table.Has); len(absent) < len(missing) {
				best, missing = table, absent
			}
		}
	}
	return best, missing
}

// firstRow cuts at the first line ending outside quotes, since a heading may be wrapped within its cell.
func firstRow(lines string) (row, rest string) {
	quoted := false
	for i := range min(len(lines), longestHeader) {
		if lines[i] == '"' && (quoted || i == 0 || strings.IndexByte(",;\t| \"", lines[i-1]) >= 0) {
			quoted = !quoted
		} else if lines[i] == '\n' && !quoted {
			return lines[:i], lines[i+1:]
		}
	}
	row, rest, _ = strings.Cut(lines, "\n")
	return row, rest
}

func (t *Table) readHeader(line string, meaning Meaning) {
	reader := t.reader(strings.NewReader(line))
	reader.LazyQuotes = true
	t.written, _ = reader.Read() // a line that does not parse is no header
	t.header, t.doubts = make([]string, len(t.written)), make([]int, len(t.written))
	for i, heading := range t.written {
		t.written[i] = strings.ReplaceAll(strings.TrimSpace(heading), "\n", " ")
		if meaning != nil {
			heading, t.doubts[i] = meaning(t.written[i])
		}
		t.header[i] = columnKey(heading)
		if other, taken := t.columns[t.header[i]]; !taken || t.doubts[i] <= t.doubts[other] {
			t.columns[t.header[i]] = i
		}
	}
}

// Heading returns a column's name as the file has it, or "" if it lacks the column.
func (t *Table) Heading(column string) string {
	if i := t.index(column); i >= 0 {
		return t.written[i]
	}
	return ""
}

// Mistaken returns an error if the table lacks a column of numbers, but has one that is not read and may be meant for it:
// its heading is one slip away, or it holds numbers and its heading one of the hints. To pass over that would put
// defaults in place of the user's values.
func (t *Table) Mistaken(column string, hints []string) error {
	var hinted []int
	for i, heading := range t.written {
		if t.Has(column) || t.header[i] != "" || len(heading) > longestTypo {
			continue
		}
		word, _, _ := strings.Cut(strings.NewReplacer("[", "(", "_", "(").Replace(heading), "(")
		if len(column) > len("rate") && editDistance([]rune(columnKey(word)), []rune(column)) == 1 { // which "date" is not
			return t.file.Errorf(t.line, "unknown column %q; did you mean %q?", heading, column)
		}
		if slices.ContainsFunc(hints, func(hint string) bool { return strings.Contains(columnKey(heading), columnKey(hint)) }) {
			hinted = append(hinted, i)
		}
	}
	if len(hinted) == 0 {
		return nil
	}
	return t.Each(func(row Row) error {
		for _, i := range hinted {
			if i < len(row.cells) && strings.IndexAny(row.cells[i], "0123456789") == 0 {
				return fmt.Errorf("unknown column %q; call it %q if it is that, and else add a column %[2]q, which may be empty", t.written[i], column)
			}
		}
		return nil
	})
}

// Numbered returns an error if a column goes on in another that is not read, as "listener" does in "listener 2".
func (t *Table) Numbered(column string) error {
	for i, heading := range t.written {
		if stem := strings.TrimRight(columnKey(heading), "0123456789"); t.header[i] == "" && stem == strings.TrimRight(columnKey(t.Heading(column)), "s") {
			return t.file.Errorf(t.line, "unknown column %q; list them all in the column %q", heading, t.Heading(column))
		}
	}
	return nil
}
