package topo

import (
	"errors"
	"fmt"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
)

func (r *tomlReader) addFilter(item tomlfile.Value) {
	item.Allow("node", "stream", "max_sdu", "gate", "gate_offset", "meter")
	filter := StreamFilter{
		Node:   r.node(item.Get("node").Required()),
		Stream: item.Get("stream").Required().Name(""),
		MaxSDU: tomlfile.Size[Bytes](item.Get("max_sdu"), 0),
		Gate:   streamGateOf(item.Get("gate"), item.Get("gate_offset")),
		Meter:  flowMeterOf(item.Get("meter")),
	}
	r.net.Filters = append(r.net.Filters, filter)
	r.sources[filterPart] = append(r.sources[filterPart], item)
}

func streamGateOf(list, offset tomlfile.Value) *StreamGate {
	if !list.Given() {
		if offset.Given() {
			offset.Fail(errors.New("gate_offset needs a gate"))
		}
		return nil
	}
	gate := &StreamGate{Offset: offset.Duration(0)}
	for _, entry := range list.Items() {
		entry.Allow("open", "for", "max_bytes")
		gate.Entries = append(gate.Entries, StreamGateEntry{
			Open:     entry.Get("open").Required().Flag(false),
			Duration: entry.Get("for").Required().Duration(0),
			MaxBytes: tomlfile.Size[Bytes](entry.Get("max_bytes"), 0),
		})
	}
	return gate
}

func flowMeterOf(value tomlfile.Value) *FlowMeter {
	if !value.Given() {
		return nil
	}
	value.Allow("rate", "burst", "excess_rate", "excess_burst")
	if value.Get("excess_rate").Given() {
		value.Get("excess_burst").Required()
	}
	return &FlowMeter{
		Rate:        tomlfile.Rate[Rate](value.Get("rate").Required(), 0),
		Burst:       tomlfile.Size[Bytes](value.Get("burst").Required(), 0),
		ExcessRate:  tomlfile.Rate[Rate](value.Get("excess_rate"), 0),
		ExcessBurst: tomlfile.Size[Bytes](value.Get("excess_burst"), 0),
	}
}

func (n *Network) tomlFilters() []string {
	filters := make([]string, len(n.Filters))
	for i, filter := range n.Filters {
		var keys tomlKeys
		keys.add("node", n.tomlName(filter.Node))
		keys.add("stream", tomlString(filter.Stream))
		addUnless(&keys, "max_sdu", filter.MaxSDU, 0)
		if filter.Gate != nil {
			keys.add("gate", tomlStreamGate(filter.Gate))
			addUnless(&keys, "gate_offset", filter.Gate.Offset, 0)
		}
		if filter.Meter != nil {
			keys.add("meter", tomlFlowMeter(filter.Meter))
		}
		filters[i] = keys.table()
	}
	return filters
}

func tomlStreamGate(gate *StreamGate) string {
	entries := make([]string, len(gate.Entries))
	for i, entry := range gate.Entries {
		var keys tomlKeys
		keys.add("open", fmt.Sprint(entry.Open))
		keys.add("for", tomlDuration(entry.Duration))
		addUnless(&keys, "max_bytes", entry.MaxBytes, 0)
		entries[i] = keys.table()
	}
	return tomlList(entries)
}

func tomlFlowMeter(meter *FlowMeter) string {
	var keys tomlKeys
	keys.add("rate", tomlString(meter.Rate.String()))
	keys.add("burst", fmt.Sprint(meter.Burst))
	if meter.ExcessRate != 0 || meter.ExcessBurst != 0 {
		keys.add("excess_rate", tomlString(meter.ExcessRate.String()))
		keys.add("excess_burst", fmt.Sprint(meter.ExcessBurst))
	}
	return keys.table()
}
