package bench

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/solver"
)

type schedulerData struct {
	Rows   []raceRecord   `json:"rows"`
	Growth []growthRecord `json:"growth"`
}

// A growthRecord is what scheduling a plant took, without reading or writing files.
type growthRecord struct {
	Switches int           `json:"switches"`
	Flows    int           `json:"flows"`
	Status   solver.Status `json:"status"`
	Solving  float64       `json:"solving_ms"`
	PeakHeap float64       `json:"peak_heap_mb"`
}

func runScheduler(ctx context.Context, s Settings) (_ *Report, err error) {
	r, data := &Report{}, schedulerData{Growth: []growthRecord{}}
	r.explain("z3 gets the problem that export --to smtlib writes, with one offset a flow. It is made easier by what tsnforge has found: the " +
		"routes of its plan, or only the flows of its conflict. Solving leaves out the start of a process and its files. Our times are medians of " +
		"up to nine runs. z3 runs once, and reports its solving in steps of 10 ms, so no ratio is given for less than five of them. Times are " +
		"those of the machine that made this report.")
	racers := racers{tsnforge: s.Program, timeLimit: cmp.Or(s.TimeLimit, 30*time.Second)}
	if racers.z3, err = exec.LookPath("z3"); err != nil {
		r.explain("z3 is missing, so there is no race; on Debian, apt-get install z3.")
	}
	if data.Rows, err = racers.raceAll(ctx, s); err != nil {
		return nil, err
	}
	data.presentRace(r)
	if s.Cases == "" {
		for _, switches := range []int{10, 30, 100, 300, 1000}[:sized(s, 5, 3)] {
			growth, err := grow(ctx, switches, s.Seed)
			if err != nil {
				return nil, err
			}
			data.Growth = append(data.Growth, growth)
		}
		data.presentGrowth(r)
	}
	r.Data = data
	return r, nil
}

func (racers racers) raceAll(ctx context.Context, s Settings) (rows []raceRecord, err error) {
	folder := s.Cases
	if folder == "" {
		if folder, err = os.MkdirTemp("", "tsnforge-bench-"); err != nil {
			return nil, err
		}
		defer os.RemoveAll(folder)
		if err := writeStandardCases(folder, s.Seed); err != nil {
			return nil, err
		}
	}
	cases, err := casesIn(folder)
	rows, step := make([]raceRecord, len(cases)), s.stage("racing", len(cases))
	for i := 0; i < len(cases) && err == nil; i++ {
		rows[i], err = racers.race(ctx, cases[i])
		step()
	}
	return rows, err
}

func grow(ctx context.Context, switches int, seed int64) (growthRecord, error) {
	net, err := plant(switches, seed)
	if err != nil {
		return growthRecord{}, err
	}
	var built schedule.Result
	took, peak := timed(func() { built, err = schedule.Build(ctx, net, schedule.Options{Seed: seed}) })
	return growthRecord{switches, len(net.Flows), built.Status, unit.Milliseconds(took), inMegabytes(peak)}, err
}

func (d schedulerData) presentRace(r *Report) {
	const mostBars, leastSolving = 40, 50 // ms
	var bars []chart.Bar
	headings := []string{"case", "flows", "tsnforge", "solving, ms", "process, ms", "z3", "solving, ms", "process, ms", "× solving", "× process"}
	tabulate(r, "The race", headings, d.Rows, func(row raceRecord) []any {
		ours, z3 := row.Ours, row.Z3
		cells := []any{row.Case, row.Flows, ours.Status, fixed(ours.Solving, 1), fixed(ours.Process, 1), "–", "–", "–", "–", "–"}
		if r.measure("tsnforge", row.Case, exact(ours.Solving)); z3 == nil {
			return cells
		}
		r.measure("z3", row.Case, exact(z3.Solving))
		r.require(z3.Status == ours.Status || z3.Status == solver.Undecided || ours.Status == solver.Undecided, "tsnforge and z3 contradict each other on %s", row.Case)
		ratio := func(theirs, our float64) string {
			if theirs == 0 || our == 0 || ours.Status == solver.Undecided {
				return "–"
			} else if z3.Status == solver.Undecided {
				return ">" + fixed(theirs/our, 1)
			}
			return fixed(theirs/our, 1)
		}
		solving, process := "–", ratio(z3.Process, ours.Process)
		if z3.Solving >= leastSolving {
			solving = ratio(z3.Solving, ours.Solving)
		}
		copy(cells[5:], []any{z3.Status, fixed(z3.Solving, 0), fixed(z3.Process, 1), solving, process})
		if process != "–" && len(bars) < mostBars {
			bars = append(bars, chart.Bar{Name: row.Case, Value: z3.Process / ours.Process, Text: process, Highlight: true})
		}
		return cells
	})
	if len(bars) > 0 {
		r.draw("race", chart.TitledBars("How many times as long z3 takes, from start to exit", bars))
	}
}

func (d schedulerData) presentGrowth(r *Report) {
	series := []chart.Series{{Name: "time, ms"}, {Name: "peak heap, MB"}}
	tabulate(r, "Generated plants", []string{"switches", "flows", "status", "solving, ms", "peak heap, MB"}, d.Growth, func(g growthRecord) []any {
		series[0].Samples = append(series[0].Samples, exact(g.Solving).at(float64(g.Flows)))
		series[1].Samples = append(series[1].Samples, exact(g.PeakHeap).at(float64(g.Flows)))
		return []any{g.Switches, g.Flows, g.Status, fixed(g.Solving, 1), fixed(g.PeakHeap, 1)}
	})
	r.draw("growth", chart.Curves("Scheduling a plant", chart.Axis{Title: "flows", Logarithmic: true}, chart.Axis{Title: "ms or MB", Logarithmic: true}, series))
}
