package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
)

// Synthesis and 10,000 frames take minutes, so the report is tested on figures of its own.
func TestTheHardwareBenchFailsOnEachBrokenPromise(t *testing.T) {
	sound := func() hardwareBench {
		port := portNames{"S", "T"}
		return hardwareBench{
			Period: benchPeriod, Resources: []resourceRecord{{8, "LUTs", 200, 300, 50, paperLUTs}},
			Timing: []timingRecord{{Width: 8, Frames: 2, Recorded: 2, RxError: 7.9, Errors: []errorRecord{{0, 1, 2}, {7, 1, 0}}}},
			StandIns: []hwResult{
				{Port: port, Agrees: true, verdictResult: &verdictResult{Verdict: diagnose.Healthy}},
				{Port: port, Agrees: true, Bug: "shift", verdictResult: &verdictResult{Verdict: diagnose.Faulty, portNames: port}},
			},
		}
	}
	var text strings.Builder
	if sound().writeText(&text); sound().status() != goodNews || !strings.Contains(text.String(), "+50%    +8%\nThe paper's base is a whole switch") {
		t.Error(text.String())
	}
	folder := t.TempDir()
	err := sound().savePlots(folder)
	if plots, _ := filepath.Glob(filepath.Join(folder, "hardware-*.svg")); err != nil || len(plots) != 3 {
		t.Error(plots, err)
	}
	for name, spoil := range map[string]func(hardwareBench){
		"a lost record":     func(b hardwareBench) { b.Timing[0].Recorded-- },
		"a late timestamp":  func(b hardwareBench) { b.Timing[0].TxError = 8.1 },
		"a delayed frame":   func(b hardwareBench) { b.Timing[0].Differing++ },
		"a stray departure": func(b hardwareBench) { b.StandIns[1].Agrees = false },
		"a doubted port":    func(b hardwareBench) { b.StandIns[0].Verdict = diagnose.Inconclusive },
		"the wrong switch":  func(b hardwareBench) { b.StandIns[1].Node = "T" },
	} {
		b := sound()
		if spoil(b); b.status() != badNews {
			t.Errorf("%s is good news", name)
		}
	}
}
