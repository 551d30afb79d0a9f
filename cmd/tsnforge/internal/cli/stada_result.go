package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

// A stadaResult is what the stada command prints. docs/captures.md describes its JSON.
type stadaResult struct {
	Verdict          stada.Status      `json:"verdict"`
	Differences      []stadaDifference `json:"differences"`
	Doubts           []string          `json:"doubts"`
	Cycle            time.Duration     `json:"cycle_ns,omitempty"`
	CycleUncertainty time.Duration     `json:"cycle_uncertainty_ns,omitempty"`
	IntendedCycle    time.Duration     `json:"intended_cycle_ns"`
	Slots            []stadaSlot       `json:"slots"`
	Frames           int64             `json:"frames"`
	Incoming         int64             `json:"incoming"`
	Unlisted         int64             `json:"unlisted"`
	First            time.Duration     `json:"first_ns"`
	Duration         time.Duration     `json:"duration_ns"`
	Resolution       time.Duration     `json:"resolution_ns"`
	Classes          []stadaClass      `json:"classes"`
	Streams          []stadaStream     `json:"streams"`
	Warnings         []string          `json:"warnings"`
	Plot             string            `json:"plot,omitempty"`

	// report keeps the estimates, which the text shows with their ranges.
	report stada.Report
}

// A stadaDifference is a [stada.Difference] in JSON.
type stadaDifference struct {
	Change  stada.Change `json:"change"`
	Slot    string       `json:"slot,omitempty"`
	Flow    string       `json:"flow,omitempty"`
	Message string       `json:"message"`
}

// A stadaSlot is a [stada.Slot] in JSON.
type stadaSlot struct {
	Name             string        `json:"name"`
	Length           time.Duration `json:"length_ns"`
	Uncertainty      time.Duration `json:"uncertainty_ns"`
	MinLength        time.Duration `json:"min_length_ns"`
	MaxLength        time.Duration `json:"max_length_ns"`
	Intended         time.Duration `json:"intended_ns"`
	Start            time.Duration `json:"start_ns"`
	StartUncertainty time.Duration `json:"start_uncertainty_ns"`
}

// A stadaClass is a [stada.Class] in JSON.
type stadaClass struct {
	Name           string        `json:"name"`
	Frames         int64         `json:"frames"`
	Misplaced      int64         `json:"misplaced"`
	Overruns       int64         `json:"overruns"`
	FirstMisplaced int64         `json:"first_misplaced,omitempty"`
	Mean           time.Duration `json:"mean_ns"`
	Deviation      time.Duration `json:"std_ns"`
	Min            time.Duration `json:"min_ns"`
	Max            time.Duration `json:"max_ns"`
}

// A stadaStream is a [stada.Stream] in JSON.
type stadaStream struct {
	Protocol  string        `json:"protocol"`
	From      string        `json:"source"`
	To        string        `json:"destination"`
	EtherType string        `json:"ethertype"`
	Priority  *topo.Queue   `json:"priority,omitempty"`
	VLAN      *int          `json:"vlan,omitempty"`
	Class     string        `json:"class,omitempty"`
	Frames    int64         `json:"frames"`
	Largest   topo.Bytes    `json:"size"`
	Period    time.Duration `json:"period_ns"`
	MinGap    time.Duration `json:"min_gap_ns"`
	MaxGap    time.Duration `json:"max_gap_ns"`
}

// newStadaResult makes every list empty rather than nil, so that JSON has [] and never null.
func newStadaResult(table slots.Table, report stada.Report, plot string) stadaResult {
	r := stadaResult{
		Verdict:          report.Status,
		Differences:      []stadaDifference{},
		Doubts:           append([]string{}, report.Doubts...),
		Cycle:            report.Cycle.Value,
		CycleUncertainty: report.Cycle.Uncertainty(),
		IntendedCycle:    table.Cycle(),
		Slots:            []stadaSlot{},
		Frames:           report.Frames,
		Incoming:         report.Incoming,
		Unlisted:         report.Unlisted,
		First:            report.First,
		Duration:         report.Duration,
		Resolution:       report.Resolution,
		Classes:          []stadaClass{},
		Streams:          []stadaStream{},
		Warnings:         append([]string{}, report.Warnings...),
		Plot:             plot,
		report:           report,
	}
	for _, difference := range report.Differences {
		r.Differences = append(r.Differences, stadaDifference(difference))
	}
	for _, slot := range report.Slots {
		r.Slots = append(r.Slots, newStadaSlot(slot))
	}
	for _, class := range report.Classes {
		r.Classes = append(r.Classes, newStadaClass(class))
	}
	for _, stream := range report.Streams {
		r.Streams = append(r.Streams, newStadaStream(stream))
	}
	return r
}

