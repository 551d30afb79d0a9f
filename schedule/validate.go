package schedule

import (
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxStart bounds the times of frame 0: an offset below the longest period, plus the longest deadline.
const maxStart = 2 * topo.MaxTime

// Validate reports whether the plan is well formed: a valid network, and hops and gate lists within range.
// Whether it also works is for [Plan.Check] to say.
func (p *Plan) Validate() error {
	net := p.Network
	if net == nil {
		return errors.New("the plan has no network")
	}
	if err := net.Validate(); err != nil {
		return err
	}
	if len(p.Hops) != len(net.Flows) || len(p.Gates) != len(net.Links) {
		return errors.New("a plan needs hops for each flow and a gate list for each link")
	}

	for id := range topo.FlowID(len(p.Hops)) {
		if err := p.validateHops(id); err != nil {
			return err
		}
	}
	for link := range topo.LinkID(len(p.Gates)) {
		if err := p.validateGateList(link); err != nil {
			return err
		}
	}
	return p.Recovery.validate(net)
}

func (p *Plan) validateHops(id topo.FlowID) error {
	flow := &p.Network.Flows[id]
	patternLength := int64(1)
	if !isHeld(p.Hops[id]) {
		patternLength = p.PatternLength(id)
	}
	for i, hop := range p.Hops[id] {
		if err := hop.validate(p.Network, flow.Period, patternLength); err != nil {
			return fmt.Errorf("flow %q, hop %d: %w", flow.Name, i+1, err)
		}
	}
	if err := p.validateHold(id); err != nil {
		return fmt.Errorf("flow %q, hold: %w", flow.Stated().Name, err)
	}
	return nil
}

// validate checks the hop of a flow with this period, whose times repeat after patternLength frames.
func (h *Hop) validate(net *topo.Network, period time.Duration, patternLength int64) error {
	linkExists := h.Link >= 0 && int(h.Link) < len(net.Links)
	startInRange := h.Start >= 0 && h.Start <= maxStart
	if !linkExists || h.Queue >= topo.Queues || !startInRange {
		const format = "it needs a link that exists, a queue below %d and a start from 0 to %v"
		return fmt.Errorf(format, topo.Queues, maxStart)
	}
	if h.Reserved != nil && !h.Reserved.inRange() {
		return fmt.Errorf("its reserved window must open before it shuts, from 0 to %v", maxStart)
	}
	if len(h.Skews) > 0 && h.Hold == nil { // with both, the hold is refused
		return h.validateSkews(period, patternLength)
	}
	return nil
}

func (w Window) inRange() bool {
	return 0 <= w.Opens && w.Opens < w.Shuts && w.Shuts <= maxStart
}

// validateSkews checks a hop's skews, which say how far each frame of a repeating pattern starts off its period.
func (h *Hop) validateSkews(period time.Duration, patternLength int64) error {
	spansTooLong := patternLength > int64(topo.MaxTime/period)
	if h.Skews[0] != 0 || int64(len(h.Skews)) != patternLength || spansTooLong {
		const format = "its skews must begin with 0, be as many as those of the other hops, and span at most %v"
		return fmt.Errorf(format, topo.MaxTime)
	}

	for frame := range patternLength {
		inOrder := h.StartOf(frame, period) < h.StartOf(frame+1, period)
		if h.Skews[frame].Abs() > topo.MaxTime || !inOrder {
			return errors.New("its skews must keep the frames in order")
		}
	}
	return nil
}

// validateGateList checks that a list is not too long, in entries or in time, and that each entry takes some time.
func (p *Plan) validateGateList(link topo.LinkID) error {
	list := p.Gates[link]
	if len(list) > inputlimit.GateEntries {
		tooMany := inputlimit.Exceeded("gate entries", inputlimit.GateEntries)
		return fmt.Errorf("port %s: %w", p.Network.PortName(link), tooMany)
	}

	timeLeft := topo.MaxTime
	for i, entry := range list {
		if entry.Duration <= 0 || entry.Duration > timeLeft {
			const format = "port %s, entry %d: its duration must be positive, and the cycle at most %v"
			return fmt.Errorf(format, p.Network.PortName(link), i+1, topo.MaxTime)
		}
		timeLeft -= entry.Duration
	}
	return nil
}
