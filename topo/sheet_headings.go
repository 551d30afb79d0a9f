package topo

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The doubt that a heading means a column. Of several headings for one column, that with the least is read.
const (
	mappedDoubt = iota // the user has said so
	keyDoubt
	synonymDoubt
	looseSynonymDoubt

	// strangeUnitDoubt is added where what follows the name in brackets is no unit, as in "Name (long)".
	strangeUnitDoubt = looseSynonymDoubt
	// A term's place in its list is added to these, so that no two terms tie.
	termDoubt      = 10
	vagueTermDoubt = 10_000
)

// ignoreColumn is what a user maps a heading to that does not matter.
const ignoreColumn = "ignore"

// A reading is what a heading says: a column, and the unit of its numbers. The zero reading has no column.
type reading struct {
	column *sheetColumn
	// name is the one of the column's names that the heading has.
	name  string
	doubt int
	unit  string
	// hasStrangeUnit says that unit is what the heading has in brackets, though that is no unit of the column.
	hasStrangeUnit bool
	// isIgnored says that the user has mapped the heading to no column.
	isIgnored bool
}

func (r reading) isTerm() bool  { return r.doubt >= termDoubt }
func (r reading) isVague() bool { return r.doubt >= vagueTermDoubt }

// A vocabulary tells what the headings of a sheet of flows, or of links, stand for.
type vocabulary struct {
	columns []sheetColumn
	// names holds the names of the columns, by their letters and digits in lower case.
	names map[string]reading
	// mapped holds what the user has said of headings, which are kept likewise.
	mapped map[string]string
}

func newVocabulary(columns []sheetColumn, mapping map[string]string) *vocabulary {
	v := &vocabulary{columns: columns, names: map[string]reading{}, mapped: map[string]string{}}
	for heading, column := range mapping {
		v.mapped[withoutCaseOrSpaces(heading)] = column
	}
	for i := range columns {
		column := &columns[i]
		for place, name := range column.vagueTerms {
			v.add(name, column, vagueTermDoubt+place)
		}
		for place, name := range column.terms {
			v.add(name, column, termDoubt+place)
		}
		for _, name := range column.looseSynonyms {
			v.add(name, column, looseSynonymDoubt)
		}
		for _, name := range column.synonyms {
			v.add(name, column, synonymDoubt)
		}
		if key := lettersAndDigits(column.key); !slices.Contains(column.vagueTerms, key) {
			v.add(key, column, keyDoubt)
		}
	}
	return v
}

func (v *vocabulary) add(name string, column *sheetColumn, doubt int) {
	v.names[name] = reading{column: column, name: name, doubt: doubt, unit: impliedUnit(name)}
}

// read returns what a heading stands for: what the user has mapped it to if that is a column here, or else its name.
func (v *vocabulary) read(heading string) reading {
	target, isMapped := v.mapped[withoutCaseOrSpaces(heading)]
	if !isMapped {
		return v.readName(heading)
	}
	if strings.EqualFold(target, ignoreColumn) {
		return reading{isIgnored: true}
	}
	found := v.readName(target)
	if found.column == nil { // it is meant for the other kind of sheet
		return v.readName(heading)
	}
	found.doubt = mappedDoubt
	// A unit that the target only implies, as "BAG" does, gives way to one that the heading states.
	statesUnit := found.unit != "" && impliedUnit(lettersAndDigits(target)) == ""
	if own := found.column.measure.unitAtEndOf(heading); own != "" && !statesUnit {
		found.unit = own
		// Whoever maps a heading to the queue has vouched for its scale.
		found.hasStrangeUnit = !found.column.measure.hasUnit(own) && found.column.measure != queueMeasure
	}
	return found
}

