package pairwise_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/pairwise"
)

// A twin is a random model, as text and as plain functions on all of its rows.
type twin struct {
	source   string
	levels   []int
	negative []bool // whether each factor's last value is
	groups   [][]int
	strength int
	obeys    []func([]int) bool
	lines    []int
}

func drawPredicate(t *rapid.T, levels []int, depth int) (string, func([]int) bool) {
	kind := rapid.IntRange(0, min(2+3*depth, 5)).Draw(t, "kind")
	if kind > 2 {
		a, first := drawPredicate(t, levels, depth-1)
		if kind == 3 {
			return "NOT " + a, func(row []int) bool { return !first(row) }
		}
		b, second := drawPredicate(t, levels, depth-1)
		if kind == 4 {
			return "(" + a + " AND " + b + ")", func(row []int) bool { return first(row) && second(row) }
		}
		return "(" + a + " OR " + b + ")", func(row []int) bool { return first(row) || second(row) }
	}
	pair := rapid.SliceOfNDistinct(rapid.IntRange(0, len(levels)-1), 2, 2, rapid.ID).Draw(t, "factors")
	f, g, v := pair[0], pair[1], rapid.IntRange(0, levels[pair[0]]-1).Draw(t, "value")
	sign := rapid.SampledFrom([]string{"<>", "=", "<", "<=", ">", ">="}).Draw(t, "sign")
	holds := func(a, b int) bool {
		return a < b && strings.Contains(sign, "<") || a > b && strings.Contains(sign, ">") || a == b && strings.Contains(sign, "=")
	}
	switch kind {
	case 0:
		return fmt.Sprintf("[F%d] %s %d", f, sign, v), func(row []int) bool { return holds(row[f], v) }
	case 1:
		return fmt.Sprintf("[F%d] %s [F%d]", f, sign, g), func(row []int) bool { return holds(row[f], row[g]) }
	}
	return fmt.Sprintf("[F%d] IN {0, %d}", f, v), func(row []int) bool { return row[f] == 0 || row[f] == v }
}

func drawTwin(t *rapid.T) twin {
	m := twin{levels: rapid.SliceOfN(rapid.IntRange(2, 3), 2, 6).Draw(t, "levels")}
	m.strength = rapid.IntRange(1, min(4, len(m.levels))).Draw(t, "strength")
	for f, levels := range m.levels {
		m.negative = append(m.negative, rapid.IntRange(0, 7).Draw(t, "negative") == 5)
		m.source += fmt.Sprintf("F%d: %s%s%d\n", f, []string{"0 (3), ", "0, 1, "}[levels-2], map[bool]string{true: "~"}[m.negative[f]], levels-1)
	}
	m.groups = combin.Combinations(len(m.levels), m.strength)
	if len(m.levels) > 4 && m.strength == 2 && rapid.Bool().Draw(t, "sub-models") {
		m.source += "{F0, F1, F2} @ 3\n{F2, F3}\n"
		m.groups = append(m.groups[:0], []int{0, 1, 2}, []int{2, 3})
		for _, pair := range combin.Combinations(len(m.levels), 2) {
			if pair[1] > 2 {
				m.groups = append(m.groups, pair)
			}
		}
	}
	for range rapid.IntRange(0, 5).Draw(t, "constraints") {
		a, condition := drawPredicate(t, m.levels, 2)
		b, then := drawPredicate(t, m.levels, 1)
		otherwise := func([]int) bool { return true }
		if rapid.IntRange(0, 3).Draw(t, "else") == 3 {
			var c string
			c, otherwise = drawPredicate(t, m.levels, 1)
			b += " ELSE " + c
		}
		m.source += "IF " + a + " THEN " + b + ";\n"
		m.lines = append(m.lines, strings.Count(m.source, "\n"))
		m.obeys = append(m.obeys, func(row []int) bool { return condition(row) && then(row) || !condition(row) && otherwise(row) })
	}
	return m
}

func (m twin) negatives(row []int) (count int) {
	for f, value := range row {
		if m.negative[f] && value == m.levels[f]-1 {
			count++
		}
	}
	return count
}

// allowed lists the rows that obey the constraints on some lines.
func (m twin) allowed(lines []int) (rows []pairwise.Row) {
	for _, row := range combin.Cartesian(m.levels) {
		ok := m.negatives(row) < 2
		for i, obeys := range m.obeys {
			ok = ok && (obeys(row) || !slices.Contains(lines, m.lines[i]))
		}
		if ok {
			rows = append(rows, row)
		}
	}
	return rows
}

// A combination has each of its values plus one, and else zeros.
type combination [6]int

// held gives each combination of the rows the fewest negative values of a row that has it.
func (m twin) held(rows []pairwise.Row) map[combination]int {
	held := map[combination]int{}
	for _, row := range rows {
		for _, group := range m.groups {
			var c combination
			for _, f := range group {
				c[f] = row[f] + 1
			}
			if fewest, seen := held[c]; !seen || fewest > 0 {
				held[c] = m.negatives(row)
			}
		}
	}
	return held
}

func completes(partial pairwise.Row) func(pairwise.Row) bool {
	return func(row pairwise.Row) bool {
		return slices.EqualFunc(partial, row, func(a, b int) bool { return a == b || a == pairwise.Open })
	}
}

