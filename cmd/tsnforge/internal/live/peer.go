package live

import (
	"net/netip"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A peer is all that the server keeps of the agent of one node.
type peer struct {
	node       topo.NodeID
	isListener bool // only a listener can have alarms
	inLockstep bool // its clock moves only with the rounds

	// sessionCount counts the node's sessions so far. It goes into the server's nonce for the next one, so that no
	// earlier challenge can be answered again.
	sessionCount uint64
	// Hellos can be replayed. They have a limit of their own, so that they cannot use up the answers to statuses.
	challengeLimit replyLimit
	ackLimit       replyLimit

	// alarms are the node's alarms as the server last fetched them, in this session or an earlier one.
	alarms []postcard.Alarm

	peerSession
}

// peerSession is the state of a peer that a new session replaces.
type peerSession struct {
	session     wire.Session
	address     netip.AddrPort // where the newest status came from
	lastCounter wire.Counter   // of the last datagram sent
	window      wire.Window    // the counters received
	reportsOwed int            // the number of reports that the queries sent so far may still draw

	lastHeard   time.Time   // zero if the agent has not been heard, or has since left a query unanswered
	status      wire.Status // the newest status; a newer report updates its Now
	clockReadAt time.Time   // when the agent's clock read status.Now
	// clockIsOff says that the agent's clock is too far from the others for a common time to be watched.
	clockIsOff bool

	fetchedVersion uint32 // the version, as statuses give it, of the alarms that were last fetched
}

// startSession replaces the peer's session with the one that a status has opened.
func (p *peer) startSession(session wire.Session, opening *wire.Status) {
	p.sessionCount++
	p.peerSession = peerSession{session: session}
	if len(p.alarms) > 0 {
		// Versions from two sessions cannot be compared. One that differs has the alarms fetched again.
		p.fetchedVersion = ^opening.Alarms
	}
}

// now estimates what the agent's clock reads. That of a recording stands still at its end, and that of a
// [Lockstep] between rounds.
func (p *peer) now() time.Duration {
	if p.status.Recording || p.inLockstep {
		return p.status.Now
	}
	return p.status.Now + time.Since(p.clockReadAt)
}

// alarmsChanged reports whether the agent announces other alarms than the server has fetched.
func (p *peer) alarmsChanged() bool { return p.status.Alarms != p.fetchedVersion }
