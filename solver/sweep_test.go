package solver

import (
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// BenchmarkSortEdges sorts as many edges as a busy route has, within a period of 400 µs.
func BenchmarkSortEdges(b *testing.B) {
	rng, edges := seeded.Stream(1, "test", 0), make([]edge, 1<<16)
	for i := range edges {
		edges[i] = edge(rng.Int64N(400_000)) << (jobBits + 1)
	}
	var s sweep
	run := func(sort func()) func(*testing.B) {
		return func(b *testing.B) {
			for i := 0; b.Loop(); i = (i + 256) % len(edges) {
				s.edges = append(s.edges[:0], edges[i:i+256]...)
				sort()
			}
		}
	}
	b.Run("ours", run(func() { s.sortEdges(19) }))
	b.Run("library", run(func() { slices.Sort(s.edges) }))
}
