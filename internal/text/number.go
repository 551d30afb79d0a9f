package text

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// pattern compiles when first needed, which spares most runs the time.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	oneGroup    = pattern(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	commaGroups = pattern(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	dotGroups   = pattern(`^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	spaceGroups = pattern(`^[+-]?[1-9]\d{0,2}([\p{Zs}'’]\d{3})+([.,]\d*)?$`)
	groupSpace  = pattern(`[\p{Zs}'’]`)
)

// Int returns a cell as a whole number, which may be written like 1e6 or 1000000.0.
func (r Row) Int(column string) (int64, error) {
	if value, err := strconv.ParseInt(r.Text(column), 10, 64); err == nil {
		return value, nil
	}
	return r.Scaled(column, 1)
}

// Scaled returns a cell's decimal number times scale, which must come out whole.
func (r Row) Scaled(column string, scale int64) (int64, error) {
	cell := r.Text(column)
	if cell == "" {
		return 0, fmt.Errorf("%s is empty", column)
	}
	// Commas between cells imply a decimal point, so there alone "1.000" is clear.
	decimalPoint := r.table.separator == ',' && !strings.Contains(cell, ",")
	number := cell
	switch {
	case len(cell) < len("1,000"):
	case oneGroup().MatchString(cell) && decimalPoint:
	case oneGroup().MatchString(cell):
		return 0, fmt.Errorf("%s %q may hold a decimal mark or a thousands separator; write it without the separator", column, cell)
	case commaGroups().MatchString(cell):
		number = strings.ReplaceAll(cell, ",", "")
	case dotGroups().MatchString(cell):
		number = strings.ReplaceAll(cell, ".", "")
	case spaceGroups().MatchString(cell):
		number = groupSpace().ReplaceAllString(cell, "")
	}
	value, err := unit.Scaled(strings.Replace(number, ",", ".", 1), scale)
	if errors.Is(err, unit.ErrFraction) && scale != 1 {
		return 0, fmt.Errorf("%s %q has too many decimals", column, cell)
	} else if err != nil {
		return 0, fmt.Errorf("%s %q %w", column, cell, err)
	}
	return value, nil
}
