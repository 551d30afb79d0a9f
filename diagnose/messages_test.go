package diagnose_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A trial is a network whose flows have parts, and some of them frames of varying size, with one fault or none.
type trial struct {
	table   *postcard.Timetable
	options sim.Options
}

const trialCycles = 20

func drawTrial(t *rapid.T) trial {
	net := testnet.WithMessages(t)
	net.Margin = 500
	for id := range net.Flows {
		if flow := &net.Flows[id]; rapid.IntRange(0, 2).Draw(t, "sizes") == 0 {
			flow.MinSize = topo.Bytes(rapid.IntRange(64, int(flow.Size)).Draw(t, "least size"))
		}
	}
	built := testnet.Must(schedule.Build(t.Context(), net, schedule.Options{}))
	if built.Plan == nil {
		t.Skip("there is no schedule")
	}
	c := trial{table: testnet.Must(postcard.NewTimetable(built.Plan))}
	c.options = sim.Options{Untidy: rapid.Bool().Draw(t, "untidy"), Seed: rapid.Int64Range(0, 99).Draw(t, "seed")}
	if _, alarmed := rowsOf(c.table, c.options, trialCycles*c.table.Plan.Cycle()); alarmed {
		t.Skip("the plan does not stand this untidiness")
	}

	if mix := rapid.SampledFrom(append(campaign.Mixes(), "")).Draw(t, "mix"); mix != "" {
		testbed := testnet.Must(campaign.NewTestbed(c.table.Plan))
		c.options.Faults = testbed.Faults(mix, 1, rapid.IntRange(0, 1000).Draw(t, "case"))[:1]
		t.Log("fault:", testbed.Model().FormatFault(c.options.Faults[0]))
	}
	return c
}

// A tally counts the trials whose faults have raised an alarm, and those of them in which the culprit was named.
type tally struct{ alarmed, named int }

var nameOfPart = regexp.MustCompile(`f\d+\[\d+]`)

// judge fails if a verdict names an innocent, doubts a healthy network or speaks of a part.
func (n *tally) judge(t *rapid.T, c trial, verdict diagnose.Verdict, alarmed bool) {
	net := c.table.Plan.Network
	if slices.ContainsFunc(verdict.Faults, func(f diagnose.Fault) bool { return !isCulprit(net, c.options.Faults, f.Node) }) {
		t.Fatalf("it names %s since %s", accused(c.table, verdict), verdict.Faults[0].Seen)
	}
	if len(c.options.Faults) == 0 && verdict.Status != diagnose.Healthy {
		t.Fatalf("a healthy network is %s: %s", verdict.Status, verdict.Remark)
	}
	if part := nameOfPart.Find(testnet.Must(json.Marshal(diagnose.NewReport(c.table, verdict)))); part != nil {
		t.Fatalf("the report speaks of %s", part)
	}
	if alarmed {
		n.alarmed++
		n.named += min(len(verdict.Faults), 1)
	}
}

func (n *tally) wantMostNamed(t *testing.T) {
	t.Logf("the culprit is named in %d of %d cases", n.named, n.alarmed)
	if n.named == 0 || n.named < n.alarmed/2 {
		t.Error("that is too few")
	}
}

func TestLogsOfMessagesNameNoInnocent(t *testing.T) {
	var n tally
	testnet.Check(t, func(t *rapid.T) {
		c := drawTrial(t)
		rows, alarmed := rowsOf(c.table, c.options, trialCycles*c.table.Plan.Cycle())
		var file bytes.Buffer
		err := postcard.WriteRows(c.table, &file, func(add func(postcard.Row)) error {
			for _, row := range rows {
				add(row)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		log := testnet.Must(postcard.ReadLog(c.table, "log.csv", &file, nil))
		n.judge(t, c, newReplay(c.table).Review(log), alarmed)
	})
	n.wantMostNamed(t)
}

func TestRoundsOnMessagesNameNoInnocent(t *testing.T) {
	var n tally
	testnet.Check(t, func(t *rapid.T) {
		c := drawTrial(t)
		network := testnet.Must(sim.NewModel(c.table).Start(c.options))
		if len(c.options.Faults) == 0 {
			n.judge(t, c, testnet.Must(newReplay(c.table).Patrol(network, c.table.Plan.Cycle(), 2)), false)
			return
		}
		for len(network.Alarms()) == 0 && network.Now() < trialCycles*c.table.Plan.Cycle() {
			network.Run(network.Now()+50*us, nil)
		}
		if len(network.Alarms()) > 0 {
			n.judge(t, c, testnet.Must(newReplay(c.table).Diagnose(network, network.Now(), 0)), true)
		}
	})
	n.wantMostNamed(t)
}

// capture writes a file for each link, and reports whether an alarm was raised.
func (c trial) capture(t *rapid.T, folder string, withoutCounters bool) bool {
	const counterAt, counterBytes = 22, 8
	net := c.table.Plan.Network
	files := make([]bytes.Buffer, len(net.Links))
	var writers []*capture.Writer
	options := c.options
	for link := range net.Links {
		options.Captured = append(options.Captured, topo.LinkID(link))
		writers = append(writers, capture.NewWriter(&files[link], capture.Ethernet, "tap0"))
	}
	options.Capture = func(packet sim.Packet) {
		if withoutCounters {
			clear(packet.Bytes[counterAt:][:counterBytes])
		}
		writers[packet.Port].Write(packet.At, packet.Bytes)
	}
	network := testnet.Must(sim.NewModel(c.table).Start(options))
	network.Run(trialCycles*c.table.Plan.Cycle(), nil)

	for id, link := range net.Links {
		name := net.Nodes[link.From].Name + "-to-" + net.Nodes[link.To].Name + ".pcapng"
		if err := os.WriteFile(filepath.Join(folder, name), files[id].Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return len(network.Alarms()) > 0
}

func TestCapturesOfMessagesNameNoInnocent(t *testing.T) {
	var n tally
	folders := t
	testnet.Check(t, func(t *rapid.T) {
		c := drawTrial(t)
		folder := folders.TempDir()
		areAlike := rapid.Bool().Draw(t, "payloads are alike")
		alarmed := c.capture(t, folder, areAlike)
		options := tap.Options{Synchronized: rapid.Bool().Draw(t, "synchronized")}
		captures, err := tap.Open(t.Context(), c.table, folder, options)
		if err != nil && (len(c.options.Faults) > 0 || strings.Contains(err.Error(), "min_size")) {
			t.Skip(err) // no frame has come through, or a clock cannot be fitted
		}
		verdict := testnet.Must(newReplay(c.table).DiagnoseCaptures(t.Context(), testnet.Must(captures, err)))
		n.judge(t, c, verdict.Verdict, alarmed && !areAlike && options.Synchronized) // else frames may be hard to follow
	})
	n.wantMostNamed(t)
}
