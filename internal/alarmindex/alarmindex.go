// Package alarmindex leads from the first alarms of a network to the places whose faults raise just those alarms.
// A diagnoser builds an index ahead of time, and a prior stores it.
//
// An index only says where to look. The diagnoser simulates the faults of a place before it believes them, so an entry
// that is missing or wrong costs time, and is no evidence.
package alarmindex

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Group says which faults of a place are meant. Its values are stored in priors.
type Group uint8

// The groups, with the fields of a [Place] that they use.
const (
	FlowFaults     Group = 0 // Point: one flow at one port is dropped, overtaken or delayed by a usual time
	FlowDelays     Group = 1 // Point: it is delayed past each of the frames that follow it
	PortFaults     Group = 2 // Port: a queue is wrong, or the gate control list is shifted
	PortShifts     Group = 3 // Port: the list is shifted, in fine steps
	WindowFaults   Group = 4 // Port and Entry: one window is missing, short or swapped
	Rearrangements Group = 5 // Port and Entry: the entries from that one on have another order and other lengths
)

// Place is a group of faults at a point, at a port, or at an entry of a port's list. The unused fields are zero.
type Place struct {
	Group Group
	Point postcard.PointID
	Port  topo.LinkID
	Entry int
}

// Pattern is a hash of the listeners that raise the first alarms, and of how long after the first each does.
type Pattern uint32

// alarmsInPattern is how many alarms a pattern takes in at most, with those that come at the same time as the last.
// More would tell a few more places apart, and take far longer to simulate. Stored patterns depend on it.
const alarmsInPattern = 12

// Index holds the patterns that the faults of each place raise. Once it is built, it is safe for concurrent use.
type Index struct {
	// span is for how long after the first alarm further ones belong to a pattern.
	span   time.Duration
	places []Place
	// patterns has those of all places in a row. Those of places[i] end before ends[i].
	patterns []Pattern
	ends     []int
}

// New returns an empty index, whose patterns take in the alarms of a span of time.
func New(span time.Duration) *Index { return &Index{span: span} }

// Span returns for how long after the first alarm further ones belong to a pattern.
func (x *Index) Span() time.Duration { return x.span }

// Places returns how many places have a pattern. A nil index has none.
func (x *Index) Places() int {
	if x == nil {
		return 0
	}
	return len(x.places)
}

// IsWhole reports whether the alarms that have been raised before now are all that belong to their pattern.
func (x *Index) IsWhole(table *postcard.Timetable, alarms []postcard.Alarm, now time.Duration) bool {
	return x.endOfPattern(table, alarms) <= now
}

// endOfPattern returns the time from which on alarms do not belong to the pattern of the first ones.
func (x *Index) endOfPattern(table *postcard.Timetable, alarms []postcard.Alarm) time.Duration {
	end := table.Raised(alarms[0]) + x.span
	if len(alarms) >= alarmsInPattern {
		end = min(end, table.Raised(alarms[alarmsInPattern-1])+time.Nanosecond)
	}
	return end
}

// PatternOf returns the pattern of some alarms, which are sorted by time. There must be at least one.
func (x *Index) PatternOf(table *postcard.Timetable, alarms []postcard.Alarm) Pattern {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ divided by the golden ratio, as in Fibonacci hashing

	first := table.Raised(alarms[0])
	var sum uint64 // so that the order of simultaneous alarms does not count
	end := x.endOfPattern(table, alarms)
	for _, alarm := range alarms {
		if table.Raised(alarm) >= end {
			break
		}
		after := table.Raised(alarm) - first
		hash := (uint64(alarm.Point) + 1) * golden
		hash = ((hash ^ hash>>32) + uint64(after)) * golden
		sum += (hash ^ hash>>32) * golden
	}
	return Pattern(sum >> 32)
}

// Add records the patterns of a place, each of them once.
func (x *Index) Add(place Place, patterns []Pattern) {
	if len(patterns) == 0 {
		return
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(patterns)))
	x.places = append(x.places, place)
	x.patterns = append(x.patterns, distinct...)
	x.ends = append(x.ends, len(x.patterns))
}

// Find returns the places that have a pattern, in the order in which they were added. It passes over the whole index,
// which is quicker than to sort it for the few times that a diagnoser asks.
func (x *Index) Find(wanted Pattern) []Place {
	var found []Place
	for at, pattern := range x.patterns {
		if pattern == wanted {
			owner, _ := slices.BinarySearch(x.ends, at+1)
			found = append(found, x.places[owner])
		}
	}
	return found
}
