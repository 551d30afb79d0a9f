package prior

import (
	"errors"
	"fmt"
	"io"

	"github.com/tsnforge/tsnforge/internal/alarmlist"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

var errNoCases = errors.New("the prior has no cases")

// Save writes the prior to a file as JSON, whole or not at all. It refuses a prior of no cases.
func (p *Prior) Save(path string) error {
	if p.cases == 0 {
		return fmt.Errorf("%s: %w", path, errNoCases)
	}
	return store.WriteJSON(path, p.file())
}

// Write writes to w the bytes that [Prior.Save] would store. It refuses a prior of no cases.
func (p *Prior) Write(w io.Writer) error {
	if p.cases == 0 {
		return errNoCases
	}
	return store.Encode(w, p.file())
}

func (p *Prior) file() priorFile {
	version := firstVersion
	if !p.plant.isEmpty() {
		version = knowledgeVersion
	}
	return priorFile{
		Format:     priorFormat(version).String(),
		Plan:       p.table.Plan.Digest(),
		Cases:      p.cases,
		Campaigns:  p.campaignRecords(),
		Rates:      p.plant.rates,
		Verdicts:   p.plant.verdicts,
		Points:     p.pointRecords(),
		Signatures: p.signatureRecords(),
		Index:      recordOfIndex(p.index),
	}
}

func (p *Prior) campaignRecords() []campaignRecord {
	var records []campaignRecord
	for _, counted := range p.campaigns {
		records = append(records, campaignRecord{
			Seed:   counted.Seed,
			Mix:    counted.Mix,
			Design: counted.Design,
			Cases:  counted.Cases,
		})
	}
	return records
}

func (p *Prior) pointRecords() []pointRecord {
	var records []pointRecord
	for id, misbehaved := range p.misbehaved {
		point := postcard.PointID(id)
		low, high := p.Interval(point)
		records = append(records, pointRecord{
			pointName:  nameOfPoint(p.table, point),
			Misbehaved: misbehaved,
			P:          p.Probability(point),
			Low:        low,
			High:       high,
		})
	}
	return records
}

func (p *Prior) signatureRecords() []signatureRecord {
	model := sim.NewModel(p.table)
	var records []signatureRecord
	for _, signature := range p.signatures {
		records = append(records, signatureRecord{
			Campaign: p.campaignIndex(signature.campaign),
			Case:     signature.caseNumber,
			Fault:    model.FormatFault(signature.Fault),
			Alarms:   alarmlist.Pairs(signature.Alarms),
		})
	}
	return records
}
