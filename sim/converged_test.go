package sim_test

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

const us, ms = time.Microsecond, time.Millisecond

func modelOf(net *topo.Network) *sim.Model {
	if !net.GatedByHand() {
		return sim.NewModel(testnet.Scheduled(net))
	}
	plan, _, err := exchange.Adopt(context.Background(), net, exchange.ImportOptions{})
	return sim.NewModel(testnet.Must(postcard.NewTimetable(testnet.Must(plan, err))))
}

// cable returns a scenario of two devices, in which link 0 leads from a to b.
func cable(rest string) *topo.Network {
	rest = strings.ReplaceAll(rest, "a>b", `talker = "a", listener = "b"`)
	return testnet.Must(topo.Parse("cable.toml", []byte("gates = false\nmargin = 0\nlinks = [['a', 'b']]\n"+rest+"\n"+map[bool]string{false: "devices = ['a', 'b']"}[strings.Contains(rest, "devices")])))
}

// run returns the report, and the packets on link 0.
func run(net *topo.Network, duration time.Duration) (report sim.Report, packets []sim.Packet) {
	simulator := testnet.Must(modelOf(net).Start(sim.Options{Measure: true, Captured: []topo.LinkID{0}, Capture: func(p sim.Packet) {
		packets = append(packets, sim.Packet{At: p.At, Bytes: slices.Clone(p.Bytes)})
	}}))
	simulator.Run(duration, nil)
	simulator.Drain(nil)
	return simulator.Report(), packets
}

func timesOf(packets []sim.Packet) (times []time.Duration) {
	for _, p := range packets {
		times = append(times, p.At)
	}
	return times
}

func TestTheConvergedNetworkOfThePaper(t *testing.T) {
	for name, worst := range map[string][2]time.Duration{"tas": {19_516, 19_516}, "shaped": {19_516, 19_516}, "preemption": {19_900, 20_660}, "priority": {31_000, 31_852}} {
		report, _ := run(testnet.Example("converged-"+name), 300*ms)
		control, first, second := report.Streams[0], report.Streams[1], report.Streams[2]
		if control.Received != 300 || control.MinLatency != 19_516 || control.MaxLatency < worst[0] || control.MaxLatency > worst[1] {
			t.Errorf("%s: %+v", name, control)
		}
		if share := float64(second.Received) / float64(first.Received); name == "shaped" && math.Abs(share-0.5) > 0.005 || name != "shaped" && share != 0 {
			t.Errorf("%s: the workstations get %d and %d frames through", name, first.Received, second.Received)
		}
		if bottleneck := report.Ports[6]; bottleneck.LongestQueue != 30 || bottleneck.Dropped != first.Dropped+second.Dropped || second.Sent-second.Received-second.Dropped > 33 {
			t.Errorf("%s: %+v, %+v", name, bottleneck, second)
		}
	}
}

// A frame of 1,230 bytes costs 10,000 bits, which 10 Mb/s earn in two open halves of a cycle.
func TestCreditIsFrozenWhileTheGateIsShut(t *testing.T) {
	_, packets := run(cable(`traffic = [{ a>b, size = 1230, start = "100us" }]
ports = [{ idle_slopes = { 0 = "10Mbps" }, gates = [{ open = [0], for = "500us" }, { open = [], for = "500us" }] }]`), 5*ms)
	if got := timesOf(packets)[:3]; !slices.Equal(got, []time.Duration{100 * us, 2100 * us, 4100 * us}) {
		t.Error(got)
	}
}

// shaperTwin steps through each microsecond of one port, whose frames of 105 + 125n bytes take n + 1 of them.
func shaperTwin(net *topo.Network, end time.Duration) (starts []time.Duration) {
	port := net.PortOf(0)
	var queues [topo.Queues][]time.Duration
	var credit [topo.Queues]topo.Rate
	sender, frees := 0, time.Duration(0)
	for now := time.Duration(0); now < end; now += us {
		for _, traffic := range net.Traffic {
			if q := port.Priorities[traffic.Priority]; now >= traffic.Start && (now-traffic.Start)%traffic.Period == 0 && len(queues[q]) < port.QueueFrames {
				queues[q] = append(queues[q], time.Duration(traffic.Size+20)*8)
			}
		}
		for q := 7; q >= 0 && now >= frees; q-- {
			if len(queues[q]) > 0 && credit[q] >= 0 && openThroughout(port.Gates, topo.Queue(q), now, queues[q][0]) {
				sender, frees, queues[q], starts = q, now+queues[q][0], queues[q][1:], append(starts, now)
			}
		}
		for q, slope := range port.IdleSlopes {
			switch {
			case slope > 0 && q == sender && now < frees:
				credit[q] += slope - topo.Gbps
			case len(queues[q]) == 0 && credit[q] >= 0:
				credit[q] = 0
			case openThroughout(port.Gates, topo.Queue(q), now, us):
				credit[q] += slope
			}
		}
	}
	return starts
}

