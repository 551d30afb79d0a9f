package review

import (
	"context"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Reviewer holds what all reviews of one plan share. It is safe for concurrent use.
type Reviewer struct {
	table   *postcard.Timetable
	net     *topo.Network
	auditor *audit.Auditor
	// stampOffset is how far a timestamp may steadily be from the wire, and cableError by how much a cable may take
	// longer or less long than declared.
	stampOffset, cableError time.Duration
	// cycle is the time after which the whole plan repeats.
	cycle time.Duration

	// hops has each flow's passage over each link of its route. A hop comes after the one that brings it the frame.
	hops []*hop
	// ofFlow has the same hops by flow, and onLink by link.
	ofFlow, onLink [][]*hop
	// into and outOf have, by node, the links that lead to it and from it.
	into, outOf [][]topo.LinkID
	// reverse has, by link, the other direction of its cable, or the link itself if there is none.
	reverse []topo.LinkID
}

// New returns a reviewer for the timetable's plan, of which the auditor must be too. It takes the bounds of noise and
// clocks from the auditor, and adds those of steady offsets.
func New(table *postcard.Timetable, auditor *audit.Auditor, stampOffset, cableError time.Duration) *Reviewer {
	net := table.Plan.Network
	r := &Reviewer{
		table:       table,
		net:         net,
		auditor:     auditor,
		stampOffset: stampOffset,
		cableError:  cableError,
		cycle:       table.Plan.Cycle(),
		ofFlow:      make([][]*hop, len(net.Flows)),
		onLink:      make([][]*hop, len(net.Links)),
		into:        make([][]topo.LinkID, len(net.Nodes)),
		outOf:       make([][]topo.LinkID, len(net.Nodes)),
		reverse:     net.ReverseLinks(),
	}
	for id, link := range net.Links {
		r.into[link.To] = append(r.into[link.To], topo.LinkID(id))
		r.outOf[link.From] = append(r.outOf[link.From], topo.LinkID(id))
	}
	for id, back := range r.reverse {
		if back == topo.NoLink {
			r.reverse[id] = topo.LinkID(id)
		}
	}
	r.addHops()
	return r
}

// Outcome is what a review has found. If it is not healthy and has no findings, it is inconclusive.
type Outcome struct {
	Healthy  bool
	Findings []Finding

	// Suspects are the nodes that could be neither cleared nor convicted, and Remark says what was seen.
	Suspects []topo.NodeID
	Remark   string
	// Anomalies are the places at which that was seen.
	Anomalies []Anomaly
	// Observed are the links on which a tap would show nothing new.
	Observed []topo.LinkID
	// Deciding are the suspects' points whose postcards would tell more.
	Deciding []postcard.PointID
	// OldBacklog says that nothing is wrong but frames that were late before the log began. The findings, if any, are
	// then of the port at which the lateness ends when it is followed upstream.
	OldBacklog bool
	// Rivals are the nodes that may have caused an old backlog as well, unless a simulation bears the finding out.
	Rivals []topo.NodeID

	// Strays are off the plan, but too seldom for a fault.
	Strays []postcard.Postcard
	// Offsets are what was learned of the network.
	Offsets Offsets
	// Notes say what was taken to be no fault, such as a talker that has stopped.
	Notes []string

	// Levelled returns the log with the steady offsets taken off its postcards. It is nil without findings.
	Levelled func() *postcard.Log
}

// Finding is a convicted node.
type Finding struct {
	audit.Finding
	// Flow is the first to show the fault, by Misbehaviour. Deviation is how late its frame was, and zero for a loss.
	Flow         topo.FlowID
	Misbehaviour postcard.Misbehaviour
	Deviation    time.Duration
	// Alternative, unless [topo.NoLink], is a link that would explain a loss as well.
	Alternative topo.LinkID
	// Seen says in a sentence what the log shows.
	Seen string
	// Fits are the kinds of fault that the review can tell by itself, the likeliest first. Unless Settled, the faults
	// of a port that [audit.Auditor.Explain] finds may fit too.
	Fits    []audit.Fit
	Settled bool
	// Also fit, and are less likely than those. LastResort fits if none of those lasts.
	Also, LastResort []audit.Fit
	// RuledOut has the kinds that do not fit, whatever the auditor finds.
	RuledOut []sim.Kind
}

// Anomaly is a link on which a flow's frames were seen to be wrong.
type Anomaly struct {
	Flow topo.FlowID
	Link topo.LinkID
	// Mistimed says that frames were off their time. Otherwise they were missing or surplus.
	Mistimed bool
}

// A review is the diagnosis of one log.
type review struct {
	*Reviewer
	*evidence
	bounds
	// lags has, by link, how its two ends compare on each frame.
	lags [][]reading
	// troubles has, by link, how its frames first left the plan, or nil if they never did.
	troubles []*trouble
	// gatesOf caches the gates of each port's queues.
	gatesOf map[portQueue]*timeline.Gate

	symptoms []*symptom
	offsets  Offsets
	notes    []string
	// lostShares has, by node, the chance that it fails to report a frame. It is worked out when first needed.
	lostShares []chance
	// ragged says that some node's reports begin later or end sooner than the rest. It is nil until first needed.
	ragged *bool
	// pauses are the times in which a flow was seen nowhere.
	pauses []pause
}

// A portQueue names one queue of one port.
type portQueue struct {
	port  topo.LinkID
	queue topo.Queue
}

// Review diagnoses a log. Once ctx is cancelled it returns early, and its outcome means nothing.
func (r *Reviewer) Review(ctx context.Context, log *postcard.Log) Outcome {
	if _, _, hasStamps := log.Span(); !hasStamps {
		return Outcome{Remark: "the log has no timestamp of the plan's flows"}
	}
	v := &review{Reviewer: r, evidence: r.evidenceOf(log), gatesOf: map[portQueue]*timeline.Gate{}}
	steps := []func(){
		v.compareLinkEnds, v.setBounds, v.learnOffsets, v.findTroubles,
		v.checkRoutes, v.checkCopies, v.checkWindows, v.checkClocks, v.checkQueues, v.checkLosses, v.checkLateness,
	}
	for _, step := range steps {
		if ctx.Err() != nil {
			return Outcome{}
		}
		step()
	}

	outcome := v.judge()
	outcome.Offsets = v.offsets
	outcome.Notes = v.notes
	return outcome
}

// gate returns the planned gate of a queue.
func (v *review) gate(port topo.LinkID, queue topo.Queue) *timeline.Gate {
	key := portQueue{port, queue}
	if v.gatesOf[key] == nil {
		v.gatesOf[key] = new(timeline.GateOf(v.table.Plan.Gates[port], queue))
	}
	return v.gatesOf[key]
}

func (r *Reviewer) sender(link topo.LinkID) topo.NodeID   { return r.net.Links[link].From }
func (r *Reviewer) receiver(link topo.LinkID) topo.NodeID { return r.net.Links[link].To }

// observer returns the node at one end of a link.
func (r *Reviewer) observer(link topo.LinkID, side postcard.Side) topo.NodeID {
	if side == postcard.Egress {
		return r.sender(link)
	}
	return r.receiver(link)
}

func (r *Reviewer) nodeName(node topo.NodeID) string { return r.net.Nodes[node].Name }
func (r *Reviewer) flowName(flow topo.FlowID) string { return r.net.Flows[flow].Stated().Name }
