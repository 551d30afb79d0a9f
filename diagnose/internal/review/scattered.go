package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// The postcards of a diagnosis in rounds are scattered: a few flows at a few nodes, now and then. They show no loss and
// no queue to a review. What it learns of clocks and offsets rests on single frames, though, and holds for them too.

// A Slip is a link whose two ends were seen to disagree on the time.
type Slip struct {
	Link topo.LinkID
	// Point is where the first such frame came in, and At when.
	Point postcard.PointID
	At    time.Duration
	// Seen says in a clause what showed it.
	Seen string
	// HasPassed says that the same flow's frames have been seen since, and that the ends agreed on the last of them.
	// No lasting fault does that, but a step of the network's time does it on every link.
	HasPassed bool
}

// Learn returns the steady offsets that some scattered postcards show.
func (r *Reviewer) Learn(cards []postcard.Postcard) Offsets {
	if len(cards) == 0 {
		return Offsets{}
	}
	v := r.scattered(cards)
	v.learnOffsets()
	return v.offsets
}

// Slips returns what some scattered postcards and the alarms show of clocks that disagree, the earliest first. An alarm
// has the time at which its frame came, which makes it the only witness from before the first round.
func (r *Reviewer) Slips(cards []postcard.Postcard, alarms []postcard.Alarm) []Slip {
	v := r.scattered(cards)
	var slips []Slip
	for _, alarm := range alarms {
		if slip, found := v.slipOfAlarm(alarm); found {
			slips = append(slips, slip)
		}
	}
	for link := range topo.LinkID(len(v.net.Links)) {
		if slip, found := v.slipOfLink(link); found {
			slips = append(slips, slip)
		}
	}
	sortByTime(slips, func(slip Slip) time.Duration { return slip.At })
	return slips
}

// scattered begins a review of some postcards, as far as its bounds.
func (r *Reviewer) scattered(cards []postcard.Postcard) *review {
	log := postcard.NewLog(r.table, cards)
	v := &review{Reviewer: r, evidence: r.evidenceOf(log), gatesOf: map[portQueue]*timeline.Gate{}}
	v.compareLinkEnds()
	v.setBounds()
	return v
}

// slipOfAlarm reports whether an alarm's frame came, by the listener's clock, while the last gate should have been
// shut. A frame that is merely late still leaves in a window.
func (v *review) slipOfAlarm(alarm postcard.Alarm) (Slip, bool) {
	listener := &v.table.Points[alarm.Point]
	last := v.hopOf(listener.Flow, listener.In)
	if !alarm.Came || last.parent == nil || v.auditor.Disturbed(last.Link) {
		return Slip{}, false
	}
	isOutside := func(came stamp) bool {
		return !v.fitsWindow(sighted{hop: last, side: postcard.Ingress, stamp: came}, v.gate(last.Link, last.Queue))
	}
	started := alarm.Arrival - v.net.Delivery(last.Link, v.sizeOf(last.flow))
	if !isOutside(stamp{seq: alarm.Seq, at: started}) {
		return Slip{}, false
	}

	since := v.track(last, postcard.Ingress).from(alarm.Seq + 1)
	return Slip{
		Link:  last.Link,
		Point: alarm.Point,
		At:    started,
		Seen: fmt.Sprintf("at %s a frame of flow %s came to %s while the gate of %s was shut",
			clockText(started), v.flowName(last.flow), v.nodeName(listener.Node), v.nodeName(v.sender(last.Link))),
		HasPassed: len(since) > 0 && !isOutside(since[len(since)-1]),
	}, true
}

// slipOfLink reports whether the two ends of a link have stamped a frame at different times.
func (v *review) slipOfLink(link topo.LinkID) (Slip, bool) {
	disputed, _ := v.disputedReadings(link)
	if len(disputed) == 0 {
		return Slip{}, false
	}
	first := disputed[0]
	isOfOtherFlow := func(r reading) bool { return r.received.hop != first.received.hop }
	ofFlow := slices.DeleteFunc(slices.Clone(v.lags[link]), isOfOtherFlow)
	return Slip{
		Link:  link,
		Point: first.received.hop.receivedBy,
		At:    first.received.at,
		Seen: fmt.Sprintf("at %s the clocks of %s and %s were %v apart",
			clockText(first.received.at), v.nodeName(v.sender(link)), v.nodeName(v.receiver(link)), first.lag.Abs()),
		HasPassed: ofFlow[len(ofFlow)-1].lag.Abs() <= v.lagTolerance(link),
	}, true
}
