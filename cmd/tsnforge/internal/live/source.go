package live

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// maxRoundsPollingAll is the number of rounds after each of which all listeners are asked for their alarms. Later only
// those that announce a change are asked. Such rounds are partial, so the diagnoser no longer holds the absence of an
// alarm against any fault.
const maxRoundsPollingAll = 56

// The limits on repeating a round for which some query came too late. They are arbitrary.
const (
	maxAttempts = 12
	maxCopies   = 4
)

// A leadTime is how long before the start of a round its queries are sent: the time that they take to reach the
// agents, with room to spare. It grows quickly when a query is too late, and shrinks slowly while none is.
type leadTime time.Duration

const (
	initialLead = leadTime(time.Millisecond)
	maxLead     = leadTime(2 * time.Second)
)

func (l leadTime) longer() leadTime  { return min(l+l/2+initialLead, maxLead) }
func (l leadTime) shorter() leadTime { return l - l/16 }

// An agentSource presents the agents to the diagnoser as a [postcard.Live] source, for one diagnosis.
type agentSource struct {
	endpoint *endpoint
	ctx      context.Context
	journal  *Journal  // or nil
	lockstep *Lockstep // or nil

	lead          leadTime
	rounds        int              // the number of rounds so far
	lastRoundEnd  time.Duration    // before the first round, the start of the diagnosis
	alarms        []postcard.Alarm // of all listeners, as last fetched
	unreachable   []topo.NodeID    // the nodes that have failed some query, in order
	mayMissAlarms bool             // a node has failed to answer, or a listener to watch
}

// Alarms returns the alarms as they were last fetched.
func (s *agentSource) Alarms() []postcard.Alarm { return slices.Clone(s.alarms) }

// Collect fails, since a live network does not wait for its diagnoser.
func (s *agentSource) Collect(postcard.Request) ([]postcard.Postcard, error) {
	return nil, errors.New("live agents cannot be asked for a fixed time")
}

// Watch carries out one round: it has the agents watch the request at the next time that all can keep to, fetches the
// alarms raised by then, and adds both to the journal.
func (s *agentSource) Watch(request postcard.Request) (postcard.Round, error) {
	calls, err := s.watchInTime(&request)
	if err != nil {
		return postcard.Round{}, err
	}
	s.rounds++
	s.lastRoundEnd = request.To

	round := postcard.Round{Request: request}
	round.Points = nil
	for _, c := range calls {
		if c.outcome != wire.Answered {
			s.noteFailure(c)
			continue
		}
		round.Points = append(round.Points, c.query.Points...)
		round.Postcards = append(round.Postcards, c.cards...)
	}
	s.tidy(&round)

	alarmsBefore := s.alarms
	err = s.fetchAlarms(request.To, s.hearsAllNodes())
	if err != nil {
		return postcard.Round{}, err
	}
	round.Partial = !s.hearsAllNodes()
	if s.journal != nil {
		return round, s.addToJournal(round, alarmsBefore)
	}
	return round, nil
}

// addToJournal stores a round, whose end has brought the present alarms. A journal's rounds last at most a cycle, so a
// longer one goes in parts, which [Playback.Watch] joins again.
func (s *agentSource) addToJournal(rest postcard.Round, alarmsBefore []postcard.Alarm) error {
	cycle := s.endpoint.table.Plan.Cycle()
	for rest.To-rest.From > cycle {
		part := rest
		part.To = rest.From + cycle
		isAfterPart := func(i int) bool { return lastTimestamp(rest.Postcards[i]) >= part.To }
		cards := sort.Search(len(rest.Postcards), isAfterPart)
		part.Postcards = rest.Postcards[:cards]
		if err := s.journal.Add(part, alarmsBefore); err != nil {
			return err
		}
		rest.From = part.To
		rest.Postcards = rest.Postcards[cards:]
	}
	return s.journal.Add(rest, s.alarms)
}

// tidy leaves out of a round the points whose postcards lack a time, and gives all frames the plan's numbers.
func (s *agentSource) tidy(round *postcard.Round) {
	table := s.endpoint.table
	for _, id := range leaveOutHalfCards(table, round) {
		s.endpoint.warnOfNode("%s sends postcards with a timestamp of 0, which count as not observed",
			table.Points[id].Node)
	}
	for _, id := range renumberByPlan(table, round.Postcards) {
		s.endpoint.warnOfNode("%s does not number frames from the base time, so they are told by their times",
			table.Points[id].Node)
	}
	sortByTime(round.Postcards)
	resolveGuesses(table, round.Postcards)
}

// hearsAllNodes reports whether every node has answered so far, and all listeners are still polled in each round.
func (s *agentSource) hearsAllNodes() bool {
	return !s.mayMissAlarms && s.rounds <= maxRoundsPollingAll
}

// noteFailure takes in a call that was not answered. A switch that declines to watch hides no alarm.
func (s *agentSource) noteFailure(c *call) {
	if c.outcome != wire.Refused || c.peer.isListener {
		s.mayMissAlarms = true
	}
	node := c.peer.node
	index, known := slices.BinarySearch(s.unreachable, node)
	if !known {
		s.unreachable = slices.Insert(s.unreachable, index, node)
	}
}

