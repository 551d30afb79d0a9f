package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

// listing has a line for each frame, as tshark prints its fields.
func listing(file []byte) (lines []string, damage error) {
	reader, err := capture.NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	for packet := reader.Next(); packet != nil; packet = reader.Next() {
		frame, _ := packet.Frame()
		lines = append(lines, fmt.Sprintf("%d.%09d\t%d\t%v", packet.At/time.Second, packet.At%time.Second, packet.Length, frame.From))
	}
	return lines, reader.Damage
}

var tagged = slices.Concat([]byte{1, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 9, 0x81, 0, 0xb0, 10, 0x88, 0x92, 0x80, 0x01}, make([]byte, 80))

// handMade has two sections of either byte order, with times in 2⁻²⁰ s and in ps after an offset, and a block to pass over.
func handMade() (file []byte) {
	for i, order := range []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian} {
		words := func(values ...uint32) (b []byte) {
			for _, value := range values {
				b = order.AppendUint32(b, value)
			}
			return b
		}
		halves := func(a, b uint16) []byte { return order.AppendUint16(order.AppendUint16(nil, a), b) }
		block := func(kind uint32, parts ...[]byte) {
			body := slices.Concat(parts...)
			file = slices.Concat(file, words(kind, uint32(len(body)+12)), body, words(uint32(len(body)+12)))
		}
		block(0x0a0d0d0a, words(0x1a2b3c4d), halves(1, 0), words(^uint32(0), ^uint32(0)))
		block(1, halves(1, 0), words(0), halves(9, 1), []byte{[]byte{0x80 | 20, 12}[i], 0, 0, 0}, halves(14, 8), order.AppendUint64(nil, 1_700_000_000), halves(0, 0))
		block(4, halves(0, 0))
		block(6, words(0, 3, 1_234_567, 20, 100), tagged[:20])
	}
	return file
}

func TestTsharkReadsTheSame(t *testing.T) {
	tshark := testnet.Tool(t, "tshark")
	check := func(path string) {
		said := testnet.Must(exec.Command(tshark, "-r", path, "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.len", "-e", "eth.src").Output())
		if lines, err := listing(testnet.Must(os.ReadFile(path))); err != nil || strings.Join(lines, "\n")+"\n" != string(said) {
			t.Errorf("%s: %v, %q, not %q", path, err, lines, said)
		}
	}
	check(testnet.File(t, "made.pcapng", string(handMade())))
	for _, name := range []string{"gptp.pcapng", "lldp-cdp.pcap"} {
		check(filepath.Join(testnet.Shared(t, "data/captures"), name))
	}
}

func written(link layers.LinkType, packets ...[]byte) []byte {
	var file bytes.Buffer
	writer := pcapgo.NewWriterNanos(&file)
	_ = writer.WriteFileHeader(65535, link)
	for i, packet := range packets {
		_ = writer.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(7, int64(i)), CaptureLength: len(packet), Length: len(packet)}, packet)
	}
	return file.Bytes()
}

func TestOneFrameInEachLinkType(t *testing.T) {
	withFCS := written(1, append(slices.Clone(tagged), 1, 2, 3, 4))
	withFCS[23] = 0x24
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	testnet.Must(zipper.Write(written(1, tagged)))
	zipper.Close()
	for name, file := range map[string][]byte{
		"Ethernet": written(1, tagged), "with FCS": withFCS, "gzip": zipped.Bytes(),
		"cooked":   written(113, slices.Concat(make([]byte, 6), tagged[6:12], []byte{0, 0}, tagged[12:])),
		"cooked 2": written(276, slices.Concat(tagged[12:14], make([]byte, 10), tagged[6:12], []byte{0, 0}, tagged[14:])),
		"mPacket":  written(274, slices.Concat([]byte("UUUUUUU\xd5"), tagged, make([]byte, 4))),
	} {
		f, ok := testnet.Must(capture.NewReader(bytes.NewReader(file))).Next().Frame()
		if got := fmt.Sprint(ok, f.From, f.Size, f.Priority(), f.VLAN(), " ", f.Protocol()); got != "true 02:00:00:00:00:09 104 5 10 profinet 0x8001" {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestEveryCutGivesThePacketsBeforeIt(t *testing.T) {
	for _, file := range [][]byte{handMade(), written(1, tagged, tagged)} {
		all, clean := testnet.Must(listing(file)), 0
		for size := range file {
			lines, damage := listing(file[:size])
			if len(lines) == len(all) || !slices.Equal(lines, all[:len(lines)]) {
				t.Fatalf("%d bytes give %q", size, lines)
			} else if damage == nil {
				clean++
			}
		}
		if want := map[bool]int{true: 7, false: 2}[file[0] == 0x0a]; clean != want { // between the records
			t.Errorf("%d cuts go unnoticed, not %d", clean, want)
		}
	}
}

func TestSelectors(t *testing.T) {
	frame, _ := testnet.Must(capture.NewReader(bytes.NewReader(written(1, tagged)))).Next().Frame()
	for want, selectors := range map[bool][]string{
		true:  {"PROFINET", "0x8892", "34962", "ethertype 0x8892", "pcp:5", "pcp 5", "Priority=5 vlan:10", "src:02-00-00-00-00-09", "01:00:00:00:00:01", "other"},
		false: {"ptp", "macsec", "pcp:0", "profinet untagged", "vlan:1", "dst:02:00:00:00:00:09"},
	} {
		for _, written := range selectors {
			if testnet.Must(capture.ParseSelector(written)).Picks(frame.Header) != want {
				t.Errorf("%q: want %v", written, want)
			}
		}
	}
	for written, want := range map[string]string{"profnet": `"profinet"`, "pcp:8": "from 0 to 7", "lldp arp": "list them apart", " ": "empty", "5": "from 0x600", "dst:01": "no address"} {
		_, err := capture.ParseSelector(written)
		testnet.WantError(t, err, want)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(handMade())
	f.Add(written(1, tagged))
	f.Fuzz(func(t *testing.T, file []byte) {
		if lines, _ := listing(file); 16*len(lines) > len(file) && file[0] != 0x1f {
			t.Errorf("%d packets in %d bytes", len(lines), len(file))
		}
	})
}
