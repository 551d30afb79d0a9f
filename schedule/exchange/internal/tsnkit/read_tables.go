package tsnkit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// noQueue marks a hop whose queue has not been read yet.
const noQueue topo.Queue = topo.Queues

// readRoutes gives each flow its hops, and checks that they lead from its talker to its listeners.
func (r *reader) readRoutes() error {
	firstLines := make([]int, len(r.net.Flows))
	err := r.eachRow(routesHeader, func(row text.Row) error {
		flow, link, err := r.flowAndLinkOf(row)
		if err != nil {
			return err
		}
		if firstLines[flow] == 0 {
			firstLines[flow] = row.Line
		}
		if r.findHop(flow, link) == nil {
			r.plan.Hops[flow] = append(r.plan.Hops[flow], schedule.Hop{Link: link, Queue: noQueue})
		}
		return nil
	})
	if err != nil {
		return err
	}

	for id, flow := range r.net.Flows {
		if _, err := r.net.Feeders(flow, r.plan.Route(topo.FlowID(id))); err != nil {
			return r.files[routesHeader].Errorf(firstLines[id], "flow %q: %w", flow.Name, err)
		}
	}
	return nil
}

// readQueues gives each hop its queue, and each flow the queue that it takes at its talker.
func (r *reader) readQueues() error {
	if err := r.eachRow(queuesHeader, r.readQueueRow); err != nil {
		return err
	}

	for id, hops := range r.plan.Hops {
		flow := &r.net.Flows[id]
		for _, hop := range hops {
			if hop.Queue == noQueue {
				port := r.net.PortName(hop.Link)
				return r.files[queuesHeader].Errorf(0, "flow %q has no queue at port %s", flow.Name, port)
			}
			if r.net.Links[hop.Link].From == flow.Talker {
				flow.Queue = hop.Queue
			}
		}
	}
	return nil
}

func (r *reader) readQueueRow(row text.Row) error {
	flow, link, err := r.flowAndLinkOf(row)
	if err != nil {
		return err
	}
	hop := r.findHop(flow, link)
	if hop == nil {
		return nil // Some of tsnkit's methods list the links that a stream does not use too.
	}

	queue, err := queueOf(row)
	if err != nil {
		return err
	}
	if hop.Queue != noQueue && hop.Queue != queue {
		return errors.New("the frames of one stream take different queues at this port, " +
			"which a switch cannot tell apart")
	}
	hop.Queue = queue
	return nil
}

// frameOffsets holds a stream's offsets by the numbers of its frames. The frames use them in turn, each within its own
// period.
type frameOffsets map[int64]time.Duration

// readOffsets gives all hops of each flow the times at which its talker sends.
func (r *reader) readOffsets() error {
	offsets := make([]frameOffsets, len(r.net.Flows))
	err := r.eachRow(offsetsHeader, func(row text.Row) error { return r.readOffsetRow(row, offsets) })
	if err != nil {
		return err
	}

	for id, hops := range r.plan.Hops {
		skews, err := r.skewsOf(r.net.Flows[id], offsets[id])
		if err != nil {
			return err
		}
		for i := range hops {
			hops[i].Start = offsets[id][0]
			hops[i].Skews = skews
		}
	}
	return nil
}

// readOffsetRow adds a row to the offsets, which are indexed by flow.
func (r *reader) readOffsetRow(row text.Row, offsets []frameOffsets) error {
	flow, flowErr := r.flowOf(row)
	frame, frameErr := numberIn[int64](row, "frame", 0, inputlimit.GateEntries)
	offset, offsetErr := numberIn(row, "offset", 0, topo.MaxTime)
	if err := cmp.Or(flowErr, frameErr, offsetErr); err != nil {
		return err
	}

	offset %= r.net.Flows[flow].Period
	earlier, given := offsets[flow][frame]
	if given && earlier != offset {
		return fmt.Errorf("frame %d of this stream has two offsets", frame)
	}
	if offsets[flow] == nil {
		offsets[flow] = frameOffsets{}
	}
	offsets[flow][frame] = offset
	r.refineGrid(offset)
	return nil
}

