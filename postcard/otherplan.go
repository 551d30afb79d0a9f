package postcard

import (
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// strangers are the flows of a log that its plan does not have.
type strangers struct {
	// names are in the order in which they come, and firstLine has where.
	names     []string
	firstLine map[string]int
	// firstNode has the node of that row.
	firstNode map[string]string
	rows      int
}

// inPlan is the first line of a flow that is no stranger.
const inPlan = -1

// passOver reports whether the plan lacks a flow, and if so counts its row.
func (r *rowReader) passOver(names logrow.Names, line int) bool {
	s := &r.strangers
	flow := names.Flow
	if s.firstLine == nil {
		s.firstLine = map[string]int{}
		s.firstNode = map[string]string{}
		for _, planned := range r.table.Plan.Network.Flows {
			s.firstLine[planned.Name] = inPlan
		}
	}
	switch s.firstLine[flow] {
	case inPlan:
		return false
	case 0:
		s.names = append(s.names, flow)
		s.firstLine[flow] = line
		s.firstNode[flow] = names.Node
	}
	s.rows++
	return true
}

// judgeStrangers warns of flows that the plan does not have. It fails if they have many rows, as in the log of another
// plan, or if one looks like a misspelling of a flow, whose frames would then seem to have vanished.
func (r *rowReader) judgeStrangers() error {
	const (
		knownPerStranger = 4   // so a fifth of the rows may be passed over; arbitrary
		maxCompared      = 100 // names, since each is set beside all of the plan's
	)
	s := &r.strangers
	if s.rows == 0 {
		return nil
	}
	refuse := func(name string) error {
		_, err := r.index.Flow(name)
		return r.file.Errorf(s.firstLine[name], "%w", err)
	}
	if s.rows*knownPerStranger > r.rows {
		return refuse(s.names[0])
	}

	for _, name := range s.names[:min(len(s.names), maxCompared)] {
		for id, flow := range r.table.Plan.Network.Flows {
			if strings.EqualFold(name, flow.Name) {
				return refuse(name)
			}
			// Names such as f1 and f11 are a slip apart, too.
			if text.IsSlipOf(name, flow.Name) && r.lacksRows(topo.FlowID(id), s.firstNode[name]) {
				return refuse(name)
			}
		}
	}

	r.warn(int32(s.firstLine[s.names[0]]), "rows of flows that the plan does not have: %d, of %s; they are passed over",
		s.rows, text.SomeQuoted(s.names, maxNamed))
	return nil
}

// lacksRows reports whether a flow's route touches a node, and yet the flow has no row from there.
func (r *rowReader) lacksRows(flow topo.FlowID, nodeName string) bool {
	node, err := r.index.Node(nodeName)
	if err != nil || r.table.placeOf(Row{Flow: flow, Node: node, Out: topo.NoLink}).beside == NoPoint {
		return false
	}
	return !slices.ContainsFunc(r.sources, func(from source) bool { return from.flow == flow && from.node == node })
}

// checkRoutes fails if the log seems to be of another plan with the same names. A fault leads a flow astray somewhere
// along its route. In another plan many flows do not even come to their first switches, though these report.
func (d *draft) checkRoutes() error {
	const flowsPerMisfit = 6 // arbitrary

	net := d.table.Plan.Network
	reports := make([]bool, len(net.Nodes))
	hasRows := map[topo.FlowID]bool{}
	beginsOnRoute := make([]bool, len(net.Flows))
	for _, from := range d.sources {
		reports[from.node] = true
		hasRows[from.flow] = true
		if from.isOnRoute() && from.planned.followsTalker() {
			beginsOnRoute[from.flow] = true
		}
	}

	misfits := map[topo.FlowID]bool{}
	missedNodes := map[topo.NodeID]bool{}
	var example *source
	for i, from := range d.sources {
		firstNode := d.table.Points[d.table.firstPoint[from.flow]].Node
		if from.isOnRoute() || beginsOnRoute[from.flow] || !reports[firstNode] {
			continue
		}
		misfits[from.flow] = true
		missedNodes[firstNode] = true
		if example == nil {
			example = &d.sources[i]
		}
	}
	if len(missedNodes) < 2 || len(misfits)*flowsPerMisfit < len(hasRows) {
		return nil
	}
	return d.file.Errorf(0, "in the plan flow %q does not come to %q, and %d flows in all begin off their routes; "+
		"is the log of another plan?", net.Flows[example.flow].Name, net.Nodes[example.node].Name, len(misfits))
}
