package topo_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

func latencyOf(net *topo.Network, flow topo.Flow, route topo.Route) (latency time.Duration) {
	for _, link := range route {
		latency += net.Forwarding(link, flow.Size)
	}
	return latency - net.Links[route[len(route)-1]].Processing
}

func allPaths(net *topo.Network, from, to topo.NodeID, visited []topo.NodeID) (paths []topo.Route) {
	for id, link := range net.Links {
		if link.From == from && link.To == to {
			paths = append(paths, topo.Route{topo.LinkID(id)})
		} else if link.From == from && net.Nodes[link.To].Switch && !slices.Contains(visited, link.To) {
			for _, rest := range allPaths(net, link.To, to, append(visited, link.To)) {
				paths = append(paths, append(topo.Route{topo.LinkID(id)}, rest...))
			}
		}
	}
	return paths
}

func TestRoutesAgreeWithEnumeration(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		// A device with two cables must not become a short cut.
		net.AddCable(topo.Link{From: net.AddNode(topo.Node{Name: "dual"}), To: 0, Rate: 100 * topo.Gbps})
		net.AddCable(topo.Link{From: topo.NodeID(len(net.Nodes) - 1), To: 1, Rate: 100 * topo.Gbps})
		flow, limit := net.Flows[0], rapid.IntRange(1, 6).Draw(t, "limit")
		flow.Listeners, flow.Deadline = flow.Listeners[:1], time.Duration(rapid.IntRange(1, 60).Draw(t, "deadline"))*time.Microsecond

		paths := slices.DeleteFunc(allPaths(net, flow.Talker, flow.Listeners[0], nil), func(p topo.Route) bool { return latencyOf(net, flow, p) > flow.Deadline })
		slices.SortFunc(paths, func(a, b topo.Route) int { return int(latencyOf(net, flow, a) - latencyOf(net, flow, b)) })
		router := topo.NewRouter(net)
		routes, complete := router.Routes(flow, limit)
		if len(routes) != min(limit, len(paths)) || complete != (len(paths) <= limit) {
			t.Fatalf("%d routes, complete %v, of %d", len(routes), complete, len(paths))
		}
		for i, route := range routes {
			is := func(other topo.Route) bool { return slices.Equal(other, route) }
			if !slices.ContainsFunc(paths, is) || slices.ContainsFunc(routes[:i], is) || latencyOf(net, flow, route) != latencyOf(net, flow, paths[i]) {
				t.Fatalf("route %d is %v; the paths are %v", i, route, paths)
			}
		}
		for link := range topo.LinkID(len(net.Links)) {
			avoidable := slices.ContainsFunc(paths, func(p topo.Route) bool { return !slices.Contains(p, link) })
			if router.Needs(flow, link) == avoidable {
				t.Fatalf("link %d: avoidable is %v", link, avoidable)
			}
		}
	})
}

// BenchmarkRoutes shows why routes are not left to gonum's implementation of Yen's algorithm.
func BenchmarkRoutes(b *testing.B) {
	net := testnet.Example("ba")
	b.Run("ours", func(b *testing.B) {
		for b.Loop() {
			router := topo.NewRouter(net)
			for _, flow := range net.Flows {
				router.Routes(flow, 10)
			}
		}
	})
	b.Run("yen", func(b *testing.B) {
		g := simple.NewDirectedGraph()
		for _, link := range net.Links {
			g.SetEdge(simple.Edge{F: simple.Node(link.From), T: simple.Node(link.To)})
		}
		for b.Loop() {
			for _, flow := range net.Flows {
				path.YenKShortestPaths(g, 10, math.Inf(1), simple.Node(flow.Talker), simple.Node(flow.Listeners[0]))
			}
		}
	})
}
