// Package rival keeps a posterior over faults. Each hypothesis is one fault, which is replayed in a model of the whole
// network from a healthy start, and set beside the alarms and postcards of the real one.
//
// That reaches back to where an error began, which postcards alone cannot: once it has run round a ring, each port on the
// ring is late because the one before it is.
package rival

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A mark is an alarm, small enough to keep many.
type mark struct {
	point  postcard.PointID
	seq    int32
	raised time.Duration
}

// A hypothesis is a fault that raises alarms.
type hypothesis struct {
	fault  sim.Fault
	weight float64 // its logarithm
	// marks has all alarms up to until.
	marks  []mark
	until  time.Duration
	effect func() effect
	// alike holds other faults with that effect. They may still differ from it after the aftermath.
	alike []sim.Fault
}

// An effect is what a fault does at its own port.
type effect struct {
	victim postcard.PointID // of the first frame that it disturbs
	digest uint64           // of the port and of all that it sends until the aftermath is over
}

func (h *hypothesis) victim() postcard.PointID { return h.effect().victim }

// Catalogue holds the hypotheses of one plan: those of training, and a few of each kind for each flow and window, since
// training leaves most of these out. It simulates the latter when they are first needed. It is safe for concurrent use.
type Catalogue struct {
	table     *postcard.Timetable
	model     *sim.Model
	tolerance time.Duration
	cycle     time.Duration
	horizon   time.Duration // by which a fault must raise an alarm
	shares    map[sim.Kind]float64
	trained   []*hypothesis
	// The delays of training, if it had enough to tell, lie from leastDelay to mostDelay.
	leastDelay, mostDelay time.Duration
	// ofPoint has the faults of one flow at one port, ofPort the others of that port, and finely more sizes and lists.
	ofPoint, ofPort, finely []func() []*hypothesis
	// A small plan has all its hypotheses in each contest, and a large one those of the ports that come under suspicion.
	small     bool
	taken     atomic.Int64
	byAlarmed []func() []*hypothesis
}

// mostEvents is how many may be simulated to fill a small catalogue, which takes some seconds.
const mostEvents = 50_000_000

// NewCatalogue takes a prior unless that is nil. gateFaults returns the finer faults of a port's list.
func NewCatalogue(table *postcard.Timetable, model *sim.Model, learned *prior.Prior, tolerance time.Duration, gateFaults func(topo.LinkID) []sim.Fault) *Catalogue {
	c := &Catalogue{table: table, model: model, tolerance: tolerance, cycle: table.Plan.Cycle(), shares: map[sim.Kind]float64{}}
	c.learn(learned)
	var faults, events float64
	for id, point := range table.Points {
		id := postcard.PointID(id)
		c.ofPoint = append(c.ofPoint, sync.OnceValue(func() []*hypothesis { return c.signAll(c.faultsOfPoint(id)) }))
		c.byAlarmed = append(c.byAlarmed, sync.OnceValue(func() []*hypothesis { return c.alarming(id) }))
		faults, events = faults+float64(len(c.faultsOfPoint(id))), events+3*float64(c.cycle/point.Period)
		if point.IsListener() {
			c.horizon = max(c.horizon, table.Due(id, 0)+4*c.cycle)
		}
	}
	for id := range topo.LinkID(len(table.Plan.Gates)) {
		c.ofPort = append(c.ofPort, sync.OnceValue(func() []*hypothesis { return c.signAll(c.faultsOfPort(id)) }))
		c.finely = append(c.finely, sync.OnceValue(func() []*hypothesis { return c.signAll(c.finerFaults(id, gateFaults(id))) }))
		faults += float64(min(len(table.AtPort(id)), 1) * 2 * len(table.Plan.Gates[id]))
	}
	c.small = faults*(events+float64(len(table.Plan.Gates))) <= mostEvents
	return c
}

// learn gives half of the weight to the cases of training, and shares the other half out by their kinds.
func (c *Catalogue) learn(learned *prior.Prior) {
	var signatures []prior.Signature
	if learned != nil {
		signatures = learned.Signatures()
	}
	for _, kind := range sim.Kinds() {
		c.shares[kind] = 1 / float64(len(signatures)+len(sim.Kinds()))
	}
	const enough = 30
	var sizes []time.Duration
	for _, s := range signatures {
		if s.Fault.Kind == sim.Delay {
			sizes = append(sizes, s.Fault.Size)
		}
		c.shares[s.Fault.Kind] += 1 / float64(len(signatures)+len(sim.Kinds()))
		// What is random does not replay, and a talker or a clock is not judged at its own port.
		if family := s.Fault.Kind.Family(); len(c.table.AtPort(s.Fault.Port)) > 0 && s.Fault.Kind != sim.Unguarded &&
			(family == sim.PacketFamily || family == sim.GateFamily || family == sim.QueueFamily) {
			h := c.newHypothesis(s.Fault, -math.Log(float64(len(signatures))), s.Alarms, c.table.Raised(s.Alarms[0])+c.cycle)
			h.effect = sync.OnceValue(func() effect {
				w := c.newWatcher(h.fault)
				c.start(h.fault).Run(h.marks[0].raised+c.table.Aftermath(), w.see)
				return w.effect()
			})
			c.trained = append(c.trained, h)
		}
	}
	c.mostDelay = topo.MaxTime
	if len(sizes) >= enough {
		c.leastDelay, c.mostDelay = slices.Min(sizes)*3/4, slices.Max(sizes)*5/4
	}
}

