package tap_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
	// today is a time on a wall clock.
	today = 1_790_000_000*time.Second + 123_456_789
)

// ring has flows of one size and period, and mixed has several of each, and long cables.
var (
	ring  = sync.OnceValue(func() *postcard.Timetable { return testnet.Scheduled(ringNetwork(false)) })
	mixed = sync.OnceValue(func() *postcard.Timetable { return testnet.Scheduled(ringNetwork(true)) })
)

func ringNetwork(isMixed bool) *topo.Network {
	net := topo.Ring6()
	if err := net.AddRandomFlows(24, 1); err != nil {
		panic(err)
	}
	for id := range net.Flows {
		flow := &net.Flows[id]
		flow.Destination = topo.MAC{0x91, 0xe0, 0xf0, 0, 0, byte(id)}
		if isMixed {
			flow.Size = []topo.Bytes{100, 700, 1500}[id%3]
			flow.Period = []time.Duration{500 * us, 750 * us, 1500 * us, 500 * us}[id%4]
			flow.Deadline += 20 * us
		}
	}
	for id := range net.Links {
		if isMixed {
			net.Links[id].Propagation = 300
		}
	}
	return net
}

// A frame is what has truly gone over a link.
type frame struct {
	link topo.LinkID
	flow topo.FlowID
	seq  postcard.Seq
	at   time.Duration
	data []byte
}

// A run is a simulation, whose frames have lost their stream and number.
type run struct {
	table  *postcard.Timetable
	net    *topo.Network
	frames []frame
}

func simulate(table *postcard.Timetable, duration time.Duration, faults ...string) *run {
	r := &run{table: table, net: table.Plan.Network}
	model := sim.NewModel(table)
	options := sim.Options{Seed: 1, Capture: func(packet sim.Packet) {
		data := slices.Clone(packet.Bytes)
		flow := topo.FlowID(binary.BigEndian.Uint32(data[18:]))
		seq := postcard.Seq(binary.BigEndian.Uint64(data[22:]))
		binary.BigEndian.PutUint16(data[16:], 0x86f0)
		clear(data[18:])
		r.frames = append(r.frames, frame{link: packet.Port, flow: flow, seq: seq, at: packet.At, data: data})
	}}
	for link := range r.net.Links {
		options.Captured = append(options.Captured, topo.LinkID(link))
	}
	for _, fault := range faults {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(fault)))
	}
	testnet.Must(model.Start(options)).Run(duration, nil)
	return r
}

func (r *run) link(from, to string) topo.LinkID { return testnet.Must(r.net.Index().Link(from, to)) }

// A recorder is a device that captures.
type recorder struct {
	offset              time.Duration
	ppm                 float64
	jitter              time.Duration
	lastBitIn, lastBit  bool
	unnamed, unmarked   bool
	pcap, micro, zipped bool
	snap                int
	// lazy lists only the ports that have packets, and writes no file without any.
	lazy bool
	// keeps, unless nil, picks the frames that are recorded.
	keeps func(frame) bool
	// bend, unless nil, is added to the clock.
	bend func(time.Duration) time.Duration
	// dropsBefore has the file count what keeps refuses, packet by packet. dropsAtEnd has it do so in its statistics.
	dropsBefore, dropsAtEnd bool
}

type record struct {
	frame
	stamp     time.Duration
	port      int
	isInbound bool
}

func (c recorder) stamp(r *run, f frame, isInbound bool, random *rand.Rand) time.Duration {
	at := f.at
	if isInbound {
		at += r.net.Links[f.link].Propagation
	}
	if c.lastBit || c.lastBitIn && isInbound {
		at += r.net.Transmission(f.link, topo.Bytes(len(f.data)+4))
	}
	if c.jitter > 0 {
		at += time.Duration(random.Int64N(int64(c.jitter)))
	}
	if c.bend != nil {
		at += c.bend(at)
	}
	return c.offset + at + time.Duration(float64(at)*c.ppm/1e6)
}

// atNode writes what a node has sent and received.
func (r *run) atNode(t testing.TB, folder, name string, c recorder) {
	t.Helper()
	node := testnet.Must(r.net.Index().Node(name))
	var names []string
	ports := map[topo.NodeID]int{}
	for id, link := range r.net.Links {
		if link.From == node && !c.unnamed {
			ports[link.To] = len(names)
			names = append(names, r.net.Interfaces()[id])
		}
	}
	if c.unnamed {
		names = []string{"enp3s0"}
	}
	random := rand.New(rand.NewPCG(1, uint64(node)))
	var records []record
	for _, f := range r.frames {
		switch link := r.net.Links[f.link]; node {
		case link.From:
			records = append(records, record{f, c.stamp(r, f, false, random), ports[link.To], false})
		case link.To:
			records = append(records, record{f, c.stamp(r, f, true, random), ports[link.From], true})
		}
	}
	if c.lazy {
		if names, records = c.withoutSilentPorts(names, records); len(records) == 0 {
			return
		}
	}
	c.write(t, filepath.Join(folder, name), names, records)
}

