package postcard

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// A rowReader fills a draft from the rows of a file.
type rowReader struct {
	*draft
	index  *topo.Index
	layout logrow.Layout
	// known has the source of each kind of row that has been read.
	known       map[rowKind]sourceID
	sourceByKey map[sourceKey]sourceID
	// rows counts those that have been taken.
	rows      int
	strangers strangers
}

// A rowKind is all of a row that decides on its source.
type rowKind struct {
	names        logrow.Names
	hasRx, hasTx bool
	// txMayBeNone says that tx_ns holds what may be a placeholder.
	txMayBeNone bool
}

// readDraft reads the rows of a log as they are written.
func readDraft(table *Timetable, file text.File, rows *text.Table) (*draft, error) {
	r := &rowReader{
		draft:       &draft{table: table, file: file},
		index:       table.Plan.Network.Index(),
		layout:      logrow.NewLayout(rows),
		known:       map[rowKind]sourceID{},
		sourceByKey: map[sourceKey]sourceID{},
	}
	if err := rows.Each(r.read); err != nil {
		return nil, err
	}
	if r.wild.count*stampsPerWild > 2*r.rows {
		return nil, file.Errorf(int(r.wild.firstLine), "%w", logrow.ErrOutOfRange)
	}
	if err := r.judgeStrangers(); err != nil {
		return nil, err
	}
	return r.draft, r.checkRoutes()
}

func (r *rowReader) read(row text.Row) error {
	rx, isRxWild, err := orMissing(r.layout.Rx(row))
	if err != nil {
		return err
	}
	tx, isTxWild, err := orMissing(r.layout.Tx(row))
	if err != nil {
		return err
	}
	kind := rowKind{
		names:       r.layout.Names(row),
		hasRx:       rx != NoTime,
		hasTx:       tx != NoTime,
		txMayBeNone: logrow.MayBePlaceholder(tx),
	}
	id, isKnown := r.known[kind]
	if !isKnown {
		if r.passOver(kind.names, row.Line) {
			return nil
		}
		if id, err = r.addSource(kind); err != nil {
			return err
		}
	}

	from := &r.sources[id]
	seq, digest, err := r.layout.Frame(row)
	if err != nil {
		return err
	}
	if seq < 0 || seq > int64(logrow.Farthest/from.planned.Period) {
		return fmt.Errorf("seq %d is out of range", seq)
	}

	e := entry{source: id, line: int32(row.Line), seq: Seq(seq), rx: rx, tx: tx}
	r.rows++
	if isRxWild || isTxWild {
		r.count(&r.wild, &e)
	}
	if !from.came {
		e.rx = NoTime
	}
	if !from.left && !from.isAnyBranch {
		e.tx = NoTime
	}
	if digest == "" {
		r.add(e)
	} else {
		r.digested = append(r.digested, digestEntry{entry: e, digest: digest})
	}
	return nil
}

// orMissing takes a timestamp that is out of range for a missing one, and says if it has.
func orMissing(at time.Duration, err error) (time.Duration, bool, error) {
	if errors.Is(err, logrow.ErrOutOfRange) {
		return NoTime, true, nil
	}
	return at, false, err
}

// addSource returns the source of a kind of row that is new, which other kinds may have too.
func (r *rowReader) addSource(kind rowKind) (sourceID, error) {
	row, err := r.resolve(kind)
	if err != nil {
		return 0, err
	}
	added := r.table.newSource(row)
	key := sourceKey{place: added.place, flow: added.flow, node: added.node}
	id, exists := r.sourceByKey[key]
	if !exists {
		id = sourceID(len(r.sources))
		r.sources = append(r.sources, added)
		r.sourceByKey[key] = id
	}
	r.known[kind] = id
	return id, nil
}

// A sourceKey tells sources apart.
type sourceKey struct {
	place
	flow topo.FlowID
	node topo.NodeID
}

var errNoPort = errors.New("the row names no port")

// resolve returns a row of some kind, with 0 for each time that it has.
func (r *rowReader) resolve(kind rowKind) (row Row, err error) {
	names := kind.names
	row = Row{Out: topo.NoLink, Rx: NoTime, Tx: NoTime}
	if row.Flow, err = r.index.Flow(names.Flow); err != nil {
		return row, err
	}
	if row.Node, err = r.index.Node(names.Node); err != nil {
		return row, err
	}
	if kind.hasRx {
		row.Rx = 0
	}

	net := r.table.Plan.Network
	isListener := slices.Contains(net.Flows[row.Flow].Listeners, row.Node)
	isTalker := net.Flows[row.Flow].Talker == row.Node
	mayForward := net.Nodes[row.Node].Switch || isTalker || r.table.forwards(row.Flow, row.Node)
	if !mayForward && (!kind.hasTx || kind.txMayBeNone) {
		return row, nil
	}
	if kind.hasTx {
		row.Tx = 0
	}

	out, err := topo.NoLink, errNoPort
	if names.Towards != "" { // a name that is not found is compared with all others, which takes long
		out, err = r.index.Link(names.Node, names.Towards)
	}
	switch {
	case err == nil:
		row.Out = out
	case isListener && !kind.hasTx: // whatever towards holds, such as the name of an internal port
	case !logrow.IsBlank(names.Towards):
		return row, err
	case isListener && !mayForward:
		return row, fmt.Errorf("%q is the listener of flow %q, so tx_ns must be empty", names.Node, names.Flow)
	}
	return row, nil
}

// forwards reports whether the plan has a node send on a flow that it receives.
func (t *Timetable) forwards(flow topo.FlowID, node topo.NodeID) bool {
	for _, point := range t.pointsOf(flow) {
		if point.Node == node && !point.IsListener() {
			return true
		}
	}
	return false
}
