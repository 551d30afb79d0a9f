package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A simulation is the command simulate with its flags.
type simulation struct {
	*app
	scheduling *scheduling // the flags that apply if the input is a scenario

	duration   quantityFlag[time.Duration]
	clockError quantityFlag[time.Duration]
	untidy     bool
	faults     []string

	logFile       string
	plotFile      string
	plottedFlows  []string
	pcapFolder    string
	capturedLinks []string
	showMMFolder  string

	inputs []string   // the files of the plan or the scenario
	files  *store.Set // all that the run writes
}

func (a *app) simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "simulate PLAN|SCENARIO…",
		Short:   "Simulate a plan, healthy or with faults, and measure, log or capture it",
		Long:    simulateHelp,
		Example: simulateExamples,
	}
	s := &simulation{
		app:        a,
		scheduling: a.schedulingFlags(cmd),
		duration:   durationFlag(time.Second, 1),
		clockError: durationFlag(0, 0),
	}

	flags := cmd.Flags()
	flags.Var(&s.duration, "duration", "how long the talkers send")
	flags.Var(&s.clockError, "clock-error", "add random offsets to the clocks that differ by at most this")
	flags.BoolVar(&s.untidy, "untidy", false,
		"vary processing times, cable lengths and timestamps, as in a real and healthy network")
	flags.StringArrayVar(&s.faults, "fault", nil, "a `fault` to inject; may be repeated")
	flags.StringVar(&s.logFile, "postcards", "", "write every postcard to this CSV `file`, gzipped if it ends in .gz")
	flags.Var((*plotFlag)(&s.plotFile), "plot", "draw latency over time into this SVG `file`")
	flags.StringSliceVar(&s.plottedFlows, "flows", nil,
		"the flows or background traffic to draw (default: the first 8 flows)")
	flags.StringVar(&s.pcapFolder, "pcap", "", "write a pcapng file for each link into this `folder`")
	flags.StringVar(&s.showMMFolder, "show-mm", "",
		"write what ethtool --json -I --show-mm would print at each end of a link that preempts into this `folder`")
	flags.StringArrayVar(&s.capturedLinks, "link", nil, "capture only this link, as `node:towards`; may be repeated")
	return a.action(cmd, 1, scenarioFiles, s.execute)
}

