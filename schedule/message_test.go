package schedule_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// camera sends 41 frames, which take 498 µs back to back.
const camera = "name = 'cam'\nmessage = 60500\nsize = 1522\nperiod = '10ms'\n"

func controlLoop(period string) string {
	return fmt.Sprintf("name = 'loop'\nsize = 128\nperiod = %q\n", period)
}

// sendTimes returns when the talker sends each of a stated flow's frames, counted from the first.
func sendTimes(plan *schedule.Plan, stated int) (sends []time.Duration) {
	flow := plan.Network.StatedFlows()[stated]
	for _, hops := range plan.Hops[flow.First:flow.End] {
		sends = append(sends, hops[0].Start-plan.Hops[flow.First][0].Start)
	}
	return sends
}

func TestAMessageOnItsOwnGoesBackToBackInOneWindow(t *testing.T) {
	net := star("frames = 3\nsize = 1000\nperiod = '1ms'")
	result := build(net, schedule.Options{})
	wantValidPlan(t, result)

	if sends := sendTimes(result.Plan, 0); !slices.Equal(sends, []time.Duration{0, 8160, 16_320}) {
		t.Errorf("it is sent at %v", sends)
	}
	var open []time.Duration
	for _, entry := range result.Plan.Gates[portOf(net, "S", "z")] {
		if entry.Gates.Open(net.Flows[0].Queue) {
			open = append(open, entry.Duration)
		}
	}
	if want := 3*8160 + 2*net.Margin; !slices.Equal(open, []time.Duration{want}) {
		t.Errorf("its gate is open for %v, want %v", open, want)
	}
}

func TestACameraFitsBesideAControlLoop(t *testing.T) {
	for _, period := range []string{"31.25us", "125us", "500us", "4800Hz"} {
		for _, deadline := range []string{"10ms", "1500us"} {
			net := star(camera+"deadline = '"+deadline+"'", controlLoop(period))
			result := build(net, schedule.Options{})
			wantValidPlan(t, result)
			if sends := sendTimes(result.Plan, 0); len(sends) != 41 {
				t.Errorf("beside %s it has %d frames", period, len(sends))
			}
		}
	}
}

// Each period of 30 fps begins in another phase of the loop, and steady bursts would be too short for four cameras.
func TestCamerasWithAFrequencyKeepStepWithALoop(t *testing.T) {
	const video = "message = 500000\nsize = 1522\nperiod = '30fps'\n"
	wantValidPlan(t, build(star(video, video, video, video, controlLoop("125us")), schedule.Options{}))

	steady := build(star(video+"jitter = '0ns'", controlLoop("125us")), schedule.Options{})
	wantValidPlan(t, steady)
}

func TestAFrequencyDoesNotDrift(t *testing.T) {
	net := star("name = 'sv'\nsize = 124\nperiod = '4800Hz'", "name = 'status'\nsize = 200\nperiod = '5ms'")
	for grid, want := range map[time.Duration][]time.Duration{0: {0, 208_333, 416_666}, 1000: {0, 208_000, 416_000}} {
		net.Grid = grid
		result := build(net, schedule.Options{})
		wantValidPlan(t, result)

		plan := result.Plan
		hop := &plan.Hops[0][0]
		aSecondLater := hop.StartOf(4800/3, plan.Network.Flows[0].Period) - hop.Start
		if sends := sendTimes(plan, 0); !slices.Equal(sends, want) || aSecondLater != time.Second {
			t.Errorf("on a grid of %v it is sent at %v, and frame 4800 after %v", grid, sends, aSecondLater)
		}
	}
}

func TestAWindowOpensForTheSmallestFrame(t *testing.T) {
	net := star("size = 1500\nmin_size = 100\nperiod = '100us'\nrelease = '10us'")
	result := build(net, schedule.Options{})
	wantValidPlan(t, result)

	const gain = 11_200 // of 1400 bytes
	opens, _ := net.Window(portOf(net, "S", "z"), 1500, result.Plan.Hops[0][1].Start)
	if shut := result.Plan.Gates[portOf(net, "S", "z")][0].Duration; shut != opens-gain {
		t.Errorf("its gate opens at %v, want %v", shut, opens-gain)
	}
}

