package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// recoveryRecord is what a plan made with --recover promises, and what that costs.
type recoveryRecord struct {
	// Cycles and Within are nil if a port has an obstacle.
	Cycles  *int64         `json:"cycles"`
	Within  *time.Duration `json:"within_ns"`
	Filters int            `json:"filters"`
	// Ports has those with a cost, an obstacle or a crowd.
	Ports []portRecoveryRecord `json:"ports"`
}

type portRecoveryRecord struct {
	portNames
	Cost     topo.Rate `json:"cost_bps"`
	Share    float64   `json:"cost_share"`
	Obstacle string    `json:"obstacle,omitempty"`
	Crowded  bool      `json:"crowded,omitempty"`
}

// newRecoveryRecord returns nil for a plan that makes no promise.
func newRecoveryRecord(plan *schedule.Plan) *recoveryRecord {
	recovery, net := plan.Recovery, plan.Network
	if recovery == nil {
		return nil
	}
	record := &recoveryRecord{Filters: len(net.Filters), Ports: []portRecoveryRecord{}}
	if recovery.Within > 0 {
		record.Cycles, record.Within = &recovery.Cycles, &recovery.Within
	}
	for _, port := range recovery.Ports {
		record.Ports = append(record.Ports, portRecoveryRecord{
			portNames: namesOfPort(net, port.Port),
			Cost:      port.Cost,
			Share:     float64(port.Cost) / float64(net.Links[port.Port].Rate),
			Obstacle:  port.Obstacle,
			Crowded:   port.Crowded,
		})
	}
	return record
}

func (r *recoveryRecord) writeText(w io.Writer) {
	var dearest portRecoveryRecord
	var crowded []portRecoveryRecord
	for _, port := range r.Ports {
		if port.Share > dearest.Share {
			dearest = port
		}
		if port.Crowded {
			crowded = append(crowded, port)
		}
		if port.Obstacle != "" {
			fmt.Fprintf(w, "no recovery is promised at %s→%s: %s\n", port.Node, port.Towards, port.Obstacle)
		}
	}
	if r.Within != nil {
		fmt.Fprintf(w, "after a late, early or surplus frame all flows are on time again within %s (%v)\n",
			count(*r.Cycles, "cycle"), *r.Within)
	}

	cost := "no bandwidth"
	if dearest.Cost > 0 {
		cost = fmt.Sprintf("up to %.2g%% of a port (%.4g Mb/s at %s→%s), kept clear of other flows",
			100*dearest.Share, unit.Megabits(dearest.Cost), dearest.Node, dearest.Towards)
	}
	fmt.Fprintf(w, "recovery takes %s and %s\n", count(r.Filters, "stream filter"), cost)
	if len(crowded) > 0 {
		const format = "no room to keep frames in order at %s, such as %s→%s: " +
			"if a switch is faster than declared or a talker early, a stream gate may drop the frame that is overtaken\n"
		fmt.Fprintf(w, format, count(len(crowded), "port"), crowded[0].Node, crowded[0].Towards)
	}
}