// watchInTime runs the calls for a request. While any comes too late, it tries all again with a longer lead and more
// copies, so that every node that answers has watched the same time. It moves the request to that time.
func (s *agentSource) watchInTime(request *postcard.Request) ([]*call, error) {
	if s.lockstep != nil {
		return s.watchInLockstep(*request)
	}
	var calls []*call
	for attempt := 1; attempt <= maxAttempts; attempt++ {
		calls = s.splitByNode(*request, min(attempt, maxCopies))
		start := s.earliestStart(*request, calls)
		length := request.To - request.From
		request.From, request.To = start, start+length
		for _, c := range calls {
			c.query.From, c.query.To = request.From, request.To
		}

		if err := s.endpoint.runCalls(s.ctx, calls); err != nil {
			return nil, err
		}
		if anyOutcomeIs(calls, wire.Ended) {
			return nil, postcard.ErrEnded
		}
		if !anyOutcomeIs(calls, wire.TooLate) {
			s.lead = s.lead.shorter()
			break
		}
		s.lead = s.lead.longer()
	}
	return calls, nil
}

// watchInLockstep runs the calls for a request at its own time, since the network waits for them.
func (s *agentSource) watchInLockstep(request postcard.Request) ([]*call, error) {
	if err := s.lockstep.runThrough(request); err != nil {
		return nil, err
	}
	calls := s.splitByNode(request, 1)
	for _, c := range calls {
		c.query.From, c.query.To = request.From, request.To
	}
	return calls, s.endpoint.runCalls(s.ctx, calls)
}

func anyOutcomeIs(calls []*call, outcome wire.Outcome) bool {
	return slices.ContainsFunc(calls, func(c *call) bool { return c.outcome == outcome })
}

// splitByNode returns a call for each node's points in a request, or several where they do not fit one query. The
// calls have no time yet.
func (s *agentSource) splitByNode(request postcard.Request, copies int) []*call {
	subject := wire.FirstCard
	if request.Every {
		subject = wire.EveryCard
	}

	var calls []*call
	for _, id := range request.Points {
		node := s.endpoint.table.Points[id].Node
		p := s.endpoint.peerOf[node]
		hasRoom := func(c *call) bool { return c.peer == p && len(c.query.Points) < wire.MaxPoints }
		index := slices.IndexFunc(calls, hasRoom)
		if index < 0 {
			index = len(calls)
			calls = append(calls, &call{peer: p, query: wire.Query{Subject: subject}, copies: copies})
		}
		calls[index].query.Points = append(calls[index].query.Points, id)
	}
	return calls
}

// earliestStart returns the first time at which all reachable nodes of the calls can start to watch. If any of them is
// live, that is the request's start moved by whole cycles, late enough for the queries to be sent within the budget
// and to arrive. Recordings need not wait for either, so among them each round follows on the one before.
func (s *agentSource) earliestStart(request postcard.Request, calls []*call) time.Duration {
	e := s.endpoint
	e.mu.Lock()
	defer e.mu.Unlock()

	sendingTime := e.budget.debt()
	for _, c := range calls {
		sendingTime += time.Duration(c.copies) * e.budget.rate.Time(wire.CostOf(&c.query))
	}

	start := s.lastRoundEnd
	anyLive := false
	for _, c := range calls {
		if !e.isReachable(c.peer) {
			continue
		}
		if c.peer.status.Recording {
			start = max(start, c.peer.status.Since)
			continue
		}
		start = max(start, c.peer.now()+sendingTime+time.Duration(s.lead))
		anyLive = true
	}
	if !anyLive {
		return start
	}
	wholeCycles := cyclic.Ceil(start-request.From, e.table.Plan.Cycle())
	return request.From + max(wholeCycles, 0)
}

// fetchAlarms asks listeners for the alarms that they have raised by an instant, or a little after. With pollAll it
// asks every listener, and otherwise those that have announced a change. One that does not answer keeps its alarms.
func (s *agentSource) fetchAlarms(by time.Duration, pollAll bool) error {
	e := s.endpoint
	calls, versions := s.alarmCalls(by, pollAll)
	if err := e.runCalls(s.ctx, calls); err != nil {
		return err
	}

	e.mu.Lock()
	defer e.mu.Unlock()
	for i, c := range calls {
		if c.outcome != wire.Answered {
			s.noteFailure(c)
			continue
		}
		c.peer.alarms = firstOfEachPoint(c.alarms)
		c.peer.fetchedVersion = versions[i]
	}

	s.alarms = nil
	for _, p := range e.peers {
		s.alarms = append(s.alarms, p.alarms...)
	}
	e.table.SortAlarms(s.alarms)
	return nil
}

// alarmCalls returns the calls for fetchAlarms, and for each the version of the alarms that its node now announces.
func (s *agentSource) alarmCalls(by time.Duration, pollAll bool) (calls []*call, versions []uint32) {
	s.endpoint.mu.Lock()
	defer s.endpoint.mu.Unlock()
	for _, p := range s.endpoint.peers {
		isWanted := pollAll || p.alarmsChanged()
		if !p.isListener || !isWanted {
			continue
		}
		// The answer must be no older than the status whose version it is taken for.
		query := wire.Query{Subject: wire.Alarms, To: max(by, p.status.Now)}
		if p.status.Recording {
			query.To = p.status.Now
		}
		calls = append(calls, &call{peer: p, query: query})
		versions = append(versions, p.status.Alarms)
	}
	return calls, versions
}

// firstOfEachPoint sorts alarms by point, in place, and drops all but the first of each.
func firstOfEachPoint(alarms []postcard.Alarm) []postcard.Alarm {
	slices.SortStableFunc(alarms, func(a, b postcard.Alarm) int { return cmp.Compare(a.Point, b.Point) })
	return slices.CompactFunc(alarms, func(a, b postcard.Alarm) bool { return a.Point == b.Point })
}
