package diagnose_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func ExamplePlaceTaps() {
	ctx := context.Background()
	net, _ := topo.Line(3, 2)
	_ = net.AddRandomFlows(4, 1)
	built, _ := schedule.Build(ctx, net, schedule.Options{})
	table, _ := postcard.NewTimetable(built.Plan)

	placed, _ := diagnose.PlaceTaps(ctx, table, diagnose.TapOptions{Count: 2})
	for _, cable := range placed.Cables {
		fmt.Println("tap the cable of", net.PortName(cable))
	}
	fmt.Println(len(placed.Unseen), "faults are not seen, and", placed.ToNameAll, "taps would name all")
	// Output:
	// tap the cable of DE0→SW0
	// tap the cable of DE1→SW2
	// 0 faults are not seen, and 4 taps would name all
}

func TestPlaceTapsRefusesBadOptions(t *testing.T) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	for want, options := range map[string]diagnose.TapOptions{
		"-1 taps": {Count: -1},
		"link -1": {Have: []topo.LinkID{topo.NoLink}},
		"link 99": {Have: []topo.LinkID{99}},
		"node 6":  {Reporting: []topo.NodeID{6}},
	} {
		_, err := diagnose.PlaceTaps(context.Background(), table, options)
		testnet.WantError(t, err, want)
	}
}
