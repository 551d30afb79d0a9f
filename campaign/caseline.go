package campaign

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// caseLineStart is how the line of each case begins.
const caseLineStart = `{"number":`

// A caseRecord is a case as a line of a campaign's file holds it.
type caseRecord struct {
	Number int    `json:"number"`
	Fault  string `json:"fault"`
	Second string `json:"second_fault,omitempty"`
	// Seed is the one with which the command simulate repeats the case.
	Seed int64 `json:"seed"`

	// Family, Kind, Node and Towards repeat what Fault says. They are there for scripts, and are not read back.
	Family  sim.Family `json:"family"`
	Kind    sim.Kind   `json:"kind"`
	Node    string     `json:"node"`
	Towards string     `json:"towards"`

	Outcome    Outcome       `json:"outcome"`
	FirstAlarm time.Duration `json:"first_alarm_ns,omitempty"`
	// Misbehaving is stored as ranges, since an error that spreads strikes nearly all points.
	Misbehaving []pointRange `json:"misbehaving"`
	// Alarms holds pairs of a listener's point and a frame's number.
	Alarms [][2]int64 `json:"alarms,omitempty"`
}

// A pointRange is the first and the last of some consecutive points.
type pointRange = [2]postcard.PointID

// encodeCase returns the line of a case, with its checksum. The seed is that of the campaign.
func (t *Testbed) encodeCase(seed int64, c Case) ([]byte, error) {
	net := t.table.Plan.Network
	fault := c.Faults[0]
	link := net.Links[fault.Port]
	record := caseRecord{
		Number:      c.Number,
		Fault:       t.model.FormatFault(fault),
		Seed:        simulationSeed(seed, c.Number),
		Family:      fault.Kind.Family(),
		Kind:        fault.Kind,
		Node:        net.Nodes[link.From].Name,
		Towards:     net.Towards(fault.Port),
		Outcome:     c.Outcome,
		FirstAlarm:  c.FirstAlarm,
		Misbehaving: rangesOfPoints(c.Misbehaving),
		Alarms:      alarmlist.Pairs(c.Alarms),
	}
	if len(c.Faults) > 1 {
		record.Second = t.model.FormatFault(c.Faults[1])
	}
	return journal.Seal(record)
}

// peekCaseNumber returns the number of the case on a line, without parsing the rest. It reports false if the line is
// no case, or fails its checksum.
func peekCaseNumber(line []byte) (number int, intact bool) {
	rest, isCase := bytes.CutPrefix(line, []byte(caseLineStart))
	if !isCase {
		return 0, false
	}
	digits, _, _ := bytes.Cut(rest, []byte(","))
	number, err := strconv.Atoi(string(digits))
	if err != nil || number < 0 || number >= MaxCases {
		return 0, false
	}
	return number, journal.Intact(line)
}

// decodeCase parses the line of a case, and checks it against the plan and the observation time of the mix.
func (t *Testbed) decodeCase(line []byte, mix Mix) (Case, error) {
	var record caseRecord
	if err := json.Unmarshal(line, &record); err != nil {
		return Case{}, fmt.Errorf("broken JSON: %w", err)
	}
	if err := record.checkOutcome(t.Observation(mix)); err != nil {
		return Case{}, err
	}
	misbehaving, err := pointsOfRanges(record.Misbehaving, len(t.table.Points))
	if err != nil {
		return Case{}, err
	}
	alarms, err := alarmlist.Read(t.table, record.Alarms)
	if err != nil {
		return Case{}, err
	}
	faults, err := record.parseFaults(t.model)
	if err != nil {
		return Case{}, err
	}

	return Case{
		Number:      record.Number,
		Faults:      faults,
		Outcome:     record.Outcome,
		FirstAlarm:  record.FirstAlarm,
		Misbehaving: misbehaving,
		Alarms:      alarms,
	}, nil
}

// checkOutcome fails unless the outcome is known, and the time of the first alarm agrees with it.
func (r *caseRecord) checkOutcome(observation time.Duration) error {
	if !r.Outcome.isKnown() {
		return fmt.Errorf("unknown outcome %q", r.Outcome)
	}
	observed := r.FirstAlarm >= 0 && r.FirstAlarm <= observation
	hasAlarm := r.FirstAlarm > 0
	needsAlarm := r.Outcome == Alarmed
	if !observed || hasAlarm != needsAlarm {
		return errors.New("first_alarm_ns must lie in the time of observation, and only alarmed cases have it")
	}
	return nil
}

func (r *caseRecord) parseFaults(model *sim.Model) ([]sim.Fault, error) {
	first, err := model.ParseFault(r.Fault)
	if err != nil {
		return nil, err
	}
	if r.Second == "" {
		return []sim.Fault{first}, nil
	}
	second, err := model.ParseFault(r.Second)
	if err != nil {
		return nil, err
	}
	return []sim.Fault{first, second}, nil
}

// rangesOfPoints joins rising points into ranges. The result is never nil, so that it is stored as [] and not as null.
func rangesOfPoints(points []postcard.PointID) []pointRange {
	ranges := []pointRange{}
	for i, point := range points {
		continuesRange := i > 0 && points[i-1] == point-1
		if continuesRange {
			ranges[len(ranges)-1][1] = point
		} else {
			ranges = append(ranges, pointRange{point, point})
		}
	}
	return ranges
}

// pointsOfRanges undoes [rangesOfPoints]. The ranges must rise, and lie within a plan of so many points.
func pointsOfRanges(ranges []pointRange, pointCount int) ([]postcard.PointID, error) {
	var points []postcard.PointID
	previous := postcard.NoPoint // which lies below every point
	for _, each := range ranges {
		first, last := each[0], each[1]
		if first <= previous || last < first || int(last) >= pointCount {
			return nil, errors.New("misbehaving must list points of the plan, in rising order")
		}
		for point := first; point <= last; point++ {
			points = append(points, point)
		}
		previous = last
	}
	return points, nil
}
