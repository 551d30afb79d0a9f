package stada_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A portRun is a plant with one port that is looked at.
type portRun struct {
	plant
	port topo.LinkID
}

func newPortRun(net *topo.Network, from, to string, duration time.Duration) portRun {
	plan := testnet.Scheduled(net).Plan
	return portRun{plant: newPlant(plan, plan, duration), port: testnet.Must(net.Index().Link(from, to))}
}

func (p portRun) packets(specs ...string) map[topo.LinkID][]sim.Packet {
	var faults []sim.Fault
	for _, spec := range specs {
		faults = append(faults, testnet.Must(p.model.ParseFault(spec)))
	}
	return p.run([]topo.LinkID{p.port}, faults...)
}

func (p portRun) analyzed(t tap, options stada.Options, packets map[topo.LinkID][]sim.Packet) stada.Report {
	table := p.planned(p.port)
	file := t.capture(p.plant, p.port, packets, rand.New(rand.NewPCG(1, 1)))
	return testnet.Must(stada.Analyze(table, bytes.NewReader(file), options))
}

// zonalPort returns a port of a car's network, whose flows have periods from 500 µs to 100 ms.
func zonalPort() portRun {
	net := testnet.Must(topo.Load("testdata/zonal.toml"))
	for id := range net.Nodes {
		net.SetProfile(topo.NodeID(id), "taprio")
	}
	return newPortRun(net, "cs", "hpc", 300*time.Millisecond)
}

func TestMixedPeriods(t *testing.T) {
	p := zonalPort()
	healthy := p.packets()
	for _, tapped := range []tap{
		{},
		{both: true},
		{both: true, vendorAddresses: true},
		{both: true, vendorAddresses: true, flagged: true, atFarEnd: true},
		{redundancyTags: true, snap: 18},
	} {
		if r := p.analyzed(tapped, stada.Options{}, healthy); r.Status != stada.Conforms {
			t.Errorf("%+v: %s", tapped, describe(r))
		}
	}

	wantStatus(t, p.analyzed(tap{lastBit: true}, stada.Options{Stamps: stada.LastBit}, healthy), stada.Conforms)

	// The periods of the talkers do not pass for the cycle of a bare table either.
	table := p.bare(p.port)
	wantStatus(t, analyze(table, tap{}.capture(p.plant, p.port, healthy, rand.New(rand.NewPCG(1, 1)))), stada.Conforms)
}

func TestAFlowThatVanishesIsNamed(t *testing.T) {
	p := zonalPort()
	gone := p.packets("drop:cs:hpc:flow=bmsCell")
	for _, tapped := range []tap{{}, {both: true, vendorAddresses: true}} {
		r := p.analyzed(tapped, stada.Options{}, gone)
		if changes(r) != "deviates vanished" || r.Differences[0].Flow != "bmsCell" {
			t.Error(describe(r))
		}
	}

	r := p.analyzed(tap{}, stada.Options{}, p.packets("drop:cs:hpc:flow=wheelFL:from=100ms"))
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, `"wheelFL" (all after 99`)
}

// loadedPort returns the port of a switch with one flow, and with random load from a talker whose port has no gates.
func loadedPort(t *testing.T) portRun {
	return newPortRun(testnet.Must(topo.Load(testnet.File(t, "net.toml", `
		switches = ["S"]
		devices = ["plc", "pc", "drive"]
		links = [["plc", "S"], ["pc", "S"], ["S", "drive"]]
		flows = [{ talker = "plc", listener = "drive" }]
		traffic = [{ talker = "pc", listener = "drive", pattern = "poisson", period = "100us", size = 500 }]`,
	))), "S", "drive", 200*time.Millisecond)
}

