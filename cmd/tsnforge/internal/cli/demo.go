package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/internal/cputime"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

// These values are arbitrary.
const (
	// demoPlanSeed makes the demo's plan the same whatever --seed is.
	demoPlanSeed = 1
	// demoTrainingCases is how many cases the demo's prior learns from.
	demoTrainingCases = 500
	// maxDemoDraws is how many cases are drawn in search of one that raises an alarm.
	maxDemoDraws = 1000
	// maxDemoCycles is how long the demo's faults may take to raise an alarm, once all have begun.
	maxDemoCycles = 1000
	// loadSample is the processor time for which the simulator's speed is measured.
	loadSample = 20 * time.Millisecond
)

// A demoNetwork is the agents of serve --demo, which share one simulation.
type demoNetwork struct {
	table *postcard.Timetable
	feed  *live.Lockstep
	// load is the processor time that simulating takes, over the time that is simulated.
	load   float64
	faults []string // as the simulator writes them
}

// makeDemoPlanAndPrior schedules Ring6 and trains a prior for it.
func (s *serveRun) makeDemoPlanAndPrior(ctx context.Context) (*postcard.Timetable, *prior.Prior, error) {
	plan, err := ring6Plan(ctx, demoPlanSeed)
	if err != nil {
		return nil, nil, err
	}
	testbed, err := campaign.NewTestbed(plan)
	if err != nil {
		return nil, nil, err
	}
	learned, err := prior.Train(ctx, testbed, s.campaignOptions("training", demoTrainingCases))
	return testbed.Timetable(), learned, err
}

// newDemoNetwork prepares a simulation with the faults of --fault, or with one that the seed draws. It refuses faults
// that raise no alarm.
func newDemoNetwork(table *postcard.Timetable, specs []string, seed int64) (*demoNetwork, error) {
	if len(specs) == 0 {
		drawn, err := drawDemoFault(table, seed)
		if err != nil {
			return nil, err
		}
		specs = []string{drawn}
	}
	model := sim.NewModel(table)
	faults, err := parseAgentFaults(model, specs)
	if err != nil {
		return nil, err
	}
	options := sim.Options{Faults: faults, Seed: seed}
	simulator, err := model.Start(options)
	if err != nil {
		return nil, err
	}

	var formatted []string
	for _, fault := range faults {
		formatted = append(formatted, model.FormatFault(fault))
	}
	if !demoRaisesAlarm(simulator, faults, table.Plan.Cycle()) {
		return nil, fmt.Errorf("--fault: %s raises no alarm, so the server would wait for ever",
			strings.Join(formatted, " with "))
	}

	// A listener whose clock is ahead raises its alarm before the frame is due.
	simulator.Run(max(simulator.Now(), table.Raised(simulator.Alarms()[0])), nil)

	trial, err := model.Start(options)
	if err != nil {
		return nil, err
	}
	return &demoNetwork{table: table, feed: live.NewLockstep(simulator), load: loadOf(trial), faults: formatted}, nil
}

// loadOf measures the processor time that a simulation with all its postcards takes, over the time that it covers.
// That is the same on a busy machine as on an idle one. It is zero where processor time cannot be read.
func loadOf(simulator *sim.Simulator) float64 {
	const firstStep, enough = 100 * time.Microsecond, 100 * time.Millisecond
	clock := cputime.Start()
	defer clock.Stop()

	began := clock.Now()
	for until := firstStep; ; until *= 2 {
		simulator.Run(until, func(postcard.Postcard) {})
		spent := clock.Now() - began
		if spent >= loadSample || until >= enough {
			return float64(spent) / float64(until)
		}
	}
}

// demoRaisesAlarm runs a simulator with these faults cycle by cycle, and reports whether an alarm comes in time.
func demoRaisesAlarm(simulator *sim.Simulator, faults []sim.Fault, cycle time.Duration) bool {
	var lastOnset time.Duration
	for _, fault := range faults {
		lastOnset = max(lastOnset, fault.From)
	}
	until := lastOnset + maxDemoCycles*cycle
	for simulator.Now() < until && len(simulator.Alarms()) == 0 {
		simulator.Run(simulator.Now()+cycle, nil)
	}
	return len(simulator.Alarms()) > 0
}

// drawDemoFault returns the fault of the first alarmed case in the campaign of a seed.
func drawDemoFault(table *postcard.Timetable, seed int64) (string, error) {
	errNoFault := errors.New("no fault for the demo can be drawn; give --fault")
	testbed, err := campaign.NewTestbed(table.Plan)
	if err != nil {
		return "", errors.Join(errNoFault, err)
	}
	for number := range maxDemoDraws {
		c, err := testbed.Case(campaign.Paper, seed, number)
		if err != nil {
			return "", errors.Join(errNoFault, err)
		}
		if c.Outcome == campaign.Alarmed {
			return testbed.Model().FormatFault(c.Faults[0]), nil
		}
	}
	return "", errNoFault
}

// startAgents starts an agent for each node that needs one, and points them at the server's socket. Calling stop ends
// the agents and waits for them.
func (d *demoNetwork) startAgents(ctx context.Context, a *app, key wire.Key, server *net.UDPConn) (stop func()) {
	listening := server.LocalAddr().(*net.UDPAddr)
	address := net.UDPAddrFromAddrPort(listening.AddrPort()) // a copy, which may be changed
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	fmt.Fprintf(a.stderr, "injected %s\n", strings.Join(d.faults, " and "))
	if d.load > 1 {
		a.warn("this plan cannot be simulated in real time here: a second of it takes %.1f s. The demo's network "+
			"waits for the server, but that of agent --simulate would fall behind", d.load)
	}

	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	for _, node := range live.Reporters(d.table) {
		agent := &live.Agent{Table: d.table, Node: node, Feed: d.feed, Key: key}
		running.Go(func() {
			if err := agent.Run(ctx, address); err != nil {
				a.warn("%v", err)
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
	}
}
