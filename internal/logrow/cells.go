package logrow

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// NoTime stands for a timestamp that a row lacks.
const NoTime time.Duration = math.MinInt64

// ErrOutOfRange is the error for a timestamp that no clock of a network can have shown.
var ErrOutOfRange = errors.New("a timestamp is out of range")

// Names are the cells that say where a row is from. Towards may be empty.
type Names struct{ Flow, Node, Towards string }

// Cells returns a row's cells for the [Columns], and then for [Towards]. Names are guarded, so that a spreadsheet does
// not take them for formulas.
func Cells(names Names, seq int64, rx, tx time.Duration) [6]string {
	return [...]string{
		text.Guard(names.Flow),
		strconv.FormatInt(seq, 10),
		text.Guard(names.Node),
		timeCell(rx),
		timeCell(tx),
		text.Guard(names.Towards),
	}
}

func timeCell(at time.Duration) string {
	if at == NoTime {
		return ""
	}
	return strconv.FormatInt(int64(at), 10)
}

// A Layout knows where the columns of one log are.
type Layout struct {
	flow, node, towards int
	seq, digest         int
	rx, tx              int
}

// NewLayout returns the layout of a table.
func NewLayout(table *text.Table) Layout {
	return Layout{
		flow:    table.Column("flow"),
		node:    table.Column("node"),
		towards: table.Column(Towards),
		seq:     table.Column("seq"),
		digest:  table.Column("digest"),
		rx:      table.Column("rx_ns"),
		tx:      table.Column("tx_ns"),
	}
}

// Names returns those of a row.
func (l *Layout) Names(row text.Row) Names {
	return Names{
		Flow:    text.Unguard(row.At(l.flow)),
		Node:    text.Unguard(row.At(l.node)),
		Towards: text.Unguard(row.At(l.towards)),
	}
}

// Frame returns the number of a row's frame, or else its digest in lower case.
func (l *Layout) Frame(row text.Row) (seq int64, digest string, err error) {
	cell := row.At(l.seq)
	if cell == "" && row.At(l.digest) != "" {
		return 0, strings.ToLower(row.At(l.digest)), nil
	}
	if l.seq < 0 {
		return 0, "", errors.New("digest is empty")
	}
	if seq, err = strconv.ParseInt(cell, 10, 64); err != nil {
		seq, err = row.Int("seq")
	}
	return seq, "", err
}

// Rx returns when a row's frame came in, or [NoTime].
func (l *Layout) Rx(row text.Row) (time.Duration, error) { return timeIn(row, l.rx, "rx_ns") }

// Tx returns when a row's frame went out, or [NoTime].
func (l *Layout) Tx(row text.Row) (time.Duration, error) { return timeIn(row, l.tx, "tx_ns") }

func timeIn(row text.Row, place int, column string) (time.Duration, error) {
	cell := row.At(place)
	if cell == "" {
		return NoTime, nil
	}
	value, err := strconv.ParseInt(cell, 10, 64)
	if err == nil && isInRange(value) {
		return time.Duration(value), nil
	}

	if IsBlank(cell) || isEndOfRange(cell) {
		return NoTime, nil
	}
	if value, err = row.Int(column); err != nil {
		return NoTime, err
	}
	if !isInRange(value) {
		return NoTime, ErrOutOfRange
	}
	return time.Duration(value), nil
}

func isInRange(timestamp int64) bool {
	return timestamp >= -int64(topo.MaxTime) && timestamp <= int64(Farthest)
}

// IsBlank reports whether a cell is empty, or holds what programs and people write for nothing.
func IsBlank(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "?", "nan", "nat", "na", "<na>", "n/a", "#n/a", "null", "nil", "none", `\n`:
		return true
	}
	return false
}

// isEndOfRange reports whether a cell holds the largest or smallest number of 64 bits, which stands for no timestamp.
func isEndOfRange(cell string) bool {
	switch strings.ToLower(cell) {
	case "9223372036854775807", "-9223372036854775808", "18446744073709551615", "0xffffffffffffffff", "0xffffffff":
		return true
	}
	return false
}

// MayBePlaceholder reports whether a timestamp has all bits clear or all set. Devices write these when they have taken
// none, but a clock can show them too.
func MayBePlaceholder(at time.Duration) bool {
	return at == 0 || at == -1 || at == 1<<32-1 || at == 1<<48-1
}
