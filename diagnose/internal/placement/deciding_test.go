package placement_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose/internal/placement"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// cableNames returns such as "A-B C-D", sorted within and among the cables.
func cableNames(net *topo.Network, cables []topo.LinkID) string {
	var names []string
	for _, cable := range cables {
		ends := []string{net.Nodes[net.Links[cable].From].Name, net.Nodes[net.Links[cable].To].Name}
		slices.Sort(ends)
		names = append(names, strings.Join(ends, "-"))
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// In ChainOfErrors, f1 from DE1 and f2 from DE2 go through SW1 and SW2 to DE4, and f3 from DE3 through SW2.
func TestDecidingOnCasesWorkedOutByHand(t *testing.T) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	net := table.Plan.Network
	index := net.Index()
	link := func(name string) topo.LinkID {
		from, to, _ := strings.Cut(name, ">")
		return testnet.Must(index.Link(from, to))
	}
	for _, c := range []struct {
		name, observed, suspects, flow string
		mistimed                       bool
		cables                         string
		sure                           bool
	}{
		{"loss, two suspects", "DE1>SW1 SW2>DE4", "SW1 SW2", "f1", false, "SW1-SW2", true},
		{"loss, three suspects", "SW2>DE4", "DE1 SW1 SW2", "f1", false, "DE1-SW1 SW1-SW2", true},
		{"loss that only the listener tells of", "SW1>SW2", "SW2 DE4", "f1", false, "DE4-SW2", true},
		{"loss, four suspects", "", "DE1 SW1 SW2 DE4", "f1", false, "DE1-SW1 SW1-SW2", false},
		{"late through a shared queue", "DE1>SW1 DE2>SW1 DE3>SW2 SW2>DE4", "SW1 SW2", "f3", true, "SW1-SW2", true},
		{"late, two ways in", "DE1>SW1 DE2>SW1 SW2>DE4", "SW1 SW2 DE3", "f3", true, "DE3-SW2 SW1-SW2", true},
		{"late, five suspects", "SW2>DE4", "DE1 DE2 DE3 SW1 SW2", "f3", true, "DE1-SW1 SW1-SW2", false},
		{"late by the listener's word", "SW1>SW2 DE3>SW2", "SW2 DE4", "f3", true, "DE4-SW2", true},
		{"one suspect", "SW2>DE4", "SW2", "f3", false, "", false},
		{"nothing left to tap", "SW1>SW2 SW2>DE4", "SW1 SW2", "f1", false, "", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			flow := testnet.Must(index.Flow(c.flow))
			anomaly := placement.Anomaly{Flow: flow, Link: link("SW2>DE4"), Mistimed: c.mistimed}
			doubt := placement.Doubt{Anomalies: []placement.Anomaly{anomaly}}
			for name := range strings.FieldsSeq(c.observed) {
				doubt.Observed = append(doubt.Observed, link(name))
			}
			for name := range strings.FieldsSeq(c.suspects) {
				doubt.Suspects = append(doubt.Suspects, testnet.Must(index.Node(name)))
			}
			advice := placement.Deciding(table, doubt)
			if got := cableNames(net, advice.Cables); got != c.cables || advice.Sure != c.sure {
				t.Errorf("got %q, sure: %v; want %q, sure: %v", got, advice.Sure, c.cables, c.sure)
			}
		})
	}
}

// The twin says what is left of each loss, first with some taps and then with the advised ones too.
func TestAdviceOnLossesHolds(t *testing.T) {
	table := withFlows(topo.Ring6(), 20, 1)
	var sure, unsure int
	for count := 1; count < 10; count += 2 {
		result := place(table, placement.Options{Count: count})
		before := twinOf(table.Plan, result.Cables)
		for _, group := range result.Groups {
			for _, fault := range group.Faults {
				if fault.Effect != placement.FlowLoss && fault.Effect != placement.PortLoss {
					continue
				}
				advice := placement.Deciding(table, before.doubt(fault))
				left := twinOf(table.Plan, slices.Concat(result.Cables, advice.Cables)).suspects(fault)
				if len(left) >= len(group.Suspects) || advice.Sure && len(left) != 1 {
					t.Fatalf("%+v: %+v leaves %v of %v", fault, advice, left, group.Suspects)
				}
				// The suspects lie in a row, which each tap cuts once.
				if advice.Sure != (len(group.Suspects) <= 3) || len(advice.Cables) != min(2, len(group.Suspects)-1) {
					t.Fatalf("%+v: %+v for the suspects %v", fault, advice, group.Suspects)
				}
				if advice.Sure {
					sure++
				} else {
					unsure++
				}
			}
		}
	}
	if sure == 0 || unsure == 0 {
		t.Errorf("%d pieces of advice are sure and %d are not; the test needs both", sure, unsure)
	}
}
