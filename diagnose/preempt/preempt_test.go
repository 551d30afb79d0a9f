package preempt_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/diagnose/preempt"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/mpacket"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func analyze(contents ...[]byte) preempt.Report {
	var sources []preempt.Source
	for i, content := range contents {
		sources = append(sources, preempt.Source{Name: string(rune('a' + i)), Content: bytes.NewReader(content)})
	}
	return testnet.Must(preempt.Analyze(preempt.Options{}, sources...))
}

func faultsOf(r preempt.Report) string {
	words := []string{string(r.Status)}
	for _, f := range r.Findings {
		if words = append(words, fmt.Sprintf("%s@%s", f.Kind, f.Where)); len(f.Causes) < 2 || f.Count < 1 {
			words = append(words, "without causes or a count")
		}
	}
	return strings.Join(words, " ")
}

// cable draws two nodes, of which A preempts, with express frames that come on time or from a jittery source.
func cable(t *rapid.T) (net *topo.Network, duration time.Duration) {
	net = topo.Ethernet("cable")
	a, b := net.AddNode(topo.Node{Name: "A"}), net.AddNode(topo.Node{Name: "B"})
	rate := rapid.SampledFrom([]topo.Rate{100 * topo.Mbps, topo.Gbps, 2500 * topo.Mbps}).Draw(t, "rate")
	net.AddCable(topo.Link{From: a, To: b, Rate: rate})
	net.Links[0].Port, net.Links[1].Port = &topo.Port{Preemptable: 0x3f}, &topo.Port{MinFragment: topo.Bytes(64 * rapid.IntRange(1, 4).Draw(t, "fragment"))}
	period := rate.Time(topo.Bytes(rapid.IntRange(7000, 9000).Draw(t, "period")))
	net.Traffic = []topo.Traffic{
		{Name: "control", Talker: a, Listener: b, Size: 100, Priority: 7, Pattern: topo.Periodic, Period: period},
		{Name: "events", Talker: a, Listener: b, Size: 64, Priority: 6, Pattern: topo.Poisson, Period: period},
		{Name: "bulk", Talker: a, Listener: b, Size: topo.Bytes(rapid.IntRange(1000, 1522).Draw(t, "size")), Pattern: topo.Poisson, Period: rate.Time(2000)},
	}
	if rapid.Bool().Draw(t, "both preempt") {
		net.Links[1].Port.Preemptable = 1
		net.Traffic = append(net.Traffic, topo.Traffic{Name: "back", Talker: b, Listener: a, Size: 900, Pattern: topo.LineRate},
			topo.Traffic{Name: "answers", Talker: b, Listener: a, Size: 64, Priority: 5, Pattern: topo.Periodic, Period: period + 7})
	}
	return net, 60 * period
}

// captured returns a capture of each direction, and one of both.
func captured(net *topo.Network, duration time.Duration, faults ...string) (files [3][]byte) {
	model := sim.NewModel(testnet.Must(postcard.NewTimetable(&schedule.Plan{Network: net, Gates: make([]topo.GateList, 2)})))
	var packets []sim.Packet
	options := sim.Options{Captured: []topo.LinkID{0, 1}, Capture: func(p sim.Packet) {
		packets = append(packets, sim.Packet{Port: p.Port, At: p.At, Bytes: slices.Clone(p.Bytes)})
	}}
	for _, fault := range faults {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(fault)))
	}
	testnet.Must(model.Start(options)).Run(duration, nil)
	slices.SortStableFunc(packets, func(a, b sim.Packet) int { return int(a.At - b.At) })
	for i := range files {
		var file bytes.Buffer
		writer := capture.NewWriter(&file, capture.MPackets, "")
		for _, p := range packets {
			if i == int(p.Port) || i == 2 {
				writer.Write(time.Second+p.At, p.Bytes)
			}
		}
		files[i] = file.Bytes()
	}
	return files
}

func TestAHealthyLinkYieldsNoFinding(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		files := captured(cable(t))
		for _, r := range []preempt.Report{analyze(files[0], files[1]), analyze(files[2]), analyze(files[0][:len(files[0])/2])} {
			if faultsOf(r) != "healthy" || r.Traffic[0].Cuts == 0 {
				t.Fatalf("%+v", r)
			}
		}
	})
}

