package capture_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/capture"
)

// blockOfWords returns a little-endian pcapng block. An option's code and length share a word, the length above.
func blockOfWords(kind uint32, body ...uint32) []byte {
	length := uint32(4*len(body) + 12)
	block, _ := binary.Append(nil, binary.LittleEndian, slices.Concat([]uint32{kind, length}, body, []uint32{length}))
	return block
}

func TestLossesAndDirectionsThatAFileRecords(t *testing.T) {
	const flags, dropCount, ifDrop, osDrop = 4<<16 | 2, 8<<16 | 4, 8<<16 | 5, 8<<16 | 7
	packet := func(options ...uint32) []byte {
		return blockOfWords(6, append([]uint32{0, 0, 1, 3, 60, 0}, options...)...)
	}
	statistics := func(options ...uint32) []byte { return blockOfWords(5, append([]uint32{0, 0, 0}, options...)...) }

	for name, c := range map[string]struct {
		blocks  [][]byte
		warning string
		both    bool
	}{
		"outbound only":  {blocks: [][]byte{packet(flags, 2), packet(flags, 6), statistics(ifDrop, 0, 0)}},
		"both ways":      {blocks: [][]byte{packet(flags, 2), packet(flags, 5)}, both: true},
		"not known":      {blocks: [][]byte{statistics(ifDrop, math.MaxUint32, math.MaxUint32), blockOfWords(5)}},
		"between frames": {blocks: [][]byte{packet(dropCount, 2, 0), packet(dropCount, 3, 0)}, warning: "lost 5 of"},
		"counted once": {
			blocks:  [][]byte{packet(dropCount, 2, 0), statistics(ifDrop, 2, 0), statistics(ifDrop, 3, 0, osDrop, 4, 0)},
			warning: "lost 7 of",
		},
	} {
		file := slices.Concat(pcapngSection(binary.LittleEndian, 6), slices.Concat(c.blocks...))
		reader, err := capture.NewReader(bytes.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		var directions capture.Direction
		for packet := reader.Next(); packet != nil; packet = reader.Next() {
			directions |= packet.Direction
		}

		warnings := strings.Join(reader.Warnings(), "; ")
		if !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%s: got the warnings %q, want %q", name, warnings, c.warning)
		}
		if (directions == capture.Inbound|capture.Outbound) != c.both {
			t.Errorf("%s: both directions is not %v", name, c.both)
		}
	}
}
