package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// hwDefaultPeriods is how many of the longest periods a co-simulation lasts by default. A fault must show in three.
const hwDefaultPeriods = 5

// cosimulate runs a plan with the RTL in one port, diagnoses its postcards, and writes the files that were asked for.
func (h *hwRun) cosimulate(ctx context.Context, table *postcard.Timetable) (result, error) {
	options, err := h.standInOptions(table)
	if err != nil {
		return nil, err
	}
	set := store.NewSet()
	defer set.Discard()
	report, err := h.standIn(ctx, set, table, options)
	if err != nil {
		return nil, err
	}
	r, err := newHWResult(table, options, report)
	if err != nil {
		return nil, err
	}
	r.Files, err = h.addOutputs(ctx, set, table, report)
	if err != nil {
		return nil, err
	}
	if err := set.Commit(ctx); err != nil {
		return nil, err
	}

	net := table.Plan.Network
	node := net.Nodes[net.Links[options.Port].From]
	offsetOnly := topo.Clock{Offset: node.Clock.Offset}
	if node.Clock != offsetOnly {
		h.warn("the clock of %s has kept its offset, without drift or sync", node.Name)
	}
	h.warnOfPlan(table.Plan)
	return r, nil
}

// standInOptions turns the flags into options, with their names looked up in the plan.
func (h *hwRun) standInOptions(table *postcard.Timetable) (hw.StandInOptions, error) {
	net := table.Plan.Network
	index := net.Index()
	options := hw.StandInOptions{
		Width:      hw.Width(h.width),
		Duration:   h.sendingTime(net),
		Seed:       h.seed,
		EveryCycle: h.everyCycle,
	}
	for _, name := range h.flowNames {
		flow, err := index.Flow(name)
		if err != nil {
			return hw.StandInOptions{}, err
		}
		for whole := net.WholeOf(flow); flow < whole.End; flow++ {
			options.Flows = append(options.Flows, flow)
		}
	}

	var err error
	options.Port, err = h.chosenPort(table, index, options.Flows)
	if err != nil {
		return hw.StandInOptions{}, err
	}
	if h.bug != "" {
		options.Bug, err = h.parseBug(table, options.Port)
	}
	return options, err
}

// sendingTime returns how long the talkers send.
func (h *hwRun) sendingTime(net *topo.Network) time.Duration {
	if h.duration.given {
		return h.duration.value
	}
	var longestPeriod time.Duration
	for _, flow := range net.Flows {
		longestPeriod = max(longestPeriod, flow.Period)
	}
	return hwDefaultPeriods * longestPeriod
}

// chosenPort returns the port of --port, or else the one by which the most of the recorded flows leave.
func (h *hwRun) chosenPort(table *postcard.Timetable, index *topo.Index, flows []topo.FlowID) (topo.LinkID, error) {
	if h.port == "" {
		return hw.BusiestPort(table, flows)
	}
	port, err := portNamed(index, h.port)
	if err != nil {
		return topo.NoLink, fmt.Errorf("--port: %w", err)
	}
	return port, nil
}

// parseBug reads --bug, which is kind[:details], as the fault kind:node:towards[:details] of a port.
func (h *hwRun) parseBug(table *postcard.Timetable, port topo.LinkID) (sim.Fault, error) {
	kind, details, hasDetails := strings.Cut(h.bug, ":")
	if _, err := oneOf("bug", kind, hw.Bugs()); err != nil {
		return sim.Fault{}, err
	}

	names := namesOfPort(table.Plan.Network, port)
	escaper := strings.NewReplacer(`\`, `\\`, ":", `\:`)
	fields := []string{kind, escaper.Replace(names.Node), escaper.Replace(names.Towards)}
	if hasDetails {
		fields = append(fields, details)
	}
	return sim.NewModel(table).ParseFault(strings.Join(fields, ":"))
}

// standIn runs the co-simulation with a progress bar, and adds the waveform to a set if that was asked for.
func (h *hwRun) standIn(
	ctx context.Context, set *store.Set, table *postcard.Timetable, options hw.StandInOptions,
) (*hw.Report, error) {
	// An interrupt must not end the program at once, since Icarus has a temporary folder to remove.
	h.windingUp.Store(true)
	defer h.windingUp.Store(false)

	options.Progress = h.progressUntil(options.Duration)
	if h.waveformPath == "" {
		return hw.StandIn(ctx, table, options)
	}

	var report *hw.Report
	var runErr error
	writeErr := set.Write(h.waveformPath, func(w io.Writer) error {
		options.Waveform = w
		report, runErr = hw.StandIn(ctx, table, options)
		return runErr
	})
	if runErr != nil {
		return nil, runErr // writeErr would blame the waveform's file for it.
	}
	return report, writeErr
}

// progressUntil returns a function that moves a progress bar on as the simulated time nears its end.
func (h *hwRun) progressUntil(end time.Duration) func(now time.Duration) {
	const steps = 100
	advance := h.progress("co-simulating", steps)
	stepLength := end / steps
	stepsDone := 0
	return func(now time.Duration) {
		for stepsDone < steps && now > stepLength*time.Duration(stepsDone) {
			advance()
			stepsDone++
		}
	}
}
