package postcard

import (
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// strangers are the flows of a log that its plan does not have.
type strangers struct {
	// names are in the order in which they come, and firstLine has where.
	names     []string
	firstLine map[string]int
	rows      int
}

// passOver reports whether the plan lacks a flow, and if so counts its row.
func (r *rowReader) passOver(flow string, line int) bool {
	s := &r.strangers
	if s.firstLine == nil {
		s.firstLine = map[string]int{}
		for _, planned := range r.table.Plan.Network.Flows {
			s.firstLine[planned.Name] = -1
		}
	}
	switch s.firstLine[flow] {
	case -1:
		return false
	case 0:
		s.names = append(s.names, flow)
		s.firstLine[flow] = line
	}
	s.rows++
	return true
}

// judgeStrangers warns of flows that the plan does not have. It fails if they have many rows, as in the log of another
// plan, or if one looks like a misspelling of a flow that has no row, which would else seem to have vanished.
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

	flows := r.table.Plan.Network.Flows
	hasRows := make([]bool, len(flows))
	for _, from := range r.sources {
		hasRows[from.flow] = true
	}
	for _, name := range s.names[:min(len(s.names), maxCompared)] {
		for id, flow := range flows {
			if !hasRows[id] && text.IsSlipOf(name, flow.Name) {
				return refuse(name)
			}
		}
	}

	r.warn(int32(s.firstLine[s.names[0]]), "rows of flows that the plan does not have: %d, of %s; they are passed over",
		s.rows, text.SomeQuoted(s.names, maxNamed))
	return nil
}

// checkRoutes fails if the log seems to be of another plan with the same names. A fault leads a flow astray somewhere
// along its route. In another plan many flows, of several talkers, do not even begin on it.
func (d *draft) checkRoutes() error {
	const flowsPerMisfit = 3 // arbitrary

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
	talkers := map[topo.NodeID]bool{}
	var example *source
	for i, from := range d.sources {
		firstNode := d.table.Points[d.table.firstPoint[from.flow]].Node
		if from.isOnRoute() || beginsOnRoute[from.flow] || !reports[firstNode] {
			continue
		}
		misfits[from.flow] = true
		talkers[net.Flows[from.flow].Talker] = true
		if example == nil {
			example = &d.sources[i]
		}
	}
	if len(talkers) < 2 || len(misfits)*flowsPerMisfit < len(hasRows) {
		return nil
	}
	return d.file.Errorf(0, "in the plan flow %q does not come to %q, and %d flows in all begin off their routes; "+
		"is the log of another plan?", net.Flows[example.flow].Name, net.Nodes[example.node].Name, len(misfits))
}