// The way by T is slower, but T cuts through, and so holds every size for the same time.
func TestARouteIsChosenThatMeetsTheJitter(t *testing.T) {
	net := topo.Ethernet("two ways")
	a, z := net.AddNode(topo.Node{Name: "a"}), net.AddNode(topo.Node{Name: "z"})
	s, via := net.AddNode(topo.Node{Name: "S", Switch: true}), net.AddNode(topo.Node{Name: "T", Switch: true})
	net.AddCable(topo.Link{From: a, To: s, Rate: topo.Gbps})
	net.AddCable(topo.Link{From: s, To: z, Rate: topo.Gbps})
	net.AddCable(topo.Link{From: a, To: via, Rate: topo.Gbps, CutThrough: 24, Propagation: 50 * time.Microsecond})
	net.AddCable(topo.Link{From: via, To: z, Rate: topo.Gbps})
	flow := topo.Flow{Name: "f", Talker: a, Listeners: []topo.NodeID{z}, Size: 1500, MinSize: 500}
	flow.Period, flow.Deadline = time.Millisecond, time.Millisecond

	for jitter, want := range map[time.Duration]topo.NodeID{16_000: s, 15_999: via, 8000: via} {
		flow.Jitter = &jitter
		net.Flows = []topo.Flow{flow}
		result := build(net, schedule.Options{})
		wantValidPlan(t, result)
		if got := net.Links[result.Plan.Hops[0][0].Link].To; got != want {
			t.Errorf("with a jitter of %v it goes by %s", jitter, net.Nodes[got].Name)
		}
	}
}

func onGrid(grid time.Duration, net *topo.Network) *topo.Network {
	net.Grid = grid
	return net
}

func TestWhatNoSpacingCanHoldIsProvedSo(t *testing.T) {
	const half = "frames = 42\nsize = 1500\nperiod = '1ms'"
	for says, net := range map[string]*topo.Network{
		"for its 41 frames back to back on the best route found, over its deadline of 400µs": star(
			camera + "deadline = '400us'"),
		"for its 50 frames back to back on the best route found, more than its period of 500µs": star(
			"frames = 50\nsize = 1500\nperiod = '500us'\ndeadline = '5ms'"),
		"port S→z cannot hold flows f0, f1: on any routes their windows there need": star(half, half),
		"windows take 13.336µs + 2.184µs, more than 10µs":                           star(camera, controlLoop("10us")),
		"4800Hz counts as 3 periods in every 625µs":                                 star(controlLoop("4800Hz"), "period = '1001us'"),
		"vary by 16µs on the best route found, over its jitter of 1µs; a frame of 500 bytes": star(
			"size = 1500\nmin_size = 500\njitter = '1us'\nperiod = '1ms'"),
		"the grid of 1µs brings periods of 4800Hz forward by up to 666ns": onGrid(time.Microsecond, star(
			controlLoop("4800Hz")+"jitter = '500ns'")),
		"at most 4 of the 41 frames of cam fit between two windows of loop, and with pauses of 9 × 3.184µs": star(
			camera+"deadline = '515us'", controlLoop("62.5us")),

		// These have more routes than are ever listed.
		"over its deadline of 4ms":      mesh(7, slowEdge, camera+"deadline = '4ms'"),
		"more than its period of 400µs": mesh(7, fastEdge, "frames = 40\nsize = 1500\nperiod = '400us'\ndeadline = '5ms'"),
		"over its jitter of 5µs":        mesh(7, fastEdge, "size = 1500\nmin_size = 500\njitter = '5us'\nperiod = '1ms'"),
	} {
		result := build(net, schedule.Options{Solver: schedule.SAT})
		if result.Status != schedule.Infeasible || !strings.Contains(result.Conflict.Reason, says) {
			t.Errorf("want infeasible: %s\ngot %s: %+v", says, result.Status, result.Conflict)
		}
	}
}

