package hw

import (
	"fmt"
	"strings"
	"testing"
)

// model writes a module with its properties for yosys-smtbmc. Nothing in it is assumed.
func model(t *testing.T, shop workshop, top string, parameters ...string) {
	script := "read_verilog -defer -formal rtl/*.v; hierarchy -top " + top
	for _, parameter := range parameters {
		script += " -chparam " + parameter
	}
	script += "; prep -flatten; select -assert-none t:$assume; select -assert-any t:$assert; memory_map; opt -fast -keepdc; dffunmap; write_smt2 model.smt2"
	if _, err := shop.run(t.Context(), "yosys", "-q", "-p", script); err != nil {
		t.Fatal(err)
	}
}

// solve returns what z3 finds, and whether that is good.
func solve(t *testing.T, shop workshop, options string) (string, bool) {
	said, err := shop.run(t.Context(), "yosys-smtbmc", strings.Fields("-s z3 --unroll --logic QF_BV --noprogress "+options+" model.smt2")...)
	if !strings.Contains(said, "Status: ") {
		t.Fatal(said, err)
	}
	return said, err == nil && strings.Contains(said, "Status: PASSED")
}

func proofShop(t *testing.T) workshop { return testShop(t, "yosys", "yosys-smtbmc", "z3") }

// The FIFOs are small, since z3 takes several times as long for each doubling.
func plugInModel(t *testing.T, shop workshop, width Width, beats int) {
	model(t, shop, "tsn_postcard", fmt.Sprint("DATA_WIDTH ", width), fmt.Sprint("BUFFER_BYTES ", beats*int(width)/8), fmt.Sprint("BUFFER_RECORDS ", beats/2), "RULES 1")
}

func induce(t *testing.T, shop workshop) {
	for _, step := range []string{"-t 1", "--noincr -i -t 1"} { // the first state, and from any state to the next
		if said, holds := solve(t, shop, step); !holds {
			t.Errorf("%s:\n%s", step, said)
		}
	}
}

func TestInductionProvesTheMainPathUntouchedAndTheFIFOsInStep(t *testing.T) {
	t.Parallel()
	for _, width := range Widths() {
		t.Run(fmt.Sprint(width), func(t *testing.T) {
			shop := proofShop(t)
			plugInModel(t, shop, width, map[bool]int{false: 4, true: 8}[*thorough])
			induce(t, shop)
			model(t, shop, "tsn_rx_stamp", fmt.Sprint("DATA_WIDTH ", width))
			induce(t, shop)
		})
	}
}

func TestTheCoversAreReached(t *testing.T) {
	shop := proofShop(t)
	plugInModel(t, shop, 64, 4)
	if said, reached := solve(t, shop, "-c -t 8"); !reached || strings.Count(said, "Reached cover") != 4 {
		t.Error(said)
	}
	model(t, shop, "tsn_rx_stamp")
	if said, reached := solve(t, shop, "-c -t 3"); !reached || !strings.Contains(said, "Reached cover") {
		t.Error(said)
	}
}

// Each must yield a real trace from the first state, and not merely fail to be inductive.
func TestBrokenRTLFailsTheProofs(t *testing.T) {
	t.Parallel()
	broken := map[string]mutation{"a sink that stalls the port": stallingSink, "times of dropped frames": unpairedTimes}
	if *thorough {
		broken["a mirror that stalls"], broken["tx on the last byte"], broken["swapped FIFOs"] = stallingMirror, txOnTheLastByte, swappedFIFOs
	}
	for name, m := range broken {
		t.Run(name, func(t *testing.T) {
			shop := proofShop(t)
			m.apply(t, shop)
			plugInModel(t, shop, 8, 4)
			if said, holds := solve(t, shop, "-t 5"); holds || !strings.Contains(said, "Assert failed") {
				t.Error(said)
			}
		})
	}
}
