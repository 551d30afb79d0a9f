package sim_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// drawTimetable draws a scheduled plan. Some have frames that wait or are skewed, as imported plans do, some have
// rare heartbeats or background traffic, and some have gates that have nothing to do with their schedule.
func drawTimetable(t *rapid.T) *postcard.Timetable {
	varieties := []string{"plain", "heartbeat", "plain", "waiting", "skewed", "traffic", "ungated", "disorderly"}
	variety := rapid.SampledFrom(varieties).Draw(t, "variety")
	if variety == "disorderly" {
		table, _ := drawDisorderlyCase(t)
		return table
	}

	net := testnet.Network(t)
	if variety == "heartbeat" {
		for id := range net.Flows {
			net.Flows[id].Period = rapid.SampledFrom([]time.Duration{200 * us, 8 * ms}).Draw(t, "period")
		}
	}
	plan := testnet.Scheduled(net).Plan
	if rapid.Bool().Draw(t, "short queues") {
		for link := range plan.Network.Links {
			plan.Network.Links[link].Port = &topo.Port{QueueFrames: 2}
		}
	}
	id := rapid.IntRange(0, len(plan.Hops)-1).Draw(t, "special flow")
	flow, hops := plan.Network.Flows[id], plan.Hops[id]
	switch variety {
	case "waiting":
		postponePort(plan, hops[len(hops)-1].Link, drawTicks(t, 1, 30, "wait"))
	case "skewed":
		clear(plan.Gates)
		skews := []time.Duration{0, drawTicks(t, -30, 30, "skew")}
		for i := range hops {
			hops[i].Skews = skews
		}
	case "traffic":
		plan.Network.Traffic = []topo.Traffic{{
			Name: "traffic", Talker: flow.Talker, Listener: flow.Listeners[0], Size: 500,
			Priority: rapid.SampledFrom([]topo.Queue{0, 7}).Draw(t, "priority"), Pattern: topo.Poisson, Period: ms,
		}}
	case "ungated":
		clear(plan.Gates)
	}
	return testnet.Must(postcard.NewTimetable(plan))
}

// postponePort moves a port's gate list and all its frames to a later time.
func postponePort(plan *schedule.Plan, port topo.LinkID, wait time.Duration) {
	plan.Gates[port] = timeline.Cut(plan.Gates[port], -wait, plan.Gates[port].Cycle())
	for _, hops := range plan.Hops {
		for i := range hops {
			if hops[i].Link == port {
				hops[i].Start += wait
			}
		}
	}
}

// drawFault draws a fault of any kind that the plan can have. Many begin late, pass, or come back.
func drawFault(t *rapid.T, table *postcard.Timetable, model *sim.Model) sim.Fault {
	net := table.Plan.Network
	kinds := slices.Concat(sim.Kinds(), sim.Kinds(), sim.PlantKinds(), slices.Repeat([]sim.Kind{sim.Delay}, 12))
	anyFault := rapid.Custom(func(t *rapid.T) sim.Fault {
		f := sim.Fault{Kind: rapid.Permutation(kinds).Draw(t, "kinds")[len(kinds)/2], Loss: 30, Drift: 900_000}
		f.Flow = topo.FlowID(rapid.IntRange(0, len(net.Flows)-1).Draw(t, "flow"))
		f.Port = rapid.SampledFrom(table.Plan.Hops[f.Flow]).Draw(t, "hop").Link
		f.Entry = rapid.IntRange(0, 5).Draw(t, "entry")
		f.Size = drawTicks(t, 1, 12, "size") * rapid.SampledFrom([]time.Duration{1, 1, 7, 50, -1}).Draw(t, "scale")
		f.Queue = rapid.SampledFrom([]topo.Queue{0, 5, 7}).Draw(t, "queue")
		f.Order, f.Lengths = []int{1, 0}, []sim.Length{sim.Half, sim.Double}
		f.Rate, f.Limit = 100*topo.Mbps, 300
		f.WrongPort = rapid.SampledFrom(portsOf(net, net.Links[f.Port].From)).Draw(t, "wrong port")
		if rapid.Bool().Draw(t, "passes") {
			f.From = drawTicks(t, 0, 1000, "from")
			f.For = rapid.SampledFrom([]time.Duration{0, 250, 700}).Draw(t, "for") * us
			f.Every = rapid.SampledFrom([]time.Duration{0, 900, 15_000}).Draw(t, "every") * us
		}
		return f
	})
	for {
		f := anyFault.Draw(t, "fault")
		if _, err := model.Start(sim.Options{Faults: []sim.Fault{f}}); err == nil {
			return f
		}
	}
}

// A tally counts postcards, with no order.
type tally map[postcard.Postcard]int

func (c tally) add(card postcard.Postcard, count int) {
	c[card] += count
	if c[card] == 0 {
		delete(c, card)
	}
}

