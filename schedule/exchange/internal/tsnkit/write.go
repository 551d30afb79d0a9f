package tsnkit

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// A writer makes the files of one plan. Streams are numbered by their rows, as tsnkit's simulator expects.
type writer struct {
	formatkit.Export
	plan *schedule.Plan
	net  *topo.Network
	// nodeNumbers holds the number that stands for each node.
	nodeNumbers []int
	// usedGates holds, for each port, the gates of the queues that carry flows there.
	usedGates []topo.Gates
	// planCycle is the longest of the plan's cycles.
	planCycle time.Duration
}

// Export writes the scenario and the schedule.
func Export(plan *schedule.Plan) (formatkit.Export, error) {
	nodeNumbers, _ := formatkit.Numbers(formatkit.NodeNames(plan.Network))
	w := &writer{
		plan:        plan,
		net:         plan.Network,
		nodeNumbers: nodeNumbers,
		usedGates:   formatkit.UsedGates(plan),
		planCycle:   plan.Cycle(),
	}
	if err := w.checkLimits(); err != nil {
		return formatkit.Export{}, err
	}

	w.Add("task.csv", w.streamsTable())
	w.Add("topo.csv", w.linksTable())
	w.Add("GCL.csv", w.gatesTable())
	w.Add("OFFSET.csv", w.offsetsTable())
	w.Add("ROUTE.csv", w.routesTable())
	w.Add("QUEUE.csv", w.queuesTable())
	// This one is written even without rows. Otherwise the file of an earlier export would rename this one's nodes.
	w.Add("names.csv", w.namesTable())
	w.warnOfSimulator()
	return w.Export, nil
}

// A table is a CSV file in memory.
type table struct {
	content strings.Builder
	csv     *csv.Writer
}

func newTable(header string) *table {
	t := &table{}
	t.content.WriteString(header + "\n")
	t.csv = csv.NewWriter(&t.content)
	return t
}

// addRow writes each cell as [fmt.Sprint] does, but times as plain nanoseconds.
func (t *table) addRow(cells ...any) {
	record := make([]string, len(cells))
	for i, cell := range cells {
		if duration, isTime := cell.(time.Duration); isTime {
			record[i] = strconv.FormatInt(duration.Nanoseconds(), 10)
		} else {
			record[i] = fmt.Sprint(cell)
		}
	}
	_ = t.csv.Write(record) // Writing into memory cannot fail.
}

func (t *table) text() string {
	t.csv.Flush()
	return t.content.String()
}

// linkCell writes a link as tsnkit does, as in "(0, 1)".
func (w *writer) linkCell(id topo.LinkID) string {
	link := w.net.Links[id]
	return fmt.Sprintf("(%d, %d)", w.nodeNumbers[link.From], w.nodeNumbers[link.To])
}

func (w *writer) streamsTable() string {
	t := newTable("stream,src,dst,size,period,deadline,jitter")
	for id, flow := range w.net.Flows {
		var listeners []string
		for _, listener := range flow.Listeners {
			listeners = append(listeners, strconv.Itoa(w.nodeNumbers[listener]))
		}
		destinations := "[" + strings.Join(listeners, ", ") + "]"
		size := flow.Size + w.net.Preamble // tsnkit knows no preamble, so it counts into the frame.
		jitter := flow.Deadline            // which bounds it in any case
		if flow.Jitter != nil {
			jitter = min(jitter, *flow.Jitter)
		}
		t.addRow(id, w.nodeNumbers[flow.Talker], destinations, size, flow.Period, flow.Deadline, jitter)
	}
	return t.text()
}

func (w *writer) linksTable() string {
	t := newTable("link,q_num,rate,t_proc,t_prop")
	for id, link := range w.net.Links {
		t.addRow(w.linkCell(topo.LinkID(id)), topo.Queues, inGbps(link.Rate), link.Processing, link.Propagation)
	}
	return t.text()
}

// inGbps writes a rate in Gb/s, exactly and without trailing zeros.
func inGbps(rate topo.Rate) string {
	const decimals = 9
	exact := big.NewRat(int64(rate), int64(topo.Gbps)).FloatString(decimals)
	return strings.TrimSuffix(strings.TrimRight(exact, "0"), ".")
}

// gatesTable has the windows of the queues that flows use at each port. The other gates are open when none of these is.
func (w *writer) gatesTable() string {
	t := newTable(gatesHeader)
	for port := range topo.LinkID(len(w.net.Links)) {
		list := w.listOf(port)
		cycle := list.Cycle()
		for _, queue := range formatkit.OpenQueues(w.usedGates[port]) {
			for _, window := range timeline.Open(list, queue) {
				t.addRow(w.linkCell(port), queue, window.From, window.To, cycle)
			}
		}
	}
	return t.text()
}

// listOf returns a port's list as it is exported. A port without one opens the queues of its flows. A list that never
// changes gets the plan's cycle, so that it seldom ends, since tsnkit cannot send across a cycle's end.
func (w *writer) listOf(port topo.LinkID) topo.GateList {
	list := w.plan.Gates[port]
	switch len(list) {
	case 0:
		return topo.GateList{{Gates: w.usedGates[port], Duration: w.planCycle}}
	case 1:
		return topo.GateList{{Gates: list[0].Gates, Duration: w.planCycle}}
	}
	return list
}

// cycleOf returns the cycle of a port's list as it is exported.
func (w *writer) cycleOf(port topo.LinkID) time.Duration { return w.listOf(port).Cycle() }

func (w *writer) offsetsTable() string {
	t := newTable(offsetsHeader)
	for id, flow := range w.net.Flows {
		first := slices.MinFunc(w.plan.Hops[id], func(a, b schedule.Hop) int { return cmp.Compare(a.Start, b.Start) })
		for frame := range w.plan.PatternLength(topo.FlowID(id)) {
			t.addRow(id, frame, first.StartOf(frame, flow.Period)%flow.Period)
		}
	}
	return t.text()
}

func (w *writer) routesTable() string {
	t := newTable(routesHeader)
	for id, hops := range w.plan.Hops {
		for _, hop := range hops {
			t.addRow(id, w.linkCell(hop.Link))
		}
	}
	return t.text()
}

func (w *writer) queuesTable() string {
	t := newTable(queuesHeader)
	for id, hops := range w.plan.Hops {
		frames := w.plan.PatternLength(topo.FlowID(id))
		for _, hop := range hops {
			for frame := range frames {
				t.addRow(id, frame, w.linkCell(hop.Link), hop.Queue)
			}
		}
	}
	return t.text()
}

// namesTable has the names that differ from their numbers, guarded so that a spreadsheet takes them for text.
func (w *writer) namesTable() string {
	t := newTable(namesHeader)
	for id, node := range w.net.Nodes {
		if node.Name != strconv.Itoa(w.nodeNumbers[id]) {
			t.addRow("node", w.nodeNumbers[id], text.Guard(node.Name))
		}
	}
	for id, flow := range w.net.Flows {
		if flow.Name != strconv.Itoa(id) {
			t.addRow("stream", id, text.Guard(flow.Name))
		}
	}
	return t.text()
}