// execute simulates a plan, or a scenario once it is scheduled. A scenario that has no schedule gives the result of
// the command schedule.
func (s *simulation) execute(ctx context.Context, files []string) (result, error) {
	if err := s.checkFlags(files); err != nil {
		return nil, err
	}
	s.inputs = files
	s.files = store.NewSet()
	defer s.files.Discard()

	if isPlan(files) {
		if s.scheduling.changesScenario() {
			return nil, fmt.Errorf("%s: flags such as --margin and --profile apply to a scenario, "+
				"but this is a finished plan", files[0])
		}
		table, err := s.loadTimetable(files[0])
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

// checkFlags refuses flags that make no sense together, and outputs that could not be written after the run.
func (s *simulation) checkFlags(inputs []string) error {
	linkWithoutPcap := len(s.capturedLinks) > 0 && s.pcapFolder == ""
	flowsWithoutPlot := len(s.plottedFlows) > 0 && s.plotFile == ""
	if linkWithoutPcap || flowsWithoutPlot {
		return errors.New("--link goes with --pcap, and --flows with --plot")
	}

	for _, file := range []string{s.logFile, s.plotFile} {
		if file == "" {
			continue
		}
		if err := checkOutputFile(file, inputs...); err != nil {
			return err
		}
	}
	for _, folder := range []string{s.pcapFolder, s.showMMFolder} {
		if folder == "" {
			continue
		}
		if err := checkOutputFolder(folder); err != nil {
			return err
		}
	}
	return nil
}

// simulate runs a plan, and writes all files that the flags ask for, or none.
func (s *simulation) simulate(ctx context.Context, table *postcard.Timetable) (result, error) {
	net := table.Plan.Network
	model := sim.NewModel(table)
	options, plot, err := s.runOptions(model, net)
	if err != nil {
		return nil, err
	}

	var finished *sim.Simulator
	var captures *sim.CaptureFiles
	err = s.withLog(table, options.Faults, func(add func(postcard.Postcard), addOffRoute func(postcard.Row)) error {
		options.OffRoute = addOffRoute
		captures, err = s.withSimulator(model, options, func(simulator *sim.Simulator) error {
			finished = simulator
			return s.runToEnd(ctx, simulator, add)
		})
		return err
	})
	if err != nil {
		return nil, err
	}

	report := finished.Report()
	outcome := simulateResult{
		Duration: s.duration.value,
		Faults:   simulatedFaults(model, options.Faults),
		Alarms:   alarmlist.CountListeners(table, finished.Alarms()),
		Events:   finished.Events(),
		Flows:    simulatedFlows(net, report),
		Chains:   simulatedChains(net, report),
		Waiting:  newWaitRecords(table.Plan),
		Stuck:    stuckQueues(net, report),
		Ports:    simulatedPorts(model, net, report),
		Filters:  simulatedFilters(net, report),
		Log:      s.logFile,
		Plot:     s.plotFile,
	}
	if captures != nil {
		outcome.Captures = captures.Paths
		outcome.CaptureBase = &captures.BaseTime
	}
	if plot != nil {
		if err := s.files.WriteBytes(s.plotFile, plot.svg()); err != nil {
			return nil, err
		}
	}
	if s.showMMFolder != "" {
		outcome.Statuses, err = model.WriteMergeStatusWith(s.createFile, s.showMMFolder, report)
		if err != nil {
			return nil, err
		}
	}
	if err := s.commit(ctx, slices.Concat(outcome.Captures, outcome.Statuses)); err != nil {
		return nil, err
	}
	s.warnOfPlan(table.Plan)
	return outcome, nil
}

// createFile adds a file for a port to the run's output.
func (s *simulation) createFile(path string) (io.WriteCloser, error) {
	if err := checkNotAnInput(path, s.inputs...); err != nil {
		return nil, err
	}
	return s.files.Create(path)
}

// commit puts the run's files in their places, given the paths of those for ports. It warns of an earlier run's files
// for other ports, which could be taken for this run's.
func (s *simulation) commit(ctx context.Context, portFiles []string) error {
	var folders []string
	for _, folder := range []string{s.pcapFolder, s.showMMFolder} {
		isListed := slices.ContainsFunc(folders, func(listed string) bool { return isSameFile(listed, folder) })
		if folder != "" && !isListed {
			folders = append(folders, folder)
		}
	}
	var leftovers []string
	for _, folder := range folders {
		leftovers = append(leftovers, leftoverWarnings(folder, "simulation", earlierPortFiles(folder, portFiles))...)
	}

	if err := s.refuseIfStrict(leftovers); err != nil {
		return err
	}
	if err := s.files.Commit(ctx); err != nil {
		return err
	}
	s.warnOf(leftovers)
	return nil
}

// runOptions turns the flags into the options of a run. With --plot it also returns the plot that the run will fill.
func (s *simulation) runOptions(model *sim.Model, net *topo.Network) (sim.Options, *latencyPlot, error) {
	options := sim.Options{Seed: s.seed, Untidy: s.untidy, Measure: true, Clocks: s.clocksWithError(net)}
	for _, spec := range s.faults {
		fault, err := model.ParseFault(spec)
		if err != nil {
			return sim.Options{}, nil, err
		}
		options.Faults = append(options.Faults, fault)
	}

	var plot *latencyPlot
	if s.plotFile != "" {
		var err error
		plot, err = newLatencyPlot(net, s.duration.value, s.plottedFlows)
		if err != nil {
			return sim.Options{}, nil, err
		}
		options.Delivered = plot.add
	}

	for _, name := range s.capturedLinks {
		link, err := portNamed(net.Index(), name)
		if err != nil {
			return sim.Options{}, nil, fmt.Errorf("--link: %w", err)
		}
		options.Captured = append(options.Captured, link)
	}
	return options, plot, nil
}

// clocksWithError returns each node's clock with a random offset added. No two offsets differ by more than
// --clock-error.
func (s *simulation) clocksWithError(net *topo.Network) []topo.Clock {
	rng := seeded.Stream(s.seed, "clocks", 0)
	spread := s.clockError.value
	clocks := make([]topo.Clock, len(net.Nodes))
	for id, node := range net.Nodes {
		clocks[id] = node.Clock
		clocks[id].Offset += seeded.Between(rng, 0, spread) - spread/2
	}
	return clocks
}

// withLog calls run with the functions that add rows to the log of --postcards. Each is nil if it is not needed.
func (s *simulation) withLog(
	table *postcard.Timetable, faults []sim.Fault, run func(func(postcard.Postcard), func(postcard.Row)) error,
) error {
	switch {
	case s.logFile == "":
		return run(nil, nil)
	case slices.ContainsFunc(faults, sim.Fault.LeavesRoute):
		produce := func(addRow func(postcard.Row)) error {
			return run(func(card postcard.Postcard) { addRow(table.RowOf(card)) }, addRow)
		}
		return addLog(s.files, s.logFile, func(w io.Writer) error { return postcard.WriteRows(table, w, produce) })
	}
	return addPostcardLog(s.files, table, s.logFile, func(add func(postcard.Postcard)) error { return run(add, nil) })
}

// withSimulator starts a simulator and hands it to run. With --pcap it captures the run and returns the files, and
// otherwise nil.
func (s *simulation) withSimulator(
	model *sim.Model, options sim.Options, run func(*sim.Simulator) error,
) (*sim.CaptureFiles, error) {
	if s.pcapFolder == "" {
		simulator, err := model.Start(options)
		if err != nil {
			return nil, err
		}
		return nil, run(simulator)
	}

	files, err := model.WriteCapturesWith(s.createFile, s.pcapFolder, options, run)
	if errors.Is(err, sim.ErrTooManyCaptures) {
		return nil, fmt.Errorf("--pcap: %w; choose some with --link", err)
	}
	if err != nil {
		return nil, err
	}
	return &files, nil
}

// runToEnd lets the talkers send for --duration, with a progress bar, and then follows the last frames to their end.
func (s *simulation) runToEnd(ctx context.Context, simulator *sim.Simulator, tap func(postcard.Postcard)) error {
	const progressStep = 10 * time.Millisecond // of simulated time

	end := s.duration.value
	steps := int((end + progressStep - 1) / progressStep)
	stepDone := s.progress("simulating", steps)
	for from := time.Duration(0); from < end; from += progressStep {
		if err := simulator.RunContext(ctx, min(from+progressStep, end), tap); err != nil {
			return err
		}
		stepDone()
	}
	return simulator.DrainContext(ctx, tap)
}
