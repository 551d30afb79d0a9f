package sim_test

import (
	"context"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func ExampleModel_Start() {
	net := topo.Ring6()
	_ = net.AddRandomFlows(10, 1)
	built, _ := schedule.Build(context.Background(), net, schedule.Options{})
	table, _ := postcard.NewTimetable(built.Plan)

	model := sim.NewModel(table)
	fault, _ := model.ParseFault("shift:SW0:SW1:5us")
	simulator, _ := model.Start(sim.Options{Faults: []sim.Fault{fault}})
	simulator.Run(10*time.Millisecond, nil)
	for id, stats := range simulator.Stats() {
		if stats.Late > 0 {
			fmt.Printf("%s: %d of %d came late\n", net.Flows[id].Name, stats.Late, stats.Received)
		}
	}
	// Output:
	// f0: 10 of 10 came late
	// f5: 9 of 9 came late
}
