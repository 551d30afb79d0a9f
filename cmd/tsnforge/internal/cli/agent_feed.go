package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// agentRecording is the rows that an agent has read from files.
type agentRecording struct {
	rows []postcard.Row
	// hasHardware says by point whether the hardware's records stand in for the log there. They have every frame.
	hasHardware []bool
}

// openFeed returns where the agents get their postcards: a simulation, a live stream of the hardware's records, or a
// recording from a log, a file of records or both. The reader of a live stream joins the group.
func (r *agentRun) openFeed(
	ctx context.Context, group *errgroup.Group, table *postcard.Timetable, nodes []topo.NodeID,
) (live.Feed, error) {
	if r.simulate {
		return r.simulatedFeed(table)
	}
	recording, err := r.readLog(table)
	if err != nil {
		return nil, err
	}

	if r.recordsFile != "" {
		hardware, err := r.newHardware(table, nodes)
		if err != nil {
			return nil, err
		}
		if r.recordsAreLive() {
			return hardware, r.followRecords(ctx, group, hardware)
		}
		if err := r.overlayRecords(table, &recording, hardware); err != nil {
			return nil, err
		}
	}

	log := postcard.NewLogOfRows(table, recording.rows)
	feed := live.NewRecording(table, log, func(id postcard.PointID) bool { return recording.hasHardware[id] })
	if err := r.warnOfLooseRows(log); err != nil {
		return nil, err
	}
	return feed, r.warnOfUnusedStretches(log, feed.Span())
}

// warnOfLooseRows warns if a recording has rows that are no postcards, since the protocol cannot carry them.
func (r *agentRun) warnOfLooseRows(log *postcard.Log) error {
	if len(log.Sightings()) == 0 {
		return nil
	}
	return r.warnOfInput([]string{r.logFile + ": some rows lack a time or lie off their flow's route, and an agent " +
		"cannot send these; diagnose --postcards takes them into account"})
}

// warnOfUnusedStretches warns if a recording has breaks, since the agents answer from one stretch of it only.
func (r *agentRun) warnOfUnusedStretches(log *postcard.Log, used live.Span) error {
	stretches := len(log.Stretches())
	if stretches <= 1 {
		return nil
	}
	file := r.logFile
	if file == "" {
		file = r.recordsFile
	}
	warning := fmt.Sprintf("%s: breaks part the postcards into %d stretches; only the longest is used, from %v to %v",
		file, stretches, used.Since, used.Settled)
	return r.warnOfInput([]string{warning})
}

// simulatedFeed simulates the network in real time: from --base-time on this machine's clock, or else on the server's.
func (r *agentRun) simulatedFeed(table *postcard.Timetable) (live.Feed, error) {
	var base time.Time
	if r.baseTime.given {
		base = time.Unix(0, int64(r.baseTime.value))
		if time.Since(base) > time.Hour {
			return nil, errors.New("--base-time: it counts from 1970, " +
				"and the simulation would have over an hour to catch up with")
		}
	}

	model := sim.NewModel(table)
	faults, err := parseAgentFaults(model, r.faults)
	if err != nil {
		return nil, err
	}
	simulator, err := model.Start(sim.Options{Faults: faults, Seed: r.seed})
	if err != nil {
		return nil, err
	}
	return live.NewSimulation(table, simulator, base), nil
}

// parseAgentFaults reads the values of --fault for the simulation that feeds agents.
func parseAgentFaults(model *sim.Model, specs []string) ([]sim.Fault, error) {
	var faults []sim.Fault
	for _, spec := range specs {
		fault, err := model.ParseFault(spec)
		if err != nil {
			return nil, err
		}
		faults = append(faults, fault)
	}
	return faults, nil
}

// readLog returns the rows of --postcards, and none without that flag.
func (r *agentRun) readLog(table *postcard.Timetable) (agentRecording, error) {
	recording := agentRecording{hasHardware: make([]bool, len(table.Points))}
	if r.logFile == "" {
		return recording, nil
	}
	if live.IsJournal(r.logFile) {
		const why = "it has only the postcards that a server asked for; diagnose reads it"
		return agentRecording{}, fmt.Errorf("%s: %s", r.logFile, why)
	}
	log, err := r.loadLogFile(table, r.logFile, r.baseTime.ifGiven())
	if err != nil {
		return agentRecording{}, err
	}
	recording.rows = slices.Collect(log.Rows())
	return recording, nil
}

