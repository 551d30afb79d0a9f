package topo_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

const scenario = `switches = ["A", { name = "B", processing = "5us" }]
devices = ["x", "y", 'z']
links = [
  ["x", "A"], # a comment with [brackets] and "quotes
  { between = ["A", "B"], rate = "100 Mb/s", propagation = "0.1µs" },
  ["B", "y"],
  { between = ["B", "z"], one_way = true },
]

[defaults]
size = "200B"

[[flows]]
talker = "x"
listeners = ["y", "z"]
period = "2ms"

[[flows]]
name = "back"
talker = "y"
listener = "x"
period = "500us"
deadline = "90us"
queue = 6
`

// A spoiler is one replacement in a valid file, with the error that it must bring.
type spoiler struct{ old, new, want string }

func (s spoiler) apply(content string) string { return strings.Replace(content, s.old, s.new, 1) }

func link(from, to topo.NodeID, rate topo.Rate, propagation, processing time.Duration) topo.Link {
	return topo.Link{From: from, To: to, Rate: rate, Propagation: propagation, Processing: processing}
}

func TestScenarioDefaultsAndOverrides(t *testing.T) {
	const us = time.Microsecond
	want := topo.Ethernet("plant")
	want.Nodes = []topo.Node{
		{Name: "A", Switch: true}, {Name: "B", Switch: true}, {Name: "x"}, {Name: "y"}, {Name: "z"},
	}
	want.Links = []topo.Link{
		link(2, 0, topo.Gbps, 0, 2*us), link(0, 2, topo.Gbps, 0, 2*us),
		link(0, 1, 100*topo.Mbps, 100, 5*us), link(1, 0, 100*topo.Mbps, 100, 2*us),
		link(1, 3, topo.Gbps, 0, 2*us), link(3, 1, topo.Gbps, 0, 5*us),
		link(1, 4, topo.Gbps, 0, 2*us),
	}
	want.Flows = []topo.Flow{
		{Name: "f0", Talker: 2, Listeners: []topo.NodeID{3, 4}, Size: 200, Period: 2000 * us, Deadline: 2000 * us,
			Queue: 7},
		{Name: "back", Talker: 3, Listeners: []topo.NodeID{2}, Size: 200, Period: 500 * us, Deadline: 90 * us,
			Queue: 6},
	}
	if got, err := topo.Parse("dir/plant.toml", []byte(scenario)); !reflect.DeepEqual(got, want) {
		t.Errorf("%v\ngot  %+v\nwant %+v", err, got, want)
	}
}

func TestScenarioErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []spoiler{
		{`period = "2ms"`, `peroid = "2ms"`, `:16: unknown key "peroid"; did you mean "period"?`},
		{`period = "2ms"`, `period = 2000`, `:16: period: "2000" is not a time`},
		{`period = "2ms"`, `period = "0ms"`, `:16: flow "f0": period must be from 1ns`},
		{`period = "500us"`, `period = "-1us"`, `:22: flow "back": period must be`},
		{`queue = 6`, `queue = 263`, `:24: queue must be from 0 to 7, not 263`},
		{`size = "200B"`, `size = 0`, `:11: flow "f0": size must be`},
		{`size = "200B"`, `deadline = "soon"`, `:11: deadline: "soon" is not a time`},
		{`name = "back"`, `name = "f0"`, `:19: flow "f0": the name is used twice`},
		{`talker = "y"`, `talker = "z"`, `:21: flow "back": no route through switches leads from "z" to "x"`},
		{`talker = "y"`, `talker = "x"`, `:21: flow "back": "x" is both`},
		{`talker = "y"`, ``, `:18: talker is missing`},
		{`["B", "y"]`, `["b", "y"]`, `:6: unknown node "b"; did you mean "B"?`},
		{`["B", "y"]`, `{ between = ["B", "A"], cable = 1 }`, `:6: link B→A: it is given twice`},
		{`["B", "y"]`, `["B", "B"]`, `:6: link B→B: it joins a node to itself`},
		{`["B", "y"]`, `["B"]`, `:6: each of links must be two names`},
		{`"100 Mb/s"`, `"100 MB/s"`, `:5: rate: "100 MB/s" is not a rate`},
		{`one_way`, `oneway`, `:7: unknown key "oneway"; did you mean "one_way"?`},
		{`'z']`, `'z', "A"]`, `:2: node "A": the name is used twice`},
		{`[defaults]`, `[default]`, `:10: unknown key "default"; did you mean "defaults"?`},
		{`[defaults]`, "grid = \"300us\"\n[defaults]", `:17: flow "f0": period 2ms is no multiple of the grid`},
		{`queue = 6`, `route = ["y", "B", "x"]`, `:24: there is no link from "B" to "x"`},
		{`queue = 6`, `route = ["y", "B", "A"]`, `:24: flow "back": its route does not reach x`},
		{`queue = 6`, `release = ["1us", "500us"]`, `:24: flow "back": release must be from 1µs to 499.999µs`},
		{`queue = 6`, `release = 5`, `:24: release: "5" is not a time`},
		{`processing = "5us"`, `max_gate_entries = -1`, `:5: link B→A: max_gate_entries must be from 0`},
		{`processing = "5us"`, `profile = "felics"`, `:1: node "B": unknown profile "felics"; did you mean "felix"?`},
		{`processing = "5us"`, `mac = "02:00"`, `:1: node "B": mac must be`},
		{`one_way = true`, `interfaces = ["a"]`, `:7: interfaces must be the name of the port at each end`},
		{`queue = 6`, `queue = = 6`, `:24: broken TOML`},
		{`queue = 6`, `queue = ` + strings.Repeat("[", 1e5), `:24: values are nested deeper`},
	} {
		_, err := topo.Parse("s.toml", []byte(c.apply(scenario)))
		testnet.WantError(t, err, "s.toml"+c.want)
	}
}

