package bench

import (
	"context"
	"fmt"
	"os/exec"
	"time"
)

// Benchmark is one experiment.
type Benchmark struct {
	// Name selects the benchmark on the command line.
	Name string
	// Paper is the short name of the paper that the benchmark reproduces. It is empty for a comparison of our own.
	Paper string
	// Summary says in one line what the benchmark gives.
	Summary string

	// needs lists the outside programs that must be installed. Each is in the Debian package of its name.
	needs []string
	run   func(context.Context, Settings) (*Report, error)
}

// Benchmarks returns all benchmarks, paper by paper.
func Benchmarks() []Benchmark {
	return []Benchmark{
		{
			Name:    "table1",
			Paper:   "TSNCard",
			Summary: "Table I and Fig. 3: probing, passports and plain postcards",
			run:     runTable1,
		},
		{
			Name:    "table3",
			Paper:   "TSNCard",
			Summary: "Table III and Figs. 7–9: success, bandwidth and latency",
			run:     runTable3,
		},
		{
			Name:    "budgets",
			Paper:   "TSNCard",
			Summary: "Fig. 10: the strategies against bandwidth",
			run:     runBudgets,
		},
		{
			Name:    "hardware",
			Paper:   "TSNCard",
			Summary: "Figs. 11–13: timestamps, size and forwarding delay of the RTL",
			needs:   []string{"iverilog", "yosys"},
			run:     runHardware,
		},
		{
			Name:    "stada",
			Paper:   "STADA",
			Summary: "The reduction from 162 cases, their detection, and Tab. 3",
			run:     runStada,
		},
		{
			Name:    "converged",
			Paper:   "NeSTiNg",
			Summary: "Fig. 5: latency under gates, preemption and strict priority",
			run:     runConverged,
		},
		{
			Name:    "simulator",
			Paper:   "NeSTiNg",
			Summary: "Figs. 6–8: the growth of time and memory",
			run:     runSimulator,
		},
		{
			Name:    "sdn",
			Paper:   "TSSDN",
			Summary: "The ten assertions, Table IV and Fig. 8",
			run:     runSDN,
		},
		{
			Name:    "scheduler",
			Summary: "The scheduler against z3, and its growth with size",
			run:     runScheduler,
		},
		{
			Name:    "arrays",
			Summary: "Covering arrays against the best known",
			run:     runArrays,
		},
		{
			Name:    "faults",
			Summary: "The faults that the TSNCard paper leaves out, and healthy networks with noise",
			run:     runFaults,
		},
		{
			Name:    "chains",
			Summary: "The cases whose chain of errors crosses flows",
			run:     runChains,
		},
		{
			Name:    "campaign",
			Summary: "Campaigns on one core and two, and what ten million cases would cost",
			run:     runCampaign,
		},
	}
}

// Ready returns nil if every program that the benchmark needs is installed. Otherwise the error says how to get the
// first one that is missing.
func (b Benchmark) Ready() error {
	for _, program := range b.needs {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("the benchmark %s needs %s; on Debian, apt-get install %[2]s", b.Name, program)
		}
	}
	return nil
}

// Run runs the benchmark. One that measures time needs the machine to itself.
func (b Benchmark) Run(ctx context.Context, settings Settings) (*Report, error) {
	if err := b.Ready(); err != nil {
		return nil, err
	}

	report, err := b.run(ctx, settings)
	if ctx.Err() != nil {
		// A cancelled run may have been cut short without an error, or may have failed for that reason alone.
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return report, nil
}

// Settings steer a benchmark. Apart from times and memory, its report depends only on Quick and Seed.
type Settings struct {
	// Quick leaves out most sizes or cases.
	Quick bool
	// Seed decides all random choices.
	Seed int64
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called when a stage begins. It returns the function to call after each of its steps.
	Progress func(stage string, steps int) func()

	// Program is the path of the tsnforge binary, for the benchmark "scheduler". If it is empty, only the library call
	// is timed, and not the whole process.
	Program string
	// Cases, unless empty, is a folder of scenarios that the benchmark "scheduler" takes in place of its own.
	Cases string
	// TimeLimit bounds each run of tsnforge or z3 in the benchmark "scheduler". Zero means 30 s.
	TimeLimit time.Duration
}

// beginStage announces a stage, and returns the function to call after each of its steps.
func (s Settings) beginStage(name string, steps int) (stepDone func()) {
	if s.Progress == nil {
		return func() {}
	}
	return s.Progress(name, steps)
}

// fullOrQuick returns the value for a full run or that for a quick one, as the settings ask.
func fullOrQuick[T any](settings Settings, full, quick T) T {
	if settings.Quick {
		return quick
	}
	return full
}
