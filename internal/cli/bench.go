package cli

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/store"
)

type benchmarking struct {
	*app
	folder, cases string
	quick         bool
	timeLimit     quantityFlag[time.Duration]
}

// benchResults holds those of several benchmarks by their names.
type benchResults map[string]result

func (all benchResults) status() (worst exitStatus) {
	for _, r := range all {
		worst = max(worst, r.status())
	}
	return worst
}

func (all benchResults) writeText(w io.Writer) {
	for _, name := range slices.Sorted(maps.Keys(all)) {
		fmt.Fprintf(w, "%s\n\n", name)
		all[name].writeText(w)
		fmt.Fprintln(w)
	}
}

func (a *app) benchCommand() *cobra.Command {
	b := &benchmarking{app: a, timeLimit: durationFlag(30*time.Second, 1)}
	benchmarks := map[string]func(context.Context) (result, error){"scheduler": b.scheduler, "simulator": b.simulator, "table3": b.table3, "faults": b.faults, "campaign": b.campaign, "stada": b.stada, "sdn": b.sdn, "hardware": b.hardware}
	cmd := &cobra.Command{
		Use:   "bench NAME…",
		Short: "Measure the scheduler, the simulator, the diagnoser and the hardware",
		Long: `Measure the scheduler, the simulator, the diagnoser and the hardware.

  scheduler  races z3 on the standard topologies, and shows how time and memory grow with size. z3 gets the problem that
             export --to smtlib writes, made easier by our routes or our conflict. With --cases the race is over a folder:
             the pairs in the columns streams and network of its index.csv, or else its TOML files. The exit status is 1
             if the two contradict each other.
  simulator  runs the line topologies of the NeSTiNg paper with and without gates, beside a bare loop over a heap.
  hardware   synthesizes the RTL with yosys, with and without the plug-in, and under Icarus Verilog times 10,000 random
             frames and stands it in for a port of Ring6. The exit status is 1 if it is off by more than it promises.
  campaign   records campaigns on one core and two, with ten times the cases, and on a plant of 10,000 flows.
  table3     scores every strategy on the 14 configurations of Table III in the TSNCard paper.
  faults     scores replay kind by kind on the faults that this paper leaves out, and on healthy networks with noise.
  sdn        checks the ten assertions of the TSSDN paper, and gives its Table IV and, with -o, its Fig. 8.
  stada      simulates the testbed of the STADA paper with all 162 gate lists, names each, and gives its Tab. 3.`,
		Example:   "  tsnforge bench scheduler simulator --quick\n  tsnforge bench scheduler --cases tsnkit-cases --time-limit 2s -o results",
		ValidArgs: slices.Sorted(maps.Keys(benchmarks)),
	}
	cmd.Flags().StringVarP(&b.folder, "output", "o", "", "write NAME.json and any plots into this `folder` too")
	cmd.Flags().StringVar(&b.cases, "cases", "", "scheduler: race on the scenarios in this `folder`")
	cmd.Flags().BoolVar(&b.quick, "quick", false, "leave out most sizes or cases")
	cmd.Flags().Var(&b.timeLimit, "time-limit", "scheduler: how long each program may take on a case")
	return a.action(cmd, 1, len(benchmarks), func(ctx context.Context, names []string) (_ result, err error) {
		if b.folder != "" {
			err = checkOutputFolder(b.folder)
		}
		for i := 0; i < len(names) && err == nil; i++ {
			_, err = oneOf("benchmark", names[i], cmd.ValidArgs)
		}
		all := benchResults{}
		for i := 0; i < len(names) && err == nil; i++ {
			if all[names[i]], err = benchmarks[names[i]](ctx); err == nil && b.folder != "" {
				err = store.Write(filepath.Join(b.folder, names[i]+".json"), func(w io.Writer) error { return store.Encode(w, all[names[i]]) })
			}
		}
		if len(names) == 1 {
			return all[names[0]], err
		}
		return all, err
	})
}
