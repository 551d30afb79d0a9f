package sim_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// f1AtDE4 is where f1 ends. Its first bit comes 20 µs into each millisecond of the chain.
const f1AtDE4 postcard.PointID = 2

func TestFaultsOfPlantsByHand(t *testing.T) {
	for _, c := range []struct {
		spec  string
		point postcard.PointID
		want  string // each frame's number, and its first bit in and out
	}{
		// The cable is named from its other end. Frame 1 has left SW1, and is on it when it is cut.
		{spec: "down:SW2:SW1:from=1015us:for=100us", point: f1AtSW1, want: "0 0s 10µs, 1 1ms 1.01ms, 2 2ms 2.01ms"},
		{spec: "down:SW2:SW1:from=1015us:for=100us", point: f1AtSW2, want: "0 10µs 20µs, 2 2.01ms 2.02ms"},
		// A frame of 99 µs fits no window, unless the gates take it for one of 10 µs. It then holds up f2, whose frame
		// is still at the head of the queue when f1's next window comes.
		{spec: "speed:SW1:SW2", point: f1AtSW1, want: ""},
		{spec: "speed:SW1:SW2:gates=unaware", point: f1AtSW1, want: "0 0s 10µs, 1 1ms 2.01ms"},
		{spec: "cycle:SW1:SW2:3us", point: f1AtSW1, want: "0 0s 10µs, 1 1ms 1.013ms, 2 2ms 2.016ms"},
		// Once its window is too early, f1 takes that of f2, and from then on each frame takes the next one's.
		{spec: "cycle:SW1:SW2:-3us", point: f1AtSW1, want: "0 0s 10µs, 1 1ms 1.047ms, 2 2ms 2.044ms"},
		{spec: "misroute:SW1:SW2:from=500us:for=1ms", point: f1AtSW1, want: "0 0s 10µs, 2 2ms 2.01ms"},
		{spec: "flood:SW1:SW2", point: f1AtDE4, want: "0 20µs 0s, 1 1.02ms 0s, 2 2.02ms 0s"},
		{spec: "duplicate:SW1:SW2:for=500us", point: f1AtSW1, want: "0 0s 10µs, 0 0s 50µs, 1 1ms 1.05ms, 2 2ms 2.05ms"},
		{spec: "maxsdu:SW1:SW2:1229B:from=500us", point: f1AtSW1, want: "0 0s 10µs"},
		{spec: "maxsdu:SW1:SW2:1230B", point: f1AtSW1, want: "0 0s 10µs, 1 1ms 1.01ms, 2 2ms 2.01ms"},
		{spec: "reboot:SW2:from=1015us:for=1us", point: f1AtSW2, want: "0 10µs 20µs, 2 2.01ms 2.02ms"},
		// A window has 96 ns to spare.
		{spec: "slow:SW1:97ns", point: f1AtSW1, want: "0 0s 50µs, 1 1ms 1.05ms, 2 2ms 2.05ms"},
		// SW1 is behind from 0.5 ms on. Its talker follows at 1.5 ms, so one frame seems early.
		{spec: "step:SW1:-3us:from=500us:lag=1ms", point: f1AtSW1, want: "0 0s 10µs, 1 997µs 1.01ms, 2 2ms 2.01ms"},
		{spec: "stamps:SW1:3us:only=tx", point: f1AtSW1, want: "0 0s 13µs, 1 1ms 1.013ms, 2 2ms 2.013ms"},
		{spec: "stamps:SW1:3us", point: f1AtSW2, want: "0 10µs 20µs, 1 1.01ms 1.02ms, 2 2.01ms 2.02ms"},
		{spec: "stamps:DE4:-3us:from=1ms", point: f1AtDE4, want: "0 20µs 0s, 1 1.017ms 0s, 2 2.017ms 0s"},
	} {
		if got := firstFrames(c.spec, c.point); got != c.want {
			t.Errorf("%s: got %s", c.spec, got)
		}
	}
}

