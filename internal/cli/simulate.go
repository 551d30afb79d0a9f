package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
)

type simulateResult struct {
	done
	Duration time.Duration `json:"duration_ns"`
	Faults   []string      `json:"faults"`
	Alarms   int           `json:"alarms"`
	Flows    []flowRecord  `json:"flows"`
	Log      string        `json:"postcards,omitempty"`
}

type flowRecord struct {
	Name       string        `json:"name"`
	Sent       int64         `json:"sent"`
	Received   int64         `json:"received"`
	Late       int64         `json:"late"`
	MinLatency time.Duration `json:"min_latency_ns"`
	MaxLatency time.Duration `json:"max_latency_ns"`
	Deadline   time.Duration `json:"deadline_ns"`
}

func (r simulateResult) writeText(w io.Writer) {
	rows := [][]string{{"flow", "sent", "received", "late", "least latency", "greatest", "deadline"}}
	for _, f := range r.Flows {
		row := cells(f.Name, f.Sent, f.Received, f.Late, f.MinLatency, f.MaxLatency, f.Deadline)
		if f.MaxLatency == 0 {
			row[4], row[5] = "-", "-"
		}
		rows = append(rows, row)
	}
	writeTable(w, rows)
	fmt.Fprintln(w)
	for _, fault := range r.Faults {
		fmt.Fprintf(w, "injected %s\n", fault)
	}
	fmt.Fprintf(w, "simulated %v: %s raised an alarm\n", r.Duration, count(r.Alarms, "listener"))
	if r.Log != "" {
		fmt.Fprintf(w, "wrote %s\n", r.Log)
	}
}

type simulation struct {
	*app
	scheduling           *scheduling
	duration, clockError quantityFlag[time.Duration]
	faults               []string
	log                  string
}

func (a *app) simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate PLAN|SCENARIO…",
		Short: "Simulate a plan, healthy or with faults, and log its postcards",
		Long: `Simulate a plan, healthy or with faults, and log its postcards. A scenario is scheduled first.

A fault is kind:node:towards[:size][:key=value…], and strikes the port of node that leads to towards.

  delay      flow's frames are queued size late (20us)
  drop       flow's frames are discarded
  shift      the gate list runs size late, or early if it is negative (one window)
  short      the window shuts size too soon (half of it)
  long       the window stays open size too long (all of it)
  swap       the window changes places with the entry after it
  missing    the window never opens
  rearrange  entries run in another order and length: entry=2:order=1,0,2:lengths=half,normal,double
  overtake   each frame of flow is held until the next frame of its queue has passed it
  behind     flow's queue releases a frame only when the next one comes
  misclass   the frames of flow's queue go into another (queue=0)

flow=NAME picks the flow, by default the port's first. The window is that flow's, or entry=N of the list, from 0.`,
		Example: "  tsnforge simulate plan.json\n  tsnforge simulate plan.json --duration 20ms --fault delay:SW1:SW2:15us --postcards log.csv",
	}
	s := &simulation{app: a, scheduling: schedulingFlags(cmd), duration: durationFlag(time.Second, 1), clockError: durationFlag(0, 0)}
	cmd.Flags().Var(&s.duration, "duration", "how long the talkers send")
	cmd.Flags().Var(&s.clockError, "clock-error", "give the clocks random offsets that differ by at most this")
	cmd.Flags().StringArrayVar(&s.faults, "fault", nil, "a `fault` to inject; may be repeated")
	cmd.Flags().StringVar(&s.log, "postcards", "", "write every postcard to this CSV `file`, gzipped if it ends in .gz")
	return a.action(cmd, 1, scenarioFiles, s.execute)
}

func (s *simulation) execute(ctx context.Context, files []string) (result, error) {
	if err := checkOutputFile(s.log, files...); err != nil && s.log != "" {
		return nil, err
	}
	if isPlan(files) {
		if s.scheduling.margin.given || *s.scheduling.profile != "" {
			return nil, fmt.Errorf("%s: --margin and --profile apply to a scenario, but this is a finished plan", files[0])
		}
		table, err := loadTimetable(files[0])
		if err != nil {
			return nil, err
		}
		return s.simulate(ctx, table)
	}
	scheduled, err := s.scheduling.build(ctx, s.app, files)
	if err != nil || scheduled.plan == nil {
		return scheduled, err
	}
	table, err := postcard.NewTimetable(scheduled.plan)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.Join(files, ", "), err)
	}
	return s.simulate(ctx, table)
}

// isPlan tells a plan from a scenario, which is never a single JSON file. What cannot be read is left to the loaders.
func isPlan(files []string) bool {
	return len(files) == 1 && text.Head(files[0]).IsJSON()
}

func loadTimetable(path string) (*postcard.Timetable, error) {
	plan, err := schedule.Load(path)
	if err != nil {
		return nil, err
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return table, nil
}

func (s *simulation) simulate(ctx context.Context, table *postcard.Timetable) (result, error) {
	net, model := table.Plan.Network, sim.NewModel(table)
	r := simulateResult{Duration: s.duration.value, Faults: []string{}, Log: s.log}
	var options sim.Options
	for _, spec := range s.faults {
		fault, err := model.ParseFault(spec)
		if err != nil {
			return nil, err
		}
		options.Faults, r.Faults = append(options.Faults, fault), append(r.Faults, model.FormatFault(fault))
	}
	rng, spread := seeded.Stream(s.seed, "clocks", 0), s.clockError.value
	for range net.Nodes {
		options.Clocks = append(options.Clocks, sim.Clock{Offset: seeded.Between(rng, 0, spread) - spread/2})
	}
	simulator, err := model.Start(options)
	if err != nil {
		return nil, err
	}
	if s.log == "" {
		err = s.runToEnd(ctx, simulator, nil)
	} else {
		err = postcard.SaveLog(table, s.log, func(add func(postcard.Postcard)) error { return s.runToEnd(ctx, simulator, add) })
	}
	r.Alarms = len(simulator.Alarms())
	for id, f := range simulator.Stats() {
		r.Flows = append(r.Flows, flowRecord{net.Flows[id].Name, f.Sent, f.Received, f.Late, f.MinLatency, f.MaxLatency, net.Flows[id].Deadline})
	}
	return r, err
}

// runToEnd goes in slices, to show progress and to notice Ctrl-C.
func (s *simulation) runToEnd(ctx context.Context, simulator *sim.Simulator, tap func(postcard.Postcard)) error {
	const slice = 10 * time.Millisecond
	end := s.duration.value
	step := s.progress("simulating", int((end+slice-1)/slice))
	for t := time.Duration(0); t < end; t += slice {
		if err := ctx.Err(); err != nil {
			return err
		}
		simulator.Run(min(t+slice, end), tap)
		step()
	}
	simulator.Drain(tap)
	return nil
}