func TestEachInjectedFaultIsNamed(t *testing.T) {
	// Where preemption stays off, jitter follows, and the faults of a link's start may keep both ends from preempting.
	want := map[sim.Kind]string{
		sim.NoLLDP: "no-lldp@a", sim.NoTLV: "no-tlv@a", sim.Unanswered: "unanswered@a", sim.FragSize: "frag-size@a", sim.Unfinished: "reassembly@a",
		sim.BadSMD: "bad-smd@a", sim.FragCount: "frag-count@a", sim.BadMCRC: "bad-mcrc@a", sim.NoPreempt: "express-jitter@a",
	}
	testnet.Check(t, func(t *rapid.T) {
		net, duration := cable(t)
		kind := rapid.SampledFrom(sim.MergeKinds()).Draw(t, "kind")
		files := captured(net, duration, string(kind)+":A:B")
		r := analyze(files[0], files[1])
		others := slices.DeleteFunc(slices.Clone(r.Findings), func(f preempt.Finding) bool { return f.Kind == preempt.Jitter && r.Findings[0].Kind.IsStatic() })
		if !strings.HasPrefix(faultsOf(r), "faulty "+want[kind]) || len(others) != 1 {
			t.Fatalf("%s gives %s: %+v", kind, faultsOf(r), r)
		}
	})
}

func fileOf(packets ...[]byte) []byte {
	var file bytes.Buffer
	writer := capture.NewWriter(&file, capture.MPackets, "")
	for i, packet := range packets {
		writer.Write(time.Duration(i)*time.Millisecond, packet)
	}
	return file.Bytes()
}

