package tap_test

import (
	"context"
	"errors"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func TestTheSimulatorsCapturesGiveItsPostcards(t *testing.T) {
	unaddressed := testnet.Scheduled(testnet.Example("ring6"))
	converged := testnet.Example("converged-preemption")
	preempting := testnet.Must(exchange.Build(t.Context(), converged, exchange.BuildOptions{}))
	cases := []struct {
		table *postcard.Timetable
		fault string
	}{
		{table: unaddressed},
		{table: mixed()},
		{table: testnet.Must(postcard.NewTimetable(preempting.Plan))},
		{table: ring(), fault: "shift:SW2:DE2:5us"},
		{table: ring(), fault: "late:DE1:SW1:600us"},
	}
	for _, c := range cases {
		model := sim.NewModel(c.table)
		var options sim.Options
		if c.fault != "" {
			options.Faults = []sim.Fault{testnet.Must(model.ParseFault(c.fault))}
		}
		var cards []postcard.Postcard
		folder := t.TempDir()
		testnet.Must(model.WriteCaptures(folder, options, func(s *sim.Simulator) error {
			return s.RunContext(t.Context(), 10*ms, func(card postcard.Postcard) { cards = append(cards, card) })
		}))

		o := open(t, c.table, folder, tap.Options{})
		same := 0
		for _, card := range cards {
			if slices.Contains(o.log.At(card.Point), card) {
				same++
			}
		}
		// A frame that waits for whole periods is taken for a later one.
		if same == 0 || c.fault == "" && same < len(cards) || len(o.Doubts()) > 0 {
			t.Errorf("%s %s: %d of %d postcards; %q", c.table.Plan.Network.Name, c.fault, same, len(cards), o.Doubts())
		}
		for _, file := range o.Files() {
			if file.FittedClock != 0 || file.Error != 0 || file.Stamps != tap.FirstBit {
				t.Errorf("%s: %+v", c.fault, file)
			}
		}
	}
}

func TestALateFrameKeepsItsNumberAlongTheRoute(t *testing.T) {
	r := simulate(ring(), 10*ms)
	for i, f := range r.frames {
		if r.net.Nodes[r.net.Links[f.link].From].Switch && f.flow == 0 {
			r.frames[i].at += 2300 * us
		}
	}
	folder := t.TempDir()
	r.eachNode(t, folder, always(recorder{}))
	if wrong := r.wantTruth(t, open(t, ring(), folder, tap.Options{}), 0); wrong > 0 {
		t.Errorf("%d frames have wrong numbers", wrong)
	}
}

func TestPartsOverlapAndHoldEverything(t *testing.T) {
	r := simulate(mixed(), 100*ms)
	folder := t.TempDir()
	r.eachNode(t, folder, always(recorder{lastBitIn: true}))
	whole := open(t, mixed(), folder, tap.Options{}).log.Sightings()

	const size = 5000
	captures := testnet.Must(tap.Open(t.Context(), mixed(), folder, tap.Options{PartSize: size}))
	var last tap.Part
	count := 0
	for part, err := range captures.Parts(t.Context()) {
		check(t, err)
		want := slices.DeleteFunc(slices.Clone(whole),
			func(s postcard.Sighting) bool { return s.At < part.From || s.At >= part.To })
		if !slices.Equal(part.Log.Sightings(), want) || len(want) > size {
			t.Fatalf("part %d has %d sightings, not %d", count, len(part.Log.Sightings()), len(want))
		}
		if count > 0 && (last.IsLast || last.To-part.From < (last.To-last.From)/5 || part.From <= last.From) {
			t.Fatalf("%v to %v follows %v to %v", part.From, part.To, last.From, last.To)
		}
		last = part
		count++
	}
	if _, end := captures.Span(); count < len(whole)/size || !last.IsLast || last.To != end {
		t.Errorf("%d parts end at %v", count, last.To)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, err := range captures.Parts(ctx) {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled reading gives %v", err)
		}
	}
}

func TestCapturesOfINET(t *testing.T) {
	shared := testnet.Shared(t, "data/inet")
	testnet.Tool(t, "xz")
	for archive, network := range map[string]string{"case05": "a380", "case16": "ring6"} {
		folder := t.TempDir()
		packed := filepath.Join(shared, archive+".tar.xz")
		testnet.Must(exec.CommandContext(t.Context(), "tar", "-C", folder, "-xf", packed).Output())
		table := testnet.Must(postcard.NewTimetable(testnet.Must(schedule.Load(filepath.Join(shared, network+".json")))))
		streams := testnet.Must(tap.LoadStreams(table.Plan.Network, filepath.Join(shared, network+"-streams.csv")))

		o := open(t, table, folder, tap.Options{Streams: streams})
		(&run{table: table, net: table.Plan.Network}).wantSteady(t, o, 0)
		for _, file := range o.Files() {
			if file.Stamps != tap.LastBitIn || file.FittedClock != 0 || len(file.Assumed) > 0 {
				t.Errorf("%s: %+v", archive, file)
			}
		}
		if len(o.log.Sightings()) < 4000 {
			t.Errorf("%s has %d sightings", archive, len(o.log.Sightings()))
		}
	}
}

// BenchmarkParts surveys and reads the captures of all nodes of a ring, whose frames have 64 bytes.
func BenchmarkParts(b *testing.B) {
	net := ringNetwork(false)
	for id := range net.Flows {
		net.Flows[id].Size = topo.Bytes(64)
		net.Flows[id].Period = 200 * us
	}
	r := simulate(testnet.Scheduled(net), time.Second)
	folder := b.TempDir()
	r.eachNode(b, folder, ownClocks(recorder{snap: 64}))
	packets := 2 * len(r.frames)
	b.ReportAllocs()
	for b.Loop() {
		for _, err := range testnet.Must(tap.Open(b.Context(), r.table, folder, tap.Options{})).Parts(b.Context()) {
			check(b, err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*packets), "ns/packet")
}
