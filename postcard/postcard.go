package postcard

import "time"

// Seq counts a flow's frames from the base time. A part of a flow counts its own: see [Timetable.StatedSeq].
type Seq int64

// Postcard reports one frame at one point, by the clock of the node there.
type Postcard struct {
	Point PointID
	Seq   Seq
	// Rx is the frame's first bit in, and Tx its first bit out. A listener has no Tx.
	Rx, Tx time.Duration
}

// Alarm is a listener's report of a frame that missed its deadline or never came.
type Alarm struct {
	// Point is the listener's.
	Point PointID
	Seq   Seq
	// Came says whether the frame has arrived at all, and Arrival is then its last bit in.
	Came    bool
	Arrival time.Duration
}

// Request asks for the postcards of the frames that pass some points during [From, To).
type Request struct {
	Points   []PointID
	From, To time.Duration
	// Every asks for all postcards in that time, and not just for the first at each point.
	Every bool
}

// Source is all that a diagnoser sees of a network: a simulation, a log, or live nodes.
type Source interface {
	// Alarms returns the first alarm of each listener that has raised one so far, earliest deadline first.
	Alarms() []Alarm
	// Collect answers with the postcards in order of time for each point.
	// Time only moves on: a request must not start before the previous one ended.
	Collect(Request) ([]Postcard, error)
}

// Round is a request as it was carried out, with its answer.
type Round struct {
	Request
	Postcards []Postcard
	// Partial says that some node was not heard. Its points are left out of the request, and its alarms may be unknown.
	Partial bool
}

// Live is a [Source] that does not wait for its diagnoser, and whose nodes may not answer.
type Live interface {
	Source
	// Watch is like Collect, but may put the request off to a time that the nodes can keep to, which is no sooner than
	// the end of the round before. The round says when it took place.
	Watch(Request) (Round, error)
}
