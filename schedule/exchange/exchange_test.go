package exchange_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func scheduled(net *topo.Network) *schedule.Plan { return testnet.Scheduled(net).Plan }

func withProfile(net *topo.Network, profile topo.Profile) *topo.Network {
	for id := range net.Nodes {
		net.SetProfile(topo.NodeID(id), profile)
	}
	return net
}

func exported(plan *schedule.Plan, format exchange.Format, options exchange.ExportOptions) []exchange.File {
	files, _, err := exchange.Export(plan, format, options)
	return testnet.Must(files, err)
}

// written puts files into a new folder, and returns the paths of those with one of the endings, or of all.
func written(t testing.TB, files []exchange.File, endings ...string) (paths []string) {
	dir := t.TempDir()
	for _, file := range files {
		if len(endings) == 0 || slices.Contains(endings, filepath.Ext(file.Name)) {
			paths = append(paths, filepath.Join(dir, file.Name))
			testnet.Must(0, os.WriteFile(paths[len(paths)-1], file.Content, 0o644))
		}
	}
	return paths
}

func saved(t testing.TB, net *topo.Network) string {
	path := filepath.Join(t.TempDir(), "net.toml")
	return testnet.Must(path, net.Save(path))
}

func imported(paths ...string) *schedule.Plan {
	plan, _, err := exchange.Import(context.Background(), exchange.ImportOptions{}, paths...)
	return testnet.Must(plan, err)
}

func gatesAt(list topo.GateList, t time.Duration) topo.Gates {
	if len(list) == 0 {
		return 255
	}
	for t, i := t%list.Cycle(), 0; ; t, i = t-list[i].Duration, i+1 {
		if t < list[i].Duration {
			return list[i].Gates
		}
	}
}

// otherGates looks at both sides of every edge of two plans' lists, and returns the first place at which they differ.
func otherGates(want, got *schedule.Plan) string {
	for id, link := range want.Network.Links {
		a, b := want.Gates[id], got.Gates[testnet.Must(got.Network.Index().Link(want.Network.Nodes[link.From].Name, want.Network.Nodes[link.To].Name))]
		for _, list := range []topo.GateList{a, b} {
			for t, i := time.Duration(0), 0; len(list) > 0 && t <= 2*(a.Cycle()+b.Cycle()); t, i = t+list[i%len(list)].Duration, i+1 {
				if before := max(t-1, 0); gatesAt(a, t) != gatesAt(b, t) || gatesAt(a, before) != gatesAt(b, before) {
					return fmt.Sprintf("port %s at %v: %v became %v", want.Network.PortName(topo.LinkID(id)), t, a, b)
				}
			}
		}
	}
	return ""
}

func startsOf(plan *schedule.Plan) (starts []string) {
	for id, hops := range plan.Hops {
		for _, hop := range hops {
			starts = append(starts, fmt.Sprint(plan.Network.Flows[id].Name, plan.Network.PortName(hop.Link), hop.Start, hop.Queue, hop.Skews))
		}
	}
	return slices.Sorted(slices.Values(starts))
}

// strayPostcard simulates a plan, and returns the first postcard after a time that is not as planned.
func strayPostcard(plan *schedule.Plan, after time.Duration) (stray string) {
	table, seen := testnet.Must(postcard.NewTimetable(plan)), 0
	testnet.Must(sim.NewModel(table).Start(sim.Options{})).Run(after+6*plan.Cycle(), func(card postcard.Postcard) {
		if rx, tx := table.Points[card.Point].Deviation(card); card.Rx >= after {
			if seen++; (rx != 0 || tx != 0) && stray == "" {
				stray = fmt.Sprintf("%+v is off by %v and %v", card, rx, tx)
			}
		}
	})
	if seen < len(table.Points) {
		return "too few postcards"
	}
	return stray
}

func TestYANGAndTaprioGoBothWays(t *testing.T) {
	testnet.Check(t, func(rt *rapid.T) {
		net := testnet.Network(rt)
		options := exchange.ExportOptions{BaseTime: rapid.SampledFrom([]time.Duration{0, 1_700_000_000_123_456_789}).Draw(rt, "base time")}
		ending := rapid.SampledFrom([]string{".xml", ".json", ".sh"}).Draw(rt, "ending")
		var plan *schedule.Plan
		var paths []string
		if ending == ".sh" {
			plan = scheduled(withProfile(net, "stmmac-24"))
			paths = written(t, dumpsOf(exported(plan, exchange.Taprio, options)))
		} else {
			plan = scheduled(net)
			paths = written(t, exported(plan, exchange.YANG, options), ending)
		}
		back := imported(append(paths, saved(t, net))...)
		if difference := otherGates(plan, back); difference != "" {
			rt.Fatal(difference)
		}
		if violations := testnet.Must(back.Check()); len(violations) > 0 || strayPostcard(back, 0) != "" {
			rt.Fatal(violations, strayPostcard(back, 0))
		}
		if c := testnet.Must(exchange.Compare(plan, nil, paths...)); len(c.Violations)+len(c.Unseen) > 0 {
			rt.Fatalf("%+v", c)
		}
	})
}

