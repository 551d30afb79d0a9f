package diagnose_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// untidyRing returns the rows of 40 ms on the ring, with real switches, cables and PHYs, and some faults.
func untidyRing(specs ...string) []postcard.Row {
	model := sim.NewModel(ringTable())
	options := sim.Options{Untidy: true, Seed: 1}
	for _, spec := range specs {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(spec)))
	}
	rows, _ := rowsOf(ringTable(), options, 40*ms)
	return rows
}

func reviewRing(rows []postcard.Row) diagnose.Verdict {
	return ringDiagnoser().Review(postcard.NewLogOfRows(ringTable(), rows))
}

func TestALogNamesTheFaultsOfPlants(t *testing.T) {
	for _, c := range []struct {
		spec, nodes string
		kind        sim.Kind
		text        string
	}{
		{"down:SW1:SW2:from=12ms", "SW1 SW2", sim.Down, "is cut, since about 12"},
		{"speed:SW1:SW2:100Mbps:gates=unaware", "SW1 SW2", sim.Speed, "runs at 100Mbps"},
		{"cycle:SW2:SW3:10us", "SW2", sim.WrongCycle, "10µs too long"},
		{"cycle:SW2:SW3:-1us", "SW2", sim.WrongCycle, "1µs too short"},
		{"stale:SW0:SW5:seed=5", "SW0", sim.Stale, "another list"},
		{"misroute:SW0:SW5:flow=f19:to=DE0", "SW0", sim.Misroute, "f19 is forwarded to DE0"},
		{"flood:SW0:SW5:flow=f19", "SW0", sim.Flood, "f19 is flooded"},
		{"duplicate:SW0:SW5:flow=f19", "SW0", sim.Duplicate, "f19 is sent twice"},
		{"maxsdu:SW3:SW4:1000B", "SW3", sim.MaxSDU, "1500 bytes and more"},
		{"policer:SW0:SW5:9Mbps:flow=f19", "SW0", sim.Policer, "of flow f19 pass"},
		{"reboot:SW4:SW5:from=10ms:for=6ms", "SW4", sim.Reboot, "from about 10"},
		{"slow:SW4:SW5:5us", "SW4", sim.Slow, "longer than declared"},
		{"step:SW3:SW4:80us:lag=2ms:from=10.5ms", "SW3", sim.Step, "forward"},
		{"stamps:SW5:SW0:-7us", "SW5", sim.Stamps, "early, while it forwards rightly"},
	} {
		verdict := reviewRing(untidyRing(c.spec))
		got := accused(ringTable(), verdict)
		if len(verdict.Faults) != 1 || len(verdict.Faults[0].Kinds) == 0 {
			t.Errorf("%s: %s %s", c.spec, verdict.Status, got)
			continue
		}
		named := verdict.Faults[0]
		first := named.Explanations[0]
		node := ringTable().Plan.Network.Nodes[named.Node].Name
		if !strings.Contains(c.nodes, node) || first.Fault.Kind != c.kind || !strings.Contains(first.Text, c.text) {
			t.Errorf("%s: %s", c.spec, got)
		}
		if first.Check == "" || named.Seen == "" {
			t.Errorf("%s: it does not say what was seen, or what to look at", c.spec)
		}
	}
}

func TestOffsetsAreLearnedAndReported(t *testing.T) {
	const slowLink, extra = topo.LinkID(0), 400 * time.Nanosecond
	table := ringTable()
	cards := record(start(table), 10*ms)
	for i, card := range cards {
		if table.Points[card.Point].In == slowLink {
			cards[i].Rx += extra
		}
	}

	verdict := review(table, cards)
	if verdict.Status != diagnose.Healthy || len(verdict.Offsets.Links) == 0 {
		t.Fatalf("%s, offsets %v", verdict.Status, verdict.Offsets)
	}
	for _, link := range verdict.Offsets.Links {
		if isSlow := link.Link == slowLink; isSlow && link.Offset != extra || !isSlow && link.Offset != 0 {
			t.Errorf("%s: %v", table.Plan.Network.PortName(link.Link), link.Offset)
		}
	}
}

func TestWhatWasNotObservedIsNoEvidence(t *testing.T) {
	net := ringTable().Plan.Network
	const aSwitch, aDevice topo.NodeID = 2, 8
	for name, c := range map[string]struct {
		deleted func(postcard.Row) bool
		note    string
	}{
		"a talker starts late": {
			func(row postcard.Row) bool { return net.Flows[row.Flow].Talker == aDevice && row.Seq < 15 },
			"taken to have started",
		},
		"a talker stops": {
			func(row postcard.Row) bool { return net.Flows[row.Flow].Talker == aDevice && row.Seq > 15 },
			"taken to have stopped",
		},
		"a listener's rows pause": {
			func(row postcard.Row) bool { return row.Node == aDevice && row.Seq > 10 && row.Seq < 20 },
			"reported nothing for a while",
		},
		"a switch has no rows":         {func(row postcard.Row) bool { return row.Node == aSwitch }, ""},
		"a switch's rows begin late":   {func(row postcard.Row) bool { return row.Node == aSwitch && row.Seq < 20 }, ""},
		"only a third of flows appear": {func(row postcard.Row) bool { return row.Flow%3 > 0 }, "leave them out"},
	} {
		verdict := reviewRing(slices.DeleteFunc(untidyRing(), c.deleted))
		if verdict.Status != diagnose.Healthy || !strings.Contains(strings.Join(verdict.Notes, "\n"), c.note) {
			t.Errorf("%s: %s %s %q", name, verdict.Status, verdict.Remark, verdict.Notes)
		}
	}
}

