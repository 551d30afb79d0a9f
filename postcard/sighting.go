package postcard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/topo"
)

// NoTime stands for a timestamp that was not taken.
const NoTime time.Duration = logrow.NoTime

// OtherTraffic is the flow of a frame that belongs to none of the plan's.
const OtherTraffic topo.FlowID = -1

// Side is an end of a link.
type Side uint8

// The two ends of a link.
const (
	// Egress is where the link leaves its sender.
	Egress Side = iota
	// Ingress is where it enters its receiver.
	Ingress
)

// Sighting is one frame, seen at one end of a link. It says less than a [Postcard], which is two sightings on the
// flow's route. It can also be of a talker, or of a link that the flow should not take.
type Sighting struct {
	Flow topo.FlowID
	// Node has seen the frame: the link's sender on the side [Egress], and its receiver on the side [Ingress].
	Node topo.NodeID
	// Link is [topo.NoLink] if a row off the route does not say which it was.
	Link topo.LinkID
	Side Side
	// Size is the frame's, or 0 if it is not known.
	Size topo.Bytes
	Seq  Seq
	// At is the frame's first bit, or [NoTime].
	At time.Duration
}

// Tap is a time in which every frame at one end of a link was recorded, so that an absent frame was not there. A tap on
// the cable itself counts as one at each end.
type Tap struct {
	Link     topo.LinkID
	Side     Side
	From, To time.Duration
	// Error is how far a timestamp may be from the tap's clock, beyond the usual noise. It is a microsecond for a file
	// that counts in microseconds.
	Error time.Duration
	// FittedClock is 0 if the tap's times are the network's. Otherwise they were shifted so that frames fit the plan, and
	// an error that all its frames share cannot be seen. Taps that were shifted together have the same number.
	FittedClock int
}

// NewTappedLog takes what some taps have seen, in any order. The frames' numbers may be guesses, since captured frames
// need carry none. Where a frame was seen to enter and to leave a switch, or to reach a listener, the log has a
// postcard too.
func NewTappedLog(table *Timetable, taps []Tap, sightings []Sighting) *Log {
	sightings = slices.Clone(sightings)
	slices.SortStableFunc(sightings, func(a, b Sighting) int { return cmp.Compare(a.At, b.At) })
	log := newLog(table, groupByPoint(table.pair(sightings), len(table.Points)), sightings, nil)
	log.taps = slices.Clone(taps)
	return log
}

// Taps returns those of a log that was made of captures. A log of postcards has none. The caller must not change the
// slice.
func (l *Log) Taps() []Tap { return l.taps }

// Sightings returns what a log knows beyond [Log.At], in order of time: rows with a time missing and rows off a flow's
// route, or all that its taps have seen. Those with [NoTime] come first. The caller must not change the slice.
func (l *Log) Sightings() []Sighting { return l.sightings }

// pair returns the postcards that some sightings add up to.
func (t *Timetable) pair(sightings []Sighting) []Postcard {
	type hop struct {
		flow topo.FlowID
		link topo.LinkID
	}
	type passage struct {
		hop
		seq Seq
	}
	senders := map[hop]PointID{}
	listeners := map[hop]PointID{}
	for id, point := range t.Points {
		if point.IsListener() {
			listeners[hop{point.Flow, point.In}] = PointID(id)
		} else {
			senders[hop{point.Flow, point.Out}] = PointID(id)
		}
	}

	var cards []Postcard
	came := map[passage]time.Duration{}
	for _, seen := range sightings {
		if seen.At == NoTime {
			continue
		}
		on := hop{seen.Flow, seen.Link}
		if seen.Side == Ingress {
			came[passage{on, seen.Seq}] = seen.At
			if id, ends := listeners[on]; ends {
				cards = append(cards, Postcard{Point: id, Seq: seen.Seq, Rx: seen.At})
			}
			continue
		}
		id, isOnRoute := senders[on]
		if !isOnRoute {
			continue
		}
		if rx, wasSeen := came[passage{hop{seen.Flow, t.Points[id].In}, seen.Seq}]; wasSeen {
			cards = append(cards, Postcard{Point: id, Seq: seen.Seq, Rx: rx, Tx: seen.At})
		}
	}
	return cards
}
