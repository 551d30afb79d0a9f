package search

import (
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A move changes some cells of one row.
type move struct {
	row   int
	cells []rule.Cell
	gain  int64
	age   int64
}

// findMove looks for the best way to close a gap. The move has no cells if there is none.
func (s *shrinker) findMove(gap int) {
	s.best.gain, s.best.cells = math.MinInt64, s.best.cells[:0]
	s.aim(gap)
	if s.rng.IntN(oddsOfJump) != 0 {
		s.tryNearRows()
	}
	if len(s.best.cells) == 0 {
		s.tryAnyRow()
	}
}

// aim makes a gap the target.
func (s *shrinker) aim(gap int) {
	s.target = s.target[:0]
	for _, cell := range s.gap(gap) {
		if !slices.Contains(s.target, cell) {
			s.target = append(s.target, cell)
		}
	}
	for i, wanted := range s.target {
		related := s.related[i][:0]
		for at, cell := range s.gapCells {
			if cell == wanted {
				related = append(related, at/s.widest)
			}
		}
		s.related[i] = slices.Compact(related)
	}
	s.work += int64(len(s.target) * len(s.gapCells) / 2)
}

// tryNearRows weighs the rows that lack just one cell of the target.
func (s *shrinker) tryNearRows() {
	s.work += int64(len(s.rows) * len(s.target))
	if len(s.target) == 1 {
		for r := range s.rows {
			if !s.dropped(r) {
				s.tryCell(r, 0)
			}
		}
		return
	}
	first, second := s.columns[s.target[0].Factor], s.columns[s.target[1].Factor]
	a, b := int32(s.target[0].Value), int32(s.target[1].Value)
	for r, value := range first {
		if value != a && second[r] != b {
			continue
		}
		lacking, differences := 0, 0
		for i, cell := range s.target {
			if s.rows[r][cell.Factor] != cell.Value {
				lacking, differences = i, differences+1
			}
		}
		if differences == 1 {
			s.tryCell(r, lacking)
		}
	}
}

func (s *shrinker) tryCell(r, lacking int) {
	cell, row := s.target[lacking], s.rows[r]
	age := s.moves - s.changedAt[r][cell.Factor]
	if age <= tenure || s.pins[r][cell.Factor] != rule.Open {
		return
	}
	old, gain := row[cell.Factor], -s.stakes[r][cell.Factor]
	row[cell.Factor] = cell.Value
	for _, gap := range s.related[lacking] {
		gain += s.closes(row, gap)
	}
	s.work += int64(12 + 4*len(s.related[lacking]))
	better := gain > s.best.gain || gain == s.best.gain && age > s.best.age
	allowed := better && s.oracle.Allows(row, cell.Factor)
	row[cell.Factor] = old
	if allowed {
		s.best = move{r, append(s.best.cells[:0], cell), gain, age}
	} else if better {
		s.tryRow(r)
	}
}

// closes returns the weight of a gap if the row holds it, and else 0.
func (s *shrinker) closes(row rule.Row, gap int) int64 {
	if !rule.Holding(row, s.gap(gap)) {
		return 0
	}
	return int64(s.entries[s.gaps[gap]].weight)
}

// tryRow weighs writing the target into a row, with whatever else the rules then ask for.
func (s *shrinker) tryRow(r int) bool {
	former, ok := s.oracle.Write(s.rows[r], s.pins[r], s.target)
	if ok {
		s.weigh(r, former)
	}
	return ok
}

// weigh offers the changes that were made to a row as a move, and undoes them. It counts twice what two cells lose together.
func (s *shrinker) weigh(r int, former []rule.Cell) {
	row, gain, age := s.rows[r], int64(0), int64(math.MaxInt64)
	for _, cell := range former {
		gain, age = gain-s.stakes[r][cell.Factor], min(age, s.moves-s.changedAt[r][cell.Factor])
	}
	for gap := range s.gaps {
		gain += s.closes(row, gap)
	}
	s.work += int64(20 + 3*len(s.gaps))
	if gain > s.best.gain && age > tenure {
		s.best = move{r, s.best.cells[:0], gain, age}
		for _, cell := range former {
			s.best.cells = append(s.best.cells, rule.Cell{Factor: cell.Factor, Value: row[cell.Factor]})
		}
	}
	rule.Restore(row, former)
}

// tryAnyRow weighs a random row. If mending it fails, the factors that are linked to the target come from a row that held it.
func (s *shrinker) tryAnyRow() {
	r := s.rng.IntN(len(s.rows))
	if s.dropped(r) || s.tryRow(r) {
		return
	}
	s.work += int64(len(s.kept))
	donor := s.kept[slices.IndexFunc(s.kept, func(row rule.Row) bool { return row != nil && rule.Holding(row, s.target) })]
	var cells []rule.Cell
	for _, cell := range s.target {
		for _, factor := range s.oracle.Island(cell.Factor) {
			cells = append(cells, rule.Cell{Factor: factor, Value: donor[factor]})
		}
	}
	if former, ok := s.oracle.Write(s.rows[r], s.pins[r], cells); ok {
		s.weigh(r, former)
	}
}
