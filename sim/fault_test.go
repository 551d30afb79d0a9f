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

// sketch writes a list as its entries' microseconds. W marks a window, - best effort, and X an entry with all gates shut.
func sketch(list topo.GateList) string {
	marks := map[topo.Gates]string{0x80: "W", 0x7f: "-", 0: "X"}
	var entries []string
	for _, entry := range list {
		entries = append(entries, fmt.Sprint(marks[entry.Gates], entry.Duration.Microseconds()))
	}
	return strings.Join(entries, " ")
}

// The planned list of SW1→SW2 is -10 W10 -30 W10 -940.
func TestGateFaultsKeepTheCycle(t *testing.T) {
	model := chainModel()
	for spec, want := range map[string]string{
		"shift:SW1:SW2:5us":          "-15 W10 -30 W10 -935",
		"shift:SW1:SW2:-15us":        "W5 -30 W10 -950 W5",
		"shift:SW1:SW2":              "-20 W10 -30 W10 -930",
		"short:SW1:SW2":              "-10 W5 X5 -30 W10 -940",
		"short:SW1:SW2:10us":         "-10 X10 -30 W10 -940",
		"long:SW1:SW2:35us":          "-10 W50 -940",
		"long:SW1:SW2:1s":            "W1000",
		"long:SW1:SW2:945us:entry=3": "W5 -5 W10 -30 W950",
		"swap:SW1:SW2":               "-40 W20 -940",
		"missing:SW1:SW2:flow=f2":    "-10 W10 -30 X10 -940",
		"rearrange:SW1:SW2:entry=1:order=0,1,2:lengths=double,half,normal":   "-10 W20 -15 W10 -945",
		"rearrange:SW1:SW2:entry=0:order=1,2,0:lengths=half,normal,half":     "W10 -20 W30 -940",
		"rearrange:SW1:SW2:entry=2:order=2,1,0:lengths=normal,normal,double": "-1000",
	} {
		fault := testnet.Must(model.ParseFault(spec))
		if got := sketch(testnet.Must(model.GateList(fault))); got != want {
			t.Errorf("%s: got %s, want %s", spec, got, want)
		}
	}
}

