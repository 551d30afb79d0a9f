// Package replay is our own strategy. It convicts a node only when what came to the node does not explain what it sent.
// Package audit proves that from postcards alone. Package posterior adds what only a simulation from a healthy start
// can tell, such as where on a ring an error began.
//
// There are two ways in, and each returns an [Outcome]:
//
//	search.go   follows up an alarm, round by round
//	patrol.go   sweeps the ports for a fault that has raised no alarm, and then starts a search
//
// They have these helpers:
//
//	trace.go      follows an error upstream, where no simulated fault fits
//	suspicion.go  the rounds that bear out or overturn what a trace has found
//	holes.go      looks for frames that are lost now and then
//	outage.go     tells a switch that was down for a while from the alarms
//	ports.go      what has been seen of each port, and which one to inspect next
//	inspect.go    which points an inspection asks
//	proof.go      what the postcards alone prove
//	convict.go    the further rounds that confirm a finding and show its kind
//	doubts.go     what keeps a finding from being a conviction
//	backlogs.go   what else can have left a backlog
//	step.go       the signs of a step of the network's time
//	marginal.go   frames that are late within the healthy range, and still miss their windows
//	giveup.go     the outcome of a search without a conviction
//
// The limits in this package are heuristics of ours. A comment gives the reason where one has any.
//
// Once its context is cancelled a call returns early, and its outcome means nothing.
package replay

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/diagnose/internal/posterior"
	"github.com/tsnforge/tsnforge/diagnose/internal/review"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// finding names a node and what it was seen to do wrong. The auditor proves findings from postcards, and the catalogue
// has the faults that are simulated as causes of an alarm.

// Method holds what all diagnoses of one plan share. It is safe for concurrent use.
type Method struct {
	table     *postcard.Timetable
	auditor   *audit.Auditor
	catalogue *posterior.Catalogue
	// reviewer returns what reads clocks and offsets from postcards.
	reviewer func() *review.Reviewer
	// healthy says how far from the plan a healthy network's postcards may be.
	healthy *healthy.Range
	// ingressTolerance is how far from the plan a frame may come in before that excuses its port for sending late. It
	// is at most the auditor's tolerance, since less than that can cost a frame its window.
	ingressTolerance time.Duration
	// delayable says, by point, whether the plan lets other traffic delay its frames.
	delayable []bool
}

// Outcome is what a diagnosis has found. If it is not healthy and has no findings, it is inconclusive.
type Outcome struct {
	Healthy bool
	// Findings are the convicted nodes.
	Findings []audit.Finding
	// Provisional says that the source has ended before the finding could be borne out.
	Provisional bool
	// Record has the postcards on which the findings rest.
	Record *audit.Record
	// Alarms are those that were known when the findings were made.
	Alarms []postcard.Alarm
	// Hints are faults that are known to fit the alarms, the likeliest first.
	Hints []sim.Fault
	// Explained says that one of them has predicted all that a live source has shown, or all that a simulation had
	// shown when the node was named.
	Explained bool
	// Known, unless empty, are the faults that fit the first finding, which the audit cannot tell.
	Known []sim.Fault

	// Suspects are the nodes that could be neither cleared nor convicted.
	Suspects []topo.NodeID
	// Deciding are the points whose postcards would be needed to tell.
	Deciding []postcard.PointID
	// Remark says why it is inconclusive, where the suspects do not.
	Remark string
	// Strays are off the plan, but too seldom for a fault.
	Strays []postcard.Postcard

	// Cost is what it took to name the node, and KindCost what it took after that to tell the kind.
	Cost, KindCost rounds.Cost
}

// New returns the method for the timetable's plan, of which the auditor and the catalogue must be too.
func New(
	table *postcard.Timetable,
	auditor *audit.Auditor,
	catalogue *posterior.Catalogue,
	reviewer func() *review.Reviewer,
	within *healthy.Range,
	tolerance time.Duration,
) *Method {
	return &Method{
		table:            table,
		auditor:          auditor,
		catalogue:        catalogue,
		reviewer:         reviewer,
		healthy:          within,
		ingressTolerance: tolerance,
		delayable:        auditor.Delayable(),
	}
}

// isOnTime reports whether a postcard keeps to the plan, or is of a point at which lateness proves nothing.
func (m *Method) isOnTime(card postcard.Postcard) bool {
	return m.healthy.Holds(card) || m.delayable[card.Point]
}

func (m *Method) isOffPlan(card postcard.Postcard) bool { return !m.isOnTime(card) }

// senderOn returns the node that sends on a link, and so owns that port.
func (m *Method) senderOn(link topo.LinkID) topo.NodeID {
	return m.table.Plan.Network.Links[link].From
}

// addNode appends to a list the nodes that it does not have yet.
func addNode(nodes []topo.NodeID, more ...topo.NodeID) []topo.NodeID {
	for _, node := range more {
		if !slices.Contains(nodes, node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}
