package sdn

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/sim/internal/shaping"
)

// readFilters reads the stream filters of 802.1Qci.
func (r *modelReader) readFilters() {
	for _, item := range readList(r.root.Get("filters"), maxFilters) {
		item.Allow("flow", "class", "max_size", "gate", "meter", "block_on")
		r.model.filters = append(r.model.filters, filter{
			match: r.readMatch(item),
			Filter: shaping.Filter{
				MaxSize: readSize(item.Get("max_size"), 0, 1, maxFrameBytes),
				Meter:   readFlowMeter(item.Get("meter")),
				Gate:    readStreamGate(item.Get("gate")),
			},
			blockOn: readBlockingCauses(item.Get("block_on")),
		})
	}
}

// readFlowMeter returns nil for a filter that has no meter. Without an excess burst, the meter passes no yellow frame.
func readFlowMeter(v tomlfile.Value) *shaping.Meter {
	if !v.Given() {
		return nil
	}

	v.Allow("rate", "burst", "excess_rate", "excess_burst", "drop_yellow")
	if v.Get("excess_rate").Given() {
		v.Get("excess_burst").Required()
	}
	return &shaping.Meter{
		Committed: shaping.Bucket{
			Rate:  readRate(v.Get("rate").Required(), 0, 0, maxRate),
			Burst: readSize(v.Get("burst").Required(), 0, 0, maxBurstBytes),
		},
		Excess: shaping.Bucket{
			Rate:  readRate(v.Get("excess_rate"), 0, 0, maxRate),
			Burst: readSize(v.Get("excess_burst"), 0, 0, maxBurstBytes),
		},
		DropYellow: v.Get("drop_yellow").Flag(false),
	}
}

// readStreamGate reads the control list of a stream gate. The file gives each entry's length, and the model its end.
func readStreamGate(v tomlfile.Value) []shaping.GateEntry {
	var entries []shaping.GateEntry
	var end time.Duration
	for _, entry := range readList(v, maxEntries) {
		entry.Allow("open", "for", "max_bytes")
		end += readDuration(entry.Get("for").Required(), 0, time.Nanosecond)
		entries = append(entries, shaping.GateEntry{
			End:      end,
			Open:     entry.Get("open").Required().Flag(false),
			MaxBytes: readSize(entry.Get("max_bytes"), 0, 1, maxBurstBytes),
		})
	}
	return entries
}

// readBlockingCauses reads the refusals after which a filter blocks its stream.
func readBlockingCauses(v tomlfile.Value) []fate {
	names := []string{"size", "gate", "meter"}
	refusals := []fate{fateOversize, fateGated, fateMetered}

	var causes []fate
	for _, name := range readList(v, maxEntries) {
		causes = append(causes, refusals[readChoice(name, "cause", names)])
	}
	return causes
}
