package hw

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func needIcarus(t *testing.T) {
	t.Parallel()
	testnet.Tool(t, "iverilog")
	testnet.Tool(t, "vvp")
}

// smallRing6 has short frames, which take few cycles, and its links are off the grid of the clock.
func smallRing6() *postcard.Timetable {
	net := testnet.Example("ring6")
	for i := range net.Flows {
		net.Flows[i].Size = topo.Bytes(64 + 3*i)
	}
	for i := range net.Links {
		net.Links[i].Propagation = time.Duration(11 * i)
	}
	return testnet.Scheduled(net)
}

func busiest(table *postcard.Timetable, width Width, duration time.Duration, bug string) StandInOptions {
	options := StandInOptions{Port: testnet.Must(BusiestPort(table, nil)), Width: width, Duration: duration}
	if kind, details, _ := strings.Cut(bug, ":"); bug != "" {
		port := strings.Replace(table.Plan.Network.PortName(options.Port), "→", ":", 1)
		options.Bug = testnet.Must(sim.NewModel(table).ParseFault(strings.TrimSuffix(kind+":"+port+":"+details, ":")))
	}
	return options
}

func agreed(t interface{ Fatalf(string, ...any) }, table *postcard.Timetable, options StandInOptions) *Report {
	o, err := StandIn(context.Background(), table, options)
	if err != nil {
		t.Fatalf("%v", err)
	}
	if !o.Agrees() || o.Departures == 0 || o.Dropped > 0 {
		o.Stream, o.Postcards = nil, nil
		t.Fatalf("%+v", o)
	}
	return o
}

func TestTheDiagnoserJudgesTheRTLInRing6(t *testing.T) {
	t.Parallel()
	table := smallRing6()
	for i, bug := range []string{"", "shift:3us", "shift:-2001ns", "short", "missing", "behind", "misclass"} {
		t.Run(bug, func(t *testing.T) {
			needIcarus(t)
			options := busiest(table, Widths()[i%2], 5*time.Millisecond, bug)
			o := agreed(t, table, options)
			verdict := testnet.Must(diagnose.New(table, diagnose.Options{})).Review(postcard.NewLog(table, o.Postcards))
			if bug == "" && verdict.Status != diagnose.Healthy || bug != "" && (len(verdict.Faults) != 1 || verdict.Faults[0].Port != options.Port) {
				t.Errorf("%+v", verdict)
			}
			if o.Records != o.Departures || o.TimestampError == 0 {
				t.Errorf("%d records of %d frames, off by %d ps", o.Records, o.Departures, o.TimestampError)
			}
		})
	}
}

// Beyond the port, the frames must be as late as the RTL has made them.
func TestTheWholeLogIsThatOfTheSimulatorWithTheFault(t *testing.T) {
	needIcarus(t)
	table := smallRing6()
	options := busiest(table, 64, 3*time.Millisecond, "shift:7003ns")
	expected := map[postcard.Postcard]postcard.Postcard{}
	note := func(card postcard.Postcard) { expected[postcard.Postcard{Point: card.Point, Seq: card.Seq}] = card }
	alone := testnet.Must(sim.NewModel(table).Start(sim.Options{Faults: []sim.Fault{options.Bug}}))
	alone.Run(options.Duration, note)
	alone.Drain(note)
	cards := agreed(t, table, options).Postcards
	for _, card := range cards {
		if want := expected[postcard.Postcard{Point: card.Point, Seq: card.Seq}]; (card.Rx-want.Rx).Abs() > 16 || (card.Tx-want.Tx).Abs() > 16 {
			t.Fatalf("got %+v, want %+v", card, want)
		}
	}
	if len(cards) != len(expected) {
		t.Errorf("%d postcards, want %d", len(cards), len(expected))
	}
}

func TestTheRTLAndTheSimulatorAgreeOnRandomNetworks(t *testing.T) {
	needIcarus(t)
	draw := rapid.Custom(func(t *rapid.T) *topo.Network {
		net := testnet.Network(t)
		if rapid.Bool().Draw(t, "as in tsnkit") {
			net.Preamble, net.Gap = 0, 0
		}
		for i := range net.Flows {
			net.Flows[i].Size = 64 + net.Flows[i].Size%100
		}
		for i := range net.Nodes {
			net.Nodes[i].Clock.Offset = time.Duration(rapid.Int64Range(-int64(net.Margin)/2, int64(net.Margin)/2).Draw(t, "offset"))
		}
		return net
	})
	for seed := range map[bool]int{false: 8, true: 300}[*thorough] {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			table := testnet.Scheduled(draw.Example(seed))
			agreed(t, table, busiest(table, Widths()[seed%2], 1200*time.Microsecond, ""))
		})
	}
}

