package live

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// idleCheckInterval is how often the server looks for agents that have fallen silent, if no datagram wakes it.
const idleCheckInterval = heartbeat / 4

// Server is the analytic server: it waits for alarms, and follows each new one to a verdict.
type Server struct {
	Table     *postcard.Timetable
	Diagnoser *diagnose.Diagnoser
	Key       wire.Key
	// Budget bounds all that the protocol sends, both ways together.
	Budget topo.Rate
	// Lockstep, unless nil, is the feed of all agents. The server moves it on, round by round.
	Lockstep *Lockstep
	// Journal, unless nil, is given every round.
	Journal *Journal
	// Warn is called with whatever keeps an agent from taking part.
	Warn func(string)
	// Tell is called with a line of progress when a diagnosis begins.
	Tell func(string)
	// Absent, unless nil, is called with all nodes that are unreachable, whenever they change.
	Absent func([]topo.NodeID)
	// Conclude is called with each outcome, and returns whether the server is to go on.
	Conclude func(Outcome) bool
}

// Outcome is a verdict, with what it has taken to reach it. The verdict is healthy when all alarms have cleared.
type Outcome struct {
	diagnose.Verdict
	// Unreachable lists the nodes that did not answer, or could not watch what was asked.
	Unreachable []topo.NodeID
	// Elapsed is the wall-clock time of this diagnosis.
	Elapsed time.Duration
	// Traffic counts the datagrams during this diagnosis.
	Traffic Traffic
}

// Traffic counts the server's datagrams.
type Traffic struct {
	Sent     int64
	Received int64
	// Rejected counts the received datagrams that were malformed, forged or repeated.
	Rejected int64
	// Bytes is what the datagrams take of a link. It leaves out those that the server has neither asked for nor
	// answered, since it cannot stop them.
	Bytes topo.Bytes
}

// since returns the traffic that has been added to an earlier count.
func (t Traffic) since(before Traffic) Traffic {
	return Traffic{
		Sent:     t.Sent - before.Sent,
		Received: t.Received - before.Received,
		Rejected: t.Rejected - before.Rejected,
		Bytes:    t.Bytes - before.Bytes,
	}
}

// Run serves on a socket until ctx ends or Conclude returns false.
func (s *Server) Run(ctx context.Context, conn *net.UDPConn) error {
	endpoint := newEndpoint(s, conn)
	ctx, stop := context.WithCancel(ctx)
	var receiver sync.WaitGroup
	receiver.Go(func() { receive(ctx, conn, endpoint.handleDatagram) })
	defer receiver.Wait()
	defer stop()

	monitor := &monitor{server: s, endpoint: endpoint, lead: initialLead}
	for ctx.Err() == nil {
		if !monitor.poll() {
			endpoint.changed.wait(ctx, time.Now().Add(idleCheckInterval))
			continue
		}
		goOn, err := monitor.reviewAlarms(ctx)
		if !goOn && ctx.Err() == nil { // an error after ctx has ended is only that of the interruption
			return err
		}
	}
	return nil
}
