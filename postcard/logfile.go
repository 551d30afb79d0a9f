package postcard

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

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

// LoadLog reads a log in CSV, gzipped or not, with its rows in any order. baseTime, unless nil, is when the plan begins on
// the clocks of the log. Otherwise that is worked out from the numbers of the frames, and is 0 if they have none.
func LoadLog(table *Timetable, path string, baseTime *time.Duration) (*Log, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	columns := logColumns()
	if text.HasSheet(file, nil, "flow", "digest") && !text.HasSheet(file, nil, "flow", "seq") {
		columns[slices.Index(columns, "seq")] = "digest"
	}
	rows, err := text.OpenTable(file, columns...)
	if err != nil {
		return nil, err
	}
	reader := logReader{table, table.Plan.Network.Index(), table.pointsByNode()}
	var cards []Postcard
	var unnumbered []digested
	err = rows.Each(func(row text.Row) error {
		digest := row.Text("digest")
		if digest == "" && !rows.Has("seq") {
			return errors.New("digest is empty")
		}
		card, err := reader.postcard(row, row.Text("seq") != "" || digest == "")
		if row.Text("seq") == "" {
			unnumbered = append(unnumbered, digested{card, strings.ToLower(digest)})
		} else {
			cards = append(cards, card)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if baseTime == nil {
		baseTime = new(table.baseTimeOf(cards))
	}
	for i := range cards {
		table.rebase(&cards[i], *baseTime)
	}
	for i := range unnumbered {
		table.rebase(&unnumbered[i].Postcard, *baseTime)
	}
	cards = append(cards, table.number(unnumbered)...)
	if slices.ContainsFunc(cards, func(card Postcard) bool { return card.Rx < -2*topo.MaxTime }) {
		return nil, file.Errorf(0, "it has timestamps from long before the base time, %dns", *baseTime)
	}
	log := NewLog(table, cards)
	log.baseTime = *baseTime
	return log, nil
}

type logReader struct {
	table  *Timetable
	index  *topo.Index
	points map[flowAtNode][]PointID
}

func (r logReader) postcard(row text.Row, numbered bool) (Postcard, error) {
	// Data frames write an empty cell in a column of numbers in these ways.
	sent := !slices.Contains([]string{"", "NaN", "nan", "NA", "N/A", "null", "NULL", "None"}, row.Text("tx_ns"))
	id, err := r.point(row, sent)
	if err != nil {
		return Postcard{}, err
	}
	seq, seqErr := int64(0), error(nil)
	if numbered {
		seq, seqErr = row.Int("seq")
	}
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