// plannedBetween returns the postcards that the timetable has all points send within [from, to).
func plannedBetween(table *postcard.Timetable, from, to time.Duration) tally {
	net := table.Plan.Network
	cards := tally{}
	for id, point := range table.Points {
		for seq := postcard.Seq(0); point.Reports(seq) < to; seq++ {
			_, rx, tx := point.Planned(seq)
			sentAt := tx
			if point.IsListener() {
				tx = 0
				sentAt = rx - net.Links[point.In].Propagation + net.Delivery(point.In, net.Flows[point.Flow].Size)
			}
			if from <= sentAt && sentAt < to {
				cards.add(postcard.Postcard{Point: postcard.PointID(id), Seq: seq, Rx: rx, Tx: tx}, 1)
			}
		}
	}
	return cards
}

// wantDifferencesOfWhole runs two simulators on. It fails unless the timetable, with the differences that the first
// reports, gives the postcards of the second.
func wantDifferencesOfWhole(t *rapid.T, table *postcard.Timetable, got, whole *sim.Simulator, until time.Duration) {
	cards := plannedBetween(table, got.Now(), until)
	var chosen []postcard.PointID
	if rapid.IntRange(0, 3).Draw(t, "all points") == 0 {
		chosen = table.AtPort(rapid.SampledFrom(table.Points).Draw(t, "point").In)
	}
	isLeftOut := func(card postcard.Postcard) bool { return len(chosen) > 0 && !slices.Contains(chosen, card.Point) }
	maps.DeleteFunc(cards, func(card postcard.Postcard, _ int) bool { return isLeftOut(card) })

	got.RunDifferences(until, sim.Differences{
		OffPlan: func(card postcard.Postcard) { cards.add(card, +1) },
		Missed:  func(card postcard.Postcard) { cards.add(card, -1) },
		Points:  chosen,
	})
	whole.Run(until, func(card postcard.Postcard) {
		if !isLeftOut(card) {
			cards.add(card, -1)
		}
	})
	if len(cards) > 0 {
		t.Fatalf("too many or too few: %v", slices.Collect(maps.Keys(cards)))
	}
}

// wantSameAnswer fails unless two simulators answer a random request alike. One in two lies far enough ahead for a jump.
func wantSameAnswer(t *rapid.T, table *postcard.Timetable, got, whole *sim.Simulator, length time.Duration) {
	point := rapid.Map(rapid.IntRange(0, len(table.Points)-1), func(i int) postcard.PointID { return postcard.PointID(i) })
	from := got.Now() + rapid.SampledFrom([]time.Duration{0, 30 * ms}).Draw(t, "wait")
	request := postcard.Request{
		Points: rapid.SliceOfN(point, 0, 8).Draw(t, "points"),
		From:   from,
		To:     from + length,
		Every:  rapid.Bool().Draw(t, "every"),
	}

	whole.Run(request.From, nil)
	want := slices.DeleteFunc(postcardsUntil(whole, request.To), func(card postcard.Postcard) bool {
		return !slices.Contains(request.Points, card.Point)
	})
	if !request.Every {
		want = firstAtEachPoint(want)
	}
	if cards := testnet.Must(got.Collect(request)); !slices.Equal(cards, want) {
		t.Fatalf("got  %v\nwant %v", cards, want)
	}
}

// drawStep draws how long to run: for any time, or up to the very instant of a planned postcard.
func drawStep(t *rapid.T, table *postcard.Timetable, now time.Duration) time.Duration {
	step := drawTicks(t, 1, 900, "step") * rapid.SampledFrom([]time.Duration{1, 40}).Draw(t, "scale")
	if rapid.Bool().Draw(t, "to a postcard") {
		point := rapid.SampledFrom(table.Points).Draw(t, "point")
		return max(point.Reports(postcard.Seq((now+step)/point.Period))-now, 1)
	}
	return step
}

// wantSameSteps runs two simulators on in a few random steps, and fails unless their postcards and alarms agree.
func wantSameSteps(t *rapid.T, table *postcard.Timetable, got, whole *sim.Simulator) {
	for range rapid.IntRange(1, 5).Draw(t, "steps") {
		step := drawStep(t, table, got.Now())
		if rapid.Bool().Draw(t, "collect") {
			wantSameAnswer(t, table, got, whole, step)
		} else {
			wantDifferencesOfWhole(t, table, got, whole, got.Now()+step)
		}
		if !slices.Equal(got.Alarms(), whole.Alarms()) {
			t.Fatalf("alarms: got %v, want %v", got.Alarms(), whole.Alarms())
		}
	}
}