func TestDamageOnTheWire(t *testing.T) {
	frame := bytes.Repeat([]byte{1, 2, 3}, 100)
	piece := func(number, of int) []byte {
		return mpacket.Fragment{Frame: of, Number: number, From: 100 * number, To: 100 * (number + 1)}.Append(nil, frame)
	}
	flipped := func(packet []byte) []byte { packet[40] ^= 1; return packet }
	whole := mpacket.Fragment{Frame: 1, To: len(frame)}.Append(nil, frame)
	for name, c := range map[string]struct {
		packets [][]byte
		want    string
	}{
		"the capture begins and ends within frames": {[][]byte{piece(1, 0), piece(2, 0), whole, piece(0, 2)}, "healthy"},
		"a middle fragment is lost":                 {[][]byte{piece(0, 0), piece(2, 0), whole}, "faulty frag-count@a"},
		"a first fragment is lost":                  {[][]byte{whole, piece(1, 2), piece(2, 2), whole}, "faulty bad-smd@a"},
		"a last fragment is lost":                   {[][]byte{piece(0, 0), piece(1, 0), whole}, "faulty reassembly@a"},
		"the end of one and the start of the next":  {[][]byte{piece(0, 0), piece(1, 1), piece(2, 1), whole}, "faulty reassembly@a"},
		"a first fragment is damaged":               {[][]byte{flipped(piece(0, 0)), piece(1, 0), piece(2, 0), whole}, "faulty bad-mcrc@a"},
		"a last fragment is damaged":                {[][]byte{piece(0, 0), piece(1, 0), flipped(piece(2, 0)), whole}, "faulty bad-fcs@a"},
		"a fragment is under 64 bytes":              {[][]byte{mpacket.Fragment{To: 59}.Append(nil, frame)}, "faulty frag-size@a"},
		"an mCRC is not inverted":                   {[][]byte{mpacket.Fragment{To: 100}.Append(nil, frame[:100]), piece(1, 0), piece(2, 0)}, "faulty bad-mcrc@a"},
		"only express frames":                       {[][]byte{mpacket.AppendWhole(nil, mpacket.Express, frame)}, "inconclusive"},
	} {
		if got := faultsOf(analyze(fileOf(c.packets...))); got != c.want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestVerificationThatFailsAfterItHasSucceeded(t *testing.T) {
	zeros, announced := make([]byte, 60), func(from byte) []byte {
		return mpacket.AppendWhole(nil, mpacket.Express, mpacket.Capability{Supported: true}.LLDP([6]byte{2, from}, "eth0"))
	}
	verify, frame := mpacket.AppendWhole(nil, mpacket.Verify, zeros), mpacket.Fragment{To: 60}.Append(nil, zeros)
	back := fileOf(announced(2), mpacket.AppendWhole(nil, mpacket.Respond, zeros))
	for want, packets := range map[string][][]byte{"healthy": {verify, verify, verify, frame}, "faulty unanswered@a": {verify, frame, verify, verify, verify}} {
		if got := faultsOf(analyze(fileOf(append([][]byte{announced(1)}, packets...)...), back)); got != want {
			t.Errorf("want %s, got %s", want, got)
		}
	}
}

func TestJitterFromUpstreamIsNotLaidToTheLink(t *testing.T) {
	rng, express, bulk := rand.New(rand.NewPCG(1, 1)), make([]byte, 60), make([]byte, 1500)
	express[12], express[13], bulk[12] = 0x88, 0x92, 0x08
	for blocked, want := range map[bool]string{false: "inconclusive", true: "faulty express-jitter@a"} {
		var file bytes.Buffer
		writer := capture.NewWriter(&file, capture.Ethernet, "")
		for cycle := range time.Duration(100) {
			at := (cycle+1)*time.Millisecond + time.Duration(rng.IntN(12_000))
			writer.Write(at-map[bool]time.Duration{false: 50_000, true: 12_192}[blocked], bulk)
			writer.Write(at, express)
		}
		if got := faultsOf(analyze(file.Bytes())); got != want {
			t.Errorf("blocked %v: %s", blocked, got)
		}
	}
}

const status = `[{"ifname":"eth0","pmac-enabled":true,"tx-enabled":true,"tx-active":true,"tx-min-frag-size":60,"rx-min-frag-size":60,"verify-enabled":true,
"verify-time":10,"max-verify-time":128,"verify-status":"SUCCEEDED","statistics":{"MACMergeFrameAssErrorCount":0,"MACMergeFrameSmdErrorCount":0,
"MACMergeFrameAssOkCount":500,"MACMergeFragCountRx":600,"MACMergeFragCountTx":600,"MACMergeHoldCount":0}}]`

func TestTheStatusOfBothEnds(t *testing.T) {
	off := []string{`"tx-enabled":true`, `"tx-enabled":false`, `"tx-active":true`, `"tx-active":false`}
	for _, c := range []struct {
		a, b        []string
		want, cause string
	}{
		{nil, nil, "healthy", ""},
		{nil, append(off, `"tx-min-frag-size":60`, `"tx-min-frag-size":252`), "healthy", ""},
		{off, off, "faulty inactive@a, eth0", "not enabled"},
		{nil, []string{`"rx-min-frag-size":60`, `"rx-min-frag-size":124`}, "faulty frag-size@a, eth0", "tx-min-frag-size"},
		{append(off[2:], "SUCCEEDED", "FAILED"), append(off, `"pmac-enabled":true`, `"pmac-enabled":false`), "faulty unanswered@a, eth0", "preemptable MAC is off"},
		{append(off[2:], "SUCCEEDED", "FAILED", `"verify-time":10`, `"verify-time":1`), nil, "faulty unanswered@a, eth0", "verify-time"},
		{nil, append(off, `"pmac-enabled":true`, `"pmac-enabled":false`), "faulty unreceived@b, eth0", "pmac-enabled"},
		{[]string{`AssErrorCount":0`, `AssErrorCount":3`}, nil, "faulty reassembly@a, eth0", "lost"},
		{nil, []string{`SmdErrorCount":0`, `SmdErrorCount":3`}, "faulty bad-smd@b, eth0", "cable"},
		{nil, []string{`CountRx":600`, `CountRx":0`}, "faulty unreceived@b, eth0", "not the ends"},
	} {
		r := analyze([]byte(strings.NewReplacer(c.a...).Replace(status)), []byte(strings.NewReplacer(c.b...).Replace(status)))
		if faultsOf(r) != c.want || c.cause != "" && !strings.Contains(r.Findings[0].Causes[0], c.cause) {
			t.Errorf("want %s: %+v", c.want, r)
		}
	}
}

func TestRealLLDPWithoutTheCapability(t *testing.T) {
	for name, want := range map[string]string{"lldp-cdp.pcap": "faulty no-tlv@a no-tlv@a", "ptp-ethernet.pcap": "faulty no-lldp@a", "gptp.pcapng": "inconclusive"} {
		if got := faultsOf(analyze(testnet.Must(os.ReadFile(testnet.Shared(t, "data/captures/"+name))))); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func FuzzAnalyze(f *testing.F) {
	frame := mpacket.Capability{Supported: true, Enabled: true}.LLDP([6]byte{2}, "eth0")
	f.Add([]byte(status))
	f.Add(fileOf(mpacket.AppendWhole(nil, mpacket.Express, frame), mpacket.Fragment{To: 30}.Append(nil, frame), mpacket.Fragment{Number: 1, From: 30, To: 60}.Append(nil, frame)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := preempt.Analyze(preempt.Options{}, preempt.Source{Name: "input", Content: bytes.NewReader(file)}); err != nil && !strings.HasPrefix(err.Error(), "input:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
