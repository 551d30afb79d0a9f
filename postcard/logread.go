package postcard

import (
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// earliestTimestamp is how far before the base time a log may reach. It keeps the arithmetic on times from overflowing.
const earliestTimestamp = -2 * topo.MaxTime

// LoadLog reads a log in CSV, gzipped or not, with its rows in any order. baseTime, unless nil, is when the plan begins
// on the clocks of the log. Otherwise that is worked out from the log's first frames. Frames are numbered from the base
// time, whatever the file's counters count from, and [Log.Warnings] says what was assumed.
func LoadLog(table *Timetable, path string, baseTime *time.Duration) (*Log, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	return parseLog(table, file, baseTime)
}

// ReadLog is [LoadLog] for a stream, which it reads to its end. The name stands for the stream in errors.
func ReadLog(table *Timetable, name string, r io.Reader, baseTime *time.Duration) (*Log, error) {
	file, err := text.ReadLargeFrom(name, r)
	if err != nil {
		return nil, err
	}
	return parseLog(table, file, baseTime)
}

func parseLog(table *Timetable, file text.File, givenBaseTime *time.Duration) (*Log, error) {
	rows, err := text.OpenTable(file, requiredColumns(file)...)
	if err != nil {
		return nil, err
	}
	d, err := readDraft(table.joined(), file, rows)
	if err != nil {
		return nil, err
	}
	d.warnings = append(warningsOfLog(table, file, rows), d.warnings...)

	baseTime := d.settle(givenBaseTime)

	isTooEarly := false
	d.eachStamp(func(s stamp) { isTooEarly = isTooEarly || s.at() < earliestTimestamp })
	if isTooEarly {
		return nil, file.Errorf(0, "it has timestamps from long before the base time, %dns", baseTime)
	}
	log := d.log(table)
	log.baseTime = baseTime
	log.assumesPorts = !rows.Has(logrow.Towards)
	return log, nil
}

// settle makes the entries' times and numbers count from the base time, which it returns.
func (d *draft) settle(givenBaseTime *time.Duration) (baseTime time.Duration) {
	if givenBaseTime != nil {
		baseTime = *givenBaseTime
	}
	d.clearPlaceholders(baseTime)
	d.clearWildStamps()
	d.warnOfGaps()

	counters := d.readCounters()
	if givenBaseTime == nil {
		baseTime = d.inferBaseTime(counters)
	}
	d.renumber(counters, baseTime)
	if givenBaseTime == nil {
		baseTime = d.refineBaseTime(baseTime)
	}
	d.rebase(baseTime)
	d.numberByDigest()
	return baseTime
}

// requiredColumns returns the columns that a log must have. The column digest can stand in for seq.
func requiredColumns(file text.File) []string {
	columns := logrow.Columns()
	if text.HasAllColumns(file, "flow", "digest") && !text.HasAllColumns(file, "flow", "seq") {
		columns[slices.Index(columns, "seq")] = "digest"
	}
	return columns
}

func (t *Timetable) rowCodec() *logrow.Codec[PointID, Seq] {
	flowOf := func(id PointID) topo.FlowID { return t.Points[id].Flow }
	return logrow.New[PointID, Seq](t.Plan.Network, len(t.Points), t.Names, flowOf)
}
