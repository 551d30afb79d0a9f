package pairwise_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/pairwise"
)

func parse(source string) *pairwise.Model {
	return testnet.Must(pairwise.ParseModel("m", []byte(source), pairwise.Syntax{}))
}

// spelled generates a table, and joins the cells of each row by slashes.
func spelled(model *pairwise.Model) (rows []string) {
	for _, row := range model.Spell(testnet.Must(model.Generate(context.Background(), pairwise.Options{})).Rows) {
		rows = append(rows, strings.Join(row, "/"))
	}
	return rows
}

// With two factors a table has each allowed row once.
func TestTheMeaningOfModels(t *testing.T) {
	const fs, n = "FS: FAT, fat32, NTFS\n", "A: 1, 2, 10\nB: 1, 2\n"
	for source, want := range map[string]string{
		fs + `[fs] = "Fat";`:                          "FAT",
		fs + `[FS] like "f?t*";`:                      "FAT fat32",
		fs + `[FS] LIKE "*t*s";`:                      "NTFS",
		fs + `[FS] NOT LIKE "*32";`:                   "FAT NTFS",
		fs + `[FS] NOT IN {"FAT", "ntfs"};`:           "fat32",
		fs + `[FS] > "fat";`:                          "fat32 NTFS",
		n + "[A] > 2;":                                "10/1 10/2",
		"A: 1, 2, 10, x\n[A] > \"10\";":               "2 x",
		"A: 0x8100, 1e3, -1.50\n[A] IN {33024,-1.5};": "0x8100 -1.50",
		n + "[A]<[B];":                                "1/2",
		n + "[A]=1 OR [A]=2 AND [B]=2;":               "1/1 1/2 2/2",
		n + "NOT [A]=1 AND [B]=1;":                    "2/1 10/1",
		n + "NOT([A]=1OR[B]=1);":                      "2/2 10/2",

		n + "if\n[A] = 1 # why\n# more\nthen [B] = 2\nelse [B] = 1\n; [A] < 10;": "1/2 2/1",
		`A: a"b, c\d, e]` + "\n" + `[A] IN {"a\"b", "c\\d"};`:                    `a"b c\d`,
		"A: ~-1, 0\nB: ~-1, 0":                           "0/0 ~-1/0 0/~-1",
		"A: ~-1, 0\nB: 1, 2\nIF [A] = -1 THEN [B] = 2;":  "0/1 0/2 ~-1/2",
		"A: ~x, y\nB: 1, 2\nIF IsNegative() THEN [B]=1;": "y/1 y/2 ~x/1",
		"A: ~x, y\nB: 1, 2\nIsPositive(a) OR [B] = 1;":   "y/1 y/2 ~x/1",
		"A: a | b (5), c\nB: 1, 2\n[A] <> \"c\";":        "a/1 b/2",
		"A: 1, f(x)\nB: <a>, 3\n[A] = \"1\";":            "1/1 1/f(x) 1/3",
		"A,x,y\n,,\nIF speed: 0:00\n(old) mode: C#":      "x/0:00/C# y/0:00/C#",
		"A: 1, 1, , 2": "1  2",
		"A: 1, 2\n$R: y, n\nIF [A]=1 THEN [$R]=\"y\";": "1/y 2/?",
	} {
		if got := strings.Join(spelled(parse(source)), " "); got != want {
			t.Errorf("%s\ngives %q, not %q", source, got, want)
		}
	}
}

func TestAnotherSyntax(t *testing.T) {
	syntax := pairwise.Syntax{ValueSeparator: ";", AliasSeparator: "+", NegativePrefix: "!", CaseSensitive: true}
	model := testnet.Must(pairwise.ParseModel("m", []byte("A: x,y+z; X,Y; !~\na: 1; 2\n[A] <> \"X,Y\";"), syntax))
	if got := fmt.Sprint(spelled(model)); got != "[x,y/1 z/2 !~/1 !~/2]" {
		t.Error(got)
	}
}