// readName takes a heading such as "Period (µs)", "period_us", "CycleTimeUs" or "Cycle time in ms". It tries the end
// of each word as the end of the name, and the longest name that fits wins.
func (v *vocabulary) readName(heading string) reading {
	const maxHeadingBytes = 100
	const maxNameBytes = 32 // more than any name has
	if len(heading) > maxHeadingBytes {
		return reading{}
	}
	heading = strings.Map(plainBracketOrSpace, heading)

	var found reading
	name := make([]byte, 0, maxNameBytes+utf8.UTFMax)
	previous := ' '
	for at, r := range heading + " " {
		if named, known := v.names[string(name)]; known && endsWord(previous, r) {
			if whole, ok := named.withUnit(heading[at:], heading); ok && !whole.isWorseThan(found) {
				found = whole
			}
		}
		previous = r
		if isLetterOrDigit(r) {
			name = utf8.AppendRune(name, unicode.ToLower(r))
		}
		if len(name) > maxNameBytes {
			break
		}
	}
	return found
}

// isWorseThan keeps a heading such as "Source (ID)" from being read by a longer name that is only a term.
// "Destination (MAC)" may name the listeners by their addresses, so it too keeps its shorter reading.
func (r reading) isWorseThan(shorter reading) bool {
	if shorter.column != nil && r.column.key == addressKey {
		return true
	}
	return r.isTerm() && shorter.column == r.column && !shorter.isTerm()
}

// withUnit completes the reading of a name by the rest of its heading, which must be nothing, a unit, or in brackets.
// What stands in brackets is taken for the unit even if it is none, so that such a column is refused and not passed
// over.
func (r reading) withUnit(rest, heading string) (reading, bool) {
	rest = strings.TrimLeft(rest, " _-/.:*")
	if strings.Trim(rest, ")]") == "" { // as after "Destination(s)"
		return r, true
	}
	written := strings.TrimPrefix(strings.Trim(rest, "([]). "), "in ")
	if unit, isUnit := r.column.measure.unitOf(written, heading); isUnit {
		r.unit = unit
		return r, true
	}
	r.unit = written
	r.hasStrangeUnit = true
	r.doubt += strangeUnitDoubt
	return r, rest[0] == '(' || rest[0] == '['
}

// unitAtEndOf returns the unit with which a heading of any name ends, or else what it has in brackets, or "".
func (m measure) unitAtEndOf(heading string) string {
	heading = strings.Map(plainBracketOrSpace, heading)
	previous := ' '
	for at, r := range heading {
		if endsWord(previous, r) {
			if unit, isUnit := m.unitOf(strings.Trim(heading[at:], " _-/.:*([])"), heading); isUnit {
				return unit
			}
		}
		previous = r
	}
	if open := strings.LastIndexAny(heading, "(["); open >= 0 {
		return strings.TrimPrefix(strings.Trim(heading[open:], "([]) "), "in ")
	}
	return ""
}

// unitOf returns the unit that a part of a heading names. In a heading that is all in one letter case, "b" and "B" do
// not tell bits from bytes, so the one that fits the measure is taken.
func (m measure) unitOf(written, heading string) (unit string, known bool) {
	switch {
	case written == "":
		return "", false
	case m.hasUnit(written):
		return written, true
	case heading == strings.ToUpper(heading) && m.hasUnit(strings.ToLower(written)):
		return strings.ToLower(written), true
	case written == "b" && heading == strings.ToLower(heading):
		return "B", true
	}
	return "", false
}

// endsWord reports whether a word ends between two characters: before punctuation, or at a hump of "CamelCase".
func endsWord(last, next rune) bool {
	isHump := unicode.IsLower(last) && unicode.IsUpper(next)
	return isLetterOrDigit(last) && (!isLetterOrDigit(next) || isHump)
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// lettersAndDigits makes "Frame size" and "frame_size" the same word.
func lettersAndDigits(words string) string {
	return strings.Map(func(r rune) rune {
		if !isLetterOrDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, words)
}

func withoutCaseOrSpaces(words string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, words)
}

// plainBracketOrSpace undoes the wide brackets of East Asian keyboards, and spaces that do not break.
func plainBracketOrSpace(r rune) rune {
	const wideOffset = '（' - '('
	switch {
	case r >= utf8.RuneSelf && strings.ContainsRune("（）［］", r):
		return r - wideOffset
	case unicode.IsSpace(r):
		return ' '
	}
	return r
}
