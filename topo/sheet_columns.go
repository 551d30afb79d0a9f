package topo

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// A sheetColumn is a key of the TOML scenario, and what else people call it.
type sheetColumn struct {
	key string
	// The synonyms before a bar go before those after it, where a sheet has both.
	synonyms string
	// A heading that is not read but holds the key or one of the hints may be meant for this column.
	hints   string
	measure *measure // nil for text
}

// A measure is a kind of number. One with an example of its unit needs a unit.
type measure struct {
	example string
	isUnit  func(string) bool
}

func measureOf[T ~int64](example string, parse func(string) (T, error)) *measure {
	return &measure{example, func(written string) bool {
		_, err := parse("1000000000" + written)
		return err == nil
	}}
}

func measures() (duration, rate, size, count *measure) {
	return measureOf("us", unit.ParseDuration), measureOf("Mbps", unit.ParseRate), measureOf("", unit.ParseSize), &measure{isUnit: func(string) bool { return false }}
}

// The first two columns of either kind are required.
func flowColumns() []sheetColumn {
	duration, _, size, count := measures()
	return []sheetColumn{
		{"talker", "source src from sender", "", nil},
		{"listener", "listeners destination destinations dest dst to target receiver receivers", "", nil},
		{"name", "flowname streamname | flow stream flowid streamid", "", nil},
		{"size", "framesize maxframesize framelength packetsize packetlength | length bytes", "length byte payload", size},
		{"period", "cycle cycletime interval transmissionperiod", "cycle interval frequency", duration},
		{"deadline", "maxlatency maxdelay e2edeadline", "latency delay", duration},
		{"queue", "trafficclass | pcp", "", count},
		{"route", "path", "", nil},
		{"release", "offset", "offset", duration},
	}
}

func linkColumns() []sheetColumn {
	duration, rate, size, count := measures()
	return []sheetColumn{
		{"from", "source src a nodea node1", "", nil},
		{"to", "target destination dest dst b nodeb node2", "", nil},
		{"rate", "speed linkspeed linkrate bandwidth bitrate datarate capacity", "speed bandwidth capacity bps bit/s", rate},
		{"propagation", "propagationdelay | delay", "prop delay latency", duration},
		{"processing", "processingdelay", "proc", duration},
		{"cut_through", "", "", size},
		{"max_gate_entries", "", "", count},
		{"one_way", "", "", nil},
		{"from_interface", "fromport", "", nil},
		{"to_interface", "toport", "", nil},
	}
}

// A spelling is one name of a column, with the doubt that a heading of that name means it.
type spelling struct {
	*sheetColumn
	doubt int
}

// headings holds the spellings of a sheet's columns, by their letters and digits.
type headings map[string]spelling

func headingsOf(columns []sheetColumn) headings {
	h := headings{}
	for i, column := range columns {
		for doubt, names := range strings.Split(strings.Map(letterOrDigit, column.key)+"|"+column.synonyms, "|") {
			for name := range strings.FieldsSeq(names) {
				h[name] = spelling{&columns[i], doubt}
			}
		}
	}
	return h
}

func (h headings) meaning(heading string) (key string, doubt int) {
	if found, _ := h.read(heading); found.sheetColumn != nil {
		return found.key, found.doubt
	}
	return "", 0
}

// read takes a heading such as "Period (µs)", "period_us", "CycleTimeUs" or "Cycle time in ms". What stands in brackets
// is taken for the unit even if it is none, so that such a column is refused and not passed over.
func (h headings) read(heading string) (found spelling, unitName string) {
	const longestHeading, longestName, bracketed = 100, 24, 3
	if len(heading) > longestHeading {
		return found, ""
	}
	heading = strings.Map(plainBracket, heading)
	name, previous := make([]byte, 0, longestName+utf8.UTFMax), ' '
	for cut, r := range heading + " " {
		endsWord := letterOrDigit(previous) > 0 && (letterOrDigit(r) < 0 || unicode.IsLower(previous) && unicode.IsUpper(r))
		if named, known := h[string(name)]; known && endsWord {
			rest := strings.TrimLeft(heading[cut:], " _-/.:*")
			written := strings.TrimPrefix(strings.Trim(rest, "([]) "), "in ")
			if unitOf, isUnit := named.measure.unitOf(written, heading); isUnit || rest == "" {
				found, unitName = named, unitOf
			} else if strings.ContainsAny(rest[:1], "([") {
				found, unitName = spelling{named.sheetColumn, named.doubt + bracketed}, written
			}
		}
		previous = r
		if letterOrDigit(r) > 0 {
			name = utf8.AppendRune(name, letterOrDigit(r))
		}
		if len(name) > longestName {
			break
		}
	}
	return found, unitName
}

// unitOf allows for a heading that is all in one letter case, in which "b" and "B" tell nothing.
func (m *measure) unitOf(written, heading string) (unitName string, known bool) {
	switch {
	case m == nil || written == "":
	case m.isUnit(written):
		return written, true
	case heading == strings.ToUpper(heading) && m.isUnit(strings.ToLower(written)):
		return strings.ToLower(written), true
	case written == "b" && heading == strings.ToLower(heading):
		return "B", true
	}
	return "", false
}

// plainBracket undoes the wide brackets of East Asian keyboards, and spaces that do not break.
func plainBracket(r rune) rune {
	const wideOffset = '（' - '('
	if r >= utf8.RuneSelf && strings.ContainsRune("（）［］", r) {
		return r - wideOffset
	} else if unicode.IsSpace(r) {
		return ' '
	}
	return r
}

func letterOrDigit(r rune) rune {
	if unicode.IsLetter(r) || unicode.IsDigit(r) {
		return unicode.ToLower(r)
	}
	return -1
}
