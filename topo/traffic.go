package topo

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Pattern is when background traffic sends.
type Pattern string

// The patterns.
const (
	// LineRate sends back to back, at the rate of the first link.
	LineRate Pattern = "line-rate"
	// Periodic sends a frame in each Period.
	Periodic Pattern = "periodic"
	// Poisson sends at random times, on average a frame in each Period.
	Poisson Pattern = "poisson"
	// Bursts sends Burst frames back to back in each Period.
	Bursts Pattern = "bursts"
)

// Traffic is background traffic: frames that nothing schedules, and of which nobody sends postcards.
type Traffic struct {
	Name             string
	Talker, Listener NodeID
	Size             Bytes
	Priority         Queue
	// Route, unless empty, replaces the fastest.
	Route   Route
	Pattern Pattern
	// Start is when the traffic begins. Period and Burst are zero where the pattern has no use for them.
	Start, Period time.Duration
	Burst         int
}

// AsFlow returns a flow with the traffic's frames and no deadline to speak of, to find its route by.
func (t Traffic) AsFlow() Flow {
	return Flow{Name: t.Name, Talker: t.Talker, Listeners: []NodeID{t.Listener}, Size: t.Size, Period: MaxTime, Deadline: MaxTime, Queue: t.Priority, Route: t.Route}
}

const mostInBurst = 1 << 20

func (n *Network) checkTraffic(t Traffic, reach *reach) (field string, err error) {
	patterns := []string{string(LineRate), string(Periodic), string(Poisson), string(Bursts)}
	switch {
	case !slices.Contains(patterns, string(t.Pattern)):
		return "pattern", text.Unknown("pattern", string(t.Pattern), patterns)
	case t.Pattern == LineRate && t.Period != 0:
		return "period", errors.New("the pattern line-rate takes neither a rate nor a period")
	case t.Pattern != LineRate && t.Period == 0:
		return "period", fmt.Errorf("the pattern %s needs a rate or a period", t.Pattern)
	case (t.Pattern == Bursts) != (t.Burst != 0):
		return "burst", errors.New("the pattern bursts needs the number of frames in a burst, and no other takes one")
	}
	if field, err = firstOutOfRange(within("size", t.Size, 1, maxSize), within("priority", int64(t.Priority), 0, Queues-1),
		within("start", t.Start, 0, MaxTime), within("burst", int64(t.Burst), 0, mostInBurst), within("period", t.Period, 0, MaxTime)); err != nil {
		return field, err
	}
	if field, err = n.checkEnds(t.AsFlow(), reach); err != nil {
		return field, err
	}
	routes, _ := reach.Routes(t.AsFlow(), 1)
	if len(routes) == 0 {
		return "route", fmt.Errorf("it takes more than %v", MaxTime)
	}
	for _, link := range routes[0] {
		if needed := time.Duration(max(t.Burst, 1)) * n.Occupancy(link, t.Size); n.Links[link].From == t.Talker && t.Period > 0 && 16*t.Period < needed {
			return "period", fmt.Errorf("it offers more than 16 times the %v of its first link", n.Links[link].Rate)
		}
	}
	return "", nil
}
