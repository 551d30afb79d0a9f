package schedule

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

// fieldsOfVersion1 is all that tsnforge.plan/1 may hold, with a ? after what may be left out. Released readers pass
// over any other field. So one may be added here only if a plan means the same without it, and only with a ?, which
// keeps the digests of stored plans. It must stay out of the digest too, since released readers compute that without it.
// A field that changes the meaning goes into a new version.
const fieldsOfVersion1 = `
	format? name preamble_bytes gap_bytes margin_ns grid_ns no_wrap sync_priority?
	nodes nodes.name nodes.switch nodes.profile? nodes.mac?
	nodes.clock? nodes.clock.offset_ns nodes.clock.drift_ppb nodes.clock.sync_ns
	links links.from links.to links.rate_bps links.propagation_ns links.processing_ns
	links.cut_through_bytes? links.max_gate_entries? links.interface?
	flows flows.name flows.talker flows.listeners flows.size_bytes flows.period_ns flows.deadline_ns flows.queue
	flows.route? flows.route.from flows.route.to flows.release? flows.release.earliest_ns flows.release.latest_ns
	flows.destination? flows.vlan?
	flows.hops flows.hops.from flows.hops.to flows.hops.start_ns flows.hops.queue? flows.hops.skews_ns?
	flows.hops.reserved? flows.hops.reserved.opens_ns flows.hops.reserved.shuts_ns
	ports ports.from ports.to ports.entries ports.entries.gates ports.entries.duration_ns
	ports.settings? ports.settings.priorities? ports.settings.queue_frames? ports.settings.queue_bytes?
	ports.settings.idle_slopes_bps? ports.settings.preemptable? ports.settings.min_fragment_bytes?
	ports.settings.unverified? ports.settings.hold? ports.settings.legacy?
	traffic? traffic.name traffic.talker traffic.listener traffic.size_bytes traffic.priority
	traffic.route? traffic.route.from traffic.route.to traffic.pattern traffic.start_ns traffic.period_ns? traffic.burst?
`

// fieldsOfVersion2 is what tsnforge.plan/2 adds.
const fieldsOfVersion2 = `ports.settings.max_sdu_bytes?`

// fieldsOfVersion3 is what tsnforge.plan/3 adds. A later frame's hops have the fields of any other hop.
const fieldsOfVersion3 = `
	links.cable? flows.route.cable? flows.hops.cable? ports.cable? traffic.route.cable?
	filters? filters.node filters.stream filters.max_sdu_bytes?
	filters.gate? filters.gate.offset_ns filters.gate.entries
	filters.gate.entries.open filters.gate.entries.duration_ns filters.gate.entries.max_bytes?
	filters.meter? filters.meter.rate_bps filters.meter.burst_bytes
	filters.meter.excess_rate_bps? filters.meter.excess_burst_bytes?
	recovery? recovery.within_ns recovery.cycles recovery.ports? recovery.ports.from recovery.ports.to
	recovery.ports.cable? recovery.ports.cost_bps? recovery.ports.obstacle? recovery.ports.crowded?
	chains? chains.flows chains.compute_ns chains.deadline_ns
	flows.frames? flows.message_bytes? flows.min_size_bytes? flows.jitter_ns? flows.untimed?
	flows.frequency? flows.frequency.periods flows.frequency.span_ns
	flows.later_frames? flows.later_frames.after_ns? flows.later_frames.hops?
	flows.hold? flows.hold.at flows.hold.ready_ns flows.hold.cycle_ns flows.hold.slots_ns flows.hold.spread_ns?
`

// storedFields lists the paths of the JSON fields of a type, as fieldsOfVersion1 writes them.
func storedFields(t reflect.Type, prefix string) []string {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	var paths []string
	for field := range t.Fields() {
		if field.Anonymous {
			paths = append(paths, storedFields(field.Type, prefix)...)
			continue
		}
		tag := field.Tag.Get("json")
		paths = append(paths, prefix+strings.Replace(tag, ",omitempty", "?", 1))
		paths = append(paths, storedFields(field.Type, prefix+strings.TrimSuffix(tag, ",omitempty")+".")...)
	}
	return paths
}

func TestNoFieldJoinsAVersionUnnoticed(t *testing.T) {
	written := storedFields(reflect.TypeFor[planFile](), "")
	written = slices.DeleteFunc(written, func(field string) bool { return strings.HasPrefix(field, "flows.later_frames.hops.") })
	allowed := strings.Fields(fieldsOfVersion1 + fieldsOfVersion2 + fieldsOfVersion3)
	for _, field := range written {
		if !slices.Contains(allowed, field) {
			t.Errorf("%s is new; see fieldsOfVersion1 for whether it needs a new version", field)
		}
	}
	for _, field := range allowed {
		if !slices.Contains(written, field) {
			t.Errorf("%s is gone, though stored plans have it", field)
		}
	}
}