// The bucket holds two frames, and gains three quarters of one in each period: 2, 1.75, 1.5, 1.25, 1, 0.75, 1.5, …
func TestAPolicerDiscardsOneInFour(t *testing.T) {
	var passed []postcard.Seq
	for _, card := range watchChain("policer:SW1:SW2", f1AtSW1, 14) {
		passed = append(passed, card.Seq)
	}
	if want := []postcard.Seq{0, 1, 2, 3, 4, 6, 7, 8, 10, 11, 12}; !slices.Equal(passed, want) {
		t.Errorf("got %v", passed)
	}
}

// f2 waits at SW1 from 20 to 50 µs.
func TestAnOutageEmptiesTheQueues(t *testing.T) {
	for _, spec := range []string{"down:SW1:SW2:from=30us:for=1us", "reboot:SW1:from=30us:for=1us"} {
		model := chainModel()
		faults := []sim.Fault{testnet.Must(model.ParseFault(spec))}
		simulator := testnet.Must(model.Start(sim.Options{Faults: faults, Measure: true}))
		simulator.Run(3*ms-100*us, nil)
		simulator.Drain(nil)
		if f2 := simulator.Report().Streams[1]; f2.Sent != 3 || f2.Received != 2 || f2.Dropped != 1 || f2.Late != 0 {
			t.Errorf("%s: %+v", spec, f2)
		}
	}
}

func TestAnOutageLosesAFrameThatIsSentInFragments(t *testing.T) {
	// The long frame is cut at 2 µs, and its rest follows the express frame until 10.5 µs.
	model := preemptingCable()
	for from := 100 * time.Nanosecond; from < 10*us; from += 100 * time.Nanosecond {
		down := sim.Fault{Kind: sim.Down, From: from, For: 50 * time.Nanosecond}
		simulator := testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{down}, Measure: true}))
		simulator.Run(2*ms, nil)
		simulator.Drain(nil)

		express, long := simulator.Report().Streams[0], simulator.Report().Streams[1]
		expressGoesOn := express.Received > 0 && express.Received+express.Dropped == express.Sent
		if long.Received != 0 || long.Dropped != 1 || !expressGoesOn {
			t.Errorf("from %v: %+v, %+v", from, express, long)
		}
	}
}

func TestAStaleListKeepsItsWindowsAndItsCycle(t *testing.T) {
	model := chainModel()
	lists := map[string]bool{"-10 W10 -30 W10 -940": true}
	for seed := range 20 {
		list := testnet.Must(model.GateList(testnet.Must(model.ParseFault(fmt.Sprint("stale:SW1:SW2:seed=", seed)))))
		var open time.Duration
		for _, entry := range list {
			if entry.Gates == 0x80 && entry.Duration%(10*us) == 0 {
				open += entry.Duration
			}
		}
		if list.Cycle() != ms || open != 20*us || lists[sketch(list)] {
			t.Errorf("seed %d: %s", seed, sketch(list))
		}
		lists[sketch(list)] = true
	}
}

