package hw

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

var thorough = flag.Bool("thorough", false, "bench the RTL with more seeds, prove it with larger FIFOs, and co-simulate more networks")

func testShop(t *testing.T, tools ...string) workshop {
	t.Parallel()
	for _, tool := range tools {
		testnet.Tool(t, tool)
	}
	shop := testnet.Must(newWorkshop())
	t.Cleanup(shop.remove)
	return shop
}

// A mutation breaks the RTL on purpose. Each text must stand once in its file.
type mutation struct {
	file    string
	changes []string // old, new, old, new, …
}

func (m mutation) apply(t *testing.T, shop workshop) {
	file := filepath.Join(string(shop), "rtl", m.file+".v")
	source := string(testnet.Must(os.ReadFile(file)))
	for i := 0; i < len(m.changes); i += 2 {
		if strings.Count(source, m.changes[i]) != 1 {
			t.Fatalf("%s does not hold %q once", m.file, m.changes[i])
		}
	}
	if err := os.WriteFile(file, []byte(strings.NewReplacer(m.changes...).Replace(source)), 0o644); err != nil {
		t.Fatal(err)
	}
}

var (
	txOnTheLastByte = mutation{"tsn_mirror", []string{"if (first) begin", "if (s_axis_tlast) copy_tx_ns <= time_ns + LATENCY_NS; else if (first) begin"}}
	rxOnTheLastByte = mutation{"tsn_rx_stamp", []string{"s_axis_tvalid && !stamped ?", "s_axis_tvalid && (!stamped || s_axis_tlast) ?"}}
	swappedFIFOs    = mutation{"tsn_record_buffer", []string{".m_data(m_rx_ns)", ".m_data(m_tx_ns)", ".m_data(m_tx_ns)", ".m_data(m_rx_ns)"}}
	unpairedTimes   = mutation{"tsn_record_buffer", []string{".s_data(s_tx_ns), .s_valid(store)", ".s_data(s_tx_ns), .s_valid(ends)"}}
	stallingMirror  = mutation{"tsn_mirror", []string{"assign s_axis_tready = m_axis_tready;", "assign s_axis_tready = m_axis_tready && !(copy_valid && copy_last);"}}
	// A processor that is slow holds up the port.
	stallingSink = mutation{"tsn_postcard", []string{
		".s_axis_tvalid(s_axis_tvalid)", ".s_axis_tvalid(s_axis_tvalid && (m_record_tready || !m_record_tvalid))",
		".m_axis_tready(m_axis_tready)", ".m_axis_tready(m_axis_tready && (m_record_tready || !m_record_tvalid))",
	}}
)

// runBench returns the bench's verdict. A warning of Icarus fails the test.
func runBench(t *testing.T, shop workshop, module string, width Width, seed int) string {
	args := []string{"-g2005", "-Wall", "-y", "rtl", "-y", "tb", "-I", "tb", "-o", "bench.vvp"}
	if width != 0 {
		args = append(args, fmt.Sprintf("-P%s_tb.DATA_WIDTH=%d", module, width))
	}
	if said, err := shop.run(t.Context(), "iverilog", append(args, "tb/"+module+"_tb.v")...); err != nil || said != "" {
		t.Fatal(said, err)
	}
	return strings.TrimSpace(testnet.Must(shop.run(t.Context(), "vvp", "-n", "bench.vvp", fmt.Sprint("+seed=", seed))))
}

func TestEachModulePassesItsBench(t *testing.T) {
	t.Parallel()
	seeds := map[bool]int{false: 1, true: 20}[*thorough]
	for _, file := range testnet.Must(fs.Glob(Verilog(), "rtl/*.v")) {
		module := strings.TrimSuffix(path.Base(file), ".v")
		t.Run(module, func(t *testing.T) {
			shop, widths := testShop(t, "iverilog", "vvp"), []Width{0}
			source := string(testnet.Must(fs.ReadFile(Verilog(), file)))
			if strings.Count(source, "\nmodule ") != 1 || !strings.Contains(source, "\nmodule "+module+" ") {
				t.Error("a file must hold the one module of its name")
			}
			if strings.Contains(source, "DATA_WIDTH") || module == "tsn_fifo" {
				widths = Widths()
			}
			for _, width := range widths {
				for seed := 1; seed <= seeds; seed++ {
					if verdict := runBench(t, shop, module, width, seed); verdict != "PASS" {
						t.Errorf("width %d, seed %d: %s", width, seed, verdict)
					}
				}
			}
		})
	}
}

