package sim_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// wantSameOutcome fails unless two simulators have the same alarms and figures.
func wantSameOutcome(t *rapid.T, got, want *sim.Simulator) {
	if !slices.Equal(got.Alarms(), want.Alarms()) {
		t.Fatalf("alarms: got %v, want %v", got.Alarms(), want.Alarms())
	}
	if !slices.Equal(got.Stats(), want.Stats()) {
		t.Fatalf("figures: got %v, want %v", got.Stats(), want.Stats())
	}
}

// drawAnyCase draws a disorderly case with a fault of the paper or of plants.
func drawAnyCase(t *rapid.T) (*postcard.Timetable, sim.Options) {
	if rapid.Bool().Draw(t, "of plants") {
		return drawPlantCase(t)
	}
	return drawDisorderlyCase(t)
}

func TestARestartLeavesNothingOfTheRunBefore(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table, faulty := drawAnyCase(t)
		faulty.Untidy = rapid.Bool().Draw(t, "untidy")
		model := sim.NewModel(table)
		end := drawTicks(t, 1, 300, "end")

		used := testnet.Must(model.Start(faulty))
		used.Run(end, nil)
		for _, options := range []sim.Options{{}, faulty, {}} {
			if err := used.Restart(options); err != nil {
				t.Fatal(err)
			}
			fresh := testnet.Must(model.Start(options))
			got, want := postcardsUntil(used, end), postcardsUntil(fresh, end)
			if !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
			wantSameOutcome(t, used, fresh)
		}
	})
}

// firstAtEachPoint keeps the first postcard of each point.
func firstAtEachPoint(cards []postcard.Postcard) []postcard.Postcard {
	var firsts []postcard.Postcard
	seen := map[postcard.PointID]bool{}
	for _, card := range cards {
		if !seen[card.Point] {
			seen[card.Point] = true
			firsts = append(firsts, card)
		}
	}
	return firsts
}

// Collect jumps over the repeats of a steady state, and Run does not.
func TestCollectSeesWhatARunSees(t *testing.T) {
	jumps := 0
	testnet.Check(t, func(t *rapid.T) {
		table, options := drawAnyCase(t)
		if rapid.Bool().Draw(t, "without gates") && options.Faults[0].Kind != sim.WrongCycle {
			clear(table.Plan.Gates)
		}
		// A run looks for repeats only once its faults have stopped changing.
		const lastFaultChange = 200 * tick
		var allPoints []postcard.PointID
		for id := range table.Points {
			allPoints = append(allPoints, postcard.PointID(id))
		}

		model := sim.NewModel(table)
		jumping := testnet.Must(model.Start(options))
		walking := testnet.Must(model.Start(options))
		jumping.Run(lastFaultChange, nil)
		for range 2 {
			from := jumping.Now() + drawTicks(t, 5000, 30_000, "wait")
			request := postcard.Request{Points: allPoints, From: from, To: from + 50*tick}
			got := testnet.Must(jumping.Collect(request))

			walking.Run(request.From, nil)
			want := firstAtEachPoint(postcardsUntil(walking, request.To))
			if !slices.Equal(got, want) {
				t.Fatalf("got  %v\nwant %v", got, want)
			}
			wantSameOutcome(t, jumping, walking)
		}
		if jumping.Events() < walking.Events() {
			jumps++
		}
	})
	if jumps < 5 {
		t.Errorf("only %d cases jumped", jumps)
	}
}
