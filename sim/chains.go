package sim

import (
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A chain carries a cause, which is a message of its first flow, to its effect, a message of its last. Each talker on
// the way sends what it has computed from the newest message that it had a compute time before. So after a loss or a
// delay it sends old data, and the effect's latency runs from that older cause.

// ChainReport is how a chain has fared. With several listeners at its end, Missed is that of the one which fared worst.
type ChainReport struct {
	// Due counts the effects: the messages of the last flow that were sent, and that the plan has carry a new cause.
	Due int64
	// Missed counts those that never came, or came more than the chain's deadline after the cause that they carried.
	Missed int64
	// The latencies run from the first bit of a cause to the last bit of its effect. They are zero while none has come.
	MinLatency, MeanLatency, MaxLatency time.Duration
}

// A measuredChain is a chain with what its flows have carried. Its times are the simulation's own.
type measuredChain struct {
	topo.Chain
	model     *Model
	stages    []*chainStage
	latencies stats.Histogram
	effects   map[topo.NodeID]*effectCount // by listener of the last flow
}

type effectCount struct {
	inTime int64
	next   int64 // the number of the first message that is newer than all which have come
}

// A chainStage is one flow of a chain.
type chainStage struct {
	chain        *measuredChain
	flow         *measuredFlow
	before, next *chainStage // nil at the chain's ends
	// inputs is what the next stage's talker has lately received, in order of time.
	inputs []chainInput
}

type chainInput struct {
	lastBitIn time.Duration
	causedAt  time.Duration // the first bit of the newest cause that the talker then knows of
}

func (meter *messageMeter) addChain(m *Model, chain topo.Chain) {
	c := &measuredChain{Chain: chain, model: m, effects: map[topo.NodeID]*effectCount{}}
	var before *chainStage
	for _, name := range chain.Flows {
		first, _ := m.index.Flow(name) // the network is valid
		stage := &chainStage{chain: c, flow: meter.measure(m, first), before: before}
		if before != nil {
			before.next = stage
		}
		stage.flow.stages = append(stage.flow.stages, stage)
		c.stages = append(c.stages, stage)
		before = stage
	}
	for _, node := range before.flow.Listeners {
		c.effects[node] = &effectCount{}
	}
	meter.chains = append(meter.chains, c)
}

// receive takes in a message of the stage's flow that has become whole at a listener.
func (stage *chainStage) receive(node topo.NodeID, m message, lastBitIn time.Duration) {
	causedAt, hasCause := m.firstBitOut, true
	if stage.before != nil {
		causedAt, hasCause = stage.before.causeKnownAt(m.firstBitOut - stage.chain.Compute)
	}
	switch {
	case !hasCause:
	case stage.next == nil:
		stage.chain.addEffect(node, m.number, lastBitIn-causedAt)
	case node == stage.next.flow.Talker:
		stage.addInput(chainInput{lastBitIn: lastBitIn, causedAt: causedAt})
	}
}

func (stage *chainStage) addInput(input chainInput) {
	if count := len(stage.inputs); count > 0 && stage.inputs[count-1].causedAt >= input.causedAt {
		return // it brings nothing new
	}
	if len(stage.inputs) == 2*maxMessagesUnderWay {
		stage.inputs = slices.Delete(stage.inputs, 0, maxMessagesUnderWay)
	}
	stage.inputs = append(stage.inputs, input)
}

// causeKnownAt returns the first bit of the newest cause that the stage had brought to the next talker by some time.
func (stage *chainStage) causeKnownAt(t time.Duration) (time.Duration, bool) {
	known := sort.Search(len(stage.inputs), func(i int) bool { return stage.inputs[i].lastBitIn > t })
	if known == 0 {
		return 0, false
	}
	return stage.inputs[known-1].causedAt, true
}

func (c *measuredChain) addEffect(node topo.NodeID, number int64, latency time.Duration) {
	count := c.effects[node]
	if number < count.next || !c.isEffect(number) {
		return
	}
	count.next = number + 1
	c.latencies.Add(latency)
	if latency <= c.Deadline {
		count.inTime++
	}
}

// isEffect reports whether the plan has a message of the last flow carry a cause that none before it has.
func (c *measuredChain) isEffect(number int64) bool {
	cause := c.plannedCause(number)
	return cause >= 0 && (number == 0 || cause > c.plannedCause(number-1))
}

// plannedCause returns the message of the first flow that the plan has one of the last carry, or -1 if there is none yet.
func (c *measuredChain) plannedCause(number int64) int64 {
	for stage := c.stages[len(c.stages)-1]; stage.before != nil && number >= 0; stage = stage.before {
		inputBy := c.model.plannedFirstBit(stage.flow.StatedFlow, number) - c.Compute
		input := stage.before.flow.StatedFlow
		number = max(int64(inputBy/input.Period), -1) // no later message has been sent by then
		for number >= 0 && c.model.plannedLastBit(input, number, stage.flow.Talker) > inputBy {
			number--
		}
	}
	return number
}

// plannedFirstBit returns when the plan has a message begin to leave its talker.
func (m *Model) plannedFirstBit(flow topo.StatedFlow, message int64) time.Duration {
	part, seq := flow.PartOfFrame(message * int64(flow.FramesPerPeriod()))
	first := never
	for id := m.firstHop[part]; id < m.firstHop[part+1]; id++ {
		first = min(first, m.hops[id].plannedStart(postcard.Seq(seq)))
	}
	return first
}

// plannedLastBit returns when the plan has the last frame of a message whole at one of its listeners.
func (m *Model) plannedLastBit(flow topo.StatedFlow, message int64, listener topo.NodeID) time.Duration {
	part, seq := flow.PartOfFrame((message+1)*int64(flow.FramesPerPeriod()) - 1)
	id := m.firstHop[part]
	for m.net.Links[m.hops[id].port].To != listener {
		id++
	}
	return m.hops[id].plannedStart(postcard.Seq(seq)) + m.hops[id].delivery
}

func (s *Simulator) chainReports() []ChainReport {
	if s.meter.messages == nil {
		return nil
	}
	var reports []ChainReport
	for _, c := range s.meter.messages.chains {
		last := c.stages[len(c.stages)-1].flow
		var framesSent int64
		for part := last.First; part < last.End; part++ {
			framesSent += int64(s.streams.at(int(part)).sent)
		}

		latencies := &c.latencies
		report := ChainReport{MinLatency: latencies.Least, MeanLatency: latencies.Mean(), MaxLatency: latencies.Greatest}
		for number := range framesSent / int64(last.FramesPerPeriod()) {
			if c.isEffect(number) {
				report.Due++
			}
		}
		for _, node := range last.Listeners {
			report.Missed = max(report.Missed, report.Due-c.effects[node].inTime)
		}
		reports = append(reports, report)
	}
	return reports
}
