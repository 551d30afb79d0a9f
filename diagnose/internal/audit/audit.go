// Package audit proves from postcards alone that a node is at fault: it replays each port on the frames that came to it,
// follows frames from node to node, and compares the clocks at both ends of each link. What a healthy node could have
// done, whatever came to it, never counts against it.
package audit

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Breach is something that no healthy node does.
type Breach uint8

// The breaches.
const (
	// Backlog is none by itself. It is for a caller that has found no excuse for a port whose frames leave late.
	Backlog Breach = iota
	// Outside: a frame left while its gate should have been shut.
	Outside
	// Hasty: a frame left before it had come in.
	Hasty
	// Reordered: a frame left after one that came to its queue later.
	Reordered
	// Idle: a frame waited though its gate should have been open and the link was free.
	Idle
	// Vanished: frames that were sent to a node did not leave it.
	Vanished
	// Mistimed: a talker's frames came to the first switch at another time than planned.
	Mistimed
	// Skewed: a node's timestamps disagree with those of its neighbours.
	Skewed
)

// Finding is what a node has been seen to do wrong.
type Finding struct {
	Node topo.NodeID
	// Port is [topo.NoLink] unless the breaches are of one port.
	Port topo.LinkID
	// Breach and Point are those of the first, which happened at Since.
	Breach Breach
	Point  postcard.PointID
	Since  time.Duration
	// Cycles counts the periods with a breach. Proof holds the postcards that show the first few.
	Cycles int
	Proof  []postcard.Postcard
}

// note adds a breach, unless it falls in the same period as the one before.
func (f *Finding) note(last *time.Duration, period time.Duration, breach Breach, at time.Duration, proof ...postcard.Postcard) {
	if f.Cycles == 0 {
		f.Breach, f.Since, f.Point = breach, at, proof[0].Point
	}
	if f.Cycles == 0 || (at-*last).Abs() > period/2 {
		if f.Cycles, *last = f.Cycles+1, at; f.Cycles <= postcard.LossCycles {
			f.Proof = append(f.Proof, proof...)
		}
	}
}

// Tolerances say how far the timestamps of a healthy network may stray.
type Tolerances struct {
	// Noise is that of one timestamp, and Clocks the greatest difference between two nodes.
	Noise, Clocks time.Duration
}

// onGate returns how far a timestamp may be from its own node's gates. A base time that is worked out has an error too.
func (t Tolerances) onGate() time.Duration { return t.Noise + t.Noise/4 }

// OnTime returns how far a timestamp may be from the plan.
func (t Tolerances) OnTime() time.Duration { return t.onGate() + t.Clocks }

// Auditor holds what all audits of one plan share. It is safe for concurrent use.
type Auditor struct {
	Tolerances
	table *postcard.Timetable
	net   *topo.Network
	model *sim.Model
	cycle time.Duration
	ports []func() *port
	// next holds the points that each one sends to, and disturbed the ports at which the plan lets other traffic delay flows.
	next      [][]postcard.PointID
	disturbed []bool
}

// New returns an auditor for a model of the timetable's plan.
func New(table *postcard.Timetable, model *sim.Model, tolerances Tolerances) *Auditor {
	net := table.Plan.Network
	a := &Auditor{
		Tolerances: tolerances, table: table, net: net, model: model, cycle: table.Plan.Cycle(),
		next: make([][]postcard.PointID, len(table.Points)), disturbed: make([]bool, len(net.Links)),
	}
	for id := range topo.LinkID(len(net.Links)) {
		a.ports = append(a.ports, sync.OnceValue(func() *port { return a.newPort(id) }))
	}
	for id, point := range table.Points {
		if point.Upstream != postcard.NoPoint {
			a.next[point.Upstream] = append(a.next[point.Upstream], postcard.PointID(id))
		}
	}
	for _, warning := range table.Plan.Warnings() {
		a.disturbed[warning.Port] = a.disturbed[warning.Port] || len(warning.Flows) > 0
	}
	return a
}

// Next returns the points to which one sends its frames.
func (a *Auditor) Next(point postcard.PointID) []postcard.PointID { return a.next[point] }

// Disturbed reports whether the plan lets other traffic delay a port's flows, so that a wait there proves nothing.
func (a *Auditor) Disturbed(port topo.LinkID) bool { return a.disturbed[port] }

// Delayable returns for each point whether such traffic can put its frames off the plan: at its port, at one before, or by
// way of another flow.
func (a *Auditor) Delayable() []bool {
	delayable, spoilt := make([]bool, len(a.table.Points)), slices.Clone(a.disturbed)
	for spreads := slices.Contains(spoilt, true); spreads; {
		spreads = false
		for id, point := range a.table.Points {
			if !delayable[id] && (spoilt[point.In] || !point.IsListener() && spoilt[point.Out]) {
				delayable[id], spreads = true, true
				if !point.IsListener() {
					spoilt[point.Out] = true
				}
			}
		}
	}
	return delayable
}

