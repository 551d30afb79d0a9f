package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
)

// maxListedInVerdict is how many postcards of one list a verdict shows in text. Its JSON has them all.
const maxListedInVerdict = 6

func (r verdictResult) writeText(w io.Writer) {
	r.writeHeadline(w)
	for _, fault := range r.Faults {
		writeVerdictFault(w, fault)
	}
	isInHeadline := r.Status == diagnose.Inconclusive && len(r.Suspects) == 0
	if r.Remark != "" && !isInHeadline {
		fmt.Fprintln(w, r.Remark)
	}

	writeVerdictList(w, "stray:", r.Strays, verdictPostcardText)
	if len(r.Taps) > 0 {
		fmt.Fprintf(w, "to tell them apart, tap %s\n", cablesText(r.Taps))
	}
	if len(r.Deciding) > 0 {
		fmt.Fprintln(w, "these postcards would decide, if they began before the trouble or went on for longer:")
		writeVerdictList(w, "", r.Deciding, verdictPointText)
	}
	if r.Status != diagnose.Healthy || r.Alarms > 0 && len(r.Notes) == 0 {
		fmt.Fprintf(w, "%s raised an alarm\n", count(r.Alarms, "listener"))
	}
	writeVerdictList(w, "note:", r.Notes, func(note string) string { return note })
	writeOffsets(w, r.Offsets)

	r.writeCosts(w)
	if r.BaseTime != 0 {
		fmt.Fprintf(w, "times count from the base time %dns\n", r.BaseTime)
	}
	if r.Plot != "" {
		writeFiles(w, []string{r.Plot})
	}
}

// writeHeadline writes the first line of a verdict that convicts no one. Each fault has a headline of its own.
func (r verdictResult) writeHeadline(w io.Writer) {
	item, evidence := "postcard", "postcards"
	if r.isOfCaptures {
		item, evidence = "frame", "captures"
	}
	switch {
	case r.Status == diagnose.Healthy && len(r.Strays) > 0:
		fmt.Fprintf(w, "healthy: no lasting fault, but %s off the plan\n", count(len(r.Strays), item))
	case r.Status == diagnose.Healthy && len(r.Notes) > 0:
		fmt.Fprintln(w, "healthy: no node was seen to do wrong")
	case r.Status == diagnose.Healthy:
		fmt.Fprintf(w, "healthy: every %s is on time, and no flow has fallen silent\n", item)
	case len(r.Suspects) > 0:
		fmt.Fprintf(w, "inconclusive: the %s neither clear nor convict %s\n", evidence, strings.Join(r.Suspects, ", "))
	case r.Status == diagnose.Inconclusive && r.Remark != "":
		fmt.Fprintln(w, "inconclusive:", r.Remark)
	case r.Status == diagnose.Inconclusive:
		fmt.Fprintf(w, "inconclusive: the %s are too few to clear or convict anyone\n", evidence)
	}
}

// cablesText is such as "the cable between SW1 and SW2".
func cablesText(cables []diagnose.PortNames) string {
	var names []string
	for _, cable := range cables {
		names = append(names, "the cable between "+cable.Node+" and "+cable.Towards)
	}
	return strings.Join(names, ", and ")
}

// writeOffsets sums up what was learned of the network, unless it is as declared. The JSON has each link and switch.
func writeOffsets(w io.Writer, offsets *diagnose.OffsetsReport) {
	if offsets == nil {
		return
	}
	const negligible = 20 * time.Nanosecond
	var learned []string
	if len(offsets.Links) > 0 {
		byOffset := func(a, b diagnose.LinkOffsetReport) int { return cmp.Compare(a.Offset, b.Offset) }
		least, most := slices.MinFunc(offsets.Links, byOffset).Offset, slices.MaxFunc(offsets.Links, byOffset).Offset
		if max(least.Abs(), most.Abs()) > negligible {
			learned = append(learned, fmt.Sprintf("links add %v to %v", least, most))
		}
	}
	faster := 0
	for _, node := range offsets.Switches {
		if node.Least < node.Declared-negligible-2*offsets.Noise {
			faster++
		}
	}
	if faster > 0 {
		learned = append(learned, fmt.Sprintf("%d of %d switches are faster than declared", faster, len(offsets.Switches)))
	}
	if offsets.Noise > negligible {
		learned = append(learned, fmt.Sprintf("timestamps have about %v of noise", offsets.Noise))
	}
	if len(learned) > 0 {
		fmt.Fprintln(w, "learned:", strings.Join(learned, "; "))
	}
}

