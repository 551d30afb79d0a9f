package postcard

import (
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// farthest bounds the times in a log, so that their differences fit 64 bits. From 1970 it reaches the year 2116.
const farthest = 1<<62 - 4*int64(topo.MaxTime)

func logColumns() []string { return []string{"flow", "seq", "node", "rx_ns", "tx_ns"} }

type flowAtNode struct {
	flow topo.FlowID
	node topo.NodeID
}

// pointsByNode groups the points that only the column "towards" tells apart.
func (t *Timetable) pointsByNode() map[flowAtNode][]PointID {
	points := map[flowAtNode][]PointID{}
	for id, point := range t.Points {
		key := flowAtNode{point.Flow, point.Node}
		points[key] = append(points[key], PointID(id))
	}
	return points
}

// LoadLog reads a log in CSV, gzipped or not, with its rows in any order.
func LoadLog(table *Timetable, path string) (*Log, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	rows, err := text.OpenTable(file, logColumns()...)
	if err != nil {
		return nil, err
	}
	reader := logReader{table, table.Plan.Network.Index(), table.pointsByNode()}
	var cards []Postcard
	err = rows.Each(func(row text.Row) error {
		card, err := reader.postcard(row)
		cards = append(cards, card)
		return err
	})
	if err != nil {
		return nil, err
	}
	return NewLog(table, cards), nil
}

type logReader struct {
	table  *Timetable
	index  *topo.Index
	points map[flowAtNode][]PointID
}

func (r logReader) postcard(row text.Row) (Postcard, error) {
	// Data frames write an empty cell in a column of numbers in these ways.
	sent := !slices.Contains([]string{"", "NaN", "nan", "NA", "N/A", "null", "NULL", "None"}, row.Text("tx_ns"))
	id, err := r.point(row, sent)
	if err != nil {
		return Postcard{}, err
	}
	seq, seqErr := row.Int("seq")
	rx, rxErr := row.Int("rx_ns")
	tx, txErr := int64(0), error(nil)
	if sent {
		tx, txErr = row.Int("tx_ns")
	}
	switch err := cmp.Or(seqErr, rxErr, txErr); {
	case err != nil:
		return Postcard{}, err
	case seq < 0 || seq > farthest/int64(r.table.Points[id].Period):
		return Postcard{}, fmt.Errorf("seq %d is out of range", seq)
	case min(rx, tx) < -int64(topo.MaxTime) || max(rx, tx) > farthest:
		return Postcard{}, errors.New("a timestamp is out of range")
	}
	return Postcard{id, Seq(seq), time.Duration(rx), time.Duration(tx)}, nil
}

func (r logReader) point(row text.Row, sent bool) (PointID, error) {
	flowName, nodeName, towards := text.Unguard(row.Text("flow")), text.Unguard(row.Text("node")), text.Unguard(row.Text("towards"))
	flow, flowErr := r.index.Flow(flowName)
	node, nodeErr := r.index.Node(nodeName)
	if err := cmp.Or(flowErr, nodeErr); err != nil {
		return NoPoint, err
	}
	here, found := r.points[flowAtNode{flow, node}], NoPoint
	for _, id := range here {
		if _, _, next := r.table.Names(id); sent == (next != "") && (!sent || towards == "" || towards == next) {
			if found != NoPoint {
				return NoPoint, fmt.Errorf("flow %q branches at %q, so the row needs the column towards", flowName, nodeName)
			}
			found = id
		}
	}
	switch {
	case found != NoPoint:
		return found, nil
	case len(here) == 0:
		return NoPoint, fmt.Errorf("in the plan flow %q does not come to %q; is the log of another plan?", flowName, nodeName)
	case !sent:
		return NoPoint, fmt.Errorf("tx_ns is empty, but %q is no listener of flow %q", nodeName, flowName)
	case towards != "":
		return NoPoint, fmt.Errorf("in the plan %q does not send flow %q to %q", nodeName, flowName, towards)
	}
	return NoPoint, fmt.Errorf("%q is the listener of flow %q, so tx_ns must be empty", nodeName, flowName)
}

// SaveLog writes the postcards that produce passes to add, as they come, and whole or not at all.
// A path that ends in .gz is gzipped.
func SaveLog(table *Timetable, path string, produce func(add func(Postcard)) error) error {
	return store.Write(path, func(w io.Writer) error {
		if !strings.HasSuffix(path, ".gz") {
			return writeLog(table, w, produce)
		}
		zipped := gzip.NewWriter(w)
		if err := writeLog(table, zipped, produce); err != nil {
			return err
		}
		return zipped.Close()
	})
}

func writeLog(table *Timetable, w io.Writer, produce func(add func(Postcard)) error) error {
	header := logColumns()
	if branches := len(table.pointsByNode()) < len(table.Points); branches {
		header = append(header, "towards")
	}
	out := csv.NewWriter(w)
	_ = out.Write(header) // the writer keeps its first error for the end
	err := produce(func(card Postcard) {
		flow, node, towards := table.Names(card.Point)
		row := [...]string{text.Guard(flow), strconv.FormatInt(int64(card.Seq), 10), text.Guard(node), strconv.FormatInt(int64(card.Rx), 10), "", text.Guard(towards)}
		if towards != "" {
			row[4] = strconv.FormatInt(int64(card.Tx), 10)
		}
		_ = out.Write(row[:len(header)])
	})
	out.Flush()
	return cmp.Or(err, out.Error())
}
