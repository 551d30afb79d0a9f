// Package tsncard is the method of the TSNCard paper (Wang et al., "Enabling Network Diagnostics in Time-Sensitive
// Networking: Protocol, Algorithm, and Hardware", section IV-B), and the baselines that the paper compares it with.
// It follows a chain of errors back from an alarm, and simulates nothing.
//
//	evidence.go    what the postcards have shown of each point (section IV-A, cross-cycle data fusion)
//	refinement.go  the search for the root cause (section IV-B, flow-centric fault refinement)
//	doubts.go      what keeps a root cause from being named in a real network; this is not in the paper
//	strategy.go    which postcards a round asks for (Algorithms 1 and 2, and the baselines of section V)
package tsncard

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// chain of errors leads from a root cause to an alarm: at each step one flow's misbehaviour puts another flow off the
// plan. The refinement is the paper's search for that root. Tables and algorithms are the paper's.

// Options configure the method.
type Options struct {
	Strategy Strategy
	// Prior gives [Bayes] P(y,f), the probability that flow f misbehaves at switch y. Without one, all switches are
	// equally likely.
	Prior *prior.Prior
	// Healthy stands for T in Table II: how far a timestamp may be from the plan and count as on time.
	Healthy *healthy.Range
	// Tolerance is how late a frame may come and be sure of its window.
	Tolerance time.Duration
}

// Method holds what all diagnoses of one plan share. It is safe for concurrent use.
type Method struct {
	table   *postcard.Timetable
	options Options
	// flowsOnLink counts, by link, the flows that cross it. This is D in Algorithm 2.
	flowsOnLink []int
	// flowsAtNode counts, by node, the flows that come to it.
	flowsAtNode []int
}

// Step is a place where a flow first goes wrong. It has the fields of diagnose.Step, to which it converts.
type Step struct {
	Flow topo.FlowID
	Node topo.NodeID
	// Port is [topo.NoLink] at a listener.
	Port         topo.LinkID
	Misbehaviour postcard.Misbehaviour
	// Deviation is how late the frame was, and zero for a loss.
	Deviation time.Duration
}

// Result is what a refinement has found. If it is not healthy and has no chain, it is inconclusive.
type Result struct {
	// Healthy says that there was no alarm or misbehaviour to start from.
	Healthy bool
	// Chain is the chain of errors, the root cause first.
	Chain []Step
	// Alternative goes with a chain. Unless it is [topo.NoLink], the root has not reported the frame, and this link
	// before it would explain the evidence as well.
	Alternative topo.LinkID
	// Suspects are the nodes at which an inconclusive search has stuck.
	Suspects []topo.NodeID
	// Remark, unless empty, says why the root of the chain is only a suspect.
	Remark string
}

// New returns the method for the timetable's plan.
func New(table *postcard.Timetable, options Options) *Method {
	net := table.Plan.Network
	m := &Method{
		table:       table,
		options:     options,
		flowsOnLink: make([]int, len(net.Links)),
		flowsAtNode: make([]int, len(net.Nodes)),
	}
	for _, hops := range table.Plan.Hops {
		for _, hop := range hops {
			m.flowsOnLink[hop.Link]++
			m.flowsAtNode[net.Links[hop.Link].To]++
		}
	}
	return m
}

// Diagnose follows the collector's alarms to their root cause. The seed matters only to [Random]. If a round fails, the
// result is inconclusive.
func (m *Method) Diagnose(ctx context.Context, collector *rounds.Collector, seed int64) Result {
	known := newEvidence(m.table)
	asker := &asker{
		Method:    m,
		ctx:       ctx,
		collector: collector,
		history:   collector.NewHistory(),
		evidence:  known,
		rng:       seeded.Stream(seed, "strategy", 0),
	}
	alarmedListeners := func() []postcard.PointID {
		var listeners []postcard.PointID
		for _, alarm := range collector.Alarms() {
			listeners = append(listeners, alarm.Point)
		}
		return listeners
	}

	search := newRefinement(known, asker)
	result := search.run(alarmedListeners)
	if len(result.Chain) > 0 && collector.Err() == nil {
		result.Remark = search.doubtAbout(search.root)
	}
	isHealthy := result.Healthy && !collector.Partial()
	isNamed := len(result.Chain) > 0 && result.Remark == ""
	if collector.Err() == nil && (isHealthy || isNamed) {
		return result
	}

	for _, node := range asker.history.Suspects(known.misbehavingPoints()) {
		search.suspectNode(node)
	}
	return Result{Suspects: search.suspects, Remark: result.Remark}
}

// KindsFor returns the kinds of fault that can cause a misbehaviour at a port whose frames all arrive on time.
func KindsFor(misbehaviour postcard.Misbehaviour) []sim.Kind {
	isLate := misbehaviour == postcard.LateEgress || misbehaviour == postcard.PeriodsLateEgress
	return slices.DeleteFunc(sim.Kinds(), func(kind sim.Kind) bool {
		// A dropped frame delays no other. Every other kind can, up to starving a flow for cycles.
		return !isInPaper(kind) || isLate && kind == sim.Drop
	})
}

// isInPaper reports whether a kind is one of the packet, gate and queue errors of section V-A.
func isInPaper(kind sim.Kind) bool {
	switch kind.Family() {
	case sim.PacketFamily, sim.GateFamily, sim.QueueFamily:
		return kind != sim.Unguarded
	}
	return false
}

// AsEgress returns what a sender has done, given how its frame came in at the next node.
func AsEgress(ingress postcard.Misbehaviour) postcard.Misbehaviour {
	switch ingress {
	case postcard.EarlyIngress:
		return postcard.EarlyEgress
	case postcard.LateIngress:
		return postcard.LateEgress
	case postcard.PeriodsLateIngress:
		return postcard.PeriodsLateEgress
	}
	return postcard.OnTime
}
