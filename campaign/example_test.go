package campaign_test

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func ExampleTestbed_Run() {
	ctx := context.Background()
	net := topo.Ring6()
	_ = net.AddRandomFlows(10, 1)
	built, _ := schedule.Build(ctx, net, schedule.Options{})
	testbed, _ := campaign.NewTestbed(built.Plan)

	c, _ := testbed.Run(ctx, campaign.Options{Cases: 3, Seed: 1})
	for _, each := range c.Cases {
		fmt.Println(each.Number, testbed.Model().FormatFault(each.Faults[0]), each.Outcome)
	}
	// Output:
	// 0 delay:SW4:SW3:15.515us:flow=f5 alarmed
	// 1 missing:SW3:DE3:entry=1 alarmed
	// 2 delay:SW1:SW0:12.863us:flow=f2 alarmed
}
