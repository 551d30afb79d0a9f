package cli

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/sim/sdn"
)

func TestTheBenchmarkedSwitchIsTheExample(t *testing.T) {
	options := sdn.Options{MaxStates: 2000, Runs: 3}
	example := testnet.Must(sdn.Load(testnet.Root("examples", "tssdn.toml"))).Check(t.Context(), options)
	benchmarked := testnet.Must(sdn.Parse("paper", fmt.Appendf(nil, paperSwitch, fittedProcessing))).Check(t.Context(), options)
	if !reflect.DeepEqual(example, benchmarked) {
		t.Errorf("the example gives %+v, the benchmark %+v", example, benchmarked)
	}
}
