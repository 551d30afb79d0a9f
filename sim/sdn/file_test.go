package sdn

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

const least = "generators = [{ flow = \"f\" }]\nports = [\"out\"]\n"

func TestBadModels(t *testing.T) {
	for content, want := range map[string]string{
		"overhead = 0":                       "generators is missing",
		"generators = []":                    ":1: generators must be a list of at least one",
		"links = []":                         "a scenario",
		"generators = [{ flow = \"f\" }]":    "ports is missing",
		"generators = [{ flow = \"BE\" }]":   `:1: the name "BE" is taken`,
		`generators = [{ flow = "a\tb" }]`:   "without control characters",
		least + "rule = []":                  `:3: unknown key "rule"; did you mean "rules"?`,
		least + "rules = [{ flow = \"f\" }]": ":3: action is missing",
		least + `classes = [{ name = "c" }]`: ":1: give a size for c",
		least + `bounds = [{ flow = "f" }]`:  ":3: a bound has either latency or queue",

		`generators = [{ flow = "f", frames = 0 }]`:                                 "frames must be from 1 to 50000",
		`generators = [{ flow = "f", frames = 3e4 }, { flow = "g", frames = 3e4 }]`: "more frames than the limit",
		`generators = [{ flow = "f", sends = ["AVB_C"] }]`:                          `unknown class "AVB_C"`,
		`generators = [{ flow = "f", interval = 5 }]`:                               "write a number and a unit",
		least + `rules = [{ action = "otu" }]`:                                      `:3: unknown action "otu"; did you mean "out"?`,
		least + `rules = [{ flow = "g", action = "out" }]`:                          `unknown flow "g"`,
		least + `rules = [{ action = "out", decision = "drop" }]`:                   "decision goes with",
		least + `controller.processing = { min = "2us", max = "1us" }`:              "max must be from 2us",
		least + `controller.processing = { max = "1s", step = "1ns" }`:              "give a longer step",
		least + `controller.processing = { max = "1us", step = 0 }`:                 "step must be from 1ns",
		least + `defaults.windows = [{ for = 0 }]`:                                  ":3: for must be from 1ns",
		least + `defaults.idle_slopes.BE = "2Gbps"`:                                 "idle_slopes.BE must be from 1kbps to 1Gbps",
		least + `defaults.rate = 0`:                                                 "rate must be from",
		least + `filters = [{ meter = { rate = "1Mbps" } }]`:                        "burst is missing",
		least + `bounds = [{ queue = 1, port = "in" }]`:                             `unknown port "in"`,
	} {
		_, err := Parse("m.toml", []byte(content))
		testnet.WantError(t, err, "m.toml:", want)
	}
}

func TestProcessingTimes(t *testing.T) {
	for written, want := range map[string][]time.Duration{
		`"5us"`:                                      {5000},
		`["7us", "5us", "7us"]`:                      {5000, 7000},
		`{ min = "1us", max = "3us" }`:               {1000, 2000, 3000},
		`{ min = "500ns", max = "2us" }`:             {500, 1000, 1500, 2000},
		`{ min = "1us", max = "1us" }`:               {1000},
		`{ min = "1us", max = "6us", step = "2us" }`: {1000, 3000, 5000, 6000},
	} {
		if got := model(least + "controller.processing = " + written).ProcessingTimes(); !slices.Equal(got, want) {
			t.Errorf("%s gives %v", written, got)
		}
	}
}

func TestTheModelInTheManualHolds(t *testing.T) {
	page := testnet.Must(os.ReadFile(testnet.Root("docs", "sdn.md")))
	if r := check(t, model(string(regexp.MustCompile("(?s)```toml\n(.*?)```").FindSubmatch(page)[1]))); r.Status != Holds || len(r.Overloads) > 0 {
		t.Error(named(r, Violated), r.Overloads)
	}
}

func FuzzModel(f *testing.F) {
	f.Add(string(testnet.Must(os.ReadFile(testnet.Root("cmd", "tsnforge", "testdata", "formats", "v1", "switch.toml")))))
	for seed := range 5 {
		s, _ := randomModel(seed)
		f.Add(s.toml())
	}
	f.Fuzz(func(t *testing.T, content string) {
		m, err := Parse("input", []byte(content))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "input:") {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		for _, p := range m.Check(t.Context(), Options{MaxStates: 500, Runs: 1}).Properties {
			if p.Status == Violated {
				replays(t, m, p)
			}
		}
	})
}

func FuzzTrace(f *testing.F) {
	samples := testnet.Root("cmd", "tsnforge", "testdata", "formats", "v1")
	m := testnet.Must(Load(filepath.Join(samples, "switch.toml")))
	f.Add(string(testnet.Must(os.ReadFile(filepath.Join(samples, "trace.json")))))
	f.Fuzz(func(t *testing.T, content string) {
		path := testnet.File(t, "input", content)
		trace, err := LoadTrace(path)
		if err == nil {
			_, _ = m.Replay(trace) // most are no run of this model
		} else if !strings.HasPrefix(err.Error(), path+":") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
