package bench

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/pairwise"
)

// factors is so many of them, with so many values each.
type factors struct{ values, count int }

type arrayModel struct {
	strength int
	factors  []factors
}

type arrayRecord struct {
	Model      string  `json:"model"`
	Strength   int     `json:"strength"`
	Rows       int     `json:"rows"`
	LowerBound int     `json:"lower_bound"`
	Complete   bool    `json:"complete"`
	Took       float64 `json:"ms"`
}

func standardModels() []arrayModel {
	of := func(strength int, all ...factors) arrayModel { return arrayModel{strength, all} }
	return []arrayModel{
		of(2, factors{6, 1}, factors{3, 3}), of(2, factors{3, 4}), of(2, factors{3, 13}),
		of(2, factors{4, 15}, factors{3, 17}, factors{2, 29}), of(2, factors{4, 1}, factors{3, 39}, factors{2, 35}),
		of(2, factors{2, 100}), of(2, factors{10, 20}), of(2, factors{5, 6}), of(2, factors{7, 8}), of(2, factors{4, 5}),
		of(2, factors{24, 1}, factors{3, 4}), of(2, factors{120, 1}, factors{3, 5}), of(2, factors{2, 10}),
		of(3, factors{3, 6}), of(3, factors{4, 6}), of(3, factors{5, 6}), of(3, factors{2, 12}), of(3, factors{6, 1}, factors{3, 3}),
	}
}

func (m arrayModel) cover(ctx context.Context, seed int64) (arrayRecord, error) {
	var levels []int
	var terms []string
	for _, f := range m.factors {
		levels, terms = append(levels, slices.Repeat([]int{f.values}, f.count)...), append(terms, fmt.Sprintf("%d^%d", f.values, f.count))
	}
	model, err := pairwise.NewModel(levels)
	if err != nil {
		return arrayRecord{}, err
	}
	began := time.Now()
	array, err := model.Generate(ctx, pairwise.Options{Strength: m.strength, Seed: seed})
	if err != nil {
		return arrayRecord{}, err
	}
	took := time.Since(began)
	coverage, err := model.Verify(ctx, array.Rows, m.strength)
	return arrayRecord{strings.Join(terms, " "), m.strength, len(array.Rows), array.LowerBound, coverage.Complete(), unit.Milliseconds(took)}, err
}

func runArrays(ctx context.Context, s Settings) (*Report, error) {
	models := standardModels()
	rows, err := parallel.Map(ctx, len(models), s.Workers, s.stage("arrays", len(models)), func(i int) (arrayRecord, error) { return models[i].cover(ctx, s.Seed) })
	if err != nil {
		return nil, err
	}
	r := &Report{Data: struct {
		Rows []arrayRecord `json:"rows"`
	}{rows}}
	r.explain("pairwise covers %d standard models at its default effort, and each table is verified. 4^5 is five factors of four values. "+
		"These models were used while the generator was written.", len(models))
	tabulate(r, "The arrays", []string{"model", "strength", "rows", "lower bound", "ms"}, rows, func(row arrayRecord) []any {
		of := fmt.Sprintf("%s at strength %d", row.Model, row.Strength)
		r.require(row.Complete, "the table for %s lacks a combination", of)
		r.measure("rows", of, exact(row.Rows))
		r.measure("lower bound", of, exact(row.LowerBound))
		return []any{row.Model, row.Strength, row.Rows, row.LowerBound, fixed(row.Took, 1)}
	})
	return r, nil
}
