package campaign

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// caseStart is how each line but a heading begins.
const caseStart = `{"number":`

func campaignFormat() store.Format { return store.Format{Kind: "campaign", Version: 1} }

// A heading is the first line of a file. It comes again whenever the campaign is given another number of cases.
type heading struct {
	Format      string        `json:"format"`
	Plan        string        `json:"plan"`
	Seed        int64         `json:"seed"`
	Mix         Mix           `json:"mix"`
	Design      string        `json:"design,omitempty"`
	Observation time.Duration `json:"observation_ns"`
	Cases       int           `json:"cases"`
	Shard       int           `json:"shard"`
	Shards      int           `json:"shards"`
}

func (h heading) id() ID       { return ID{h.Seed, h.Mix, h.Design} }
func (h heading) shard() Shard { return Shard{h.Shard, h.Shards} }

func (t *Testbed) headingOf(id ID, cases int, shard Shard) heading {
	return heading{campaignFormat().String(), t.digest(), id.Seed, id.Mix, id.Design, t.Observation(id.Mix), cases, shard.Index, shard.Count}
}

var errDamagedHeading = errors.New("the heading is damaged; move the file away, and run its shard again")

func readHeading(path string, number int, line []byte) (h heading, err error) {
	file := text.File{Name: path, Text: string(line)}
	if number > 1 {
		file.Name = fmt.Sprintf("%s: the heading on line %d", path, number)
	}
	if err := campaignFormat().Decode(file, &h); err != nil {
		return h, err
	}
	switch {
	case !journal.Sound(line):
		err = errDamagedHeading
	case !slices.Contains(Mixes(), h.Mix):
		err = fmt.Errorf("unknown mix %q", h.Mix)
	case h.Cases < 1 || h.Cases > MaxCases:
		err = fmt.Errorf("cases must be from 1 to %d", MaxCases)
	default:
		err = h.shard().validate()
	}
	if err != nil {
		return h, fmt.Errorf("%s:%d: %w", path, number, err)
	}
	return h, nil
}

// Family, kind, node and towards repeat what Fault says, for scripts.
type caseRecord struct {
	Number     int           `json:"number"`
	Fault      string        `json:"fault"`
	Second     string        `json:"second_fault,omitempty"`
	Seed       int64         `json:"seed"` // for simulate
	Family     sim.Family    `json:"family"`
	Kind       sim.Kind      `json:"kind"`
	Node       string        `json:"node"`
	Towards    string        `json:"towards"`
	Outcome    Outcome       `json:"outcome"`
	FirstAlarm time.Duration `json:"first_alarm_ns,omitempty"`
	// Misbehaving has the first and the last of each row of points. An error that spreads strikes nearly all of them.
	Misbehaving [][2]postcard.PointID `json:"misbehaving"`
	Alarms      [][2]int64            `json:"alarms,omitempty"`
}

func (t *Testbed) lineOf(seed int64, c Case) ([]byte, error) {
	net, fault := t.table.Plan.Network, c.Faults[0]
	record := caseRecord{
		Number: c.Number, Fault: t.model.FormatFault(fault), Seed: simulationSeed(seed, c.Number), Family: fault.Kind.Family(), Kind: fault.Kind,
		Node: net.Nodes[net.Links[fault.Port].From].Name, Towards: net.Nodes[net.Links[fault.Port].To].Name,
		Outcome: c.Outcome, FirstAlarm: c.FirstAlarm, Misbehaving: [][2]postcard.PointID{}, Alarms: alarmlist.Pairs(c.Alarms),
	}
	if len(c.Faults) > 1 {
		record.Second = t.model.FormatFault(c.Faults[1])
	}
	for _, point := range c.Misbehaving {
		if last := len(record.Misbehaving) - 1; last >= 0 && record.Misbehaving[last][1] == point-1 {
			record.Misbehaving[last][1] = point
		} else {
			record.Misbehaving = append(record.Misbehaving, [2]postcard.PointID{point, point})
		}
	}
	return journal.Seal(record)
}

// numberOf tells the line of a sound case, without parsing the rest.
func numberOf(line []byte) (number int, sound bool) {
	rest, isCase := bytes.CutPrefix(line, []byte(caseStart))
	digits, _, _ := bytes.Cut(rest, []byte(","))
	number, err := strconv.Atoi(string(digits))
	return number, isCase && err == nil && number >= 0 && number < MaxCases && journal.Sound(line)
}

func (t *Testbed) caseOf(line []byte, mix Mix) (Case, error) {
	var record caseRecord
	if err := json.Unmarshal(line, &record); err != nil {
		return Case{}, fmt.Errorf("broken JSON: %w", err)
	}
	if !slices.Contains([]Outcome{Alarmed, Silent, Latent}, record.Outcome) {
		return Case{}, fmt.Errorf("unknown outcome %q", record.Outcome)
	}
	if record.FirstAlarm < 0 || record.FirstAlarm > t.Observation(mix) || (record.FirstAlarm > 0) != (record.Outcome == Alarmed) {
		return Case{}, errors.New("first_alarm_ns must lie in the time of observation, and only alarmed cases have it")
	}
	alarms, err := alarmlist.Read(t.table, record.Alarms)
	c := Case{Number: record.Number, Outcome: record.Outcome, FirstAlarm: record.FirstAlarm, Alarms: alarms}
	previous := postcard.NoPoint
	for _, row := range record.Misbehaving {
		if row[0] <= previous || row[1] < row[0] || int(row[1]) >= len(t.table.Points) {
			return Case{}, errors.New("misbehaving must list points of the plan, in rising order")
		}
		for previous = row[0] - 1; previous < row[1]; previous++ {
			c.Misbehaving = append(c.Misbehaving, previous+1)
		}
	}
	for i, spec := range []string{record.Fault, record.Second} {
		if i == 0 || spec != "" {
			fault, faultErr := t.model.ParseFault(spec)
			c.Faults, err = append(c.Faults, fault), cmp.Or(err, faultErr)
		}
	}
	return c, err
}
