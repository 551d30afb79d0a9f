package campaign

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// FileName is the file that holds a campaign within its folder.
const FileName = "campaign.json"

func campaignFormat() store.Format { return store.Format{Kind: "campaign", Version: 1} }

type campaignFile struct {
	Format      string        `json:"format"`
	Plan        string        `json:"plan"`
	Seed        int64         `json:"seed"`
	Mix         Mix           `json:"mix,omitempty"`
	Designed    bool          `json:"designed,omitempty"`
	Observation time.Duration `json:"observation_ns"`
	Cases       []caseRecord  `json:"cases"`
}

// Family, kind, node and towards repeat what Fault says, for scripts.
type caseRecord struct {
	Number      int                `json:"number"`
	Fault       string             `json:"fault"`
	Second      string             `json:"second_fault,omitempty"`
	Seed        int64              `json:"seed,omitempty"` // for simulate
	Family      sim.Family         `json:"family"`
	Kind        sim.Kind           `json:"kind"`
	Node        string             `json:"node"`
	Towards     string             `json:"towards"`
	Outcome     Outcome            `json:"outcome"`
	FirstAlarm  time.Duration      `json:"first_alarm_ns,omitempty"`
	Misbehaving []postcard.PointID `json:"misbehaving"`
	Alarms      [][2]int64         `json:"alarms,omitempty"`
}

// Save writes the campaign into a folder, whole or not at all.
func (c *Campaign) Save(dir string) error {
	plan := c.Testbed.table.Plan
	file := campaignFile{Format: campaignFormat().String(), Plan: plan.Digest(), Seed: c.Seed, Mix: c.Mix, Designed: c.Designed, Observation: c.Testbed.Observation(c.Mix)}
	for _, each := range c.Cases {
		fault, second := each.Faults[0], ""
		if len(each.Faults) > 1 {
			second = c.Testbed.model.FormatFault(each.Faults[1])
		}
		link := plan.Network.Links[fault.Port]
		file.Cases = append(file.Cases, caseRecord{
			each.Number, c.Testbed.model.FormatFault(fault), second, simulationSeed(c.Seed, each.Number), fault.Kind.Family(), fault.Kind,
			plan.Network.Nodes[link.From].Name, plan.Network.Nodes[link.To].Name,
			each.Outcome, each.FirstAlarm, append([]postcard.PointID{}, each.Misbehaving...), alarmlist.Pairs(each.Alarms),
		})
	}
	return store.WriteJSON(filepath.Join(dir, FileName), file)
}

// Load reads a campaign from its folder or its file. It refuses one that was made for another plan.
func (t *Testbed) Load(path string) (*Campaign, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	var content campaignFile
	if err := campaignFormat().Decode(file, &content); err != nil {
		return nil, err
	}
	if digest := t.table.Plan.Digest(); content.Plan != digest {
		return nil, file.Errorf(0, "plan: the campaign is of another plan (%.19s…, not %.19s…)", content.Plan, digest)
	}
	if len(content.Cases) == 0 {
		return nil, file.Errorf(0, "cases: there are none")
	}
	if content.Mix = cmp.Or(content.Mix, Paper); !slices.Contains(Mixes(), content.Mix) {
		return nil, file.Errorf(0, "mix: unknown mix %q", content.Mix)
	}
	loaded := &Campaign{Testbed: t, Seed: content.Seed, Mix: content.Mix, Designed: content.Designed, Cases: make([]Case, len(content.Cases))}
	for i, record := range content.Cases {
		if loaded.Cases[i], err = t.caseOf(record, t.Observation(content.Mix)); err != nil {
			return nil, file.Errorf(0, "cases[%d]: %w", i, err)
		}
	}
	return loaded, nil
}

func (t *Testbed) caseOf(record caseRecord, observation time.Duration) (Case, error) {
	if !slices.Contains([]Outcome{Alarmed, Silent, Latent}, record.Outcome) {
		return Case{}, fmt.Errorf("unknown outcome %q", record.Outcome)
	}
	if record.FirstAlarm < 0 || record.FirstAlarm > observation || (record.FirstAlarm > 0) != (record.Outcome == Alarmed) {
		return Case{}, errors.New("first_alarm_ns must lie in the time of observation, and only alarmed cases have it")
	}
	previous := postcard.NoPoint
	for _, point := range record.Misbehaving {
		if point <= previous || int(point) >= len(t.table.Points) {
			return Case{}, errors.New("misbehaving must list points of the plan, in rising order")
		}
		previous = point
	}
	alarms, err := alarmlist.Read(t.table, record.Alarms)
	c := Case{record.Number, nil, record.Outcome, record.FirstAlarm, append([]postcard.PointID(nil), record.Misbehaving...), alarms}
	for i, spec := range []string{record.Fault, record.Second} {
		if i == 0 || spec != "" {
			fault, faultErr := t.model.ParseFault(spec)
			c.Faults, err = append(c.Faults, fault), cmp.Or(err, faultErr)
		}
	}
	return c, err
}
