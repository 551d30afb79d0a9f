package diagnose

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out.

// Report is a [Verdict] with names in place of ids, so that it can be read without the plan. Its JSON is what the
// command "diagnose --json" prints. An empty list is written as [], and times are in nanoseconds unless a field says
// otherwise.
type Report struct {
	Status Status `json:"verdict"`
	// PortNames and Kinds repeat those of the first fault, if there is one.
	PortNames
	Kinds  []sim.Kind    `json:"kinds"`
	Faults []FaultReport `json:"faults"`
	// Suspects names the nodes that could be neither cleared nor convicted.
	Suspects []string `json:"suspects"`
	// Alarms counts the listeners that have raised one.
	Alarms int    `json:"alarms"`
	Remark string `json:"remark,omitempty"`
	// Deciding has the points whose postcards would be needed to decide an inconclusive verdict.
	Deciding []PointNames `json:"deciding"`
	// Taps has the one or two cables whose captures would best tell the suspects apart.
	Taps []PortNames `json:"taps"`
	// Strays are postcards that are off the plan, but too seldom for a fault.
	Strays []PostcardReport `json:"strays"`
	// Cost is what it took to name the node. It is nil if no round was run, as for a log that is read whole.
	Cost *CostReport `json:"cost,omitempty"`
	// KindCost is what it took after that to tell the kind, or nil.
	KindCost *CostReport `json:"kind_cost,omitempty"`
	// Offsets are what was learned of the network, and nil if nothing was.
	Offsets *OffsetsReport `json:"offsets,omitempty"`
	// Notes say what was taken to be no fault.
	Notes []string `json:"notes"`
	// BaseTime is the time on the network's clocks from which all other times count. A verdict does not know it, so
	// [NewReport] leaves it zero. For a log, set it to [postcard.Log.BaseTime].
	BaseTime time.Duration `json:"base_time_ns"`
}

// OffsetsReport is the [Offsets] in a [Report].
type OffsetsReport struct {
	Noise    time.Duration      `json:"noise_ns"`
	Links    []LinkOffsetReport `json:"links"`
	Switches []ProcessingReport `json:"switches"`
}

// LinkOffsetReport is a [LinkOffset] in a [Report].
type LinkOffsetReport struct {
	PortNames
	Offset time.Duration `json:"offset_ns"`
}

// ProcessingReport is a [Processing] in a [Report].
type ProcessingReport struct {
	Node     string        `json:"node"`
	Least    time.Duration `json:"least_processing_ns"`
	Declared time.Duration `json:"declared_processing_ns"`
}

// PortNames names a port by its node, and by the node that it sends to. Towards is empty where a whole node is meant.
type PortNames struct {
	Node    string `json:"node,omitempty"`
	Towards string `json:"towards,omitempty"`
}

// PointNames names a flow at a port, or at a listener.
type PointNames struct {
	Flow string `json:"flow"`
	PortNames
}

// FaultReport is a [Fault] in a [Report].
type FaultReport struct {
	PortNames
	Kinds []sim.Kind `json:"kinds"`
	// Alternative, unless nil, is the link before the node, which would explain the evidence as well.
	Alternative  *PortNames          `json:"alternative,omitempty"`
	Chain        []StepReport        `json:"chain"`
	Explanations []ExplanationReport `json:"explanations"`
	Reason       Reason              `json:"reason,omitempty"`
	Seen         string              `json:"seen,omitempty"`
	Proof        []PostcardReport    `json:"proof"`
}

// StepReport is a [Step] in a [Report].
type StepReport struct {
	PointNames
	Misbehaviour postcard.Misbehaviour `json:"misbehaviour"`
	// Deviation is how late the frame was, and zero for a loss.
	Deviation time.Duration `json:"deviation_ns"`
}

// ExplanationReport is an [Explanation] in a [Report].
type ExplanationReport struct {
	Kind sim.Kind `json:"kind"`
	Text string   `json:"text"`
	// Check says what to look at next.
	Check string `json:"check,omitempty"`
	// Fault is one fault that fits, as [sim.Model.ParseFault] reads it.
	Fault string `json:"fault"`
	// Size is that fault's. The sizes from Least to Most fit too.
	Size  time.Duration `json:"size_ns,omitempty"`
	Least time.Duration `json:"least_size_ns,omitempty"`
	Most  time.Duration `json:"most_size_ns,omitempty"`
	// Passing says that the fault fits only for a while.
	Passing bool `json:"passing"`
}

// PostcardReport is a postcard in a [Report].
type PostcardReport struct {
	PointNames
	Seq postcard.Seq `json:"seq"`
	// Rx is the frame's first bit in, and Tx its first bit out. Tx is nil at a listener.
	Rx time.Duration  `json:"rx_ns"`
	Tx *time.Duration `json:"tx_ns,omitempty"`
	// RxLate and TxLate say how much later than planned these are. TxLate is nil at a listener.
	RxLate time.Duration  `json:"rx_late_ns"`
	TxLate *time.Duration `json:"tx_late_ns,omitempty"`
}

// CostReport is a [Cost] in a [Report].
type CostReport struct {
	Postcards int `json:"postcards"`
	Rounds    int `json:"rounds"`
	// LatencyMS is the latency in milliseconds.
	LatencyMS float64 `json:"latency_ms"`
}

