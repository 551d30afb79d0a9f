package capture_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

// frameOf reads a frame of 100 bytes, of which the addresses and some bytes in hex were captured.
func frameOf(rest string) capture.Frame {
	data := append(make([]byte, 12), testnet.Must(hex.DecodeString(strings.ReplaceAll(rest, " ", "")))...)
	packet := capture.Packet{Interface: &capture.Interface{Link: capture.Ethernet}, Data: data, Length: 96}
	frame, _ := packet.Frame()
	return frame
}

func TestTheProtocolBehindARedundancyTag(t *testing.T) {
	for _, written := range []string{"8100 c00a f1c1 0000 1234 8892 8001", "f1c1 0000 1234 8100 c00a 8892 8001"} {
		frame := frameOf(written)
		if frame.Protocol() != "profinet 0x8001" || frame.Sequence != 0x1234 || frame.CutShort {
			t.Errorf("%s: %+v", written, frame)
		}
		for _, selector := range []string{"profinet", "frer", "0xf1c1", "frer profinet"} {
			if !testnet.Must(capture.ParseSelector(selector)).Picks(frame.Header) {
				t.Errorf("%q does not pick %s", selector, written)
			}
		}
	}
	if testnet.Must(capture.ParseSelector("frer")).Picks(frameOf("8892 8001").Header) {
		t.Error("frer picks a frame without the tag")
	}
}

// However short a frame is cut, a selector must not be sure of anything that the whole frame would refute.
func TestSelectorsKnowWhatACutFrameLeavesOpen(t *testing.T) {
	const ptpInUDP = "0800 45000050 00000000 4011 0000 0a000001 e0000181 013f 013f 003c 0000 00"
	for _, whole := range []string{ptpInUDP, "8100 c00a" + ptpInUDP, "8100 0000 f1c1 0000 0001 88f7 00"} {
		whole = strings.ReplaceAll(whole, " ", "")
		for _, written := range []string{"ptp", "ipv4", "pcp:6", "pcp:0", "vlan:10", "frer", "untagged", "profinet"} {
			selector := testnet.Must(capture.ParseSelector(written))
			want := selector.Picks(frameOf(whole).Header)

			for digits := 4; digits < len(whole); digits += 2 {
				frame := frameOf(whole[:digits])
				picks, isSure := selector.Picks(frame.Header), true
				if frame.CutShort {
					picks, isSure = selector.MayPick(frame.Header)
				}
				if want && !picks || !want && picks && isSure {
					t.Errorf("%q on %s: picks %t, sure %t", written, whole[:digits], picks, isSure)
				}
			}
		}
	}
}