func newStadaSlot(slot stada.Slot) stadaSlot {
	return stadaSlot{
		Name:             slot.Name,
		Length:           slot.Length.Value,
		Uncertainty:      slot.Length.Uncertainty(),
		MinLength:        slot.Length.Low,
		MaxLength:        slot.Length.High,
		Intended:         slot.Intended,
		Start:            slot.Start.Value,
		StartUncertainty: slot.Start.Uncertainty(),
	}
}

func newStadaClass(class stada.Class) stadaClass {
	return stadaClass{
		Name:           class.Name,
		Frames:         class.Frames,
		Misplaced:      class.Misplaced,
		Overruns:       class.Overruns,
		FirstMisplaced: class.FirstMisplaced,
		Mean:           class.Mean,
		Deviation:      class.Deviation,
		Min:            class.Min,
		Max:            class.Max,
	}
}

func newStadaStream(stream stada.Stream) stadaStream {
	record := stadaStream{
		Protocol:  stream.Protocol,
		From:      stream.From,
		To:        stream.To,
		EtherType: capture.EtherType(stream.EtherType).String(),
		Class:     stream.Class,
		Frames:    stream.Frames,
		Largest:   stream.Largest,
		Period:    stream.Period,
		MinGap:    stream.MinGap,
		MaxGap:    stream.MaxGap,
	}
	if stream.Tagged {
		record.Priority = &stream.Priority
		record.VLAN = &stream.VLAN
	}
	return record
}

func (r stadaResult) status() exitStatus {
	switch r.Verdict {
	case stada.Deviates:
		return badNews
	case stada.Inconclusive:
		return undecided
	default:
		return goodNews
	}
}

// writeText writes the verdict with its reasons, and then tables of the slots, the classes and the streams.
func (r stadaResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s", r.Verdict, count(r.Frames, "frame"))
	if r.Frames > 0 {
		fmt.Fprintf(w, " in %v, with timestamps in steps of %v", r.Duration, r.Resolution)
	}
	fmt.Fprintln(w)

	for _, difference := range r.Differences[:min(len(r.Differences), maxTextRows)] {
		fmt.Fprintf(w, "  %s\n", difference.Message)
	}
	writeOmittedCount(w, len(r.Differences))
	for _, doubt := range r.Doubts {
		fmt.Fprintf(w, "  note: %s\n", doubt)
	}

	writeLongTable(w, r.slotRows())
	writeLongTable(w, r.classRows())
	writeLongTable(w, r.streamRows())
	if r.Plot != "" {
		fmt.Fprintln(w)
		writeFiles(w, []string{r.Plot})
	}
}

// slotRows returns the list that the port runs, with a last row for its cycle if the table has room for one.
func (r stadaResult) slotRows() [][]string {
	rows := [][]string{{"the port runs", "from", "for", "intended"}}
	for _, slot := range r.report.Slots {
		rows = append(rows, cells(slot.Name, slot.Start, slot.Length, slot.Intended))
	}
	if len(r.Slots) > 0 && len(r.Slots) < maxTextRows {
		rows = append(rows, cells("cycle", "", r.report.Cycle, r.IntendedCycle))
	}
	return rows
}

// classRows returns the columns of Tab. 3 in the STADA paper, and counts of the frames that fail its check.
func (r stadaResult) classRows() [][]string {
	micros := func(t time.Duration) string { return fmt.Sprintf("%.2f", 1000*unit.Milliseconds(t)) }

	rows := [][]string{
		{"time into the intended cycle", "frames", "mean (µs)", "std", "min", "max", "misplaced", "overruns"},
	}
	for _, class := range r.Classes {
		if class.Frames == 0 {
			continue
		}
		rows = append(rows, cells(
			class.Name, class.Frames,
			micros(class.Mean), micros(class.Deviation), micros(class.Min), micros(class.Max),
			class.Misplaced, class.Overruns,
		))
	}
	return rows
}

// streamRows returns a row for each stream, with a dash for what a stream does not have.
func (r stadaResult) streamRows() [][]string {
	const none = "-"

	rows := [][]string{{"stream", "from", "to", "vlan:pcp", "slot", "frames", "period (ms)", "least", "greatest"}}
	for _, stream := range r.Streams {
		tag := none
		if stream.VLAN != nil {
			tag = fmt.Sprintf("%d:%d", *stream.VLAN, *stream.Priority)
		}
		class := stream.Class
		if class == "" {
			class = none
		}
		millis := func(gap time.Duration) string {
			if stream.Frames <= 1 {
				return none
			}
			return fmt.Sprintf("%.3f", unit.Milliseconds(gap))
		}
		rows = append(rows, cells(
			stream.Protocol, stream.From, stream.To, tag, class, stream.Frames,
			millis(stream.Period), millis(stream.MinGap), millis(stream.MaxGap),
		))
	}
	return rows
}

func (r stadaResult) withWarnings(printed []string) result {
	r.Warnings = withOtherWarnings(r.Warnings, printed)
	return r
}
