package diagnose

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Status is the kind of verdict.
type Status string

// The three verdicts.
const (
	Healthy      Status = "healthy"
	Faulty       Status = "faulty"
	Inconclusive Status = "inconclusive"
)

// Verdict is the outcome of a diagnosis.
type Verdict struct {
	Status Status
	// Faults is empty unless the status is Faulty. The refinement stops at the first root cause, so it holds one.
	Faults []Fault
	// Suspects lists the nodes that could be neither cleared nor convicted, if the status is Inconclusive.
	Suspects []topo.NodeID
	Alarms   []postcard.Alarm
	Cost     Cost
}

// Fault is a convicted node.
type Fault struct {
	// Step is the misbehaviour that nothing before it explains.
	Step
	// Kinds lists every kind of fault that can show as this misbehaviour. The method does not tell them apart.
	Kinds []sim.Kind
	// Alternative, unless [topo.NoLink], is the link before the node. The node has not reported the frame, so
	// that link or its sender would explain the evidence as well.
	Alternative topo.LinkID
	// Chain leads from Step, through the ports that it disturbed, to the flow from which the search began.
	Chain []Step
}

// Step is a place where a flow first goes wrong.
type Step struct {
	Flow topo.FlowID
	Node topo.NodeID
	// Port is [topo.NoLink] at a listener.
	Port         topo.LinkID
	Misbehaviour postcard.Misbehaviour
	// Deviation is how late the frame was, and zero for a loss.
	Deviation time.Duration
}

// Cost is what a diagnosis took.
type Cost struct {
	// Postcards counts those asked for, whether or not a frame came.
	Postcards, Rounds int
	// Latency is the paper's L: the sum over the rounds of the period or the time to send the postcards at the
	// budget, whichever is longer.
	Latency time.Duration
	// Bandwidth is the rate at which the postcards came about, averaged over the periods that were watched.
	Bandwidth topo.Rate
}

// kindsFor leaves out the kinds that cannot cause a misbehaviour at a port whose frames all arrive on time.
func kindsFor(misbehaviour postcard.Misbehaviour) []sim.Kind {
	return slices.DeleteFunc(sim.Kinds(), func(kind sim.Kind) bool {
		// A dropped frame delays no other. Every other kind can, up to starving a flow for cycles.
		return kind == sim.Drop && (misbehaviour == postcard.LateEgress || misbehaviour == postcard.PeriodsLateEgress)
	})
}
