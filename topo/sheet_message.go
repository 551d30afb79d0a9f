package topo

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// flowMessageColumns say how many frames a flow sends, and how they may vary. Their names are all vague, so a column
// that means something else is passed over with a warning.
func flowMessageColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:     "frames",
			measure: factorMeasure,
			vagueTerms: []string{
				"frames", "maxframesperinterval", "maxintervalframes", "framesperinterval", "framesperperiod",
				"framespercycle", "packetspercycle", "numberofframes", "numframes", "framecount",
			},
		},
		{
			key:        "message",
			measure:    optionalSizeMeasure,
			vagueTerms: []string{"messagesize", "messagelength", "maxmessagesize", "msgsize", "message"},
		},
		{
			key:        "min_size",
			measure:    optionalSizeMeasure,
			vagueTerms: []string{"minsize", "minframesize", "minimumframesize", "minframelength", "lmin", "smin"},
		},
		{
			key:        "jitter",
			measure:    deadlineMeasure,
			vagueTerms: []string{"jitter", "maxjitter", "maximumjitter", "jitterbound"},
		},
		{key: "timed", measure: yesOrNoMeasure, vagueTerms: []string{"timed"}},
		// IEC 61850-9-2 counts the samples in a cycle of the power grid, and puts each into an ASDU.
		{key: "samples_per_cycle", measure: factorMeasure, vagueTerms: []string{"samplespercycle", "samplesperperiod"}},
		{
			key:        "asdus",
			measure:    factorMeasure,
			vagueTerms: []string{"asdus", "noasdu", "nofasdu", "asdusperframe", "asduperframe", "samplesperframe"},
		},
	}
}

// findMessageNumbers takes a column "Message" of bare numbers for a misfit, since cars' sheets number their messages.
// In lower case it is the key of our own scenarios.
func (s *sheet) findMessageNumbers() {
	isBareNumber := func(cell string) bool { return strings.Trim(cell, "0123456789.") == "" }
	for place, found := range s.readings {
		isBare := found.isVague() && found.name == "message" && found.unit == ""
		if isBare && s.table.Label(place) != "message" && s.misfits[place] == "" && s.holdsOnly(place, isBareNumber) {
			s.misfits[place] = "its numbers have no unit, and may be ids"
		}
	}
}

// finishFrames leaves a row with at most one of frames and message. Sheets also state a message beside the frames that
// carry it, and then those count.
func finishFrames(row sheetRow) {
	if least, given := row.values["min_size"].(int64); given && least == 0 {
		row.values["min_size"] = int64(1) // as small as can be
	}
	message, hasMessage := row.values["message"].(int64)
	if !hasMessage {
		return
	}
	frames, _ := row.values["frames"].(int64)
	size, hasSize := row.values["size"].(int64)
	if frames > 1 || message == 0 || hasSize && message+int64(frameOverhead) <= size {
		row.passOver("message")
		return
	}
	row.passOver("frames")
}

// finishSamples turns the frequency of a power grid into a sample rate, and a sample rate into the rate of frames.
// Beside any other period, such as a packet rate, the samples and ASDUs have been counted already.
func finishSamples(row sheetRow) error {
	const shortestGridCycle = time.Second / 400 // of an aircraft's grid
	defer row.passOver("samples_per_cycle", "asdus")
	place := row.reader.placeIn(row.source, "period")
	period, hasPeriod := row.period()
	if place < 0 || !hasPeriod || period.Span <= 0 {
		return nil
	}
	name := row.reader.readings[place].name
	isOfGrid := slices.Contains(gridFrequencyTerms(), name) && period.Nearest() >= shortestGridCycle

	samples, asdus := int64(1), int64(1)
	switch {
	case isOfGrid && row.has("samples_per_cycle"):
		samples, _ = row.take("samples_per_cycle").(int64)
	case !slices.Contains(sampleRateTerms(), name):
		return nil
	}
	if row.has("asdus") {
		asdus, _ = row.take("asdus").(int64)
	}

	period, fits := period.Times(asdus, samples)
	if !fits {
		return errors.New("its samples and ASDUs give a period that is too long")
	}
	row.values["period"] = period
	if !isSchedulable(period) {
		row.values["period"] = period.Nearest()
		row.noteRounded(place, period.String(), period.Nearest())
	}
	return nil
}

func sampleRateTerms() []string {
	return []string{
		"sampleperiod", "samplingperiod", "sampletime",
		"samplerate", "samplingrate", "samplingfrequency", "smprate", "samplespersecond",
	}
}

func gridFrequencyTerms() []string { return []string{"frequency", "freq", "hz"} }

// period returns the period that a row has so far.
func (row sheetRow) period() (period unit.Period, given bool) {
	switch value := row.values["period"].(type) {
	case unit.Period:
		return value, true
	case time.Duration:
		return unit.Period{Span: value, Count: 1}, true
	}
	return unit.Period{}, false
}

// periodValue returns a period exactly if a plan can keep it so, and else to the nearest nanosecond.
func periodValue(reading unit.Reading) cellValue {
	if isSchedulable(reading.Exact) {
		return cellValue{content: reading.Exact}
	}
	return cellValue{content: reading.Time, rounded: reading.Rounded}
}

// isSchedulable reports whether a period falls on whole nanoseconds again soon enough for a plan.
func isSchedulable(period unit.Period) bool {
	return period.Count > 0 && period.Count <= maxPeriodsToRepeat && period.Span > 0 && period.Span <= MaxTime
}
