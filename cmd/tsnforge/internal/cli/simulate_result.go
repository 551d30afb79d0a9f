package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// simulateResult is what the command simulate prints.
type simulateResult struct {
	done
	Duration time.Duration     `json:"duration_ns"`
	Faults   []string          `json:"faults"`
	Alarms   int               `json:"alarms"` // how many listeners have raised one
	Events   int64             `json:"events"`
	Flows    []simulatedFlow   `json:"flows"`
	Chains   []simulatedChain  `json:"chains,omitempty"`
	Ports    []simulatedPort   `json:"ports"`
	Stuck    []stuckQueue      `json:"stuck,omitempty"`
	Filters  []simulatedFilter `json:"filters,omitempty"`
	// Waiting has the plan's waits. A latency runs from the first bit out, and so leaves out a wait at the talker.
	Waiting []waitRecord `json:"waiting,omitempty"`

	// These are the paths of the files that were written.
	Log      string   `json:"postcards,omitempty"`
	Plot     string   `json:"plot,omitempty"`
	Captures []string `json:"captures,omitempty"`
	Statuses []string `json:"show_mm,omitempty"`

	// CaptureBase is the base time on the clock of the captures.
	CaptureBase *time.Duration `json:"capture_base_ns,omitempty"`
}

// simulatedFlow is how a flow or a stream of background traffic has fared.
type simulatedFlow struct {
	Name        string        `json:"name"`
	Background  bool          `json:"background"`
	Sent        int64         `json:"sent"`
	Received    int64         `json:"received"`
	Dropped     int64         `json:"dropped"`
	Stuck       int64         `json:"stuck,omitempty"`
	Late        int64         `json:"late"`
	MinLatency  time.Duration `json:"min_latency_ns"`
	MeanLatency time.Duration `json:"mean_latency_ns"`
	P99Latency  time.Duration `json:"p99_latency_ns"`
	MaxLatency  time.Duration `json:"max_latency_ns"`
	Jitter      time.Duration `json:"jitter_ns"`
	Deadline    time.Duration `json:"deadline_ns,omitempty"`
	// Frames is how many frames make up a message, if several do. Late and the latencies are then those of messages.
	Frames int `json:"frames_per_message,omitempty"`
}

// simulatedPort is how busy a port has been.
type simulatedPort struct {
	portNames
	Frames       int64            `json:"frames"`
	Dropped      int64            `json:"dropped"`
	Load         float64          `json:"load"`
	LongestQueue int              `json:"longest_queue"`
	Merge        *sim.MergeStatus `json:"mac_merge,omitempty"`
}

func (p simulatedPort) name() string { return p.Node + "→" + p.Towards }

// simulatedFaults writes each fault in full, with its defaults.
func simulatedFaults(model *sim.Model, faults []sim.Fault) []string {
	written := make([]string, len(faults))
	for i, fault := range faults {
		written[i] = model.FormatFault(fault)
	}
	return written
}

// streamNames returns the name of each sim.Stream: first the flows, and then the background traffic. The parts of a flow
// all have its name.
func streamNames(net *topo.Network) []string {
	var names []string
	for _, flow := range net.Flows {
		names = append(names, flow.Stated().Name)
	}
	for _, traffic := range net.Traffic {
		names = append(names, traffic.Name)
	}
	return names
}

// simulatedFlows returns a row for each flow that the scenario states, and for each stream of background traffic.
func simulatedFlows(net *topo.Network, report sim.Report) []simulatedFlow {
	var rows []simulatedFlow
	for i, flow := range net.StatedFlows() {
		row := newSimulatedFlow(flow.Name, report.Flows[i])
		row.Deadline = flow.Deadline
		if frames := flow.FramesPerPeriod(); frames > 1 {
			row.Frames = frames
		}
		rows = append(rows, row)
	}
	for i, traffic := range net.Traffic {
		row := newSimulatedFlow(traffic.Name, report.Streams[len(net.Flows)+i])
		row.Background = true
		rows = append(rows, row)
	}
	return rows
}

func newSimulatedFlow(name string, stream sim.StreamReport) simulatedFlow {
	return simulatedFlow{
		Name:        name,
		Sent:        stream.Sent,
		Received:    stream.Received,
		Dropped:     stream.Dropped,
		Stuck:       stream.Stuck,
		Late:        stream.Late,
		MinLatency:  stream.MinLatency,
		MeanLatency: stream.MeanLatency,
		P99Latency:  stream.P99Latency,
		MaxLatency:  stream.MaxLatency,
		Jitter:      stream.Jitter,
	}
}