func (c recorder) withoutSilentPorts(names []string, records []record) (listed []string, kept []record) {
	for _, r := range records {
		if c.keeps != nil && !c.keeps(r.frame) {
			continue
		}
		if !slices.Contains(listed, names[r.port]) {
			listed = append(listed, names[r.port])
		}
		r.port = slices.Index(listed, names[r.port])
		kept = append(kept, r)
	}
	return listed, kept
}

// onLinks writes what a tap at the senders of some links has seen.
func (r *run) onLinks(t testing.TB, folder, name string, c recorder, links ...topo.LinkID) {
	t.Helper()
	random := rand.New(rand.NewPCG(2, uint64(links[0])))
	var records []record
	for _, f := range r.frames {
		if slices.Contains(links, f.link) {
			records = append(records, record{f, c.stamp(r, f, false, random), 0, true})
		}
	}
	c.write(t, filepath.Join(folder, name), []string{"eth0"}, records)
}

// eachNode writes a file for each node.
func (r *run) eachNode(t testing.TB, folder string, recorderOf func(node int) recorder) {
	t.Helper()
	for id, node := range r.net.Nodes {
		r.atNode(t, folder, node.Name, recorderOf(id))
	}
}

// eachCable writes a file for each cable, or for each of its directions.
func (r *run) eachCable(t testing.TB, folder string, isSplit bool, recorderOf func(link int) recorder) {
	t.Helper()
	for id, link := range r.net.Links {
		from, to := r.net.Nodes[link.From].Name, r.net.Nodes[link.To].Name
		if isSplit {
			r.onLinks(t, folder, from+"-"+to, recorderOf(id), topo.LinkID(id))
		} else if link.From < link.To {
			r.onLinks(t, folder, from+"-"+to, recorderOf(id), topo.LinkID(id), r.link(to, from))
		}
	}
}

func (c recorder) write(t testing.TB, stem string, names []string, records []record) {
	t.Helper()
	slices.SortStableFunc(records, func(a, b record) int { return cmp.Compare(a.stamp, b.stamp) })
	var content bytes.Buffer
	path := stem + ".pcapng"
	if c.pcap || c.micro {
		path = stem + ".pcap"
		c.writePcap(t, &content, records)
	} else {
		c.writePcapng(t, &content, names, records)
	}
	if c.zipped {
		path += ".gz"
		plain := slices.Clone(content.Bytes())
		content.Reset()
		zipper := gzip.NewWriter(&content)
		testnet.Must(zipper.Write(plain))
		check(t, zipper.Close())
	}
	check(t, os.WriteFile(path, content.Bytes(), 0o600))
}

func (c recorder) packet(r record) (gopacket.CaptureInfo, []byte) {
	data := r.data[:min(len(r.data), cmp.Or(c.snap, 48))]
	return gopacket.CaptureInfo{
		Timestamp: time.Unix(0, int64(r.stamp)), CaptureLength: len(data), Length: len(r.data), InterfaceIndex: r.port,
	}, data
}

func (c recorder) writePcap(t testing.TB, out *bytes.Buffer, records []record) {
	w := pcapgo.NewWriterNanos(out)
	if c.micro {
		w = pcapgo.NewWriter(out)
	}
	check(t, w.WriteFileHeader(65535, layers.LinkTypeEthernet))
	for _, r := range records {
		if c.keeps == nil || c.keeps(r.frame) {
			check(t, w.WritePacket(c.packet(r)))
		}
	}
}

func (c recorder) writePcapng(t testing.TB, out *bytes.Buffer, names []string, records []record) {
	describe := func(name string) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeEthernet, TimestampResolution: 9}
	}
	w := testnet.Must(pcapgo.NewNgWriterInterface(out, describe(names[0]), pcapgo.NgWriterOptions{}))
	for _, name := range names[1:] {
		testnet.Must(w.AddInterface(describe(name)))
	}
	dropped := make([]uint64, len(names))
	for _, r := range records {
		if c.keeps != nil && !c.keeps(r.frame) {
			dropped[r.port]++
			continue
		}
		var options pcapgo.NgPacketOptions
		if !c.unmarked {
			options.Flags = &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionOutbound}
			if r.isInbound {
				options.Flags.Direction = pcapgo.NgEpbFlagDirectionInbound
			}
		}
		if c.dropsBefore {
			options.DropCount = new(dropped[r.port])
			dropped[r.port] = 0
		}
		info, data := c.packet(r)
		check(t, w.WritePacketWithOptions(info, data, options))
	}
	for port, count := range dropped {
		if c.dropsAtEnd {
			check(t, w.WriteInterfaceStats(port, pcapgo.NgInterfaceStatistics{PacketsDropped: count}))
		}
	}
	check(t, w.Flush())
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An outcome is all that a set of captures yields.
type outcome struct {
	*tap.Captures
	log *postcard.Log
}

