package diagnose

import (
	"context"

	"github.com/tsnforge/tsnforge/diagnose/internal/posterior"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

// IndexOptions steer [IndexPrior]. The index does not depend on them.
type IndexOptions struct {
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called for each hundredth of the work.
	Progress func()
}

// IndexPrior returns a prior with an index from the first alarms to the places whose faults raise them. With it,
// [Replay] finds a fault of a large plan even if errors have spread far by the first alarm. The index is made of faults
// like those of training, and the effort for it grows with the prior's cases. A small plan needs none, and a huge
// one gets none; their priors are returned as they are.
//
// Call it after the last [prior.Prior.Extend], which drops the index when it adds a case.
func IndexPrior(ctx context.Context, learned *prior.Prior, options IndexOptions) (*prior.Prior, error) {
	defer parallel.CollectLess()()
	if options.Progress == nil {
		options.Progress = func() {}
	}
	table := learned.Timetable()
	catalogue := posterior.NewCatalogue(table, sim.NewModel(table), learned, table.Tolerance(), nil)
	index, err := catalogue.BuildIndex(ctx, options.Workers, options.Progress)
	if err != nil {
		return nil, err
	}
	if index.Places() == 0 {
		return learned, nil
	}
	return learned.WithIndex(index), nil
}
