package knowledge

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// The columns of a table of rates. It has one of the last two, and any of the others.
const (
	kindColumn     = "kind"
	nodeColumn     = "node"
	towardsColumn  = "towards"
	relativeColumn = "rate"
	yearlyColumn   = "per_year"
)

// A rateRow is a rate as a table states it, before it is divided by the usual one.
type rateRow struct {
	Rate
	line int
}

func (r rateRow) isUsual() bool { return r.Kind == "" && r.Node == "" }

// ReadRates reads a CSV table of rates for a network, and returns each relative to the usual rate.
func ReadRates(index *topo.Index, file text.File) (rates []Rate, warnings []string, err error) {
	table, column, err := openRates(file)
	if err != nil {
		return nil, nil, err
	}
	if err := checkColumns(file, table); err != nil {
		return nil, nil, err
	}
	rows, err := readRows(index, table, column)
	if err != nil {
		return nil, nil, err
	}
	usual, err := usualRate(file, rows, column)
	if err != nil {
		return nil, nil, err
	}

	warnings = store.WarnOfColumns(file, table)
	for _, row := range slices.DeleteFunc(rows, rateRow.isUsual) {
		stated := row.Times / usual
		row.Times = bounded(stated)
		if row.Times != stated {
			warning := file.Errorf(row.line, "%g times the usual rate is taken as %g, since none may be more than %d "+
				"times above or below it", stated, row.Times, maxWeight)
			warnings = append(warnings, warning.Error())
		}
		rates = append(rates, row.Rate)
	}
	return rates, warnings, nil
}

// openRates returns the table of a file, and the column that has its numbers.
func openRates(file text.File) (table *text.Table, column string, err error) {
	column = relativeColumn
	if text.HasAllColumns(file, yearlyColumn) {
		column = yearlyColumn
	}
	table, err = text.OpenTable(file, column)
	if err != nil {
		return nil, "", fmt.Errorf("%w; rates are CSV with the columns kind, node, towards, and rate or per_year", err)
	}
	if column == yearlyColumn && table.Has(relativeColumn) {
		return nil, "", file.Errorf(table.HeaderLine(), "give either rate or per_year, not both")
	}
	return table, column, nil
}

// checkColumns refuses an unknown column that may have been meant to narrow the rows, since they would then hold for
// more faults than was meant.
func checkColumns(file text.File, table *text.Table) error {
	otherWords := map[string]string{
		"family": kindColumn, "fault": kindColumn,
		"device": nodeColumn, "switch": nodeColumn, "from": nodeColumn,
		"port": towardsColumn, "cable": towardsColumn, "link": towardsColumn, "to": towardsColumn,
	}
	for _, heading := range table.Headings() {
		for _, column := range []string{kindColumn, nodeColumn, towardsColumn} {
			isMeant := otherWords[strings.ToLower(heading)] == column || text.IsSlipOf(heading, column)
			if isMeant && !table.Has(column) {
				return file.Errorf(table.HeaderLine(), "unknown column %q; did you mean %q?", heading, column)
			}
		}
	}
	return nil
}

func readRows(index *topo.Index, table *text.Table, column string) ([]rateRow, error) {
	var rows []rateRow
	lineOf := map[Rate]int{} // by the rate without its number
	err := table.Each(func(row text.Row) error {
		rate := Rate{
			Kind:    strings.ToLower(nameIn(row, kindColumn)),
			Node:    nameIn(row, nodeColumn),
			Towards: nameIn(row, towardsColumn),
		}
		if earlier, isRepeated := lineOf[rate]; isRepeated {
			return fmt.Errorf("line %d has a rate for the same kind, node and towards", earlier)
		}
		lineOf[rate] = row.Line

		var err error
		rate.Times, err = numberIn(row, column)
		if err != nil {
			return fmt.Errorf("%s: %w", column, err)
		}
		rows = append(rows, rateRow{Rate: rate, line: row.Line})
		return rate.Check(index)
	})
	return rows, err
}

// nameIn returns the name in a cell. It is empty for a star, which stands for all.
func nameIn(row text.Row, column string) string {
	name := text.Unguard(row.Text(column))
	if name == "*" {
		return ""
	}
	return name
}

func numberIn(row text.Row, column string) (float64, error) {
	cell := row.Text(column)
	if cell == "" {
		return 0, errors.New("the number is missing")
	}
	plain, err := row.Plain(cell)
	if err != nil {
		return 0, err
	}
	number, err := strconv.ParseFloat(plain, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number", cell)
	}
	return number, nil
}

// usualRate returns the rate of the row that names neither a kind nor a node. Relative rates need no such row.
func usualRate(file text.File, rows []rateRow, column string) (float64, error) {
	at := slices.IndexFunc(rows, rateRow.isUsual)
	switch {
	case at < 0 && column == yearlyColumn && len(rows) > 0:
		return 0, file.Errorf(0, "failures a year need a row with * for kind and node, "+
			"which gives them for all that is not listed")
	case at < 0:
		return 1, nil
	case rows[at].Times == 0:
		return 0, file.Errorf(rows[at].line, "the rate of all that is not listed must be above 0")
	}
	return rows[at].Times, nil
}
