package bench_test

import (
	"testing"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/solver"
)

func TestAGeneratedPlantHasASchedule(t *testing.T) {
	if g, err := bench.Grow(t.Context(), 20, 1); err != nil || g.Status != solver.Scheduled || g.Flows != 1000 || g.PeakHeap == 0 {
		t.Errorf("%+v, %v", g, err)
	}
}
