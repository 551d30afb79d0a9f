package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

const serveHelp = "Run the analytic server. " +
	`It waits for alarms, asks the agents for just the postcards that it wants, and prints each
verdict as a line of JSON. It runs until Ctrl-C, or with --once until the first verdict, whose exit status it then has.

--demo starts an agent for each node on loopback, fed by a simulation with a fault, and ends with the verdict. Without
a plan it schedules Ring6 and trains a prior for it.`

const serveExamples = `  tsnforge serve --demo
  tsnforge serve plan.json --prior prior.json --listen 0.0.0.0:7475 --key-file plant.key --postcards live.csv`

const (
	// defaultServerAddress is where the server listens and the agents look for it, unless flags say otherwise.
	defaultServerAddress = "127.0.0.1:7475"
	// demoServerAddress has the system choose a free port, so that a demo can run beside a server.
	demoServerAddress = "127.0.0.1:0"
)

// serveRun is one run of the command serve, with its flags.
type serveRun struct {
	*app
	cmd       *cobra.Command
	listen    string
	keyFile   string
	priorFile string
	logFile   string // --postcards
	budget    quantityFlag[topo.Rate]
	tolerance quantityFlag[time.Duration]
	once      bool
	demo      bool
	faults    []string // of the demo
}

func (a *app) serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serve PLAN|--demo",
		Short:   "Wait for alarms from live agents, and name the broken device",
		Long:    serveHelp,
		Example: serveExamples,
	}
	s := &serveRun{app: a, cmd: cmd, budget: rateFlag(diagnose.DefaultBudget)}
	flags := cmd.Flags()
	flags.StringVar(&s.listen, "listen", defaultServerAddress,
		"the UDP `address` to listen on; beyond loopback it needs --key-file")
	flags.StringVar(&s.keyFile, "key-file", "", "the `file` with the secret that the agents share")
	flags.StringVar(&s.priorFile, "prior", "", "the `file` of the prior that guides the search")
	flags.StringVar(&s.logFile, "postcards", "",
		"append all postcards to this CSV `file`, and what was asked for to FILE.rounds; each plan needs its own")
	flags.Var(&s.budget, "budget", "bandwidth for all datagrams both ways, as Ethernet frames")
	addTimestampToleranceFlag(cmd, &s.tolerance)
	flags.BoolVar(&s.once, "once", false, "end with the first verdict")
	flags.BoolVar(&s.demo, "demo", false, "start a simulated network of agents too")
	flags.StringArrayVar(&s.faults, "fault", nil,
		"the demo's `fault`, as simulate takes it (default: one drawn by --seed)")
	return a.action(cmd, 0, 1, s.execute)
}

func (s *serveRun) execute(ctx context.Context, args []string) (result, error) {
	if s.demo && !s.cmd.Flags().Changed("listen") {
		s.listen = demoServerAddress
	}
	address, key, err := resolveServerAddress("--listen", s.listen, s.keyFile)
	if err != nil {
		return nil, err
	}
	table, learned, err := s.loadInputs(ctx, args)
	if err != nil {
		return nil, err
	}
	server, err := s.newServer(table, learned, key)
	if err != nil {
		return nil, err
	}
	var demo *demoNetwork
	if s.demo {
		demo, err = newDemoNetwork(table, s.faults, s.seed)
		if err != nil {
			return nil, err
		}
		server.Lockstep = demo.feed
	}
	// The diagnoser does its slow preparations now, and not while the first alarm waits.
	server.Diagnoser.Prepare()

	conn, err := net.ListenUDP("udp", address)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	defer conn.Close()
	if s.logFile != "" {
		server.Journal, err = live.OpenJournal(table, s.logFile)
		if err != nil {
			return nil, err
		}
		defer server.Journal.Close()
	}

	s.warnOfStrayingPlan(table.Plan)
	fmt.Fprintf(s.stderr, "listening on %v for %s\n", conn.LocalAddr(), count(len(live.Reporters(table)), "agent"))
	return s.serve(ctx, server, conn, demo)
}