func TestBadModels(t *testing.T) {
	const ab = "A: 1, 2\nB: x, y\n"
	for source, want := range map[string]string{
		"# nothing":                           "m: the model has no factors",
		"A: 1\n\na: 2":                        `m:3: the factor "a" is given twice`,
		"A":                                   "m:1: expected",
		"A: ~1":                               "m:1: the factor \"A\" has only negative values",
		"Size: 1\nIF\n[Sise] = 1 THEN":        `m:3: unknown factor "Sise"; did you mean "Size"?`,
		ab + "[A] = 1\n[A] = 2;":              `m:3: expected ";" before "[A] = 2;"`,
		ab + "IF [A] = 1 [B] = \"x\";":        `m:3: expected "THEN"`,
		ab + "([A] = 1":                       `m:3: expected ")", but the file ends`,
		ab + "[A] != 1;":                      "m:3: expected =, <>",
		ab + "[A] = \"1\";":                   "write a number without quotes",
		ab + "[B] = 1;":                       `write "1" in quotes`,
		ab + "[B] = x;":                       "text in double quotes",
		ab + "[B] = \"x;\n":                   `m:3: the line lacks a closing "`,
		ab + "[A] = [B];":                     "cannot be compared",
		ab + "[A] = [a];":                     "compared with itself",
		ab + "[A] LIKE \"1\";":                "LIKE is for text",
		ab + "{A, B} @ 3":                     "m:3: the sub-model has too few factors",
		ab + "{A, B} 2":                       "m:3: expected a sub-model",
		ab + "{A, C}":                         `m:3: unknown factor "C"`,
		ab + strings.Repeat("(", 9999) + "[A": "nested deeper",
	} {
		_, err := pairwise.ParseModel("m", []byte(source), pairwise.Syntax{})
		testnet.WantError(t, err, want)
	}
}

func TestWarnings(t *testing.T) {
	for source, want := range map[string]string{
		"A: copper, fibre\n[A] <> \"coper\";": `m:2: for the factor "A": unknown value "coper"; did you mean "copper"?`,
		"A: 1; 2":                             `m:1: the factor "A" has one value only; put "," between values`,
		"A: 1, 2,":                            `m:1: the factor "A" has an empty value`,
		"A: <B>":                              "m:1: <B> names no earlier factor, and is taken as it stands",
		"A: 1, 2\n  3, 4":                     `m:2: the line has no colon, so "3" is taken for a factor; all values of a factor go on one line`,
		"A: 1, 2 # or 3":                      `m:1: what looks like a comment is part of a value of "A"; a comment takes a line of its own`,
		`A: "a, b", c`:                        `m:1: quotes do not keep a value of "A" together, so it is split at ","; choose another separator of values`,
		`A: 13", 15", "a", C#, #fff`:          "",
		"A, 1, 2\nB, 3, 4":                    "",
		"A: 1, 2\n[A] < 7;":                   "",
	} {
		if got := strings.Join(parse(source).Warnings(), "\n"); got != want {
			t.Errorf("%s: %s", source, got)
		}
	}
}

// Another generator broke the constraint at strength 1, in the rows that only the wide factor needs.
func TestAWideFactorBesideAConstraintAtAnyStrength(t *testing.T) {
	wide := "Wide: 0"
	for value := 1; value < 33; value++ {
		wide += fmt.Sprint(", ", value)
	}
	model := parse(wide + "\nA: 0, 1\nB: 0, 1\nC: 0, 1\nIF [A] = [B] THEN [C] = 1 ELSE [C] = 0;")
	for i, rows := range []int{33, 99, 132, 132} {
		array := testnet.Must(model.Generate(t.Context(), pairwise.Options{Strength: i + 1}))
		if len(array.Rows) != rows || slices.ContainsFunc(array.Rows, func(row pairwise.Row) bool { return (row[1] == row[2]) != (row[3] == 1) }) {
			t.Errorf("strength %d: %d rows: %v", i+1, len(array.Rows), array.Rows)
		}
	}
}