func (m twin) drawRows(t *rapid.T, leastValue, most int) []pairwise.Row {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (row pairwise.Row) {
		for _, levels := range m.levels {
			row = append(row, rapid.IntRange(leastValue, levels-1).Draw(t, "cell"))
		}
		return row
	}), 0, most).Draw(t, "rows")
}

func (m twin) checkContradiction(t *rapid.T, err error) {
	var contradiction *pairwise.ContradictionError
	if !errors.As(err, &contradiction) || len(m.allowed(contradiction.Lines)) > 0 {
		t.Fatalf("%s: %v", m.source, err)
	}
	for i := range contradiction.Lines {
		if len(m.allowed(slices.Delete(slices.Clone(contradiction.Lines), i, i+1))) == 0 {
			t.Fatalf("%s: not all are needed in: %v", m.source, err)
		}
	}
}

func TestGenerateAgainstAllRows(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		m := drawTwin(t)
		allowed, include := m.allowed(m.lines), m.drawRows(t, pairwise.Open, 6)
		array, err := parse(m.source).Generate(context.Background(), pairwise.Options{Strength: m.strength, Include: include, Effort: hasty})
		if len(allowed) == 0 {
			m.checkContradiction(t, err)
			return
		}
		if err != nil || !maps.Equal(m.held(array.Rows), m.held(allowed)) || array.LowerBound > len(array.Rows) {
			t.Fatalf("%s: %+v, %v", m.source, array, err)
		}
		for _, row := range array.Rows {
			if !slices.ContainsFunc(allowed, completes(row)) {
				t.Fatalf("%s: %v is not allowed", m.source, row)
			}
		}
		for i, row := range include {
			if possible := slices.ContainsFunc(allowed, completes(row)); possible == slices.Contains(array.Skipped, i) || possible != slices.ContainsFunc(array.Rows, completes(row)) {
				t.Fatalf("%s: %v in %+v", m.source, row, array)
			}
		}
	})
}

// coverable searches all tables of so many more rows.
func (m twin) coverable(rows []pairwise.Row, more int, allowed, include []pairwise.Row, wanted map[combination]int) bool {
	at := slices.IndexFunc(include, func(row pairwise.Row) bool { return !slices.ContainsFunc(rows, completes(row)) })
	var helps func(pairwise.Row) bool
	if at >= 0 {
		helps = completes(include[at])
	} else {
		lacking, held := maps.Clone(wanted), m.held(rows)
		maps.DeleteFunc(lacking, func(c combination, negatives int) bool { fewest, ok := held[c]; return ok && fewest == negatives })
		if len(lacking) == 0 {
			return true
		}
		first := slices.MinFunc(slices.Collect(maps.Keys(lacking)), func(a, b combination) int { return slices.Compare(a[:], b[:]) })
		helps = func(row pairwise.Row) bool {
			negatives, ok := m.held([]pairwise.Row{row})[first]
			return ok && negatives == lacking[first]
		}
	}
	return more > 0 && slices.ContainsFunc(allowed, func(row pairwise.Row) bool {
		return helps(row) && m.coverable(append(rows, row), more-1, allowed, include, wanted)
	})
}

func TestNoTableIsShorterThanTheBound(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		m := drawTwin(t)
		allowed := m.allowed(m.lines)
		if len(allowed) == 0 || len(allowed) > 14 {
			return
		}
		include := slices.DeleteFunc(m.drawRows(t, pairwise.Open, 4), func(row pairwise.Row) bool { return !slices.ContainsFunc(allowed, completes(row)) })
		array := testnet.Must(parse(m.source).Generate(context.Background(), pairwise.Options{Strength: m.strength, Include: include, Effort: hasty}))
		if m.coverable(nil, array.LowerBound-1, allowed, include, m.held(allowed)) {
			t.Fatalf("%s: there are fewer than %d rows with %v", m.source, array.LowerBound, include)
		}
	})
}

func TestVerifyAgainstAllRows(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		m := drawTwin(t)
		allowed, rows := m.allowed(m.lines), m.drawRows(t, 0, 30)
		got, err := parse(m.source).Verify(context.Background(), rows, m.strength)
		if len(allowed) == 0 {
			m.checkContradiction(t, err)
			return
		}
		sound := slices.DeleteFunc(slices.Clone(rows), func(row pairwise.Row) bool { return !slices.ContainsFunc(allowed, completes(row)) })
		missing, held := m.held(allowed), m.held(sound)
		possible := len(missing)
		maps.DeleteFunc(missing, func(c combination, negatives int) bool { fewest, ok := held[c]; return ok && fewest == negatives })
		if err != nil || got.Possible != possible || got.Covered != possible-len(missing) || len(got.Missing) != len(missing) || len(got.Broken) != len(rows)-len(sound) {
			t.Fatalf("%s: %+v, %v; want %d of %d missing", m.source, got, err, len(missing), possible)
		}
		for _, choices := range got.Missing {
			var c combination
			for _, choice := range choices {
				c[choice.Factor] = choice.Value + 1
			}
			if _, ok := missing[c]; !ok {
				t.Fatalf("%s: %v is not missing", m.source, choices)
			}
		}
	})
}
