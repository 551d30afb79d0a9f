package schedule

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// Check verifies a plan, whoever made it. It shares no code with the solver: it writes out every frame of each port's
// cycle, and replays the port. An error means that the plan is malformed or too large to write out.
func (p *Plan) Check() ([]Violation, error) {
	return p.CheckContext(context.Background())
}

// CheckContext is [Plan.Check], but gives up with the error of ctx if that ends before the last port is reached.
func (p *Plan) CheckContext(ctx context.Context) ([]Violation, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	check := p.checkPeriodic
	if p.hasHeldOrUntimed() {
		check = p.checkWithHolds
	}
	violations, err := check(ctx)
	if err != nil {
		return nil, err
	}
	return slices.Concat(violations, p.losses(), p.filterLosses()), nil
}

// checkPeriodic checks the times of a well-formed plan in which no flow has a longer pattern than its skews.
func (p *Plan) checkPeriodic(ctx context.Context) ([]Violation, error) {
	c := newChecker(p)
	passages := c.plan.passages()
	cycles, err := c.plan.portCycles(passages)
	if err != nil {
		return nil, err
	}

	// The flows come first, since they give the ports the times at which frames join the queues.
	for id := range topo.FlowID(len(c.net.Flows)) {
		c.checkFlow(id)
	}
	c.checkStatedFlows(p)
	if !slices.ContainsFunc(c.violations, func(v Violation) bool { return v.Rule == RouteRule }) {
		c.violations = append(c.violations, p.chainViolations()...)
	}
	for link := range topo.LinkID(len(passages)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		c.checkPort(link, passages[link], cycles[link])
	}

	// A flaw is a reason why the device that a node's profile names cannot hold a port's list.
	_, flaws := devicefit.FitAll(c.net, p.Gates, usedGates(passages))
	for _, flaw := range flaws {
		c.report(DeviceRule, flaw.Port, nil, "%s", flaw.Reason)
	}
	return append(c.violations, p.recoveryViolations(cycles)...), nil
}

// A checker collects the violations of a plan. A flow with skews sends its frames off the period, in a pattern that
// repeats. The checker works on an unrolled copy of the plan, in which each frame of such a pattern is a flow of its
// own, so that all flows are strictly periodic.
type checker struct {
	plan      *Plan         // the unrolled plan
	net       *topo.Network // the network of the unrolled plan
	givenHops [][]Hop       // the hops of the plan that the caller gave
	given     *topo.Network // the network of the plan that the caller gave
	originals []topo.FlowID // by unrolled flow: its id in the given network, or that of the first part of its whole
	rounds    []int64       // by unrolled flow: which frame of its pattern it is
	arrivals  [][]arrival   // by link: the flows that join its queues, from checkFlow
	// leads holds how long before a hop's Start the smallest frame starts, where that is not 0. It is from checkFlow.
	leads map[flowOnLink]time.Duration

	violations []Violation
	reported   map[flowViolation]bool
}

// An arrival is a passage (one flow's hop over one link), with the time at which its frame 0 joins the port's queue.
type arrival struct {
	passage
	queuedAt time.Duration
	// smallestQueuedAt is queuedAt for a frame of the flow's MinSize. It is set only if the flow has one.
	smallestQueuedAt time.Duration
}

// A flowViolation identifies what is reported only once for a flow of the given network, however many frames break it.
type flowViolation struct {
	rule Rule
	port topo.LinkID
	flow topo.FlowID
}

func newChecker(p *Plan) *checker {
	net := *p.Network
	net.Flows = make([]topo.Flow, 0, len(p.Network.Flows))
	c := &checker{
		plan:      &Plan{Network: &net, Gates: p.Gates},
		net:       &net,
		given:     p.Network,
		givenHops: p.Hops,
		arrivals:  make([][]arrival, len(p.Gates)),
		leads:     map[flowOnLink]time.Duration{},
		reported:  map[flowViolation]bool{},
	}

	for id := range topo.FlowID(len(p.Network.Flows)) {
		flow := p.Network.Flows[id]
		frames := p.PatternLength(id)
		unrolled := flow
		unrolled.Period *= time.Duration(frames)
		original := id
		if flow.Part != nil { // violations speak of the whole flow
			unrolled.Name = flow.Part.Whole.Name
			unrolled.Deadline = flow.Part.Whole.Deadline
			original -= topo.FlowID(flow.Part.Index)
		}
		for frame := range frames {
			hops := p.Hops[id]
			if frames > 1 {
				hops = hopsOfFrame(hops, frame, flow.Period)
			}
			net.Flows = append(net.Flows, unrolled)
			c.plan.Hops = append(c.plan.Hops, hops)
			c.originals = append(c.originals, original)
			c.rounds = append(c.rounds, frame)
		}
	}
	return c
}

// hopsOfFrame returns a copy of a flow's hops that start when one of its frames does.
func hopsOfFrame(hops []Hop, frame int64, period time.Duration) []Hop {
	hops = slices.Clone(hops)
	for i := range hops {
		hops[i].Start = hops[i].StartOf(frame, period)
	}
	return hops
}

// report adds a violation by some unrolled flows. Its message begins with the port, unless that is NoLink.
func (c *checker) report(rule Rule, port topo.LinkID, flows []topo.FlowID, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if port != topo.NoLink {
		message = "port " + c.net.PortName(port) + ": " + message
	}

	var originals []topo.FlowID
	for _, id := range flows {
		originals = append(originals, c.originals[id])
	}
	violation := Violation{Rule: rule, Flows: slices.Compact(originals), Port: port, Message: message}
	c.violations = append(c.violations, violation)
}

// reportFlow adds a violation by one unrolled flow, unless its original has broken that rule at that port already. The
// format goes on from the words "flow NAME".
func (c *checker) reportFlow(rule Rule, port topo.LinkID, id topo.FlowID, format string, args ...any) {
	key := flowViolation{rule: rule, port: port, flow: c.originals[id]}
	if c.reported[key] {
		return
	}
	c.reported[key] = true
	c.report(rule, port, []topo.FlowID{id}, "flow %s %s", c.net.Flows[id].Name, fmt.Sprintf(format, args...))
}

// offGrid reports whether the network has a grid, the tick for offsets and gate edges, and t is no multiple of it.
func (c *checker) offGrid(t time.Duration) bool {
	return c.net.Grid > 0 && t%c.net.Grid != 0
}
