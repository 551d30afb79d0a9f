package live

import (
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// maxStall is how much longer than usual a server waits to hear from the agents of a [Lockstep]. They run in its own
// process, so their silence means only that the machine is busy. The value is arbitrary.
const maxStall = time.Minute

// Lockstep is a [Feed] from a simulated network whose time passes only with the rounds of a server in the same process.
// On the wall clock, a busy machine would let the alarms grow old before the first rounds, and errors run round a ring.
type Lockstep struct {
	simulator *sim.Simulator // only the server's goroutine uses it

	mu     sync.Mutex       // guards all that follows
	round  postcard.Request // the latest, at whose end the network's time stands
	cards  []postcard.Postcard
	alarms []postcard.Alarm
}

// NewLockstep returns a feed that stands at the simulator's present time. Give it to the agents, and to the server as
// [Server.Lockstep].
func NewLockstep(simulator *sim.Simulator) *Lockstep {
	now := simulator.Now()
	return &Lockstep{simulator: simulator, round: postcard.Request{From: now, To: now}, alarms: simulator.Alarms()}
}

// runThrough simulates up to the end of a round, and keeps its postcards for the agents. They go on answering meanwhile.
func (l *Lockstep) runThrough(round postcard.Request) error {
	cards, err := l.simulator.Collect(round)
	if err != nil {
		return err
	}
	alarms := l.simulator.Alarms()

	l.mu.Lock()
	defer l.mu.Unlock()
	l.round = round
	l.cards = cards
	l.alarms = alarms
	return nil
}

// Join does nothing, since the feed has its own time.
func (*Lockstep) Join(time.Duration) {}

// Arm does nothing, since the round has been simulated before its queries are sent.
func (*Lockstep) Arm(postcard.Request) {}

// Sees is true of every point.
func (*Lockstep) Sees(postcard.PointID) bool { return true }

// Span returns the time of the latest round.
func (l *Lockstep) Span() Span {
	l.mu.Lock()
	defer l.mu.Unlock()
	return Span{Now: l.round.To, Since: l.round.From, Settled: l.round.To}
}

// Cards returns one agent's part of the latest round. Of any other time it has no complete answer.
func (l *Lockstep) Cards(request postcard.Request) (cards []postcard.Postcard, complete bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if request.From != l.round.From || request.To != l.round.To {
		return nil, false
	}
	for _, card := range l.cards {
		if slices.Contains(request.Points, card.Point) {
			cards = append(cards, card)
		}
	}
	return cards, true
}

// Alarms returns the alarms as of the end of the latest round.
func (l *Lockstep) Alarms() []postcard.Alarm {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.alarms
}