func (r verdictResult) writeCosts(w io.Writer) {
	if r.Cost != nil {
		postcards := count(r.Cost.Postcards, "postcard")
		rounds := count(r.Cost.Rounds, "round")
		fmt.Fprintf(w, "asked for %s in %s, %.2f ms\n", postcards, rounds, r.Cost.LatencyMS)
	}
	if r.KindCost != nil {
		fmt.Fprintf(w, "and for %d more to tell the kind, %.2f ms\n", r.KindCost.Postcards, r.KindCost.LatencyMS)
	}
}

func writeVerdictFault(w io.Writer, fault diagnose.FaultReport) {
	if fault.Towards == "" {
		fmt.Fprintf(w, "faulty: %s\n", fault.Node)
	} else {
		fmt.Fprintf(w, "faulty: %s, at its port towards %s\n", fault.Node, fault.Towards)
	}
	if fault.Reason != "" { // the paper's strategies give no reason, proof or explanation
		writeVerdictKinds(w, fault)
		writeVerdictProof(w, fault)
	}
	writeVerdictChain(w, fault.Chain)
	if fault.Alternative != nil {
		fmt.Fprintf(w, "  no one saw the frames reach it, so the fault could also be that of the link or the sender "+
			"before it, %s→%s\n", fault.Alternative.Node, fault.Alternative.Towards)
	}
}

// writeVerdictKinds writes a line for each explanation. Those beyond the fault's kinds are the unlikely ones.
func writeVerdictKinds(w io.Writer, fault diagnose.FaultReport) {
	if len(fault.Explanations) == 0 {
		fmt.Fprintln(w, "  no known kind of fault fits")
	}
	for i, explanation := range fault.Explanations {
		label := "or"
		if i == 0 {
			label = "kind"
		} else if i >= len(fault.Kinds) {
			label = "or, unlikely,"
		}
		fmt.Fprintf(w, "  %s %s: %s\n", label, explanation.Kind, explanation.Text)
	}
	if len(fault.Explanations) > 0 && fault.Explanations[0].Check != "" {
		fmt.Fprintf(w, "  look at %s\n", fault.Explanations[0].Check)
	}
}

func writeVerdictProof(w io.Writer, fault diagnose.FaultReport) {
	fmt.Fprintf(w, "  reason: %s\n", fault.Reason)
	if fault.Seen != "" {
		fmt.Fprintf(w, "  seen: %s\n", fault.Seen)
	}
	label := "proof:"
	if fault.Reason == diagnose.Vanished {
		label = "last seen:"
	}
	writeVerdictList(w, label, fault.Proof, verdictPostcardText)
}

func writeVerdictChain(w io.Writer, chain []diagnose.StepReport) {
	for i, step := range chain {
		label := "hence:"
		if i == 0 {
			label = "cause:"
		}
		fmt.Fprintf(w, "  %s %s: %s", label, verdictPointText(step.PointNames), step.Misbehaviour)
		if step.Deviation != 0 {
			fmt.Fprintf(w, " by %v", step.Deviation.Abs())
		}
		fmt.Fprintln(w)
	}
}

// writeVerdictList writes a line for each of the first items, after a label that may be empty.
func writeVerdictList[Item any](w io.Writer, label string, items []Item, textOf func(Item) string) {
	for _, item := range items[:min(len(items), maxListedInVerdict)] {
		fmt.Fprintf(w, "  %s\n", strings.TrimSpace(label+" "+textOf(item)))
	}
	if len(items) > maxListedInVerdict {
		fmt.Fprintf(w, "  and %d more, which --json lists\n", len(items)-maxListedInVerdict)
	}
}

// String is such as "flow f8 at SW2→SW3", and has no arrow at a listener.
func (p pointRecord) String() string {
	return "flow " + p.Flow + " at " + strings.TrimSuffix(p.Node+"→"+p.Towards, "→")
}

func verdictPointText(point diagnose.PointNames) string { return pointRecord(point).String() }

// verdictPostcardText is such as "frame 0 of flow f8 at SW2→SW3 came in on time, and left 2.504µs late".
func verdictPostcardText(card diagnose.PostcardReport) string {
	point := verdictPointText(card.PointNames)
	text := fmt.Sprintf("frame %d of %s came in %s", card.Seq, point, verdictLatenessText(card.RxLate))
	if card.TxLate != nil {
		text += ", and left " + verdictLatenessText(*card.TxLate)
	}
	return text
}

func verdictLatenessText(late time.Duration) string {
	switch {
	case late > 0:
		return late.String() + " late"
	case late < 0:
		return late.Abs().String() + " early"
	}
	return "on time"
}
