package pairwise_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/pairwise"
)

const tabled = "a_b: 1.5, ~-1, 1000\nab: \"q\", =x | y, two words\nC: c, C"

var tables = map[string]string{
	"PICT's":            "a_b\tab\tC\n1.5\t\"q\"\tC\n~-1\ty\t\n",
	"our CSV":           "a_b,ab,C\n1.5,\"\"\"q\"\"\",C\n~-1,'=x,?\n",
	"a spreadsheet's":   "\ufeffOur tests of C;;\r\n\r\nc;AB;A_B;Notes\r\nC;\"\"\"q\"\"\";1,50;fine\r\n;;;\r\n;Y;-1\r\n",
	"quoted TSV":        "\"a_b\"\t\"ab\"\t\"C\"\n\"1.5\"\t\"\"\"q\"\"\"\t\"C\"\n\"-1\"\t\"y\"\t\"\"\n",
	"notes, pasted":     "```csv\na_b,ab,C,Notes\n1.5,\"\"\"q\"\"\",C,\"one,\ntwo\"\n-1,y\n```\n",
	"two joined":        "a_b,ab,C\n1.5,\"\"\"q\"\"\",C\na_b,ab,C\n-1,y\n",
	"without a header":  "1.5 \"q\" C\n-1 y\n",
	"our JSON":          `{"factors": ["a_b", "ab", "C"], "rows": [["1.5", "\"q\"", "C"], ["~-1", "y", "?"]]}`,
	"JSON with objects": `[{"ab": "\"q\"", "a_b": 1.5, "C": "C"}, {"a_b": -1, "ab": "y", "C": null}]`,
	"PICT's JSON": `[[{"key": "a_b", "value": "1.5"}, {"key": "ab", "value": "\"q\""}, {"key": "C", "value": "C"}],
		[{"key": "a_b", "value": "-1"}, {"key": "ab", "value": "y"}]]`,
}

func TestTablesOfAllShapes(t *testing.T) {
	for name, content := range tables {
		table, err := parse(tabled).LoadTable(testnet.File(t, "t", content))
		if err != nil || fmt.Sprint(table.Rows) != "[[0 0 1] [1 1 -1]]" || table.Unknown != nil {
			t.Errorf("%s: %+v, %v", name, table, err)
		}
	}
}

func TestNumberedFactorsTakeAnyHeader(t *testing.T) {
	table := testnet.Must(testnet.Must(pairwise.NewModel([]int{2, 3})).LoadTable(testnet.File(t, "t", "x,y\n1,2\n\n0,3\n")))
	if got := fmt.Sprint(table.Rows, table.Lines, table.Unknown); got != `[[1 2] [0 -1]] [2 4] [{1 has the value "3", which the factor "F2" lacks}]` {
		t.Error(got)
	}
}

func TestMarksInNumbers(t *testing.T) {
	table := testnet.Must(parse("A: 1, 2.5, 1000, 2000").LoadTable(testnet.File(t, "t", "A;Notes\n2,5\n2,000\n2.000\n2 000\n2e3\n1,000")))
	if got := fmt.Sprint(table.Rows, len(table.Unknown)); got != "[[1] [3] [3] [3] [3] [-1]] 1" {
		t.Error(got)
	}
}

func TestBadTables(t *testing.T) {
	for content, want := range map[string]string{
		"x,y,z\n1.5,y,c":      "no header names a factor",
		"hello":               "t:1: no header",
		"ab,AB\ny,y":          `the column "AB" twice`,
		"a_b,ab\n1,5,y":       "t:2: row 1 has more than 2 cells",
		"{\n\"rows\": [[1,]]": "t:2: broken JSON",
		`{"rows": [7]}`:       "row 1: a row must be",
		`{"plan": 1}`:         `no "rows"`,
	} {
		_, err := parse(tabled).LoadTable(testnet.File(t, "t", content))
		testnet.WantError(t, err, want)
	}
}

func FuzzTable(f *testing.F) {
	for _, content := range tables {
		f.Add(content)
	}
	model := parse(tabled)
	f.Fuzz(func(t *testing.T, content string) {
		path := testnet.File(t, "t", content)
		if table, err := model.LoadTable(path); err == nil {
			testnet.Must(model.Verify(t.Context(), table.Rows, 2))
		} else if !strings.HasPrefix(err.Error(), path+":") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
