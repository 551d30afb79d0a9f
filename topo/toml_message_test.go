package topo_test

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

// oneFlow returns a scenario whose flow, on line 4, has some keys, and which ends in some more lines.
func oneFlow(keys, more string) string {
	return `switches = ["S"]
devices = ["x", { name = "y", timed = false }]
links = [["x", "S"], ["S", "y"]]
flows = [{ talker = "x", listener = "y", ` + keys + " }]\n" + more
}

func wantSavedAsItIs(t *testing.T, net *topo.Network) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.toml")
	if err := net.Save(path); err != nil {
		t.Fatal(err)
	}
	if back := testnet.Must(topo.Load(path)); !reflect.DeepEqual(back, net.Stated()) {
		t.Errorf("read back\n%s, want\n%s", describe(back), describe(net.Stated()))
	}
}

func TestPeriodsAreExact(t *testing.T) {
	for written, want := range map[string]topo.Frequency{
		"4800Hz":        {Periods: 3, Span: 625 * time.Microsecond},
		"44.1 kHz":      {Periods: 441, Span: 10 * time.Millisecond},
		"29.97Hz":       {Periods: 2997, Span: 100 * time.Second},
		"30000/1001fps": {Periods: 3, Span: 100_100 * time.Microsecond},
		"30fps":         {Periods: 3, Span: 100 * time.Millisecond},
		"1/30s":         {Periods: 3, Span: 100 * time.Millisecond},
		"8kHz":          {Periods: 1, Span: 125 * time.Microsecond},
	} {
		key := `period = "` + written + `"`
		for _, scenario := range []string{oneFlow(key, ""), oneFlow("size = 100", "[defaults]\n"+key)} {
			net := testnet.Must(topo.Parse("s.toml", []byte(scenario)))
			if span, periods := net.Flows[0].Repeat(); span != want.Span || int64(periods) != want.Periods {
				t.Errorf("%s is %d periods in %v, want %d in %v", written, periods, span, want.Periods, want.Span)
			}
			wantSavedAsItIs(t, net)
		}
	}
}

func TestKeysOfMessages(t *testing.T) {
	const traffic = `traffic = [{ talker = "x", listener = "y", size = 20000 }]`
	for _, c := range []struct {
		keys, more string
		want       outcome
	}{
		{"size = 100", "[defaults]\nframes = 3\njitter = \"0ns\"\ntimed = false", reads("3 frames, jitter 0s, untimed")},
		{"message = 3000", "[defaults]\nframes = 7", reads("3 frames")},
		{"frames = 1", "[defaults]\nmessage = 3000", reads("release <nil>\n")},
		{"size = 80", "[defaults]\nmin_size = 100", reads("release <nil>\n")},
		{"size = 20", "", reads("64B every")},
		{"size = 20, min_size = 10", "pad = false", reads("20B every 1ms within 1ms, queue 7, route [], release <nil>, at least 10B")},
		{"size = 20", "preamble = 0\ngap = 0", reads("20B every")},
		{"min_size = 20", "", reads("at least 64B")},
		{"size = 1522", "", reads("1522B")},
		{"size = 1523", "", reads("1523B", `s.toml:4: flow "f0": a frame of 1523 bytes needs jumbo frames`)},
		{"size = 60000", "", reads("60000B", "give it as message")},
		{"size = 100", traffic, reads("100B", `s.toml:5: traffic "t0": a frame of 20000 bytes is too large`)},
	} {
		t.Run(c.keys, func(t *testing.T) {
			path := testnet.File(t, "s.toml", oneFlow(c.keys, c.more))
			c.want.check(t, topo.LoadOptions{}, path)
			wantSavedAsItIs(t, testnet.Must(topo.Load(path)))
		})
	}
}

func TestSenselessMessagesAreRefused(t *testing.T) {
	for keys, want := range map[string]string{
		`period = "0Hz"`:              "is not a frequency above zero",
		`period = "-5Hz"`:             "is not a frequency above zero",
		`period = "1/0s"`:             "is not a time",
		`period = "0/3s"`:             "period must be from",
		`period = "1e30Hz"`:           "too many digits",
		`period = "3e9Hz"`:            "period must be from",
		`period = "29.970029Hz"`:      "give fewer digits",
		`period = 4800`:               `such as "4800Hz"`,
		`frames = 0`:                  "frames must be from 1 to",
		`message = 0`:                 "message must be at least 1 byte",
		`min_size = -1`:               "min_size must be at least 1 byte",
		`size = 100, min_size = 101`:  "min_size must be from",
		`size = 0`:                    "size must be from",
		`frames = 1, message = 10000`: "not both",
		`jitter = "-1us"`:             "jitter must be from",
		`timed = "no"`:                "timed must be true or false",
	} {
		_, err := topo.Parse("s.toml", []byte(oneFlow(keys, "")))
		testnet.WantError(t, err, "s.toml:4: ", want)
	}
}

func TestFlowsAreTimedAsTheirTalkerUnlessTheySayOtherwise(t *testing.T) {
	scenario := oneFlow("size = 100", "")
	scenario = strings.Replace(scenario, "flows = [", `flows = [{ talker = "y", listener = "x" },
		{ talker = "y", listener = "x", timed = true }, `, 1)
	flows := testnet.Must(topo.Parse("s.toml", []byte(scenario))).Flows
	if !flows[0].Untimed || flows[1].Untimed || flows[2].Untimed {
		t.Errorf("want only the first flow untimed, got %+v", flows)
	}
}

func TestPartsAndChainsAreSavedAsStated(t *testing.T) {
	net := testnet.Must(topo.Parse("s.toml", []byte(`switches = ["S"]
devices = ["x", "y"]
links = [["x", "S"], ["S", "y"]]
flows = [{ talker = "x", listener = "y", message = 4000 }, { talker = "y", listener = "x" }]
chains = [{ flows = ["f0", "f1"], compute = "50us", deadline = "400us" }]`)))
	net.Flows = append(net.Flows[0].Parts(), net.Flows[1])
	wantSavedAsItIs(t, net)
}
