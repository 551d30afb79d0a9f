package hw

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

// A record of port 3 after 258 drops, with the runt "abc", whose MD5 is in RFC 1321.
const runtRecord = "PC\x01\x03" + "\x03\x00" + "\x02\x01" + "\x08\x07\x06\x05\x04\x03\x02\x01" + "\xff\x07\x06\x05\x04\x03\x02\x01" + "abc"

func decodeAll(source io.Reader) (records []Record, err error) {
	for decoder := NewDecoder(source); ; {
		record, err := decoder.Next()
		if err != nil {
			if _, again := decoder.Next(); !errors.Is(again, err) {
				panic("an error must be final")
			}
			return records, err
		}
		records = append(records, record)
	}
}

func ExampleDecoder() {
	file, _ := os.Open("testdata/records-v1.bin")
	defer file.Close()
	record, _ := NewDecoder(file).Next()
	card := record.Postcard()
	fmt.Println(card.Source, "to", card.Destination, "in at", card.Rx, "and out at", card.Tx)
	// Output: 02:00:00:00:00:03 to 02:00:00:00:00:04 in at 0s and out at 2.632µs
}

func TestARecordIsReadAsTheManualLaysItOut(t *testing.T) {
	records, err := decodeAll(iotest.OneByteReader(strings.NewReader(runtRecord + runtRecord)))
	if len(records) != 2 || !errors.Is(err, io.EOF) {
		t.Fatal(records, err)
	}
	r, card := records[1], records[1].Postcard()
	if r.Port != 3 || r.Dropped != 258 || card.Rx != 0x0102030405060708 || card.Tx != 0x01020304050607ff || string(r.Frame) != "abc" {
		t.Errorf("%+v", r)
	}
	if card.Digest.String() != "900150983cd24fb0d6963f7d28e17f72" || card.Destination != nil || card.Source != nil {
		t.Errorf("%+v", card)
	}
}

func TestADecoderReadsNoFurtherThanItsRecord(t *testing.T) {
	source := strings.NewReader(runtRecord + "rest")
	if _, err := NewDecoder(source).Next(); err != nil || source.Len() != len("rest") {
		t.Error(err, source.Len())
	}
}

func TestBadRecordsAreNamed(t *testing.T) {
	for bad, want := range map[string]string{
		"flow,seq":                            `begins with "fl"`,
		"PC\x02":                              "version 2",
		"PC\x01\x00\x00\x00" + runtRecord[6:]: "no bytes",
	} {
		_, err := decodeAll(strings.NewReader(runtRecord + bad))
		testnet.WantError(t, err, "record 2, at byte 27", want)
	}
	for length := 1; length < len(runtRecord); length++ {
		if _, err := decodeAll(strings.NewReader(runtRecord[:length])); !errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
			t.Errorf("cut after %d bytes: %v", length, err)
		}
	}
	if _, err := decodeAll(iotest.ErrReader(os.ErrClosed)); !errors.Is(err, os.ErrClosed) {
		t.Error(err)
	}
}

// Whatever is read must be there, byte for byte.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte(runtRecord))
	f.Add(testnet.Must(os.ReadFile("testdata/records-v1.bin")))
	f.Fuzz(func(t *testing.T, stream []byte) {
		records, err := decodeAll(bytes.NewReader(stream))
		var again []byte
		for _, r := range records {
			card, order := r.Postcard(), binary.LittleEndian
			again = order.AppendUint16(order.AppendUint16(append(again, 'P', 'C', 1, r.Port), uint16(len(r.Frame))), r.Dropped)
			again = append(order.AppendUint64(order.AppendUint64(again, uint64(card.Rx)), uint64(card.Tx)), r.Frame...)
		}
		if !bytes.HasPrefix(stream, again) || errors.Is(err, io.EOF) != (len(again) == len(stream)) {
			t.Errorf("%d of %d bytes were read, and then: %v", len(again), len(stream), err)
		}
	})
}