// The three frames fit around the others only at uneven distances.
func TestAProofForTheSpacingsTriedAloneIsUndecided(t *testing.T) {
	net := star("frames = 3\nsize = 105\nperiod = '10us'\ndeadline = '20us'")
	net.Margin = 0
	for i, offset := range []time.Duration{1, 3, 4, 6, 7, 8, 9} { // each frame takes 1 µs
		other := net.Flows[0]
		other.Name, other.Frames = fmt.Sprint("other", i), 0
		other.Release = &topo.Release{Earliest: offset * time.Microsecond, Latest: offset * time.Microsecond}
		net.Flows = append(net.Flows, other)
	}

	result := build(net, schedule.Options{Solver: schedule.SAT})
	if result.Status != schedule.Undecided || !strings.Contains(result.Conflict.Reason, "not at every spacing") {
		t.Errorf("%s: %+v", result.Status, result.Conflict)
	}
}

// randomMixedNetwork returns a ring of three switches with links of any speed, and flows of every kind.
func randomMixedNetwork(rng *rand.Rand) *topo.Network {
	const switches = 3
	net := topo.Ethernet("mixed")
	net.Grid = seeded.Pick(rng, []time.Duration{0, 0, 100, 1000})
	net.NoWrap = rng.IntN(4) == 0
	for i := range 2 * switches {
		net.AddNode(topo.Node{Name: fmt.Sprint("n", i), Switch: i < switches})
	}
	for i := range topo.NodeID(switches) {
		for _, to := range []topo.NodeID{(i + 1) % switches, i + switches} {
			net.AddCable(topo.Link{
				From: i, To: to, Processing: 2000,
				Rate:       seeded.Pick(rng, []topo.Rate{topo.Gbps / 2, topo.Gbps, topo.Gbps, 10 * topo.Gbps}),
				CutThrough: seeded.Pick(rng, []topo.Bytes{0, 0, 24, 200}),
			})
		}
	}

	for i := range 2 + rng.IntN(4) {
		devices := rng.Perm(switches)
		flow := topo.Flow{
			Name:     fmt.Sprint("f", i),
			Talker:   topo.NodeID(switches + devices[0]),
			Size:     seeded.Between(rng, topo.Bytes(100), 700),
			Period:   seeded.Pick(rng, []time.Duration{625, 1250, 2500}) * time.Microsecond,
			Deadline: 2 * time.Millisecond,
			Queue:    topo.Queue(6 + rng.IntN(2)),
		}
		for _, device := range devices[1 : 2+rng.IntN(2)] {
			flow.Listeners = append(flow.Listeners, topo.NodeID(switches+device))
		}
		if rng.IntN(4) == 0 {
			flow.SetFrequency(4800, time.Second)
		}
		if rng.IntN(2) == 0 {
			flow.Message = seeded.Between(rng, 1, flow.Size*topo.Bytes(flow.Period/(100*time.Microsecond)))
		}
		if rng.IntN(3) == 0 {
			flow.MinSize = seeded.Between(rng, flow.Size*2/3, flow.Size)
		}
		if rng.IntN(4) == 0 {
			flow.Release = &topo.Release{Earliest: 5 * time.Microsecond, Latest: 200 * time.Microsecond}
		}
		net.Flows = append(net.Flows, flow)
	}
	return net
}

func TestEveryPlanWithMessagesPassesItsCheckAndCanBeKept(t *testing.T) {
	for number := range testnet.Effort(200, 50) {
		net := randomMixedNetwork(seeded.Stream(1, "mixed", number))
		result := build(net, schedule.Options{})
		wantValidPlan(t, result)
		for id := range topo.FlowID(len(result.Plan.Hops)) {
			if waits(result.Plan, id) {
				t.Fatalf("network %d: %s waits", number, result.Plan.Network.Flows[id].Name)
			}
		}

		var file bytes.Buffer
		if err := result.Plan.Write(&file); err != nil {
			t.Fatal(err)
		}
		running := testnet.Must(schedule.Read("plan.json", &file))
		again := build(net, schedule.Options{Keep: running, Seed: 1})
		if len(again.Kept) != len(net.Flows) || !reflect.DeepEqual(again.Plan.Hops, result.Plan.Hops) {
			t.Fatalf("network %d: only %v are kept", number, again.Kept)
		}
	}
}

