package bench

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// chainsData has the scores on the cases whose chain of errors crosses flows, and how common such chains are.
type chainsData struct {
	scoresData
	Lengths []lengthsRecord `json:"lengths"`
}

// A lengthsRecord counts the chains of errors of one configuration by their length.
type lengthsRecord struct {
	configuration
	Cases int `json:"cases"`
	// ToFirstAlarm has the chain of each alarmed case, as we count it.
	ToFirstAlarm lengthCounts `json:"to_first_alarm"`
	// ToBystander has the chain to the first alarm of a flow that does not cross the faulty switch, of the cases that
	// have such an alarm. The code of the TSNCard paper's authors keeps only those cases, and begins at that flow.
	ToBystander lengthCounts `json:"to_bystander"`
}

// lengthCounts is a histogram of the lengths of chains of errors.
type lengthCounts struct {
	Cases    int `json:"cases"`
	One      int `json:"1"`
	Two      int `json:"2"`
	Three    int `json:"3"`
	Four     int `json:"4"`
	Longer   int `json:"longer"`
	Untraced int `json:"untraced"`
}

func (c *lengthCounts) add(length ChainLength) {
	bins := []*int{Untraced: &c.Untraced, &c.One, &c.Two, &c.Three, &c.Four, &c.Longer}
	*bins[min(int(length), len(bins)-1)]++
	c.Cases++
}

// runChains scores all strategies on the cases whose chain of errors crosses flows. They are picked from an ordinary
// campaign by that length alone.
func runChains(ctx context.Context, settings Settings) (*Report, error) {
	configurations := []configuration{
		fullRing6(),
		{Topology: a380, Flows: 30},
		{Topology: barabasiAlbert, Flows: 100},
		{Topology: barabasiAlbert, Flows: 200},
	}
	if settings.Quick {
		configurations = configurations[:2]
	}
	cases := fullOrQuick(settings, 10_000, 600)
	options := diagnoserOptions(diagnose.DefaultBudget, diagnose.Strategies()...)

	var rows []scoreRecord
	var lengths []lengthsRecord
	for _, config := range configurations {
		trial, err := newTrial(ctx, settings, config)
		if err != nil {
			return nil, err
		}
		crossing, counted, err := trial.pickCrossingCases(ctx, cases)
		if err != nil {
			return nil, err
		}
		records, err := trial.score(ctx, crossing, options)
		if err != nil {
			return nil, err
		}
		rows = append(rows, records...)
		lengths = append(lengths, counted)
	}

	data := chainsData{scoresData: newScoresData(rows), Lengths: lengths}
	report := &Report{Data: data}
	report.addMethod("Each configuration draws %d cases of the TSNCard paper's faults, as table3 does. The length of a "+
		"chain of errors is the least number of flows that carry the error from the faulty switch to the first alarm. "+
		"It is read from the simulation, not from a verdict. All cases with a length of 2 or more are diagnosed, and "+
		"no fault is reshaped. Blaming the alarmed flow's first late switch is wrong in every one of them.", cases)
	report.addMethod("The code of the paper's authors keeps a case only if a flow that does not cross the faulty " +
		"switch misses its deadline, and begins at that flow. The second table applies this rule to our cases.")
	data.present(report)
	return report, nil
}

// A tracedCase is a case with the lengths of its chains of errors, if it is alarmed.
type tracedCase struct {
	campaign.Case
	toFirstAlarm ChainLength
	toBystander  ChainLength
	hasBystander bool
}

// pickCrossingCases draws some cases, counts their chains of errors, and returns those whose chain crosses flows.
func (t *trial) pickCrossingCases(ctx context.Context, cases int) (*campaign.Campaign, lengthsRecord, error) {
	picked := &campaign.Campaign{Testbed: t.testbed, Seed: t.settings.Seed, Mix: campaign.Paper}
	counted := lengthsRecord{configuration: t.configuration, Cases: cases}
	progress := t.settings.beginStage(t.configuration.String()+", tracing", cases)
	traced, err := parallel.Map(ctx, cases, t.settings.Workers, progress, t.traceCase)
	if err != nil {
		return nil, counted, err
	}

	for _, c := range traced {
		if c.Outcome == campaign.Alarmed {
			counted.ToFirstAlarm.add(c.toFirstAlarm)
		}
		if c.hasBystander {
			counted.ToBystander.add(c.toBystander)
		}
		if c.toFirstAlarm > 1 {
			picked.Cases = append(picked.Cases, c.Case)
		}
	}
	return picked, counted, nil
}

// traceCase draws one of the paper's faults, and follows its errors.
func (t *trial) traceCase(number int) (tracedCase, error) {
	c, err := t.testbed.Case(campaign.Paper, t.settings.Seed, number)
	if err != nil || c.Outcome != campaign.Alarmed {
		return tracedCase{Case: c}, err
	}
	simulator, err := t.testbed.Start(t.settings.Seed, c)
	if err != nil {
		return tracedCase{}, err
	}

	table := t.testbed.Timetable()
	bystander := slices.IndexFunc(c.Alarms, func(alarm postcard.Alarm) bool { return avoids(table, alarm, c.Faults[0]) })
	history := recordErrors(table, simulator, c.Faults, table.Raised(c.Alarms[max(bystander, 0)]))
	traced := tracedCase{Case: c, toFirstAlarm: history.chainTo(c.Alarms[0]), hasBystander: bystander >= 0}
	if traced.hasBystander {
		traced.toBystander = history.chainTo(c.Alarms[bystander])
	}
	return traced, nil
}

// avoids reports whether an alarm's flow does not cross the faulty switch.
func avoids(table *postcard.Timetable, alarm postcard.Alarm, fault sim.Fault) bool {
	culprit := fault.Culprit(table.Plan.Network)
	isAtCulprit := func(id postcard.PointID) bool { return table.Points[id].Node == culprit }
	return !slices.ContainsFunc(table.Path(alarm.Point), isAtCulprit)
}

func (d chainsData) present(report *Report) {
	d.addLengths(report, "Chains of errors to the first alarm, by their length",
		func(record lengthsRecord) lengthCounts { return record.ToFirstAlarm })
	d.addLengths(report, "Chains to the first alarm of a flow that does not cross the faulty switch",
		func(record lengthsRecord) lengthCounts { return record.ToBystander })

	byConfiguration := slices.Collect(slices.Chunk(d.Rows, len(diagnose.Strategies())))
	addScoreTables(report, byConfiguration)
	addMisses(report, d.Misses)

	var bars []chart.Bar
	for _, strategy := range diagnose.Strategies() {
		var total Tally
		for _, rows := range byConfiguration {
			total.Add(rowOfStrategy(rows, strategy).Tally)
		}
		rate, _, _ := total.Success()
		bars = append(bars, chart.Bar{
			Name:      string(strategy),
			Value:     rate,
			Text:      fmt.Sprint(total.Localized, " of ", total.Alarmed),
			Highlight: strategy == diagnose.Replay,
		})
	}
	report.addFigure("success", chart.TitledBars("Localized cases whose chain crosses flows", bars))
}

func (d chainsData) addLengths(report *Report, title string, countsOf func(lengthsRecord) lengthCounts) {
	table := newTable(title, "configuration", "cases", "1", "2", "3", "4", "longer", "untraced")
	for _, record := range d.Lengths {
		c := countsOf(record)
		table.addRow(record.configuration, c.Cases, c.One, c.Two, c.Three, c.Four, c.Longer, c.Untraced)
	}
	report.addTable(table)
}
