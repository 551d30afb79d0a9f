package live

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/postcard"
)

const (
	// maxTries is how often a query is sent before its node counts as unreachable. With a quarter of all datagrams
	// lost, so many tries fail once in ten million times.
	maxTries = 20
	// maxRetryAfter ends the exponential back-off between two tries. The value is arbitrary.
	maxRetryAfter = 150 * time.Millisecond
	// maxClockLag is how much longer than expected an agent's clock may take to reach the end of a query. The value
	// is arbitrary.
	maxClockLag = 20 * time.Second
	// maxTimestampSkew is how far a reported timestamp may lie from the time that was watched. The value is arbitrary.
	maxTimestampSkew = time.Hour
)

// A call is a query that the server repeats until it has the whole answer, or gives up.
type call struct {
	peer  *peer
	query wire.Query
	// copies is how often the first try is sent, since a second try would come too late for the time to watch.
	// Zero stands for once.
	copies int

	tries   int       // how often the query has been sent without an answer
	nextTry time.Time // when it is sent again
	expires time.Time // when the server stops waiting for an agent whose clock does not reach the query's end

	done    bool
	outcome wire.Outcome // 0 if the agent has not answered
	cards   []postcard.Postcard
	alarms  []postcard.Alarm
}

// isExhausted reports whether the wait after the last try is over, and there is to be no other.
func (c *call) isExhausted() bool {
	if c.tries == 0 || !hasCome(c.nextTry) {
		return false
	}
	return c.tries == maxTries || time.Now().After(c.expires)
}

// runCalls returns once every call is done and the budget has paid for them, or when ctx ends. It takes the lock.
func (e *endpoint) runCalls(ctx context.Context, calls []*call) error {
	e.mu.Lock()
	for _, c := range calls {
		e.lastQueryID++
		c.query.ID = e.lastQueryID
	}
	e.calls = calls
	e.mu.Unlock()

	for ctx.Err() == nil {
		nextStep, busy := e.stepCalls()
		if !busy {
			break
		}
		e.changed.wait(ctx, nextStep)
	}

	e.mu.Lock()
	defer e.mu.Unlock()
	e.calls = nil
	return ctx.Err()
}

// stepCalls takes the lock, and sends the queries that are due as far as the budget allows. It returns when it should
// run again, and whether any call or debt is left.
func (e *endpoint) stepCalls() (nextStep time.Time, busy bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	nextStep = time.Now().Add(heartbeat)
	for _, c := range e.calls {
		if c.done {
			continue
		}
		if !e.isReachable(c.peer) || c.isExhausted() {
			c.done = true
			c.peer.lastHeard = time.Time{}
			continue
		}
		if hasCome(c.nextTry) && e.budget.debt() == 0 {
			e.sendQuery(c)
		}
		nextStep = earlier(nextStep, c.nextTry)
		busy = true
	}

	// This wait ends: heartbeats add to the debt too, but by far less than time pays off.
	paidOffAt := e.budget.paidOffAt
	if e.budget.debt() > 0 && (!busy || nextStep.Before(paidOffAt)) {
		return paidOffAt, true
	}
	return nextStep, busy
}

// sendQuery makes one try of a call, and plans the next for a little after the answer is due.
func (e *endpoint) sendQuery(c *call) {
	p := c.peer
	for range max(c.copies, 1) {
		e.send(p, &c.query)
		p.reportsOwed = min(p.reportsOwed+1, maxQueries)
	}
	c.copies = 0

	untilAnswer := max(c.query.To-p.now(), 0)
	if c.tries == 0 {
		c.expires = time.Now().Add(untilAnswer + maxClockLag)
	} else if untilAnswer > 0 {
		c.tries = 0 // the agent's clock is slow, so no answer was due and the earlier tries do not count
	}
	backOff := min(firstRetry<<c.tries, maxRetryAfter)
	c.nextTry = time.Now().Add(untilAnswer + backOff)
	c.tries++
}

// addToCall adds a report to the call whose next page it is, if there is one. A report that holds anything that was
// not asked for ends the call as refused.
func (e *endpoint) addToCall(p *peer, report *wire.Report) {
	index := slices.IndexFunc(e.calls, func(c *call) bool { return c.peer == p && c.query.ID == report.ID })
	if index < 0 {
		return
	}
	c := e.calls[index]
	if c.done || report.Skip != c.query.Skip {
		return
	}
	if !c.isPlausibleReport(e.table, report) {
		e.warnSeldom("%s reports what it was not asked for", e.nodeName(p.node))
		c.done = true
		c.outcome = wire.Refused
		return
	}

	c.cards = append(c.cards, report.Cards...)
	c.alarms = append(c.alarms, report.Alarms...)

	// The query now asks for the next page, at once.
	c.query.Skip = uint16(len(c.cards) + len(c.alarms))
	c.tries = 0
	c.nextTry = time.Now()
	if c.query.Skip == report.Total {
		c.done = true
		c.outcome = report.Outcome
	}
}

// isPlausibleReport reports whether a page could be part of a correct answer to the call.
func (c *call) isPlausibleReport(table *postcard.Timetable, report *wire.Report) bool {
	if report.Total > maxAnswerItems {
		return false
	}
	if report.Items() == 0 && report.Skip != report.Total {
		return false // with empty pages the answer would never end
	}
	for _, card := range report.Cards {
		if !c.isPlausibleCard(table, card) {
			return false
		}
	}
	for _, alarm := range report.Alarms {
		if !c.isPlausibleAlarm(table, alarm) {
			return false
		}
	}
	return true
}

// isPlausibleCard reports whether a postcard is of a point that the call asks for, and near the time that it watches.
func (c *call) isPlausibleCard(table *postcard.Timetable, card postcard.Postcard) bool {
	if !slices.Contains(c.query.Points, card.Point) || !c.isFrameOfNode(table, card.Point, card.Seq) {
		return false
	}
	fromStart := lastTimestamp(card) - c.query.From
	hasNoTime := lastTimestamp(card) == 0
	return hasNoTime || fromStart.Abs() <= maxTimestampSkew+c.query.To-c.query.From
}

// isPlausibleAlarm reports whether the call asks for alarms, and one of its node's listeners raised this one in time.
func (c *call) isPlausibleAlarm(table *postcard.Timetable, alarm postcard.Alarm) bool {
	if c.query.Subject != wire.Alarms || !c.isFrameOfNode(table, alarm.Point, alarm.Seq) {
		return false
	}
	return table.Points[alarm.Point].IsListener() && table.Raised(alarm) <= c.query.To
}

// isFrameOfNode reports whether a point belongs to the call's node, and the frame's planned time cannot overflow.
func (c *call) isFrameOfNode(table *postcard.Timetable, id postcard.PointID, seq postcard.Seq) bool {
	if int(id) >= len(table.Points) {
		return false
	}
	point := &table.Points[id]
	maxSeq := postcard.Seq(wire.MaxTime / point.Period)
	return point.Node == c.peer.node && wire.Unmark(seq) <= maxSeq
}
