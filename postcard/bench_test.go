package postcard_test

import (
	"bytes"
	"cmp"
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// BenchmarkReadLog reads a clean log of 30 flows, with 1000 frames each, in order of time.
func BenchmarkReadLog(b *testing.B) {
	net := topo.Ring6()
	if err := net.AddRandomFlows(30, 1); err != nil {
		b.Fatal(err)
	}
	table := testnet.Scheduled(net)
	cards := planned(table, 1000)
	slices.SortStableFunc(cards, func(a, b postcard.Postcard) int { return cmp.Compare(a.Rx, b.Rx) })
	var file bytes.Buffer
	if err := postcard.WriteLog(table, &file, producing(cards)); err != nil {
		b.Fatal(err)
	}

	b.SetBytes(int64(file.Len()))
	b.ReportAllocs()
	for b.Loop() {
		testnet.Must(postcard.ReadLog(table, "log.csv", bytes.NewReader(file.Bytes()), nil))
	}
}
