package diagnose_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// driveLine returns a line of drives that are switches too. Each has a flow from the controller and one back to it.
func driveLine(drives int) *postcard.Timetable {
	const flow = `{name="%s%d",talker=%q,listener=%q,size=80,deadline="125us",queue=6}`
	var names, links, flows []string
	before := "plc"
	for i := 1; i <= drives; i++ {
		name := fmt.Sprint("drive", i)
		names = append(names, fmt.Sprintf("%q", name))
		links = append(links, fmt.Sprintf("[%q,%q]", before, name))
		flows = append(flows, fmt.Sprintf(flow, "out", i, "plc", name), fmt.Sprintf(flow, "in", i, name, "plc"))
		before = name
	}
	scenario := fmt.Sprintf(`margin="1us"
devices=["plc"]
switches=[%s]
links=[%s]
flows=[%s]
[defaults]
period="250us"
rate="1Gbps"
processing="1us"
propagation="50ns"
cut_through=64
`, strings.Join(names, ","), strings.Join(links, ","), strings.Join(flows, ","))
	return testnet.Scheduled(testnet.Must(topo.Parse("line.toml", []byte(scenario))))
}

func TestALongLineIsDiagnosedRightlyAndNoSlowerThanAtRandom(t *testing.T) {
	table := driveLine(30)
	testbed := testnet.Must(campaign.NewTestbed(table.Plan))
	replay := newReplay(table)
	random := testnet.Must(diagnose.New(table, diagnose.Options{Strategy: diagnose.Random}))

	var ofReplay, ofRandom time.Duration
	for number := range testnet.Effort(30, 10) {
		c := testnet.Must(testbed.Case(campaign.Paper, 1, number))
		if c.Outcome != campaign.Alarmed {
			continue
		}
		verdictBy := func(diagnoser *diagnose.Diagnoser) diagnose.Verdict {
			simulator := testnet.Must(testbed.Start(1, c))
			simulator.Run(c.FirstAlarm, nil)
			return testnet.Must(diagnoser.Diagnose(simulator, c.FirstAlarm, int64(number)))
		}
		verdict := verdictBy(replay)
		if verdict.Status != diagnose.Faulty || misleads(table, verdict, c.Faults) != "" {
			t.Errorf("%s: %s", testbed.Model().FormatFault(c.Faults[0]), summary(table, verdict))
		}
		ofReplay += verdict.Cost.Latency
		ofRandom += verdictBy(random).Cost.Latency
	}
	if ofReplay > ofRandom {
		t.Errorf("replay takes %v in all, and random %v", ofReplay, ofRandom)
	}

	// After so many cables this delay is within the healthy range, until the frame misses a window further on.
	verdict := live(replay, start(table, "delay:drive15:drive16:10.298us:flow=out30"))
	if got := accused(table, verdict); !strings.HasPrefix(got, "drive15:") {
		t.Errorf("a delay at drive15: %s %s", verdict.Status, got)
	}
}

func TestFaultsOutsideTheCatalogueAreNamedInAFewRounds(t *testing.T) {
	const maxLatency = 12 * ms
	for _, c := range []struct {
		spec string
		kind sim.Kind // unless the rounds cannot tell it
	}{
		{"reboot:SW3:DE3:from=2ms:for=2ms", sim.Reboot},
		{"duplicate:SW5:DE5:flow=f7", sim.Duplicate},
		{"offset:SW2:SW3:30us", sim.Offset},
		{"late:DE5:SW5:29.902us:flow=f10", sim.Late},
		{spec: "down:SW0:DE0:from=2ms"},
		{spec: "maxsdu:SW0:SW1:1499B"},
		{spec: "misroute:SW3:DE3:flow=f13:to=SW4"},
		{spec: "slow:SW3:DE3:24us"},
	} {
		fault := testnet.Must(sim.NewModel(ringTable()).ParseFault(c.spec))
		verdict := live(ringDiagnoser(), start(ringTable(), c.spec))
		if verdict.Status != diagnose.Faulty || misleads(ringTable(), verdict, []sim.Fault{fault}) != "" {
			t.Errorf("%s: %s", c.spec, summary(ringTable(), verdict))
			continue
		}
		if verdict.Cost.Latency > maxLatency || c.kind != "" && !slices.Contains(verdict.Faults[0].Kinds, c.kind) {
			t.Errorf("%s: %s after %v", c.spec, accused(ringTable(), verdict), verdict.Cost.Latency)
		}
	}
}

// In each of these, some innocent port is seen to send late what has come to it on time.
func TestABacklogThatAnotherNodeHasLeftConvictsNoOne(t *testing.T) {
	for _, spec := range []string{
		"step:SW5:SW4:-29.187us:lag=1.507616ms:from=1.698402ms",
		"misroute:SW5:DE5:flow=f21:to=SW4",
	} {
		fault := testnet.Must(sim.NewModel(ringTable()).ParseFault(spec))
		verdict := live(ringDiagnoser(), start(ringTable(), spec))
		if how := misleads(ringTable(), verdict, []sim.Fault{fault}); how != "" {
			t.Errorf("%s: %s", spec, how)
		}
	}
}

func TestASuspicionIsNoVerdictIfThePostcardsEndFirst(t *testing.T) {
	const aSlowSwitch topo.NodeID = 3
	table := ringTable()
	log := postcard.NewLog(table, record(start(table, "slow:SW3:DE3:24us"), 10*ms))

	alone := testnet.Must(ringDiagnoser().Diagnose(log, table.Raised(log.Alarms()[0]), 1))
	if alone.Status != diagnose.Inconclusive || alone.Suspects[0] != aSlowSwitch {
		t.Errorf("the rounds alone: %s, suspects %v", summary(table, alone), alone.Suspects)
	}
	borneOut := testnet.Must(ringDiagnoser().DiagnoseLog(t.Context(), log, diagnose.LogOptions{InRounds: true}))
	if !strings.HasPrefix(accused(table, borneOut), "SW3:") || len(borneOut.Suspects) > 0 {
		t.Errorf("with the whole log: %s, suspects %v", summary(table, borneOut), borneOut.Suspects)
	}
}

// The faulty port sends a frame 1.2 µs late, which is within the healthy range and still costs it its next window.
func TestAPortThatIsFedJustTooLateLeadsToItsFeeder(t *testing.T) {
	testnet.Slow(t)
	table := testnet.Scheduled(testnet.Example("a380"))
	const spec = "rearrange:SW2:SW1:entry=1:order=1,2,0:lengths=double,double,double"
	testbed := testnet.Must(campaign.NewTestbed(table.Plan))
	learned := testnet.Must(prior.Train(t.Context(), testbed, campaign.Options{Cases: 2000, Seed: -2}))
	verdict := live(testnet.Must(diagnose.New(table, diagnose.Options{Prior: learned})), start(table, spec))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW2:") {
		t.Error(got)
	}
}
