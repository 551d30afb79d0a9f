package live

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// heartbeatBudgetDivisor keeps the heartbeats of all agents, with their acks, to a tenth of the budget.
const heartbeatBudgetDivisor = 10

// An endpoint is the server's end of the sessions with all agents. One goroutine hands it the datagrams that come,
// and another asks it questions. Its methods expect mu to be held, unless they take it themselves.
type endpoint struct {
	table *postcard.Timetable
	conn  *net.UDPConn
	key   wire.Key
	plan  wire.PlanID
	warn  func(string)
	// nonceKey is a secret of this run. The server's nonces are derived from it, so that a hello leaves no state.
	nonceKey  wire.Key
	startedAt time.Time
	interval  time.Duration // the time between two statuses that each agent is asked to keep
	// maxSilence is how long an agent may take to join, and how long it may then be silent.
	maxSilence time.Duration
	changed    signal // raised by each status and report that is admitted

	mu          sync.Mutex // guards all that follows
	peers       []*peer    // in the order of their nodes
	peerOf      []*peer    // by node; nil for a node that needs no agent
	calls       []*call    // the queries in progress
	lastQueryID wire.QueryID
	budget      budget
	traffic     Traffic
	warnedAt    map[string]time.Time // by the format of the warning
}

func newEndpoint(server *Server, conn *net.UDPConn) *endpoint {
	table := server.Table
	e := &endpoint{
		table:     table,
		conn:      conn,
		key:       server.Key,
		plan:      planID(table.Plan),
		warn:      server.Warn,
		nonceKey:  []byte(rand.Text()),
		startedAt: time.Now(),
		changed:   newSignal(),
		peerOf:    make([]*peer, len(table.Plan.Network.Nodes)),
		budget:    budget{rate: server.Budget},
		warnedAt:  map[string]time.Time{},
	}
	for _, node := range Reporters(table) {
		e.peerOf[node] = &peer{node: node, inLockstep: server.Lockstep != nil}
		e.peers = append(e.peers, e.peerOf[node])
	}
	for _, point := range table.Points {
		if point.IsListener() {
			e.peerOf[point.Node].isListener = true
		}
	}

	oneHeartbeat := server.Budget.Time(wire.CostOf(&wire.Status{}) + wire.CostOf(&wire.Ack{}))
	allHeartbeats := time.Duration(len(e.peers)) * oneHeartbeat
	e.interval = max(heartbeatBudgetDivisor*allHeartbeats, heartbeat)
	e.maxSilence = maxMissedHeartbeats * e.interval
	if server.Lockstep != nil {
		e.maxSilence += maxStall
	}
	return e
}

// send seals a message with the next counter of a peer's session, and sends it.
func (e *endpoint) send(p *peer, message wire.Message) {
	p.lastCounter++
	raw := e.key.Seal(wire.Datagram{Node: p.node, Counter: p.lastCounter, Message: message}, p.session)
	e.write(raw, p.address)
}

// write sends a sealed datagram and charges it to the budget.
func (e *endpoint) write(raw []byte, to netip.AddrPort) {
	e.traffic.Sent++
	e.charge(raw)
	_, _ = e.conn.WriteToUDPAddrPort(raw, to) // a failed write is like a loss on the way, which the protocol repairs
}

// charge adds a datagram, sent or received, to the traffic and to the budget's debt.
func (e *endpoint) charge(raw []byte) {
	size := wire.Cost(len(raw))
	e.traffic.Bytes += size
	e.budget.charge(size)
}

// trafficSoFar takes the lock, and returns the traffic since the start.
func (e *endpoint) trafficSoFar() Traffic {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.traffic
}

// warnSeldom gives a warning, unless one with the same format was given in the last minute.
func (e *endpoint) warnSeldom(format string, args ...any) {
	last, given := e.warnedAt[format]
	if given && time.Since(last) <= time.Minute {
		return
	}
	e.warnedAt[format] = time.Now()
	e.warn(fmt.Sprintf(format, args...))
}

// warnOfNode is warnSeldom with a node's name, for a caller that does not hold the lock.
func (e *endpoint) warnOfNode(format string, node topo.NodeID) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.warnSeldom(format, e.nodeName(node))
}

func (e *endpoint) nodeName(node topo.NodeID) string { return e.table.Plan.Network.Nodes[node].Name }

// isAlive reports whether a peer has been heard within the last few heartbeat intervals.
func (e *endpoint) isAlive(p *peer) bool {
	return !p.lastHeard.IsZero() && time.Since(p.lastHeard) < e.maxSilence
}

// isReachable reports whether a peer can take part in a round.
func (e *endpoint) isReachable(p *peer) bool { return e.isAlive(p) && !p.clockIsOff }

// hasLiveClock reports whether a peer is alive and its clock runs, which that of a recording does not.
func (e *endpoint) hasLiveClock(p *peer) bool { return e.isAlive(p) && !p.status.Recording }

// networkTime returns the median of the agents' live clocks. While there is none, it is the time since the start.
func (e *endpoint) networkTime() time.Duration {
	var readings []time.Duration
	for _, p := range e.peers {
		if e.hasLiveClock(p) {
			readings = append(readings, min(p.now(), wire.MaxTime))
		}
	}
	if len(readings) == 0 {
		return time.Since(e.startedAt)
	}
	slices.Sort(readings)
	return readings[len(readings)/2]
}

// A clockReading is what the agents' clocks say together, at one moment.
type clockReading struct {
	now           time.Duration // the network's time
	isLive        bool          // some agent has a running clock, so that not all are recordings
	recordedSince time.Duration // the earliest time that all reachable recordings hold
}

// readClocks takes the lock, and sums up the agents' clocks.
func (e *endpoint) readClocks() clockReading {
	e.mu.Lock()
	defer e.mu.Unlock()
	reading := clockReading{now: e.networkTime(), isLive: slices.ContainsFunc(e.peers, e.hasLiveClock)}
	for _, p := range e.peers {
		if e.isReachable(p) && p.status.Recording {
			reading.recordedSince = max(reading.recordedSince, p.status.Since)
		}
	}
	return reading
}
