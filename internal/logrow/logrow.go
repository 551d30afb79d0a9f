// Package logrow turns postcards into rows of a log and back, for plain logs and for the server's journal.
// It lies below package postcard, and so takes that package's ids as type parameters.
package logrow

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// Farthest bounds the times in a log, so that their differences fit 64 bits. From 1970 it reaches the year 2116.
const Farthest = 1<<62 - 4*topo.MaxTime

// Towards is the column that tells a flow's ports at one node apart.
const Towards = "towards"

// Columns returns those that every log has.
func Columns() []string { return []string{"flow", "seq", "node", "rx_ns", "tx_ns"} }

// Card has the fields of a postcard, so that each converts to the other.
type Card[PointID ~int32, Seq ~int64] struct {
	Point  PointID
	Seq    Seq
	Rx, Tx time.Duration
}

// Codec reads and writes the rows of one plan.
type Codec[PointID ~int32, Seq ~int64] struct {
	net    *topo.Network
	index  *topo.Index
	names  func(PointID) (flow, node, towards string)
	points map[flowAtNode][]PointID
}

type flowAtNode struct{ flow, node string }

// New takes the number of a timetable's points, and their names.
func New[PointID ~int32, Seq ~int64](net *topo.Network, points int, names func(PointID) (flow, node, towards string)) *Codec[PointID, Seq] {
	c := &Codec[PointID, Seq]{net: net, index: net.Index(), names: names, points: map[flowAtNode][]PointID{}}
	for id := range PointID(points) {
		flow, node, _ := names(id)
		key := flowAtNode{flow, node}
		c.points[key] = append(c.points[key], id)
	}
	return c
}

// Branches reports whether a log needs the column [Towards].
func (c *Codec[PointID, Seq]) Branches() bool {
	for _, here := range c.points {
		if len(here) > 1 {
			return true
		}
	}
	return false
}

// Cells returns those of the [Columns], and then of [Towards].
func (c *Codec[PointID, Seq]) Cells(card Card[PointID, Seq]) [6]string {
	flow, node, towards := c.names(card.Point)
	seq, rx, tx := strconv.FormatInt(int64(card.Seq), 10), strconv.FormatInt(int64(card.Rx), 10), ""
	if towards != "" {
		tx = strconv.FormatInt(int64(card.Tx), 10)
	}
	return [...]string{text.Guard(flow), seq, text.Guard(node), rx, tx, text.Guard(towards)}
}

// Read takes a row's seq only if it is numbered.
func (c *Codec[PointID, Seq]) Read(row text.Row, numbered bool) (card Card[PointID, Seq], err error) {
	// Data frames write an empty cell in a column of numbers in these ways.
	sent := !slices.Contains([]string{"", "NaN", "nan", "NA", "N/A", "null", "NULL", "None"}, row.Text("tx_ns"))
	at := flowAtNode{text.Unguard(row.Text("flow")), text.Unguard(row.Text("node"))}
	flow, err := c.index.Flow(at.flow)
	if err != nil {
		return card, err
	}
	id, err := c.point(at, text.Unguard(row.Text(Towards)), sent)
	if err != nil {
		return card, err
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
		return card, err
	case seq < 0 || seq > int64(Farthest/c.net.Flows[flow].Period):
		return card, fmt.Errorf("seq %d is out of range", seq)
	case min(rx, tx) < -int64(topo.MaxTime) || max(rx, tx) > int64(Farthest):
		return card, errors.New("a timestamp is out of range")
	}
	return Card[PointID, Seq]{id, Seq(seq), time.Duration(rx), time.Duration(tx)}, nil
}

func (c *Codec[PointID, Seq]) point(at flowAtNode, towards string, sent bool) (found PointID, err error) {
	here, matches := c.points[at], 0
	for _, id := range here {
		if _, _, next := c.names(id); sent == (next != "") && (!sent || towards == "" || towards == next) {
			found = id
			matches++
		}
	}
	if matches == 1 {
		return found, nil
	}
	switch _, err := c.index.Node(at.node); {
	case err != nil:
		return 0, err
	case matches > 1:
		return 0, fmt.Errorf("flow %q branches at %q, so the row needs the column towards", at.flow, at.node)
	case len(here) == 0:
		return 0, fmt.Errorf("in the plan flow %q does not come to %q; is the log of another plan?", at.flow, at.node)
	case !sent:
		return 0, fmt.Errorf("tx_ns is empty, but %q is no listener of flow %q", at.node, at.flow)
	case towards != "":
		return 0, fmt.Errorf("in the plan %q does not send flow %q to %q", at.node, at.flow, towards)
	}
	return 0, fmt.Errorf("%q is the listener of flow %q, so tx_ns must be empty", at.node, at.flow)
}
