package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// waitRecord is where and how long a flow waits for its slots.
type waitRecord struct {
	Flow string `json:"flow"`
	portNames
	// Queue is nil if the talker holds the frames.
	Queue   *topo.Queue   `json:"queue,omitempty"`
	Longest time.Duration `json:"max_wait_ns"`
}

func newWaitRecords(plan *schedule.Plan) (records []waitRecord) {
	for _, wait := range plan.Waits() {
		record := waitRecord{
			Flow:      plan.Network.Flows[wait.Flow].Stated().Name,
			portNames: namesOfPort(plan.Network, wait.Port),
			Longest:   wait.Longest,
		}
		if wait.Queued {
			record.Queue = &wait.Queue
		}
		records = append(records, record)
	}
	return records
}

// writeWaits lists the first few flows that wait. It writes nothing if there are none.
func writeWaits(w io.Writer, records []waitRecord) {
	const maxListed = 10
	if len(records) == 0 {
		return
	}
	queues := map[topo.Queue]bool{}
	for _, record := range records {
		if record.Queue != nil {
			queues[*record.Queue] = true
		}
	}

	fmt.Fprintf(w, "waiting: %s, in %s\n", count(len(records), "flow"), count(len(queues), "queue"))
	for _, record := range records[:min(len(records), maxListed)] {
		place := "held by its talker " + record.Node
		if record.Queue != nil {
			place = fmt.Sprintf("in queue %d of %s→%s", *record.Queue, record.Node, record.Towards)
		}
		fmt.Fprintf(w, "  %s: %s for up to %v\n", record.Flow, place, record.Longest)
	}
	if len(records) > maxListed {
		fmt.Fprintf(w, "  and %d more, which --json lists\n", len(records)-maxListed)
	}
}
