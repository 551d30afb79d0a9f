package postcard_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
)

// plannedCards returns the postcards of a healthy network from one time to another.
func plannedCards(table *postcard.Timetable, from, to time.Duration) (cards []postcard.Postcard) {
	for id, point := range table.Points {
		for seq := postcard.Seq(0); point.Reports(seq) < to; seq++ {
			_, rx, tx := point.Planned(seq)
			if point.IsListener() {
				tx = 0
			}
			if point.Reports(seq) >= from {
				cards = append(cards, postcard.Postcard{Point: postcard.PointID(id), Seq: seq, Rx: rx, Tx: tx})
			}
		}
	}
	return cards
}

func TestALogCountsTheFramesOfAWholeFlow(t *testing.T) {
	table := testnet.CameraTable()
	var file strings.Builder
	err := postcard.WriteLog(table, &file, func(add func(postcard.Postcard)) error {
		cards := plannedCards(table, 0, 4*time.Millisecond)
		slices.SortFunc(cards, func(a, b postcard.Postcard) int { return int(a.Rx - b.Rx) })
		for _, card := range cards {
			add(card)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}

	next := map[string]int{}
	for line := range strings.Lines(file.String()) {
		cells := strings.Split(line, ",")
		if flow := cells[0]; cells[2] == "s1" {
			if cells[1] != fmt.Sprint(next[flow]) {
				t.Fatalf("after %d frames comes %s", next[flow], line)
			}
			next[flow]++
		}
	}
	if len(next) != 4 || next["cam"] < 15 || next["sv"] < 18 {
		t.Errorf("frames by flow: %v", next)
	}
}

func TestTheCounterOfAWholeFlowFindsItsParts(t *testing.T) {
	const epoch = 1_700_000_000 * time.Second
	table := testnet.CameraTable()
	counters := map[string]func(seq postcard.Seq) postcard.Seq{
		"from 0":        func(seq postcard.Seq) postcard.Seq { return seq },
		"from 1":        func(seq postcard.Seq) postcard.Seq { return seq + 1 },
		"from anywhere": func(seq postcard.Seq) postcard.Seq { return seq + 123_457 },
		"of one byte":   func(seq postcard.Seq) postcard.Seq { return seq % 256 },
		"of 100 values": func(seq postcard.Seq) postcard.Seq { return (seq + 7) % 100 },
		"digest":        func(seq postcard.Seq) postcard.Seq { return seq * 7919 },
	}
	for name, counter := range counters {
		for _, from := range []time.Duration{time.Millisecond, 77_020 * time.Microsecond} {
			for _, base := range []time.Duration{0, epoch} {
				cards := plannedCards(table, from, from+110*time.Millisecond)
				var file strings.Builder
				file.WriteString(map[bool]string{true: "flow,digest", false: "flow,seq"}[name == "digest"])
				file.WriteString(",node,rx_ns,tx_ns,towards\n")
				for _, card := range cards {
					flow, node, towards := table.Names(card.Point)
					tx := ""
					if towards != "" {
						tx = fmt.Sprint(int64(base + card.Tx))
					}
					seq := counter(table.StatedSeq(card.Point, card.Seq))
					fmt.Fprintf(&file, "%s,%d,%s,%d,%s,%s\n", flow, seq, node, base+card.Rx, tx, towards)
				}

				log := testnet.Must(postcard.ReadLog(table, "log", strings.NewReader(file.String()), &base))
				want := postcard.NewLog(table, cards)
				if !reflect.DeepEqual(slices.Collect(log.Rows()), slices.Collect(want.Rows())) {
					t.Errorf("%s, from %v after %v: the rows differ; %v", name, from, base, log.Warnings())
				}

				guessed := testnet.Must(postcard.ReadLog(table, "log", strings.NewReader(file.String()), nil))
				for id, point := range table.Points {
					card := guessed.At(postcard.PointID(id))[0]
					if late, _ := point.Deviation(card); late != 0 {
						t.Errorf("%s, from %v after an unknown %v: point %d is %v late", name, from, base, id, late)
						break
					}
				}
			}
		}
	}
}
