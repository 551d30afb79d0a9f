package pairwise_test

import (
	"context"
	"fmt"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/pairwise"
)

// inspect counts combinations with plain maps.
func inspect(rows []pairwise.Row, levels []int, strength int) (covering, orthogonal bool) {
	orthogonal = true
	for _, factors := range combin.Combinations(len(levels), strength) {
		counts, wanted := map[string]int{}, 1
		for _, f := range factors {
			wanted *= levels[f]
		}
		for _, row := range rows {
			key := ""
			for _, f := range factors {
				if row[f] < 0 || row[f] >= levels[f] {
					return false, false
				}
				key += fmt.Sprint(row[f], ",")
			}
			counts[key]++
		}
		if len(counts) != wanted {
			return false, false
		}
		for _, n := range counts {
			orthogonal = orthogonal && n*wanted == len(rows)
		}
	}
	return true, orthogonal
}

func TestOrthogonalArraysWhereTheyExist(t *testing.T) {
	for _, c := range []struct {
		levels         []int
		strength, rows int
	}{
		{[]int{6, 3, 3, 3}, 2, 18}, {[]int{3, 3, 6, 3}, 3, 54}, {[]int{3, 3, 3, 3}, 2, 9}, {[]int{4, 4, 4, 4, 4}, 2, 16},
		{[]int{6, 6, 6}, 2, 36}, {[]int{8, 8, 8, 8, 8, 8, 8, 8, 8}, 2, 64}, {[]int{9, 9, 9, 9, 9}, 2, 81}, {[]int{12, 12, 12, 12}, 2, 144},
		{[]int{5, 5, 5, 5, 5, 5}, 3, 125}, {[]int{4, 2, 2}, 2, 8}, {[]int{5}, 1, 5},
	} {
		array := testnet.Must(pairwise.Generate(t.Context(), c.levels, pairwise.Options{Strength: c.strength}))
		if _, orthogonal := inspect(array.Rows, c.levels, c.strength); !orthogonal || !array.Orthogonal || len(array.Rows) != c.rows || array.LowerBound != c.rows {
			t.Errorf("%v: %d rows, orthogonal %v, said to be %v", c, len(array.Rows), orthogonal, array.Orthogonal)
		}
	}
}

func TestEveryArrayCovers(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	testnet.Check(t, func(t *rapid.T) {
		levels := rapid.SliceOfN(rapid.IntRange(1, 5), 1, 7).Draw(t, "levels")
		options := pairwise.Options{Strength: rapid.IntRange(1, min(3, len(levels))).Draw(t, "strength")}
		ctx := context.Background()
		if options.Strength == 3 {
			ctx = ended // even then it must cover
		}
		array := testnet.Must(pairwise.Generate(ctx, levels, options))
		if covering, orthogonal := inspect(array.Rows, levels, options.Strength); !covering || orthogonal != array.Orthogonal || len(array.Rows) < array.LowerBound {
			t.Fatalf("covering %v, orthogonal %v: %+v", covering, orthogonal, array)
		}
	})
}

// Kleitman and Spencer proved six rows to be the least for ten binary factors.
func TestSearchFindsTheSmallestBinaryArray(t *testing.T) {
	levels := []int{2, 2, 2, 2, 2, 2, 2, 2, 2, 2}
	array := testnet.Must(pairwise.Generate(t.Context(), levels, pairwise.Options{}))
	if covering, _ := inspect(array.Rows, levels, 2); !covering || len(array.Rows) != 6 {
		t.Errorf("%d rows, covering %v", len(array.Rows), covering)
	}
}

func TestRefusals(t *testing.T) {
	_, err := pairwise.Generate(t.Context(), []int{3, 0}, pairwise.Options{})
	testnet.WantError(t, err, "at least one value")
	_, err = pairwise.Generate(t.Context(), []int{1 << 40, 1 << 40}, pairwise.Options{})
	testnet.WantError(t, err, "over the limit")
	for content, want := range map[string]string{
		"A: 1, 2\nIF [A] = 1 THEN [B] = \"x:y\";": "m:2: expected", "A: 1\n\na: 2": `m:3: the factor "a" is given twice`,
		"A: 1,,2": "m:1: the factor", "A: 1; 2": "m:1: put commas", "A: x (10), y": "m:1: value", "# nothing": "m: the model has no factors",
	} {
		_, err := pairwise.LoadModel(testnet.File(t, "m", content))
		testnet.WantError(t, err, want)
	}
}

func TestLoadModel(t *testing.T) {
	got := testnet.Must(pairwise.LoadModel(testnet.File(t, "m", "# slots\r\nOrder : 123, 132\r\n\r\nStart: 0:00, half past\r\n")))
	if want := (pairwise.Model{{Name: "Order", Values: []string{"123", "132"}}, {Name: "Start", Values: []string{"0:00", "half past"}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func ExampleGenerate() {
	// Six orders of three slots, and three lengths for each: 162 gate lists.
	array, _ := pairwise.Generate(context.Background(), []int{6, 3, 3, 3}, pairwise.Options{})
	fmt.Println(len(array.Rows), "rows, orthogonal:", array.Orthogonal)
	// Output: 18 rows, orthogonal: true
}
