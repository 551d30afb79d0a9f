package topo_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

// A drawnColumn is a heading, and two values that mean different things under it.
type drawnColumn struct{ heading, value, other string }

// Each list has columns that are read, that compete for one meaning, that are not supported, and that are unknown.
var (
	someFlowColumns = []drawnColumn{
		{"Name", "a", "b"}, {"Flow ID", "1", "2"}, {"VL", "7", "8"},
		{"Size", "100", "101"}, {"Lmax", "200", "201"}, {"Bytes", "300", "301"},
		{"Period (ms)", "2", "4"}, {"Update time (ms)", "8", "16"}, {"RPI", "5ms", "6ms"}, {"BAG", "32", "64"},
		{"Rate (Hz)", "100", "50"}, {"Rate (Mbit/s)", "5", "6"}, {"fps", "30", "60"},
		{"Send clock (ms)", "1", "2"}, {"Send clock factor", "32", "64"}, {"Reduction ratio", "2", "4"},
		{"Deadline (us)", "500", "600"}, {"Transfer time (ms)", "3", "10"}, {"TT class", "TT5", "TT6"},
		{"Traffic class", "TC6", "TC5"}, {"PCP", "4", "3"}, {"Priority", "2", "1"}, {"Class", "gold", "silver"},
		{"Offset (us)", "10", "20"}, {"LatestTransmitOffset", "90us", "95us"}, {"EarliestTransmitOffset", "1us", "2us"},
		{"Path", "x S y", "x S T y"},
		{"MaxFramesPerInterval", "1", "4"}, {"Jitter (us)", "1", "2"}, {"Redundancy", "1", "2"}, {"VLAN", "5", "6"},
		{"Lmin", "64", "65"}, {"Message size", "3000", "6000"}, {"Samples per cycle", "80", "256"}, {"noASDU", "2", "8"},
		{"Sample rate (Hz)", "400", "800"}, {"Watchdog factor", "3", "4"}, {"Zykluszeit", "1ms", "2ms"}, {"", "1", "2"},
	}
	someLinkColumns = []drawnColumn{
		{"Speed (Mbit/s)", "100", "1000"}, {"Port speed", "10G", "1G"}, {"Type", "100BASE-TX", "1000BASE-T"},
		{"Medium", "copper", "fibre"}, {"Delay (ns)", "50", "60"}, {"Length (m)", "10", "20"}, {"Distance", "5", "6"},
		{"Processing (us)", "3", "4"}, {"Bridge delay", "1us", "5us"}, {"cut_through", "24", "64"},
		{"max gate entries", "8", "16"}, {"From port", "p1", "p2"}, {"Source port", "X1", "X2"},
		{"To port", "q1", "q2"},
		{"Duplex", "full", "half"}, {"MTU", "1500", "9000"}, {"", "1", "2"},
	}
)

// withColumns adds columns to a sheet. Only its first row has values in them.
func withColumns(sheet string, columns []drawnColumn) string {
	lines := strings.Split(sheet, "\n")
	for _, column := range columns {
		lines[0] += "," + column.heading
		lines[1] += "," + column.value
	}
	return strings.Join(lines, "\n")
}

func TestAChangedValueChangesTheNetworkOrIsWarnedOf(t *testing.T) {
	const links = "from,to\nx,S\nS,y\nS,T\nT,y\nS,z"
	const flows = "talker,listener\nx,y"
	var changed, warned int
	testnet.Check(t, func(rt *rapid.T) {
		for range 5 {
			choices, sheet := someFlowColumns, flows
			load := func(content string) (*topo.Network, []string, error) { return loadWarned(t, links, content) }
			if rapid.Bool().Draw(rt, "links") {
				choices, sheet = someLinkColumns, links
				load = func(content string) (*topo.Network, []string, error) { return loadWarned(t, content, flows) }
			}
			columns := rapid.SliceOfNDistinct(rapid.SampledFrom(choices), 1, 8, rapid.ID).Draw(rt, "columns")
			at := rapid.IntRange(0, len(columns)-1).Draw(rt, "changed")
			edited := slices.Clone(columns)
			edited[at].value = edited[at].other

			before, _, err := load(withColumns(sheet, columns))
			if err != nil {
				rt.Fatal(err)
			}
			after, warnings, err := load(withColumns(sheet, edited))
			if err != nil {
				rt.Fatal(err)
			}

			label := columns[at].heading
			if label == "" {
				label = fmt.Sprint("column ", 3+at)
			}
			switch {
			case describe(before) != describe(after):
				changed++
			case strings.Contains(strings.Join(warnings, "\n"), strconv.Quote(label)):
				warned++
			default:
				rt.Fatalf("%q changed nothing, and the warnings are %q", label, warnings)
			}
		}
	})
	if changed == 0 || warned == 0 {
		t.Errorf("%d values changed the network, and %d were warned of", changed, warned)
	}
}

func loadWarned(t *testing.T, links, flows string) (*topo.Network, []string, error) {
	return topo.LoadWith(topo.LoadOptions{}, testnet.File(t, "links.csv", links), testnet.File(t, "flows.csv", flows))
}
