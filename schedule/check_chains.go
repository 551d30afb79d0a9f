package schedule

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A chain's next flow takes up a message with its first own message that starts after the last bit has come, the time to
// compute has passed, and the margin too, by which the two nodes' clocks may differ.

// ChainLatencies returns, for each chain of a plan whose routes hold, the time from the first bit of its first flow to
// the last bit of its last. If the first flow is more frequent than a later one, only its freshest message counts.
func (p *Plan) ChainLatencies() []time.Duration {
	if len(p.Network.Chains) == 0 {
		return nil
	}
	byName := map[string]topo.StatedFlow{}
	for _, flow := range p.Network.StatedFlows() {
		byName[flow.Name] = flow
	}

	latencies := make([]time.Duration, len(p.Network.Chains))
	for i, chain := range p.Network.Chains {
		var senders []sender
		for _, name := range chain.Flows {
			senders = append(senders, sender{plan: p, StatedFlow: byName[name]})
		}
		latencies[i] = chainLatency(senders, chain.Compute+p.Network.Margin)
	}
	return latencies
}

// chainViolations returns a violation for each chain that misses its deadline if the clocks of its first and last talker
// differ by the margin. The plan's routes must hold.
func (p *Plan) chainViolations() (violations []Violation) {
	for i, latency := range p.ChainLatencies() {
		chain := p.Network.Chains[i]
		if latency+p.Network.Margin <= chain.Deadline {
			continue
		}
		violation := Violation{Rule: ChainRule, Port: topo.NoLink}
		violation.Message = fmt.Sprintf("chain %s takes %v, which with the margin of %v is over its deadline of %v",
			chain, latency, p.Network.Margin, chain.Deadline)
		for _, flow := range p.Network.StatedFlows() {
			if slices.Contains(chain.Flows, flow.Name) {
				violation.Flows = append(violation.Flows, flow.First)
			}
		}
		violations = append(violations, violation)
	}
	return violations
}

// chainLatency follows each message of the first flow through a chain. Of those in one period of the rarest flow it
// takes the quickest, and of these periods the worst.
func chainLatency(senders []sender, pause time.Duration) (worst time.Duration) {
	var longestPeriod time.Duration
	rounds := int64(1) // so many of the rarest flow's periods show every pattern of the flows
	for _, s := range senders {
		longestPeriod = max(longestPeriod, s.Period)
		rounds = max(rounds, s.messagesPerPattern())
	}
	first, last := senders[0], senders[len(senders)-1]
	samples := int64(longestPeriod / first.Period)

	for round := range rounds {
		quickest := topo.MaxTime * time.Duration(2*len(senders))
		for sample := round * samples; sample < (round+1)*samples; sample++ {
			message := sample
			for i, next := range senders[1:] {
				message = next.firstMessageFrom(senders[i].delivered(message, next.Talker) + pause)
			}
			quickest = min(quickest, last.delivered(message, last.Listeners...)-first.sent(sample))
		}
		worst = max(worst, quickest)
	}
	return worst
}

// A sender is a stated flow of a plan, whose messages are numbered from 0. A single frame counts as a message.
type sender struct {
	plan *Plan
	topo.StatedFlow
}

// messagesPerPattern returns after how many messages the flow's times repeat.
func (s sender) messagesPerPattern() int64 {
	_, periods := s.Repeat()
	return int64(periods) * s.plan.PatternLength(s.First)
}

// frame returns the part that one of a message's frames is, and its number among the frames of that part.
func (s sender) frame(message int64, index int) (part topo.FlowID, number int64) {
	parts := int64(s.End - s.First)
	seq := message*int64(s.FramesPerPeriod()) + int64(index)
	return s.First + topo.FlowID(cyclic.Mod(seq, parts)), cyclic.Floor(seq, parts) / parts
}

// sent returns when the first bit of a message leaves the talker.
func (s sender) sent(message int64) time.Duration {
	part, number := s.frame(message, 0)
	var starts []time.Duration
	for _, hop := range s.plan.Hops[part] {
		starts = append(starts, hop.StartOf(number, s.plan.Network.Flows[part].Period))
	}
	return slices.Min(starts)
}

// delivered returns when the last bit of a message has reached some listeners.
func (s sender) delivered(message int64, listeners ...topo.NodeID) time.Duration {
	net := s.plan.Network
	part, number := s.frame(message, s.FramesPerPeriod()-1)
	flow := &net.Flows[part]

	var arrivals []time.Duration
	for _, hop := range s.plan.Hops[part] {
		if slices.Contains(listeners, net.Links[hop.Link].To) {
			arrivals = append(arrivals, hop.StartOf(number, flow.Period)+net.Delivery(hop.Link, flow.Size))
		}
	}
	return slices.Max(arrivals)
}

// firstMessageFrom returns the first message that is sent at some time or later. Its number may be negative, as in a
// network that has been running for long.
func (s sender) firstMessageFrom(from time.Duration) int64 {
	message := int64((from - s.sent(0)) / s.Period)
	for s.sent(message) >= from {
		message--
	}
	for s.sent(message) < from {
		message++
	}
	return message
}
