package live_test

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// hangLimit ends the wait for an event that never comes. No test passes by reaching it.
const hangLimit = 2 * time.Minute

var key = wire.Key("a key for the tests")

// lineScenario is the network of all tests: a line of three switches, with a device at each.
const lineScenario = `
switches = ["S0", "S1", "S2"]
devices = ["a", "b", "c"]
links = [["a", "S0"], ["S0", "S1"], ["S1", "S2"], ["S2", "c"], ["b", "S1"]]
flows = [
	{talker = "a", listener = "c"},
	{talker = "a", listener = "b"},
	{talker = "b", listener = "c", size = 300},
	{talker = "a", listener = "c", size = 900},
]
defaults = {deadline = "80us"}`

var lineTable = sync.OnceValue(func() *postcard.Timetable {
	return testnet.Scheduled(testnet.Must(topo.Parse("line", []byte(lineScenario))))
})

var lineDiagnoser = sync.OnceValue(func() *diagnose.Diagnoser {
	return testnet.Must(diagnose.New(lineTable(), diagnose.Options{PostcardSize: live.PostcardCost()}))
})

func nodeID(name string) topo.NodeID {
	return testnet.Must(lineTable().Plan.Network.Index().Node(name))
}

// simulator starts the line with the given faults.
func simulator(faults ...string) *sim.Simulator {
	model := sim.NewModel(lineTable())
	var options sim.Options
	for _, fault := range faults {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(fault)))
	}
	return testnet.Must(model.Start(options))
}

// simulation returns a feed of the line with the given faults, which takes its time from the server.
func simulation(faults ...string) *live.Simulation {
	return live.NewSimulation(lineTable(), simulator(faults...), time.Time{})
}

// recording returns a feed of the line's first 30 ms with the given faults.
func recording(faults ...string) *live.Recording {
	var cards []postcard.Postcard
	simulator(faults...).Run(30*time.Millisecond, func(card postcard.Postcard) { cards = append(cards, card) })
	seesAll := func(postcard.PointID) bool { return true }
	return live.NewRecording(lineTable(), postcard.NewLog(lineTable(), cards), seesAll)
}

// runInBackground calls run, and ends its context when the test ends or stop is called. Both wait for it to return.
func runInBackground(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

// await returns the next event. If none comes, the test fails with the description.
func await[T any](t *testing.T, events <-chan T, description string) T {
	t.Helper()
	select {
	case event := <-events:
		return event
	case <-time.After(hangLimit):
		t.Fatalf("waited in vain for %s", description)
		panic("unreachable")
	}
}

// messageOf returns the message of a datagram that the server or an agent has sent.
func messageOf(passage testnet.Passage) wire.Message {
	return testnet.Must(wire.Parse(passage.Bytes)).Message
}

// A plant is a server for the line, and a relay through which its agents talk to it.
type plant struct {
	t             *testing.T
	serverAddress *net.UDPAddr
	relay         *testnet.Relay
	stopServer    func()
	outcomes      chan live.Outcome
	diagnoses     atomic.Int64 // how many the server has begun
}

type plantOptions struct {
	filter   func(testnet.Passage) [][]byte // by default the relay passes all on
	budget   topo.Rate                      // by default 1 Mb/s
	journal  *live.Journal
	lockstep *live.Lockstep
}

// newPlant starts a server without agents.
func newPlant(t *testing.T, options plantOptions) *plant {
	if options.filter == nil {
		options.filter = func(passage testnet.Passage) [][]byte { return [][]byte{passage.Bytes} }
	}
	if options.budget == 0 {
		options.budget = topo.Mbps
	}

	conn := testnet.Loopback(t)
	p := &plant{t: t, serverAddress: conn.LocalAddr().(*net.UDPAddr), outcomes: make(chan live.Outcome, 100)}
	server := &live.Server{
		Table:     lineTable(),
		Diagnoser: lineDiagnoser(),
		Key:       key,
		Budget:    options.budget,
		Journal:   options.journal,
		Lockstep:  options.lockstep,
		Warn:      func(warning string) { t.Log(warning) },
		Tell:      func(string) { p.diagnoses.Add(1) },
		Conclude: func(outcome live.Outcome) bool {
			p.outcomes <- outcome
			return true
		},
	}
	p.relay = testnet.NewRelay(t, p.serverAddress.AddrPort(), options.filter)
	p.stopServer = runInBackground(t, func(ctx context.Context) error { return server.Run(ctx, conn) })
	return p
}

// startAgent gives an agent the plan and the key, and runs it.
func (p *plant) startAgent(agent *live.Agent) (stop func()) {
	agent.Table = lineTable()
	agent.Key = key
	return runInBackground(p.t, func(ctx context.Context) error { return agent.Run(ctx, p.relay.Address) })
}

// startAgents runs an agent on the feed for each node that needs one, apart from the exceptions.
func (p *plant) startAgents(feed live.Feed, except ...topo.NodeID) (stop func()) {
	var stops []func()
	for _, node := range live.Reporters(lineTable()) {
		if !slices.Contains(except, node) {
			stops = append(stops, p.startAgent(&live.Agent{Node: node, Feed: feed}))
		}
	}
	return func() {
		for _, stopAgent := range stops {
			stopAgent()
		}
	}
}

// wantFaulty waits for the next verdict, which must name this node and no other.
func (p *plant) wantFaulty(name string) live.Outcome {
	p.t.Helper()
	outcome := await(p.t, p.outcomes, "a verdict on "+name)
	if len(outcome.Faults) != 1 || outcome.Faults[0].Node != nodeID(name) {
		p.t.Fatalf("want %s named, got %+v", name, outcome)
	}
	return outcome
}

// wantHealthy waits for the next verdict, which must say that all alarms have cleared.
func (p *plant) wantHealthy() {
	p.t.Helper()
	outcome := await(p.t, p.outcomes, "a healthy verdict")
	if outcome.Status != diagnose.Healthy {
		p.t.Fatalf("want healthy, got %+v", outcome)
	}
}

// wantInconclusiveWithout waits for the next verdict, which must name nobody and list the node as unreachable.
func (p *plant) wantInconclusiveWithout(name string) {
	p.t.Helper()
	outcome := await(p.t, p.outcomes, "a verdict without "+name)
	isListed := slices.Contains(outcome.Unreachable, nodeID(name))
	if outcome.Status != diagnose.Inconclusive || len(outcome.Faults) > 0 || !isListed {
		p.t.Fatalf("want inconclusive with %s unreachable, got %+v", name, outcome)
	}
}
