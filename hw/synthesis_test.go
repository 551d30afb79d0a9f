package hw

import (
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

// 4,096 words of 9 bits are one tile, and each of the four pointers has 13 bits.
func TestAFIFOTakesWhatItShould(t *testing.T) {
	t.Parallel()
	testnet.Tool(t, "yosys")
	used, err := synthesize(t.Context(), "tsn_fifo -chparam WIDTH 9 -chparam DEPTH 4096")
	if err != nil || used.BlockRAMs != 1 || used.FlipFlops != 4*13 || used.LUTs == 0 {
		t.Error(used, err)
	}
}

func TestEveryCellIsCounted(t *testing.T) {
	count := func(cells string) (Resources, error) {
		return countCells([]byte(`{"modules": {"\\top": {"num_cells_by_type": {` + cells + `}}}}`))
	}
	used, err := count(`"LUT2": 1, "LUT6": 2, "INV": 4, "RAM32M": 2, "CARRY4": 9, "FDRE": 5, "FDSE": 1, "RAMB18E1": 3, "RAMB36E1": 1`)
	if want := (Resources{LUTs: 15, FlipFlops: 6, BlockRAMs: 2.5}); used != want || err != nil {
		t.Error(used, err)
	}
	_, err = count(`"LDCE": 1`)
	testnet.WantError(t, err, "LDCE")
}
