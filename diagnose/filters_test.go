package diagnose_test

import (
	"context"
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
)

func TestASwitchThatRightlyDropsFramesIsNotBlamed(t *testing.T) {
	net := testnet.Example("ring6")
	plan := testnet.Must(schedule.Build(context.Background(), net, schedule.Options{Recover: true})).Plan
	table := testnet.Must(postcard.NewTimetable(plan))
	model := sim.NewModel(table)
	diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))

	excused := 0
	for _, kind := range []sim.Kind{sim.Early, sim.Late, sim.Babble} {
		for _, flow := range net.StatedFlows()[:4] {
			fault := sim.Fault{Kind: kind, Port: plan.Hops[flow.First][0].Link, Flow: flow.First, Size: flow.Period / 3}
			var cards []postcard.Postcard
			simulator := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}}))
			simulator.Run(20*plan.Cycle(), func(card postcard.Postcard) { cards = append(cards, card) })

			verdict := diagnoser.Review(postcard.NewLog(table, cards))
			for _, found := range verdict.Faults {
				if found.Node != flow.Talker {
					t.Errorf("%s: %s is blamed", model.FormatFault(fault), net.Nodes[found.Node].Name)
				}
			}
			if verdict.Status == diagnose.Inconclusive && slices.Contains(verdict.Suspects, flow.Talker) {
				excused++
			}
		}
	}
	if excused == 0 {
		t.Error("no talker was suspected of what a filter has dropped")
	}
}
