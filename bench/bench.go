// Package bench measures. [Score] sets diagnosers against a campaign, whose faults they cannot see. [Benchmarks] are the
// experiments of four papers, and our own races. They know none of the results that those papers publish.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"time"
)

// Benchmark is one experiment.
type Benchmark struct {
	Name string
	// Paper is the short name of the one that it reproduces, or empty for a race of our own.
	Paper, Summary string
	needs          []string // programs, each in the Debian package of its name
	run            func(context.Context, Settings) (*Report, error)
}

// Benchmarks returns all of them, paper by paper.
func Benchmarks() []Benchmark {
	return []Benchmark{
		{"table1", "TSNCard", "Table I and Fig. 3: probing, passports and plain postcards", nil, runTable1},
		{"table3", "TSNCard", "Table III and Figs. 7–9: success, bandwidth and latency", nil, runTable3},
		{"budgets", "TSNCard", "Fig. 10: the strategies against bandwidth", nil, runBudgets},
		{"hardware", "TSNCard", "Figs. 11–13: timestamps, size and forwarding delay of the RTL", []string{"iverilog", "yosys"}, runHardware},
		{"stada", "STADA", "The reduction from 162 cases, their detection, and Tab. 3", nil, runStada},
		{"converged", "NeSTiNg", "Fig. 5: latency under gates, preemption and strict priority", nil, runConverged},
		{"simulator", "NeSTiNg", "Figs. 6–8: the growth of time and memory", nil, runSimulator},
		{"sdn", "TSSDN", "The ten assertions, Table IV and Fig. 8", nil, runSDN},
		{"scheduler", "", "The scheduler against z3, and its growth with size", nil, runScheduler},
		{"arrays", "", "Covering arrays against the best known", nil, runArrays},
		{"faults", "", "The faults that the TSNCard paper leaves out, and healthy networks with noise", nil, runFaults},
		{"campaign", "", "Campaigns on one core and two, and what ten million cases would cost", nil, runCampaign},
	}
}

// Settings steer a benchmark. Apart from times and memory, its report depends only on Quick and Seed.
type Settings struct {
	// Quick leaves out most sizes or cases.
	Quick bool
	Seed  int64
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is told of each stage, and returns what to call after each of its steps.
	Progress func(stage string, steps int) func()

	// The rest is for the scheduler's race. Program is the path of tsnforge, without which no process is timed.
	Program string
	// Cases, unless empty, is a folder of scenarios to race on.
	Cases string
	// TimeLimit holds for each run of either program. Zero means 30 s.
	TimeLimit time.Duration
}

// Ready returns an error that says how to get a program which the benchmark needs, if one is missing.
func (b Benchmark) Ready() error {
	for _, program := range b.needs {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("the benchmark %s needs %s; on Debian, apt-get install %[2]s", b.Name, program)
		}
	}
	return nil
}

// Run runs it. Those that measure time need the machine to themselves.
func (b Benchmark) Run(ctx context.Context, settings Settings) (*Report, error) {
	if err := b.Ready(); err != nil {
		return nil, err
	}
	report, err := b.run(ctx, settings)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return report, nil
}

func (s Settings) stage(name string, steps int) func() {
	if s.Progress == nil {
		return func() {}
	}
	return s.Progress(name, steps)
}

// sized picks what suits the settings.
func sized[T any](s Settings, full, quick T) T {
	if s.Quick {
		return quick
	}
	return full
}
