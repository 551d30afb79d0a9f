package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
)

// IsJournal reports whether a log was written by a [Journal].
func IsJournal(path string) bool {
	return text.HasAllColumns(text.Head(path), journalColumns()...)
}

// LoadJournal returns the diagnoses of the timetable's plan that a [Journal] has recorded, in their order.
func LoadJournal(table *postcard.Timetable, path string) ([]*Playback, error) {
	roundsPath := path + roundsSuffix
	info, err := os.Stat(roundsPath)
	if err != nil {
		return nil, fmt.Errorf("%s: it has only the postcards that serve asked for, "+
			"and needs %s beside it, which says what those were", path, roundsPath)
	}
	if info.Size() == 0 {
		return nil, nil
	}

	reader := journalReader{
		table:         table,
		planDigest:    table.Plan.Digest(),
		cycle:         table.Plan.Cycle(),
		roundByNumber: map[int64]*recordedRound{},
	}
	if err := reader.readRounds(roundsPath); err != nil {
		return nil, err
	}
	return reader.diagnoses, reader.readCards(path)
}

// A journalReader builds playbacks: first their rounds from the rounds file, and then the postcards from the log.
type journalReader struct {
	table      *postcard.Timetable
	planDigest string
	cycle      time.Duration

	diagnoses     []*Playback
	roundByNumber map[int64]*recordedRound

	// The state of the diagnosis that is being read.
	isOfOtherPlan bool             // its lines are passed over
	alarms        []postcard.Alarm // as its latest line with alarms has them
	lastRoundEnd  time.Duration    // before its first round, its start
}

// readRounds reads the rounds file.
func (r *journalReader) readRounds(path string) error {
	file, err := text.ReadLarge(path)
	if err != nil {
		return err
	}
	lineNumber := 0
	for line := range strings.Lines(file.Text) {
		lineNumber++
		err := r.readLine(file.Name, line)
		isWhole := strings.HasSuffix(line, "\n") // a crash may have cut the last line short
		if err != nil && isWhole {
			return file.Errorf(lineNumber, "%w", err)
		}
	}
	if len(r.diagnoses) == 0 && r.isOfOtherPlan {
		return file.Errorf(0, "it is of another plan")
	}
	return nil
}

// readLine adds the diagnosis or the round on one line of the rounds file.
func (r *journalReader) readLine(fileName, line string) error {
	if strings.TrimSpace(line) == "" {
		return nil
	}
	var record roundRecord
	if err := json.Unmarshal([]byte(line), &record); err != nil {
		return fmt.Errorf("broken JSON: %w", err)
	}
	if record.beginsDiagnosis() {
		// This checks the format's name and version; the fields have been read.
		if err := roundsFormat().Decode(text.File{Name: fileName, Text: line}, &struct{}{}); err != nil {
			return err
		}
		r.isOfOtherPlan = record.Plan != r.planDigest
		r.alarms = nil
		r.lastRoundEnd = 0
	}
	if r.isOfOtherPlan {
		return nil
	}
	if err := r.check(record); err != nil {
		return err
	}
	r.add(record)
	return nil
}

// add begins a diagnosis, or appends a round to the latest one.
func (r *journalReader) add(record roundRecord) {
	if record.Alarms != nil {
		r.alarms = nil
		for _, alarm := range *record.Alarms {
			r.alarms = append(r.alarms, postcard.Alarm(alarm))
		}
		r.table.SortAlarms(r.alarms)
	}
	if record.beginsDiagnosis() {
		r.diagnoses = append(r.diagnoses, &Playback{Start: record.From, alarms: r.alarms})
		r.lastRoundEnd = record.From
		return
	}

	request := postcard.Request{Points: record.Points, From: record.From, To: record.To, Every: record.Every}
	round := &recordedRound{Round: postcard.Round{Request: request, Partial: record.Partial}, alarms: r.alarms}
	latest := r.diagnoses[len(r.diagnoses)-1]
	latest.rounds = append(latest.rounds, round)
	r.roundByNumber[record.Round] = round
	r.lastRoundEnd = record.To
}

// check refuses a record that no server can have written at this place in the file.
func (r *journalReader) check(record roundRecord) error {
	if !record.beginsDiagnosis() && len(r.diagnoses) == 0 {
		return errors.New("a round comes before any diagnosis")
	}
	if !r.hasValidTimes(record) {
		return errors.New("a round must begin after the one before, and last at most a cycle")
	}
	for _, id := range record.Points {
		if !r.isPoint(id) {
			return errors.New("a point is not in the plan")
		}
	}
	if record.Alarms == nil {
		return nil
	}
	for _, alarm := range *record.Alarms {
		if !r.isValidAlarm(alarm) {
			return errors.New("an alarm is of no listener, or out of range")
		}
	}
	return nil
}

func (r *journalReader) hasValidTimes(record roundRecord) bool {
	if record.From < r.lastRoundEnd || max(record.From, record.To) > logrow.Farthest {
		return false
	}
	if record.beginsDiagnosis() {
		return true
	}
	return record.To > record.From && record.To-record.From <= r.cycle
}

func (r *journalReader) isPoint(id postcard.PointID) bool {
	return id >= 0 && int(id) < len(r.table.Points)
}

func (r *journalReader) isValidAlarm(alarm alarmRecord) bool {
	if !r.isPoint(alarm.Point) || !r.table.Points[alarm.Point].IsListener() {
		return false
	}
	maxSeq := postcard.Seq(logrow.Farthest / r.table.Points[alarm.Point].Period)
	return alarm.Seq >= 0 && alarm.Seq <= maxSeq && alarm.Arrival.Abs() <= logrow.Farthest
}

// readCards gives each round its postcards from the log. It passes over the rows of other plans, and those of a round
// that a crash has kept out of the rounds file.
func (r *journalReader) readCards(path string) error {
	file, err := text.ReadLarge(path)
	if err != nil {
		return err
	}
	rows, err := text.OpenTable(file, append(logrow.Columns(), roundColumn)...)
	if err != nil {
		return err
	}

	codec := newRowCodec(r.table)
	err = rows.Each(func(row text.Row) error {
		number, _ := row.Int(roundColumn) // a row that is cut short has none
		round := r.roundByNumber[number]
		if round == nil {
			return nil
		}
		card, err := codec.Read(row)
		if err != nil {
			return err
		}
		if !slices.Contains(round.Points, card.Point) {
			return errors.New("its round did not ask for it")
		}
		round.Postcards = append(round.Postcards, postcard.Postcard(card))
		return nil
	})
	for _, round := range r.roundByNumber {
		sortByTime(round.Postcards)
	}
	return err
}
