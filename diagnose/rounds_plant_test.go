package diagnose_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// sparseTable has only the first flows of an example, so that a step of the time leaves few backlogs.
func sparseTable(example string, flows int) *postcard.Timetable {
	net := testnet.Example(example)
	net.Flows = net.Flows[:flows]
	return testnet.Scheduled(net)
}

// Each step leaves one backlog, at a healthy port or talker. A search that begins late sees no clock disagree.
func TestAStepThatLeavesOneBacklogConvictsNoOne(t *testing.T) {
	for _, c := range []struct {
		table *postcard.Timetable
		spec  string
	}{
		{sparseTable("ring6", 2), "step:SW1:DE1:108.427us:lag=1.281003ms:from=1.409012ms"},
		{sparseTable("a380", 3), "step:SW0:DE0:-75.597us:lag=1.101951ms:from=1.819426ms"},
		{sparseTable("a380", 3), "step:SW5:SW0:-41.611us:lag=1.680969ms:from=1.747005ms"},
		{sparseTable("a380", 3), "step:SW6:SW5:-92.519us:lag=1.791042ms:from=1.808411ms"},
	} {
		fault := testnet.Must(sim.NewModel(c.table).ParseFault(c.spec))
		diagnoser := newReplay(c.table)
		for _, wait := range []time.Duration{0, 20 * ms} {
			network := start(c.table, c.spec)
			network.Run(wait, nil)
			verdict := live(diagnoser, network)
			how := misleads(c.table, verdict, []sim.Fault{fault})
			if how != "" || !strings.Contains(verdict.Remark, "may have stepped") {
				t.Errorf("%s after %v: %s %s %s", c.spec, wait, verdict.Status, how, verdict.Remark)
			}
		}
	}
}

// The delay hides behind its backlog, so only the alarms tell it from a step. They do while they can be simulated.
func TestABacklogIsNamedLateOnlyIfAFaultPredictsIt(t *testing.T) {
	table := lineTable()
	diagnoser := newReplay(table)
	for wait, want := range map[time.Duration]diagnose.Status{
		time.Second:     diagnose.Faulty,
		5 * time.Second: diagnose.Inconclusive,
	} {
		network := start(table, "delay:SW3:SW4:20us")
		network.Run(wait, nil)
		verdict := testnet.Must(diagnoser.Diagnose(network, network.Now(), 0))
		pointsToIt := strings.HasPrefix(accused(table, verdict), "SW3:") || slices.Index(verdict.Suspects, 3) == 0
		if verdict.Status != want || !pointsToIt {
			t.Errorf("after %v: %s, suspects %v", wait, summary(table, verdict), verdict.Suspects)
		}
	}
}

func TestRoundsTakeTheKindFromASurvey(t *testing.T) {
	for spec, kind := range map[string]sim.Kind{
		"down:SW1:SW2:from=1.232548ms": sim.Down, // the first survey ends at SW1, and takes that to have rebooted
		"down:SW0:DE0:from=1.764596ms": sim.Down,
		"speed:SW1:SW0:100Mbps":        sim.Speed,
	} {
		verdict := live(ringDiagnoser(), start(ringTable(), spec))
		if len(verdict.Faults) != 1 || !slices.Contains(verdict.Faults[0].Kinds, kind) {
			t.Errorf("%s: %s %s", spec, verdict.Status, accused(ringTable(), verdict))
		}
	}
}

func TestASecondFaultInASurveyDoesNotClearTheFirst(t *testing.T) {
	verdict := live(ringDiagnoser(), start(ringTable(), "drop:SW4:DE4:flow=f28", "drop:SW3:DE3:flow=f10"))
	if got := accused(ringTable(), verdict); !strings.HasPrefix(got, "SW3:") && !strings.HasPrefix(got, "SW4:") {
		t.Errorf("%s %s %s", verdict.Status, got, verdict.Remark)
	}
}

func TestAPatrolLearnsOffsets(t *testing.T) {
	const extra = 400 * time.Nanosecond
	table := lineTable()
	slowLink := table.Points[4].In
	lengthen := func(_ int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
		for i, card := range cards {
			if table.Points[card.Point].In == slowLink {
				cards[i].Rx += extra
			}
		}
		return cards, nil
	}
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{Budget: 10 * diagnose.DefaultBudget}))
	verdict := testnet.Must(diagnoser.Patrol(&tappedSource{Source: start(table), tamper: lengthen}, 0, 1))

	learned := slices.Contains(verdict.Offsets.Links, diagnose.LinkOffset{Link: slowLink, Offset: extra})
	isWrong := func(link diagnose.LinkOffset) bool { return link.Link != slowLink && link.Offset != 0 }
	if verdict.Status != diagnose.Healthy || !learned || slices.ContainsFunc(verdict.Offsets.Links, isWrong) {
		t.Errorf("%s, offsets %v", verdict.Status, verdict.Offsets.Links)
	}
}
