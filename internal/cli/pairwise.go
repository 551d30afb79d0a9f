package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/pairwise"
)

// The values of a row are numbers under --levels, and names from a model file.
type pairwiseResult[Value int | string] struct {
	done
	Factors    []string  `json:"factors"`
	LowerBound int       `json:"lower_bound"`
	Orthogonal bool      `json:"orthogonal"`
	Rows       [][]Value `json:"rows"`
}

func newPairwiseResult[Value int | string](array pairwise.Array, name func(factor int) string, value func(factor, level int) Value) result {
	r := pairwiseResult[Value]{LowerBound: array.LowerBound, Orthogonal: array.Orthogonal}
	for factor := range array.Rows[0] {
		r.Factors = append(r.Factors, name(factor))
	}
	for _, row := range array.Rows {
		values := make([]Value, len(row))
		for factor, level := range row {
			values[factor] = value(factor, level)
		}
		r.Rows = append(r.Rows, values)
	}
	return r
}

func (r pairwiseResult[Value]) writeText(w io.Writer) {
	writeTSV(w, r.Factors)
	for _, row := range r.Rows {
		writeTSV(w, row)
	}
}

func writeTSV[Value int | string](w io.Writer, row []Value) {
	line := make([]string, len(row))
	for i, value := range row {
		line[i] = strings.ReplaceAll(fmt.Sprint(value), "\t", " ")
		if _, err := strconv.ParseFloat(line[i], 64); err != nil { // -1 is a number and no formula
			line[i] = text.Guard(line[i])
		}
	}
	fmt.Fprintln(w, strings.Join(line, "\t"))
}

func (a *app) pairwiseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pairwise MODEL|--levels 6,3,3,3",
		Short: "Build a short table of tests that covers all pairs of values",
		Long: `Build a short table of tests that covers all pairs of values, and print it with tabs between the columns.

A model file has one line "Name: value, value, …" for each factor.`,
		Example: "  tsnforge pairwise --levels 6,3,3,3\n  tsnforge pairwise model.txt --strength 3",
	}
	levels := cmd.Flags().IntSlice("levels", nil, "the number of values of each factor")
	strength := cmd.Flags().Int("strength", 2, "how many factors to combine")
	timeLimit := durationFlag(10*time.Second, 1)
	cmd.Flags().Var(&timeLimit, "time-limit", "how long to try for a shorter table")
	return a.action(cmd, 0, 1, func(ctx context.Context, args []string) (result, error) {
		if (len(args) == 0) == (len(*levels) == 0) {
			return nil, errors.New("give either a model file or --levels")
		}
		if *strength < 1 {
			return nil, errors.New("--strength must be at least 1")
		}
		var model pairwise.Model
		source := "--levels"
		if len(args) == 1 {
			var err error
			if model, err = pairwise.LoadModel(args[0]); err != nil {
				return nil, err
			}
			source, *levels = args[0], model.Levels()
		}
		ctx, cancel := context.WithTimeout(ctx, timeLimit.value)
		defer cancel()
		array, err := pairwise.Generate(ctx, *levels, pairwise.Options{Strength: *strength, Seed: a.seed})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", source, err)
		}
		if !a.json {
			fmt.Fprintf(a.stderr, "%s; no table has fewer than %d\n", count(len(array.Rows), "row"), array.LowerBound)
		}
		if model == nil {
			return newPairwiseResult(array, func(f int) string { return fmt.Sprint("F", f+1) }, func(_, level int) int { return level }), nil
		}
		return newPairwiseResult(array, func(f int) string { return model[f].Name }, func(f, level int) string { return model[f].Values[level] }), nil
	})
}
