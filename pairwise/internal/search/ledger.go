package search

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// An entry is what the ledger knows of one combination.
type entry struct {
	holders int32
	// where is the sum of the rows that hold it, overflow and all, and so the row if there is one. Without any it is its place among the gaps.
	where  int32
	weight int32
}

// A ledger keeps up, as cells change, with the combinations that no row holds and with what each cell alone covers.
type ledger struct {
	*Space
	rows    []rule.Row
	columns [][]int32 // the same cells, for quick scans; dropped rows are open here
	entries []entry
	// links lists each factor's groups as records of 2 × widest numbers: the group's first combination and the factor's
	// stride, then each other factor with its stride. A narrow group repeats the factor itself, with a stride of 0.
	links [][]int32
	// stakes sums, by row and factor, the weights of the combinations that would be lost if the cell changed.
	stakes [][]int64
	// gaps are the combinations that no row holds. gapCells has widest cells for each, of which some may be repeats.
	gaps     []int32
	gapCells []rule.Cell
	work     int64
	sink     int32 // keeps the compiler from dropping what prefetch reads
}

// newLedger takes rows that hold all that they must. It returns nil if ctx ends.
func newLedger(ctx context.Context, space *Space, rows []rule.Row, wanted Set) *ledger {
	l := &ledger{Space: space, entries: make([]entry, space.Size())}
	for _, row := range rows {
		l.rows, l.stakes = append(l.rows, slices.Clone(row)), append(l.stakes, make([]int64, len(row)))
	}
	for factor := range space.Levels {
		column := make([]int32, len(rows))
		for r, row := range rows {
			column[r] = int32(row[factor])
		}
		l.columns = append(l.columns, column)
	}
	l.link()
	offsets, sums := make([]int32, len(rows)), []uint64(nil)
	for group := range space.Groups() {
		if group%256 == 0 && ctx.Err() != nil {
			return nil
		}
		from, to := space.span(group)
		sums = append(sums[:0], make([]uint64, to-from)...)
		l.count(group, wanted, offsets, sums)
	}
	l.work = int64(space.Groups()) * int64(len(rows))
	return l
}

func (l *ledger) link() {
	sizes := make([]int, len(l.Levels))
	for _, factor := range l.members {
		sizes[factor] += 2 * l.widest
	}
	for _, size := range sizes {
		l.links = append(l.links, make([]int32, 0, size))
	}
	strides := make([]int32, l.widest)
	for group := range l.Groups() {
		factors := l.factors(group)
		for i, stride := len(factors)-1, 1; i >= 0; i-- {
			strides[i], stride = int32(stride), stride*l.Levels[factors[i]]
		}
		for i, factor := range factors {
			l.links[factor] = append(l.links[factor], l.firsts[group], strides[i])
			for j := range l.widest {
				if j >= len(factors) {
					l.links[factor] = append(l.links[factor], factor, 0)
				} else if j != i {
					l.links[factor] = append(l.links[factor], factors[j], strides[j])
				}
			}
		}
	}
}

// count fills in a group's entries. One addition to its sums counts a holder in the low half, and adds its row in the high.
func (l *ledger) count(group int, wanted Set, offsets []int32, sums []uint64) {
	factors := l.factors(group)
	copy(offsets, l.columns[factors[0]])
	for _, factor := range factors[1:] {
		levels := int32(l.Levels[factor])
		for r, value := range l.columns[factor][:len(offsets)] {
			offsets[r] = offsets[r]*levels + value
		}
	}
	for r, n := range offsets {
		sums[n] += uint64(r)<<32 | 1
	}
	from, _ := l.span(group)
	for n, sum := range sums {
		e := &l.entries[from+n]
		e.holders, e.where = int32(sum), int32(sum>>32)
		e.weight = firstWeight
		if e.holders == 0 || !wanted.has(from+n) {
			e.holders += 2 // so that it never counts as a gap or a stake
		} else if e.holders == 1 {
			for _, factor := range factors {
				l.stakes[e.where][factor] += firstWeight
			}
		}
	}
}

