package campaign

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/pairwise"
	"github.com/tsnforge/tsnforge/sim"
)

// Design is a way to choose among all the orders and lengths of some entries, as in section 5.3 of the STADA paper.
type Design string

// The designs.
const (
	// Pairwise has each order with each length of each entry, and all pairs of lengths: 18 rows for three entries.
	Pairwise Design = "pairwise"
	// Exhaustive has every combination: 162 for three entries.
	Exhaustive Design = "exhaustive"
	// Random draws from those, none twice.
	Random Design = "random"
)

// Designs returns every design.
func Designs() []Design { return []Design{Pairwise, Exhaustive, Random} }

// DesignOptions choose the variants of a gate list.
type DesignOptions struct {
	Design Design
	// Cases is how many [Random] draws. Zero means as many as [Pairwise] has.
	Cases int
	Seed  int64
}

// maxVariants bounds a design, of which each case is meant for a testbed.
const maxVariants = 100_000

func (o DesignOptions) validate() error {
	if !slices.Contains(Designs(), o.Design) {
		return fmt.Errorf("unknown design %q", o.Design)
	} else if o.Cases < 0 || o.Cases > maxVariants {
		return fmt.Errorf("a design has at most %d cases, not %d", maxVariants, o.Cases)
	}
	return nil
}

func tooManyVariants() error {
	return fmt.Errorf("the design has more than the limit of %d variants", maxVariants)
}

// An arrangement says which entry goes in each place, and by entry how long each is.
type arrangement struct {
	order   []int
	lengths []sim.Length
}

// factors describes the arrangements of some entries. Up to five have their order as one factor. The orders of more
// would each need three rows, so there each place is a factor, which picks among the entries that are left.
type factors struct {
	entries int
	orders  [][]int
	levels  []int
}

func factorsOf(entries int) factors {
	const mostInOneFactor = 5
	f := factors{entries: entries}
	if entries <= mostInOneFactor {
		f.orders = combin.Permutations(entries, entries)
		slices.SortFunc(f.orders, slices.Compare)
		f.levels = []int{len(f.orders)}
	}
	for left := entries; left > 1 && f.orders == nil; left-- {
		f.levels = append(f.levels, left)
	}
	f.levels = append(f.levels, slices.Repeat([]int{len(sim.Lengths())}, entries)...)
	return f
}

func (f factors) arrange(row []int) (a arrangement) {
	places := len(row) - f.entries
	for _, value := range row[places:] {
		a.lengths = append(a.lengths, sim.Lengths()[value])
	}
	if f.orders != nil {
		return arrangement{slices.Clone(f.orders[row[0]]), a.lengths}
	}
	for entry := range f.entries {
		a.order = append(a.order, entry)
	}
	for place, pick := range row[:places] {
		entry := a.order[place+pick]
		a.order = slices.Insert(slices.Delete(a.order, place+pick, place+pick+1), place, entry)
	}
	return a
}

// combinations returns their number, or maxVariants + 1 if there are more.
func (f factors) combinations() int {
	product := 1
	for _, level := range f.levels {
		product = min(product*level, maxVariants+1)
	}
	return product
}

func (f factors) arrangements(ctx context.Context, options DesignOptions) (chosen []arrangement, err error) {
	var rows []pairwise.Row
	if options.Design == Pairwise || options.Design == Random && options.Cases == 0 {
		array, err := pairwise.Generate(ctx, f.levels, pairwise.Options{})
		rows = array.Rows
		if err != nil || ctx.Err() != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
	}
	switch {
	case options.Design == Random:
		rows = f.draw(min(cmp.Or(options.Cases, len(rows)), f.combinations()), options.Seed)
	case options.Design == Exhaustive && f.combinations() > maxVariants:
		return nil, tooManyVariants()
	case options.Design == Exhaustive:
		for _, row := range combin.Cartesian(f.levels) {
			rows = append(rows, row)
		}
	}
	for _, row := range rows {
		chosen = append(chosen, f.arrange(row))
	}
	return chosen, nil
}

func (f factors) draw(count int, seed int64) (rows []pairwise.Row) {
	rng, drawn := seeded.Stream(seed, "design", 0), map[string]bool{}
	for len(rows) < count {
		row := make(pairwise.Row, len(f.levels))
		for i, level := range f.levels {
			row[i] = rng.IntN(level)
		}
		if key := fmt.Sprint(row); !drawn[key] {
			rows, drawn[key] = append(rows, row), true
		}
	}
	return rows
}
