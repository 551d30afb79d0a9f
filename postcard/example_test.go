package postcard_test

import (
	"context"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func ExamplePoint_Classify() {
	net := topo.Ring6()
	_ = net.AddRandomFlows(10, 1)
	built, _ := schedule.Build(context.Background(), net, schedule.Options{})
	table, _ := postcard.NewTimetable(built.Plan)

	point := &table.Points[0]
	_, rx, tx := point.Planned(3)
	card := postcard.Postcard{Point: 0, Seq: 3, Rx: rx, Tx: tx + 8*time.Microsecond}
	ingress, egress := point.Classify(card, table.Tolerance())
	fmt.Println("came on time:", ingress == postcard.OnTime)
	fmt.Println(egress)
	// Output:
	// came on time: true
	// late egress
}
