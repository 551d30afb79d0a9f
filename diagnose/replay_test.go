package diagnose_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func TestReplayNamesNodeKindAndSize(t *testing.T) {
	table := ringTable()
	for _, c := range []struct{ spec, node, text string }{
		{"shift:SW2:SW3:3.1us", "SW2", "gate list 3."},
		{"shift:SW2:SW3:-9us", "SW2", "µs early"},
		{"drop:SW0:SW5:flow=f19", "SW0", "flow f19 is dropped"},
		{"missing:SW3:DE3:flow=f13", "SW3", "never opens"},
		{"behind:SW1:DE1", "SW1", "one frame behind"},
		{"misclass:SW4:SW3", "SW4", "another queue"},
		{"unguarded:SW0:SW5", "SW0", "best-effort frames run into"},
		{"late:DE3:SW3:12us", "DE3", "µs late"},
		{"early:DE3:SW3:20us", "DE3", "s early"},
		{"babble:DE1:SW1:400us", "DE1", "is sent every 400µs"},
		{"offset:SW4:-6us", "SW4", "µs behind"},
		{"offset:DE4:30us", "DE4", "µs ahead"},
		{"drift:SW1:500ppm", "SW1", "clock drifts by"},
		{"lossy:SW0:SW5:20%", "SW5", "link SW0→SW5 loses about"},
		{"lossy:SW2:DE2:30%", "DE2", "link SW2→DE2 loses about"},
		{"drop:SW0:SW5:flow=f19:from=3ms:for=2ms:every=7ms", "SW0", "flow f19 is dropped, at times"},
	} {
		log := postcard.NewLog(table, fieldLog(table, 5*ms, 60*ms, c.spec))
		for mode, verdict := range map[string]diagnose.Verdict{
			"live": live(ringDiagnoser(), start(table, c.spec)),
			"log":  ringDiagnoser().Review(log),
		} {
			got := accused(table, verdict)
			if len(verdict.Faults) != 1 || !strings.HasPrefix(got, c.node+":") || !strings.Contains(got, c.text) {
				t.Errorf("%s, %s: %s %s", c.spec, mode, verdict.Status, got)
			}
		}
	}
}

func TestTheChainOfErrorsIsLaidToItsStart(t *testing.T) {
	table := chainTable()
	network := start(table, "long:SW1:SW2")
	network.Run(ms, nil)

	verdict := testnet.Must(newReplay(table).Diagnose(network, network.Now(), 1))
	if verdict.Status != diagnose.Faulty {
		t.Fatal(verdict.Status)
	}
	port := table.Plan.Network.PortName(verdict.Faults[0].Port)
	if reason := verdict.Faults[0].Reason; port != "SW1→SW2" || reason != "a frame left outside its windows" {
		t.Errorf("%s: %s", port, reason)
	}
}

func TestATalkerIsJudgedByWhatItsSwitchReceived(t *testing.T) {
	table := lineTable()
	verdict := testnet.Must(after3ms(table, diagnose.Options{}, &tappedSource{}, "delay:DE0:SW0"))
	if got := summary(table, verdict); got != "faulty; DE0 f late egress 999.404µs" {
		t.Error(got)
	}
}

func TestAFailingSourceGivesNoVerdict(t *testing.T) {
	for _, strategy := range []diagnose.Strategy{diagnose.Replay, diagnose.Bayes} {
		failingWith := func(err error) (diagnose.Verdict, error) {
			fail := func(int, []postcard.Postcard) ([]postcard.Postcard, error) { return nil, err }
			options := diagnose.Options{Strategy: strategy}
			return after3ms(lineTable(), options, &tappedSource{tamper: fail}, "drop:SW5:SW6")
		}

		verdict, err := failingWith(postcard.ErrEnded)
		if verdict.Status != diagnose.Inconclusive || err != nil {
			t.Errorf("%s: %+v, %v", strategy, verdict, err)
		}
		_, err = failingWith(errors.New("cable cut"))
		testnet.WantError(t, err, "cable cut")
	}
}