// Standard is how much proof it takes.
type Standard struct {
	// Cycles is in how many periods a node must have done wrong.
	Cycles int
	// Chance is how likely it may be that lost postcards alone look as bad.
	Chance float64
}

// AfterAlarm is for a network that is known to be faulty, and Lasting for one that need not be.
func AfterAlarm() Standard { return Standard{1, 1e-5} }

// Lasting asks for so much that a million healthy postcards, of which some are lost, accuse no one.
func Lasting() Standard { return Standard{postcard.LossCycles, 1e-10} }

// Glimpses returns the ports that a record shows to have done wrong even once.
func (a *Auditor) Glimpses(r *Record) (found []Finding) {
	for _, id := range r.ports(a.table) {
		if f := a.auditPort(r, a.ports[id](), AfterAlarm()); f.Cycles > 0 {
			found = append(found, f)
		}
	}
	slices.SortStableFunc(found, func(a, b Finding) int { return cmp.Compare(a.Since, b.Since) })
	return found
}

// Suspect returns the losses in a record that are unlikely to be those of postcards, though not beyond doubt.
func (a *Auditor) Suspect(r *Record) []Finding {
	return a.auditLosses(r, Standard{postcard.LossCycles, 1e-6})
}

func (s Standard) met(hits, trials int, chance float64) bool {
	return hits >= postcard.LossCycles && stats.Tail(hits, trials, min(chance, 1)) < s.Chance
}

// Audit returns all that a record proves, the earliest first.
func (a *Auditor) Audit(r *Record, standard Standard) []Finding {
	found, settled := a.auditClocks(r, standard)
	for _, id := range r.ports(a.table) {
		if slices.ContainsFunc(found, func(f Finding) bool { return f.Breach == Skewed && f.Node == a.net.Links[id].From }) {
			continue
		}
		if f := a.auditPort(r, a.ports[id](), standard); f.Cycles >= standard.Cycles {
			found = append(found, f)
		}
	}
	if settled { // a wrong clock leaves in doubt when frames are due
		for _, loss := range a.auditLosses(r, standard) {
			if !slices.ContainsFunc(found, func(f Finding) bool { return f.Port == loss.Port && f.Node == loss.Node }) {
				found = append(found, loss)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b Finding) int { return cmp.Compare(a.Since, b.Since) })
	return found
}

func (a *Auditor) auditPort(r *Record, p *port, standard Standard) Finding {
	t := a.wholeTrace(r, p.id)
	finding := Finding{Node: a.net.Links[p.id].From, Port: p.id}
	var last time.Duration
	t.checkFrames(&p.gates, func(breach Breach, f, other *frame) bool {
		if other == nil {
			finding.note(&last, p.period, breach, f.Tx, f.Postcard)
		} else {
			finding.note(&last, p.period, breach, f.Tx, f.Postcard, other.Postcard)
		}
		return true
	})
	if idle, proved := a.auditIdling(r, t, standard); proved && (finding.Cycles < standard.Cycles || idle.Since < finding.Since) {
		idle.Cycles = max(idle.Cycles, finding.Cycles)
		return idle
	}
	return finding
}

// auditIdling allows for lost postcards, each of which makes the link look idle for one frame. They would not do so often, nor
// at one place in the cycle. A frame that keeps to the plan never counts, so a healthy network is safe by any standard.
func (a *Auditor) auditIdling(r *Record, t *trace, standard Standard) (idle Finding, proved bool) {
	idle = Finding{Node: a.net.Links[t.id].From, Port: t.id}
	cycle, chance := max(a.table.Plan.Gates[t.id].Cycle(), t.period), r.unseenChance(true)
	var last, watched time.Duration
	for _, span := range t.complete {
		watched += span.To - span.From
	}
	missed, byPlace := 0, map[time.Duration]int{}
	t.checkGaps(&t.gates, func(g gap) bool {
		if _, late := a.table.Points[g.waiting.Point].Deviation(g.waiting.Postcard); late.Abs() > a.OnTime() {
			place := cyclic.Mod(g.From, cycle) / t.occupancy
			missed, byPlace[place] = missed+g.frames, byPlace[place]+1
			proved = proved || standard.Cycles == 1 && t.heardAll(r, g) || AfterAlarm().met(byPlace[place], int(cyclic.Ceil(watched, cycle)/cycle), chance)
			idle.note(&last, t.period, Idle, g.From, g.waiting.Postcard)
		}
		return true
	})
	return idle, proved || AfterAlarm().met(missed, len(t.frames)+missed, chance)
}
