package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/diagnose"
)

// The text keeps to a screen or two. The JSON has everything.
const (
	shownGroups       = 8
	shownPlacesOfEach = 4
	shownUnseenPlaces = 10
	shownNames        = 6
)

// effectOrder is that of the rows of the table.
var effectOrder = []diagnose.Effect{
	diagnose.CableLoss, diagnose.NodeLoss, diagnose.PortLoss, diagnose.FlowLoss,
	diagnose.OffWindow, diagnose.LateFrames,
}

// effectWords has, for each effect, what it strikes and what that then does.
var effectWords = map[diagnose.Effect]struct{ subject, predicate string }{
	diagnose.CableLoss:  {"a cable between switches", "is cut"},
	diagnose.NodeLoss:   {"a switch", "forwards nothing"},
	diagnose.PortLoss:   {"a switch's port", "sends nothing"},
	diagnose.FlowLoss:   {"a switch's port", "drops one flow"},
	diagnose.OffWindow:  {"a port", "runs a wrong gate list"},
	diagnose.LateFrames: {"a port", "sends late"},
}

func (r tapsResult) writeText(w io.Writer) {
	for _, tap := range r.Taps {
		fmt.Fprintf(w, "tap the cable between %s and %s, and capture to %s\n", tap.Between[0], tap.Between[1], tap.File)
	}
	if len(r.Taps) > 0 {
		fmt.Fprintln(w)
	}

	rows := [][]string{{"single fault", "possible", "seen", "laid to one node"}}
	for _, tally := range r.ByEffect {
		words := effectWords[tally.Effect]
		rows = append(rows, tally.row(words.subject+" "+words.predicate))
	}
	writeTable(w, append(rows, r.row("all")))

	r.writeGroups(w)
	if len(r.Unseen) > 0 {
		fmt.Fprintf(w, "\nnot seen at all (%s):\n", count(len(r.Unseen), "fault"))
		writeFaults(w, r.Unseen, shownUnseenPlaces)
	}

	fmt.Fprintln(w)
	r.writeOutlook(w)
}

// writeOutlook says what more taps would do, and what none can.
func (r tapsResult) writeOutlook(w io.Writer) {
	if len(r.Unseen) > 0 {
		fmt.Fprintf(w, "--count %d would see every fault\n", r.ToSeeAll)
	}
	var butCuts string
	isUnnamedCut := func(t effectTally) bool { return t.Effect == diagnose.CableLoss && t.Named < t.Faults }
	if slices.ContainsFunc(r.ByEffect, isUnnamedCut) {
		butCuts = ", but for a cut cable and its two ends"
	}
	if len(r.Taps) < r.ToNameAll {
		fmt.Fprintf(w, "--count %d would tell all apart%s\n", r.ToNameAll, butCuts)
	} else {
		fmt.Fprintf(w, "every fault is seen and told apart%s\n", butCuts)
	}
	fmt.Fprintln(w, "not counted: an end station that falls silent or is cut off, which looks like one switched off")
}

// row rounds shares down, so that 100% means all.
func (t faultTally) row(title string) []string {
	share := func(part int) string { return fmt.Sprintf("%d %3d%%", part, 100*part/t.Faults) }
	return cells(title, t.Faults, share(t.Seen), share(t.Named))
}

func (r tapsResult) writeGroups(w io.Writer) {
	if len(r.Groups) > 0 {
		fmt.Fprintln(w)
	}
	for _, group := range r.Groups[:min(shownGroups, len(r.Groups))] {
		fmt.Fprintf(w, "cannot tell between %s (%s):\n", listSome(group.Suspects), count(len(group.Faults), "fault"))
		writeFaults(w, group.Faults, shownPlacesOfEach)
	}
	if more := len(r.Groups) - shownGroups; more > 0 {
		fmt.Fprintf(w, "and %s, which --json lists\n", count(more, "more such group"))
	}
}

// writeFaults gives a line to each port, cable or node, up to a limit.
func writeFaults(w io.Writer, faults []singleFaultRecord, limit int) {
	var places []string
	byPlace := map[string][]singleFaultRecord{}
	for _, fault := range faults {
		place := fault.place()
		if byPlace[place] == nil {
			places = append(places, place)
		}
		byPlace[place] = append(byPlace[place], fault)
	}

	left := len(faults)
	for _, place := range places[:min(limit, len(places))] {
		fmt.Fprintf(w, "  %s %s\n", place, whatGoesWrong(byPlace[place]))
		left -= len(byPlace[place])
	}
	if left > 0 {
		fmt.Fprintf(w, "  and %d more\n", left)
	}
}

func (f singleFaultRecord) place() string {
	switch f.Effect {
	case diagnose.NodeLoss:
		return f.Node
	case diagnose.CableLoss:
		return fmt.Sprintf("the cable between %s and %s", f.Node, f.Towards)
	default:
		return fmt.Sprintf("port %s→%s", f.Node, f.Towards)
	}
}

// whatGoesWrong words the faults of one place, such as "sends late, or drops one of the flows f1 and f2".
func whatGoesWrong(faults []singleFaultRecord) string {
	var predicates, flows []string
	for _, fault := range faults {
		if fault.Effect == diagnose.FlowLoss {
			flows = append(flows, fault.Flow)
		} else {
			predicates = append(predicates, effectWords[fault.Effect].predicate)
		}
	}
	if len(flows) == 1 {
		predicates = append(predicates, "drops flow "+flows[0])
	} else if len(flows) > 1 {
		predicates = append(predicates, "drops one of the flows "+listSome(flows))
	}
	if last := len(predicates) - 1; last > 0 {
		predicates[last] = "or " + predicates[last]
	}
	return strings.Join(predicates, ", ")
}

// listSome lists two or more names, such as "a, b and c". Of many it lists the first.
func listSome(names []string) string {
	if more := len(names) - shownNames; more > 1 {
		names = append(slices.Clone(names[:shownNames]), fmt.Sprintf("%d more", more))
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
