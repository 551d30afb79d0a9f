package prior

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

func priorFormat() store.Format { return store.Format{Kind: "prior", Version: 1} }

type priorFile struct {
	Format     string            `json:"format"`
	Plan       string            `json:"plan"`
	Cases      int               `json:"cases"`
	Campaigns  []lessonRecord    `json:"campaigns"`
	Points     []pointRecord     `json:"points"`
	Signatures []signatureRecord `json:"signatures,omitempty"`
}

type lessonRecord struct {
	Seed   int64        `json:"seed"`
	Mix    campaign.Mix `json:"mix"`
	Design string       `json:"design,omitempty"`
	Cases  int          `json:"cases"`
}

type signatureRecord struct {
	Campaign int        `json:"campaign,omitempty"`
	Case     int        `json:"case"`
	Fault    string     `json:"fault"`
	Alarms   [][2]int64 `json:"alarms"`
}

type pointName struct {
	Flow    string `json:"flow"`
	Node    string `json:"node"`
	Towards string `json:"towards,omitempty"`
}

// Only the count is read back. The estimates follow from it, and are there for scripts.
type pointRecord struct {
	pointName
	Misbehaved int     `json:"misbehaved"`
	P          float64 `json:"p"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
}

func nameOf(table *postcard.Timetable, id int) (name pointName) {
	name.Flow, name.Node, name.Towards = table.Names(postcard.PointID(id))
	return name
}

// Save writes the prior as JSON, whole or not at all.
func (p *Prior) Save(path string) error {
	if p.cases == 0 {
		return fmt.Errorf("%s: the prior has no cases", path)
	}
	file := priorFile{Format: priorFormat().String(), Plan: p.table.Plan.Digest(), Cases: p.cases}
	for _, l := range p.lessons {
		file.Campaigns = append(file.Campaigns, lessonRecord{l.Seed, l.Mix, l.Design, l.Cases})
	}
	for id, hits := range p.hits {
		record := pointRecord{pointName: nameOf(p.table, id), Misbehaved: hits, P: p.Probability(postcard.PointID(id))}
		record.Low, record.High = p.Interval(postcard.PointID(id))
		file.Points = append(file.Points, record)
	}
	model := sim.NewModel(p.table)
	for _, s := range p.signatures {
		file.Signatures = append(file.Signatures, signatureRecord{p.lessonOf(s.campaign), s.number, model.FormatFault(s.Fault), alarmlist.Pairs(s.Alarms)})
	}
	return store.WriteJSON(path, file)
}

// Load reads a prior. It refuses one that was trained for another plan.
func Load(table *postcard.Timetable, path string) (*Prior, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	var content priorFile
	if err := priorFormat().Decode(file, &content); err != nil {
		return nil, err
	}
	switch digest := table.Plan.Digest(); {
	case content.Plan != digest:
		return nil, file.Errorf(0, "plan: the prior was trained for another plan (%.19s…, not %.19s…)", content.Plan, digest)
	case content.Cases < 1:
		return nil, file.Errorf(0, "cases: there must be at least one")
	case len(content.Points) != len(table.Points):
		return nil, file.Errorf(0, "points: there are %d, but the plan has %d", len(content.Points), len(table.Points))
	}
	p := &Prior{table: table, cases: content.Cases, hits: make([]int, len(table.Points))}
	if p.lessons, err = lessonsOf(content); err != nil {
		return nil, file.Errorf(0, "%w", err)
	}
	for id, record := range content.Points {
		if want := nameOf(table, id); record.pointName != want {
			return nil, file.Errorf(0, "points[%d]: the plan has flow %q at %q here", id, want.Flow, want.Node)
		}
		if record.Misbehaved < 0 || record.Misbehaved > content.Cases {
			return nil, file.Errorf(0, "points[%d]: misbehaved must be from 0 to the %d cases", id, content.Cases)
		}
		p.hits[id] = record.Misbehaved
	}
	model := sim.NewModel(table)
	for i, record := range content.Signatures {
		fault, faultErr := model.ParseFault(record.Fault)
		alarms, alarmsErr := alarmlist.Read(table, record.Alarms)
		if err := cmp.Or(faultErr, alarmsErr); err != nil {
			return nil, file.Errorf(0, "signatures[%d]: %w", i, err)
		} else if len(alarms) == 0 {
			return nil, file.Errorf(0, "signatures[%d]: it has no alarms", i)
		} else if record.Campaign < 0 || record.Campaign >= len(p.lessons) || record.Case < 0 || record.Case >= p.lessons[record.Campaign].Cases {
			return nil, file.Errorf(0, "signatures[%d]: its case is not among those of the campaigns", i)
		}
		p.signatures = append(p.signatures, Signature{fault, alarms, p.lessons[record.Campaign].ID, record.Case})
	}
	return p, nil
}

func lessonsOf(content priorFile) (lessons []Lesson, err error) {
	total, listed := 0, map[campaign.ID]bool{}
	for i, record := range content.Campaigns {
		id := campaign.ID{Seed: record.Seed, Mix: record.Mix, Design: record.Design}
		switch {
		case !slices.Contains(campaign.Mixes(), id.Mix):
			return nil, fmt.Errorf("campaigns[%d]: unknown mix %q", i, id.Mix)
		case record.Cases < 1 || record.Cases > campaign.MaxCases:
			return nil, fmt.Errorf("campaigns[%d]: cases must be from 1 to %d", i, campaign.MaxCases)
		case listed[id]:
			return nil, fmt.Errorf("campaigns[%d]: it is listed twice", i)
		}
		lessons, total, listed[id] = append(lessons, Lesson{id, record.Cases}), total+record.Cases, true
	}
	if total != content.Cases {
		return nil, errors.New("cases: they must be the sum of those of the campaigns")
	}
	return lessons, nil
}
