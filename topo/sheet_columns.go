package topo

import (
	"strings"
	"unicode"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// A sheetColumn is a key of the TOML scenario, and what else people call it.
type sheetColumn struct {
	key, synonyms string
	measure       *measure // nil for text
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
		{"talker", "source src from sender", nil},
		{"listener", "listeners destination destinations dest dst to target receiver receivers", nil},
		{"name", "flow stream flowname streamname flowid streamid", nil},
		{"size", "framesize bytes", size},
		{"period", "cycle cycletime interval", duration},
		{"deadline", "maxlatency", duration},
		{"queue", "trafficclass pcp", count},
		{"route", "path", nil},
		{"release", "offset", duration},
	}
}

func linkColumns() []sheetColumn {
	duration, rate, size, count := measures()
	return []sheetColumn{
		{"from", "source src a nodea node1", nil},
		{"to", "target destination dest dst b nodeb node2", nil},
		{"rate", "speed linkspeed bandwidth bitrate datarate", rate},
		{"propagation", "propagationdelay delay", duration},
		{"processing", "processingdelay", duration},
		{"cut_through", "", size},
		{"max_gate_entries", "", count},
		{"one_way", "", nil},
		{"from_interface", "fromport", nil},
		{"to_interface", "toport", nil},
	}
}

func meaningAmong(columns []sheetColumn) func(heading string) string {
	return func(heading string) string {
		key, _ := meaningOf(heading, columns)
		return key
	}
}

// meaningOf reads a heading such as "Period (µs)", "period_us" or "Cycle time in ms". What stands in brackets is taken
// for the unit even if it is none, so that such a column is refused and not passed over.
func meaningOf(heading string, columns []sheetColumn) (key, unitName string) {
	heading = strings.Map(plainBracket, heading)
	for cut := len(heading); cut > 0; cut = strings.LastIndexAny(heading[:cut], " _-/([") {
		name, rest := strings.Map(letterOrDigit, heading[:cut]), strings.TrimLeft(heading[cut:], " _-/")
		unitName = strings.TrimPrefix(strings.Trim(rest, "([]) "), "in ")
		for _, column := range columns {
			switch {
			case name == "" || !strings.Contains(" "+strings.Map(letterOrDigit, column.key)+" "+column.synonyms+" ", " "+name+" "):
			case rest == "" || column.measure != nil && column.measure.isUnit(unitName):
				return column.key, unitName
			case column.measure != nil && heading == strings.ToUpper(heading) && column.measure.isUnit(strings.ToLower(unitName)):
				return column.key, strings.ToLower(unitName)
			case column.measure != nil && strings.EqualFold(unitName, "B") && heading == strings.ToLower(heading):
				return column.key, "B"
			case strings.ContainsAny(rest[:1], "(["):
				return column.key, unitName
			}
		}
	}
	return "", ""
}

// plainBracket undoes the wide brackets of East Asian keyboards, and spaces that do not break.
func plainBracket(r rune) rune {
	if plain, wide := map[rune]rune{'（': '(', '）': ')', '［': '[', '］': ']'}[r]; wide {
		return plain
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
