package schedule

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// These records are a plan's stream filters and its claim of recovery as JSON has them, since version 3.

type filterRecord struct {
	Node   string            `json:"node"`
	Stream string            `json:"stream"`
	MaxSDU topo.Bytes        `json:"max_sdu_bytes,omitempty"`
	Gate   *streamGateRecord `json:"gate,omitempty"`
	Meter  *meterRecord      `json:"meter,omitempty"`
}

type streamGateRecord struct {
	Offset  time.Duration       `json:"offset_ns"`
	Entries []streamEntryRecord `json:"entries"`
}

type streamEntryRecord struct {
	Open     bool          `json:"open"`
	Duration time.Duration `json:"duration_ns"`
	MaxBytes topo.Bytes    `json:"max_bytes,omitempty"`
}

type meterRecord struct {
	Rate        topo.Rate  `json:"rate_bps"`
	Burst       topo.Bytes `json:"burst_bytes"`
	ExcessRate  topo.Rate  `json:"excess_rate_bps,omitempty"`
	ExcessBurst topo.Bytes `json:"excess_burst_bytes,omitempty"`
}

type recoveryRecord struct {
	Within time.Duration `json:"within_ns"`
	Cycles int64         `json:"cycles"`
	Ports  []spareRecord `json:"ports,omitempty"`
}

type spareRecord struct {
	endsRecord
	Cost     topo.Rate `json:"cost_bps,omitempty"`
	Obstacle string    `json:"obstacle,omitempty"`
	Crowded  bool      `json:"crowded,omitempty"`
}

func newFilterRecords(net *topo.Network) (records []filterRecord) {
	for _, filter := range net.Filters {
		record := filterRecord{
			Node:   net.Nodes[filter.Node].Name,
			Stream: filter.Stream,
			MaxSDU: filter.MaxSDU,
			Meter:  (*meterRecord)(filter.Meter),
		}
		if filter.Gate != nil {
			record.Gate = &streamGateRecord{Offset: filter.Gate.Offset}
			for _, entry := range filter.Gate.Entries {
				record.Gate.Entries = append(record.Gate.Entries, streamEntryRecord(entry))
			}
		}
		records = append(records, record)
	}
	return records
}

func newRecoveryRecord(net *topo.Network, recovery *Recovery) *recoveryRecord {
	if recovery == nil {
		return nil
	}
	record := &recoveryRecord{Within: recovery.Within, Cycles: recovery.Cycles}
	for _, port := range recovery.Ports {
		record.Ports = append(record.Ports, spareRecord{
			endsRecord: newEndsRecord(net, port.Port),
			Cost:       port.Cost,
			Obstacle:   port.Obstacle,
			Crowded:    port.Crowded,
		})
	}
	return record
}

// setFiltersAndRecovery gives a plan the filters and the claim of recovery that its file has.
func (f planFile) setFiltersAndRecovery(plan *Plan, index *topo.Index) error {
	for i, record := range f.Filters {
		filter, err := record.filter(index)
		if err != nil {
			return fmt.Errorf("filters[%d]: %w", i, err)
		}
		plan.Network.Filters = append(plan.Network.Filters, filter)
	}
	if f.Recovery == nil {
		return nil
	}

	plan.Recovery = &Recovery{Within: f.Recovery.Within, Cycles: f.Recovery.Cycles}
	for i, record := range f.Recovery.Ports {
		link, err := record.link(index)
		if err != nil {
			return fmt.Errorf("recovery.ports[%d]: %w", i, err)
		}
		port := PortRecovery{Port: link, Cost: record.Cost, Obstacle: record.Obstacle, Crowded: record.Crowded}
		plan.Recovery.Ports = append(plan.Recovery.Ports, port)
	}
	return nil
}

func (r filterRecord) filter(index *topo.Index) (topo.StreamFilter, error) {
	node, err := index.Node(r.Node)
	if err != nil {
		return topo.StreamFilter{}, err
	}
	filter := topo.StreamFilter{Node: node, Stream: r.Stream, MaxSDU: r.MaxSDU, Meter: (*topo.FlowMeter)(r.Meter)}
	if r.Gate != nil {
		filter.Gate = &topo.StreamGate{Offset: r.Gate.Offset}
		for _, entry := range r.Gate.Entries {
			filter.Gate.Entries = append(filter.Gate.Entries, topo.StreamGateEntry(entry))
		}
	}
	return filter, nil
}