// newHardware describes the postcard hardware at the ports of --towards, in the one switch of --node.
func (r *agentRun) newHardware(table *postcard.Timetable, nodes []topo.NodeID) (*live.Hardware, error) {
	if len(nodes) != 1 || len(r.neighbours) == 0 {
		return nil, errors.New("--records needs the switch as --node, " +
			"and --towards for each port that has the hardware")
	}
	net := table.Plan.Network
	switchName := net.Nodes[nodes[0]].Name
	var ports []topo.LinkID
	for _, neighbour := range r.neighbours {
		port, err := net.Index().Link(switchName, neighbour)
		if err != nil {
			return nil, fmt.Errorf("--towards: %w", err)
		}
		ports = append(ports, port)
	}
	return live.NewHardware(table, ports, r.baseTime.value), nil
}

// recordsAreLive reports whether --records names standard input, a pipe or a device.
func (r *agentRun) recordsAreLive() bool {
	if r.recordsFile == "-" {
		return true
	}
	info, err := os.Stat(r.recordsFile)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// overlayRecords puts the postcards from the file of --records in place of the recording's, at the hardware's ports.
// If the file can be used only in part, the whole recording ends where that part does.
func (r *agentRun) overlayRecords(table *postcard.Timetable, recording *agentRecording, hardware *live.Hardware) error {
	source, err := openCapture(r.recordsFile)
	if err != nil {
		return err
	}
	defer source.Close()
	cards, whyCutShort, err := hardware.Postcards(source)
	if err != nil {
		return text.PathError(r.recordsFile, err)
	}
	var warnings []string
	if whyCutShort != nil {
		warnings = append(warnings, fmt.Sprintf("%s: %v; what comes before is used", r.recordsFile, whyCutShort))
	} else if len(cards) == 0 {
		warnings = append(warnings, r.recordsFile+": no record after the base time is of a flow at the ports of "+
			"--towards, so all their frames count as lost")
	}
	if err := r.warnOfInput(warnings); err != nil {
		return err
	}

	var ports []topo.LinkID
	for id, point := range table.Points {
		if hardware.Sees(postcard.PointID(id)) {
			recording.hasHardware[id] = true
			ports = append(ports, point.Out)
		}
	}

	endsEarly := whyCutShort != nil && len(cards) > 0
	recording.rows = slices.DeleteFunc(recording.rows, func(row postcard.Row) bool {
		pastTheEnd := endsEarly && row.Rx > cards[len(cards)-1].Rx
		return pastTheEnd || slices.Contains(ports, row.Out)
	})
	for _, card := range cards {
		recording.rows = append(recording.rows, table.RowOf(card))
	}
	return nil
}

// followRecords feeds the live stream of --records to the hardware in the background. The end of the stream ends the
// group, since the agent would otherwise go on to report that no frame passes.
func (r *agentRun) followRecords(ctx context.Context, group *errgroup.Group, hardware *live.Hardware) error {
	if r.logFile != "" {
		return errors.New("--postcards goes with records in a file, and these are live")
	}
	// A read from a pipe cannot be cancelled, so the reader itself stays outside the group.
	ended := make(chan error, 1)
	go func() { ended <- r.readLiveRecords(hardware) }()

	group.Go(func() error {
		select {
		case err := <-ended:
			return err
		case <-ctx.Done():
			return nil
		}
	})
	return nil
}

// readLiveRecords reads the stream until it ends or fails, and so always returns an error.
func (r *agentRun) readLiveRecords(hardware *live.Hardware) error {
	source, err := openCapture(r.recordsFile)
	if err != nil {
		return err
	}
	if err := hardware.Follow(source); err != nil {
		return text.PathError(r.recordsFile, err)
	}
	return text.PathError(r.recordsFile, errors.New("the records have ended"))
}
