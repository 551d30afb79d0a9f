package schedule_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// The flows of planOfEveryKind. The first two have three parts each.
const firstOfMessage, firstOfSamples, varying, plain = 0, 3, 6, 7

// planOfEveryKind has all gates open but those of S→z.
func planOfEveryKind() *schedule.Plan {
	net := star(
		"name = 'msg'\nframes = 3\nsize = 1000\nperiod = '625us'\ndeadline = '40us'\nrelease = '10us'",
		"name = 'sv'\nsize = 124\nperiod = '4800Hz'\njitter = '0ns'\nrelease = '100us'",
		"name = 'var'\nsize = 1500\nmin_size = 500\nperiod = '625us'\njitter = '16us'\nrelease = '150us'",
		"name = 'plain'\nsize = 100\nperiod = '625us'\njitter = '1us'\nrelease = '200us'",
	)
	plan := build(net, schedule.Options{}).Plan
	for link := range topo.LinkID(len(plan.Gates)) {
		if link != portOf(net, "S", "z") {
			plan.Gates[link] = nil
		}
	}
	return plan
}

func delay(hops []schedule.Hop, by time.Duration) {
	for i := range hops {
		hops[i].Start += by
	}
}

// openOnly has S→z open the gates from some time to the end of its cycle.
func openOnly(p *schedule.Plan, from time.Duration) {
	p.Gates[portOf(p.Network, "S", "z")] = topo.GateList{
		{Gates: 0, Duration: from}, {Gates: 0xff, Duration: 625*time.Microsecond - from},
	}
}

func TestCheckNamesTheWholeFlow(t *testing.T) {
	if violations := testnet.Must(planOfEveryKind().Check()); len(violations) > 0 {
		t.Fatal(violations)
	}

	const us = time.Microsecond
	for _, c := range []spoiltPlan{
		{schedule.MessageRule, "flow msg is out of order: its frame 1 ", func(p *schedule.Plan) {
			p.Hops[1], p.Hops[2] = p.Hops[2], p.Hops[1]
		}},
		{schedule.MessageRule, "flow msg is out of order: its frame 2 ", func(p *schedule.Plan) { delay(p.Hops[2], 625*us) }},
		{schedule.MessageRule, "flow msg sends its frames by different routes", func(p *schedule.Plan) {
			net := p.Network
			net.AddCable(topo.Link{From: net.Flows[0].Talker, To: net.Flows[0].Listeners[0], Rate: topo.Gbps})
			p.Gates = append(p.Gates, nil, nil)
			p.Hops[2] = []schedule.Hop{{Link: portOf(net, "a", "z"), Start: p.Hops[2][0].Start}}
		}},
		{schedule.DeadlineRule, "to z, over its deadline of 40µs", func(p *schedule.Plan) { delay(p.Hops[2], 10*us) }},
		{schedule.OverlapRule, "while flow msg has the link", func(p *schedule.Plan) { delay(p.Hops[firstOfMessage+1], -1) }},
		{schedule.FrequencyRule, "flow sv sends at 308.334µs, where 4800Hz asks for 308.333µs", func(p *schedule.Plan) {
			delay(p.Hops[firstOfSamples+1], 1)
		}},
		{schedule.JitterRule, "flow sv has arrivals at z that vary by 1ns", func(p *schedule.Plan) {
			p.Hops[firstOfSamples+2][1].Start++
		}},
		{schedule.JitterRule, "flow var has arrivals at z that vary by 16.016µs", func(p *schedule.Plan) {
			p.Network.Flows[varying].MinSize--
		}},
		{schedule.JitterRule, "flow plain has arrivals at z that vary by 2µs", func(p *schedule.Plan) {
			p.Hops[plain][1].Skews = []time.Duration{0, 2 * us}
		}},
		{schedule.GateRule, "flow var needs the gate", func(p *schedule.Plan) { openOnly(p, p.Hops[varying][1].Start-8*us) }},
		{schedule.OverlapRule, "flow plain starts at", func(p *schedule.Plan) { // just ahead of the largest frame
			delay(p.Hops[plain], p.Hops[varying][1].Start-4*us-p.Hops[plain][1].Start)
		}},
		{schedule.ReplayRule, "if frames have their min_size", func(p *schedule.Plan) { // it waits, but not the smallest
			p.Network.Flows, p.Hops = p.Network.Flows[varying:plain], p.Hops[varying:plain]
			hop := &p.Hops[0][1]
			hop.Start += us
			p.Gates[hop.Link] = topo.GateList{
				{Gates: 0xff, Duration: hop.Start - 2*us}, {Duration: 2 * us}, {Gates: 0xff, Duration: 625*us - hop.Start},
			}
		}},
	} {
		plan := planOfEveryKind()
		c.spoil(plan)
		violations := testnet.Must(plan.Check())

		isWanted := func(v schedule.Violation) bool { return v.Rule == c.rule && strings.Contains(v.Message, c.says) }
		namesPart := func(v schedule.Violation) bool { return strings.Contains(v.Message, "[") }
		if !slices.ContainsFunc(violations, isWanted) || slices.ContainsFunc(violations, namesPart) {
			t.Errorf("want %s: %s; got %v", c.rule, c.says, violations)
		}
	}
}
