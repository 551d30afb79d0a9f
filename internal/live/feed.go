package live

import (
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// Span is the time that a feed can tell of, from the base time.
type Span struct {
	// Now is its clock, or the end of a Recording. It can still be asked for what happens from Since on, and has all that
	// has happened before Settled.
	Now, Since, Settled time.Duration
	Recording           bool
}

// Feed is what an agent knows of the network. Several agents may share one.
type Feed interface {
	// Join gives a feed without a clock the network's time. Only the first call counts.
	Join(now time.Duration)
	Span() Span
	Sees(postcard.PointID) bool
	// Arm announces a request before its time, and Cards answers it after. That is not whole if any may be missing.
	Arm(postcard.Request)
	Cards(postcard.Request) (cards []postcard.Postcard, whole bool)
	// Alarms returns the first of each listener. The caller must not change them.
	Alarms() []postcard.Alarm
}

// Recording is a feed from a log. It can be asked for any time that it holds.
type Recording struct {
	log     *postcard.Log
	span    Span
	alarms  []postcard.Alarm
	sighted func(postcard.PointID) bool
}

// NewRecording takes the log's longest stretch without a break. sees says which points it was taken at.
func NewRecording(log *postcard.Log, sees func(postcard.PointID) bool) *Recording {
	r := &Recording{log: log, span: Span{Recording: true}, alarms: log.Alarms(), sighted: sees}
	for _, s := range log.Stretches() {
		// Once the talkers have stopped, silence means nothing.
		end := s.ReceivedTo
		if s.SentTo > s.From {
			end = min(end, s.SentTo)
		}
		if end-s.From > r.span.Now-r.span.Since {
			r.span = Span{end, s.From, end, true}
		}
	}
	return r
}

// Join does nothing.
func (*Recording) Join(time.Duration) {}

// Arm does nothing.
func (*Recording) Arm(postcard.Request) {}

// Span never changes.
func (r *Recording) Span() Span { return r.span }

// Sees reports whether the point was recorded.
func (r *Recording) Sees(point postcard.PointID) bool { return r.sighted(point) }

// Alarms returns all that the log shows.
func (r *Recording) Alarms() []postcard.Alarm { return r.alarms }

// Cards answers from the log.
func (r *Recording) Cards(request postcard.Request) (cards []postcard.Postcard, whole bool) {
	return r.log.During(request), true
}

// A clock is the network's time, as it goes on with this machine's.
type clock struct{ base time.Time }

func (c *clock) join(now time.Duration) {
	if c.base.IsZero() {
		c.base = time.Now().Add(-now)
	}
}

func (c *clock) now() time.Duration {
	if c.base.IsZero() {
		return 0
	}
	return max(time.Since(c.base), 0)
}

// A watchlist keeps the postcards that armed requests want, and no others.
type watchlist struct{ watches []*watch }

type watch struct {
	postcard.Request
	cards []postcard.Postcard
	// spoilt says that some may have been missed.
	spoilt bool
}

func (w *watchlist) arm(request postcard.Request, now time.Duration) {
	const uncollected = time.Minute // by an agent whose session has ended
	w.watches = slices.DeleteFunc(w.watches, func(old *watch) bool { return old.To+uncollected < now })
	w.watches = append(w.watches[max(len(w.watches)-mostQueries*mostQueries, 0):], &watch{Request: request, spoilt: request.From < now})
}

func (w *watchlist) offer(card postcard.Postcard, at time.Duration) {
	for _, each := range w.watches {
		if at < each.From || at >= each.To || !slices.Contains(each.Points, card.Point) {
			continue
		}
		if each.spoilt = each.spoilt || len(each.cards) > mostCards; !each.spoilt && (each.Every || !slices.ContainsFunc(each.cards, func(c postcard.Postcard) bool { return c.Point == card.Point })) {
			each.cards = append(each.cards, card)
		}
	}
}

func (w *watchlist) collect(request postcard.Request) (cards []postcard.Postcard, whole bool) {
	at := slices.IndexFunc(w.watches, func(each *watch) bool {
		return each.From == request.From && each.To == request.To && each.Every == request.Every && slices.Equal(each.Points, request.Points)
	})
	if at < 0 {
		return nil, false
	}
	found := w.watches[at]
	w.watches = slices.Delete(w.watches, at, at+1)
	return found.cards, !found.spoilt
}

// Simulation is a feed from a network that is simulated in real time.
type Simulation struct {
	table     *postcard.Timetable
	simulator *sim.Simulator

	sync.Mutex
	clock
	watchlist
	alarms []postcard.Alarm
	// The flows had fared so at reviewed.
	stats    []sim.FlowStats
	reviewed time.Duration
}

// NewSimulation begins at a base time, or if that is zero at the one that it first joins.
func NewSimulation(table *postcard.Timetable, simulator *sim.Simulator, base time.Time) *Simulation {
	return &Simulation{table: table, simulator: simulator, clock: clock{base}}
}

// Join sets its clock.
func (s *Simulation) Join(now time.Duration) {
	s.Lock()
	defer s.Unlock()
	s.join(now)
}

// Sees is true of every point.
func (*Simulation) Sees(postcard.PointID) bool { return true }

// Span runs the simulator up to the present. If that takes too long, its clock falls behind this machine's.
func (s *Simulation) Span() Span {
	const tick, longestRun = time.Millisecond, 20 * time.Millisecond
	s.Lock()
	defer s.Unlock()
	for began, step := time.Now(), tick; s.now()-s.simulator.Now() >= tick && time.Since(began) < longestRun; step *= 2 {
		s.advance(min(s.simulator.Now()+step, s.now()))
	}
	now := max(s.simulator.Now(), 0)
	return Span{now, now, now, false}
}

// advance jumps over what repeats, unless a watch is on.
func (s *Simulation) advance(until time.Duration) {
	if slices.ContainsFunc(s.watches, func(w *watch) bool { return w.From < until && w.To > s.simulator.Now() }) {
		s.simulator.Run(until, func(card postcard.Postcard) { s.offer(card, s.simulator.Now()) })
	} else {
		_, _ = s.simulator.Collect(postcard.Request{From: until, To: until}) // it is not past that
	}
	s.clearRecovered()
	s.alarms = s.simulator.Alarms()
}

// clearRecovered drops the alarms of flows whose frames have all come in time for a second, and for some cycles.
func (s *Simulation) clearRecovered() {
	const cycles, onTheirWay = 16, 2
	if s.simulator.Now()-s.reviewed < max(time.Second, cycles*s.table.Plan.Cycle()) {
		return
	}
	stats := s.simulator.Stats()
	for _, alarm := range s.alarms {
		if flow := s.table.Points[alarm.Point].Flow; s.stats != nil && s.table.Raised(alarm) < s.reviewed {
			if now, then := stats[flow], s.stats[flow]; now.Late == then.Late && now.Received-then.Received+onTheirWay >= now.Sent-then.Sent {
				s.simulator.Rearm(alarm.Point)
			}
		}
	}
	s.stats, s.reviewed = stats, s.simulator.Now()
}

// Arm has the simulator keep the postcards.
func (s *Simulation) Arm(request postcard.Request) {
	s.Lock()
	defer s.Unlock()
	s.arm(request, s.simulator.Now())
}

// Cards returns those that were kept.
func (s *Simulation) Cards(request postcard.Request) ([]postcard.Postcard, bool) {
	s.Lock()
	defer s.Unlock()
	return s.collect(request)
}

// Alarms returns those so far.
func (s *Simulation) Alarms() []postcard.Alarm {
	s.Lock()
	defer s.Unlock()
	return s.alarms
}