func TestAnIncrementalRunAgreesWithTheWholeNetwork(t *testing.T) {
	const runsPerPlan = 8
	cheaper, swept := 0, 0
	testnet.Check(t, func(t *rapid.T) {
		table := drawTimetable(t)
		model := sim.NewModel(table)
		if rapid.Bool().Draw(t, "sweeps") {
			model.SweepFrom(rapid.IntRange(1, 3).Draw(t, "active flows"))
		}
		got := testnet.Must(model.Start(sim.Options{}))
		for range runsPerPlan {
			options := sim.Options{Seed: 1}
			for range rapid.SampledFrom([]int{1, 1, 1, 2, 0}).Draw(t, "faults") {
				options.Faults = append(options.Faults, drawFault(t, table, model))
			}
			if got.Restart(options) != nil {
				continue // two steps of the grandmaster
			}
			options.Whole = true
			whole := testnet.Must(model.Start(options))

			wantSameSteps(t, table, got, whole)
			if got.IsSweeping() {
				swept++
			} else if 2*got.Events() < whole.Events() {
				cheaper++
			}

			end := got.Now() + ms
			if cards, want := postcardsUntil(got, end), postcardsUntil(whole, end); !slices.Equal(cards, want) {
				t.Fatalf("got  %v\nwant %v", cards, want)
			}
			got.Drain(nil)
			whole.Drain(nil)
			wantSameOutcome(t, got, whole)
		}
	})
	if least := testnet.Effort(20, 5); cheaper < least || swept < least {
		t.Errorf("only %d runs saved half of their events, and %d were swept", cheaper, swept)
	}
}

func TestAHealthyTimetableTakesNoEvents(t *testing.T) {
	simulator := testnet.Must(modelOf(testnet.Example("ring6")).Start(sim.Options{}))
	simulator.Run(time.Hour, nil)
	if simulator.Events() != 0 || len(simulator.Alarms()) != 0 {
		t.Errorf("got %d events and the alarms %v", simulator.Events(), simulator.Alarms())
	}
}

func TestAskingForAFlowThatKeepsToTheTimetableTakesNoEvents(t *testing.T) {
	simulator := testnet.Must(modelOf(testnet.Example("ring6")).Start(sim.Options{}))
	cards := testnet.Must(simulator.Collect(postcard.Request{Points: []postcard.PointID{0}, To: 10 * ms, Every: true}))
	if len(cards) != 10 || simulator.Events() != 0 {
		t.Errorf("got %d postcards, and %d events", len(cards), simulator.Events())
	}
}

func TestASweepJumpsOverTheRepeatsOfASteadyState(t *testing.T) {
	table := testnet.Scheduled(testnet.Example("ring6"))
	model := sim.NewModel(table)
	model.SweepFrom(1)
	first := table.Points[0]
	fault := sim.Fault{Kind: sim.Delay, Port: first.Out, Flow: first.Flow, Size: 20 * us}
	request := postcard.Request{Points: table.AtPort(first.Out), From: time.Hour, To: time.Hour + 2*ms}

	swept := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}}))
	whole := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}, Whole: true}))
	got, want := testnet.Must(swept.Collect(request)), testnet.Must(whole.Collect(request))
	if len(want) == 0 || !slices.Equal(got, want) || !slices.Equal(swept.Alarms(), whole.Alarms()) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if !swept.IsSweeping() || swept.Events() > 1_000_000 {
		t.Errorf("got %d events; sweeping: %v", swept.Events(), swept.IsSweeping())
	}
}

// heartbeatModel has a flow of 125 µs share its ports with one of a longer period.
func heartbeatModel(period time.Duration) *sim.Model {
	net := testnet.Must(topo.Parse("heartbeat.toml", fmt.Appendf(nil, `
switches = ["s"]
devices = ["a", "b"]
links = [["a", "s"], ["s", "b"]]
flows = [
	{ name = "motion", talker = "a", listener = "b", size = 128, period = "125us" },
	{ name = "heartbeat", talker = "a", listener = "b", size = 64, period = %q },
]`, period)))
	return modelOf(net)
}

func TestALongerHyperperiodTakesNoMoreEvents(t *testing.T) {
	eventsOf := func(period time.Duration) int64 {
		model := heartbeatModel(period)
		fault := sim.Fault{Kind: sim.Delay, Port: 2, Flow: 0, Size: 20 * us}
		simulator := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}}))
		var missed int64
		simulator.RunDifferences(3*period, sim.Differences{
			Missed:   func(postcard.Postcard) { missed++ },
			Repeated: func(_, cards []postcard.Postcard, times int64) { missed += times * int64(len(cards)) },
		})

		whole := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}, Whole: true}))
		var want int64
		whole.RunDifferences(3*period, sim.Differences{Missed: func(postcard.Postcard) { want++ }})
		if missed != want || want < int64(3*period/(125*us)) {
			t.Errorf("with a heartbeat of %v, %d postcards were missed, and %d in the whole network", period, missed, want)
		}
		return simulator.Events()
	}
	if short, long := eventsOf(50*ms), eventsOf(500*ms); long > 2*short {
		t.Errorf("got %d events, and %d with ten times the hyperperiod", short, long)
	}
}