func TestChangesAndPartialPlansSpeakOfWholeFlows(t *testing.T) {
	running := build(star(camera, controlLoop("4800Hz"), "name = 'old'\nframes = 2\nperiod = '5ms'"), schedule.Options{}).Plan
	next := star(camera, controlLoop("4800Hz")+"frames = 2",
		"name = 'new'\nframes = 2\nperiod = '5ms'", "name = 'huge'\nframes = 810\nsize = 1500\nperiod = '10ms'")
	result := build(next, schedule.Options{Keep: running, Partial: true})
	wantValidPlan(t, result)

	want := schedule.Changes{Kept: []string{"cam"}, Added: []string{"new"}, Changed: []string{"loop"}, Removed: []string{"old"}}
	if got := result.ChangesFrom(running, next); !reflect.DeepEqual(got, want) || !slices.Equal(result.Unplaced, []topo.FlowID{3}) {
		t.Errorf("%+v, with %v left out", got, result.Unplaced)
	}
}

func TestAMessageThatCannotStayIsAnError(t *testing.T) {
	running := build(star(camera, controlLoop("125us")), schedule.Options{}).Plan
	_, err := schedule.Build(t.Context(), star(camera+"deadline = '520us'"), schedule.Options{Keep: running})
	testnet.WantError(t, err, `flow "cam" cannot stay`, "over its deadline of 520µs")

	_, err = running.PinKept(star(camera))
	testnet.WantError(t, err, `flow "cam"`, "message")
}

// plant returns switches in a Barabási–Albert graph with three devices each, and 50 flows for each switch. One flow in
// so many is a message of 2 to 8 frames, or none if that is 0.
func plant(switches, flowsPerMessage int) *topo.Network {
	rng := seeded.Stream(1, "plant", 0)
	net := topo.Ethernet("plant")
	for i := range 4 * switches {
		net.AddNode(topo.Node{Name: fmt.Sprint("n", i), Switch: i < switches})
	}
	cable := func(a, b int) {
		net.AddCable(topo.Link{From: topo.NodeID(a), To: topo.NodeID(b), Rate: topo.Gbps, Processing: 2000})
	}
	cable(0, 1)
	ends := []int{0, 1}
	for added := 2; added < switches; added++ {
		first, second := seeded.Pick(rng, ends), seeded.Pick(rng, ends)
		for second == first {
			second = seeded.Pick(rng, ends)
		}
		cable(first, added)
		cable(second, added)
		ends = append(ends, first, added, second, added)
	}
	for device := switches; device < 4*switches; device++ {
		cable(device%switches, device)
	}

	for i := range 50 * switches {
		talker := rng.IntN(3 * switches)
		listener := (talker + 1 + rng.IntN(3*switches-1)) % (3 * switches)
		flow := topo.Flow{
			Name:      fmt.Sprint("f", i),
			Talker:    topo.NodeID(switches + talker),
			Listeners: []topo.NodeID{topo.NodeID(switches + listener)},
			Size:      seeded.Pick(rng, []topo.Bytes{100, 200, 300, 400}),
			Period:    seeded.Pick(rng, []time.Duration{2, 4, 8, 16}) * time.Millisecond,
			Deadline:  200 * time.Microsecond,
			Queue:     7,
		}
		if frames := 2 + rng.IntN(7); flowsPerMessage > 0 && i%flowsPerMessage == 0 {
			flow.Frames = frames
		}
		net.Flows = append(net.Flows, flow)
	}
	return net
}

func BenchmarkBuildWithMessages(b *testing.B) {
	for _, flowsPerMessage := range []int{0, 10} {
		net := plant(200, flowsPerMessage)
		b.Run(fmt.Sprint("flowsPerMessage=", flowsPerMessage), func(b *testing.B) {
			for b.Loop() {
				if result := build(net, schedule.Options{}); result.Status != schedule.Scheduled {
					b.Fatal(result.Status)
				}
			}
		})
	}
}
