package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Breach is something that no healthy node does.
type Breach uint8

// The breaches.
const (
	// Backlog is never found by an audit. A caller uses it for a port whose frames leave late for no known reason.
	Backlog Breach = iota
	// OutsideWindow means that a frame left while its gate should have been shut.
	OutsideWindow
	// LeftBeforeArrival means that a frame left before it had come in.
	LeftBeforeArrival
	// Reordered means that a frame left after one that came to its queue later.
	Reordered
	// Idle means that a frame waited though its gate should have been open and the link was free.
	Idle
	// Vanished means that frames which were sent to a node did not leave it.
	Vanished
	// SentOffPlan means that a talker's frames came to the first switch at another time than planned.
	SentOffPlan
	// ClockDisagrees means that a node's timestamps disagree with those of its neighbours.
	ClockDisagrees
	// Duplicated means that a node sent a frame more than once. Only the review of a log finds it.
	Duplicated
	// OffRoute means that a node sent a frame where its flow does not go. Only the review of a log finds it.
	OffRoute
)

// Finding is what a node has been seen to do wrong.
type Finding struct {
	Node topo.NodeID
	// Port is [topo.NoLink] unless the breaches are of one port.
	Port topo.LinkID
	// Breach is the kind of the first breach.
	Breach Breach
	// Point is where the first breach was seen: one flow at one node.
	Point postcard.PointID
	// Since is when the first breach happened.
	Since time.Duration
	// Until is when the last breach happened that Cycles counts. For Vanished it is not set.
	Until time.Duration
	// Cycles counts the periods with a breach. For Vanished it counts the frames.
	Cycles int
	// Proof holds the postcards (timestamp reports) that show the first few breaches.
	Proof []postcard.Postcard
}

// A breachCounter builds a finding from breaches that are added in order of time.
type breachCounter struct {
	Finding
	// period is the time in which several breaches count as one.
	period time.Duration
}

// add counts a breach, unless it is within half a period of the last one counted. It takes at least one postcard.
func (c *breachCounter) add(breach Breach, at time.Duration, proof ...postcard.Postcard) {
	if c.Cycles == 0 {
		c.Breach = breach
		c.Since = at
		c.Point = proof[0].Point
	} else if (at - c.Until).Abs() <= c.period/2 {
		return
	}

	c.Cycles++
	c.Until = at
	const maxBreachesShown = postcard.LossCycles
	if c.Cycles <= maxBreachesShown {
		c.Proof = append(c.Proof, proof...)
	}
}

func sortEarliestFirst(findings []Finding) {
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Compare(a.Since, b.Since) })
}
