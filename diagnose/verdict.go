package diagnose

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// node is convicted when the postcards show it to be at fault.

// Status is the kind of verdict.
type Status string

// The three verdicts.
const (
	// Healthy says that nothing was seen to go wrong.
	Healthy Status = "healthy"
	// Faulty says that at least one node is convicted.
	Faulty Status = "faulty"
	// Inconclusive says that the postcards neither clear the network nor convict a node.
	Inconclusive Status = "inconclusive"
)

// Verdict is the outcome of a diagnosis.
type Verdict struct {
	Status Status
	// Faults is empty unless the status is Faulty. A live diagnosis stops at the first that it finds.
	Faults []Fault
	// Suspects lists the nodes that could be neither cleared nor convicted, if the status is Inconclusive.
	Suspects []topo.NodeID
	// Remark, unless empty, says why the verdict is inconclusive where the suspects do not, or what it rests on.
	Remark string
	// Deciding lists the points whose postcards would be needed to decide an inconclusive verdict.
	Deciding []postcard.PointID
	// Taps has a link of each of the one or two cables whose captures would best tell the suspects apart.
	Taps []topo.LinkID
	// Strays are postcards that are off the plan, but too seldom for a fault.
	Strays []postcard.Postcard
	// Alarms has the first alarm of each listener that has raised one, the earliest first.
	Alarms []postcard.Alarm
	// Cost is what it took to name the node, and KindCost what it took after that to tell the kind.
	Cost, KindCost Cost
	// Offsets are what a review, or the rounds of [Replay], have learned of the network.
	Offsets Offsets
	// Notes say what was taken to be no fault, such as a talker that has stopped.
	Notes []string
}

// Offsets are the steady ways in which a network differs from its plan, within the range of a healthy one.
type Offsets struct {
	// Noise is about the greatest error of one timestamp.
	Noise time.Duration
	// Links has those whose frames were timed at both ends.
	Links []LinkOffset
	// Switches has those that have timed frames in and out.
	Switches []Processing
}

// LinkOffset is how much later than declared a link's receiver stamps a frame. It is the sum of what the cable, the two
// PHYs and the two clocks add, which timestamps cannot tell apart.
type LinkOffset struct {
	Link   topo.LinkID
	Offset time.Duration
}

// Processing is the least time that a switch was seen to take from having a frame to sending it, beside the most that
// it is declared to take. It may be faster still, since frames also wait for their gates.
type Processing struct {
	Node            topo.NodeID
	Least, Declared time.Duration
}

// Fault is a convicted node.
type Fault struct {
	// Step is the misbehaviour that nothing before it explains.
	Step
	// Kinds lists the kinds of fault that fit the evidence, the likeliest first. With a prior it leaves out the last of
	// them if they have a chance of less than 3% together. The paper's strategies rule out hardly any kind, and leave
	// Explanations, Reason and Proof empty.
	Kinds []sim.Kind
	// Explanations has one for each kind that fits, in the same order, and also for the kinds that were left out.
	Explanations []Explanation
	// Reason is what the postcards in Proof show.
	Reason Reason
	// Seen, unless empty, says that in a sentence, with the place and the numbers.
	Seen string
	// Proof has the first postcards that show the fault. For frames that have vanished, they are those of the sender.
	Proof []postcard.Postcard
	// Alternative, unless [topo.NoLink], is the link before the node. The node has not reported the frame, so
	// that link or its sender would explain the evidence as well.
	Alternative topo.LinkID
	// Chain leads from Step, through the ports that it disturbed, to a flow that has raised an alarm.
	Chain []Step
}

// Explanation is a kind of fault that fits the evidence.
type Explanation struct {
	// Fault is one fault of that kind.
	Fault sim.Fault
	// Least and Most bound the sizes, such as the length of a delay, that fit too, so far as they were tried.
	Least, Most time.Duration
	// Passing says that the fault fits only for a while, as one does that comes and goes.
	Passing bool
	// Text is such as "gate list 3.1µs late".
	Text string
	// Check says what to look at next, such as "the port's base time".
	Check string
}

// Reason is why a node is convicted.
type Reason string

// The reasons.
const (
	OutsideWindow     Reason = "a frame left outside its windows"
	LeftBeforeArrival Reason = "a frame left before it had come"
	OutOfOrder        Reason = "a frame left after one that came later"
	IdleWindow        Reason = "a frame waited through a free window"
	Vanished          Reason = "frames came and did not leave"
	SentOffPlan       Reason = "the next node had its frames at another time than planned"
	ClockDisagrees    Reason = "its timestamps disagree with its neighbours'"
	SentTwice         Reason = "frames came once and left more often"
	OffRoute          Reason = "frames left by a port off their route"
	// Unexcused is the reason of a port that holds a backlog from before the first postcard.
	Unexcused Reason = "frames leave off the plan, and nothing that came to it accounts for that"
)

// Step is a place where a flow first goes wrong.
type Step struct {
	Flow topo.FlowID
	Node topo.NodeID
	// Port is [topo.NoLink] at a listener.
	Port         topo.LinkID
	Misbehaviour postcard.Misbehaviour
	// Deviation is how late the frame was, and zero for a loss.
	Deviation time.Duration
}

// Cost is what a diagnosis took.
type Cost struct {
	// Postcards counts those asked for, whether or not a frame came, and Rounds the requests.
	Postcards, Rounds int
	// Latency is L in equation 4 of the TSNCard paper: the sum over the rounds of the period or the time to send the
	// postcards at the budget, whichever is longer.
	Latency time.Duration
	// Bandwidth is the rate at which the postcards came about, averaged over the periods that were watched.
	Bandwidth topo.Rate
}
