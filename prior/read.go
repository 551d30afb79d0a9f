package prior

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Load reads a prior from a file, gzipped or not. It refuses one that was trained for another plan than the table's.
func Load(table *postcard.Timetable, path string) (*Prior, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	return parse(table, file)
}

// Read is [Load] for a stream. The name stands for the stream in errors.
func Read(table *postcard.Timetable, name string, r io.Reader) (*Prior, error) {
	file, err := text.ReadLargeFrom(name, r)
	if err != nil {
		return nil, err
	}
	return parse(table, file)
}

func parse(table *postcard.Timetable, file text.File) (*Prior, error) {
	var content priorFile
	unknown, err := priorFormat(newestVersion).DecodeAndListUnknown(file, &content)
	if err != nil {
		return nil, err
	}
	p, err := content.toPrior(table)
	if err != nil {
		return nil, file.Errorf(0, "%w", err)
	}

	for _, field := range unknown {
		warning := file.Errorf(field.Line, "the field %q is unknown, and was passed over", field.Name)
		p.warnings = append(p.warnings, warning.Error())
	}
	if point, isEdited := content.firstEditedProbability(p); isEdited {
		warning := file.Errorf(0, "points[%d]: p is passed over; it follows from the counts, which give %.3g",
			point, p.Probability(point))
		p.warnings = append(p.warnings, warning.Error())
	}
	return p, nil
}

// firstEditedProbability returns the first point whose p in the file is not what the prior's counts give.
func (f *priorFile) firstEditedProbability(p *Prior) (postcard.PointID, bool) {
	const rounding = 0.001 // another tool may have written the file again with fewer digits

	for id, record := range f.Points {
		point := postcard.PointID(id)
		if math.Abs(record.P-p.Probability(point)) > rounding {
			return point, true
		}
	}
	return 0, false
}

// toPrior checks the content against the plan of a timetable. Its errors begin with the field at fault.
func (f *priorFile) toPrior(table *postcard.Timetable) (*Prior, error) {
	digest := table.Plan.Digest()
	switch {
	case f.Plan != digest:
		return nil, fmt.Errorf("plan: the prior was trained for another plan (%.19s…, not %.19s…)", f.Plan, digest)
	case f.Cases < 1:
		return nil, errors.New("cases: there must be at least one")
	case len(f.Points) != len(table.Points):
		return nil, fmt.Errorf("points: there are %d, but the plan has %d", len(f.Points), len(table.Points))
	}

	campaigns, err := f.readCampaigns()
	if err != nil {
		return nil, err
	}
	misbehaved, err := f.readCounts(table)
	if err != nil {
		return nil, err
	}
	p := &Prior{table: table, campaigns: campaigns, cases: f.Cases, misbehaved: misbehaved}

	model := sim.NewModel(table)
	for i, record := range f.Signatures {
		signature, err := p.readSignature(model, record)
		if err != nil {
			return nil, fmt.Errorf("signatures[%d]: %w", i, err)
		}
		p.signatures = append(p.signatures, signature)
	}

	if p.index, err = f.Index.toIndex(table); err != nil {
		return nil, err
	}
	if err := f.checkKnowledge(table.Plan.Network.Index()); err != nil {
		return nil, err
	}
	return p.knowing(f.Rates, distinctVerdicts(f.Verdicts)), nil
}

func (f *priorFile) checkKnowledge(index *topo.Index) error {
	hasKnowledge := len(f.Rates) > 0 || len(f.Verdicts) > 0
	if hasKnowledge && f.Format == priorFormat(firstVersion).String() {
		return fmt.Errorf("format: a prior with rates or verdicts is a %s", priorFormat(knowledgeVersion))
	}
	for i, rate := range f.Rates {
		if err := rate.Check(index); err != nil {
			return fmt.Errorf("rates[%d]: %w", i, err)
		}
	}
	for i, verdict := range f.Verdicts {
		if err := verdict.Check(index); err != nil {
			return fmt.Errorf("verdicts[%d]: %w", i, err)
		}
	}
	return nil
}

func (f *priorFile) readCampaigns() ([]Lesson, error) {
	var campaigns []Lesson
	listed := map[campaign.ID]bool{}
	total := 0
	for i, record := range f.Campaigns {
		id := campaign.ID{Seed: record.Seed, Mix: record.Mix, Design: record.Design}
		switch {
		case !slices.Contains(campaign.Mixes(), id.Mix):
			return nil, fmt.Errorf("campaigns[%d]: unknown mix %q", i, id.Mix)
		case record.Cases < 1 || record.Cases > campaign.MaxCases:
			return nil, fmt.Errorf("campaigns[%d]: cases must be from 1 to %d", i, campaign.MaxCases)
		case listed[id]:
			return nil, fmt.Errorf("campaigns[%d]: it is listed twice", i)
		}
		listed[id] = true
		total += record.Cases
		campaigns = append(campaigns, Lesson{ID: id, Cases: record.Cases})
	}

	if total != f.Cases {
		return nil, errors.New("cases: they must be the sum of those of the campaigns")
	}
	return campaigns, nil
}

// readCounts returns, by point, in how many cases the point misbehaved.
func (f *priorFile) readCounts(table *postcard.Timetable) ([]int, error) {
	counts := make([]int, len(f.Points))
	for id, record := range f.Points {
		planned := nameOfPoint(table, postcard.PointID(id))
		if record.pointName != planned {
			return nil, fmt.Errorf("points[%d]: the plan has flow %q at %q here", id, planned.Flow, planned.Node)
		}
		if record.Misbehaved < 0 || record.Misbehaved > f.Cases {
			return nil, fmt.Errorf("points[%d]: misbehaved must be from 0 to the %d cases", id, f.Cases)
		}
		counts[id] = record.Misbehaved
	}
	return counts, nil
}

// readSignature checks a record against the prior's plan and campaigns.
func (p *Prior) readSignature(model *sim.Model, record signatureRecord) (Signature, error) {
	fault, err := model.ParseFault(record.Fault)
	if err != nil {
		return Signature{}, err
	}
	alarms, err := alarmlist.Read(p.table, record.Alarms)
	if err != nil {
		return Signature{}, err
	}
	if len(alarms) == 0 {
		return Signature{}, errors.New("it has no alarms")
	}
	if !p.hasCounted(record.Campaign, record.Case) {
		return Signature{}, errors.New("its case is not among those of the campaigns")
	}
	id := p.campaigns[record.Campaign].ID
	return Signature{Fault: fault, Alarms: alarms, campaign: id, caseNumber: record.Case}, nil
}

// hasCounted reports whether the prior has a campaign at this index, and has counted this case of it.
func (p *Prior) hasCounted(campaignIndex, caseNumber int) bool {
	if campaignIndex < 0 || campaignIndex >= len(p.campaigns) {
		return false
	}
	return caseNumber >= 0 && caseNumber < p.campaigns[campaignIndex].Cases
}
