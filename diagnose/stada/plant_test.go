package stada_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/device"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A plant is a plan, and the simulated network that runs it.
type plant struct {
	plan     *schedule.Plan
	model    *sim.Model
	duration time.Duration
}

func oneIn(rng *rand.Rand, n int) bool { return rng.IntN(n) == 0 }

// within draws a time from -limit to limit.
func within(rng *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(rng.Int64N(int64(2*limit)+1)) - limit
}

// arbitraryNetwork draws a ring with flows of mixed periods and sizes, on any kind of device, with or without load.
func arbitraryNetwork(rng *rand.Rand) *topo.Network {
	net := topo.Ring6()
	if err := net.AddRandomFlows(6+rng.IntN(20), rng.Int64()); err != nil {
		panic(err)
	}
	periods := seeded.Pick(rng, [][]time.Duration{
		{1000}, {250, 500, 1000, 2000}, {500, 1000, 5000, 20_000}, {400, 600, 1000}, {1000, 3000, 7000},
	})
	statesAddresses := oneIn(rng, 3)
	for id := range net.Flows {
		flow := &net.Flows[id]
		flow.Period = seeded.Pick(rng, periods) * us
		flow.Deadline = flow.Period
		flow.Size = seeded.Pick(rng, []topo.Bytes{64, 100, 128, 300, 800, 1500})
		flow.Queue = seeded.Pick(rng, []topo.Queue{7, 7, 7, 6})
		if statesAddresses {
			flow.Destination = topo.MAC{0x91, 0xe0, 0xf0, 0, 0, byte(id)}
			flow.VLAN = new(topo.VLAN(10))
		}
	}

	for i := range rng.IntN(3) * 3 {
		beside := seeded.Pick(rng, net.Flows)
		net.Traffic = append(net.Traffic, topo.Traffic{
			Name:     fmt.Sprint("load", i),
			Talker:   beside.Talker,
			Listener: beside.Listeners[0],
			Size:     seeded.Pick(rng, []topo.Bytes{64, 500, 1500}),
			Priority: topo.Queue(rng.IntN(3)),
			Pattern:  seeded.Pick(rng, []topo.Pattern{topo.Poisson, topo.Poisson, topo.Periodic}),
			Period:   seeded.Pick(rng, []time.Duration{40, 125, 333, 3000}) * us,
		})
	}

	profile := topo.Profile(seeded.Pick(rng, append(device.Names(), "", "")))
	for id := range net.Nodes {
		net.SetProfile(topo.NodeID(id), profile)
	}
	return net
}

// arbitraryPlant returns false if its network gets no schedule. Every other plant is untidy.
func arbitraryPlant(rng *rand.Rand) (plant, bool) {
	net := arbitraryNetwork(rng)
	result, err := schedule.Build(context.Background(), net, schedule.Options{Solver: schedule.Search})
	if err != nil || result.Status != schedule.Scheduled {
		return plant{}, false
	}
	built := result.Plan
	if oneIn(rng, 2) {
		built = untidy(built, rng)
	}
	duration := seeded.Pick(rng, []time.Duration{8, 40, 150, 400}) * time.Millisecond
	return newPlant(result.Plan, built, duration), true
}

// newPlant returns a plant that should run one plan, and is built as another has it.
func newPlant(plan, built *schedule.Plan, duration time.Duration) plant {
	return plant{plan: plan, model: sim.NewModel(testnet.Must(postcard.NewTimetable(built))), duration: duration}
}

// untidy returns the plan on switches that are faster than declared, with clocks that are apart by up to the margin.
func untidy(plan *schedule.Plan, rng *rand.Rand) *schedule.Plan {
	net := *plan.Network
	net.Links = slices.Clone(net.Links)
	for id := range net.Links {
		net.Links[id].Processing = time.Duration(rng.Int64N(int64(net.Links[id].Processing) + 1))
	}
	net.Nodes = slices.Clone(net.Nodes)
	for id := range net.Nodes {
		net.Nodes[id].Clock.Offset = within(rng, net.Margin/2)
	}
	return &schedule.Plan{Network: &net, Hops: plan.Hops, Gates: plan.Gates}
}