// resolveServerAddress resolves the address that a flag gives, and loads the key, which is nil without a file.
// An address beyond loopback is refused without a key.
func resolveServerAddress(flag, address, keyFile string) (*net.UDPAddr, wire.Key, error) {
	var key wire.Key
	if keyFile != "" {
		loaded, err := live.LoadKey(keyFile)
		if err != nil {
			return nil, nil, err
		}
		key = loaded
	}

	resolved, err := live.Resolve(address, key)
	if errors.Is(err, live.ErrNeedsKey) {
		return nil, nil, fmt.Errorf("%s: %w; give --key-file", flag, err)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", flag, err)
	}
	return resolved, key, nil
}

// loadInputs returns the plan's timetable and the prior, which may be nil. A demo without a plan makes both itself.
func (s *serveRun) loadInputs(ctx context.Context, args []string) (*postcard.Timetable, *prior.Prior, error) {
	if len(s.faults) > 0 && !s.demo {
		return nil, nil, errors.New("--fault goes with --demo")
	}
	if len(args) > 0 {
		return s.loadPlanAndPrior(args[0])
	}
	if !s.demo || s.priorFile != "" {
		return nil, nil, errors.New("give a plan")
	}
	return s.makeDemoPlanAndPrior(ctx)
}

// loadPlanAndPrior reads the files, and makes sure that the log is none of the inputs.
func (s *serveRun) loadPlanAndPrior(planFile string) (*postcard.Timetable, *prior.Prior, error) {
	table, err := s.loadTimetable(planFile)
	if err != nil {
		return nil, nil, err
	}
	var learned *prior.Prior
	if s.priorFile != "" {
		learned, err = s.loadPriorFile(table, s.priorFile)
		if err != nil {
			return nil, nil, err
		}
	}

	if s.logFile != "" {
		if err := checkOutputFile(s.logFile, planFile, s.priorFile, s.keyFile); err != nil {
			return nil, nil, err
		}
	}
	if len(table.Points) == 0 {
		return nil, nil, fmt.Errorf("%s: the plan has no flows", planFile)
	}
	return table, learned, nil
}

func (s *serveRun) newServer(table *postcard.Timetable, learned *prior.Prior, key wire.Key) (*live.Server, error) {
	diagnoser, err := diagnose.New(table, diagnose.Options{
		Prior:        learned,
		Budget:       s.budget.value,
		Tolerance:    s.tolerance.value,
		PostcardSize: live.PostcardCost(),
	})
	if err != nil {
		return nil, err
	}
	return &live.Server{
		Table:     table,
		Diagnoser: diagnoser,
		Key:       key,
		Budget:    s.budget.value,
		Warn:      func(message string) { s.warn("%s", message) },
		Tell:      func(message string) { fmt.Fprintln(s.stderr, message) },
	}, nil
}

// serve runs the server, and the demo's agents unless demo is nil, until the server ends.
func (s *serveRun) serve(
	ctx context.Context, server *live.Server, conn *net.UDPConn, demo *demoNetwork,
) (result, error) {
	printer := &servePrinter{app: s.app, table: server.Table, demo: demo, firstVerdictOnly: s.once || s.demo}
	server.Conclude = printer.printVerdict
	if !printer.firstVerdictOnly {
		server.Absent = printer.printUnreachable
	}
	if demo != nil {
		stopAgents := demo.startAgents(ctx, s.app, server.Key, conn)
		defer stopAgents()
	}

	if err := server.Run(ctx, conn); err != nil {
		return streamed(printer.status), err
	}
	// Ctrl-C is the normal end of a server, but not of one that was to wait for a verdict.
	interrupted := printer.firstVerdictOnly && printer.status == goodNews && ctx.Err() != nil
	if interrupted {
		return streamed(printer.status), ctx.Err()
	}
	return streamed(printer.status), printer.err
}
