package hw

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Resources is what a design takes of a Xilinx 7-series FPGA.
type Resources struct {
	// LUTs counts those used as memory too, as Vivado's reports do.
	LUTs, FlipFlops int
	// BlockRAMs is in tiles of 36 Kb, of which half can be used.
	BlockRAMs float64
}

// Synthesize runs yosys's synth_xilinx on rtl/tsn_reference.v with its defaults, with or without the plug-in.
func Synthesize(ctx context.Context, width Width, plugIn bool) (Resources, error) {
	if err := width.check(); err != nil {
		return Resources{}, err
	}
	return synthesize(ctx, fmt.Sprintf("tsn_reference -chparam DATA_WIDTH %d -chparam PLUGIN %d", width, bit(plugIn)))
}

// synthesize takes a module with its parameters, as yosys's hierarchy -top does.
func synthesize(ctx context.Context, top string) (Resources, error) {
	shop, err := newWorkshop()
	if err != nil {
		return Resources{}, err
	}
	defer shop.remove()
	script := "read_verilog -defer rtl/*.v; hierarchy -top " + top + "; synth_xilinx -flatten -noiopad -noclkbuf; tee -q -o cells.json stat -json"
	// Its warnings would crowd an error out of the message.
	if _, err := shop.run(ctx, "yosys", "-qq", "-p", script); err != nil {
		return Resources{}, err
	}
	statistics, err := os.ReadFile(filepath.Join(string(shop), "cells.json"))
	if err != nil {
		return Resources{}, err
	}
	return countCells(statistics)
}

// countCells refuses a cell that it does not know, which would otherwise look free.
func countCells(statistics []byte) (r Resources, err error) {
	var report struct {
		Modules map[string]struct {
			Cells map[string]int `json:"num_cells_by_type"`
		}
	}
	if err := json.Unmarshal(statistics, &report); err != nil {
		return r, fmt.Errorf("the statistics of yosys: %w", err)
	}
	lutsOf := map[string]int{
		"INV": 1, "SRL16E": 1, "SRLC32E": 1, "RAM32M": 4, "RAM64M": 4, "RAM32X1S": 1, "RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4,
		"RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4, "CARRY4": 0, "MUXF7": 0, "MUXF8": 0, "$scopeinfo": 0,
	}
	tilesOf := map[string]float64{"RAMB18E1": 0.5, "RAMB36E1": 1}
	for _, module := range report.Modules { // one, since it is flattened
		for cell, count := range module.Cells {
			switch luts, known := lutsOf[cell]; {
			case known:
				r.LUTs += luts * count
			case strings.HasPrefix(cell, "LUT"):
				r.LUTs += count
			case strings.HasPrefix(cell, "FD"):
				r.FlipFlops += count
			case tilesOf[cell] > 0:
				r.BlockRAMs += tilesOf[cell] * float64(count)
			default:
				return Resources{}, fmt.Errorf("yosys has used cells of the type %s, whose size is not known here", cell)
			}
		}
	}
	return r, nil
}
