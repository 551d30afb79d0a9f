package bench_test

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/bench"
)

func ExampleBenchmark_Run() {
	for _, benchmark := range bench.Benchmarks() {
		if benchmark.Name != "converged" {
			continue
		}
		report, _ := benchmark.Run(context.Background(), bench.Settings{Seed: 1})
		first := report.Measures[0]
		fmt.Printf("%s, %s of %s: %s µs\n", benchmark.Paper, first.Quantity, first.Of, first.Format(3))
	}
	// Output: NeSTiNg, greatest latency of tas: 19.516 µs
}
