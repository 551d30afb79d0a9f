package inet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
	"github.com/tsnforge/tsnforge/topo"
)

// writeEgress writes the settings of the port that sends on a link: its rate, its gap, its classifier and its gates.
func (e *exporter) writeEgress(id topo.LinkID) {
	link := e.Network.Links[id]
	port := e.portPath(link.From, e.Sender[id])
	e.ini.Line("# Port towards %+q", e.Network.Towards(id))
	e.ini.Line("%s.bitrate = %v", port, link.Rate)

	if e.Network.Gap != omnet.Gap {
		const bitsPerByte, picosecondsPerSecond = 8, 1e12
		gap := int64(e.Network.Gap) * bitsPerByte * picosecondsPerSecond / int64(link.Rate)
		e.ini.Line("%s.phyLayer.interFrameGapInserter.duration = %dps", port, gap)
	}
	e.writeClassifier(port, e.flowsOfPort[id])

	list := e.Gates[id]
	if len(list) == 0 {
		return // INET's gates are open unless told otherwise.
	}
	for queue := range topo.Queue(topo.Queues) {
		path := fmt.Sprintf("%s.macLayer.queue.transmissionGate[%d]", port, queue)
		gate := periodicGateOf(list, queue)
		e.ini.Line("%s.initiallyOpen = %t", path, gate.initiallyOpen)
		e.ini.Line("%s.offset = %s", path, unit.FormatDuration(gate.offset))
		e.ini.Line("%s.durations = %s", path, array(gate.durations))
	}
}

// A periodicGate is the parameters of INET's module PeriodicGate.
type periodicGate struct {
	initiallyOpen bool
	// durations holds the times for which the gate is open and shut, in turn. Without any, it never changes.
	durations []string
	// offset is how far into the durations the gate is at time 0.
	offset time.Duration
}

// periodicGateOf returns what a gate control list does with one queue's gate. Its durations begin with the first
// window.
func periodicGateOf(list topo.GateList, queue topo.Queue) periodicGate {
	cycle := list.Cycle()
	windows := timeline.Joined(list, queue)
	if len(windows) == 0 {
		return periodicGate{initiallyOpen: false}
	}
	if windows[0].To-windows[0].From == cycle {
		return periodicGate{initiallyOpen: true}
	}

	gate := periodicGate{initiallyOpen: true, offset: cyclic.Mod(-windows[0].From, cycle)}
	for i, window := range windows {
		next := windows[(i+1)%len(windows)]
		open := window.To - window.From
		shut := cyclic.Mod(next.From-window.To, cycle)
		gate.durations = append(gate.durations, unit.FormatDuration(open), unit.FormatDuration(shut))
	}
	return gate
}

// writeClassifier has a port sort frames into queues by their names, if some flow there takes another queue than its
// PCP leads to. A frame's PCP stays the same along its route.
func (e *exporter) writeClassifier(port string, flows []queuedFlow) {
	changesQueue := func(f queuedFlow) bool { return f.queue != e.pcpQueues[f.flow] }
	if !slices.ContainsFunc(flows, changesQueue) {
		return
	}

	var patternsOfQueue [topo.Queues][]string
	for _, f := range flows {
		patternsOfQueue[f.queue] = append(patternsOfQueue[f.queue], e.packetNames[f.flow]+"-*")
	}
	var filters []string
	for _, patterns := range patternsOfQueue {
		filter := "none" // No packet has this name, since each has a number at its end.
		if len(patterns) > 0 {
			filter = strings.Join(patterns, " or ")
		}
		filters = append(filters, strconv.Quote(filter))
	}

	e.ini.Line(`%s.macLayer.queue.classifier.typename = "ContentBasedClassifier"`, port)
	e.ini.Line("%s.macLayer.queue.classifier.packetFilters = %s", port, array(filters))
}
