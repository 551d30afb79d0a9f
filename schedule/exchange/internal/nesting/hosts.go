package nesting

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
	"github.com/tsnforge/tsnforge/topo"
)

// maxSends bounds the entries of all hosts together, which unrelated periods would multiply beyond any memory.
const maxSends = 250_000

// A hostSchedule lists every frame that a host sends in its cycle.
type hostSchedule struct {
	Module string `xml:"name,attr"`
	Label  string `xml:"label,attr"`
	Cycle  string `xml:"cycle"`
	Sends  []send `xml:"entry"`
}

// A send is one frame in a host's cycle.
type send struct {
	Label string `xml:"label,attr"`
	Start string `xml:"start"`
	// PCP is what NeSTiNg makes of the element queue.
	PCP         int    `xml:"queue"`
	Destination string `xml:"dest"`
	Payload     string `xml:"size"`
	FlowNumber  int    `xml:"flowId"`

	// at is Start as a time.
	at time.Duration
}

// A source is a flow at its talker's one port.
type source struct {
	hop  schedule.Hop
	flow topo.FlowID
	// number stands for the flow in NeSTiNg.
	number int
	// repeat is the time after which the flow's send times repeat.
	repeat time.Duration
}

// hostSchedules returns the schedule of each host that sends.
func (e exporter) hostSchedules() ([]hostSchedule, error) {
	var hosts []hostSchedule
	sendsLeft := int64(maxSends)
	for node, sources := range e.sourcesByNode() {
		if len(sources) == 0 {
			continue
		}
		cycle, err := e.hostCycle(sources, sendsLeft)
		if err != nil {
			return nil, err
		}

		sends := e.sendsIn(cycle, sources)
		pause := longestPause(sends, cycle)
		if pause > maxWait {
			reason := fmt.Sprintf("it pauses for %v, and a NeSTiNg clock counts at most %v", pause, maxWait)
			return nil, e.refuse(sources[0].hop.Link, reason, "set the period of one of its flows below that")
		}

		sendsLeft -= int64(len(sends))
		hosts = append(hosts, hostSchedule{
			Module: e.Modules[node],
			Label:  e.Network.Nodes[node].Name,
			Cycle:  unit.FormatDuration(cycle),
			Sends:  sends,
		})
	}
	return hosts, nil
}

func (e exporter) sourcesByNode() [][]source {
	numbers, _ := formatkit.Numbers(formatkit.FlowNames(e.Network))
	sources := make([][]source, len(e.Network.Nodes))
	for i, flow := range e.Network.Flows {
		id := topo.FlowID(i)
		hop := e.FirstHops(id)[0]
		sources[flow.Talker] = append(sources[flow.Talker], source{
			hop:    hop,
			flow:   id,
			number: numbers[id],
			repeat: flow.Period * time.Duration(omnet.PatternLength(hop)),
		})
	}
	return sources
}

// hostCycle returns the time after which all of a host's sends repeat. It refuses a cycle that is too long, or that
// holds more than sendsLeft frames.
func (e exporter) hostCycle(sources []source, sendsLeft int64) (time.Duration, error) {
	const remedy = "give its flows periods that divide one another and lie closer together"

	cycle := time.Nanosecond
	for _, s := range sources {
		var fits bool
		cycle, fits = cyclic.LCM(cycle, s.repeat, topo.MaxTime)
		if !fits {
			reason := fmt.Sprintf("a NeSTiNg host has one cycle, and this one's would exceed %v", topo.MaxTime)
			return 0, e.refuse(s.hop.Link, reason, remedy)
		}
	}

	for _, s := range sources {
		sendsLeft -= int64(cycle / e.Network.Flows[s.flow].Period)
		if sendsLeft < 0 {
			reason := fmt.Sprintf("NeSTiNg lists every frame of a host's cycle, "+
				"and with this one of %v the hosts have more than %d", cycle, maxSends)
			return 0, e.refuse(s.hop.Link, reason, remedy)
		}
	}
	return cycle, nil
}

// sendsIn returns the frames of one cycle. They are in the order of time, since a host waits from each to the next.
func (e exporter) sendsIn(cycle time.Duration, sources []source) []send {
	var sends []send
	for _, s := range sources {
		flow := e.Network.Flows[s.flow]
		entry := send{
			Label:       flow.Name,
			PCP:         omnet.PCP(e.queueOf(s.flow)),
			Destination: e.GroupAddress(s.flow),
			Payload:     fmt.Sprintf("%dB", e.frameSize(s.flow)-omnet.Headers),
			FlowNumber:  s.number,
		}
		for frame := range int64(cycle / flow.Period) {
			entry.at = s.hop.StartOf(frame, flow.Period) % cycle
			entry.Start = unit.FormatDuration(entry.at)
			sends = append(sends, entry)
		}
	}
	slices.SortStableFunc(sends, func(a, b send) int { return cmp.Compare(a.at, b.at) })
	return sends
}

// longestPause returns the longest time that a host waits at once. A host wakes at each send and at the cycle's start.
func longestPause(sends []send, cycle time.Duration) time.Duration {
	var longest, previous time.Duration
	for _, s := range sends {
		longest = max(longest, s.at-previous)
		previous = s.at
	}
	return max(longest, cycle-previous)
}
