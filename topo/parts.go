package topo

import (
	"slices"
	"strconv"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/inputlimit"
)

// A flow with a message or a frequency sends several frames before its times repeat. In a plan each of these frames is a
// flow of its own, a part, so that every flow of a plan has one frame in each period.

// Part says which frame of a whole flow a flow of a plan stands for. The whole's frame number is the part's own times
// [Flow.PartCount], plus Index.
type Part struct {
	// Whole is the flow as the scenario states it.
	Whole *Flow
	Index int
}

// IsLaterPart reports whether the flow is a part, and not the first, which stands for the whole where one id must.
func (f *Flow) IsLaterPart() bool { return f.Part != nil && f.Part.Index > 0 }

// HasParts reports whether a plan splits the flow.
func (f *Flow) HasParts() bool { return f.Message != 0 || f.PartCount() > 1 }

// PartCount returns how many frames the flow sends until its times repeat.
func (f *Flow) PartCount() int {
	_, periods := f.Repeat()
	return periods * f.FramesPerPeriod()
}

// Parts returns the flows that stand for this one in a plan, which is itself unless it [Flow.HasParts]. They are named
// like "cam[3]". Each has the whole's deadline, and the first has its release.
func (f *Flow) Parts() []Flow {
	if !f.HasParts() {
		return []Flow{*f}
	}

	whole := *f
	parts := make([]Flow, f.PartCount())
	for i := range parts {
		part := whole
		part.Name = f.Name + "[" + strconv.Itoa(i) + "]"
		part.Part = &Part{Whole: &whole, Index: i}
		part.Period, _ = f.Repeat()
		part.Size = f.FrameSize(i % f.FramesPerPeriod())
		part.MinSize = min(f.MinSize, part.Size)
		part.Frames, part.Message, part.Frequency = 0, 0, Frequency{}
		if i > 0 {
			part.Release = nil
		}
		parts[i] = part
	}
	return parts
}

// Stated returns the flow as the scenario states it: the whole if this is a part, and else itself.
func (f *Flow) Stated() *Flow {
	if f.Part != nil {
		return f.Part.Whole
	}
	return f
}

// StatedFlow is a flow as the scenario states it, with its place among the flows of a plan.
type StatedFlow struct {
	*Flow
	// The flows from First up to End, which is left out, are its parts, or else the flow itself.
	First, End FlowID
}

// StatedFlows returns the flows of a valid network as the scenario states them, in order.
func (n *Network) StatedFlows() []StatedFlow {
	stated := make([]StatedFlow, 0, len(n.Flows))
	for id := FlowID(0); int(id) < len(n.Flows); {
		whole := n.WholeOf(id)
		stated = append(stated, whole)
		id = whole.End
	}
	return stated
}

// WholeOf returns the stated flow that a flow of a valid network is, or is a part of.
func (n *Network) WholeOf(id FlowID) StatedFlow {
	flow := &n.Flows[id]
	if flow.Part == nil {
		return StatedFlow{Flow: flow, First: id, End: id + 1}
	}
	first := id - FlowID(flow.Part.Index)
	return StatedFlow{Flow: flow.Part.Whole, First: first, End: first + FlowID(flow.Part.Whole.PartCount())}
}

// Includes reports whether a flow of the plan is this one, or a part of it.
func (f StatedFlow) Includes(id FlowID) bool { return f.First <= id && id < f.End }

// StatedFrame returns the number that the stated flow gives to one of this flow's frames.
func (f *Flow) StatedFrame(own int64) int64 {
	if f.Part == nil {
		return own
	}
	return own*int64(f.Part.Whole.PartCount()) + int64(f.Part.Index)
}

// PartOfFrame is the inverse of [Flow.StatedFrame]: it returns the flow of the plan that sends a frame, and the number
// that the frame has there.
func (f StatedFlow) PartOfFrame(frame int64) (part FlowID, own int64) {
	parts := int64(f.End - f.First)
	index := cyclic.Mod(frame, parts)
	return f.First + FlowID(index), (frame - index) / parts
}

// Stated returns a valid network with whole flows in place of their parts. That is n itself if it has no parts.
func (n *Network) Stated() *Network {
	isPart := func(flow Flow) bool { return flow.Part != nil }
	if !slices.ContainsFunc(n.Flows, isPart) {
		return n
	}

	joined := *n
	joined.Flows = nil
	for _, stated := range n.StatedFlows() {
		joined.Flows = append(joined.Flows, *stated.Flow)
	}
	return &joined
}

// checkPart checks that a part lies among the other parts of a valid whole, in order.
func (n *Network) checkPart(id int) *flaw {
	part := n.Flows[id].Part
	if part.Whole == nil {
		return flawf("flows", "it is a part of no flow")
	}
	if found := n.checkTiming(*part.Whole); found != nil {
		return found
	}

	isSibling := func(step int) bool {
		if id+step < 0 || id+step >= len(n.Flows) {
			return false
		}
		other := n.Flows[id+step].Part
		return other != nil && other.Whole == part.Whole && other.Index == part.Index+step
	}
	isFirst, isLast := part.Index == 0, part.Index == part.Whole.PartCount()-1
	if !isFirst && !isSibling(-1) || !isLast && !isSibling(1) {
		return flawf("flows", "the parts of flow %q must all be there, in order", part.Whole.Name)
	}
	return nil
}

// checkPartCount applies the limit on flows to the parts that a plan would have.
func (n *Network) checkPartCount() *flaw {
	parts := 0
	for id := range n.Flows {
		parts += n.Flows[id].PartCount()
		if parts > inputlimit.Flows {
			tooMany := inputlimit.Exceeded("frames, in one period of each flow,", inputlimit.Flows)
			return flawOf("frames", tooMany).in(flowPart, id, "flow "+strconv.Quote(n.Flows[id].Name))
		}
	}
	return nil
}
