package pairwise_test

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/pairwise"
)

func ExampleGenerate() {
	// Six orders of three slots, and three lengths for each: 162 gate lists.
	array, _ := pairwise.Generate(context.Background(), []int{6, 3, 3, 3}, pairwise.Options{})
	fmt.Println(len(array.Rows), "rows, orthogonal:", array.Orthogonal)
	// Output: 18 rows, orthogonal: true
}

func ExampleModel() {
	model, _ := pairwise.ParseModel("link.pict", []byte(`
		Speed:  100, 1000
		Medium: copper, T1
		IF [Medium] = "T1" THEN [Speed] < 1000;`), pairwise.Syntax{})
	array, _ := model.Generate(context.Background(), pairwise.Options{})
	fmt.Println(model.Spell(array.Rows))

	coverage, _ := model.Verify(context.Background(), array.Rows[1:], 2)
	fmt.Println(coverage.Covered, "of", coverage.Possible, "without the first row")
	// Output:
	// [[100 copper] [100 T1] [1000 copper]]
	// 2 of 3 without the first row
}
