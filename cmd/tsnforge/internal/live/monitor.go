package live

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// maxClockOffset is how far an agent's clock may be from the network's time. The value is arbitrary.
	maxClockOffset = 5 * time.Second
	// clockCheckInterval spares the server a median of all clocks for each datagram that comes.
	clockCheckInterval = firstRetry
	// maxRepeats is how often a diagnosis of the same alarms is repeated on a timer. The value is arbitrary.
	maxRepeats = 3
)

// A monitor watches the agents between diagnoses, and decides when the alarms need to be reviewed.
type monitor struct {
	server   *Server
	endpoint *endpoint
	lead     leadTime // carried from each diagnosis to the next

	judgedAlarms []postcard.Alarm // the alarms that the last verdict covers
	// neededNodes are the nodes that did not answer in the last diagnosis, if that was inconclusive.
	neededNodes []topo.NodeID
	repeats     int       // how often the judged alarms have been diagnosed again
	repeatAt    time.Time // when they may be once more, or zero for never

	absentNodes      []topo.NodeID // the nodes that were unreachable at the last poll
	clocksComparedAt time.Time
	// judgedQuietRecordings says that recordings without any alarm have had their one verdict.
	judgedQuietRecordings bool
}

// poll announces the agents that have come and gone, and reports whether the alarms need to be reviewed. At the start
// it gives all agents a few heartbeat intervals to join.
func (m *monitor) poll() bool {
	e := m.endpoint
	e.mu.Lock()
	defer e.mu.Unlock()
	m.compareClocks()

	absent := []topo.NodeID{}
	needsReview := false
	for _, p := range e.peers {
		if !e.isReachable(p) {
			absent = append(absent, p.node)
		} else if m.hasNews(p) {
			needsReview = true
		}
	}
	isStarting := time.Since(e.startedAt) < e.maxSilence
	if len(absent) > 0 && isStarting {
		return false
	}
	m.updateAbsentNodes(absent)
	return needsReview || m.owesVerdictOnQuietRecordings()
}

// hasNews reports whether a reachable peer is a reason to review the alarms: its own have changed, or the last
// diagnosis needed it and may now do better.
func (m *monitor) hasNews(p *peer) bool {
	if p.isListener && p.alarmsChanged() {
		return true
	}
	if !slices.Contains(m.neededNodes, p.node) {
		return false
	}
	isBack := slices.Contains(m.absentNodes, p.node)
	return isBack || m.isRepeatDue()
}

// updateAbsentNodes takes the nodes that are unreachable now, and announces each change.
func (m *monitor) updateAbsentNodes(absent []topo.NodeID) {
	for _, node := range absent {
		if !slices.Contains(m.absentNodes, node) {
			m.server.Warn(m.endpoint.nodeName(node) + " is unreachable")
		}
	}
	for _, node := range m.absentNodes {
		if slices.Contains(absent, node) {
			continue
		}
		m.server.Warn(m.endpoint.nodeName(node) + " is reachable again")
		if slices.Contains(m.neededNodes, node) {
			m.judgedAlarms = nil // all alarms count as new, and are diagnosed with this node's help
		}
	}
	if m.server.Absent != nil && !slices.Equal(absent, m.absentNodes) {
		m.server.Absent(absent)
	}
	m.absentNodes = absent
}

// owesVerdictOnQuietRecordings reports whether all agents answer from recordings without an alarm, and the server has
// yet to say so. Nothing will ever happen in such recordings, so it would otherwise wait for ever.
func (m *monitor) owesVerdictOnQuietRecordings() bool {
	if m.judgedQuietRecordings || len(m.absentNodes) > 0 {
		return false
	}
	for _, p := range m.endpoint.peers {
		if !p.status.Recording || p.status.Alarms != 0 {
			return false
		}
	}
	return true
}

// compareClocks marks the agents whose clocks are far from the network's time. It does so at intervals, and always
// before changed alarms are acted on.
func (m *monitor) compareClocks() {
	if m.server.Lockstep != nil {
		return // all agents read one clock, and its jumps reach the server at different times
	}
	e := m.endpoint
	isRecent := time.Since(m.clocksComparedAt) < clockCheckInterval
	if isRecent && !slices.ContainsFunc(e.peers, (*peer).alarmsChanged) {
		return
	}
	m.clocksComparedAt = time.Now()

	networkTime := e.networkTime()
	for _, p := range e.peers {
		if !e.hasLiveClock(p) {
			continue
		}
		offset := p.now() - networkTime
		isOff := offset.Abs() > maxClockOffset
		if isOff && !p.clockIsOff {
			const format = "the clock of %s is %v off the others; has it the same base time?"
			m.server.Warn(fmt.Sprintf(format, e.nodeName(p.node), offset.Round(time.Second)))
		}
		p.clockIsOff = isOff
	}
}

func (m *monitor) isRepeatDue() bool { return !m.repeatAt.IsZero() && time.Now().After(m.repeatAt) }

// planRepeat gives a few more chances to nodes that have failed a diagnosis and yet keep up their heartbeats. They may
// have lost some records, or been away only for a moment. The waits are 1, 4 and 16 heartbeat intervals.
func (m *monitor) planRepeat(alarmsWereNew, isLive bool) {
	if alarmsWereNew {
		m.repeats = 0
	} else {
		m.repeats++
	}

	m.repeatAt = time.Time{}
	if isLive && len(m.neededNodes) > 0 && m.repeats < maxRepeats {
		wait := m.endpoint.interval << (2 * m.repeats)
		m.repeatAt = time.Now().Add(wait)
	}
}