// simulatedPorts leaves out the ports at which nothing has happened.
func simulatedPorts(model *sim.Model, net *topo.Network, report sim.Report) []simulatedPort {
	ports := []simulatedPort{}
	for id, figures := range report.Ports {
		if figures == (sim.PortReport{}) {
			continue
		}
		link := topo.LinkID(id)
		port := simulatedPort{
			portNames:    namesOfPort(net, link),
			Frames:       figures.Frames,
			Dropped:      figures.Dropped,
			Load:         figures.Load,
			LongestQueue: figures.LongestQueue,
		}
		if status, exists := model.MergeStatus(link, figures); exists {
			port.Merge = &status
		}
		ports = append(ports, port)
	}
	return ports
}

func (r simulateResult) writeText(w io.Writer) {
	r.writeFlows(w)
	writeWaits(w, r.Waiting)
	if len(r.Waiting) > 0 {
		fmt.Fprintln(w, "for these, the jitter column is the spread of latency, and not what the jitter key bounds")
	}
	r.writeChains(w)
	fmt.Fprintln(w)
	r.writePorts(w)
	r.writePreemption(w)
	r.writeFilters(w)
	fmt.Fprintln(w)

	for _, fault := range r.Faults {
		fmt.Fprintf(w, "injected %s\n", fault)
	}
	r.writeStuck(w)
	fmt.Fprintf(w, "simulated %v: %s raised an alarm%s\n", r.Duration, count(r.Alarms, "listener"), r.stuckClause())

	files := slices.Concat([]string{r.Log, r.Plot}, r.Captures, r.Statuses)
	files = slices.DeleteFunc(files, func(file string) bool { return file == "" })
	if len(files) > 0 {
		writeFiles(w, files)
	}
	if r.CaptureBase != nil && *r.CaptureBase > 0 {
		fmt.Fprintf(w, "in the captures the base time is %v, since packets come before it\n", *r.CaptureBase)
	}
}

// writeFlows prints a table of the flows, with a dash for each figure that a flow does not have.
func (r simulateResult) writeFlows(w io.Writer) {
	rows := [][]string{
		{"flow", "sent", "received", "dropped", "late", "least latency", "mean", "99%", "greatest", "jitter", "deadline"},
	}
	for _, flow := range r.Flows {
		late, deadline := fmt.Sprint(flow.Late), flow.Deadline.String()
		if flow.Background {
			late, deadline = "-", "-"
		}
		latencies := cells(flow.MinLatency, flow.MeanLatency, flow.P99Latency, flow.MaxLatency, flow.Jitter)
		if flow.MaxLatency == 0 { // nothing has been received
			latencies = slices.Repeat([]string{"-"}, len(latencies))
		}

		row := cells(flow.Name, flow.Sent, flow.Received, flow.Dropped, late)
		row = append(row, latencies...)
		rows = append(rows, append(row, deadline))
	}
	writeTable(w, rows)
	if slices.ContainsFunc(r.Flows, func(flow simulatedFlow) bool { return flow.Frames > 1 }) {
		fmt.Fprintln(w, "where a message has several frames, late and the latencies are those of whole messages")
	}
}

// writePorts prints a table of the busiest ports.
func (r simulateResult) writePorts(w io.Writer) {
	const maxRows = 10
	ports := slices.Clone(r.Ports)
	slices.SortStableFunc(ports, busierPortFirst)

	rows := [][]string{{"port", "frames", "dropped", "load", "longest queue"}}
	for _, port := range ports[:min(len(ports), maxRows)] {
		load := fmt.Sprintf("%.1f%%", 100*port.Load)
		rows = append(rows, cells(port.name(), port.Frames, port.Dropped, load, port.LongestQueue))
	}
	writeTable(w, rows)
	if len(ports) > maxRows {
		fmt.Fprintf(w, "and %d less busy ones, which --json lists\n", len(ports)-maxRows)
	}
}

// busierPortFirst orders ports by their drops, then by their longest queue, and then by their load.
func busierPortFirst(a, b simulatedPort) int {
	return cmp.Or(
		cmp.Compare(b.Dropped, a.Dropped),
		cmp.Compare(b.LongestQueue, a.LongestQueue),
		cmp.Compare(b.Load, a.Load),
	)
}

// writePreemption prints a line for each port that has preemptable queues.
func (r simulateResult) writePreemption(w io.Writer) {
	for _, port := range r.Ports {
		if port.Merge == nil || !port.Merge.TxEnabled {
			continue
		}
		verification := strings.ToLower(string(port.Merge.VerifyStatus))
		cuts := count(port.Merge.Statistics.FragCountTx, "cut")
		holds := count(port.Merge.Statistics.HoldCount, "hold")
		fmt.Fprintf(w, "preemption at %s: verification %s, %s, %s\n", port.name(), verification, cuts, holds)
	}
}