// NewReport returns the report of a verdict on the timetable's plan.
func NewReport(table *postcard.Timetable, verdict Verdict) Report {
	r := reporter{table: table, net: table.Plan.Network, model: sim.NewModel(table)}
	report := Report{
		Status:   verdict.Status,
		Kinds:    []sim.Kind{},
		Faults:   convertAll(verdict.Faults, r.fault),
		Suspects: convertAll(verdict.Suspects, r.nodeName),
		Alarms:   alarmlist.CountListeners(table, verdict.Alarms),
		Remark:   verdict.Remark,
		Deciding: r.distinctPoints(verdict.Deciding),
		Taps:     convertAll(verdict.Taps, r.link),
		Offsets:  r.offsets(verdict.Offsets),
		Notes:    append([]string{}, verdict.Notes...),
		Strays:   convertAll(verdict.Strays, r.postcard),
		Cost:     costReport(verdict.Cost),
		KindCost: costReport(verdict.KindCost),
	}
	if len(report.Faults) > 0 {
		report.PortNames = report.Faults[0].PortNames
		report.Kinds = report.Faults[0].Kinds
	}
	return report
}

// convertAll converts each element of a list. It never returns nil, which JSON would write as null.
func convertAll[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, element := range list {
		converted[i] = convert(element)
	}
	return converted
}

// A reporter turns the parts of a verdict into those of a report.
type reporter struct {
	table *postcard.Timetable
	net   *topo.Network
	model *sim.Model
}

func (r reporter) fault(fault Fault) FaultReport {
	report := FaultReport{
		PortNames:    r.port(fault.Node, fault.Port),
		Kinds:        append([]sim.Kind{}, fault.Kinds...),
		Chain:        convertAll(fault.Chain, r.step),
		Explanations: convertAll(fault.Explanations, r.explanation),
		Reason:       fault.Reason,
		Seen:         fault.Seen,
		Proof:        convertAll(fault.Proof, r.postcard),
	}
	if fault.Alternative != topo.NoLink {
		report.Alternative = new(r.link(fault.Alternative))
	}
	return report
}

func (r reporter) offsets(offsets Offsets) *OffsetsReport {
	if len(offsets.Links) == 0 && len(offsets.Switches) == 0 {
		return nil
	}
	return &OffsetsReport{
		Noise: offsets.Noise,
		Links: convertAll(offsets.Links, func(link LinkOffset) LinkOffsetReport {
			return LinkOffsetReport{PortNames: r.link(link.Link), Offset: link.Offset}
		}),
		Switches: convertAll(offsets.Switches, func(node Processing) ProcessingReport {
			return ProcessingReport{Node: r.nodeName(node.Node), Least: node.Least, Declared: node.Declared}
		}),
	}
}

func (r reporter) link(link topo.LinkID) PortNames { return r.port(r.net.Links[link].From, link) }

func (r reporter) nodeName(node topo.NodeID) string { return r.net.Nodes[node].Name }

// port names a node's port, or the node alone if the port is NoLink.
func (r reporter) port(node topo.NodeID, port topo.LinkID) PortNames {
	names := PortNames{Node: r.nodeName(node)}
	if port != topo.NoLink {
		names.Towards = r.net.Towards(port)
	}
	return names
}

func (r reporter) point(id postcard.PointID) PointNames {
	flow, node, towards := r.table.Names(id)
	return PointNames{Flow: flow, PortNames: PortNames{Node: node, Towards: towards}}
}

// distinctPoints names some points. The parts of a flow share their names, which are given once.
func (r reporter) distinctPoints(ids []postcard.PointID) []PointNames {
	points := []PointNames{}
	isListed := map[PointNames]bool{}
	for _, id := range ids {
		if point := r.point(id); !isListed[point] {
			isListed[point] = true
			points = append(points, point)
		}
	}
	return points
}

func (r reporter) step(step Step) StepReport {
	return StepReport{
		PointNames:   PointNames{Flow: r.net.Flows[step.Flow].Stated().Name, PortNames: r.port(step.Node, step.Port)},
		Misbehaviour: step.Misbehaviour,
		Deviation:    step.Deviation,
	}
}

func (r reporter) explanation(explanation Explanation) ExplanationReport {
	return ExplanationReport{
		Kind:    explanation.Fault.Kind,
		Text:    explanation.Text,
		Check:   explanation.Check,
		Fault:   r.model.FormatFault(explanation.Fault),
		Size:    explanation.Fault.Size,
		Least:   explanation.Least,
		Most:    explanation.Most,
		Passing: explanation.Passing,
	}
}

func (r reporter) postcard(card postcard.Postcard) PostcardReport {
	point := &r.table.Points[card.Point]
	rxLate, txLate := point.Deviation(card)
	seq := r.table.StatedSeq(card.Point, card.Seq)
	report := PostcardReport{PointNames: r.point(card.Point), Seq: seq, Rx: card.Rx, RxLate: rxLate}
	if !point.IsListener() {
		report.Tx = &card.Tx
		report.TxLate = &txLate
	}
	return report
}

func costReport(cost Cost) *CostReport {
	if cost.Rounds == 0 {
		return nil
	}
	return &CostReport{Postcards: cost.Postcards, Rounds: cost.Rounds, LatencyMS: unit.Milliseconds(cost.Latency)}
}
