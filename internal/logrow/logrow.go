// Package logrow turns postcards into rows of a log and back, for plain logs and for the server's journal.
// It lies below package postcard, and so takes that package's ids as type parameters.
package logrow

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// Farthest bounds the times in a log, so that their differences fit 64 bits. From 1970 it reaches the year 2116.
const Farthest = 1<<62 - 4*topo.MaxTime

// Towards is the column that tells a flow's ports at one node apart.
const Towards = "towards"

// Columns returns the columns that every log has.
func Columns() []string { return []string{"flow", "seq", "node", "rx_ns", "tx_ns"} }

// Card has the fields of a postcard, so that each converts to the other.
type Card[PointID ~int32, Seq ~int64] struct {
	Point  PointID
	Seq    Seq
	Rx, Tx time.Duration
}

// Codec reads and writes the rows of one plan.
type Codec[PointID ~int32, Seq ~int64] struct {
	net   *topo.Network
	index *topo.Index
	// names returns those of a point. towards is empty at a listener.
	names func(PointID) (flow, node, towards string)
	// flowOf returns that of a point, which may be a part of the flow that rows name.
	flowOf func(PointID) topo.FlowID
	// points has the points of a flow, or of its first part, at a node. There are several where a multicast flow branches.
	points map[flowAtNode][]PointID
	// firstPoint has, by flow, where its points begin. The parts of a flow have theirs in the same order.
	firstPoint []PointID
}

type flowAtNode struct{ flow, node string }

// New returns the codec of a timetable, given its network, the number of its points, and their names and flows.
func New[PointID ~int32, Seq ~int64](
	net *topo.Network, points int, names func(PointID) (flow, node, towards string), flowOf func(PointID) topo.FlowID,
) *Codec[PointID, Seq] {
	c := &Codec[PointID, Seq]{net: net, index: net.Index(), names: names, points: map[flowAtNode][]PointID{}}
	c.flowOf = flowOf
	for id := range PointID(points) {
		if int(flowOf(id)) == len(c.firstPoint) {
			c.firstPoint = append(c.firstPoint, id)
		}
		if net.Flows[flowOf(id)].IsLaterPart() {
			continue
		}
		flow, node, _ := names(id)
		key := flowAtNode{flow: flow, node: node}
		c.points[key] = append(c.points[key], id)
	}
	return c
}

// Branches reports whether some flow has several points at one node, so that a log needs the column [Towards].
func (c *Codec[PointID, Seq]) Branches() bool {
	for _, points := range c.points {
		if len(points) > 1 {
			return true
		}
	}
	return false
}

// Cells returns the [Cells] of a postcard.
func (c *Codec[PointID, Seq]) Cells(card Card[PointID, Seq]) [6]string {
	flow, node, towards := c.names(card.Point)
	if towards == "" {
		card.Tx = NoTime
	}
	seq := c.net.Flows[c.flowOf(card.Point)].StatedFrame(int64(card.Seq))
	return Cells(Names{Flow: flow, Node: node, Towards: towards}, seq, card.Rx, card.Tx)
}

// Read returns the postcard in a row, which must be whole and on its flow's route, as all are that the server writes.
// Rows from elsewhere are read through a [Layout].
func (c *Codec[PointID, Seq]) Read(row text.Row) (Card[PointID, Seq], error) {
	var none Card[PointID, Seq]
	at := flowAtNode{flow: text.Unguard(row.Text("flow")), node: text.Unguard(row.Text("node"))}
	flow, err := c.index.Flow(at.flow)
	if err != nil {
		return none, err
	}
	hasTx := !IsBlank(row.Text("tx_ns"))
	id, err := c.findPoint(at, text.Unguard(row.Text(Towards)), hasTx)
	if err != nil {
		return none, err
	}

	seq, err := row.Int("seq")
	if err != nil {
		return none, err
	}
	rx, err := row.Int("rx_ns")
	if err != nil {
		return none, err
	}
	tx, err := intIf(hasTx, row, "tx_ns")
	if err != nil {
		return none, err
	}

	part, own := c.net.WholeOf(flow).PartOfFrame(seq)
	maxSeq := int64(Farthest / c.net.Flows[flow].Period)
	if seq < 0 || own > maxSeq {
		return none, fmt.Errorf("seq %d is out of range", seq)
	}
	if !isInRange(rx) || !isInRange(tx) {
		return none, ErrOutOfRange
	}
	id += c.firstPoint[part] - c.firstPoint[flow]
	return Card[PointID, Seq]{Point: id, Seq: Seq(own), Rx: time.Duration(rx), Tx: time.Duration(tx)}, nil
}

// intIf returns the number in a column if the row is to have one, and else 0.
func intIf(present bool, row text.Row, column string) (int64, error) {
	if !present {
		return 0, nil
	}
	return row.Int(column)
}

// findPoint returns the one point that a row can be of. A row with a tx is a port's, and one without a listener's.
// towards may be empty where the flow leaves the node by one port only.
func (c *Codec[PointID, Seq]) findPoint(at flowAtNode, towards string, hasTx bool) (PointID, error) {
	var found PointID
	matches := 0
	for _, id := range c.points[at] {
		_, _, next := c.names(id)
		isPort := next != ""
		leadsElsewhere := isPort && towards != "" && towards != next
		if isPort == hasTx && !leadsElsewhere {
			found = id
			matches++
		}
	}

	if matches == 1 {
		return found, nil
	}
	if _, err := c.index.Node(at.node); err != nil {
		return 0, err
	}
	if matches > 1 {
		return 0, fmt.Errorf("flow %q branches at %q, so the row needs the column towards", at.flow, at.node)
	}
	return 0, c.whyNoPoint(at, towards, hasTx)
}

// whyNoPoint returns the error for a row whose flow and node exist, but which fits none of their points.
func (c *Codec[PointID, Seq]) whyNoPoint(at flowAtNode, towards string, hasTx bool) error {
	switch {
	case len(c.points[at]) == 0:
		return fmt.Errorf("in the plan flow %q does not come to %q; is the log of another plan?", at.flow, at.node)
	case !hasTx:
		return fmt.Errorf("tx_ns is empty, but %q is no listener of flow %q", at.node, at.flow)
	case towards != "":
		return fmt.Errorf("in the plan %q does not send flow %q to %q", at.node, at.flow, towards)
	}
	return fmt.Errorf("%q is the listener of flow %q, so tx_ns must be empty", at.node, at.flow)
}