func (c *Catalogue) newHypothesis(fault sim.Fault, weight float64, alarms []postcard.Alarm, until time.Duration) *hypothesis {
	h := &hypothesis{fault: fault, weight: weight, until: until}
	for _, alarm := range alarms {
		if raised := c.table.Raised(alarm); raised <= until {
			h.marks = append(h.marks, mark{alarm.Point, int32(alarm.Seq), raised})
		}
	}
	return h
}

func (c *Catalogue) start(fault sim.Fault) *sim.Simulator {
	simulator, err := c.model.Start(sim.Options{Faults: []sim.Fault{fault}})
	if err != nil {
		return nil
	}
	return simulator
}

// sign simulates a fault through its aftermath. It returns nil for one that raises no alarm, or cannot be.
func (c *Catalogue) sign(fault sim.Fault, weight float64) *hypothesis {
	simulator, w := c.start(fault), c.newWatcher(fault)
	for t := c.cycle; simulator != nil && t <= c.horizon; t += c.cycle {
		simulator.Run(t, w.see)
		if len(simulator.Alarms()) > 0 {
			until := c.table.Raised(simulator.Alarms()[0]) + c.table.Aftermath()
			simulator.Run(until, w.see)
			h, found := c.newHypothesis(fault, weight, simulator.Alarms(), until), w.effect()
			h.effect = func() effect { return found }
			return h
		}
	}
	return nil
}

// signAll gives each port the same weight for a kind.
func (c *Catalogue) signAll(faults []sim.Fault) (all []*hypothesis) {
	const unheardOf = 30
	count := map[sim.Kind]int{}
	for _, fault := range faults {
		count[fault.Kind]++
	}
	for _, fault := range faults {
		among := count[fault.Kind] * len(c.ofPort)
		if fault.Kind.Family() == sim.PacketFamily || fault.Kind == sim.Overtake {
			among *= len(c.table.AtPort(fault.Port))
		}
		if fault.Kind.Family() == sim.TalkerFamily {
			among *= len(c.table.Plan.Hops)
		}
		if fault.Kind == sim.Delay && (fault.Size < c.leastDelay || fault.Size > c.mostDelay) {
			among *= unheardOf
		}
		if h := c.sign(fault, math.Log(c.shares[fault.Kind]/float64(among))); h != nil {
			all = append(all, h)
		}
	}
	return alike(all)
}

// alarming returns the first hypotheses of a contest: those under which a listener is among the first to raise an alarm.
func (c *Catalogue) alarming(listener postcard.PointID) []*hypothesis {
	all := slices.Clone(c.trained)
	sources := slices.Concat(c.ofPoint, c.ofPort)
	if !c.small {
		sources = nil
		for _, id := range c.table.Path(listener) {
			sources = append(sources, c.ofPoint[id])
		}
	}
	for i := 0; c.small && i < len(sources); i = int(c.taken.Add(1)) { // so that diagnoses on several cores share the work
		sources[i]()
	}
	for _, source := range sources {
		all = append(all, source()...)
	}
	return alike(slices.DeleteFunc(all, func(h *hypothesis) bool { return !h.alarms(listener) }))
}

// alike lets one hypothesis stand for all that have its effect, with the sum of their weights.
func alike(all []*hypothesis) (distinct []*hypothesis) {
	position := map[effect]int{}
	for _, h := range all {
		at, known := position[h.effect()]
		if !known {
			position[h.effect()], distinct = len(distinct), append(distinct, new(*h))
			continue
		}
		first := distinct[at]
		first.alike = withOthers(first.alike, first.fault, h)
		first.weight += math.Log1p(math.Exp(h.weight - first.weight))
		if h.until > first.until {
			first.marks, first.until = h.marks, h.until
		}
	}
	return distinct
}

// withOthers adds a hypothesis's faults to a list, but for those of a kind and size that it has, or that a first one has.
func withOthers(list []sim.Fault, first sim.Fault, h *hypothesis) []sim.Fault {
	const most = 24
	for _, fault := range append([]sim.Fault{h.fault}, h.alike...) {
		same := func(other sim.Fault) bool {
			return other.Kind == fault.Kind && other.Flow == fault.Flow && (other.Size-fault.Size).Abs() < time.Microsecond
		}
		if len(list) < most && !same(first) && !slices.ContainsFunc(list, same) {
			list = append(slices.Clip(list), fault)
		}
	}
	return list
}

// Share returns that of a kind among the faults that raise an alarm, as learned. Without a prior all are equal.
func (c *Catalogue) Share(kind sim.Kind) float64 { return c.shares[kind] }

func (h *hypothesis) alarms(listener postcard.PointID) bool {
	return slices.ContainsFunc(h.marks, func(m mark) bool { return m.point == listener })
}

// Fill simulates now what the first contest of a small plan would. A large one has too much for that.
func (c *Catalogue) Fill() {
	for id, point := range c.table.Points {
		if c.small && point.IsListener() {
			c.byAlarmed[id]()
		}
	}
}
