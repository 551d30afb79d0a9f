package bench

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
)

// maxMissesOfRow is how many of the cases that went wrong a benchmark lists for one strategy in one configuration.
const maxMissesOfRow = 5

// A missRecord is a case of a benchmark that went wrong.
type missRecord struct {
	configuration
	Strategy diagnose.Strategy `json:"strategy"`
	Case     int               `json:"case"`
	// Injected has the faults, and Named the nodes of the verdict, which are none if it is inconclusive.
	Injected string `json:"injected"`
	Named    string `json:"named"`
	// Command makes the plan and the prior in the working folder, and diagnoses the case again.
	Command string `json:"command"`
}

// missRecords describes the first cases that went wrong for a diagnoser with these options.
func (t *trial) missRecords(result Result, mix campaign.Mix, options diagnose.Options) []missRecord {
	var records []missRecord
	for _, miss := range result.Misses[:min(len(result.Misses), maxMissesOfRow)] {
		var injected, named []string
		for _, fault := range miss.Faults {
			injected = append(injected, t.testbed.Model().FormatFault(fault))
		}
		for _, node := range miss.Named {
			named = append(named, t.testbed.Timetable().Plan.Network.Nodes[node].Name)
		}
		records = append(records, missRecord{
			configuration: t.configuration,
			Strategy:      result.Strategy,
			Case:          miss.Case,
			Injected:      strings.Join(injected, " and "),
			Named:         strings.Join(named, " and "),
			Command:       t.commandOfCase(miss.Case, mix, options),
		})
	}
	return records
}

// commandOfCase returns a line for a shell that does what the trial has done for one case.
func (t *trial) commandOfCase(number int, mix campaign.Mix, options diagnose.Options) string {
	diagnosis := fmt.Sprintf("diagnose plan.json --prior prior.json --case %d --mix %s --strategy %s --budget %v",
		number, mix, options.Strategy, options.Budget)
	if mix == campaign.Beyond {
		diagnosis += " --patrol"
	}
	steps := []string{
		fmt.Sprintf("topo %s --flows %d -o net.toml", t.configuration.Topology, t.configuration.Flows),
		"schedule net.toml -o plan.json",
		fmt.Sprintf("prior plan.json --cases %d -o prior.json", trainingCases(t.settings)),
		diagnosis,
	}
	for i, step := range steps {
		steps[i] = fmt.Sprintf("tsnforge %s --seed %d", step, t.settings.Seed)
	}
	return strings.Join(steps, " && ")
}

// addMisses shows the cases that went wrong for the strategy replay. Those of the others are left to the data.
func addMisses(report *Report, misses []missRecord) {
	table := newTable("Cases that replay got wrong or left open; the data has a command that replays each",
		"configuration", "case", "injected", "named")
	for _, miss := range misses {
		if miss.Strategy == diagnose.Replay {
			table.addRow(miss.configuration, miss.Case, miss.Injected, cmp.Or(miss.Named, noValue))
		}
	}
	if len(table.Rows) > 1 {
		report.addTable(table)
	}
}
