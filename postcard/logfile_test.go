package postcard_test

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
)

// producing returns what SaveLog and WriteLog take to write some postcards.
func producing(cards []postcard.Postcard) func(add func(postcard.Postcard)) error {
	return func(add func(postcard.Postcard)) error {
		for _, card := range cards {
			add(card)
		}
		return nil
	}
}

func TestSavedLogsReadBack(t *testing.T) {
	dir := t.TempDir()
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Nodes[0].Name = "=cmd()"
		net.Flows[0].Name = `a,"b"`
		table := testnet.Scheduled(net)
		path := filepath.Join(dir, rapid.SampledFrom([]string{"log.csv", "log.csv.gz"}).Draw(t, "name"))
		cards := planned(table, 3)

		shuffled := rapid.Permutation(cards).Draw(t, "order")
		if err := postcard.SaveLog(table, path, producing(shuffled)); err != nil {
			t.Fatal(err)
		}
		content := testnet.Must(os.ReadFile(path))
		if bytes.Contains(content, []byte(",=cmd")) {
			t.Fatal("a name became a formula")
		}

		fromFile := testnet.Must(postcard.LoadLog(table, path, nil))
		fromStream := testnet.Must(postcard.ReadLog(table, "stream", bytes.NewReader(content), nil))
		for _, log := range []*postcard.Log{fromFile, fromStream} {
			if back := allOf(table, log); !slices.Equal(back, cards) {
				t.Fatalf("got %v, want %v", back, cards)
			}
		}
	})
}

func TestBadRowsAreNamed(t *testing.T) {
	const goodLines = "flow,seq,node,rx_ns,tx_ns\nf1,0,DE4,20000,\n"
	for row, want := range map[string]string{
		"f9,0,SW1,0,1":                   `unknown flow "f9"`,
		"f1,0,SW9,0,1":                   `unknown node "SW9"`,
		"f1,0,DE4,0,1":                   `"DE4" is the listener`,
		"f1,-1,SW1,0,1":                  "seq -1 is out of range",
		"f1,0,SW1,soon,1":                `rx_ns "soon" is not a number`,
		"f1,0,SW1,0,9223372036854775000": "a timestamp is out of range",
	} {
		_, err := postcard.LoadLog(chainTable(), testnet.File(t, "log.csv", goodLines+row), nil)
		testnet.WantError(t, err, "log.csv:3: "+want)
		_, err = postcard.ReadLog(chainTable(), "upload", strings.NewReader(goodLines+row), nil)
		testnet.WantError(t, err, "upload:3: "+want)
	}
}

func TestTheErrorsOfStreamsArePassedOn(t *testing.T) {
	table := chainTable()
	broken := errors.New("the connection broke")

	_, err := postcard.ReadLog(table, "upload", iotest.ErrReader(broken), nil)
	testnet.WantError(t, err, "upload", "the connection broke")

	reader, writer := io.Pipe()
	reader.CloseWithError(broken)
	if err := postcard.WriteLog(table, writer, producing(planned(table, 1))); !errors.Is(err, broken) {
		t.Errorf("from the writer: %v", err)
	}

	failing := func(func(postcard.Postcard)) error { return broken }
	if err := postcard.WriteLog(table, io.Discard, failing); !errors.Is(err, broken) {
		t.Errorf("from the producer: %v", err)
	}
}

// Frames pile up at SW2, which is then three periods behind. Rows are lost, repeated and shuffled, and digests wrap.
func TestLogsWithDigestsOrClocksFrom1970(t *testing.T) {
	const secondsSince1970 = 1_797_000_000 * time.Second
	table := chainTable()
	testnet.Check(t, func(t *rapid.T) {
		lost := postcard.Seq(rapid.IntRange(5, 30).Draw(t, "lost"))
		column := rapid.SampledFrom([]string{"seq", "digest"}).Draw(t, "column")
		baseTime := rapid.SampledFrom([]time.Duration{0, secondsSince1970}).Draw(t, "base time")

		isLost := func(card postcard.Postcard) bool { return card.Point == atSW1 && card.Seq == lost }
		cards := slices.DeleteFunc(planned(table, 40), isLost)
		var rows []string
		for i := range cards {
			switch cards[i].Point {
			case atSW2:
				cards[i].Tx += 3 * time.Millisecond
			case atListener:
				cards[i].Rx += 3 * time.Millisecond
			}
			rows = append(rows, rowOf(table, cards[i], column, baseTime))
		}
		rows = rapid.Permutation(append(rows, rows[:20]...)).Draw(t, "order")
		content := "flow," + column + ",node,rx_ns,tx_ns\n" + strings.Join(rows, "")

		var given *time.Duration
		if column == "digest" { // only numbered frames tell the base time
			given = &baseTime
		}
		log := testnet.Must(postcard.ReadLog(table, "log.csv", strings.NewReader(content), given))
		if back := allOf(table, log); !slices.Equal(back, cards) || log.BaseTime() != baseTime {
			t.Fatalf("from %v: got %v, want %v", log.BaseTime(), back, cards)
		}
	})
}

// rowOf writes a postcard as a line of CSV. In the column digest, every sixteenth frame looks the same.
func rowOf(table *postcard.Timetable, card postcard.Postcard, column string, baseTime time.Duration) string {
	flow, node, towards := table.Names(card.Point)
	frame := fmt.Sprint(card.Seq)
	if column == "digest" {
		frame = fmt.Sprintf("%x", md5.Sum([]byte{byte(card.Seq % 16)}))
	}
	tx := ""
	if towards != "" {
		tx = fmt.Sprint(int64(baseTime + card.Tx))
	}
	return fmt.Sprintf("%s,%s,%s,%d,%s\n", flow, frame, node, baseTime+card.Rx, tx)
}