// If all flows to a listener are of one size, a max SDU before it leaves the same log as a listener that never reports.
func TestAListenerWithoutRowsBehindASilentSwitch(t *testing.T) {
	const listener topo.NodeID = 8
	for size, want := range map[topo.Bytes]diagnose.Status{1000: diagnose.Healthy, 1500: diagnose.Inconclusive} {
		net := testnet.Example("ring6")
		isToListener := func(flow topo.Flow) bool { return slices.Contains(flow.Listeners, listener) }
		net.Flows[slices.IndexFunc(net.Flows, isToListener)].Size = size
		log := thinnedLog{table: testnet.Scheduled(net), gaps: []gap{mute(0), mute(2), mute(4), mute(listener)}}
		if verdict := log.review(); verdict.Status != want {
			t.Errorf("with a flow of %d bytes: %s %s", size, verdict.Status, verdict.Remark)
		}
	}
}

// A switch's own PTP frame can cost a flow's frame its window, after which the port runs a frame behind for good.
func TestABacklogFromOneLostWindowIsAFaultOnlyIfItCostsDeadlines(t *testing.T) {
	for deadline, want := range map[time.Duration]diagnose.Status{200 * us: diagnose.Faulty, 2 * ms: diagnose.Healthy} {
		net := lineTable().Plan.Network
		net.Flows[0].Deadline = deadline
		table := testnet.Scheduled(net)

		verdict := review(table, record(start(table, "delay:SW3:SW4:900ns:from=10ms:for=1ms"), 30*ms))
		isNoted := strings.Contains(strings.Join(verdict.Notes, "\n"), "SW3→SW4 has run behind")
		if verdict.Status != want || want == diagnose.Healthy && !isNoted {
			t.Errorf("with a deadline of %v: %s %q", deadline, summary(table, verdict), verdict.Notes)
		}
	}
}

func TestADoubtNamesTheTapThatWouldDecide(t *testing.T) {
	table := lineTable()
	isMute := func(card postcard.Postcard) bool { return card.Point == 3 }
	verdict := review(table, slices.DeleteFunc(record(start(table, "policer:SW3:SW4:8Mbps"), 60*ms), isMute))
	if verdict.Status != diagnose.Inconclusive || !slices.Equal(verdict.Suspects, []topo.NodeID{3, 4}) {
		t.Fatalf("%s, suspects %v", summary(table, verdict), verdict.Suspects)
	}
	if len(verdict.Taps) != 1 || table.Plan.Network.PortName(verdict.Taps[0]) != "SW3→SW4" {
		t.Errorf("taps %v", verdict.Taps)
	}
}

// When the only switch reboots, the whole log falls silent.
func TestSilenceOfEveryoneIsNotHealthyIfOneSwitchExplainsIt(t *testing.T) {
	table := lineTable()
	verdict := review(table, record(start(table, "reboot:SW0:SW1:from=10ms:for=30ms"), 60*ms))
	if verdict.Status != diagnose.Inconclusive || !slices.Contains(verdict.Suspects, 0) {
		t.Errorf("%s, suspects %v", verdict.Status, verdict.Suspects)
	}
}

func TestUntidyLogsOfHealthyNetworks(t *testing.T) {
	inTestdata := func(name string) string { return filepath.Join("testdata", name) }
	stored := func(name string) *postcard.Timetable {
		return testnet.Must(postcard.NewTimetable(testnet.Must(schedule.Load(inTestdata(name)))))
	}
	for _, c := range []struct {
		table        *postcard.Timetable
		log, warning string
	}{
		{stored("small.json"), "wrap-small.csv", "wrap"},
		{stored("ring.json"), "listener-starts-late.csv.gz", ""},
		{testnet.Scheduled(testnet.Must(topo.Load(inTestdata("zero.toml")))), "zero.csv", "missing"},
	} {
		log := testnet.Must(postcard.LoadLog(c.table, inTestdata(c.log), nil))
		verdict := newReplay(c.table).Review(log)
		if verdict.Status != diagnose.Healthy || !strings.Contains(strings.Join(log.Warnings(), "\n"), c.warning) {
			t.Errorf("%s: %s %s %q", c.log, verdict.Status, accused(c.table, verdict), log.Warnings())
		}
	}
}

// Captured frames carry no number, so each is taken for the one whose window it is in.
func TestCapturesOfAPortThatHasFallenAPeriodBehindAreNotHealthy(t *testing.T) {
	table := lineTable()
	const atSW3 postcard.PointID = 3
	point := &table.Points[atSW3]
	for spec, want := range map[string]diagnose.Status{
		"delay:SW3:SW4:20us:from=10ms":   diagnose.Inconclusive,
		"drop:SW3:SW4:from=10ms:for=1ms": diagnose.Healthy,
	} {
		var sightings []postcard.Sighting
		for _, card := range record(start(table, spec), 20*ms) {
			if card.Point == atSW3 {
				window := postcard.Seq((card.Tx - point.Tx).Round(ms) / ms)
				sightings = append(sightings, postcard.Sighting{Node: point.Node, Link: point.Out, Seq: window, At: card.Tx})
			}
		}
		taps := []postcard.Tap{{Link: point.Out, Side: postcard.Egress, To: 21 * ms}}
		verdict := newReplay(table).Review(postcard.NewTappedLog(table, taps, sightings))
		if verdict.Status != want || want == diagnose.Inconclusive && !slices.Contains(verdict.Suspects, point.Node) {
			t.Errorf("%s: %s %v %s", spec, verdict.Status, verdict.Suspects, verdict.Remark)
		}
	}
}
