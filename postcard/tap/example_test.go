package tap_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A simulated tap on the link from a talker sees each of its frames at both ends of the link.
func Example() {
	ctx := context.Background()
	net := topo.Ring6()
	must(net.AddRandomFlows(1, 1))
	result, err := schedule.Build(ctx, net, schedule.Options{})
	must(err)
	table, err := postcard.NewTimetable(result.Plan)
	must(err)

	folder, err := os.MkdirTemp("", "captures")
	must(err)
	defer os.RemoveAll(folder)
	tapped := sim.Options{Captured: []topo.LinkID{table.Points[0].In}}
	_, err = sim.NewModel(table).WriteCaptures(folder, tapped, func(s *sim.Simulator) error {
		return s.RunContext(ctx, 10*time.Millisecond, nil)
	})
	must(err)

	captures, err := tap.Open(ctx, table, folder, tap.Options{})
	must(err)
	file := captures.Files()[0]
	fmt.Println(file.Frames, "frames, stamped at the", file.Stamps)
	for part, err := range captures.Parts(ctx) {
		must(err)
		fmt.Println(len(part.Log.Sightings()), "sightings until", part.To)
	}
	// Output:
	// 10 frames, stamped at the first bit
	// 20 sightings until 10ms
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