// useEveryKey gives a network the settings that testnet leaves alone, and names that need quoting.
func useEveryKey(net *topo.Network) {
	net.Ungated = true
	net.SyncPriority = new(topo.Queue(0))
	net.Nodes[0].Name = `"quoted" \ #ü`
	net.Nodes[1].MAC = "02:00:00:00:00:1f"
	net.Nodes[2].Clock = topo.Clock{Offset: -5, Drift: -1500, Sync: time.Second}
	net.Flows[0].Name = "a = [b]"
	net.Traffic = []topo.Traffic{{
		Name: "t", Talker: net.Flows[0].Talker, Listener: net.Flows[0].Listeners[0], Size: 64, Priority: 2,
		Pattern: topo.Bursts, Start: 7, Period: time.Second, Burst: 3,
	}}

	net.Links[0].Interface = "swp1"
	net.Links[3].Interface = `"`
	net.Links[1].Port = &topo.Port{Legacy: true}
	net.Links[2].Port = &topo.Port{
		Gates:       topo.GateList{{Duration: 5}, {Gates: 0x81, Duration: 7}},
		Priorities:  []topo.Queue{0, 0, 0, 0, 1, 1, 1, 7},
		QueueFrames: 3,
		QueueBytes:  4000,
		IdleSlopes:  []topo.Rate{0, topo.Mbps, 0, 0, 0, 0, 0, 0},
		Preemptable: 3,
		MinFragment: 192,
		Unverified:  true,
		Hold:        true,
	}
}

func TestSavedScenariosReadBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "net.toml")
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		useEveryKey(net)
		net.Name = rapid.String().Draw(t, "name")
		net.SetProfile(1, rapid.SampledFrom(topo.Profiles()).Draw(t, "profile"))
		if err := net.Save(path); err != nil {
			t.Fatal(err)
		}
		if back, err := topo.Load(path); !reflect.DeepEqual(back, net) {
			t.Fatalf("%v\ngot  %+v\nwant %+v", err, back, net)
		}
	})
}

const (
	tsnkitLinks = `link,q_num,rate,t_proc,t_prop
"(10, 0)",8,1,2000,0
"(0, 10)",8,1,2000,0
"(0, 2)",4,0.1,3000,50
"(0, 3)",8,1,2000,0
`
	tsnkitStreams = `stream,src,dst,size,period,deadline,jitter
7,10,"[2, 3]",100,400000,90000,90000
`
)

func TestTsnkitInEitherOrder(t *testing.T) {
	streams, links := testnet.File(t, "a.csv", tsnkitStreams), testnet.File(t, "b.csv", tsnkitLinks)
	want := &topo.Network{
		Name: "a", Grid: 100, NoWrap: true,
		Nodes: []topo.Node{{Name: "0", Switch: true}, {Name: "2"}, {Name: "3"}, {Name: "10"}},
		Links: []topo.Link{
			link(3, 0, topo.Gbps, 0, 2000),
			link(0, 3, topo.Gbps, 0, 2000),
			link(0, 1, 100*topo.Mbps, 50, 3000),
			link(0, 2, topo.Gbps, 0, 2000),
		},
		Flows: []topo.Flow{
			{Name: "7", Talker: 3, Listeners: []topo.NodeID{1, 2}, Size: 100, Period: 400_000, Deadline: 90_000,
				Queue: 3},
		},
	}
	for _, files := range [][]string{{streams, links}, {links, streams}} {
		if got, err := topo.Load(files...); !reflect.DeepEqual(got, want) {
			t.Errorf("%v\ngot  %+v\nwant %+v", err, got, want)
		}
	}
	_, err := topo.Load(streams)
	testnet.WantError(t, err, "a.csv: found no network of tsnkit")
	_, err = topo.Load(links, links)
	testnet.WantError(t, err, "b.csv: found no flows of tsnkit")
}

func TestTsnkitErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []spoiler{
		{"400000", "0", `a.csv:2: flow "7": period must be`},
		{"400000", "often", `a.csv:2: period "often" is not a number`},
		{"[2, 3]", "[2, 44]", `a.csv:2: unknown node "44"`},
		{"7,10,", "7,2,", `a.csv:2: flow "7": "2" is both`},
		{"deadline", "due", `a.csv:1: the header has no column "deadline"`},
		{"(0, 3)", "(0)", `b.csv:5: link "(0)" is not a pair`},
		{"0.1", "0", `b.csv:4: link 0→2: rate must be`},
	} {
		_, err := topo.Load(testnet.File(t, "a.csv", c.apply(tsnkitStreams)),
			testnet.File(t, "b.csv", c.apply(tsnkitLinks)))
		testnet.WantError(t, err, c.want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(scenario)
	converged := testnet.Root("cmd", "tsnforge", "testdata", "formats", "v1", "converged.toml")
	f.Add(string(testnet.Must(os.ReadFile(converged))))
	f.Add("a.'b'.c = {d = [1979-05-27 07:32:00, '''x\n''', 1.5]}\n[[e.f]]\n")
	f.Fuzz(func(t *testing.T, content string) {
		net, err := topo.Parse("s.toml", []byte(content))
		wantValidOrNamed(t, net, err, "s.toml:")
	})
}

// wantValidOrNamed holds a reader to its promise: a valid network, or an error that names the file.
func wantValidOrNamed(t *testing.T, net *topo.Network, err error, file string) {
	t.Helper()
	if err == nil {
		if err := net.Validate(); err != nil {
			t.Errorf("the network is invalid: %v", err)
		}
	} else if !strings.Contains(err.Error(), file) {
		t.Errorf("the error names no file: %v", err)
	}
}
