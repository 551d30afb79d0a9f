package topo

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// What generated networks use, and what a scenario file gets where it is silent.
const (
	defaultRate             = Gbps
	defaultProcessing       = 2 * time.Microsecond
	defaultSize       Bytes = 1500
	defaultPeriod           = time.Millisecond
)

const maxGeneratedNodes, maxGeneratedFlows = 5000, 100_000

// Ring6 returns six switches in a ring, with a device on each.
func Ring6() *Network {
	return build("ring6", 6, [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 0}}, []int{0, 1, 2, 3, 4, 5})
}

// A380 returns the simplified control network of the Airbus A380: nine switches and eight devices.
func A380() *Network {
	return build("a380", 9, [][2]int{
		{0, 1}, {0, 4}, {0, 5}, {1, 2}, {1, 4}, {2, 3}, {2, 7}, {3, 8}, {4, 5}, {4, 6}, {5, 6}, {6, 7}, {7, 8},
	}, []int{0, 1, 2, 3, 5, 6, 7, 8})
}

// CEV returns the simplified network of the Orion crew exploration vehicle: nine switches and seven devices.
func CEV() *Network {
	return build("cev", 9, [][2]int{
		{0, 1}, {0, 2}, {1, 3}, {2, 4}, {3, 5}, {3, 6}, {3, 8}, {4, 5}, {4, 7}, {4, 8},
	}, []int{0, 1, 2, 5, 6, 7, 8})
}

// Line returns switches in a row, with the devices spread evenly from one end to the other.
func Line(switches, devices int) (*Network, error) {
	if err := checkCounts(switches, devices); err != nil {
		return nil, err
	}
	var cables [][2]int
	for s := 1; s < switches; s++ {
		cables = append(cables, [2]int{s - 1, s})
	}
	homes := make([]int, devices)
	for d := range homes {
		homes[d] = (2*d*(switches-1) + devices - 1) / (2 * (devices - 1))
	}
	return build("line", switches, cables, homes), nil
}

// BarabasiAlbert returns a scale-free network. It starts from m+1 switches that are all linked. Each further switch
// links to m earlier ones, chosen in proportion to the links that they have. Each device goes on a random switch.
func BarabasiAlbert(switches, devices, m int, seed int64) (*Network, error) {
	const maxM = 16
	if err := checkCounts(switches, devices); err != nil {
		return nil, err
	}
	if m < 1 || m > maxM || m >= switches {
		return nil, fmt.Errorf("m must be from 1 to %d and below the %d switches, not %d", maxM, switches, m)
	}
	rng := seeded.Stream(seed, "topology", 0)
	var cables [][2]int
	for s := 1; s < switches; s++ {
		earlier := len(cables)
		for len(cables) < earlier+min(s, m) {
			peer := len(cables) - earlier
			if s > m {
				peer = cables[rng.IntN(earlier)][rng.IntN(2)] // an end of a random cable
			}
			if !slices.Contains(cables[earlier:], [2]int{peer, s}) {
				cables = append(cables, [2]int{peer, s})
			}
		}
	}
	homes := make([]int, devices)
	for d := range homes {
		homes[d] = rng.IntN(switches)
	}
	return build("ba", switches, cables, homes), nil
}

func checkCounts(switches, devices int) error {
	_, err := firstOutOfRange(
		within("switches", int64(switches), 1, maxGeneratedNodes), within("devices", int64(devices), 2, maxGeneratedNodes))
	return err
}

// build joins switches by cables, and puts one device on each switch that homes lists.
func build(name string, switches int, cables [][2]int, homes []int) *Network {
	net := Ethernet(name)
	connect := func(a, b NodeID) {
		net.AddCable(Link{From: a, To: b, Rate: defaultRate, Processing: defaultProcessing})
	}
	for s := range switches {
		net.AddNode(Node{Name: fmt.Sprintf("SW%d", s), Switch: true})
	}
	for _, cable := range cables {
		connect(NodeID(cable[0]), NodeID(cable[1]))
	}
	for d, home := range homes {
		connect(net.AddNode(Node{Name: fmt.Sprintf("DE%d", d)}), NodeID(home))
	}
	return net
}

// AddRandomFlows appends flows between random devices: 1500 bytes every millisecond, each with a deadline
// from 50 to 200 µs that its fastest route can meet.
func (n *Network) AddRandomFlows(count int, seed int64) error {
	const tightest, loosest = 50, 200 // µs
	if _, err := firstOutOfRange(within("flows", int64(count), 1, maxGeneratedFlows)); err != nil {
		return err
	}
	var devices []NodeID
	for id, node := range n.Nodes {
		if !node.Switch {
			devices = append(devices, NodeID(id))
		}
	}
	talkers := slices.Clone(devices)
	rng, router := seeded.Stream(seed, "flows", len(n.Flows)), NewRouter(n)
	inReach := map[NodeID][]NodeID{}
	for goal := len(n.Flows) + count; len(n.Flows) < goal; {
		if len(talkers) == 0 {
			return fmt.Errorf("found no two devices within %d µs of each other; use more devices or fewer switches", loosest)
		}
		flow := Flow{Name: fmt.Sprintf("f%d", len(n.Flows)), Talker: seeded.Pick(rng, talkers), Size: defaultSize, Period: defaultPeriod, Queue: DefaultQueue}
		if inReach[flow.Talker] == nil {
			inReach[flow.Talker] = router.within(flow, devices, loosest*time.Microsecond)
		}
		if len(inReach[flow.Talker]) == 1 { // only itself
			talkers = slices.DeleteFunc(talkers, func(id NodeID) bool { return id == flow.Talker })
			continue
		}
		if flow.Listeners = []NodeID{seeded.Pick(rng, inReach[flow.Talker])}; flow.Listeners[0] != flow.Talker {
			needed := int64((router.Latency(flow) + time.Microsecond - 1) / time.Microsecond)
			flow.Deadline = time.Duration(seeded.Between(rng, max(needed, tightest), max(needed, loosest))) * time.Microsecond
			n.Flows = append(n.Flows, flow)
		}
	}
	return nil
}

// within returns the flow's talker and those of the nodes that its frames may reach in time, in the nodes' order.
func (r *Router) within(flow Flow, nodes []NodeID, limit time.Duration) []NodeID {
	ready := r.readiness(flow.Talker, flow.Size)
	return slices.Clone(slices.DeleteFunc(slices.Clone(nodes), func(node NodeID) bool {
		return node != flow.Talker && !slices.ContainsFunc(r.into[node], func(link LinkID) bool {
			return ready.on(link)+r.net.Delivery(link, flow.Size) <= limit
		})
	}))
}