func TestShapersInCascadeAgreeWithATwin(t *testing.T) {
	const end = 600 * us
	testnet.Check(t, func(t *rapid.T) {
		net, port := cable("traffic = [{ a>b }]"), &topo.Port{QueueFrames: rapid.IntRange(1, 4).Draw(t, "frames"), Priorities: []topo.Queue{0, 0, 1, 1, 2, 2, 3, 3}, IdleSlopes: make([]topo.Rate, 8)}
		for q := range 4 { // each earns whole frames in whole microseconds
			port.IdleSlopes[q] = rapid.SampledFrom([]topo.Rate{0, 125, 250, 500}).Draw(t, "slope") * topo.Mbps
		}
		for range rapid.SampledFrom([]int{0, 2, 3}).Draw(t, "entries") {
			port.Gates = append(port.Gates, topo.GateEntry{Gates: topo.Gates(rapid.IntRange(0, 15).Draw(t, "gates")), Duration: ticks(t, 2, 12, "entry")})
		}
		net.Links[0].Port, net.Traffic = port, nil
		for i := range rapid.IntRange(1, 4).Draw(t, "traffic") {
			net.Traffic = append(net.Traffic, topo.Traffic{
				Name: fmt.Sprint(i), Listener: 1, Size: topo.Bytes(105 + 125*rapid.IntRange(0, 2).Draw(t, "size")), Priority: topo.Queue(rapid.IntRange(0, 7).Draw(t, "priority")),
				Pattern: topo.Periodic, Period: ticks(t, 3, 30, "period"), Start: ticks(t, 0, 9, "start"),
			})
		}
		_, packets := run(net, end)
		if got, want := slices.DeleteFunc(timesOf(packets), func(at time.Duration) bool { return at >= end }), shaperTwin(net, end); !slices.Equal(got, want) {
			t.Fatalf("got  %v\nwant %v", got, want)
		}
	})
}

func TestPatternsOfTraffic(t *testing.T) {
	for keys, want := range map[string]string{
		`start = "1us"`:              "[1µs 11µs 21µs 31µs]",
		`rate = "100Mbps"`:           "[0s 100µs 200µs 300µs]",
		`burst = 3, period = "70us"`: "[0s 10µs 20µs 70µs]",
		`burst = 2, rate = "10Mbps"`: "[0s 10µs 2ms 2.01ms]",
	} {
		if _, packets := run(cable("traffic = [{ a>b, size = 1230, "+keys+" }]"), 3*ms); fmt.Sprint(timesOf(packets)[:4]) != want {
			t.Errorf("%s: %v", keys, timesOf(packets)[:4])
		}
	}
	// At half load an M/D/1 queue makes a frame wait for half of its time on the link, by Pollaczek and Khinchine.
	report, _ := run(cable(`traffic = [{ a>b, size = 1230, pattern = "poisson", rate = "500Mbps" }]`), 500*ms)
	net := testnet.Must(topo.Parse("s", []byte(`switches = ["S"]
devices = ["a", "b"]
links = [{ between = ["a", "S"], rate = "10000Gbps", processing = 0 }, ["S", "b"]]
traffic = [{ talker = "a", listener = "b", size = 1230, pattern = "poisson", rate = "500Mbps" }]`)))
	queued, _ := run(net, 500*ms)
	if wait := queued.Streams[0].MeanLatency - 9904; math.Abs(report.Ports[0].Load-0.5) > 0.01 || (wait-5*us).Abs() > 300 {
		t.Errorf("the load is %g, and the mean wait %v", report.Ports[0].Load, wait)
	}
}

func TestAQueueMayBeBoundedInBytes(t *testing.T) {
	report, _ := run(cable(`traffic = [{ a>b, size = 100 }]
ports = [{ queue_bytes = 100099, gates = [{ open = [], for = "1s" }] }]`), 10*ms)
	if p := report.Ports[0]; p.LongestQueue != 1000 || p.Dropped != report.Streams[0].Sent-1000 {
		t.Errorf("%+v", p)
	}
}

