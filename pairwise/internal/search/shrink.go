package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// The search takes the best move for a random gap, as tabu search does, but one that loses only now and then, as annealing
// does. If that has not closed the gaps after a calm spell, each loss that a gap offers adds to its weight. So the
// combinations that are hard to place come to displace the easy ones.
const (
	tenure       = 2    // moves for which a changed cell stays
	oddsOfLoss   = 3    // one in so many small losses is taken
	oddsOfJump   = 1000 // one in so many moves goes to a random row
	calmPerCell  = 6    // moves
	firstWeight  = 4
	stepsPerMove = 60
)

// Table is a covering array, with what a change to it must respect.
type Table struct {
	Space  *Space
	Oracle *rule.Oracle
	// Wanted are the combinations that must stay, of those that the rows hold.
	Wanted Set
	Rows   []rule.Row
	// Pins are the cells that the first rows must keep.
	Pins []rule.Row
}

// Effort bounds a search, in steps of a few nanoseconds: all of it, and the attempt to do without one more row.
type Effort struct{ Total, Patience int64 }

// A shrinker drops a row, and moves the combinations that only it held into others.
type shrinker struct {
	*ledger
	oracle *rule.Oracle
	rng    *rand.Rand
	pins   []rule.Row
	// kept is the last table that had no gaps, with nil for the rows dropped before. Stale rows have changed since.
	kept  []rule.Row
	stale []bool
	// changedAt is the move that last changed each cell.
	changedAt [][]int64
	moves     int64

	target  []rule.Cell
	related [][]int // for each cell of the target, the gaps that have it too
	best    move
}

// Shrink returns the shortest table that it finds, down to least rows.
func Shrink(ctx context.Context, table Table, least int, effort Effort, rng *rand.Rand) []rule.Row {
	l := newLedger(ctx, table.Space, table.Rows, table.Wanted)
	if l == nil {
		return table.Rows
	}
	s := &shrinker{ledger: l, oracle: table.Oracle, rng: rng, pins: table.pins(), related: make([][]int, l.widest)}
	s.kept, s.stale = slices.Clone(table.Rows), make([]bool, len(table.Rows))
	for _, row := range table.Rows {
		s.changedAt = append(s.changedAt, slices.Repeat([]int64{math.MinInt32}, len(row)))
	}
	s.oracle.Work = 0
	for size := len(table.Rows); size > max(least, len(table.Pins), 1) && s.spent() < effort.Total && ctx.Err() == nil; size-- {
		dropped := s.leastNeeded(len(table.Pins))
		s.drop(dropped)
		if !s.close(ctx, min(effort.Total, s.spent()+effort.Patience)) {
			break
		}
		for r, stale := range s.stale {
			if stale {
				s.kept[r], s.stale[r] = slices.Clone(s.rows[r]), false
			}
		}
		s.kept[dropped] = nil
	}
	return slices.DeleteFunc(s.kept, func(row rule.Row) bool { return row == nil })
}

// pins has a row for each of the table.
func (t Table) pins() []rule.Row {
	return append(slices.Clone(t.Pins), slices.Repeat([]rule.Row{rule.OpenRow(len(t.Space.Levels))}, len(t.Rows)-len(t.Pins))...)
}

func (s *shrinker) spent() int64 {
	const stepsPerRule = 8
	return s.work + stepsPerRule*s.oracle.Work
}

func (s *shrinker) dropped(r int) bool { return s.columns[0][r] == rule.Open }

func (s *shrinker) leastNeeded(from int) (choice int) {
	least := int64(math.MaxInt64)
	for r := from; r < len(s.rows); r++ {
		var sum int64
		for _, stake := range s.stakes[r] {
			sum += stake
		}
		if sum <= least && !s.dropped(r) {
			choice, least = r, sum
		}
	}
	s.work += int64(len(s.rows) * len(s.Levels) / 2)
	return choice
}

// close moves until there are no gaps, and reports whether it got there.
func (s *shrinker) close(ctx context.Context, limit int64) bool {
	calmUntil := s.moves + int64(calmPerCell*len(s.rows)*len(s.Levels))
	for ; len(s.gaps) > 0; s.moves++ {
		s.work += stepsPerMove
		if s.spent() > limit || s.moves%16 == 0 && ctx.Err() != nil {
			return false
		}
		gap := s.rng.IntN(len(s.gaps))
		s.findMove(gap)
		if s.best.gain < 0 && !s.takesLoss(gap, s.moves <= calmUntil) {
			continue
		}
		for _, cell := range s.best.cells {
			s.set(s.best.row, cell.Factor, cell.Value)
			s.changedAt[s.best.row][cell.Factor], s.stale[s.best.row] = s.moves, true
		}
	}
	return true
}

func (s *shrinker) takesLoss(gap int, calm bool) bool {
	odds := oddsOfLoss
	if weight := &s.entries[s.gaps[gap]].weight; !calm && *weight < math.MaxInt32 {
		*weight++
	} else if s.best.gain < -firstWeight {
		odds *= oddsOfLoss
	}
	return s.rng.IntN(odds) == 0
}
