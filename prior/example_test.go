package prior_test

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func ExampleTrain() {
	ctx := context.Background()
	net := topo.Ring6()
	_ = net.AddRandomFlows(10, 1)
	built, _ := schedule.Build(ctx, net, schedule.Options{})
	testbed, _ := campaign.NewTestbed(built.Plan)

	learned, _ := prior.Train(ctx, testbed, campaign.Options{Cases: 500, Seed: 1})
	flow, node, _ := testbed.Timetable().Names(0)
	low, high := learned.Interval(0)
	fmt.Printf("P(%s,%s) = %.2f, within %.2f to %.2f\n", node, flow, learned.Probability(0), low, high)
	// Output: P(SW0,f0) = 0.07, within 0.05 to 0.09
}
