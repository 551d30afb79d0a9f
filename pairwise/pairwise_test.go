package pairwise_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/combin"
	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/pairwise"
)

// hasty is an effort for tests that are not about the size of an array.
const hasty = 0.002

// inspect counts the combinations of each group in a plain table.
func inspect(rows []pairwise.Row, levels []int, strength int) (covering, orthogonal bool) {
	orthogonal = true
	for _, factors := range combin.Combinations(len(levels), strength) {
		sizes, values := make([]int, strength), make([]int, strength)
		for i, f := range factors {
			sizes[i] = levels[f]
		}
		counts := make([]int, combin.Card(sizes))
		for _, row := range rows {
			for i, f := range factors {
				values[i] = row[f]
			}
			counts[combin.IdxFor(values, sizes)]++ // which panics at a value out of range
		}
		if slices.Min(counts) == 0 {
			return false, false
		}
		orthogonal = orthogonal && slices.Min(counts) == slices.Max(counts)
	}
	return true, orthogonal
}

func times(factors, values int) []int { return slices.Repeat([]int{values}, factors) }

func TestOrthogonalArraysWhereTheyExist(t *testing.T) {
	for _, c := range []struct {
		levels         []int
		strength, rows int
	}{
		{[]int{6, 3, 3, 3}, 2, 18}, {[]int{3, 3, 6, 3}, 3, 54}, {times(4, 3), 2, 9}, {times(5, 4), 2, 16}, {times(3, 6), 2, 36},
		{times(9, 8), 2, 64}, {times(5, 9), 2, 81}, {times(4, 12), 2, 144}, {times(6, 5), 3, 125}, {times(6, 4), 3, 64},
		{times(10, 8), 3, 512}, {times(6, 5), 4, 625}, {[]int{4, 2, 2}, 2, 8}, {[]int{5}, 1, 5},
	} {
		array := testnet.Must(pairwise.Generate(t.Context(), c.levels, pairwise.Options{Strength: c.strength}))
		if _, orthogonal := inspect(array.Rows, c.levels, c.strength); !orthogonal || !array.Orthogonal || len(array.Rows) != c.rows || array.LowerBound != c.rows {
			t.Errorf("%v: %d rows, orthogonal %v, said to be %v", c, len(array.Rows), orthogonal, array.Orthogonal)
		}
	}
}

// The sizes are the least that are known. Where the bound is the same, the search stops at it.
func TestSmallestKnownArrays(t *testing.T) {
	for _, c := range []struct {
		levels                []int
		strength, rows, bound int
	}{
		{times(10, 2), 2, 6, 6}, {times(11, 2), 2, 7, 7}, {times(126, 2), 2, 10, 10}, {times(127, 2), 2, 11, 11},
		{times(11, 2), 3, 12, 12}, {times(4, 6), 2, 37, 37}, {times(5, 3), 2, 11, 10}, {[]int{5, 4, 3, 3, 2, 2}, 2, 20, 20},
		{append(times(4, 3), 24), 2, 72, 72}, {append(times(5, 3), 120), 2, 360, 360}, {append(times(6, 3), 720), 2, 2160, 2160},
	} {
		array := testnet.Must(pairwise.Generate(t.Context(), c.levels, pairwise.Options{Strength: c.strength}))
		if covering, _ := inspect(array.Rows, c.levels, c.strength); !covering || len(array.Rows) != c.rows || array.LowerBound != c.bound {
			t.Errorf("%v: %d rows, at least %d, covering %v", c, len(array.Rows), array.LowerBound, covering)
		}
	}
}

