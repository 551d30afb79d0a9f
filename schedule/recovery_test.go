package schedule_test

import (
	"bytes"
	"context"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

const twoTalkers = `
switches = ["s"]
devices = ["a", "b", "z"]
links = [["a", "s"], ["b", "s"], ["s", "z"]]
flows = [
  { name = "A", talker = "a", listener = "z", size = 128, period = "1ms", release = "10us" },
  { name = "B", talker = "b", listener = "z", size = 128, period = "1ms", release = "110us" },
]
`

func buildWithFilters(scenario string, recovers bool) (*schedule.Plan, error) {
	net, err := topo.Parse("x.toml", []byte(scenario))
	if err != nil {
		return nil, err
	}
	result, err := schedule.Build(context.Background(), net, schedule.Options{Recover: recovers})
	return result.Plan, err
}

func TestCheckHoldsAPlanToItsFiltersAndItsRecovery(t *testing.T) {
	opening := func(p *schedule.Plan) *topo.StreamGateEntry { return &p.Network.Filters[0].Gate.Entries[0] }
	for want, spoil := range map[string]func(*schedule.Plan){
		"more than its max SDU":      func(p *schedule.Plan) { p.Network.Filters[0].MaxSDU-- },
		"needs its stream gate open": func(p *schedule.Plan) { p.Network.Filters[0].Gate.Offset++ },
		"lets 127 bytes pass":        func(p *schedule.Plan) { opening(p).MaxBytes-- },
		"lets more bytes pass":       func(p *schedule.Plan) { opening(p).MaxBytes *= 2 },
		"comes through no stream":    func(p *schedule.Plan) { p.Network.Filters = p.Network.Filters[1:] },
		"too busy":                   func(p *schedule.Plan) { p.Recovery.Within = time.Microsecond },
		"more than 0 cycles":         func(p *schedule.Plan) { p.Recovery.Cycles = 0 },
		"has no spare room":          func(p *schedule.Plan) { p.Gates[0][0].Gates &^= topo.DefaultQueue.Gate() },
		"can move another": func(p *schedule.Plan) {
			opening(p).Duration += 20 * time.Microsecond
			p.Network.Filters[0].Gate.Entries[1].Duration -= 20 * time.Microsecond
		},
	} {
		plan := testnet.Must(buildWithFilters(twoTalkers, true))
		if violations := testnet.Must(plan.Check()); len(violations) > 0 {
			t.Fatal(violations)
		}
		spoil(plan)
		if violations := testnet.Must(plan.Check()); len(violations) == 0 || !strings.Contains(violations[0].Message, want) {
			t.Errorf("got %v, want %q", violations, want)
		}
	}
}

func TestFilterOfAScenarioMustPassItsFlow(t *testing.T) {
	for filter, want := range map[string]string{
		`meter = { rate = "1024kbps", burst = 128 }`:                                             "",
		`meter = { rate = "512kbps", burst = 128, excess_rate = "512kbps", excess_burst = 128 }`: "",
		`meter = { rate = "1023kbps", burst = 1000000 }`:                                         "its meter",
		`meter = { rate = "1Gbps", burst = 127 }`:                                                "its meter",
		`meter = { rate = "1Gbps", burst = 127, excess_burst = 100000000 }`:                      "its meter",
		`max_sdu = 106`: "",
		`max_sdu = 105`: "its max SDU",
		`gate = [{ open = true, for = "14us" }, { open = false, for = "486us" }]`: "",
		`gate = [{ open = true, for = "13us" }, { open = false, for = "487us" }]`: "gate open from 12.588µs to 13.588µs",
		`gate = [{ open = true, for = "2ms", max_bytes = 255 }]`:                  "where 256 may come",
		`gate = []`:           "x.toml:9",
		`gate_offset = "1us"`: "gate_offset needs a gate",
	} {
		_, err := buildWithFilters(twoTalkers+`filters = [{ node = "s", stream = "A", `+filter+" }]", false)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", filter, err, want)
		}
	}
}

func TestFiltersAndRecoverySurviveTheirFiles(t *testing.T) {
	const meter = `filters = [{ node = "s", stream = "B", meter = { rate = "2Mbps", burst = 256, excess_burst = 64 } }]`
	plan := testnet.Must(buildWithFilters(twoTalkers+meter, true))
	if filter := plan.Network.Filters[0]; filter.Meter == nil || filter.Gate == nil || len(plan.Network.Filters) != 2 {
		t.Fatalf("the scenario's filter must keep its meter and get a gate: %+v", plan.Network.Filters)
	}

	var file bytes.Buffer
	if err := plan.Write(&file); err != nil || !strings.Contains(file.String(), "tsnforge.plan/3") {
		t.Fatal(err, file.String())
	}
	read := testnet.Must(schedule.Read("plan.json", &file))
	if !reflect.DeepEqual(read.Recovery, plan.Recovery) || !reflect.DeepEqual(read.Network.Filters, plan.Network.Filters) {
		t.Errorf("read %+v and %+v", read.Recovery, read.Network.Filters)
	}

	path := filepath.Join(t.TempDir(), "saved.toml")
	if err := plan.Network.Save(path); err != nil {
		t.Fatal(err)
	}
	if saved := testnet.Must(topo.Load(path)); !reflect.DeepEqual(saved.Filters, plan.Network.Filters) {
		t.Errorf("the scenario came back with %+v", saved.Filters)
	}
}

func TestRecoveryNamesThePortThatStandsInItsWay(t *testing.T) {
	full := "margin = 0\n" + strings.NewReplacer(`"1ms"`, `"2368ns"`, `release = "10us"`, `deadline = "1ms"`,
		`release = "110us"`, `deadline = "1ms"`).Replace(twoTalkers)
	for want, test := range map[string]struct {
		scenario string
		promises bool
	}{
		"no recovery is promised, since its flows leave too little idle time": {scenario: full},
		"no recovery is promised, since background traffic T in queue 7": {
			scenario: twoTalkers + `traffic = [{ name = "T", talker = "s", listener = "z", priority = 7 }]`,
		},
		"there is no room to keep its frames in order": {
			scenario: strings.Replace(twoTalkers, "110us", "12200ns", 1), promises: true,
		},
	} {
		plan := testnet.Must(buildWithFilters(test.scenario, true))
		warnings := plan.Warnings()
		if len(warnings) == 0 || !strings.Contains(warnings[len(warnings)-1].Message, "port s→z: "+want) {
			t.Errorf("got %v, want %q", warnings, want)
		}
		if violations := testnet.Must(plan.Check()); len(violations) > 0 || (plan.Recovery.Cycles > 0) != test.promises {
			t.Errorf("%s: %v, %+v", want, violations, plan.Recovery)
		}
	}
}