func TestTsnkitGoesBothWays(t *testing.T) {
	testnet.Check(t, func(rt *rapid.T) {
		net := testnet.Network(rt)
		net.NoWrap = true
		for i := range net.Links {
			if net.Links[i].CutThrough = 0; net.Links[i].MaxGateEntries == 1 {
				net.Links[i].MaxGateEntries = 0
			}
		}
		plan := scheduled(net)
		back := imported(written(t, exported(plan, exchange.Tsnkit, exchange.ExportOptions{}))...)
		if difference := otherGates(plan, back); difference != "" || !slices.Equal(startsOf(plan), startsOf(back)) {
			rt.Fatal(difference, startsOf(plan), startsOf(back))
		}
	})
}

func TestZIGGOGoesBothWays(t *testing.T) {
	const tick = 1 << 14
	testnet.Check(t, func(rt *rapid.T) {
		net := testnet.Must(topo.BarabasiAlbert(rapid.IntRange(2, 6).Draw(rt, "switches"), 5, 1, rapid.Int64().Draw(rt, "seed")))
		testnet.Must(0, net.AddRandomFlows(rapid.IntRange(1, 12).Draw(rt, "flows"), 1))
		net.Grid, net.Margin = tick, 0
		for i := range net.Flows {
			net.Flows[i].Period = tick * rapid.SampledFrom([]time.Duration{64, 128, 192}).Draw(rt, "period")
		}
		plan := scheduled(net)
		paths := written(t, exported(plan, exchange.ZIGGO, exchange.ExportOptions{}))
		back := imported(paths[:rapid.IntRange(2, 3).Draw(rt, "files")]...)
		if difference := otherGates(plan, back); difference != "" || !slices.Equal(startsOf(plan), startsOf(back)) {
			rt.Fatal(difference, startsOf(plan), startsOf(back))
		}
	})
}

func TestTheOffsetsOfABusyNetworkAreFoundAgain(t *testing.T) {
	net := testnet.Example("ba")
	back := imported(append(written(t, exported(scheduled(net), exchange.YANG, exchange.ExportOptions{}), ".json"), saved(t, net))...)
	if violations := testnet.Must(back.Check()); len(violations) > 0 {
		t.Error(violations)
	}
}

