package topo_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

// withLinks returns a scenario of x - A - B - y that has some more links, on line 4, and ends in some more lines.
func withLinks(links, more string) string {
	return `switches = ["A", "B"]
devices = ["x", "y"]
links = [["x", "A"], ["A", "B"], ["B", "y"],
` + links + "]\n" + more + "\n"
}

const flowXY = `flows = [{ talker = "x", listener = "y" }]`

func TestCablesAreNamedWhereverPortsAre(t *testing.T) {
	net := testnet.Must(topo.Parse("s.toml", []byte(withLinks(
		`{ between = ["A", "B"], rate = "100Mbps" }, { between = ["B", "A"], cable = 5, one_way = true }`,
		`flows = [{ talker = "x", listener = "y", route = ["x", "A", "B#2", "y"] }]
ports = [{ node = "B", towards = "A#2", queue_frames = 9 }]`))))

	if want := "route [x→A A→B#2 B→y]"; !strings.Contains(describe(net), want) {
		t.Errorf("want %q in\n%s", want, describe(net))
	}
	if net.Links[7].Port == nil || net.Links[3].Port != nil {
		t.Error("the port's settings are not on the second cable alone")
	}
	if got, want := net.ReverseLinks(), []topo.LinkID{1, 0, 3, 2, 5, 4, 7, 6, topo.NoLink}; !slices.Equal(got, want) {
		t.Errorf("the reverse links are %v, want %v", got, want)
	}
	index := net.Index()
	for id, link := range net.Links {
		if found, err := index.Link(net.Nodes[link.From].Name, net.Towards(topo.LinkID(id))); int(found) != id {
			t.Errorf("%s is found as link %d, %v", net.PortName(topo.LinkID(id)), found, err)
		}
	}
	if first, _ := index.Link("A", "B#1"); first != 2 {
		t.Errorf("B#1 is link %d, want the first cable", first)
	}
	_, err := index.Link("A", "B#3")
	testnet.WantError(t, err, `there is no link from "A" to "B#3"`)
	wantSavedAsItIs(t, net)
}

func TestRepeatedLinksThatMayBeSlips(t *testing.T) {
	for links, want := range map[string]outcome{
		`["A", "B"]`:                          reads("B→A#2"),
		`["B", "A"]`:                          reads("A→B#2", "s.toml:4: link B→A: this is taken for a further cable"),
		`["B", "y"]`:                          reads("B→y#2", "a device mostly has only one"),
		`{ between = ["y", "B"], cable = 2 }`: reads("B→y#2"),
	} {
		want.check(t, topo.LoadOptions{}, testnet.File(t, "s.toml", withLinks(links, flowXY)))
	}
}

func TestCablesThatAreRefused(t *testing.T) {
	for scenario, want := range map[string]string{
		withLinks(`{ between = ["A", "B"], cable = 0 }`, flowXY):                   "cable must be from 1 to",
		withLinks(`["A", "B"], { between = ["A", "B"], cable = 2 }`, flowXY):       "link A→B#2: it is given twice",
		withLinks(strings.Repeat(`["A", "B"], `, 300), flowXY):                     "needs a number from 2 to 256",
		strings.Replace(withLinks(`["A", "B"]`, flowXY), `"y"]`, `"y", "B#2"]`, 1): `a node is called "B#2" too`,
	} {
		_, err := topo.Parse("s.toml", []byte(scenario))
		testnet.WantError(t, err, "s.toml:4: ", want)
	}
}

func TestSeveralCablesInSheets(t *testing.T) {
	const links = "from,to,from port,to port,speed\nx,A\nB,y\n"
	const flows = "talker,listener,path\nx,y,A - B#2"
	for rows, want := range map[string]outcome{
		"A,B,p1,q1\nA,B,p2,q2":                    reads("route [x→A A→B#2 B→y]"),
		"A,B\nA,B,,,10Mbps":                       reads("B→A#2: 10Mbps", "a.csv:5: this row repeats the link from A to B"),
		"A,B\nB,A\nA,B\nB,A,,,10Mbps":             reads("B→A#2: 10Mbps", "a.csv:6: this row repeats"),
		"A,B,p1,q1\nA,B,p2,q2\nB,A,q2,p2,10Mbps":  reads("B→A#2: 10Mbps"),
		"A,B,p1,q1\nB,A,q3,p3\nA,B,p2,q2,100Mbps": reads("B→A#2: 100Mbps", "a.csv:5: this row is taken for the way back"),
	} {
		t.Run(rows, func(t *testing.T) {
			want.check(t, topo.LoadOptions{}, testnet.File(t, "a.csv", links+rows), testnet.File(t, "b.csv", flows))
		})
	}

	toDevice := testnet.File(t, "a.csv", links+"A,B\nB,y,q9,e1")
	for _, flows := range []string{"talker,listener,path\nx,y,A B y#2", "name,path\nf,x > A > B > y#2"} {
		reads("x to y, 1500B every 1ms within 1ms, queue 7, route [x→A A→B B→y#2]").
			check(t, topo.LoadOptions{}, toDevice, testnet.File(t, "b.csv", flows))
	}
}

// Along a line, the routes are every choice of one cable at each step.
func TestTheRouterFindsEveryChoiceOfCables(t *testing.T) {
	testnet.Check(t, func(rt *rapid.T) {
		cables := rapid.SliceOfN(rapid.IntRange(1, 3), 1, 4).Draw(rt, "cables")
		net := topo.Ethernet("line")
		net.AddNode(topo.Node{Name: "talker"})
		want := 1
		for step, count := range cables {
			next := net.AddNode(topo.Node{Name: fmt.Sprint(step), Switch: step < len(cables)-1})
			for _, cable := range []int{0, 2, 3}[:count] {
				rate := rapid.SampledFrom([]topo.Rate{100 * topo.Mbps, topo.Gbps}).Draw(rt, "rate")
				net.AddCable(topo.Link{From: next - 1, To: next, Rate: rate, Cable: cable})
			}
			want *= count
		}
		flow := topo.Flow{Listeners: []topo.NodeID{topo.NodeID(len(cables))}, Size: 100, Deadline: topo.MaxTime}

		router := topo.NewRouter(net)
		if first, _ := router.Routes(flow, 2); len(first) == 2 {
			for step, count := range cables {
				if count > 1 && first[0][step] == first[1][step] {
					rt.Fatalf("the first two routes, %v, share a cable of a bundle", first)
				}
			}
		}
		routes, complete := router.Routes(flow, 100)
		slices.SortFunc(routes, slices.Compare)
		if routes = slices.CompactFunc(routes, slices.Equal); len(routes) != want || !complete {
			rt.Fatalf("got %d routes, complete %v; want all %d", len(routes), complete, want)
		}
		stem := router.Stem(flow)
		for _, route := range routes {
			if !slices.Equal(route[:len(stem)], stem) {
				rt.Fatalf("the route %v does not begin with the stem %v", route, stem)
			}
		}
	})
}