// set changes a cell.
func (l *ledger) set(r, factor, value int) {
	row, links, width := l.rows[r], l.links[factor], 2*l.widest
	old := row[factor]
	l.work += int64(len(links))
	if len(l.entries) > cachedEntries {
		l.prefetch(row, links, old, value)
	}
	for ; len(links) >= width; links = links[width:] {
		base, others := int(links[0]), links[2:width]
		for i := 1; i < len(others); i += 2 {
			base += row[others[i-1]] * int(others[i])
		}
		left, entered := base+old*int(links[1]), base+value*int(links[1])
		if e := &l.entries[left]; e.holders > 2 {
			e.holders--
			e.where -= int32(r)
		} else {
			l.leave(left, r, factor, others)
		}
		if e := &l.entries[entered]; e.holders > 1 {
			e.holders++
			e.where += int32(r)
		} else {
			l.enter(e, r, factor, others)
		}
	}
	row[factor], l.columns[factor][r] = value, int32(value)
}

// cachedEntries is about what a processor's cache holds.
const cachedEntries = 1 << 18

// prefetch reads the entries that a change will touch. Without branches between them, many reads are under way at once.
func (l *ledger) prefetch(row rule.Row, links []int32, old, value int) {
	const stepsPerMiss = 8
	l.work += stepsPerMiss * int64(len(links))
	var sum int32
	for width := 2 * l.widest; len(links) >= width; links = links[width:] {
		base := int(links[0])
		for i := 3; i < width; i += 2 {
			base += row[links[i-1]] * int(links[i])
		}
		sum += l.entries[base+old*int(links[1])].holders + l.entries[base+value*int(links[1])].holders
	}
	l.sink = sum
}

// drop takes a row out.
func (l *ledger) drop(r int) {
	others := make([]int32, 2*(l.widest-1))
	for group := range l.Groups() {
		factors := l.factors(group)
		n := int(l.firsts[group]) + l.offset(factors, l.rows[r])
		if e := &l.entries[n]; e.holders > 2 {
			e.holders--
			e.where -= int32(r)
			continue
		}
		for i := 1; i < l.widest; i++ {
			others[2*i-2], others[2*i-1] = factors[0], 0
			if i < len(factors) {
				others[2*i-2], others[2*i-1] = factors[i], 1
			}
		}
		l.leave(n, r, int(factors[0]), others)
	}
	for _, column := range l.columns {
		column[r] = rule.Open
	}
	l.work += int64(4 * len(l.members))
}

// leave takes a row from a combination that has one or two holders.
func (l *ledger) leave(n, r, factor int, others []int32) {
	e := &l.entries[n]
	if e.holders--; e.holders == 1 {
		e.where -= int32(r)
		l.stake(int(e.where), factor, others, e.weight)
		return
	}
	l.stake(r, factor, others, -e.weight)
	e.where, l.gaps = int32(len(l.gaps)), append(l.gaps, int32(n))
	l.gapCells = append(l.gapCells, rule.Cell{Factor: factor, Value: l.rows[r][factor]})
	for i := 0; i < len(others); i += 2 {
		l.gapCells = append(l.gapCells, rule.Cell{Factor: int(others[i]), Value: l.rows[r][others[i]]})
	}
}

// enter adds a row to a combination that has one holder or none.
func (l *ledger) enter(e *entry, r, factor int, others []int32) {
	if e.holders++; e.holders == 2 {
		l.stake(int(e.where), factor, others, -e.weight)
		e.where += int32(r)
		return
	}
	last := len(l.gaps) - 1
	copy(l.gap(int(e.where)), l.gap(last))
	l.gaps[e.where], l.entries[l.gaps[last]].where = l.gaps[last], e.where
	l.gaps, l.gapCells = l.gaps[:last], l.gapCells[:last*l.widest]
	e.where = int32(r)
	l.stake(r, factor, others, e.weight)
}

func (l *ledger) stake(r, factor int, others []int32, weight int32) {
	stakes := l.stakes[r]
	stakes[factor] += int64(weight)
	for i := 1; i < len(others); i += 2 {
		if others[i] != 0 {
			stakes[others[i-1]] += int64(weight)
		}
	}
	l.work += int64(8 + len(others)) // mostly a mispredicted branch
}

func (l *ledger) gap(i int) []rule.Cell { return l.gapCells[i*l.widest : (i+1)*l.widest] }