// gatedPorts returns the ports that have a list and carry flows.
func (p plant) gatedPorts() []topo.LinkID {
	var ports []topo.LinkID
	for _, hop := range slices.Concat(p.plan.Hops...) {
		if len(p.plan.Gates[hop.Link]) > 1 {
			ports = append(ports, hop.Link)
		}
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}

// planned returns a port's table that knows the plan.
func (p plant) planned(port topo.LinkID) slots.Table {
	table := slots.OfPort(p.plan, port)
	table.BaseTime = baseTime
	return table
}

// bare returns a port's table that knows nothing but its list.
func (p plant) bare(port topo.LinkID) slots.Table {
	table := slots.OfList(p.plan.Network, port, p.plan.Gates[port])
	table.BaseTime = baseTime
	return table
}

func (p plant) reverseOf(port topo.LinkID) topo.LinkID {
	links := p.plan.Network.Links
	isReverse := func(l topo.Link) bool { return l.From == links[port].To && l.To == links[port].From }
	return topo.LinkID(slices.IndexFunc(links, isReverse))
}

// run returns the packets on the cables of some ports, by link.
func (p plant) run(ports []topo.LinkID, faults ...sim.Fault) map[topo.LinkID][]sim.Packet {
	packets := map[topo.LinkID][]sim.Packet{}
	options := sim.Options{Faults: faults, Capture: func(packet sim.Packet) {
		packet.Bytes = bytes.Clone(packet.Bytes)
		packets[packet.Port] = append(packets[packet.Port], packet)
	}}
	for _, port := range ports {
		options.Captured = append(options.Captured, port, p.reverseOf(port))
	}
	testnet.Must(p.model.Start(options)).Run(p.duration, nil)
	return packets
}

// A tap is a way to capture a port. The zero tap is perfect.
type tap struct {
	offset, noise, step time.Duration
	lastBit             bool
	// both takes in the other direction, which flagged marks as inbound, or as outbound if the tap is atFarEnd.
	both, flagged, atFarEnd bool
	// vendorAddresses replaces the made-up addresses of nodes by some that the plan does not know.
	vendorAddresses bool
	redundancyTags  bool
	// snap, unless zero, is how many bytes of a frame are kept.
	snap int
	// The talker of the first frame is silent until lateStart.
	lateStart time.Duration
}

func arbitraryTap(rng *rand.Rand, duration time.Duration) tap {
	t := tap{
		lastBit:         oneIn(rng, 5),
		both:            oneIn(rng, 3),
		flagged:         oneIn(rng, 2),
		atFarEnd:        oneIn(rng, 3),
		vendorAddresses: oneIn(rng, 2),
		redundancyTags:  oneIn(rng, 5),
		snap:            seeded.Pick(rng, []int{0, 64, 32, 18}),
	}
	if oneIn(rng, 2) {
		t.offset = within(rng, 500*time.Nanosecond)
		t.noise = 200 * time.Nanosecond
	}
	if oneIn(rng, 5) {
		t.step = us
	}
	if oneIn(rng, 4) {
		t.lateStart = duration / 2
	}
	return t
}

// Where a simulated frame has its source, and where its VLAN tag ends.
const sourceOffset, tagEnd = 6, 16

// report returns what stada makes of the tap's capture of a port.
func (t tap) report(p plant, port topo.LinkID, packets map[topo.LinkID][]sim.Packet, rng *rand.Rand) stada.Report {
	return analyze(p.planned(port), t.capture(p, port, packets, rng))
}

func (t tap) capture(p plant, port topo.LinkID, packets map[topo.LinkID][]sim.Packet, rng *rand.Rand) []byte {
	seen := slices.Clone(packets[port])
	if t.both {
		seen = append(seen, packets[p.reverseOf(port)]...)
	}
	if t.lateStart > 0 && len(seen) > 0 {
		talker := topo.MAC(seen[0].Bytes[sourceOffset:])
		seen = slices.DeleteFunc(seen, func(packet sim.Packet) bool {
			return packet.At < t.lateStart && topo.MAC(packet.Bytes[sourceOffset:]) == talker
		})
	}
	for i := range seen {
		packet := &seen[i]
		packet.At += baseTime + t.offset + within(rng, t.noise)
		if t.lastBit {
			packet.At += p.plan.Network.Transmission(packet.Port, topo.Bytes(len(packet.Bytes)+fcsBytes))
		}
		packet.At = packet.At.Truncate(t.step)
	}
	slices.SortStableFunc(seen, func(a, b sim.Packet) int { return cmp.Compare(a.At, b.At) })

	var file bytes.Buffer
	capture.NewWriter(&file, capture.Ethernet, "tap")
	for _, packet := range seen {
		file.Write(t.block(packet, packet.Port == port))
	}
	return file.Bytes()
}

// block returns a packet as an enhanced packet block of pcapng.
func (t tap) block(packet sim.Packet, isOwn bool) []byte {
	const enhancedPacket, flagsOption, inbound, outbound = 6, 2, 1, 2

	data := t.bytesOf(packet)
	words := []uint32{0, uint32(packet.At >> 32), uint32(packet.At), uint32(len(data)), uint32(len(packet.Bytes))}
	body := testnet.Must(binary.Append(nil, binary.LittleEndian, words))
	body = append(body, data...)
	body = append(body, make([]byte, -len(data)&3)...)
	if t.flagged {
		direction := uint32(inbound)
		if isOwn != t.atFarEnd {
			direction = outbound
		}
		body = testnet.Must(binary.Append(body, binary.LittleEndian, []uint32{flagsOption | 4<<16, direction, 0}))
	}

	length := uint32(len(body) + 12)
	head := testnet.Must(binary.Append(nil, binary.LittleEndian, []uint32{enhancedPacket, length}))
	return binary.LittleEndian.AppendUint32(append(head, body...), length)
}

func (t tap) bytesOf(packet sim.Packet) []byte {
	const madeUp, vendor = 0x02, 0x08 // the first bytes of addresses
	data := bytes.Clone(packet.Bytes)
	for _, at := range []int{0, sourceOffset} {
		if t.vendorAddresses && data[at] == madeUp {
			data[at] = vendor
		}
	}
	if t.redundancyTags {
		data = slices.Insert(data, tagEnd, 0xf1, 0xc1, 0, 0, 0, 1)
	}
	return data[:min(len(packet.Bytes), cmp.Or(t.snap, len(data)))]
}
