package rival

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

type round struct {
	request postcard.Request
	cards   []postcard.Postcard
}

// Contest is the posterior of one diagnosis.
type Contest struct {
	*Catalogue
	entrants []*entrant // the best first
	entered  map[effect]*entrant
	tried    map[sizedFault]bool
	rounds   []round
	now      time.Duration
	over     bool
	allowed  time.Duration
	alarms   []postcard.Alarm
	// By listener: when it raised its alarm, or 0, and the index of that.
	raised   []time.Duration
	position []int
}

type sizedFault struct {
	kind  sim.Kind
	port  topo.LinkID
	flow  topo.FlowID
	entry int
	size  time.Duration
}

// Open begins a contest with the alarms that have been raised by a time. There must be one.
func (c *Catalogue) Open(alarms []postcard.Alarm, now time.Duration) *Contest {
	points := len(c.table.Points)
	contest := &Contest{Catalogue: c, entered: map[effect]*entrant{}, tried: map[sizedFault]bool{}, raised: make([]time.Duration, points), position: make([]int, points)}
	contest.hear(alarms, max(now, c.table.Raised(alarms[0])))
	contest.enter(c.byAlarmed[alarms[0].Point]())
	contest.rank()
	return contest
}

func (c *Contest) hear(alarms []postcard.Alarm, now time.Duration) {
	c.now, c.alarms = now, slices.DeleteFunc(slices.Clone(alarms), func(alarm postcard.Alarm) bool { return c.table.Raised(alarm) > now })
	for i, alarm := range c.alarms {
		c.raised[alarm.Point], c.position[alarm.Point] = c.table.Raised(alarm), i
	}
}

func (c *Contest) enter(all []*hypothesis) {
	for _, h := range all {
		if !h.alarms(c.alarms[0].Point) {
			continue
		} else if earlier := c.entered[h.effect()]; earlier != nil && !earlier.refuted() {
			earlier.untried = withOthers(earlier.untried, earlier.fault, h)
			continue
		}
		e := entrant{hypothesis: h, fault: h.fault, untried: h.alike}
		if step := c.model.Hyperperiod(); step > 0 {
			e.shift = max(cyclic.Floor(c.table.Raised(c.alarms[0])-h.marks[0].raised+step/2, step), 0)
		}
		e.shift = min(e.shift, cyclic.Floor(c.began(), max(c.model.Hyperperiod(), 1)))
		c.measure(&e)
		c.entrants, c.entered[h.effect()] = append(c.entrants, &e), &e
	}
}

func (c *Contest) began() time.Duration { return c.table.Raised(c.alarms[0]) }

// Over reports whether the first alarm lies so far back that no replay would still agree with a real network, or be quick.
func (c *Contest) Over() bool { return c.over }

// A contest lasts so many cycles, and as long again as a live network has kept it waiting, up to the second number.
const mostCycles, mostWaited = 48, 4000

// Allow says how long that has been in all.
func (c *Contest) Allow(waited time.Duration) { c.allowed = min(max(waited, 0), mostWaited*c.cycle) }

// Update takes in a round, and the alarms at its end.
func (c *Contest) Update(request postcard.Request, cards []postcard.Postcard, alarms []postcard.Alarm) {
	if c.Over() || request.From < c.began() {
		return
	}
	if c.over = request.To > c.began()+c.allowed+mostCycles*c.cycle; c.over {
		return
	}
	known := c.now
	c.hear(alarms, request.To)
	c.rounds = append(c.rounds, round{request, cards})
	for _, e := range c.entrants {
		if e.until+e.shift > known {
			c.measure(e)
		}
	}
	c.rank()
	for generation := 0; generation < 3 && !c.Explained() && c.breed(); generation++ {
		c.rank()
	}
}

// Widen enters all hypotheses of a port, with finer sizes.
func (c *Contest) Widen(port topo.LinkID) {
	if c.Over() || c.Explained() || len(c.table.AtPort(port)) == 0 {
		return
	}
	for _, id := range c.table.AtPort(port) {
		c.enter(c.ofPoint[id]())
	}
	c.enter(c.ofPort[port]())
	if c.small {
		c.enter(c.finely[port]())
	}
	c.rank()
	for generation := 0; generation < 2 && !c.Explained() && c.breed(); generation++ {
		c.rank()
	}
}

// leaders is how many entrants have a say in what is asked.
const leaders = 12

// rank checks the entrants that may still be exact, but for those that could change nothing, since another with the same
// victim is. If none is, it checks the nearest until these stay the nearest.
func (c *Contest) rank() {
	const mostNear = 2 * leaders
	var proved []*entrant
	for _, e := range c.entrants {
		if e.refuted() || slices.ContainsFunc(proved, e.twin) {
			continue
		}
		c.check(e)
		if !e.refuted() && e.missed == 0 {
			proved = append(proved, e)
		}
	}
	for effort := 0; ; {
		c.sort()
		before := effort
		for _, e := range c.entrants[:min(len(c.entrants), leaders/2)] {
			if !c.current(e) && effort < mostNear && !c.Explained() {
				c.check(e)
				effort++
			}
		}
		if effort == before {
			return
		}
	}
}

func (c *Contest) sort() {
	for _, e := range c.entrants {
		e.ranked = c.score(e)
	}
	slices.SortStableFunc(c.entrants, func(a, b *entrant) int { return cmp.Compare(b.ranked, a.ranked) })
}

// breed corrects the size of the nearest faults by as much as their first late frame is off.
func (c *Contest) breed() (bred bool) {
	for _, e := range slices.Clone(c.entrants[:min(len(c.entrants), leaders/2)]) {
		if fault := e.fault; !e.bred && e.lag != 0 && (fault.Kind == sim.Delay || fault.Kind == sim.Shift) {
			e.bred, fault.Size = true, fault.Size+e.lag
			bred = c.try(fault, e.weight) || bred
		}
	}
	return bred
}

// try enters a fault that is in no catalogue, unless it has been tried, and reports whether it has a chance.
func (c *Contest) try(fault sim.Fault, weight float64) bool {
	key := sizedFault{fault.Kind, fault.Port, fault.Flow, fault.Entry, fault.Size}
	if c.tried[key] {
		return false
	}
	c.tried[key] = true
	h := c.sign(fault, weight)
	if h == nil || !h.alarms(c.alarms[0].Point) {
		return false
	}
	delete(c.entered, h.effect())
	c.enter([]*hypothesis{h})
	return true
}

// Try enters faults that the postcards suggest.
func (c *Contest) Try(faults []sim.Fault) {
	for _, fault := range faults {
		c.try(fault, math.Log(c.shares[fault.Kind]/float64(len(c.ofPoint))))
	}
	c.rank()
}

// Explained reports whether some fault gives exactly the alarms and postcards that have been seen.
func (c *Contest) Explained() bool {
	return !c.Over() && slices.ContainsFunc(c.entrants, func(e *entrant) bool { return !e.refuted() && e.missed == 0 && c.current(e) })
}

// Ports returns those at which the entrants do their first harm, the likeliest first.
func (c *Contest) Ports() (ports []topo.LinkID) {
	for _, e := range c.entrants {
		if port := c.table.Points[e.victim()].Out; !slices.Contains(ports, port) {
			ports = append(ports, port)
		}
	}
	return ports
}

// Standing returns the faults that have not been refuted, the likeliest first.
func (c *Contest) Standing() (faults []sim.Fault) {
	for _, e := range c.entrants {
		if !e.refuted() && c.current(e) {
			faults = append(faults, e.fault)
		}
	}
	return faults
}
