package postcard

import (
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
)

// Warnings names what the log's file holds and the log does not, what it lacks, and what was assumed in reading it.
func (l *Log) Warnings() []string { return slices.Clone(l.warnings) }

// warningsOfLog returns the warnings of a file whose rows have all been read.
func warningsOfLog(table *Timetable, file text.File, rows *text.Table) []string {
	const maxNamedColumns = 10 // arbitrary

	var warnings []string
	unread := slices.DeleteFunc(rows.Unread(), isColumnOfRemarks)
	if len(unread) > 0 {
		known := append(logrow.Columns(), logrow.Towards, "digest")
		warning := file.Errorf(rows.HeaderLine(), "columns that are not read: %s; those of a log are %s",
			text.SomeQuoted(unread, maxNamedColumns), strings.Join(known, ", "))
		warnings = append(warnings, warning.Error())
	}

	if line := table.firstRowAbove(file, rows.HeaderLine()); line > 0 {
		warning := file.Errorf(line, "rows above the header are passed over; move line %d to the top", rows.HeaderLine())
		warnings = append(warnings, warning.Error())
	}
	return warnings
}

// isColumnOfRemarks reports whether a heading says that its column is for people only.
func isColumnOfRemarks(heading string) bool {
	singular := strings.TrimSuffix(strings.ToLower(heading), "s")
	return slices.Contains([]string{"note", "comment", "remark", "description"}, singular)
}

// firstRowAbove returns the first line above a log's header that has a flow and a node among its cells, or 0. Such
// lines are no title: sorting the file has put them there.
func (t *Timetable) firstRowAbove(file text.File, headerLine int) int {
	number := 0
	for line := range strings.Lines(file.Text) {
		number++
		if number >= headerLine {
			break
		}
		if t.namesAPoint(line) {
			return number
		}
	}
	return 0
}

// namesAPoint reports whether the cells of a line include the flow and the node of some point.
func (t *Timetable) namesAPoint(line string) bool {
	isSeparator := func(r rune) bool { return strings.ContainsRune(`,;|"`+"\t", r) }
	cells := map[string]bool{}
	for cell := range strings.FieldsFuncSeq(line, isSeparator) {
		cells[text.Unguard(strings.TrimSpace(cell))] = true
	}

	for id := range PointID(len(t.Points)) {
		flow, node, _ := t.Names(id)
		if cells[flow] && cells[node] {
			return true
		}
	}
	return false
}
