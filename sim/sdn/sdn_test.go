package sdn

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

const us = time.Microsecond

// paper returns the example with so many frames, and with each pair of an old and a new text put in.
func paper(t testing.TB, frames int, changes ...string) *Model {
	t.Helper()
	content := strings.ReplaceAll(string(testnet.Must(os.ReadFile(testnet.Root("examples", "tssdn.toml")))), "frames = 40", fmt.Sprint("frames = ", frames))
	for change := range slices.Chunk(changes, 2) {
		if !strings.Contains(content, change[0]) {
			t.Fatalf("the example lacks %s", change[0])
		}
		content = strings.ReplaceAll(content, change[0], change[1])
	}
	return model(content)
}

func model(content string) *Model { return testnet.Must(Parse("model.toml", []byte(content))) }

func check(t *testing.T, m *Model) Report { return m.Check(t.Context(), Options{Runs: 10}) }

func named(r Report, verdict Status) (names []string) {
	for _, p := range r.Properties {
		if p.Status == verdict {
			names = append(names, p.Name)
		}
	}
	return names
}

func latencyOf(r Report, flow, class string) FlowLatency {
	return r.Latencies[slices.IndexFunc(r.Latencies, func(l FlowLatency) bool { return l.Flow == flow && l.Class == class })]
}

func TestEachAssertionCanBeBroken(t *testing.T) {
	const extra = "overhead = 0"
	shutOut := func(open string) []string {
		return []string{`{ for = "220us" }`, `{ for = "220us", open = [` + open + `] }`}
	}
	for name, c := range map[string]struct {
		changes  []string
		violated string
	}{
		"as it is":                   {nil, ""},
		"a window too short for CDT": {[]string{`"30us", protected`, `"23us", protected`}, "deadlock-free starvation-free:CDT"},
		"a frame lost on its trip":   {[]string{`"drop"`, `"controller"`, "[controller]", "[controller]\nbuffer = 1"}, "deadlock-free table:drop"},
		"no window for AVB_A":        {shutOut(`"AVB_B", "BE"`), "deadlock-free starvation-free:AVB_A"},
		"no window for AVB_B":        {shutOut(`"AVB_A", "BE"`), "deadlock-free starvation-free:AVB_B"},
		"all of BE dropped":          {[]string{"rules = [", `rules = [{ class = "BE", action = "drop" },`}, "starvation-free:BE"},
		"nothing but guard band":     {[]string{`"34us"`, `"220us"`}, "deadlock-free starvation-free:AVB_A starvation-free:AVB_B starvation-free:BE"},
		"a guard band too short":     {[]string{`"34us"`, `"5us"`}, "exclusive:protected"},
		"a length check instead":     {[]string{`guard_band = "34us"`, `length_check = "all"`}, ""},
		"CDT overruns its window":    {[]string{`guard_band = "34us"`, `length_check = "none"`}, "exclusive:unprotected"},
		"a queue too short":          {[]string{`guard_band = "34us"`, "queue_frames = 1"}, "table:drop"},
		"a miss is dropped":          {[]string{`{ flow = "FLOW_C", action = "drop" },`, "", extra, extra + "\non_miss = \"drop\""}, "table:drop"},
		"a miss asks the controller": {[]string{`{ flow = "FLOW_D", action = "controller" },`, ""}, "table:controller"},
		"a stale entry":              {[]string{`action = "PORT_2"`, `action = "PORT_2", installed = "PORT_1"`}, "table:forward"},
		"bounds":                     {[]string{extra, extra + "\nbounds = [{ latency = \"1s\" }, { latency = \"500us\", flow = \"FLOW_A\" }, { queue = 1, port = \"PORT_2\" }, { queue = 1, class = \"BE\" }]"}, "latency:FLOW_A<=500us queue:PORT_2<=1"},
	} {
		t.Run(name, func(t *testing.T) {
			m := paper(t, 8, append(c.changes, `step = "1us"`, `step = "9us"`)...)
			r := check(t, m)
			if violated := strings.Join(named(r, Violated), " "); violated != c.violated || len(named(r, Undecided)) > 0 {
				t.Fatalf("violated: %s", violated)
			}
			for _, p := range r.Properties {
				if p.Status == Violated {
					replays(t, m, p)
				}
			}
		})
	}
}

func TestATraceDoesNotReplayOnAModelThatIsMended(t *testing.T) {
	broken := check(t, paper(t, 8, `"34us"`, `"5us"`))
	p := broken.Properties[slices.IndexFunc(broken.Properties, func(p Property) bool { return p.Status == Violated })]
	_, err := paper(t, 8).Replay(p.Trace)
	testnet.WantError(t, err, "cannot happen", `"start"`)
}

// A byte takes a microsecond in these models.
const slow = "overhead = 0\ndefaults.rate = \"8Mbps\"\n"

