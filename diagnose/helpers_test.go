package diagnose_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

func chainTable() *postcard.Timetable {
	return testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
}

// lineTable has one flow through eight switches, which are the points 0 to 7. Point 8 is the listener.
// A frame that misses its window leaves as the next one opens: a period late, less the gap and the margin.
func lineTable() *postcard.Timetable {
	net := testnet.Must(topo.Line(8, 2))
	net.Flows = []topo.Flow{
		{Name: "f", Talker: 8, Listeners: []topo.NodeID{9}, Size: 1500, Period: ms, Deadline: 200 * us, Queue: 7},
	}
	return testnet.Scheduled(net)
}

// The tests share the ring's diagnoser, so that its faults are simulated once.
var (
	ringTable     = sync.OnceValue(func() *postcard.Timetable { return testnet.Scheduled(testnet.Example("ring6")) })
	ringDiagnoser = sync.OnceValue(func() *diagnose.Diagnoser { return newReplay(ringTable()) })
)

// newReplay returns a diagnoser with the default options.
func newReplay(table *postcard.Timetable) *diagnose.Diagnoser {
	return testnet.Must(diagnose.New(table, diagnose.Options{}))
}

// start returns a simulator with some faults, written as for --fault.
func start(table *postcard.Timetable, specs ...string) *sim.Simulator {
	model := sim.NewModel(table)
	var options sim.Options
	for _, spec := range specs {
		options.Faults = append(options.Faults, testnet.Must(model.ParseFault(spec)))
	}
	return testnet.Must(model.Start(options))
}

// record returns all postcards of the frames that the talkers send for some time.
func record(simulator *sim.Simulator, duration time.Duration) []postcard.Postcard {
	var cards []postcard.Postcard
	keep := func(card postcard.Postcard) { cards = append(cards, card) }
	simulator.Run(duration, keep)
	simulator.Drain(keep)
	return cards
}

// blur adds noise below the tolerance, loses one postcard in a hundred, and repeats as many.
func blur(table *postcard.Timetable, cards []postcard.Postcard, seed uint64) []postcard.Postcard {
	rng := rand.New(rand.NewPCG(seed, 0))
	noise := func() time.Duration { return time.Duration(rng.IntN(399) - 199) }

	var blurred []postcard.Postcard
	for _, card := range cards {
		card.Rx += noise()
		if !table.Points[card.Point].IsListener() {
			card.Tx += noise()
		}
		switch rng.IntN(100) {
		case 0: // lost
		case 1:
			blurred = append(blurred, card, card)
		default:
			blurred = append(blurred, card)
		}
	}
	return blurred
}

// fieldLog returns a blurred log that begins some time after the faults.
func fieldLog(table *postcard.Timetable, after, length time.Duration, specs ...string) []postcard.Postcard {
	simulator := start(table, specs...)
	simulator.Run(after, nil)
	var cards []postcard.Postcard
	simulator.Run(after+length, func(card postcard.Postcard) { cards = append(cards, card) })
	return blur(table, cards, 1)
}

// A tappedSource records the requests, and may tamper with the answers.
type tappedSource struct {
	postcard.Source
	requests []postcard.Request
	// tamper, unless nil, replaces the answer of each round. Rounds count from 1.
	tamper func(round int, cards []postcard.Postcard) ([]postcard.Postcard, error)
}

func (s *tappedSource) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	s.requests = append(s.requests, request)
	cards, err := s.Source.Collect(request)
	if s.tamper != nil && err == nil {
		return s.tamper(len(s.requests), cards)
	}
	return cards, err
}

// asked returns the points of each round, such as "[[7 6] [5 4]]".
func (s *tappedSource) asked() string {
	var rounds [][]postcard.PointID
	for _, request := range s.requests {
		rounds = append(rounds, request.Points)
	}
	return fmt.Sprint(rounds)
}

// after3ms diagnoses a fault through a tap, once its simulation has run for three cycles.
func after3ms(
	table *postcard.Timetable, options diagnose.Options, tap *tappedSource, spec string,
) (diagnose.Verdict, error) {
	simulator := start(table, spec)
	simulator.Run(3*ms, nil)
	tap.Source = simulator
	return testnet.Must(diagnose.New(table, options)).Diagnose(tap, simulator.Now(), 1)
}

// live diagnoses a simulation from its first alarm on. If a second passes without one, it patrols.
func live(diagnoser *diagnose.Diagnoser, simulator *sim.Simulator) diagnose.Verdict {
	for len(simulator.Alarms()) == 0 && simulator.Now() < time.Second {
		simulator.Run(simulator.Now()+10*us, nil)
	}
	if len(simulator.Alarms()) == 0 {
		return testnet.Must(diagnoser.Patrol(simulator, simulator.Now(), 1))
	}
	return testnet.Must(diagnoser.Diagnose(simulator, simulator.Now(), 0))
}

func review(table *postcard.Timetable, cards []postcard.Postcard) diagnose.Verdict {
	return newReplay(table).Review(postcard.NewLog(table, cards))
}

// summary returns a verdict's status and its chains of errors, such as "faulty; SW3 f late egress 20µs".
func summary(table *postcard.Timetable, verdict diagnose.Verdict) string {
	net := table.Plan.Network
	text := string(verdict.Status)
	for _, fault := range verdict.Faults {
		for _, step := range fault.Chain {
			node := net.Nodes[step.Node].Name
			flow := net.Flows[step.Flow].Name
			text += fmt.Sprintf("; %s %s %s %v", node, flow, step.Misbehaviour, step.Deviation)
		}
	}
	return text
}

// accused returns each convicted node with its explanations, such as "SW2: gate list 3µs late;".
func accused(table *postcard.Timetable, verdict diagnose.Verdict) string {
	var text string
	for _, fault := range verdict.Faults {
		text += table.Plan.Network.Nodes[fault.Node].Name + ":"
		for _, explanation := range fault.Explanations {
			text += " " + explanation.Text + ";"
		}
	}
	return text
}

// isCulprit reports whether a node has one of the injected faults.
func isCulprit(net *topo.Network, injected []sim.Fault, node topo.NodeID) bool {
	return slices.ContainsFunc(injected, func(fault sim.Fault) bool { return slices.Contains(fault.Culprits(net), node) })
}
