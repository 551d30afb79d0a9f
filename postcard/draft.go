package postcard

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// A draft is the rows of a log's file while their times and numbers are being made sense of.
type draft struct {
	// table is joined, since rows name and count the frames of whole flows.
	table *Timetable
	file  text.File
	// sources has the rows with a seq, by where they are from.
	sources []source
	// digested has the rows with a digest in its place.
	digested []digestEntry
	// wild counts the timestamps that cannot be right.
	wild     tally
	warnings []string
}

// An entry is a row of a draft. Either time may be [NoTime].
type entry struct {
	source sourceID
	line   int32
	seq    Seq
	rx, tx time.Duration
}

// sourceID is an index into a draft's sources.
type sourceID int32

// A source is what the rows have in common that name the same flow, node and port.
type source struct {
	place
	flow topo.FlowID
	node topo.NodeID
	// planned has the times of its frames. Off the route these are the talker's, for want of better.
	planned Point
	// portsBefore is how many ports its frames have left by, the talker's included.
	portsBefore int
	entries     []entry
}

func (t *Timetable) newSource(row Row) source {
	s := source{place: t.placeOf(row), flow: row.Flow, node: row.Node}
	switch {
	case s.point != NoPoint:
		s.planned = t.Points[s.point]
	case s.beside != NoPoint:
		s.planned = t.Points[s.beside]
		if s.planned.IsListener() {
			s.planned.Tx = s.planned.Rx
		}
	default:
		s.planned = t.Points[t.firstPoint[row.Flow]].atTalker()
	}
	s.portsBefore = max(len(t.Path(s.beside)), 1)
	return s
}

// atTalker returns a point of the same flow whose frames come and leave as the talker sends them.
func (p *Point) atTalker() Point {
	talker := *p
	talker.Rx = p.Release
	talker.Tx = p.Release
	if p.skewed != nil {
		talker.skewed = &skewedHops{first: p.skewed.first, in: p.skewed.first, out: p.skewed.first, burst: p.skewed.burst}
		for i := range p.skewed.parts {
			talker.skewed.parts = append(talker.skewed.parts, p.skewed.parts[i].atTalker())
		}
	}
	return talker
}

// isOnRoute reports whether the source's frames have come along their route, or leave their talker.
func (s *source) isOnRoute() bool { return s.beside != NoPoint || !s.came }

// lag returns how much later than planned an entry's frame came in, or failing that went out. It is false if the entry
// has no time.
func (s *source) lag(e entry) (time.Duration, bool) {
	_, rx, tx := s.planned.Planned(e.seq)
	if e.rx != NoTime {
		return e.rx - rx, true
	}
	return e.tx - tx, e.tx != NoTime
}

// time returns the first of an entry's times, or [NoTime].
func (e entry) time() time.Duration {
	if e.rx != NoTime {
		return e.rx
	}
	return e.tx
}

// on returns one of an entry's times.
func (e *entry) on(side Side) *time.Duration {
	if side == Ingress {
		return &e.rx
	}
	return &e.tx
}

// each calls visit for all entries, with a seq or without.
func (d *draft) each(visit func(*entry)) {
	for _, from := range d.sources {
		for i := range from.entries {
			visit(&from.entries[i])
		}
	}
	for i := range d.digested {
		visit(&d.digested[i].entry)
	}
}

// add takes an entry that has its number.
func (d *draft) add(e entry) {
	from := &d.sources[e.source]
	from.entries = append(from.entries, e)
}

// dropped is the number of an entry that is to be left out of the log.
const dropped Seq = math.MinInt64

// drop leaves out an entry that has no time, and whose frame cannot be told.
func (d *draft) drop(e *entry, unplaced *tally) {
	d.count(unplaced, e)
	e.seq = dropped
}

func (d *draft) warnOfUnplaced(unplaced tally) {
	d.warnOf(unplaced, "rows with no time, whose frame cannot be told", "they are passed over")
}

func (d *draft) warn(line int32, format string, args ...any) {
	d.warnings = append(d.warnings, d.file.Errorf(int(line), format, args...).Error())
}

// rebase makes all times count from the base time.
func (d *draft) rebase(baseTime time.Duration) {
	d.each(func(e *entry) {
		if e.rx != NoTime {
			e.rx -= baseTime
		}
		if e.tx != NoTime {
			e.tx -= baseTime
		}
	})
}

// log moves the numbered entries into a log of the timetable that the draft's was joined from.
func (d *draft) log(table *Timetable) *Log {
	byPoint := make([][]Postcard, len(d.table.Points))
	var others []Row
	for i := range d.sources {
		from := &d.sources[i]
		if from.point != NoPoint {
			byPoint[from.point] = slices.Grow(byPoint[from.point], len(from.entries))
		}
		for _, e := range from.entries {
			row := Row{Flow: from.flow, Node: from.node, Out: from.out, Seq: e.seq, Rx: e.rx, Tx: e.tx}
			if card, isWhole := from.postcard(row); isWhole {
				byPoint[card.Point] = append(byPoint[card.Point], card)
			} else if e.seq != dropped {
				others = append(others, row)
			}
		}
		from.entries = nil // so that a large log is not held twice
	}
	if table != d.table {
		byPoint = table.splitCards(d.table, byPoint)
		table.splitRows(others)
	}
	log := newLogOfRows(table, byPoint, others)
	log.warnings = d.warnings
	return log
}

// A tally counts the rows that have something in common, for a warning.
type tally struct {
	count     int
	firstLine int32
	nodes     []string
}

func (d *draft) count(t *tally, e *entry) {
	if t.count == 0 || e.line < t.firstLine {
		t.firstLine = e.line
	}
	t.count++
	if node := d.table.Plan.Network.Nodes[d.sources[e.source].node].Name; !slices.Contains(t.nodes, node) {
		t.nodes = append(t.nodes, node)
	}
}

// maxNamed is how many names a warning lists. The number is arbitrary.
const maxNamed = 5

// warnOf adds a warning if a tally has counted anything. It says what the rows are, and what is done about them.
func (d *draft) warnOf(t tally, what, consequence string) {
	if t.count > 0 {
		slices.Sort(t.nodes)
		d.warn(t.firstLine, "%s: %d, from %s; %s", what, t.count, text.Some(t.nodes, maxNamed), consequence)
	}
}