func TestFaultsReadBack(t *testing.T) {
	plan := testnet.ChainOfErrors()
	plan.Network.Nodes[0].Name = `aa:bb\`
	plan.Network.Flows[0].Name = "x=1:2"
	model := sim.NewModel(testnet.Must(postcard.NewTimetable(plan)))

	for _, kind := range sim.Kinds() {
		spec := string(kind) + `:aa\:bb\\:SW2`
		switch {
		case kind == sim.Rearrange:
			spec += ":order=1,0:lengths=half,double:from=1ms:for=2ms:every=5ms"
		case kind.Family() == sim.TalkerFamily:
			spec = string(kind) + `:DE1:aa\:bb\\`
		case kind == sim.Drift:
			spec = "drift:DE4:-7ppm"
		}

		fault := testnet.Must(model.ParseFault(spec))
		written := model.FormatFault(fault)
		back, err := model.ParseFault(written)
		if err != nil || !reflect.DeepEqual(back, fault) {
			t.Errorf("%s: %v, %+v became %+v", written, err, fault, back)
		}
	}
}

func TestBadFaultsAreRefused(t *testing.T) {
	for spec, want := range map[string]string{
		"delay:SW1":                                     "kind:node:towards",
		"dealy:SW1:SW2":                                 `did you mean "delay"`,
		"delay:SW1:SW3":                                 `unknown node "SW3"`,
		"delay:SW1:DE4":                                 "there is no link",
		"delay:SW2:SW1":                                 "no flow leaves by port SW2→SW1",
		"delay:SW1:SW2:5":                               "not a time",
		"delay:SW1:SW2:-5us":                            "only a shift or an offset may be negative",
		"late:SW1:SW2":                                  `SW1 is not the talker of flow "f1"`,
		"babble:DE1:SW1:1us":                            "at least the 10µs that a frame takes",
		"lossy:SW1:SW2:0.1":                             "not a loss such as 10%",
		"lossy:SW1:SW2:NaN%":                            "at most 100%",
		"drift:SW1:20000ppm":                            "drift must be from",
		"offset:SW1:5us:from=1ms":                       "from the start and for good",
		"drop:SW1:SW2:every=1ms":                        "needs a shorter for",
		"delay:SW1:SW2:1us:2us":                         "size is given twice",
		"drop:SW1:SW2:5us":                              "takes no size",
		"drop:SW1:SW2:flow=f3":                          `flow "f3" does not leave`,
		"short:SW1:SW2:11us":                            "lasts only 10µs",
		"missing:SW1:SW2:entry=0":                       "is no window",
		"missing:SW1:SW2:entry=5":                       "only the entries 0 to 4",
		"misclass:SW1:SW2:queue=7":                      "not the planned 7",
		"misclass:SW1:SW2:queue=-1":                     "not a small whole number",
		"rearrange:SW1:SW2":                             "the same number of entries",
		"rearrange:SW1:SW2:order=0,0:lengths=half,half": "each of 0 to 1 once",
	} {
		_, err := chainModel().ParseFault(spec)
		testnet.WantError(t, err, spec, want)
	}
	_, err := chainModel().Start(sim.Options{Faults: []sim.Fault{{Kind: sim.Drop, Port: 99}}})
	testnet.WantError(t, err, "no port 99")
}

func FuzzParseFault(f *testing.F) {
	f.Add("rearrange:SW1:SW2:entry=4:order=1,0:lengths=half,double")
	f.Add("lossy:DE1:SW1:10%:from=1ms:for=10us:every=20us")
	f.Add("short:SW2:DE4:1ns:flow=f3")
	f.Add("misroute:SW1:SW2:to=DE2:from=1ms:for=10us:every=20us")
	f.Add("step:SW1:-1ms:from=1ms:lag=5us")
	model := chainModel()
	f.Fuzz(func(t *testing.T, spec string) {
		fault, err := model.ParseFault(spec)
		if err != nil {
			return
		}
		if list := testnet.Must(model.GateList(fault)); list.Cycle() != ms && fault.Kind != sim.WrongCycle {
			t.Errorf("the cycle became %v", list.Cycle())
		}
		if simulator, err := model.Start(sim.Options{Faults: []sim.Fault{fault}}); err == nil {
			simulator.Run(simulator.Now()+3*ms, nil)
		}
	})
}

// In each millisecond of the chain, f1 comes to SW1 at 0 and leaves at 10 µs, and f3 comes to SW2 at 30 µs.
const (
	f1AtSW1 postcard.PointID = 0
	f1AtSW2 postcard.PointID = 1
	f3AtSW2 postcard.PointID = 6
)

// watchChain returns the postcards of one point of the chain under a fault, until just before the end of some cycles.
func watchChain(spec string, point postcard.PointID, cycles int) []postcard.Postcard {
	simulator := startWithFault(chainModel(), spec)
	cards := postcardsUntil(simulator, time.Duration(cycles)*ms-100*us)
	return slices.DeleteFunc(cards, func(card postcard.Postcard) bool { return card.Point != point })
}

// firstFrames writes each frame that a point of the chain reports in three cycles: its number, first bit in and out.
func firstFrames(spec string, point postcard.PointID) string {
	var frames []string
	for _, card := range watchChain(spec, point, 3) {
		frames = append(frames, fmt.Sprint(card.Seq, card.Rx, card.Tx))
	}
	return strings.Join(frames, ", ")
}

func TestFaultsBeyondThePaper(t *testing.T) {
	for _, c := range []struct {
		spec  string
		point postcard.PointID
		want  string // each frame's number, and its first bit in and out
	}{
		{spec: "early:DE3:SW2:4us", point: f3AtSW2, want: "0 26µs 40µs, 1 1.026ms 1.04ms, 2 2.026ms 2.04ms"},
		// A late f3 leaves in the window of f2.
		{spec: "late:DE3:SW2:4us", point: f3AtSW2, want: "0 34µs 60µs, 1 1.034ms 1.06ms, 2 2.034ms 2.06ms"},
		{spec: "offset:SW1:-3us", point: f1AtSW1, want: "0 -3µs 10µs, 1 997µs 1.01ms, 2 1.997ms 2.01ms"},
		{spec: "drift:SW1:-1000ppm", point: f1AtSW1, want: "0 0s 10µs, 1 999µs 1.01ms, 2 1.998ms 2.01ms"},
		{spec: "drop:SW1:SW2:from=500us:for=1ms", point: f1AtSW1, want: "0 0s 10µs, 2 2ms 2.01ms"},
		{spec: "drop:SW1:SW2:for=500us:every=2ms", point: f1AtSW1, want: "1 1ms 1.01ms"},
		{spec: "behind:SW1:SW2:for=15us", point: f1AtSW1, want: "0 0s 50µs, 1 1ms 1.05ms, 2 2ms 2.05ms"},
	} {
		if got := firstFrames(c.spec, c.point); got != c.want {
			t.Errorf("%s: got %s", c.spec, got)
		}
	}
}

func TestABabblingTalkerSendsAtItsOwnInterval(t *testing.T) {
	cards := watchChain("babble:DE3:SW2:400us", f3AtSW2, 9)
	if len(cards) < 4 || cards[3].Rx != 30*us+3*400*us {
		t.Error(cards)
	}
}

func TestALossyLinkLosesItsShare(t *testing.T) {
	sent := len(watchChain("lossy:SW1:SW2:30%", f1AtSW1, 2000))
	came := len(watchChain("lossy:SW1:SW2:30%", f1AtSW2, 2000))
	if sent != 2000 || came < 1340 || came > 1460 { // three standard deviations either way
		t.Errorf("of %d frames %d have come", sent, came)
	}
}

// The windows have no room to spare, so a frame passes only if a best-effort one has just ended.
func TestFewFramesPassWithoutAGuardBand(t *testing.T) {
	passed := len(watchChain("unguarded:SW1:SW2", f1AtSW1, 200))
	if passed == 0 || passed > 20 {
		t.Errorf("%d frames have passed", passed)
	}
}