func TestAWindowThatIsTooLongShowsWhereNoOtherGateCanBeTheCause(t *testing.T) {
	p := loadedPort(t)
	wantStatus(t, p.analyzed(tap{}, stada.Options{}, p.packets()), stada.Conforms)
	r := p.analyzed(tap{}, stada.Options{}, p.packets("long:S:drive:10us"))
	if !strings.HasPrefix(changes(r), "deviates long:queue 7") {
		t.Error(describe(r))
	}
}

func TestStampsOfTheLastBitAreToldFromALatePortOrAskedAbout(t *testing.T) {
	p := loadedPort(t)
	packets := p.packets()
	r := p.analyzed(tap{lastBit: true}, stada.Options{}, packets)
	wantStatus(t, r, stada.Conforms)
	wantDoubt(t, r, "last bit")

	// Without the load, all frames are equally long.
	isLoad := func(packet sim.Packet) bool { return len(packet.Bytes) < 1000 }
	packets[p.port] = slices.DeleteFunc(packets[p.port], isLoad)
	for stamps, want := range map[stada.Stamps]stada.Status{
		"": stada.Inconclusive, stada.LastBit: stada.Conforms, stada.FirstBit: stada.Deviates,
	} {
		wantStatus(t, p.analyzed(tap{lastBit: true}, stada.Options{Stamps: stamps}, packets), want)
	}
}

func TestWhatAPlanCannotJudgeIsSaid(t *testing.T) {
	p := loadedPort(t)
	untagged := p.packets()
	for i, packet := range untagged[p.port] {
		untagged[p.port][i].Bytes = slices.Delete(packet.Bytes, etherTypeOffset, tagEnd)
	}
	r := p.analyzed(tap{}, stada.Options{}, untagged)
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, "no frame has a VLAN tag")

	packets := p.packets()
	p.port = p.reverseOf(p.port)
	p.plan.Gates[p.port] = p.plan.Gates[p.reverseOf(p.port)]
	r = p.analyzed(tap{both: true}, stada.Options{}, packets)
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, "all frames are of the other direction")
}

func ptpAndIP() slots.Table { return testnet.Must(slots.Load("testdata/ptp-and-ip.toml")) }

func TestFramesFlaggedAsInboundAreNotJudged(t *testing.T) {
	r := analyze(ptpAndIP(), testnet.Must(os.ReadFile("testdata/flags.pcapng.gz")))
	wantStatus(t, r, stada.Conforms)
	if r.Frames != 4200 || r.Incoming != 200 || len(r.Warnings) > 0 {
		t.Error(r.Frames, r.Incoming, r.Warnings)
	}
}

func TestWithoutFlagsATableNeedsToBeToldWhichFramesCameIn(t *testing.T) {
	var plain bytes.Buffer
	writer := capture.NewWriter(&plain, capture.Ethernet, "")
	reader := testnet.Must(capture.NewReader(bytes.NewReader(testnet.Must(os.ReadFile("testdata/flags.pcapng.gz")))))
	for packet := reader.Next(); packet != nil; packet = reader.Next() {
		writer.Write(packet.At, packet.Data)
	}

	const partner = "src:02:00:00:00:00:02"
	r := analyze(ptpAndIP(), plain.Bytes())
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, "--incoming "+partner)

	for incoming, want := range map[string]stada.Status{partner: stada.Conforms, "src:02:00:00:00:00:01": stada.Deviates} {
		options := stada.Options{Incoming: incoming}
		wantStatus(t, testnet.Must(stada.Analyze(ptpAndIP(), bytes.NewReader(plain.Bytes()), options)), want)
	}

	// If neither direction keeps to the list, it does not matter which is the port's.
	shifted := ptpAndIP()
	shifted.BaseTime += 100 * us
	wantStatus(t, analyze(shifted, plain.Bytes()), stada.Deviates)
}

func TestFramesCutTooShortForPTPOverUDP(t *testing.T) {
	r := analyze(ptpAndIP(), testnet.Must(os.ReadFile("testdata/snap32.pcap.gz")))
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, "cut too short to tell PTP over UDP")
}