func TestValuesThatNoRowCanHold(t *testing.T) {
	model := parse("A: 1, 2\nB: 1, 2\nC: 1, 2\nIF [A] = 1 THEN [B] = 1;\nIF [B] = 1 THEN [C] > [A];\nIF [C] = 2 THEN [A] = 2;")
	if got := testnet.Must(model.Generate(t.Context(), pairwise.Options{})).Impossible; fmt.Sprint(got) != "[{0 0} {1 0}]" {
		t.Error(got)
	}
}

func TestASubModelHasFewConfigurationsAndEachMeetsAllElse(t *testing.T) {
	rows := spelled(parse("A: 1, 2, 3\nB: <A>\nC: <A>\nD: <A>\nOS: x, y\nApp: p, q\n{A, B, C, D} @ 2"))
	configurations, meetings := map[string]bool{}, map[string]bool{}
	for _, row := range rows {
		configurations[row[:7]], meetings[row[:7]+row[8:9]], meetings[row[:7]+row[10:]] = true, true, true
	}
	if len(configurations) != 9 || len(meetings) != 9*4 || len(rows) != 18 {
		t.Error(rows)
	}
}

func TestAFactorsOwnStrength(t *testing.T) {
	model := parse("A @ 3: 0, 1\nB @ 3: 0, 1\nC @ 3: 0, 1\nD: 0, 1\nE @ 1: 0, 1")
	const triples, pairs, values = 8, 6 * 4, 10
	array := testnet.Must(model.Generate(t.Context(), pairwise.Options{}))
	if coverage := testnet.Must(model.Verify(t.Context(), array.Rows, 2)); len(array.Rows) != 8 || coverage.Covered != triples+pairs+values || !coverage.Complete() {
		t.Error(array, coverage)
	}
}

func TestWeightsSteerTheCellsThatCoverNothing(t *testing.T) {
	rows := spelled(parse("A: 0, 1, 2, 3, 4, 5, 6, 7, 8, 9\nB: <A>\nC: rare, usual (1000)"))
	if rare := strings.Count(fmt.Sprint(rows), "rare"); len(rows) != 100 || rare < 10 || rare > 20 {
		t.Errorf("%d of %d rows have the rare value, which ten need", rare, len(rows))
	}
}

func TestIncludedRowsComeFirstAndCostLittle(t *testing.T) {
	known := pairwise.Row{6, 5, 4, 3, 2, 1, 0, 0}
	array := testnet.Must(pairwise.Generate(t.Context(), times(8, 7), pairwise.Options{Include: []pairwise.Row{known, known}}))
	if !slices.Equal(array.Rows[0], known) || len(array.Rows) != 49 || array.LowerBound != 49 {
		t.Error(array)
	}
}

// The two partial rows are put together, but need not be: 100 and 011 make a whole table.
func TestTheBoundDoesNotCountOnHowPartialRowsAreFilled(t *testing.T) {
	include := []pairwise.Row{{1, 0, 0}, {1, pairwise.Open, pairwise.Open}, {pairwise.Open, 1, 1}}
	if array := testnet.Must(pairwise.Generate(t.Context(), times(3, 2), pairwise.Options{Strength: 1, Include: include})); array.LowerBound != 2 {
		t.Error(array)
	}
}

func FuzzModel(f *testing.F) {
	f.Add(string(testnet.Must(os.ReadFile(testnet.Root("examples", "switch.pict")))))
	f.Add("A @ 1: 1, ~2\nB: x|y (2), \nC: <A>\n$R: 1, 2\n{A, B} @ 1\n{B, C}\nIF IsNegative() OR NOT [B] LIKE \"?*\" THEN [A] < [C] ELSE [$R] NOT IN {1};")
	f.Fuzz(func(t *testing.T, source string) {
		model, err := pairwise.ParseModel("m", []byte(source), pairwise.Syntax{})
		if err != nil {
			testnet.WantError(t, err, "m:")
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if array, err := model.Generate(ctx, pairwise.Options{Effort: hasty}); err == nil {
			if coverage := testnet.Must(model.Verify(t.Context(), array.Rows, 2)); !coverage.Complete() || array.LowerBound > len(array.Rows) {
				t.Error(array, coverage)
			}
		}
	})
}