// congested has two links at line rate feed a third, whose queues overflow, and a window that the flow needs.
func congested(rate string) *postcard.Timetable {
	return testnet.Scheduled(testnet.Must(topo.Parse("congested", []byte(`
switches = ["S"]
devices = ["A", "B", "C", "D"]
links = [["A", "S"], ["B", "S"], ["C", "S"], ["S", "D"]]
flows = [{ name = "f", talker = "A", listener = "D", size = 100, period = "10us", deadline = "9us" }]
traffic = [
  { name = "bulk", talker = "B", listener = "D", size = 131, priority = 1 },
  { name = "bursts", talker = "C", listener = "D", size = 77, priority = 3, pattern = "poisson", period = "2us" },
]
[defaults]
rate = "`+rate+`"
[[ports]]
queue_frames = 12
`))))
}

func TestBackgroundTrafficIsGuardedDroppedAndFilteredAsInTheSimulator(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rate, bug string
		width     Width
		period    Picoseconds
		periods   int
	}{{"1Gbps", "", 8, 8000, 5}, {"1Gbps", "unguarded", 64, 8000, 5}, {"2.5Gbps", "", 8, 3200, 2}, {"10Gbps", "", 64, 6400, 2}} {
		t.Run(c.rate+c.bug, func(t *testing.T) {
			needIcarus(t)
			table := congested(c.rate)
			o := agreed(t, table, busiest(table, c.width, time.Duration(c.periods)*10*time.Microsecond, c.bug))
			if o.Period != c.period || o.Records != c.periods || o.Departures < 40 {
				t.Errorf("%d records of %d frames, at %d ps", o.Records, o.Departures, o.Period)
			}
		})
	}
}

// Without a schedule to keep them apart, frames meet each other and the gates' edges within single periods of the clock.
func TestTheyAgreeOnCloseCalls(t *testing.T) {
	needIcarus(t)
	for seed := range map[bool]int{false: 4, true: 100}[*thorough] {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng := seeded.Stream(1, "close calls", seed)
			table := congested(seeded.Pick(rng, []string{"3Gbps", "7Gbps", "10Gbps"}))
			options, net := busiest(table, 64, 30*time.Microsecond, ""), table.Plan.Network
			net.Links[options.Port].Port = &topo.Port{QueueFrames: 2 + rng.IntN(3)}
			net.Nodes[net.Links[options.Port].From].Clock.Offset = seeded.Between(rng, -time.Microsecond, time.Microsecond)
			net.Traffic[1].Period, options.Seed = seeded.Between(rng, 200, time.Microsecond), int64(seed)
			table.Plan.Gates[options.Port] = topo.GateList{{Gates: 0xff, Duration: 601}}
			for range 5 {
				longest := seeded.Pick(rng, []time.Duration{16, 500})
				table.Plan.Gates[options.Port] = table.Plan.Gates[options.Port].Append(topo.Gates(rng.Uint32()), seeded.Between(rng, usualPeriod.floor(), longest))
			}
			agreed(t, table, options)
		})
	}
}

func TestSkippingIdleCyclesChangesNothing(t *testing.T) {
	needIcarus(t)
	net := congested("2.5Gbps").Plan.Network
	net.Traffic = net.Traffic[1:]
	table := testnet.Scheduled(net)
	options := busiest(table, 8, 20*time.Microsecond, "shift:1203ns")
	var skipping, every bytes.Buffer
	options.Waveform = &skipping
	quick := agreed(t, table, options)
	options.Waveform, options.EveryCycle = &every, true
	if slow := agreed(t, table, options); !reflect.DeepEqual(quick, slow) || skipping.Len() >= every.Len() {
		t.Errorf("%+v\n%+v", quick, slow)
	}
	if !strings.HasPrefix(skipping.String(), "$version") || !strings.Contains(skipping.String(), "m_record_tvalid") {
		t.Error("the waveform has a date, or lacks the record stream")
	}
}

// The backlog is more than the RTL's queue holds, so that its source is stalled too.
func TestFramesThatWaitCostNoCycles(t *testing.T) {
	t.Parallel()
	edges := func(t *testing.T, period time.Duration, bug string) int {
		net := congested("1Gbps").Plan.Network
		net.Traffic, net.Flows[0].Size, net.Flows[0].Period, net.Flows[0].Deadline = nil, 1500, period, period
		for _, name := range []string{"g", "h", "i"} {
			net.Flows = append(net.Flows, net.Flows[0])
			net.Flows[len(net.Flows)-1].Name = name
		}
		table := testnet.Scheduled(net)
		var waveform strings.Builder
		options := busiest(table, 64, period, bug)
		options.Waveform = &waveform
		if o := testnet.Must(StandIn(t.Context(), table, options)); !o.Agrees() {
			t.Errorf("%d frames are unmatched, and departures are off by %d ps", o.Unmatched, o.DepartureError)
		}
		return strings.Count(waveform.String(), "\n#")
	}
	for _, bug := range []string{"missing", "short", "behind", "shift:-20us"} {
		t.Run(bug, func(t *testing.T) {
			needIcarus(t)
			if quick, slow := edges(t, 100*time.Microsecond, bug), edges(t, time.Millisecond, bug); quick == 0 || slow > quick*11/10 {
				t.Errorf("a period ten times as long took %d edges, where the short one took %d", slow, quick)
			}
		})
	}
}

