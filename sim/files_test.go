package sim_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// preemptingCable has one express frame that cuts one long frame.
func preemptingCable() *sim.Model {
	return modelOf(cable(`flows = [{ a>b, size = 64, release = "2us" }]
traffic = [{ a>b, size = 1200, period = "1s" }]
ports = [{ node = "a", preemptable = [0] }, { node = "b", min_fragment = 128 }]`))
}

func runOneMillisecond(simulator *sim.Simulator) error {
	simulator.Run(ms, nil)
	return nil
}

func TestGopacketReadsEachPacketOfACapture(t *testing.T) {
	folder := t.TempDir()
	var want []sim.Packet
	options := sim.Options{Capture: func(packet sim.Packet) {
		if packet.Port == 0 {
			want = append(want, sim.Packet{At: packet.At, Bytes: slices.Clone(packet.Bytes)})
		}
	}}
	files := testnet.Must(preemptingCable().WriteCaptures(folder, options, runOneMillisecond))

	wantPaths := []string{filepath.Join(folder, "a-b.pcapng"), filepath.Join(folder, "b-a.pcapng")}
	if !slices.Equal(files.Paths, wantPaths) || files.BaseTime != time.Second || len(want) < 6 {
		t.Fatalf("%+v with %d packets", files, len(want))
	}

	content := testnet.Must(os.ReadFile(files.Paths[0]))
	reader := testnet.Must(pcapgo.NewNgReader(bytes.NewReader(content), pcapgo.DefaultNgReaderOptions))
	for i, packet := range want {
		data, info, err := reader.ReadPacketData()
		at := time.Duration(info.Timestamp.UnixNano()) - files.BaseTime
		if err != nil || at != packet.At || !bytes.Equal(data, packet.Bytes) {
			t.Fatalf("packet %d: %v, at %v and not %v, % x", i, err, at, packet.At, data)
		}
	}
	if _, _, err := reader.ReadPacketData(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last packet: %v", err)
	}
}

func TestNoFaultPutsAPacketBefore1970(t *testing.T) {
	model := modelOf(cable(`flows = [{ a>b, size = 64 }]`))
	for spec, wantBase := range map[string]time.Duration{
		"offset:a:5ms":    time.Second,
		"offset:a:2s":     3 * time.Second, // with the allowance for drift
		"offset:a:-5ms":   0,
		"drift:a:9000ppm": 0,
		"early:a:b:5us":   0,
	} {
		options := sim.Options{Faults: []sim.Fault{testnet.Must(model.ParseFault(spec))}}
		var times []time.Duration
		options.Capture = func(packet sim.Packet) { times = append(times, packet.At) }
		files := testnet.Must(model.WriteCaptures(t.TempDir(), options, func(simulator *sim.Simulator) error {
			simulator.Run(10*ms, nil)
			return nil
		}))

		if first := files.BaseTime + slices.Min(times); first < 0 || files.BaseTime != wantBase {
			t.Errorf("%s: the base time is %v, and the first packet is at %v", spec, files.BaseTime, first)
		}
	}
}

func TestTheFilesOfPortsAreWrittenTogether(t *testing.T) {
	model := preemptingCable()
	simulator := testnet.Must(model.Start(sim.Options{Measure: true}))
	simulator.Run(ms, nil)
	folder := t.TempDir()
	for _, name := range []string{"b-a.pcapng", "b-a.mm.json"} {
		if err := os.Mkdir(filepath.Join(folder, name), 0o755); err != nil {
			t.Fatal(err)
		}
	}

	_, err := model.WriteCaptures(folder, sim.Options{}, runOneMillisecond)
	testnet.WantError(t, err, "b-a.pcapng: is a folder")
	_, err = model.WriteMergeStatus(folder, simulator.Report())
	testnet.WantError(t, err, "b-a.mm.json: is a folder")
	if left := testnet.Must(os.ReadDir(folder)); len(left) != 2 {
		t.Errorf("%v is left", left)
	}
}

func TestAFailedRunLeavesNoCapture(t *testing.T) {
	folder := t.TempDir()
	failure := errors.New("it went wrong")
	_, err := preemptingCable().WriteCaptures(folder, sim.Options{}, func(*sim.Simulator) error { return failure })
	if !errors.Is(err, failure) || err.Error() != failure.Error() {
		t.Errorf("got the error %v", err)
	}
	if left := testnet.Must(os.ReadDir(folder)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestLinksThatCannotBeCapturedAreRefused(t *testing.T) {
	write := func(links []topo.LinkID) error {
		_, err := preemptingCable().WriteCaptures(t.TempDir(), sim.Options{Captured: links}, runOneMillisecond)
		return err
	}
	testnet.WantError(t, write([]topo.LinkID{2}), "link 2 cannot be captured")
	if err := write(make([]topo.LinkID, 501)); !errors.Is(err, sim.ErrTooManyCaptures) {
		t.Errorf("got the error %v", err)
	}
}

func TestCapturedFramesHaveTheirFlowsAddressAndVLAN(t *testing.T) {
	_, packets := measure(cable(`flows = [{ a>b, queue = 5, destination = "91:e0:f0:00:fe:01", vlan = 300 }]`), ms)
	destination, tag := packets[0].Bytes[:6], packets[0].Bytes[12:16]
	if string(destination) != "\x91\xe0\xf0\x00\xfe\x01" || string(tag) != "\x81\x00\xa1\x2c" {
		t.Errorf("got % x and % x", destination, tag)
	}
}

func TestMergeStatusHasEthtoolsKeys(t *testing.T) {
	model := preemptingCable()
	simulator := testnet.Must(model.Start(sim.Options{Measure: true}))
	simulator.Run(ms, nil)
	paths := testnet.Must(model.WriteMergeStatus(t.TempDir(), simulator.Report()))

	want := [][]string{
		{`"tx-active":true`, `"tx-min-frag-size":124`, `"verify-status":"SUCCEEDED"`, `"MACMergeFragCountTx":1`},
		{`"tx-enabled":false`, `"rx-min-frag-size":124`, `"verify-status":"DISABLED"`, `"MACMergeFrameAssOkCount":1`},
	}
	if len(paths) != len(want) || filepath.Base(paths[1]) != "b-a.mm.json" {
		t.Fatal(paths)
	}
	for i, path := range paths {
		content := strings.ReplaceAll(string(testnet.Must(os.ReadFile(path))), " ", "")
		for _, member := range want[i] {
			if !strings.Contains(content, member) {
				t.Errorf("%s lacks %s: %s", path, member, content)
			}
		}
	}

	if status, exists := chainModel().MergeStatus(0, sim.PortReport{Frames: 1}); exists {
		t.Errorf("a port without preemption has the status %+v", status)
	}
}
