package schedule

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A plan's file has each flow as the scenario states it. Its hops are those of frame 0, and the other frames until its
// times repeat, which are its further parts, follow as later frames.

// A messageRecord is what a flow says of its frames beside their size and period, since version 3.
type messageRecord struct {
	Frames    int              `json:"frames,omitempty"`
	Message   topo.Bytes       `json:"message_bytes,omitempty"`
	MinSize   topo.Bytes       `json:"min_size_bytes,omitempty"`
	Jitter    *time.Duration   `json:"jitter_ns,omitempty"`
	Frequency *frequencyRecord `json:"frequency,omitempty"`
	Untimed   bool             `json:"untimed,omitempty"`
}

type frequencyRecord struct {
	Periods int64         `json:"periods"`
	Span    time.Duration `json:"span_ns"`
}

// A laterFrameRecord has hops of its own only if they are not those of frame 0, moved by After.
type laterFrameRecord struct {
	After time.Duration `json:"after_ns,omitempty"`
	Hops  []hopRecord   `json:"hops,omitempty"`
}

type chainRecord struct {
	Flows    []string      `json:"flows"`
	Compute  time.Duration `json:"compute_ns"`
	Deadline time.Duration `json:"deadline_ns"`
}

func newMessageRecord(flow *topo.Flow) messageRecord {
	record := messageRecord{
		Frames:  flow.Frames,
		Message: flow.Message,
		MinSize: flow.MinSize,
		Jitter:  flow.Jitter,
		Untimed: flow.Untimed,
	}
	if flow.Frequency != (topo.Frequency{}) {
		record.Frequency = new(frequencyRecord(flow.Frequency))
	}
	return record
}

func (r messageRecord) applyTo(flow *topo.Flow) {
	flow.Frames = r.Frames
	flow.Message = r.Message
	flow.MinSize = r.MinSize
	flow.Jitter = r.Jitter
	flow.Untimed = r.Untimed
	if r.Frequency != nil {
		flow.Frequency = topo.Frequency(*r.Frequency)
	}
}

func newLaterFrameRecord(first, own []hopRecord) laterFrameRecord {
	if len(first) > 0 && len(own) > 0 {
		after := own[0].Start - first[0].Start
		if reflect.DeepEqual(own, movedBy(first, after)) {
			return laterFrameRecord{After: after}
		}
	}
	return laterFrameRecord{Hops: own}
}

func movedBy(hops []hopRecord, after time.Duration) []hopRecord {
	moved := slices.Clone(hops)
	for i := range moved {
		moved[i].Start += after
	}
	return moved
}

// hopsOfParts returns the hops of frame 0 and of each later frame.
func (r flowRecord) hopsOfParts(index *topo.Index) ([][]Hop, error) {
	first, err := hopsFromRecords(r.Hops, r.Queue, index)
	if err != nil {
		return nil, err
	}

	parts := [][]Hop{first}
	for i, later := range r.LaterFrames {
		records := later.Hops
		if records == nil {
			records = movedBy(r.Hops, later.After)
		}
		hops, err := hopsFromRecords(records, r.Queue, index)
		if err == nil && later.Hops != nil && later.After != 0 {
			err = errors.New("give after_ns or hops, not both")
		}
		if err != nil {
			return nil, fmt.Errorf("later_frames[%d]: %w", i, err)
		}
		parts = append(parts, hops)
	}
	return parts, nil
}

// checkLaterFrames checks that each flow has the hops of all its parts. Older versions have no parts.
func (f planFile) checkLaterFrames(stated *topo.Network) error {
	if version, _ := f.oldestVersion(); version < trafficVersion {
		return nil
	}
	if err := stated.Validate(); err != nil {
		return err
	}
	for i, record := range f.Flows {
		if want := stated.Flows[i].PartCount() - 1; len(record.LaterFrames) != want {
			const format = "flows[%d] (%q): it has %d later_frames, but sends %d after frame 0 until its times repeat"
			return fmt.Errorf(format, i, record.Name, len(record.LaterFrames), want)
		}
	}
	return nil
}

// fieldOfVersion3 returns a field of the flow that earlier versions lack, or "" if it has none.
func (r flowRecord) fieldOfVersion3() string {
	switch {
	case r.Frames != 0:
		return "frames"
	case r.Message != 0:
		return "message_bytes"
	case r.MinSize != 0:
		return "min_size_bytes"
	case r.Jitter != nil:
		return "jitter_ns"
	case r.Frequency != nil:
		return "frequency"
	case r.Untimed:
		return "untimed"
	case len(r.LaterFrames) > 0:
		return "later_frames"
	case r.Hold != nil:
		return "hold"
	}
	return ""
}
