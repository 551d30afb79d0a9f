package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

func sample(name string) string { return filepath.Join("testdata", "formats", "v1", name) }

func sampleTestbed() *campaign.Testbed {
	return testnet.Must(campaign.NewTestbed(testnet.Must(schedule.Load(sample("plan.json")))))
}

// fuzzFile wants use to take any file without a panic, and to name the file if it refuses it.
func fuzzFile(f *testing.F, seed string, use func(path string) error) {
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content string) {
		path := testnet.File(t, "input", content)
		if err := use(path); err != nil && !strings.HasPrefix(err.Error(), path+":") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}

func sampleText(name string) string { return string(testnet.Must(os.ReadFile(sample(name)))) }

func FuzzPlan(f *testing.F) {
	f.Add(sampleText("imported.json"))
	fuzzFile(f, sampleText("plan.json"), func(path string) error {
		plan, err := schedule.Load(path)
		if err == nil {
			_, _ = plan.Check() // it may be too large to write out
		}
		return err
	})
}

func FuzzCampaign(f *testing.F) {
	testbed := sampleTestbed()
	fuzzFile(f, sampleText("beyond/cases.jsonl"), func(path string) error {
		stored, err := testbed.Open(context.Background(), path)
		if err == nil {
			_, err = prior.Empty(testbed.Timetable()).Extend(context.Background(), stored, prior.Goal{})
		}
		return err
	})
}

func FuzzPrior(f *testing.F) {
	table := sampleTestbed().Timetable()
	f.Add(sampleText("../v2/prior.json"))
	fuzzFile(f, sampleText("prior.json"), func(path string) error {
		_, err := prior.Load(table, path)
		return err
	})
}

func FuzzLog(f *testing.F) {
	table := sampleTestbed().Timetable()
	fuzzFile(f, sampleText("postcards.csv"), func(path string) error {
		log, err := postcard.LoadLog(table, path, nil)
		if err == nil {
			testnet.Must(diagnose.New(table, diagnose.Options{})).Review(log)
		}
		return err
	})
}

func FuzzSlotTable(f *testing.F) {
	fuzzFile(f, sampleText("gates.toml"), func(path string) error {
		table, err := slots.Load(path)
		if err == nil {
			_, _ = table.Plan() // it may have too few queues
		}
		return err
	})
}

func FuzzJournal(f *testing.F) {
	table := sampleTestbed().Timetable()
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))
	fuzzFile(f, sampleText("live.csv.rounds"), func(path string) error {
		log := path + ".csv"
		if err := os.Rename(path, log+".rounds"); err != nil {
			return err
		}
		if err := os.WriteFile(log, []byte(sampleText("live.csv")), 0o644); err != nil {
			return err
		}
		diagnoses, _ := live.LoadJournal(table, log)
		for _, each := range diagnoses {
			testnet.Must(diagnoser.Diagnose(each, each.Start, 0))
		}
		return nil
	})
}
