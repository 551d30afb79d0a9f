package postcard

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Row is one line of a log: what a node says of one frame. Unlike a [Postcard], it may lack a time, be a talker's, or
// lie off the flow's route.
type Row struct {
	Flow topo.FlowID
	Node topo.NodeID
	// Out is the link on which the node has sent the frame, or [topo.NoLink] if it has not, or the row does not say.
	Out topo.LinkID
	Seq Seq
	// Rx is the frame's first bit in, and Tx its first bit out. Either may be [NoTime].
	Rx, Tx time.Duration
}

// RowOf returns a postcard as a row.
func (t *Timetable) RowOf(card Postcard) Row {
	point := &t.Points[card.Point]
	row := Row{Flow: point.Flow, Node: point.Node, Out: point.Out, Seq: card.Seq, Rx: card.Rx, Tx: card.Tx}
	if point.IsListener() {
		row.Tx = NoTime
	}
	return row
}

// NewLogOfRows takes rows in any order. Those that are whole and on their flow's route become postcards, and the others
// sightings. Rows that repeat one another count once. It takes numbers and times as they are.
func NewLogOfRows(table *Timetable, rows []Row) *Log {
	return newLogOfRows(table, make([][]Postcard, len(table.Points)), rows)
}

// newLogOfRows adds the postcards among some rows to each point's, and makes a log of it all.
func newLogOfRows(table *Timetable, byPoint [][]Postcard, rows []Row) *Log {
	var loose []Row
	for _, row := range rows {
		place := table.placeOf(row)
		if card, isWhole := place.postcard(row); isWhole {
			byPoint[card.Point] = append(byPoint[card.Point], card)
		} else {
			row.Out = place.out
			loose = append(loose, row)
		}
	}
	slices.SortFunc(loose, compareRows)
	loose = slices.CompactFunc(loose, table.isRepeatedRow)
	loose = table.joinHalves(loose, byPoint)

	var sightings []Sighting
	for _, row := range loose {
		sightings = table.placeOf(row).appendSightings(sightings, row)
	}
	return newLog(table, byPoint, inOrderOfTime(sightings), loose)
}

// Rows yields the log's postcards by point, and then its other rows, as [WriteRows] takes them. Times count from the
// base time. Of a log that was made of captures it yields only the postcards.
func (l *Log) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for _, cards := range l.byPoint {
			for _, card := range cards {
				if !yield(l.table.RowOf(card)) {
					return
				}
			}
		}
		slices.Values(l.looseRows)(yield)
	}
}

// compareFrames orders rows by where they are from, and then by their frame.
func compareFrames(a, b Row) int {
	return cmp.Or(
		cmp.Compare(a.Flow, b.Flow), cmp.Compare(a.Node, b.Node), cmp.Compare(a.Out, b.Out), cmp.Compare(a.Seq, b.Seq))
}

func compareRows(a, b Row) int {
	return cmp.Or(compareFrames(a, b), cmp.Compare(a.Tx, b.Tx), cmp.Compare(a.Rx, b.Rx))
}

// isRepeatedRow reports whether two rows are of the same passage of a frame.
func (t *Timetable) isRepeatedRow(a, b Row) bool {
	if compareFrames(a, b) != 0 || (a.Rx == NoTime) != (b.Rx == NoTime) {
		return false
	}
	if a.Tx == NoTime && b.Tx == NoTime {
		return t.isSameMoment(a.Flow, t.placeOf(a).in, a.Rx, b.Rx)
	}
	return t.isSameMoment(a.Flow, a.Out, a.Tx, b.Tx)
}

// joinHalves makes a postcard of a frame whose arrival and departure a port has reported in a row each. It takes rows
// in the order of [compareRows], and returns those that are left.
func (t *Timetable) joinHalves(rows []Row, byPoint [][]Postcard) []Row {
	left := rows[:0]
	for len(rows) > 0 {
		count := 1
		for count < len(rows) && compareFrames(rows[0], rows[count]) == 0 {
			count++
		}
		ofFrame := rows[:count]
		rows = rows[count:]

		if count == 2 && ofFrame[0].Tx == NoTime && ofFrame[1].Rx == NoTime {
			joined := ofFrame[0]
			joined.Tx = ofFrame[1].Tx
			if card, isWhole := t.placeOf(joined).postcard(joined); isWhole {
				byPoint[card.Point] = append(byPoint[card.Point], card)
				continue
			}
		}
		left = append(left, ofFrame...)
	}
	return left
}

// inOrderOfTime sorts sightings. It drops equal ones, since a frame that leaves by several ports has come in once.
func inOrderOfTime(sightings []Sighting) []Sighting {
	slices.SortFunc(sightings, func(a, b Sighting) int {
		if a.At != b.At {
			return cmp.Compare(a.At, b.At)
		}
		return cmp.Or(cmp.Compare(a.Flow, b.Flow), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.Node, b.Node),
			cmp.Compare(b.Side, a.Side), cmp.Compare(a.Link, b.Link))
	})
	return slices.Compact(sightings)
}
