package schedule_test

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func TestCheckNamesTheRuleThatIsBroken(t *testing.T) {
	const slot = testnet.Slot
	if violations := testnet.Must(testnet.ChainOfErrors().Check()); len(violations) > 0 {
		t.Fatalf("a plan in which a frame waits is fine, yet: %v", violations)
	}
	for _, c := range []struct {
		rule  schedule.Rule
		says  string
		spoil func(p *schedule.Plan)
	}{
		{schedule.RouteRule, "does not reach DE4", func(p *schedule.Plan) { p.Hops[0] = p.Hops[0][:2] }},
		{schedule.RouteRule, "leaves SW2 without", func(p *schedule.Plan) { p.Hops[0] = slices.Delete(p.Hops[0], 1, 2) }},
		{schedule.RouteRule, "visits SW2 twice", func(p *schedule.Plan) { p.Hops[0] = append(p.Hops[0], p.Hops[0][1]) }},
		{schedule.RouteRule, "leads to no listener", func(p *schedule.Plan) { p.Hops[0] = append(p.Hops[0], schedule.Hop{Link: p.Hops[2][0].Link + 1}) }},
		{schedule.RouteRule, "pinned", func(p *schedule.Plan) {
			p.Network.AddCable(topo.Link{From: 4, To: 5, Rate: topo.Gbps}) // DE3 to DE4
			p.Gates, p.Network.Flows[2].Route = append(p.Gates, nil, nil), topo.Route{10}
		}},
		{schedule.ReleaseRule, "f3 starts at 30µs", func(p *schedule.Plan) { p.Network.Flows[2].Release = &topo.Release{Latest: 3*slot - 1} }},
		{schedule.EntriesRule, "5 entries, over its limit of 4", func(p *schedule.Plan) { p.Network.Links[p.Hops[1][1].Link].MaxGateEntries = 4 }},
		{schedule.ReadyRule, "not ready until 10.001µs", func(p *schedule.Plan) { p.Network.Links[0].Processing++ }},
		{schedule.DeadlineRule, "f3 takes 19.904µs", func(p *schedule.Plan) { p.Network.Flows[2].Deadline = 19_903 }},
		{schedule.OverlapRule, "flow f2 starts at 49.999µs, while flow f3", func(p *schedule.Plan) { p.Hops[1][2].Start = 5*slot - 1 }},
		{schedule.OverlapRule, "while flow f2 has the link until 1.025ms", func(p *schedule.Plan) { p.Network.Flows[1].Size, p.Hops[1][2].Start = 4355, 99*slot }},
		{schedule.GateRule, "port SW1→SW2: flow f2 needs", func(p *schedule.Plan) { p.Gates[p.Hops[1][1].Link][3].Gates = 0x7f }},
		{schedule.GateRule, "margin included", func(p *schedule.Plan) { p.Network.Margin = 1 }},
		{schedule.GateRule, "open from 530µs", func(p *schedule.Plan) { p.Network.Flows[2].Period /= 2 }},
		{schedule.GridRule, "off the grid", func(p *schedule.Plan) { p.Network.Grid = 2 * slot }},
		{schedule.GridRule, "no_wrap", func(p *schedule.Plan) { p.Network.NoWrap, p.Hops[1][2].Start = true, time.Millisecond-1 }},
		{schedule.ReplayRule, "f2 is planned to start at 50µs but would start at 20µs", func(p *schedule.Plan) { p.Gates[p.Hops[1][1].Link] = nil }},
		// f2 now comes to SW2 before f3 does, and is first in the queue when f3's window opens.
		{schedule.ReplayRule, "f2 is planned to start at 60µs but would start at 40µs", func(p *schedule.Plan) {
			p.Hops[1][1].Start, p.Gates[p.Hops[1][1].Link] = 2*slot, nil
		}},
	} {
		plan := testnet.ChainOfErrors()
		c.spoil(plan)
		violations := testnet.Must(plan.Check())
		if !slices.ContainsFunc(violations, func(v schedule.Violation) bool { return v.Rule == c.rule && strings.Contains(v.Message, c.says) }) {
			t.Errorf("want %s: %s; got %v", c.rule, c.says, violations)
		}
	}
}

func TestCheckSeesAnyHopAfterTheFirstMove(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		plan := testnet.Scheduled(testnet.Network(t)).Plan
		hops := rapid.SampledFrom(plan.Hops).Draw(t, "flow")
		hops[rapid.IntRange(1, len(hops)-1).Draw(t, "hop")].Start += rapid.SampledFrom([]time.Duration{-1, 1, 1200 * time.Microsecond}).Draw(t, "shift")
		if len(testnet.Must(plan.Check())) == 0 {
			t.Fatal("the check passed")
		}
	})
}

func TestSavedPlansReadBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.json")
	testnet.Check(t, func(t *rapid.T) {
		plan := testnet.Scheduled(testnet.Network(t)).Plan
		digest := plan.Digest()
		plan.Hops[0][0].Queue = 0
		if err := plan.Save(path); err != nil {
			t.Fatal(err)
		}
		if back, err := schedule.Load(path); !reflect.DeepEqual(back, plan) || back.Digest() != plan.Digest() || back.Digest() == digest {
			t.Fatalf("%v\ngot  %+v\nwant %+v", err, back, plan)
		}
	})
}

func TestMalformedPlansAreRefusedWithThePlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.json")
	if err := testnet.ChainOfErrors().Save(path); err != nil {
		t.Fatal(err)
	}
	good := string(testnet.Must(os.ReadFile(path)))
	for _, c := range [][3]string{
		{`"to": "SW2", "start_ns": 50000`, `"to": "DE4", "start_ns": 50000`, `flows[1] ("f2"): hops[1]: there is no link from "SW1" to "DE4"`},
		{`"start_ns": 50000`, `"start": 50000`, `flows[1].hops[1].start_ns is missing`},
		{`"gap_bytes": 12`, `"gap_bytes": null`, `gap_bytes is missing`},
		{`"entries"`, `"entry"`, `ports[0].entries is missing`},
		{`{"from": "SW1", "to": "DE1", "entries": [{"gates": 127, "duration_ns": 1000000}]},`, ``, `port SW1→DE1 is missing`},
		{`"start_ns": 50000`, `"start_ns": -1`, `flow "f2", hop 2`},
		{`"start_ns": 50000`, `"start_ns": "50us"`, `plan.json:31: flows.hops.start_ns must be a whole number`},
		{`"rate_bps": 1000000000`, `"rate_bps": 0`, `link DE1→SW1: rate must be`},
		{`"period_ns": 1000000`, `"period_ns": 0`, `flow "f1": period must be`},
		{`"duration_ns": 10000}`, `"duration_ns": 9223372036854775807}`, `port DE1→SW1, entry 1`},
		{`"talker": "DE1"`, `"talker": "DE9"`, `flows[0] ("f1"): talker: unknown node "DE9"`},
	} {
		_, err := schedule.Load(testnet.File(t, "plan.json", strings.Replace(good, c[0], c[1], 1)))
		testnet.WantError(t, err, "plan.json:", c[2])
	}
}
