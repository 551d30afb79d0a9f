package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/smtlib"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// racers are the paths of the two programs. Either may be empty, and is then not run.
type racers struct {
	tsnforge, z3 string
	timeLimit    time.Duration
}

// A lap is how one program did. Solving leaves out starting the program and writing the result, and for tsnforge reading
// the input. Process is all. Both are in ms.
type lap struct {
	Status  solver.Status `json:"status"`
	Solving float64       `json:"solving_ms"`
	Process float64       `json:"process_ms"`
}

type raceRecord struct {
	Case  string `json:"case"`
	Flows int    `json:"flows"`
	Ours  lap    `json:"tsnforge"`
	Z3    *lap   `json:"z3,omitempty"`
}

// race schedules a scenario's files, and gives z3 the same problem. It is made easier for z3 by what we found: the routes
// of our plan, or only the flows of our conflict. Our times are medians of a few runs, unless the first takes long.
func (racers racers) race(ctx context.Context, files []string) (result raceRecord, err error) {
	net, err := topo.Load(files...)
	if err != nil {
		return result, err
	}
	scratch, err := os.MkdirTemp("", "tsnforge-race-")
	if err != nil {
		return result, err
	}
	defer os.RemoveAll(scratch)

	var built schedule.Result
	result.Case, result.Flows = filepath.Base(files[0]), len(net.Flows)
	result.Ours.Solving, err = medianTime(func() (err error) {
		limited, cancel := context.WithTimeout(ctx, racers.timeLimit)
		defer cancel()
		built, err = schedule.Build(limited, net, schedule.Options{Seed: 1})
		return err
	})
	if result.Ours.Status = built.Status; err != nil {
		return result, fmt.Errorf("%s: %w", files[0], err)
	}
	args := append([]string{"schedule", "-o", filepath.Join(scratch, "plan.json"), "--time-limit", fmt.Sprintf("%dns", racers.timeLimit), "--"}, files...)
	if racers.tsnforge != "" {
		result.Ours.Process, err = medianTime(func() error {
			_, err := output(ctx, racers.tsnforge, args, 1, 3)
			return err
		})
	}
	if err == nil && racers.z3 != "" {
		result.Z3, err = racers.runZ3(ctx, easierProblem(net, built), filepath.Join(scratch, "problem.smt2"))
	}
	return result, cmp.Or(ctx.Err(), err)
}

func easierProblem(net *topo.Network, built schedule.Result) *topo.Network {
	switch built.Status {
	case solver.Scheduled:
		return built.Plan.Routed()
	case solver.Infeasible:
		return net.Only(built.Conflict.Flows)
	}
	return net
}

func medianTime(run func() error) (ms float64, err error) {
	const runs, long = 9, 200 * time.Millisecond
	var times []time.Duration
	for len(times) == 0 || len(times) < runs && times[0] < long {
		began := time.Now()
		if err := run(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	return unit.Milliseconds(times[len(times)/2]), nil
}

// output runs a program, for which some exit statuses besides 0 are answers too.
func output(ctx context.Context, program string, args []string, answers ...int) (string, error) {
	said, err := exec.CommandContext(ctx, program, args...).CombinedOutput()
	if exit := new(exec.ExitError); err != nil && (!errors.As(err, &exit) || !slices.Contains(answers, exit.ExitCode())) {
		first, _, _ := strings.Cut(string(said), "\n")
		return "", fmt.Errorf("%s: %w: %s", program, err, first)
	}
	return string(said), nil
}

func (racers racers) runZ3(ctx context.Context, net *topo.Network, path string) (*lap, error) {
	const routes = 256
	var allRoutes bool
	if err := store.Write(path, func(w io.Writer) (err error) { allRoutes, err = smtlib.Write(w, net, routes); return err }); err != nil {
		return nil, err
	}
	began := time.Now()
	said, err := output(ctx, racers.z3, []string{"-st", fmt.Sprintf("-T:%d", (racers.timeLimit+time.Second-1)/time.Second), path})
	result := &lap{Status: solver.Undecided, Process: unit.Milliseconds(time.Since(began))}
	words := strings.Fields(strings.NewReplacer("(", " ", ")", " ").Replace(said))
	switch {
	case len(words) > 0 && words[0] == "sat":
		result.Status = solver.Scheduled
	case len(words) > 0 && words[0] == "unsat" && allRoutes:
		result.Status = solver.Infeasible
	}
	// z3 prints its own time in hundredths of a second, and none at all below that.
	if at := slices.Index(words, ":time"); at >= 0 && at+1 < len(words) {
		seconds, _ := strconv.ParseFloat(words[at+1], 64)
		result.Solving = 1000 * seconds
	} else if result.Status == solver.Undecided {
		result.Solving = result.Process
	}
	return result, err
}
