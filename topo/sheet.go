package topo

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// A sheet is a table of a spreadsheet, read as flows or as links: it knows which of the table's columns gives what.
// A place is the number of a column in the table, from 0. A key is that of a sheetColumn, such as "period".
type sheet struct {
	file       text.File
	table      *text.Table
	vocabulary *vocabulary
	// readings holds what the heading at each place says.
	readings []reading
	// misfits holds, by place, why a column is not read though its heading is known, such as a cell that does not fit.
	misfits map[int]string
	// places holds where each key is read from. Of several places, the first that a row fills counts.
	places map[string][]int
}

func newSheet(file text.File, table *text.Table, names *vocabulary) *sheet {
	s := &sheet{file: file, table: table, vocabulary: names, misfits: map[int]string{}, places: map[string][]int{}}
	for _, heading := range table.Headings() {
		s.readings = append(s.readings, names.read(heading))
	}
	s.findDestinationAddresses()
	s.findMisfits()
	s.findOtherClasses()
	s.findNamedClasses()
	s.findMessageNumbers()
	s.choosePlaces()
	return s
}

// choosePlaces gives each key the column with the least doubt. If that is a trade's term, the other terms follow it.
func (s *sheet) choosePlaces() {
	for place, found := range s.readings {
		if found.column != nil && found.column.unsupported == "" && s.misfits[place] == "" {
			s.places[found.column.key] = append(s.places[found.column.key], place)
		}
	}
	surerFirst := func(a, b int) int { return cmp.Compare(s.readings[a].doubt, s.readings[b].doubt) }
	for key, places := range s.places {
		slices.SortStableFunc(places, surerFirst)
		const maxTerms = 16 // arbitrary; any more are passed over with a warning
		kept := 1
		if s.readings[places[0]].isTerm() {
			kept = min(len(places), maxTerms)
		}
		s.places[key] = places[:kept]
	}
}

func (s *sheet) has(key string) bool { return len(s.places[key]) > 0 }

// heading returns a key's heading as the file has it.
func (s *sheet) heading(key string) string { return s.table.Label(s.places[key][0]) }

// placeIn returns the place from which a row gives a key, or -1 if it gives none.
func (s *sheet) placeIn(row text.Row, key string) int {
	for _, place := range s.places[key] {
		if row.At(place) != "" {
			return place
		}
	}
	return -1
}

func (s *sheet) readCell(row text.Row, place int) (cellValue, error) {
	found := s.readings[place]
	return found.column.measure.read(cell{
		text:    text.Unguard(row.At(place)),
		row:     row,
		heading: s.table.Label(place),
		reading: found,
	})
}

// errorf returns an error at the header.
func (s *sheet) errorf(format string, args ...any) error {
	return s.file.Errorf(s.table.HeaderLine(), format, args...)
}

// listHeadings words a table's headings for a refusal or a warning.
func listHeadings(table *text.Table) string {
	const maxListed = 20
	isEmpty := func(heading string) bool { return heading == "" }
	return text.SomeQuoted(slices.DeleteFunc(table.Headings(), isEmpty), maxListed)
}

// missingColumn returns the error for a sheet that lacks a column which it needs.
func (s *sheet) missingColumn(key string) error {
	return s.errorf("the header has no column %q, only %s; rename one, or map it with --column \"Heading=%[1]s\"",
		key, listHeadings(s.table))
}

// checkHeadings refuses a header that could be misread: with two equally likely headings for one column, or without a
// column of numbers for which an unknown one may be meant. To pass over that would put defaults in place of the user's
// values.
func (s *sheet) checkHeadings() error {
	for place, found := range s.readings {
		if found.column == nil || !s.has(found.column.key) {
			continue
		}
		// A trade's terms may take turns from row to row. But a second column of nodes holds more of them.
		if found.isVague() || found.isTerm() && found.column.measure.isNumber() {
			continue
		}
		chosen := s.places[found.column.key][0]
		if chosen != place && s.readings[chosen].doubt == found.doubt {
			return s.errorf("the header has the column %q twice, as %q and %q",
				found.column.key, s.table.Label(chosen), s.table.Label(place))
		}
	}
	for _, column := range s.vocabulary.columns {
		if len(column.synonyms) > 0 && column.measure.isNumber() && !s.has(column.key) {
			if err := s.checkForMistaken(column); err != nil {
				return err
			}
		}
	}
	return nil
}

// unknownPlaces returns those of the headings that mean nothing here, and that the user has not told us to ignore.
func (s *sheet) unknownPlaces() []int {
	var places []int
	for place, found := range s.readings {
		if found.column == nil && !found.isIgnored {
			places = append(places, place)
		}
	}
	return places
}

// checkForMistaken returns an error if an unknown heading is one slip away from a column that the sheet lacks, or holds
// one of its hints and has numbers below it.
func (s *sheet) checkForMistaken(column sheetColumn) error {
	isHinted := make([]bool, len(s.readings))
	for _, place := range s.unknownPlaces() {
		heading := s.table.Label(place)
		if isSlipOf(heading, column.key) {
			return s.errorf("unknown column %q; did you mean %q?", heading, column.key)
		}
		holds := func(hint string) bool { return strings.Contains(withoutCaseOrSpaces(heading), hint) }
		isHinted[place] = holds(column.key) || slices.ContainsFunc(column.hints, holds)
	}
	if !slices.Contains(isHinted, true) {
		return nil
	}

	return s.table.Each(func(row text.Row) error {
		for place := range row.Len() {
			if isHinted[place] && startsWithDigit(row.At(place)) {
				const advice = `unknown column %q; call it %q if it is that, or say what it is with ` +
					`--column "%[1]s=%[2]s" or --column "%[1]s=ignore"`
				return fmt.Errorf(advice, s.table.Label(place), column.key)
			}
		}
		return nil
	})
}

// isSlipOf reports whether a heading, without its unit, is one edit away from a key.
func isSlipOf(heading, key string) bool {
	if len(key) <= len("rate") { // short words are one edit apart by chance, as "date" is
		return false
	}
	if unitStart := strings.IndexAny(heading, "([_"); unitStart >= 0 {
		heading = heading[:unitStart]
	}
	return text.IsSlipOf(heading, key)
}