func TestClocksThatAreStepped(t *testing.T) {
	for clock, want := range map[string]string{
		// At 1 ms the clock goes from 750 µs to 1 ms. The frames of 800 and 900 µs follow at once, and then that of 1 ms.
		`offset = "-250us", sync = "1ms"`:  "[850µs 950µs 1ms 1.001ms 1.002ms 1.1ms]",
		`offset = "250us", sync = "500us"`: "[350µs 450µs 800µs 900µs 1ms 1.1ms]",
		`drift = "1000ppm"`:                "[599.401µs 699.301µs 799.201µs 899.101µs 999.001µs 1.098902ms]",
		`drift = "-1000ppm", sync = "1ms"`: "[600.601µs 700.701µs 800.801µs 900.901µs 1ms 1.100101ms]",
	} {
		report, packets := run(cable("devices = [{ name = 'a', clock = { "+clock+" } }, 'b']\nflows = [{ a>b, size = 105, period = '100us', release = 0 }]"), 2*ms)
		if times := timesOf(packets); fmt.Sprint(times[6:12]) != want || !slices.IsSorted(times) || report.Streams[0].Received != int64(len(times)) {
			t.Errorf("%s: %v", clock, times)
		}
	}
}

func TestAWindowThatAClockGoesBackOverOpensAgain(t *testing.T) {
	_, packets := run(cable(`devices = [{ name = "a", clock = { offset = "300us", sync = "1ms" } }, "b"]
traffic = [{ a>b, size = 1230, start = "900us" }]
ports = [{ gates = [{ open = [], for = "100us" }, { open = [0], for = "10us" }, { open = [], for = "890us" }] }]`), 3*ms)
	if got := timesOf(packets)[:2]; !slices.Equal(got, []time.Duration{1100 * us, 2100 * us}) {
		t.Error(got)
	}
}

func TestResynchronisationKeepsDriftWithinTheMargin(t *testing.T) {
	for sync, holds := range map[time.Duration]bool{2 * ms: true, 0: false} {
		net := testnet.Example("ring6")
		for i := range net.Nodes {
			net.Nodes[i].Clock = topo.Clock{Drift: topo.Drift(i%3-1) * 100_000, Sync: sync} // at most 400 ns apart
		}
		report, _ := run(net, 50*ms)
		if slices.ContainsFunc(report.Streams, func(s sim.StreamReport) bool { return s.MaxLatency > s.MinLatency }) == holds {
			t.Errorf("with a step every %v: %+v", sync, report.Streams)
		}
	}
}

func TestARunAllocatesNothingOnceItsQueuesHaveFilled(t *testing.T) {
	for _, name := range []string{"converged-preemption", "converged-shaped", "ba"} {
		simulator := testnet.Must(modelOf(testnet.Example(name)).Start(sim.Options{Measure: true, Captured: []topo.LinkID{6}, Capture: func(sim.Packet) {}}))
		simulator.Run(20*ms, nil)
		if allocations := testing.AllocsPerRun(1, func() { simulator.Run(simulator.Now()+20*ms, func(postcard.Postcard) {}) }); allocations > 0 {
			t.Errorf("%s: %g allocations", name, allocations)
		}
	}
}

func TestTheHealthyLogsOfAnotherSimulatorAgree(t *testing.T) {
	for _, c := range []struct {
		log, network string
		noise        time.Duration
	}{{"log06.csv.gz", "net15", 0}, {"log12.csv.gz", "net32", 40}} {
		folder := testnet.Shared(t, "data/postcards")
		plan, _, err := exchange.Import(t.Context(), exchange.ImportOptions{}, testnet.Must(filepath.Glob(filepath.Join(folder, c.network, "*.csv")))...)
		table := testnet.Must(postcard.NewTimetable(testnet.Must(plan, err)))
		theirs, ours := testnet.Must(postcard.LoadLog(table, filepath.Join(folder, c.log), nil)), make([][]postcard.Postcard, len(table.Points))
		_, last, _ := theirs.Span()
		testnet.Must(sim.NewModel(table).Start(sim.Options{})).Run(last+ms, func(card postcard.Postcard) { ours[card.Point] = append(ours[card.Point], card) })
		for point := range ours {
			recorded := theirs.At(postcard.PointID(point))
			if len(recorded) < 4 || slices.ContainsFunc(recorded, func(card postcard.Postcard) bool {
				own := ours[point][card.Seq]
				return max((card.Rx-own.Rx).Abs(), (card.Tx-own.Tx).Abs()) > c.noise
			}) {
				t.Fatalf("%s, point %d: %v, and ours are %v", c.log, point, recorded, ours[point])
			}
		}
	}
}
