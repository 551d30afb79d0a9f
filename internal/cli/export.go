package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/smtlib"
	"github.com/tsnforge/tsnforge/topo"
)

type exportResult struct {
	done
	Files     []string `json:"files"`
	AllRoutes bool     `json:"all_routes"`
}

func (r exportResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "wrote %s\n", strings.Join(r.Files, ", "))
	if !r.AllRoutes {
		fmt.Fprintln(w, "some flow has more routes than --routes, so unsat would not prove that there is no schedule")
	}
}

func (a *app) exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export PLAN|SCENARIO… --to smtlib -o DIR",
		Short: "Write the scheduling problem for an SMT solver",
		Long: `Write the scheduling problem for an SMT solver, as DIR/problem.smt2.

From a plan, each flow keeps its route and only the offsets are free. From a scenario, the solver chooses routes too.`,
		Example: "  tsnforge export plan.json --to smtlib -o smt\n  tsnforge export net.toml --to smtlib --flows f3,f8,f9 -o smt && z3 smt/problem.smt2",
	}
	folder, target := outputFlag(cmd, "the `folder` to write to"), cmd.Flags().String("to", "", "the `format`: smtlib")
	names := cmd.Flags().StringSlice("flows", nil, "only these flows, such as those of a conflict")
	routes := cmd.Flags().Int("routes", 16, "the most routes to offer each flow")
	keep := cmd.Flags().String("keep", "", "hold the flows of this running `plan` in place, as schedule --keep does")
	return a.action(cmd, 1, 2, func(_ context.Context, files []string) (result, error) {
		path := filepath.Join(*folder, "problem.smt2")
		if _, err := oneOf("format", *target, []string{"smtlib"}); err != nil {
			return nil, fmt.Errorf("--to: %w", err)
		}
		if *routes < 1 || *routes > 10_000 {
			return nil, errors.New("--routes must be from 1 to 10000")
		}
		if err := cmp.Or(checkOutputFolder(*folder), checkOutputFile(path, files...)); err != nil {
			return nil, err
		}
		net, err := loadProblem(files, *names)
		if err == nil && *keep != "" {
			var running *schedule.Plan
			if running, err = schedule.Load(*keep); err == nil {
				net, err = running.Hold(net)
			}
		}
		if err != nil {
			return nil, err
		}
		r := exportResult{Files: []string{path}}
		err = store.Write(path, func(w io.Writer) (err error) {
			r.AllRoutes, err = smtlib.Write(w, net, *routes)
			return err
		})
		return r, err
	})
}

// loadProblem returns a scenario, or a plan's network on its routes, with only the named flows if any are named.
func loadProblem(files, names []string) (net *topo.Network, err error) {
	if isPlan(files) {
		plan, err := schedule.Load(files[0])
		if err != nil {
			return nil, err
		}
		net = plan.Routed()
		if err := net.Validate(); err != nil {
			return nil, fmt.Errorf("%s: %w", files[0], err)
		}
	} else if net, err = topo.Load(files...); err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return net, nil
	}
	index, flows := net.Index(), make([]topo.FlowID, len(names))
	for i, name := range names {
		if flows[i], err = index.Flow(name); err != nil {
			return nil, fmt.Errorf("--flows: %w", err)
		}
	}
	slices.Sort(flows)
	return net.Only(slices.Compact(flows)), nil
}