func TestFaultsOfPlantsReadBack(t *testing.T) {
	model := chainModel()
	for spec, want := range map[string]string{
		"down:SW2:SW1":                 "down:SW2:SW1",
		"speed:SW1:SW2:gates=unaware":  "speed:SW1:SW2:100Mbps:gates=unaware",
		"speed:SW1:SW2:2.5Gbps":        "speed:SW1:SW2:2.5Gbps",
		"cycle:SW1:SW2":                "cycle:SW1:SW2:10us",
		"stale:SW1:SW2":                "stale:SW1:SW2:seed=0",
		"misroute:SW1:SW2":             "misroute:SW1:SW2:flow=f1:to=DE2",
		"flood:SW2:DE4:flow=f3":        "flood:SW2:DE4:flow=f3",
		"duplicate:SW1:SW2:from=1ms":   "duplicate:SW1:SW2:flow=f1:from=1ms",
		"maxsdu:SW1:SW2":               "maxsdu:SW1:SW2:1229B",
		"policer:SW1:SW2":              "policer:SW1:SW2:7.38Mbps:flow=f1",
		"reboot:SW1":                   "reboot:SW1:DE1:from=10ms:for=5ms",
		"reboot:SW1:from=0s:for=0s":    "reboot:SW1:DE1:from=0ns:for=0ns",
		"slow:SW2:3us":                 "slow:SW2:SW1:3us",
		"step:SW1":                     "step:SW1:DE1:20us:lag=2ms:from=10ms",
		"step:SW1:-1ms:lag=0s:from=0s": "step:SW1:DE1:-1ms:lag=0ns:from=0ns",
		"stamps:DE4:only=rx":           "stamps:DE4:SW2:20us:only=rx",
	} {
		fault := testnet.Must(model.ParseFault(spec))
		written := model.FormatFault(fault)
		back, err := model.ParseFault(written)
		if written != want || err != nil || !reflect.DeepEqual(back, fault) {
			t.Errorf("%s became %s: %v, %+v", spec, written, err, back)
		}
	}
	for _, kind := range sim.PlantKinds() {
		if written := model.FormatFault(sim.Fault{Kind: kind}); !strings.HasPrefix(written, string(kind)+":DE1:SW1") {
			t.Errorf("a bare %s became %s", kind, written)
		}
	}
}

func TestBadFaultsOfPlantsAreRefused(t *testing.T) {
	for spec, want := range map[string]string{
		"down:SW1:SW2:5us":          "takes no size",
		"speed:SW1:SW2:1Gbps":       "the cable's planned rate",
		"speed:SW1:SW2:1bps":        "the rate must be from",
		"speed:SW1:SW2:gates=maybe": "aware or unaware",
		"cycle:SW1:SW2:-1ms":        "the cycle lasts only 1ms",
		"cycle:SW1:SW2:0s":          "must not be 0",
		"stale:SW1:SW2:seed=x":      "not a whole number",
		"misroute:SW1:SW2:to=DE1":   "such as to=DE2",
		"misroute:SW1:SW2:to=DE4":   "there is no link",
		"misroute:DE1:SW1":          "does not forward it",
		"duplicate:DE1:SW1":         "does not forward it",
		"flood:SW1:SW2:to=DE2":      "takes no to",
		"maxsdu:SW1:SW2:0B":         "above 0",
		"reboot:DE1":                "DE1 is no switch",
		"slow:SW1:-1us":             "must be above 0",
		"step:SW1:for=1ms":          "happens once",
		"step:SW1:lag=-1ms":         "the lag must be from 0",
		"stamps:DE1":                "DE1 reports no such timestamps",
		"stamps:DE4:only=tx":        "DE4 reports no such timestamps",
		"stamps:SW1:only=both":      "must be rx or tx",
	} {
		_, err := chainModel().ParseFault(spec)
		testnet.WantError(t, err, spec, want)
	}

	step := testnet.Must(chainModel().ParseFault("step:SW1"))
	_, err := chainModel().Start(sim.Options{Faults: []sim.Fault{step, step}})
	testnet.WantError(t, err, "only one")
}

func TestEitherEndOfACableMayBeNamed(t *testing.T) {
	net := testnet.ChainOfErrors().Network
	sw1, sw2 := testnet.Must(net.Index().Node("SW1")), testnet.Must(net.Index().Node("SW2"))
	for spec, want := range map[string][]topo.NodeID{
		"down:SW1:SW2":   {sw1, sw2},
		"speed:SW2:SW1":  {sw2, sw1},
		"lossy:SW1:SW2":  {sw2},
		"reboot:SW1:SW2": {sw1},
	} {
		if got := testnet.Must(chainModel().ParseFault(spec)).Culprits(net); !slices.Equal(got, want) {
			t.Errorf("%s: got %v", spec, got)
		}
	}
}
