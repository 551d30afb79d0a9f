package schedule

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A plan recovers from a late, early or surplus frame by three means. docs/recovery.md gives the argument.
//
//   - Spare room: the gates of the flows' queues stay open between the windows too, so a queue drains in idle time.
//   - Stream gates: each switch takes a flow's frame only when it can get in the way of no other.
//   - Clearance: frames are planned so far apart that they keep their order, however fast the switches are.

// Recovery is what a plan promises after one frame has been late, early or surplus anywhere, or a window was lost.
type Recovery struct {
	// Within counts from when the frame joined a queue, or was due if that is later. Every frame that is to be sent
	// after that time is on time. Cycles is the same in whole [Plan.Cycle]s. Both are zero if a port has an obstacle.
	Within time.Duration
	Cycles int64
	// Ports has the ports with a cost, an obstacle or a crowd, in order.
	Ports []PortRecovery
}

// PortRecovery is what recovery costs at a port, and what stands in its way there.
type PortRecovery struct {
	Port topo.LinkID
	// Cost is the bandwidth that is kept clear of other flows in front of the frames. Best effort's gates stay open.
	Cost topo.Rate
	// Obstacle, unless empty, is why no time can be promised in which the port's queues drain.
	Obstacle string
	// Crowded says that two frames may change places here, if a switch is faster than declared or a talker a little
	// early. A stream gate may then drop the one that was overtaken.
	Crowded bool
}

// RecoveryRule says that the gates, the stream gates and the idle time of a plan bear out its [Recovery].
const RecoveryRule Rule = "recovery"

// buildRecovering is [Build] under [Options.Recover]. It gives a schedule with clearance half of the time, and otherwise
// takes any.
func buildRecovering(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	for i, filter := range net.Filters {
		isOfFlow := func(flow topo.Flow) bool { return flow.Name == filter.Stream }
		if filter.Gate != nil && slices.ContainsFunc(net.Flows, isOfFlow) {
			const format = "%s has a gate of its own, but a plan that recovers sets the stream gates of all flows"
			return Result{}, fmt.Errorf(format, net.FilterName(&net.Filters[i]))
		}
	}
	options.Recover = false

	cleared := options
	cleared.Partial = false
	cleared.clearance = newClearanceRule(net)
	firstHalf, cancel := halfOfTime(ctx)
	result, err := Build(firstHalf, net, cleared)
	cancel()
	if err == nil && result.Status != Scheduled {
		cleared.clearance = nil
		result, err = Build(ctx, net, options)
	}
	if err != nil || result.Plan == nil {
		return result, err
	}

	if err := result.Plan.addRecovery(cleared.clearance); err != nil {
		return Result{}, err
	}
	return result, nil
}

// halfOfTime returns a context that ends halfway to the deadline of another, if that has one.
func halfOfTime(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, hasDeadline := ctx.Deadline()
	if !hasDeadline {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Until(deadline)/2)
}

// addRecovery gives a plan its spare room, its stream gates and its promise. The rule is that which the solver has
// kept, or nil.
func (p *Plan) addRecovery(kept *clearanceRule) error {
	ports, err := p.recoveringPorts()
	if err != nil {
		return err
	}
	p.openSpareRoom(ports)

	recovery := &Recovery{}
	var longestDrain time.Duration
	for i := range ports {
		port := &ports[i]
		if len(port.flows) == 0 {
			continue
		}
		port.measureRoom(kept)
		longestDrain = max(longestDrain, port.boundDrain(p.Gates[i]))
		summary := PortRecovery{Port: port.link, Cost: port.cost, Obstacle: port.obstacle, Crowded: port.crowded}
		if summary != (PortRecovery{Port: port.link}) {
			recovery.Ports = append(recovery.Ports, summary)
		}
	}
	if !recovery.hasObstacle() {
		cycle := p.Cycle()
		recovery.Within = longestDrain + p.longestLatency()
		recovery.Cycles = int64(cyclic.Ceil(recovery.Within, cycle) / cycle)
	}
	p.Recovery = recovery
	p.addStreamGates(ports)
	return nil
}

func (r *Recovery) hasObstacle() bool {
	return slices.ContainsFunc(r.Ports, func(port PortRecovery) bool { return port.Obstacle != "" })
}

// longestLatency returns the longest time that a frame is under way. So long can a wrong one be on its way to a port.
func (p *Plan) longestLatency() (longest time.Duration) {
	for id, hops := range p.Hops {
		sent := firstStart(hops)
		for _, hop := range hops {
			longest = max(longest, hop.Start+p.Network.Delivery(hop.Link, p.Network.Flows[id].Size)-sent)
		}
	}
	return longest
}

// validate checks that a claim of recovery is in range.
func (r *Recovery) validate(net *topo.Network) error {
	if r == nil {
		return nil
	}
	if r.Within < 0 || r.Cycles < 0 {
		return errors.New("recovery: its time and its cycles must not be negative")
	}
	for i, port := range r.Ports {
		if port.Port < 0 || int(port.Port) >= len(net.Links) || port.Cost < 0 {
			return fmt.Errorf("recovery, port %d: it needs a link that exists, and a cost that is not negative", i+1)
		}
	}
	return nil
}

// warnings returns a warning for each port at which a plan promises less than [Options.Recover] asks for.
func (r *Recovery) warnings(net *topo.Network) (found []Violation) {
	if r == nil {
		return nil
	}
	for _, port := range r.Ports {
		var message string
		switch {
		case port.Obstacle != "":
			message = "no recovery is promised, since " + port.Obstacle
		case port.Crowded:
			message = "there is no room to keep its frames in order if a switch is faster than declared or a talker " +
				"is early, and a stream gate may drop a frame that is overtaken"
		default:
			continue
		}
		message = "port " + net.PortName(port.Port) + ": " + message
		found = append(found, Violation{Rule: RecoveryRule, Port: port.Port, Message: message})
	}
	return found
}