func TestTheFilterRecordsOnlyTheChosenFlows(t *testing.T) {
	needIcarus(t)
	table := smallRing6()
	options := busiest(table, 64, time.Millisecond, "")
	chosen := table.AtPort(options.Port)[0]
	options.Flows = []topo.FlowID{table.Points[chosen].Flow}
	o := agreed(t, table, options)
	own := slices.DeleteFunc(o.Postcards, func(card postcard.Postcard) bool { return table.Points[card.Point].Out != options.Port })
	if len(own) != 1 || own[0].Point != chosen || o.Records >= o.Departures {
		t.Errorf("%d records of %d frames gave %v", o.Records, o.Departures, own)
	}
}

func TestWhatTheRTLCannotDoIsRefused(t *testing.T) {
	ring, tiny := smallRing6(), testnet.Example("ring6")
	for i := range tiny.Flows {
		tiny.Flows[i].Size = 20
	}
	talker := testnet.Must(ring.Plan.Network.Index().Link("DE0", "SW0"))
	with := func(settings topo.Port) *postcard.Timetable {
		table := congested("1Gbps")
		table.Plan.Network.Links[testnet.Must(BusiestPort(table, nil))].Port = &settings
		return table
	}
	for _, c := range []struct {
		table     *postcard.Timetable
		bug, want string
		change    func(*StandInOptions)
	}{
		{ring, "", "no port 99", func(o *StandInOptions) { o.Port = 99 }},
		{ring, "", "talker's", func(o *StandInOptions) { o.Port = talker }},
		{ring, "", "8 or 64", func(o *StandInOptions) { o.Width = 32 }},
		{ring, "", "duration", func(o *StandInOptions) { o.Duration = 0 }},
		{ring, "", "does not leave by it", func(o *StandInOptions) { o.Flows = []topo.FlowID{0, 2} }},
		{ring, "shift", "another port", func(o *StandInOptions) { o.Bug.Port++ }},
		{ring, "drop", `no bug "drop"`, nil},
		{ring, "unguarded", "needs background traffic", nil},
		{ring, "short:from=1ms", "for good", nil},
		{ring, "shift:3s", "cannot shift by more", nil},
		{testnet.Scheduled(tiny), "", "from 34 to 16384 bytes", nil},
		{congested("25Gbps"), "", "too fast", nil},
		{with(topo.Port{IdleSlopes: []topo.Rate{1: topo.Mbps, 7: 0}}), "", "shaper", nil},
		{with(topo.Port{Preemptable: 2}), "", "preemption", nil},
	} {
		options := busiest(c.table, 8, time.Millisecond, c.bug)
		if c.change != nil {
			c.change(&options)
		}
		_, err := StandIn(t.Context(), c.table, options)
		testnet.WantError(t, err, c.want)
	}
}

func TestAnInterruptedRunLeavesNothingBehind(t *testing.T) {
	testnet.Tool(t, "iverilog")
	scratch, table := t.TempDir(), smallRing6()
	t.Setenv("TMPDIR", scratch)
	ctx, cancel := context.WithCancel(t.Context())
	options := busiest(table, 8, time.Hour, "")
	options.Progress = func(time.Duration) { cancel() }
	if _, err := StandIn(ctx, table, options); !errors.Is(err, context.Canceled) || len(testnet.Must(os.ReadDir(scratch))) > 0 {
		t.Error(err, testnet.Must(os.ReadDir(scratch)))
	}
}

func TestOverrunsAreThoseOfAWalkThroughTheList(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		list := topo.GateList(rapid.SliceOfN(rapid.Custom(func(t *rapid.T) topo.GateEntry {
			return topo.GateEntry{Gates: topo.Gates(rapid.Uint8().Draw(t, "gates")), Duration: time.Duration(rapid.IntRange(1, 60).Draw(t, "ns"))}
		}), 1, 6).Draw(t, "list"))
		for i, spans := range overruns(list, 100) {
			for queue, got := range spans {
				var want time.Duration
				for next := i + 1; want < 100 && list[next%len(list)].Gates.Open(topo.Queue(queue)); next++ {
					want += list[next%len(list)].Duration
				}
				if got != min(want, 100) {
					t.Fatalf("entry %d, queue %d: got %v, want %v", i, queue, got, want)
				}
			}
		}
	})
}
