package sdn

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

var twinModels = flag.Int("sdn.models", 150, "how many random switches the twin checks")

func randomModel(seed int) (spec, *Model) {
	s := randomSpec(rand.New(rand.NewPCG(uint64(seed), 0)))
	return s, testnet.Must(Parse("random", []byte(s.toml())))
}

// replays fails unless a counterexample breaks its property with its last step, and no sooner.
func replays(t *testing.T, m *Model, p Property) {
	t.Helper()
	violated, err := m.Replay(p.Trace)
	at := slices.IndexFunc(violated, func(other Property) bool { return other.Name == p.Name })
	if err != nil || at < 0 || !slices.Equal(violated[at].Trace, p.Trace) || violated[at].Reason != p.Reason || p.Reason == "" {
		t.Fatalf("the trace of %s does not replay: %v, %v", p.Name, violated, err)
	}
}

func TestTheCheckerAgreesWithItsTwin(t *testing.T) {
	verdicts, compared := map[string]int{}, 0
	for seed := range *twinModels {
		s, m := randomModel(seed)
		naive := exploreTwin(s, 1500)
		if naive == nil {
			continue
		}
		compared++
		r, shortest := m.Check(t.Context(), Options{Runs: 1}), map[string]int{}
		for _, p := range r.Properties {
			kind, _, _ := strings.Cut(p.Name, "<")
			if verdicts[fmt.Sprint(kind, " ", p.Status)]++; p.Status == Violated && p.Shortest {
				shortest[p.Name] = len(p.Trace)
				replays(t, m, p)
			} else if p.Status != Holds {
				t.Errorf("only a random run broke %s", p.Name)
			}
		}
		if !maps.Equal(shortest, naive.shortest) {
			t.Errorf("the shortest traces have %v steps, the twin's %v", shortest, naive.shortest)
		}
		if compareExtremes(t, r, naive); t.Failed() {
			t.Fatalf("seed %d:\n%s", seed, s.toml())
		}
	}
	const assertions = 1 + 3 + 2 + 3 + 2
	if t.Log(compared, verdicts); len(verdicts) != 2*assertions || compared < *twinModels*2/3 {
		t.Errorf("%d switches must show each assertion both holding and violated: %v", compared, verdicts)
	}
}

func compareExtremes(t *testing.T, r Report, naive *twin) {
	t.Helper()
	orForEver := func(latency *time.Duration) int {
		if latency == nil {
			return forEver
		}
		return int(*latency)
	}
	latencies, peaks := map[[2]int][2]int{}, map[[2]int]int{}
	for _, l := range r.Latencies {
		for _, f := range l.Frames {
			latencies[[2]int{f.Generator - 1, f.Frame - 1}] = [2]int{orForEver(f.Best), orForEver(f.Worst)}
		}
	}
	for _, q := range r.Queues {
		peaks[[2]int{int(q.Port[1] - '0'), int(q.Class[1] - '0')}] = q.Frames
	}
	if !r.Exact || !maps.Equal(latencies, naive.latencies) || !maps.Equal(peaks, naive.peaks) {
		t.Errorf("latencies %v and queues %v, but the twin has %v and %v", latencies, peaks, naive.latencies, naive.peaks)
	}
	counters := map[int]Count{3: r.Misses}
	for i, rule := range r.Rules {
		counters[i] = rule.Matched
	}
	for i, count := range counters {
		if naive.counters[i] != [2]int{int(count.Least), int(count.Most)} {
			t.Errorf("counter %d is %v, the twin's %v", i, count, naive.counters[i])
		}
	}
	for _, f := range r.Filters {
		least, most := f.Oversize.Least+f.Gated.Least+f.Metered.Least+f.Blocked.Least, f.Oversize.Most+f.Gated.Most+f.Metered.Most+f.Blocked.Most
		if refused := naive.counters[4]; int(least) > refused[0] || int(most) < refused[1] {
			t.Errorf("the filter refuses %+v, the twin's %v", f, refused)
		}
	}
}

func TestASearchThatIsCutShortClaimsNoMoreThanItSaw(t *testing.T) {
	standing := 0
	for seed := range 40 {
		_, m := randomModel(seed)
		whole := m.Check(t.Context(), Options{Runs: 1})
		for _, limit := range []int{1, whole.States / 2, whole.States - 1} {
			r := m.Check(t.Context(), Options{MaxStates: max(limit, 1), Runs: 1})
			if r.Stopped != StateLimit || r.Exact || r.States > max(limit, 1) {
				t.Fatalf("seed %d: %d of %d states, stopped by %q", seed, r.States, whole.States, r.Stopped)
			}
			for i, p := range r.Properties {
				switch truth := whole.Properties[i]; {
				case p.Status == Undecided && p.Holds == nil:
				case p.Status != Violated || truth.Status != Violated || p.Shortest && len(p.Trace) != len(truth.Trace):
					t.Fatalf("seed %d with %d states: %+v, but in truth %+v", seed, limit, p, truth)
				default:
					standing++
					replays(t, m, p)
				}
			}
		}
	}
	if standing == 0 {
		t.Error("no violation stood")
	}
}

// Intervals and trips that take no time let one event set off others, which the reduction must foresee.
func TestTheReductionReachesTheSameEnds(t *testing.T) {
	ends := func(m *Model, reduceBefore time.Duration) (keys []string, latencies byFrame[period], states int) {
		c := m.newChecker(Options{MaxStates: DefaultMaxStates, MaxMemory: DefaultMaxMemory}, nil)
		c.reduceBefore = reduceBefore
		c.explore(t.Context())
		for id := range c.states() {
			if c.ends(id) {
				keys = append(keys, string(c.keys.key(id)))
			}
		}
		slices.Sort(keys)
		return keys, c.analyze(t.Context()).latencies, int(c.states())
	}
	saved := 0
	for seed := range *twinModels {
		s, _ := randomModel(seed)
		s.in, s.out = s.in/2, s.out/2
		for g := range s.generators {
			s.generators[g].start, s.generators[g].sends[0].interval = 0, 0
		}
		s.rules = append([]specRule{{flow: -1, class: 1, action: len(s.ports) - 1, installed: len(s.ports) - 1}}, s.rules...)
		m := model(s.toml())
		all, allLatencies, allStates := ends(m, 0)
		some, someLatencies, someStates := ends(m, never)
		if saved += allStates - someStates; !slices.Equal(all, some) || !reflect.DeepEqual(allLatencies, someLatencies) {
			t.Fatalf("seed %d:\n%s", seed, s.toml())
		}
	}
	if saved == 0 {
		t.Error("nothing was reduced")
	}
}
