package placement

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Options says what to place, and beside what.
type Options struct {
	// Count is the number of new taps, which may be 0.
	Count int
	// Have has a link of each cable that is tapped already.
	Have []topo.LinkID
	// Reporting nodes record the frames that come to them, and switches also those that leave.
	Reporting []topo.NodeID
	Seed      int64
}

// Result is the new taps, and what they make of each fault together with those that were given.
type Result struct {
	// Cables has a link of each cable to tap, in the network's order.
	Cables []topo.LinkID
	// Named are laid to the right node, or to an end of the right cable. Unseen change nothing that is observed.
	Named, Unseen []Fault
	// Groups has the other faults, the largest group first.
	Groups []Group
	// ToSeeAll and ToNameAll are the fewest new taps, in place of Cables, that would see and would name every fault.
	// A cut cable stays in a group with its two ends, unless one of them reports.
	ToSeeAll, ToNameAll int
}

// Group is the faults that leave the same suspects.
type Group struct {
	Suspects []topo.NodeID
	Faults   []Fault
}

// Place chooses the cables with which the most faults are seen, then the most are named, and then the fewest suspects
// are left. It fails only if the context ends.
func Place(ctx context.Context, table *postcard.Timetable, options Options) (Result, error) {
	f := newForecaster(table)
	f.observeGiven(options)

	// A fault of a flow's last port shows only on that link, and every other fault shows on some last link.
	endsARoute := func(link topo.LinkID) bool { return slices.ContainsFunc(f.hopsOn[link], f.isLast) }
	toSeeAll := len(f.blindCables(endsARoute))
	// Late frames on a link that is not observed are not seen, or leave both its ends as suspects.
	s := newSearch(f)
	toNameAll := len(s.free)

	if err := s.run(ctx, options.Count, options.Seed); err != nil {
		return Result{}, err
	}
	result := f.sortFaults()
	result.Cables = slices.Sorted(slices.Values(s.taps))
	result.ToSeeAll = toSeeAll
	result.ToNameAll = toNameAll
	return result, nil
}

func (f *forecaster) observeGiven(options Options) {
	for _, link := range f.directions(options.Have...) {
		f.isObserved[link] = true
	}
	reports := make([]bool, len(f.net.Nodes))
	for _, node := range options.Reporting {
		reports[node] = true
	}
	isReportingSwitch := func(node topo.NodeID) bool { return reports[node] && f.net.Nodes[node].Switch }
	for id, link := range f.net.Links {
		f.isAtReporter[id] = isReportingSwitch(link.From) || isReportingSwitch(link.To)
		if f.isAtReporter[id] || reports[link.To] {
			f.isObserved[id] = true
		}
	}
}

// blindCables returns the cables with a link that is in use, is not observed, and matters.
func (f *forecaster) blindCables(matters func(topo.LinkID) bool) (cables []topo.LinkID) {
	for link := range topo.LinkID(len(f.net.Links)) {
		if f.isInUse(link) && !f.isObserved[link] && matters(link) {
			cables = append(cables, f.cable(link))
		}
	}
	slices.Sort(cables)
	return slices.Compact(cables)
}

// sortFaults returns a result with the faults alone.
func (f *forecaster) sortFaults() (result Result) {
	groupOf := map[string]int{}
	var key []byte
	f.forecast(func(fault Fault, left *suspicion) {
		switch {
		case !left.isSeen:
			result.Unseen = append(result.Unseen, fault)
		case left.suspects.size() == 1:
			result.Named = append(result.Named, fault)
		default:
			key = key[:0]
			for _, word := range left.suspects {
				key = binary.AppendUvarint(key, word)
			}
			i, isKnown := groupOf[string(key)]
			if !isKnown {
				i = len(result.Groups)
				groupOf[string(key)] = i
				result.Groups = append(result.Groups, Group{Suspects: left.suspects.nodes()})
			}
			result.Groups[i].Faults = append(result.Groups[i].Faults, fault)
		}
	})

	sortByPlace(result.Named)
	sortByPlace(result.Unseen)
	for _, group := range result.Groups {
		sortByPlace(group.Faults)
	}
	slices.SortFunc(result.Groups, func(a, b Group) int {
		return cmp.Or(cmp.Compare(len(b.Faults), len(a.Faults)), slices.Compare(a.Suspects, b.Suspects))
	})
	return result
}

// sortByPlace puts a node's faults together, and within them a port's, with those of single flows last.
func sortByPlace(faults []Fault) {
	slices.SortStableFunc(faults, func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Link, b.Link), cmp.Compare(a.Flow, b.Flow))
	})
}