func TestOnlyOneProcessingTimeInTheMiddleIsTooLate(t *testing.T) {
	// The frame is back after 20 µs and the processing. Only at 37 µs is the port taken by a long frame, and not 1 µs later.
	const content = slow + `classes = [{ name = "high" }, { name = "low" }]
generators = [{ flow = "asks", sends = "high", size = 10, interval = 0, frames = 1 }, { flow = "long", sends = "low", size = 100, interval = 0, frames = 1, start = "37us" }]
rules = [{ flow = "asks", action = "controller" }, { action = "out" }]
ports = ["out"]
bounds = [{ flow = "long", latency = "109us" }]
controller = { packet_in = "10us", packet_out = "10us", processing = { min = "10us", max = "25us", step = "%s" } }`
	if r := check(t, model(fmt.Sprintf(content, "5us"))); r.Status != Holds || *latencyOf(r, "long", "low").Worst != 108*us {
		t.Errorf("in steps of 5 µs: %+v", r)
	}
	r := check(t, model(fmt.Sprintf(content, "1us")))
	trace := r.Properties[len(r.Properties)-1].Trace
	if r.Status != Violated || trace[2].Takes != 17*us || *latencyOf(r, "long", "low").Worst != 110*us || *latencyOf(r, "asks", "high").Worst != 147*us {
		t.Errorf("in steps of 1 µs: %+v", r)
	}
}

func TestTheShaperSpacesABurst(t *testing.T) {
	r := check(t, model(slow+`generators = [{ flow = "f", sends = "AVB_A", size = 10, interval = 0, frames = 3 }]
rules = [{ action = "out" }]
ports = [{ name = "out", idle_slopes = { AVB_A = "2Mbps" }, guard_band = 0, windows = [{ for = "60us" }, { for = "100us", protected = true }] }]`))
	for i, want := range []time.Duration{10 * us, 50 * us, 190 * us} { // the credit is frozen for 100 µs
		if f := latencyOf(r, "f", "AVB_A").Frames[i]; *f.Best != want || *f.Worst != want || *f.Mean != want {
			t.Errorf("frame %d takes from %v to %v", f.Frame, *f.Best, *f.Worst)
		}
	}
}

func TestFilters(t *testing.T) {
	// Frames of 100, 200, 100, … bytes come at 0, 100, 200, … 900 µs.
	for filter, want := range map[string][6]int64{ // green, yellow, oversize, gated, metered, blocked
		`class = "CDT"`:                       {},
		`max_size = 200`:                      {10},
		`max_size = 199`:                      {5, 0, 5},
		`max_size = 199, block_on = ["size"]`: {1, 0, 1, 0, 0, 8},
		`gate = [{ open = true, for = "300us" }, { open = false, for = "200us" }]`:                    {6, 0, 0, 4},
		`gate = [{ open = true, for = "300us" }, { open = false, for = "200us" }], block_on = "gate"`: {3, 0, 0, 1, 0, 6},
		`gate = [{ open = true, for = "400us", max_bytes = 400 }]`:                                    {8, 0, 0, 2},
		`meter = { rate = "12Mbps", burst = 200 }`:                                                    {10},
		`meter = { rate = 0, burst = 400 }`:                                                           {3, 0, 0, 0, 7},
		`meter = { rate = 0, burst = 400 }, block_on = "meter"`:                                       {3, 0, 0, 0, 1, 6},
		`meter = { rate = 0, burst = 400, excess_rate = "4Mbps", excess_burst = 100 }`:                {3, 3, 0, 0, 4},
		`meter = { rate = 0, burst = 400, excess_burst = 1000, drop_yellow = true }`:                  {3, 0, 0, 0, 7},
	} {
		r := check(t, model(`generators = [{ flow = "f", frames = 10, interval = "100us", sends = [{ class = "BE", size = 100 }, { class = "BE", size = 200 }] }]
rules = [{ action = "out" }]
ports = ["out"]
filters = [{ `+filter+` }]`))
		f := r.Filters[0]
		for i, count := range []Count{f.Green, f.Yellow, f.Oversize, f.Gated, f.Metered, f.Blocked} {
			if count != (Count{want[i], want[i]}) {
				t.Errorf("%s: %+v", filter, f)
			}
		}
		if passed := 10 - want[2] - want[3] - want[4] - want[5]; r.Status != Holds || r.Rules[0].Matched != (Count{passed, passed}) {
			t.Errorf("%s: %s, and the rule matches %v", filter, r.Status, r.Rules[0].Matched)
		}
	}
}