// Campaigns draw their variants from these rows, so other rows would change what a seed means.
func TestTheArraysOfCampaignsStay(t *testing.T) {
	for want, levels := range map[string][]int{
		"0000 0111 0222 1012 1120 1201 2021 2102 2210 3000 3111 3222 4012 4120 4201 5021 5102 5210": {6, 3, 3, 3},
		"000 002 011 020 022 101 110 112 121":                                                       {2, 3, 3},
		"00 01 02":                                                                                  {1, 3},
	} {
		rows := testnet.Must(pairwise.Generate(t.Context(), levels, pairwise.Options{})).Rows
		if got := strings.NewReplacer("] [", " ", " ", "", "[", "", "]", "").Replace(fmt.Sprint(rows)); got != want {
			t.Errorf("%v: %s", levels, got)
		}
	}
}

func TestEveryArrayCoversAndRepeats(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		levels := rapid.SliceOfN(rapid.IntRange(1, 4), 1, 6).Draw(t, "levels")
		options := pairwise.Options{Strength: rapid.IntRange(1, min(4, len(levels))).Draw(t, "strength"), Seed: rapid.Int64().Draw(t, "seed"), Effort: hasty}
		array := testnet.Must(pairwise.Generate(context.Background(), levels, options))
		if covering, orthogonal := inspect(array.Rows, levels, options.Strength); !covering || orthogonal != array.Orthogonal || len(array.Rows) < array.LowerBound {
			t.Fatalf("covering %v, orthogonal %v: %+v", covering, orthogonal, array)
		}
		if again := testnet.Must(pairwise.Generate(context.Background(), levels, options)); !reflect.DeepEqual(array, again) {
			t.Fatalf("%v, and then %v", array, again)
		}
	})
}

func TestADeadlineStillGivesAnArray(t *testing.T) {
	late, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	array := testnet.Must(pairwise.Generate(late, times(12, 3), pairwise.Options{Strength: 3, Effort: 1e6}))
	if covering, _ := inspect(array.Rows, times(12, 3), 3); !covering {
		t.Error(array)
	}
}

// No solver refutes sixteen pigeons in fifteen holes in the time of a test.
func TestCancellingStopsTheSolver(t *testing.T) {
	source := "P0: 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
	for a := 1; a < 16; a++ {
		source += fmt.Sprintf("P%d: <P0>\n", a)
		for b := range a {
			source += fmt.Sprintf("[P%d] <> [P%d];\n", a, b)
		}
	}
	model := parse(source)
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(50*time.Millisecond, cancel)
	if _, err := model.Generate(ctx, pairwise.Options{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		levels  []int
		options pairwise.Options
		want    string
	}{
		{[]int{3, 0}, pairwise.Options{}, "at least one value"},
		{[]int{1 << 30, 1 << 30}, pairwise.Options{}, "over the limit"},
		{times(200, 3), pairwise.Options{Strength: 4}, "combinations to cover, over the limit"},
		{times(5000, 1), pairwise.Options{}, "sets of factors"},
		{[]int{5000, 5000}, pairwise.Options{}, "cells, over the limit"},
		{[]int{2, 2}, pairwise.Options{Strength: -1}, "strength"},
		{[]int{2, 2}, pairwise.Options{Effort: -1}, "effort"},
		{[]int{2, 2}, pairwise.Options{Include: []pairwise.Row{{0}}}, "row 1 has 1 cells"},
		{[]int{2, 2}, pairwise.Options{Include: []pairwise.Row{{0, 2}}}, `"F2" has no value number 2`},
	} {
		_, err := pairwise.Generate(t.Context(), c.levels, c.options)
		testnet.WantError(t, err, c.want)
	}
}

func BenchmarkGenerate(b *testing.B) {
	for _, c := range []struct{ factors, values, strength int }{{13, 3, 2}, {20, 10, 2}, {100, 3, 3}, {30, 2, 4}} {
		b.Run(fmt.Sprintf("%d^%d/%d", c.values, c.factors, c.strength), func(b *testing.B) {
			for b.Loop() {
				array := testnet.Must(pairwise.Generate(b.Context(), times(c.factors, c.values), pairwise.Options{Strength: c.strength, Seed: 1}))
				b.ReportMetric(float64(len(array.Rows)), "rows")
			}
		})
	}
}