// On this ring a delay comes back to its own port within two cycles, and the paper's method misses one case in twelve.
func TestReplayLocalizesCampaignsWithoutAPrior(t *testing.T) {
	table := ringTable()
	testbed := testnet.Must(campaign.NewTestbed(table.Plan))
	for _, options := range []campaign.Options{
		{Mix: campaign.Paper, Cases: testnet.Effort(130, 20)},
		{Mix: campaign.Beyond, Cases: testnet.Effort(15, 3)},
	} {
		for _, each := range testnet.Must(testbed.Run(t.Context(), options)).Cases {
			if each.Outcome != campaign.Alarmed {
				continue
			}
			// Only the paper's faults must get their kind too.
			isWrong := func(named diagnose.Fault) bool {
				return !slices.ContainsFunc(each.Faults, func(injected sim.Fault) bool {
					kindFits := options.Mix == campaign.Beyond || slices.Contains(named.Kinds, injected.Kind)
					return injected.Culprit(table.Plan.Network) == named.Node && kindFits
				})
			}

			verdict := live(ringDiagnoser(), testnet.Must(testbed.Start(0, each)))
			if len(verdict.Faults) == 0 || slices.ContainsFunc(verdict.Faults, isWrong) {
				spec := testbed.Model().FormatFault(each.Faults[0])
				t.Errorf("%s: %s %s", spec, verdict.Status, accused(table, verdict))
			}
		}
	}
}

// The hypotheses all begin at the base time, but a real fault does not.
func TestAFaultMayBeginAtAnyTime(t *testing.T) {
	table := ringTable()
	verdict := live(ringDiagnoser(), start(table, "delay:SW4:SW3:15us:flow=f17:from=700.5ms"))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW4:") || verdict.Cost.Latency > 5*ms {
		t.Errorf("%s after %v", got, verdict.Cost.Latency)
	}
}

// The fault that fits the first rounds has another size, which shows only when the errors have come round the ring.
func TestAVerdictStandsOnceItsSizeIsCorrected(t *testing.T) {
	net := topo.Ring6()
	if err := net.AddRandomFlows(25, 20); err != nil {
		t.Fatal(err)
	}
	table := testnet.Scheduled(net)
	verdict := live(newReplay(table), start(table, "delay:SW5:SW4:19.719us:flow=f4"))
	if got := accused(table, verdict); !strings.HasPrefix(got, "SW5:") || verdict.Cost.Latency > 10*ms {
		t.Errorf("%s %s after %v", verdict.Status, got, verdict.Cost.Latency)
	}
}

func TestNoiseAndLostPostcardsAccuseNoOne(t *testing.T) {
	testnet.Check(t, func(t *rapid.T) {
		table := testnet.Scheduled(testnet.Network(t))
		seed := rapid.Uint64().Draw(t, "seed")

		verdict := review(table, blur(table, record(start(table), 20*ms), seed))
		if verdict.Status != diagnose.Healthy || len(verdict.Strays) > 0 {
			t.Fatal("log:", verdict.Status, accused(table, verdict))
		}

		blurRound := func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
			return blur(table, cards, seed+uint64(round)), nil
		}
		verdict = testnet.Must(newReplay(table).Patrol(&tappedSource{Source: start(table), tamper: blurRound}, 0, 2))
		if verdict.Status != diagnose.Healthy {
			t.Fatal("patrol:", verdict.Status, accused(table, verdict))
		}
	})
}

// The networks have multicast, cut-through, several queues and mixed periods, and the source loses postcards.
func TestALiveDiagnosisNeverNamesAnInnocentNode(t *testing.T) {
	var alarmed, named int
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Margin = 500
		table := testnet.Scheduled(net)
		testbed := testnet.Must(campaign.NewTestbed(table.Plan))
		mix := rapid.SampledFrom(campaign.Mixes()).Draw(t, "mix")
		each := testnet.Must(testbed.Case(mix, 1, rapid.IntRange(0, 1000).Draw(t, "case")))
		if each.Outcome != campaign.Alarmed {
			return
		}
		alarmed++

		simulator := testnet.Must(testbed.Start(1, each))
		simulator.Run(each.FirstAlarm, nil)
		blurRound := func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error) {
			return slices.Compact(blur(table, cards, uint64(round))), nil
		}
		source := &tappedSource{Source: simulator, tamper: blurRound}
		verdict := testnet.Must(newReplay(table).Diagnose(source, each.FirstAlarm, 0))

		if len(verdict.Faults) > 0 {
			named++
		}
		for _, fault := range verdict.Faults {
			if !isCulprit(net, each.Faults, fault.Node) {
				spec := testbed.Model().FormatFault(each.Faults[0])
				t.Fatalf("%s: %s %s", spec, accused(table, verdict), fault.Reason)
			}
		}
	})
	if named == 0 || named < alarmed*9/10 {
		t.Errorf("it names a node in %d of %d cases", named, alarmed)
	}
}