func TestOverloads(t *testing.T) {
	const roomy, once = `"50us", protected`, `{ min = "100us", max = "109us", step = "1us" }`
	for want, changes := range map[string][]string{
		"PORT_1 CDT 2.38 2.00; PORT_2 CDT 2.38 2.00": nil,
		"":                            {`"30us", protected`, roomy},
		"PORT_2 CDT 2.38 2.00":        {"overhead = 0", "overhead = 0\nfilters = [{ flow = \"FLOW_A\", class = \"CDT\", meter = { rate = \"6Mbps\", burst = 300 } }]"},
		"PORT_1,PORT_2 CDT 4.30 4.00": {`interval = "100us"`, `interval = "155us"`},
		"PORT_1 AVB_A 2.57 1.29; PORT_2 AVB_A 2.57 1.29": {`"30us", protected`, roomy, "42.857Mbps", "10Mbps", `"FLOW_D", action = "controller"`, `"FLOW_D", action = "drop"`},
	} {
		var got []string
		for _, o := range check(t, paper(t, 16, append(changes, once, `"100us"`)...)).Overloads {
			got = append(got, fmt.Sprintf("%s %s %.2f %.2f", strings.Join(o.Ports, ","), strings.Join(o.Classes, ","), o.Offered, o.Capacity))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The script of the command checks it with all ten processing times.
func TestThePaperSwitch(t *testing.T) {
	r := check(t, paper(t, 40, `step = "1us"`, `step = "9us"`))
	if len(named(r, Holds)) != 10 || !r.Exact {
		t.Errorf("only %v hold", named(r, Holds))
	}
	if *r.TripCost < 170*us || *r.TripCost > 190*us {
		t.Errorf("a trip costs %v", *r.TripCost)
	}
	for _, flow := range []string{"FLOW_A", "FLOW_B"} {
		if frames := latencyOf(r, flow, "CDT").Frames; !slices.IsSortedFunc(frames, func(a, b FrameLatency) int { return int(*a.Best - *b.Best) }) || *frames[9].Best < *frames[0].Worst+360*us {
			t.Errorf("the latency of CDT in %s does not grow by 40 µs a frame", flow)
		}
	}
}

func TestABoundHoldsAtTheWorstCaseAndNoLower(t *testing.T) {
	m := paper(t, 8)
	for _, l := range check(t, m).Latencies {
		if l.Flow == "FLOW_D" && l.Class != "" {
			_, _ = m.BoundLatency(l.Flow, l.Class, *l.Worst), m.BoundLatency(l.Flow, l.Class, *l.Worst-1) // they are counted below
		}
	}
	bounds := check(t, m).Properties[10:]
	for pair := range slices.Chunk(bounds, 2) {
		if replays(t, m, pair[1]); pair[0].Status != Holds || !pair[1].Shortest {
			t.Errorf("%s is %s", pair[0].Name, pair[0].Status)
		}
	}
	if len(bounds) != 8 {
		t.Errorf("there are %d bounds", len(bounds))
	}
}

// endsAfter is a context that is cancelled when it has been asked so often.
type endsAfter struct {
	context.Context
	asked int
}

func (c *endsAfter) Err() error {
	if c.asked--; c.asked < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnInterruptAtAnyPointLeavesNoWrongVerdict(t *testing.T) {
	m := paper(t, 4, `"34us"`, `"5us"`, `step = "1us"`, `step = "9us"`, "overhead = 0", "overhead = 0\nbounds = [{ latency = \"1s\" }, { latency = \"480us\" }]")
	whole := m.Check(t.Context(), Options{Runs: 1})
	for asked := 0; ; asked++ {
		r := m.Check(&endsAfter{t.Context(), asked}, Options{Runs: 1})
		if r.Stopped == "" {
			if asked < 10 || !reflect.DeepEqual(r, whole) {
				t.Errorf("after %d looks at the context: %+v", asked, r)
			}
			return
		}
		for i, p := range r.Properties {
			if p.Status != Undecided && p.Status != whole.Properties[i].Status || p.Status == Holds && r.States < whole.States {
				t.Fatalf("after %d looks at the context %s is %s", asked, p.Name, p.Status)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	m := paper(t, 40)
	late, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	for limit, r := range map[Limit]Report{
		StateLimit:  m.Check(t.Context(), Options{MaxStates: 1000, Runs: 1}),
		MemoryLimit: m.Check(t.Context(), Options{MaxMemory: 300_000, Runs: 1}),
		TimeLimit:   m.Check(late, Options{}),
	} {
		if r.Stopped != limit || r.Status != Undecided || len(named(r, Undecided)) != 10 || r.Exact {
			t.Errorf("at the limit of %s: %s, stopped by %q", limit, r.Status, r.Stopped)
		}
	}
}

func TestPortsThatShareNothingDoNotMultiplyTheStates(t *testing.T) {
	const ports = 16
	content := "overhead = 0\nbounds = [{ port = \"p0\", queue = 0 }, { flow = \"f0\", latency = \"1us\" }]\n"
	for i := range ports {
		content += strings.ReplaceAll(`[[ports]]
name = "p#"
[[generators]]
flow = "f#"
frames = 3
sends = "BE"
[[rules]]
flow = "f#"
action = "p#"
`, "#", fmt.Sprint(i))
	}
	r := check(t, model(content))
	queue, latency := r.Properties[len(r.Properties)-2], r.Properties[len(r.Properties)-1]
	if r.States != 1+ports*3*3 || !r.Exact || len(queue.Trace) != 1 || len(latency.Trace) != 2 || !queue.Shortest || !latency.Shortest {
		t.Errorf("%d states, and the traces %v and %v", r.States, queue.Trace, latency.Trace)
	}
}

func BenchmarkPaper(b *testing.B) {
	m := paper(b, 40)
	for b.Loop() {
		m.Check(b.Context(), Options{})
	}
}