// skewsOf returns by how much each frame's offset differs from the first, or nil if none does. The frames must be
// numbered from 0 without a gap.
func (r *reader) skewsOf(flow topo.Flow, offsets frameOffsets) ([]time.Duration, error) {
	skews := make([]time.Duration, max(len(offsets), 1))
	for frame := range skews {
		offset, given := offsets[int64(frame)]
		if !given {
			return nil, r.files[offsetsHeader].Errorf(0, "flow %q has no offset for its frame %d", flow.Name, frame)
		}
		skews[frame] = offset - offsets[0]
	}
	if slices.Min(skews) == slices.Max(skews) {
		return nil, nil
	}
	return skews, nil
}

// A gateRow is one window of the GCL file.
type gateRow struct {
	link   topo.LinkID
	cycle  time.Duration
	window timeline.Span
}

// readGates makes the gate control lists. The gates of queues that the schedule does not mention are open whenever no
// window is.
func (r *reader) readGates() error {
	windows := make([][]timeline.Span, len(r.net.Links))
	cycles := make([]time.Duration, len(r.net.Links))
	err := r.eachRow(gatesHeader, func(row text.Row) error {
		g, err := r.parseGateRow(row)
		if err != nil {
			return err
		}
		earlierCycle := cycles[g.link]
		if earlierCycle != 0 && earlierCycle != g.cycle {
			return fmt.Errorf("the cycle of this link is %d in an earlier row, and %d here", earlierCycle, g.cycle)
		}
		if len(windows[g.link]) == inputlimit.GateEntries {
			return inputlimit.Exceeded("gate entries", inputlimit.GateEntries)
		}

		cycles[g.link] = g.cycle
		windows[g.link] = append(windows[g.link], g.window)
		r.refineGrid(g.window.From, g.window.To, g.cycle)
		return nil
	})
	if err != nil {
		return err
	}

	r.plan.Gates = formatkit.ListsFromWindows(r.plan, cycles, windows)
	return nil
}

func (r *reader) parseGateRow(row text.Row) (gateRow, error) {
	link, linkErr := r.linkOf(row)
	queue, queueErr := queueOf(row)
	cycle, cycleErr := numberIn(row, "cycle", 1, topo.MaxTime)
	start, startErr := numberIn(row, "start", 0, topo.MaxTime)
	end, endErr := numberIn(row, "end", start, 2*topo.MaxTime) // A window may run on into the next cycle.
	if err := cmp.Or(linkErr, queueErr, cycleErr, startErr, endErr); err != nil {
		return gateRow{}, err
	}
	return gateRow{link: link, cycle: cycle, window: timeline.Span{From: start, To: end, Gates: queue.Gate()}}, nil
}

// readNames gives nodes and flows back the names that an export has replaced with numbers, if that file is given.
func (r *reader) readNames() error {
	file, given := r.files[namesHeader]
	if !given {
		return nil
	}
	if err := r.eachRow(namesHeader, r.readNameRow); err != nil {
		return err
	}
	if err := r.net.Validate(); err != nil {
		return file.Errorf(0, "%w", err)
	}
	return nil
}

func (r *reader) readNameRow(row text.Row) error {
	kind := strings.ToLower(row.Text("kind"))
	id := text.PlainID(row.Text("id"))
	name := text.Unguard(row.Text("name"))

	switch kind {
	case "node":
		node, err := r.index.Node(id)
		if err != nil {
			return err
		}
		r.net.Nodes[node].Name = name
	case "stream":
		flow, err := r.index.Flow(id)
		if err != nil {
			return err
		}
		r.net.Flows[flow].Name = name
	default:
		return text.Unknown("kind", kind, []string{"node", "stream"})
	}
	return nil
}
