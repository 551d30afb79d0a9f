package postcard_test

import (
	"crypto/md5"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
)

func TestTableII(t *testing.T) {
	point := postcard.Point{Period: 10_000, Rx: 1000, Tx: 5000}
	for deviation, want := range map[time.Duration][2]postcard.Misbehaviour{
		-201: {postcard.EarlyIngress, postcard.EarlyEgress}, -200: {}, 0: {}, 200: {},
		201: {postcard.LateIngress, postcard.LateEgress}, 10_000: {postcard.LateIngress, postcard.LateEgress},
		10_001: {postcard.PeriodsLateIngress, postcard.PeriodsLateEgress},
	} {
		ingress, _ := point.Classify(postcard.Postcard{Seq: 3, Rx: 31_000 + deviation, Tx: 35_000}, 200)
		clean, egress := point.Classify(postcard.Postcard{Seq: 3, Rx: 31_000, Tx: 35_000 + deviation}, 200)
		if ingress != want[0] || egress != want[1] || clean != postcard.OnTime {
			t.Errorf("%v: got %q and %q, want %q", deviation, ingress, egress, want)
		}
	}
}

// planned returns the postcards of the first frames, but for those that omit picks.
func planned(table *postcard.Timetable, frames postcard.Seq, omit func(postcard.PointID, postcard.Seq) bool) (cards []postcard.Postcard) {
	for id, point := range table.Points {
		for seq := range frames {
			card := postcard.Postcard{Point: postcard.PointID(id), Seq: seq, Rx: point.Rx + time.Duration(seq)*point.Period}
			if !point.IsListener() {
				card.Tx = point.Reports(seq)
			}
			if omit == nil || !omit(card.Point, seq) {
				cards = append(cards, card)
			}
		}
	}
	return cards
}

// In the chain's timetable f1 has the points 0 (SW1), 1 (SW2) and 2 (DE4).
func chainTable() *postcard.Timetable {
	return testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
}

func TestAPostcardFromFurtherAlongClearsASilence(t *testing.T) {
	table := chainTable()
	log := postcard.NewLog(table, planned(table, 10, func(point postcard.PointID, seq postcard.Seq) bool {
		return point == 0 || point <= 2 && seq >= 4 && seq <= 6 || point == 2 && seq == 9
	}))
	want := []postcard.Silence{{Point: 0, First: 4, Frames: 3}, {Point: 1, First: 4, Frames: 3}, {Point: 2, First: 4, Frames: 3}, {Point: 2, First: 9, Frames: 1, ToEnd: true}}
	if got := log.Silences(); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	if got := log.Alarms(); !slices.Equal(got, []postcard.Alarm{{Point: 2, Seq: 4}}) {
		t.Errorf("alarms: %v", got)
	}
}

func TestALogIsASource(t *testing.T) {
	table := chainTable()
	var source postcard.Source = postcard.NewLog(table, planned(table, 5, nil))
	cards := testnet.Must(source.Collect(postcard.Request{Points: []postcard.PointID{0, 1}, From: 1_020_000, To: 2_010_000}))
	if want := []postcard.Postcard{{Point: 1, Seq: 1, Rx: 1_010_000, Tx: 1_020_000}}; !slices.Equal(cards, want) {
		t.Errorf("got %v", cards)
	}
	if _, err := source.Collect(postcard.Request{From: 4e6, To: 5e6}); !errors.Is(err, postcard.ErrEnded) {
		t.Errorf("beyond the end: %v", err)
	}
}

func TestSavedLogsReadBack(t *testing.T) {
	dir := t.TempDir()
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Nodes[0].Name, net.Flows[0].Name = "=cmd()", `a,"b"`
		table, path := testnet.Scheduled(net), filepath.Join(dir, rapid.SampledFrom([]string{"log.csv", "log.csv.gz"}).Draw(t, "name"))
		cards := planned(table, 3, nil)
		err := postcard.SaveLog(table, path, func(add func(postcard.Postcard)) error {
			for _, card := range rapid.Permutation(cards).Draw(t, "order") {
				add(card)
			}
			return nil
		})
		if err != nil || strings.Contains(string(testnet.Must(os.ReadFile(path))), ",=cmd") {
			t.Fatalf("%v, or a name became a formula", err)
		}
		log, back := testnet.Must(postcard.LoadLog(table, path, nil)), []postcard.Postcard(nil)
		for id := range table.Points {
			back = append(back, log.At(postcard.PointID(id))...)
		}
		if !slices.Equal(back, cards) {
			t.Fatalf("got %v, want %v", back, cards)
		}
	})
}

func TestBadRowsAreNamed(t *testing.T) {
	for row, want := range map[string]string{
		"f9,0,SW1,0,1": `unknown flow "f9"`, "f1,0,SW9,0,1": `unknown node "SW9"`, "f3,0,SW1,0,1": `in the plan flow "f3" does not come to "SW1"`,
		"f1,0,SW1,0,": "tx_ns is empty", "f1,0,DE4,0,1": `"DE4" is the listener`, "f1,-1,SW1,0,1": "seq -1 is out of range",
		"f1,0,SW1,soon,1": `rx_ns "soon" is not a number`, "f1,0,SW1,0,9223372036854775807": "a timestamp is out of range",
	} {
		_, err := postcard.LoadLog(chainTable(), testnet.File(t, "log.csv", "flow,seq,node,rx_ns,tx_ns\nf1,0,DE4,20000,\n"+row), nil)
		testnet.WantError(t, err, "log.csv:3: "+want)
	}
}

// Frames pile up at SW2, which is then three periods behind. Rows are lost, repeated and shuffled, and digests wrap.
func TestLogsWithDigestsOrClocksFrom1970(t *testing.T) {
	const baseTime = 1_797_000_000 * time.Second
	table := chainTable()
	testnet.Check(t, func(rt *rapid.T) {
		lost := postcard.Seq(rapid.IntRange(5, 30).Draw(rt, "lost"))
		cards := planned(table, 40, func(point postcard.PointID, seq postcard.Seq) bool { return point == 0 && seq == lost })
		column, shift := rapid.SampledFrom([]string{"seq", "digest"}).Draw(rt, "column"), rapid.SampledFrom([]time.Duration{0, baseTime}).Draw(rt, "base time")
		var rows []string
		for i := range cards {
			card := &cards[i]
			switch card.Point {
			case 1:
				card.Tx += 3 * time.Millisecond
			case 2:
				card.Rx += 3 * time.Millisecond
			}
			flow, node, towards := table.Names(card.Point)
			id, tx := fmt.Sprint(card.Seq), fmt.Sprint(int64(shift+card.Tx))
			if column == "digest" {
				id = fmt.Sprintf("%x", md5.Sum([]byte{byte(card.Seq % 16)}))
			}
			if towards == "" {
				tx = ""
			}
			rows = append(rows, fmt.Sprintf("%s,%s,%s,%d,%s\n", flow, id, node, shift+card.Rx, tx))
		}
		rows = rapid.Permutation(append(rows, rows[:20]...)).Draw(rt, "order")
		var given *time.Duration
		if column == "digest" {
			given = &shift
		}
		log, back := testnet.Must(postcard.LoadLog(table, testnet.File(t, "log.csv", "flow,"+column+",node,rx_ns,tx_ns\n"+strings.Join(rows, "")), given)), []postcard.Postcard(nil)
		for id := range table.Points {
			back = append(back, log.At(postcard.PointID(id))...)
		}
		if !slices.Equal(back, cards) || log.BaseTime() != shift {
			rt.Fatalf("from %v: got %v, want %v", log.BaseTime(), back, cards)
		}
	})
}
