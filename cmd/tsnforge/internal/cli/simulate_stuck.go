package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// stuckQueue is a queue whose frames never leave.
type stuckQueue struct {
	portNames
	Queue        topo.Queue    `json:"queue"`
	Frames       int64         `json:"frames"`
	Flow         string        `json:"flow"` // of the first frame
	FrameTime    time.Duration `json:"frame_ns"`
	FitsNoWindow bool          `json:"fits_no_window"`

	portName string
}

func stuckQueues(net *topo.Network, report sim.Report) []stuckQueue {
	var queues []stuckQueue
	names := streamNames(net)
	for _, stuck := range report.Stuck {
		queues = append(queues, stuckQueue{
			portNames:    namesOfPort(net, stuck.Port),
			Queue:        stuck.Queue,
			Frames:       stuck.Frames,
			Flow:         names[stuck.Head],
			FrameTime:    stuck.FrameTime,
			FitsNoWindow: stuck.FitsNoWindow,
			portName:     net.PortName(stuck.Port),
		})
	}
	return queues
}

// writeStuck prints a line for each of the first queues whose frames never leave.
func (r simulateResult) writeStuck(w io.Writer) {
	const maxLines = 10
	for _, stuck := range r.Stuck[:min(len(r.Stuck), maxLines)] {
		cause := "a fault or the port's clock keeps the frame back"
		if stuck.FitsNoWindow {
			cause = fmt.Sprintf("the frame, of %v, fits no window", stuck.FrameTime)
		}
		fmt.Fprintf(w, "port %s: %s is stuck in queue %d, which holds %s: %s\n",
			stuck.portName, stuck.Flow, stuck.Queue, count(stuck.Frames, "frame"), cause)
	}
	if len(r.Stuck) > maxLines {
		fmt.Fprintf(w, "and %d more such queues, which --json lists\n", len(r.Stuck)-maxLines)
	}
}

// stuckClause ends the run's summary if any frames never leave their queues.
func (r simulateResult) stuckClause() string {
	var frames int64
	for _, stuck := range r.Stuck {
		frames += stuck.Frames
	}
	if frames == 0 {
		return ""
	}
	return ", and " + count(frames, "frame") + " stayed queued for ever"
}
