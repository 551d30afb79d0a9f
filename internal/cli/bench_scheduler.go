package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/solver"
)

type schedulerBench struct {
	Rows   []raceRecord   `json:"rows"`
	Growth []growthRecord `json:"growth"`
}

type raceRecord struct {
	Case  string     `json:"case"`
	Flows int        `json:"flows"`
	Ours  lapRecord  `json:"tsnforge"`
	Z3    *lapRecord `json:"z3,omitempty"`
}

type lapRecord struct {
	Status  solver.Status `json:"status"`
	Solving float64       `json:"solving_ms"`
	Process float64       `json:"process_ms"`
}

type growthRecord struct {
	Switches int           `json:"switches"`
	Flows    int           `json:"flows"`
	Status   solver.Status `json:"status"`
	Solving  float64       `json:"solving_ms"`
	PeakHeap float64       `json:"peak_heap_mb"`
}

func (r raceRecord) disagrees() bool {
	return r.Z3 != nil && r.Z3.Status != r.Ours.Status && r.Z3.Status != solver.Undecided && r.Ours.Status != solver.Undecided
}

func (b schedulerBench) status() exitStatus {
	if slices.ContainsFunc(b.Rows, raceRecord.disagrees) {
		return badNews
	}
	return goodNews
}

func (b schedulerBench) writeText(w io.Writer) {
	tenths := func(value float64) string { return fmt.Sprintf("%.1f", value) }
	rows := [][]string{{"case", "flows", "tsnforge", "solving ms", "process ms", "z3", "solving ms", "process ms", "× solving", "× process"}}
	for _, r := range b.Rows {
		row := cells(r.Case, r.Flows, r.Ours.Status, tenths(r.Ours.Solving), tenths(r.Ours.Process), "-", "-", "-", "-", "-")
		if z3 := r.Z3; z3 != nil {
			ratio := func(theirs, ours float64) string {
				if theirs == 0 || r.Ours.Status == solver.Undecided {
					return "-"
				}
				return map[bool]string{true: ">"}[z3.Status == solver.Undecided] + tenths(theirs/ours)
			}
			copy(row[5:], cells(z3.Status, tenths(z3.Solving), tenths(z3.Process), ratio(z3.Solving, r.Ours.Solving), ratio(z3.Process, r.Ours.Process)))
		}
		rows = append(rows, row)
	}
	if writeTable(w, rows); b.status() == badNews {
		fmt.Fprintln(w, "\ntsnforge and z3 contradict each other")
	}
	if len(b.Growth) == 0 {
		return
	}
	rows = [][]string{{"switches", "flows", "status", "solving ms", "peak heap MB"}}
	for _, g := range b.Growth {
		rows = append(rows, cells(g.Switches, g.Flows, g.Status, tenths(g.Solving), tenths(g.PeakHeap)))
	}
	fmt.Fprintln(w)
	writeTable(w, rows)
}

func (b *benchmarking) scheduler(ctx context.Context) (result, error) {
	r, sizes := schedulerBench{Growth: []growthRecord{}}, []int{10, 30, 100, 300, 1000}
	if b.cases != "" {
		sizes = nil
	} else if b.quick {
		sizes = sizes[:3]
	}
	var err error
	if r.Rows, err = b.race(ctx); err != nil {
		return nil, err
	}
	for _, switches := range sizes {
		g, err := bench.Grow(ctx, switches, b.seed)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		r.Growth = append(r.Growth, growthRecord{g.Switches, g.Flows, g.Status, milliseconds(g.Time), float64(g.PeakHeap) / 1e6})
	}
	return r, nil
}

func (b *benchmarking) race(ctx context.Context) (rows []raceRecord, err error) {
	racers := bench.Racers{TimeLimit: b.timeLimit.value}
	if racers.Z3, err = exec.LookPath("z3"); err != nil {
		b.warn("z3 is missing, so there is no race; on Debian, apt-get install z3")
	}
	if racers.Tsnforge, err = os.Executable(); err != nil {
		return nil, err
	}
	folder := b.cases
	if folder == "" {
		if folder, err = os.MkdirTemp("", "tsnforge-bench-"); err != nil {
			return nil, err
		}
		defer os.RemoveAll(folder)
		if err := b.writeStandardCases(folder); err != nil {
			return nil, err
		}
	}
	cases, err := casesIn(folder)
	step := b.progress("racing", len(cases))
	for i := 0; i < len(cases) && err == nil; i++ {
		var race bench.RaceResult
		race, err = bench.Race(ctx, racers, cases[i]...)
		lap := func(l bench.Lap) *lapRecord {
			return &lapRecord{l.Status, milliseconds(l.Solving), milliseconds(l.Process)}
		}
		row := raceRecord{Case: filepath.Base(cases[i][0]), Flows: race.Flows, Ours: *lap(race.Ours)}
		if racers.Z3 != "" {
			row.Z3 = lap(race.Z3)
		}
		rows = append(rows, row)
		step()
	}
	return rows, err
}

func (b *benchmarking) writeStandardCases(folder string) error {
	for _, s := range shapes() {
		net, err := s.generate(s.defaults, b.seed)
		if err == nil {
			err = net.Save(filepath.Join(folder, s.name+".toml"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// casesIn returns the files of each scenario in a folder.
func casesIn(folder string) (cases [][]string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, text.PathError(folder, err)
	}
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); entry.Name() == "index.csv" {
			return indexedCases(path)
		} else if filepath.Ext(path) == ".toml" {
			cases = append(cases, []string{path})
		}
	}
	if len(cases) == 0 {
		return nil, fmt.Errorf("%s: it holds neither index.csv nor TOML files", folder)
	}
	return cases, nil
}

func indexedCases(path string) (cases [][]string, err error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	table, err := text.OpenTable(file, "streams", "network")
	if err != nil {
		return nil, err
	}
	err = table.Each(func(row text.Row) error {
		cases = append(cases, []string{filepath.Join(filepath.Dir(path), row.Text("streams")), filepath.Join(filepath.Dir(path), row.Text("network"))})
		return nil
	})
	return cases, err
}