func open(t testing.TB, table *postcard.Timetable, folder string, options tap.Options) outcome {
	t.Helper()
	captures, err := tap.Open(t.Context(), table, folder, options)
	check(t, err)
	o := outcome{Captures: captures}
	for part, err := range captures.Parts(t.Context()) {
		check(t, err)
		if !part.IsLast {
			t.Fatal("the captures take more than one part")
		}
		o.log = part.Log
	}
	return o
}

func (o outcome) tapAt(link topo.LinkID, side postcard.Side, at time.Duration) (postcard.Tap, bool) {
	for _, found := range o.log.Taps() {
		if found.Link == link && found.Side == side && found.From <= at && at < found.To {
			return found, true
		}
	}
	return postcard.Tap{}, false
}

func (o outcome) assumptions() []tap.File {
	return slices.DeleteFunc(o.Files(), func(file tap.File) bool { return len(file.Assumed) == 0 })
}

func (o outcome) covers(link topo.LinkID, side postcard.Side, at time.Duration) bool {
	_, isCovered := o.tapAt(link, side, at)
	return isCovered
}

// wantTruth checks that each sighting is a true frame, that no frame is seen twice, and that each true frame within a
// tap is seen. Times may be off by the tap's error and some slack. It returns how many frames have a wrong number.
func (r *run) wantTruth(t *testing.T, o outcome, slack time.Duration) (misnumbered int) {
	t.Helper()
	type place struct {
		flow topo.FlowID
		link topo.LinkID
		side postcard.Side
	}
	truth := map[place][]frame{}
	for _, f := range r.frames {
		for _, side := range []postcard.Side{postcard.Egress, postcard.Ingress} {
			truth[place{f.flow, f.link, side}] = append(truth[place{f.flow, f.link, side}], f)
			f.at += r.net.Links[f.link].Propagation
		}
	}

	type sighted struct {
		place
		at time.Duration
	}
	found := map[sighted]bool{}
	for _, seen := range o.log.Sightings() {
		if seen.Flow == postcard.OtherTraffic {
			continue
		}
		within, isCovered := o.tapAt(seen.Link, seen.Side, seen.At)
		where := place{seen.Flow, seen.Link, seen.Side}
		frames := truth[where]
		i := sort.Search(len(frames), func(i int) bool { return frames[i].at >= seen.At-slack-within.Error })
		isTrue := i < len(frames) && frames[i].at <= seen.At+slack+within.Error
		if !isCovered || !isTrue || found[sighted{where, frames[i].at}] {
			t.Fatalf("%s: %+v is no true frame of tap %+v\n%+v", r.net.PortName(seen.Link), seen, within, o.assumptions())
		}
		found[sighted{where, frames[i].at}] = true
		if frames[i].seq != seen.Seq {
			misnumbered++
		}
	}
	for where, frames := range truth {
		for _, f := range frames {
			within, isCovered := o.tapAt(where.link, where.side, f.at)
			edge := slack + within.Error
			if isCovered && f.at-edge > within.From && f.at+edge < within.To && !found[sighted{where, f.at}] {
				t.Fatalf("%s: %+v at %v is within %+v, but not seen", r.net.PortName(f.link), where, f.at, within)
			}
		}
	}
	if len(found) == 0 {
		t.Fatal("nothing was seen")
	}
	return misnumbered
}

// wantCovered checks that both ends of each link with frames are covered at some time.
func (r *run) wantCovered(t *testing.T, o outcome, at time.Duration) {
	t.Helper()
	for _, f := range r.frames {
		if !o.covers(f.link, postcard.Egress, at) || !o.covers(f.link, postcard.Ingress, at) {
			t.Fatalf("%s is not covered at %v; warnings: %q", r.net.PortName(f.link), at, o.Warnings())
		}
	}
}

func wantSentence(t *testing.T, sentences []string, fragment string) {
	t.Helper()
	if !slices.ContainsFunc(sentences, func(s string) bool { return strings.Contains(s, fragment) }) {
		t.Errorf("none of %q has %q", sentences, fragment)
	}
}

func always(c recorder) func(int) recorder { return func(int) recorder { return c } }

// ownClocks gives each recorder an epoch and a drift of its own.
func ownClocks(c recorder) func(int) recorder {
	return func(id int) recorder {
		c.offset = today + time.Duration(id)*(100_000*time.Second+137_777)
		c.ppm = float64(id%7-3)*17 + 9
		return c
	}
}
