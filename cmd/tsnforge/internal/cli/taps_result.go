package cli

import (
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/topo"
)

// tapsResult is what the taps command prints.
type tapsResult struct {
	done
	Taps []tapRecord `json:"taps"`
	faultTally
	SeenShare  float64       `json:"seen_share"`
	NamedShare float64       `json:"named_share"`
	ByEffect   []effectTally `json:"by_effect"`
	// Groups has the faults that leave the same suspects, the largest group first.
	Groups    []faultGroupRecord  `json:"groups"`
	Unseen    []singleFaultRecord `json:"unseen"`
	ToSeeAll  int                 `json:"taps_to_see_all"`
	ToNameAll int                 `json:"taps_to_name_all"`
}

type tapRecord struct {
	Between [2]string `json:"between"`
	// File is what diagnose --captures expects the tap's capture to be called.
	File string `json:"file"`
}

// A faultTally counts faults. Those that are named count as seen too.
type faultTally struct {
	Faults int `json:"faults"`
	Seen   int `json:"seen"`
	Named  int `json:"named"`
}

type effectTally struct {
	Effect diagnose.Effect `json:"effect"`
	faultTally
}

type faultGroupRecord struct {
	Suspects []string            `json:"suspects"`
	Faults   []singleFaultRecord `json:"faults"`
}

type singleFaultRecord struct {
	Effect diagnose.Effect `json:"effect"`
	portNames
	Flow string `json:"flow,omitempty"`
}

func newTapsResult(net *topo.Network, placed diagnose.Placement) tapsResult {
	r := tapsResult{
		Taps:      tapRecords(net, placed.Cables),
		Groups:    []faultGroupRecord{},
		Unseen:    singleFaultRecords(net, placed.Unseen),
		ToSeeAll:  placed.ToSeeAll,
		ToNameAll: placed.ToNameAll,
	}
	byEffect := map[diagnose.Effect]faultTally{}
	tally := func(faults []diagnose.SingleFault, each faultTally) {
		for _, fault := range faults {
			r.faultTally = r.plus(each)
			byEffect[fault.Effect] = byEffect[fault.Effect].plus(each)
		}
	}
	tally(placed.Unseen, faultTally{Faults: 1})
	tally(placed.Named, faultTally{Faults: 1, Seen: 1, Named: 1})
	for _, group := range placed.Groups {
		tally(group.Faults, faultTally{Faults: 1, Seen: 1})
		r.Groups = append(r.Groups, faultGroupRecord{
			Suspects: nodeNames(net, group.Suspects),
			Faults:   singleFaultRecords(net, group.Faults),
		})
	}

	r.SeenShare = float64(r.Seen) / float64(r.Faults)
	r.NamedShare = float64(r.Named) / float64(r.Faults)
	for _, effect := range effectOrder {
		if counted := byEffect[effect]; counted.Faults > 0 {
			r.ByEffect = append(r.ByEffect, effectTally{Effect: effect, faultTally: counted})
		}
	}
	return r
}

func (t faultTally) plus(other faultTally) faultTally {
	return faultTally{Faults: t.Faults + other.Faults, Seen: t.Seen + other.Seen, Named: t.Named + other.Named}
}

func tapRecords(net *topo.Network, cables []topo.LinkID) []tapRecord {
	records := make([]tapRecord, len(cables))
	for i, cable := range cables {
		ends := namesOfPort(net, cable)
		link := net.Links[cable]
		name := store.CableName(ends.Node+"-"+net.Nodes[link.To].Name, link.Cable)
		stem := store.FileStems([]string{name})[0]
		records[i] = tapRecord{Between: [2]string{ends.Node, ends.Towards}, File: stem + ".pcapng"}
	}
	return records
}

func singleFaultRecords(net *topo.Network, faults []diagnose.SingleFault) []singleFaultRecord {
	records := make([]singleFaultRecord, len(faults))
	for i, fault := range faults {
		records[i] = singleFaultRecord{Effect: fault.Effect, portNames: namesOfPort(net, fault.Link)}
		records[i].Node = net.Nodes[fault.Node].Name
		if fault.Effect == diagnose.FlowLoss {
			records[i].Flow = net.Flows[fault.Flow].Stated().Name
		}
	}
	return records
}