func TestRefusalsNamePortLimitAndSetting(t *testing.T) {
	change := func(name string, edit func(*topo.Network)) *schedule.Plan {
		net := testnet.Example(name)
		edit(net)
		return scheduled(net)
	}
	mixPeriods := func(net *topo.Network) {
		for i := range net.Flows {
			net.Flows[i].Period *= time.Duration(1 + i%4)
		}
	}
	ring := scheduled(testnet.Example("ring6"))
	onTicks := func(net *topo.Network) {
		net.Grid = 1 << 14
		for i := range net.Flows {
			net.Flows[i].Period, net.Flows[i].Deadline = 1<<21, 1<<21
		}
	}
	for _, c := range []struct {
		plan    *schedule.Plan
		format  exchange.Format
		profile topo.Profile
		want    []string
	}{
		{change("ba", mixPeriods), exchange.Taprio, "", []string{"over the limit of 30", "--profile taprio", "--max-gate-entries 30"}},
		{change("ba", func(n *topo.Network) {
			for i := range withProfile(n, "felix").Links {
				n.Links[i].MaxGateEntries = 63
			}
			mixPeriods(n)
		}), exchange.Taprio, "", []string{"that tc can load", "--max-gate-entries 30"}},
		{change("ring6", func(n *topo.Network) { n.Margin = 0 }), exchange.Taprio, "", []string{"--profile taprio"}},
		{ring, exchange.Taprio, "igc", []string{"over the limit of 1", "--profile igc"}},
		{ring, exchange.YANG, "sja1105", []string{"tick of 200ns", "--profile sja1105"}},
		{change("ring6", func(n *topo.Network) { n.Links[0].Interface = "Gi1/0/1" }), exchange.Taprio, "", []string{"15 bytes", "interfaces"}},
		{change("ring6", func(n *topo.Network) { onTicks(n); n.Flows[3].Size = 64 }), exchange.ZIGGO, "", []string{"limited to 1500", "size = 1500"}},
		{ring, exchange.ZIGGO, "", []string{"ticks of 16.384µs", "--grid 16384ns"}},
		{change("ring6", func(n *topo.Network) { onTicks(n); n.Flows[3].Queue = 5 }), exchange.ZIGGO, "", []string{"limit of one", "the same queue"}},
		{change("ring6", func(n *topo.Network) { onTicks(n); n.Links[0].MaxGateEntries = 1 }), exchange.ZIGGO, "", []string{"without max_gate_entries"}},
		{change("ring6", func(n *topo.Network) {
			onTicks(n)
			n.Flows = []topo.Flow{n.Flows[0], n.Flows[0]}
			routes, _ := topo.NewRouter(n).Routes(n.Flows[0], 2)
			n.Flows[1].Name, n.Flows[1].Route = "round", routes[1]
		}), exchange.ZIGGO, "", []string{"one port for each destination", "route"}},
		{change("ring6", func(n *topo.Network) { n.Links[0].CutThrough = 24 }), exchange.Tsnkit, "", []string{"store and forward", "cut_through"}},
		{change("ring6", func(n *topo.Network) { n.Flows[0].Release = &topo.Release{Earliest: 995_000, Latest: 995_000} }), exchange.Tsnkit, "", []string{"end of its cycle", "--no-wrap"}},
	} {
		files, _, err := exchange.Export(c.plan, c.format, exchange.ExportOptions{Profile: c.profile})
		if testnet.WantError(t, err, append(c.want, "port ", "→")...); files != nil {
			t.Errorf("%v: it returned files too", err)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	net := testnet.Example("ring6")
	for i, name := range []string{"../x", `$(touch owned)'"`, "<b>&amp;", "=1+1", "sw9", "SW9", "con", strings.Repeat("ü", 300), ".", "-rf", "`id` #"} {
		net.Nodes[i].Name, net.Flows[i].Name = name, name
	}
	net.Name, net.Links[0].Interface, net.NoWrap = "one\ntouch owned", "$(>owned)'", true
	plan := scheduled(net)
	for _, format := range []exchange.Format{exchange.Taprio, exchange.YANG, exchange.Tsnkit} {
		files, taken := exported(plan, format, exchange.ExportOptions{}), map[string]bool{}
		for _, file := range files {
			if name := strings.ToLower(file.Name); taken[name] || filepath.Base(name) != name || len(name) > 255 || strings.ContainsAny(name[:1], ".-") {
				t.Errorf("%s writes %q", format, file.Name)
			}
			taken[strings.ToLower(file.Name)] = true
			if format == exchange.Tsnkit && strings.Contains(string(file.Content), ",=") {
				t.Errorf("%s holds a formula", file.Name)
			}
		}
		var back *schedule.Plan
		switch format {
		case exchange.Taprio:
			for _, script := range written(t, files) {
				commandsRunBy(t, script)
			}
			back = imported(append(written(t, dumpsOf(files)), saved(t, net))...)
		case exchange.YANG:
			back = imported(append(written(t, files), saved(t, net))...)
		default:
			back = imported(written(t, files)...)
		}
		if difference := otherGates(plan, back); difference != "" {
			t.Errorf("%s: %s", format, difference)
		}
	}
}

func ExampleExport() {
	net, _ := topo.Line(1, 2)
	net.Flows = []topo.Flow{{Name: "f", Talker: 1, Listeners: []topo.NodeID{2}, Size: 100, Period: time.Millisecond, Deadline: time.Millisecond, Queue: 7}}
	net.SetProfile(0, "stmmac-20")
	net.SetProfile(1, "igc")
	built, _ := schedule.Build(context.Background(), net, schedule.Options{})
	files, _, _ := exchange.Export(built.Plan, exchange.Taprio, exchange.ExportOptions{})
	_, commands, _ := strings.Cut(string(files[1].Content), "true\n")
	fmt.Print(files[1].Name, "\n", commands)
	// Output:
	// DE0.sh
	// tc qdisc replace dev eth0 parent root handle 100 taprio \
	//   num_tc 2 map 0 0 0 0 0 0 0 1 0 0 0 0 0 0 0 0 queues 1@0 1@1 \
	//   base-time 0 cycle-time 1000000 \
	//   sched-entry S 02 1960 \
	//   sched-entry S 01 998040 \
	//   flags 0x2
}