func TestBrokenRTLFailsTheBenches(t *testing.T) {
	t.Parallel()
	one := func(file, old, replacement string) mutation { return mutation{file, []string{old, replacement}} }
	for _, c := range []struct {
		name string
		mutation
		bench, complaint string
	}{
		{"tx on the last byte", txOnTheLastByte, "tsn_postcard", "wrong times"},
		{"rx on the last byte", rxOnTheLastByte, "tsn_rx_stamp", "not that of the first byte"},
		{"swapped FIFOs", swappedFIFOs, "tsn_postcard", "wrong times"},
		{"times of dropped frames", unpairedTimes, "tsn_record_buffer", "count of drops"},
		{"a mirror that stalls", stallingMirror, "tsn_mirror", "main path"},
		{"a sink that stalls the port", stallingSink, "tsn_postcard", "main path"},
		{"enable in mid-frame", one("tsn_mirror", "first ? enable : copying", "enable"), "tsn_mirror", "should not be there"},
		{"a reset that loses the framing", one("tsn_mirror", "if (rst) {copying,", "if (rst) {in_frame, copying,"), "tsn_mirror", "should not be there"},
		{"half a frame is kept", one("tsn_record_buffer", "spoilt_before <= spoilt && !s_last", "spoilt_before <= 1'b0"), "tsn_record_buffer", "wrong"},
		{"drops go uncounted", one("tsn_record_buffer", "s_wanted && !store)", "s_wanted && spoilt)"), "tsn_record_buffer", "count of drops"},
		{"a runt matches", one("tsn_flow_filter", "whole_header && matching", "matching"), "tsn_flow_filter", "judged wrongly"},
		{"a rule that is enabled in mid-frame", one("tsn_flow_filter", "first ? rule_enable == 0 : unfiltered_before", "rule_enable == 0"), "tsn_flow_filter", "judged wrongly"},
		{"a word shows too soon", one("tsn_fifo", "(REGISTERED ? shown : committed)", "committed"), "tsn_fifo", "empty"},
		{"a header without its length", one("tsn_record_stream", "s_dropped, s_length,", "s_length, s_dropped,"), "tsn_record_stream", "malformed"},
		{"no guard band", one("tsn_selector", "fits || bug_unguarded[queue]", "1'b1"), "tsn_egress_port", "before its gate shuts"},
	} {
		t.Run(c.name, func(t *testing.T) {
			shop := testShop(t, "iverilog", "vvp")
			c.apply(t, shop)
			for _, width := range Widths() {
				if verdict := runBench(t, shop, c.bench, width, 1); !strings.HasPrefix(verdict, "FAIL") || !strings.Contains(verdict, c.complaint) {
					t.Errorf("at width %d the bench says %q", width, verdict)
				}
			}
		})
	}
}

func TestVerilatorHasNothingToSay(t *testing.T) {
	shop := testShop(t, "verilator")
	for _, width := range Widths() {
		for _, options := range []string{
			"rtl/tsn_reference.v -GINGRESSES=3 -GBUGS=1", "rtl/tsn_reference.v -GPLUGIN=0 -GENTRIES=5 -GSPAN_BITS=22 -GCLOCK_PS=6400",
			"rtl/tsn_postcard.v -GUSER_WIDTH=5 -GRULES=1 -GBUFFER_BYTES=32768 -GBUFFER_RECORDS=2",
		} {
			args := strings.Fields(fmt.Sprintf("--lint-only -Wall --default-language 1364-2005 -y rtl -GDATA_WIDTH=%d %s", width, options))
			if said, err := shop.run(t.Context(), "verilator", args...); err != nil || strings.Contains(said, "%Warning") {
				t.Errorf("%s:\n%s", args, said)
			}
		}
	}
}

func TestImpossibleParametersStopTheBuild(t *testing.T) {
	shop := testShop(t, "iverilog")
	for parameter, complaint := range map[string]string{
		"DATA_WIDTH=32": "8_or_64", "BUFFER_BYTES=3000": "power_of_two", "BUFFER_BYTES=65536": "at_most_32768", "BUFFER_RECORDS=3": "power_of_two",
		"RULES=257": "1_to_256", "CLOCK_PS=100": "at_least_500", "SPAN_BITS=31": "8_to_30",
	} {
		_, err := shop.run(t.Context(), "iverilog", "-g2005", "-y", "rtl", "-o", "none", "-Ptsn_reference."+parameter, "rtl/tsn_reference.v")
		testnet.WantError(t, err, complaint)
	}
}
